"""Exact search on bitsets, pruned by clique covers. It is the cheap way to close a node.

A stable set has at most one vertex of each clique. So if k cliques cover the candidates, then at
most k of them can be added. This file drives the compiled loop in `cover_kernels.py`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from relaxations.graphs.algorithms.bitsets import induced, to_indices
from relaxations.graphs.algorithms.greedy import cliques_in_order
from relaxations.stable_sets.search.cover_state import State
from relaxations.support import costs
from relaxations.support.arrays import Bools, Floats, Ints
from relaxations.support.bitset_table import Bitsets
from relaxations.support.budget import Budget
from relaxations.support.compiling import LazyKernel

WIDTHS = (128, 256, 512, 1024)
"""The kernel is compiled for each of these numbers of bits, when that is first needed."""
SEARCH: LazyKernel = LazyKernel(
    f"{__package__}.cover_kernels",
    "search",
    "the search",
    compiling_seconds=costs.COMPILING_BITSET_SEARCH,
    example=lambda width: (first_state(np.zeros((width, width), bool), np.ones(width)), -1, 0, 0),
    widths=WIDTHS,
    has_fixed_types=True,
)
ORDER: LazyKernel = LazyKernel(
    f"{__package__}.cover_kernels",
    "elimination_order",
    "the ordering of vertices",
    compiling_seconds=costs.COMPILING_VERTEX_ORDER,
    example=lambda _: (np.zeros((2, 2), dtype=bool),),
)
LARGEST_SEARCHED = WIDTHS[-1]
STEPS_TO_SET_UP, STEPS_TO_REPORT = 5000, 1000
"""Starting a search, and weighing a set that it reports, count as so many of its steps."""
MOST_COPIES = 1.5
"""Unweighted search is quicker. So a vertex of weight k becomes k copies, if that multiplies the
number of vertices by no more than this."""
WEIGHT_BITS = 61


def elimination_order(adjacency: Bools, budget: Budget) -> Ints:
    """Order the vertices by deleting one of greatest degree again and again."""
    # numba would compile the kernel again for another layout, or for a read-only array.
    return ORDER(np.require(adjacency, requirements=["C", "W"]), budget=budget)


def greedy_cover(adjacency: Bools, budget: Budget) -> Sequence[Any]:
    """Return a partition into cliques. Their heaviest vertices bound every stable set."""
    return cliques_in_order(adjacency, elimination_order(adjacency, budget))


class BitsetSearch(ABC):
    """A compiled search for a set that weighs at least `needed`, which can pause and go on."""

    folds = False

    def __init__(self, state: State, needed: int, budget: Budget) -> None:
        self._state, self._needed, self._budget = state, needed, budget
        self.nodes = 0
        self.found: Ints = np.zeros(0, dtype=np.int64)
        """The best set met, which is empty if none weighed enough."""

    @property
    def work(self) -> float:
        """The predicted seconds so far."""
        return costs.BITSET_STEP * int(self._state.steps[0])

    @property
    def bound(self) -> int:
        """No set that has been searched weighs more."""
        return self._needed - 1

    @abstractmethod
    def run(self, work: float) -> bool:
        """Search until `work` has reached this, and return whether the search is complete."""

    def _steps_allowed(self, kernel: LazyKernel, work: float) -> int:
        """Return the steps for the kernel's next call, or 0 if the work or the time is used up."""
        allowed = min(work - self.work, kernel.slice_seconds(self._state.bit.width))
        steps = round(allowed / costs.BITSET_STEP)
        return 0 if steps <= 0 or self._budget.is_over() else steps


