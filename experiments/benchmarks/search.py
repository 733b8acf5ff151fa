"""Proving α, against cliquer and HiGHS here, and against MoMC's times on another machine."""

import networkx as nx
import numpy as np
import pandas as pd
from scipy.stats import gmean

import relaxations as rx
from experiments.benchmarks.exact_peers import cliquer, highs, load_kernels, unit_seconds
from experiments.common.harness import Experiment, Row

LIMIT, PEER_LIMIT = 300, 8
MOST_VERTICES = {"dimacs": 300, "sloane": 300, "evil": 150}
WEIGHTED = " weighted"
SEEDED = [
    "king:30,0.8,1", "king:40,0.8,0", "king:40,0.8,1", "king:40,0.7,2", "torus:11,11",
    "torus:5,5,5", "disk:1000,8,0", "disk:1000,12,1", "disk:1000,16,2", "disk:3000,10,3",
    *(
        name + WEIGHTED
        for name in (
            "grid:24", "king:40,0.8,3", "torus:15,15", "disk:1000,12,4", "regular:300,3,1",
            "gnp:150,0.05,1", "gnp:150,0.1,1", "gnp:200,0.3,1", "gnp:500,0.5,1", "gnp:1000,0.8,1",
        )
    ),
]  # fmt: skip
MOMC_UNIT = 7.7
MOMC = {
    "brock200_1": 1.26, "sanr200_0.7": 0.30, "sanr200_0.9": 2.85, "sanr400_0.5": 0.90,
    "DSJC500.5": 3.46, "p_hat300-3": 0.57, "p_hat500-2": 0.45, "p_hat700-2": 1.49, "MANN_a27": 0.34,
    "gen200_p0.9_44": 0.08, "gen400_p0.9_55": 1.93, "frb30-15-1": 0.67, "san1000": 2.85,
    "1dc.256": 5.37, "1et.256": None, "evil-N120-p98-chv12x10": 2.06, "evil-N138-p98-myc23x6": 4.79,
    "evil-N150-p98-s3m25x6": None, "gnp:200,0.05,0": 5.86, "regular:200,3,0": 1.31,
    "king:40,0.8,0": None, "disk:1000,8,0": None,
}  # fmt: skip
"""Its seconds where Q was `MOMC_UNIT` s. The generated graphs were others of the same kinds."""
LATER_UNIT, LATER = 7.2, {"regular:170,4,1": 0.63, "regular:150,5,2": 0.32, "regular:200,3,3": 0.41}
"""Its seconds in a later run, on these very graphs."""
MOMC_IN_Q = {graph: seconds and seconds / MOMC_UNIT for graph, seconds in MOMC.items()}
MOMC_IN_Q |= {graph: seconds / LATER_UNIT for graph, seconds in LATER.items()}


def graph_names() -> list[str]:
    suites = MOST_VERTICES.items()
    published = [
        each.name
        for suite, most in suites
        for each in rx.benchmarks(suite)
        if each.vertices <= most
    ]
    return published + SEEDED


def loaded(name: str) -> rx.Graph:
    plain = name.removesuffix(WEIGHTED)
    side = int(plain.removeprefix("grid:")) if plain.startswith("grid:") else 0
    graph = rx.as_graph(nx.grid_2d_graph(side, side) if side else plain)
    weights = np.random.default_rng(0).integers(1, 101, graph.n)
    return graph if plain == name else rx.as_graph(graph, weights)


def alone(graph: str) -> Row:
    found = rx.max_stable_set(own := loaded(graph), time_limit=LIMIT)
    published = own.known_alpha.value if own.known_alpha else np.nan
    keys = "size", "optimal", "seconds", "nodes", "solves"
    return {"n": own.n, "m": own.m, "published": published} | {k: getattr(found, k) for k in keys}


def race(graph: str) -> Row:
    row = alone(graph)
    for peer in (cliquer, highs):
        size, seconds = peer(loaded(graph), max(PEER_LIMIT, row["seconds"]))
        row |= {f"{peer.__name__} size": size, f"{peer.__name__} seconds": seconds}
    return row


