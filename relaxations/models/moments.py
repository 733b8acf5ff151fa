"""The moment matrix of some stable sets, and the choice of those sets."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from relaxations.graphs.algorithms.automorphisms import orbit_labels
from relaxations.graphs.graph import Graph
from relaxations.models.orbits import padded
from relaxations.support.arrays import Floats, Ints
from relaxations.support.checks import check_flag, check_number
from relaxations.support.errors import OptionError, TooLargeError

LARGEST_ORDER, HIGHEST_LEVEL = 5000, 8
MOST_PAIRS = 10 * LARGEST_ORDER
SCORE_DIGITS = 4
"""Pairs whose scores agree this far are tied, whichever solver found ϑ′."""


class Moments:
    """The pattern of (y_{I∪J}) over the rows of `sets`, which are padded with the number n.

    `index` has each entry's moment: one for each stable union, and `count` for the others.
    """

    def __init__(self, graph: Graph, sets: Ints) -> None:
        n, (rows, columns) = graph.n, np.triu_indices(len(sets))
        unions = np.sort(np.hstack([sets[rows], sets[columns]]).astype(np.int32))
        unions[:, 1:][unions[:, 1:] == unions[:, :-1]] = n
        unions.sort()
        adjacency, is_stable = np.pad(graph.adjacency, (0, 1)), np.ones(len(rows), dtype=bool)
        for a, b in zip(*np.triu_indices(unions.shape[1], 1), strict=True):
            is_stable &= ~adjacency[unions[:, a], unions[:, b]]
        first, numbers = _numbered(unions[is_stable], n + 1)
        self.sets, self.count, self.unions = sets, len(first), unions[is_stable][first]
        self.index = np.full((len(sets), len(sets)), self.count)
        self.index[rows[is_stable], columns[is_stable]] = numbers
        self.index[columns[is_stable], rows[is_stable]] = numbers
        self.sizes = (self.unions < n).sum(axis=1)
        self.weights = np.append(graph.weights, 0.0)[self.unions[:, 0]] * (self.sizes == 1)
        """The objective: a single vertex has its weight, and any other moment none."""


def _numbered(rows: Ints, base: int) -> tuple[Ints, Ints]:
    """Return the first of each kind of row, and each row's kind."""
    keys = np.zeros(len(rows), dtype=np.int64)
    for column in rows.T:
        if int(keys.max(initial=0)) * base >= 2**62:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * base + column
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


class Choice(NamedTuple):
    """The options of `lasserre`, which say what sets its matrix has."""

    level: int = 2
    size: int | None = None
    pairs: Iterable[Any] | None = None
    exchanges: int = 0
    symmetry: bool | None = None

    def checked(self, graph: Graph) -> "Choice":
        level, size, pairs, exchanges, symmetry = self
        if symmetry is not None:
            check_flag("symmetry", symmetry)
        if symmetry and (size is not None or pairs is not None):
            raise OptionError("symmetry needs all the sets of a level, so leave size and pairs out")
        check_number("level", level, 1, HIGHEST_LEVEL, whole=True)
        check_number("size", size, 1, whole=True, optional=True)
        check_number("exchanges", exchanges, 0, whole=True)
        if (size is not None or pairs is not None) and level != 2:
            raise OptionError("size and pairs choose among the sets of level 2, so leave level out")
        if size is not None and pairs is not None:
            raise OptionError("give either size or pairs")
        if size is None and exchanges:
            raise OptionError("exchanges needs a size")
        if size is not None and size <= graph.n:
            raise OptionError(
                f"size must be at least {graph.n + 1}: a row for each vertex, and one"
            )
        if size is not None:
            _check_order(min(size, order_at_level_2(graph)), graph)
        return self

    def sets(self, graph: Graph) -> Ints:
        """Return the sets, unless a size leaves them open."""
        if self.pairs is None:
            return stable_sets_up_to(graph, self.level)
        return sets_with_pairs(graph, self.pairs)


def order_at_level_2(graph: Graph) -> int:
    return 1 + graph.n + math.comb(graph.n, 2) - graph.m


def stable_sets_up_to(graph: Graph, level: int) -> Ints:
    """Return the single vertices, the empty set, and then the larger stable sets."""
    _check_order(graph.n + 1 if level == 1 else order_at_level_2(graph), graph)
    n = graph.n
    layers, order = [np.arange(n)[:, None], np.zeros((1, 0), dtype=int)], n + 1
    latest = layers[0]
    while latest.shape[1] < level and len(latest):
        is_free = ~graph.adjacency[latest].any(axis=1) & (np.arange(n) > latest[:, -1:])
        _check_order(order := order + int(is_free.sum()), graph)
        parents, vertices = np.nonzero(is_free)
        layers.append(latest := np.column_stack([latest[parents], vertices]))
    return np.vstack([padded(layer, level, n) for layer in layers])


def sets_with_pairs(graph: Graph, pairs: Iterable[Any]) -> Ints:
    """Return the single vertices, the empty set, and these pairs of labels."""
    position = {label: vertex for vertex, label in enumerate(graph.labels)}
    try:
        chosen = sorted({tuple(sorted((position[u], position[v]))) for u, v in pairs})
    except (KeyError, TypeError, ValueError) as error:
        raise OptionError(f"pairs must be pairs of the graph's vertices: {error}") from None
    for u, v in chosen:
        if u == v or graph.adjacency[u, v]:
            raise OptionError(f"the pair {tuple(graph.labelled((u, v)))} is not a stable set")
    _check_order(graph.n + 1 + len(chosen), graph)
    first = padded(stable_sets_up_to(graph, 1), 2, graph.n)
    return np.vstack([first, np.array(chosen, dtype=int).reshape(-1, 2)])


def telling_pairs(graph: Graph, lift: Floats) -> list[tuple[Any, ...]]:
    """Return the stable pairs, with the furthest from independent in a lift first."""
    x, (i, j) = lift[:-1, -1], np.nonzero(np.triu(~graph.adjacency, 1))
    scores = np.abs(lift[i, j] - x[i] * x[j]).round(SCORE_DIGITS)
    best = np.lexsort((np.random.default_rng(0).random(len(i)), -scores))[:MOST_PAIRS]
    return [tuple(graph.labelled(pair)) for pair in zip(i[best], j[best], strict=True)]


def _check_order(order: int, graph: Graph) -> None:
    if order > LARGEST_ORDER:
        raise TooLargeError(
            f"lasserre on {graph.n:,} vertices has a matrix of order {order:,} or more, and the "
            f"limit is {LARGEST_ORDER:,}; choose a smaller one with size"
        )


def averaged(Z: Floats, sets: Ints, generators: list[Ints]) -> Floats:
    """Return the mean of a matrix with a row for each set, over a group that permutes the sets."""
    order, n = len(sets), len(generators[0]) if generators else 0
    by_set = np.lexsort(sets.T)
    on_entries: list[Ints] = []
    for image in generators:
        on_rows = np.empty(order, dtype=np.int32)
        on_rows[np.lexsort(np.sort(np.append(image, n)[sets]).T)] = by_set
        on_entries.append((on_rows[:, None] * order + on_rows).ravel())
    labels = orbit_labels(order**2, on_entries)
    return (np.bincount(labels, Z.ravel()) / np.bincount(labels))[labels].reshape(Z.shape)
