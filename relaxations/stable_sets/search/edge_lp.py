"""The reduction of Nemhauser and Trotter: some best set agrees with the edge LP where it is 0 or 1.

The LP is a minimum cut in the double cover, which has a left and a right copy of each vertex.
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp
from scipy.sparse import csgraph

from relaxations.graphs.algorithms.lists import HIGHEST_DEGREE
from relaxations.graphs.graph import Graph
from relaxations.support import costs
from relaxations.support.arrays import Ints
from relaxations.support.budget import Budget

CAPACITY_BITS = 29
"""SciPy counts flow in 32 bits, so larger weights go through in phases, high bits first."""


def edge_lp_cost(graph: Graph) -> float:
    """Dinic's method passes over all arcs about as often as the square root of the vertices."""
    return costs.LIST_STEP * 4 * (graph.n + graph.m) * graph.n**0.5


def may_be_partly_integral(graph: Graph) -> bool:
    """The LP may fix a vertex if the graph is sparse, or if its first vertex is in no triangle."""
    if 2 * graph.m <= HIGHEST_DEGREE * graph.n:
        return graph.m > 0
    return graph.is_stable(graph.edges[graph.edges[:, 0] == 0, 1])


def crown(edges: Ints, weights: Sequence[int], budget: Budget) -> list[list[int]]:
    """Prove that some best set avoids the vertices at 0 in the LP. That solves a bipartite graph.

    Each entry is a vertex that stays, a neighbour that goes, and the flow between them.
    No vertex sends more than its weight, and each one that goes receives its own.
    """
    n = len(weights)
    left, right = np.concatenate([edges, edges[:, ::-1]]).T
    source, sink, everyone = 2 * n, 2 * n + 1, np.arange(n)
    tails = np.concatenate([np.full(n, source), n + everyone, left])
    heads = np.concatenate([everyone, np.full(n, sink), n + right])
    capacities = np.array([*weights, *weights, *[2 * max(weights)] * len(left)], dtype=object)
    if (solved := _maximum_flow(tails, heads, capacities, source, sink, budget)) is None:
        return []
    residual, flows = solved[0], solved[1][2 * n :]
    is_reached = np.zeros(2 * n + 2, dtype=bool)
    is_reached[csgraph.breadth_first_order(residual, source, return_predecessors=False)] = True
    doubled = 1 + is_reached[:n].astype(int) - is_reached[n : 2 * n]
    # In a bipartite part that is all at ½, either side weighs as much as the LP allows.
    is_half = (doubled[left] == 1) & (doubled[right] == 1)
    cover = sp.coo_array((is_half[is_half], (left[is_half], n + right[is_half])), (2 * n, 2 * n))
    part = csgraph.connected_components(cover, directed=False)[1]
    goes = (doubled == 0) | ((doubled == 1) & (part[:n] > part[n:]))
    used = goes[right] & (flows > 0)
    payments = zip(left[used].tolist(), right[used].tolist(), flows[used].tolist(), strict=True)
    return list(map(list, payments))


def _maximum_flow(
    tails: Ints,
    heads: Ints,
    capacities: np.ndarray,
    source: int,
    sink: int,
    budget: Budget,
) -> tuple[sp.csr_array, np.ndarray] | None:
    """Return the arcs that still have room, and each arc's flow; or None if time runs out."""
    arcs = np.concatenate([tails, heads]), np.concatenate([heads, tails])
    room = np.concatenate([capacities, 0 * capacities])
    most_left = max(capacities)
    while not budget.is_over():
        shift = max(most_left.bit_length() - CAPACITY_BITS, 0)
        rounded = np.minimum(room >> shift, 2**CAPACITY_BITS).astype(np.int32)
        network = sp.csr_array((rounded, arcs), shape=(sink + 1, sink + 1))
        network.eliminate_zeros()
        flow = csgraph.maximum_flow(network, source, sink)
        if shift == 0 and flow.flow_value == 0:
            return network, room[len(tails) :]
        room -= flow.flow[arcs].astype(object) << shift
        if flow.flow_value < 2**CAPACITY_BITS:  # no arc was held back by the cap
            most_left = min(most_left, len(room) << shift) if shift else 0
    return None
