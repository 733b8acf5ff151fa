"""The exact subgraph bound: its program, and the choice of the inequalities that stand for it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from relaxations.graphs.graph import Graph
from relaxations.models import subgraph_cuts
from relaxations.models.cuts import Cuts, pair_cuts, triangle_cuts
from relaxations.models.hierarchies import WITH_CUTS
from relaxations.models.lifts import lift_4_6
from relaxations.models.pieces import cp, require_room_for
from relaxations.models.registry import relaxation
from relaxations.support.arrays import Floats
from relaxations.support.checks import check_number

DEFAULT_ORDER, HIGHEST_ORDER, QUICK_VERTICES = 5, 10, 20


def _checked_order(graph: Graph, order: int) -> int:
    check_number("order", order, 2, HIGHEST_ORDER, whole=True)
    return min(order, graph.n)


def _cuts(graph: Graph, lift: Floats, order: int = DEFAULT_ORDER) -> Iterator[Cuts]:
    order = _checked_order(graph, order)
    yield from pair_cuts(lift)
    if order >= 3:
        yield from triangle_cuts(lift)
    yield from subgraph_cuts.beyond_triangles(graph, lift, order)


def _unexamined(graph: Graph, order: int = DEFAULT_ORDER) -> str:
    if subgraph_cuts.is_exhaustive(graph.n, order := _checked_order(graph, order)):
        return ""
    return f"only some of the {math.comb(graph.n, order):,} subgraphs were examined"


@relaxation(
    "exact_subgraph",
    shown_as="exact subgraph",
    misses_cuts=_unexamined,
    yields_name=True,
    source="Adams, Anjos, Rendl and Wiegele (2015)",
    at_most=("triangle",),
    separate=_cuts,
    **WITH_CUTS | {"is_quick": lambda graph: graph.n <= QUICK_VERTICES},
)
def exact_subgraph(graph: Graph, order: int = DEFAULT_ORDER) -> cp.Problem:
    """`lift_4_6`, where on each subgraph X is a convex combination of ssᵀ over its stable sets s.

    Adams, Anjos, Rendl and Wiegele, A hierarchy of subgraph projection-based semidefinite
    relaxations for some NP-hard graph optimization problems, INFOR 53 (2015). Gaar and Rendl, A
    computational study of exact subgraph based SDP bounds, Mathematical Programming 183 (2020).

    Parameters
    ----------
    graph : Graph
        The graph.
    order : int, default 5
        The number of vertices of each subgraph, from 2 to 10.

    Returns
    -------
    cvxpy.Problem
        The program, with every subgraph written out.

    Examples
    --------
    >>> round(rx.solve("paley:17", "exact_subgraph", order=4).value, 4)
    3.6667
    """
    order, n = _checked_order(graph, order), graph.n
    require_room_for(math.comb(n, order) * 2**order, f"exact_subgraph on {n:,} vertices")
    subgraphs = np.array(list(itertools.combinations(range(n), order)))
    owners, members = np.nonzero(subgraph_cuts.stable_subsets(graph, subgraphs))
    shares = cp.Variable(len(owners), nonneg=True, name="shares")
    lift, subsets = lift_4_6(graph), subgraph_cuts.all_subsets(order)[members]
    X_hat, constraints = lift.var_dict["X_hat"], []
    sums = sp.csr_array((np.ones(len(owners)), (owners, np.arange(len(owners)))))
    for a, b in zip(*np.triu_indices(order), strict=True):
        with_both = sp.csr_array(sums * (subsets[:, a] & subsets[:, b]))
        constraints.append(X_hat[subgraphs[:, a], subgraphs[:, b]] == with_both @ shares)
    return cp.Problem(lift.objective, [*lift.constraints, *constraints, sums @ shares == 1])
