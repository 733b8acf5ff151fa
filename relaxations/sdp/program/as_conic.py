"""A `Program` as conic data again, so that its face or its dual can be taken."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.program.program import Iterate, Program, rearranged, selection
from relaxations.sdp.program.standard_form import ConicData
from relaxations.support.arrays import Floats
from relaxations.support.exact import sum_down, sum_up


class AsConic:
    """The variables stay. The minimum of `data` is minus the optimum, without its offset."""

    def __init__(self, program: Program) -> None:
        self._program, width = program, len(program.c)
        fixed = np.flatnonzero(program.fixed)
        self._floored = floored = np.flatnonzero(np.isfinite(program.lower) & ~program.fixed)
        self._capped = capped = np.flatnonzero(np.isfinite(program.upper) & ~program.fixed)
        entries = np.arange(program.scalars, width)
        equations = [program.A, selection(fixed, width)]
        in_cones = [
            -selection(floored, width),
            selection(capped, width),
            -selection(entries, width),
        ]
        limits = [program.lower[fixed], 0.0 - program.lower[floored], program.upper[capped]]
        b = np.concatenate([program.b, *limits, np.zeros(len(entries))])
        sources = np.append(np.arange(len(program.b)), np.full(len(b) - len(program.b), -1))
        self.data = ConicData(
            c=-program.c,
            A=sp.vstack([*equations, *in_cones], format="csr"),
            b=b,
            offset=0.0,
            zero=len(program.b) + len(fixed),
            nonneg=len(floored) + len(capped),
            blocks=program.blocks,
            radius=rearranged(program.radius, sources, np.arange(width)),
        )

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        """Map a bracket on minus the minimum of `data` to one on the program's optimum."""
        offset, error = self._program.offset, self._program.offset_error
        return sum_down([lower, offset, -error]), sum_up([upper, offset, error])

    def multipliers_of_ray(self, iterate: Iterate) -> Floats:
        """Return the multiplier of each constraint of `data`, if the objective is taken to be 0."""
        program = replace(self._program, c=np.zeros_like(self._program.c))
        z = iterate.z * (np.arange(len(iterate.z)) >= program.scalars)
        v = program.bound_multipliers(iterate.y, z)
        of_bounds = [v[program.fixed], (-v[self._floored]).clip(0), v[self._capped].clip(0)]
        return np.concatenate([iterate.y, *of_bounds, z[program.scalars :]])

    def iterate(self, x: Floats, multipliers: Floats) -> Iterate:
        """Return the iterate with these variables and multipliers of `data`."""
        program, y = self._program, multipliers[: len(self._program.b)]
        z = (program.A.T @ y - program.c) / program.sizes
        z[program.scalars :] = multipliers[self.data.linear :]
        return Iterate(x, y, z)
