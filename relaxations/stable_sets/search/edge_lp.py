"""The reduction of Nemhauser and Trotter: some best set agrees with the edge LP where it is 0 or 1.

The LP is a minimum cut in the double cover, which has a left and a right copy of each vertex.
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp
from scipy.sparse import csgraph

from relaxations.graphs.graph import Graph
from relaxations.support import costs
from relaxations.support.arrays import Bools, Ints
from relaxations.support.budget import Budget

CAPACITY_BITS = 29
"""SciPy counts flow in 32 bits, so larger weights go through in phases, high bits first."""


def edge_lp_cost(graph: Graph) -> float:
    """Dinic's method passes over all arcs about as often as the square root of the vertices."""
    return costs.LIST_STEP * 4 * (graph.n + graph.m) * graph.n**0.5


def worth_keeping(edges: Ints, weights: Sequence[int], budget: Budget) -> Bools:
    """Return which vertices are not 0 in the LP. Of a bipartite graph that leaves a best set."""
    n = len(weights)
    left, right = np.concatenate([edges, edges[:, ::-1]]).T
    source, sink, everyone = 2 * n, 2 * n + 1, np.arange(n)
    tails = np.concatenate([np.full(n, source), n + everyone, left])
    heads = np.concatenate([everyone, np.full(n, sink), n + right])
    capacities = np.array([*weights, *weights, *[2 * max(weights)] * len(left)], dtype=object)
    residual = _residual_network(tails, heads, capacities, source, sink, budget)
    if residual is None:
        return np.ones(n, dtype=bool)
    is_reached = np.zeros(2 * n + 2, dtype=bool)
    is_reached[csgraph.breadth_first_order(residual, source, return_predecessors=False)] = True
    doubled = 1 + is_reached[:n].astype(int) - is_reached[n : 2 * n]
    # In a bipartite part that is all at ½, either side weighs as much as the LP allows.
    is_half = (doubled[left] == 1) & (doubled[right] == 1)
    cover = sp.coo_array((is_half[is_half], (left[is_half], n + right[is_half])), (2 * n, 2 * n))
    part = csgraph.connected_components(cover, directed=False)[1]
    return (doubled == 2) | ((doubled == 1) & (part[:n] <= part[n:]))


def _residual_network(
    tails: Ints,
    heads: Ints,
    capacities: np.ndarray,
    source: int,
    sink: int,
    budget: Budget,
) -> sp.csr_array | None:
    """Return the arcs that a maximum flow leaves room on, or None if time runs out."""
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
            return network
        room -= flow.flow[arcs].astype(object) << shift
        if flow.flow_value < 2**CAPACITY_BITS:  # no arc was held back by the cap
            most_left = min(most_left, len(room) << shift) if shift else 0
    return None
