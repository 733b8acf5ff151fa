"""Lends subtrees to worker processes for short slices of time.

A lent node stays open in its tree until its result is back, so a lost worker loses only time.
"""

import itertools
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, NamedTuple

from relaxations.stable_sets.search.explorer import Explorer
from relaxations.stable_sets.search.proof.steps import Step
from relaxations.stable_sets.search.tree import Node, Tree
from relaxations.support.budget import Budget
from relaxations.support.errors import SolverError
from relaxations.support.processes import Workers, is_worker_loss

SLICE = 0.5
"""The seconds for which a tree is explored before progress is shown, or a worker reports back."""
MOST_LENT, MOST_NODES_IN_A_SLICE = 200, 1000
MOST_LOSSES_IN_A_ROW = 20
"""After so many workers have died with no slice finished in between, the search gives up."""


class _Report(NamedTuple):
    nodes: list[Node]
    incumbent: int
    explorers_report: Any
    counts: Counter[str]
    steps: list[Step] | None = None


class _Loan(NamedTuple):
    explorer: Explorer
    ticket: int
    node_limit: float


def explore_in_parallel(
    explorers: list[Explorer],
    seed: int,
    budget: Budget,
    counts: Counter[str],
    node_limit: float,
    workers: Workers,
) -> Iterator[None]:
    """Lend and collect nodes, and yield now and then."""
    loans: dict[Future[_Report], _Loan] = {}
    tickets, losses = itertools.count(), 0
    while True:
        capacity = workers.capacity()
        for explorer in explorers:
            tree, best = explorer.tree, explorer.tree.best
            tree.nodes = [node for node in tree.nodes if node.bound > best]
            explorer.end_round_if_done()
            while tree.nodes and len(loans) < capacity and not explorer.wants_a_pause():
                promised = sum(loan.node_limit for loan in loans.values())
                allowed = min(node_limit - counts["nodes"] - promised, MOST_NODES_IN_A_SLICE)
                if allowed < 1:
                    break
                loan = _Loan(explorer, next(tickets), allowed)
                part = explorer.for_worker(_lend(tree, loan.ticket, capacity))
                future = workers.submit(_explore_slice, part, seed, budget.seconds_left, allowed)
                loans[future] = loan
        for future in workers.finished(loans, SLICE):
            explorer, ticket, _ = loans.pop(future)
            tree = explorer.tree
            try:
                report, losses = future.result(), 0
                explorer.take_report(report.explorers_report)
            except BaseException as error:
                if not is_worker_loss(error):
                    raise
                if (losses := losses + 1) > MOST_LOSSES_IN_A_ROW + capacity:
                    raise SolverError(f"the workers keep dying: {error}") from None
                report = _Report(tree.lent[ticket], 0, None, Counter(lost_slices=1))
            if tree.steps is not None:
                tree.steps += report.steps or []
            tree.offer(report.incumbent)
            tree.nodes += report.nodes
            del tree.lent[ticket]
            explorer.end_round_if_done()
            counts.update(report.counts)
        yield


def _lend(tree: Tree, ticket: int, workers: int) -> Tree:
    """Deal one worker its share of the deepest nodes, as a tree of its own."""
    share = slice(-1, -1 - workers * MOST_LENT, -workers)
    tree.lent[ticket] = nodes = tree.nodes[share][::-1]
    del tree.nodes[share]
    floor, steps = max(tree.floor, tree.aim), None if tree.steps is None else list[Step]()
    return Tree(tree.adjacency, tree.weights, [*nodes], tree.incumbent, floor, steps=steps)


def _explore_slice(explorer: Explorer, seed: int, time_limit: float, node_limit: float) -> _Report:
    counts: Counter[str] = Counter()
    explorer.explore(seed, Budget(time_limit), counts, SLICE, node_limit)
    nodes = [replace(node, ancestor=None) for node in explorer.tree.nodes]
    return _Report(nodes, explorer.tree.incumbent, explorer.report(), counts, explorer.tree.steps)
