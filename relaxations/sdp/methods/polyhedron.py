"""Projection onto a program's rows and the bounds of its block entries."""

from typing import Protocol

import numpy as np

from relaxations.sdp.methods.gram import gram_solver
from relaxations.sdp.methods.scaling import Scaled
from relaxations.sdp.program.program import Program
from relaxations.support.arrays import Bools, Floats, distinct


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

    def __init__(self, scaled: Scaled, may_factor: bool) -> None:
        program = scaled.program
        self._lower, self._upper = scaled.lower.copy(), scaled.upper.copy()
        loose = np.flatnonzero(~program.fixed[: program.scalars])
        self._lower[loose], self._upper[loose] = -np.inf, np.inf
        used = distinct(scaled.A.indices)
        fixed, self._moving = used[program.fixed[used]], used[~program.fixed[used]]
        self._A = scaled.A[:, self._moving]
        self._A_transposed = self._A.T.tocsr()
        self._b = scaled.b - scaled.A[:, fixed] @ scaled.lower[fixed] if len(fixed) else scaled.b
        self._solve = gram_solver(self._A, may_factor)

    def project(self, w: Floats) -> Floats:
        np.maximum(w, self._lower, out=w)
        np.minimum(w, self._upper, out=w)
        multipliers = self._solve(self._A @ w[self._moving] - self._b)
        w[self._moving] -= self._A_transposed @ multipliers
        return multipliers
