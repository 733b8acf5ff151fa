"""Stable sets of a large sparse graph: a greedy one in a few array operations, and annealing."""

from collections.abc import Callable

import numpy as np

from relaxations.graphs.algorithms.rows import EXAMPLE, as_rows
from relaxations.graphs.graph import Graph
from relaxations.graphs.views import sparse_adjacency
from relaxations.support import costs
from relaxations.support.arrays import Bools, Floats, Ints
from relaxations.support.compiling import LazyKernel

FIRST_HEAT, LAST_HEAT = 0.22, 0.06
"""A loss of one vertex's weight is then accepted about once in 100 and in ten million offers."""
ANNEAL = LazyKernel(
    f"{__package__}.sparse_kernels",
    "anneal",
    "the annealing on large graphs",
    compiling_seconds=costs.COMPILING_A_SHORT_LOOP,
    example=lambda _: (EXAMPLE, np.zeros(1, bool), np.zeros(1), 0, 0, 0.1, 1),
)


def quick_set(graph: Graph, x: Floats | None = None) -> Bools:
    """Return a maximal stable set. Each round takes all vertices that beat their neighbours.

    They compete by their weight for each neighbour, or by the solution x of a relaxation.
    """
    is_taken, is_free, (i, j) = np.zeros(graph.n, bool), graph.weights > 0, graph.edges.T
    rng = np.random.default_rng(0)
    while is_free.any():
        i, j = (side[is_free[i] & is_free[j]] for side in (i, j))
        degrees = np.bincount(i, minlength=graph.n) + np.bincount(j, minlength=graph.n)
        priority = graph.weights / (1 + degrees + rng.random(graph.n))
        if x is not None:
            priority = x + 0.01 * priority / priority.max()
        wins = is_free.copy()
        wins[np.where(priority[i] < priority[j], i, j)] = False
        is_taken |= wins
        is_free &= ~wins
        is_free[i[wins[j]]] = is_free[j[wins[i]]] = False
    return is_taken


def quick_matching(graph: Graph) -> Ints:
    """Return a maximal matching. Each round takes the edges that beat all that they touch."""
    edges, found, rng = graph.edges, [graph.edges[:0]], np.random.default_rng(0)
    while len(edges):
        ranks, best = rng.permutation(len(edges)), np.full(graph.n, -1)
        np.maximum.at(best, edges.ravel(), ranks.repeat(2))
        found.append(edges[(best[edges] == ranks[:, None]).all(axis=1)])
        is_used = np.bincount(found[-1].ravel(), minlength=graph.n) > 0
        edges = edges[~is_used[edges].any(axis=1)]
    return np.vstack(found)


def annealed(
    graph: Graph, start: Bools, sweeps: int, seed: int, seconds_left: Callable[[], float]
) -> Bools:
    """Return a stable set after so many sweeps over the vertices. The weights must be positive.

    If time runs out, the set is stable but may be worse than the start.
    """
    A, is_taken = sparse_adjacency(graph), start.copy()
    rows, random = as_rows(A.indptr, A.indices, graph.weights), 1 + seed % (2**31 - 2)
    blocking: Floats = A @ (rows.weights * is_taken)
    for sweep, heat in enumerate([*np.geomspace(FIRST_HEAT, LAST_HEAT, sweeps).tolist(), 0.0, 0.0]):
        if sweep % 100 == 99:  # Adding and subtracting weights lets rounding errors grow.
            blocking = A @ (rows.weights * is_taken)
        first = 0
        while first < graph.n:
            if seconds_left() <= 0:
                return is_taken
            count = ANNEAL.slice_seconds() / sweep_cost(graph) * graph.n
            stop = min(first + 1 + int(count), graph.n)
            task = rows, is_taken, blocking, first, stop, heat, random
            random, first = int(ANNEAL(*task, seconds_left=seconds_left())), stop
    return is_taken


def sweep_cost(graph: Graph) -> float:
    return costs.LIST_STEP * (graph.n + graph.m / 4)
