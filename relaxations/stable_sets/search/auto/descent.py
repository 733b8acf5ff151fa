"""Lowers the proved bound in rounds, while the search for the best set looks too long.

A round seeks only sets heavier than its aim, and proves that aim by finding none. Its work grows
about exponentially as the aim falls, so the last two rounds predict the next, and the whole search.
"""

import math

from relaxations.stable_sets.search.auto.state import AutoState
from relaxations.stable_sets.search.tree import Tree

WORK_BEFORE_ROUNDS = 1.0
FIRST_STEPS = 32
"""The first round aims lower than the bound by one part in so many of the gap to the best set."""
GROWTH = 3.0
"""Steps are sized so that each round takes about this many times the work of the one before."""
LEAST_MEASURABLE_WORK, LEAST_MEASURABLE_GROWTH = 0.05, 1.5
"""Less work than this in a round, or less growth from one round to the next, predicts nothing."""
SHARE_OF_ROUNDS = 1 / 8
"""Where the whole search can end in time, the rounds may take this share of its predicted work."""
NEAR_LIMIT = 16
"""A time limit is near if less is left than this many times the work of the rounds so far."""


class Descent:
    """Chooses the aim of each round on one tree. A *step* is how far it lies under the bound."""

    def __init__(self, tree: Tree, state: AutoState) -> None:
        self._tree, self._state, self._aim = tree, state, tree.aim
        self._work_outside_rounds = self._work_at_last_call = self._work_at_round_start = 0.0
        self.forget()

    def forget(self) -> None:
        """Start predicting afresh, as after a new kind of bound."""
        self._step, self._last_round_work = 0, 0.0
        self._rate = math.inf
        """The growth of log(work) for each unit that the aim falls; infinite while unknown."""

    def advance(self, work_left: float) -> None:
        """Account for the work since the last call, and start a round if that is worth it."""
        tree, work = self._tree, self._state.work
        if not self._aim:
            self._work_outside_rounds += work - self._work_at_last_call
        self._work_at_last_call = work
        if tree.aim:
            return
        if self._aim and tree.upper == self._aim:
            self._learn(work - self._work_at_round_start)
        gap = tree.upper - tree.best
        self._step = min(self._step or math.ceil(gap / FIRST_STEPS), math.ceil(gap / 2))
        if self._step < gap and self._is_worth_a_round(gap, work_left):
            tree.start_round(tree.upper - self._step)
        self._aim, self._work_at_round_start = tree.aim, work

    def _learn(self, work: float) -> None:
        """Estimate the rate from a round that took this work, and size the next step by it."""
        growth = work / max(self._last_round_work, LEAST_MEASURABLE_WORK)
        is_measurable = (
            self._last_round_work >= LEAST_MEASURABLE_WORK and growth >= LEAST_MEASURABLE_GROWTH
        )
        was_halfway = self._step >= self._tree.upper - self._tree.best
        longest = math.ceil(self._step * (2 if work < WORK_BEFORE_ROUNDS else 1.5))
        if self._step and (is_measurable or was_halfway):
            self._rate = math.log(max(growth, LEAST_MEASURABLE_GROWTH)) / self._step
            self._step = max(1, min(round(math.log(GROWTH) / self._rate), longest))
        elif growth < LEAST_MEASURABLE_GROWTH:
            self._step, self._rate = longest, math.inf
        self._last_round_work = work

    def _is_worth_a_round(self, gap: int, work_left: float) -> bool:
        """Whether to lower the bound by a step, rather than to go on with the whole search."""
        in_rounds = self._state.work - self._work_outside_rounds
        if self._rate == math.inf:
            return in_rounds <= self._work_outside_rounds / 2 or work_left < NEAR_LIMIT * in_rounds
        whole = max(self._predicted(gap), 2 * self._work_outside_rounds)
        if whole - self._work_outside_rounds < work_left / 2:  # The search can end in time.
            return in_rounds + self._predicted(self._step) < SHARE_OF_ROUNDS * whole
        while self._step > 1 and self._predicted(self._step) > work_left / 2:
            self._step //= 2
        return self._predicted(self._step) < min(2 * work_left, whole / 2)

    def _predicted(self, fall: int) -> float:
        """Return the work of a round whose aim is this far under that of the last one."""
        return self._last_round_work * math.exp(min(self._rate * fall, 200))
