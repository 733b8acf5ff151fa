"""Moves a factor R onto its rows, so that the proof needs next to none of the interior point.

RRᵀ is semidefinite whatever R is. So a correction of R costs the lower bound only its own change
of the objective, where one of X must be paid for again with a share of the interior point.
"""

import numpy as np

from relaxations.sdp.methods.factor.rows import Pattern
from relaxations.support.arrays import Floats

GRADIENT_STEPS, ACCURACY = 30, 1e-3
"""Each linear system gets so many steps of conjugate gradients, to reach this relative residual."""


def restored(rows: Pattern, R: Floats) -> Floats:
    """Take steps of Gauss and Newton for as long as each halves the violation.

    They converge quadratically if the rows' gradients are independent, and may fail if not.
    """
    misses = rows.misses(R)
    while misses.any():
        moved = R + _least_change(rows, R, misses)
        left = rows.misses(moved)
        if not np.linalg.norm(left) < np.linalg.norm(misses) / 2:
            break
        R, misses = moved, left
    return R


def _least_change(rows: Pattern, R: Floats, misses: Floats) -> Floats:
    """Return D = Jᵀλ with JD ≈ `misses`, for the Jacobian J of the equations and violated rows."""
    squares = np.einsum("ij,ij->i", R, R)
    lengths = rows.G.power(2) @ (squares[rows.i] + squares[rows.j])
    is_active = ((rows.lower == rows.upper) | (misses != 0)) & (lengths > 0)
    scales = is_active / np.where(is_active, lengths, 1.0)
    change, search = np.zeros_like(R), scales * misses
    first = alignment = misses @ search
    for _ in range(GRADIENT_STEPS):
        if not alignment > ACCURACY**2 * first:
            break
        direction = rows.matrix(rows.G_T @ search) @ R
        length = alignment / np.vdot(direction, direction)
        change += length * direction
        misses = misses - length * rows.along(R, direction)[0]
        earlier, alignment = alignment, misses @ (scales * misses)
        search = scales * misses + alignment / earlier * search
    return change
