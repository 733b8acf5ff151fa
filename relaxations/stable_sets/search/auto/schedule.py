"""The strategy `auto`, and what it does for a whole tree between its nodes.

The exploration pauses each time that the work has grown by half. In a pause, tabu search looks for
a better set, the tools of `tools.py` that have become worth their cost are tried, and a round may
start. The clock plays a part only under a time limit.
"""

import math
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relaxations.graphs.algorithms.bitsets import to_indices
from relaxations.graphs.algorithms.local_search import seconds_per_move
from relaxations.stable_sets.search.auto.descent import WORK_BEFORE_ROUNDS, Descent
from relaxations.stable_sets.search.auto.root_bounds import by_lp
from relaxations.stable_sets.search.auto.rule import SHORT_SEARCH_WORK, NodeRule
from relaxations.stable_sets.search.auto.state import AutoOptions, AutoState
from relaxations.stable_sets.search.auto.tools import TOOLS, Shape, Tool
from relaxations.stable_sets.search.clique_covers import LARGEST_SEARCHED, prepare
from relaxations.stable_sets.search.explorer import Explorer, Strategy
from relaxations.stable_sets.search.tree import Tree
from relaxations.stable_sets.search.visit import Visit
from relaxations.support.budget import GRACE_SECONDS, Budget
from relaxations.support.errors import TooLargeError
from relaxations.support.machine import blas_threads
from relaxations.support.processes import Workers

GROWTH_BETWEEN_PAUSES, MOST_WORK_BETWEEN_PAUSES = 1.5, 60.0
LARGE_TABU_SHARE, SMALL_TABU_SHARE = 0.2, 0.02
"""Tabu search gets 20% of the work early on, or when the bound is close; otherwise 2%."""
CLOSE_RATIO = 1.1
"""The bound is close if it is within 10% of the best set, so that a better set may meet it."""
WORK_BEFORE_WORKERS = 1.0
SHARE_BEFORE_AN_OWED_TOOL = 0.15
"""A tool that would take more of the time left waits for the one that a time limit calls for."""


@dataclass(frozen=True)
class Auto(AutoOptions, Strategy):
    """The default search: `rule.py` at each node, and a `Schedule` for each tree."""

    records_its_steps = True

    def explorer(self, tree: Tree, seed: int, budget: Budget, counts: Counter[str]) -> Explorer:
        return Schedule(tree, self, seed, budget, counts)

    def while_workers_start(
        self, explorers: Sequence["Schedule"], workers: Workers, steps_here: Iterator[None]
    ) -> Iterator[None]:
        """Work here at first. That covers the root bounds, during which workers would be idle."""
        order = max(len(explorer.tree.weights) for explorer in explorers)
        for _ in range(workers.capacity()):
            workers.submit(prepare, order)
        while sum(explorer.state.work for explorer in explorers) < WORK_BEFORE_WORKERS:
            yield next(steps_here)


class AutoExplorer(Explorer):
    """Explores nodes and counts its work. This is all that a worker does."""

    def __init__(self, tree: Tree, options: AutoOptions, state: AutoState) -> None:
        super().__init__(tree, NodeRule(options, state))
        self.options, self.state = options, state

    def wants_a_pause(self) -> bool:
        return self.state.work >= self.state.work_at_next_pause

    def for_worker(self, part: Tree) -> Explorer:
        until_pause = self.state.work_at_next_pause - self.state.work
        state = replace(self.state, work=0.0, work_at_next_pause=until_pause)
        return AutoExplorer(part, self.options, state)

    def report(self) -> float:
        return self.state.work

    def take_report(self, report: float) -> None:
        self.state.work += report


