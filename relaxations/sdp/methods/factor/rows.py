"""A program with one matrix, as ranges lower ≤ G·X ≤ upper, and those in use as sparse products."""

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.program.program import Iterate, Program, selection
from relaxations.support.arrays import Floats, Ints, occurs_once

PAIRS_AT_A_TIME = 512
"""The rows of so many pairs stay in the processor's cache."""


def why_unfit(program: Program) -> str | None:
    """Return what keeps a program from this form, or None if nothing does."""
    if not program.has_one_matrix or program.has_merged_entries:
        return "it does not have exactly one semidefinite matrix"
    A, scalars = program.A, slice(program.scalars)
    is_moving = ~program.fixed[scalars]
    is_slack = occurs_once(A.indices, len(program.c))[scalars] & (program.c[scalars] == 0)
    in_rows = abs(A[:, scalars].sign()) @ is_moving.astype(float)
    if (is_moving & ~is_slack).any() or (in_rows > 1).any():
        return "it has variables outside its matrix that are no slacks"
    return None


class Ranges:
    """The program's rows come first, and then a row for each entry of X that has a bound."""

    def __init__(self, program: Program) -> None:
        self.program, self.block = program, program.the_matrix
        scalars, A = program.scalars, program.A
        self._fixed = np.where(program.fixed, program.lower, 0.0)[:scalars]
        self._b = program.b - A[:, :scalars] @ self._fixed
        terms = A[:, :scalars].tocoo()
        own = ~program.fixed[terms.col] & (terms.data != 0)
        self._slacks = rows, slacks, a = terms.row[own], terms.col[own], terms.data[own]
        lower, upper = self._b.copy(), self._b.copy()
        ends = a * program.lower[slacks], a * program.upper[slacks]
        lower[rows] -= np.maximum(*ends)
        upper[rows] -= np.minimum(*ends)
        self.entries = np.flatnonzero(program.bounded_entries[scalars:])
        self._of_matrix = sp.csr_array(A[:, scalars:])
        self.G = sp.vstack([self._of_matrix, selection(self.entries, len(self.block.sizes))], "csr")
        self.lower = np.append(lower, program.lower[scalars + self.entries])
        self.upper = np.append(upper, program.upper[scalars + self.entries])

    def row_of_diagonal(self, row: int) -> int:
        """Return the range that bounds a diagonal entry, which must have one."""
        return len(self._b) + int(np.searchsorted(self.entries, self.block.diagonal[row]))

    def iterate(self, R: Floats, used: Ints, multipliers: Floats) -> Iterate:
        """Return the program's point for a factor, and for the multipliers of some rows."""
        program, diagonal = self.program, self.program.diagonals
        # To meet a fixed diagonal by scaling rows keeps the matrix semidefinite, and its zeros.
        squares = _dots(R, R)
        wanted = np.where(program.fixed[diagonal], program.lower[diagonal].clip(0), squares)
        R = R * np.sqrt(wanted / np.where(squares > 0, squares, 1.0))[:, None]
        entries = self.block.entries(R @ R.T)
        x = np.append(self._fixed, entries)
        rows, slacks, coefficients = self._slacks
        x[slacks] = (self._b - self._of_matrix @ entries)[rows] / coefficients
        every = np.zeros(len(self.lower))
        every[used] = multipliers
        y = every[: len(program.b)]
        z = program.A.T @ y - program.c
        z[program.scalars + self.entries] += every[len(y) :]
        return Iterate(x, y, z / program.sizes)


class Pattern:
    """Some rows, on only the entries X_ij = R_i·R_j that they name."""

    def __init__(self, ranges: Ranges, used: Ints) -> None:
        self.used, self.lower, self.upper = used, ranges.lower[used], ranges.upper[used]
        G, block = ranges.G[used], ranges.block
        entries, places = np.unique(G.indices, return_inverse=True)
        self.G = sp.csr_array((G.data, places, G.indptr), (len(used), len(entries)))
        self.G_T = sp.csr_array(self.G.T)
        self.i, self.j = block.rows[entries].astype(np.intp), block.columns[entries].astype(np.intp)
        # A diagonal entry is listed twice, as the derivative of R_i·R_i is 2R_i.
        rows, columns = np.append(self.i, self.j), np.append(self.j, self.i)
        by_row = np.argsort(rows, kind="stable")
        self._pair_of, self._partners = by_row % max(len(entries), 1), columns[by_row]
        self._starts = np.searchsorted(rows[by_row], np.arange(block.order + 1))

    def matrix(self, values: Floats) -> sp.csr_array:
        """Return the matrix M for which M·R is the gradient of Σ values·R_i·R_j."""
        order = len(self._starts) - 1
        return sp.csr_array((values[self._pair_of], self._partners, self._starts), (order, order))

    def along(self, R: Floats, D: Floats) -> tuple[Floats, Floats]:
        """At R + tD the rows change by t·linear + t²·quadratic. Return those two."""
        linear, quadratic = np.empty((2, len(self.i)))
        for start in range(0, len(self.i), PAIRS_AT_A_TIME):
            own = slice(start, start + PAIRS_AT_A_TIME)
            i, j = self.i[own], self.j[own]
            D_i, D_j = D.take(i, axis=0), D.take(j, axis=0)
            linear[own] = _dots(R.take(i, axis=0), D_j) + _dots(R.take(j, axis=0), D_i)
            quadratic[own] = _dots(D_i, D_j)
        return self.G @ linear, self.G @ quadratic

    def values(self, R: Floats) -> Floats:
        return self.along(R, R)[1]

    def misses(self, R: Floats) -> Floats:
        """Return the change that would bring each row into its range."""
        values = self.values(R)
        return values.clip(self.lower, self.upper) - values


def _dots(left: Floats, right: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", left, right))
