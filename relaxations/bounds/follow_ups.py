"""What a result of `solve` keeps for later: a start, its problem, and a certificate's data."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from relaxations.bounds.certifying.evidence import Solved, evidence_of
from relaxations.bounds.moments.solution import MomentSolution
from relaxations.bounds.plans import needs_cvxpy
from relaxations.bounds.request import Earlier, Request
from relaxations.sdp import Context, Solution, Status


def start_left_by(request: Request, solution: Solution) -> Earlier:
    """The low-rank method takes no start, and its matrices may be too large to form."""
    is_theta = request.relaxation.known_structure.is_theta
    is_direct = is_theta and not needs_cvxpy(request.relaxation, request.solver)
    is_dense = bool(solution.methods) and "low_rank" not in solution.methods
    of_theta = solution.point if is_direct and is_dense else None
    vertices = solution.vertices if isinstance(solution, MomentSolution) else None
    return Earlier(solution.warm_start, of_theta, request.graph.weights, vertices)


def kept_for_certificates(
    request: Request, solution: Solution, context: Context, alpha_bracket: tuple[float, float]
) -> Solved:
    graph, declared, options, *_ = request
    moments = solution if isinstance(solution, MomentSolution) else None
    is_direct = not needs_cvxpy(declared, request.solver)
    return Solved(
        graph,
        declared.name,
        evidence_of(solution, context, declared.has_cuts(options)),
        alpha_bracket,
        None if moments is None else moments.meaning,
        None if moments is None else moments.of_theta,
        declared.is_as_built_in,
        declared.is_restricted(options),
        (solution.lower, solution.upper, context.settings.tol) if is_direct else None,
    )


def problem_on_demand(request: Request, solution: Solution, context: Context) -> Callable[[], Any]:
    """Return a function that gives the solved problem, with multipliers if it can have any."""
    request = request._replace(earlier=None)  # A sweep must not keep all its results alive.
    declared, problem = request.relaxation, solution.problem
    has_cuts = declared.has_cuts(request.options)
    can_be_written_out = (
        not has_cuts or declared.core is not None or declared.separate_if is not None
    )
    lacks_multipliers = solution.status is Status.OPTIMAL and (solution.duals is None or has_cuts)
    if problem is not None and not (lacks_multipliers and can_be_written_out):
        return lambda: problem
    limits = context.settings.tol, context.budget.time_limit
    return partial(_solved_again, request, None if has_cuts else problem, *limits)


def _solved_again(request: Request, problem: Any, tol: float, seconds: float) -> Any:
    from relaxations.bounds.proving import prove
    from relaxations.models.model import build

    if problem is None:
        problem = build(request.graph, request.relaxation, **request.options).problem
    solver = "auto" if request.solver == "low_rank" else request.solver
    prove(problem, solver, tol=tol, time_limit=seconds if seconds < math.inf else None)
    return problem
