"""Projection onto the semidefinite cone, where a first-order solve spends its time."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs
from scipy.linalg.lapack import dstebz, ssytrd

from relaxations.support.arrays import Floats
from relaxations.support.errors import SolverError

SMALLEST_ORDER_FOR_HALF = 48
"""Below this order, three LAPACK calls cost more than the eigenvectors that they skip."""
SMALLEST_ORDER_FOR_WARM_START, LOW_RANK = 150, 0.14
"""From this order on, the eigenvectors are reused if at most this share of them is positive."""
SPARE = 8
"""So many eigenvectors from below zero are kept as well, in case their eigenvalues rise."""
REFRESH_INTERVAL = 10
"""Every so many projections, the decomposition is a full one."""


class HalfSpectrum(NamedTuple):
    """The eigenpairs on the side of zero that has fewer."""

    values: Floats
    vectors: Floats
    is_positive: bool


def eigenpairs(matrix: Floats) -> tuple[Floats, Floats]:
    """Return all eigenvalues, ascending, and their vectors."""
    values, vectors, info = get_lapack_funcs("syevd", (matrix,))(matrix.T, lower=True)
    _check(info)
    return values, vectors


def smaller_side(values: Floats) -> tuple[slice, bool]:
    """Return the positive or the other eigenvalues, whichever are fewer, and which it was."""
    split = int(np.searchsorted(values, 0.0, side="right"))
    if 2 * split >= len(values):
        return slice(split, None), True
    return slice(0, split), False


def half_spectrum(matrix: Floats, spare: int = 0) -> HalfSpectrum:
    """Do what `syevd` does, but transform back only the eigenvectors that are needed.

    On the positive side, `spare` pairs from below zero come too. The matrix is overwritten.
    """
    n = len(matrix)
    if n < SMALLEST_ORDER_FOR_HALF:
        values, vectors = eigenpairs(matrix)
        side, is_positive = smaller_side(values)
        return HalfSpectrum(values[side], vectors[:, side], is_positive)
    sytrd, stevd, ormqr = get_lapack_funcs(("sytrd", "stevd", "ormqr"), (matrix,))
    reflectors, diagonal, subdiagonal, tau, _ = sytrd(
        matrix.T, lower=True, lwork=16 * n, overwrite_a=True
    )
    values, vectors, info = stevd(diagonal, subdiagonal)
    _check(info)
    side, is_positive = smaller_side(values)
    side = slice(max(side.start - spare, 0), None) if is_positive else side
    vectors = vectors[:, side]
    if vectors.size:
        # This is LAPACK's ormtr, which SciPy does not wrap.
        vectors[1:] = ormqr("L", "N", reflectors[1:, :-1], tau, vectors[1:], 64 * (n + 65))[0]
    return HalfSpectrum(values[side], vectors, is_positive)


class Projector:
    """Projects a sequence of nearby matrices onto the cone.

    While few eigenvalues are positive, most steps search only the block Krylov space of the
    previous eigenvectors. A full decomposition at intervals catches what that misses.
    """

    def __init__(self, may_warm_start: bool) -> None:
        self._may_warm_start = may_warm_start
        self._basis: Floats | None = None
        self._calls = 0

    def __call__(self, matrix: Floats) -> Floats:
        """Return Π₊(matrix), valid in the upper triangle only. The matrix is overwritten."""
        n = len(matrix)
        if n == 1:
            return np.maximum(matrix, 0)
        self._calls += 1
        may_keep = self._may_warm_start and n >= SMALLEST_ORDER_FOR_WARM_START
        if self._basis is not None and self._calls % REFRESH_INTERVAL:
            values, vectors, is_positive = _krylov_spectrum(matrix, self._basis)
        else:
            values, vectors, is_positive = half_spectrum(matrix.copy(), SPARE * may_keep)
        is_low_rank = may_keep and is_positive and len(values) <= LOW_RANK * n
        self._basis = vectors if is_low_rank else None
        # Π₊(V) is Q₊Λ₊Q₊ᵀ, and also V + Q₋|Λ₋|Q₋ᵀ.
        factor = vectors * np.sqrt(np.maximum(values if is_positive else -values, 0))
        if factor.size == 0:
            return np.zeros_like(matrix) if is_positive else matrix
        syrk = get_blas_funcs("syrk", (matrix,))
        return syrk(1.0, factor, beta=not is_positive, c=matrix.T, lower=True, overwrite_c=True).T


def _krylov_spectrum(matrix: Floats, start: Floats) -> HalfSpectrum:
    """Return the positive Ritz pairs, and `SPARE` more, of the span of Q, VQ and V²Q."""
    basis = start.astype(matrix.dtype, copy=False)
    images = [matrix @ basis]
    for _ in range(2):
        new: Floats = images[-1]
        for _ in range(2):  # One pass is not enough for directions that have nearly converged.
            new = new - basis @ (basis.T @ new)
            new = _orthonormal(new)
        basis = np.hstack([basis, new])
        images.append(matrix @ new)
    values, vectors = eigenpairs(basis.T @ np.hstack(images))
    kept = slice(max(int(np.searchsorted(values, 0.0)) - SPARE, 0), None)
    return HalfSpectrum(values[kept], basis @ vectors[:, kept], True)


def _orthonormal(columns: Floats) -> Floats:
    """Return an orthonormal basis of the columns' span, without its negligible directions."""
    gram = columns.T @ columns
    if len(gram) == 0:
        return columns
    values, vectors = eigenpairs(gram)
    kept = values > 30 * np.finfo(columns.dtype).eps * values[-1]
    return columns @ (vectors[:, kept] / np.sqrt(values[kept]))


def _check(info: int) -> None:
    if info != 0:
        raise SolverError("an eigenvalue decomposition failed: the iterates are not finite")


def extreme_eigenvalues(matrix: Floats) -> tuple[float, float]:
    """Return the least and the greatest eigenvalue, to single precision."""
    n = len(matrix)
    if n == 1:
        return float(matrix[0, 0]), float(matrix[0, 0])
    _, diagonal, subdiagonal, _, _ = ssytrd(matrix.T.astype(np.float32), lower=True, lwork=16 * n)
    by_index = 2
    least, greatest = (
        float(dstebz(diagonal, subdiagonal, by_index, 0.0, 0.0, index, index, 1e-4, "E")[1][0])
        for index in (1, n)
    )
    return least, greatest
