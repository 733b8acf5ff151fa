"""The clique LP with cuts, which is the strong bound on lattices and geometric graphs.

HiGHS only proposes multipliers. The bound comes from them in integer arithmetic.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import islice

import networkx as nx
import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from relaxations.graphs.algorithms.greedy import stable_set_by_priority
from relaxations.graphs.views import indicator_rows, numbered_networkx
from relaxations.graphs.weights import weight_unit
from relaxations.stable_sets.search.auto.half_cuts import FRACTIONAL, half_cuts
from relaxations.stable_sets.search.auto.state import AutoState
from relaxations.stable_sets.search.proof import steps
from relaxations.stable_sets.search.tree import Node
from relaxations.stable_sets.search.visit import Visit, branching_step
from relaxations.support import costs
from relaxations.support.arrays import Floats, Ints
from relaxations.support.lazy import lazy_module
from relaxations.support.optional import can_import
from relaxations.support.process_state import on_a_new_thread

highspy = lazy_module("highspy")

CLIQUES_PER_VERTEX = 12
GRID, FINE_GRID = 2**30, 2**100
"""Weights, in units near the largest, and multipliers are rounded to multiples of 1 over the first.
With long weights that can miss pruning by a hair, and the proof is then repeated on the second."""
RECENT_ROUNDS, LEAST_PROGRESS = 4, 0.2
"""Cutting ends once the recent rounds have closed less than this share of the gap that is left."""
HOPELESS_RATIO = 1.2
"""It ends at once if the bound is over this multiple of what would prune the node."""
PIVOTS_IN_A_SLICE = 500
"""HiGHS returns after so many pivots, so that the time limit can be checked."""


def solving_cost(n: int, m: int) -> float:
    return costs.ROOT_LP + costs.ROOT_LP_PER_NUMBER * (n + m)


def maximal_cliques(visit: Visit, state: AutoState) -> list[list[int]] | None:
    """Return the maximal cliques, or None if the LP would be slow or cannot be solved."""
    if not can_import("highspy", "the search goes without the clique LP"):
        return None
    graph, most = numbered_networkx(visit.graph), CLIQUES_PER_VERTEX * visit.graph.n
    cliques = list(islice(nx.find_cliques(graph), most + 1))
    state.work += solving_cost(visit.graph.n, visit.graph.m) / 2
    return cliques if len(cliques) <= most else None


class CliqueLP:
    """max wᵀx : Ax ≤ b, 0 ≤ x ≤ 1 on a node's subgraph. It tightens the node and offers it sets."""

    def __init__(
        self, visit: Visit, state: AutoState, cliques: list[list[int]], is_rounding: bool
    ) -> None:
        self._state = state
        self._visit, self._is_rounding, n = visit, is_rounding, len(visit.weights)
        self._unit = weight_unit(visit.weights)
        self._costs = np.ceil(visit.weights / self._unit * GRID).astype(np.int64)
        self._highs = highspy.Highs()
        self._highs.silent()
        self._highs.setOptionValue("threads", 1)
        self._highs.setOptionValue("presolve", "off")  # it would lose the basis between slices
        self._highs.setOptionValue("simplex_iteration_limit", PIVOTS_IN_A_SLICE)
        self._highs.addVars(n, np.zeros(n), np.ones(n))
        self._highs.changeColsCost(
            n, np.arange(n, dtype=np.int32), (-visit.weights / self._unit).tolist()
        )
        self._A, self._b = indicator_rows(cliques, n), np.ones(len(cliques), dtype=np.int64)
        self._cliques = len(cliques)
        self._origins: list[tuple[list[int], list[int]]] = [(clique, []) for clique in cliques]
        """Every row that there has been, in the form of `steps.by_multipliers`."""
        self._numbers = np.arange(len(cliques))
        """The place among those of each row of A."""
        self._multipliers: dict[int, int] = {}
        self._send(self._A, self._b)
        self._x: Floats = np.full(n, 0.5)
        self._total, self._reduced_costs = int(self._costs.sum()), self._costs

    def tighten(self) -> None:
        """Solve, and add cuts for as long as they help."""
        self._solve_in_rounds()
        self._record(self._total)

    def _record(self, total: int, ruled_out: Sequence[int] = ()) -> None:
        unit, vertices = Fraction(self._unit) / GRID, self._visit.node.candidates
        proof = self._origins, self._multipliers, unit, math.floor(total * unit), ruled_out
        self._visit.tree.record(steps.by_multipliers, vertices, *proof)

    def _solve_in_rounds(self) -> None:
        visit, totals = self._visit, []
        while self._solve():
            self._round()
            self._prove()
            totals.append(self._total)
            if visit.is_closed or self._total > HOPELESS_RATIO * self._needed():
                return
            if len(totals) > RECENT_ROUNDS:
                progress = totals[-RECENT_ROUNDS - 1] - self._total
                if progress <= LEAST_PROGRESS * abs(self._total - self._needed()):
                    return
            if not self._add_cuts():
                return

    def dive(self) -> None:
        """Fix the largest fractions at 1 until x is a stable set, or is worth too little."""
        visit, start = self._visit, self._x
        while (
            self._is_rounding
            and not visit.is_closed
            and visit.weights @ self._x >= visit.needed - 0.5
        ):
            fractions = np.where(self._x < 1 - FRACTIONAL, self._x, 0.0)
            if fractions.max() < FRACTIONAL:
                break
            self._highs.changeColBounds(int(fractions.argmax()), 1.0, 1.0)
            if not self._solve():
                break
            self._round()
        self._x = start

    def children(self) -> list[Node]:
        """Drop the vertices whose reduced costs rule them out, and branch on a fractional one."""
        visit = self._visit
        is_out = self._reduced_costs < min(self._needed() - self._total, 0)
        ends = visit.graph.edges
        shares = self._x * visit.weights / self._unit
        degrees = 1 + np.bincount(ends.ravel(), shares[ends[:, ::-1]].ravel(), len(shares))
        scores = np.where(is_out, -1.0, np.minimum(self._x, 1 - self._x) * degrees)
        out = np.flatnonzero(is_out)
        is_enough = is_out.any() and scores.max() < FRACTIONAL
        children = visit.branch_on_orbits([] if is_enough else [[int(scores.argmax())]], out)
        if len(out):
            self._record(self._total + int(self._reduced_costs[out].max()), out.tolist())
        left = visit.node.candidates & ~visit.mask(out)
        visit.tree.record(branching_step, visit, left, children)
        return children

    def _needed(self) -> int:
        return math.ceil(self._visit.needed * GRID / Fraction(self._unit))

    def _solve(self) -> bool:
        highs, visit = self._highs, self._visit
        status = highspy.HighsModelStatus.kIterationLimit
        while status == highspy.HighsModelStatus.kIterationLimit and not visit.budget.is_over():
            on_a_new_thread(highs.run)
            status = highs.getModelStatus()
            self._state.work += costs.LP_ROUND + costs.LP_ROUND_PER_COEFFICIENT * self._A.nnz
        visit.counts.update(linear_programs=1)
        if status != highspy.HighsModelStatus.kOptimal:
            return False
        self._x = np.array(highs.getSolution().col_value)
        return True

    def _prove(self) -> None:
        """For any y ≥ 0 and 0 ≤ x ≤ 1 with Ax ≤ b:  wᵀx ≤ bᵀy + Σ max(w − Aᵀy, 0)."""
        multipliers = np.nan_to_num(-np.array(self._highs.getSolution().row_dual))
        y = np.rint(multipliers.clip(0, 2) * GRID).astype(np.int64)
        self._multipliers = dict(zip(self._numbers[y > 0].tolist(), y[y > 0].tolist(), strict=True))
        self._reduced_costs = self._costs - self._A.T @ y
        self._total = int(self._b @ y + self._reduced_costs.clip(0).sum())
        self._visit.tighten(self._total * Fraction(self._unit) // GRID)
        rounding = self._A.nnz + len(self._costs)
        has_long_weights = rounding * self._unit > GRID / 4
        if has_long_weights and 0 <= self._total - self._needed() < rounding:
            self._prove_finely(multipliers.clip(0, 2))

    def _prove_finely(self, multipliers: Floats) -> None:
        """Correct y until the basic reduced costs vanish to 30 digits, and prove again."""
        basis, is_basic = self._highs.getBasis(), highspy.HighsBasisStatus.kBasic
        columns = np.flatnonzero([status == is_basic for status in basis.col_status])
        rows = np.flatnonzero([status != is_basic for status in basis.row_status])
        terms, unit = self._A[rows].tocoo(), Fraction(self._unit) / FINE_GRID
        gains = np.array([math.ceil(Fraction(w) / unit) for w in self._visit.weights], dtype=object)

        def reduced_costs(y: np.ndarray) -> np.ndarray:
            left = gains.copy()
            np.subtract.at(left, terms.col, y[terms.row] * terms.data.astype(object))
            return left

        y = _whole(multipliers[rows] * float(FINE_GRID))
        with suppress(RuntimeError, ValueError):  # The basis may be singular, or empty.
            factor = splu(sp.csc_array(self._A[rows][:, columns].T, dtype=float))
            for _ in range(2):
                y = y + _whole(factor.solve(reduced_costs(y)[columns].astype(float)))
        y = np.maximum(y, 0)
        total = (self._b[rows].astype(object) * y).sum() + np.maximum(reduced_costs(y), 0).sum()
        bound, used = math.floor(total * unit), np.flatnonzero(y > 0)
        fine = dict(zip(self._numbers[rows[used]].tolist(), y[used].tolist(), strict=True))
        proof = self._origins, fine, unit, bound
        self._visit.tree.record(steps.by_multipliers, self._visit.node.candidates, *proof)
        self._visit.tighten(bound)

    def _round(self) -> None:
        if self._is_rounding:
            self._visit.offer(stable_set_by_priority(self._visit.adjacency, self._x))

    def _add_cuts(self) -> bool:
        """Swap the slack cuts for violated ones, and return whether there were any."""
        cuts, limits, sums, bounds = half_cuts(self._A, self._b, self._x, self._visit.rng)
        if not len(limits):
            return False
        most = max(int((np.minimum(self._x, 1 - self._x) > FRACTIONAL).sum()) // 5, 20)
        is_slack = self._b - self._A @ self._x > 1e-3
        is_slack[: self._cliques] = False
        self._highs.deleteRows(int(is_slack.sum()), np.flatnonzero(is_slack).astype(np.int32))
        self._send(cuts[:most], limits[:most])
        self._A = sp.vstack([self._A[np.flatnonzero(~is_slack)], cuts[:most]], format="csr")
        self._b = np.concatenate([self._b[~is_slack], limits[:most]])
        first = len(self._origins)
        singles, added = (matrix[:most].tolil().rows for matrix in (bounds, sums))
        self._origins += zip(singles, (self._numbers[rows].tolist() for rows in added), strict=True)
        self._numbers = np.append(self._numbers[~is_slack], np.arange(first, len(self._origins)))
        return True

    def _send(self, rows: sp.csr_array, limits: Ints) -> None:
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        sides = np.full(len(limits), -np.inf), limits.astype(float)
        self._highs.addRows(len(limits), *sides, rows.nnz, starts, columns, rows.data.astype(float))


def _whole(numbers: Floats) -> np.ndarray:
    return np.array([int(number) for number in numbers], dtype=object)
