"""What `auto` does at one node. It tries the cheap tools first:

1. a short search on bitsets, with clique covers as bounds;
2. reductions of the node's subgraph;
3. the clique LP, if that was strong on the whole graph;
4. a longer search on bitsets;
5. ϑ′, if that has been solved on the whole graph and is likely to prune this node.

If the node is still open, it is split on the vertices that the search has not finished.
"""

import math
from dataclasses import replace

import numpy as np

from relaxations.graphs.algorithms.automorphisms import FOR_ORBITS, automorphisms, orbit_labels
from relaxations.models.maps import theta_to_body
from relaxations.stable_sets.bounds import Point
from relaxations.stable_sets.search.auto import clique_lp
from relaxations.stable_sets.search.auto.reductions import reduced
from relaxations.stable_sets.search.auto.state import AutoOptions, AutoState
from relaxations.stable_sets.search.clique_covers import (
    LARGEST_SEARCHED,
    BitsetSearch,
    CoverSearch,
    elimination_order,
)
from relaxations.stable_sets.search.fold_search import FoldSearch, suits_folds
from relaxations.stable_sets.search.proof import steps
from relaxations.stable_sets.search.tree import Node
from relaxations.stable_sets.search.visit import Visit, branching_step, child
from relaxations.support import costs
from relaxations.support.arrays import Floats, Ints

SHORT_SEARCH_WORK, LONG_SEARCH_WORK = 0.004, 0.04
"""The work of the bitset search in step 1, and in all by the end of step 4."""
SEARCH_TO_THETA_RATIO = 3
"""A node gets ϑ′ only if its bitset search is predicted to cost this many times as much as ϑ′ has
taken for each node that it pruned."""
SHARE_EXPONENT = 0.6
"""If a subgraph holds the share s of an ancestor's x, its ϑ′ is about the ancestor's times s to
this power. The power is ½ for random graphs, where ϑ grows like √n."""
ESTIMATE_MARGIN = 1.02
"""ϑ′ is solved only if its estimate is under this multiple of what would prune the node."""
FEWEST_BRANCHES_WITHOUT_SEARCH = 16
LARGEST_FOR_ORBITS = 200_000
"""A subgraph with more vertices and edges than this is not examined for symmetry."""


