"""The Nesterov–Todd scaling of each kind of cone, for the interior point method.

A scaling takes both the primal point X and the dual slack Z to one `point` Λ. Directions are then
compared with Λ, and ∘ is the cone's symmetrised product.
"""

from abc import ABC, abstractmethod

import numpy as np
import scipy.linalg as la

from relaxations.sdp.methods.spectral import eigenpairs, extreme_eigenvalues
from relaxations.sdp.program.stacks import (
    lorentz_norms,
    relative_eigenvalues,
    row_norms,
    row_products,
)
from relaxations.support.arrays import Floats


class Scaling(ABC):
    point: Floats

    @abstractmethod
    def scale(self, dZ: Floats) -> Floats:
        """Take a dual direction to the scaled space."""

    @abstractmethod
    def unscale(self, dX: Floats) -> Floats:
        """Take a primal direction back from there."""

    @abstractmethod
    def extremes(self, direction: Floats) -> tuple[float, float]:
        """Return the least and greatest eigenvalues of a scaled direction relative to Λ."""

    @abstractmethod
    def corrector(self, target: float, dX: Floats, dZ: Floats) -> Floats:
        """Solve Λ∘H = target·I − Λ² − dX∘dZ for H."""


class OrthantScaling(Scaling):
    """For the scalars."""

    def __init__(self, x: Floats, z: Floats) -> None:
        self.w = np.sqrt(x / z)
        self.point = np.sqrt(x * z)

    def scale(self, dZ: Floats) -> Floats:
        return self.w * dZ

    def unscale(self, dX: Floats) -> Floats:
        return self.w * dX

    def extremes(self, direction: Floats) -> tuple[float, float]:
        ratios = direction / self.point
        return float(ratios.min(initial=np.inf)), float(ratios.max(initial=-np.inf))

    def corrector(self, target: float, dX: Floats, dZ: Floats) -> Floats:
        return (target - dX * dZ) / self.point - self.point


class MatrixScaling(Scaling):
    """The congruence R with R⁻¹XR⁻ᵀ = RᵀZR = Λ diagonal, for a matrix or for a stack of them."""

    def __init__(self, X: Floats, Z: Floats) -> None:
        if X.ndim == 2:
            L = la.cholesky(X, lower=True, check_finite=False)
            squares, U = eigenpairs(L.T @ Z @ L)
        else:
            L = np.linalg.cholesky(X)
            squares, U = np.linalg.eigh(L.swapaxes(1, 2) @ Z @ L)
        if not squares.min() > 0:
            raise la.LinAlgError("the dual slack has reached the boundary")
        self._values, self._each = np.sqrt(squares), np.arange(X.shape[-1])
        self.R = L @ U / np.sqrt(self._values)[..., None, :]
        self._transposed = self.R.swapaxes(-1, -2)
        self.point = np.zeros_like(X)
        self.point[..., self._each, self._each] = self._values

    def scale(self, dZ: Floats) -> Floats:
        return self._transposed @ dZ @ self.R

    def unscale(self, dX: Floats) -> Floats:
        return self.R @ dX @ self._transposed

    def extremes(self, direction: Floats) -> tuple[float, float]:
        root = self._values**-0.5
        relative = direction * root[..., None, :] * root[..., None]
        if relative.ndim == 2:
            return extreme_eigenvalues(relative)
        values = np.linalg.eigvalsh(relative)
        return float(values.min()), float(values.max())

    def corrector(self, target: float, dX: Floats, dZ: Floats) -> Floats:
        product, values = dX @ dZ, self._values
        H = -(product + product.swapaxes(-1, -2)) / (values[..., None] + values[..., None, :])
        H[..., self._each, self._each] += target / values - values
        return H


class SecondOrderScaling(Scaling):
    """For rows (t, v) with t ≥ ‖v‖: η times the hyperbolic rotation that takes (1, 0) to w.

    Its square is η²(2wwᵀ − J), with J = diag(1, −1, …, −1). The formulas are those of Vandenberghe,
    The CVXOPT linear and quadratic cone program solvers, §4.2.
    """

    def __init__(self, x: Floats, z: Floats) -> None:
        if not all((side[:, 0] > row_norms(side[:, 1:])).all() for side in (x, z)):
            raise la.LinAlgError("a second-order cone has reached its boundary")
        x_size, z_size = lorentz_norms(x)[:, None], lorentz_norms(z)[:, None]
        unit_x, unit_z = x / x_size, z / z_size
        self.w = unit_x - unit_z
        self.w[:, 0] = unit_x[:, 0] + unit_z[:, 0]
        self.w /= np.sqrt(2 + 2 * row_products(unit_x, unit_z))[:, None]
        self.eta = np.sqrt(x_size / z_size)
        self.point = self.scale(z)

    def scale(self, dZ: Floats) -> Floats:
        t = row_products(self.w, dZ)
        rotated = dZ + ((t + dZ[:, 0]) / (1 + self.w[:, 0]))[:, None] * self.w
        rotated[:, 0] = t
        return self.eta * rotated

    def unscale(self, dX: Floats) -> Floats:
        return self.scale(dX)

    def extremes(self, direction: Floats) -> tuple[float, float]:
        least, greatest = relative_eigenvalues(direction, self.point)
        return float(least.min()), float(greatest.max())

    def corrector(self, target: float, dX: Floats, dZ: Floats) -> Floats:
        """Here (s, u)∘(t, v) = (st + u·v, sv + tu)/√2, and the identity is (√2, 0)."""
        t, v = self.point[:, 0], self.point[:, 1:]
        first = 2 * target - row_products(dX, dZ)
        rest = -dX[:, :1] * dZ[:, 1:] - dZ[:, :1] * dX[:, 1:]
        H = np.empty_like(dX)
        H[:, 0] = (t * first - row_products(v, rest)) / lorentz_norms(self.point) ** 2
        H[:, 1:] = (rest - H[:, :1] * v) / t[:, None]
        return H - self.point
