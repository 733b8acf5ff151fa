"""A primal–dual interior point method: Nesterov–Todd scaling with Mehrotra's corrector.

It needs some ten iterations whatever the degeneracy, but factors a matrix with a row for each
constraint. So it runs on the program or on its `DualSide`, and needs one of them to have few.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.linalg as la
from numpy.linalg import norm

from relaxations.sdp.methods.cone_scalings import (
    MatrixScaling,
    OrthantScaling,
    Scaling,
    SecondOrderScaling,
)
from relaxations.sdp.methods.parts import Parts
from relaxations.sdp.methods.scaling import Scaled, Step
from relaxations.sdp.methods.schur import Schur
from relaxations.sdp.program.dual_side import dual_side_if_smaller
from relaxations.sdp.program.program import BoundsAsRows, Iterate, Program
from relaxations.sdp.program.signed_scalars import SignedScalars, moving_scalars
from relaxations.support.arrays import Floats

MAX_ITERATIONS = 60
DIVERGENCE_FACTOR = 1e12
"""The iterates grow by this factor only if the program has no optimum."""
SINGLE_PRECISION_UNTIL, REFINE_FROM = 1e-3, 3e-6
"""Above the first of these relative duality gaps, a large program is solved in single precision.
Below the second, each direction gets a step of iterative refinement."""
MOST_WEIGHT_OF_SCALARS = 5
"""Thousands of inequalities would pull the central path far from the optimum, and double the steps.
So the path is weighted: all scalars together count at most this many times the blocks."""


def can_take(program: Program) -> bool:
    """Whether no scalar lies between two bounds, and an entry's only inequality is x ≥ 0."""
    signed = (program.lower == 0) & (program.upper == np.inf)
    plain = signed | program.fixed | ~program.bounded_entries
    is_boxed = np.isfinite(program.upper - program.lower)[: program.scalars]
    return bool(program.blocks and plain.all() and not (is_boxed & moving_scalars(program)).any())


class _Direction(NamedTuple):
    y: Floats
    z: Floats
    scaled_x: list[Floats]
    scaled_z: list[Floats]


