"""Results as text for a terminal."""

import inspect
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import relaxations as rx
from relaxations.digits import rounded_down, rounded_up
from relaxations.graphs import catalogue, generators
from relaxations.lazy import lazy_module

if TYPE_CHECKING:
    import pandas as pd
else:
    pd = lazy_module("pandas")
equivalence = lazy_module("relaxations.study.equivalence")
formats = lazy_module("relaxations.study.formats")

MOST_GRAPHS_IN_FULL = 12


def as_json(content: Any) -> str:
    """Return strict JSON, which has no infinity."""

    def finite(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: finite(value) for key, value in item.items()}
        if isinstance(item, list | tuple):
            return list(map(finite, item))
        item = item.item() if isinstance(item, np.generic) else item
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(finite(content), default=str)


def comparison(runs: "pd.DataFrame") -> str:
    by_graph = runs.groupby("graph", sort=False)
    if len(by_graph) <= MOST_GRAPHS_IN_FULL:
        parts = ["\n".join(_one_graph(own)) for _, own in by_graph]
    else:
        parts = [
            "Proved bounds on α, rounded up\n"
            + formats.plain(rx.tables.values(runs).drop(columns="suite"))
        ]
        parts += [formats.plain(failed)] if len(failed := rx.tables.failures(runs)) else []
    if len(by_graph) > 1 and runs["relaxation"].nunique() > 1:
        parts.append("\n".join([f"Across the {len(by_graph):,} graphs", *_verdicts(runs)]))
    return "\n\n".join(parts)


def _one_graph(runs: "pd.DataFrame") -> Iterator[str]:
    first = runs.sort_values("alpha").iloc[0]
    alpha = rx.tables.alpha_text(first["alpha"], first["alpha_is"])
    facts = f"{first['n']:,} vertices, {first['m']:,} edges" + (
        alpha and f", α {'= ' * ('≥' not in alpha)}{alpha}"
    )
    yield f"{first['graph']}{' (complement)' * bool(first['complement'])}: {facts}"
    table = {
        "relaxation": runs["relaxation"],
        "value": runs["value"].map(
            lambda value: (
                "" if math.isnan(value) else f"{value:.4f}" if abs(value) > 0.1 else f"{value:.4g}"
            )
        ),
        "proved bracket": list(map(rx.tables.bracket, runs["lower"], runs["upper"])),
        "α ≤": runs["alpha_bound"].map(rounded_up),
        "gap": runs["gap"].map(lambda gap: "" if math.isnan(gap) else f"{round(gap, 4) + 0.0:.4f}"),
        "status": runs["status"],
        "solver": runs["solver"],
        "seconds": runs["seconds"].map(
            lambda seconds: "" if math.isnan(seconds) else f"{seconds:.2f}"
        ),
    }
    yield from (f"  {line}" for line in formats.plain(pd.DataFrame(table)).splitlines())
    yield from (f"  {run.relaxation}: {run.message}" for run in runs.itertuples() if run.message)
    yield from _verdicts(runs, name_witness=False)


def _verdicts(runs: "pd.DataFrame", name_witness: bool = True) -> Iterator[str]:
    """Group the relaxations that are equal, and say how the groups stand to each other."""
    runs = runs[runs["message"] == ""]
    matrix = equivalence.equivalence_matrix(runs)
    groups: list[list[str]] = []
    for name in (matrix == "weaker").sum(axis=1).sort_values(kind="stable").index:
        home = next((group for group in groups if (matrix.loc[name, group] == "equal").all()), None)
        groups.append([name]) if home is None else home.append(name)
    yield from (
        f"  equal within tolerance: {' = '.join(group)}" for group in groups if len(group) > 1
    )
    leaders = [group[0] for group in groups]
    is_chain = all(
        matrix.loc[a, b] == "stronger" for k, a in enumerate(leaders) for b in leaders[k + 1 :]
    )
    if is_chain and len(leaders) > 1 and not name_witness:
        yield f"  proved different: {' < '.join(leaders)}"
        return
    for pair in equivalence.equivalences(runs[runs["relaxation"].isin(leaders)]).to_dict("records"):
        first, second = pair["first"], pair["second"]
        if pair["verdict"] == "undecided":
            yield f"  undecided: {first} against {second}"
        for kind, order in (("stronger", f"{first} < {second}"), ("weaker", f"{second} < {first}")):
            if pair[kind]:
                yield (
                    f"  proved different: {order}"
                    + f" on {pair[kind]:,}, such as {pair[f'{kind} on']}" * name_witness
                )


def plan(runs: "pd.DataFrame") -> str:
    table = equivalence.labelled(runs).rename(columns={"requested_solver": "solver"})
    table["done"] = table["done"].map({True: "yes", False: "no"})
    shown = [
        "graph",
        "n",
        "m",
        "relaxation",
        "solver",
        *(key for key in ("repeat", "seed") if table[key].any()),
        "done",
    ]
    return f"{formats.plain(table[shown])}\n{len(runs):,} runs, {(~runs['done']).sum():,} to do"


def batch(runs: "pd.DataFrame", out: Path) -> str:
    return f"{formats.plain(rx.tables.solvers(runs))}\n{len(runs):,} runs are in {out / 'runs.csv'}"


def verdict(certificate: Any, graph: str | None) -> str:
    about = certificate.graph
    subject = graph or f"the graph in the certificate, labelled {about.name!r},"
    return (
        f"verified: {rounded_down(certificate.lower, 10)} ≤ {certificate.relaxation} ≤ "
        f"{rounded_up(certificate.upper, 10)} for {subject} with {about.n:,} vertices and "
        f"{about.m:,} edges"
    )


def listing(what: str | None) -> str:
    from relaxations.solvers.external import solver_names

    def table(rows: Any, *columns: str) -> str:
        return str(formats.plain(pd.DataFrame(list(rows), columns=list(columns))))

    def summary(function: Any) -> str:
        return (inspect.getdoc(function) or "").partition("\n\n")[0].replace("\n", " ")

    sizes = {
        suite: [each.vertices for each in catalogue.matching(suite)] for suite in catalogue.suites()
    }
    parts = {
        "relaxations": lambda: table(
            (
                (r.name, r.source, "yes" if r.weighted else "no", summary(r.factory))
                for r in rx.registered().values()
            ),
            "relaxation",
            "source",
            "weights",
            "program",
        ),
        "solvers": lambda: f"solvers: {', '.join(solver_names())}",
        "methods": lambda: table(
            ((name, summary(f)) for name, f in rx.stable_sets.METHODS.items()), "method", ""
        ),
        "suites": lambda: table(
            ((s, len(n), f"{min(n)} to {max(n)}") for s, n in sizes.items()),
            "suite",
            "graphs",
            "vertices",
        ),
        "generators": lambda: table(generators.usages().items(), "generator", ""),
    }
    if what is None or what.lower() in parts:
        return "\n\n".join(part() for name, part in parts.items() if name == (what or name).lower())
    rows = (
        (
            each.name,
            each.vertices,
            each.stable_set_edges,
            "complement of the file" if each.is_clique_instance else "as written",
            "≥ " * (not each.alpha.is_proved) + str(each.alpha.value) if each.alpha else "",
            each.alpha.source if each.alpha else "",
        )
        for each in catalogue.select(what, also_known=parts)
    )
    return table(rows, "graph", "n", "m", "orientation", "α", "source of α")
