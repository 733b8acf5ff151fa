"""Every relaxation on every small connected graph, and on the smaller benchmark graphs."""

import pandas as pd

import relaxations as rx
from experiments.common.harness import Experiment

TOL, TIME_LIMIT = 1e-4, 5
MOST_VERTICES = 256
TOO_DEAR = (
    "lovasz_schrijver",
    "triangle",
    "lasserre",
    "three_point",
    "exact_subgraph",
    "copositive",
)


def atlas_runs(experiment: Experiment) -> pd.DataFrame:
    graphs = ["path:3", "atlas:41"] if experiment.is_quick else ["connected:7"]
    return experiment.study("atlas", graphs=graphs, relaxations="all", time_limit=30)


def benchmark_runs(experiment: Experiment) -> pd.DataFrame:
    instances = sorted(rx.benchmarks(), key=lambda each: (each.vertices, each.edges))
    graphs = [
        each.name for each in instances if each.vertices <= MOST_VERTICES and each.suite != "evil"
    ]
    return experiment.study(
        "benchmarks",
        graphs=["1tc.8"] if experiment.is_quick else graphs,
        relaxations=[name for name in rx.registered() if name not in TOO_DEAR],
        tol=TOL,
        time_limit=TIME_LIMIT,
        memory_limit="4 GB",
    )


def describe(experiment: Experiment, name: str, runs: pd.DataFrame) -> list[str | pd.DataFrame]:
    experiment.save_table(rx.tables.values(runs, 5, "up"), f"{name}_bounds")
    experiment.save_table(rx.tables.gaps(runs), f"{name}_gaps")
    experiment.save_table(rx.equivalences(runs), f"{name}_equivalences")
    statuses = ", ".join(
        f"{count:,} {status}" for status, count in runs["status"].value_counts().items()
    )
    summary = rx.tables.gap_summary(runs.assign(suite="")).drop(columns="suite")
    return [
        f"{len(runs):,} runs on {runs['graph'].nunique():,} graphs: {statuses}. Graph by graph: "
        f"[bounds]({name}_bounds.csv), rounded up, and [gaps]({name}_gaps.csv), rounded to "
        "nearest. Pair by pair, with a witness "
        f"for each difference: [equivalences]({name}_equivalences.csv).",
        experiment.save_figure(rx.plots.equivalence(runs).figure, f"{name}_matrix", "Equivalences"),
        experiment.save_figure(rx.plots.gaps(runs).figure, f"{name}_gaps", "Gaps to α"),
        "The gaps are over the same graphs in every row: those with a known α on which all the "
        "relaxations have a bound. An open run counts with its proved bound, which proves α if it "
        "rounds down to it.",
        summary.sort_values("mean gap %", kind="stable"),
    ]


def main() -> None:
    experiment = Experiment("all_relaxations", __doc__)
    small, large = atlas_runs(experiment), benchmark_runs(experiment)
    experiment.write_page(
        "Every relaxation against every other",
        "Each relaxation is solved from its own program. A difference is proved by disjoint "
        "brackets. The figures judge each pair on the graphs where both runs closed, and there "
        "`equal` means that the brackets always overlap. The CSV files also count the graphs "
        "that an open run left undecided. A few pairs [compile to one program]"
        "(../../docs/relaxations.md#pairs-that-are-one-program), so their equality is no evidence.",
        "[Another page](large/README.md) compares them on two sparse graphs of 1,000 vertices.",
        "## Connected graphs of up to 7 vertices",
        "The tolerance is 1e-6.",
        *describe(experiment, "atlas", small),
        f"## Benchmark graphs of up to {MOST_VERTICES} vertices",
        f"The tolerance is {TOL:g}, with {TIME_LIMIT} s for each run. Other jobs shared the "
        "machine, so a quiet one leaves fewer runs open. The six relaxations beyond ϑ′ need "
        "longer at this size; see [stronger](../stronger/README.md) and "
        "[three_families](../three_families/README.md).",
        *describe(experiment, "benchmarks", large),
    )


if __name__ == "__main__":
    main()
