"""The table of tools that `auto` tries on a whole graph: where each fits, and what it costs."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from relaxations.sdp import low_rank_solve, sparse_factorisation
from relaxations.stable_sets.search.auto import clique_lp, root_bounds
from relaxations.stable_sets.search.auto.root_bounds import LARGEST_RELAXED, LONGER_LOW_RANK
from relaxations.stable_sets.search.auto.state import AutoOptions, AutoState
from relaxations.stable_sets.search.visit import Visit
from relaxations.support import costs

DECOMPOSITIONS_TO_SOLVE = 40
"""ϑ′ of a whole graph costs about this many eigendecompositions, and thrice that with weights."""
SMALLEST_FOR_A_TIMED_SOLVE = 400
"""A smaller graph soon gets ϑ′ instead."""


class Shape(NamedTuple):
    """What the table needs to know of a search."""

    n: int
    m: int
    is_weighted: bool
    has_time_limit: bool

    @property
    def dense_solve(self) -> float:
        decompositions = DECOMPOSITIONS_TO_SOLVE * (3 if self.is_weighted else 1)
        return costs.ROOT_THETA + decompositions * costs.decomposition_of_order(self.n)

    @property
    def low_rank_solve(self) -> float:
        return costs.ROOT_LOW_RANK + low_rank_solve(*self[:2]) + sparse_factorisation(*self[:2])

    @property
    def gets_a_timed_solve(self) -> bool:
        return self.has_time_limit and self.n >= SMALLEST_FOR_A_TIMED_SOLVE

    @property
    def gets_low_rank(self) -> bool:
        return not self.gets_a_timed_solve and self.low_rank_solve < self.dense_solve / 4


class Tool(NamedTuple):
    tighten: Callable[[Visit, AutoState, AutoOptions], None]
    fits: Callable[[Shape], bool]
    cost: Callable[[Shape], float]
    is_semidefinite: bool = False
    """Such a tool waits longer by the factor `patience`, and stops by itself at a time limit."""
    adapts_to_a_limit: bool = False
    """Such a tool is always tried before a time limit, whatever its cost."""
    is_needless: Callable[[AutoState], bool] = lambda state: False
    """Whether the tools that have run leave nothing for this one to gain."""


def _has_a_strong_lp(state: AutoState) -> bool:
    return state.strong_bound == "lp"


TOOLS = (
    Tool(
        root_bounds.by_lp,
        fits=lambda graph: graph.m <= 20 * graph.n,
        cost=lambda graph: clique_lp.solving_cost(graph.n, graph.m),
    ),
    Tool(
        root_bounds.by_cliques,
        fits=lambda graph: graph.n <= LARGEST_RELAXED,
        cost=lambda graph: (
            costs.COVER_PASS_PER_VERTEX * root_bounds.COVER_PASSES * graph.n
            + costs.COVER_PER_PAIR * graph.n**2
        ),
        is_needless=lambda state: state.has_solved_the_lp,  # Its dual is the best of all covers.
    ),
    Tool(
        root_bounds.by_communities,
        fits=lambda graph: graph.n <= LARGEST_RELAXED and graph.m <= 40 * graph.n,
        cost=lambda graph: costs.COMMUNITIES_PER_NUMBER * (graph.m + 5 * graph.n),
    ),
    Tool(
        root_bounds.by_solve,
        fits=lambda graph: graph.gets_a_timed_solve,
        cost=lambda graph: min(graph.low_rank_solve, 0.9 * graph.dense_solve),
        is_needless=_has_a_strong_lp,
        is_semidefinite=True,
        adapts_to_a_limit=True,
    ),
    Tool(
        root_bounds.by_low_rank,
        fits=lambda graph: graph.gets_low_rank,
        cost=lambda graph: graph.low_rank_solve,
        is_needless=_has_a_strong_lp,
        is_semidefinite=True,
    ),
    Tool(
        partial(root_bounds.by_low_rank, effort=LONGER_LOW_RANK),
        fits=lambda graph: graph.gets_low_rank and graph.n > LARGEST_RELAXED,
        cost=lambda graph: LONGER_LOW_RANK * graph.low_rank_solve,
        is_needless=_has_a_strong_lp,
        is_semidefinite=True,
    ),
    Tool(
        root_bounds.by_theta,
        fits=lambda graph: graph.n <= LARGEST_RELAXED,
        cost=lambda graph: graph.dense_solve,
        is_needless=_has_a_strong_lp,
        is_semidefinite=True,
    ),
)
