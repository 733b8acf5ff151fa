"""Runs the reductions of `list_kernels.py`, undoes them, and writes them as a proof."""

from typing import Any, NamedTuple

import numpy as np

from relaxations.graphs.algorithms.lists import (
    DROPPED,
    FOLDED,
    KEEP_THETA,
    LOG_END,
    QUEUED,
    UNLESS,
    WORK,
    Lists,
    as_lists,
)
from relaxations.graphs.graph import Graph
from relaxations.graphs.views import sparse_adjacency
from relaxations.support import costs
from relaxations.support.arrays import Bools, Ints
from relaxations.support.budget import Budget
from relaxations.support.compiling import LazyKernel

SMALLEST_LARGE, MOST_EDGES_PER_VERTEX = 2000, 30
"""Bitsets are quicker on a smaller or a denser graph, and need no compiled kernel."""
REDUCE = LazyKernel(
    f"{__package__}.list_kernels",
    "reduce",
    "the reductions of sparse graphs",
    compiling_seconds=costs.COMPILING_LIST_REDUCTIONS,
    example=lambda _: (as_lists(np.zeros(2, int), np.zeros(0, int), np.ones(1, int), 0), 0, 0),
)
UNFOLD = LazyKernel(
    f"{__package__}.unfolding_kernels",
    "unfold",
    "the undoing of reductions",
    compiling_seconds=costs.COMPILING_A_SHORT_LOOP,
    example=lambda _: (np.zeros(1, np.int32), 0, 0, np.zeros(1, bool)),
)


class Reduced(NamedTuple):
    """What is left of a graph, and the log from which its stable sets can be extended."""

    vertices: Ints
    """The vertices that are left, by their old numbers."""
    edges: Ints
    weights: Ints
    log: Ints


def is_large_and_sparse(n: int, m: int) -> bool:
    """Whether to work on lists. Past 20,000 vertices, bitsets would take too much memory."""
    return n >= SMALLEST_LARGE and m <= max(MOST_EDGES_PER_VERTEX * n, n * (n - 20_000) // 128)


def reduced_on_lists(graph: Graph, weights: Ints, rules: int, budget: Budget) -> Reduced:
    """Apply some rules until none is left, or time is up. The weights must be under 2⁵⁷."""
    rows = sparse_adjacency(graph, bool)
    spare = 0 if rules == KEEP_THETA else 2 * rows.nnz + 32 * graph.n
    lists = as_lists(rows.indptr, rows.indices, weights, spare)
    while lists.counters[QUEUED] and not budget.is_over():
        work = lists.counters[WORK] + 1 + int(REDUCE.slice_seconds() / costs.LIST_STEP)
        REDUCE(lists, rules, int(work), budget=budget)
    vertices = np.flatnonzero(lists.is_alive)
    log = lists.log[: lists.counters[LOG_END]].copy()
    return Reduced(vertices, _edges_left(lists, vertices), lists.weights[vertices], log)


def _edges_left(lists: Lists, vertices: Ints) -> Ints:
    lengths, numbers = lists.lengths[vertices], np.cumsum(lists.is_alive) - 1
    shifts = lists.starts[vertices] - (np.cumsum(lengths) - lengths)
    tails = vertices.repeat(lengths)
    heads = lists.pool[shifts.repeat(lengths) + np.arange(len(tails))]
    is_edge = lists.is_alive[heads] & (tails < heads)
    pairs = np.column_stack([numbers[tails[is_edge]], numbers[heads[is_edge]]])
    return Graph.from_pairs(range(len(vertices)), pairs).edges


def unfold(log: Ints, is_taken: Bools) -> None:
    """Extend a stable set of the vertices that were left, in place, to the graph before the log."""
    end = len(log)
    while end:
        stop = max(end - 1 - int(UNFOLD.slice_seconds() / costs.LIST_STEP), 0)
        end = int(UNFOLD(log, end, stop, is_taken))


def renamed_log(log: Ints, names: Ints) -> Ints:
    """Return the log with each vertex v called names[v]."""
    return np.where(log < 0, log, names[log.clip(0)]).astype(np.int32)


def written_log(log: Ints) -> list[list[Any]]:
    """Return the entries as a certificate has them. Its checker finds the other vertices itself."""
    numbers, start, entries = log.tolist(), 0, []
    for end in np.flatnonzero(log < 0).tolist():
        kind, vertices = numbers[end], numbers[start:end]
        if kind == DROPPED:
            entries.append(vertices)
        elif kind == UNLESS:
            entries.append(["take", vertices[0]])
        else:
            entries.append(["fold" if kind == FOLDED else "funnel", *vertices[:2]])
        start = end + 1
    return entries


def check_log(log: Ints, n: int) -> None:
    """Raise a ValueError for a stored log that would take the kernel outside its arrays."""
    ends = np.flatnonzero(log < 0)
    fewest = np.where(log[ends] == UNLESS, 1, 2)
    is_whole = len(log) == 0 or log[-1] < 0
    if not is_whole or (log >= n).any() or (np.diff(ends, prepend=-1) <= fewest).any():
        raise ValueError("its log of reductions is damaged")
