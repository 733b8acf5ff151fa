"""What `auto` does for a whole tree between its nodes: tabu search, root bounds and rounds.

It acts when the tree's `work` reaches a mark, so the clock plays no part unless there is a limit.
"""

import math
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from relaxations.graphs.bitsets import to_indices
from relaxations.graphs.local_search import seconds_per_move
from relaxations.sdp import GRACE_SECONDS
from relaxations.stable_sets.answer import Deadline
from relaxations.stable_sets.search.auto.descent import FIRST_ROUND, Descent
from relaxations.stable_sets.search.auto.root_bounds import RootBound, by_lp, root_bounds
from relaxations.stable_sets.search.auto.rule import GLANCE, Auto
from relaxations.stable_sets.search.clique_covers import LARGEST_SEARCHED
from relaxations.stable_sets.search.tree import Tree
from relaxations.stable_sets.search.visit import Visit
from relaxations.support.errors import TooLargeError
from relaxations.support.machine import blas_threads

MARK_GROWTH, LONGEST_PAUSE = 1.5, 60.0
TABU_SHARE, EAGER_TABU_SHARE = 0.02, 0.2
"""The second holds at first, and where the bound is `NEAR` enough for a set to meet it."""
NEAR = 1.1


class Schedule:
    def __init__(
        self, tree: Tree, rule: Auto, seed: int, deadline: Deadline, counts: Counter[str]
    ) -> None:
        self._tree, self._rule, self._seed = tree, rule, seed
        self._deadline, self._counts = deadline, counts
        self._rng, self._descent = np.random.default_rng([seed, 1]), Descent(tree)
        self._started = self._attended_at = time.perf_counter()
        self._is_fresh, self._seconds_searching, self._improved_at = not counts["nodes"], 0.0, 0.0
        self._is_searchable = len(tree.weights) <= LARGEST_SEARCHED
        tree.due = GLANCE if rule.patience and self._is_searchable else 0.0

    def attend(self) -> Iterator[None]:
        """Do what is due and set the next mark. Yield after each bound, for it to be shown."""
        tree = self._tree
        if tree.work < tree.due or tree.lent or not tree.nodes:
            return
        self._seconds_searching += time.perf_counter() - self._attended_at
        self._improve()
        for bound in list(self._bounds):
            if self._is_open() and self._is_time_for(bound):
                self._bounds.remove(bound)
                self._tighten(bound)
                yield
        is_long = tree.work >= FIRST_ROUND or self._is_late()
        if self._is_open() and is_long and not self._awaits_a_bound():
            self._descent.advance(self._work_left())
        marks = [bound.due(self._rule) for bound in self._bounds]
        mark = min(MARK_GROWTH * tree.work, tree.work + LONGEST_PAUSE, *marks)
        tree.due, self._attended_at = max(mark, tree.work + GLANCE), time.perf_counter()

    @cached_property
    def _bounds(self) -> list[RootBound]:
        """Those still to come, in order."""
        tree = self._tree
        size = len(tree.weights), int(np.count_nonzero(tree.adjacency)) // 2
        return sorted(root_bounds(*size, tree.is_weighted), key=lambda bound: bound.due(self._rule))

    def _is_open(self) -> bool:
        tree = self._tree
        return bool(tree.aim or tree.upper > tree.best) and not self._deadline.has_passed()

    def _is_late(self) -> bool:
        return time.perf_counter() - self._started > self._deadline.seconds_left / 4

    def _work_left(self) -> float:
        pace = (self._tree.work + GLANCE) / (self._seconds_searching + GLANCE)
        return pace * self._deadline.seconds_left

    def _is_time_for(self, bound: RootBound) -> bool:
        is_only_hope = bound.tighten is by_lp and not self._is_searchable
        is_last_chance = self._is_late() and self._is_in_reach(bound)
        return self._tree.work >= bound.due(self._rule) or is_only_hope or is_last_chance

    def _is_in_reach(self, bound: RootBound) -> bool:
        return bound.due(self._rule) <= bound.cost < self._deadline.seconds_left

    def _awaits_a_bound(self) -> bool:
        """A root bound that is still to come would undo the rounds before it."""
        return any(map(self._is_in_reach, self._bounds))

    def _improve(self) -> None:
        """Give the tabu search its share of the work since its last turn."""
        tree = self._tree
        if not self._rule.heuristics or not self._is_open():
            return
        is_eager = tree.work < FIRST_ROUND or tree.upper < NEAR * tree.weight(tree.incumbent)
        work = (tree.work - self._improved_at) * (EAGER_TABU_SHARE if is_eager else TABU_SHARE)
        moves = math.ceil(work / seconds_per_move(len(tree.weights)))
        tree.improve(to_indices(tree.incumbent), moves, self._rng, self._deadline)
        self._improved_at = tree.work

    def _tighten(self, bound: RootBound) -> None:
        tree, root = self._tree, self._tree.root()
        # A solve watches the clock, and the other bounds do not.
        blind_seconds = root.seconds_to_set_up + (0 if bound.is_semidefinite else bound.cost)
        is_needless = bound.is_semidefinite and tree.guide == "lp"
        if is_needless or blind_seconds > self._deadline.seconds_left + GRACE_SECONDS / 2:
            return
        whole = replace(tree, nodes=[root], aim=0)  # or the bound would stop at a round's aim
        visit = Visit(whole, root, self._seed, self._deadline, self._counts)
        with blas_threads(), suppress(TooLargeError):  # the search can do without
            bound.tighten(visit, self._rule)
        tree.offer(whole.incumbent)
        tree.cap(visit.node.bound)
        if whole.guide is not tree.guide:
            tree.guide = whole.guide
            self._descent.forget()
            if self._is_fresh and tree.upper < NEAR * tree.best:
                tree.nodes = [tree.root()]  # it splits far better with a strong guide
