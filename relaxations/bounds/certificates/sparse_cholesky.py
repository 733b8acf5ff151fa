"""A proof that a sparse matrix is semidefinite."""

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.proof.rounding import UNDERFLOW, gamma, is_factorisable
from relaxations.support.arrays import Bools
from relaxations.support.machine import require_memory

SMALLEST_SPARSE_ORDER, DENSE_FROM = 600, 0.03
"""LAPACK takes over what is left once it is this small, or this share of it is filled."""
LEAST_SHARE = 0.005
"""A round that would eliminate less than this share of the rows does not repay its cost."""


def sparse_cholesky_floor(matrix: sp.csr_array) -> float | None:
    """Prove that λ_min is at least a number just under 0, or return None.

    This is Cholesky's factorisation in an order of low fill, so the bound of `cholesky_floor`
    holds. Each round eliminates at once short rows that share no entry.
    """
    error = float(gamma(matrix.shape[0] + 1) * matrix.trace()) + UNDERFLOW
    while (n := matrix.shape[0]) > SMALLEST_SPARSE_ORDER and matrix.nnz < DENSE_FROM * n * n:
        is_pivot, diagonal = _independent_short_rows(matrix), matrix.diagonal()
        if is_pivot.sum() < LEAST_SHARE * n:
            break
        if not (diagonal[is_pivot] > 0).all():
            return None
        rest = matrix[~is_pivot]
        L = rest[:, is_pivot]
        L.data /= np.sqrt(diagonal[is_pivot])[L.indices]
        matrix = rest[:, ~is_pivot] - L @ L.T
    require_memory(8.0 * n * n, f"the proof's dense part of order {n:,}")
    return -error if is_factorisable(matrix.toarray()) else None


def _independent_short_rows(matrix: sp.csr_array) -> Bools:
    """Return rows of the shorter half that are each shorter than all the rows that they touch."""
    n, lengths = matrix.shape[0], np.diff(matrix.indptr)
    rank = np.empty(n, dtype=np.int32)
    rank[np.lexsort((np.random.default_rng(0).random(n), lengths))] = np.arange(n)
    least_touched = np.minimum.reduceat(np.append(rank[matrix.indices], n), matrix.indptr[:-1])
    return (rank <= least_touched) & (rank <= n // 2)
