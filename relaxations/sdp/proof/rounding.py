"""Bounds on rounding errors in IEEE double precision."""

import math
from typing import TypeVar

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dpotrf

from relaxations.sdp.program.least_eigenvalue import smallest_eigenvalue
from relaxations.support.arrays import Floats
from relaxations.support.exact import sum_down, sum_up

Count = TypeVar("Count", float, Floats)
UNIT_ROUNDOFF = 2.0**-53
UNDERFLOW = 1e-150
"""More than gradual underflow can take from any sum, norm or factorisation that fits in memory."""
LONG_SUM = 10_000


def gamma(operations: Count) -> Count:
    """Return a bound on the relative error of a chain of so many roundings.

    It is twice Higham's γ_k, with eight roundings to spare. The excess pays for the roundings in
    evaluating the error bounds themselves, and in data such as √w_i·√w_j.
    """
    return 2 * (operations + 8) * UNIT_ROUNDOFF


def next_up(rounded: Floats) -> Floats:
    """Return floats above the exact results of one operation, even if that underflowed."""
    return np.nextafter(rounded, np.inf)


def largest_errors(radius: sp.sparray, point: Floats) -> Floats:
    """Bound each entry of E·(point, 1), for every matrix E with |E| ≤ radius."""
    sizes = np.append(np.abs(point), 1.0)
    has_terms = radius @ (sizes > 0) > 0
    return radius @ sizes * (1 + gamma(len(sizes))) + UNDERFLOW * has_terms


def dot_up(left: Floats, right: Floats) -> float:
    """Return a float that is not below the exact inner product. Here 0·∞ is 0."""
    counts = (left != 0) & (right != 0)
    with np.errstate(over="ignore"):
        products = left[counts] * right[counts]
        # Summing in short runs keeps the error bound at O(√length) roundings.
        run = math.isqrt(len(products)) + 1 if len(products) > LONG_SUM else 1
        error = gamma(run) * np.abs(products).sum() + UNDERFLOW * counts.any()
    if not math.isfinite(error):
        return math.inf
    return sum_up([*np.add.reduceat(products, np.arange(0, len(products), run)).tolist(), error])


def norm_up(entries: Floats, sizes: Floats) -> float:
    """Return a float that is not below √(Σ sizes·entries²)."""
    with np.errstate(over="ignore"):
        return math.sqrt(sizes @ entries**2) * (1 + gamma(len(entries))) + UNDERFLOW


def norms_up(rows: Floats, sizes: Floats) -> Floats:
    """Return `norm_up` of each row."""
    with np.errstate(over="ignore"):
        return np.sqrt(rows**2 @ sizes) * (1 + gamma(len(sizes))) + UNDERFLOW


def cholesky_floor(matrix: Floats, shift: float) -> float | None:
    """Prove that λ_min(matrix) is at least a number just under `shift`, or return None.

    If the floating-point Cholesky factorisation of B = matrix − shift·I runs to its end, then
    B + E = RᵀR with |E| ≤ γ_{n+1}·|Rᵀ||R|, so λ_min(B) ≥ −γ_{n+1}/(1 − γ_{n+1})·tr B. See Higham,
    Accuracy and Stability of Numerical Algorithms, Theorem 10.3.
    """
    n = len(matrix)
    shifted = np.array(matrix, dtype=np.float64, order="C")
    shifted.flat[:: n + 1] -= shift
    error = float(gamma(n + 1) * np.trace(shifted)) + UNDERFLOW
    return sum_down([shift, -error]) if is_factorisable(shifted) else None


def cholesky_floors(matrices: Floats, shifts: Floats) -> Floats | None:
    """Do what `cholesky_floor` does for each matrix of a stack. Return None if any one fails."""
    n = matrices.shape[-1]
    shifted = np.array(matrices, dtype=np.float64)
    shifted[:, np.arange(n), np.arange(n)] -= shifts[:, None]
    errors = gamma(n + 1) * np.trace(shifted, axis1=1, axis2=2) + UNDERFLOW
    try:
        factors = np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        return None
    return -next_up(errors - shifts) if np.isfinite(factors).all() else None


def eigenvalue_floors(matrices: Floats, guesses: Floats) -> Floats:
    """Return a proved lower bound on the smallest eigenvalue of each matrix of a stack."""
    n = matrices.shape[-1]
    with np.errstate(over="ignore", invalid="ignore"):
        margins = 4 * gamma(n) * np.linalg.norm(matrices, axis=(1, 2)) + UNDERFLOW
        floors = cholesky_floors(matrices, guesses - margins)
    return np.array(list(map(eigenvalue_floor, matrices))) if floors is None else floors


def second_order_floors(rows: Floats) -> Floats:
    """Return a proved lower bound on (a + b)/2 − ‖((a − b)/2, x)‖ for each row (a, x, b)."""
    with np.errstate(over="ignore", invalid="ignore"):
        a, x, b = rows[:, 0], rows[:, 1:-1], rows[:, -1]
        radius = np.sqrt(((a - b) / 2) ** 2 + (x**2).sum(axis=1))
        error = gamma(rows.shape[1]) * (np.abs(a) + np.abs(b) + radius) + UNDERFLOW
        floors = (a + b) / 2 - radius - error
    return np.where(np.isfinite(floors), floors, -np.inf)


def is_factorisable(matrix: Floats) -> bool:
    """Whether Cholesky's factorisation runs to its end. It takes the place of the matrix."""
    factor, info = dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
    # Some LAPACK builds let a NaN through, and it always reaches the diagonal.
    return info == 0 and bool(np.isfinite(np.diagonal(factor)).all())


def eigenvalue_floor(matrix: Floats, guess: float | None = None) -> float:
    """Return a proved lower bound on the smallest eigenvalue of a symmetric matrix.

    >>> 0.999999 < eigenvalue_floor(np.array([[2.0, 1.0], [1.0, 2.0]])) <= 1
    True
    """
    with np.errstate(over="ignore"):
        norm = float(np.linalg.norm(matrix))
    if not math.isfinite(norm):
        return -math.inf
    estimate = smallest_eigenvalue(matrix) if guess is None else guess
    margin = float(gamma(len(matrix))) * norm + UNDERFLOW
    while (floor := cholesky_floor(matrix, estimate - margin)) is None:
        if guess is not None:
            return eigenvalue_floor(matrix)
        margin *= 8
    return floor
