"""Time and memory of ϑ and ϑ′ on large sparse graphs, in eigendecompositions of their order."""

import math
from functools import cache

import relaxations as rx
from experiments.benchmarks.contenders import TOL, eigendecomposition, measure
from experiments.common.harness import Experiment, Row

GSET = ["G11", "G43", "G51", "G22", "G55", "G60", "G70"]
CUBIC = [f"cubic {order}" for order in (1000, 2000, 5000, 10_000)]
CAP, LARGEST_DECOMPOSED = 600, 5000
unit = cache(eigendecomposition)


def run(graph: str, relaxation: str, tol: float) -> Row:
    row = measure(graph, f"ours, {relaxation}", CAP, tol)
    return row | {"E": unit(row["n"]) if row["n"] <= LARGEST_DECOMPOSED else math.nan}


def main() -> None:
    experiment = Experiment("sparse", __doc__)
    cases = [(graph, "theta", TOL) for graph in GSET + CUBIC] + [("cubic 20000", "theta", 1e-3)]
    cases += [(graph, "theta_prime", TOL) for graph in ("G43", "G22")]
    if experiment.is_quick:
        cases = [("cubic 300", "theta", TOL)]
    keys = "graph", "relaxation", "tol"
    rows = experiment.rows("runs", (dict(zip(keys, case, strict=True)) for case in cases), run)
    table = rows[["graph", "relaxation", "n", "m"]].assign(
        tol=rows["tol"].map("{:.0e}".format),
        bracket=list(map(rx.tables.bracket, rows["lower"], rows["upper"])),
        closed=rows["finished"].map({True: "yes", False: "no"}),
        seconds=rows["seconds"].map(rx.tables.short),
        E=(rows["seconds"] / rows["E"]).map(rx.tables.short),
        MB=rows["megabytes"].round().astype(int),
        route=rows["solver"],
    )
    experiment.write_page(
        "ϑ of large sparse graphs",
        "The time from a shuffled graph in memory to a proved bracket, with `auto` on one thread "
        "and the kernels loaded. E is that time in float64 eigendecompositions of the graph's "
        f"order, which are timed in the same run up to the order {LARGEST_DECOMPOSED:,}. MB is the "
        "peak size of the whole Python process. The cubic graphs are random.",
        table,
    )


if __name__ == "__main__":
    main()
