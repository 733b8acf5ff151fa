"""Brings a program's data near 1 by powers of two, which is exact."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.context import Context
from relaxations.sdp.program.program import Iterate, Program
from relaxations.sdp.reduction import Job, Reduction
from relaxations.sdp.solution import Solution
from relaxations.support.arrays import Floats
from relaxations.support.errors import SolverError

OBJECTIVE, ROWS, SOLUTION = (-4, 4), (-10, 10), (-6, 20)
"""The binary exponents at which every solver is at ease, and nothing is changed."""
LARGEST_NUMBER = 1e150
"""The square of a larger one may overflow."""


class Rescaled(Reduction[Job]):
    """The same program in other units: each row, x and the objective has one of its own."""

    def __init__(self, problem: Job, context: Context) -> None:
        super().__init__(problem, context)
        original = problem.program
        A, lengths = original.A, np.diff(original.A.indptr)
        largest = np.zeros(len(original.b))
        np.maximum.at(largest, np.repeat(np.arange(len(lengths)), lengths), np.abs(A.data))
        with np.errstate(over="ignore"):  # Such a program is refused below.
            sizes = np.abs(original.b[largest > 0]) / largest[largest > 0]
        size = np.abs([*sizes, *np.unique(original.lower[original.fixed])]).max(initial=0.0)
        self._rows = _unit(largest, ROWS)
        self._x = float(_unit(size, SOLUTION))
        self._c = float(_unit(np.abs(original.c).max(initial=0.0), OBJECTIVE))
        self.program = original
        if not ((self._rows == 1).all() and self._x == self._c == 1):
            try:
                with np.errstate(under="raise", over="raise"):
                    self.program = self._divided(original, np.repeat(self._rows, lengths))
            except FloatingPointError:  # a number would lose digits, and the proofs need them all
                self._rows, self._x, self._c = np.ones(len(lengths)), 1.0, 1.0
        _require_moderate_numbers(self.program, original, size / self._x)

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
            radius=None if old.radius is None else self._divided_radius(old.radius),
        )

    def _divided_radius(self, radius: sp.csr_array) -> sp.csr_array:
        units = np.append(self._rows, self._c).repeat(np.diff(radius.indptr))
        units[radius.indices == radius.shape[1] - 1] *= self._x
        with np.errstate(under="ignore"):
            entries = np.nextafter(radius.data / units, np.inf)
        return sp.csr_array((entries, radius.indices, radius.indptr), radius.shape)

    def parts(self) -> Iterator[Job]:
        start = self.problem.start and self._times(self.problem.start, -1)
        attained = _product(self.problem.attained, 1 / (self._c * self._x), -math.inf)
        yield self.problem._replace(program=self.program, start=start, attained=attained)

    def _times(self, iterate: Iterate, power: int = 1) -> Iterate:
        x, y, z = iterate
        return Iterate(x * self._x**power, y * (self._c / self._rows) ** power, z * self._c**power)

    def back(self) -> Solution:
        (solution,) = self.solutions
        point, last = self._times(solution.point), solution.last and self._times(solution.last)
        lower, upper = self.bounds_back(solution.lower, solution.upper)
        value = solution.value * (self._c * self._x)
        return replace(solution, value=value, lower=lower, upper=upper, point=point, last=last)

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        unit = self._c * self._x
        if unit == 1:
            return lower, upper
        return _product(lower, unit, -math.inf), _product(upper, unit, math.inf)


def _require_moderate_numbers(scaled: Program, original: Program, size_of_x: float) -> None:
    """Refuse a program that no choice of units brings to where the solvers cannot overflow."""
    if max(size_of_x, _sizes_of_data(scaled).max(initial=0.0)) > LARGEST_NUMBER:
        sizes = _sizes_of_data(original)
        raise SolverError(
            f"the program's numbers range from {sizes.min():.0e} to {sizes.max():.0e}, so its "
            "solution or its products do not fit in double precision; change its units"
        )


def _sizes_of_data(program: Program) -> Floats:
    sizes = np.abs(
        np.concatenate([program.c, program.A.data, program.b, program.lower[program.fixed]])
    )
    return sizes[sizes > 0]


def _product(value: float, unit: float, towards: float) -> float:
    """Multiply by a power of two, and round outwards if that overflows or underflows."""
    product = value * unit
    is_exact = math.isfinite(product) and Fraction(value) * Fraction(unit) == product
    return product if is_exact or math.isinf(value) else math.nextafter(product, towards)


def _unit(largest: Floats | float, exponents: tuple[int, int]) -> Floats:
    """Return the power of two just under each number, or 1 where that is near enough."""
    exponent = np.frexp(largest)[1] - 1
    is_near = (largest == 0) | ((exponents[0] <= exponent) & (exponent <= exponents[1]))
    return np.ldexp(1.0, np.where(is_near, 0, exponent))
