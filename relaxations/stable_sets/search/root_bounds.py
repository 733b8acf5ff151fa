"""Bounds that `auto` tries once on a whole graph. Each tightens the root, and two may guide."""

import math
from collections.abc import Callable
from typing import NamedTuple

import networkx as nx
import numpy as np

from relaxations.graphs.bitsets import induced
from relaxations.graphs.greedy import clique_cover
from relaxations.sdp import decomposition_of_order
from relaxations.stable_sets.search import clique_lp
from relaxations.stable_sets.search.auto_rule import SEARCH, Auto
from relaxations.stable_sets.search.clique_covers import CoverSearch
from relaxations.stable_sets.search.reductions import reduced
from relaxations.stable_sets.search.tree import Visit

LARGEST_RELAXED, LARGEST_PART = 1500, 128
DECOMPOSITIONS_TO_SOLVE = 40
COVER_PASSES, RESOLUTIONS = 100, (1.0, 2.0, 4.0)
HOPELESS = 1.5
WORTH_A_DIVE, STRONG_LP = 1.1, 1.02
"""The LP guides the tree if its bound is within the second of these factors of the best set."""


class RootBound(NamedTuple):
    tighten: Callable[[Visit, Auto], None]
    cost: float
    due: float
    """The work after which it is tried."""


def root_bounds(n: int, m: int, rule: Auto) -> list[RootBound]:
    """Return the bounds that fit a graph. None is due before the search has cost about as much."""
    costs: dict[Callable[[Visit, Auto], None], float] = {}
    if n <= LARGEST_RELAXED:
        costs[by_cliques] = 1.2e-6 * COVER_PASSES * n + 5e-8 * n * n
    if m <= 20 * n:
        costs[by_lp] = clique_lp.seconds_to_solve(n, m)
    if m <= 40 * n and n <= LARGEST_RELAXED:
        costs[by_communities] = 3e-5 * (m + 5 * n)
    bounds = [RootBound(tighten, cost, cost) for tighten, cost in costs.items()]
    if n <= LARGEST_RELAXED:
        cost = 0.1 + DECOMPOSITIONS_TO_SOLVE * decomposition_of_order(n)
        bounds.append(RootBound(by_theta, cost, rule.patience * cost))
    return sorted(bounds, key=lambda bound: bound.due)


def by_cliques(root: Visit, _: Auto) -> None:
    """A careful clique cover, which is tight where a colouring was planted."""
    ones = root.adjacency.astype(np.float32)
    cliques = clique_cover(root.adjacency, ones @ ones, COVER_PASSES)
    root.tighten(sum(int(root.weights[clique].max()) for clique in cliques))


def by_communities(root: Visit, _: Auto) -> None:
    """The sum of α over a partition, which is tight where hard parts are joined by few edges."""
    graph = nx.empty_graph(root.graph.n)
    graph.add_edges_from(root.graph.edges.tolist())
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


def by_theta(root: Visit, rule: Auto) -> None:
    if root.tree.guide == "lp":
        return
    if (solution := rule.relax(root)) is None:
        root.tighten(0)
    else:
        root.tree.guide = solution.point
