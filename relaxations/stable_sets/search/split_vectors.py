"""The three ways of Baniasadirad §6.3 to choose v, so that no Xv = γx holds at a solution."""

import numpy as np
from numpy.linalg import norm

from relaxations.models.maps import gram_vectors
from relaxations.models.pieces import cp
from relaxations.support.arrays import Floats

VECTORS = ("6.5", "6.7", "6.8")
ETA = 0.1
"""The η of (6.1)."""
THRESHOLDS = (0.5, 0.3, 0.1)
"""Shares of the largest entry below which v is rounded to 0, tried in turn until (6.1) holds."""


def split_vector(equation: str, lift: Floats, rng: np.random.Generator) -> Floats | None:
    """Choose a vector v for the method `splits`, so that no Xv = γx holds at a node's solution.

    Parameters
    ----------
    equation : str
        The equation of Baniasadirad §6.3 to use. It is `6.5`, `6.7` or `6.8`.
    lift : ndarray
        A matrix [U x; xᵀ 1] of order n + 1, with diag U = x.
    rng : numpy.random.Generator
        The source of random numbers.

    Returns
    -------
    ndarray or None
        A vector of −1, 0 and 1, or None if it would not cut deeply enough for (6.1).

    Examples
    --------
    >>> import numpy as np
    >>> lift = rx.maps.theta_to_lift(rx.solve("cycle:5").matrices["X"])
    >>> rx.stable_sets.split_vector("6.8", lift, np.random.default_rng(0)).shape
    (5,)
    """
    X, x = lift[:-1, :-1], lift[:-1, -1]
    B, image = X - np.outer(x, x), X @ x
    spread = np.linalg.eigvalsh(B)[-1]
    if spread < 1e-4 or not image.any():
        return None
    if equation == "6.8":  # Theorem 13
        projected = X - np.outer(X @ image, image) / (image @ image)
        direction = np.linalg.eigh(projected.T @ projected)[1][:, -1]
    else:
        Z = X @ X - np.outer(image, image) / (x @ x)
        direction = np.linalg.eigh(Z)[1][:, -1] if equation == "6.5" else _by_hyperplane(Z, rng)
    for threshold in THRESHOLDS:
        v = np.sign(direction) * (np.abs(direction) > threshold * np.abs(direction).max())
        if v.any() and norm(B @ v) >= ETA * spread * norm(v):  # (6.1)
            return v
    return None


def _by_hyperplane(Z: Floats, rng: np.random.Generator) -> Floats:
    """Solve (6.7), max V•Z : diag V = e, V ⪰ 0, and return Lu for V = LLᵀ and a random u."""
    from relaxations.bounds.modelled import Statement, solve_statement

    V = cp.Variable(Z.shape, symmetric=True, name="V")
    problem = cp.Problem(
        cp.Maximize(cp.sum(cp.multiply(V, Z / (norm(Z) or 1.0)))), [V >> 0, cp.diag(V) == 1]
    )
    L = gram_vectors(solve_statement(Statement(problem), tol=1e-3, max_iterations=500).point["V"])
    return L @ rng.standard_normal(L.shape[1])
