"""The boundary point method on one moment matrix, and the bracket that its iterates prove."""

import math
from functools import cached_property

import numpy as np
import scipy.linalg as la

from relaxations.bounds.moment_proof import moments_upper
from relaxations.graphs.graph import Graph
from relaxations.graphs.greedy import gram_priorities, stable_set_by_priority
from relaxations.models.moments import Moments
from relaxations.sdp import Clock, cholesky_floor, gamma
from relaxations.sdp.methods import costs
from relaxations.sdp.methods.moments import MomentMethod
from relaxations.sdp.proof.rounding import dot_up
from relaxations.sdp.solution import Residuals
from relaxations.support.arrays import Floats, Ints
from relaxations.support.exact import sum_down, sum_up
from relaxations.support.machine import blas_threads

JUDGE_EVERY, ROWS_ROUNDED = 20, 20
NOISE = 1e-15


def seconds_to_judge(order: int) -> float:
    """Predict the time of a step and a proof."""
    return 3 * costs.decomposition_of_order(order)


class MomentRun:
    """One moment matrix. It keeps the best proved bracket, and may go on from a smaller one."""

    def __init__(
        self, graph: Graph, sets: Ints, clock: Clock, earlier: "MomentRun | None" = None
    ) -> None:
        self._graph, self._clock, self._pattern = graph, clock, Moments(graph, sets)
        self.lower, self.upper = float(graph.weights.max()), sum_up(graph.weights.tolist())
        self.value, self.residuals = math.nan, Residuals(math.inf, math.inf, math.inf)
        self.M = self._matrix(self._interior)
        self.Z: Floats = np.zeros(self.M.shape)
        self._start: tuple[Floats, Floats] | None = None
        self.sets = sets
        if earlier is not None and earlier.Z.any():
            self._go_on_from(earlier)

    def _go_on_from(self, earlier: "MomentRun") -> None:
        """Start from the rows in common. The earlier bound holds here only if all its rows do."""
        n = self._graph.n
        row_of = {frozenset(each) - {n}: row for row, each in enumerate(earlier.sets.tolist())}
        old_rows = np.array([row_of.get(frozenset(each) - {n}, -1) for each in self.sets.tolist()])
        ours, theirs = (
            np.ix_(rows, rows) for rows in (np.flatnonzero(old_rows >= 0), old_rows[old_rows >= 0])
        )
        known, Z = np.zeros(self._pattern.count + 1), np.zeros(self.Z.shape)
        known[self._pattern.index[ours]], Z[ours] = earlier.M[theirs], earlier.Z[theirs]
        self._start, self.value = (known[self._pattern.index], Z), earlier.value
        self.lower = earlier.lower  # that of a stable set, as the earlier run was not final
        if (old_rows >= 0).sum() == len(earlier.sets):
            self.upper, self.Z = earlier.upper, Z

    def iterate(self, tol: float, iterations: float, is_final: bool) -> None:
        """Only the final matrix may raise the lower bound above the stable sets that are found."""
        pattern, clock = self._pattern, self._clock
        is_empty, order = np.append(pattern.sizes == 0, False), len(pattern.index)
        bounds = is_empty * 1.0, np.append(np.ones(pattern.count), 0.0)
        method = MomentMethod(
            pattern.index, np.append(pattern.weights, 0.0), bounds, clock.settings, self._start
        )
        with blas_threads(order, clock.settings.threads), clock.catching_ctrl_c():
            for count, step in enumerate(method.steps(), 1):
                clock.record(
                    "bpm", step.primal_residual, step.dual_residual, self.lower, self.upper
                )
                is_over = not clock.stop_unless_it_affords(seconds_to_judge(order))
                is_over |= count >= iterations or not step.residual > NOISE
                if is_over or count % JUDGE_EVERY == 0:
                    self.residuals = Residuals(step.primal_residual, step.dual_residual, 0.0)
                    is_near = is_over or step.residual < 10 * tol
                    self._judge(*method.matrices(), may_repair=is_final and is_near)
                    reached = self.lower if is_final else max(self.value, self.lower)
                    is_settled = is_final or step.residual < tol
                    if is_over or (is_settled and self.upper - reached <= 0.99 * tol * reached):
                        return

    def _judge(self, M: Floats, Z: Floats, may_repair: bool) -> None:
        if not (np.isfinite(M).all() and np.isfinite(Z).all()):
            return
        graph, n = self._graph, self._graph.n
        self.M, self.value = M, float(graph.weights @ M[:n, n])
        for slack in (Z, self._without_gains(Z)):
            if (upper := moments_upper(self._pattern, slack)) < self.upper:
                self.upper, self.Z = upper, slack
        lengths, alignments = gram_priorities(M[:n, :n], ROWS_ROUNDED)
        for priority in (lengths, *alignments):
            stable_set = stable_set_by_priority(graph.adjacency, priority)
            self.lower = max(self.lower, sum_down(graph.weights[stable_set].tolist()))
        if may_repair and self.value > self.lower:
            self.lower = max(self.lower, self._repaired_value(M))

    def _without_gains(self, Z: Floats) -> Floats:
        """Take each positive reduced cost off its entries of Z, whose eigenvalues then pay."""
        pattern, places = self._pattern, self._pattern.index.ravel()
        gains = np.bincount(places, Z.ravel())[: pattern.count] + pattern.weights
        shares = gains.clip(0) * (pattern.sizes > 0) / np.bincount(places)[: pattern.count]
        return Z - self._matrix(shares)

    def _repaired_value(self, M: Floats) -> float:
        """Mix in enough of the interior point to prove the matrix semidefinite."""
        y, interior = np.zeros(self._pattern.count + 1), self._interior
        y[self._pattern.index] = M
        try:
            excess = -la.eigvalsh(M, self._matrix(interior), subset_by_index=(0, 0))[0]
        except la.LinAlgError:
            return -math.inf
        share = 1.001 * max(excess, 0.0) / (1 + max(excess, 0.0)) + gamma(len(M))
        while share < 1:
            mixed = np.clip(y[:-1] + share * (interior - y[:-1]), 0, 1)
            mixed[self._pattern.sizes == 0] = 1.0
            matrix = self._matrix(mixed)
            floor = cholesky_floor(matrix, 1.5 * gamma(len(M) + 1) * np.trace(matrix))
            if floor is not None and floor >= 0:
                return -dot_up(self._pattern.weights, -mixed)
            share *= 3
        return -math.inf

    @cached_property
    def _interior(self) -> Floats:
        """y_S = p^|S|. For so small a p these are the moments of a distribution (Shearer, 1985)."""
        degree = np.bincount(self._graph.edges.ravel(), minlength=1).max()
        return (1 / (3.0 * (degree + 1))) ** self._pattern.sizes

    def _matrix(self, y: Floats) -> Floats:
        return np.append(y, 0.0)[self._pattern.index]
