"""Lower bounds on a program from any primal point, however inaccurate.

Clip the point to its bounds, solve the rows for their pivots, and mix in just enough of an
interior point to make the blocks semidefinite. The proof then bounds the correction that would
make the rows hold exactly, and shows that the point has room for it.
"""

import math
from functools import cached_property

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from relaxations.arrays import Floats
from relaxations.certify.elimination import owned_rows, triangular_order
from relaxations.certify.rounding import cholesky_floor, gamma, sum_down
from relaxations.models.blocks import smallest_eigenvalue
from relaxations.models.program import Program

LONG_ROW = 32


class PrimalRepair:
    """Turns a solver's point into a feasible point of one program, where that is possible."""

    def __init__(self, program: Program) -> None:
        self.program = program
        stages = triangular_order(program)
        self._stages = [(pivots, program.A[pivots.rows]) for pivots in stages or []]
        self._pivots = np.concatenate([[], *(p.variables for p in stages or [])]).astype(np.intp)
        self.interior = self._interior_point()
        self._has_pivots = stages is not None

    def repair(self, x: Floats) -> Floats | None:
        """Return a nearby point that is feasible but for rounding, or None."""
        if not self._has_pivots or self._whiteners is None:
            return None
        x = self._on_rows(x)
        # x + excess·interior is inside the cone and the bounds, scaled by 1 + excess.
        excess = 0.0
        for part, whitener in zip(self._parts(x), self._whiteners, strict=True):
            whitened = part * whitener**2 if whitener.ndim == 0 else whitener @ part @ whitener.T
            excess = max(excess, -smallest_eigenvalue(whitened))
        violated, room = -self._room(x), self._room(self.interior)
        if (room[violated > 0] <= 0).any():
            return None
        excess = max(excess, (violated[violated > 0] / room[violated > 0]).max(initial=0.0))
        return x + excess / (1 + excess) * (self.interior - x)

    def prove(self, x: Floats) -> float:
        """Return a bound that holds in exact arithmetic, from a repaired point."""
        if not self._has_pivots or not np.isfinite(x).all():
            return -math.inf
        order = max((block.order for block in self.program.blocks), default=1)
        share = 4 * order * gamma(order)
        while share < 1:
            bound = self._bound_if_feasible(self._on_rows(x + share * (self.interior - x)))
            if bound is not None:
                return bound
            share *= 4
        return -math.inf

    def _bound_if_feasible(self, x: Floats) -> float | None:
        program = self.program
        correction = np.zeros(len(x))
        for (rows, variables, coefficients), A in self._stages:
            residual = _residual_bound(A, x, program.b[rows]) + abs(A) @ correction
            growth = 1 + gamma(np.diff(A.indptr).astype(float))
            correction[variables] = growth * residual / np.abs(coefficients)
        if (self._room(x) < 2 * correction[self._pivots]).any():
            return None
        for block, at in program.placed_blocks():
            matrix = block.matrix(x[at])
            needed = 2 * math.sqrt(block.sizes @ correction[at] ** 2)
            floor = cholesky_floor(matrix, needed + 1.5 * gamma(block.order) * np.trace(matrix))
            if floor is None or floor < needed:
                return None
        # Summing in short runs keeps the error bound at O(√length) roundings.
        terms = program.c * x
        run = math.isqrt(len(terms)) + 1
        sums = np.add.reduceat(terms, np.arange(0, len(terms), run))
        error = gamma(run) * (np.abs(terms).sum() + 2 * abs(program.offset))
        error += gamma(program.scalars) * abs(program.offset) + 2 * np.abs(program.c) @ correction
        return sum_down([*sums.tolist(), program.offset, -float(error)])

    def _on_rows(self, x: Floats) -> Floats:
        x = np.clip(x, self.program.lower, self.program.upper)
        for (rows, variables, coefficients), A in self._stages:
            x[variables] += (self.program.b[rows] - A @ x) / coefficients
        return x

    def _room(self, x: Floats) -> Floats:
        """Return each pivot's distance to its nearer bound, negative if it is outside."""
        at = self._pivots
        return np.minimum(x[at] - self.program.lower[at], self.program.upper[at] - x[at])

    def _parts(self, x: Floats) -> list[Floats]:
        return [
            part
            for block, at in self.program.placed_blocks()
            for part in block.split(x[at] * block.root_sizes)
        ]

    def _interior_point(self) -> Floats:
        """Complete the program's interior point, or else try a multiple of the identity."""
        program = self.program
        rows, scalars, coefficients = owned_rows(program)
        if program.interior is None:
            x = program.identity()
            image = program.A @ x
            image[rows] = 0.0
            x *= image @ program.b / (image @ image) if image.any() else 1.0
        else:
            x = program.interior.copy()
        x[: program.scalars] = 0.0
        x = np.clip(x, program.lower, program.upper)
        x[scalars] += (program.b - program.A @ x)[rows] / coefficients
        return self._on_rows(x)

    @cached_property
    def _whiteners(self) -> list[Floats] | None:
        """Return L⁻¹ for each part LLᵀ of the interior point: a scalar for a multiple of I."""
        factors = []
        for part in self._parts(self.interior):
            level, identity = part[0, 0], np.eye(len(part))
            if level > 0 and np.abs(part - level * identity).max() <= 1e-10 * level:
                factors.append(np.array(level**-0.5))
                continue
            try:
                factor = la.cholesky(part, lower=True)
            except la.LinAlgError:
                return None
            factors.append(la.solve_triangular(factor, identity, lower=True))
        return factors


def _residual_bound(A: sp.csr_array, x: Floats, b: Floats) -> Floats:
    """Bound |b − A x|. Long rows are summed exactly, so that only their products round."""
    residual, roundings = b - A @ x, np.diff(A.indptr).astype(float)
    for row in np.flatnonzero(roundings > LONG_ROW):
        at = slice(A.indptr[row], A.indptr[row + 1])
        residual[row], roundings[row] = math.fsum([b[row], *(-A.data[at] * x[A.indices[at]])]), 2
    return np.abs(residual) + gamma(roundings) * (abs(A) @ np.abs(x) + np.abs(b))
