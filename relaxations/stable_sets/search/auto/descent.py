"""Lowers the proved bound in rounds, while the search for the best set looks too long.

A round seeks only sets heavier than its aim, and proves that aim by finding none. Its work grows
about exponentially as the aim falls, so the last two rounds predict the next, and the whole search.
"""

import math

from relaxations.stable_sets.search.tree import Tree

FIRST_ROUND, FIRST_STEPS = 1.0, 32
"""The work before any round, and the steps into which the gap is divided at first."""
GROWTH = 3.0
"""Steps are sized so that each round takes about this many times the work of the one before."""
TELLING_WORK, TELLING_GROWTH = 0.05, 1.5
"""Less work than this in a round, or less growth, predicts nothing."""
SHARE_OF_ROUNDS = 1 / 8
"""Where the search can end, the rounds may take this share of its predicted work."""
OVERRUN = 8
"""A round that takes this many times the one before is given up for a shorter step."""


class Descent:
    def __init__(self, tree: Tree) -> None:
        self._tree, self._searched, self._seen, self._started = tree, 0.0, 0.0, 0.0
        self._aim = tree.aim
        self.forget()

    def forget(self) -> None:
        """Start predicting afresh, as after a new kind of bound."""
        self._step, self._last_work, self._rate = 0, 0.0, math.inf

    def advance(self, work_left: float) -> None:
        """Account for the work since the last call, and start or give up a round."""
        tree = self._tree
        if not self._aim:
            self._searched += tree.work - self._seen
        self._seen, spent = tree.work, tree.work - self._started
        if tree.aim:
            if self._step <= 1 or spent < OVERRUN * max(self._last_work, FIRST_ROUND):
                return
            tree.end_round()
            self._step = math.ceil(self._step / 4)
        elif self._aim and tree.upper == self._aim:
            self._learn(spent)
        gap = tree.upper - tree.best
        self._step = min(self._step or math.ceil(gap / FIRST_STEPS), math.ceil(gap / 2))
        if self._step < gap and self._is_worth_a_round(gap, work_left):
            tree.start_round(tree.upper - self._step)
        self._aim, self._started = tree.aim, tree.work

    def _learn(self, work: float) -> None:
        growth = work / max(self._last_work, TELLING_WORK)
        is_telling = self._last_work >= TELLING_WORK and growth >= TELLING_GROWTH
        was_halfway = self._step >= self._tree.upper - self._tree.best
        longest = math.ceil(self._step * (2 if work < FIRST_ROUND else 1.5))
        if self._step and (is_telling or was_halfway):
            self._rate = math.log(max(growth, TELLING_GROWTH)) / self._step
            self._step = max(1, min(round(math.log(GROWTH) / self._rate), longest))
        elif growth < TELLING_GROWTH:
            self._step, self._rate = longest, math.inf
        self._last_work = work

    def _is_worth_a_round(self, gap: int, work_left: float) -> bool:
        in_rounds = self._tree.work - self._searched
        if self._rate == math.inf:
            return in_rounds <= self._searched / 2 or 2 * OVERRUN * in_rounds > work_left
        whole = max(self._predicted(gap), 2 * self._searched)
        if whole - self._searched < work_left / 2:
            return in_rounds + self._predicted(self._step) < SHARE_OF_ROUNDS * whole
        while self._step > 1 and self._predicted(self._step) > work_left / 2:
            self._step //= 2
        return self._predicted(self._step) < min(2 * work_left, whole / 2)

    def _predicted(self, fall: int) -> float:
        return self._last_work * math.exp(min(self._rate * fall, 200))
