"""The exact search on seeded graphs, against enumeration, cliquer and HiGHS."""

import math
from collections import Counter
from fractions import Fraction

import networkx as nx
import numpy as np

import relaxations as rx
from experiments.benchmarks.exact_peers import cliquer, highs
from experiments.common.harness import Experiment, Row

BATCH, BATCHES = 50, 120
ORDERS = {"small": (1, 19), "near 64": (60, 69), "near 128": (124, 133), "between": (20, 60)}
ORDERS |= {"sparse": (65, 80), "sparse cliques": (200, 500)}
PATIENCES = (1.0, 1.0, 0.02, 0.005)
"""With little patience, even these graphs reach the reductions, the splits and the bounds."""
TOOLS = ("bitset_nodes", "components_solved", "linear_programs", "pruned_by_symmetry", "solves")


def sample(order: str, rng: np.random.Generator) -> nx.Graph:
    """Large ones are dense enough for cliquer to be quick."""
    n, seed = int(rng.integers(*ORDERS[order])), int(rng.integers(2**31))
    density = rng.uniform(0.25 if n > 100 else 0.04, 0.9) ** (1 if n > 100 else 1.3)
    if order == "sparse":
        density = rng.uniform(2, 9) / n
    if order == "sparse cliques":
        density = rng.uniform(0.005, 0.095)
    match rng.integers(4):
        case 0 if n > 2:
            steps = rng.choice(n // 2, max(round(density * n / 2), 1), replace=False) + 1
            return nx.circulant_graph(n, steps.tolist())
        case 1:
            return nx.random_geometric_graph(n, np.sqrt(density / 3), seed=seed)
    return nx.gnp_random_graph(n, density, seed=seed)


def enumerated(graph: nx.Graph, weights: np.ndarray) -> Fraction:
    maximal = nx.find_cliques(nx.complement(graph))
    return max(sum(map(Fraction, weights[each])) for each in maximal)


def batch(number: int) -> Row:
    order, counts = list(ORDERS)[number % len(ORDERS)], Counter()
    for seed in range(number * BATCH, (number + 1) * BATCH):
        rng = np.random.default_rng(seed)
        graph = sample(order, rng)
        weights = rng.integers(1, rng.choice([2, 2, 3, 200]), len(graph)).astype(float)
        if order == "small":
            weights *= rng.choice([1.0, 0.1, 1e20], len(graph)) if seed % 3 == 0 else 1
            alpha = enumerated(graph, weights)
        elif order == "sparse":
            alpha = highs(rx.as_graph(graph, weights), math.inf).size
        else:
            alpha = cliquer(rx.as_graph(graph, weights, order == "sparse cliques")).size
        options = {"presolve": seed % 3 > 0, "heuristics": seed % 5 > 1}
        options |= {"certificate": seed % 7 < 2, "patience": rng.choice(PATIENCES)}
        function = rx.max_clique if order == "sparse cliques" else rx.max_stable_set
        found = function(graph, weights=weights, **options)
        is_right = found.optimal and sum(map(Fraction, weights[found.vertices])) == alpha
        if found.certificate is not None:
            verified = rx.verify(found.certificate)
            is_right &= verified.lower <= alpha <= verified.upper
            counts.update(certified=1)
        counts.update(
            wrong=int(not is_right or found.upper < alpha), weighted=int(weights.max() > 1)
        )
        counts.update(tool for tool in TOOLS if found.counts.get(tool))
    return {"order": order, "graphs": BATCH} | {
        k: int(counts[k]) for k in ("weighted", "certified", "wrong", *TOOLS)
    }


def main() -> None:
    experiment = Experiment("searches", __doc__)
    cases = ({"number": number} for number in range(2 if experiment.is_quick else BATCHES))
    rows = experiment.rows("batches", cases, batch, experiment.jobs)
    experiment.write_page(
        "The exact search against other solvers",
        f"**{rows['wrong'].sum()} wrong or unproved answers on {rows['graphs'].sum():,} graphs.** "
        "They are random, geometric and circulant. The small ones, of up to 18 vertices, are "
        "checked by enumeration in exact fractions, the sparse ones by HiGHS, and the others by "
        "cliquer. On `sparse cliques` the search is `max_clique`. The last columns count "
        "the graphs on which each tool came into play.",
        rows.drop(columns="number").groupby("order", sort=False).sum().reset_index(),
    )


if __name__ == "__main__":
    main()
