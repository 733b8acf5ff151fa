"""The linear system of an interior point step: M·dy − F·du = r and Fᵀ·dy = g.

M is the Schur matrix, and F holds the columns of the free scalars u. Most programs have none.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from relaxations.support.arrays import Floats

RIDGES = 0.0, 1e-13, 1e-10
"""Dependent rows, or the last iterations, can leave a matrix singular to working precision. Its
diagonal is then raised by each of these shares in turn."""


class NormalEquations:
    """Factors M + F·P·Fᵀ, which has the same solutions and is definite even if M is not."""

    def __init__(self, schur_matrix: Callable[[], Floats], F: sp.csc_array) -> None:
        self._F, self._penalties = F, np.zeros(0)
        self._factor = _cholesky(partial(self._penalised, schur_matrix))
        if F.shape[1]:
            columns = F.toarray().astype(self._factor.dtype)
            half = la.solve_triangular(self._factor, columns, trans="T", check_finite=False)
            self._free_factor = _cholesky(lambda: half.T @ half)

    def _penalised(self, schur_matrix: Callable[[], Floats]) -> Floats:
        """Each penalty makes its column's term about as large as the diagonal of M."""
        M, F = schur_matrix(), self._F
        if F.shape[1]:
            diagonal = M.diagonal().astype(float)
            squares = F.power(2).T @ (1 / np.where(diagonal > 0, diagonal, np.inf))
            self._penalties = 1 / np.where(squares > 0, squares, 1.0)
            terms = sp.coo_array((F * self._penalties) @ F.T)
            M[terms.row, terms.col] += terms.data
        return M

    def solve(self, r: Floats, g: Floats | None = None) -> tuple[Floats, Floats]:
        """Return dy and du. By default g is 0."""
        F = self._F
        if F.shape[1] == 0:
            return _solved(self._factor, r), np.zeros(0)
        g = np.zeros(F.shape[1]) if g is None else g
        r = r + F @ (self._penalties * g)
        du = _solved(self._free_factor, g - _solved(self._factor, r) @ F)
        return _solved(self._factor, r + F @ du), du


def _cholesky(matrix: Callable[[], Floats]) -> Floats:
    """Return the upper factor, from the lower triangle. It takes the place of the matrix."""
    for ridge in RIDGES:
        M = matrix()
        if len(M) == 0:
            return M
        M.flat[:: len(M) + 1] *= 1 + ridge
        potrf = la.get_lapack_funcs("potrf", (M,))
        factor, info = potrf(M.T, lower=False, overwrite_a=True, clean=False)
        if info == 0:
            return factor
        if M.dtype == np.float32:  # A ridge would be lost in the rounding.
            break
    raise la.LinAlgError("the Schur matrix is singular")


def _solved(factor: Floats, right_side: Floats) -> Floats:
    if len(factor) == 0:
        return right_side
    # Two triangular solves: potrs takes a slower path for a single right-hand side.
    trsv = la.get_blas_funcs("trsv", (factor,))
    return trsv(factor, trsv(factor, right_side, trans=1)).astype(float)
