"""What `auto` does for a whole tree between its nodes: tabu search, root bounds and rounds.

It acts when the tree's `work` reaches a mark, so the clock plays no part unless there is a limit.
"""

import math
import time
from collections import Counter
from dataclasses import replace

import numpy as np

from relaxations.graphs.bitsets import to_indices
from relaxations.graphs.local_search import seconds_per_move
from relaxations.stable_sets.answer import Deadline
from relaxations.stable_sets.search.auto_rule import GLANCE, Auto
from relaxations.stable_sets.search.clique_covers import LARGEST_SEARCHED
from relaxations.stable_sets.search.descent import FIRST_ROUND, Descent
from relaxations.stable_sets.search.root_bounds import RootBound, by_lp, by_theta, root_bounds
from relaxations.stable_sets.search.tree import Tree, Visit
from relaxations.support.machine import blas_threads

MARK_GROWTH, LONGEST_PAUSE = 1.5, 60.0
TABU_SHARE, EAGER_TABU_SHARE = 0.03, 0.3
"""The second holds at first, and where the bound is near enough for a set to meet it."""
NEAR = 1.15


class Schedule:
    def __init__(
        self, tree: Tree, rule: Auto, seed: int, deadline: Deadline, counts: Counter[str]
    ) -> None:
        self._tree, self._rule, self._deadline = tree, rule, deadline
        self._visiting = seed, deadline, counts
        self._rng, self._started = np.random.default_rng([seed, 1]), time.perf_counter()
        self._descent, self._searching, self._attended_at = Descent(tree), 0.0, self._started
        self._bounds: list[RootBound] | None = None
        self._improved_at, self._is_fresh = 0.0, not counts["nodes"]
        tree.due = GLANCE if rule.patience and len(tree.weights) <= LARGEST_SEARCHED else 0.0

    @property
    def is_due(self) -> bool:
        tree = self._tree
        return tree.work >= tree.due and bool(tree.nodes) and not tree.lent

    def attend(self) -> None:
        """Do what is due, and set the next mark."""
        tree = self._tree
        self._searching += time.perf_counter() - self._attended_at
        if self._bounds is None:
            edges = int(np.count_nonzero(tree.adjacency)) // 2
            self._bounds = root_bounds(len(tree.weights), edges, self._rule)
        self._improve()
        while self._bounds and self._is_open() and self._is_time_for(self._bounds[0]):
            self._tighten(self._bounds.pop(0))
        is_long = tree.work >= FIRST_ROUND or self._is_late()
        if self._is_open() and is_long and not self._awaits_a_bound():
            self._descent.advance(self._deadline.seconds_left * self._pace())
        marks = [MARK_GROWTH * tree.work, tree.work + LONGEST_PAUSE]
        tree.due = max(min(marks + [bound.due for bound in self._bounds]), tree.work + GLANCE)
        self._attended_at = time.perf_counter()

    def _is_open(self) -> bool:
        tree = self._tree
        return bool(tree.aim or tree.upper > tree.best) and not self._deadline.has_passed()

    def _is_late(self) -> bool:
        return time.perf_counter() - self._started > self._deadline.seconds_left / 4

    def _is_time_for(self, bound: RootBound) -> bool:
        tree, patience = self._tree, self._rule.patience
        is_only_hope = bound.tighten is by_lp and len(tree.weights) > LARGEST_SEARCHED
        is_last_chance = (
            bound.tighten is by_theta
            and patience <= 1
            and self._is_late()
            and bound.cost < self._deadline.seconds_left
        )
        return tree.work >= bound.due or is_only_hope or is_last_chance

    def _awaits_a_bound(self) -> bool:
        """A root bound that is still to come would undo the rounds before it."""
        reach = self._tree.work + self._deadline.seconds_left * self._pace()
        return any(each.due <= each.cost < reach for each in self._bounds or ())

    def _pace(self) -> float:
        """Return the work done in a second."""
        return (self._tree.work + GLANCE) / (self._searching + GLANCE)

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
        tree, guide = self._tree, self._tree.guide
        whole = replace(tree, aim=0, nodes=[tree.root()], postponed=[])
        root = Visit(whole, tree.root(), *self._visiting)
        with blas_threads():
            bound.tighten(root, self._rule)
        tree.offer(whole.incumbent)
        tree.guide = whole.guide
        tree.cap(root.node.bound)
        if tree.guide is not guide:
            self._descent.forget()
            if self._is_fresh and tree.upper < NEAR * tree.best:
                tree.nodes = [tree.root()]  # it splits far better with a strong guide
