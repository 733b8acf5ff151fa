"""Runs a search from start to end: first incumbents, limits, progress and checkpoints."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from relaxations.graphs.algorithms.bitsets import to_mask
from relaxations.graphs.algorithms.decomposition import Decomposition
from relaxations.graphs.algorithms.greedy import (
    degree_priority,
    first_answer_cost,
    first_fit_cliques,
    minimum_degree_set,
    stable_set_by_priority,
)
from relaxations.graphs.algorithms.presolve import decompose
from relaxations.sdp import Status
from relaxations.stable_sets.answer import Attempt, StableSet
from relaxations.stable_sets.search.clique_covers import greedy_cover
from relaxations.stable_sets.search.explorer import Explorer, Strategy
from relaxations.stable_sets.search.forest import Forest
from relaxations.stable_sets.search.large import LargeKernel
from relaxations.stable_sets.search.parallel import SLICE, explore_in_parallel
from relaxations.stable_sets.search.prepared import Prepared
from relaxations.stable_sets.search.proof.derivation import written_removals
from relaxations.stable_sets.search.proof.steps import covered
from relaxations.stable_sets.search.visit import Rule
from relaxations.support.budget import Budget
from relaxations.support.checks import check_number
from relaxations.support.digits import rounded_up
from relaxations.support.errors import ClusterError, OptionError
from relaxations.support.processes import Workers
from relaxations.support.termination import sigterm_as_ctrl_c

LARGEST_COVERED = 8000
"""Past this order, the first set and cover come from the lists of neighbours."""
SHARE_BEFORE_LARGE_KERNELS = 0.25


@dataclass(frozen=True)
class SearchSettings:
    """The settings that every branching rule shares."""

    presolve: bool = True
    """Whether to reduce the graph and search its components apart. `initial_bound` turns it off."""
    initial_bound: float | None = None
    """Seek only heavier sets. If there is none, this is proved to be an upper bound."""
    moves_per_vertex: int = 10
    """The length of the tabu search for the first incumbent; 0 starts from the empty set."""
    node_limit: int | None = None
    checkpoint: str | Path | None = None
    """A file that is resumed from if it exists, and written at intervals and at the end."""
    checkpoint_interval: float = 30.0
    jobs: int = 1
    scheduler: Any = None
    """A `dask.distributed` client or the address of a scheduler, in place of local processes."""
    progress: bool = False
    certificate: bool = False
    """Whether the answer gets a certificate. The tools that it has no step for are then off."""

    def __post_init__(self) -> None:
        check_number("initial_bound", self.initial_bound, 0, 1e200, optional=True)
        check_number("moves_per_vertex", self.moves_per_vertex, 0, whole=True)
        check_number("node_limit", self.node_limit, 0, whole=True, optional=True)
        check_number("checkpoint_interval", self.checkpoint_interval, 0)
        if not isinstance(self.checkpoint, str | Path | None):
            raise OptionError(f"checkpoint must be a path, not {self.checkpoint!r}")
        check_number("jobs", self.jobs, 1, 4096, whole=True)


def search(attempt: Attempt, rule: Rule | Strategy, settings: SearchSettings) -> StableSet:
    """Search until α is proved or a limit is reached, and return the best set and bound."""
    if settings.certificate:
        _require_certifiable(attempt, rule)
    forest, saved_at = _forest(attempt, settings), -math.inf
    for large in forest.large_kernels():
        large.start()
    node_limit = math.inf if settings.node_limit is None else settings.node_limit
    earlier = forest.history[-1].seconds if forest.history else 0.0
    with sigterm_as_ctrl_c(), ExitStack() as stack, attempt.budget.catching_ctrl_c():
        bar = stack.enter_context(
            tqdm(unit=" nodes", delay=1, leave=False, disable=not settings.progress)
        )
        if settings.checkpoint is not None:
            stack.callback(forest.save, settings.checkpoint)
        stack.callback(lambda: forest.record(earlier + attempt.seconds))
        for index, tree in forest.trees.items():
            is_new = not forest.counts["nodes"] and len(tree.nodes) == 1
            if is_new and settings.moves_per_vertex and not isinstance(tree, LargeKernel):
                _start(forest, index, attempt, settings.moves_per_vertex)
        forest.record(earlier + attempt.seconds)
        for _ in _slices(forest, rule, attempt, settings, node_limit, stack):
            now = forest.record(earlier + attempt.seconds)
            bar.set_postfix_str(f"best {now.size:g}, bound {rounded_up(now.upper)}", False)
            bar.update(forest.counts["nodes"] - bar.n)
            if settings.checkpoint and time.monotonic() - saved_at >= settings.checkpoint_interval:
                forest.save(settings.checkpoint)
                saved_at = time.monotonic()
    attempt.counts, attempt.history = forest.counts, forest.history
    is_cut_short = forest.open_trees() and node_limit > 0
    status = Status.ITERATION_LIMIT if is_cut_short else Status.INACCURATE
    proof, upper = forest.proof() if settings.certificate else (None, forest.upper())
    return attempt.answer(forest.best_set(), upper, status, proof, forest.prepared.places)


def _require_certifiable(attempt: Attempt, rule: Rule | Strategy) -> None:
    if not isinstance(rule, Strategy) or not rule.records_its_steps:
        raise OptionError(f"the method {attempt.method} writes no certificate; use auto")


def _slices(
    forest: Forest,
    rule: Rule | Strategy,
    attempt: Attempt,
    settings: SearchSettings,
    nodes: float,
    stack: ExitStack,
) -> Iterator[None]:
    """Work until the forest is closed or a limit is met, and yield now and then."""
    large = [each for each in forest.large_kernels() if each.is_open and nodes > 0]
    if not large:
        yield from _branching(forest, rule, attempt, settings, nodes, stack, attempt.budget)
        return
    # The small kernels are mostly solved in a moment. The large ones then share the time by size.
    first_turn = attempt.budget.share(SHARE_BEFORE_LARGE_KERNELS)
    yield from _branching(forest, rule, attempt, settings, nodes, stack, first_turn)
    for place, kernel in enumerate(large):
        share = kernel.graph.n / sum(each.graph.n for each in large[place:])
        yield from kernel.stages(attempt.seed, attempt.budget.share(share))
    if nodes == math.inf:
        yield from _branching(forest, rule, attempt, settings, nodes, stack, attempt.budget)


def _branching(
    forest: Forest,
    rule: Rule | Strategy,
    attempt: Attempt,
    settings: SearchSettings,
    nodes: float,
    stack: ExitStack,
    budget: Budget,
) -> Iterator[None]:
    seed, counts = attempt.seed, forest.counts
    if not forest.open_trees():
        return
    explorers = [
        rule.explorer(tree, seed, budget, counts)
        if isinstance(rule, Strategy)
        else Explorer(tree, rule)
        for tree in forest.open_trees()
    ]
    node_limit = counts["nodes"] + nodes
    task = explorers, seed, budget, counts, node_limit
    if settings.jobs == 1 and settings.scheduler is None:
        steps = _explore_here(*task)
    else:
        workers = stack.enter_context(Workers(settings.jobs, settings.scheduler))
        steps = explore_in_parallel(*task, workers)
        if isinstance(rule, Strategy):
            steps = chain(rule.while_workers_start(explorers, workers, _explore_here(*task)), steps)
    while forest.open_trees() and counts["nodes"] < node_limit and not budget.is_over():
        for explorer in explorers:
            yield from explorer.act_on_the_tree()
        try:
            yield next(steps)
        except ClusterError as error:
            kept = f"the search is safe in {settings.checkpoint}, so run it again to go on"
            lost = "with a checkpoint, a search can go on after that"
            raise ClusterError(f"{error}; {kept if settings.checkpoint else lost}") from None


def _forest(attempt: Attempt, settings: SearchSettings) -> Forest:
    bound = None if settings.initial_bound is None else float(settings.initial_bound)
    if settings.checkpoint is not None and Path(settings.checkpoint).expanduser().exists():
        return Forest.read(settings.checkpoint, attempt.graph, bound, settings.certificate)
    graph, budget = attempt.graph, attempt.budget
    prepared = Prepared.in_decimals(graph, settings.certificate)
    proof: list[list[Any]] | None = [] if settings.certificate else None
    if not settings.presolve or bound:
        return Forest(prepared, Decomposition.from_pieces(prepared.graph), bound, reductions=proof)
    with sigterm_as_ctrl_c(), budget.catching_ctrl_c(), budget.reserving(first_answer_cost(graph)):
        folded = prepared.folded(budget, proof)
        decomposition = decompose(folded.graph, budget.with_grace())
        if proof is not None:
            proof += written_removals(decomposition, folded.name_of)
        return Forest(folded, decomposition, bound, reductions=proof)
    whole = Decomposition.from_pieces(prepared.graph)
    return Forest(prepared, whole, bound, reductions=[] if settings.certificate else None)


def _start(forest: Forest, index: int, attempt: Attempt, moves_per_vertex: int) -> None:
    """Give the root a clique cover as its bound, and the tree its first incumbent."""
    tree = forest.trees[index]
    adjacency, weights, (root,) = tree.adjacency, tree.weights, tree.nodes
    if len(weights) <= LARGEST_COVERED:
        start = stable_set_by_priority(adjacency, degree_priority(adjacency, weights))
        cliques = greedy_cover(adjacency, attempt.budget)
    else:
        graph = forest.decomposition.subgraph(forest.decomposition.pieces[index])
        budget = attempt.budget.with_grace(is_last_step=True)
        start = np.array(minimum_degree_set(graph, budget))
        cliques = first_fit_cliques(graph, budget).tolil().rows.tolist()
    bound = sum(int(weights[clique].max()) for clique in cliques)
    tree.record(covered, root.candidates, cliques, weights)
    tree.offer(to_mask(start))
    tree.nodes = [replace(root, bound=bound)]
    if not attempt.budget.is_over():
        tree.improve(start, moves_per_vertex * len(weights), attempt.rng, attempt.budget)


def _explore_here(
    explorers: list[Explorer], seed: int, budget: Budget, counts: Counter[str], node_limit: float
) -> Iterator[None]:
    """Give the trees a slice each in turn, so that a limit finds every bound improved."""
    while True:
        for explorer in explorers:
            if explorer.tree.is_open:
                explorer.explore(seed, budget, counts, SLICE, node_limit)
            # Under a node limit the clock must not decide which tree gets the nodes.
            if explorer.tree.nodes and node_limit < math.inf:
                break
        yield
