"""From the data that CVXPY compiles to `ConicData`, and from a solution back."""

from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy import settings as keys

from relaxations.sdp.frontend.second_order import cones_as_blocks
from relaxations.sdp.frontend.typed_data import pieces_that_may_round, typed_data
from relaxations.sdp.program.blocks import Block, packed_blocks
from relaxations.sdp.program.standard_form import ConicData, StandardForm
from relaxations.sdp.reductions.faces.face import Face
from relaxations.sdp.solution import Solution
from relaxations.support.errors import SolverError
from relaxations.support.status import NO_OPTIMUM, Status

OFFSET, CONES, FACTORS = "relaxations_offset", "relaxations_cones", "relaxations_factors"
NEARLY_SOLVED = 1e-4
"""The residual up to which a stalled solve is `optimal_inaccurate`, and not `user_limit`."""


def conic_data(data: dict[str, Any], objective: cp.Expression | None) -> ConicData:
    """Wrap what CVXPY compiled for `BPM`. Given its affine objective, bound the rounding too."""
    A, b, c, dims = sp.csr_array(data[keys.A]), data[keys.B], data[keys.C], data[keys.DIMS]
    offset, radius, linear = data[OFFSET], None, dims.zero + dims.nonneg
    is_void = np.isposinf(b)  # x ≤ ∞ says nothing.
    is_void[: dims.zero] = is_void[linear:] = False
    if not all(np.isfinite(values).all() for values in (A.data, b[~is_void], c, offset)):
        raise SolverError("the problem's data are not finite")
    lowered = data[keys.PARAM_PROB]
    if objective is not None and (pieces := pieces_that_may_round(lowered.constraints, objective)):
        gains = sp.csr_array(np.append(c, offset)[None])
        compiled = sp.vstack([sp.hstack([-A, sp.csr_array(b[:, None])]), gains], format="csr")
        with np.errstate(all="ignore"):
            rows, radius, data[FACTORS] = typed_data(compiled, pieces, lowered)
        if radius is not None and not np.isfinite(radius.data).all():
            raise SolverError("the problem's data overflow while they are compiled")
        A, b = sp.csr_array(-rows[:-1, :-1]), rows[:-1, [-1]].toarray().ravel()
        c, offset = rows[[-1], :-1].toarray().ravel(), float(rows[-1, -1])
    if is_void.any():
        A, b = sp.csr_array(sp.diags_array(1.0 - is_void) @ A), np.where(is_void, 1.0, b)
    cones: list[Block] = []
    if dims.soc:
        data[CONES], cones = cones_as_blocks(A, b, linear, dims.soc)
        A, b = data[CONES] @ A, data[CONES] @ b
        if radius is not None:
            radius = sp.vstack([abs(data[CONES]) @ radius[:-1], radius[[-1]]], format="csr")
    A.sum_duplicates()
    A.eliminate_zeros()
    blocks = (*cones, *packed_blocks(dims.psd))
    return ConicData(c, A, b, offset, dims.zero, dims.nonneg, blocks, radius)


def raw_solution(
    data: dict[str, Any], face: Face, form: StandardForm, outcome: Solution
) -> dict[str, Any]:
    """Return a solution in the form that `ConicSolver.invert` takes."""
    dims, residuals = data[keys.DIMS], outcome.residuals
    is_ray = outcome.status in NO_OPTIMUM
    x, y = face.expand(*form.recover(outcome.point, is_ray), is_ray)
    if dims.soc:
        sizes = face.original.sizes
        # CVXPY takes the multipliers of its own matrices entry by entry, without their sizes.
        sizes[len(sizes) - sum(order * (order + 1) // 2 for order in dims.psd) :] = 1.0
        y = data[CONES].T @ (sizes * y)
    y = y * data.get(FACTORS, 1.0)
    is_close = residuals is not None and max(residuals.primal, residuals.dual) < NEARLY_SOLVED
    status = {
        Status.OPTIMAL: cp.OPTIMAL,
        Status.INACCURATE: cp.OPTIMAL_INACCURATE if is_close else cp.USER_LIMIT,
        Status.INFEASIBLE: cp.INFEASIBLE,
        Status.UNBOUNDED: cp.UNBOUNDED,
    }.get(form.status(outcome.status, outcome.point), cp.USER_LIMIT)
    return {
        "status": status,
        "value": float(data[keys.C] @ x),
        "primal": x,
        "eq_dual": y[: dims.zero],
        "ineq_dual": y[dims.zero :],
    }
