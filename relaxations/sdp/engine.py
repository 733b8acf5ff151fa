"""Solves one program in standard form: reduce by symmetry, iterate, and prove on the original."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from relaxations.sdp.context import Context
from relaxations.sdp.methods import predictions
from relaxations.sdp.methods.boundary_point import BoundaryPoint
from relaxations.sdp.methods.judge import ProgramJudge, ProgramMonitor
from relaxations.sdp.methods.routes import Route, auto
from relaxations.sdp.methods.scaling import Step
from relaxations.sdp.monitor import Monitor
from relaxations.sdp.program.program import Iterate, Program
from relaxations.sdp.proof.bracket import Bracket
from relaxations.sdp.proof.reduction import Proof
from relaxations.sdp.proof.residuals import doubly_nonnegative_residual
from relaxations.sdp.reduction import Job, solve_through
from relaxations.sdp.reductions.symmetry.reduction import Symmetry
from relaxations.sdp.settings import Settings
from relaxations.sdp.solution import Solution
from relaxations.support.machine import blas_threads
from relaxations.support.status import NO_OPTIMUM, Status


def solve(job: Job, context: Context, route: Route = auto) -> Solution:
    """Return proved bounds on a program, with the best `Iterate` as the point."""
    with (
        blas_threads(job.program.order, context.settings.threads),
        context.budget.reserving(predictions.proof(job.program)),
    ):
        iterate = partial(
            _iterate, context=context, route=auto if job.is_for_multipliers else route
        )
        return solve_through([Proof, Symmetry], job, context, iterate)


def iterates(program: Program, settings: Settings, start: Iterate | None) -> Iterator[Step]:
    """Yield the boundary point method's steps without end, for a caller that judges them itself."""
    return BoundaryPoint(program, settings, start).steps()


def _iterate(job: Job, context: Context, route: Route) -> Solution:
    """Run a route. The point is a `Candidate`, and only an assist's bounds are proved as yet."""
    program = job.program
    bracket = Bracket(program, job.needs_proof)
    bracket.accept(job.attained, math.inf)
    monitor = Monitor(ProgramJudge(bracket, context, job), context)
    with context.budget.catching_ctrl_c(), context.budget.reserving(predictions.judgement(program)):
        route(monitor, job.start)
        if monitor.status not in (Status.OPTIMAL, *NO_OPTIMUM):
            monitor.judge.seek_interior(math.inf)
        if monitor.status in (None, Status.INACCURATE):
            monitor.status = monitor.judge.rays.at_the_end() or monitor.status
    if context.budget.saw_ctrl_c and monitor.last_step is not None:
        bracket.update(monitor.last_step.iterate())
    if bracket.last is None:
        interior = np.nan_to_num(bracket.primal_repair.interior, posinf=0.0, neginf=0.0)
        bracket.update(Iterate(interior, np.zeros(len(program.b)), np.zeros_like(interior)))
    assert bracket.last is not None
    status = monitor.status or context.budget.why_stopped() or Status.INACCURATE
    if status in NO_OPTIMUM:
        return _without_optimum(status, monitor)
    return Solution(
        status,
        bracket.value,
        bracket.lower if bracket.best_primal is None else -math.inf,
        bracket.upper if bracket.best_dual is None else math.inf,
        bracket.candidate(),
        bracket.residuals,
        doubly_nonnegative_residual(program, bracket.last),
        tuple(monitor.judge.methods),
        last=bracket.last,
    )


def _without_optimum(status: Status, monitor: ProgramMonitor) -> Solution:
    """Return the rays as the point."""
    return Solution(
        status,
        -math.inf if status is Status.INFEASIBLE else math.inf,
        -math.inf,
        math.inf,
        monitor.judge.rays.candidate(),
        monitor.judge.bracket.residuals,
        methods=tuple(monitor.judge.methods),
    )
