"""Bounds on ϑ and ϑ′ from a factor and from sparse multipliers, with no n×n matrix."""

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from relaxations.bounds.certificates.sparse_cholesky import sparse_cholesky_floor
from relaxations.sdp.proof.rounding import UNDERFLOW, gamma
from relaxations.support.arrays import Floats, Ints

STRIP = 2**22
"""Products of the factor are formed in pieces of at most this many numbers."""


def factor_lower(edges: Ints, weights: Floats, R: Floats, is_prime: bool) -> float:
    """Return a proved lower bound, from X = RRᵀ.

    Let C be the entries of X that must go: those on edges, and for ϑ′ the negative ones. With ρ
    at least the row sums of |C|, the matrix X − C + Diag ρ is feasible but for its trace,
    and its value is no less than that of X.
    """
    n, rank = R.shape
    root, lengths = np.sqrt(weights), np.sqrt(np.einsum("ij,ij->i", R, R)) + UNDERFLOW
    rho = np.zeros(n)
    for i, j, products in _violations(edges, R, lengths, is_prime):
        sizes = np.abs(products) + gamma(rank) * lengths[i] * lengths[j]
        rho += np.bincount(i, sizes, n) + np.bincount(j, sizes, n)
    along, magnitude = root @ R, root @ np.abs(R)
    relative_error = gamma(4 * n + rank)
    value = along @ along - relative_error * (magnitude @ magnitude) - UNDERFLOW
    trace = (lengths @ lengths + rho.sum()) * (1 + relative_error)
    return float(value / trace) if value > 0 and math.isfinite(value + trace) else 0.0


def _violations(
    edges: Ints, R: Floats, lengths: Floats, is_prime: bool
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Yield the pairs i < j whose product may be infeasible, with the products, in batches."""
    n, rank = R.shape
    lengths = lengths * R.any(axis=1)  # the products of a zero row are exact
    for start in range(0, len(edges), batch := max(STRIP // (8 * rank), 1)):
        i, j = edges[start : start + batch].T
        yield i, j, np.einsum("ij,ij->i", R[i], R[j])
    for top in range(0, n if is_prime else 0, height := max(STRIP // n, 1)):
        strip = R[top : top + height] @ R[top:].T
        own = edges[(edges[:, 0] >= top) & (edges[:, 0] < top + height)] - top
        strip[own[:, 0], own[:, 1]] = math.inf
        may_be_negative = strip < gamma(rank) * lengths[top : top + height, None] * lengths[top:]
        i, j = np.nonzero(np.triu(may_be_negative, 1))
        yield i + top, j + top, strip[i, j]


def multipliers_upper(weights: Floats, Y: sp.csr_array, level: float) -> float:
    """Prove an upper bound just over `level` by one factorisation, or return infinity.

    Y is symmetric with a zero diagonal, and off the edges it is zero, or for ϑ′ not positive. If
    B = [tI + Y, √t·√w; √t·√wᵀ, t] has λ_min ≥ −ε, then (t + ε)I + Y ⪰ t/(t + ε)·√w√wᵀ.
    """
    if not 0 < level < math.inf:
        return math.inf
    border = sp.csr_array(math.sqrt(level) * np.sqrt(weights)[:, None])
    B = sp.block_array([[Y, border], [border.T, None]]) + level * sp.eye_array(len(weights) + 1)
    if (floor := sparse_cholesky_floor(sp.csr_array(B))) is None:
        return math.inf
    shifted = level - floor + gamma(3) * math.sqrt(level) * math.sqrt(weights.sum())
    return shifted * (shifted / level) * (1 + gamma(4))
