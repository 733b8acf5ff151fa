"""The time, the limits and the record of progress of one solve."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeAlias

from tqdm import tqdm

from relaxations.sdp.settings import Progress, Settings
from relaxations.sdp.status import Status
from relaxations.support.errors import TooLargeError

GRACE_SHARE, GRACE_SECONDS = 0.1, 1.0
"""Half of what the manual allows past a time limit, since predictions of cost are rough."""
BracketMap: TypeAlias = Callable[[float, float], tuple[float, float]]


class Clock:
    """The time and the record of one call to `solve`, which may solve several programs."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.history: list[Progress] = []
        self._is_too_late, self._reserved = False, 0.0
        self._maps: list[BracketMap] = []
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

    def can_afford(self, seconds: float) -> bool:
        """Whether a step of this length would end within the grace that follows the limit."""
        limit = self.settings.time_limit
        end = self.seconds + seconds + self._reserved
        return limit is None or end <= limit * (1 + GRACE_SHARE) + GRACE_SECONDS

    @contextmanager
    def reserving(self, seconds: float) -> Iterator[None]:
        """Keep time back for what must follow, such as a proof."""
        self._reserved += seconds
        try:
            yield
        finally:
            self._reserved -= seconds

    @contextmanager
    def limited(self, tol: float, iterations: int) -> Iterator[None]:
        """Give a part of the work its own tolerance, and at most so many iterations."""
        whole, last = self.settings, self.iterations + iterations
        self.settings = replace(whole, tol=tol, max_iterations=min(last, whole.max_iterations))
        try:
            yield
        finally:
            self.settings = whole

    def stop_unless_it_affords(self, seconds: float) -> bool:
        """Call time now if the next step could not end in time, and return whether to go on."""
        if not self.can_afford(seconds):
            self.call_time()
        return not self.is_over()

    def call_time(self) -> None:
        self._is_too_late = True

    def require_time(self, seconds: float, job: str) -> None:
        """Refuse at once a job that could prove nothing within the limit."""
        if seconds > GRACE_SECONDS / 2 and not self.can_afford(seconds):
            needed, limit = (
                math.ceil(self.seconds + seconds + self._reserved),
                self.settings.time_limit,
            )
            raise TooLargeError(
                f"{job} needs about {needed:,} s for any bound; the limit is {limit:g} s"
            )

    def limit_reached(self) -> Status | None:
        if self.is_interrupted:
            return Status.INTERRUPTED
        if self.seconds_left == 0 or self._is_too_late:
            return Status.TIME_LIMIT
        return Status.ITERATION_LIMIT if self.iterations >= self.settings.max_iterations else None

    def is_over(self) -> bool:
        return self.limit_reached() is not None

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            self.is_interrupted = self.saw_ctrl_c = True

    @contextmanager
    def reporting_through(self, bounds_back: BracketMap) -> Iterator[None]:
        """Show the brackets of a part as brackets on the problem that it stands for."""
        self._maps.append(bounds_back)
        try:
            yield
        finally:
            self._maps.pop()

    def record(self, method: str, primal: float, dual: float, lower: float, upper: float) -> None:
        """Take note of an iteration's residuals and its estimated bracket."""
        for bounds_back in reversed(self._maps):
            lower, upper = bounds_back(lower, upper)
        entry = Progress(len(self.history) + 1, self.seconds, method, primal, dual, lower, upper)
        self.history.append(entry)
        if self._bar is not None:
            note = f"{method}, residual {max(primal, dual):.1e}, [{lower:.7g}, {upper:.7g}]"
            self._bar.set_postfix_str(note, refresh=False)
            self._bar.update()
        if self.settings.callback is not None and self.settings.callback(entry):
            self.is_interrupted = True

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