class CoverSearch(BitsetSearch):
    """Looks for a stable set that weighs at least `needed`, and then for ever heavier ones.

    The weights are whole numbers of any size. The kernel gets them rounded up to 64 bits, so it
    misses no set, and each one that it reports is weighed here exactly.
    """

    def __init__(self, adjacency: Bools, weights: Floats, needed: int, budget: Budget) -> None:
        self._weights = weights
        order, total = elimination_order(adjacency, budget), math.fsum(weights)
        if total <= min(MOST_COPIES * len(order), LARGEST_SEARCHED):
            order, weights = order.repeat(weights[order].astype(int)), np.ones_like(weights)
        self._order, self._shift = order, max(math.frexp(total)[1] - WEIGHT_BITS, 0)
        rounded = np.ceil(np.ldexp(weights[order], -self._shift))
        super().__init__(first_state(induced(adjacency, order), rounded), needed, budget)
        self._depth, self._branches = -1, 0
        self._pauses: list[tuple[int, float]] = []
        self.ties: list[Ints] | None = None
        """If this is made a list, `needed` stays as it is, and each such set is appended once."""

    @property
    def unfinished(self) -> Ints:
        """The root's branches that are not yet searched. Every better set has one of them."""
        state = self._state
        current = state.bit[state.path[1]] if self._depth > 0 else 0
        branches = state.branches[0] | current if self._depth >= 0 else state.candidates[0]
        vertices = self._order[to_indices(branches)]
        return vertices[np.diff(vertices, prepend=-1) != 0]

    def predicted_work(self, skipped: int = 0) -> float:
        """Guess the work to finish all but so many of the last branches, from two pauses.

        Later branches have larger subgraphs, so the work grows about as a power of the number that
        are done. The two latest pauses give that power.
        """
        done = [(self._branches - left, work) for left, work in self._pauses[-2:]]
        if len(done) < 2 or not 0 < done[0][0] < done[1][0]:
            return math.inf
        (first, first_work), (second, second_work) = done
        power = math.log(second_work / first_work) / math.log(second / first)
        wanted = max(self._branches - skipped, 1)
        return second_work * math.exp(min(power * math.log(wanted / second), 100))

    def run(self, work: float) -> bool:
        state, width, budget = self._state, self._state.bit.width, self._budget
        while self._depth or state.branches[0]:
            if not (steps := self._steps_allowed(SEARCH, work)):
                self._pauses.append((state.branches[0].bit_count(), self.work))
                return False
            steps = 1 if self._depth < 0 else steps  # to count the root's branches
            task = (state, self._depth, self._room(), int(state.steps[0]) + steps)
            self._depth, nodes = SEARCH(*task, width=width, budget=budget)
            self.nodes += nodes
            self._branches = self._branches or state.branches[0].bit_count()
            if self._room() < 0:
                self._weigh_path()
        return True

    def _room(self) -> int:
        """Return the weight that the path can gain and still be no better than the best set."""
        on_path = self._state.weights[self._state.path[1 : max(self._depth, 0) + 1]].sum()
        return min(self._needed - 1 >> self._shift, 2 << WEIGHT_BITS) - int(on_path)

    def _weigh_path(self) -> None:
        path = np.unique(self._order[self._state.path[1 : self._depth + 1] - 1])
        self._state.steps[0] += STEPS_TO_REPORT
        if (weight := sum(map(int, self._weights[path].tolist()))) >= self._needed:
            if self.ties is None:
                self.found, self._needed = path, weight + 1
            else:
                self.ties.append(path)


def widths_for(order: float) -> list[int]:
    """Return the widths of the kernel that a graph of this order and its subgraphs may need."""
    return [width for width in WIDTHS if width <= _width(math.ceil(order))]


def prepare(order: int) -> None:
    """Load the kernels that are on disk and that a graph of this order needs."""
    for kernel, width in [(ORDER, 0), *((SEARCH, width) for width in widths_for(order))]:
        if kernel.is_cached(width):
            kernel.loads(width)


def first_state(adjacency: Bools, weights: Floats) -> State:
    n, width = len(weights), _width(len(weights))
    tables = ("neighbours", "candidates", "branches", "cliques", "cliques_of", "barred")
    numbers = ("weights", "path", "clique_of", "shares", "residuals", "forced")
    empty: dict[str, Any] = {name: Bitsets(n + 2, width) for name in tables}
    empty |= {name: np.zeros(n + 2, dtype=np.int64) for name in numbers}
    steps, is_weighted = np.array([STEPS_TO_SET_UP]), bool((weights != 1).any())
    state = State(bit=_single_bits(width), is_weighted=is_weighted, steps=steps, **empty)
    state.neighbours.fill(1, adjacency)
    state.weights[1 : n + 1], state.candidates[0] = weights, (1 << n) - 1
    return state


def _width(n: int) -> int:
    return next((width for width in WIDTHS if n <= width), LARGEST_SEARCHED)


@cache
def _single_bits(width: int) -> Bitsets:
    table = Bitsets(width + 1, width)
    table.fill(1, np.eye(width, dtype=bool))
    return table