class InteriorPoint:
    """The state of one solve. `steps` ends when rounding leaves no further progress."""

    def __init__(self, program: Program, start: Step | None = None) -> None:
        self._dual_side = dual_side_if_smaller(program)
        program = program if self._dual_side is None else self._dual_side.program
        self._form = BoundsAsRows(program, program.bounded_entries)
        self._signed = SignedScalars(self._form.program)
        self._program = self._signed.program
        self._scaled, self._parts = Scaled(self._program), Parts(self._program)
        self._A, self._A_transposed = self._scaled.A, self._scaled.A.T.tocsr()
        self._schur = Schur(self._program, self._A)
        self._kinds = [
            OrthantScaling,
            *self._parts.kinds(MatrixScaling, SecondOrderScaling, MatrixScaling),
        ]
        self._identity = self._parts.identity()
        scalars = self._program.scalars
        eigenvalues = round(float(self._identity @ self._identity)) - scalars
        self._weight = min(1.0, MOST_WEIGHT_OF_SCALARS * eigenvalues / max(scalars, 1))
        self._degree = eigenvalues + self._weight * scalars
        self._precision: type = np.float64
        self.x, self.y, self.z = self._cold_start() if start is None else self._warm_start(start)

    def steps(self) -> Iterator[Step]:
        A, b, c = self._A, self._scaled.b, self._scaled.c
        may_use_single = len(self.y) + self._degree > 200
        before_single: Iterate | None = None
        first_size = norm(self.x) + norm(self.z)
        for _ in range(MAX_ITERATIONS):
            may_use_single &= self._gap() > SINGLE_PRECISION_UNTIL
            self._precision = np.float32 if may_use_single else np.float64
            before = Iterate(self.x, self.y, self.z)
            try:
                self._iterate()
            except la.LinAlgError:
                if not may_use_single and before_single is None:
                    return
                if not may_use_single and before_single is not None:
                    self.x, self.y, self.z = before_single  # that step left the cone
                    before_single = None
                may_use_single = False
                continue
            if not norm(self.x) + norm(self.z) < DIVERGENCE_FACTOR * first_size:
                self.x, self.y, self.z = before
                return
            before_single = before if may_use_single else None
            gap = self._gap()
            primal = float(norm(A @ self.x - b) / (1 + norm(b)))
            dual = float(norm(self._dual_violation()) / (1 + norm(c)))
            if self._dual_side is not None:
                primal, dual = dual, primal
            yield Step("ipm", max(primal, gap), max(dual, gap), self.iterate)
            if gap < 1e-13:
                return

    def iterate(self) -> Iterate:
        own = self._form.back(self._signed.back(self._scaled.unscale(self.x, self.y, self.z)))
        return own if self._dual_side is None else self._dual_side.back(own)

    def _gap(self) -> float:
        objective = float(self._scaled.c @ self.x) + self._program.offset
        return float(self.x @ self.z / max(1.0, abs(objective)))

    def _dual_violation(self) -> Floats:
        return self._A_transposed @ self.y - self._scaled.c - self.z

    def _iterate(self) -> None:
        parts = zip(self._kinds, self._split(self.x), self._split(self.z), strict=True)
        cones: list[Scaling] = [kind(X, Z) for kind, X, Z in parts]
        solve, violation = self._factor(cones), self._dual_violation()
        shift = self._A @ self.x - self._scaled.b
        if norm(violation) > 1e-13 * norm(self.z):
            shift -= self._A @ self._unscale(cones, self._scale(cones, violation))

        def direction(H: Sequence[Floats], dy: Floats) -> _Direction:
            """Complete dy to the direction whose scaled parts have dX + dZ = H."""
            dz = self._A_transposed @ dy + violation
            dZ = self._scale(cones, dz)
            return _Direction(dy, dz, [h - d for h, d in zip(H, dZ, strict=True)], dZ)

        H = [-cone.point for cone in cones]
        H = self._corrector(cones, direction(H, solve(shift - self._A @ self.x)))
        step = direction(H, solve(shift + self._A @ self._unscale(cones, H)))
        dx = self._unscale(cones, step.scaled_x)
        if self._gap() < REFINE_FROM:
            # The Schur matrix is ill-conditioned by now, and errors in A x = b widen the bracket.
            fix = solve(self._A @ (self.x + dx) - self._scaled.b)
            dx -= self._unscale(cones, self._scale(cones, self._A_transposed @ fix))
            step = direction(H, step.y + fix)

        least = [self._extremes(cones, side)[0] for side in (step.scaled_x, step.scaled_z)]
        caution = 0.9 + 0.09 * _step_length(min(least), 1.0)
        primal_step, dual_step = (_step_length(eigenvalue, caution) for eigenvalue in least)
        self.x = self.x + primal_step * dx
        self.y, self.z = self.y + dual_step * step.y, self.z + dual_step * step.z

    def _corrector(self, cones: Sequence[Scaling], predictor: _Direction) -> list[Floats]:
        """Aim at a point of the central path. The better the predictor, the smaller its gap."""
        # The predictor has dX = −Λ − dZ, so one spectrum gives both step lengths.
        least, greatest = self._extremes(cones, predictor.scaled_z)
        primal_step, dual_step = _step_length(-1 - greatest, 1.0), _step_length(least, 1.0)
        parts = list(zip(cones, predictor.scaled_x, predictor.scaled_z, strict=True))
        gap = float(self.x @ self.z)
        reached = sum(
            float(np.vdot(cone.point + primal_step * dx, cone.point + dual_step * dz))
            for cone, dx, dz in parts
        )
        exponent = max(1.0, 3 * min(primal_step, dual_step) ** 2)
        target = gap / self._degree * min(1.0, max(reached, 0.0) / gap) ** exponent
        targets = [self._weight * target] + [target] * (len(parts) - 1)
        return [cone.corrector(t, dx, dz) for t, (cone, dx, dz) in zip(targets, parts, strict=True)]

    def _factor(self, cones: Sequence[Scaling]) -> Callable[[Floats], Floats]:
        if len(self.y) == 0:
            return lambda right_side: right_side
        potrf = la.get_lapack_funcs("potrf", dtype=self._precision)
        # Dependent rows, or the last iterations, can leave M singular to working precision.
        # In single precision such a ridge would be lost in the rounding.
        for ridge in (0.0, 1e-13, 1e-10) if self._precision is np.float64 else (0.0,):
            M = self._schur.matrix(cones, self._precision)
            M.flat[:: len(M) + 1] *= 1 + ridge
            factor, info = potrf(M.T, lower=False, overwrite_a=True, clean=False)
            if info == 0:
                return partial(_cholesky_solve, factor)
        raise la.LinAlgError("the Schur matrix is singular")

    def _cold_start(self) -> Iterate:
        """Start at multiples of the identity that are large enough for the rows and for c."""
        image, b = self._A @ self._identity, self._scaled.b
        fitted = image @ b / (image @ image) if image.any() else 0.0
        is_feasible = fitted > 0 and norm(fitted * image - b) <= 1e-9 * norm(b)
        x_level = fitted if is_feasible else max(1.0, np.abs(b).max(initial=0))
        z_level = (1 + norm(self._scaled.c)) / 2
        x = x_level * self._identity
        x[: self._program.scalars] *= self._weight
        return Iterate(x, np.zeros(len(b)), z_level * self._identity)

    def _warm_start(self, start: Step) -> Iterate:
        """Push a first-order iterate into the cone, the further the less accurate it is."""
        given = start.iterate()
        given = given if self._dual_side is None else self._dual_side.forward(given)
        x, y, z = self._scaled.scale(self._signed.forward(self._form.forward(given)))
        if not (x.any() and z.any()):
            return self._cold_start()
        sigma = norm(x) / norm(z)
        # X − σZ keeps its eigenvectors, and each eigenvalue splits into a pair with product μ.
        mu = (np.clip(10 * start.residual, 1e-3, 1.0) * norm(x)) ** 2 / self._degree
        v, scalars = x - sigma * z, slice(self._program.scalars)
        inside = self._parts.with_eigenvalues_mapped(partial(_larger_of_pair, mu), v)
        inside[scalars] = _larger_of_pair(self._weight * mu, v[scalars])
        return Iterate(inside, y, (inside - v) / sigma)

    def _split(self, unit: Floats) -> list[Floats]:
        return [unit[: self._program.scalars], *self._parts.split(unit, self._precision)]

    def _scale(self, cones: Sequence[Scaling], dz: Floats) -> list[Floats]:
        return [cone.scale(part) for cone, part in zip(cones, self._split(dz), strict=True)]

    def _unscale(self, cones: Sequence[Scaling], dX: Sequence[Floats]) -> Floats:
        scalars, *parts = (cone.unscale(part) for cone, part in zip(cones, dX, strict=True))
        return self._parts.merge(scalars, parts)

    @staticmethod
    def _extremes(cones: Sequence[Scaling], direction: Sequence[Floats]) -> tuple[float, float]:
        least, greatest = zip(
            *(c.extremes(d) for c, d in zip(cones, direction, strict=True)), strict=True
        )
        return min(least), max(greatest)


def _larger_of_pair(product: float, difference: Floats) -> Floats:
    return (difference + np.sqrt(difference**2 + 4 * product)) / 2


def _step_length(least_eigenvalue: float, caution: float) -> float:
    return 1.0 if least_eigenvalue >= -caution else -caution / least_eigenvalue


def _cholesky_solve(factor: Floats, right_side: Floats) -> Floats:
    # Two triangular solves: potrs takes a slower path for a single right-hand side.
    trsv = la.get_blas_funcs("trsv", (factor,))
    return trsv(factor, trsv(factor, right_side, trans=1)).astype(float)
