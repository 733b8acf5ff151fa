"""A primal–dual interior point method: Nesterov–Todd scaling with Mehrotra's corrector.

It needs some ten iterations whatever the degeneracy, but factors a matrix with a row for each
constraint. So it runs on the program or on its `DualSide`, and needs one of them to have few.
"""

from collections.abc import Iterator, Sequence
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
from relaxations.sdp.methods.normal_equations import NormalEquations
from relaxations.sdp.methods.parts import Parts
from relaxations.sdp.methods.scaling import Scaled, Step
from relaxations.sdp.methods.schur import Schur
from relaxations.sdp.program.dual_side import dual_side_if_smaller
from relaxations.sdp.program.program import BoundsAsRows, Iterate, Program
from relaxations.sdp.program.signed_scalars import SignedScalars
from relaxations.sdp.proof.rounding import UNIT_ROUNDOFF
from relaxations.support.arrays import Floats

MAX_ITERATIONS = 100
STALLED_AFTER = 10
"""Near the end, the method stops if so many steps have not halved its residual."""
NEARLY_SOLVED = 1e-2
"""Under this residual an iterate says something of the optimum, and not only of the start."""
DIVERGENCE_FACTOR = 1e12
"""The iterates grow by this factor only if the program has no optimum."""
SINGLE_PRECISION_UNTIL, REFINE_FROM = 1e-3, 3e-6
"""Above the first of these relative duality gaps, a large program is solved in single precision.
Below the second, each direction gets a step of iterative refinement."""
MOST_WEIGHT_OF_SCALARS = 5
"""Thousands of inequalities would pull the central path far from the optimum, and double the steps.
So the path is weighted: all scalars together count at most this many times the blocks."""
HEADROOM = 100
"""An infeasible start should be larger than the solution. A dual slack that is too large by this
factor costs two steps, and one that is too small by it costs ten."""
CENTRING_UNTIL_FEASIBLE = 0.1
"""Steps that aim straight at the optimum all stop just short of the equations, and then no iterate
proves anything. So if a side is still infeasible at this relative gap, each step aims at no less
than this share of the gap."""
CORRECTIONS = 10
"""An iterate is put on its rows in at most so many steps of conjugate gradients."""


class _Direction(NamedTuple):
    y: Floats
    z: Floats
    scaled_x: list[Floats]
    scaled_z: list[Floats]


