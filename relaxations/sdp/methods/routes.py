"""The built-in routes: which method runs, and when another takes over."""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from relaxations.sdp.methods import predictions
from relaxations.sdp.methods.boundary_point import BoundaryPoint
from relaxations.sdp.methods.factor.choice import factor_allowance
from relaxations.sdp.methods.factor.interior import interior_guesses
from relaxations.sdp.methods.factor.method import FactorMethod
from relaxations.sdp.methods.factor.rows import why_unfit
from relaxations.sdp.methods.interior_point import NEARLY_SOLVED, InteriorPoint
from relaxations.sdp.methods.judge import (
    FIRST_JUDGEMENT,
    ProgramJudge,
    ProgramMonitor,
)
from relaxations.sdp.methods.means import Ties
from relaxations.sdp.methods.newton import SemismoothNewton
from relaxations.sdp.methods.parts import Parts
from relaxations.sdp.methods.scaling import Step
from relaxations.sdp.program.program import Iterate
from relaxations.support import costs
from relaxations.support.errors import SolverError
from relaxations.support.machine import fits_in_memory, require_memory

Route = Callable[[ProgramMonitor, Iterate | None], None]

WARM_UP = FIRST_JUDGEMENT + 10
"""Boundary point iterations before any other method, whose work their iterate shortens."""
SMALLEST_ORDER_TO_SKIP_WARM_UP = 80
STEPS_WITHOUT_INTERIOR, STEPS_WITHOUT_TRACES = 200, 500
"""About so many boundary point steps close a bracket, if an interior point has yet to be found, or
if the dual slack must be definite as the traces have no bounds."""
STEPS_FROM_NEARBY = 150
"""From the solution of a nearby program, the boundary point method needs half this many steps,
and the interior point method half of its usual ones."""
INTERIOR_POINT_ITERATIONS = 8
"""The iterations that the interior point method usually needs from such a start."""
WAITING_SHARE, WAITING_SHARE_IF_NARROWING = 1 / 25, 1 / 10
"""Early rates of convergence mislead. So `auto` changes to the interior point method only after the
boundary point method has used this share of what that would cost: the larger share if the bracket
is narrowing quickly."""
QUICK_NARROWING = 4
"""A bracket narrows quickly if the latest half of the steps divided its width by this."""
ROUGH_RESIDUAL, ROUGH_ITERATIONS = 1e-4, 200
"""Newton converges fast only from nearby. It starts at this residual, or after so many steps."""
PROGRESS = 0.7
"""A spell of steps makes progress if it leaves less than this share of the error."""
USEFUL_RESIDUAL = 1e-2
"""A low-rank iterate with a smaller residual is a useful start for another method."""
OVERTIME = 3
"""If only a thin interior keeps the bracket open, a dense method would need longer too. So the
low-rank method then gets this multiple of its allowance."""
NEWTON_FROM = 1000
"""Newton gets a trial once the boundary point method has used so many iterations."""


def boundary_point(monitor: ProgramMonitor, start: Iterate | None) -> None:
    """The boundary point method alone."""
    monitor.run(_boundary_point_steps(monitor, start))


def interior_point(monitor: ProgramMonitor, start: Iterate | None) -> None:
    """The interior point method alone."""
    program = monitor.judge.program
    _require_room(predictions.interior_point_rows(program))
    monitor.context.budget.require_time(
        predictions.interior_point_step(program), "the interior point method"
    )
    method = InteriorPoint(program)
    _require_room(len(method.y))
    _finish(monitor, method)


def _require_room(rows: int) -> None:
    job = f"the interior point method with {rows:,} constraints"
    require_memory(costs.SCHUR_BYTES_PER_ENTRY * rows**2, job)


def newton(monitor: ProgramMonitor, start: Iterate | None) -> None:
    """Semismooth Newton–CG, from a rough boundary point iterate."""
    steps = _boundary_point_steps(monitor, start)
    rough = itertools.takewhile(
        lambda step: step.residual > ROUGH_RESIDUAL, itertools.islice(steps, ROUGH_ITERATIONS)
    )
    if not monitor.run(itertools.chain([next(steps)], rough)):
        require_memory(
            costs.NEWTON_BYTES_PER_VARIABLE * len(monitor.judge.program.c), "the Newton method"
        )
        monitor.run(_newton_from(monitor.last_step, monitor).steps())


