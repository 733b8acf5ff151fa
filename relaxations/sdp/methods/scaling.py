"""The coordinates that the iterative methods work in."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.monitor import Observation
from relaxations.sdp.program.program import Iterate, Program
from relaxations.support.arrays import Floats

TINY = 1e-150
FLOOR = 0.003
"""Diagonal entries below this share of their mean all count as equally small."""


class Step(NamedTuple):
    """What a method reports after each iteration. The iterate is built only if it is asked for."""

    method: str
    primal_residual: float
    dual_residual: float
    iterate: Callable[[], Iterate]

    @property
    def residual(self) -> float:
        return max(self.primal_residual, self.dual_residual)

    def observation(self) -> Observation:
        """Return what the monitor sees of it. Its residual predicts whether examining would pay."""
        return Observation(self.method, self.primal_residual, self.dual_residual, self.residual)


class Scaled:
    """A program in unit coordinates, with rows of norm 1.

    `stretch` applies the congruence X = D X̃ D, which keeps the cone: x = stretch ∘ x̃.
    """

    def __init__(self, program: Program, stretch: Floats | float = 1.0) -> None:
        self.program = program
        self.x_scale = stretch / np.sqrt(program.sizes)
        self.z_scale = 1 / (self.x_scale * program.sizes)
        A = program.A
        data = A.data * self.x_scale[A.indices]
        row_of = np.repeat(np.arange(len(program.b)), np.diff(A.indptr))
        norms = np.sqrt(np.bincount(row_of, data**2, minlength=len(program.b)))
        self.row_scale = 1 / np.where(norms > 0, norms, 1.0)
        self.A = sp.csr_array((data * self.row_scale[row_of], A.indices, A.indptr), shape=A.shape)
        self.b = program.b * self.row_scale
        self.c = program.c * self.x_scale
        self.lower, self.upper = program.lower / self.x_scale, program.upper / self.x_scale

    def scale(self, iterate: Iterate) -> Iterate:
        x, y, z = iterate
        return Iterate(x / self.x_scale, y / self.row_scale, z / self.z_scale)

    def unscale(self, x: Floats, y: Floats, z: Floats) -> Iterate:
        return Iterate(x * self.x_scale, y * self.row_scale, z * self.z_scale)


def balancing_stretch(program: Program, x: Floats, z: Floats) -> Floats:
    """Return the congruence that evens out the ratios X_ii / Z_ii.

    One penalty σ serves a whole block, and it suits row i when σ ≈ X_ii / Z_ii.
    """
    stretch = np.ones(len(program.c))
    for block, places in program.blocks_by_rows():
        diagonals = places[:, block.diagonal]
        is_usable = x[diagonals].any(axis=1) & z[diagonals].any(axis=1)
        places, diagonals = places[is_usable], diagonals[is_usable]
        ratio = _floored(np.abs(x[diagonals])) / _floored(np.abs(z[diagonals]))
        d = (ratio / np.exp(np.log(ratio).mean(axis=1, keepdims=True))) ** 0.25
        # A lift's corner sets the scale of all the rest, but its multiplier starts near 0.
        # Stretching it then would weaken the equation X_nn = 1, and the iterates would diverge.
        is_fixed = program.fixed[diagonals]
        is_corner = is_fixed & ~is_fixed.all(axis=1, keepdims=True)
        d[is_corner] = np.minimum(d[is_corner], 1.0)
        stretch[places] = d[:, block.rows] * d[:, block.columns]
    return stretch


def _floored(diagonals: Floats) -> Floats:
    return diagonals + FLOOR * diagonals.mean(axis=1, keepdims=True)
