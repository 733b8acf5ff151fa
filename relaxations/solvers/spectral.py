"""Projection onto the semidefinite cone, where a first-order solve spends its time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import get_blas_funcs, get_lapack_funcs
from scipy.linalg.lapack import dstebz, ssytrd

from relaxations.arrays import Floats
from relaxations.errors import SolverError
from relaxations.models.program import Program

SMALLEST_ORDER_FOR_HALF = 48
"""Below this order, three LAPACK calls cost more than the eigenvectors that they skip."""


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


def half_spectrum(matrix: Floats) -> HalfSpectrum:
    """Do what `syevd` does, but transform back only the eigenvectors that are needed."""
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
    vectors = vectors[:, side]
    if vectors.size:
        # This is LAPACK's ormtr, which SciPy does not wrap.
        vectors[1:] = ormqr("L", "N", reflectors[1:, :-1], tau, vectors[1:], 64 * (n + 65))[0]
    return HalfSpectrum(values[side], vectors, is_positive)


def positive_part(matrix: Floats) -> Floats:
    """Return Π₊(matrix), valid in the upper triangle only."""
    if len(matrix) == 1:
        return np.maximum(matrix, 0)
    values, vectors, is_positive = half_spectrum(matrix.copy())
    if len(values) == 0:
        return np.zeros_like(matrix) if is_positive else matrix
    # Π₊(V) is Q₊Λ₊Q₊ᵀ, and also V + Q₋|Λ₋|Q₋ᵀ.
    syrk = get_blas_funcs("syrk", (matrix,))
    factor = vectors * np.sqrt(np.abs(values))
    return syrk(1.0, factor, beta=not is_positive, c=matrix.T, lower=True, overwrite_c=True).T


def project_blocks(program: Program, v: Floats, out: Floats, precision: DTypeLike) -> None:
    """Write the projection of every block of v, in unit coordinates, into `out`."""
    for block, at in program.placed_blocks():
        parts = block.split(v[at].astype(precision, copy=False))
        out[at] = block.merge([positive_part(part) for part in parts])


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
