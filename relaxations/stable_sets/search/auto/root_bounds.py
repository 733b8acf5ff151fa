"""The bounds that `auto` tries once on a whole graph. `tools.py` says when.

Each tightens the root. The clique LP and ϑ′ may also become the state's `strong_bound`.
"""

import math
from typing import Any

import networkx as nx
import numpy as np

from relaxations import bounds
from relaxations.checker import LARGEST_MATRIX
from relaxations.graphs.algorithms.bitsets import induced
from relaxations.graphs.algorithms.greedy import clique_cover
from relaxations.graphs.views import numbered_networkx
from relaxations.graphs.weights import HEAVIEST
from relaxations.stable_sets.search.auto import clique_lp
from relaxations.stable_sets.search.auto.reductions import reduced
from relaxations.stable_sets.search.auto.rule import LONG_SEARCH_WORK
from relaxations.stable_sets.search.auto.state import AutoOptions, AutoState
from relaxations.stable_sets.search.clique_covers import LARGEST_SEARCHED, CoverSearch
from relaxations.stable_sets.search.proof import steps
from relaxations.stable_sets.search.rules import record_matrix
from relaxations.stable_sets.search.visit import Visit
from relaxations.support import costs

LARGEST_RELAXED = 2100
"""The most vertices for a bound that needs dense matrices."""
LOW_RANK_STEPS = 150
COVER_PASSES = 100
LONGER_LOW_RANK = 8
"""A graph that is too large for ϑ′ gets a second low-rank solve, with this many times the steps."""
SHARE_FOR_A_TIMED_SOLVE, TIMED_TOLERANCE = 0.55, 1e-3
"""Under a time limit, ϑ may have this share of it."""
RATIO_FOR_A_DIVE = 1.05
"""The LP's solution is rounded to a set if its bound is under this multiple of the best set."""
RATIO_FOR_STRONG_LP = 1.02
"""Under this multiple, the LP is used at the nodes as well."""


def by_cliques(root: Visit, state: AutoState, options: AutoOptions) -> None:
    """A careful clique cover, which is tight where a colouring was planted."""
    ones = root.adjacency.astype(np.float32)
    cliques = clique_cover(root.adjacency, ones @ ones, root.budget, COVER_PASSES)
    root.tree.record(steps.covered, root.node.candidates, cliques, root.weights)
    root.tighten(sum(int(root.weights[clique].max()) for clique in cliques))


def by_communities(root: Visit, state: AutoState, options: AutoOptions) -> None:
    """The sum of α over a partition, which is tight where hard parts are joined by few edges."""
    parts = nx.community.louvain_communities(numbered_networkx(root.graph), None, seed=0)
    root.tighten(sum(_alpha(root, sorted(part)) for part in parts))
    root.tree.record(steps.split, root.node.candidates, [], list(map(root.mask, parts)), 0)


def _alpha(root: Visit, part: list[int]) -> float:
    """Return α of a part, or infinity if that is not found quickly."""
    if len(part) > LARGEST_SEARCHED:
        return math.inf
    weights = root.weights[part]
    search = CoverSearch(induced(root.adjacency, np.array(part)), weights, 1, root.budget)
    if not search.run(LONG_SEARCH_WORK / 10):
        return math.inf
    root.tree.record(steps.searched, root.mask(part), search.bound)
    return search.bound


def by_lp(root: Visit, state: AutoState, options: AutoOptions) -> None:
    """The clique LP with cuts, which is tight on lattices and geometric graphs."""
    tree, smaller = root.tree, reduced(root, state, LONG_SEARCH_WORK)
    if smaller.is_closed:
        root.tighten(0)
    elif cliques := clique_lp.maximal_cliques(smaller, state):
        program = clique_lp.CliqueLP(smaller, state, cliques, options.heuristics)
        program.tighten()
        state.has_solved_the_lp = True
        if smaller.node.bound < RATIO_FOR_A_DIVE * tree.best:
            program.dive()
        root.tighten(smaller.node.bound)
        if root.node.bound < RATIO_FOR_STRONG_LP * tree.best:
            state.strong_bound = "lp"


def by_solve(root: Visit, state: AutoState, options: AutoOptions) -> None:
    """ϑ as `solve` finds it, so that a search is never far behind that in the same time."""
    budget = root.budget
    share = min(SHARE_FOR_A_TIMED_SOLVE * budget.time_limit / max(budget.seconds_left, 1e-9), 1.0)
    # On a graph that never gets ϑ′, this is the last word, so it should be exact to the unit.
    tol = TIMED_TOLERANCE / (LONGER_LOW_RANK if len(root.weights) > LARGEST_RELAXED else 1)
    _by_solving(root, state, solver="auto", tol=tol, time_limit=budget.share(share))


def by_low_rank(root: Visit, state: AutoState, options: AutoOptions, effort: int = 1) -> None:
    """A rough ϑ of a large sparse graph, long before ϑ′ can be afforded.

    `effort` multiplies the steps that it may take, and divides its tolerance.
    """
    limits = {"max_iterations": effort * LOW_RANK_STEPS, "time_limit": root.budget}
    _by_solving(root, state, solver="low_rank", tol=1e-3 / effort, **limits)


def _by_solving(root: Visit, state: AutoState, **settings: Any) -> None:
    smaller = reduced(root, state, LONG_SEARCH_WORK)
    if smaller.is_closed or smaller.weights.max() > HEAVIEST:
        return
    is_recorded = root.tree.steps is not None
    # To record the bound takes two least eigenvalues, and writing the matrix out.
    recording = 3 * costs.decomposition_of_order(len(smaller.weights))
    if is_recorded and (
        len(smaller.weights) > LARGEST_MATRIX or not root.budget.can_afford(recording)
    ):
        return
    result = bounds.solve(smaller.graph, "theta", **settings)
    root.counts.update(solves=1, iterations=result.iterations)
    upper = result.upper
    if is_recorded and upper < smaller.total_weight:
        if not root.budget.can_afford(recording):
            return
        # A certificate needs the dense matrix anyway, whose eigenvalue is the sharper bound.
        Z = result.matrices["dual"]
        upper = min(upper, bounds.theta_upper(smaller.adjacency, smaller.weights, Z, False))
        record_matrix(smaller, Z, upper)
    smaller.tighten(upper)
    root.tighten(smaller.node.bound)


def by_theta(root: Visit, state: AutoState, options: AutoOptions) -> None:
    """ϑ′, whose solution then predicts at which nodes it is worth solving again."""
    if (solution := options.relax(root)) is None:
        root.tighten(0)
    else:
        state.strong_bound = solution.point
