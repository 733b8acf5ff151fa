"""The one loop of every iterative solve: when to examine an iterate, and when to stop.

A method yields steps. Turning a step into a bracket costs about as much as a step, so it is done
only when it is `Due`. What examining means is left to a `Judge`: there is one for a general
program, for a low-rank factor, and for a decision in a search.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, Generic, NamedTuple, TypeVar

from relaxations.sdp.context import Context
from relaxations.support.status import Status

SHARE_OF_TOLERANCE = 0.97
"""A judge aims at this share of `tol`, which leaves the rest to the proof's rounding margins."""
ROUNDING_NOISE = 1e-15
"""A residual this small is rounding error, and no further step can help."""
StepType = TypeVar("StepType")


class Observation(NamedTuple):
    """What can be read off a step at no cost."""

    method: str
    primal_residual: float
    dual_residual: float
    error: float
    """The figure that is compared with `Due.error`, to predict whether examining would pay."""


class Due(NamedTuple):
    """When to examine next: at step `latest`, or from `earliest` on once the error is so small."""

    error: float = -math.inf
    earliest: int = 0
    latest: float = math.inf


class Judge(ABC, Generic[StepType]):
    """Turns the steps of a method into bounds. `count` is always the number of steps so far."""

    due: Due

    @abstractmethod
    def observe(self, step: StepType, count: int) -> Observation:
        """Take note of a step. This is called on every one, so it must be quick."""

    @abstractmethod
    def examine(self, step: StepType, count: int) -> Status | None:
        """Bring the bounds up to date. Return a final status, or else set the next `due`."""

    @abstractmethod
    def bounds(self) -> tuple[float, float]:
        """Return the bracket to show in reports of progress."""

    def reason_to_stop(self, step: StepType, count: int) -> Status | None:
        """Return a status if the method should not go on, though no limit is reached."""
        return None

    def examine_last(self, step: StepType, count: int) -> Status | None:
        """Get what can be got from a run that ends without a verdict."""
        return self.examine(step, count)

    def cost_ahead(self, step_cost: float, count: int) -> float:
        """Return the cost of going on for one more step, given that of the latest."""
        return step_cost


JudgeType = TypeVar("JudgeType", bound=Judge[Any])


class Monitor(Generic[JudgeType]):
    """Feeds steps to a judge until it has a verdict, or the budget is spent."""

    def __init__(self, judge: JudgeType, context: Context) -> None:
        self.judge, self.context = judge, context
        self.status: Status | None = None
        self.count = 0
        self.last_step: Any = None
        self._step_began = context.budget.seconds

    def run(self, steps: Iterable[Any]) -> bool:
        """Watch a method to its end, and return whether the solve is over.

        If the steps merely run out, the caller may go on with another method.
        """
        for step in steps:
            if self.observe(step):
                return True
        if self.last_step is not None:
            self.status = self.judge.examine_last(self.last_step, self.count) or self.status
        return self.status is not None

    def observe(self, step: Any) -> bool:
        """Take one step into account, and return whether the solve is over."""
        judge, budget = self.judge, self.context.budget
        step_cost = budget.cost_since(self._step_began)
        self.last_step, self.count = step, self.count + 1

        seen = judge.observe(step, self.count)
        is_promising = seen.error <= judge.due.error and self.count >= judge.due.earliest
        if is_promising or self.count >= judge.due.latest:
            self.examine(step)
        self.context.record(seen.method, seen.primal_residual, seen.dual_residual, *judge.bounds())

        if self.status is None and (reason := self._reason_to_stop(step, step_cost)):
            self.status = judge.examine_last(step, self.count) or reason
        self._step_began = budget.seconds
        return self.status is not None

    def examine(self, step: Any) -> None:
        """Have a step examined now, whether or not that is due."""
        self.status = self.judge.examine(step, self.count) or self.status

    def _reason_to_stop(self, step: Any, step_cost: float) -> Status | None:
        if reason := self.judge.reason_to_stop(step, self.count):
            return reason
        self.context.budget.stop_unless_it_affords(self.judge.cost_ahead(step_cost, self.count))
        return self.context.budget.why_stopped()
