"""Stable sets and clique covers as exact points of ϑ and ϑ′."""

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.linalg.blas import ssyrk

from relaxations.bounds.theta.direct import Theta, better_sides
from relaxations.bounds.theta.points import Factor, Multipliers, ThetaPoint
from relaxations.graphs.algorithms.fractional_cover import fractional_cover
from relaxations.graphs.algorithms.greedy import (
    clique_cover,
    degree_priority,
    first_fit_cliques,
    gram_priorities,
    heaviest_of_each,
    minimum_degree_set,
    pairs_and_singles,
    quick_set,
    stable_set_by_priority,
)
from relaxations.graphs.algorithms.list_reductions import is_large_and_sparse
from relaxations.graphs.algorithms.local_search import tabu_search
from relaxations.graphs.views import indicator_rows
from relaxations.sdp import Context, Reduction, Solution, Status
from relaxations.sdp.methods import predictions
from relaxations.support import costs
from relaxations.support.arrays import Floats, Ints
from relaxations.support.exact import round_up

ROWS_ROUNDED = 5
"""An iterate is rounded to stable sets starting from so many of its rows."""
LIKELY_TIGHT = 0.02
"""A cover within this share of the estimate may be optimal. Tabu search then looks for a stable
set of the same weight, which would end the solve."""
MOVES_PER_VERTEX = 5
LARGEST_IN_PYTHON = 30_000
"""Past this order, the first set and cover come from array operations, and are rougher."""
LARGEST_ROUNDED = 1500
"""Past this order, the low-rank method would spend longer on rounding than on solving."""
SMALLEST_FOR_THE_LP, SHARE_BEFORE_THE_LP, SHARE_FOR_THE_LP = 100, 0.4, 0.25
"""A solve that is open at 40% of its time limit gives the clique LP a quarter of the rest."""


