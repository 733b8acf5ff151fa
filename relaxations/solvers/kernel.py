"""ϑ or ϑ′ of one irreducible graph, with stable sets and clique covers as exact points."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import ssyrk

from relaxations.arrays import Bools, Floats, Ints
from relaxations.certify.bracket import Bracket
from relaxations.errors import SolverError
from relaxations.graphs.greedy import (
    clique_cover,
    degree_priority,
    gram_priorities,
    stable_set_by_priority,
)
from relaxations.graphs.local_search import tabu_search
from relaxations.models.direct import theta_program
from relaxations.solvers.engine import Outcome, solve_program
from relaxations.solvers.monitor import Clock
from relaxations.solvers.routes import Route

ROWS_ROUNDED = 5
LIKELY_TIGHT = 0.02
"""A cover this close to the current estimate may be optimal, and is worth a search for its twin."""


@dataclass(frozen=True)
class KernelSolution:
    """A proved bracket, with the solutions X of (T1) and Z of (T2) behind it."""

    value: float
    lower: float
    upper: float
    X: Floats
    Z: Floats
    outcome: Outcome | None = None


class ExactPoints:
    """The best stable set and clique cover found. Sums of the weights must be exact."""

    def __init__(self, adjacency: Bools, weights: Floats) -> None:
        self._adjacency, self._weights = adjacency, weights
        self._rng = np.random.default_rng(0)
        self.lower = -math.inf
        self._offer(stable_set_by_priority(adjacency, degree_priority(adjacency, weights)))
        shared_neighbours = ssyrk(1.0, adjacency.T.astype(np.float32))
        self._cliques = clique_cover(adjacency, np.maximum(shared_neighbours, shared_neighbours.T))
        self.upper = float(sum(weights[clique].max() for clique in self._cliques))

    def assist(self, bracket: Bracket) -> None:
        """Round the latest iterate, and put in whichever exact point beats the solver's."""
        assert bracket.last is not None
        if self.upper <= bracket.upper:
            bracket.upper, bracket.best_dual = self.upper, None
        X = bracket.program.blocks[0].matrix(bracket.last.x)
        for priority in gram_priorities(X, ROWS_ROUNDED)[1]:
            self._offer(stable_set_by_priority(self._adjacency, priority))
        estimate = bracket.program.objective(bracket.last.x)
        if self.lower < self.upper and abs(estimate - self.upper) <= LIKELY_TIGHT * estimate:
            search = (self._adjacency, self._weights, self._stable_set, 5 * len(X), self._rng)
            self._offer(tabu_search(*search, enough=self.upper))
        if self.lower >= bracket.lower:
            bracket.lower, bracket.best_primal = self.lower, None

    def primal(self) -> Floats:
        vector = np.zeros(len(self._weights))
        vector[self._stable_set] = np.sqrt(self._weights[self._stable_set] / self.lower)
        return np.outer(vector, vector)

    def dual(self) -> Floats:
        root = np.sqrt(self._weights)
        Z = -np.outer(root, root)
        for clique in self._cliques:
            Z[np.ix_(clique, clique)] *= 1 - self.upper / self._weights[clique].max()
        np.fill_diagonal(Z, self.upper - self._weights)
        return Z

    def _offer(self, stable_set: Ints) -> None:
        if (weight := float(self._weights[stable_set].sum())) > self.lower:
            self.lower, self._stable_set = weight, stable_set


def solve_kernel(
    adjacency: Bools, weights: Floats, is_prime: bool, route: Route, clock: Clock
) -> KernelSolution:
    """Solve for weights of which the largest is from 1 to 2, so that `tol` is relative."""
    exact = ExactPoints(adjacency, weights) if clock.settings.presolve else None
    if exact and (exact.lower == exact.upper or clock.limit_reached()):
        middle = (exact.lower + exact.upper) / 2
        return KernelSolution(middle, exact.lower, exact.upper, exact.primal(), exact.dual())
    program = theta_program(adjacency, weights, is_prime)
    outcome = solve_program(program, route, clock, assist=exact.assist if exact else None)
    lower, upper = outcome.lower, outcome.upper
    X, Z = (program.blocks[0].matrix(side) for side in (outcome.iterate.x, outcome.iterate.z))
    if exact and exact.lower >= lower:
        lower, X = exact.lower, exact.primal()
    if exact and exact.upper <= upper:
        upper, Z = exact.upper, exact.dual()
    else:
        np.fill_diagonal(Z, upper - weights)
    if lower > upper:
        raise SolverError(f"a part of the graph got the impossible bracket [{lower}, {upper}]")
    return KernelSolution(min(max(outcome.value, lower), upper), lower, upper, X, Z, outcome)
