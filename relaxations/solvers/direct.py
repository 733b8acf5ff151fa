"""The direct route for ϑ, ϑ′ and ι, which needs no CVXPY and O(n²) memory."""

import math
from dataclasses import replace
from functools import cache, partial

import numpy as np

from relaxations.arrays import Bools, Floats
from relaxations.certify.rounding import sum_down, sum_up
from relaxations.graphs.graph import Graph
from relaxations.graphs.presolve import Reduction, reduce_graph
from relaxations.graphs.weights import on_grid, weight_unit
from relaxations.models.direct import iota_program
from relaxations.solvers.answer import Answer
from relaxations.solvers.engine import solve_program
from relaxations.solvers.kernel import KernelSolution, solve_kernel
from relaxations.solvers.machine import require_memory
from relaxations.solvers.monitor import Clock
from relaxations.solvers.postsolve import whole_matrices
from relaxations.solvers.routes import Route
from relaxations.solvers.status import Status

DIRECT = ("theta", "theta_prime", "iota")
BYTES_PER_ENTRY = 280
MOST_KERNELS_SHOWN = 20


def solve_direct(graph: Graph, relaxation: str, route: Route, clock: Clock) -> Answer:
    is_prime = relaxation == "theta_prime"
    if relaxation != "iota" and (clock.settings.presolve or not graph.weights.any()):
        return _solve_reduced(graph, is_prime, route, clock)
    require_room(graph.n)
    if relaxation == "iota":
        program = iota_program(graph.adjacency)
        outcome = solve_program(program, route, clock)
        M, Z = map(program.blocks[0].matrix, (outcome.iterate.x, outcome.iterate.z))
        matrices = {"M": M, "dual": Z}.copy
        return Answer(
            outcome.status, outcome.value, outcome.lower, outcome.upper, matrices, [outcome]
        )
    solution = _solve_scaled(graph.adjacency, graph.weights, is_prime, route, clock)
    bracket = solution.value, solution.lower, solution.upper
    matrices = {"X": solution.X, "dual": solution.Z}.copy
    return Answer(
        _status(*bracket, clock), *bracket, matrices, [solution.outcome] if solution.outcome else []
    )


def _solve_reduced(graph: Graph, is_prime: bool, route: Route, clock: Clock) -> Answer:
    require_memory(graph.n**2 / 7, f"the presolve of {graph.n:,} vertices")
    # On the grid, twins always merge and the weights of sets and covers add up exactly.
    weights, error = on_grid(graph.weights)
    reduction = reduce_graph(replace(graph, vertex_weights=weights) if error else graph)
    kernels = sorted(reduction.kernels(), key=lambda item: len(item[1].vertices))
    require_room(max((len(piece.vertices) for _, piece in kernels), default=0))
    brackets = {k: (float(piece.weights.max()), float(piece.weights.sum())) for k, piece in kernels}
    is_shown = sum(len(piece.vertices) > 1 for _, piece in kernels) <= MOST_KERNELS_SHOWN
    solutions, one, zero = {}, np.ones((1, 1)), np.zeros((1, 1))
    for index, piece in kernels:
        if len(piece.vertices) == 1:
            solutions[index] = KernelSolution(brackets[index][0], *brackets[index], one, zero)
            continue
        clock.convert = (
            cache(partial(_with_kernel, reduction, brackets, index)) if is_shown else _unknown
        )
        solutions[index] = _solve_scaled(
            reduction.adjacency(piece), piece.weights, is_prime, route, clock
        )
        brackets[index] = solutions[index].lower, solutions[index].upper
    lower, upper = _total(reduction, brackets)
    lower, upper = sum_down([lower, -error]), sum_up([upper, error])
    value = reduction.fold({k: each.value for k, each in solutions.items()}, math.fsum, max)[0]
    value = min(max(value, lower), upper)
    return Answer(
        _status(value, lower, upper, clock),
        value,
        lower,
        upper,
        partial(whole_matrices, replace(reduction, graph=graph), solutions),
        [each.outcome for each in solutions.values() if each.outcome],
        ("presolve",) * (len(reduction.pieces) > 1 or bool(reduction.pieces[0].removals)),
        holds_stable_sets=True,
    )


def _solve_scaled(
    adjacency: Bools, weights: Floats, is_prime: bool, route: Route, clock: Clock
) -> KernelSolution:
    unit, convert = weight_unit(weights), clock.convert
    clock.convert = lambda lower, upper: convert(unit * lower, unit * upper)
    found = solve_kernel(adjacency, weights / unit, is_prime, route, clock)
    value, lower, upper = (unit * figure for figure in (found.value, found.lower, found.upper))
    return replace(
        found, value=value, lower=lower, upper=upper, Z=np.multiply(found.Z, unit, out=found.Z)
    )


def _total(reduction: Reduction, brackets: dict[int, tuple[float, float]]) -> tuple[float, float]:
    lower = reduction.fold({k: both[0] for k, both in brackets.items()}, sum_down, max)[0]
    upper = reduction.fold({k: both[1] for k, both in brackets.items()}, sum_up, max)[0]
    return lower, upper


def _with_kernel(
    reduction: Reduction,
    brackets: dict[int, tuple[float, float]],
    index: int,
    lower: float,
    upper: float,
) -> tuple[float, float]:
    return _total(reduction, brackets | {index: (lower, upper)})


def _unknown(lower: float, upper: float) -> tuple[float, float]:
    return -math.inf, math.inf


def _status(value: float, lower: float, upper: float, clock: Clock) -> Status:
    if upper - lower <= clock.settings.tol * value:
        return Status.OPTIMAL
    return clock.limit_reached() or Status.INACCURATE


def require_room(order: int) -> None:
    require_memory(BYTES_PER_ENTRY * order**2, f"a matrix of order {order:,}")
