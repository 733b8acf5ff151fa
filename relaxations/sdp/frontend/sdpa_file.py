"""From a file in SDPA sparse format to programs. Unlike its neighbours, this needs no CVXPY."""

import math
from collections.abc import Iterator
from dataclasses import replace

from relaxations.sdp.context import Context
from relaxations.sdp.program.sdpa_reader import SdpaFile
from relaxations.sdp.program.standard_form import StandardForm
from relaxations.sdp.proof.bracket import relative_error
from relaxations.sdp.proof.enclosure import enclose
from relaxations.sdp.proof.primal import PrimalRepair
from relaxations.sdp.reduction import Job, Reduction
from relaxations.sdp.reductions.faces.face import Face, find_face
from relaxations.sdp.solution import ConicSolution, Solution
from relaxations.support.status import NO_OPTIMUM, Status

IN_SDPAS_TERMS = {
    Status.INFEASIBLE: "no X is feasible, which SDPA calls dual infeasible",
    Status.UNBOUNDED: "no y is feasible, which SDPA calls primal infeasible",
}
Y_ON_A_FACE = "the equations confine X to a face of the cone, and y holds only on that face"
NO_INTERIOR = "no strictly feasible X was found"


class FromFile(Reduction[SdpaFile]):
    """The file's program for X, on its face."""

    def __init__(self, problem: SdpaFile, context: Context) -> None:
        super().__init__(problem, context)
        data = problem.conic
        self._face, self._form = Face(data, data), StandardForm(data, dualise=False)
        # A program with a plain interior point lies in no face, and the search for one is slow.
        if context.settings.presolve and not PrimalRepair(self._form.program).has_interior:
            self._face = find_face(data, context.budget)
            if self._face.data is not data:
                self._form = StandardForm(self._face.data, dualise=False)

    def parts(self) -> Iterator[Job]:
        traces = enclose(self._form.program).traces
        program = replace(self._form.program, trace_bounds=tuple(traces.tolist()))
        yield Job(program, seeks_interior=True)

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        least, most = self._face.bounds_back(0.0 - upper, 0.0 - lower)
        return 0.0 - most, 0.0 - least

    def back(self) -> Solution:
        """Return a solution whose point is the blocks of X, and y."""
        (found,) = self.solutions
        is_ray = found.status in NO_OPTIMUM
        x, y = self._face.expand(*self._form.recover(found.point, is_ray), is_ray)
        lower, upper = self.bounds_back(found.lower, found.upper)
        found = replace(
            found,
            lower=lower,
            upper=upper,
            point=(self.problem.blocks(x), y[: self.problem.conic.zero]),
            conic=ConicSolution(self.problem.conic, -1, x, y),
        )
        caveats = (*_gaps(found, self._face.why_no_point), *found.caveats)
        if self._face.has_new_equations:
            caveats += (Y_ON_A_FACE,)
        return replace(found, status=self._status(found), caveats=caveats)

    def _status(self, found: Solution) -> Status:
        if found.status in NO_OPTIMUM:
            return found.status
        assert found.residuals is not None
        error = relative_error(found.value, found.lower, found.upper, found.residuals, 1.0)
        has_a_side = math.isfinite(found.lower) or math.isfinite(found.upper)
        return self.context.status_at(error if has_a_side else math.inf)


def _gaps(found: Solution, why_no_point: str | None) -> Iterator[str]:
    """Say what is missing from the bracket."""
    if found.status in NO_OPTIMUM:
        yield IN_SDPAS_TERMS[found.status]
    elif math.isfinite(found.value):
        if found.upper == math.inf:
            yield "no upper side is proved, as X has no known bound and no y was strictly feasible"
        if found.lower == -math.inf:
            yield f"no lower side is proved, as {why_no_point or NO_INTERIOR}"
