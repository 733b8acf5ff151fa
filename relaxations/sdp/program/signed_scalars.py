"""A program restated so that every scalar is free, or has the one bound u ≥ 0."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.program.program import Iterate, Program, selection
from relaxations.support.arrays import Bools


class SignedScalars:
    """Substitutes x = origin + T·u. This rounds, so it serves a method and not a proof.

    A scalar with a bound is measured from it. One with two bounds is measured from the lower, and a
    new row makes its distances to the two add up. The free ones come first, and one that is fixed
    or occurs nowhere is left out.
    """

    def __init__(self, original: Program) -> None:
        self.original = self.program = original
        self.free = 0
        """The number of free scalars."""
        count, width = original.scalars, len(original.c)
        lower, upper = original.lower[:count], original.upper[:count]
        if ((lower == 0) & (upper == np.inf)).all():
            return
        is_moving, is_floored, is_capped = moving_scalars(original), lower > -np.inf, upper < np.inf
        free = np.flatnonzero(is_moving & ~is_floored & ~is_capped)
        rising = np.append(free, np.flatnonzero(is_moving & is_floored))
        falling = np.flatnonzero(is_moving & ~is_floored & is_capped)
        self.free = len(free)
        self._boxed = boxed = np.flatnonzero(boxed_scalars(original))
        # The slacks of the upper bounds come after the other scalars, and are no part of x.
        moved = np.concatenate([rising, falling])
        self._slacks = len(moved) + np.arange(len(boxed))
        scalars = np.append(moved, boxed)
        places = np.concatenate([scalars, np.arange(count, width)])
        signs = np.ones(len(places))
        signs[len(rising) : len(moved)], signs[self._slacks] = -1, 0
        self._T = sp.csr_array((signs, (places, np.arange(len(places)))), (width, len(places)))
        self._origin = np.zeros(width)
        self._origin[:count] = np.select([is_floored, is_capped], [lower, upper], 0.0)
        floors = np.where(np.arange(len(scalars)) < self.free, -np.inf, 0.0)
        boxes = self._T[boxed] + selection(self._slacks, len(places))
        self.program = replace(
            original,
            c=original.c @ self._T,
            A=sp.vstack([original.A @ self._T, boxes], format="csr"),
            b=np.append(original.b - original.A @ self._origin, (upper - lower)[boxed]),
            lower=np.append(floors, original.lower[count:]),
            upper=np.append(np.full(len(scalars), np.inf), original.upper[count:]),
            scalar_sizes=original.scalar_sizes[scalars],
            offset=original.objective(self._origin),
            interior=None,
        )

    def forward(self, iterate: Iterate) -> Iterate:
        if self.program is self.original:
            return iterate
        original, boxed = self.original, self._boxed
        u, z = (iterate.x - self._origin) @ self._T, iterate.z @ self._T
        u[self._slacks], z[self._slacks] = (original.upper - iterate.x)[boxed], -iterate.z[boxed]
        scalars = slice(self.free, self.program.scalars)
        u[scalars], z[scalars] = u[scalars].clip(0), z[scalars].clip(0)
        return Iterate(u, np.append(iterate.y, z[self._slacks] * original.sizes[boxed]), z)

    def back(self, iterate: Iterate) -> Iterate:
        if self.program is self.original:
            return iterate
        z = self._T @ iterate.z
        z[self._boxed] -= iterate.z[self._slacks]
        return Iterate(self._origin + self._T @ iterate.x, iterate.y[: len(self.original.b)], z)


def boxed_scalars(program: Program) -> Bools:
    """Return the scalars that move between two bounds."""
    return np.isfinite(program.upper - program.lower)[: program.scalars] & moving_scalars(program)


def moving_scalars(program: Program) -> Bools:
    """Return the scalars that are not fixed, and occur in a row or in the objective."""
    is_used = (np.bincount(program.A.indices, minlength=len(program.c)) > 0) | (program.c != 0)
    return (is_used & ~program.fixed)[: program.scalars]
