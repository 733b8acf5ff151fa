"""An order of the vertices in which each has few later neighbours."""

import numpy as np
import scipy.sparse as sp

from relaxations.graphs.graph import Graph
from relaxations.support.arrays import Ints


def degeneracy_ranks(graph: Graph) -> Ints:
    """Return each vertex's place, if those of least degree are deleted again and again.

    A quarter of the vertices goes at a time. Their degrees are at most 4/3 of the mean, so none has
    more later neighbours than 8/3 of the graph's degeneracy.

    >>> degeneracy_ranks(Graph.from_pairs(range(3), [(0, 1), (0, 2)])).tolist()
    [1, 0, 2]
    """
    ranks, left = np.empty(graph.n, dtype=np.int64), np.arange(graph.n)
    tails, heads = graph.edges.T
    while (n := len(left)) > 0:
        degrees = np.bincount(tails, minlength=n) + np.bincount(heads, minlength=n)
        short_degrees = degrees.clip(max=2**16 - 1).astype(np.uint16)  # These sort in linear time.
        deleted = np.argsort(short_degrees, kind="stable")[: n // 4 + 1]
        ranks[left[deleted]] = graph.n - n + np.arange(len(deleted))
        stays = np.ones(n, dtype=bool)
        stays[deleted] = False
        numbers, is_left = np.cumsum(stays, dtype=np.int32) - 1, stays[tails] & stays[heads]
        left, tails, heads = left[stays], numbers[tails[is_left]], numbers[heads[is_left]]
    return ranks


def later_neighbours(graph: Graph, ranks: Ints) -> sp.csr_array:
    """Return the matrix whose row v marks the neighbours of v that have a higher rank."""
    u, v = graph.edges.T
    is_forward = ranks[u] < ranks[v]
    ends = np.where(is_forward, u, v), np.where(is_forward, v, u)
    later = sp.csr_array((np.ones(graph.m, dtype=bool), ends), shape=(graph.n, graph.n))
    later.sort_indices()
    return later
