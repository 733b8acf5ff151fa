"""A program in other units. They are powers of two, so its data stay exact."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.program.program import Iterate, Program
from relaxations.support.arrays import Floats


class Units(NamedTuple):
    """The unit of each row, of each variable, and of the objective.

    The entry X_ij of a block must have the unit d_i·d_j, up to a factor for the whole block. That
    is a congruence, which keeps the cone.
    """

    rows: Floats
    variables: Floats
    objective: float

    @classmethod
    def of_one(cls, program: Program) -> "Units":
        """Return the units that change nothing."""
        return cls(np.ones(len(program.b)), np.ones(len(program.c)), 1.0)

    def applied_to(self, old: Program) -> Program:
        """Return the program in these units. Raise `FloatingPointError` if it would lose digits."""
        if (self.rows == 1).all() and (self.variables == 1).all() and self.objective == 1:
            return old
        A, x, scalars = old.A, self.variables, slice(old.scalars)
        with np.errstate(under="raise", over="raise"):
            gains = x / self.objective
            with np.errstate(under="ignore"):  # The proofs charge for this on the blocks' entries.
                c = old.c * gains
            c[scalars] = old.c[scalars] * gains[scalars]
            coefficients = A.data * (x[A.indices] / self.rows.repeat(np.diff(A.indptr)))
            return replace(
                old,
                c=np.where((c == 0) & (old.c != 0), math.ulp(0.0), c),
                A=sp.csr_array((coefficients, A.indices, A.indptr), A.shape),
                b=old.b / self.rows,
                lower=old.lower / x,
                upper=old.upper / x,
                offset=float(np.float64(old.offset) / self.objective),
                unit=max(old.unit / self.objective, 1e-300),
                trace_bounds=self._trace_bounds(old),
                interior=None if old.interior is None else old.interior / x,
                radius=None if old.radius is None else self._radius(old.radius),
            )

    def _trace_bounds(self, old: Program) -> tuple[float, ...]:
        """The whole trace may lie in the diagonal entry with the least unit."""
        if not old.trace_bounds:
            return ()
        firsts = np.cumsum(old.orders) - old.orders
        least = np.minimum.reduceat(self.variables[old.diagonals], firsts)
        return tuple(np.divide(old.trace_bounds, least).tolist())

    def _radius(self, radius: sp.csr_array) -> sp.csr_array:
        of_rows = np.append(self.rows, self.objective).repeat(np.diff(radius.indptr))
        factors = np.append(self.variables, 1.0)[radius.indices] / of_rows
        with np.errstate(under="ignore"):
            entries = np.nextafter(radius.data * factors, np.inf)
        return sp.csr_array((entries, radius.indices, radius.indptr), radius.shape)

    def forward(self, iterate: Iterate) -> Iterate:
        """Map an iterate of the original program to these units."""
        x, y, z = iterate
        per_value = 1 / self.objective
        return Iterate(
            x / self.variables, y * (self.rows * per_value), z * (self.variables * per_value)
        )

    def back(self, iterate: Iterate) -> Iterate:
        x, y, z = iterate
        value = self.objective
        return Iterate(x * self.variables, y * (value / self.rows), z * (value / self.variables))

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        if self.objective == 1:
            return lower, upper
        return _product(lower, self.objective, -math.inf), _product(upper, self.objective, math.inf)

    def lower_bound_forward(self, lower: float) -> float:
        return _product(lower, 1 / self.objective, -math.inf)


def _product(value: float, unit: float, towards: float) -> float:
    """Multiply by a power of two, and round outwards if that overflows or underflows."""
    product = value * unit
    is_exact = math.isfinite(product) and Fraction(value) * Fraction(unit) == product
    return product if is_exact or math.isinf(value) else math.nextafter(product, towards)
