"""The semismooth Newton–CG augmented Lagrangian method (Baniasadirad §3.2, Algorithm 2).

Each outer iteration minimises φ(y) = b·y + ‖Π(X − σ(Aᵀy − C))‖²/2σ, equation (3.5), and takes the
projection as the next X. The method is due to Zhao, Sun and Toh.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.linalg import norm
from scipy.sparse.linalg import LinearOperator, cg

from relaxations.sdp.methods.parts import Parts
from relaxations.sdp.methods.scaling import TINY, Scaled, Step, balancing_stretch
from relaxations.sdp.methods.spectral import eigenpairs, smaller_side
from relaxations.sdp.program.program import BoundsAsRows, Iterate, Program
from relaxations.sdp.program.stacks import ROOT_TWO, row_norms, row_products
from relaxations.support.arrays import Floats
from relaxations.support.budget import Budget

MAX_CG_ITERATIONS, MAX_NEWTON_STEPS = 300, 12
INNER_RESIDUAL_SHARE = 0.3
"""The inner loop ends when the primal residual is this share of the dual one."""


class _Projection:
    """Π₊ of one part, with an element of its generalised Jacobian."""

    def __init__(self, V: Floats) -> None:
        values, vectors = eigenpairs(V)
        side, self._is_positive = smaller_side(values)
        few = vectors[:, side]
        half = (few * values[side]) @ few.T
        self.value = half if self._is_positive else V - half
        # Π₊′(V)[H] = Q(Ω∘QᵀHQ)Qᵀ with Ω_ij = (λ_i⁺ − λ_j⁺)/(λ_i − λ_j); only the rows of the
        # smaller side are needed, by symmetry and as Π₊′ + Π₋′ is the identity.
        size = np.abs(values) + TINY
        omega = size[side, None] / np.add.outer(size[side], size)
        omega[:, side] = 0.5
        self._omega, self._all, self._few = (a.astype(np.float32) for a in (omega, vectors, few))

    def derivative(self, H: Floats) -> Floats:
        half = self._few @ ((self._omega * (self._few.T @ H @ self._all)) @ self._all.T)
        return half + half.T if self._is_positive else H - half - half.T


class _MatrixStackProjection:
    """The same for a stack of small matrices."""

    def __init__(self, V: Floats) -> None:
        values, self._vectors = np.linalg.eigh(V)
        self._transposes = self._vectors.swapaxes(1, 2)
        positive, size = np.maximum(values, 0.0), np.abs(values) + TINY
        self.value = (self._vectors * positive[:, None, :]) @ self._transposes
        self._omega = (positive[:, :, None] + positive[:, None]) / (
            size[:, :, None] + size[:, None]
        )

    def derivative(self, H: Floats) -> Floats:
        inner = self._omega * (self._transposes @ H @ self._vectors)
        return self._vectors @ inner @ self._transposes


class _SecondOrderProjection:
    """The same for second-order cones, each of which is a row (t, v) with t ≥ ‖v‖."""

    def __init__(self, rows: Floats) -> None:
        t, radius = rows[:, :1], row_norms(rows[:, 1:])[:, None]
        direction, ones = rows[:, 1:] / (radius + TINY), np.ones_like(t)
        self._eigenvectors = [np.hstack([ones, sign * direction]) / ROOT_TWO for sign in (1, -1)]
        self._eigenvalues = high, low = (t + radius) / ROOT_TWO, (t - radius) / ROOT_TWO
        self.value = high.clip(0) * self._eigenvectors[0] + low.clip(0) * self._eigenvectors[1]
        self._omega = (high.clip(0) + low.clip(0)) / (np.abs(high) + np.abs(low) + TINY)

    def derivative(self, H: Floats) -> Floats:
        """Along an eigenvector the slope is 0 or 1, and in every other direction it is Ω."""
        slope = self._omega * H
        for value, vector in zip(self._eigenvalues, self._eigenvectors, strict=True):
            slope += ((value > 0) - self._omega) * row_products(vector, H)[:, None] * vector
        return slope


_AnyProjection: TypeAlias = _Projection | _MatrixStackProjection | _SecondOrderProjection


class _Point(NamedTuple):
    """φ at one y, with the argument v of the projection and its result x."""

    y: Floats
    v: Floats
    x: Floats
    merit: float
    projections: list[_AnyProjection]


class SemismoothNewton:
    """The state of one solve, begun at a first-order iterate."""

    def __init__(self, program: Program, start: Iterate, budget: Budget) -> None:
        self._budget = budget
        self._form = BoundsAsRows(program, program.bounded_entries)
        self._program = self._form.program
        self._parts = Parts(self._program)
        start = self._form.forward(start)
        stretch = balancing_stretch(self._program, start.x, start.z)
        stretch[: len(self._form.copied)] = stretch[len(self._form.copied) + self._form.copied]
        self._scaled = Scaled(self._program, stretch)
        self._transposed = self._scaled.A.T.tocsr()
        self._centre, self._y, z = self._scaled.scale(start)
        self._sigma = 10 * float(norm(self._centre) / norm(z)) if z.any() else 1.0
        self.jacobian_products = 0

    def steps(self) -> Iterator[Step]:
        """Yield after every Newton step, without end."""
        while True:
            point = self._evaluate(self._y)
            for taken in range(MAX_NEWTON_STEPS + 1):
                gradient = self._scaled.b - self._scaled.A @ point.x
                primal = float(norm(gradient) / (norm(point.x) + TINY))
                dual = float(norm(point.x - self._centre) / (norm(point.x - point.v) + TINY))
                yield Step("newton", primal, dual, partial(self._iterate, point, self._sigma))
                if taken == MAX_NEWTON_STEPS or (taken and primal < INNER_RESIDUAL_SHARE * dual):
                    break
                point = self._line_search(point, gradient, self._direction(point, gradient, primal))
            self._centre, self._y = point.x, point.y
            # A larger σ speeds the outer iteration, and makes the inner one harder.
            if 2 * taken < MAX_NEWTON_STEPS:
                self._sigma *= 3
            elif primal > dual:
                self._sigma /= 2

    def _iterate(self, point: _Point, sigma: float) -> Iterate:
        return self._form.back(self._scaled.unscale(point.x, point.y, (point.x - point.v) / sigma))

    def _evaluate(self, y: Floats) -> _Point:
        scaled, scalars = self._scaled, slice(self._program.scalars)
        v = self._centre - self._sigma * (self._transposed @ y - scaled.c)
        kinds = self._parts.kinds(_MatrixStackProjection, _SecondOrderProjection, _Projection)
        projections = [kind(part) for kind, part in zip(kinds, self._parts.split(v), strict=True)]
        clipped = v[scalars].clip(scaled.lower[scalars], scaled.upper[scalars])
        x = self._parts.merge(clipped, [projection.value for projection in projections])
        # For a cone x·(2v − x) is ‖x‖²; this form also serves scalars with two bounds.
        square = x @ x + 2 * x[scalars] @ (v[scalars] - x[scalars])
        return _Point(y, v, x, scaled.b @ y + square / (2 * self._sigma), projections)

    def _direction(self, point: _Point, gradient: Floats, residual: float) -> Floats:
        """Solve σ·(A Π′ Aᵀ + ridge)·d = −∇φ roughly, by conjugate gradients."""
        is_inside = (point.x == point.v)[: self._program.scalars]
        ridge = min(1e-3, max(1e-2 * residual**0.5, 1e-6))

        def product(d: Floats) -> Floats:
            if self._budget.is_over():
                return d  # With the identity as its matrix, CG ends at once.
            self.jacobian_products += 1
            h = self._transposed @ d
            parts = zip(point.projections, self._parts.split(h, np.float32), strict=True)
            slopes = [projection.derivative(H) for projection, H in parts]
            h = self._parts.merge(h[: len(is_inside)] * is_inside, slopes)
            return self._scaled.A @ h + ridge * d

        operator = LinearOperator((len(gradient),) * 2, product, dtype=float)
        size = norm(gradient) + TINY
        return (
            cg(operator, -gradient / size, rtol=0.03, maxiter=MAX_CG_ITERATIONS)[0]
            * size
            / self._sigma
        )

    def _line_search(self, point: _Point, gradient: Floats, direction: Floats) -> _Point:
        slope, noise = gradient @ direction, 1e-14 * abs(point.merit)
        for length in 0.5 ** np.arange(8):
            if self._budget.is_over():
                break
            trial = self._evaluate(point.y + length * direction)
            if trial.merit <= point.merit + 1e-4 * length * slope + noise:
                return trial
        return point