def low_rank(monitor: ProgramMonitor, start: Iterate | None) -> None:
    """The low-rank method alone. It takes no start."""
    if (cause := why_unfit(monitor.judge.program)) is not None:
        raise SolverError(f"low_rank cannot take this program, as {cause}; use auto")
    _low_rank_trial(monitor, math.inf)


def _low_rank_trial(monitor: ProgramMonitor, allowance: float) -> bool:
    """Run the method until it stalls or has cost so much. Return whether the solve is over."""
    program = monitor.judge.program
    diagonal = monitor.judge.bracket.primal_repair.interior[program.diagonals]
    diagonal = np.where(np.isfinite(diagonal) & (diagonal > 0), diagonal, 1.0)
    budget = monitor.context.budget
    method = FactorMethod(program, diagonal, budget)

    def is_affordable(step: Step) -> bool:
        is_nearly_solved = step.residual <= monitor.context.settings.tol
        allowed = allowance * (OVERTIME if is_nearly_solved else 1)
        return predictions.factor_steps(method.inner_steps, method.products) <= allowed

    with np.errstate(all="ignore"):
        monitor.judge.try_interiors(interior_guesses(program, diagonal, budget))
        return monitor.run(itertools.takewhile(is_affordable, method.steps()))


def auto(monitor: ProgramMonitor, start: Iterate | None) -> None:
    """The low-rank method if that promises to be much quicker, and then the dense ones."""
    judge = monitor.judge
    if judge.may_factor and judge.bracket.dual_repair.are_traces_bounded:
        allowance = factor_allowance(judge.program, monitor.context)
        if allowance and _low_rank_trial(monitor, allowance):
            return
        if monitor.last_step is not None and monitor.last_step.residual < USEFUL_RESIDUAL:
            start = monitor.last_step.iterate()
    _dense(monitor, start)


