"""What one solve leaves to the next of a similar program. Nothing in it is trusted."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relaxations.sdp.program.program import Iterate
from relaxations.sdp.reduction import Job
from relaxations.sdp.solution import Solution
from relaxations.support.arrays import Floats


class WarmStart(NamedTuple):
    """The last point of a program in standard form, and any interior point that was found."""

    point: Iterate
    interior: Floats | None
    is_dualised: bool
    was_reduced: bool
    """Whether symmetry or a working set made the program smaller, so that they are tried again."""

    @classmethod
    def left_by(
        cls, found: Solution, is_dualised: bool, earlier: "WarmStart | None"
    ) -> "WarmStart | None":
        point = found.point if found.last is None else found.last
        if not (math.isfinite(found.value) and all(np.isfinite(side).all() for side in point)):
            return None
        # An iterate of the interior point method is too shallow to repair another point with.
        interior = None if "ipm" in found.methods else found.interior
        if interior is None and earlier is not None:
            interior = earlier.interior
        return cls(point, interior, is_dualised, bool(found.reductions))

    def given_to(self, job: Job, is_dualised: bool) -> Job | None:
        """Return the job with this start, or None if its program has another shape."""
        program, (x, y, _) = job.program, self.point
        if (len(y), len(x)) != program.A.shape or is_dualised != self.is_dualised:
            return None
        if program.interior is None and self.interior is not None and len(self.interior) == len(x):
            program = replace(program, interior=self.interior)
        job = job._replace(program=program, start=self.point, is_start_near=True)
        return job._replace(has_symmetric_start=self.was_reduced)
