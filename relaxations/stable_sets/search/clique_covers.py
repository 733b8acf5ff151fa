"""Exact search on bitsets, pruned by clique covers. It is the cheap way to close a small node."""

from collections.abc import Callable

import numpy as np

from relaxations.graphs.bitsets import induced, members, neighbour_masks
from relaxations.support.arrays import Bools, Floats, Ints

MAX_DEPTH = 300


class _OutOfBudgetError(Exception):
    pass


def elimination_order(adjacency: Bools) -> Ints:
    """Order the vertices by deleting one of greatest degree again and again."""
    degrees, order = adjacency.sum(axis=1), np.empty(len(adjacency), dtype=np.intp)
    for position in range(len(order)):
        order[position] = vertex = degrees.argmax()
        degrees -= adjacency[vertex]
        degrees[vertex] = -1
    return order


class CoverSearch:
    """Looks for a stable set that weighs at least `needed`, and then for ever heavier ones.

    Cliques are built from the highest bit down and branching goes from the lowest up, so that the
    vertices of least degree are covered and those of greatest degree are branched on.
    """

    def __init__(self, adjacency: Bools, weights: Floats, needed: int) -> None:
        self.order = elimination_order(adjacency)
        self._neighbours = [0, *neighbour_masks(induced(adjacency, self.order))]
        # These lists are indexed by `bit_length`, which is one more than the vertex.
        self._bits = [0, *(1 << vertex for vertex in range(len(weights)))]
        self._left = (1 << len(weights)) - 1
        self._others = [
            self._left ^ a ^ b for a, b in zip(self._neighbours, self._bits, strict=True)
        ]
        self._weights = [0, *map(int, weights[self.order])]
        self._uncovered = self._by_cliques if (weights == 1).all() else self._by_weighted_cliques
        self._needed, self._found, self._budget = needed, 0, 0
        self.nodes = 0

    @property
    def found(self) -> Ints:
        """The best set met, which is empty if none weighed enough."""
        return self.order[list(members(self._found))]

    @property
    def settled(self) -> Ints:
        """The vertices that are in no better set."""
        return np.delete(self.order, list(members(self._left)))

    def cover_weight(self) -> int:
        """Return the weight of a greedy clique cover, which bounds every stable set."""
        total, left = 0, self._left
        while left:
            clique = self._clique(left)
            total += max(self._weights[vertex + 1] for vertex in members(clique))
            left ^= clique
        return total

    def run(self, budget: int, out_of_time: Callable[[], bool] = lambda: False) -> bool:
        """Search for so many nodes, and return whether the search is complete."""
        self._budget, self._out_of_time = self.nodes + budget, out_of_time
        try:
            self._search(0, 0, self._left, 0)
        except _OutOfBudgetError:
            return False
        return True

    def _search(self, chosen: int, weight: int, candidates: int, depth: int) -> None:
        self.nodes += 1
        if self.nodes > self._budget or depth > MAX_DEPTH or self._out_of_time():
            raise _OutOfBudgetError
        if weight >= self._needed:
            self._found, self._needed = chosen, weight + 1
        needed = self._needed
        branches = self._uncovered(candidates, needed - weight - 1)
        while branches:
            bit = branches & -branches
            index = bit.bit_length()
            free = candidates & self._others[index]
            self._search(chosen | bit, weight + self._weights[index], free, depth + 1)
            branches, candidates = branches ^ bit, candidates ^ bit
            if depth == 0:
                self._left = candidates
            if needed != self._needed:
                needed = self._needed
                branches = self._uncovered(candidates, needed - weight - 1)

    def _by_cliques(self, left: int, room: int) -> int:
        """Return vertices without which no stable set in `left` has more than `room` vertices."""
        neighbours, bits, cliques = self._neighbours, self._bits, []
        for _ in range(room):
            before = common = left
            while common:
                index = common.bit_length()
                left ^= bits[index]
                common &= neighbours[index]
            if not left:
                return 0
            cliques.append(before ^ left)
        cliques.reverse()  # the last are smallest, and so the first to run out
        uncovered = left
        while left:
            index = left.bit_length()
            left ^= bits[index]
            if not self._absorb(index, cliques):
                break
            uncovered ^= bits[index]
        return uncovered

    def _absorb(self, index: int, cliques: list[int]) -> bool:
        """Find cliques that no stable set with this vertex meets all of, and use them up.

        They and the vertex then hold no more than they did alone. This is the unit propagation of
        Li and Quan, An efficient branch-and-bound algorithm based on MaxSAT (AAAI 2010).
        """
        others, trail = self._others, []
        allowed, waiting = others[index], cliques
        while True:
            undecided = []
            for clique in waiting:
                options = clique & allowed
                if options & (options - 1):
                    undecided.append(clique)
                elif options:
                    after = allowed & others[options.bit_length()]
                    trail.append((clique, options, allowed ^ after))
                    allowed = after
                else:
                    cliques.remove(clique)
                    for unit, forced, barred in reversed(trail):
                        if clique & barred:
                            clique |= unit ^ forced
                            cliques.remove(unit)
                    return True
            if len(undecided) == len(waiting):
                return False
            waiting = undecided

    def _by_weighted_cliques(self, left: int, room: int) -> int:
        """Like `_by_cliques`; a clique takes the same share of weight from each of its vertices."""
        residual = self._weights[1:]
        while left:
            clique = list(members(self._clique(left)))
            share = min(map(residual.__getitem__, clique))
            if (room := room - share) < 0:
                break
            for vertex in clique:
                residual[vertex] -= share
                if not residual[vertex]:
                    left ^= 1 << vertex
        return left

    def _clique(self, common: int) -> int:
        clique = 0
        while common:
            index = common.bit_length()
            clique |= self._bits[index]
            common &= self._neighbours[index]
        return clique
