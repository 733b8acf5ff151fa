"""Lends subtrees to worker processes for short slices of time.

A lent node stays open in its tree until its result is back, so a lost worker loses only time.
"""

import itertools
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import replace
from typing import NamedTuple

from relaxations.stable_sets.answer import Deadline
from relaxations.stable_sets.search.forest import Forest
from relaxations.stable_sets.search.tree import Node, Tree
from relaxations.stable_sets.search.visit import Rule, explore
from relaxations.support.errors import SolverError
from relaxations.support.processes import Workers, is_worker_loss

SLICE = 0.5
MOST_LENT, MOST_LOSSES_IN_A_ROW = 200, 20


class _Report(NamedTuple):
    nodes: list[Node]
    incumbent: int
    work: float
    counts: Counter[str]


def explore_in_parallel(
    forest: Forest, rule: Rule, seed: int, deadline: Deadline, node_limit: float, workers: Workers
) -> Iterator[None]:
    """Lend and collect nodes, and yield now and then. A tree that is `due` lends no more."""
    loans: dict[Future[_Report], tuple[Tree, int, float]] = {}
    tickets, losses = itertools.count(), 0
    while True:
        capacity = workers.capacity()
        for tree in forest.open_trees():
            best = tree.best
            tree.nodes = [node for node in tree.nodes if node.bound > best]
            tree.close_round()
            while tree.nodes and len(loans) < capacity and tree.work < tree.due:
                promised = sum(loan[2] for loan in loans.values())
                if (allowance := min(node_limit - forest.counts["nodes"] - promised, 1000)) < 1:
                    break
                ticket = next(tickets)
                task = _lend(tree, ticket, capacity), rule, seed, deadline.seconds_left, allowance
                loans[workers.submit(_explore_slice, *task)] = tree, ticket, allowance
        for future in workers.finished(loans, SLICE):
            tree, ticket, _ = loans.pop(future)
            try:
                report, losses = future.result(), 0
            except BaseException as error:
                if not is_worker_loss(error):
                    raise
                if (losses := losses + 1) > MOST_LOSSES_IN_A_ROW + capacity:
                    raise SolverError(f"the workers keep dying: {error}") from None
                report = _Report(tree.lent[ticket], 0, 0.0, Counter(lost_slices=1))
            tree.offer(report.incumbent)
            tree.nodes += report.nodes
            tree.work += report.work
            del tree.lent[ticket]
            tree.close_round()
            forest.counts.update(report.counts)
        yield


def _lend(tree: Tree, ticket: int, workers: int) -> Tree:
    """Deal one worker its share of the deepest nodes, as a tree of its own."""
    share = slice(-1, -1 - workers * MOST_LENT, -workers)
    tree.lent[ticket] = nodes = tree.nodes[share][::-1]
    del tree.nodes[share]
    part = Tree(tree.adjacency, tree.weights, [*nodes], tree.incumbent, max(tree.floor, tree.aim))
    part.guide, part.due = tree.guide, tree.due - tree.work
    return part


def _explore_slice(
    tree: Tree, rule: Rule, seed: int, seconds_left: float, node_limit: float
) -> _Report:
    counts: Counter[str] = Counter()
    explore(tree, rule, seed, Deadline(seconds_left), counts, SLICE, node_limit)
    nodes = [replace(node, ancestor=None) for node in tree.nodes]
    return _Report(nodes, tree.incumbent, tree.work, counts)
