"""Long searches: how the proved bound falls, what a second core gains, and where the SDP pays."""

import json

import matplotlib.pyplot as plt
import pandas as pd

import relaxations as rx
from experiments.benchmarks.exact_peers import load_kernels, unit_seconds
from experiments.common.harness import Experiment, Row
from relaxations.stable_sets import Moment, StableSet

IN_UNITS = [("C250.9", 8, 1), ("brock400_1", 8, 1), ("C250.9", 50, 1), ("C250.9", 50, 2)]
"""The graph, the limit in Q, and the jobs."""
OPEN = {"C500.9": 240, "C1000.9": 300}
ABLATED = [
    "1dc.512", "1et.1024", "1tc.1024", "1zc.512", "2dc.512", "gnp:400,0.03,1", "G43", "sanr200_0.9",
]  # fmt: skip
ABLATION_SECONDS, WITHOUT_SDP = 20, 1e9


def run(graph: str, limit: float, jobs: int = 1, patience: float = 1.0) -> Row:
    found = rx.max_stable_set(rx.as_graph(graph), time_limit=limit, jobs=jobs, patience=patience)
    keys = "size", "upper", "optimal", "seconds", "nodes", "solves"
    history = [(round(seconds, 3), size, upper) for seconds, size, upper in found.history]
    return {key: getattr(found, key) for key in keys} | {"history": json.dumps(history)}


def beside_a_copy(graph: str, copy: int) -> Row:
    load_kernels()
    return {"seconds": rx.max_stable_set(graph).seconds}


def outcomes(rows: pd.DataFrame) -> pd.Series:
    return rows.apply(
        lambda row: (
            f"{row['size']} in {row['seconds']:.3g} s"
            if row["optimal"]
            else f"[{row['size']}, {row['upper']}]"
        ),
        axis=1,
    )


def falls(experiment: Experiment, rows: pd.DataFrame) -> list[str | pd.DataFrame]:
    figure, axes = plt.subplots(1, len(rows), figsize=(9, 3.4), layout="constrained", squeeze=False)
    lines = []
    for ax, row in zip(axes[0], rows.to_dict("records"), strict=True):
        history = [Moment(*each) for each in json.loads(row["history"])]
        facts = (
            row["size"],
            row["upper"],
            row["optimal"],
            rx.Status.TIME_LIMIT,
            "auto",
            row["graph"],
        )
        rx.plots.bounds_over_time(StableSet([], *facts, True, row["seconds"], {}, history), ax)
        reached = {upper: seconds for seconds, _, upper in reversed(history)}
        steps = [f"{upper:g} at {reached[upper]:.3g} s" for upper in sorted(reached)[7::-1]]
        lines.append(
            {
                "graph": row["graph"],
                "limit s": row["limit"],
                "best set": row["size"],
                "bound": ", ".join(steps),
            }
        )
    return [
        experiment.save_figure(figure, "falls", "The two bounds over time"),
        pd.DataFrame(lines),
    ]


def main() -> None:
    experiment = Experiment("long_search", __doc__)
    yardstick, in_units, open_graphs, ablated = "brock200_1", IN_UNITS, OPEN, ABLATED
    if experiment.is_quick:
        yardstick, open_graphs, ablated = "hamming6-4", {"1tc.32": 1}, ["1dc.64"]
        in_units = [("1dc.64", 9000, 1), ("1dc.64", 9000, 2)]
    else:
        load_kernels()
    units = experiment.rows(
        "unit", ({"graph": yardstick, "repeat": k} for k in range(3)), unit_seconds
    )
    unit = units["seconds"].median()
    timed = experiment.rows(
        "timed",
        ({"graph": graph, "limit Q": limit, "jobs": jobs} for graph, limit, jobs in in_units),
        lambda graph, jobs, **limit: run(graph, limit["limit Q"] * unit, jobs),
    )
    cases = [
        {"graph": graph, "limit": ABLATION_SECONDS, "patience": patience}
        for graph in ablated
        for patience in (1.0, WITHOUT_SDP)
    ]
    ablation = experiment.rows("ablation", cases, run)
    cases = [{"graph": graph, "limit": limit, "jobs": 2} for graph, limit in open_graphs.items()]
    still_open = experiment.rows("open", cases, run)
    copies = [] if experiment.is_quick else [{"graph": in_units[-1][0], "copy": k} for k in (1, 2)]
    shared = experiment.rows("copies", copies, beside_a_copy, 2) if copies else timed
    one, two = timed["seconds"].iloc[-2:]
    experiment.write_page(
        "Long searches",
        f"Q is cliquer's time on brock200_1, here {unit:.2f} s. Each run had the machine to "
        f"itself, with kernels compiled. Two jobs are **{one / two:.2f} times** as fast as one. "
        f"Two separate searches at once take {shared['seconds'].mean():.3g} s each, so these two "
        f"cores allow at most {min(2 * one / shared['seconds'].mean(), 2):.2f} times.",
        timed[["graph", "limit Q", "jobs"]].assign(
            α=outcomes(timed), Q=(timed["seconds"] / unit).round(1)
        ),
        "## Open instances",
        "These ran with two jobs. The [page of records](../records/README.md) has the best bounds "
        "that we found in print.",
        *falls(experiment, still_open),
        "## Where the SDP pays",
        f"α within {ABLATION_SECONDS} s on one thread, as it is and with `patience=1e9`, which "
        "leaves out every semidefinite solve.",
        pd.DataFrame(
            {
                "graph": ablated,
                "with": outcomes(ablation).to_numpy()[::2],
                "solves": ablation["solves"].to_numpy()[::2],
                "without": outcomes(ablation).to_numpy()[1::2],
            }
        ),
    )


if __name__ == "__main__":
    main()
