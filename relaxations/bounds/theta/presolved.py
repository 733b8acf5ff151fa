"""ϑ and ϑ′ of a graph from those of its *kernels*: the parts that presolve cannot reduce."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from relaxations.bounds.request import Request
from relaxations.bounds.theta.choice import theta_problem
from relaxations.bounds.theta.direct import Theta, dense_bytes
from relaxations.bounds.theta.points import LazyMatrices, ThetaPoint, trivial_point
from relaxations.bounds.theta.postsolve import WholeMatrices
from relaxations.graphs.algorithms.decomposition import Decomposition
from relaxations.graphs.algorithms.greedy import first_answer_cost
from relaxations.graphs.algorithms.presolve import decompose
from relaxations.graphs.graph import Graph
from relaxations.graphs.weights import on_grid
from relaxations.sdp import Context, Reduction, Solution, Status
from relaxations.sdp.solution import Residuals
from relaxations.support.arrays import Floats
from relaxations.support.exact import sum_down, sum_up
from relaxations.support.machine import fits_in_memory

MOST_KERNELS_SHOWN = 20
"""Past this, adding up their brackets for each report of progress would cost too much."""
ONE_VERTEX = ThetaPoint(Graph.from_pairs(range(1), []), False, np.ones((1, 1)), np.zeros((1, 1)))


@dataclass(eq=False)
class _Unsolved(LazyMatrices):
    """The trivial point of a kernel for which no time was left."""

    tree: Decomposition
    index: int
    is_prime: bool
    is_low_rank: bool = False

    def _formed(self) -> ThetaPoint:
        graph = self.tree.subgraph(self.tree.pieces[self.index])
        return trivial_point(graph, self.is_prime, float(graph.weights.sum()))

    def __getitem__(self, name: str) -> Floats:
        return self._formed()[name]

    def factor(self) -> Floats:
        return self._formed().factor()

    def multipliers(self) -> sp.csr_array:
        return self._formed().multipliers()


class Presolve(Reduction[Request]):
    """Splits a graph into kernels, and solves the smallest first."""

    def __init__(self, problem: Request, context: Context) -> None:
        super().__init__(problem, context)
        graph = problem.graph
        # The weights are rounded to multiples of one power of two, so that their sums are exact.
        # What that moves them by is added to the bracket at the end.
        weights, self._weight_error = on_grid(graph.weights)
        rounded = replace(graph, vertex_weights=weights) if self._weight_error else graph
        self._tree = Decomposition.from_pieces(rounded)
        with context.budget.catching_ctrl_c(), context.budget.reserving(first_answer_cost(graph)):
            self._tree = decompose(rounded, context.budget.with_grace())
        kernels = sorted(self._tree.kernels(), key=lambda item: len(item[1].vertices))
        self._large = {index: piece for index, piece in kernels if len(piece.vertices) > 1}
        self._brackets = {
            index: (float(piece.weights.max()), float(piece.weights.sum()))
            for index, piece in kernels
        }
        largest = kernels[-1][1] if kernels else None
        if largest and not fits_in_memory(dense_bytes(len(largest.vertices))):
            theta_problem(self._tree.subgraph(largest), problem, context)  # refuse now, if at all

    def parts(self) -> Iterator[Theta]:
        for index, piece in self._large.items():
            # Even a kernel that gets no iteration takes a moment, and there may be very many.
            if len(self.solutions) >= MOST_KERNELS_SHOWN and self.context.budget.is_over():
                return
            self._current = index
            self._shown: dict[tuple[float, float], tuple[float, float]] = {}
            kernel = self._tree.subgraph(piece)
            yield theta_problem(kernel, self.problem, self.context, np.asarray(piece.vertices))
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
        solved = dict(zip(self._large, self.solutions, strict=False))
        for index in self._brackets.keys() - solved.keys():
            lower, upper = self._brackets[index]
            point: LazyMatrices = ONE_VERTEX
            if index in self._large:
                point = _Unsolved(self._tree, index, self.problem.is_prime)
            solved[index] = Solution(Status.OPTIMAL, (lower + upper) / 2, lower, upper, point)
        lower, upper = self._total(self._brackets)
        lower, upper = sum_down([lower, -self._weight_error]), sum_up([upper, self._weight_error])
        value = self._tree.fold({k: each.value for k, each in solved.items()}, math.fsum, max)[0]
        value = min(max(value, lower), upper)

        iterated = [each.residuals for each in self.solutions if each.residuals]
        has_reduced = len(self._brackets) > 1 or any(each.removals for each in self._tree.pieces)
        below = (name for each in self.solutions for name in each.reductions)
        return Solution(
            self.context.status_of(value, lower, upper),
            value,
            lower,
            upper,
            WholeMatrices(
                replace(self._tree, graph=self.problem.graph),
                solved,
                self.problem.is_prime,
            ),
            Residuals(*map(max, zip(*iterated, strict=True))) if iterated else None,
            np.fmax.reduce([each.dnn_residual for each in self.solutions], initial=math.nan),
            tuple(dict.fromkeys(name for each in self.solutions for name in each.methods)),
            tuple(dict.fromkeys(["presolve", *below] if has_reduced else below)),
        )

    def _total(self, brackets: dict[int, tuple[float, float]]) -> tuple[float, float]:
        lowers, uppers = ({k: both[side] for k, both in brackets.items()} for side in (0, 1))
        return self._tree.fold(lowers, sum_down, max)[0], self._tree.fold(uppers, sum_up, max)[0]
