"""Folds the subgraph of a node, and solves its small components."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from relaxations.graphs.algorithms.bitsets import components, induced, members, to_indices, to_mask
from relaxations.stable_sets.search.auto.state import AutoState
from relaxations.stable_sets.search.clique_covers import LARGEST_SEARCHED, CoverSearch
from relaxations.stable_sets.search.folding import Folding
from relaxations.stable_sets.search.proof import steps
from relaxations.stable_sets.search.tree import Node
from relaxations.stable_sets.search.visit import Visit
from relaxations.support import costs
from relaxations.support.arrays import Bools, Floats, Ints


def reduced(visit: Visit, state: AutoState, work: float) -> Visit:
    """Fold a node's subgraph, and solve all its components but the largest, given `work` each."""
    tree, vertices = visit.tree, visit.vertices.tolist()
    weights = dict(zip(vertices, tree.integers[vertices], strict=True))
    folding, solved = Folding(tree.neighbours, weights, may_fold=tree.steps is None), []
    folding.reduce(visit.budget)
    state.work += costs.FOLDING_TEST * folding.tests
    taken = folding.chosen
    parts = components(folding.alive, folding.neighbours.__getitem__)
    for part in sorted(parts, key=int.bit_count)[:-1]:
        if part.bit_count() <= LARGEST_SEARCHED:
            own = to_indices(part)
            search = CoverSearch(*_subgraph(visit, folding, own), 1, visit.budget)
            if search.run(work):
                folding.take(to_mask(own[search.found]))
                folding.drop(part & folding.alive)
                visit.counts.update(components_solved=1)
                tree.record(steps.searched, part, search.bound)
                solved.append(part)
            state.work += search.work
    if folding.alive == visit.node.candidates:
        return visit
    left = [*solved, folding.alive]
    tree.record(steps.split, visit.node.candidates, folding.reductions, left, tree.weight(taken))
    return FoldedVisit(visit, folding)


class FoldedVisit(Visit):
    """A node seen through a folding. Its sets and children are unfolded as they go to the tree."""

    def __init__(self, visit: Visit, folding: Folding) -> None:
        self.tree, self.budget, self.counts = visit.tree, visit.budget, visit.counts
        self._seed, self._folding = visit._seed, folding
        chosen, candidates = visit.node.chosen | folding.chosen, folding.undecided(folding.alive)
        self.node = replace(visit.node, chosen=chosen, candidates=candidates, splits=())
        self.vertices = to_indices(folding.alive)
        self.adjacency, self.weights = _subgraph(visit, folding, self.vertices)
        self.chosen_weight = self.tree.weight(chosen | folding.outside(folding.alive))
        self.total_weight = sum(map(int, self.weights.tolist()))
        self.offer([])

    def offer(self, stable_set: Iterable[int]) -> None:
        self.tree.offer(self._child(self.mask(stable_set), 0).chosen)

    def tighten(self, upper: float, **changes: Any) -> None:
        if self._folding.folded & self._free:  # the children have vertices that the solution lacks
            changes.pop("ancestor", None)
        super().tighten(upper, **changes)

    @property
    def _free(self) -> int:
        return self._folding.alive

    def _closed_neighbours(self, vertex: int) -> int:
        return self._folding.neighbours[vertex] | 1 << vertex

    def _child(self, taken: int, free: int) -> Node:
        folding = self._folding
        decided = folding.inside(taken) | folding.outside(self._free & ~taken & ~free)
        return replace(
            self.node, chosen=self.node.chosen | decided, candidates=folding.undecided(free)
        )


def _subgraph(visit: Visit, folding: Folding, vertices: Ints) -> tuple[Bools, Floats]:
    adjacency, everyone = induced(visit.tree.adjacency, vertices), to_mask(vertices)
    for vertex in members(folding.folded & everyone):
        at = np.searchsorted(vertices, vertex)
        others = np.searchsorted(vertices, to_indices(folding.neighbours[vertex] & everyone))
        adjacency[at, others] = adjacency[others, at] = True
    return adjacency, np.array([float(folding.weights[vertex]) for vertex in vertices.tolist()])
