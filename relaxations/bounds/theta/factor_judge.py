"""Runs the low-rank method on ϑ or ϑ′, and proves its iterates when they promise to close."""

import math
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.bounds.certificates.factor_proof import factor_lower, multipliers_upper
from relaxations.bounds.theta.direct import Theta, trivial_solution
from relaxations.bounds.theta.points import Factor, Multipliers
from relaxations.sdp import Context, Due, Judge, Monitor, Observation, Solution, Status
from relaxations.sdp.methods import predictions
from relaxations.sdp.methods.low_rank.method import Estimate, LowRank, lowest_eigenpairs
from relaxations.sdp.solution import Residuals
from relaxations.support import costs
from relaxations.support.arrays import Floats
from relaxations.support.status import relative_width

TRIED_WIDTH = 0.9
"""The proof of an upper bound needs a level to try: this share of `tol` above the lower bound."""
STALL_STEPS, STALL_STEPS_WITHOUT_FALLBACK = 200, 3000
"""A run has stalled if its error has not halved in so many steps, nor in the latest half of all
steps. It waits longer if no other method can take over, as degenerate graphs have long plateaus."""
STEPS_BETWEEN_ROUNDINGS = 24
STEPS_BETWEEN_ESCAPES = 30
"""After each such spell without progress, the factor gains columns in case it is at a saddle."""
PROOFS_TO_RESERVE = 3
"""Under a time limit, the run stops while there is still time for this many factorisations."""


class _Snapshot(NamedTuple):
    estimate: Estimate
    R: Floats
    Y: sp.csr_array


