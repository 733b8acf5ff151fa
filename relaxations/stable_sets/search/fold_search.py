"""Exact search on bitsets for sparse graphs without weights, which folds at every node.

It drives the second loop of `cover_kernels.py`.
"""

from collections.abc import Iterator

import numpy as np

from relaxations.graphs.algorithms.bitsets import induced, to_indices
from relaxations.stable_sets.search.clique_covers import (
    WIDTHS,
    BitsetSearch,
    elimination_order,
    first_state,
)
from relaxations.stable_sets.search.cover_state import State, Trail
from relaxations.support import costs
from relaxations.support.arrays import Bools, Floats, Ints
from relaxations.support.bitset_table import Bitsets
from relaxations.support.budget import Budget
from relaxations.support.compiling import LazyKernel

HIGHEST_MEAN_DEGREE = 8
"""On denser graphs few vertices can be folded, and the search that only covers is as quick."""
SEARCH_WITH_FOLDS: LazyKernel = LazyKernel(
    f"{__package__}.cover_kernels",
    "search_with_folds",
    "the search of sparse graphs",
    compiling_seconds=costs.COMPILING_BITSET_SEARCH,
    example=lambda width: (*_memory(np.zeros((width, width), bool)), -1, 0, 0),
    widths=WIDTHS,
    has_fixed_types=True,
)


def suits_folds(adjacency: Bools, weights: Floats) -> bool:
    is_sparse = np.count_nonzero(adjacency) <= HIGHEST_MEAN_DEGREE * len(adjacency)
    return bool(is_sparse and (weights == 1).all())


class FoldSearch(BitsetSearch):
    """Looks for a stable set of at least `needed` vertices, and then for ever larger ones."""

    folds = True

    def __init__(self, adjacency: Bools, needed: int, budget: Budget) -> None:
        self._order = elimination_order(adjacency, budget)
        state, self._trail = _memory(induced(adjacency, self._order))
        super().__init__(state, needed, budget)
        self._depth = 0

    def run(self, work: float) -> bool:
        state, width, budget = self._state, self._state.bit.width, self._budget
        while self._depth >= 0:
            if not (steps := self._steps_allowed(SEARCH_WITH_FOLDS, work)):
                return False
            task = state, self._trail, self._depth, self._needed - 1, int(state.steps[0]) + steps
            self._depth, nodes = SEARCH_WITH_FOLDS(*task, width=width, budget=budget)
            self.nodes += nodes
            if (size := int(self._trail.length[0])) >= self._needed:
                self.found, self._needed = self._named(self._unfolded(size)), size + 1
        return True

    def waiting_nodes(self) -> Iterator[tuple[Ints, Ints]]:
        """Yield what is left to search, deepest first: some chosen vertices, and the candidates."""
        state, trail = self._state, self._trail
        for depth in range(self._depth, -1, -1):
            length = int(state.path[depth])
            free = set((to_indices(state.candidates[depth]) + 1).tolist())
            for at in reversed(range(length)):
                if trail.kept[at] in free:
                    free |= {trail.vertices[at], trail.others[at]}
            yield self._named(self._unfolded(length) - free), self._named(free)

    def _unfolded(self, length: int) -> set[int]:
        """A folded vertex joins the set, unless the neighbour that stayed is in it."""
        trail, taken = self._trail, set[int]()
        for at in reversed(range(length)):
            taken.add(trail.others[at] if trail.kept[at] in taken else trail.vertices[at])
        return taken

    def _named(self, vertices: set[int]) -> Ints:
        return np.sort(self._order[np.array(list(vertices), dtype=int) - 1])


def _memory(adjacency: Bools) -> tuple[State, Trail]:
    state = first_state(adjacency, np.ones(n := len(adjacency)))
    state.branches[0] = state.candidates[0]
    vertices, kept, others = np.zeros((3, n + 2), dtype=np.int64)
    added = Bitsets(n + 2, state.bit.width)
    return state, Trail(vertices, kept, others, added, length=np.zeros(1, dtype=np.int64))
