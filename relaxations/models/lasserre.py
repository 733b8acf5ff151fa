"""Lasserre's relaxation: one moment matrix, and the choice of the stable sets that are its rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from relaxations.graphs.algorithms.likeness import may_be_symmetric
from relaxations.graphs.graph import Graph
from relaxations.models.lifts import lift_4_6
from relaxations.models.moments import (
    HIGHEST_LEVEL,
    LARGEST_ORDER,
    Moments,
    is_symmetry_welcome,
    padded,
)
from relaxations.models.orbits import Orbits, stable_set_orbits
from relaxations.models.pieces import cp
from relaxations.models.registry import relaxation
from relaxations.support import costs
from relaxations.support.arrays import Floats, Ints
from relaxations.support.budget import budget_in_force
from relaxations.support.checks import check_flag, check_number
from relaxations.support.errors import OptionError, TooLargeError
from relaxations.support.machine import require_memory

QUICK_ORDER, MOST_PAIRS = 100, 10 * LARGEST_ORDER
SCORE_DIGITS = 4
"""Pairs whose scores agree this far are tied, whichever solver found ϑ′."""
SHARE_EXCHANGED = 0.25
LEAST_ROWS_PER_ORBIT = 8
"""By default, a solve uses symmetry if an orbit has so many rows on average."""


class Choice(NamedTuple):
    """The options of `lasserre`, which say what sets its matrix has."""

    level: int = 2
    size: int | None = None
    pairs: Iterable[Any] | None = None
    exchanges: int = 0
    symmetry: bool | None = None

    def checked(self, graph: Graph) -> Choice:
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


class PairChoice:
    """Turns a `size` into pairs, and revises them after each trial that `exchanges` asks for."""

    def __init__(self, graph: Graph, lift: Callable[[], Floats], **options: Any) -> None:
        choice = Choice(**options).checked(graph)
        self._graph, self.options = graph, options
        self.trials = choice.exchanges and choice.exchanges + 1
        if choice.size is not None:
            self.options = {"pairs": telling_pairs(graph, lift())[: choice.size - graph.n - 1]}
            self._tried = set(self.options["pairs"])

    def revise(self, rows: Ints, M: Floats, Z: Floats) -> bool:
        """Swap the pairs with the least Z_ii·M_ii for new ones, and return whether any came."""
        graph, lift = self._graph, slice(self._graph.n + 1)
        pairs = [tuple(graph.labelled(pair)) for pair in rows[lift.stop :]]
        untried = [each for each in telling_pairs(graph, M[lift, lift]) if each not in self._tried]
        new = untried[: int(SHARE_EXCHANGED * len(pairs))]
        loads = (np.diagonal(Z) * np.diagonal(M))[lift.stop :]
        kept = [pairs[at] for at in np.argsort(loads, kind="stable")[len(new) :]]
        self.options = {"pairs": kept + new}
        self._tried.update(new)
        return bool(new)


@relaxation(
    "lasserre",
    shown_as="Lasserre",
    has_certificate=True,
    chooser=PairChoice,
    yields_name=True,
    source="Lasserre (2001)",
    at_most=("triangle", "three_point"),
    sense="max",
    weighted=True,
    is_quick=lambda graph: order_at_level_2(graph) <= QUICK_ORDER,
)
def lasserre(
    graph: Graph,
    level: int = 2,
    size: int | None = None,
    pairs: Iterable[Any] | None = None,
    exchanges: int = 0,
    symmetry: bool | None = None,
) -> cp.Problem:
    """max Σ w_i·y_i : (y_{I∪J}) ⪰ 0, y_∅ = 1, y ≥ 0, and y = 0 on sets that are not stable.

    I and J range over some stable sets, which the options choose. Lasserre, An explicit exact SDP
    relaxation for nonlinear 0–1 programs, IPCO (2001).

    Parameters
    ----------
    graph : Graph
        The graph.
    level : int, default 2
        I and J are all stable sets of at most so many vertices.
    size : int, optional
        In place of all pairs, those that the solution of ϑ′ favours, for a matrix of this order.
    pairs : iterable, optional
        In place of all pairs, these pairs of labels.
    exchanges : int, default 0
        With `size`, how many times `solve` revises a quarter of the pairs.
    symmetry : bool, optional
        Whether y has one entry for each orbit of sets under the graph's automorphisms. By default
        `build` writes one for each set, and `solve` takes the orbits if they are far fewer.

    Returns
    -------
    cvxpy.Problem
        The program.

    Examples
    --------
    >>> round(rx.solve("paley:17", "lasserre").value, 4)
    3.0
    """
    choice = Choice(level, size, pairs, exchanges, symmetry).checked(graph)
    if exchanges:
        raise OptionError(
            "only solve can exchange pairs; build the program from its result's pairs"
        )
    if size is not None:
        (theta_prime := lift_4_6(graph)).solve(solver="SCS", eps=1e-7)
        chosen = PairChoice(graph, lambda: theta_prime.var_dict["X_hat"].value, size=size)
        choice = Choice(**chosen.options)
    rows = choice.sets(graph)
    job = f"lasserre with a matrix of order {len(rows):,}"
    require_memory(costs.MATRIX_INEQUALITY_BYTES * len(rows) ** 2, job)
    budget_in_force().require_time(costs.MODEL_PER_ENTRY * len(rows) ** 2 / 2, job)
    if symmetry is None and choice.pairs is None and is_symmetry_welcome():
        symmetry = may_be_symmetric(graph) and _has_few_orbits(graph, level, len(rows))
    moments = stable_set_orbits(graph, 2 * level) if symmetry else Moments(graph, rows)
    y = cp.Variable(moments.count, name="y")
    constraints = [moments.matrix(y, rows) >> 0, y[0] == 1, y >= 0]
    if not symmetry:
        # This is implied, and tightens the bound of an open run. With symmetry the interior point
        # method is the quickest, and that takes no boxes.
        constraints.append(y <= 1)
    return cp.Problem(cp.Maximize(graph.weights @ y[moments.of_vertex]), constraints)


def _has_few_orbits(graph: Graph, level: int, rows: int) -> bool:
    return LEAST_ROWS_PER_ORBIT * Orbits(graph, level).count <= rows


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
