"""The rule of `auto`: at each node the cheap tools first, and a dear one where it may prune."""

from dataclasses import dataclass, replace

import numpy as np

from relaxations.graphs.likeness import orbits
from relaxations.models.maps import theta_to_body
from relaxations.sdp import decomposition_of_order
from relaxations.stable_sets.bounds import Point
from relaxations.stable_sets.search.auto import clique_lp
from relaxations.stable_sets.search.auto.reductions import reduced
from relaxations.stable_sets.search.clique_covers import (
    LARGEST_SEARCHED,
    CoverSearch,
    elimination_order,
)
from relaxations.stable_sets.search.rules import Bounding
from relaxations.stable_sets.search.tree import Node
from relaxations.stable_sets.search.visit import Visit
from relaxations.support.arrays import Floats, Ints
from relaxations.support.checks import check_number

GLANCE, SEARCH = 0.004, 0.04
"""The work that the bitset search gets before a node is reduced, and before it is split."""
DECOMPOSITIONS_TO_DECIDE, ADVANTAGE = 20, 3
"""A node gets ϑ′ only if the bitset search is predicted to take `ADVANTAGE` times as long."""
SECONDS_PER_NODE, SECONDS_PER_PAIR = 3e-4, 3e-9
GROWTH = 0.6
"""ϑ of a subgraph goes about as this power of its share of x. It is ½ where ϑ grows like √n."""
HOPE = 1.02
FEWEST_BLIND_BRANCHES, MOST_SYMMETRIC_EDGES = 16, 200_000


@dataclass(frozen=True)
class Auto(Bounding):
    """Search on bitsets, reduce, bound by the LP or ϑ′ if the tree has that guide, and split."""

    relaxation: str = "theta_prime"
    early_branching: bool = True
    patience: float = 1.0
    """A factor on the work that the bitset search may have in place of a solve of ϑ′."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("patience", self.patience, 0, 1e9)

    def __call__(self, visit: Visit) -> list[Node]:
        effort, search = min(self.patience, 1.0), _search(visit)
        if _closes(search, visit, effort * GLANCE):
            return []
        if (smaller := reduced(visit, effort * SEARCH)) is not visit:
            if (visit := smaller).is_closed:
                return []
            search = _search(visit)
        if visit.tree.guide == "lp" and (cliques := clique_lp.maximal_cliques(visit)):
            return self._by_lp(visit, cliques)
        if _closes(search, visit, effort * SEARCH):
            return []
        if isinstance(guide := visit.tree.guide, Point):
            return self._by_theta(visit, search, visit.node.ancestor or guide)
        return _split(visit, search)

    def _by_lp(self, visit: Visit, cliques: list[list[int]]) -> list[Node]:
        program = clique_lp.CliqueLP(visit, cliques, self.heuristics)
        program.tighten()
        program.dive()
        if visit.is_closed:
            visit.counts.update(pruned_by_lp=1)
            return []
        return program.children()

    def _by_theta(self, visit: Visit, search: CoverSearch | None, ancestor: Point) -> list[Node]:
        cost = DECOMPOSITIONS_TO_DECIDE * decomposition_of_order(len(visit.weights))
        too_long = self.patience * ADVANTAGE * cost
        if search is not None and search.predicted_work() < too_long:
            return _split(visit, search)
        shares, value = _estimate(visit, ancestor)
        if value < HOPE * visit.needed or not self.patience:
            estimate = visit.chosen_weight + value
            visit.node = replace(visit.node, estimate=estimate, ancestor=ancestor)
            visit.tree.work += cost
            if (solution := self.relax(visit)) is None:
                return []
            shares, value = _shares(solution.point.X, visit.weights), solution.value
        # Split off as many vertices as should bring the rest's ϑ′ down to where it prunes.
        kept = min(visit.needed / max(value, 1e-300), 1.0) ** (1 / GROWTH)
        falls = np.cumsum(shares[_branches(visit, search)])
        count = 1 + int(np.searchsorted(falls, (1 - kept) * shares.sum()))
        if search is not None and search.predicted_work(skipped=count) < too_long:
            return _split(visit, search)
        return _split(visit, search, count)


def _search(visit: Visit) -> CoverSearch | None:
    visit.tree.work += SECONDS_PER_NODE + SECONDS_PER_PAIR * len(visit.weights) ** 2
    if len(visit.weights) > LARGEST_SEARCHED:
        return None
    return CoverSearch(visit.adjacency, visit.weights, visit.needed, visit.deadline)


def _closes(search: CoverSearch | None, visit: Visit, work: float) -> bool:
    """Take the bitset search on to so much work in all."""
    if search is None:
        return False
    work_before, nodes_before = search.work, search.nodes
    is_complete = search.run(work)
    visit.tree.work += search.work - work_before
    visit.counts["bitset_nodes"] += search.nodes - nodes_before
    if len(search.found):
        visit.offer(search.found)
    return is_complete or visit.is_closed


def _shares(X: Floats, weights: Floats) -> Floats:
    return theta_to_body(X, weights).clip(0, 1) * weights


def _estimate(visit: Visit, ancestor: Point) -> tuple[Floats, float]:
    """Return each vertex's w·x at an ancestor, and from that a guess at the subgraph's ϑ′."""
    weights = visit.tree.weights[ancestor.vertices]
    whole = _shares(ancestor.X, weights)
    shares = (whole / weights)[np.searchsorted(ancestor.vertices, visit.vertices)] * visit.weights
    return shares, float(whole.sum() ** (1 - GROWTH) * shares.sum() ** GROWTH)


def _branches(visit: Visit, search: CoverSearch | None) -> Ints:
    return search.unfinished if search else elimination_order(visit.adjacency, visit.deadline)


def _split(visit: Visit, search: CoverSearch | None, count: int | None = None) -> list[Node]:
    """Branch on the orbits that the search has not finished, or on so many of their vertices."""
    branches = _branches(visit, search)
    count = count or (len(branches) if search else _blind_branches(visit, branches))
    children = visit.branch_on_orbits(_orbits_of(branches[:count], visit))
    return children if count < len(branches) else children[:-1]


def _blind_branches(visit: Visit, order: Ints) -> int:
    """Split a graph that is too large to search: all the way down to size, if it is dense."""
    is_dense = np.count_nonzero(visit.adjacency[order[-1]]) > len(order) / 4
    return max(int(is_dense) * (len(order) - LARGEST_SEARCHED), FEWEST_BLIND_BRANCHES)


def _orbits_of(vertices: Ints, visit: Visit) -> list[list[int]]:
    is_large = len(visit.weights) + np.count_nonzero(visit.adjacency) / 2 > MOST_SYMMETRIC_EDGES
    if is_large or visit.deadline.has_passed():
        return [[vertex] for vertex in vertices.tolist()]
    labels = orbits(visit.graph)
    distinct = dict.fromkeys(labels[vertices].tolist())
    if len(distinct) < len(vertices):
        visit.counts["pruned_by_symmetry"] += len(vertices) - len(distinct)
    return [np.flatnonzero(labels == label).tolist() for label in distinct]
