"""Brings a program's data near 1 by powers of two, which is exact."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from relaxations.arrays import Floats
from relaxations.models.program import Iterate, Program

OBJECTIVE, ROWS, SOLUTION = (-4, 4), (-10, 10), (-6, 20)
"""The binary exponents at which every solver is at ease, and nothing is changed."""


class Rescaled:
    """The same program in other units: each row, x and the objective has one of its own."""

    def __init__(self, original: Program) -> None:
        A, lengths = original.A, np.diff(original.A.indptr)
        largest = np.zeros(len(original.b))
        np.maximum.at(largest, np.repeat(np.arange(len(lengths)), lengths), np.abs(A.data))
        sizes = np.abs(original.b[largest > 0]) / largest[largest > 0]
        size = np.abs([*sizes, *np.unique(original.lower[original.fixed])]).max(initial=0.0)
        self._rows = _unit(largest, ROWS)
        self._x = float(_unit(size, SOLUTION))
        self._c = float(_unit(np.abs(original.c).max(initial=0.0), OBJECTIVE))
        self.program = original
        if (self._rows == 1).all() and self._x == self._c == 1:
            return
        try:
            with np.errstate(under="raise", over="raise"):
                self.program = self._divided(original, np.repeat(self._rows, lengths))
        except FloatingPointError:  # a number would lose digits, and the proofs need them all
            self._rows, self._x, self._c = np.ones(len(lengths)), 1.0, 1.0

    def _divided(self, old: Program, row_units: Floats) -> Program:
        value_unit = np.float64(self._c) * self._x
        with np.errstate(under="ignore"):  # the proofs charge for this on the blocks' entries
            c = old.c / self._c
        c[: old.scalars] = old.c[: old.scalars] / self._c
        return replace(
            old,
            c=np.where((c == 0) & (old.c != 0), math.ulp(0.0), c),
            A=sp.csr_array((old.A.data / row_units, old.A.indices, old.A.indptr), old.A.shape),
            b=old.b / self._rows / self._x,
            lower=old.lower / self._x,
            upper=old.upper / self._x,
            offset=float(old.offset / value_unit),
            unit=max(old.unit / float(value_unit), 1e-300),
            trace_bounds=tuple(np.divide(old.trace_bounds, self._x).tolist()),
            interior=None if old.interior is None else old.interior / self._x,
        )

    def back(self, iterate: Iterate) -> Iterate:
        x, y, z = iterate
        return Iterate(x * self._x, y * self._c / self._rows, z * self._c)

    def value_back(self, value: float, towards: float = 0.0) -> float:
        """Map a value of the objective back; if that rounds, then `towards` an infinity."""
        unit = self._c * self._x
        product = value * unit
        if towards and math.isfinite(value):
            is_exact = math.isfinite(product) and Fraction(value) * Fraction(unit) == product
            return product if is_exact else math.nextafter(product, towards)
        return product


def _unit(largest: Floats | float, exponents: tuple[int, int]) -> Floats:
    """Return the power of two just under each number, or 1 where that is near enough."""
    exponent = np.frexp(largest)[1] - 1
    is_near = (largest == 0) | ((exponents[0] <= exponent) & (exponent <= exponents[1]))
    return np.ldexp(1.0, np.where(is_near, 0, exponent))
