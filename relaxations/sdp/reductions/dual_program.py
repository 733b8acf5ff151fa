"""The upper side from the dual, solved as a program of its own."""

import math
from collections.abc import Iterator
from dataclasses import replace

from relaxations.sdp.program.as_conic import AsConic
from relaxations.sdp.program.standard_form import StandardForm
from relaxations.sdp.reduction import Job
from relaxations.sdp.reductions.faces.face import Face, find_face
from relaxations.sdp.reductions.retries import Retrying
from relaxations.sdp.solution import Solution
from relaxations.support.status import Status

STALLED = "the bracket is open, as the solve stalled; the program may be too ill-conditioned"


class DualProgram(Retrying):
    """The upper side needs bounded variables, or else a dual point that is strictly feasible.

    The dual may have no such point, as where an equation was written as two inequalities. As a
    program of its own it gets a face, and its rows are met exactly.
    """

    def other_forms(self) -> Iterator[Job]:
        program, first, context = self.problem.program, self.proved[0], self.context
        if first.upper < math.inf:
            return
        conic = AsConic(program)
        dual = conic.data.without_repeats(1).dual()
        face = find_face(dual, context.budget) if context.settings.presolve else Face(dual, dual)
        face = Face(dual, dual) if face.is_wider else face
        form = StandardForm(face.data, dualise=False)
        job = Job(replace(form.program, unit=program.unit), seeks_interior=True)
        solution = yield from self.attempt(job)
        if solution is not None and solution.lower > -math.inf:
            multipliers = face.expand(*form.recover(solution.point))[0]
            upper = conic.bounds_back(-math.inf, 0.0 - solution.lower)[1]
            point = conic.iterate(first.point.x, multipliers)
            self.proved.append(replace(first, upper=upper, point=point, methods=solution.methods))

    def back(self) -> Solution:
        found = super().back()
        is_two_sided = math.isfinite(found.upper - found.lower)
        if found.status is Status.INACCURATE and is_two_sided and not found.caveats:
            return replace(found, caveats=(STALLED,))
        return found
