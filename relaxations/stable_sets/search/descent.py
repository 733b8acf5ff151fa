"""Lowers the proved bound in rounds, while the search for the best set looks too long.

A round seeks only sets heavier than its aim, and proves that aim by finding none. Its work grows
about exponentially as the aim falls, so the last two rounds predict the next, and the whole search.
"""

import math

from relaxations.stable_sets.search.tree import Tree

FIRST_STEPS = 16
GROWTH = 3.0
"""Steps are sized so that each round takes about this many times the work of the one before."""
TELLING_WORK = 0.05
"""A shorter round predicts nothing."""
SHARE_OF_ROUNDS = 1 / 16
"""Where the search can end, a round may take this share of its predicted work."""
OVERRUN = 10


class Descent:
    def __init__(self, tree: Tree) -> None:
        self._tree, self._searched = tree, 0.0
        self._seen = self._started = tree.work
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
            if self._step <= 1 or spent < OVERRUN * GROWTH * max(self._last_work, TELLING_WORK):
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
        if self._step and self._last_work >= TELLING_WORK:
            self._rate = math.log(max(work / self._last_work, 1.2)) / self._step
            self._step = max(1, min(int(math.log(GROWTH) / self._rate), 2 * self._step))
        elif work < TELLING_WORK / GROWTH:
            self._step *= 2
        self._last_work = work

    def _is_worth_a_round(self, gap: int, work_left: float) -> bool:
        if self._rate == math.inf:
            return True
        whole = max(self._predicted(gap), 2 * self._searched)
        if whole - self._searched < 2 * work_left:
            return self._predicted(self._step) < SHARE_OF_ROUNDS * whole
        while self._step > 1 and self._predicted(self._step) > work_left / 2:
            self._step //= 2
        return self._predicted(self._step) < 2 * work_left

    def _predicted(self, fall: int) -> float:
        return self._last_work * math.exp(min(self._rate * fall, 200))
