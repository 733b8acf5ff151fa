"""Lends subtrees to worker processes for short slices of time.

A lent node stays open in its tree until its result is back, so a lost worker loses only time.
"""

import itertools
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from typing import Any

from relaxations.stable_sets.answer import Deadline
from relaxations.stable_sets.search.forest import Forest
from relaxations.stable_sets.search.tree import Node, Rule, Tree, explore
from relaxations.support.errors import SolverError
from relaxations.support.processes import Workers, is_worker_loss

SLICE = 0.5
MOST_LOSSES_IN_A_ROW = 20


def explore_in_parallel(
    forest: Forest, rule: Rule, seed: int, deadline: Deadline, node_limit: float, workers: Workers
) -> Iterator[None]:
    """Lend and collect nodes, and yield now and then. A tree that is `due` lends no more."""
    loans: dict[Future[Any], tuple[Tree, int, float]] = {}
    tickets, losses = itertools.count(), 0
    while True:
        capacity = workers.capacity()
        for tree in forest.open_trees():
            best = tree.best
            tree.nodes = [node for node in tree.nodes if node.bound > best]
            tree.close_round()
            while tree.nodes and len(loans) < capacity and tree.work < tree.due:
                unspent = (
                    node_limit - forest.counts["nodes"] - sum(loan[2] for loan in loans.values())
                )
                if (allowance := min(unspent, 1000)) < 1:
                    break
                ticket = next(tickets)
                tree.lent[ticket] = node = tree.nodes[-1]
                tree.nodes.pop()
                floor = max(tree.floor, tree.aim)
                part = Tree(
                    tree.adjacency, tree.weights, [node], tree.incumbent, floor, guide=tree.guide
                )
                task = (part, rule, seed, deadline.seconds_left, allowance)
                loans[workers.submit(_explore_slice, *task)] = tree, ticket, allowance
        for future in wait(loans, SLICE, FIRST_COMPLETED).done:
            tree, ticket, _ = loans.pop(future)
            try:
                nodes, incumbent, work, counts = future.result()
                losses = 0
            except BaseException as error:
                if not is_worker_loss(error):
                    raise
                if (losses := losses + 1) > MOST_LOSSES_IN_A_ROW + capacity:
                    raise SolverError(f"the workers keep dying: {error}") from None
                nodes, incumbent, work, counts = [tree.lent[ticket]], 0, 0, Counter(lost_slices=1)
            tree.offer(incumbent)
            tree.nodes += nodes
            tree.work += work
            del tree.lent[ticket]
            tree.close_round()
            forest.counts.update(counts)
        yield


def _explore_slice(
    tree: Tree, rule: Rule, seed: int, seconds_left: float, node_limit: float
) -> tuple[list[Node], int, float, Counter[str]]:
    counts: Counter[str] = Counter()
    explore(tree, rule, seed, Deadline(seconds_left), counts, SLICE, node_limit)
    return [replace(node, ancestor=None) for node in tree.nodes], tree.incumbent, tree.work, counts
