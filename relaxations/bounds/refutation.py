"""The guard against a model that is no relaxation: a stable set that is heavier than its bound."""

import math
from collections.abc import Sequence

import numpy as np

from relaxations.graphs.algorithms.greedy import minimum_degree_set
from relaxations.graphs.algorithms.local_search import tabu_search
from relaxations.graphs.graph import Graph
from relaxations.support.arrays import Ints
from relaxations.support.budget import Budget
from relaxations.support.compiling import compiling_allowed
from relaxations.support.errors import SolverError
from relaxations.support.exact import sum_up

CAUSES = "the program cuts off stable sets, or its to_alpha or a declared fact is wrong"
ROUNDS, MOVES_PER_VERTEX, LARGEST_SEARCHED = 10, 3, 5000
FIRST_GAIN, VERTICES_GAINED = 0.3, 2
"""Tabu search rarely adds more to a greedy set than this share of its weight, and so many vertices.
The share is halved after each round."""
MOST_VERTICES_SHOWN = 1000


def set_to_refute(
    graph: Graph, bound: float, budget: Budget, searched: Ints | None = None
) -> Sequence[int]:
    """Return a good stable set, improved for as long as it might yet come to exceed the bound.

    If the solve has `searched` for one already, that takes the place of all but one round.
    """
    best = searched
    if best is None:
        best = np.array(minimum_degree_set(graph, budget.with_grace()), dtype=int)
    rng = np.random.default_rng(0)
    known = graph.known_alpha.value if graph.known_alpha else 0.0
    rounds = ROUNDS if graph.n <= LARGEST_SEARCHED and bound < graph.weights.sum() else 0
    with compiling_allowed(False), budget.catching_ctrl_c():
        for number in range(rounds if searched is None else min(rounds, 1)):
            weight = graph.weights[best].sum()
            gain = FIRST_GAIN / 2**number * weight + VERTICES_GAINED * graph.weights.max()
            if not weight <= bound < max(weight + gain, known):
                break
            moves, grace = MOVES_PER_VERTEX * graph.n, budget.with_grace()
            best = tabu_search(graph.adjacency, graph.weights, best, moves, rng, math.inf, grace)
    return best.tolist()


def refuse_if_refuted(graph: Graph, relaxation: str, bound: float, vertices: Sequence[int]) -> None:
    """Raise if this stable set, or the catalogue's, is heavier than a bound on α."""
    claim = f"{relaxation} on {graph.name or 'the graph'} bounds α by {bound:.9g}"
    if bound < (weight := sum_up(graph.weights[list(vertices)].tolist())):
        labels = graph.labelled(sorted(vertices)[:MOST_VERTICES_SHOWN])
        shown = f"{labels}{' and more' * (len(vertices) > len(labels))}"
        raise SolverError(f"{claim}, but a stable set weighs {weight:.9g}: {CAUSES}; it is {shown}")
    if (known := graph.known_alpha) is not None and bound < known.value:
        raise SolverError(f"{claim}, but α is at least {known.value} ({known.source}): {CAUSES}")
