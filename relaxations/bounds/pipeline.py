"""`solve`: from a graph and a relaxation's name to a proved result."""

import math
from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from relaxations import sdp
from relaxations.bounds.plans import plan, prepare
from relaxations.bounds.request import Request
from relaxations.bounds.result import Result
from relaxations.bounds.theta.presolved import Presolve
from relaxations.graphs.algorithms.greedy import minimum_degree_set
from relaxations.graphs.load import GraphLike, as_graph
from relaxations.graphs.reading import Reading, split_reading
from relaxations.models.registry import Relaxation, lookup
from relaxations.sdp import Context, Progress, Settings, Solution, Status
from relaxations.sdp.settings import Variant
from relaxations.support.errors import SolverError, unknown
from relaxations.support.exact import sum_up

ALWAYS_SET = ("tol", "time_limit", "presolve")
"""The settings that are parameters of `solve`, and columns of a frame of runs."""
NOTHING = Solution(Status.OPTIMAL, 0.0, 0.0, 0.0, dict.fromkeys(("X", "dual"), np.zeros((0, 0))))
"""The solution on a graph with no vertex."""


def solve(
    graph: GraphLike,
    relaxation: str | Relaxation = "theta",
    solver: str = "auto",
    tol: float = 1e-6,
    time_limit: float | None = None,
    weights: Any = None,
    presolve: bool = True,
    *,
    complement: bool = False,
    solver_options: Mapping[str, Any] | None = None,
    max_iterations: int | None = None,
    variant: Variant | None = None,
    sigma: float | None = None,
    memory: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    callback: Callable[[Progress], object] | None = None,
    **options: Any,
) -> Result:
    """Solve one relaxation on one graph, and prove bounds on its optimum.

    `solver` is `auto`, one of the built-in methods `bpm`, `ipm`, `newton` and `low_rank`, `csdp`,
    or an installed CVXPY solver; `solver_options` goes to an outside one as it is. `Settings`
    explains the keywords from `max_iterations` on, and has their defaults. Further keywords are
    options of the relaxation, or those of `load`. Ctrl-C returns the bracket so far.

    >>> result = solve("cycle:5", "theta")
    >>> result.lower <= 5**0.5 <= result.upper, result.status.value
    (True, 'optimal')
    """
    arguments = dict(locals())
    declared, solver = lookup(relaxation), sdp.checked_solver(solver)
    reading, options = split_reading(options, declared.option_names())
    for name in Settings.names():
        if name in ALWAYS_SET or arguments[name] is not None:
            options[name] = arguments[name]
    settings, options = _split_options(declared, solver, options, solver_options or {})
    request = Request(as_graph(graph, weights, complement, **reading), declared, options, solver)
    declared.check(request.graph, options)

    prepare(request)
    with closing(Context(settings)) as context:
        route = sdp.route_named("auto" if solver == "low_rank" else solver, solver_options or {})
        solve_program = partial(sdp.solve, context=context, route=route)
        chain, problem = plan(request, context)
        solution = (
            sdp.solve_through(chain, problem, context, solve_program)
            if request.graph.n
            else NOTHING
        )
    result = _result(request, solution, context)
    _refuse_the_impossible(request, result, has_met_greedy=Presolve in chain)
    return result


def _split_options(
    declared: Relaxation,
    solver: str,
    keywords: Mapping[str, Any],
    solver_options: Mapping[str, Any],
) -> tuple[Settings, dict[str, Any]]:
    """Sort keywords into the solver's settings and the model's options."""
    own = declared.option_names()
    for name in keywords.keys() - {*own, *Settings.names()}:
        known = [*own, *Settings.names(), *Reading.names()]
        raise unknown(f"setting or option of {declared.name}", name, known)
    # A factory may have an option with the name of one of these, and then both get the value.
    settings = {name: keywords[name] for name in keywords if name not in own or name in ALWAYS_SET}
    settings |= solver_options if solver in sdp.BUILT_IN else {"presolve": False}
    options = {name: value for name, value in keywords.items() if name in own}
    return Settings.from_keywords(**settings), options


def _result(request: Request, solution: Solution, context: Context) -> Result:
    graph, declared, options, solver, _ = request
    total = sum_up(graph.weights.tolist())
    least, bound = declared.on_alpha_scale(solution.lower, solution.upper, graph)
    caveats = solution.caveats
    if declared.is_restricted(options):
        least, bound = -math.inf, total
    elif bound == -least == math.inf and math.isfinite(min(-solution.lower, solution.upper)):
        caveats += ("to_alpha is not monotone across this bracket, so the bound on α is trivial",)
    residuals = solution.residuals
    lost = () if solver in sdp.BUILT_IN else sdp.not_passed_on(solver, context.settings)
    return Result(
        graph=graph.name,
        relaxation=declared.name,
        solver="+".join(solution.methods) or (solver if residuals else "presolve"),
        status=solution.status,
        value=float(solution.value),
        lower=float(solution.lower),
        upper=float(solution.upper),
        alpha_bound=float(min(bound, total)),
        alpha_bound_lower=float(min(least, math.nextafter(total, 0))),
        n=graph.n,
        m=graph.m,
        complement=graph.is_complement,
        seconds=context.budget.seconds,
        build_seconds=solution.build_seconds,
        iterations=context.budget.iterations,
        primal_residual=residuals.primal if residuals else 0.0,
        dual_residual=residuals.dual if residuals else 0.0,
        dnn_residual=float(solution.dnn_residual),
        reductions=", ".join(solution.reductions),
        history=context.history,
        _graph=graph,
        _matrices=solution.point,
        message="; ".join((*caveats, *lost)),
        _cuts=solution.cuts,
        _is_builtin=declared.is_as_built_in,
    )


def _refuse_the_impossible(request: Request, result: Result, has_met_greedy: bool) -> None:
    """Raise rather than report a bound that cannot be true."""
    graph, on = request.graph, f"{result.relaxation} on {result.graph or 'the graph'}"
    if not result.lower <= result.upper:
        bracket = f"[{result.lower:.9g}, {result.upper:.9g}]"
        raise SolverError(
            f"{on} gave the impossible bracket {bracket}; {result.message}".strip("; ")
        )
    weight = 0.0 if has_met_greedy else sum_up(graph.weights[minimum_degree_set(graph)].tolist())
    if result.alpha_bound < weight:
        raise SolverError(
            f"{on} bounds α by {result.alpha_bound:.9g}, but a stable set weighs {weight:.9g}: the "
            "program cuts off stable sets, or its to_alpha or a declared fact is wrong"
        )
