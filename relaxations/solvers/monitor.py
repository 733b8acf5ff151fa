"""Watches the iterations of a solve: when to judge them, when to stop, and what to show."""

import math
import time
from collections.abc import Callable

from tqdm import tqdm

from relaxations.certify.bracket import Bracket
from relaxations.solvers.scaling import Step
from relaxations.solvers.settings import Progress, Settings
from relaxations.solvers.status import Status

FIRST_JUDGEMENT = 20
SAFETY = 0.97
"""The share of `tol` to aim for, which leaves the rest to the proof's rounding margins."""
NOISE = 1e-15


class Clock:
    """The time and the record of one call to `solve`, which may solve several programs."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.history: list[Progress] = []
        self.convert: Callable[[float, float], tuple[float, float]] = lambda lo, hi: (lo, hi)
        """Maps the current program's bracket to the scale of the final result."""
        self.is_interrupted = self.saw_ctrl_c = False
        """The callback interrupts a solve too, but only Ctrl-C should stop the caller."""
        self.uncounted_iterations = 0
        """Those of outside solvers, which report once at their end."""
        self._start = time.perf_counter()
        self._bar = tqdm(unit=" iterations", delay=1, leave=False) if settings.progress else None

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    @property
    def iterations(self) -> int:
        return len(self.history) + self.uncounted_iterations

    @property
    def seconds_left(self) -> float:
        limit = self.settings.time_limit
        return math.inf if limit is None else max(0.0, limit - self.seconds)

    def limit_reached(self) -> Status | None:
        if self.is_interrupted:
            return Status.INTERRUPTED
        if self.seconds_left == 0:
            return Status.TIME_LIMIT
        return Status.ITERATION_LIMIT if len(self.history) >= self.settings.max_iterations else None

    def is_over(self) -> bool:
        return self.limit_reached() is not None

    def record(self, step: Step, bracket: Bracket) -> None:
        lower, upper = self.convert(bracket.lower, bracket.upper)
        entry = Progress(len(self.history) + 1, self.seconds, *step[:3], lower, upper)
        self.history.append(entry)
        if self._bar is not None:
            note = f"{step.method}, residual {step.residual:.1e}, [{lower:.7g}, {upper:.7g}]"
            self._bar.set_postfix_str(note, refresh=False)
            self._bar.update()
        if self.settings.callback is not None and self.settings.callback(entry):
            self.is_interrupted = True

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class Monitor:
    """Judges the iterates of one program.

    A judgement costs nearly as much as an iteration. The bracket's width is roughly proportional
    to the residual, so the next one waits until the residual predicts success.
    """

    def __init__(
        self, bracket: Bracket, clock: Clock, assist: Callable[[Bracket], None] | None = None
    ) -> None:
        self.bracket, self.clock = bracket, clock
        self.status: Status | None = None
        self.methods: list[str] = []
        self.error = math.inf
        self.needed_residual = clock.settings.tol
        self.last_step: Step | None = None
        self._assist = assist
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
        self.clock.record(step, self.bracket)
        if self.status is None and (limit := self.clock.limit_reached()):
            self.judge(step)
            self.status = self.status or limit
        return self.status is not None

    def judge(self, step: Step) -> None:
        bracket, target = self.bracket, SAFETY * self.clock.settings.tol
        bracket.update(step.iterate())
        if self._assist is not None:
            self._assist(bracket)
        self.error = bracket.error(bracket.lower, bracket.upper)
        if self.error <= target:
            self.status = Status.OPTIMAL
        elif bracket.is_infeasible():
            self.status = Status.INFEASIBLE
        elif bracket.is_unbounded():
            self.status = Status.UNBOUNDED
        elif not step.residual > NOISE and step.method == "bpm":
            self.status = Status.INACCURATE
        else:
            self.needed_residual = step.residual * min(0.9, 1.2 * target / self.error)
            is_first_order = step.method == "bpm"
            self._earliest = self._count + (max(3, self._count // 25) if is_first_order else 0)
            self._latest = self._count + min(max(self._count, FIRST_JUDGEMENT), 250)
