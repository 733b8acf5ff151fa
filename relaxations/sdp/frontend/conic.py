"""From the data that CVXPY compiles to `ConicData`, and from a solution back."""

from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy import settings as keys

from relaxations.sdp.program.blocks import PackedBlock
from relaxations.sdp.program.standard_form import ConicData, StandardForm
from relaxations.sdp.solution import Solution
from relaxations.sdp.status import NO_OPTIMUM, Status
from relaxations.support.errors import SolverError

OFFSET = "relaxations_offset"
NEARLY_SOLVED = 1e-4
"""The residual up to which a stalled solve is `optimal_inaccurate`, and not `user_limit`."""


def conic_data(data: dict[str, Any]) -> ConicData:
    """Wrap what CVXPY compiled for `BPM`."""
    A, b, dims = sp.csr_array(data[keys.A]), data[keys.B], data[keys.DIMS]
    if dims.soc:
        arrows = _as_arrows(dims, len(b))
        A, b = arrows @ A, arrows @ b
    A.sum_duplicates()
    A.eliminate_zeros()
    if np.isposinf(b[dims.zero : dims.zero + dims.nonneg]).any():  # x ≤ ∞ says nothing
        is_void = np.isposinf(b) & (np.arange(len(b)) >= dims.zero)
        A, b = sp.csr_array(sp.diags_array(1.0 - is_void) @ A), np.where(is_void, 1.0, b)
        A.eliminate_zeros()
    if not all(np.isfinite(values).all() for values in (A.data, b, data[keys.C])):
        raise SolverError("the problem's data are not finite")
    blocks = tuple(map(PackedBlock, [*dims.soc, *dims.psd]))
    return ConicData(data[keys.C], A, b, data[OFFSET], dims.zero, dims.nonneg, blocks)


def raw_solution(data: dict[str, Any], form: StandardForm, outcome: Solution) -> dict[str, Any]:
    """Return a solution in the form that `ConicSolver.invert` takes."""
    dims, residuals = data[keys.DIMS], outcome.residuals
    x, y = form.recover(outcome.point, is_ray=outcome.status in NO_OPTIMUM)
    if dims.soc:
        sizes = np.ones(len(y))
        in_arrows = np.concatenate([PackedBlock(order).sizes for order in dims.soc])
        sizes[dims.zero + dims.nonneg :][: len(in_arrows)] = in_arrows
        y = _as_arrows(dims, len(data[keys.B])).T @ (sizes * y)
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


def _as_arrows(dims: Any, rows: int) -> sp.csr_array:
    """Return the map of the rows that takes each ‖x‖ ≤ t to [t xᵀ; x tI] ⪰ 0.

    CVXPY does this itself, but not for the cones that come from the modulus of a complex number.
    """
    arrows = []
    for order in dims.soc:
        block = PackedBlock(order)
        used = np.flatnonzero((block.rows == 0) | (block.rows == block.columns))
        places = used, block.columns[used] - block.rows[used]
        arrows.append(sp.csr_array((np.ones(len(used)), places), (len(block.sizes), order)))
    linear = dims.zero + dims.nonneg
    rest = sp.eye_array(rows - linear - sum(dims.soc))
    return sp.csr_array(sp.block_diag([sp.eye_array(linear), *arrows, rest]))
