"""The reductions that keep only α, before the search and at its nodes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relaxations.graphs.bitsets import components, induced, members, to_indices, to_mask
from relaxations.graphs.graph import Graph
from relaxations.graphs.weights import common_step
from relaxations.stable_sets.answer import Deadline
from relaxations.stable_sets.search.auto.edge_lp import worth_keeping
from relaxations.stable_sets.search.auto.folding import HIGHEST_DEGREE, Folding
from relaxations.stable_sets.search.clique_covers import LARGEST_SEARCHED, CoverSearch
from relaxations.stable_sets.search.tree import Node
from relaxations.stable_sets.search.visit import Visit
from relaxations.support.arrays import Bools, Floats, Ints

SMALLEST_THINNED = 65
"""A smaller graph is searched in less time than these reductions take."""
SECONDS_PER_TEST = 1e-6


def thinned(
    graph: Graph, deadline: Deadline, alive: int, neighbours: Sequence[int], reals: Sequence[float]
) -> int:
    """Return a part of a graph without the vertices that the edge LP and folding rule out."""
    if alive.bit_count() < SMALLEST_THINNED:
        return alive
    vertices = to_indices(alive).tolist()
    step = float(common_step(reals[vertex] for vertex in vertices))
    weights = {vertex: int(reals[vertex] / step) for vertex in vertices}
    if _may_be_partly_integral(alive, neighbours, vertices):
        edges = graph.subgraph(np.array(vertices)).edges
        is_kept = worth_keeping(edges, list(weights.values()), deadline.is_overdue)
        weights = {v: weights[v] for v, keep in zip(vertices, is_kept, strict=True) if keep}
    folding = Folding(neighbours, weights)
    folding.reduce(deadline.is_overdue)
    return folding.chosen | folding.undecided(folding.alive)


def _may_be_partly_integral(alive: int, neighbours: Sequence[int], vertices: list[int]) -> bool:
    """The flow is worth its cost if the graph is sparse, or has no triangle at a vertex."""
    ends = sum((neighbours[vertex] & alive).bit_count() for vertex in vertices)
    around = neighbours[vertices[0]] & alive
    has_triangle = any(neighbours[other] & around for other in members(around))
    return ends <= HIGHEST_DEGREE * len(vertices) or not has_triangle


def reduced(visit: Visit, work: float) -> Visit:
    """Fold a node's subgraph, and solve all its components but the largest, given `work` each."""
    tree, vertices = visit.tree, visit.vertices.tolist()
    folding = Folding(tree.neighbours, dict(zip(vertices, tree.integers[vertices], strict=True)))
    folding.reduce(visit.deadline.has_passed)
    tree.work += SECONDS_PER_TEST * folding.tests
    parts = components(folding.alive, folding.neighbours.__getitem__)
    for part in sorted(parts, key=int.bit_count)[:-1]:
        if part.bit_count() <= LARGEST_SEARCHED:
            own = to_indices(part)
            search = CoverSearch(*_subgraph(visit, folding, own), 1, visit.deadline)
            if search.run(work):
                folding.take(to_mask(own[search.found]))
                folding.drop(part & folding.alive)
                visit.counts.update(components_solved=1)
            tree.work += search.work
    return visit if folding.alive == visit.node.candidates else FoldedVisit(visit, folding)


class FoldedVisit(Visit):
    """A node seen through a folding. Its sets and children are unfolded as they go to the tree."""

    def __init__(self, visit: Visit, folding: Folding) -> None:
        self.tree, self.deadline, self.counts = visit.tree, visit.deadline, visit.counts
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
