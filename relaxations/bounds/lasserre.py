"""Lasserre's bound, by the boundary point method on its moments, starting from ϑ′."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg as la

from relaxations.bounds.direct import closing_status, require_room
from relaxations.bounds.moment_proof import moments_upper
from relaxations.bounds.request import Request
from relaxations.graphs.graph import Graph
from relaxations.graphs.greedy import gram_priorities, stable_set_by_priority
from relaxations.graphs.weights import weight_unit
from relaxations.models import moments
from relaxations.models.moments import Moments
from relaxations.sdp import Clock, Reduction, Solution, cholesky_floor, gamma
from relaxations.sdp.methods import costs
from relaxations.sdp.methods.moments import MomentMethod
from relaxations.sdp.proof.rounding import dot_up
from relaxations.sdp.solution import Residuals
from relaxations.support.arrays import Floats, Ints
from relaxations.support.exact import sum_down, sum_up
from relaxations.support.machine import blas_threads

OWN_SOLVERS = ("auto", "bpm")
FIRST_TOLERANCE, FIRST_ITERATIONS = 1e-5, 600
JUDGE_EVERY, ROWS_ROUNDED = 20, 20
NOISE = 1e-15
SECONDS_PER_ENTRY = 5e-7


class Lasserre(Reduction[Request]):
    """Chooses the sets. Another solver then gets the model, with its pairs spelled out."""

    def parts(self) -> Iterator[Request]:
        graph, _, options, solver = self.problem
        level, size, pairs = options.get("level", 2), options.get("size"), options.get("pairs")
        moments.check_choice(graph, level, size, pairs)
        self._unit = weight_unit(graph.weights)
        scaled = replace(graph, vertex_weights=graph.weights / self._unit)
        if pairs is not None:
            self._sets = moments.sets_with_pairs(graph, pairs)
        else:
            self._sets = moments.stable_sets_up_to(graph, level if size is None else 1)
        self._run = _Run(scaled, moments.stable_sets_up_to(graph, 1), self.clock)
        if size is not None or (solver in OWN_SOLVERS and level > 1):
            self._run.iterate(min(self.clock.settings.tol, FIRST_TOLERANCE), FIRST_ITERATIONS, False)
        if size is not None:
            self._sets = moments.sets_with_pairs(graph, moments.telling_pairs(graph, self._run.M, size))
        if solver in OWN_SOLVERS:
            self._finish(scaled)
        else:
            is_chosen = size is not None or pairs is not None
            spelled_out = {"pairs": [graph.labelled(pair) for pair in self._sets[graph.n + 1 :]]}
            yield self.problem._replace(options=spelled_out if is_chosen else options)

    def _finish(self, scaled: Graph) -> None:
        order = len(self._sets)
        require_room(order)
        if self.clock.stop_unless_it_affords(SECONDS_PER_ENTRY * order**2 + 3 * _step_seconds(order)):
            self._run = _Run(scaled, self._sets, self.clock, self._run)
            self._run.iterate(self.clock.settings.tol, math.inf, True)

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        is_own = self.problem.solver in OWN_SOLVERS
        return (self._unit * lower, self._unit * upper) if is_own else (lower, upper)

    def back(self) -> Solution:
        if self.solutions:
            (found,) = self.solutions
            return replace(found, point=found.point | {"sets": self._sets})
        run, unit, spare = self._run, self._unit, len(self._sets) - len(self._run.Z)
        lower, upper = self.bounds_back(run.lower, run.upper)
        value = min(max(unit * run.value, lower), upper)
        point: dict[str, Any] = {"M": run.M, "dual": np.pad(unit * run.Z, (0, spare)), "sets": self._sets}
        status = closing_status(value, lower, upper, self.clock)
        return Solution(status, value, lower, upper, point, run.residuals, methods=("bpm",))


def _step_seconds(order: int) -> float:
    return costs.decomposition_of_order(order)


class _Run:
    """One moment matrix. It keeps the best proved bracket, and may go on from a smaller one."""

    def __init__(self, graph: Graph, sets: Ints, clock: Clock, earlier: "_Run | None" = None) -> None:
        self._graph, self._clock, self._pattern = graph, clock, Moments(graph, sets)
        self.lower, self.upper = float(graph.weights.max()), sum_up(graph.weights.tolist())
        self.value, self.residuals = math.nan, Residuals(math.inf, math.inf, math.inf)
        self.M, self.Z = self._matrix(self._interior), np.zeros((len(sets),) * 2)
        self._start: tuple[Floats, Floats] | None = None
        if earlier is not None and earlier.Z.any():
            self.lower, self.upper, self.value = earlier.lower, earlier.upper, earlier.value
            self.Z = np.pad(earlier.Z, (0, len(sets) - len(earlier.Z)))
            known = np.zeros(self._pattern.count + 1)
            known[self._pattern.index[: graph.n + 1, : graph.n + 1]] = earlier.M
            self._start = known[self._pattern.index], self.Z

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
                clock.record("bpm", step.primal_residual, step.dual_residual, self.lower, self.upper)
                is_over = not clock.stop_unless_it_affords(3 * _step_seconds(order))
                is_over |= count >= iterations or not step.residual > NOISE
                if is_over or count % JUDGE_EVERY == 0:
                    self.residuals = Residuals(step.primal_residual, step.dual_residual, 0.0)
                    self._judge(*method.matrices(), is_final and (is_over or step.residual < 10 * tol))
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
            mixed = np.where(self._pattern.sizes, y[:-1] + share * (interior - y[:-1]), 1.0).clip(0, 1)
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
