"""Stable sets and clique covers as exact points of ϑ and ϑ′."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg.blas import ssyrk

from relaxations.bounds.direct import Theta, closing_status
from relaxations.graphs.greedy import (
    clique_cover,
    degree_priority,
    gram_priorities,
    stable_set_by_priority,
)
from relaxations.graphs.local_search import tabu_search
from relaxations.sdp import Clock, Program, Reduction, Solution, Status
from relaxations.support.arrays import Floats, Ints
from relaxations.support.errors import SolverError

ROWS_ROUNDED = 5
LIKELY_TIGHT = 0.02
"""A cover this close to the current estimate may be optimal, and is worth a search for its twin."""


MOVES_PER_VERTEX = 5


class ExactPoints(Reduction[Theta]):
    """Bounds ϑ by a stable set and a clique cover. Sums of the weights must be exact."""

    def __init__(self, problem: Theta, clock: Clock) -> None:
        super().__init__(problem, clock)
        self._adjacency, self._weights = adjacency, weights = problem.adjacency, problem.weights
        self._rng = np.random.default_rng(0)
        self.lower = -math.inf
        self._offer(stable_set_by_priority(adjacency, degree_priority(adjacency, weights)))
        shared_neighbours = ssyrk(1.0, adjacency.T.astype(np.float32))
        self._cliques = clique_cover(adjacency, np.maximum(shared_neighbours, shared_neighbours.T))
        self.upper = float(sum(weights[clique].max() for clique in self._cliques))

    def parts(self) -> Iterator[Theta]:
        if self.lower < self.upper and not self.clock.is_over():
            yield self.problem._replace(assist=self._assist)

    def back(self) -> Solution:
        """Take each side from the solver or from the exact point, whichever is better."""
        middle = (self.lower + self.upper) / 2
        (found,) = self.solutions or [Solution(Status.INACCURATE, middle, -math.inf, math.inf, {})]
        X = self._primal() if self.lower >= found.lower else found.point["X"]
        Z = self._dual() if self.upper <= found.upper else found.point["dual"]
        lower, upper = max(self.lower, found.lower), min(self.upper, found.upper)
        if lower > upper:
            raise SolverError(f"a part of the graph got the impossible bracket [{lower}, {upper}]")
        value = min(max(found.value, lower), upper)
        status = closing_status(value, lower, upper, self.clock)
        return replace(
            found, status=status, value=value, lower=lower, upper=upper, point={"X": X, "dual": Z}
        )

    def _assist(self, program: Program, x: Floats) -> tuple[float, float]:
        """Round an iterate to stable sets, and search on if the cover looks optimal."""
        X, estimate = program.blocks[0].matrix(x), program.objective(x)
        for priority in gram_priorities(X, ROWS_ROUNDED)[1]:
            self._offer(stable_set_by_priority(self._adjacency, priority))
        if self.lower < self.upper and abs(estimate - self.upper) <= LIKELY_TIGHT * estimate:
            moves, graph = MOVES_PER_VERTEX * len(X), (self._adjacency, self._weights)
            self._offer(tabu_search(*graph, self._stable_set, moves, self._rng, enough=self.upper))
        return self.lower, self.upper

    def _primal(self) -> Floats:
        vector = np.zeros(len(self._weights))
        vector[self._stable_set] = np.sqrt(self._weights[self._stable_set] / self.lower)
        return np.outer(vector, vector)

    def _dual(self) -> Floats:
        root = np.sqrt(self._weights)
        Z = -np.outer(root, root)
        for clique in self._cliques:
            Z[np.ix_(clique, clique)] *= 1 - self.upper / self._weights[clique].max()
        np.fill_diagonal(Z, self.upper - self._weights)
        return Z

    def _offer(self, stable_set: Ints) -> None:
        if (weight := float(self._weights[stable_set].sum())) > self.lower:
            self.lower, self._stable_set = weight, stable_set
