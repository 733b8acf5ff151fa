"""Several solves of one program, and what they have proved between them."""

import math
from abc import abstractmethod
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace

from relaxations.sdp.context import Context
from relaxations.sdp.program.program import Iterate
from relaxations.sdp.proof.bracket import relative_error
from relaxations.sdp.reduction import Job, Reduction
from relaxations.sdp.solution import Solution
from relaxations.support.errors import SolverError, TooLargeError
from relaxations.support.status import NO_OPTIMUM, Status, is_closed


def best_of(solutions: Sequence[Solution], context: Context, unit: float) -> Solution:
    """Return the best bound on each side, with the point behind it.

    If the latest finds no optimum, that counts unless an earlier bound contradicts it.
    """
    latest = solutions[-1]
    bounded = [each for each in solutions if each.status not in NO_OPTIMUM]
    sides = (each.lower if latest.status is Status.INFEASIBLE else each.upper for each in bounded)
    if len(solutions) == 1 or (latest.status in NO_OPTIMUM and all(map(math.isinf, sides))):
        return latest
    nearest = min(bounded, key=lambda each: error_of(each, unit))
    below = max(bounded, key=lambda each: (each.lower, each is nearest))
    above = min(bounded, key=lambda each: (each.upper, each is not nearest))
    found = replace(
        nearest,
        lower=below.lower,
        upper=above.upper,
        value=min(max(nearest.value, below.lower), above.upper),
        point=Iterate(below.point.x, above.point.y, above.point.z),
        methods=tuple(dict.fromkeys(name for each in solutions for name in each.methods)),
        reductions=tuple(dict.fromkeys([*below.reductions, *above.reductions])),
    )
    if nearest.status is Status.OPTIMAL and math.isinf(found.upper - found.lower):
        return replace(found, status=Status.OPTIMAL)
    return replace(found, status=context.status_at(error_of(found, unit)))


def error_of(found: Solution, unit: float) -> float:
    """Return the figure that must be under `tol` for the status `optimal`."""
    assert found.residuals is not None
    return relative_error(found.value, found.lower, found.upper, found.residuals, unit)


class Attempts(Reduction[Job]):
    """Solves a job once or several times, and keeps the best of each side."""

    tolerated = SolverError, TooLargeError

    def __init__(self, problem: Job, context: Context) -> None:
        super().__init__(problem, context)
        self.proved: list[Solution] = []
        """The solutions so far, each restated as one of the given program."""

    def attempt(self, job: Job) -> Generator[Job, None, Solution | None]:
        """Have a job solved, and return its solution. Only the first must not be given up."""
        count = len(self.solutions)
        self.has_a_fallback = bool(self.proved)
        yield job
        return self.solutions[-1] if len(self.solutions) > count else None

    def back(self) -> Solution:
        return best_of(self.proved, self.context, self.problem.program.unit)


class Retrying(Attempts):
    """Solves a job as it is, and then in other forms if its bracket is open."""

    def parts(self) -> Iterator[Job]:
        job = self.problem
        yield job
        self.proved.append(self.solutions[0])
        if job.separator is None and job.seeks_interior and not job.program.has_merged_entries:
            with self.context.budget.catching_ctrl_c():
                if self.is_open():
                    yield from self.other_forms()

    @abstractmethod
    def other_forms(self) -> Iterator[Job]:
        """Yield programs in place of the job, and add what each has proved to `proved`."""

    def is_open(self) -> bool:
        """Whether the solves have ended by themselves, with an estimate but no closed bracket."""
        found = self.back()
        has_ended = found.status in (Status.OPTIMAL, Status.INACCURATE)
        may_go_on = math.isfinite(found.value) and not self.context.budget.is_over()
        return has_ended and may_go_on and not is_closed(found.status, found.lower, found.upper)

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        """The brackets of the other forms are reported only when their solves end."""
        if not self.proved:
            return lower, upper
        return max(each.lower for each in self.proved), min(each.upper for each in self.proved)
