"""Bounds on ϑ and ϑ′ from any symmetric matrices, by one Cholesky factorisation a side."""

import math

import numpy as np

from relaxations.sdp.proof.rounding import UNDERFLOW, cholesky_floor, eigenvalue_floor, gamma
from relaxations.support.arrays import Bools, Floats
from relaxations.support.exact import sum_up


def theta_upper(adjacency: Bools, weights: Floats, Z: Floats, is_prime: bool) -> float:
    """Return a proved upper bound: λ_max of a matrix that equals J off the edges (Wilson §3.1)."""
    floor = eigenvalue_floor(_slack_at_level_zero(adjacency, weights, Z, is_prime))
    return sum_up([-floor, _weight_error(weights)])


def is_theta_below(
    adjacency: Bools, weights: Floats, Z: Floats, is_prime: bool, level: float
) -> bool:
    """Try to prove an upper bound under `level` with a single Cholesky factorisation."""
    margin = 2 * gamma(len(Z)) * len(Z) * abs(level) + 2 * _weight_error(weights)
    floor = cholesky_floor(_slack_at_level_zero(adjacency, weights, Z, is_prime), margin - level)
    return floor is not None and sum_up([-floor, _weight_error(weights)]) < level


def theta_lower(adjacency: Bools, weights: Floats, X: Floats, is_prime: bool) -> float:
    """Return a proved lower bound: the value of X with zero edges, shifted and normalised."""
    n, root = len(X), np.sqrt(weights)
    X = np.where(adjacency, 0.0, np.maximum(X, 0.0) if is_prime else X)
    shift = max(0.0, -eigenvalue_floor(X))
    trace = np.abs(np.diagonal(X)).sum() + n * shift
    value = root @ X @ root + shift * weights.sum()
    value -= gamma(3 * n) * (root @ np.abs(X) @ root + shift * weights.sum())  # the trace's too
    value -= UNDERFLOW
    return float(value / trace) if value > 0 and math.isfinite(value + trace) else 0.0


def _slack_at_level_zero(adjacency: Bools, weights: Floats, Z: Floats, is_prime: bool) -> Floats:
    root = np.sqrt(weights)
    fixed = -np.outer(root, root)
    slack = np.where(adjacency, Z, np.minimum(Z, fixed) if is_prime else fixed)
    np.fill_diagonal(slack, -weights)
    return slack


def _weight_error(weights: Floats) -> float:
    """Bound the norm of the rounding error in √w√wᵀ."""
    return float(gamma(3) * weights.sum())
