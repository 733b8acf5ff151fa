"""The judge of a program in standard form, whatever method is solving it."""

import math
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from relaxations.sdp.context import Context
from relaxations.sdp.methods.inner_iterates import InnerIterates
from relaxations.sdp.methods.phase_one import InteriorSearch
from relaxations.sdp.methods.ray_search import RaySearch
from relaxations.sdp.methods.scaling import Step
from relaxations.sdp.monitor import (
    ROUNDING_NOISE,
    SHARE_OF_TOLERANCE,
    Due,
    Judge,
    Monitor,
    Observation,
)
from relaxations.sdp.program.program import Program
from relaxations.sdp.proof.bracket import Bracket
from relaxations.sdp.reduction import Job
from relaxations.support.arrays import Floats
from relaxations.support.status import Status

FIRST_JUDGEMENT = 20
"""The first iterate is examined after at most this many steps."""
SOLVE_STEPS_PER_SEARCH_STEP = 3
"""The search for an interior point gets one step for every so many of the solve. It runs to its end
once the solve would otherwise be over."""
SHARE_OF_ONE_SIDE = 0.4
"""A lone side gets this share of the tolerance, as a second solve may bring the other."""
EARLY_LOOK = 10
"""A low-rank residual may overstate the width so many times."""
STALL_STEPS = 1000
LONGEST_WAIT = 250
"""The most steps between two examinations, however large the residual is."""


class ProgramJudge(Judge[Step]):
    """Repairs iterates into a `Bracket`, and looks for rays if a side stays without a bound.

    The bracket's width is roughly proportional to the residual. So after each examination, the
    next one waits until the residual has fallen by as much as the width still has to.
    """

    def __init__(self, bracket: Bracket, context: Context, job: Job) -> None:
        self.bracket, self.program = bracket, bracket.program
        self.rays = RaySearch(bracket, context)
        self.is_a_round, self.suits_interior_point = job.is_a_round, job.suits_interior_point
        self.needs_proof, self.is_start_near = job.needs_proof, job.is_start_near
        has_a_good_start = job.start is not None and (job.is_start_near or job.is_a_round)
        self.may_factor = job.may_factor and job.needs_proof and not has_a_good_start
        self._may_be_solved_again = job.seeks_interior
        self.methods: list[str] = []
        self.error = math.inf
        """The relative error at the latest examination."""
        self._tol, self._assist, self._method = context.settings.tol, job.assist, ""
        self._budget, self._has_a_known_value = context.budget, job.attained > -math.inf
        self._interior = InteriorSearch(bracket.primal_repair) if job.seeks_interior else None
        self.inner_iterates = InnerIterates(bracket)
        self.due = Due(self._tol, latest=FIRST_JUDGEMENT)
        self._asks_for_feasibility = _asks_for_feasibility(self.program)
        self._least_residual, self._halved_at = math.inf, 0

    def observe(self, step: Step, count: int) -> Observation:
        if step.method != self._method:
            # The residuals of one method say nothing about those of another.
            first = EARLY_LOOK * self._tol if step.method == "low_rank" else self._tol
            self._method, self.due = step.method, Due(first, latest=self.due.latest)
            self._least_residual, self._halved_at = math.inf, count
            if step.method not in self.methods:
                self.methods.append(step.method)
        if step.method == "ipm":
            self._interior = None  # Its own iterates take the place of that search.
            self.rays.may_use_interior_point = True
            self.inner_iterates.keep(step)
            self.due = Due(
                self.due.error, latest=count if self.inner_iterates.is_full else math.inf
            )
        if step.residual < self._least_residual / 2:
            self._least_residual, self._halved_at = step.residual, count
        return step.observation()

    @property
    def lacks_interior(self) -> bool:
        """Whether the lower side waits for an interior point that may yet be found."""
        search = self._interior
        return search is not None and not search.is_over and not search.has_a_useful_point

    def seek_interior(self, total_steps: float) -> None:
        """Advance the search for an interior point, and hand its best point to the bracket."""
        if (search := self._interior) is not None:
            search.advance(total_steps, self._budget)
            if search.best is not None and search.best is not self.bracket.primal_repair.interior:
                self.bracket.take_interior(search.best)

    def try_interiors(self, guesses: Iterator[Floats]) -> None:
        """Take the first of some guesses that is inside, if an interior point is lacking."""
        while self._interior is not None and self.lacks_interior:
            if (guess := next(guesses, None)) is None:
                return
            self._interior.offer(guess)
            self.seek_interior(0)

    def examine_last(self, step: Step, count: int) -> Status | None:
        return self._examined(step, count, repairs_primal=True)

    def examine(self, step: Step, count: int) -> Status | None:
        """If a feasible value is known, a rough iterate is not worth making feasible."""
        is_rough = step.residual > 10 * self._tol and step.method == "bpm"
        return self._examined(step, count, not (self._has_a_known_value and is_rough))

    def _examined(self, step: Step, count: int, repairs_primal: bool) -> Status | None:
        bracket, target = self.bracket, SHARE_OF_TOLERANCE * self._tol
        if step.method == "ipm":
            self.inner_iterates.examine(step, target)
        else:
            bracket.update(step.iterate(), repairs_primal)
        if self._assist is not None and bracket.last is not None:
            bracket.accept(*self._assist(self.program, bracket.last.x))
        if self._may_be_solved_again and math.isinf(bracket.upper - bracket.lower):
            target = SHARE_OF_ONE_SIDE * self._tol
        if step.method == "bpm" and bracket.error > target:
            self.seek_interior(count // SOLVE_STEPS_PER_SEARCH_STEP)
        if self.lacks_interior and bracket.error <= target:
            self.seek_interior(math.inf)
        self.error = bracket.error
        if self.error <= target:
            return Status.OPTIMAL
        if step.method == "ipm":
            self.due = Due(max(self._tol, step.residual / 10))
            return None
        if verdict := self.rays.after(count):
            return verdict
        is_first_order = step.method == "bpm"
        if is_first_order and not step.residual > ROUNDING_NOISE:
            return Status.INACCURATE
        shortest_wait = max(3, count // 25) if is_first_order else 0
        # A bound can fall onto a known value long before the residual says so.
        longest_wait = count // 20 if self._has_a_known_value else count
        self.due = Due(
            error=step.residual * min(0.9, 1.2 * target / self.error),
            earliest=count + shortest_wait,
            latest=count + min(max(longest_wait, FIRST_JUDGEMENT), LONGEST_WAIT),
        )
        return None

    def reason_to_stop(self, step: Step, count: int) -> Status | None:
        """Give up once the residual has stopped falling, if no bracket is left to narrow.

        A feasibility problem is then so near the border that neither a point nor a ray will be
        found. A bisection ends with several such programs.
        """
        is_two_sided = math.isfinite(self.bracket.upper - self.bracket.lower)
        if is_two_sided and not self._asks_for_feasibility:
            return None
        is_stalled = count - self._halved_at > max(STALL_STEPS, self._halved_at)
        return Status.INACCURATE if is_stalled else None

    def bounds(self) -> tuple[float, float]:
        return self.bracket.lower, self.bracket.upper


def _asks_for_feasibility(program: Program) -> bool:
    """Whether the program has no objective, or is the dual of one that has none."""
    sides = (side[np.isfinite(side)] for side in (program.b, program.lower, program.upper))
    return not program.c.any() or not any(side.any() for side in sides)


ProgramMonitor: TypeAlias = Monitor[ProgramJudge]
