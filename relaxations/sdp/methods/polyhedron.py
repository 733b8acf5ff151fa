"""Projection onto a program's rows and the bounds of its block entries."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.methods.scaling import Scaled
from relaxations.sdp.program.program import Program
from relaxations.support.arrays import Bools, Floats, distinct

REGULARISATION = 1e-9
"""Keeps the factorisation defined when rows are dependent; a refinement step undoes it."""


def entangled_entries(program: Program) -> Bools:
    """Return the entries that are both in an equation and under an inequality.

    With such an entry, the projection would be a quadratic program. So `BoundsAsRows` first moves
    its inequality onto a copy.
    """
    in_row = np.zeros(len(program.c), dtype=bool)
    in_row[program.A.indices] = True
    return in_row & program.bounded_entries & ~program.fixed


class Projection(Protocol):
    def project(self, w: Floats) -> Floats:
        """Project w in place, and return the multipliers of the rows."""


class Polyhedron:
    """The set {x : A x = b, block entries within their bounds}, with no entangled entry.

    For ϑ the projection zeroes the edges and shifts the diagonal; for ϑ′ it clips at 0 too.
    """

    def __init__(self, scaled: Scaled) -> None:
        program = scaled.program
        self._lower, self._upper = scaled.lower.copy(), scaled.upper.copy()
        loose = np.flatnonzero(~program.fixed[: program.scalars])
        self._lower[loose], self._upper[loose] = -np.inf, np.inf
        used = distinct(scaled.A.indices)
        fixed, self._moving = used[program.fixed[used]], used[~program.fixed[used]]
        self._A = scaled.A[:, self._moving]
        self._A_transposed = self._A.T.tocsr()
        self._b = scaled.b - scaled.A[:, fixed] @ scaled.lower[fixed] if len(fixed) else scaled.b
        self._solve = gram_solver(self._A)

    def project(self, w: Floats) -> Floats:
        np.maximum(w, self._lower, out=w)
        np.minimum(w, self._upper, out=w)
        multipliers = self._solve(self._A @ w[self._moving] - self._b)
        w[self._moving] -= self._A_transposed @ multipliers
        return multipliers


def gram_solver(A: sp.csr_array) -> Callable[[Floats], Floats]:
    """Return a function that solves A Aᵀ y = r.

    Columns in a single row add only to the diagonal D. The shared columns S would fill A Aᵀ, so
    the sparse quasi-definite matrix [[I, Sᵀ], [S, −D]] is factored in its place.
    """
    is_shared = np.bincount(A.indices, minlength=A.shape[1]) > 1
    diagonal = A.power(2) @ (~is_shared).astype(float)
    if not is_shared.any():
        inverse = np.divide(1.0, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)
        return lambda r: inverse * r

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
