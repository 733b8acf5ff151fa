"""Solves A Aᵀ y = r many times: by a sparse factorisation, unless that would take too long."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

from relaxations.support import costs
from relaxations.support.arrays import Floats
from relaxations.support.budget import Budget

Solver: TypeAlias = Callable[[Floats], Floats]

REGULARISATION = 1e-9
"""Keeps the factorisation defined when rows are dependent; a refinement step undoes it."""
LONGEST_FACTORISATION = 60.0
MOST_FILL, MOST_ROUNDS = 4, 20
"""A prediction stops eliminating at this multiple of the non-zeros, or after so many rounds."""
GRADIENT_STEPS, GRADIENT_TOLERANCE = 50, 1e-10


def can_factor(A: sp.csr_array, budget: Budget) -> bool:
    """Predict whether the factorisation, which cannot be interrupted, would end in good time."""
    shared = np.flatnonzero(np.bincount(A.indices, minlength=A.shape[1]) > 1)
    allowed = min(LONGEST_FACTORISATION, budget.with_grace().cost_left / 2) / costs.SPARSE_FLOP
    if min(A.shape[0], len(shared)) ** 3 / 3 <= allowed:
        return True
    S = A[:, shared].astype(bool)
    return _elimination_flops(sp.block_array([[None, S.T], [S, None]], format="csr")) <= allowed


def _elimination_flops(pattern: sp.csr_array) -> float:
    """Eliminate nodes of low degree in rounds, and take what is then left to be dense."""
    flops, most_entries = 0.0, MOST_FILL * pattern.nnz
    pattern = sp.csr_array(pattern + sp.eye_array(pattern.shape[0], dtype=bool))
    rng = np.random.default_rng(0)
    for _ in range(MOST_ROUNDS):
        if pattern.shape[0] == 0 or pattern.nnz > most_entries:
            break
        degrees = np.diff(pattern.indptr)
        ranks = degrees + rng.random(len(degrees))
        is_least = ranks == np.minimum.reduceat(ranks[pattern.indices], pattern.indptr[:-1])
        is_chosen = is_least & (degrees <= np.median(degrees))
        flops += np.square(degrees[is_chosen], dtype=float).sum()
        rest = pattern[np.flatnonzero(~is_chosen)]
        links = rest[:, np.flatnonzero(is_chosen)]
        pattern = sp.csr_array(rest[:, np.flatnonzero(~is_chosen)] + links @ links.T)
    return flops + pattern.shape[0] ** 3 / 3


def gram_solver(A: sp.csr_array, may_factor: bool = True) -> Solver:
    """Return a function that solves A Aᵀ y = r.

    Columns in a single row add only to the diagonal D. The shared columns S would fill A Aᵀ, so
    the sparse quasi-definite matrix [[I, Sᵀ], [S, −D]] is factored in its place.
    """
    is_shared = np.bincount(A.indices, minlength=A.shape[1]) > 1
    diagonal = A.power(2) @ (~is_shared).astype(float)
    if not is_shared.any():
        inverse = np.divide(1.0, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)
        return lambda r: inverse * r
    if not may_factor:
        return _by_conjugate_gradients(A)

    import qdldl

    S = A[:, np.flatnonzero(is_shared)]
    corner = sp.diags_array(-np.maximum(diagonal, REGULARISATION))
    system = sp.block_array([[sp.eye_array(S.shape[1]), S.T], [S, corner]], format="csc")
    factor, padding = qdldl.Solver(sp.csc_matrix(system)), np.zeros(S.shape[1])

    def solve(r: Floats) -> Floats:
        return -factor.solve(np.concatenate([padding, r]))[len(padding) :]

    def solve_and_refine(r: Floats) -> Floats:
        y = solve(r)
        return y + solve(r - A @ (A.T @ y))

    return solve if diagonal.min() >= REGULARISATION else solve_and_refine


def _by_conjugate_gradients(A: sp.csr_array) -> Solver:
    """Each solve starts from the last, as the right side changes little between iterations."""
    rows, transposed = A.shape[0], A.T.tocsr()
    gram = LinearOperator(
        (rows, rows), lambda y: A @ (transposed @ y) + REGULARISATION * y, dtype=float
    )
    latest = np.zeros(rows)

    def solve(r: Floats) -> Floats:
        latest[:] = cg(gram, r, latest, rtol=GRADIENT_TOLERANCE, maxiter=GRADIENT_STEPS)[0]
        return latest.copy()

    return solve
