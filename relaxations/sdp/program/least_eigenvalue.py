"""Estimates of a symmetric matrix's smallest eigenvalue. No proof rests on them."""

import numpy as np
import scipy.linalg as la
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from relaxations.support.arrays import Floats

LARGEST_REDUCED = 1500
"""Above this order, a Cholesky factorisation takes a tenth of a reduction to tridiagonal form."""
FIRST_SHIFT, LEAST_SHIFT, GROWTH = 1e-5, 1e-13, 30
"""Shifts are relative to a bound on all eigenvalues. One that is too small grows by this factor."""
ACCURACY = 1e-4


def smallest_eigenvalue(matrix: Floats) -> float:
    """If an entry has overflowed, then nothing is known of the matrix, and the estimate is −∞."""
    if not np.isfinite(matrix).all():
        return -np.inf
    if len(matrix) == 1:
        return float(matrix[0, 0])
    if len(matrix) > LARGEST_REDUCED and (found := _by_shifted_inverse(matrix)) is not None:
        return found
    return float(la.eigvalsh(matrix, subset_by_index=(0, 0), driver="evx", check_finite=False)[0])


def _by_shifted_inverse(M: Floats) -> float | None:
    """If M + δI is definite, Lanczos's method soon finds the largest eigenvalue of its inverse.

    The error is a share of λ + δ, and is taken downwards. So δ shrinks until that is little of λ.
    """
    size = float(la.norm(M, 1, check_finite=False))
    shift, estimate = FIRST_SHIFT * size, None
    while 0 < shift < GROWTH * size < np.inf:
        shifted = M.T.copy(order="F")
        shifted[np.diag_indices(len(M))] += shift
        factor, has_failed = la.lapack.dpotrf(shifted, lower=True, clean=False, overwrite_a=True)
        if has_failed and estimate is not None:
            break
        if has_failed:
            shift *= GROWTH
            continue
        if (distance := _least_of_product(factor)) is None:
            break
        estimate, error = distance * (1 - ACCURACY) - shift, ACCURACY * distance
        if error <= abs(estimate) / 100 or error <= LEAST_SHIFT * size:
            return estimate
        shift = 2 * error - estimate
    return None


def _least_of_product(L: Floats) -> float | None:
    """Return about the smallest eigenvalue of LLᵀ, from the lower triangle of L."""

    def solved(v: Floats) -> Floats:
        return np.asarray(la.blas.dtrsv(L, la.blas.dtrsv(L, v, lower=True), lower=True, trans=1))

    inverse, start = (
        LinearOperator(L.shape, solved, dtype=float),
        np.random.default_rng(0).random(len(L)),
    )
    try:
        (largest,) = eigsh(
            inverse, 1, v0=start, tol=ACCURACY, maxiter=20, return_eigenvectors=False
        )
    except ArpackError:
        return None
    return 1 / float(largest)
