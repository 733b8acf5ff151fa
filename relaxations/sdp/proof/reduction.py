"""The step at which estimates become proofs."""

import math
from collections.abc import Iterator
from dataclasses import replace

from relaxations.sdp.program.program import Iterate, Program
from relaxations.sdp.proof.bracket import Candidate, relative_error, residual_error
from relaxations.sdp.proof.dual import DualRepair
from relaxations.sdp.proof.primal import PrimalRepair
from relaxations.sdp.proof.rays import RAY_TOLERANCE, FarkasTest
from relaxations.sdp.reduction import Job, Reduction
from relaxations.sdp.solution import Solution
from relaxations.support.status import NO_OPTIMUM, Status


class Proof(Reduction[Job]):
    """Proves the best points on the program as it was given.

    A fault in any step below this one can widen the bracket, but cannot make it wrong.
    """

    def parts(self) -> Iterator[Job]:
        job = self.problem
        if job.program.radius is not None:
            job = job._replace(program=replace(job.program, radius=None))
        yield job

    def back(self) -> Solution:
        (found,), program = self.solutions, self.problem.program
        candidate: Candidate = found.point
        if candidate.interior is not None:
            program = replace(program, interior=candidate.interior)
        if found.status in NO_OPTIMUM:
            return _with_its_ray(found, program)
        # The methods' repairs know nothing of a radius.
        repairs = candidate.repairs if program.radius is None else None
        primal, dual = repairs or (PrimalRepair(program), DualRepair(program))
        lower = found.lower if candidate.primal is None else primal.prove(candidate.primal)
        upper = dual.prove(candidate.dual) if candidate.dual.bound < math.inf else found.upper
        # A repair that did not hold up may have done more harm than good.
        x = candidate.last_x if candidate.primal is None or lower == -math.inf else candidate.primal
        point = Iterate(x, candidate.dual.y, candidate.dual.z)
        if upper == math.inf and found.last is not None:
            # The status now rests on the residuals of the last iterate, so that must be the point.
            point = Iterate(x, *dual.estimate(found.last.y, found.last.z)[:2])
        proved = replace(found, lower=lower, upper=upper, point=point, interior=candidate.interior)
        assert found.residuals is not None
        error = relative_error(found.value, lower, upper, found.residuals, program.unit)
        unless_closed = Status.INACCURATE if found.status is Status.OPTIMAL else found.status
        status = Status.OPTIMAL if error <= self.context.settings.tol else unless_closed
        is_overruled = found.status is Status.OPTIMAL and status is not Status.OPTIMAL
        if is_overruled and not self.problem.needs_proof and found.last is not None:
            x, y, z = found.last
            if residual_error(program, found.last, found.residuals) <= self.context.settings.tol:
                point = Iterate(x, *dual.estimate(y, z)[:2])
                return replace(
                    proved, status=Status.OPTIMAL, value=program.objective(x), point=point
                )
        if status is not Status.OPTIMAL and not found.methods:
            caveat = "the solve ended before it had an estimate"
            return replace(proved, status=status, value=math.nan, caveats=(caveat,))
        return replace(proved, status=status, value=min(max(found.value, lower), upper))


def _with_its_ray(found: Solution, program: Program) -> Solution:
    """Return the rays as the point, and say so unless the status is proved."""
    x, (y, z) = found.point.last_x, found.point.dual[:2]
    farkas = FarkasTest(program).ray(y, z) if found.status is Status.INFEASIBLE else None
    caveat = f"the status rests on a ray that holds to {RAY_TOLERANCE:g}, and is not proved"
    is_proved = farkas is not None and farkas.bound < 0
    return replace(found, point=Iterate(x, y, z), caveats=() if is_proved else (caveat,))
