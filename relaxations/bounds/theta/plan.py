"""The steps that solve ϑ or ϑ′, for itself or as the start of a stronger relaxation."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from relaxations import sdp
from relaxations.bounds.request import Request
from relaxations.bounds.theta.choice import theta_problem
from relaxations.bounds.theta.direct import ThetaProgram, WeightScaling
from relaxations.bounds.theta.exact_points import ExactPoints
from relaxations.bounds.theta.factored import Factored
from relaxations.bounds.theta.presolved import Presolve
from relaxations.graphs.graph import Graph
from relaxations.models.maps import theta_to_lift
from relaxations.models.registry import lookup
from relaxations.sdp import Context, Reduction, Solution
from relaxations.support import costs
from relaxations.support.machine import require_memory
from relaxations.support.status import is_closed

Chain = list[type[Reduction[Any]]]
FIRST_TOLERANCE, FIRST_ITERATIONS = 1e-5, 1000


def theta_plan(request: Request, context: Context) -> tuple[Chain, Any]:
    """Return the reductions that lead to programs, and the problem that the first one takes."""
    if context.settings.presolve or not request.graph.weights.any():
        return [Presolve, WeightScaling, ExactPoints, Factored, ThetaProgram], request
    return [WeightScaling, Factored, ThetaProgram], theta_problem(request.graph, request, context)


def theta_prime_as_a_lift(graph: Graph, context: Context) -> Solution:
    """Solve ϑ′ by its quick route, as the first bound on a relaxation that lies under it.

    The point is the lift `X_hat` and its `dual`. The lower side is that of a single vertex.
    """
    job = f"the lift of ϑ′ on {graph.n:,} vertices"
    require_memory(costs.POSTSOLVE_BYTES_PER_ENTRY * graph.n**2, job)
    context.budget.require_time(lift_cost := costs.DECOMPOSITION_PER_ENTRY * graph.n**2, job)
    tol = max(context.settings.tol, FIRST_TOLERANCE)
    iterations = min(FIRST_ITERATIONS, math.ceil(context.budget.max_iterations / 2))
    with (
        context.limited(tol, iterations),
        context.reporting_through(lambda _, up: (-math.inf, up)),
        context.budget.reserving(lift_cost),
    ):
        plan = theta_plan(Request(graph, lookup("theta_prime"), {}), context)
        found = sdp.solve_through(*plan, context, partial(sdp.solve, context=context))
    # With the slack Z = tI + Y − √w√wᵀ of ϑ′, the lift's is [D(Z + √w√wᵀ)D/t, −w; −wᵀ, t].
    w, t = graph.weights[:, None], found.upper
    block = (found.point["dual"] * np.sqrt(w) * np.sqrt(w.T) + w * w.T) / (t or 1.0)
    point = {
        "X_hat": theta_to_lift(found.point["X"], graph.weights),
        "dual": np.block([[block, -w], [-w.T, t]]),
    }
    return replace(found, value=math.nan, lower=float(w.max()), point=point, caveats=())


class FromThetaPrime(Reduction[Request]):
    """Solves ϑ′ first. That caps a stronger relaxation's bound, and starts a lift with cuts."""

    has_a_fallback = True
    _cap = math.inf

    def parts(self) -> Iterator[Request]:
        graph, context = self.problem.graph, self.context
        self._first = theta_prime_as_a_lift(graph, context)
        self._cap, point = self._first.upper, self._first.point
        if context.budget.stop_unless_it_affords(costs.LIFT_PER_ENTRY * (graph.n**2 + graph.m)):
            yield self.problem._replace(start=(point["X_hat"], point["dual"]))

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        return lower, min(upper, self._cap)

    def back(self) -> Solution:
        first = self._first
        if not self.solutions:
            status = self.context.budget.why_stopped() or sdp.Status.INACCURATE
            has_closed = first.status is sdp.Status.OPTIMAL
            when = "when only ϑ′ was solved" if has_closed else "before even ϑ′ was solved"
            return replace(first, status=status, caveats=(f"the limit came {when}",))
        (last,) = self.solutions
        return capped(last, first, context=self.context)


def capped(found: Solution, theta_prime: Solution, context: Context) -> Solution:
    """Take the bound of ϑ′, with its dual, if a solve of a stronger relaxation ended above it."""
    found = replace(found, methods=tuple(dict.fromkeys([*theta_prime.methods, *found.methods])))
    if found.upper <= theta_prime.upper:
        return found
    value = min(found.value, theta_prime.upper)
    # A solve that was optimal on one side alone does not make this bracket narrow.
    status = context.status_of(value, found.lower, theta_prime.upper)
    return replace(
        found,
        status=found.status if is_closed(found.status, found.lower, found.upper) else status,
        value=value,
        upper=theta_prime.upper,
        point=found.point | {"dual": theta_prime.point["dual"]},
        cuts=None,
        multipliers=(),
    )
