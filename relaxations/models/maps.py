"""Maps between the solutions of different formulations.

X solves (T1), with trace 1. A *lift* is [U x; xᵀ 1] with diag U = x, as in (T3) and (4.6).
"""

from typing import Any

import numpy as np

from relaxations.support.arrays import Floats
from relaxations.support.checks import check_number
from relaxations.support.errors import OptionError
from relaxations.support.process_state import with_numpy_defaults


@with_numpy_defaults
def lift_to_theta(lift: Floats, weights: Floats | None = None) -> Floats:
    """Map a lift to a point of (T1), by Yıldırım and Fan's (5).

    Parameters
    ----------
    lift : ndarray
        A matrix [U x; xᵀ 1] of order n + 1, with diag U = x.
    weights : ndarray, optional
        The vertex weights, if ϑ was weighted.

    Returns
    -------
    ndarray
        X = U / eᵀx, whose value J•X is at least eᵀx.

    Examples
    --------
    >>> import numpy as np
    >>> lift = np.outer([1, 0, 1, 1], [1, 0, 1, 1])
    >>> float(rx.maps.lift_to_theta(lift).sum())
    2.0
    """
    root = _roots(len(lift) - 1, weights)
    X = lift[:-1, :-1] * np.outer(root, root)
    return X / np.trace(X) if np.trace(X) > 0 else np.eye(len(X)) / max(len(X), 1)


@with_numpy_defaults
def optimal_theta_to_body(X: Floats) -> Floats:
    """Map an optimal X to a point of the theta body TH(G), by Yıldırım and Fan's (7).

    Parameters
    ----------
    X : ndarray
        An optimal point of (T1). For any other, x can leave TH(G): see their Example 1.

    Returns
    -------
    ndarray
        The vector x = ϑ·diag X.

    Examples
    --------
    >>> X = rx.solve("cycle:5").matrices["X"]
    >>> rx.maps.optimal_theta_to_body(X).round(3)
    array([0.447, 0.447, 0.447, 0.447, 0.447])
    """
    return X.sum() * np.diagonal(X)


@with_numpy_defaults
def theta_to_body(X: Floats, weights: Floats | None = None) -> Floats:
    """Map any point of (T1) to one of the theta body TH(G), by Yıldırım and Fan's (17).

    Parameters
    ----------
    X : ndarray
        A feasible point of (T1), such as `result.matrices["X"]` of `theta`.
    weights : ndarray, optional
        The vertex weights, if ϑ was weighted.

    Returns
    -------
    ndarray
        The vector with x_i = (Xe)_i² / (J•X · X_ii), which has eᵀx ≥ J•X.

    Examples
    --------
    >>> import numpy as np
    >>> rx.maps.theta_to_body(np.array([[1, 0, 1], [0, 1, 0], [1, 0, 1]]) / 3).round(6)
    array([0.8, 0.2, 0.8])
    """
    return _stretches(X, weights) ** 2 * np.diagonal(X)


@with_numpy_defaults
def theta_to_lift(X: Floats, weights: Floats | None = None) -> Floats:
    """Map a point of (T1) to a lift, by Baniasadirad's Theorem 10.

    Parameters
    ----------
    X : ndarray
        A feasible point of (T1), such as `result.matrices["X"]` of `theta`.
    weights : ndarray, optional
        The vertex weights, if ϑ was weighted.

    Returns
    -------
    ndarray
        The lift whose x is that of `theta_to_body`. It has no negative entry if X has none.

    Examples
    --------
    >>> import numpy as np
    >>> rx.maps.theta_to_lift(np.ones((2, 2)) / 2).round(6)[-1]
    array([1., 1., 1.])
    """
    d = _stretches(X, weights)
    U = X * np.outer(d, d)
    x = np.diagonal(U)[:, None]
    return np.block([[U, x], [x.T, 1.0]])


