"""Watches the iterations of a solve: when to judge them, and when to stop."""

import math

from relaxations.sdp.clock import Clock
from relaxations.sdp.methods.ray_search import RaySearch
from relaxations.sdp.methods.scaling import Step
from relaxations.sdp.proof.bracket import Bracket
from relaxations.sdp.reduction import Assist
from relaxations.sdp.status import Status

FIRST_JUDGEMENT = 20
SAFETY = 0.97
"""The share of `tol` to aim for, which leaves the rest to the proof's rounding margins."""
NOISE = 1e-15
"""A residual this small is rounding, and no further step can help."""
LONGEST_WAIT = 250
"""Iterations between judgements, however little the residual promises."""


class Monitor:
    """Judges the iterates of one program.

    A judgement costs nearly as much as an iteration. The bracket's width is roughly proportional
    to the residual, so the next one waits until the residual predicts success.
    """

    def __init__(self, bracket: Bracket, clock: Clock, assist: Assist | None = None) -> None:
        self.bracket, self.clock = bracket, clock
        self.rays = RaySearch(bracket, clock)
        self.status: Status | None = None
        self.methods: list[str] = []
        self.error = math.inf
        self.needed_residual = clock.settings.tol
        self.last_step: Step | None = None
        self._assist, self._observed_at = assist, clock.seconds
        self._count, self._earliest, self._latest = 0, 0, FIRST_JUDGEMENT

    def observe(self, step: Step) -> bool:
        """Take note of an iteration, and return whether the solve is over."""
        if self.last_step is None or step.method != self.last_step.method:
            self.needed_residual, self._earliest = self.clock.settings.tol, 0
            if step.method not in self.methods:
                self.methods.append(step.method)
        self.last_step = step
        self._count += 1
        is_promising = step.residual <= self.needed_residual and self._count >= self._earliest
        if is_promising or self._count >= self._latest:
            self.judge(step)
        residuals = step.primal_residual, step.dual_residual
        self.clock.record(step.method, *residuals, self.bracket.lower, self.bracket.upper)
        took, self._observed_at = self.clock.seconds - self._observed_at, self.clock.seconds
        if self.status is None:
            self.clock.stop_unless_it_affords(took)  # the next step will be much like this one
        if self.status is None and (limit := self.clock.limit_reached()):
            self.judge(step)
            self.status = self.status or limit
        return self.status is not None

    def judge(self, step: Step) -> None:
        bracket, target = self.bracket, SAFETY * self.clock.settings.tol
        bracket.update(step.iterate())
        if self._assist is not None and bracket.last is not None:
            bracket.accept(*self._assist(bracket.program, bracket.last.x))
        self.error = bracket.error
        if self.error <= target:
            self.status = Status.OPTIMAL
        elif verdict := self.rays.after(self._count):
            self.status = verdict
        elif not step.residual > NOISE and step.method == "bpm":
            self.status = Status.INACCURATE
        else:
            self.needed_residual = step.residual * min(0.9, 1.2 * target / self.error)
            is_first_order = step.method == "bpm"
            self._earliest = self._count + (max(3, self._count // 25) if is_first_order else 0)
            self._latest = self._count + min(max(self._count, FIRST_JUDGEMENT), LONGEST_WAIT)
