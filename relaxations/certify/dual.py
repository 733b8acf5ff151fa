"""Upper bounds on a program from any dual point, however inaccurate.

This is the repair of Wilson §3.1 and Baniasadirad §5.1 for a general program. Recompute the
slack Z from the multipliers, so that the dual equations hold. Then for every feasible x

    c·x ≤ b·y + max v·x − Z•X ≤ b·y + max v·x + trace_bound · max(0, −λ_min(Z)).
"""

import math
from typing import NamedTuple

import numpy as np

from relaxations.arrays import Floats
from relaxations.certify.elimination import owned_rows, slack_rows
from relaxations.certify.rounding import eigenvalue_floor, gamma, sum_up
from relaxations.models.program import Program


class DualPoint(NamedTuple):
    """A repaired dual point, with estimates of its bound and of each block's λ_min."""

    y: Floats
    z: Floats
    bound: float
    eigenvalues: list[float]


class DualRepair:
    """Turns a solver's multipliers into an upper bound on one program."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self._slacks, self._owned = slack_rows(program), owned_rows(program)
        self._scalar_ranges = self._implied_ranges()

    def estimate(self, y: Floats, z: Floats) -> DualPoint:
        """Repair a point, and compute its bound without regard to rounding."""
        program = self.program
        y = self._with_feasible_signs(y)
        v, z = self._multipliers_and_slack(y, z)
        eigenvalues = [block.smallest_eigenvalue(z[at]) for block, at in program.placed_blocks()]
        bound = program.b @ y + program.offset + program.bound_terms(v).sum()
        bound += self._scalar_terms(z, 0.0).sum() + sum(map(self._penalty, eigenvalues))
        return DualPoint(y, z, float(bound), eigenvalues)

    def prove(self, point: DualPoint) -> float:
        """Return a bound that holds in exact arithmetic; only the point's y and z matter."""
        program, y = self.program, point.y
        v, z = self._multipliers_and_slack(y, point.z)
        if not np.isfinite(z).all():
            return math.inf
        column_lengths = np.bincount(program.A.indices, minlength=len(z))
        z_error = abs(program.A).T @ np.abs(y) + np.abs(v) + np.abs(program.c)
        z_error *= gamma(column_lengths.astype(float)) / program.sizes
        penalties = []
        for (block, at), guess in zip(program.placed_blocks(), point.eigenvalues, strict=True):
            floor = eigenvalue_floor(block.matrix(z[at]), guess)
            penalties.append(self._penalty(floor - math.sqrt(block.sizes @ z_error[at] ** 2)))
        scalar_terms = self._scalar_terms(z, z_error[: program.scalars])
        terms = np.concatenate([program.b * y, program.bound_terms(v), scalar_terms, penalties])
        terms = terms[terms != 0]
        # The offset may itself be a rounded sum, of at most one term for each row of a block.
        summands = program.scalars + sum(block.order for block in program.blocks)
        error = gamma(2) * np.abs(terms).sum() + gamma(summands) * abs(program.offset)
        return sum_up([*terms.tolist(), program.offset, float(error)])

    def _penalty(self, eigenvalue: float) -> float:
        return 0.0 if eigenvalue >= 0 else -eigenvalue * self.program.trace_bound

    def _with_feasible_signs(self, y: Floats) -> Floats:
        """Move multipliers so that no scalar gains by running off to infinity."""
        program, y = self.program, y.copy()
        for rows, scalars, coefficients in (self._slacks, self._owned):
            if len(rows):
                gain = program.c[scalars] - (program.A.T @ y)[scalars]
                limit = np.where(gain > 0, program.upper[scalars], program.lower[scalars])
                y[rows] += np.where(np.isinf(limit), gain / coefficients, 0.0)
        return y

    def _multipliers_and_slack(self, y: Floats, z: Floats) -> tuple[Floats, Floats]:
        program = self.program
        v = program.bound_multipliers(y, z)
        v[: program.scalars] = 0.0
        return v, (program.A.T @ y + v - program.c) / program.sizes

    def _scalar_terms(self, z: Floats, error: Floats | float) -> Floats:
        """Return the most that each scalar can add, given an error bound on its slack."""
        slack, sizes = z[: self.program.scalars], self.program.scalar_sizes
        gains = np.array([-slack - error, -slack + error])[:, None] * sizes
        corners = gains * np.where(gains == 0, 0.0, self._scalar_ranges)
        return corners.max(axis=(0, 1))

    def _implied_ranges(self) -> Floats:
        """Return bounds on the scalars, narrowed by their own rows and |X_ij| ≤ trace_bound."""
        program, (rows, scalars, coefficients) = self.program, self._owned
        ranges = np.array([program.lower[: program.scalars], program.upper[: program.scalars]])
        if len(rows):
            magnitude = np.where(program.fixed, np.abs(program.lower), program.trace_bound)
            magnitude[: program.scalars][~program.fixed[: program.scalars]] = 0.0
            reach = np.abs(program.b[rows]) + abs(program.A[rows]) @ magnitude
            reach *= 2 / np.abs(coefficients)  # the factor 2 covers the rounding
            ranges[0, scalars] = np.maximum(ranges[0, scalars], -reach)
            ranges[1, scalars] = np.minimum(ranges[1, scalars], reach)
        return ranges
