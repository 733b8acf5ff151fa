"""Colourings that need no search. A vertex that has no colour yet has the number −1."""

import heapq

import numpy as np

from relaxations.graphs.algorithms.greedy import clique_cover, quick_set
from relaxations.graphs.graph import Graph
from relaxations.graphs.views import Neighbours
from relaxations.support.arrays import Ints
from relaxations.support.budget import Budget

RECOLOURINGS = 100
MOST_COLOURED_ONE_BY_ONE = 20_000


def by_saturation(graph: Graph, budget: Budget) -> Ints:
    """Brélaz's DSATUR: colour next the vertex that sees most colours, and then has most edges.

    If time runs out, a quicker method colours the graph instead.
    """
    if budget.is_over():
        return in_a_hurry(graph)
    n, neighbours, colours = graph.n, Neighbours(graph), [-1] * graph.n
    seen = [0] * n  # Bit c says that a neighbour has the colour c.
    # The least key comes first. A key is vertex − n·degree − n²·saturation.
    first_keys = np.arange(n) - n * neighbours.degrees.astype(np.int64)
    keys, heap = first_keys.tolist(), np.sort(first_keys).tolist()
    for _ in range(n):
        if budget.is_over():
            return in_a_hurry(graph)
        vertex = heapq.heappop(heap) % n
        while colours[vertex] >= 0:  # It was coloured under a later key.
            vertex = heapq.heappop(heap) % n
        lowest_unseen = ~seen[vertex] & (seen[vertex] + 1)
        colours[vertex] = lowest_unseen.bit_length() - 1
        for other in neighbours[vertex].tolist():
            if colours[other] < 0 and not seen[other] & lowest_unseen:
                seen[other] |= lowest_unseen
                keys[other] -= n * n
                heapq.heappush(heap, keys[other])
    return np.array(colours, dtype=int)


def in_a_hurry(graph: Graph) -> Ints:
    """Take out maximal stable sets by array operations, until few enough vertices are left."""
    colours, left, count = np.full(graph.n, -1), np.arange(graph.n), 0
    while len(left) > MOST_COLOURED_ONE_BY_ONE:
        is_taken = quick_set(graph)
        colours[left[is_taken]], count = count, count + 1
        left, graph = left[~is_taken], graph.subgraph(np.flatnonzero(~is_taken))
    colours[left] = count + _by_first_fit(graph)
    return colours


def _by_first_fit(graph: Graph) -> Ints:
    """Give each vertex, from the last, the least colour that its later neighbours lack."""
    starts = np.searchsorted(graph.edges[:, 0], np.arange(graph.n + 1))
    colours = np.zeros(graph.n, dtype=int)
    for vertex in reversed(range(graph.n)):
        around = colours[graph.edges[starts[vertex] : starts[vertex + 1], 1]]
        colours[vertex] = np.bincount(around, minlength=len(around) + 1).argmin()
    return colours


def recoloured(graph: Graph, colours: Ints, budget: Budget) -> Ints:
    """A colouring is a clique cover of the complement."""
    is_apart = ~graph.adjacency & ~np.eye(graph.n, dtype=bool)
    affinity = (colours[:, None] == colours).astype(float)
    better = np.empty(graph.n, dtype=int)
    for own, members in enumerate(clique_cover(is_apart, affinity, budget, RECOLOURINGS)):
        better[members] = own
    return better
