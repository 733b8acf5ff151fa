"""What all steps of one solve share: the settings, the budget and the record of progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeAlias

from tqdm import tqdm

from relaxations.sdp.settings import Progress, Settings
from relaxations.support.budget import Budget
from relaxations.support.status import Status, relative_width

BracketMap: TypeAlias = Callable[[float, float], tuple[float, float]]


class Context:
    """The state of one call to `solve`, which may solve several programs."""

    def __init__(self, settings: Settings, solver: str = "auto") -> None:
        self.settings, self.solver = settings, solver
        self.budget = Budget(settings.time_limit, settings.max_iterations)
        self.history: list[Progress] = []
        self._maps: list[BracketMap] = []
        self._alarm: tuple[float, Callable[[], None]] | None = None
        self._bar = tqdm(unit=" iterations", delay=1, leave=False) if settings.progress else None

    def status_at(self, error: float) -> Status:
        """Return the status of work that has ended with this relative error."""
        if error <= self.settings.tol:
            return Status.OPTIMAL
        return self.budget.why_stopped() or Status.INACCURATE

    def status_of(self, value: float, lower: float, upper: float) -> Status:
        """Return the status of work that has ended with this bracket on a positive optimum."""
        return self.status_at(relative_width(value, lower, upper))

    @contextmanager
    def limited(self, tol: float, iterations: float) -> Iterator[None]:
        """Give a part of the work its own tolerance, and at most so many more iterations."""
        settings, most = self.settings, self.budget.max_iterations
        self.settings = replace(settings, tol=tol)
        self.budget.max_iterations = min(self.budget.iterations + iterations, most)
        try:
            yield
        finally:
            self.settings, self.budget.max_iterations = settings, most

    @contextmanager
    def reporting_through(self, bounds_back: BracketMap) -> Iterator[None]:
        """Show the brackets of a part as brackets on the problem that it stands for."""
        self._maps.append(bounds_back)
        try:
            yield
        finally:
            self._maps.pop()

    @contextmanager
    def once_after(self, seconds: float, action: Callable[[], None]) -> Iterator[None]:
        """Have something done between two iterations, if the solve is still running by then."""
        self._alarm = seconds, action
        try:
            yield
        finally:
            self._alarm = None

    def record(self, method: str, primal: float, dual: float, lower: float, upper: float) -> None:
        """Count an iteration, and report its residuals and its estimated bracket."""
        for bounds_back in reversed(self._maps):
            lower, upper = bounds_back(lower, upper)
        self.budget.iterations += 1
        number, seconds = len(self.history) + 1, self.budget.seconds
        entry = Progress(number, seconds, method, primal, dual, lower, upper)
        self.history.append(entry)
        if self._bar is not None:
            note = f"{method}, residual {max(primal, dual):.1e}, [{lower:.7g}, {upper:.7g}]"
            self._bar.set_postfix_str(note, refresh=False)
            self._bar.update()
        if self.settings.callback is not None and self.settings.callback(entry):
            self.budget.stop(Status.INTERRUPTED)
        if self._alarm is not None and seconds >= self._alarm[0] and not self.budget.is_over():
            action, self._alarm = self._alarm[1], None
            action()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
