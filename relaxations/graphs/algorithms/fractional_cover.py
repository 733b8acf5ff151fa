"""The clique LP of a large graph, by a first-order method that adds cliques as it goes.

    max wᵀx : Ax ≤ 1, 0 ≤ x ≤ 1,  where each row of A is a clique.

Any y ≥ 0, with single vertices for the weight that Aᵀy leaves, is a *fractional cover*. Its total
bounds α, ϑ′ and ϑ, so the method can be stopped at any time.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.graphs.algorithms.rows import EXAMPLE, as_rows
from relaxations.graphs.graph import Graph
from relaxations.graphs.views import sparse_adjacency
from relaxations.graphs.weights import weight_unit
from relaxations.support import costs
from relaxations.support.arrays import Floats, Ints
from relaxations.support.budget import Budget
from relaxations.support.compiling import LazyKernel

GRID = 2**30
"""Weights, in units near the largest, and multipliers are rounded to multiples of 1 over this."""
STEPS_IN_A_ROUND, MOST_ROUNDS = 100, 2000
RECENT_ROUNDS, LEAST_PROGRESS = 30, 2e-5
"""It ends once the recent rounds have lowered the bound by less than this share."""
LEAST_VIOLATION, LEAST_SLACK, NOISE = 1e-3, 0.05, 0.3
"""The search for cliques sees each x_i times a random factor, from 1 to 1 + NOISE."""
HOPELESS_RATIO = 1.1
"""It gives up if the LP's optimum seems to be over this multiple of the bound to beat."""
GROW = LazyKernel(
    f"{__package__}.sparse_kernels",
    "grow_cliques",
    "the search for cliques",
    compiling_seconds=costs.COMPILING_A_SHORT_LOOP,
    example=lambda _: (EXAMPLE, 0, 0, *np.zeros((3, 2), dtype=np.int32)),
)


class Cover(NamedTuple):
    """Each vertex's cliques have shares that add up to its weight or more, in exact arithmetic."""

    cliques: sp.csr_array
    shares: Ints
    unit: Fraction
    x: Floats
    """The LP's solution, roughly."""

    @property
    def total(self) -> Fraction:
        return int(self.shares.sum()) * self.unit


def fractional_cover(
    graph: Graph, budget: Budget, enough: float = 0.0, to_beat: float = math.inf
) -> Cover:
    """Return the best cover found in the time, or the first whose total is under `enough`.

    It also ends early if no cover seems likely to get under `to_beat`.

    >>> round(float(fractional_cover(rx.as_graph("cycle:5"), Budget()).total), 3)
    2.5
    """
    method, totals = _Method(graph, budget), list[float]()
    best = method.cover()
    while len(totals) < MOST_ROUNDS and not budget.is_over() and best.total >= enough:
        method.renew_cliques()
        if method.feasible_value() > HOPELESS_RATIO * to_beat:
            break
        method.iterate()
        best = min(best, method.cover(), key=lambda cover: cover.total)
        totals.append(float(best.total))
        earlier = totals[-RECENT_ROUNDS] if len(totals) > RECENT_ROUNDS else math.inf
        if earlier < (1 + LEAST_PROGRESS) * totals[-1]:
            break
    return best


class _Method:
    def __init__(self, graph: Graph, budget: Budget) -> None:
        adjacency, self._unit = sparse_adjacency(graph, bool), weight_unit(graph.weights)
        self._w, self._budget = graph.weights / self._unit, budget
        self._rows = as_rows(adjacency.indptr, adjacency.indices, self._w)
        self._A, self._y = sp.csr_array((0, graph.n)), np.zeros(0)
        self._x: Floats = np.ones(graph.n)
        self._rng = np.random.default_rng(0)
        self._codes = self._rng.integers(2**40, size=graph.n).astype(float)

    def iterate(self) -> None:
        """Chambolle and Pock's primal–dual steps, reflected and pulled to their start (Halpern)."""
        A, transposed, w = self._A, self._A.T.tocsr(), self._w
        uses, sizes = np.maximum(np.diff(transposed.indptr), 1), np.diff(A.indptr)
        balance = 1.0
        if self._y.any() and self._x.any():
            balance = math.sqrt((uses @ self._x**2) / (sizes @ self._y**2))
        tau, sigma = balance / uses, 1 / (balance * sizes)
        x, y = first_x, first_y = self._x, self._y
        for step in range(STEPS_IN_A_ROUND):
            self._x = (x + tau * (w - transposed @ y)).clip(0, 1)
            reflected = 2 * self._x - x
            self._y = np.maximum(y + sigma * (A @ reflected - 1), 0)
            pull = 1 / (step + 2)
            x = reflected + pull * (first_x - reflected)
            y = (1 - pull) * (2 * self._y - y) + pull * first_y
            if self._budget.is_over():
                break

    def renew_cliques(self) -> None:
        """Drop the cliques that are slack and unused, and add new ones that x violates."""
        kept = np.flatnonzero((self._y > 0) | (self._A @ self._x > 1 - LEAST_SLACK))
        found = self._cliques_by(self._x * (1 + NOISE * self._rng.random(len(self._x))))
        keys, first = np.unique(found @ self._codes, return_index=True)
        is_new = ~np.isin(keys, (self._A @ self._codes)[kept])
        new = first[is_new & ((found @ self._x)[first] > 1 + LEAST_VIOLATION)]
        self._A = sp.vstack([self._A[kept], found[new]], format="csr")
        self._y = np.append(self._y[kept], np.zeros(len(new)))

    def feasible_value(self) -> float:
        """Return wᵀx, once x is scaled down to meet the cliques that are known."""
        return float(self._unit * self._w @ self._x / (self._A @ self._x).max(initial=1.0))

    def _cliques_by(self, priority: Floats) -> sp.csr_array:
        n, done = len(priority), 0
        rows = self._rows._replace(weights=priority + 1e-9 * self._rng.random(n))
        counts, ends = np.zeros(n, np.int32), np.zeros(n + 1, np.int32)
        members = np.empty(n + len(rows.neighbours), np.int32)
        cost_of_a_clique = costs.LIST_STEP * (1 + len(rows.neighbours) / n) ** 1.5
        while done < n and not self._budget.is_over():
            stop = min(done + 1 + int(GROW.slice_seconds() / cost_of_a_clique), n)
            GROW(rows, done, stop, counts, members, ends, budget=self._budget)
            done = stop
        entries = np.ones(ends[done]), members[: ends[done]], ends[: done + 1]
        return sp.csr_array(entries, shape=(done, n))

    def cover(self) -> Cover:
        used = np.flatnonzero(self._y > 0)
        cliques = self._A[used].astype(np.int64)
        shares = np.rint(self._y[used].clip(0, 2) * GRID).astype(np.int64)
        left = np.ceil(self._w * GRID).astype(np.int64) - cliques.T @ shares
        singles = sp.eye_array(len(left), dtype=np.int64, format="csr")[np.flatnonzero(left > 0)]
        cliques = sp.vstack([cliques, singles], format="csr")
        return Cover(
            cliques, np.append(shares, left[left > 0]), Fraction(self._unit) / GRID, self._x
        )
