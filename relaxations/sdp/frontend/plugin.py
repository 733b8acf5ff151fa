"""The boundary point method as a CVXPY solver."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import cvxpy as cp
import numpy as np
from cvxpy import settings as keys
from cvxpy.constraints import SvecPSD
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.utilities.psd_utils import TriangleKind

from relaxations.sdp.context import Context
from relaxations.sdp.engine import solve
from relaxations.sdp.frontend.conic import OFFSET, conic_data, raw_solution
from relaxations.sdp.methods.predictions import shortest_solve
from relaxations.sdp.methods.routes import ROUTES
from relaxations.sdp.program.standard_form import ConicData, StandardForm
from relaxations.sdp.reduction import Job, solve_through
from relaxations.sdp.reductions.cutting import Cutting
from relaxations.sdp.reductions.faces.face import Face, find_face
from relaxations.sdp.reductions.working_set import WorkingSet
from relaxations.sdp.settings import SettingKeywords, Settings
from relaxations.support.errors import (
    OptionError,
    RelaxationsError,
    SolverError,
    TooLargeError,
    unknown,
)
from relaxations.support.process_state import with_numpy_defaults

SYNONYMS = {
    "tol": ("eps", "eps_abs", "eps_rel"),
    "max_iterations": ("max_iters", "max_iter"),
    "time_limit": ("time_limit_secs",),
}
"""What other solvers call these settings."""


class BPMSolverError(SolverError, cp.SolverError):
    pass


class BPMTooLargeError(TooLargeError, cp.SolverError):
    pass


class BPMOptionError(OptionError, cp.SolverError):
    pass


@contextmanager
def _raising_cvxpys_errors_too() -> Iterator[None]:
    """Code that tries one solver after another catches CVXPY's `SolverError`."""
    try:
        yield
    except OptionError as error:
        raise BPMOptionError(*error.args) from None
    except TooLargeError as error:
        raise BPMTooLargeError(*error.args) from None
    except RelaxationsError as error:
        raise BPMSolverError(*error.args) from None


class BPM(ConicSolver):
    """The boundary point method, as a solver for any CVXPY problem.

    It takes linear, second-order and semidefinite cones, real or complex. `optimal` means that the
    residuals and the objective's estimated error, all recomputed from the solution, are under
    `tol`.

    Parameters
    ----------
    method : str, default "bpm"
        The method. With `auto`, a second-order method may finish the solve. It is `bpm`, `auto`,
        `ipm` or `newton`.
    **settings
        The fields of `Settings`, or their usual names such as `eps` and `max_iters`. They may also
        be given to `problem.solve`.

    Raises
    ------
    OptionError
        If the method or a setting is unknown, or out of range.

    Examples
    --------
    >>> import cvxpy as cp
    >>> X = cp.Variable((2, 2), symmetric=True)
    >>> problem = cp.Problem(cp.Minimize(cp.trace(X)), [X >> 0, X[0, 1] == 3])
    >>> round(float(problem.solve(solver=rx.BPM())), 4), problem.status
    (6.0, 'optimal')
    """

    SUPPORTED_CONSTRAINTS = [*ConicSolver.SUPPORTED_CONSTRAINTS, cp.SOC, SvecPSD]  # noqa: RUF012
    REQUIRES_CONSTR = False
    PSD_TRIANGLE_KIND = TriangleKind.LOWER
    PSD_SQRT2_SCALING = False  # √2 would round the data, and the proofs need it exact

    def __init__(self, method: str = "bpm", **settings: Unpack[SettingKeywords]) -> None:
        super().__init__()
        if method not in ROUTES:
            raise unknown("method", method, ROUTES)
        self.method, self.settings = method, Settings.from_keywords(**_in_our_words(settings))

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

    @with_numpy_defaults
    @_raising_cvxpys_errors_too()
    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> dict[str, Any]:
        options = {key: value for key, value in solver_opts.items() if key != "use_quad_obj"}
        settings = Settings.from_keywords(**vars(self.settings) | _in_our_words(options))
        context = Context(replace(settings, progress=settings.progress or verbose), self.method)
        order = max(data[keys.DIMS].psd, default=0)
        context.budget.require_time(shortest_solve(order), f"a matrix of order {order:,}")
        # Nothing is proved here, so rounding matters only to the constraints' faces. A sweep over
        # parameters is spared the analysis.
        objective = None if data[keys.PARAM_PROB].parameters else cp.Constant(0.0)
        face = _face_with_duals(conic_data(data, objective), context)
        form = StandardForm(face.data, face.data.is_matrix_inequality())
        setup_seconds, cache = context.budget.seconds, {} if solver_cache is None else solver_cache
        shape = (form.is_dualised, form.program.A.shape)
        cached_shape, start = cache.get(self.name(), (None, None))
        start = start if warm_start and cached_shape == shape else None
        job = Job(form.program, start, needs_proof=False)
        with closing(context):
            by_method = partial(solve, context=context, route=ROUTES[self.method])
            outcome = solve_through([WorkingSet, Cutting], job, context, by_method)
        if context.budget.saw_ctrl_c:  # CVXPY, or a loop around it, would take this for an answer.
            raise KeyboardInterrupt
        assert outcome.residuals is not None
        cache[self.name()] = (shape, outcome.point) if np.isfinite(outcome.value) else (None, None)
        statistics = {
            keys.SETUP_TIME: setup_seconds,
            keys.SOLVE_TIME: context.budget.seconds - setup_seconds,
            keys.NUM_ITERS: context.budget.iterations,
            keys.EXTRA_STATS: {
                "status": outcome.status,
                "primal_residual": outcome.residuals.primal,
                "dual_residual": outcome.residuals.dual,
                "history": context.history,
            },
        }
        return raw_solution(data, face, form, outcome) | {"statistics": statistics}

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Any:
        inverted = super().invert(solution, inverse_data)
        if solution["status"] == cp.INFEASIBLE:  # CVXPY's base class drops the Farkas ray
            as_if_solved = super().invert(solution | {"status": cp.OPTIMAL}, inverse_data)
            inverted.dual_vars = as_if_solved.dual_vars
        inverted.attr = solution.get("statistics", {})
        return inverted


def _face_with_duals(conic: ConicData, context: Context) -> Face:
    """Take a face only if it needs no new equation, since CVXPY must get true multipliers."""
    if not context.settings.presolve:
        return Face(conic, conic)
    face = find_face(conic, context.budget)
    keeps_duals = not face.has_new_equations and face.expansion is None
    return face if keeps_duals else Face(conic, conic)


def _in_our_words(options: Mapping[str, Any]) -> dict[str, Any]:
    """Rename the synonyms. Of several values for one setting, the least meets them all."""
    ours = dict(options)
    for name, others in SYNONYMS.items():
        if given := [ours.pop(each) for each in (name, *others) if each in ours]:
            for value in given:
                Settings.from_keywords(**{name: value})
            ours[name] = min((value for value in given if value is not None), default=None)
    return ours
