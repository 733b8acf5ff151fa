"""Checks of a solution on the problem as it was typed, after every reduction has been undone."""

import math

import cvxpy as cp
import numpy as np
from numpy.linalg import norm

from relaxations.sdp.program.standard_form import ConicData
from relaxations.sdp.proof.rounding import UNIT_ROUNDOFF, is_factorisable
from relaxations.support.arrays import Floats

LEAST_ALLOWANCE, ROUNDING = 1e-6, 1e-13
LARGEST_VIOLATION = 1e-4
"""A point or a multiplier that misses its constraints by more is no solution at any tolerance."""


def contradiction(
    problem: cp.Problem, conic: ConicData, x: Floats, violation: float, least: float
) -> str | None:
    """Say where the typed problem disagrees with its cones, at the values that its variables have.

    Those values are x, which misses the cones' constraints by the relative `violation`. `least` is
    a lower bound on the minimum of the conic data, if x is proved to be feasible.
    """
    if not violation <= LARGEST_VIOLATION:
        return None
    scale = max(1 + norm(conic.b), (abs(conic.A) @ np.abs(x)).max(initial=0.0), norm(x, np.inf))
    # An eigenvalue cannot show a violation under the last bit of the largest variable.
    unseen = UNIT_ROUNDOFF * float(norm(x, np.inf) / (1 + norm(conic.b)))
    # A root, as in sqrt(x) ≥ t, magnifies a small violation of its cone.
    allowance = scale * (LEAST_ALLOWANCE + max(violation + unseen - ROUNDING, 0.0) ** 0.25)
    # CVXPY moves a variable back within its own bounds, and a large coefficient magnifies that.
    allowance += violation * (1 + norm(conic.b)) * abs(conic.A).sum(axis=1).max(initial=0.0)
    for number, constraint in enumerate(problem.constraints):
        domains = (each for side in constraint.args for each in _domain(side))
        doubtful = [] if _is_nearly_semidefinite(constraint, allowance) else [constraint]
        if (miss := max(map(_miss, [*doubtful, *domains]), default=0.0)) > allowance:
            return f"the solution misses constraint {number} as it was typed, by {miss:.3g}"
    if max(map(_miss, _domain(problem.objective.expr)), default=0.0) > allowance:
        return "the solution is outside the domain that CVXPY gives the objective"

    sign = -1 if isinstance(problem.objective, cp.Maximize) else 1
    typed, compiled = sign * float(problem.objective.value), float(conic.c @ x) + conic.offset
    allowance = allowance * norm(conic.c, 1) + LEAST_ALLOWANCE * abs(conic.offset)
    if math.isfinite(typed) and not least - allowance <= typed <= compiled + allowance:
        return (
            f"the typed objective is {sign * typed:.9g} at the solution, not {sign * compiled:.9g}"
        )
    return None


def _domain(expression: cp.Expression) -> list[cp.Constraint]:
    return [] if expression.is_affine() else expression.domain


def _is_nearly_semidefinite(constraint: cp.Constraint, allowance: float) -> bool:
    """A Cholesky factorisation shows this in a fraction of the time that an eigenvalue takes."""
    if not isinstance(constraint, cp.PSD) or constraint.expr.ndim != 2:
        return False
    matrix = constraint.expr.value
    if not isinstance(matrix, np.ndarray) or np.iscomplexobj(matrix):
        return False
    return is_factorisable((matrix + matrix.T) / 2 + allowance * np.eye(len(matrix)))


def _miss(constraint: cp.Constraint) -> float:
    """Just outside an atom's domain its value is infinite or NaN, which the domain accounts for."""
    try:
        misses = np.abs(constraint.violation())
    except (ValueError, np.linalg.LinAlgError):
        return 0.0
    return float(np.max(misses, where=np.isfinite(misses), initial=0.0))


def has_run_off(conic: ConicData, y: Floats, tol: float) -> bool:
    """Whether multipliers are so large that they seem to be on their way to infinity.

    If the dual optimum is not attained, then those that come within `tol` are about 1/tol in size.
    """
    terms = (abs(conic.A).T @ np.abs(y)).max(initial=0.0)
    return bool(terms > (norm(conic.c, 1) or 1.0) / tol ** (2 / 3))


def multiplier_error(conic: ConicData, x: Floats, y: Floats) -> float:
    """Return the relative error of y in stationarity, in its signs and in the duality gap.

    Whether the multipliers of the blocks are semidefinite is left to the caller.
    """
    sizes = conic.sizes
    y, gains = sizes * y, norm(conic.c, np.inf) or 1.0
    stationarity = norm(conic.A.T @ y + conic.c, np.inf) / gains
    wrong_sign = -y[conic.zero : conic.linear].min(initial=0.0) / gains
    gap = abs(conic.c @ x + conic.b @ y) / max(abs(conic.c @ x), gains)
    return float(np.max([stationarity, wrong_sign, gap]))
