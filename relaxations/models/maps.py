"""Maps between the solutions of different formulations.

X solves (T1), with trace 1. A *lift* is [U x; xᵀ 1] with diag U = x, as in (T3) and (4.6).
"""

from typing import Any

import numpy as np

from relaxations.support.arrays import Floats


def lift_to_theta(lift: Floats, weights: Floats | None = None) -> Floats:
    """Yıldırım–Fan (5): X = U / eᵀx, whose value J•X is at least eᵀx."""
    root = _roots(len(lift) - 1, weights)
    X = lift[:-1, :-1] * np.outer(root, root)
    return X / np.trace(X) if np.trace(X) > 0 else np.eye(len(X)) / max(len(X), 1)


def optimal_theta_to_body(X: Floats) -> Floats:
    """Yıldırım–Fan (7): x = ϑ·diag X. Unless X is optimal it can leave TH(G): their Example 1."""
    return X.sum() * np.diagonal(X)


def theta_to_body(X: Floats, weights: Floats | None = None) -> Floats:
    """Yıldırım–Fan (17): x_i = (Xe)_i² / (J•X · X_ii) lies in TH(G), with eᵀx ≥ J•X.

    >>> theta_to_body(np.array([[1, 0, 1], [0, 1, 0], [1, 0, 1]]) / 3).round(6)
    array([0.8, 0.2, 0.8])
    """
    return _stretches(X, weights) ** 2 * np.diagonal(X)


def theta_to_lift(X: Floats, weights: Floats | None = None) -> Floats:
    """Baniasadirad's Theorem 10: the lift whose x is `theta_to_body`. It keeps X ≥ 0."""
    d = _stretches(X, weights)
    U = X * np.outer(d, d)
    x = np.diagonal(U)[:, None]
    return np.block([[U, x], [x.T, 1.0]])


def restrict_theta(X: Floats, vertices: Any) -> Floats:
    """Yıldırım–Fan's Lemma 2.2 for (T1): a feasible point on the induced subgraph."""
    M = X[np.ix_(vertices, vertices)]
    return M / np.trace(M) if np.trace(M) > 0 else np.eye(len(M)) / len(M)


def restrict_theta_dual(Z: Floats, vertices: Any) -> Floats:
    """Lemma 2.2 for (T2): the same λ is feasible with the submatrix of Z."""
    return Z[np.ix_(vertices, vertices)]


def restrict_lift(lift: Floats, vertices: Any) -> Floats:
    """Lemma 2.2 for (T3)."""
    kept = np.append(vertices, len(lift) - 1)
    return lift[np.ix_(kept, kept)]


def zero_one_to_plus_minus(lift: Floats) -> Floats:
    """Baniasadirad (7.15): Z = 4X + J − 2xeᵀ − 2exᵀ and z = 2x − e."""
    x = lift[:-1, -1:]
    return np.block([[4 * lift[:-1, :-1] + 1 - 2 * (x + x.T), 2 * x - 1], [2 * x.T - 1, 1.0]])


def plus_minus_to_zero_one(signed: Floats) -> Floats:
    """Baniasadirad (7.16): X = (Z + J + zeᵀ + ezᵀ)/4 and x = (z + e)/2."""
    z = signed[:-1, -1:]
    return np.block([[(signed[:-1, :-1] + 1 + (z + z.T)) / 4, (z + 1) / 2], [(z.T + 1) / 2, 1.0]])


def gram_vectors(matrix: Floats) -> Floats:
    """Return B with B Bᵀ the semidefinite part of the matrix, most significant column first."""
    values, vectors = np.linalg.eigh(matrix)
    kept = np.flatnonzero(values > 1e-14 * values.max(initial=0.0))[::-1]
    return vectors[:, kept] * np.sqrt(values[kept])


def orthonormal_representation(X: Floats) -> tuple[Floats, Floats]:
    """Return a handle c and unit rows b_i, orthogonal on edges, with Σ (cᵀb_i)² ≥ J•X.

    Yıldırım and Fan, Proposition 2.1. A vertex with a zero row gets a dimension of its own.
    """
    B = gram_vectors(X)
    lengths = np.linalg.norm(B, axis=1)
    is_zero = lengths <= 1e-6 * lengths.max()
    B = np.hstack([B * ~is_zero[:, None], np.eye(len(X))[:, is_zero]])
    handle = B[~is_zero].sum(axis=0)
    return handle / np.linalg.norm(handle), B / np.linalg.norm(B, axis=1, keepdims=True)


def dual_orthonormal_representation(Z: Floats) -> tuple[Floats, Floats]:
    """Return a handle c and unit rows a_i, orthogonal on non-edges, with (cᵀa_i)² = 1/(Z_ii + 1).

    Z solves (T2) or Ujvári's (TP⁻), so Z_ij = −1 on non-edges; see Ujvári (1).
    """
    A = np.hstack([np.ones((len(Z), 1)), gram_vectors(Z)])
    return np.eye(A.shape[1])[0], A / np.linalg.norm(A, axis=1, keepdims=True)


def _stretches(X: Floats, weights: Floats | None) -> Floats:
    """Return the factor that takes each Gram vector to the handle's projection on its line."""
    root = _roots(len(X), weights)
    scale = np.diagonal(X) * np.sqrt(max(float(root @ X @ root), 0.0))
    return np.divide(X @ root, scale, out=np.zeros(len(X)), where=scale > 0)


def _roots(n: int, weights: Floats | None) -> Floats:
    return np.ones(n) if weights is None else np.sqrt(np.maximum(weights, 0.0))
