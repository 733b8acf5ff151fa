"""The multipliers of a problem that was solved on a face."""

from collections.abc import Iterator
from dataclasses import replace

from relaxations.sdp.frontend.compiled import Statement
from relaxations.sdp.frontend.facts import Facts
from relaxations.sdp.frontend.lowered import lowered
from relaxations.sdp.reduction import Reduction
from relaxations.sdp.solution import Solution
from relaxations.support.errors import SolverError, TooLargeError
from relaxations.support.status import Status

LOOSEST_TOLERANCE = 1e-6
"""Multipliers that run off to infinity give themselves away only at about this accuracy."""
LEAST_ITERATIONS = 500
"""The second solve may take so many iterations, or as many as the first."""
NOT_ATTAINED = (
    "there are no multipliers, as none of a moderate size were found; without "
    "a strictly feasible point, the dual optimum need not be attained"
)
NOT_SOLVED = "there are no multipliers, as the solve ended before it had accurate ones"


class WithMultipliers(Reduction[Statement]):
    """The multipliers on a face need not be those of the problem as it was typed.

    So that problem is solved too, from the solution and with no proof. If its dual optimum is not
    attained, then the multipliers grow as the residuals shrink, and are refused.
    """

    tolerated = SolverError, TooLargeError

    def parts(self) -> Iterator[Statement]:
        statement, context = self.problem, self.context
        self._lowered = statement.lowered or lowered(statement.problem)
        yield (statement := statement._replace(lowered=self._lowered))
        (first,) = self.solutions
        if first.status is Status.OPTIMAL and first.duals is None and not context.budget.is_over():
            self.has_a_fallback = True
            as_typed = Statement(statement.problem, Facts(), lowered=self._lowered, guess=first)
            iterations = max(context.budget.iterations, LEAST_ITERATIONS)
            with context.limited(min(context.settings.tol, LOOSEST_TOLERANCE), iterations):
                yield as_typed

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        return (
            (self.solutions[0].lower, self.solutions[0].upper) if self.solutions else (lower, upper)
        )

    def back(self) -> Solution:
        first, latest = self.solutions[0], self.solutions[-1]
        if self.has_a_fallback:
            assert first.variables is not None
            self._lowered.unpacked(self.problem.problem, first.variables, latest.duals)
        if latest.duals is not None:
            return replace(first, duals=latest.duals)
        if first.status in (Status.INFEASIBLE, Status.UNBOUNDED) or self._lowered.approximation:
            return first
        was_sought = self.has_a_fallback and not self.context.budget.is_over()
        return replace(first, caveats=(*first.caveats, NOT_ATTAINED if was_sought else NOT_SOLVED))
