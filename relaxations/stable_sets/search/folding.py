"""The reductions at a node of the search: three of the rules of `list_kernels.py`, on bitsets.

- A vertex that outweighs its neighbours is taken.
- If v's neighbours are a stable set, and only all of them together outweigh v, then some best set
  has v or all of them. They fold into one vertex that stands for that choice.
- A vertex is *unconfined* if any best set with it can be changed into one without it. It is
  dropped. See Xiao and Nagamochi (2013), and for weights Xiao, Huang, Zhou and Ding (2021).
"""

from collections.abc import Mapping, Sequence

from relaxations.graphs.algorithms.bitsets import members, to_mask
from relaxations.graphs.algorithms.lists import HIGHEST_DEGREE
from relaxations.support.budget import Budget


class Folding:
    """A subgraph under reduction. All sets of vertices are bitsets.

    `alive` has the vertices that are left, and `chosen` the original ones that were taken. A
    `folded` vertex stands for a choice between two sets of original vertices.
    """

    def __init__(
        self, neighbours: Sequence[int], weights: Mapping[int, int], may_fold: bool = True
    ) -> None:
        """A certificate's facts are about subgraphs, so a search that writes one may not fold."""
        self._may_fold = may_fold
        self.reductions: list[list[int]] = []
        """Each vertex that was taken, or that was unconfined with the rivals that showed it."""
        self.neighbours = {vertex: neighbours[vertex] for vertex in weights}
        self.weights, self.alive = dict(weights), to_mask(weights)
        self.chosen = self.folded = self.tests = 0
        self._meanings: dict[int, tuple[int, int]] = {}

    def inside(self, vertices: int) -> int:
        """Return the original vertices that join the stable set if these are taken."""
        plain = vertices & ~self.folded
        return plain | sum(self._meanings[v][0] for v in members(vertices & self.folded))

    def outside(self, vertices: int) -> int:
        """Return the original vertices that join the stable set if these are left out."""
        return sum(self._meanings[v][1] for v in members(vertices & self.folded))

    def undecided(self, vertices: int) -> int:
        """Return all original vertices that these stand for."""
        return self.inside(vertices) | self.outside(vertices)

    def reduce(self, budget: Budget) -> None:
        """Apply the rules everywhere, and then again within two edges of each change."""
        pending = self.alive
        while pending and not budget.is_over():
            before = self.alive
            for vertex in members(pending):
                if self.alive >> vertex & 1 and not budget.is_over():
                    self._reduce_at(vertex)
            pending = self._around(self._around(before ^ self.alive))

    def take(self, vertices: int) -> None:
        self.chosen |= self.inside(vertices)
        self.alive &= ~vertices
        self.drop(self._around(vertices) & ~vertices)

    def drop(self, vertices: int) -> None:
        self.chosen |= self.outside(vertices)
        self.alive &= ~vertices

    def _around(self, vertices: int) -> int:
        """Return the live vertices among these and their neighbours."""
        reach = vertices
        for vertex in members(vertices):
            reach |= self.neighbours[vertex]
        return reach & self.alive

    def _reduce_at(self, vertex: int) -> None:
        around = self.neighbours[vertex] & self.alive
        if around.bit_count() > HIGHEST_DEGREE:
            return
        others = list(members(around))
        self.tests += len(others) + 1
        weights = [self.weights[other] for other in others]
        excess = sum(weights) - self.weights[vertex]
        if excess <= 0:
            self.take(1 << vertex)
            self.reductions.append([vertex])
        elif (
            self._may_fold
            and excess <= min(weights)
            and float(excess) == excess
            and not any(self.neighbours[other] & around for other in others)
        ):
            self._fold(vertex, others, excess)
        elif rivals := self._rivals(vertex):
            self.reductions.append([vertex, *rivals])
            self.drop(1 << vertex)

    def _fold(self, vertex: int, others: list[int], weight: int) -> None:
        centre, around, kept = 1 << vertex, self.neighbours[vertex] & self.alive, others[0]
        self._meanings[kept] = (
            self.inside(around) | self.outside(centre),
            self.outside(around) | self.inside(centre),
        )
        self.neighbours[kept] = self._around(around) & ~around & ~centre
        for other in members(self.neighbours[kept]):
            self.neighbours[other] |= 1 << kept
        self.weights[kept] = weight
        self.folded |= 1 << kept
        removed = centre | (around & ~(1 << kept))
        self.alive &= ~removed

    def _rivals(self, vertex: int) -> list[int] | None:
        """Suppose that every best set has the vertex, and look for a swap that leaves it out.

        Return the vertices whose swaps show that it is unconfined, if it is.
        """
        neighbours, weights, rivals = self.neighbours, self.weights, list[int]()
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
