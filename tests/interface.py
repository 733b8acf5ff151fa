"""The public interface as plain data. Run against a release, this prints the file that holds it."""

import dataclasses
import inspect
import json

import typer

import relaxations as rx
from relaxations.cli.commands import app

MODULES = ("maps", "plots", "stable_sets", "tables")


def public_objects():
    for name in sorted(set(rx.__all__) - set(MODULES)):
        yield name, getattr(rx, name)
    for name in MODULES:
        module = getattr(rx, name)
        own = (
            key
            for key, value in vars(module).items()
            if key[0] != "_" and getattr(value, "__module__", "") == module.__name__
        )
        for key in sorted(getattr(module, "__all__", own)):
            yield f"{name}.{key}", getattr(module, key)
    for name, declared in rx.registered().items():
        if declared.is_builtin:
            yield f"relaxation {name}", declared.factory


def parameters(function):
    def default(parameter):
        return None if parameter.default is parameter.empty else repr(parameter.default)

    listed = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, default(each)] for each in listed]


def members(kind):
    """The public names that the package's own classes define."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("relaxations")]
    names = {name for base in own for name in vars(base)}
    names |= (
        {each.name for each in dataclasses.fields(kind)}
        if dataclasses.is_dataclass(kind)
        else set()
    )
    return sorted(name for name in names if name[0] != "_")


def describe():
    signatures, attributes = {}, {}
    for name, value in public_objects():
        attributes[name] = members(value) if inspect.isclass(value) else []
        if inspect.isclass(value):
            for key in attributes[name]:
                if callable(method := getattr(value, key, None)) and inspect.isroutine(method):
                    signatures[f"{name}.{key}"] = parameters(method)
        if callable(value) and not (inspect.isclass(value) and issubclass(value, Exception | str)):
            signatures[name] = parameters(value)
    root = typer.main.get_command(app)
    commands = {
        name: {
            "arguments": [
                [p.name, p.required] for p in each.params if p.param_type_name == "argument"
            ],
            "flags": {
                flag: repr(p.default)
                for p in each.params
                if p.param_type_name == "option"
                for flag in p.opts + p.secondary_opts
            },
        }
        for name, each in {"": root, **root.commands}.items()
    }
    columns = list(rx.compare("empty:1", "theta").columns)
    return {
        "signatures": signatures,
        "attributes": attributes,
        "commands": commands,
        "columns": columns,
    }


if __name__ == "__main__":
    print(
        json.dumps(describe(), indent=0, ensure_ascii=False)
        .replace(",\n", ", ")
        .replace("[\n", "[")
        .replace("\n]", "]")
    )