@with_numpy_defaults
def restrict_theta(X: Floats, vertices: Any) -> Floats:
    """Restrict a point of (T1) to an induced subgraph, by Yıldırım and Fan's Lemma 2.2.

    Parameters
    ----------
    X : ndarray
        A feasible point of (T1), such as `result.matrices["X"]` of `theta`.
    vertices : array_like of int
        The numbers of the subgraph's vertices.

    Returns
    -------
    ndarray
        A feasible point of the subgraph's (T1), with trace 1.

    Examples
    --------
    >>> import numpy as np
    >>> rx.maps.restrict_theta(np.eye(4) / 4, [0, 2]).diagonal()
    array([0.5, 0.5])
    """
    M = X[np.ix_(vertices, vertices)]
    return M / np.trace(M) if np.trace(M) > 0 else np.eye(len(M)) / len(M)


@with_numpy_defaults
def restrict_theta_dual(Z: Floats, vertices: Any) -> Floats:
    """Restrict a slack of (T2) to an induced subgraph, by Yıldırım and Fan's Lemma 2.2.

    Parameters
    ----------
    Z : ndarray
        A feasible slack of (T2).
    vertices : array_like of int
        The numbers of the subgraph's vertices.

    Returns
    -------
    ndarray
        Its submatrix, which is feasible for the subgraph with the same λ.

    Examples
    --------
    >>> rx.maps.restrict_theta_dual(rx.solve("cycle:5").matrices["dual"], [0, 2]).round(3)[0]
    array([ 1.236, -1.   ])
    """
    return Z[np.ix_(vertices, vertices)]


def restrict_lift(lift: Floats, vertices: Any) -> Floats:
    """Restrict a lift to an induced subgraph, by Yıldırım and Fan's Lemma 2.2.

    Parameters
    ----------
    lift : ndarray
        A matrix [U x; xᵀ 1] of order n + 1, with diag U = x.
    vertices : array_like of int
        The numbers of the subgraph's vertices.

    Returns
    -------
    ndarray
        A feasible lift of the subgraph.

    Examples
    --------
    >>> import numpy as np
    >>> rx.maps.restrict_lift(np.outer([1, 0, 1, 1], [1, 0, 1, 1]), [0, 1])[-1]
    array([1, 0, 1])
    """
    kept = np.append(vertices, len(lift) - 1)
    return lift[np.ix_(kept, kept)]


@with_numpy_defaults
def zero_one_to_plus_minus(lift: Floats) -> Floats:
    """Map a 0–1 lift to a ±1 lift, by Baniasadirad's (7.15).

    Parameters
    ----------
    lift : ndarray
        A matrix [U x; xᵀ 1] of order n + 1, with diag U = x.

    Returns
    -------
    ndarray
        The matrix [Z z; zᵀ 1] with Z = 4U + J − 2xeᵀ − 2exᵀ and z = 2x − e.

    Examples
    --------
    >>> import numpy as np
    >>> rx.maps.zero_one_to_plus_minus(np.outer([1, 0, 1], [1, 0, 1]))[-1]
    array([ 1., -1.,  1.])
    """
    x = lift[:-1, -1:]
    return np.block([[4 * lift[:-1, :-1] + 1 - 2 * (x + x.T), 2 * x - 1], [2 * x.T - 1, 1.0]])


@with_numpy_defaults
def plus_minus_to_zero_one(signed: Floats) -> Floats:
    """Map a ±1 lift to a 0–1 lift, by Baniasadirad's (7.16).

    Parameters
    ----------
    signed : ndarray
        A matrix [Z z; zᵀ 1] with a diagonal of ones.

    Returns
    -------
    ndarray
        The lift with X = (Z + J + zeᵀ + ezᵀ)/4 and x = (z + e)/2.

    Examples
    --------
    >>> import numpy as np
    >>> rx.maps.plus_minus_to_zero_one(np.outer([1, -1, 1], [1, -1, 1]))[-1]
    array([1., 0., 1.])
    """
    z = signed[:-1, -1:]
    return np.block([[(signed[:-1, :-1] + 1 + (z + z.T)) / 4, (z + 1) / 2], [(z.T + 1) / 2, 1.0]])


