"""Runs the precise method on a program or on its dual, and proves its last feasible point."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import NamedTuple

from flint import arb, ctx
from tqdm import tqdm

from relaxations.sdp.exact import ExactPoint, Pair, Rationals
from relaxations.sdp.exact.lifting import with_equations_multiplied
from relaxations.sdp.precise.inequality import Inequality
from relaxations.sdp.precise.method import Point, PreciseMethod, Step, as_rationals
from relaxations.sdp.program.standard_form import ConicData
from relaxations.support import costs
from relaxations.support.budget import Budget
from relaxations.support.errors import SolverError

SPARE_DIGITS, LARGE_VALUE = 4, 1000
"""The gap goes so many digits further than was asked, relative to the value or at most to this."""
STEPS_TO_FEASIBILITY, STEPS_WITHOUT_PROGRESS = 150, 25
TOO_EARLY = "the time limit came before any bound"
NO_INTERIOR = (
    "no point strictly inside the program and its dual was found, and digits need both; "
    "solve may still bound it"
)
FIRST_BITS = 53

_precision_lock = threading.RLock()


def predicted_cost(rows: int, orders: list[int], digits: int) -> float:
    """Return the cost of a solve whose Schur matrix has so many rows."""
    entries = [min(order * (order + 1) // 2, rows + order) for order in orders]
    by_python = sum(
        50 * used**2 + 2000 * order**2 for used, order in zip(entries, orders, strict=True)
    )
    products = rows**3 / 2 + sum(10 * order**3 for order in orders)
    steps = 15 + 0.5 * digits
    return (
        steps * costs.PRECISE_PER_PRODUCT * (products + by_python / 5) * (1 + (digits / 80) ** 1.6)
    )


def free_variables(data: ConicData) -> tuple[int, int]:
    """Return about how many variables the equations leave in the program, and in its dual."""
    own = max(len(data.c) - data.zero, 0)
    return own, max(len(data.b) - data.zero - own, 0)


class PreciseBracket(NamedTuple):
    """Exact bounds on the minimum of some data, with the points of the side that was solved."""

    lower: Fraction
    upper: Fraction
    variables: Rationals
    multipliers: Rationals
    """Those of the equations are left at 0."""
    is_of_dual: bool

    def pair(self, data: ConicData) -> Pair:
        """Return the points as a certificate needs them."""
        x, solved = self.variables, data.dual() if self.is_of_dual else data
        y = with_equations_multiplied(solved, self.multipliers)
        if self.is_of_dual:
            x, y = y[: len(data.c)] * -1, x
        # The blocks are about as near to singular as the bounds are to each other.
        width = self.upper - self.lower
        bits = 2 * max(width.denominator.bit_length() - width.numerator.bit_length(), 0) + 256
        return Pair(ExactPoint(x, self.upper, bits=bits), ExactPoint(y, -self.lower, bits=bits))


def precise_bracket(data: ConicData, digits: int, budget: Budget, progress: bool) -> PreciseBracket:
    """Return exact bounds on the minimum. They are further apart if the budget ran out."""
    own, of_dual = free_variables(data)
    takes_dual = of_dual < own
    program = Inequality(data.dual() if takes_dual else data)
    with _holding_the_precision(budget):
        step = _last_feasible_step(program, digits, budget, progress)
        if step is None and budget.saw_ctrl_c:
            raise KeyboardInterrupt
        if step is None:
            raise SolverError(TOO_EARLY if budget.is_over() else NO_INTERIOR)
        u, X = as_rationals(step.point.u), program.projected(as_rationals(step.point.X))
    lower, upper = program.lower_bound(X), program.upper_bound(u)
    if lower is None or upper is None:
        raise SolverError(NO_INTERIOR)
    x, y = map(Rationals.of_fractions, (program.variables_at(u), program.multipliers_at(X)))
    if takes_dual:
        lower, upper = -upper, -lower
    return PreciseBracket(lower, upper, x, y, takes_dual)


@contextmanager
def _holding_the_precision(budget: Budget) -> Iterator[None]:
    """FLINT has one precision for the whole process, so threads take turns with it."""
    if not _precision_lock.acquire(timeout=min(budget.seconds_left, threading.TIMEOUT_MAX)):
        raise SolverError(f"{TOO_EARLY}, as another thread was refining")
    users_precision = ctx.prec
    try:
        ctx.prec = FIRST_BITS
        yield
    finally:
        ctx.prec = users_precision
        _precision_lock.release()


def _last_feasible_step(
    program: Inequality, digits: int, budget: Budget, progress: bool
) -> Step | None:
    if len(program.sizes) == 0:  # The equations have left nothing to choose.
        return Step(Point(0 * program.c, program.sizes, program.sizes), 0, 0, True)
    best, found, found_at = None, -math.inf, 0
    sizes = [max(map(abs, side), default=0) or 1 for side in (program.c, program.constant)]
    least_scale = min(arb(sizes[0] * sizes[1]), arb(1)) / 1000
    bar = tqdm(total=digits, unit=" digits", delay=1, leave=False, disable=not progress)
    with bar, budget.catching_ctrl_c():
        for count, step in enumerate(PreciseMethod(program).steps()):
            if step.is_feasible:
                scale = min(max(abs(step.value).mid(), least_scale.mid()), arb(LARGE_VALUE))
                now = float((scale / step.gap).log()) / math.log(10) - SPARE_DIGITS
                if best is None or now >= found + 1:
                    found, found_at = now, count
                    bar.update(min(max(int(now), 0), digits) - bar.n)
                best = step
                if now >= digits or count - found_at > STEPS_WITHOUT_PROGRESS:
                    break
            if budget.is_over() or (best is None and count > STEPS_TO_FEASIBILITY):
                break
    return best
