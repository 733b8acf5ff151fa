"""Annealing, which improves a stable set of a large sparse graph."""

import numpy as np

from relaxations.graphs.algorithms.rows import EXAMPLE, as_rows
from relaxations.graphs.graph import Graph
from relaxations.graphs.views import sparse_adjacency
from relaxations.support import costs
from relaxations.support.arrays import Bools, Floats
from relaxations.support.budget import Budget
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


def annealed(graph: Graph, start: Bools, sweeps: int, seed: int, budget: Budget) -> Bools:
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
            if budget.is_over():
                return is_taken
            count = ANNEAL.slice_seconds() / sweep_cost(graph) * graph.n
            stop = min(first + 1 + int(count), graph.n)
            task = rows, is_taken, blocking, first, stop, heat, random
            random, first = int(ANNEAL(*task, budget=budget)), stop
    return is_taken


def sweep_cost(graph: Graph) -> float:
    return costs.LIST_STEP * (graph.n + graph.m / 4)
