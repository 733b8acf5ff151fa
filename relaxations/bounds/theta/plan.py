"""The steps that solve ϑ or ϑ′, for itself or as the start of a stronger relaxation."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from relaxations import sdp
from relaxations.bounds.request import MomentStart, Request
from relaxations.bounds.theta.choice import theta_problem
from relaxations.bounds.theta.direct import Theta, ThetaProgram, WeightScaling
from relaxations.bounds.theta.exact_points import ExactPoints
from relaxations.bounds.theta.factored import Factored
from relaxations.bounds.theta.presolved import Presolve
from relaxations.graphs.graph import Graph
from relaxations.models.maps import theta_to_lift
from relaxations.models.registry import lookup
from relaxations.sdp import Context, Reduction
from relaxations.support import costs
from relaxations.support.machine import require_memory

Chain = list[type[Reduction[Any]]]
FIRST_ITERATIONS = 1000


def theta_plan(request: Request, context: Context) -> tuple[Chain, Any]:
    """Return the reductions that lead to programs, and the problem that the first one takes."""
    if context.settings.presolve or not request.graph.weights.any():
        return [Presolve, WeightScaling, ExactPoints, Factored, ThetaProgram], request
    return [WeightScaling, Factored, ThetaProgram], theta_problem(request.graph, request, context)


def theta_as_a_lift(
    graph: Graph, relaxation: str, context: Context, is_central: bool = False
) -> MomentStart:
    """Solve ϑ or ϑ′ by its quick route, as the first bound on a relaxation that lies under it.

    Presolve and the low-rank method end at a corner of the optimal face. A central solution comes
    from the boundary point method alone, and tells more about all the optima.
    """
    job = f"the lift of {relaxation} on {graph.n:,} vertices"
    require_memory(costs.POSTSOLVE_BYTES_PER_ENTRY * graph.n**2, job)
    context.budget.require_time(lift_cost := costs.DECOMPOSITION_PER_ENTRY * graph.n**2, job)
    iterations = min(FIRST_ITERATIONS, math.ceil(context.budget.max_iterations / 2))
    with (
        context.limited(context.settings.tol, iterations),
        context.reporting_through(lambda _, up: (-math.inf, up)),
        context.budget.reserving(lift_cost),
    ):
        request, route = Request(graph, lookup(relaxation), {}), "bpm" if is_central else "auto"
        solve = partial(sdp.solve, context=context, route=sdp.ROUTES[route])
        if is_central and graph.weights.any():
            chain, problem = Chain([WeightScaling, ThetaProgram]), Theta(graph, request.is_prime)
        else:
            chain, problem = theta_plan(request, context)
        found = sdp.solve_through(chain, problem, context, solve)
    # With the slack Z = tI + Y − √w√wᵀ of ϑ′, the lift's is [D(Z + √w√wᵀ)D/t, −w; −wᵀ, t].
    w, t = graph.weights[:, None], found.upper
    block = (found.point["dual"] * np.sqrt(w) * np.sqrt(w.T) + w * w.T) / (t or 1.0)
    lift, dual = theta_to_lift(found.point["X"], graph.weights), np.block([[block, -w], [-w.T, t]])
    point = np.arange(graph.n + 1)[:, None], lift, dual
    return MomentStart(
        *point, replace(found, value=math.nan, lower=-math.inf, point=point, caveats=())
    )
