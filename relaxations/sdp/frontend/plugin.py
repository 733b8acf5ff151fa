"""The boundary point method as a CVXPY solver."""

from contextlib import closing
from dataclasses import replace
from typing import Any, Unpack

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy import settings as keys
from cvxpy.constraints import SvecPSD
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.utilities.psd_utils import TriangleKind

from relaxations.sdp.clock import Clock
from relaxations.sdp.engine import solve
from relaxations.sdp.methods.routes import ROUTES
from relaxations.sdp.program.blocks import PackedBlock
from relaxations.sdp.program.standard_form import ConicData, StandardForm
from relaxations.sdp.reduction import Job
from relaxations.sdp.settings import SettingKeywords, Settings
from relaxations.sdp.solution import Solution
from relaxations.sdp.status import Status
from relaxations.support.errors import SolverError, unknown

OFFSET = "relaxations_offset"
NEARLY_SOLVED = 1e-4
"""The residual up to which a stalled solve is `optimal_inaccurate`, and not `user_limit`."""


class BPM(ConicSolver):
    """Solves programs with equalities, inequalities and semidefinite blocks.

    The keywords are those of `Settings`, and may also be given to `problem.solve`. With
    `method="auto"` a second-order method may finish. `optimal` means that the residuals and the
    objective's estimated error, all recomputed from the solution, are under `tol`.

    >>> X = cp.Variable((2, 2), symmetric=True)
    >>> problem = cp.Problem(cp.Minimize(cp.trace(X)), [X >> 0, X[0, 1] == 3])
    >>> round(float(problem.solve(solver=BPM())), 4), problem.status
    (6.0, 'optimal')
    """

    SUPPORTED_CONSTRAINTS = [*ConicSolver.SUPPORTED_CONSTRAINTS, SvecPSD]  # noqa: RUF012
    REQUIRES_CONSTR = True
    PSD_TRIANGLE_KIND = TriangleKind.LOWER
    PSD_SQRT2_SCALING = False  # √2 would round the data, and the proofs need it exact

    def __init__(self, method: str = "bpm", **settings: Unpack[SettingKeywords]) -> None:
        super().__init__()
        if method not in ROUTES:
            raise unknown("method", method, ROUTES)
        self.method, self.settings = method, Settings.from_keywords(**settings)

    # CVXPY keeps a compiled problem, and so the warm start, only for an equal solver.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, BPM) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(self.method)

    def name(self) -> str:
        return "BPM"

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def cite(self, data: dict[str, Any]) -> str:
        return (
            "@mastersthesis{wilson2009, author = {A. T. Wilson}, school = {New Mexico Tech},\n"
            "  title = {Applying the boundary point method to an SDP relaxation of the maximum\n"
            "  independent set problem for a branch and bound algorithm}, year = {2009}}"
        )

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse_data = super().apply(problem)
        data[OFFSET] = float(inverse_data[keys.OFFSET])
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> dict[str, Any]:
        options = {key: value for key, value in solver_opts.items() if key != "use_quad_obj"}
        settings = Settings.from_keywords(**vars(self.settings) | options)
        clock = Clock(replace(settings, progress=settings.progress or verbose))
        conic = conic_data(data)
        form = StandardForm(conic, conic.is_matrix_inequality())
        setup_seconds, cache = clock.seconds, {} if solver_cache is None else solver_cache
        shape = (form.is_dualised, form.program.A.shape)
        cached_shape, start = cache.get(self.name(), (None, None))
        start = start if warm_start and cached_shape == shape else None
        with closing(clock):
            outcome = solve(Job(form.program, start), clock, ROUTES[self.method])
        assert outcome.residuals is not None
        cache[self.name()] = (shape, outcome.point) if np.isfinite(outcome.value) else (None, None)
        statistics = {
            keys.SETUP_TIME: setup_seconds,
            keys.SOLVE_TIME: clock.seconds - setup_seconds,
            keys.NUM_ITERS: clock.iterations,
            keys.EXTRA_STATS: {
                "status": outcome.status,
                "primal_residual": outcome.residuals.primal,
                "dual_residual": outcome.residuals.dual,
                "history": clock.history,
            },
        }
        return raw_solution(conic, form, outcome) | {"statistics": statistics}

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Any:
        inverted = super().invert(solution, inverse_data)
        inverted.attr = solution.get("statistics", {})
        return inverted


def conic_data(data: dict[str, Any]) -> ConicData:
    """Wrap what CVXPY compiled for `BPM`."""
    A, dims = sp.csr_array(data[keys.A]), data[ConicSolver.DIMS]
    A.sum_duplicates()
    A.eliminate_zeros()
    b = data[keys.B]
    if np.isposinf(b[dims.zero : dims.zero + dims.nonneg]).any():  # x ≤ ∞ says nothing
        is_void = np.isposinf(b) & (np.arange(len(b)) >= dims.zero)
        A, b = sp.csr_array(sp.diags_array(1.0 - is_void) @ A), np.where(is_void, 1.0, b)
        A.eliminate_zeros()
    if not all(np.isfinite(values).all() for values in (A.data, b, data[keys.C])):
        raise SolverError("the problem's data are not finite")
    blocks = tuple(map(PackedBlock, dims.psd))
    return ConicData(data[keys.C], A, b, data[OFFSET], dims.zero, dims.nonneg, blocks)


def raw_solution(conic: ConicData, form: StandardForm, outcome: Solution) -> dict[str, Any]:
    """Return a solution in the form that `ConicSolver.invert` takes."""
    x, y = form.recover(outcome.point)
    residuals = outcome.residuals
    is_close = residuals is not None and max(residuals.primal, residuals.dual) < NEARLY_SOLVED
    status = {
        Status.OPTIMAL: cp.OPTIMAL,
        Status.INACCURATE: cp.OPTIMAL_INACCURATE if is_close else cp.USER_LIMIT,
        Status.INFEASIBLE: cp.UNBOUNDED if form.is_dualised else cp.INFEASIBLE,
        Status.UNBOUNDED: cp.INFEASIBLE if form.is_dualised else cp.UNBOUNDED,
    }.get(outcome.status, cp.USER_LIMIT)
    return {
        "status": status,
        "value": float(conic.c @ x),
        "primal": x,
        "eq_dual": y[: conic.zero],
        "ineq_dual": y[conic.zero :],
    }
