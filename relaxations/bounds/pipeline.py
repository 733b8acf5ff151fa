"""`solve`: from a graph and a relaxation's name to a proved result."""

import math
from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from relaxations import sdp
from relaxations.bounds.direct import IotaProgram, require_room
from relaxations.bounds.lasserre import Lasserre
from relaxations.bounds.presolved import Presolve
from relaxations.bounds.request import Request
from relaxations.bounds.result import Result
from relaxations.bounds.theta_plan import Chain, FromThetaPrime, theta_plan
from relaxations.graphs.greedy import minimum_degree_set
from relaxations.graphs.load import GraphLike, as_graph
from relaxations.graphs.reading import Reading, split_reading
from relaxations.models.registry import BEYOND, Relaxation, lookup
from relaxations.sdp import Clock, Progress, Settings, Solution, Status
from relaxations.sdp.settings import Variant
from relaxations.support.errors import OptionError, SolverError, unknown
from relaxations.support.exact import sum_up

DIRECT = ("theta", "theta_prime", "iota")
"""The relaxations that the built-in methods take without CVXPY."""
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
    declared, solver = lookup(relaxation), sdp.checked_solver(solver)
    reading, options = split_reading(options, declared.option_names())
    tuning: dict[str, Any] = {
        "max_iterations": max_iterations, "variant": variant, "sigma": sigma, "memory": memory,
        "threads": threads, "progress": progress, "callback": callback,
    }  # fmt: skip
    options |= {name: value for name, value in tuning.items() if value is not None}
    options |= {"tol": tol, "time_limit": time_limit, "presolve": presolve}
    settings, options = _split_options(declared, solver, options, solver_options or {})
    request = Request(as_graph(graph, weights, complement, **reading), declared, options, solver)
    declared.check(request.graph, options)

    if not _is_direct(request):
        import_module("relaxations.bounds.modelled")  # loading CVXPY is no part of the time
    with closing(Clock(settings)) as clock:
        route = sdp.route_named("auto" if solver == "low_rank" else solver, solver_options or {})
        solve_program = partial(sdp.solve, clock=clock, route=route)
        chain, problem = _plan(request, clock)
        solution = (
            sdp.solve_through(chain, problem, clock, solve_program) if request.graph.n else NOTHING
        )
    result = _result(request, solution, clock)
    _refuse_the_impossible(request, result, has_met_greedy=Presolve in chain)
    return result


def _is_direct(request: Request) -> bool:
    _, declared, _, solver, _ = request
    is_direct = declared.is_builtin and declared.name in DIRECT and solver in sdp.BUILT_IN
    if solver == "low_rank" and not (is_direct and declared.name != "iota"):
        raise OptionError(
            f"low_rank takes theta and theta_prime, but not {declared.name}; use auto"
        )
    return is_direct


def _first_steps(request: Request) -> Chain:
    """The relaxations beyond ϑ′ start from it."""
    declared = request.relaxation
    if not declared.is_builtin or declared.name not in BEYOND:
        return []
    if declared.name == "lasserre":
        return [Lasserre]
    return [FromThetaPrime] if request.solver in sdp.BUILT_IN else []


def _plan(request: Request, clock: Clock) -> tuple[Chain, Any]:
    """Return the reductions that lead to programs, and the problem that the first one takes."""
    graph = request.graph
    if not _is_direct(request):
        from relaxations.bounds.modelled import FacialReduction
        from relaxations.sdp.frontend.compiled import TO_PROGRAM

        return [*_first_steps(request), FacialReduction, *TO_PROGRAM], request
    if request.relaxation.name == "iota":
        require_room(graph.n)
        return [IotaProgram], graph.adjacency
    return theta_plan(request, clock)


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


def _result(request: Request, solution: Solution, clock: Clock) -> Result:
    graph, declared, options, solver, _ = request
    total = sum_up(graph.weights.tolist())
    least, bound = declared.on_alpha_scale(solution.lower, solution.upper, graph)
    caveats = solution.caveats
    if declared.is_restricted(options):
        least, bound = -math.inf, total
    elif bound == -least == math.inf and math.isfinite(min(-solution.lower, solution.upper)):
        caveats += ("to_alpha is not monotone across this bracket, so the bound on α is trivial",)
    residuals = solution.residuals
    lost = () if solver in sdp.BUILT_IN else sdp.not_passed_on(solver, clock.settings)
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
        seconds=clock.seconds,
        build_seconds=solution.build_seconds,
        iterations=clock.iterations,
        primal_residual=residuals.primal if residuals else 0.0,
        dual_residual=residuals.dual if residuals else 0.0,
        dnn_residual=float(solution.dnn_residual),
        reductions=", ".join(solution.reductions),
        history=clock.history,
        _graph=graph,
        _matrices=solution.point,
        message="; ".join((*caveats, *lost)),
        _cuts=solution.cuts,
        _is_builtin=declared.is_builtin,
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
