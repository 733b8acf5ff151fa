"""Each built-in relaxation, beside its own factory under another name with nothing declared."""

import time

import pandas as pd

import relaxations as rx
from experiments.common.harness import Experiment, Row

TOL, LIMIT, REPEATS = 1e-5, 30, 3
USUAL = ("gnp:50,0.25,11", "gnp:110,0.3,12")
GRAPHS = {
    **dict.fromkeys(("sslo", "vcr1"), ("gnp:25,0.3,11", "gnp:36,0.25,12")),
    "lovasz_schrijver": ("gnp:36,0.2,11", "gnp:60,0.12,12"),
    "triangle": ("gnp:30,0.2,11", "gnp:45,0.15,12"),
    "lasserre": ("gnp:20,0.35,13", "gnp:28,0.45,12"),
    "three_point": ("gnp:16,0.3,11", "gnp:24,0.3,12"),
    "copositive": ("gnp:12,0.4,11", "gnp:18,0.4,12"),
    "exact_subgraph": ("gnp:11,0.3,11", "gnp:14,0.3,12"),
}
HARDER = [("exact_subgraph", "cycle:11"), ("sslo", "gnp:60,0.3,1"), ("triangle", "gnp:70,0.15,1")]
"""Here the built-in gains from what it declares: its search for cuts, or its face."""


def race(relaxation: str, graph: str) -> Row:
    own, loaded = rx.registered()[relaxation], rx.as_graph(graph)
    both = {"own": own, "copy": rx.Relaxation("copy", own.factory, to_alpha=own.to_alpha)}
    row: Row = {}
    for _ in range(REPEATS):
        for name, declared in both.items():
            started = time.perf_counter()
            result = rx.solve(loaded, declared, tol=TOL, time_limit=LIMIT)
            seconds = min(time.perf_counter() - started, row.get(name, LIMIT * 2))
            row |= {name: seconds, f"{name} closed": result.closed}
        if seconds > LIMIT / 10:
            break
    return row | {"route": "; ".join(filter(None, (result.reductions, result.solver)))}


def shown(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[["relaxation", "graph"]].assign(
        **{"built-in s": rows["own"].round(2), "copy s": rows["copy"].round(2)},
        ratio=(rows["copy"] / rows["own"]).round(1),
        closed=(rows["own closed"] & rows["copy closed"]).map({True: "both", False: "no"}),
        **{"the copy's route": rows["route"]},
    )


def main() -> None:
    experiment = Experiment("copies", __doc__)
    usual = [(name, graph) for name in rx.registered() for graph in GRAPHS.get(name, USUAL)]
    cases = {"usual": usual, "harder": HARDER}
    if experiment.is_quick:
        cases = {"usual": [("nn_ssslo", "cycle:7")], "harder": [("sslo", "cycle:5")]}
    rows, harder = (
        experiment.rows(table, ({"relaxation": name, "graph": graph} for name, graph in own), race)
        for table, own in cases.items()
    )
    worst = rows.loc[(rows["copy"] - rows["own"]).idxmax()]
    experiment.write_page(
        "A built-in relaxation and its copy",
        f"The copy closed in **{rows['copy closed'].sum()} of {len(rows)}** runs. Its time is "
        f"{(rows['copy'] / rows['own']).median():.1f} times the built-in's in the median. At worst "
        f"it is {worst['copy'] - worst['own']:.2f} s slower, for `{worst['relaxation']}`.",
        "The copy is `rx.Relaxation(name, own.factory, to_alpha=own.to_alpha)`. Each time is the "
        f"least of {REPEATS}, on one thread, to a proved bracket of {TOL:g}. It includes CVXPY's "
        "compiling, and for the copy the search for a stable set that would refute it. Where a "
        "stable set is as heavy as ϑ′, a stronger relaxation needs no solve of its own.",
        shown(rows),
        "## Where a declaration still pays",
        "`exact_subgraph` and `triangle` declare a search for their cuts, and `sslo` its face. So "
        "they never write out the program that the copy must compile. Anyone can "
        f"[declare the same](../../docs/own_relaxations.md). The limit is {LIMIT} s.",
        shown(harder),
    )


if __name__ == "__main__":
    main()