class FactorJudge(Judge[Estimate]):
    """Keeps the proved bracket of a low-rank run, and the iterate with the least error."""

    def __init__(self, problem: Theta, context: Context) -> None:
        self._problem, self._context, self._graph = problem, context, problem.graph
        self._method = LowRank(np.sqrt(self._graph.weights), self._graph.edges, problem.is_prime)
        self._proved, self._known = trivial_solution(problem, context), problem.known
        self._proof_cost = predictions.sparse_factorisation(self._graph.n, self._graph.m)
        self.estimate = Estimate(self._proved.value, math.inf, math.inf)
        self._best: _Snapshot | None = None
        self._halved_error, self._halved_at = math.inf, 0
        self.due = Due(TRIED_WIDTH * context.settings.tol)

    def solve(self) -> Solution:
        """Run the method until its bracket closes, it stalls, or a limit is reached."""
        budget = self._context.budget
        steps = takewhile(lambda estimate: math.isfinite(estimate.value), self._method.steps())
        with budget.catching_ctrl_c():
            Monitor(self, self._context).run(steps)
        if budget.saw_ctrl_c:
            self._prove_the_best()
        estimate, lower, upper = self.estimate, self._proved.lower, self._proved.upper
        value = min(max(estimate.value, lower), upper)
        return replace(
            self._proved,
            status=self._context.status_of(value, lower, upper),
            value=value,
            point=replace(self._proved.point, is_low_rank=True),
            residuals=Residuals(estimate.primal_error, estimate.dual_error, upper - lower),
            methods=("low_rank",),
        )

    @property
    def is_closed(self) -> bool:
        lower, upper = self._bracket()
        return relative_width(lower, lower, upper) <= self._context.settings.tol

    def observe(self, step: Estimate, count: int) -> Observation:
        method, self.estimate = self._method, step
        if self._best is None or step.error <= self._best.estimate.error:
            self._best = _Snapshot(step, method.R.copy(), step.value * method.multipliers())
        if count % STEPS_BETWEEN_ROUNDINGS == 0 and self._problem.rounding is not None:
            self._known = self._problem.rounding(method.R @ method.R.T, step.value)
        self._likely_width = self._width_if_proved_now()
        return Observation("low_rank", step.primal_error, step.dual_error, self._likely_width)

    def examine(self, step: Estimate, count: int) -> Status | None:
        self._prove_lower(self._method.R.copy())
        if not self.is_closed:
            level = self._bracket()[0] * (1 + TRIED_WIDTH * self._context.settings.tol)
            self._prove_upper(step.value * self._method.multipliers(), level)
        if self.is_closed:
            return Status.OPTIMAL
        # If a saddle explains the failure, the estimate was sound, and may soon be tried again.
        was_at_a_saddle = self._method.escape() >= self._likely_width
        self.due = Due(0.9 * self.due.error if was_at_a_saddle else 0.6 * self._likely_width)
        return None

    def bounds(self) -> tuple[float, float]:
        """Return an estimated bracket, since the proved one stays trivial until near the end."""
        lower, upper = self._bracket()
        lower = max(lower, self.estimate.value * (1 - self.estimate.primal_error))
        return lower, max(min(upper, self.estimate.value * (1 + self.estimate.error)), lower)

    def reason_to_stop(self, step: Estimate, count: int) -> Status | None:
        if self.is_closed:  # A rounded stable set has met the clique cover.
            return Status.OPTIMAL
        if step.error < self._halved_error / 2:
            self._halved_error, self._halved_at = step.error, count
        elif (count - self._halved_at) % STEPS_BETWEEN_ESCAPES == 0:
            self._method.escape()
        allowance = self._problem.low_rank_allowance
        patience = STALL_STEPS_WITHOUT_FALLBACK if allowance == math.inf else STALL_STEPS
        is_stalled = count - self._halved_at > max(patience, self._halved_at)
        is_spent = self._method.work * costs.LOW_RANK_PER_PRODUCT > allowance
        return Status.INACCURATE if is_stalled or is_spent else None

    def examine_last(self, step: Estimate, count: int) -> Status | None:
        self._prove_the_best()
        return Status.OPTIMAL if self.is_closed else None

    def cost_ahead(self, step_cost: float, count: int) -> float:
        # The first step may have waited for the compiler, so its time predicts nothing.
        return (step_cost if count > 1 else 0.0) + PROOFS_TO_RESERVE * self._proof_cost

    def _bracket(self) -> tuple[float, float]:
        """Return what is proved, by this run or by stable sets and clique covers."""
        return max(self._proved.lower, self._known[0]), min(self._proved.upper, self._known[1])

    def _width_if_proved_now(self) -> float:
        value, primal_error, dual_error = self.estimate
        lower, upper = self.bounds()[0], self._bracket()[1]
        hoped = abs(value - lower) + value * (dual_error + primal_error / 20)
        return min(upper - lower, hoped) / value

    def _prove_the_best(self) -> None:
        if not self.is_closed and self._best is not None:
            self.estimate = self._best.estimate
            self._prove_lower(self._best.R)
            self._prove_any_upper(self._best.Y)

    def _prove_lower(self, R: Floats) -> None:
        graph = self._graph
        lower = factor_lower(graph.edges, graph.weights, R, self._problem.is_prime)
        if lower > self._proved.lower:
            point = replace(self._proved.point, primal=Factor(R))
            self._proved = replace(self._proved, lower=lower, point=point)

    def _prove_upper(self, Y: sp.csr_array, level: float) -> bool:
        """Try one factorisation at this level, and return whether it succeeded."""
        budget = self._context.budget
        started = budget.seconds
        upper = multipliers_upper(self._graph.weights, Y, level)
        self._proof_cost = max(budget.cost_since(started), self._proof_cost / 2)
        if upper < self._proved.upper:
            point = replace(self._proved.point, dual=Multipliers(Y, upper))
            self._proved = replace(self._proved, upper=upper, point=point)
        return upper < math.inf

    def _prove_any_upper(self, Y: sp.csr_array) -> None:
        """Estimate λ_max(√w√wᵀ − Y) from below, and go up from there until a proof succeeds."""
        root, budget = np.sqrt(self._graph.weights)[:, None], self._context.budget
        if not np.isfinite(Y.data).all():
            return
        least = -lowest_eigenpairs(lambda V: Y @ V - root @ (root.T @ V), len(root))[0].min()
        margin = max(
            abs(least - self.estimate.value) / 4, least * self.estimate.dual_error, 1e-12 * least
        )
        while least + margin < self._proved.upper and budget.can_afford(self._proof_cost):
            if self._prove_upper(Y, least + margin):
                return
            margin *= 4