class _Metric(NamedTuple):
    """What is kept of the latest step: its scalings, its factorisation, and its dX."""

    cones: list[Scaling]
    equations: NormalEquations
    moved: list[Floats]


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
        self._free = slice(self._signed.free)
        self._nonnegative = slice(self._signed.free, self._program.scalars)
        self._free_columns = self._A[:, self._free].tocsc()
        self._identity[self._free] = 0.0
        scalars = self._program.scalars - self._signed.free
        eigenvalues = round(float(self._identity @ self._identity)) - scalars
        self._weight = min(1.0, MOST_WEIGHT_OF_SCALARS * eigenvalues / max(scalars, 1)) or 1.0
        self._degree = max(eigenvalues + self._weight * scalars, 1)
        self._precision: type = np.float64
        self._metric: _Metric | None = None
        self._rounding_in_objective = 0.0
        self.x, self.y, self.z = self._cold_start() if start is None else self._warm_start(start)
        is_on_rows = np.allclose(self._A @ self.x, self._scaled.b, rtol=1e-9, atol=0.0)
        self._has_been_feasible = np.array([is_on_rows, False])
        """For each side, whether a full step has met its equations."""

    def steps(self) -> Iterator[Step]:
        A, b, c = self._A, self._scaled.b, self._scaled.c
        may_use_single = len(self.y) + sum(self._parts.single_orders) > 200
        before_single: Iterate | None = None
        first_size = norm(self.x) + norm(self.z)
        least, halved_at = np.inf, 0
        for count in range(MAX_ITERATIONS):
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
                    before_single = self._metric = None
                may_use_single = False
                continue
            if not norm(self.x) + norm(self.z) < DIVERGENCE_FACTOR * first_size:
                (self.x, self.y, self.z), self._metric = before, None
                return
            before_single = before if may_use_single else None
            may_use_single &= self._rounding_in_objective < float(self.x @ self.z)
            gap = self._gap()
            primal = float(norm(A @ self.x - b) / (1 + norm(b)))
            dual = float(norm(self._dual_violation()) / (1 + norm(c)))
            if self._dual_side is not None:
                primal, dual = dual, primal
            yield (step := Step("ipm", max(primal, gap), max(dual, gap), self.iterate))
            if step.residual < least / 2:
                least, halved_at = step.residual, count
            if gap < 1e-13 or (gap < REFINE_FROM and count >= halved_at + STALLED_AFTER):
                return

    def iterate(self) -> Iterate:
        unscaled = self._scaled.unscale(self._on_rows(), self.y, self.z)
        own = self._form.back(self._signed.back(unscaled))
        return own if self._dual_side is None else self._dual_side.back(own)

    def _on_rows(self) -> Floats:
        """Return x moved onto its rows, if it then stays inside the cone, and else x as it is.

        The change is W·Aᵀ(M⁻¹r)·W, which is the least in the metric of the latest step. So it is
        small wherever X is small, and the point can be proved feasible though its interior is thin.
        """
        if self._metric is None or self._precision is np.float32:
            return self.x
        (cones, equations, moved), A, b, x = self._metric, self._A, self._scaled.b, self.x
        residual, noise = b - A @ x, UNIT_ROUNDOFF * (abs(A) @ np.abs(x) + np.abs(b))
        # M is too ill-conditioned for its factor alone, which preconditions conjugate gradients.
        search, alignment = np.zeros(len(b)), np.inf
        least, best = norm(residual), (x, moved)
        for _ in range(CORRECTIONS):
            if norm(residual) <= 4 * norm(noise):
                break
            (dy, du), earlier = equations.solve(residual), alignment
            alignment = residual @ dy
            search = dy + alignment / (earlier or np.inf) * search
            change = self._scale(cones, self._A_transposed @ search)
            curvature = sum(np.vdot(part, part) for part in change)
            length = alignment / curvature if curvature > 0 else 0.0
            moved = [before + length * more for before, more in zip(moved, change, strict=True)]
            x = x + length * self._unscale(cones, change)
            residual = b - A @ x
            if len(du):
                x[self._free] -= equations.solve(residual)[1]
                residual = b - A @ x
            if norm(residual) < least:
                least, best = norm(residual), (x, moved)
        x, moved = best
        return x if x is self.x or self._extremes(cones, moved)[0] > -1 else self.x

    def _gap(self) -> float:
        objective = float(self._scaled.c @ self.x) + self._program.offset
        return float(self.x @ self.z / max(min(self._program.unit, 1.0), abs(objective)))

    def _dual_violation(self) -> Floats:
        return self._A_transposed @ self.y - self._scaled.c - self.z

    def _iterate(self) -> None:
        parts = zip(self._kinds, self._split(self.x), self._split(self.z), strict=True)
        cones: list[Scaling] = [kind(X, Z) for kind, X, Z in parts]
        self._metric = None  # Two Schur matrices at once might not fit.
        schur_matrix = partial(self._schur.matrix, cones, self._precision)
        equations = NormalEquations(schur_matrix, self._free_columns)
        violation, off_rows = self._dual_violation(), self._A @ self.x - self._scaled.b
        shift, off_free = off_rows.copy(), -violation[self._free]
        if norm(violation) > 1e-13 * norm(self.z):
            shift -= self._A @ self._unscale(cones, self._scale(cones, violation))

        def direction(H: Sequence[Floats], dy: Floats) -> _Direction:
            """Complete dy to the direction whose scaled parts have dX + dZ = H."""
            dz = self._A_transposed @ dy + violation
            dz[self._free] = 0.0
            dZ = self._scale(cones, dz)
            return _Direction(dy, dz, [h - d for h, d in zip(H, dZ, strict=True)], dZ)

        H, in_cones = [-cone.point for cone in cones], self.x.copy()
        in_cones[self._free] = 0.0
        dy, _ = equations.solve(shift - self._A @ in_cones, off_free)
        H = self._corrector(cones, direction(H, dy))
        dy, du = equations.solve(shift + self._A @ self._unscale(cones, H), off_free)
        step = direction(H, dy)
        dx = self._unscale(cones, step.scaled_x, du)
        if self._gap() < REFINE_FROM:
            # The Schur matrix is ill-conditioned by now, and errors in A x = b widen the bracket.
            fix, du = equations.solve(off_rows + self._A @ dx)
            dx -= self._unscale(cones, self._scale(cones, self._A_transposed @ fix), -du)
            step = direction(H, step.y + fix)
        self._rounding_in_objective = float(np.abs(self.y) @ np.abs(off_rows + self._A @ dx))

        least = [self._extremes(cones, side)[0] for side in (step.scaled_x, step.scaled_z)]
        caution = 0.9 + 0.09 * _step_length(min(least), 1.0)
        primal_step, dual_step = (_step_length(eigenvalue, caution) for eigenvalue in least)
        self._has_been_feasible |= np.equal([primal_step, dual_step], 1.0)
        self.x = self.x + primal_step * dx
        self.y, self.z = self.y + dual_step * step.y, self.z + dual_step * step.z
        self._metric = _Metric(cones, equations, [primal_step * dX for dX in step.scaled_x])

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
        centring = min(1.0, max(reached, 0.0) / gap) ** exponent if gap else 0.0
        if self._gap() < CENTRING_UNTIL_FEASIBLE and not all(self._has_been_feasible):
            centring = max(centring, CENTRING_UNTIL_FEASIBLE)
        target = centring * gap / self._degree
        targets = [self._weight * target] + [target] * (len(parts) - 1)
        return [cone.corrector(t, dx, dz) for t, (cone, dx, dz) in zip(targets, parts, strict=True)]

    def _cold_start(self) -> Iterate:
        """Start at multiples of the identity that are large enough for the rows and for c."""
        image, b = self._A @ self._identity, self._scaled.b
        fitted = image @ b / (image @ image) if image.any() else 0.0
        is_feasible = fitted > 0 and norm(fitted * image - b) <= 1e-9 * norm(b)
        x_level, z_level = fitted, (1 + norm(self._scaled.c)) / 2
        if not is_feasible:
            x_level = max(1.0, np.abs(b).max(initial=0))
            z_level *= HEADROOM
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
        inside[self._free] = v[self._free] = x[self._free]
        return Iterate(inside, y, (inside - v) / sigma)

    def _split(self, unit: Floats) -> list[Floats]:
        return [unit[self._nonnegative], *self._parts.split(unit, self._precision)]

    def _scale(self, cones: Sequence[Scaling], dz: Floats) -> list[Floats]:
        return [cone.scale(part) for cone, part in zip(cones, self._split(dz), strict=True)]

    def _unscale(
        self, cones: Sequence[Scaling], dX: Sequence[Floats], du: Floats | None = None
    ) -> Floats:
        """Return the change in x, given its scaled parts and the change in the free scalars."""
        scalars, *parts = (cone.unscale(part) for cone, part in zip(cones, dX, strict=True))
        du = np.zeros(self._signed.free) if du is None else du
        return self._parts.merge(np.append(du, scalars), parts)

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