class NodeRule:
    """The branching rule of `auto` on one tree. It adds its costs to the state's work."""

    def __init__(self, options: AutoOptions, state: AutoState) -> None:
        self._options, self._state = options, state
        self._root_of_prediction = math.inf
        """The place on the stack of the subtree whose work is being set against its prediction."""

    def __call__(self, visit: Visit) -> list[Node]:
        if len(visit.tree.nodes) < self._root_of_prediction:
            self._root_of_prediction = math.inf
        work_before, children = self._state.work, self._children(visit)
        if self._root_of_prediction < math.inf:
            self._state.work_needed += self._state.work - work_before
        return children

    def _children(self, visit: Visit) -> list[Node]:
        state, effort = self._state, min(self._options.patience, 1.0)
        search = self._bitset_search(visit)
        if self._closes(search, visit, effort * SHORT_SEARCH_WORK):
            return []
        if (smaller := reduced(visit, state, effort * LONG_SEARCH_WORK)) is not visit:
            if (visit := smaller).is_closed:
                return []
            search = self._bitset_search(visit)
            if self._closes(search, visit, effort * SHORT_SEARCH_WORK):
                return []
        if state.strong_bound == "lp" and (cliques := clique_lp.maximal_cliques(visit, state)):
            return self._by_lp(visit, cliques)
        if self._closes(search, visit, effort * LONG_SEARCH_WORK):
            return []
        ancestor = None
        if isinstance(state.strong_bound, Point):
            ancestor = visit.node.ancestor or state.strong_bound
        if isinstance(search, FoldSearch):
            return self._after_folds(visit, search, ancestor)
        return self._by_theta(visit, search, ancestor) if ancestor else _split(visit, search)

    def _bitset_search(self, visit: Visit) -> CoverSearch | FoldSearch | None:
        """Set up a search, unless the subgraph is too large."""
        n = len(visit.weights)
        self._state.work += costs.NODE_SETUP + costs.NODE_SETUP_PER_PAIR * n**2
        if n > LARGEST_SEARCHED:
            return None
        if suits_folds(visit.adjacency, visit.weights):
            return FoldSearch(visit.adjacency, visit.needed, visit.budget)
        return CoverSearch(visit.adjacency, visit.weights, visit.needed, visit.budget)

    def _closes(self, search: BitsetSearch | None, visit: Visit, work: float) -> bool:
        """Run the search until it has done so much work in all. Return whether the node is done."""
        if search is None:
            return False
        work_before, nodes_before = search.work, search.nodes
        is_complete = search.run(work)
        self._state.work += search.work - work_before
        visit.counts["bitset_nodes"] += search.nodes - nodes_before
        if len(search.found):
            visit.offer(search.found)
        if is_complete:
            visit.tree.record(steps.searched, visit.node.candidates, search.bound, search.folds)
        return is_complete or visit.is_closed

    def _by_lp(self, visit: Visit, cliques: list[list[int]]) -> list[Node]:
        program = clique_lp.CliqueLP(visit, self._state, cliques, self._options.heuristics)
        program.tighten()
        program.dive()
        if visit.is_closed:
            visit.counts.update(pruned_by_lp=1)
            return []
        return program.children()

    def _after_folds(self, visit: Visit, search: FoldSearch, ancestor: Point | None) -> list[Node]:
        """This search cannot predict its work. So before ϑ′, it gets as much as that costs."""
        if ancestor is None or not self._may_prune(visit, _estimate(visit, ancestor)[1]):
            return _split_after_folds(visit, search)
        if self._closes(search, visit, self._options.patience * self._cost_to_prune(visit)):
            return []
        return self._by_theta(visit, None, ancestor)

    def _cost_to_prune(self, visit: Visit) -> float:
        """Return the work of ϑ′ at this order, for each node that it prunes."""
        iterations = self._state.iterations_at_nodes / self._state.nodes_pruned_by_theta
        return iterations * costs.decomposition_of_order(len(visit.weights))

    def _may_prune(self, visit: Visit, estimate: float) -> bool:
        return estimate < ESTIMATE_MARGIN * visit.needed or not self._options.patience

    def _by_theta(self, visit: Visit, search: CoverSearch | None, ancestor: Point) -> list[Node]:
        state, patience = self._state, self._options.patience
        most_search_work = patience * SEARCH_TO_THETA_RATIO * self._cost_to_prune(visit)
        if search is not None and self._is_quicker(search, visit, most_search_work):
            return _split(visit, search)
        shares, value = _estimate(visit, ancestor)
        if self._may_prune(visit, value):
            estimate = visit.chosen_weight + value
            visit.node = replace(visit.node, estimate=estimate, ancestor=ancestor)
            earlier = visit.counts["iterations"]
            solution = self._options.relax(visit)
            iterations = visit.counts["iterations"] - earlier + 1
            state.work += iterations * costs.decomposition_of_order(len(visit.weights))
            state.iterations_at_nodes += iterations
            if solution is None:
                state.nodes_pruned_by_theta += 1
                return []
            shares, value = _shares(solution.point.X, visit.weights), solution.value
        # Split off as many vertices as should bring the rest's ϑ′ down to where it prunes.
        share_to_keep = min(visit.needed / max(value, 1e-300), 1.0) ** (1 / SHARE_EXPONENT)
        removed = np.cumsum(shares[_branches(visit, search)])
        count = 1 + int(np.searchsorted(removed, (1 - share_to_keep) * shares.sum()))
        if search is not None and self._is_quicker(search, visit, most_search_work, count):
            return _split(visit, search)
        return _split(visit, search, count)

    def _is_quicker(self, search: CoverSearch, visit: Visit, work: float, skipped: int = 0) -> bool:
        """Whether the search should take less than this, given how its predictions have erred."""
        state, predicted = self._state, search.predicted_work(skipped)
        if predicted * state.work_needed / state.work_predicted >= work:
            return False
        if self._root_of_prediction == math.inf and not skipped:
            self._root_of_prediction = len(visit.tree.nodes)
            state.work_predicted += predicted
        return True


