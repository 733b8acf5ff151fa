"""A program restated so that every scalar has the one bound u ≥ 0."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.program.program import Iterate, Program
from relaxations.support.arrays import Bools


class SignedScalars:
    """Substitutes x = origin + T·u. This rounds, so it serves a method and not a proof.

    A scalar with one bound is measured from it. A free one is the difference of two, and one that
    is fixed or occurs nowhere is left out. No scalar may have two different finite bounds.
    """

    def __init__(self, original: Program) -> None:
        self.original = self.program = original
        count, width = original.scalars, len(original.c)
        lower, upper = original.lower[:count], original.upper[:count]
        if ((lower == 0) & (upper == np.inf)).all():
            return
        is_moving = moving_scalars(original)
        rising = np.flatnonzero(is_moving & (upper == np.inf))
        falling = np.flatnonzero(is_moving & (lower == -np.inf))
        scalars = np.concatenate([rising, falling])
        places = np.concatenate([scalars, np.arange(count, width)])
        signs = np.ones(len(places))
        signs[len(rising) : len(scalars)] = -1
        self._T = sp.csr_array((signs, (places, np.arange(len(places)))), (width, len(places)))
        self._origin = np.zeros(width)
        self._origin[:count] = np.select([lower > -np.inf, upper < np.inf], [lower, upper], 0.0)
        self.program = replace(
            original,
            c=original.c @ self._T,
            A=sp.csr_array(original.A @ self._T),
            b=original.b - original.A @ self._origin,
            lower=np.append(np.zeros(len(scalars)), original.lower[count:]),
            upper=np.append(np.full(len(scalars), np.inf), original.upper[count:]),
            scalar_sizes=original.scalar_sizes[scalars],
            offset=original.objective(self._origin),
            interior=None,
        )

    def forward(self, iterate: Iterate) -> Iterate:
        if self.program is self.original:
            return iterate
        u, z = (iterate.x - self._origin) @ self._T, iterate.z @ self._T
        scalars = slice(self.program.scalars)
        u[scalars], z[scalars] = u[scalars].clip(0), z[scalars].clip(0)
        return Iterate(u, iterate.y, z)

    def back(self, iterate: Iterate) -> Iterate:
        if self.program is self.original:
            return iterate
        return Iterate(self._origin + self._T @ iterate.x, iterate.y, self._T @ iterate.z)


def moving_scalars(program: Program) -> Bools:
    """Return the scalars that are not fixed, and occur in a row or in the objective."""
    is_used = (np.bincount(program.A.indices, minlength=len(program.c)) > 0) | (program.c != 0)
    return (is_used & ~program.fixed)[: program.scalars]