class ExactPoints(Reduction[Theta]):
    """Bounds ϑ by a stable set and a cover by cliques. Sums of the weights must be exact."""

    def __init__(self, problem: Theta, context: Context) -> None:
        super().__init__(problem, context)
        self._graph = graph = problem.graph
        self._rng, self.lower = np.random.default_rng(0), -math.inf
        self._may_try_the_lp = graph.n >= SMALLEST_FOR_THE_LP
        self._upper_of_solve = math.inf
        is_for_low_rank = problem.low_rank_allowance > 0 and graph.n > LARGEST_ROUNDED
        self._is_thorough = not is_for_low_rank and context.budget.can_afford(
            costs.CLIQUE_COVER_PER_PAIR * graph.n**2
        )
        grace = context.budget.with_grace()
        if self._is_thorough:
            adjacency = graph.adjacency
            self._offer(
                stable_set_by_priority(adjacency, degree_priority(adjacency, graph.weights))
            )
            shared = ssyrk(1.0, adjacency.T.astype(np.float32))  # neighbours in common
            cliques = clique_cover(adjacency, np.maximum(shared, shared.T), grace)
            self._take_partition(indicator_rows(cliques, graph.n))
        elif is_large_and_sparse(graph.n, graph.m) and graph.n > LARGEST_IN_PYTHON:
            self._offer(np.flatnonzero(quick_set(graph)))
            self._take_partition(pairs_and_singles(graph, np.arange(graph.n)))
        else:
            self._offer(np.array(minimum_degree_set(graph, grace)))
            self._take_partition(first_fit_cliques(graph, grace))

    def _take_partition(self, rows: sp.csr_array) -> None:
        """Each clique's share is the weight of its heaviest vertex."""
        shares = heaviest_of_each(rows, self._graph.weights)
        self._cliques, self._shares, self.upper = rows, shares, float(shares.sum())

    def parts(self) -> Iterator[Theta]:
        budget = self.context.budget
        is_dense = not self.problem.low_rank_allowance
        first_step = predictions.shortest_solve(self._graph.n) if is_dense else 0.0
        moment = budget.seconds + SHARE_BEFORE_THE_LP * budget.seconds_left
        if self.lower < self.upper and first_step > SHARE_BEFORE_THE_LP * budget.cost_left:
            moment = math.inf
            with budget.catching_ctrl_c():  # No iteration may end in time to make way for the LP.
                self._try_the_lp(SHARE_FOR_THE_LP)
        if self.lower < self.upper and not budget.is_over():
            rounding = self._round if self._is_thorough else None
            with self.context.once_after(moment, lambda: self._try_the_lp(SHARE_FOR_THE_LP)):
                yield self.problem._replace(known=(self.lower, self.upper), rounding=rounding)
            self._upper_of_solve = self.solutions[0].upper
            if not self._is_closed() and budget.why_stopped() in (None, Status.TIME_LIMIT):
                with budget.catching_ctrl_c():
                    self._try_the_lp(0.9)

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        """The bracket stays as it is. Its upper side is what the clique LP has to beat."""
        self._upper_of_solve = upper
        return lower, upper

    def _is_closed(self) -> bool:
        """The solve may have stopped because one of its sides met the stable set or the cover."""
        (found,) = self.solutions
        lower, upper = max(self.lower, found.lower), min(self.upper, found.upper)
        return Status.OPTIMAL in (found.status, self.context.status_of(lower, lower, upper))

    def _try_the_lp(self, share: float) -> None:
        """On a degenerate graph it is near ϑ, which the semidefinite methods reach only slowly."""
        budget = self.context.budget.leftover(share)
        if not self._may_try_the_lp or budget.is_over():
            return
        cover = fractional_cover(self._graph, budget, to_beat=self._upper_of_solve)
        self._may_try_the_lp = budget.is_over()  # Only if it was cut short can it do better.
        self._offer(np.flatnonzero(quick_set(self._graph, cover.x)))
        if (upper := round_up(cover.total)) < self.upper:
            self._cliques, self.upper = cover.cliques, upper
            self._shares = cover.shares * float(cover.unit)

    def back(self) -> Solution:
        point = ThetaPoint(self._graph, self.problem.is_prime, self._primal(), self._dual())
        bracket = (self.lower + self.upper) / 2, self.lower, self.upper
        exact = Solution(self.context.status_of(*bracket), *bracket, point)
        return better_sides(exact, self.solutions[0], self.context) if self.solutions else exact

    def _round(self, X: Floats, value: float) -> tuple[float, float]:
        """Round an iterate to stable sets, and search on if the cover looks optimal."""
        adjacency, weights = self._graph.adjacency, self._graph.weights
        for priority in gram_priorities(X, ROWS_ROUNDED)[1]:
            self._offer(stable_set_by_priority(adjacency, priority))
        if self.lower < self.upper and abs(value - self.upper) <= LIKELY_TIGHT * value:
            search = (adjacency, weights, self._stable_set, MOVES_PER_VERTEX * len(X), self._rng)
            self._offer(tabu_search(*search, self.upper, self.context.budget))
        return self.lower, self.upper

    def _primal(self) -> Factor:
        column = np.zeros((self._graph.n, 1))
        column[self._stable_set, 0] = np.sqrt(self._graph.weights[self._stable_set] / self.lower)
        return Factor(column)

    def _dual(self) -> Multipliers:
        """Each clique adds upper·share·√(w_i·w_j)/(c_i·c_j) to Y_ij, where c_i sums i's shares."""
        weights, cliques = self._graph.weights, self._cliques
        factors = np.sqrt(weights) / (cliques.T @ self._shares)
        roots = sp.diags_array(np.sqrt(self.upper * self._shares))
        by_clique = roots @ cliques @ sp.diags_array(factors)
        half = sp.triu(by_clique.T @ by_clique, 1, format="csr")
        return Multipliers(half + half.T, self.upper)

    def _offer(self, stable_set: Ints) -> None:
        if (weight := float(self._graph.weights[stable_set].sum())) > self.lower:
            self.lower, self._stable_set = weight, stable_set
