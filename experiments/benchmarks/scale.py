"""Time and memory on the large graphs, and for the general models."""

import os
from pathlib import Path

import numpy as np

import relaxations as rx
from experiments.benchmarks.contenders import eigendecomposition, measure
from experiments.common.harness import Experiment, Row

LARGE = [
    "G_50",
    "1et.2048",
    "1zc.2048",
    "keller6",
    "MANN_a81",
    "1zc.4096",
    "brock800_1",
    "p_hat1500-1",
]
NETWORK = "CA-GrQc.txt"
MODELS = ["lift_4_6", "lift_4_7", "lift_4_18", "ssslo", "benson_ye"]
CAP = 300


def run(graph: str, relaxation: str) -> Row:
    formats = Path(os.environ.get("RELAXATIONS_DATA", ".")).resolve().parent / "formats"
    row = measure(str(formats / graph) if graph == NETWORK else graph, f"ours, {relaxation}", CAP)
    return row | {
        "eigendecomposition": eigendecomposition(row["n"]) if graph == "brock800_1" else np.nan
    }


def main() -> None:
    experiment = Experiment("scale", __doc__)
    cases = [(graph, model) for graph in ("brock200_1", "keller4") for model in MODELS]
    cases += [(graph, "theta") for graph in (NETWORK, *LARGE)]
    if experiment.is_quick:
        cases = [("paley:17", "lift_4_6"), ("G_5", "theta")]
    rows = experiment.rows("runs", ({"graph": g, "relaxation": r} for g, r in cases), run)
    table = rows[["graph", "relaxation", "n", "m"]].assign(
        lower=rows["lower"].map(rx.tables.rounded_down),
        upper=rows["upper"].map(rx.tables.rounded_up),
        closed=rows["finished"].map({True: "yes", False: "no"}),
        seconds=rows["seconds"].map("{:.3g}".format).where(~rows["graph"].isin(LARGE[1:]), ""),
        MB=rows["megabytes"].round().astype(int),
        route=rows["solver"],
        reductions=rows["reductions"],
    )
    in_units = [
        f"{row.graph} took as long as {row.seconds / row.eigendecomposition:.0f} full float64 "
        f"eigendecompositions of its order, at {1000 * row.eigendecomposition:.0f} ms each."
        for row in rows.dropna(subset="eigendecomposition").itertuples()
    ]
    experiment.write_page(
        "Large graphs and general models",
        "Seconds from a shuffled graph in memory to a proved bracket of 1e-5, on one thread, "
        f"with a limit of {CAP} s. MB is the peak size of the whole Python process. The "
        "times of ϑ on the benchmark graphs are with [the suites](../theta_suites/README.md).",
        table,
        *in_units,
    )


if __name__ == "__main__":
    main()
