"""A kernel that is too large for a matrix, and so for branching. It gets a set and a bound."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from relaxations import bounds
from relaxations.graphs.algorithms.annealing import annealed, sweep_cost
from relaxations.graphs.algorithms.bitsets import mask_of
from relaxations.graphs.algorithms.fractional_cover import fractional_cover
from relaxations.graphs.algorithms.greedy import quick_matching, quick_set
from relaxations.graphs.graph import Graph
from relaxations.graphs.weights import HEAVIEST, exact_sum
from relaxations.sdp import low_rank_solve, sparse_factorisation
from relaxations.stable_sets.search.tree import Tree
from relaxations.support import costs
from relaxations.support.arrays import Bools
from relaxations.support.budget import Budget
from relaxations.support.errors import TooLargeError
from relaxations.support.machine import fits_in_memory

LARGEST_BRANCHED, HIGHEST_SPARSE_DENSITY = 12_000, 0.02
FIRST_SWEEPS, GROWTH_OF_SWEEPS = 30, 4
WORK_WITH_NO_LIMIT = 30.0
"""With no time limit, each tool gets about this many seconds' work, and then the search ends."""
RATIO_FOR_THETA, THETA_TOLERANCE = 1.01, 1e-3
"""ϑ is tried if the clique LP is over this multiple of the best set."""


def is_too_large_to_branch(graph: Graph) -> bool:
    is_sparse = graph.m <= HIGHEST_SPARSE_DENSITY * graph.n**2 / 2
    has_no_room = not fits_in_memory(costs.SEARCH_BYTES_PER_PAIR * graph.n**2)
    return has_no_room or (graph.n > LARGEST_BRANCHED and is_sparse)


@dataclass
class LargeKernel(Tree):
    """A tree that stays at its root. Its `adjacency` is empty, and `graph` has the edges."""

    graph: Graph = field(kw_only=True)

    @property
    def is_open(self) -> bool:
        return self.upper > self.best

    def start(self) -> None:
        """Take a greedy set, and the bound of a matching. Both cost a few passes over the edges."""
        self.offer(mask_of(quick_set(self.graph)))
        lighter_ends = self.weights[quick_matching(self.graph)].min(axis=1)
        self.cap(int(exact_sum(self.weights) - exact_sum(lighter_ends)))

    def stages(self, seed: int, budget: Budget) -> Iterator[None]:
        """Improve the set and the bound, and yield after each tool."""
        if budget.is_over():
            return
        has_limit, sweeps = budget.time_limit < np.inf, FIRST_SWEEPS
        latest = self._anneal(quick_set(self.graph), sweeps, seed, budget)
        yield
        if budget.is_over():
            return
        share = budget.share(0.3)
        # Under a limit the LP has its share of the time, and else its own rule for stopping.
        cover = fractional_cover(self.graph, share, self.best + 1)
        self.cap(int(cover.total))
        self.offer(mask_of(quick_set(self.graph, cover.x)))
        yield
        has_had_theta = False
        while self.is_open and not budget.is_over():
            cost = (sweeps := GROWTH_OF_SWEEPS * sweeps) * sweep_cost(self.graph)
            most = (
                budget.cost_left / (1 if has_had_theta else 10)
                if has_limit
                else WORK_WITH_NO_LIMIT / 2
            )
            if cost > most and not has_had_theta:
                has_had_theta, sweeps = True, sweeps // GROWTH_OF_SWEEPS
                self._try_theta(budget)
            elif cost > most and not has_limit:
                return
            else:
                sweeps = min(sweeps, 1 + int(0.8 * most / sweep_cost(self.graph)))
                latest = self._anneal(latest, sweeps, seed + sweeps, budget)
            yield

    def _anneal(self, start: Bools, sweeps: int, seed: int, budget: Budget) -> Bools:
        found = annealed(self.graph, start, sweeps, seed, budget)
        self.offer(mask_of(found))
        return found

    def _try_theta(self, budget: Budget) -> None:
        n, m = self.graph.n, self.graph.m
        cost = low_rank_solve(n, m) / 4 + sparse_factorisation(n, m)
        most = budget.cost_left if budget.time_limit < np.inf else WORK_WITH_NO_LIMIT
        if (
            self.upper > RATIO_FOR_THETA * self.best
            and cost < most
            and self.weights.max() <= HEAVIEST
        ):
            with suppress(TooLargeError):  # The proof may need more memory than there is.
                found = bounds.solve(
                    self.graph, "theta", "auto", THETA_TOLERANCE, budget.share(0.9)
                )
                self.cap(int(found.upper))
