"""`solve`: from a graph and a relaxation's name to a proved result."""

import math
from collections.abc import Callable, Mapping
from contextlib import closing
from typing import Any

import numpy as np

from relaxations import sdp
from relaxations.bounds.follow_ups import kept_for_certificates, problem_on_demand, start_left_by
from relaxations.bounds.moments.solution import MomentSolution
from relaxations.bounds.plans import plan, prepare
from relaxations.bounds.refutation import refuse_if_refuted, set_to_refute
from relaxations.bounds.request import Earlier, Request
from relaxations.bounds.result import Result
from relaxations.bounds.theta.presolved import Presolve
from relaxations.graphs.algorithms.greedy import minimum_degree_set
from relaxations.graphs.graph import Graph
from relaxations.graphs.load import GraphLike, as_graph
from relaxations.graphs.reading import Reading, split_reading
from relaxations.models.registry import Relaxation, lookup
from relaxations.sdp import Context, Progress, Settings, Solution, Status
from relaxations.sdp.settings import Variant
from relaxations.support.budget import TimeLimit
from relaxations.support.errors import OptionError, SolverError, unknown
from relaxations.support.exact import sum_up
from relaxations.support.process_state import with_numpy_defaults

ALWAYS_SET = ("tol", "time_limit", "presolve")
"""The settings that are parameters of `solve`, and columns of a frame of runs."""
NOTHING = Solution(Status.OPTIMAL, 0.0, 0.0, 0.0, dict.fromkeys(("X", "dual"), np.zeros((0, 0))))
"""The solution on a graph with no vertex."""


@with_numpy_defaults
def solve(
    graph: GraphLike,
    relaxation: str | Relaxation = "theta",
    solver: str = "auto",
    tol: float = 1e-6,
    time_limit: TimeLimit = None,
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
    warm_start: Result | None = None,
    **options: Any,
) -> Result:
    """Solve one relaxation on one graph, and prove bounds on its optimum.

    The bounds hold for every solver and tolerance. A time limit or Ctrl-C returns the bracket so
    far.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    relaxation : str or Relaxation, default "theta"
        A name from `registered`, or a declaration.
    solver : str, default "auto"
        `auto`; one of the built-in methods `bpm`, `ipm`, `newton` and `low_rank`; `csdp`; or the
        name of an installed CVXPY solver.
    tol : float, default 1e-6
        The width at which the bracket counts as closed, relative to the optimum. It is from 1e-12
        to 1.
    time_limit : float, optional
        Seconds after which the best result so far is returned. By default there is no limit.
    weights : array_like, dict, str or path, optional
        Vertex weights: one for each vertex in order, a dict by label, the name of a node attribute,
        or a file. By default every vertex weighs 1.
    presolve : bool, default True
        Whether to use graph reductions, symmetry, stable sets and clique covers.
    complement : bool, default False
        Whether to take the complement of the graph.
    solver_options : dict, optional
        Passed to an outside solver as it is. For a built-in one, more `Settings`.
    max_iterations : int, optional
        The most iterations; by default 100,000.
    variant : str, optional
        The form of the boundary point method; by default `accelerated`. It is `accelerated`,
        `plain` or `inner_loop`.
    sigma : float, optional
        A fixed penalty σ for the boundary point method; by default it adapts.
    memory : int, optional
        The steps that Anderson acceleration remembers; by default 25, or fewer on large programs.
    threads : int, optional
        BLAS threads; by default chosen from the size and the idle cores.
    progress : bool, optional
        Whether to show a progress bar on standard error; by default not.
    callback : callable, optional
        Called after each iteration with an entry of `Result.history`. Returning True stops the
        solve.
    warm_start : Result, optional
        An earlier result of this relaxation on the same vertices, as for other weights, to start
        from. It changes the time, and not what is proved.
    **options
        The relaxation's own options, which `help(rx.registered()[name].factory)` lists, and the
        reading options of `load`.

    Returns
    -------
    Result
        The proved bracket `lower` and `upper`, the bound `alpha_bound` on α, and the matrices.

    Raises
    ------
    GraphError
        If the graph or its weights cannot be read.
    OptionError
        If a name is unknown, or a setting is out of range.
    TooLargeError
        If the solve would not fit in memory, or could prove nothing within the time limit.
    SolverError
        If the solver cannot take the program, the result contradicts a declared fact, or a stable
        set is heavier than the bound.

    Examples
    --------
    >>> result = rx.solve("cycle:5", "theta")
    >>> result.lower <= 5**0.5 <= result.upper, result.status.value
    (True, 'optimal')
    """
    arguments = dict(locals())
    declared, solver = lookup(relaxation), sdp.checked_solver(solver)
    reading, options = split_reading(options, declared.option_names())
    for name in Settings.names():
        if name in ALWAYS_SET or arguments[name] is not None:
            options[name] = arguments[name]
    if "warm_start" in declared.option_names() and warm_start is not None:
        options["warm_start"], warm_start = warm_start, None
    settings, options = _split_options(declared, options)
    graph = as_graph(graph, weights, complement, **reading)
    request = Request(graph, declared, options, solver, earlier=_earlier(warm_start, graph))
    declared.check(graph, options)

    prepare(request)
    with closing(sdp.Run(solver, settings, solver_options)) as run:
        context = run.context
        chain, problem = plan(request, context)
        solution = run.through(chain, problem) if graph.n else NOTHING
    result = _result(request, solution, context)
    _refuse_the_impossible(request, solution, result, context, has_met_greedy=Presolve in chain)
    return result


