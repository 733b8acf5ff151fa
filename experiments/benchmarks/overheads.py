"""What small jobs cost beside their solves: tables of a comparison, and compiling with a proof."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import pandas as pd

import relaxations as rx
from experiments.common.harness import Experiment, Row

MODELS = ["ssslo", "lift_4_6", "benson_ye", "sslo"]
SEVEN_VERTICES = [f"atlas:{index}" for index in range(300, 1250, 32)]
MOST_SOLVED = 10
"""Past this many graphs, the rows of these are repeated under new names."""


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def tables(graphs: int) -> Row:
    names = [f"gnp:10,0.4,{seed}" for seed in range(min(graphs, MOST_SOLVED))]
    rx.compare("cycle:5", "theta,ssslo")  # loads the libraries
    runs = rx.compare(names, "all", progress=False)
    copies = (runs.assign(graph=runs["graph"] + f" {k}") for k in range(graphs // len(names)))
    runs = pd.concat(copies, ignore_index=True)
    reports = rx.relations, rx.tables.equivalences, rx.tables.values, rx.tables.gap_summary
    return {"rows": len(runs), "solves": runs["seconds"].sum()} | {
        report.__name__: seconds(lambda report=report: report(runs)) for report in reports
    }


def small_model(names: list[str], relaxation: str) -> Row:
    def ours() -> None:
        for graph in graphs:
            rx.solve(graph, relaxation)

    def clarabel() -> None:
        for graph in graphs:
            rx.build(graph, relaxation).problem.solve(solver="CLARABEL")

    graphs = list(map(rx.as_graph, names))
    with warnings.catch_warnings(action="ignore"):
        best = [min(seconds(work) for _ in range(2)) for work in (ours, clarabel)]
    return {"ours ms": 1000 * best[0] / len(graphs), "Clarabel ms": 1000 * best[1] / len(graphs)}


def main() -> None:
    experiment = Experiment("overheads", __doc__)
    sizes, models = ([1], MODELS[:1]) if experiment.is_quick else ([1, 100, 10_000], MODELS)
    reports = experiment.rows("tables", ({"graphs": size} for size in sizes), tables)
    measure = partial(small_model, SEVEN_VERTICES[:2] if experiment.is_quick else SEVEN_VERTICES)
    small = experiment.rows("models", ({"relaxation": name} for name in models), measure)
    experiment.write_page(
        "The overheads of small jobs",
        "Seconds of each report, against those of the solves, for all relaxations on random graphs "
        f"of 10 vertices. Past {MOST_SOLVED} graphs, their rows are repeated under new names.",
        reports.round(3),
        f"The mean time on {len(SEVEN_VERTICES)} graphs of 7 vertices: ours with its proof, and "
        "the same model in plain CVXPY with Clarabel, which proves nothing.",
        small.assign(ratio=small["ours ms"] / small["Clarabel ms"]).round(1),
    )


if __name__ == "__main__":
    main()
