"""The depth-first loop on one tree, and the places where a strategy can plug into it."""

import math
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from relaxations.stable_sets.search.tree import Tree
from relaxations.stable_sets.search.visit import Rule, Visit
from relaxations.support.budget import Budget
from relaxations.support.machine import blas_threads
from relaxations.support.processes import Workers


class Explorer:
    """Explores one tree with a branching rule.

    A subclass may keep state of its own, and pause the loop to act on the whole tree. It then
    overrides the methods below `explore`, which here do nothing.
    """

    def __init__(self, tree: Tree, rule: Rule) -> None:
        self.tree, self.rule = tree, rule

    def explore(
        self,
        seed: int,
        budget: Budget,
        counts: Counter[str],
        seconds: float = math.inf,
        node_limit: float = math.inf,
    ) -> None:
        """Search for so many seconds at most.

        A node is removed only as its children are added, so Ctrl-C never loses a part of the tree.
        """
        tree, end = self.tree, time.perf_counter() + seconds
        with blas_threads(), budget.catching_lack_of_time():
            while tree.nodes and counts["nodes"] < node_limit and not budget.is_over():
                if tree.nodes[-1].bound <= tree.best:
                    tree.nodes.pop()
                    continue
                if not budget.stop_unless_it_affords(tree.nodes[-1].seconds_to_set_up):
                    break
                visit = Visit(tree, tree.nodes[-1], seed, budget, counts)
                tree.nodes[-1:] = [] if visit.is_closed else self.rule(visit)[::-1]
                counts["nodes"] += 1
                if time.perf_counter() > end or self.wants_a_pause():
                    break
        self.end_round_if_done()

    def end_round_if_done(self) -> None:
        tree = self.tree
        if tree.aim and not tree.nodes and not tree.lent:
            tree.end_round()
            self.after_a_round()

    def wants_a_pause(self) -> bool:
        """Whether no more nodes should be explored or lent until `act_on_the_tree` has run."""
        return False

    def act_on_the_tree(self) -> Iterator[None]:
        """Do what is due between nodes. Yield after each new bound, so that it can be shown."""
        yield from ()

    def after_a_round(self) -> None:
        """Take note that a round has ended."""

    def for_worker(self, part: Tree) -> "Explorer":
        """Return an explorer of some lent nodes, which can be sent to another process."""
        return Explorer(part, self.rule)

    def report(self) -> Any:
        """In a worker, return what the lender's `take_report` needs to know."""

    def take_report(self, report: Any) -> None:
        """Take in what a worker's explorer has reported."""


class Strategy(ABC):
    """A way to search that needs more than a rule for single nodes."""

    records_its_steps = False
    """Whether it keeps in each tree all the steps that a certificate needs."""

    @abstractmethod
    def explorer(self, tree: Tree, seed: int, budget: Budget, counts: Counter[str]) -> Explorer:
        """Return the explorer of one tree."""

    @abstractmethod
    def while_workers_start(
        self, explorers: Sequence[Any], workers: Workers, steps_here: Iterator[None]
    ) -> Iterator[None]:
        """Take as many steps in this process as should come before any node is lent."""
