"""ϑ and ϑ′ of a sparse kernel by the low-rank method."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from relaxations.bounds.direct import Start, Theta, better_sides, closing_status, trivial_solution
from relaxations.bounds.factor_proof import factor_lower, multipliers_upper
from relaxations.bounds.points import Factor, Multipliers
from relaxations.graphs.likeness import may_be_symmetric
from relaxations.sdp import Clock, Reduction, Solution
from relaxations.sdp.methods import costs
from relaxations.sdp.methods.low_rank import MINIMISE, first_rank
from relaxations.sdp.methods.low_rank.method import Estimate, LowRank, lowest_eigenpairs
from relaxations.sdp.solution import Residuals
from relaxations.support.arrays import Floats
from relaxations.support.machine import blas_threads, require_memory

SAFETY = 0.9
"""The share of `tol` at which the upper bound is tried."""
PATIENCE, PATIENCE_ALONE = 200, 3000
"""A run has stalled once its error has not halved in so many steps, nor in half of all of them.
The second holds where no method can take over: degenerate graphs have long plateaus."""
ROUND_EVERY, ESCAPE_EVERY = 24, 30
PROOFS_AT_THE_END = 3
BYTES_PER_COLUMN = 64
WORTH_A_WARM_START = 1e-2


class Factored(Reduction[Theta]):
    """Leaves nothing to solve if the low-rank method closes the bracket, and else a warm start."""

    _own: Solution | None = None

    def parts(self) -> Iterator[Theta]:
        problem, clock = self.problem, self.clock
        n, m = problem.graph.n, problem.graph.m
        if not problem.low_rank_allowance:
            yield problem
            return
        self._own = trivial_solution(problem, clock)
        if not clock.stop_unless_it_affords(
            MINIMISE.seconds_to_start() + costs.sparse_factorisation(n, m)
        ):
            return
        room = BYTES_PER_COLUMN * n * first_rank(n, m) + 8 * costs.dense_core(n, m) ** 2
        require_memory(room, f"the low-rank method on {n:,} vertices")
        with blas_threads(n, clock.settings.threads):
            run = _Run(problem, clock)
            self._own = found = run.solution()
        if not (run.is_closed or problem.low_rank_allowance == math.inf or clock.is_over()):
            # A start rules out the search for symmetry, which would gain more.
            is_warm = run.estimate.error < WORTH_A_WARM_START and not may_be_symmetric(
                problem.graph
            )
            start = Start(found.point["X"], found.point["dual"], found.value) if is_warm else None
            yield problem._replace(start=start)

    def back(self) -> Solution:
        if self._own is None or not self.solutions:
            return self._own or self.solutions[0]
        return better_sides(self._own, self.solutions[0], self.clock)


class _Run:
    """Watches the low-rank method, and proves its iterates when their estimates promise success."""

    def __init__(self, problem: Theta, clock: Clock) -> None:
        self._problem, self._clock, self._graph = problem, clock, problem.graph
        self._method = LowRank(np.sqrt(self._graph.weights), self._graph.edges, problem.is_prime)
        self._proved, self._known = trivial_solution(problem, clock), problem.known
        self._proof_seconds = costs.sparse_factorisation(self._graph.n, self._graph.m)
        self._error_to_prove_at = SAFETY * clock.settings.tol
        self.estimate = Estimate(self._proved.value, math.inf, math.inf)
        self._best: tuple[Estimate, Floats, sp.csr_array] | None = None

    @property
    def is_closed(self) -> bool:
        lower, upper = self._bracket()
        return upper - lower <= self._clock.settings.tol * lower

    def solution(self) -> Solution:
        with self._clock.catching_ctrl_c():
            self._iterate()
        if not self.is_closed and self._best is not None:
            self.estimate, R, Y = self._best
            self._prove_lower(R)
            self._prove_what_holds(Y)
        estimate, lower, upper = self.estimate, self._proved.lower, self._proved.upper
        value = min(max(estimate.value, lower), upper)
        return replace(
            self._proved,
            status=closing_status(value, lower, upper, self._clock),
            value=value,
            residuals=Residuals(estimate.primal_error, estimate.dual_error, upper - lower),
            methods=("low_rank",),
        )

    def _iterate(self) -> None:
        method, clock = self._method, self._clock
        best, best_at, started = math.inf, 0, clock.seconds
        patience = PATIENCE_ALONE if self._problem.low_rank_allowance == math.inf else PATIENCE
        for count, estimate in enumerate(method.steps(), 1):
            if not math.isfinite(estimate.value):
                return
            self.estimate, step_seconds = estimate, clock.seconds - started
            if self._best is None or estimate.error <= self._best[0].error:
                self._best = estimate, method.R.copy(), estimate.value * method.multipliers()
            if count % ROUND_EVERY == 0 and self._problem.rounding is not None:
                self._known = self._problem.rounding(method.R @ method.R.T, estimate.value)
            if (error := self._record()) < self._error_to_prove_at:
                self._try_to_close(error)
            if estimate.error < best / 2:
                best, best_at = estimate.error, count
            elif (count - best_at) % ESCAPE_EVERY == 0:
                method.escape()
            is_stalled = count - best_at > max(patience, best_at)
            is_spent = method.work * costs.LOW_RANK_WORK > self._problem.low_rank_allowance
            if self.is_closed or is_stalled or is_spent:
                return
            # The first step may have waited for the compiler.
            ahead = step_seconds * (count > 1) + PROOFS_AT_THE_END * self._proof_seconds
            if not clock.stop_unless_it_affords(ahead):
                return
            started = clock.seconds

    def _record(self) -> float:
        """Report the estimated bracket, and return the width that a proof might reach now."""
        (value, primal_error, dual_error), (lower, upper) = self.estimate, self._bracket()
        lower = max(lower, value * (1 - primal_error))
        shown = max(min(upper, value * (1 + self.estimate.error)), lower)
        self._clock.record("low_rank", primal_error, dual_error, lower, shown)
        hoped = abs(value - lower) + value * (dual_error + primal_error / 20)
        return min(upper - lower, hoped) / value

    def _try_to_close(self, error: float) -> None:
        self._prove_lower(self._method.R.copy())
        if not self.is_closed:
            level = self._bracket()[0] * (1 + SAFETY * self._clock.settings.tol)
            self._prove_upper(self.estimate.value * self._method.multipliers(), level)
        if not self.is_closed:
            was_at_a_saddle = self._method.escape() >= error
            self._error_to_prove_at = (
                0.9 * self._error_to_prove_at if was_at_a_saddle else 0.6 * error
            )

    def _bracket(self) -> tuple[float, float]:
        return max(self._proved.lower, self._known[0]), min(self._proved.upper, self._known[1])

    def _prove_lower(self, R: Floats) -> None:
        graph = self._graph
        lower = factor_lower(graph.edges, graph.weights, R, self._problem.is_prime)
        if lower > self._proved.lower:
            self._proved = replace(
                self._proved, lower=lower, point=replace(self._proved.point, primal=Factor(R))
            )

    def _prove_upper(self, Y: sp.csr_array, level: float) -> bool:
        started = self._clock.seconds
        upper = multipliers_upper(self._graph.weights, Y, level)
        self._proof_seconds = max(self._clock.seconds - started, self._proof_seconds / 2)
        if upper < self._proved.upper:
            point = replace(self._proved.point, dual=Multipliers(Y, upper))
            self._proved = replace(self._proved, upper=upper, point=point)
        return upper < math.inf

    def _prove_what_holds(self, Y: sp.csr_array) -> None:
        """Estimate λ_max(√w√wᵀ − Y) from below, and go up from there until a proof succeeds."""
        root = np.sqrt(self._graph.weights)[:, None]
        if not np.isfinite(Y.data).all():
            return
        least = -lowest_eigenpairs(lambda V: Y @ V - root @ (root.T @ V), len(root))[0].min()
        margin = max(
            abs(least - self.estimate.value) / 4, least * self.estimate.dual_error, 1e-12 * least
        )
        while least + margin < self._proved.upper and self._clock.can_afford(self._proof_seconds):
            if self._prove_upper(Y, least + margin):
                return
            margin *= 4