def _shares(X: Floats, weights: Floats) -> Floats:
    """Return what each vertex adds to ϑ′: its w·x."""
    return theta_to_body(X, weights).clip(0, 1) * weights


def _estimate(visit: Visit, ancestor: Point) -> tuple[Floats, float]:
    """Return each vertex's w·x at an ancestor, and from that a guess at the subgraph's ϑ′."""
    weights = visit.tree.weights[ancestor.vertices]
    whole = _shares(ancestor.X, weights)
    shares = (whole / weights)[np.searchsorted(ancestor.vertices, visit.vertices)] * visit.weights
    return shares, float(whole.sum() ** (1 - SHARE_EXPONENT) * shares.sum() ** SHARE_EXPONENT)


def _branches(visit: Visit, search: CoverSearch | None) -> Ints:
    return search.unfinished if search else elimination_order(visit.adjacency, visit.budget)


def _split_after_folds(visit: Visit, search: FoldSearch) -> list[Node]:
    """Hand on the search's waiting nodes, or branch on an orbit if that gains more.

    The waiting nodes rest on folds, for which a certificate has no step outside a leaf.
    """
    (orbit,), generators = _orbits_of(elimination_order(visit.adjacency, visit.budget)[:1], visit)
    if len(orbit) <= 2 and search.nodes and visit.tree.steps is None:
        return [child(visit.node, *map(visit.mask, each)) for each in search.waiting_nodes()]
    children = visit.branch_on_orbits([orbit])
    visit.tree.record(branching_step, visit, visit.node.candidates, children, generators)
    return children


def _split(visit: Visit, search: CoverSearch | None, count: int | None = None) -> list[Node]:
    """Branch on the orbits that the search has not finished, or on so many of their vertices."""
    branches = _branches(visit, search)
    count = count or (len(branches) if search else _branches_without_search(visit, branches))
    orbits, generators = _orbits_of(branches[:count], visit)
    children = visit.branch_on_orbits(orbits)
    visit.tree.record(branching_step, visit, visit.node.candidates, children, generators)
    if count < len(branches):
        return children
    if search is not None:
        visit.tree.record(steps.searched, children[-1].candidates, search.bound)
    return children[:-1]


def _branches_without_search(visit: Visit, order: Ints) -> int:
    """Return how many vertices to split off a subgraph that is too large for the bitset search.

    A dense one has small children, so it is cut down at once to a size that can be searched.
    """
    is_dense = np.count_nonzero(visit.adjacency[order[-1]]) > len(order) / 4
    return max(int(is_dense) * (len(order) - LARGEST_SEARCHED), FEWEST_BRANCHES_WITHOUT_SEARCH)


def _orbits_of(vertices: Ints, visit: Visit) -> tuple[list[list[int]], list[Ints]]:
    """Return the orbits of these vertices, and automorphisms that generate them."""
    is_large = len(visit.weights) + np.count_nonzero(visit.adjacency) / 2 > LARGEST_FOR_ORBITS
    if is_large or visit.budget.is_over():
        return [[vertex] for vertex in vertices.tolist()], []
    generators = automorphisms(visit.graph, visit.budget, FOR_ORBITS)
    labels = orbit_labels(len(visit.weights), generators)
    distinct = dict.fromkeys(labels[vertices].tolist())
    if len(distinct) < len(vertices):
        visit.counts["pruned_by_symmetry"] += len(vertices) - len(distinct)
    return [np.flatnonzero(labels == label).tolist() for label in distinct], generators
