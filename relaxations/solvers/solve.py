"""`solve`: from a graph and a relaxation's name to a proved result."""

import math
from collections.abc import Mapping
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from relaxations.certify.rounding import sum_up
from relaxations.errors import SolverError, unknown
from relaxations.graphs.graph import Graph
from relaxations.graphs.greedy import minimum_degree_set
from relaxations.graphs.load import GraphLike, as_graph
from relaxations.graphs.reading import Reading, split_reading
from relaxations.models.registry import Relaxation, lookup
from relaxations.solvers.answer import Answer
from relaxations.solvers.direct import DIRECT, solve_direct
from relaxations.solvers.engine import solve_program
from relaxations.solvers.external import checked_solver, external_route
from relaxations.solvers.monitor import Clock
from relaxations.solvers.result import Result
from relaxations.solvers.routes import ROUTES
from relaxations.solvers.settings import Settings
from relaxations.solvers.status import Status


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
    **options: Any,
) -> Result:
    """Solve one relaxation on one graph, and prove bounds on its optimum.

    `solver` is `auto`, one of the built-in methods `bpm`, `ipm` and `newton`, `csdp`, or an
    installed CVXPY solver. Further keywords are `Settings`, options of the relaxation, or those of
    `load`.
    `solver_options` goes to an outside solver as it is. Ctrl-C returns the bracket so far.

    >>> result = solve("cycle:5", "theta")
    >>> result.lower <= 5**0.5 <= result.upper, result.status.value
    (True, 'optimal')
    """
    declared, solver = lookup(relaxation), checked_solver(solver)
    reading, options = split_reading(options, declared.option_names())
    keywords = {"tol": tol, "time_limit": time_limit, "presolve": presolve} | options
    settings, options = split_options(declared, solver, keywords, solver_options or {})
    graph = as_graph(graph, weights, complement, **reading)
    declared.check(graph, options)
    is_direct = declared.is_builtin and declared.name in DIRECT and solver in ROUTES
    if not is_direct:
        import_module("relaxations.solvers.compiled")  # loading CVXPY is no part of the time
    clock = Clock(settings)
    try:
        if graph.n == 0:
            empty: dict[str, Any] = dict.fromkeys(("X", "dual"), np.zeros((0, 0)))
            answer = Answer(Status.OPTIMAL, 0.0, 0.0, 0.0, empty.copy)
        elif is_direct:
            answer = solve_direct(graph, declared.name, ROUTES[solver], clock)
        else:
            answer = _solve_compiled(graph, declared, options, solver, solver_options or {}, clock)
    finally:
        clock.close()
    return _result(graph, declared, options, solver, answer, clock)


def split_options(
    declared: Relaxation,
    solver: str,
    keywords: Mapping[str, Any],
    solver_options: Mapping[str, Any],
) -> tuple[Settings, dict[str, Any]]:
    """Sort keywords into the solver's settings and the model's options."""
    own = declared.option_names()
    for name in keywords.keys() - {*own, *Settings.names()}:
        raise unknown(
            f"setting or option of {declared.name}",
            name,
            [*own, *Settings.names(), *Reading.names()],
        )
    settings = {name: value for name, value in keywords.items() if name not in own}
    if solver in ROUTES:
        settings |= solver_options
    else:
        settings["presolve"] = False
    options = {name: value for name, value in keywords.items() if name in own}
    return Settings.from_keywords(**settings), options


def _solve_compiled(
    graph: Graph,
    declared: Relaxation,
    options: dict[str, Any],
    solver: str,
    solver_options: Mapping[str, Any],
    clock: Clock,
) -> Answer:
    from relaxations.solvers.compiled import compile_relaxation

    caveats: list[str] = []
    for trusts_facts in (True, False):
        compiled = compile_relaxation(graph, declared, options, trusts_facts)
        build_seconds, clock.convert = clock.seconds, compiled.oriented
        if solver == "auto" and not compiled.program.blocks:
            route = external_route("highs", {})
        else:
            route = ROUTES.get(solver) or external_route(solver, solver_options)
        seeks_interior = not declared.is_restricted(options)  # a split leaves none
        outcome = solve_program(compiled.program, route, clock, seeks_interior=seeks_interior)
        if (trace := compiled.contradicting_trace(outcome)) is None:
            break
        caveats.append(f"the declared trace bound was not used, as a solution has {trace:.6g}")
    caveats += compiled.caveats(outcome)
    is_unproved = outcome.status is Status.OPTIMAL and outcome.upper == -outcome.lower == math.inf
    return Answer(
        Status.INACCURATE if is_unproved else outcome.status,
        compiled.value(outcome),
        *compiled.oriented(outcome.lower, outcome.upper),
        partial(dict, compiled.matrices(outcome)),
        [outcome],
        ("facial reduction",) * (declared.reduced is not None),
        build_seconds,
        tuple(caveats),
    )


def _refuse_the_impossible(
    graph: Graph, declared: Relaxation, answer: Answer, alpha_bound: float
) -> None:
    """Raise rather than report a bound that cannot be true."""
    on = f"{declared.name} on {graph.name or 'the graph'}"
    if not answer.lower <= answer.upper:
        raise SolverError(
            f"{on} gave the impossible bracket [{answer.lower:.9g}, {answer.upper:.9g}]"
            + "".join(f"; {caveat}" for caveat in answer.caveats)
        )
    if answer.holds_stable_sets:
        return
    if alpha_bound < (weight := sum_up(graph.weights[minimum_degree_set(graph)].tolist())):
        raise SolverError(
            f"{on} bounds α by {alpha_bound:.9g}, but a stable set weighs {weight:.9g}: the "
            "program cuts off stable sets, or its to_alpha or a declared fact is wrong"
        )


def _result(
    graph: Graph,
    declared: Relaxation,
    options: dict[str, Any],
    solver: str,
    answer: Answer,
    clock: Clock,
) -> Result:
    total = sum_up(graph.weights.tolist())
    least, bound = declared.on_alpha_scale(answer.lower, answer.upper, graph)
    if declared.is_restricted(options):
        least, bound = -math.inf, total
    _refuse_the_impossible(graph, declared, answer, bound)
    steps = dict.fromkeys(method for outcome in answer.outcomes for method in outcome.methods)
    reductions = [*answer.reductions, *["symmetry"] * ("symmetry" in steps)]
    methods = [method for method in steps if method != "symmetry"]
    return Result(
        graph=graph.name,
        relaxation=declared.name,
        solver="+".join(methods) or (solver if answer.outcomes else "presolve"),
        status=answer.status,
        value=float(answer.value),
        lower=float(answer.lower),
        upper=float(answer.upper),
        alpha_bound=float(min(bound, total)),
        alpha_bound_lower=float(min(least, math.nextafter(total, 0))),
        n=graph.n,
        m=graph.m,
        complement=graph.is_complement,
        seconds=clock.seconds,
        build_seconds=answer.build_seconds,
        iterations=clock.iterations,
        primal_residual=answer.worst(lambda outcome: outcome.residuals.primal),
        dual_residual=answer.worst(lambda outcome: outcome.residuals.dual),
        dnn_residual=answer.worst(lambda outcome: outcome.dnn_residual, math.nan),
        reductions=", ".join(reductions),
        history=clock.history,
        _graph=graph,
        _matrices=answer.matrices,
        message="; ".join(answer.caveats),
    )