def _earlier(result: Result | None, graph: Graph) -> Earlier | None:
    if result is None:
        return None
    if not isinstance(result, Result):
        raise OptionError(f"warm_start must be a result of solve, not {type(result).__name__}")
    if result.n != graph.n:
        raise OptionError(f"warm_start is on {result.n:,} vertices, and the graph has {graph.n:,}")
    return result._earlier


def _split_options(
    declared: Relaxation, keywords: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Sort keywords into the solver's settings and the model's options."""
    own = declared.option_names()
    for name in keywords.keys() - {*own, *Settings.names()}:
        known = [*own, *Settings.names(), *Reading.names()]
        raise unknown(f"setting or option of {declared.name}", name, known)
    # A factory may have an option with the name of one of these, and then both get the value.
    settings = {name: keywords[name] for name in keywords if name not in own or name in ALWAYS_SET}
    options = {name: value for name, value in keywords.items() if name in own}
    return settings, options


def _result(request: Request, solution: Solution, context: Context) -> Result:
    graph, declared, options, solver, *_ = request
    total = sum_up(graph.weights.tolist())
    least, bound = declared.on_alpha_scale(solution.lower, solution.upper, graph)
    caveats = solution.caveats
    if declared.is_restricted(options):
        least, bound = -math.inf, total
    elif bound == -least == math.inf and math.isfinite(min(-solution.lower, solution.upper)):
        caveats += ("to_alpha is not monotone across this bracket, so the bound on α is trivial",)
    residuals = solution.residuals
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
        message="; ".join(caveats),
        _solved=kept_for_certificates(request, solution, context, (least, min(bound, total))),
        _is_builtin=declared.is_as_built_in,
        _earlier=start_left_by(request, solution),
        _solved_problem=problem_on_demand(request, solution, context),
        _shares=solution.shares if isinstance(solution, MomentSolution) else None,
        _rows=solution.rows if isinstance(solution, MomentSolution) else None,
    )


def _refuse_the_impossible(
    request: Request, solution: Solution, result: Result, context: Context, has_met_greedy: bool
) -> None:
    """Raise rather than report a bound that cannot be true."""
    graph, declared = request.graph, request.relaxation
    on = f"{result.relaxation} on {result.graph or 'the graph'}"
    if not result.lower <= result.upper:
        bracket = f"[{result.lower:.9g}, {result.upper:.9g}]"
        raise SolverError(
            f"{on} gave the impossible bracket {bracket}; {result.message}".strip("; ")
        )
    # A built-in relaxation is one by a theorem, so a greedy set is test enough of the code.
    if not declared.is_as_built_in:
        searched = solution.vertices if isinstance(solution, MomentSolution) else None
        vertices = set_to_refute(graph, result.alpha_bound, context.budget, searched)
    else:
        vertices = [] if has_met_greedy else minimum_degree_set(graph, context.budget.with_grace())
    refuse_if_refuted(graph, declared.name, result.alpha_bound, vertices)
