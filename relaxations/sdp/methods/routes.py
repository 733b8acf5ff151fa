"""The built-in routes: which method runs, and when another takes over."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator

from relaxations.sdp.methods import costs
from relaxations.sdp.methods.boundary_point import BoundaryPoint
from relaxations.sdp.methods.interior_point import InteriorPoint, can_take
from relaxations.sdp.methods.monitor import FIRST_JUDGEMENT, Monitor
from relaxations.sdp.methods.newton import SemismoothNewton
from relaxations.sdp.methods.scaling import Step
from relaxations.sdp.program.program import Iterate
from relaxations.support.errors import SolverError
from relaxations.support.machine import fits_in_memory, require_memory

Route = Callable[[Monitor, Iterate | None], None]

WARM_UP = FIRST_JUDGEMENT + 10
"""Boundary point iterations before any other method: their iterate shortens its work."""
SMALLEST_ORDER_TO_SKIP_WARM_UP = 80
INTERIOR_POINT_ITERATIONS = 8
DOWN_PAYMENT = 25
"""The boundary point method first spends one part in so many of the cost of a finish."""
NARROWING, PAYMENT_IF_NARROWING = 4, 10
"""It spends more if its latest half has narrowed the bracket so much, whatever the residual did."""
ROUGH_RESIDUAL, ROUGH_ITERATIONS = 1e-4, 200
"""Newton converges fast only from nearby, so it starts at the first of these."""
NEWTON_FROM = 1000
"""Newton gets a trial once the boundary point method has used so many iterations."""
NEWTON_BYTES = 260
"""For each variable, beside what the boundary point method holds."""


def boundary_point(monitor: Monitor, start: Iterate | None) -> None:
    """The boundary point method alone."""
    _run(monitor, _boundary_point_steps(monitor, start))


def interior_point(monitor: Monitor, start: Iterate | None) -> None:
    """The interior point method alone."""
    program = monitor.bracket.program
    if not can_take(program):
        raise SolverError("ipm takes semidefinite blocks and x ≥ 0, but no other bounds; use auto")
    rows = costs.interior_point_rows(program)
    require_memory(24.0 * rows**2, f"the interior point method with {rows:,} constraints")
    monitor.clock.require_time(costs.interior_point_step(program), "the interior point method")
    _finish(monitor, InteriorPoint(program))


def newton(monitor: Monitor, start: Iterate | None) -> None:
    """Semismooth Newton–CG, from a rough boundary point iterate."""
    steps = _boundary_point_steps(monitor, start)
    rough = itertools.takewhile(
        lambda step: step.residual > ROUGH_RESIDUAL, itertools.islice(steps, ROUGH_ITERATIONS)
    )
    if not _run(monitor, itertools.chain([next(steps)], rough)):
        require_memory(NEWTON_BYTES * len(monitor.bracket.program.c), "the Newton method")
        _run(monitor, _newton_from(_latest(monitor), monitor).steps())


def auto(monitor: Monitor, start: Iterate | None) -> None:
    """The boundary point method, until its measured rate favours a second-order finish."""
    program = monitor.bracket.program
    ipm_cost = INTERIOR_POINT_ITERATIONS * costs.interior_point_step(program)
    if ipm_cost > (monitor.clock.settings.time_limit or math.inf):
        ipm_cost = math.inf  # cut short it proves little, and one step may overrun the limit
    ipm_steps = ipm_cost / costs.boundary_point_step(program)
    order = max((k for block in program.blocks for k in block.part_orders), default=0)
    if start is None and ipm_steps < 3 * WARM_UP and order >= SMALLEST_ORDER_TO_SKIP_WARM_UP:
        if _finish(monitor, InteriorPoint(program)):
            return
        start, ipm_steps = _polish_from(monitor), math.inf
    steps, residuals, next_trial = _boundary_point_steps(monitor, start), [], NEWTON_FROM
    errors: list[float] = []
    while not monitor.observe(step := next(steps)):
        residuals.append(step.residual)
        errors.append(monitor.error)
        if len(residuals) < WARM_UP or len(residuals) % 10:
            continue
        remaining = _steps_remaining(residuals, monitor.needed_residual)
        # Early rates mislead, so a costly finish must first be paid for in part.
        is_narrowing = errors[-1] < errors[len(errors) // 2] / NARROWING
        is_paid = len(residuals) >= ipm_steps / (
            PAYMENT_IF_NARROWING if is_narrowing else DOWN_PAYMENT
        )
        is_cheaper = remaining > max(ipm_steps - len(residuals), ipm_steps / 2)
        if is_paid and is_cheaper and monitor.clock.can_afford(ipm_cost / 2):
            if _finish(monitor, InteriorPoint(program, step)):
                return
            steps, ipm_steps = _boundary_point_steps(monitor, _polish_from(monitor)), math.inf
        elif len(residuals) >= next_trial and remaining > len(residuals) / 2:
            next_trial *= 3
            if _newton_trial(monitor, step, len(residuals) / 4):
                return


ROUTES: dict[str, Route] = {
    "auto": auto,
    "bpm": boundary_point,
    "ipm": interior_point,
    "newton": newton,
}


def _newton_trial(monitor: Monitor, start: Step, allowance: float) -> bool:
    """Run Newton for as long as each allowance, in boundary point steps, narrows the bracket."""
    program = monitor.bracket.program
    if not fits_in_memory(NEWTON_BYTES * len(program.c)):
        return False
    monitor.judge(start)
    method = _newton_from(start, monitor)
    budget = allowance * costs.boundary_point_step(program)
    spent, error = 0.0, monitor.error
    for step in method.steps():
        if monitor.observe(step):
            return True
        spent += 2.5 * costs.eigendecomposition(program)
        if spent + method.jacobian_products * costs.jacobian_product(program) > budget:
            monitor.judge(step)
            if monitor.status is not None or monitor.error > 0.7 * error:
                break
            spent, error, method.jacobian_products = 0.0, monitor.error, 0
    return monitor.status is not None


def _newton_from(start: Step, monitor: Monitor) -> SemismoothNewton:
    return SemismoothNewton(monitor.bracket.program, start.iterate(), monitor.clock.is_over)


def _polish_from(monitor: Monitor) -> Iterate | None:
    """Return the best points of a stalled interior point run, which are not always its last."""
    x, dual = monitor.bracket.best_primal, monitor.bracket.best_dual
    return monitor.bracket.last if x is None or dual is None else Iterate(x, dual.y, dual.z)


def _steps_remaining(residuals: list[float], needed: float) -> float:
    """Extrapolate the rate of the latest third of the iterations."""
    window = len(residuals) // 3
    before, now = min(residuals[:-window]), min(residuals[-window:])
    if not 0 < now < before or needed <= 0:
        return math.inf
    return window * math.log(now / needed) / math.log(before / now)


def _boundary_point_steps(monitor: Monitor, start: Iterate | None) -> Iterator[Step]:
    return BoundaryPoint(monitor.bracket.program, monitor.clock.settings, start).steps()


def _run(monitor: Monitor, steps: Iterable[Step]) -> bool:
    """Feed the steps to the monitor, and return whether the solve is over."""
    if not any(map(monitor.observe, steps)) and monitor.last_step is not None:
        monitor.judge(monitor.last_step)
    return monitor.status is not None


def _finish(monitor: Monitor, method: InteriorPoint) -> bool:
    """Like `_run`. This method stops far from feasibility only if there may be no optimum."""
    if not _run(monitor, method.steps()):
        monitor.status = monitor.rays.at_the_end()
    return monitor.status is not None


def _latest(monitor: Monitor) -> Step:
    assert monitor.last_step is not None
    return monitor.last_step
