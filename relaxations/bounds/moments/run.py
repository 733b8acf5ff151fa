"""The boundary point method on one moment matrix, and the bracket that its iterates prove."""

import math
from functools import cached_property

import numpy as np
import scipy.linalg as la

from relaxations.bounds.certificates.moment_proof import moments_upper
from relaxations.graphs.algorithms.greedy import gram_priorities, stable_set_by_priority
from relaxations.graphs.graph import Graph
from relaxations.models.moments import Moments
from relaxations.sdp import Context, Due, Judge, Monitor, Observation, Status, cholesky_floor, gamma
from relaxations.sdp.methods.moments import MomentMethod
from relaxations.sdp.methods.scaling import Step
from relaxations.sdp.monitor import ROUNDING_NOISE, SHARE_OF_TOLERANCE
from relaxations.sdp.proof.rounding import dot_up
from relaxations.sdp.solution import Residuals
from relaxations.support import costs
from relaxations.support.arrays import Floats, Ints
from relaxations.support.exact import sum_down, sum_up
from relaxations.support.machine import blas_threads
from relaxations.support.status import relative_width

STEPS_BETWEEN_JUDGEMENTS = 20
ROWS_ROUNDED = 20
"""Each judgement rounds the iterate to stable sets, starting from so many of its rows."""


def judgement_cost(order: int) -> float:
    """Return the cost of a step and a proof."""
    return 3 * costs.decomposition_of_order(order)


class MomentRun(Judge[Step]):
    """The solve of one moment matrix, which keeps the best proved bracket.

    It may start from an `earlier` run on other sets.
    """

    def __init__(
        self, graph: Graph, sets: Ints, context: Context, earlier: "MomentRun | None" = None
    ) -> None:
        self._graph, self._context, self._pattern = graph, context, Moments(graph, sets)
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
        self.lower = earlier.lower  # It is a stable set's weight, as that run was not final.
        if (old_rows >= 0).sum() == len(earlier.sets):
            self.upper, self.Z = earlier.upper, Z

    def iterate(self, tol: float, iterations: float, is_final: bool) -> None:
        """Run the method to this tolerance, or for so many iterations.

        A matrix that is not the final one may give a weaker relaxation. So its feasible points are
        no lower bounds on the final one, and only the stable sets that it finds count as such.
        """
        pattern, settings = self._pattern, self._context.settings
        # The moment of the empty set is 1. The last variable stands for all entries that are 0.
        lower = np.append(pattern.sizes == 0, False).astype(float)
        upper = np.append(np.ones(pattern.count), 0.0)
        objective = np.append(pattern.weights, 0.0)
        self._method = MomentMethod(pattern.index, objective, (lower, upper), settings, self._start)
        self._tol, self._iterations, self._is_final = tol, iterations, is_final
        self.due = Due(latest=STEPS_BETWEEN_JUDGEMENTS)
        threads = blas_threads(len(pattern.index), settings.threads)
        with threads, self._context.budget.catching_ctrl_c():
            Monitor(self, self._context).run(self._method.steps())
        del self._method  # A later run needs the memory.

    def observe(self, step: Step, count: int) -> Observation:
        return step.observation()

    def bounds(self) -> tuple[float, float]:
        return self.lower, self.upper

    def reason_to_stop(self, step: Step, count: int) -> Status | None:
        if count >= self._iterations:
            return Status.ITERATION_LIMIT
        return None if step.residual > ROUNDING_NOISE else Status.INACCURATE

    def cost_ahead(self, step_cost: float, count: int) -> float:
        return judgement_cost(len(self._pattern.index))

    def examine(self, step: Step, count: int) -> Status | None:
        self.due = Due(latest=count + STEPS_BETWEEN_JUDGEMENTS)
        return self._verdict(step, is_worth_repairing=step.residual < 10 * self._tol)

    def examine_last(self, step: Step, count: int) -> Status | None:
        return self._verdict(step, is_worth_repairing=True)

    def _verdict(self, step: Step, is_worth_repairing: bool) -> Status | None:
        self.residuals = Residuals(step.primal_residual, step.dual_residual, 0.0)
        self._improve_bounds(
            *self._method.matrices(), may_repair=self._is_final and is_worth_repairing
        )
        if self._is_final:
            lower = self.lower
        elif step.residual < self._tol:
            lower = max(self.value, self.lower)  # An estimate will do for choosing sets.
        else:
            return None
        is_closed = relative_width(lower, lower, self.upper) <= SHARE_OF_TOLERANCE * self._tol
        return Status.OPTIMAL if is_closed else None

    def _improve_bounds(self, M: Floats, Z: Floats, may_repair: bool) -> None:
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
        """Return Z with no positive reduced cost, each spread over its moment's entries.

        The bound then loses by Z's negative eigenvalue instead, which is often less.
        """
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
        """A strictly feasible point: y_S = p^|S|.

        For so small a p, these are the moments of a distribution on stable sets (Shearer, 1985).
        """
        degree = np.bincount(self._graph.edges.ravel(), minlength=1).max()
        return (1 / (3.0 * (degree + 1))) ** self._pattern.sizes

    def _matrix(self, y: Floats) -> Floats:
        return np.append(y, 0.0)[self._pattern.index]
