"""The steps that solve ϑ or ϑ′, for itself or as the start of a stronger relaxation."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from relaxations import sdp
from relaxations.bounds.choice import theta_problem
from relaxations.bounds.direct import ThetaProgram, WeightScaling, closing_status
from relaxations.bounds.exact_points import ExactPoints
from relaxations.bounds.factored import Factored
from relaxations.bounds.presolved import Presolve
from relaxations.bounds.request import Request
from relaxations.graphs.graph import Graph
from relaxations.models.maps import theta_to_lift
from relaxations.models.registry import lookup
from relaxations.sdp import Clock, Reduction, Solution

Chain = list[type[Reduction[Any]]]
SECONDS_PER_ENTRY = 5e-6
"""A little more than compiling the lift and one iteration take."""
FIRST_TOLERANCE, FIRST_ITERATIONS = 1e-5, 1000


def theta_plan(request: Request, clock: Clock) -> tuple[Chain, Any]:
    """Return the reductions that lead to programs, and the problem that the first one takes."""
    if clock.settings.presolve or not request.graph.weights.any():
        return [Presolve, WeightScaling, ExactPoints, Factored, ThetaProgram], request
    return [WeightScaling, Factored, ThetaProgram], theta_problem(request.graph, request, clock)


def theta_prime_as_a_lift(graph: Graph, clock: Clock) -> Solution:
    """Solve ϑ′ by its quick route, as the first bound on a relaxation that lies under it.

    The point is the lift `X_hat` and its `dual`. The lower side is that of a single vertex.
    """
    tol = max(clock.settings.tol, FIRST_TOLERANCE)
    iterations = min(FIRST_ITERATIONS, math.ceil(clock.settings.max_iterations / 2))
    with clock.limited(tol, iterations), clock.reporting_through(lambda _, up: (-math.inf, up)):
        plan = theta_plan(Request(graph, lookup("theta_prime"), {}), clock)
        found = sdp.solve_through(*plan, clock, partial(sdp.solve, clock=clock))
    # With the slack Z = tI + Y − √w√wᵀ of ϑ′, the lift's is [D(Z + √w√wᵀ)D/t, −w; −wᵀ, t].
    w, t = graph.weights[:, None], found.upper
    block = (found.point["dual"] * np.sqrt(w) * np.sqrt(w.T) + w * w.T) / (t or 1.0)
    point = {
        "X_hat": theta_to_lift(found.point["X"], graph.weights),
        "dual": np.block([[block, -w], [-w.T, t]]),
    }
    return replace(found, value=math.nan, lower=float(w.max()), point=point, caveats=())


class FromThetaPrime(Reduction[Request]):
    """Solves ϑ′ first. That starts a lift with cuts, and caps its bound."""

    _cap = math.inf

    def parts(self) -> Iterator[Request]:
        graph, clock = self.problem.graph, self.clock
        self._first = theta_prime_as_a_lift(graph, clock)
        self._cap, point = self._first.upper, self._first.point
        if clock.stop_unless_it_affords(SECONDS_PER_ENTRY * (graph.n**2 + graph.m)):
            yield self.problem._replace(start=(point["X_hat"], point["dual"]))

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        return lower, min(upper, self._cap)

    def back(self) -> Solution:
        first = self._first
        if not self.solutions:
            status = self.clock.limit_reached() or sdp.Status.INACCURATE
            return replace(first, status=status, caveats=("the limit came before any cut",))
        (last,) = self.solutions
        last = replace(last, methods=tuple(dict.fromkeys([*first.methods, *last.methods])))
        if last.upper <= first.upper:
            return last
        value = min(last.value, first.upper)
        status = closing_status(value, last.lower, first.upper, self.clock)
        return replace(
            last,
            status=last.status if last.status is sdp.Status.OPTIMAL else status,
            value=value,
            upper=first.upper,
            point=last.point | {"dual": first.point["dual"]},
            cuts=None,
        )
