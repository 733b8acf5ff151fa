"""Holds the public docstrings to NumPy's convention. `make lint` runs this."""

import ast
import inspect
import re
import sys

from interface import members, public_objects
from numpydoc.docscrape import get_doc_object
from numpydoc.validate import validate

import relaxations as rx
from relaxations.stable_sets.search.configuration import RULES
from relaxations.stable_sets.search.driver import SearchSettings

CHECKS = {
    "GL03", "GL06", "GL07", "GL08",  # There is a docstring, with known sections in their order.
    "SS01", "SS03", "SS06",  # Its summary is one sentence on one line.
    "PR04", "PR07", "PR09", "PR10",  # Each parameter has a type and a description.
    "RT01", "RT03", "RT05",  # So has the result.
}  # fmt: skip
"""The checks of numpydoc that apply. Those of which parameters are listed are made below."""
PUBLIC = dict(public_objects())
OPTIONS = {f"stable_sets.{name}": rule for name, rule in RULES.items()}
OPTIONS["stable_sets.branch_and_bound"] = SearchSettings


def documented_objects():
    """Yield the public functions, classes, methods and properties, but not CVXPY's hooks."""
    rounding = rx.stable_sets.rounding
    steps = [
        (f"rounding.{name}", value)
        for name, value in vars(rounding).items()
        if name[0] != "_" and getattr(value, "__module__", "") == rounding.__name__
    ]
    for name, value in [*PUBLIC.items(), *steps]:
        if callable(value):
            yield name, value
        for key in members(value) if inspect.isclass(value) and value is not rx.BPM else ():
            member = inspect.getattr_static(value, key, None)
            function = next(
                (getattr(member, at) for at in ("__func__", "fget", "func") if hasattr(member, at)),
                member,
            )
            if inspect.isfunction(function):
                yield f"{name}.{key}", function


def faults(name, value):
    is_property = is_a_property(name)
    if not inspect.getdoc(value):
        yield "there is no docstring"
        return
    doc = get_doc_object(value, config={"show_class_members": False})
    for code, message in validate(f"{value.__module__}.{value.__qualname__}")["errors"]:
        if code in CHECKS and not (is_property and code == "RT01"):
            yield message
    if value.__qualname__ == value.__name__ and not doc["Examples"]:
        yield "there is no example"
    if not (inspect.isclass(value) and issubclass(value, Exception | str)):
        options = defaults_of(OPTIONS[name]) if name in OPTIONS else {}
        yield from parameter_faults(defaults_of(value) | options, doc)


def is_a_property(name):
    owner, _, key = name.rpartition(".")
    kind = PUBLIC.get(owner)
    return inspect.isclass(kind) and not callable(getattr(kind, key))


def defaults_of(function):
    """Return the default of each public parameter, by its name as a docstring writes it."""
    return {
        "**" * (each.kind is each.VAR_KEYWORD) + each.name: each.default
        for each in inspect.signature(function).parameters.values()
        if each.name not in ("self", "cls") and each.name[0] != "_"
    }


def parameter_faults(defaults, doc):
    if doc["Attributes"] and not doc["Parameters"]:  # Nobody calls the constructor of a result.
        return listing_faults(dict.fromkeys(defaults, inspect.Parameter.empty), doc["Attributes"])
    return listing_faults(defaults, doc["Parameters"])


def listing_faults(defaults, entries):
    types = {name: entry.type for entry in entries for name in entry.name.split(", ")}
    for name in sorted(types.keys() ^ defaults.keys()):
        yield f"{name} is not {'a parameter' if name in types else 'explained'}"
    for name in sorted(types.keys() & defaults.keys()):
        if not states_default(types[name], defaults[name]):
            yield f"the default of {name} is not stated, or is not {defaults[name]!r}"


def states_default(text, default):
    if default is inspect.Parameter.empty:
        return True
    if not isinstance(default, bool | int | float | str | tuple):
        return "optional" in text or "default" in text
    stated = re.search(r", default (.*)", text)
    if stated is None:
        return False
    return stated[1] == repr(default) or ast.literal_eval(stated[1]) == default


if __name__ == "__main__":
    objects = list(documented_objects())
    found = [f"{name}: {fault}" for name, value in objects for fault in faults(name, value)]
    print("\n".join(found) or f"The {len(objects)} public docstrings are complete.")
    sys.exit(bool(found))
