"""The lower side on a face that only a solution shows."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relaxations.sdp.context import Context
from relaxations.sdp.methods import predictions
from relaxations.sdp.methods.interior_point import InteriorPoint
from relaxations.sdp.methods.routes import INTERIOR_POINT_ITERATIONS
from relaxations.sdp.program.as_conic import AsConic
from relaxations.sdp.program.program import Iterate, Program
from relaxations.sdp.program.standard_form import ConicData, StandardForm
from relaxations.sdp.proof.primal import PrimalRepair
from relaxations.sdp.reduction import Job
from relaxations.sdp.reductions.faces.exposing import read_off
from relaxations.sdp.reductions.faces.face import Face, exposed_face
from relaxations.sdp.reductions.retries import Retrying
from relaxations.sdp.solution import Solution
from relaxations.support.arrays import Floats
from relaxations.support.status import NO_OPTIMUM

MOST_FACES = 4
"""A face may lack an interior too. So many are taken, one within another."""
UPPER_ON_A_FACE = "the multipliers give a weaker bound than the one that is proved on a face"


class _Restriction(NamedTuple):
    """The way from one program to another on its face."""

    conic: AsConic
    face: Face
    form: StandardForm

    def back(self, found: Solution) -> Solution:
        """The multipliers on a face are no feasible point of the dual, so they are left out."""
        x = found.point.x
        on_the_face = Iterate(x, np.zeros(len(self.form.program.b)), np.zeros_like(x))
        x = self.face.expand(*self.form.recover(on_the_face))[0]
        lower = -math.inf if self.face.is_wider else found.lower
        lower, upper = self.conic.bounds_back(lower, found.upper)
        return replace(found, lower=lower, upper=upper, point=found.point._replace(x=x))


class HiddenFace(Retrying):
    """Where a solve met no strictly feasible point, it finds one, or else the reason."""

    def other_forms(self) -> Iterator[Job]:
        job, first = self.problem, self.proved[0]
        if first.lower > job.attained or not self._is_worth_a_search():
            return
        program, taken = job.program, list[_Restriction]()
        while len(taken) < MOST_FACES and self.is_open():
            conic = AsConic(program)
            found = face_or_interior(program, conic.data, conic.multipliers_of_ray, self.context)
            if found is None:
                return
            if not isinstance(found, Face):
                self._mix_in(found, program, taken)
                return
            taken.append(_Restriction(conic, found, StandardForm(found.data, dualise=False)))
            program = replace(taken[-1].form.program, unit=program.unit)
            solution = yield from self.attempt(Job(program, seeks_interior=True))
            if solution is None or solution.status in NO_OPTIMUM:
                return
            self.proved.append(self._off_the_faces(solution, taken))
            if solution.lower > -math.inf:
                return

    def _mix_in(self, interior: Floats, program: Program, taken: list[_Restriction]) -> None:
        """Prove the lower side of the latest solve, with an interior point that it had missed."""
        latest, repair = self.solutions[-1], PrimalRepair(program).around(interior)
        x = repair.repair(latest.point.x)
        if (mixed := repair.nearest_proved(interior if x is None else x)) is not None:
            found = replace(latest, lower=mixed.bound, point=latest.point._replace(x=mixed.x))
            self.proved.append(self._off_the_faces(found, taken) if taken else found)

    def _off_the_faces(self, found: Solution, taken: list[_Restriction]) -> Solution:
        for restriction in reversed(taken):
            found = restriction.back(found)
        first, x = self.proved[0], found.point.x
        is_far_weaker = first.upper - found.upper > self.context.settings.tol * abs(found.upper)
        return replace(
            found,
            value=self.problem.program.objective(x),
            point=first.point._replace(x=x),
            reductions=("facial reduction", *found.reductions),
            caveats=found.caveats + (UPPER_ON_A_FACE,) * is_far_weaker,
            last=None,
        )

    def _is_worth_a_search(self) -> bool:
        """It needs the interior point method, which should not outlast the solve by much."""
        first, program, budget = self.proved[0], self.problem.program, self.context.budget
        cost = INTERIOR_POINT_ITERATIONS * predictions.interior_point_step(program)
        was_as_costly = "ipm" in first.methods and not first.reductions
        allowed = max(2 * budget.iterations * predictions.boundary_point_step(program), 1.0)
        is_affordable = (was_as_costly or cost <= allowed) and budget.can_afford(cost)
        return self.context.settings.presolve and is_affordable


def face_or_interior(
    program: Program, data: ConicData, multipliers_of: Callable[[Iterate], Floats], context: Context
) -> Face | Floats | None:
    """Run the interior point method with no objective, until its iterates show either.

    The face is one of `data`, which states the same program. `multipliers_of` maps a ray to it.
    """
    feasibility = replace(program, c=np.zeros_like(program.c), offset=0.0, unit=1.0)
    repair, budget, latest_guess = PrimalRepair(feasibility), context.budget, None
    for step in InteriorPoint(feasibility).steps():
        context.record("face", step.primal_residual, step.dual_residual, -math.inf, math.inf)
        if budget.is_over():
            break
        iterate = step.iterate()
        x = repair.on_rows(iterate.x)
        if repair.can_meet_rows and repair.bound_if_feasible(x) is not None:
            return x
        if (exposure := read_off(data, multipliers_of(iterate))) is None:
            continue
        guess = exposure.inequalities.tolist(), [V.tolist() for V in exposure.vectors.values()]
        if guess != latest_guess and (face := exposed_face(data, exposure, budget)):
            return face
        latest_guess = guess
    return None
