"""Projection onto a program's rows and the bounds of its block entries."""

import numpy as np

from relaxations.sdp.methods.gram import gram_solver
from relaxations.sdp.methods.means import Ties
from relaxations.sdp.methods.scaling import Scaled
from relaxations.sdp.program.program import Program
from relaxations.support.arrays import Bools, Floats, distinct


def entangled_entries(program: Program) -> Bools:
    """Return the entries that are both in an equation and under an inequality.

    With such an entry, the projection would be a quadratic program. So `BoundsAsRows` first moves
    its inequality onto a copy.
    """
    return Ties(program).is_in_another_row() & program.bounded_entries & ~program.fixed


class Polyhedron:
    """The set {x : A x = b, block entries within their bounds}, with no entangled entry.

    For ϑ the projection zeroes the edges and shifts the diagonal; for ϑ′ it clips at 0 too. Each
    class of tied entries is first collapsed to one coordinate, which takes its leader's place.
    """

    def __init__(self, scaled: Scaled, ties: Ties, may_factor: bool) -> None:
        program, self._ties = scaled.program, ties
        self._lower, self._upper = scaled.lower.copy(), scaled.upper.copy()
        loose = np.flatnonzero(~program.fixed[: program.scalars])
        self._lower[loose], self._upper[loose] = -np.inf, np.inf
        A, b, is_fixed = scaled.A, scaled.b, program.fixed
        if len(leaders := ties.leaders):
            # A class with the value t is the point t·length·direction, for a unit direction.
            scales = 1 / scaled.x_scale[ties.members]
            lengths = np.sqrt(ties.total(scales**2))
            self._directions = scales / lengths[ties.classes]
            self._lower[leaders], self._upper[leaders] = lengths * ties.lower, lengths * ties.upper
            is_fixed, factors = is_fixed.copy(), np.ones(len(program.c))
            is_fixed[leaders] = ties.lower == ties.upper
            factors[leaders] = self._directions[: len(leaders)]
            A, b = A[ties.other_rows], b[ties.other_rows]
            A.data *= factors[A.indices]
        used = distinct(A.indices)
        fixed, self._moving = used[is_fixed[used]], used[~is_fixed[used]]
        self._A = A[:, self._moving]
        self._A_transposed = self._A.T.tocsr()
        self._b = b - A[:, fixed] @ self._lower[fixed] if len(fixed) else b
        self._solve = gram_solver(self._A, may_factor)

    def project(self, w: Floats) -> Floats:
        """Project w in place, and return the multipliers of the rows that are no ties."""
        ties = self._ties
        if len(ties.leaders):
            w[ties.leaders] = ties.total(self._directions * w.take(ties.members))
        np.maximum(w, self._lower, out=w)
        np.minimum(w, self._upper, out=w)
        multipliers = self._solve(self._A @ w[self._moving] - self._b)
        w[self._moving] -= self._A_transposed @ multipliers
        if len(ties.leaders):
            w[ties.members] = self._directions * w[ties.leaders].take(ties.classes)
        return multipliers
