"""How far an iterate is from optimal, recomputed outside the solver."""

import math

import numpy as np
from numpy.linalg import norm

from relaxations.sdp.program.program import Iterate, Program
from relaxations.sdp.proof.dual import DualPoint
from relaxations.sdp.solution import Residuals
from relaxations.support.arrays import Floats


def residuals(program: Program, x: Floats, dual: DualPoint) -> Residuals:
    """Measure a primal point and a repaired dual point.

    The objective's error is the duality gap plus each violation times the size of the other
    side, so that a small residual beside a huge solution is not mistaken for accuracy.
    """
    y, z, scalars = dual.y, dual.z, slice(program.scalars)
    off_rows, off_bounds = program.A @ x - program.b, x - x.clip(program.lower, program.upper)
    v = program.bound_multipliers(y, z * program.bounded_entries)
    off_signs = (program.c - program.A.T @ y - v)[scalars]
    error = abs(program.b @ y + program.bound_terms(v).sum() - program.c @ x)
    error += abs(y @ off_rows) + abs(v @ off_bounds) + np.abs(off_signs) @ np.abs(x[scalars])
    primal, dual_violation = float(max(norm(off_rows), norm(off_bounds))), float(norm(off_signs))
    off_x = np.maximum(np.negative(program.smallest_eigenvalues(x)), 0.0)
    off_z = np.maximum(np.negative(dual.eigenvalues), 0.0)
    primal, dual_violation = off_x.max(initial=primal), off_z.max(initial=dual_violation)
    error += off_x @ np.abs(program.traces(z)) + off_z @ np.abs(program.traces(x))
    return Residuals(
        float(primal / (1 + max(float(norm(program.b)), _largest_bound(program)))),
        float(dual_violation / (1 + norm(program.c / np.sqrt(program.sizes)))),
        float(error),
    )


def doubly_nonnegative_residual(program: Program, iterate: Iterate) -> float:
    """Return the residual of Baniasadirad §4.5, or NaN unless the block has X ≥ 0.

    The copies X_n and S_n of that formulation are the clipped X and the multipliers of X ≥ 0.
    """
    is_signed = program.bounded_entries & (program.lower == 0) & ~program.fixed
    if not program.has_one_matrix or program.scalars or not is_signed.any():
        return math.nan
    block, (x, y, z), root = program.the_matrix, iterate, np.sqrt(program.sizes)
    v = program.bound_multipliers(y, z)
    X, S, S_n = x * root, z * root, -v * is_signed / root
    X_n = x.clip(program.lower, program.upper) * root
    parts = list(zip(block.split(X), block.split(S), block.part_scales, strict=True))

    def squared(values: Floats) -> float:
        return float(np.vdot(values, values))

    def negative_part(side: int) -> float:
        return sum(squared(np.linalg.eigvalsh(part[side]).clip(max=0)) for part in parts)

    return math.sqrt(
        squared((program.A.T @ y + v - program.c) / root - S) / (1 + squared(program.c / root))
        + negative_part(1) / (1 + squared(S))
        + sum(squared(a @ b / scale) for a, b, scale in parts) / (1 + squared(X) * squared(S))
        + squared(X_n * S_n / root) / (1 + squared(X_n) * squared(S_n))
        + negative_part(0) / (1 + squared(X))
        + squared(program.A @ x - program.b) / (1 + squared(program.b))
        + squared(X - X_n) / (1 + squared(X) + squared(X_n))
    )


def _largest_bound(program: Program) -> float:
    return float(np.abs(program.lower[program.fixed]).max(initial=0.0))
