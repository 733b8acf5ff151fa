"""When `auto` tries the low-rank method on ϑ or ϑ′, and for how long.

Costs are those of `support/costs.py`. The clock matters only under a time limit.
"""

import math

import numpy as np

from relaxations.bounds.request import Request
from relaxations.bounds.theta.direct import Start, Theta, dense_bytes, require_room
from relaxations.graphs.algorithms.likeness import may_be_symmetric
from relaxations.graphs.graph import Graph
from relaxations.sdp import Context
from relaxations.sdp.methods import low_rank, predictions
from relaxations.support import costs
from relaxations.support.arrays import Ints
from relaxations.support.compiling import has_numba
from relaxations.support.machine import fits_in_memory

SMALLEST_ORDER = 100
"""Below this, every method is over in a moment."""
BOUNDARY_POINT_STEPS, INTERIOR_POINT_STEPS = 70, 12
"""The iterations that the two dense methods typically need."""
DECOMPOSITIONS_UNDER_SYMMETRY = 4
"""With symmetry, a whole dense solve costs only about this many eigendecompositions."""
ADVANTAGE = 2
"""The low-rank method may stall, so it must promise to be this many times faster."""


def theta_problem(
    graph: Graph, request: Request, context: Context, vertices: Ints | None = None
) -> Theta:
    """Return the problem on a graph, or refuse it if no method has room.

    The graph may be a kernel, on these `vertices` of the request's.
    """
    start = _warm_start(graph, request, vertices)
    if not (allowance := 0.0 if start else _low_rank_allowance(graph, request.solver, context)):
        require_room(graph.n)
    return Theta(graph, request.is_prime, start, allowance)


def _warm_start(graph: Graph, request: Request, vertices: Ints | None) -> Start | None:
    """Return a kernel's part of an earlier solution. It rules out symmetry, which gains more."""
    earlier = request.earlier
    if earlier is None or earlier.of_theta is None or request.solver == "low_rank":
        return None
    if 2 * graph.n <= request.graph.n:  # The whole matrices would cost more than they could save.
        return None
    own = np.arange(graph.n) if vertices is None else vertices
    X, Z = (earlier.of_theta[name][np.ix_(own, own)] for name in ("X", "dual"))
    if not np.trace(X) > 0 or may_be_symmetric(graph):
        return None
    # With Z = tI + Y − √w√wᵀ, a component's tI + Y is in proportion to its own value t.
    X, roots = X / np.trace(X), np.sqrt(earlier.weights[own])
    level, whole_level = roots @ X @ roots, Z[0, 0] + roots[0] ** 2
    if not whole_level > 0:
        return None
    gains = np.outer(roots, roots)
    return Start(X, (Z + gains) * (level / whole_level) - gains, level, is_near=True)


def _low_rank_allowance(graph: Graph, solver: str, context: Context) -> float:
    """Return how much the low-rank method may cost before a dense method takes over.

    With 0 it is not tried at all, and with infinity nothing takes over.
    """
    if solver != "auto" or graph.n < SMALLEST_ORDER:
        return math.inf if solver == "low_rank" else 0.0
    n, m, settings = graph.n, graph.m, context.settings
    if settings.variant != "accelerated" or settings.sigma is not None:
        return 0.0  # these ask for the boundary point method
    expected, decomposition = predictions.low_rank_solve(n, m), costs.decomposition_of_order(n)
    dense_cost = min(
        BOUNDARY_POINT_STEPS * decomposition, INTERIOR_POINT_STEPS * predictions.schur_step(n, m)
    )
    if ADVANTAGE * expected > dense_cost:
        return 0.0
    if not fits_in_memory(dense_bytes(n)):
        return math.inf
    if settings.presolve and may_be_symmetric(graph):
        dense_cost = DECOMPOSITIONS_UNDER_SYMMETRY * decomposition
        if ADVANTAGE**2 * expected > dense_cost:  # symmetric graphs are often degenerate
            return 0.0
    wait = low_rank.MINIMISE.seconds_to_start()
    # Loading is paid once for many solves, but a small job should never wait for the compiler.
    if wait > costs.IMPORTING_NUMBA and wait >= min(dense_cost, context.budget.cost_left):
        return 0.0
    if not has_numba():
        return 0.0
    return (
        math.inf
        if dense_cost > context.budget.cost_left
        else max(dense_cost, ADVANTAGE**2 * expected)
    )
