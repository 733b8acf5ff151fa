"""What `relaxations list` prints."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from relaxations.graphs.families import catalogue, generators
from relaxations.models.registry import registered
from relaxations.sdp import solver_names
from relaxations.stable_sets import METHODS
from relaxations.study.reports.formats import plain


def listing(what: str | None) -> str:
    """Return every list, one of them, or the catalogue graphs that match."""
    lists = {
        "relaxations": _relaxations,
        "solvers": lambda: f"solvers: {', '.join(solver_names())}",
        "methods": lambda: _table(
            "method,what it does", ((k, _summary(f)) for k, f in METHODS.items())
        ),
        "suites": _suites,
        "generators": lambda: _table("generator,graph", generators.usages().items()),
    }
    if what is None:
        return "\n\n".join(each() for each in lists.values())
    if what.lower() in lists:
        return lists[what.lower()]()
    return _graphs(catalogue.benchmarks(what, also_known=lists))


def _relaxations() -> str:
    rows = (
        (each.name, each.source, "yes" if each.weighted else "no", _summary(each.factory))
        for each in registered().values()
    )
    return _table("relaxation,source,weights,program", rows)


def _suites() -> str:
    rows = []
    for suite in catalogue.suites():
        sizes = [each.vertices for each in catalogue.matching(suite)]
        rows.append((suite, len(sizes), f"{min(sizes)} to {max(sizes)}"))
    return _table("suite,graphs,vertices", rows)


def _graphs(instances: list[catalogue.Instance]) -> str:
    rows = []
    for each in instances:
        orientation = "complement of the file" if each.is_clique_instance else "as written"
        value, is_proved, source = each.alpha or ("", True, "")
        alpha = value if is_proved else f"≥ {value}"
        rows.append((each.name, each.vertices, each.stable_set_edges, orientation, alpha, source))
    return _table("graph,n,m,orientation,α,source of α", rows)


def _table(heading: str, rows: Iterable[Any]) -> str:
    return plain(pd.DataFrame(list(rows), columns=heading.split(",")))


def _summary(function: Callable[..., Any]) -> str:
    return (inspect.getdoc(function) or "").partition("\n\n")[0].replace("\n", " ")