def race_sections(rows: pd.DataFrame) -> list[str | pd.DataFrame]:
    sizes = rows[["published", "cliquer size", "highs size"]]
    wrong = (sizes.ne(rows["size"], axis=0) & sizes.notna()).any(axis=1)
    faster = rows[["cliquer seconds", "highs seconds"]].min(axis=1)
    ratios = [gmean(rows[f"{peer} seconds"] / rows["seconds"]) for peer in ("cliquer", "highs")]
    table = rows[["graph", "n", "m"]].assign(
        α=rows["size"], ours=rows["seconds"].map(rx.tables.short)
    )
    for peer, title in (("cliquer", "cliquer"), ("highs", "HiGHS")):
        seconds = rows[f"{peer} seconds"].map(rx.tables.short)
        table[title] = seconds.where(rows[f"{peer} size"].notna(), "> " + seconds)
    return [
        "## Against cliquer and HiGHS",
        f"`max_stable_set` proves α on **{rows['optimal'].sum()} of {len(rows)}** graphs. In the "
        f"geometric mean it is **{ratios[0]:.1f} times** as fast as cliquer and **{ratios[1]:.1f} "
        f"times** as fast as HiGHS. One of them is faster on {(faster < rows['seconds']).sum()} "
        f"graphs, by at most {max((rows['seconds'] - faster).max(), 0):.2f} s. "
        f"{wrong.sum()} answers conflict with a peer or with the published α.",
        f"A peer is stopped after {PEER_LIMIT} s, or after our own time if that is longer, and "
        f"then counts as if it had finished. So cliquer proved {rows['cliquer size'].count()} and "
        f"HiGHS {rows['highs size'].count()}. cliquer has its default colouring order, and its "
        "time includes starting and reading the file. HiGHS has a row for each maximal clique, or "
        "a cover of the edges by them if there are 20,000, and finding them is not timed. Weights "
        "are from 1 to 100. The times are in seconds.",
        table,
    ]


def momc_sections(rows: pd.DataFrame, unit: float) -> list[str | pd.DataFrame]:
    ours, theirs = rows["seconds"] / unit, rows["graph"].map(MOMC_IN_Q).astype(float)
    shown = theirs.map(rx.tables.short).where(theirs.notna(), "")
    return [
        "## Against MoMC, measured elsewhere",
        f"On the {theirs.count()} graphs that MoMC (Li, Jiang and Manyà, 2017) finished, we are "
        f"**{gmean((theirs / ours).dropna()):.1f} times** as fast in the geometric mean, and "
        f"slower on {(ours > theirs).sum()}. We prove {rows['optimal'].sum()} of these "
        f"{len(rows)}, the slowest in {ours.max():.2f} Q.",
        f"Q is cliquer's time on brock200_1: {unit:.2f} s here, and {MOMC_UNIT} s on the other "
        "machine, where MoMC ran once with a limit of 40 s. Its generated graphs were other "
        f"samples of the same kinds, but for the last {len(LATER)}, with a Q of {LATER_UNIT} s. "
        "The unit carries over only roughly.",
        rows[["graph", "n", "m"]].assign(
            **{"α": rows["size"], "ours Q": ours.map(rx.tables.short), "MoMC Q": shown}
        ),
    ]


def main() -> None:
    experiment = Experiment("search", __doc__)
    if experiment.is_quick:
        yardstick, names, with_momc = "hamming6-4", ["1tc.32", "grid:6" + WEIGHTED], ["1dc.256"]
    else:
        load_kernels()
        yardstick, with_momc = "brock200_1", list(MOMC_IN_Q)
        names = graph_names()
    units = experiment.rows(
        "unit", ({"graph": yardstick, "repeat": k} for k in range(3)), unit_seconds
    )
    table = experiment.rows("momc", ({"graph": name} for name in with_momc), alone)
    races = experiment.rows("races", ({"graph": name} for name in names), race)
    experiment.write_page(
        "Proving α",
        "Each run had one thread and the machine to itself, with our kernels compiled and the "
        "vertices in their published order.",
        *race_sections(races),
        *momc_sections(table, units["seconds"].median()),
    )


if __name__ == "__main__":
    main()
