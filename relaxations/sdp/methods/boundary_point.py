"""The boundary point method (Povh, Rendl and Wiegele; Wilson, chapters 2 and 3).

It is Douglas–Rachford splitting on one point V = X − σZ. Both X and the dual slack Z stay on
the boundary of the cone, with XZ = 0, while the linear constraints converge.

Below, Π₊ is the projection onto the cone, and Π_P that onto the polyhedron P of the linear
constraints. Y is the point in P, and G = Y − X is how far the two are apart.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.linalg import norm

from relaxations.sdp.methods.anderson import Anderson, affordable_memory
from relaxations.sdp.methods.gram import can_factor
from relaxations.sdp.methods.means import Ties
from relaxations.sdp.methods.polyhedron import Polyhedron, entangled_entries
from relaxations.sdp.methods.scaling import TINY, Scaled, Step, balancing_stretch
from relaxations.sdp.methods.spectral import Projector
from relaxations.sdp.program.program import BoundsAsRows, Iterate, Program
from relaxations.sdp.settings import Settings
from relaxations.support.arrays import Floats
from relaxations.support.budget import Budget

RELAXATION = 1.6
"""Each step is lengthened by this factor (over-relaxation). Any factor under 2 converges."""
SINGLE_PRECISION_UNTIL = 3e-6
"""The relative step below which a float32 eigendecomposition is too noisy."""
FIRST_REBALANCE, REBALANCE_GROWTH = 5, 1.3
"""The penalty σ is reviewed after so many steps, and each wait is this multiple of the last."""
TOLERATED_IMBALANCE = 1.6
"""A review changes σ only if one side lags behind the other by more than this factor."""
FIRST_STRETCH, STRETCH_GROWTH = 20, 3
"""The rows of each block are rescaled after 20, 60, 180, … steps; see `balancing_stretch`."""
MAX_INNER_ITERATIONS = 50


class BoundaryPoint:
    """The state of one solve. `steps` runs it and never ends by itself."""

    def __init__(
        self,
        program: Program,
        settings: Settings,
        start: Iterate | None = None,
        budget: Budget | None = None,
        is_start_near: bool = False,
    ) -> None:
        self._form = BoundsAsRows(program, entangled_entries(program))
        self._program, self._settings = self._form.program, settings
        self._is_accelerated = settings.variant == "accelerated"
        self._precision: type = np.float32 if self._is_accelerated else np.float64
        self._stacks, singles = self._program.grouped_blocks
        self._singles = [
            (block, at, [Projector(self._is_accelerated) for _ in block.part_orders])
            for block, at in singles.values()
        ]
        length = len(self._program.c)
        memory = affordable_memory(length) if settings.memory is None else settings.memory
        self._anderson = Anderson(length, memory if self._is_accelerated else 0)
        self._x, self._y, self._z, self._g = np.zeros((4, length))  # _z holds σZ
        self._ties = Ties(self._program)
        self._may_factor = can_factor(self._program.A[self._ties.other_rows], budget or Budget())
        self._use(Scaled(self._program))
        self._multipliers = self._polyhedron.project(self._y)
        self._sigma = settings.sigma or _ratio(self._y, self._scaled.c)
        self._v = self._y.copy() if self._is_accelerated else np.zeros(length)
        if start is not None:
            self._warm_start(self._form.forward(start))
        self._at_last_review = self._x.copy(), self._z.copy()
        self._interval = self._next_rebalance = float(FIRST_REBALANCE)
        self._next_stretch = FIRST_STRETCH if self._is_accelerated else math.inf
        if is_start_near and start is not None and self._is_accelerated and settings.sigma is None:
            self._next_stretch *= STRETCH_GROWTH  # Such a start shows the scaling without a wait.
            self._stretch()

    def steps(self) -> Iterator[Step]:
        if self._settings.variant == "inner_loop":
            return self._steps_with_inner_loop()
        return self._steps()

    def _steps(self) -> Iterator[Step]:
        for count in itertools.count(1):
            self._split()  # X = Π₊(V),  σZ = X − V
            self._project(self._x)  # Y = Π_P(X + σZ + σC)
            change = self._measure()  # G = Y − X
            yield self._report(change)
            if not self._adapt(count):
                if self._is_accelerated:
                    self._g *= RELAXATION
                self._anderson.advance(self._v, self._g, change)  # V ← V + G, extrapolated

    def _steps_with_inner_loop(self) -> Iterator[Step]:
        """Wilson's Algorithm 3: X moves only once the augmented Lagrangian is minimised to ε_k."""
        self._split()
        accuracy = math.inf
        for count in itertools.count(1):
            centre = self._x.copy()
            for _ in range(MAX_INNER_ITERATIONS):
                self._project(centre)  # solve for y
                np.subtract(self._y, self._z, out=self._v)  # V = −σW
                self._split()  # σZ = σW₊,  M = −σW₋
                infeasibility, moved = self._measure(), float(norm(self._x - centre))
                yield self._report(max(infeasibility, moved))
                accuracy = min(accuracy, max(infeasibility, moved))
                if infeasibility <= accuracy:
                    break
            self._adapt(count)

    def iterate(self) -> Iterate:
        scaled, ties = self._scaled, self._ties
        y = self._multipliers / self._sigma * scaled.row_scale[ties.other_rows]
        z = self._z / self._sigma * scaled.z_scale
        return self._form.back(Iterate(self._y * scaled.x_scale, ties.multipliers(y, z), z))

    def _split(self) -> None:
        scalars, scaled = slice(self._program.scalars), self._scaled
        if self._program.scalars:
            self._x[scalars] = self._v[scalars].clip(scaled.lower[scalars], scaled.upper[scalars])
        for stack in self._stacks:
            stack.project(self._v, out=self._x)
        for block, at, projectors in self._singles:
            parts = block.split(self._v[at].astype(self._precision, copy=False))
            self._x[at] = block.merge([p(part) for p, part in zip(projectors, parts, strict=True)])
        np.subtract(self._x, self._v, out=self._z)

    def _project(self, centre: Floats) -> None:
        np.multiply(self._scaled.c, self._sigma, out=self._y)
        self._y += centre
        self._y += self._z
        self._multipliers = self._polyhedron.project(self._y)

    def _measure(self) -> float:
        np.subtract(self._y, self._x, out=self._g)
        return math.sqrt(self._g @ self._g)

    def _report(self, change: float) -> Step:
        # G is both the distance of Y from the cone and σ times the dual's violation.
        x_size, z_size = math.sqrt(self._x @ self._x), math.sqrt(self._z @ self._z)
        size = math.hypot(x_size, z_size) + change + TINY
        if change < SINGLE_PRECISION_UNTIL * size:
            self._precision = np.float64
        primal, dual = (change / max(side, 1e-2 * size) for side in (x_size, z_size))
        return Step("bpm", primal, dual, self.iterate)

    def _adapt(self, count: int) -> bool:
        """Change σ or the scaling if that is due, and return whether this restarted the iteration.

        The changes become ever rarer, since the method converges only if they stop.
        """
        if self._settings.sigma is not None:
            return False
        if count >= self._next_stretch:
            self._next_stretch *= STRETCH_GROWTH
            self._next_rebalance = count + FIRST_REBALANCE
            return self._stretch()
        if count >= self._next_rebalance:
            self._interval *= REBALANCE_GROWTH
            self._next_rebalance = count + self._interval
            return self._rebalance()
        return False

    def _rebalance(self) -> bool:
        """Change σ if one side lags, and return whether it was changed.

        Two signs of that are averaged: the ratio of the dual to the primal residual, and the ratio
        of the distances that X and σZ have moved since the last review.
        """
        x, z = self._x, self._z
        off_polyhedron = x.copy()
        self._polyhedron.project(off_polyhedron)
        off_polyhedron -= x
        residuals = _ratio(self._g - off_polyhedron, z) / _ratio(off_polyhedron, x)
        distances = _ratio(x - self._at_last_review[0], z - self._at_last_review[1])
        imbalance = math.sqrt(residuals * distances)
        is_reset = not 1 / TOLERATED_IMBALANCE < imbalance < TOLERATED_IMBALANCE
        if is_reset:
            factor = min(max(math.sqrt(imbalance), 0.1), 10.0)
            self._sigma *= factor
            z *= factor
            self._restart()
        self._at_last_review = x.copy(), z.copy()
        return is_reset

    def _stretch(self) -> bool:
        """Change to coordinates in which one σ suits every row of a block."""
        x, z, scaled = self._x, self._z, self._scaled
        balance = _ratio(x, z)
        x *= scaled.x_scale
        z *= scaled.z_scale
        self._use(Scaled(self._program, balancing_stretch(self._program, x, z)))
        x /= self._scaled.x_scale
        z /= self._scaled.z_scale
        factor = _ratio(x, z) / balance
        self._sigma *= factor
        z *= factor
        self._at_last_review = x.copy(), z.copy()
        self._restart()
        return True

    def _restart(self) -> None:
        np.subtract(self._x, self._z, out=self._v)
        self._anderson.forget()

    def _use(self, scaled: Scaled) -> None:
        self._scaled, self._polyhedron = scaled, Polyhedron(scaled, self._ties, self._may_factor)

    def _warm_start(self, start: Iterate) -> None:
        x, _, z = self._scaled.scale(start)
        if self._settings.sigma is None and x.any() and z.any():
            self._sigma = _ratio(x, z)
        self._x[:], self._z[:] = x, self._sigma * z
        self._restart()


def _ratio(above: Floats, below: Floats) -> float:
    """Return the ratio of two norms, kept within a range that the iteration survives."""
    top, bottom = float(norm(above)), float(norm(below))
    return min(max(top / bottom, 1e-30), 1e30) if top > TINY and bottom > TINY else 1.0
