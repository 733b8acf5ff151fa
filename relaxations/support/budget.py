"""The time and the iterations that some work may use, and the reason why it had to stop."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

from relaxations.support import costs
from relaxations.support.checks import check_number
from relaxations.support.errors import TooLargeError
from relaxations.support.status import Status

GRACE_SHARE, GRACE_SECONDS = 0.1, 1.0
"""A step may end this share of the limit, plus these seconds, after the limit. That is half of
what the manual allows, since predictions are rough."""


TimeLimit: TypeAlias = "float | Budget | None"
"""Seconds, or no limit. Work that is a part of other work is given a budget instead."""

_in_force: ContextVar["Budget | None"] = ContextVar("budget in force", default=None)


class OutOfTimeError(TooLargeError):
    """The time is too short for a step that has nothing to show until it ends."""


def check_time_limit(time_limit: object) -> None:
    if not isinstance(time_limit, Budget):
        check_number("time_limit", time_limit, 0, optional=True)


class Budget:
    """The limits of a solve or a search. This is the only way in which any code asks for time.

    Budgets nest: `outer.share(0.25)` has a quarter of the time that `outer` has left, and
    `Budget(outer)` has all of it. Running out of that does not stop `outer`, but Ctrl-C stops both.

    A `cost` below is a predicted time on the reference machine of `support/costs.py`.
    """

    def __init__(self, time_limit: TimeLimit = None, max_iterations: float = math.inf) -> None:
        self._outer = None
        if isinstance(time_limit, Budget):
            self._outer, time_limit = time_limit, time_limit.seconds_left
        self.time_limit: float = math.inf if time_limit is None else float(time_limit)
        self.max_iterations, self.iterations = max_iterations, 0
        self.saw_ctrl_c = False
        """A callback interrupts a solve too, but only Ctrl-C should stop the caller as well."""
        self._stopped_for: Status | None = None
        self._reserved_cost, self._started = 0.0, time.perf_counter()

    @property
    def seconds(self) -> float:
        """The time used so far."""
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return 0.0 if self._stopped_for else max(0.0, self.time_limit - self.seconds)

    @property
    def cost_left(self) -> float:
        """The cost that this machine can get through in the time that is left."""
        return self._as_cost(self.seconds_left)

    def cost_since(self, moment: float) -> float:
        """Return the cost of the work since `seconds` had this value."""
        return self._as_cost(self.seconds - moment)

    def _as_cost(self, seconds: float) -> float:
        """With no time limit, no cost is ever compared with a time, so nothing is measured."""
        return seconds if self.time_limit == math.inf else seconds / costs.machine_slowness()

    def share(self, fraction: float = 1.0) -> "Budget":
        """Return a nested budget with a part of the time that is left."""
        return self._nested(fraction * self.seconds_left)

    def leftover(self, fraction: float) -> "Budget":
        """Return a share of the time on the clock, even if work stopped as no step would fit."""
        return self._nested(fraction * max(0.0, self.time_limit - self.seconds))

    def with_grace(self, is_last_step: bool = False) -> "Budget":
        """Return a nested budget that ends a little later, for steps that every answer needs.

        Half of the grace is kept for the last of them.
        """
        seconds = self._latest_end - self.seconds - (0 if is_last_step else GRACE_SECONDS / 2)
        if self._reserved_cost * costs.GREATEST_SLOWNESS > GRACE_SHARE * seconds:
            seconds -= self._reserved_cost * costs.machine_slowness()
        return self._nested(0.0 if self.saw_ctrl_c else max(seconds, 0.0))

    def _nested(self, seconds: float) -> "Budget":
        inner = Budget(seconds)
        inner._outer = self
        return inner

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Let `budget_in_force` find this budget, below a factory, which cannot pass it on."""
        token = _in_force.set(self)
        try:
            yield
        finally:
            _in_force.reset(token)

    def why_stopped(self) -> Status | None:
        """Return the limit that was reached, or None if the work may go on."""
        if self._stopped_for is not None:
            return self._stopped_for
        if self.seconds_left == 0:
            return Status.TIME_LIMIT
        return Status.ITERATION_LIMIT if self.iterations >= self.max_iterations else None

    def is_over(self) -> bool:
        return self.why_stopped() is not None

    has_passed = is_over  # Users' branching rules may call `visit.deadline.has_passed()`.

    def raise_if_over(self, job: str) -> None:
        """Give up a job that cannot return a part of its result."""
        if self.seconds_left == 0:
            raise OutOfTimeError(f"{job} did not end within the time limit")

    def stop(self, reason: Status) -> None:
        """End the work now. An interruption stays the reason, whatever comes after it."""
        if self._stopped_for is not Status.INTERRUPTED:
            self._stopped_for = reason

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """Turn Ctrl-C into a stop of this budget, and of every budget around it."""
        try:
            yield
        except KeyboardInterrupt:
            budget: Budget | None = self
            while budget is not None:
                budget.saw_ctrl_c = True
                budget.stop(Status.INTERRUPTED)
                budget = budget._outer

    @contextmanager
    def catching_lack_of_time(self) -> Iterator[None]:
        """Turn a job that is given up for lack of time into a stop of this budget."""
        try:
            yield
        except OutOfTimeError:
            self.stop(Status.TIME_LIMIT)

    @property
    def _latest_end(self) -> float:
        return self.time_limit * (1 + GRACE_SHARE) + GRACE_SECONDS

    def can_afford(self, cost: float) -> bool:
        """Whether a step of this cost, and what is reserved after it, would end in time."""
        cost, room = cost + self._reserved_cost, self._latest_end - self.seconds
        # A step that would fit even on the slowest machine need not wait for a measurement.
        return cost * costs.GREATEST_SLOWNESS <= room or cost * costs.machine_slowness() <= room

    def stop_unless_it_affords(self, cost: float) -> bool:
        """Stop now if the next step could not end in time, and return whether to go on."""
        if not self.can_afford(cost):
            self.stop(Status.TIME_LIMIT)
        return not self.is_over()

    def require_time(self, cost: float, job: str) -> None:
        """Refuse at once a long job that could prove nothing within the limit."""
        if cost > GRACE_SECONDS / 2 and not self.can_afford(cost):
            ahead = (cost + self._reserved_cost) * costs.machine_slowness()
            raise OutOfTimeError(
                f"{job} needs about {math.ceil(self.seconds + ahead):,} s for any bound; "
                f"the limit is {self.time_limit:g} s"
            )

    @contextmanager
    def reserving(self, cost: float) -> Iterator[None]:
        """Keep time back for a step that must follow, such as a proof."""
        self._reserved_cost += cost
        try:
            yield
        finally:
            self._reserved_cost -= cost


def budget_in_force() -> Budget:
    """Return the budget of the solve whose factory is running, or else one with no limit."""
    return _in_force.get() or Budget()