@with_numpy_defaults
def gram_vectors(matrix: Floats) -> Floats:
    """Factor the semidefinite part of a symmetric matrix as BBᵀ.

    Parameters
    ----------
    matrix : ndarray
        The matrix.

    Returns
    -------
    ndarray
        B, with a row for each row of the matrix, and the most significant column first.

    Examples
    --------
    >>> import numpy as np
    >>> rx.maps.gram_vectors(np.ones((3, 3))).shape
    (3, 1)
    """
    values, vectors = np.linalg.eigh(matrix)
    kept = np.flatnonzero(values > 1e-14 * values.max(initial=0.0))[::-1]
    return vectors[:, kept] * np.sqrt(values[kept])


@with_numpy_defaults
def orthonormal_representation(
    X: Floats, weights: Floats | None = None, tol: float = 1e-4
) -> tuple[Floats, Floats]:
    """Turn a point of (T1) into unit vectors that are orthogonal on the edges.

    See Yıldırım and Fan, Proposition 2.1. The dimension is the rank of X, without the solver's
    noise. A vertex with a zero row gets a dimension of its own.

    Parameters
    ----------
    X : ndarray
        A feasible point of (T1), such as `result.matrices["X"]` of `theta`.
    weights : array_like, optional
        The vertex weights w that X was solved for. By default every vertex weighs 1.
    tol : float, default 1e-4
        Dimensions are dropped as noise if that changes no inner product by more than about this.

    Returns
    -------
    handle : ndarray
        The unit vector c for which Σ w_i·(cᵀb_i)² is greatest. That sum is at least the value of X.
    vectors : ndarray
        A unit row b_i for each vertex.

    Examples
    --------
    >>> handle, vectors = rx.maps.orthonormal_representation(rx.solve("cycle:5").matrices["X"])
    >>> vectors.shape, round(float(((vectors @ handle) ** 2).sum()), 3)
    ((5, 3), 2.236)
    """
    check_number("tol", tol, 0, 0.1)
    if weights is not None and np.shape(weights) != (len(X),):
        raise OptionError(f"weights must be {len(X)} numbers, one for each row of X")
    squares = np.diagonal(X)
    live = np.flatnonzero(squares > tol / 100 * squares.max(initial=0.0))
    lengths = np.sqrt(squares[live])
    spanning = gram_vectors(X[np.ix_(live, live)] / np.outer(lengths, lengths))
    spanning = spanning[:, (spanning**2).sum(axis=0) > tol]
    rank = spanning.shape[1]
    B = np.hstack([np.zeros((len(X), rank)), np.delete(np.eye(len(X)), live, axis=1)])
    B[live, :rank] = spanning / np.linalg.norm(spanning, axis=1, keepdims=True)
    weighted = _roots(len(X), weights)[:, None] * B
    handle = np.linalg.eigh(weighted.T @ weighted)[1][:, -1]
    return handle * np.copysign(1.0, weighted.sum(axis=0) @ handle), B


@with_numpy_defaults
def dual_orthonormal_representation(Z: Floats) -> tuple[Floats, Floats]:
    """Turn a dual solution into unit vectors that are orthogonal on the non-edges; Ujvári (1).

    Parameters
    ----------
    Z : ndarray
        A feasible slack of (T2), or of Ujvári's (TP⁻), so that Z_ij = −1 on non-edges.

    Returns
    -------
    handle : ndarray
        A unit vector c.
    vectors : ndarray
        A unit row a_i for each vertex, with (cᵀa_i)² = 1/(Z_ii + 1).

    Examples
    --------
    >>> Z = rx.solve("cycle:5").matrices["dual"]
    >>> handle, vectors = rx.maps.dual_orthonormal_representation(Z)
    >>> round(float(1 / (vectors[0] @ handle) ** 2), 3)
    2.236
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