class Schedule(AutoExplorer):
    """Explores nodes, and acts on the whole tree in the pauses."""

    def __init__(
        self, tree: Tree, options: AutoOptions, seed: int, budget: Budget, counts: Counter[str]
    ) -> None:
        self._is_searchable = len(tree.weights) <= LARGEST_SEARCHED
        first_pause = SHORT_SEARCH_WORK if options.patience and self._is_searchable else 0.0
        super().__init__(tree, options, AutoState(work_at_next_pause=first_pause))
        self._seed, self._budget, self._counts = seed, budget, counts
        self._rng, self._descent = np.random.default_rng([seed, 1]), Descent(tree, self.state)
        self._started = self._pause_ended = time.perf_counter()
        self._is_resumed = bool(counts["nodes"])
        self._seconds_exploring = self._work_at_last_tabu = self._wasted_work = 0.0

    def wants_a_pause(self) -> bool:
        is_late = self._budget.time_limit < math.inf and self._is_late()
        owes_a_tool = is_late and any(map(self._must_precede_the_limit, self._untried))
        return super().wants_a_pause() or (owes_a_tool and self._is_open())

    def after_a_round(self) -> None:
        self.state.work_at_next_pause = self.state.work

    def act_on_the_tree(self) -> Iterator[None]:
        if not self.wants_a_pause() or self.tree.lent or not self.tree.nodes:
            return
        self._seconds_exploring += time.perf_counter() - self._pause_ended
        self._run_tabu_search()
        for tool in list(self._untried):
            if self._is_open() and self._is_due(tool):
                self._tighten_root(tool)
                del self._untried[tool]
                yield
        is_long = self.state.work >= WORK_BEFORE_ROUNDS or self._is_late()
        # A root bound that is still to come would make the rounds before it useless.
        if self._is_open() and is_long and not any(map(self._fits_in_the_time, self._untried)):
            self._descent.advance(self._work_left())
        self._plan_next_pause()

    def _plan_next_pause(self) -> None:
        work, for_tools = self.state.work, map(self._work_before, self._untried)
        earliest = min(GROWTH_BETWEEN_PAUSES * work, work + MOST_WORK_BETWEEN_PAUSES, *for_tools)
        self.state.work_at_next_pause = max(earliest, work + SHORT_SEARCH_WORK)
        self._pause_ended = time.perf_counter()

    @cached_property
    def _untried(self) -> dict[Tool, float]:
        """The tools that fit the tree and have not run, with their costs, cheapest first."""
        tree = self.tree
        n, m = len(tree.weights), int(np.count_nonzero(tree.adjacency)) // 2
        shape = Shape(n, m, tree.is_weighted, self._budget.time_limit < math.inf)
        fitting = [(tool, tool.cost(shape)) for tool in TOOLS if tool.fits(shape)]
        return dict(sorted(fitting, key=lambda each: each[1]))

    def _work_before(self, tool: Tool) -> float:
        """A tool waits until the search has cost as much as it will, plus what others have wasted.

        So all the tools that do not help at most double the time.
        """
        patience = self.options.patience if tool.is_semidefinite else 1
        return patience * (self._untried[tool] + self._wasted_work)

    def _is_open(self) -> bool:
        tree = self.tree
        return bool(tree.aim or tree.upper > tree.best) and not self._budget.is_over()

    def _is_late(self) -> bool:
        """Whether a fifth of the time limit has gone."""
        return time.perf_counter() - self._started > self._budget.seconds_left / 4

    def _work_left(self) -> float:
        """Return the work that fits in the time left, at the pace of the search so far."""
        work, seconds = self.state.work, self._seconds_exploring
        pace = (work + SHORT_SEARCH_WORK) / (seconds + SHORT_SEARCH_WORK)
        return pace * self._budget.seconds_left

    def _is_due(self, tool: Tool) -> bool:
        is_costly = self._untried[tool] > SHARE_BEFORE_AN_OWED_TOOL * self._budget.cost_left
        is_one_owed = any(map(self._must_precede_the_limit, self._untried))
        if is_one_owed and is_costly and not tool.adapts_to_a_limit:
            return False
        if tool.tighten is by_lp and not self._is_searchable:
            return True  # Nothing else could close a node.
        if self._is_late() and (self._fits_in_the_time(tool) or self._must_precede_the_limit(tool)):
            return True
        return self.state.work >= self._work_before(tool)

    def _must_precede_the_limit(self, tool: Tool) -> bool:
        return tool.adapts_to_a_limit and self.options.patience <= 1

    def _fits_in_the_time(self, tool: Tool) -> bool:
        """A tool that is put off by a large `patience` does not count."""
        is_put_off = tool.is_semidefinite and self.options.patience > 1
        return not is_put_off and self._untried[tool] < self._budget.cost_left

    def _run_tabu_search(self) -> None:
        """Give the tabu search its share of the work since its last turn."""
        tree, work = self.tree, self.state.work
        if not self.options.heuristics or not self._is_open():
            return
        is_close = tree.upper < CLOSE_RATIO * tree.weight(tree.incumbent)
        share = LARGE_TABU_SHARE if work < WORK_BEFORE_ROUNDS or is_close else SMALL_TABU_SHARE
        tabu_work = (work - self._work_at_last_tabu) * share
        moves = math.ceil(tabu_work / seconds_per_move(len(tree.weights)))
        tree.improve(to_indices(tree.incumbent), moves, self._rng, self._budget)
        self._work_at_last_tabu = work

    def _tighten_root(self, tool: Tool) -> None:
        tree, root, cost = self.tree, self.tree.root(), self._untried[tool]
        if tool.is_needless(self.state):
            return
        # A semidefinite solve stops at the time limit, but the other bounds run to their end.
        unstoppable_cost = root.seconds_to_set_up + (0 if tool.is_semidefinite else cost)
        if unstoppable_cost > self._budget.cost_left + GRACE_SECONDS / 2:
            return
        # The tool works on copies. It must aim at the best set and not at a round's aim, and its
        # own work must not hasten the next tool.
        whole, state = replace(tree, nodes=[root], aim=0), replace(self.state)
        visit = Visit(whole, root, self._seed, self._budget, self._counts)
        with blas_threads(), suppress(TooLargeError):  # The search can do without it.
            tool.tighten(visit, state, self.options)
        tree.offer(whole.incumbent)
        tree.cap(visit.node.bound)
        # The share of the gap that a tool has left open is the share of its work that was wasted.
        gap_before, gap = (max(upper - whole.best, 0) for upper in (root.bound, tree.upper))
        self._wasted_work += max(cost, state.work - self.state.work) * (gap / max(gap_before, 1))
        self.state.has_solved_the_lp = state.has_solved_the_lp
        if state.strong_bound is not self.state.strong_bound:
            self.state.strong_bound = state.strong_bound
            self._descent.forget()
            if not self._is_resumed and tree.upper < CLOSE_RATIO * tree.best:
                tree.nodes = [tree.root()]  # With a strong bound, the root is split far better.
