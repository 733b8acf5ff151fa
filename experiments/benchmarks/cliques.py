"""Cliques of sparse graphs, and the listing of all maximum stable sets, beside networkx."""

import time
from collections.abc import Callable
from itertools import islice
from typing import Any

import networkx as nx
import numpy as np

import relaxations as rx
from experiments.benchmarks.exact_peers import load_kernels
from experiments.common.harness import Experiment, Row

KINDS: dict[str, Callable[[int], Any]] = {
    "random": lambda edges: f"gnp:{edges // 10},{200 / edges},1",
    "thin random": lambda edges: f"gnp:{3 * edges // 4},{3.5 / edges},1",
    "disks": lambda edges: f"disk:{edges // 10},20,1",
    "king's moves": lambda edges: f"king:{round((edges / 3.2) ** 0.5)},0.9,1",
    "clustered power law": lambda edges: nx.powerlaw_cluster_graph(edges // 10, 10, 0.5, seed=1),
}
SIZES, REPEATS = (10**4, 10**5, 10**6), 3
MOST_SETS = 100_000
LISTED = ["king:11,0.85,1", "king:12,0.8,2", "hamming8-4", "1dc.128", "brock200_1", "torus:7,7"]


def least_time(call: Callable[[], Any], repeats: int = REPEATS) -> tuple[Any, float]:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - started)
    return answer, min(times)


def race(kind: str, size: int) -> Row:
    graph = rx.as_graph(KINDS[kind](size))
    found, seconds = least_time(lambda: rx.max_clique(graph))
    weights = np.random.default_rng(0).integers(1, 101, graph.n)
    weighted = rx.as_graph(graph, weights)
    heaviest, with_weights = least_time(lambda: rx.max_clique(weighted))
    theirs = nx.Graph(graph.edges.tolist())
    omega, their_seconds = least_time(lambda: max(map(len, nx.find_cliques(theirs))), 2)
    if not (found.optimal and heaviest.optimal and found.size == omega):
        raise SystemExit(f"{kind}, {size}: networkx finds {omega}, and we find {found.size}")
    row = {"n": graph.n, "m": graph.m, "ω": omega}
    return row | {"ours": seconds, "with weights": with_weights, "networkx": their_seconds}


def listing(graph: str) -> Row:
    loaded = rx.as_graph(graph)
    sets, seconds = least_time(lambda: list(islice(rx.stable_sets.all_maximum(loaded), MOST_SETS)))
    one = least_time(lambda: rx.max_stable_set(loaded))[1]
    return {"n": loaded.n, "α": len(sets[0]), "sets": len(sets), "all": seconds, "one": one}


def main() -> None:
    experiment = Experiment("cliques", __doc__)
    if not experiment.is_quick:
        load_kernels()
    sizes, listed = ((1000,), ["cycle:7"]) if experiment.is_quick else (SIZES, LISTED)
    cases = ({"kind": kind, "size": size} for kind in KINDS for size in sizes)
    races = experiment.rows("races", cases, race)
    lists = experiment.rows("lists", ({"graph": graph} for graph in listed), listing)
    ratios = races["networkx"] / races["ours"]
    growth = races["ours"] / races.groupby("kind")["ours"].shift()
    times = {key: races[key].map(rx.tables.short) for key in ("ours", "with weights", "networkx")}
    experiment.write_page(
        "Sparse cliques, and all maximum sets",
        f"`max_clique` is from **{ratios.min():.1f} to {ratios.max():.0f} times** as fast as "
        "networkx's `find_cliques`, which lists all maximal cliques. Each has the graph in memory "
        f"in its own form. The seconds are the least of {REPEATS} runs, and of 2 for networkx, on "
        "one thread with our kernels compiled. Weights are from 1 to 100. `grew by` compares our "
        "time with that in the row above.",
        races[["kind", "n", "m", "ω"]].assign(**times, **{"grew by": growth.round(1)}),
        "## All maximum stable sets",
        f"These are the seconds of `all_maximum` for up to {MOST_SETS:,} sets, and those of "
        "`max_stable_set` for one.",
        lists.assign(**{key: lists[key].map(rx.tables.short) for key in ("all", "one")}),
    )


if __name__ == "__main__":
    main()
