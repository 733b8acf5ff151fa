"""The inner loop of the low-rank method: conjugate gradients on the augmented Lagrangian

    L(R) = ‖R − a e₀ᵀ‖² + Σ (ŷ_ij² − y_ij²)/2σ_ij,   ŷ_ij = y_ij + σ_ij·R_i·R_j,

summed over the pairs, with ŷ capped at 0 on those that are inequalities.
"""

import numpy as np

from relaxations.sdp.methods.low_rank.lagrangian import Lagrangian
from relaxations.support.arrays import Floats
from relaxations.support.compiling import kernel


@kernel
def minimise(
    R: Floats, L: Lagrangian, scales: Floats, products: Floats, steps: int, enough: float
) -> tuple[int, float]:
    """Improve R in place, and leave each R_i·R_j in `products`. Return the steps, and ‖∇L‖.

    `scales` is the preconditioner: one factor for a row's first entry, and one for the rest.
    """
    gradient, previous, direction = np.zeros(R.shape), np.zeros(R.shape), np.zeros(R.shape)
    linear, quadratic = np.empty(len(products)), np.empty(len(products))
    for pair in range(len(products)):
        products[pair] = _dot(R[L.i[pair]], R[L.j[pair]])
    square = previous_square = 1.0
    for step in range(steps):
        gradient, previous = previous, gradient
        _gradient(R, L, products, gradient)
        square = _scaled_dot(gradient, gradient, scales)
        if square == 0 or (step > 2 and square < enough**2):
            return step, np.sqrt(square)
        # Polak and Ribière's rule, which restarts by itself when progress stops
        beta = max(0.0, (square - _scaled_dot(gradient, previous, scales)) / previous_square)
        previous_square = square
        _next_direction(direction, beta, gradient, scales)
        _products_along(R, direction, L, linear, quadratic)
        length = _line_minimum(direction, gradient, L, products, linear, quadratic)
        for row in range(len(R)):
            _add_multiple(R[row], length, direction[row])
        for pair in range(len(products)):
            products[pair] += length * (linear[pair] + length * quadratic[pair])
    return steps, np.sqrt(square)


@kernel
def _gradient(R: Floats, L: Lagrangian, products: Floats, gradient: Floats) -> None:
    """∇_i = 2(R_i − a_i e₀) + Σ ŷ_ij R_j"""
    for row in range(len(R)):
        own = gradient[row]
        for column in range(len(own)):
            own[column] = 2 * R[row, column]
        own[0] -= 2 * L.target[row]
        for at in range(L.starts[row], L.starts[row + 1]):
            pair = L.pair_of[at]
            multiplier = L.y[pair] + L.sigma[pair] * products[pair]
            if pair < L.equations or multiplier < 0:
                _add_multiple(own, multiplier, R[L.partners[at]])


@kernel
def _next_direction(direction: Floats, beta: float, gradient: Floats, scales: Floats) -> None:
    for row in range(len(direction)):
        own, steepest, scale = direction[row], gradient[row], scales[row, 1]
        for column in range(len(own)):
            own[column] = beta * own[column] - scale * steepest[column]
        own[0] -= (scales[row, 0] - scale) * steepest[0]


@kernel
def _products_along(R: Floats, D: Floats, L: Lagrangian, linear: Floats, quadratic: Floats) -> None:
    """(R_i + tD_i)·(R_j + tD_j) = R_i·R_j + t·linear + t²·quadratic"""
    for pair in range(len(linear)):
        r_i, r_j, d_i, d_j = R[L.i[pair]], R[L.j[pair]], D[L.i[pair]], D[L.j[pair]]
        first = second = 0.0
        for column in range(len(r_i)):
            first += r_i[column] * d_j[column] + r_j[column] * d_i[column]
            second += d_i[column] * d_j[column]
        linear[pair], quadratic[pair] = first, second


@kernel
def _line_minimum(
    D: Floats, gradient: Floats, L: Lagrangian, products: Floats, linear: Floats, quadratic: Floats
) -> float:
    """Along a line L is a quartic, in pieces for the inequalities. Newton finds its minimum."""
    a1 = a2 = a3 = a4 = 0.0
    for row in range(len(D)):
        a1 += _dot(gradient[row], D[row])
        a2 += _dot(D[row], D[row])
    for pair in range(L.equations):
        sigma, p, q = L.sigma[pair], linear[pair], quadratic[pair]
        a2 += (L.y[pair] + sigma * products[pair]) * q + sigma * p * p / 2
        a3 += sigma * p * q
        a4 += sigma * q * q / 2
    t, short, long = 0.0, 0.0, np.inf
    for _ in range(30):
        slope = a1 + t * (2 * a2 + t * (3 * a3 + t * 4 * a4))
        curvature = 2 * a2 + t * (6 * a3 + t * 12 * a4)
        for pair in range(L.equations, len(products)):
            sigma, p, q = L.sigma[pair], linear[pair], quadratic[pair]
            before = L.y[pair] + sigma * products[pair]
            after = before + sigma * t * (p + t * q)
            slope -= min(before, 0.0) * p
            if after < 0:
                slope += after * (p + 2 * t * q)
                curvature += sigma * (p + 2 * t * q) ** 2 + 2 * after * q
        if abs(slope) <= 1e-3 * abs(a1):
            break
        short, long = (t, long) if slope < 0 else (short, t)
        t = t - slope / curvature if curvature > 0 else np.inf
        if not short < t < long:
            t = min((short + long) / 2, 2 * short + 1)
    return t


@kernel
def _scaled_dot(A: Floats, B: Floats, scales: Floats) -> float:
    total = 0.0
    for row in range(len(A)):
        total += scales[row, 1] * _dot(A[row], B[row])
        total += (scales[row, 0] - scales[row, 1]) * A[row, 0] * B[row, 0]
    return total


@kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@kernel
def _add_multiple(a: Floats, factor: float, b: Floats) -> None:
    for k in range(len(a)):
        a[k] += factor * b[k]
