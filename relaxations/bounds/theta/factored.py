"""ϑ and ϑ′ of a sparse kernel by the low-rank method."""

import math
from collections.abc import Iterator

from relaxations.bounds.theta.direct import Start, Theta, better_sides, trivial_solution
from relaxations.bounds.theta.factor_judge import FactorJudge
from relaxations.graphs.algorithms.likeness import may_be_symmetric
from relaxations.sdp import Reduction, Solution
from relaxations.sdp.methods import predictions
from relaxations.sdp.methods.low_rank import MINIMISE, first_rank
from relaxations.support import costs
from relaxations.support.compiling import has_numba
from relaxations.support.errors import SolverError
from relaxations.support.machine import blas_threads, require_memory

WARM_START_ERROR = 1e-2
"""A low-rank iterate with a smaller relative error is a useful start for another method."""


class Factored(Reduction[Theta]):
    """Leaves nothing to solve if the low-rank method closes the bracket, and else a warm start."""

    _own: Solution | None = None

    def parts(self) -> Iterator[Theta]:
        problem, context = self.problem, self.context
        n, m = problem.graph.n, problem.graph.m
        if not problem.low_rank_allowance:
            yield problem
            return
        if not has_numba():
            raise SolverError("the low-rank method needs numba, which cannot be imported here")
        self._own = trivial_solution(problem, context)
        if not context.budget.stop_unless_it_affords(
            MINIMISE.seconds_to_start() + predictions.sparse_factorisation(n, m)
        ):
            return
        room = (
            costs.LOW_RANK_BYTES_PER_ENTRY * n * first_rank(n, m)
            + 8 * predictions.dense_core(n, m) ** 2
        )
        require_memory(room, f"the low-rank method on {n:,} vertices")
        with blas_threads(n, context.settings.threads):
            judge = FactorJudge(problem, context)
            self._own = found = judge.solve()
        if not (
            judge.is_closed or problem.low_rank_allowance == math.inf or context.budget.is_over()
        ):
            # A start rules out the search for symmetry, which would gain more.
            is_warm = judge.estimate.error < WARM_START_ERROR and not may_be_symmetric(
                problem.graph
            )
            start = Start(found.point["X"], found.point["dual"], found.value) if is_warm else None
            yield problem._replace(start=start)

    def back(self) -> Solution:
        if self._own is None or not self.solutions:
            return self._own or self.solutions[0]
        return better_sides(self._own, self.solutions[0], self.context)
