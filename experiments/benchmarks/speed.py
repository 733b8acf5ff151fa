"""Time to a proved 1e-5 bracket on ϑ, against CSDP and against CVXPY with SCS."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import gmean

import relaxations as rx
from experiments.benchmarks.contenders import OURS, measure
from experiments.common.harness import Experiment, Row

STRUCTURED = [
    "brock200_1", "brock400_1", "keller4", "c-fat200-5", "frb30-15-1", "MANN_a27", "hamming8-2",
    "myciel7", "san200_0.7_2", "san200_0.9_3", "p_hat300-2", "1dc.256", "1et.256", "1tc.256",
]  # fmt: skip
SEEDED = [
    "gnp:200,0.5,1", "gnp:300,0.8,2", "gnp:200,0.02,3", "gnp:300,0.02,4", "gnp:200,0.05,5",
    "planted:200,0.5,30,6", "planted:300,0.2,40,7",
]  # fmt: skip
CAP = 60
SCS_IN_FULL = STRUCTURED[:6]


def race(graph: str) -> Row:
    """Run all contenders. The second peer stops once it is clear that it is the slower one."""
    runs = {contender: measure(graph, contender, CAP) for contender in OURS}
    first, second = ("csdp", "scs") if rx.as_graph(graph).m < 5000 else ("scs", "csdp")
    runs[first] = measure(graph, first, CAP)
    in_full = second == "scs" and graph in SCS_IN_FULL
    runs[second] = measure(
        graph, second, CAP if in_full else min(CAP, 1.1 * runs[first]["seconds"] + 3)
    )
    row = {key: runs["ours"][key] for key in ("n", "m", "lower", "upper", "solver", "reductions")}
    figures = ("seconds", "finished", "value", "megabytes")
    return row | {f"{name}: {key}": run[key] for name, run in runs.items() for key in figures}


def main() -> None:
    experiment = Experiment("speed", __doc__)
    graphs = ["johnson8-2-4"] if experiment.is_quick else STRUCTURED + SEEDED
    rows = experiment.rows("races", ({"graph": graph} for graph in graphs), race)
    write_page(experiment, rows)


def write_page(experiment: Experiment, rows: pd.DataFrame) -> None:
    def seconds(name: str) -> pd.Series:
        return rows[f"{name}: seconds"]

    def shown(name: str) -> pd.Series:
        return np.where(rows[f"{name}: finished"], "", "> ") + seconds(name).map(rx.tables.short)

    peer = np.minimum(seconds("csdp"), seconds("scs"))
    ratio, bare = peer / seconds("ours"), peer / seconds("ours, no presolve")
    over_scs = (seconds("scs") / seconds("ours"))[rows["graph"].isin(SCS_IN_FULL)]
    distances = pd.concat(
        ((rows[f"{name}: value"] / rows["ours: value"] - 1).abs()[rows[f"{name}: finished"]])
        for name in ("csdp", "scs")
    )
    times = rows[["graph", "n", "m"]].assign(
        **{
            "ours s": shown("ours"),
            "CSDP s": shown("csdp"),
            "SCS s": shown("scs"),
            "ratio": ratio.round(1),
            "no presolve s": shown("ours, no presolve"),
            "its ratio": bare.round(1),
            "ϑ′ s": shown("ours, theta_prime"),
            "route": rows["solver"],
        }
    )
    memory = rows[["graph"]].assign(
        **{
            name: rows[f"{name}: megabytes"].round().astype(int)
            for name in ("ours", "ours, no presolve", "csdp", "scs")
        }
    )
    order = ratio.sort_values().index
    figure, ax = plt.subplots(figsize=(7, 1.2 + 0.22 * len(rows)))
    ax.barh(
        rows["graph"][order], ratio[order] - 1, 0.65, 1, color=rx.plots.COLOURS[0], label="default"
    )
    ax.scatter(bare[order], range(len(rows)), 22, color=rx.plots.COLOURS[4], label="presolve=False")
    ax.set(
        xscale="log",
        xlim=(min(1, 0.9 * bare.min()), None),
        ylim=(-0.7, len(rows) - 0.3),
        xlabel="times faster than the faster of CSDP and SCS",
    )
    ax.xaxis.set_major_formatter("{x:g}×")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, loc="lower right")
    experiment.write_page(
        "Time to ϑ, against CSDP and SCS",
        "Against the faster peer on each graph, the geometric mean of the ratios is "
        f"**{gmean(ratio):.1f}** and the least is {ratio.min():.1f}. With `presolve=False` they "
        f"are {gmean(bare):.1f} and {bare.min():.1f}. ϑ′ takes "
        f"{gmean(seconds('ours, theta_prime') / seconds('ours')):.1f} times as long as ϑ in the "
        f"geometric mean. On the first {len(over_scs)} graphs the least ratio to SCS alone is "
        f"{over_scs.min():.0f}. The peers' finished values differ from ours by at most "
        f"{distances.max():.1e} relative.",
        experiment.save_figure(figure, "ratios", "The ratio on each graph"),
        "Each solver gets the same graph with its vertices shuffled, in a fresh process with one "
        "thread and its libraries loaded. Our time runs from the graph in memory to a proved "
        "bracket of 1e-5, presolve and proof included. The peers stop by their own tests at 1e-5 "
        "and prove nothing: `csdp-theta`, and the vectorised CVXPY model under SCS. A time under "
        f"a second is the median of three. The likelier peer is capped at {CAP} s; the other is "
        "stopped at 1.1 times the first's time plus 3 s, since only the faster counts.",
        times,
        "Peak memory of the whole process, in MB. Python and the libraries take about 115 MB, "
        "and CSDP's figure cannot be less than the process that starts it. A stopped peer's "
        "figure is its peak until then.",
        memory,
    )


if __name__ == "__main__":
    main()
