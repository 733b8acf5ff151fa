"""The exact search for a colouring with a given number of colours."""

from enum import Enum

import numpy as np

from relaxations.graphs.algorithms.bitsets import neighbour_masks
from relaxations.graphs.graph import Graph
from relaxations.support.arrays import Ints
from relaxations.support.budget import Budget

NODES_BETWEEN_CLOCKS = 256


class Failure(Enum):
    IMPOSSIBLE = "there is no such colouring"
    UNDECIDED = "the search was stopped"


class ColouringSearch:
    """Brélaz's branch and bound on bitsets, which colours next a vertex with the fewest choices."""

    def __init__(self, graph: Graph, clique: list[int], budget: Budget) -> None:
        # The clique comes first, and the rest by falling degree. Ties go to the first vertex.
        is_outside = ~np.isin(np.arange(graph.n), clique)
        self._order = np.lexsort((-graph.adjacency.sum(axis=1), is_outside))
        self._neighbours = neighbour_masks(graph.adjacency[np.ix_(self._order, self._order)])
        self._budget = budget

    def colouring(self, count: int, most_nodes: float) -> Ints | Failure:
        """Look for a colouring with at most so many colours."""
        n, nodes = len(self._order), 0
        colours = [0] * n
        # An entry gives a vertex a colour. It has the vertices that are then left, and for each
        # colour in use, the vertices that are next to one of that colour.
        waiting: list[tuple[int, int, int, list[int]]] = [(0, 0, (1 << n) - 1, [])]
        while waiting:
            nodes += 1
            if nodes % NODES_BETWEEN_CLOCKS == 0 and (nodes > most_nodes or self._budget.is_over()):
                return Failure.UNDECIDED
            vertex, colour, left, barred = waiting.pop()
            colours[vertex], left = colour, left & ~(1 << vertex)
            barred = [*barred, 0] if colour == len(barred) else barred.copy()
            barred[colour] |= self._neighbours[vertex]
            if not left:
                return np.array(colours)[np.argsort(self._order)]
            vertex = _most_saturated(left, barred)
            if len(barred) < count:  # All new colours are alike, so one is enough.
                waiting.append((vertex, len(barred), left, barred))
            for colour in reversed(range(len(barred))):
                if not barred[colour] >> vertex & 1:
                    waiting.append((vertex, colour, left, barred))
        return Failure.IMPOSSIBLE


def _most_saturated(left: int, barred: list[int]) -> int:
    """Return the first of the vertices that see most colours, by counting on all bits at once."""
    digits: list[int] = []  # The k-th has the k-th binary digit of each vertex's count.
    for carry in barred:
        for place, digit in enumerate(digits):
            digits[place], carry = digit ^ carry, digit & carry
        if carry:
            digits.append(carry)
    for digit in reversed(digits):
        left = left & digit or left
    return (left & -left).bit_length() - 1