def _dense(monitor: ProgramMonitor, start: Iterate | None) -> None:
    """The boundary point method, until its measured rate favours a second-order finish."""
    program, budget = monitor.judge.program, monitor.context.budget
    ipm_cost = INTERIOR_POINT_ITERATIONS * predictions.interior_point_step(program)
    if ipm_cost > budget.cost_left:
        ipm_cost = math.inf  # Cut short it proves little, and one step may overrun the limit.
    ipm_steps = ipm_cost / predictions.boundary_point_step(program)
    is_cheap = start is None and ipm_steps < _steps_to_expect(monitor.judge)
    if is_cheap or (monitor.judge.suits_interior_point and ipm_cost < math.inf):
        if _finish_as_predicted(monitor, None):
            return
        ipm_steps = math.inf
    steps, residuals, next_trial = _boundary_point_steps(monitor, start), [], NEWTON_FROM
    errors: list[float] = []
    while not monitor.observe(step := next(steps)):
        residuals.append(step.residual)
        errors.append(monitor.judge.error)
        if monitor.judge.is_start_near and len(residuals) == 1 and ipm_steps < STEPS_FROM_NEARBY:
            if _finish_as_predicted(monitor, step):
                return
            ipm_steps = math.inf
        if len(residuals) < WARM_UP or len(residuals) % 10:
            continue
        remaining = _steps_remaining(residuals, monitor.judge.due.error)
        if monitor.judge.is_a_round:
            remaining = min(remaining, budget.max_iterations - budget.iterations)
        is_narrowing = errors[-1] < errors[len(errors) // 2] / QUICK_NARROWING
        share = WAITING_SHARE_IF_NARROWING if is_narrowing else WAITING_SHARE
        has_waited = len(residuals) >= share * ipm_steps
        is_cheaper = remaining > max(ipm_steps - len(residuals), ipm_steps / 2)
        if has_waited and is_cheaper and budget.can_afford(ipm_cost / 2):
            if _finish_as_predicted(monitor, step):
                return
            ipm_steps = math.inf
        elif len(residuals) >= next_trial and remaining > len(residuals) / 2:
            next_trial *= 3
            if _newton_trial(monitor, step, len(residuals) / 4):
                return


ROUTES: dict[str, Route] = {
    "auto": auto,
    "bpm": boundary_point,
    "ipm": interior_point,
    "newton": newton,
    "low_rank": low_rank,
}


def _steps_to_expect(judge: ProgramJudge) -> int:
    """Return the boundary point steps that are saved by going straight to the other method.

    The warm-up seldom ends a solve, except on one small matrix. And if the proof must wait for
    strictly feasible points, the boundary point method takes far longer to bring them.
    """
    if judge.needs_proof and judge.inner_iterates.are_needed:
        is_bounded = judge.bracket.dual_repair.are_traces_bounded
        return STEPS_WITHOUT_INTERIOR if is_bounded else STEPS_WITHOUT_TRACES
    parts = Parts(judge.program)
    is_large = max(parts.single_orders, default=0) >= SMALLEST_ORDER_TO_SKIP_WARM_UP
    return 3 * WARM_UP if is_large or parts.stacks else 0


def _newton_trial(monitor: ProgramMonitor, start: Step, allowance: float) -> bool:
    """Try the Newton method, and return whether the solve is over.

    It runs in spells that each cost as much as `allowance` boundary point steps, for as long as
    each spell makes progress.
    """
    program = monitor.judge.program
    if not fits_in_memory(costs.NEWTON_BYTES_PER_VARIABLE * len(program.c)):
        return False
    if len(Ties(program).leaders) > program.orders.sum():
        return False  # Its conjugate gradients would have a row for each tie of a moment matrix.
    monitor.examine(start)
    method = _newton_from(start, monitor)
    cost_allowed = allowance * predictions.boundary_point_step(program)
    spent, error = 0.0, monitor.judge.error
    for step in method.steps():
        if monitor.observe(step):
            return True
        spent += 2.5 * predictions.eigendecomposition(program)
        if spent + method.jacobian_products * predictions.jacobian_product(program) > cost_allowed:
            monitor.examine(step)
            if monitor.status is not None or monitor.judge.error > PROGRESS * error:
                break
            spent, error, method.jacobian_products = 0.0, monitor.judge.error, 0
    return monitor.status is not None


def _newton_from(start: Step, monitor: ProgramMonitor) -> SemismoothNewton:
    return SemismoothNewton(monitor.judge.program, start.iterate(), monitor.context.budget)


def _polish(monitor: ProgramMonitor) -> None:
    """Go on from a stalled interior point run by boundary point steps, for as long as that pays.

    They start from its best points, which are not always its last, and run in spells that double.
    """
    judge, spell = monitor.judge, 2 * WARM_UP
    x, dual = judge.bracket.best_primal, judge.bracket.best_dual
    start = judge.bracket.last if x is None or dual is None else Iterate(x, dual.y, dual.z)
    steps, error = _boundary_point_steps(monitor, start), judge.error
    with suppress(SolverError):  # If they overflow, the bracket so far still stands.
        while not monitor.run(itertools.islice(steps, spell)) and judge.error < PROGRESS * error:
            spell, error = 2 * spell, judge.error


def _steps_remaining(residuals: list[float], needed: float) -> float:
    """Extrapolate the rate of the latest third of the iterations."""
    window = len(residuals) // 3
    before, now = min(residuals[:-window]), min(residuals[-window:])
    if not 0 < now < before or needed <= 0:
        return math.inf
    return window * math.log(now / needed) / math.log(before / now)


def _boundary_point_steps(monitor: ProgramMonitor, start: Iterate | None) -> Iterator[Step]:
    context, judge = monitor.context, monitor.judge
    return BoundaryPoint(
        judge.program, context.settings, start, context.budget, judge.is_start_near
    ).steps()


def _finish_as_predicted(monitor: ProgramMonitor, start: Step | None) -> bool:
    """Return False if the method has far more rows than predicted, as when its dual side fills in.

    Otherwise run it, and end the solve.
    """
    program = monitor.judge.program
    method = InteriorPoint(program, start)
    if len(method.y) > 2 * predictions.interior_point_rows(program):
        return False
    if not _finish(monitor, method) and start is not None and monitor.judge.error > NEARLY_SOLVED:
        _finish(monitor, InteriorPoint(program))  # The start may have been too near the boundary.
    # First-order steps end outside the cone, and so cannot better an iterate that had to be inside.
    is_in_vain = monitor.judge.error < NEARLY_SOLVED and monitor.judge.inner_iterates.are_needed
    if monitor.status is None and not is_in_vain:
        _polish(monitor)
    return True


def _finish(monitor: ProgramMonitor, method: InteriorPoint) -> bool:
    """Run the interior point method, and return whether the solve is over.

    If it stops by itself without a closed bracket, there may be no optimum, so look for a ray.
    """
    if not monitor.run(method.steps()):
        monitor.status = monitor.judge.rays.at_the_end()
    return monitor.status is not None
