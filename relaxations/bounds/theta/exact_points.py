"""Stable sets and clique covers as exact points of ϑ and ϑ′."""

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.linalg.blas import ssyrk

from relaxations.bounds.theta.direct import Theta, better_sides
from relaxations.bounds.theta.points import Factor, Multipliers, ThetaPoint
from relaxations.graphs.algorithms.greedy import (
    clique_cover,
    degree_priority,
    first_fit_cliques,
    gram_priorities,
    minimum_degree_set,
    stable_set_by_priority,
)
from relaxations.graphs.algorithms.local_search import tabu_search
from relaxations.sdp import Context, Reduction, Solution
from relaxations.support import costs
from relaxations.support.arrays import Floats, Ints

ROWS_ROUNDED = 5
"""An iterate is rounded to stable sets starting from so many of its rows."""
LIKELY_TIGHT = 0.02
"""A cover within this share of the estimate may be optimal. Tabu search then looks for a stable
set of the same weight, which would end the solve."""
MOVES_PER_VERTEX = 5
LARGEST_ROUNDED = 1500
"""Past this order, the low-rank method would spend longer on rounding than on solving."""


class ExactPoints(Reduction[Theta]):
    """Bounds ϑ by a stable set and a clique cover. Sums of the weights must be exact."""

    def __init__(self, problem: Theta, context: Context) -> None:
        super().__init__(problem, context)
        self._graph = graph = problem.graph
        self._rng, self.lower = np.random.default_rng(0), -math.inf
        is_large_and_sparse = problem.low_rank_allowance > 0 and graph.n > LARGEST_ROUNDED
        self._is_thorough = not is_large_and_sparse and context.budget.can_afford(
            costs.CLIQUE_COVER_PER_PAIR * graph.n**2
        )
        if self._is_thorough:
            adjacency = graph.adjacency
            self._offer(
                stable_set_by_priority(adjacency, degree_priority(adjacency, graph.weights))
            )
            shared = ssyrk(1.0, adjacency.T.astype(np.float32))  # neighbours in common
            self._cliques = clique_cover(adjacency, np.maximum(shared, shared.T))
        else:
            self._offer(np.array(minimum_degree_set(graph)))
            self._cliques = first_fit_cliques(graph)
        self.upper = float(sum(graph.weights[clique].max() for clique in self._cliques))

    def parts(self) -> Iterator[Theta]:
        if self.lower < self.upper and not self.context.budget.is_over():
            rounding = self._round if self._is_thorough else None
            yield self.problem._replace(known=(self.lower, self.upper), rounding=rounding)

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
            self._offer(tabu_search(*search, self.upper, lambda: self.context.budget.seconds_left))
        return self.lower, self.upper

    def _primal(self) -> Factor:
        column = np.zeros((self._graph.n, 1))
        column[self._stable_set, 0] = np.sqrt(self._graph.weights[self._stable_set] / self.lower)
        return Factor(column)

    def _dual(self) -> Multipliers:
        """Within a clique Q, Y_ij = √(w_i·w_j) · upper / max_Q w. Between cliques it is 0."""
        weights, sizes = self._graph.weights, list(map(len, self._cliques))
        members, starts = np.concatenate(self._cliques), np.cumsum([0, *sizes])
        heaviest = np.maximum.reduceat(weights[members], starts[:-1]).repeat(sizes)
        roots = np.sqrt(self.upper * weights[members] / heaviest)
        by_clique = sp.csr_array((roots, members, starts), shape=(len(sizes), len(weights)))
        half = sp.triu(by_clique.T @ by_clique, 1, format="csr")
        return Multipliers(half + half.T, self.upper)

    def _offer(self, stable_set: Ints) -> None:
        if (weight := float(self._graph.weights[stable_set].sum())) > self.lower:
            self.lower, self._stable_set = weight, stable_set
