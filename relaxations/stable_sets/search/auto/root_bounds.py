"""Bounds that `auto` tries once on a whole graph. Each tightens the root, and two may guide."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np

from relaxations import bounds
from relaxations.graphs.bitsets import induced
from relaxations.graphs.greedy import clique_cover
from relaxations.graphs.views import numbered_networkx
from relaxations.graphs.weights import HEAVIEST
from relaxations.sdp import Status, decomposition_of_order, low_rank_solve, sparse_factorisation
from relaxations.stable_sets.search.auto import clique_lp
from relaxations.stable_sets.search.auto.reductions import reduced
from relaxations.stable_sets.search.auto.rule import SEARCH, Auto
from relaxations.stable_sets.search.clique_covers import CoverSearch
from relaxations.stable_sets.search.visit import Visit

LARGEST_RELAXED, LARGEST_PART = 2100, 128
DECOMPOSITIONS_TO_SOLVE, LOW_RANK_STEPS = 40, 150
COVER_PASSES, RESOLUTIONS = 100, (1.0, 2.0, 4.0)
HOPELESS = 1.5
WORTH_A_DIVE, STRONG_LP = 1.05, 1.02
"""The LP guides the tree if its bound is within the second of these factors of the best set."""


class RootBound(NamedTuple):
    tighten: Callable[[Visit, Auto], None]
    cost: float
    is_semidefinite: bool = False

    def due(self, rule: Auto) -> float:
        """Return the work after which it is tried: about its own cost, so neither is wasted."""
        return self.cost * (rule.patience if self.is_semidefinite else 1)


def root_bounds(n: int, m: int, is_weighted: bool) -> Iterator[RootBound]:
    """Yield the bounds that fit a graph of this size."""
    dense = 0.1 + DECOMPOSITIONS_TO_SOLVE * (3 if is_weighted else 1) * decomposition_of_order(n)
    factored = 1 + low_rank_solve(n, m) + sparse_factorisation(n, m)
    if m <= 20 * n:
        yield RootBound(by_lp, clique_lp.seconds_to_solve(n, m))
    if factored < dense / 4:
        yield RootBound(by_low_rank, factored, is_semidefinite=True)
    if n <= LARGEST_RELAXED:
        yield RootBound(by_cliques, 1.2e-6 * COVER_PASSES * n + 5e-8 * n * n)
        yield RootBound(by_theta, dense, is_semidefinite=True)
    if n <= LARGEST_RELAXED and m <= 40 * n:
        yield RootBound(by_communities, 3e-5 * (m + 5 * n))


def by_cliques(root: Visit, _: Auto) -> None:
    """A careful clique cover, which is tight where a colouring was planted."""
    ones = root.adjacency.astype(np.float32)
    cliques = clique_cover(root.adjacency, ones @ ones, COVER_PASSES)
    root.tighten(sum(int(root.weights[clique].max()) for clique in cliques))


def by_communities(root: Visit, _: Auto) -> None:
    """The sum of α over a partition, which is tight where hard parts are joined by few edges."""
    graph = numbered_networkx(root.graph)
    for resolution in RESOLUTIONS:
        parts = nx.community.louvain_communities(graph, None, resolution, seed=0)
        root.tighten(total := sum(_alpha(root, sorted(part)) for part in parts))
        if (
            root.is_closed
            or root.deadline.has_passed()
            or HOPELESS * root.needed < total < math.inf
        ):
            return


def _alpha(root: Visit, part: list[int]) -> float:
    """Return α of a part, or infinity if that is not found quickly."""
    if len(part) > LARGEST_PART:
        return math.inf
    weights = root.weights[part]
    search = CoverSearch(induced(root.adjacency, np.array(part)), weights, 1, root.deadline)
    return sum(map(int, weights[search.found])) if search.run(SEARCH / 10) else math.inf


def by_lp(root: Visit, rule: Auto) -> None:
    tree, folded = root.tree, reduced(root, SEARCH)
    if folded.is_closed:
        root.tighten(0)
    elif cliques := clique_lp.maximal_cliques(folded):
        program = clique_lp.CliqueLP(folded, cliques, rule.heuristics)
        program.tighten()
        if folded.node.bound < WORTH_A_DIVE * tree.best:
            program.dive()
        root.tighten(folded.node.bound)
        if root.node.bound < STRONG_LP * tree.best:
            tree.guide = "lp"


def by_low_rank(root: Visit, _: Auto) -> None:
    """A rough ϑ of a large sparse graph, long before ϑ′ can be afforded."""
    folded, deadline = reduced(root, SEARCH), root.deadline
    if folded.is_closed or folded.weights.max() > HEAVIEST:
        return
    result = bounds.solve(
        folded.graph,
        "theta",
        "low_rank",
        1e-3,
        time_limit=deadline.seconds_left,
        max_iterations=LOW_RANK_STEPS,
    )
    root.counts.update(solves=1, iterations=result.iterations)
    deadline.is_interrupted |= result.status is Status.INTERRUPTED
    folded.tighten(result.upper)
    root.tighten(folded.node.bound)


def by_theta(root: Visit, rule: Auto) -> None:
    if (solution := rule.relax(root)) is None:
        root.tighten(0)
    else:
        root.tree.guide = solution.point
