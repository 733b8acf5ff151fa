"""Sums the repeated terms of inequalities, in such a way that the inequalities stay valid."""

import math
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from relaxations.support.arrays import Bools, Floats
from relaxations.support.errors import SolverError
from relaxations.support.exact import round_up

LARGEST_EXACT_SUM = 2.0**36
"""Products of short numbers are multiples of 2⁻¹⁶, so their sums are exact up to this size."""


def is_short(numbers: Floats) -> Bools:
    """Whether each has so few binary digits that any sum of such numbers is exact."""
    return (np.abs(numbers) < 2**16) & (np.clip(numbers, -(2**16), 2**16) * 256 % 1 == 0)


def with_repeats_summed(
    rows: sp.csr_array, limits: Floats, largest_entry: float
) -> tuple[sp.csr_array, Floats]:
    """Return rows·x ≤ limits with one term for each variable, given that |x| ≤ `largest_entry`.

    Where the sum of a variable's coefficients is not a double, the limit is raised by the most
    that its rounding can change the left side.
    """
    summed, limits = rows.copy(), limits.copy()
    summed.sum_duplicates()
    lengths = np.diff(rows.indptr)
    row_of_term = np.repeat(np.arange(len(limits)), lengths)
    has_long_term = np.bincount(row_of_term, ~is_short(rows.data), len(limits)) > 0
    for row in np.flatnonzero(has_long_term & (np.diff(summed.indptr) < lengths)).tolist():
        totals, own = _exact_totals(rows, row), slice(*summed.indptr[row : row + 2])
        exact = [totals[variable] for variable in summed.indices[own]]
        summed.data[own] = [float(total) for total in exact]
        if error := sum(abs(total - Fraction(float(total))) for total in exact):
            if not math.isfinite(largest_entry):
                raise SolverError(
                    "a cut names an entry more than once, with coefficients whose sum is not a "
                    "double; give each entry once, or bound the matrix"
                )
            limits[row] = round_up(Fraction(limits[row]) + error * Fraction(largest_entry))
    summed.eliminate_zeros()
    return summed, limits


def _exact_totals(rows: sp.csr_array, row: int) -> dict[int, Fraction]:
    totals: dict[int, Fraction] = {}
    own = slice(*rows.indptr[row : row + 2])
    for variable, coefficient in zip(rows.indices[own], rows.data[own].tolist(), strict=True):
        totals[variable] = totals.get(variable, Fraction()) + Fraction(coefficient)
    return totals
