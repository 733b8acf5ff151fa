"""Ways to solve a program's rows for some of its variables with a bound on the change."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from relaxations.sdp.program.program import Program
from relaxations.sdp.proof.rounding import gamma
from relaxations.support.arrays import Floats, Ints, all_but, distinct

LARGEST_CORE = 500_000
"""The entries of the dense inverse of the rows that substitution cannot solve."""
MOST_DEFECT = 0.25


class Pivots(NamedTuple):
    """Rows, each with a variable of its own and that variable's coefficient."""

    rows: Ints
    variables: Ints
    coefficients: Floats

    def change(self, residual: Floats) -> Floats:
        return residual / self.coefficients

    def largest_change(self, residual: Floats) -> Floats:
        """Bound the exact change that removes any residual up to this size."""
        return residual / np.abs(self.coefficients)


class Core(NamedTuple):
    """Rows B that share all their variables, and R with ‖I − BR‖∞ under `MOST_DEFECT`."""

    rows: Ints
    variables: Ints
    inverse: sp.csr_array
    defects: Floats
    """A bound on the sum of each row of |I − BR|."""

    def change(self, residual: Floats) -> Floats:
        return self.inverse @ residual

    def largest_change(self, residual: Floats) -> Floats:
        """The exact change is Rs, where s = r + (I − BR)s, and ‖s‖∞ is well under 2‖r‖∞."""
        return abs(self.inverse) @ (residual + self.defects * 2 * residual.max())


def _movable_entries(program: Program) -> Pivots:
    A: sp.csr_array = program.A
    rows = np.repeat(np.arange(A.shape[0]), np.diff(A.indptr))
    movable = np.flatnonzero(~program.fixed.take(A.indices) & (A.data != 0))
    return Pivots(rows[movable], A.indices[movable], A.data[movable])


def owned_rows(program: Program) -> Pivots:
    """Return, for each scalar that has one, a row in which it is the only movable scalar."""
    rows, variables, coefficients = _movable_entries(program)
    on_scalar = variables < program.scalars
    scalars_in_row = np.bincount(rows[on_scalar], minlength=len(program.b))
    alone = np.flatnonzero(on_scalar & (scalars_in_row[rows] == 1))
    alone = alone[np.argsort(-np.abs(coefficients[alone]), kind="stable")]
    chosen = alone[np.unique(variables[alone], return_index=True)[1]]
    return Pivots(rows[chosen], variables[chosen], coefficients[chosen])


def slack_rows(program: Program) -> Pivots:
    """Return the rows that have a scalar which occurs nowhere else and is not boxed in."""
    rows, variables, coefficients = _movable_entries(program)
    is_open = np.isinf(program.upper[variables] - program.lower[variables])
    private = np.flatnonzero(
        (variables < program.scalars) & is_open & (np.bincount(variables)[variables] == 1)
    )
    chosen = private[np.unique(rows[private], return_index=True)[1]]
    return Pivots(rows[chosen], variables[chosen], coefficients[chosen])


def solving_order(program: Program) -> list[Pivots | Core] | None:
    """Return stages such that solving one spoils no earlier row, or None if a row resists."""
    rows, variables, coefficients = _movable_entries(program)
    if not all(_holds(program, row) for row in all_but(rows, len(program.b))):
        return None
    # A variable without bounds makes the best pivot: no correction can push it out of them.
    bounds = np.isfinite([program.lower[variables], program.upper[variables]]).sum(axis=0)
    # Of the others a slack is best, as an interior point may leave an entry on its bound.
    is_bounded_entry = (variables >= program.scalars) & (bounds > 0)
    best_first = np.lexsort((-np.abs(coefficients), is_bounded_entry, bounds))
    rows, variables = rows[best_first], variables[best_first]
    coefficients = coefficients[best_first]
    stages: list[Pivots | Core] = []
    while len(rows):
        private = np.flatnonzero(np.bincount(variables)[variables] == 1)
        if len(private) == 0:
            core = _core(program, distinct(rows), distinct(variables))
            return None if core is None else [core, *stages]
        chosen = private[np.unique(rows[private], return_index=True)[1]]
        stages.insert(0, Pivots(rows[chosen], variables[chosen], coefficients[chosen]))
        left = ~np.isin(rows, rows[chosen])
        rows, variables, coefficients = rows[left], variables[left], coefficients[left]
    return stages


def _holds(program: Program, row: int) -> bool:
    """Whether a row of fixed variables holds exactly."""
    A, radius = program.A, program.radius
    if radius is not None:
        is_zero = np.append(program.fixed & (program.lower == 0), False)
        if not is_zero[radius.indices[radius.indptr[row] : radius.indptr[row + 1]]].all():
            return False
    at = slice(A.indptr[row], A.indptr[row + 1])
    terms = zip(A.data[at], program.lower[A.indices[at]], strict=True)
    return sum(Fraction(a) * Fraction(x) for a, x in terms if a) == Fraction(program.b[row])


def _core(program: Program, rows: Ints, variables: Ints) -> Core | None:
    """Solve the rows for the variables without bounds if they suffice, or else for all."""
    is_free = np.isinf(program.lower[variables]) & np.isinf(program.upper[variables])
    for chosen in [variables] if is_free.all() else [variables[is_free], variables]:
        B = program.A[rows][:, chosen]
        if (inverse := _right_inverse(B)) is not None:
            defect = abs(sp.eye_array(len(rows)) - B @ inverse).sum(axis=1)
            defect += gamma(len(chosen)) * (abs(B) @ abs(inverse).sum(axis=1))
            if defect.max() < MOST_DEFECT:
                return Core(rows, chosen, inverse, defect)
    return None


def _right_inverse(B: sp.csr_array) -> sp.csr_array | None:
    """Return the pseudo-inverse, found apart for rows that share no variable."""
    count, group = connected_components(sp.block_array([[None, B], [B.T, None]]), directed=False)
    sides = group[: B.shape[0]], group[B.shape[0] :]
    heights, widths = (np.bincount(side, minlength=count) for side in sides)
    if (heights > widths).any() or heights @ widths > LARGEST_CORE:
        return None
    rows, columns = (np.argsort(side, kind="stable") for side in sides)
    grouped, bottoms, rights = B[rows][:, columns], np.cumsum(heights), np.cumsum(widths)
    parts = [
        np.linalg.pinv(grouped[bottom - height : bottom, right - width : right].toarray())
        for height, width, bottom, right in zip(heights, widths, bottoms, rights, strict=True)
    ]
    return sp.csr_array(sp.block_diag(parts))[np.argsort(columns)][:, np.argsort(rows)]
