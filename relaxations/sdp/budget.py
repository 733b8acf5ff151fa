"""The time and the iterations that some work may use, and the reason why it had to stop."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from relaxations.sdp.status import Status
from relaxations.support import costs
from relaxations.support.errors import TooLargeError

GRACE_SHARE, GRACE_SECONDS = 0.1, 1.0
"""A step may end this share of the limit, plus these seconds, after the limit. That is half of
what the manual allows, since predictions are rough."""


class Share(float):
    """A time limit that remembers the budget it was taken from.

    It is a number, so it can be the `time_limit` of any public function. The budget that the
    function then makes is nested in the one that gave the share.
    """

    whole: "Budget"


class Budget:
    """The limits of a solve or a search.

    Budgets nest: `Budget(outer.share(0.25))` has a quarter of the time that `outer` has left.
    Running out of that does not stop `outer`, but Ctrl-C stops both.

    A `cost` below is a predicted time on the reference machine of `support/costs.py`.
    """

    def __init__(self, time_limit: float | None = None, max_iterations: float = math.inf) -> None:
        self._outer = time_limit.whole if isinstance(time_limit, Share) else None
        self.time_limit = math.inf if time_limit is None else float(time_limit)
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

    def share(self, fraction: float = 1.0) -> Share:
        """Return a part of the time that is left, as the time limit of some nested work."""
        share = Share(fraction * self.seconds_left)
        share.whole = self
        return share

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

    def seconds_until_overdue(self) -> float:
        """Return the time until even presolve, which every answer needs, must stop."""
        return 0.0 if self.saw_ctrl_c else self._latest_end - GRACE_SECONDS / 2 - self.seconds

    def is_overdue(self) -> bool:
        return self.seconds_until_overdue() <= 0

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
            raise TooLargeError(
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
