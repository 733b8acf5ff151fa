"""Solves one program in standard form: reduce by symmetry, iterate, prove."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relaxations.arrays import Floats
from relaxations.certify.bracket import Bracket
from relaxations.certify.dual import DualPoint, DualRepair
from relaxations.certify.primal import PrimalRepair
from relaxations.certify.residuals import Residuals, doubly_nonnegative_residual
from relaxations.models.program import Iterate, Program
from relaxations.solvers.interior import with_interior
from relaxations.solvers.machine import blas_threads
from relaxations.solvers.monitor import Clock, Monitor
from relaxations.solvers.routes import Route
from relaxations.solvers.status import Status
from relaxations.solvers.symmetry import Symmetry, find_symmetry

SMALLEST_ORDER_FOR_SYMMETRY = 24


@dataclass(frozen=True)
class Outcome:
    """The end of a solve, with bounds proved for the program as it was given."""

    status: Status
    value: float
    lower: float
    upper: float
    iterate: Iterate
    """The best points of the two sides, repaired where that was possible."""
    residuals: Residuals
    dnn_residual: float
    methods: list[str]


def solve_program(
    program: Program,
    route: Route,
    clock: Clock,
    start: Iterate | None = None,
    assist: Callable[[Bracket], None] | None = None,
    seeks_interior: bool = False,
) -> Outcome:
    """Run a route on a program.

    `assist` may narrow the bracket at each judgement with bounds that it has proved itself; it
    then clears the best point of that side.
    """
    order = max((block.order for block in program.blocks), default=0)
    with blas_threads(order, clock.settings.threads):
        symmetry = None
        if clock.settings.presolve and start is None and order >= SMALLEST_ORDER_FOR_SYMMETRY:
            symmetry = find_symmetry(program, clock.is_over)
        reduced = symmetry.program if symmetry else program
        if seeks_interior and (found := _interior(reduced, clock)) is not reduced.interior:
            reduced = replace(reduced, interior=found)
            program = replace(program, interior=symmetry.expand(found) if symmetry else found)
        monitor = Monitor(Bracket(reduced), clock, assist)
        _iterate(monitor, route, start)
        return _proved(program, monitor, symmetry)


def _interior(program: Program, clock: Clock) -> Any:
    try:
        return with_interior(program, clock.is_over).interior
    except KeyboardInterrupt:
        clock.is_interrupted = clock.saw_ctrl_c = True
        return program.interior


def _iterate(monitor: Monitor, route: Route, start: Iterate | None) -> None:
    bracket = monitor.bracket
    try:
        route(monitor, start)
    except KeyboardInterrupt:
        monitor.clock.is_interrupted = monitor.clock.saw_ctrl_c = True
        if monitor.last_step is not None:
            bracket.update(monitor.last_step.iterate())
    if bracket.last is None:
        interior, rows = bracket.primal_repair.interior, len(bracket.program.b)
        bracket.update(Iterate(interior, np.zeros(rows), np.zeros_like(interior)))


def _proved(program: Program, monitor: Monitor, symmetry: Symmetry | None) -> Outcome:
    bracket = monitor.bracket
    assert bracket.last is not None
    x: Floats = bracket.last.x if bracket.best_primal is None else bracket.best_primal
    dual = bracket.best_dual or DualPoint(bracket.last.y, bracket.last.z, math.inf, [])
    primal_repair, dual_repair = bracket.primal_repair, bracket.dual_repair
    if symmetry is not None:
        x = symmetry.expand(x)
        dual = dual._replace(y=symmetry.expand_multipliers(dual.y), z=symmetry.expand(dual.z))
        primal_repair, dual_repair = PrimalRepair(program), DualRepair(program)
    lower = bracket.lower if bracket.best_primal is None else primal_repair.prove(x)
    upper = bracket.upper if bracket.best_dual is None else dual_repair.prove(dual)

    if lower == -math.inf:  # the repair did not hold up, so it may have done more harm than good
        x = symmetry.expand(bracket.last.x) if symmetry else bracket.last.x

    status = monitor.status or monitor.clock.limit_reached() or Status.INACCURATE
    value = min(max(bracket.value, lower), upper)
    if status is Status.INFEASIBLE:
        value = -math.inf
    elif status is Status.UNBOUNDED:
        value = math.inf
    elif bracket.error(lower, upper) <= monitor.clock.settings.tol:
        status = Status.OPTIMAL
    elif status is Status.OPTIMAL:
        status = Status.INACCURATE
    return Outcome(
        status,
        value,
        lower,
        upper,
        Iterate(x, dual.y, dual.z),
        bracket.residuals,
        doubly_nonnegative_residual(bracket.program, bracket.last),
        ["symmetry"] * (symmetry is not None) + monitor.methods,
    )
