"""ϑ and ϑ′ of a graph from those of its kernels."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from relaxations.bounds.direct import Theta, closing_status, require_room
from relaxations.bounds.postsolve import WholeMatrices
from relaxations.bounds.request import Request
from relaxations.graphs.presolve import decompose
from relaxations.graphs.weights import on_grid
from relaxations.sdp import Clock, Reduction, Solution, Status
from relaxations.sdp.solution import Residuals
from relaxations.support.exact import sum_down, sum_up
from relaxations.support.machine import require_memory

BYTES_PER_PAIR = 1 / 7
"""The neighbours are Python integers, which hold 30 bits in four bytes."""
MOST_KERNELS_SHOWN = 20
"""Past this, adding up their brackets for each report of progress would cost too much."""
ONE_VERTEX = {"X": np.ones((1, 1)), "dual": np.zeros((1, 1))}


class Presolve(Reduction[Request]):
    """Splits a graph into kernels, and solves the smallest first."""

    def __init__(self, problem: Request, clock: Clock) -> None:
        super().__init__(problem, clock)
        graph = problem.graph
        require_memory(BYTES_PER_PAIR * graph.n**2, f"the presolve of {graph.n:,} vertices")
        # On the grid, twins always merge, and the weights of sets and covers add up exactly.
        weights, self._weight_error = on_grid(graph.weights)
        self._tree = decompose(
            replace(graph, vertex_weights=weights) if self._weight_error else graph
        )
        kernels = sorted(self._tree.kernels(), key=lambda item: len(item[1].vertices))
        self._large = {index: piece for index, piece in kernels if len(piece.vertices) > 1}
        self._brackets = {
            index: (float(piece.weights.max()), float(piece.weights.sum()))
            for index, piece in kernels
        }
        require_room(max((len(piece.vertices) for _, piece in kernels), default=0))

    def parts(self) -> Iterator[Theta]:
        is_prime = self.problem.relaxation.name == "theta_prime"
        for index, piece in self._large.items():
            self._current = index
            self._shown: dict[tuple[float, float], tuple[float, float]] = {}
            yield Theta(self._tree.adjacency(piece), piece.weights, is_prime)
            self._brackets[index] = self.solutions[-1].lower, self.solutions[-1].upper

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        if len(self._large) > MOST_KERNELS_SHOWN:
            return -math.inf, math.inf
        if (lower, upper) not in self._shown:
            self._shown[lower, upper] = self._total(
                self._brackets | {self._current: (lower, upper)}
            )
        return self._shown[lower, upper]

    def back(self) -> Solution:
        solved = dict(zip(self._large, self.solutions, strict=True))
        for index in self._brackets.keys() - solved.keys():
            weight = self._brackets[index][0]
            solved[index] = Solution(Status.OPTIMAL, weight, weight, weight, ONE_VERTEX)
        lower, upper = self._total(self._brackets)
        lower, upper = sum_down([lower, -self._weight_error]), sum_up([upper, self._weight_error])
        value = self._tree.fold({k: each.value for k, each in solved.items()}, math.fsum, max)[0]
        value = min(max(value, lower), upper)

        iterated = [each.residuals for each in self.solutions if each.residuals]
        has_reduced = len(self._tree.pieces) > 1 or self._tree.pieces[0].removals
        below = (name for each in self.solutions for name in each.reductions)
        return Solution(
            closing_status(value, lower, upper, self.clock),
            value,
            lower,
            upper,
            WholeMatrices(replace(self._tree, graph=self.problem.graph), solved),
            Residuals(*map(max, zip(*iterated, strict=True))) if iterated else None,
            np.fmax.reduce([each.dnn_residual for each in self.solutions], initial=math.nan),
            tuple(dict.fromkeys(name for each in self.solutions for name in each.methods)),
            tuple(dict.fromkeys(["presolve", *below] if has_reduced else below)),
        )

    def _total(self, brackets: dict[int, tuple[float, float]]) -> tuple[float, float]:
        lowers, uppers = ({k: both[side] for k, both in brackets.items()} for side in (0, 1))
        return self._tree.fold(lowers, sum_down, max)[0], self._tree.fold(uppers, sum_up, max)[0]
