"""Removes vertices from the subgraph of a node, and solves its small components.

The two rules are those of the presolve that leave a subgraph, so a node stays a set of vertices.

- A vertex that outweighs its neighbours is taken.
- A vertex is *unconfined* if any best set with it can be changed into one without it. It is
  dropped. See Xiao and Nagamochi (2013), and for weights Xiao, Huang, Zhou and Ding (2021).
"""

from collections.abc import Mapping, Sequence

from relaxations.graphs.algorithms.bitsets import components, induced, members, to_indices, to_mask
from relaxations.graphs.algorithms.lists import HIGHEST_DEGREE
from relaxations.stable_sets.search.auto.state import AutoState
from relaxations.stable_sets.search.clique_covers import LARGEST_SEARCHED, CoverSearch
from relaxations.stable_sets.search.proof import steps
from relaxations.stable_sets.search.visit import Visit, narrowed
from relaxations.support import costs
from relaxations.support.budget import Budget


def reduced(visit: Visit, state: AutoState, work: float) -> Visit:
    """Reduce a node's subgraph, and solve all its components but the largest, given `work` each."""
    tree, vertices = visit.tree, visit.vertices.tolist()
    weights = dict(zip(vertices, tree.integers[vertices], strict=True))
    subgraph = Subgraph(tree.neighbours, weights)
    subgraph.reduce(visit.budget)
    state.work += costs.REDUCTION_TEST * subgraph.tests
    chosen, left, solved = subgraph.chosen, subgraph.alive, []
    parts = components(left, tree.neighbours.__getitem__)
    for part in sorted(parts, key=int.bit_count)[:-1]:
        if part.bit_count() <= LARGEST_SEARCHED:
            own = to_indices(part)
            search = CoverSearch(induced(tree.adjacency, own), tree.weights[own], 1, visit.budget)
            if search.run(work):
                chosen |= to_mask(own[search.found])
                left &= ~part
                visit.counts.update(components_solved=1)
                tree.record(steps.searched, part, search.bound)
                solved.append(part)
            state.work += search.work
    if left == visit.node.candidates:
        return visit
    proof = subgraph.reductions, [*solved, left], tree.weight(subgraph.chosen)
    tree.record(steps.split, visit.node.candidates, *proof)
    return narrowed(visit, chosen, left)


class Subgraph:
    """A subgraph under reduction. The bitset `alive` is left of it, and `chosen` was taken."""

    def __init__(self, neighbours: Sequence[int], weights: Mapping[int, int]) -> None:
        self._neighbours, self._weights = neighbours, weights
        self.alive = to_mask(weights)
        self.chosen = self.tests = 0
        self.reductions: list[list[int]] = []
        """Each vertex that was taken, or that was unconfined with the rivals that showed it."""

    def reduce(self, budget: Budget) -> None:
        """Apply the rules everywhere, and then again within two edges of each change."""
        pending = self.alive
        while pending and not budget.is_over():
            before = self.alive
            for vertex in members(pending):
                if self.alive >> vertex & 1 and not budget.is_over():
                    self._reduce_at(vertex)
            pending = self._around(self._around(before ^ self.alive))

    def _around(self, vertices: int) -> int:
        """Return the live vertices among these and their neighbours."""
        reach = vertices
        for vertex in members(vertices):
            reach |= self._neighbours[vertex]
        return reach & self.alive

    def _reduce_at(self, vertex: int) -> None:
        around = self._neighbours[vertex] & self.alive
        if around.bit_count() > HIGHEST_DEGREE:
            return
        self.tests += around.bit_count() + 1
        if sum(self._weights[other] for other in members(around)) <= self._weights[vertex]:
            self.chosen |= 1 << vertex
            self.alive &= ~(around | 1 << vertex)
            self.reductions.append([vertex])
        elif rivals := self._rivals(vertex):
            self.alive &= ~(1 << vertex)
            self.reductions.append([vertex, *rivals])

    def _rivals(self, vertex: int) -> list[int] | None:
        """Suppose that every best set has the vertex, and look for a swap that leaves it out.

        Return the vertices whose swaps show that it is unconfined, if it is.
        """
        neighbours, weights, rivals = self._neighbours, self._weights, list[int]()
        forced, border = 1 << vertex, neighbours[vertex] & self.alive
        while True:
            beyond, next_forced = self.alive & ~(forced | border), 0
            next_rival = 0
            for rival in members(border):
                escapes, met = neighbours[rival] & beyond, neighbours[rival] & forced
                if escapes.bit_count() > 1 or met.bit_count() > 1:
                    continue
                if weights[rival] >= weights[met.bit_length() - 1]:
                    if not escapes:
                        return [*rivals, rival]
                    next_forced, next_rival = escapes, rival
            if not next_forced:
                return None
            rivals.append(next_rival)
            forced |= next_forced
            border |= neighbours[next_forced.bit_length() - 1] & self.alive
