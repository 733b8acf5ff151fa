"""`prove`: from any CVXPY problem to a proved bracket. Importing this loads CVXPY."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Unpack

import cvxpy as cp

from relaxations import sdp
from relaxations.bounds.certificates.certificate import Certificate
from relaxations.bounds.certifying.evidence import Evidence, evidence_of
from relaxations.bounds.texts import bracket_text, value_text
from relaxations.sdp import Progress, Status
from relaxations.sdp.frontend.compiled import TO_PROGRAM, Statement, require_room_for_blocks
from relaxations.sdp.frontend.multipliers import WithMultipliers
from relaxations.sdp.frontend.warm_start import WarmStart
from relaxations.sdp.settings import SettingKeywords
from relaxations.support.checks import check_flag
from relaxations.support.display import Summarised
from relaxations.support.errors import OptionError, SolverError
from relaxations.support.process_state import with_numpy_defaults
from relaxations.support.status import is_closed, status_with_sides

KEPT = "_kept_by_relaxations"
"""The attribute of a problem that holds its `_Kept`, which so lives as long as the problem does."""


@dataclass(frozen=True, eq=False, repr=False)
class ProblemResult(Summarised):
    """The solution of a CVXPY problem, as `prove` returns it.

    Attributes
    ----------
    solver : str
        The methods that ran.
    status : Status
        How the solve ended. `optimal` may rest on one proved side; `closed` needs both.
    value : float
        The estimate of the optimum.
    lower : float
        A proved lower bound on it, or −∞.
    upper : float
        A proved upper bound on it, or ∞.
    seconds : float
        The time taken, with CVXPY's compiling.
    iterations : int
        The iterations of all methods together.
    reductions : str
        The steps that made the program smaller, such as `facial reduction`.
    message : str
        Why a side or the multipliers are missing. It is empty if nothing is.
    history : list
        For each iteration its `seconds`, `method`, residuals, and estimated `lower` and `upper`.

    Examples
    --------
    >>> import cvxpy as cp
    >>> x = cp.Variable(2)
    >>> rx.prove(cp.Problem(cp.Maximize(cp.sum(x)), [cp.norm(x) <= 1])).closed
    True
    """

    solver: str
    status: Status
    value: float
    lower: float
    upper: float
    seconds: float
    iterations: int
    reductions: str
    message: str
    history: list[Progress]
    _evidence: Evidence | None = None

    @cached_property
    @with_numpy_defaults
    def certificate(self) -> Certificate | None:
        """A proof of the bracket that anyone can check, or None if no side is proved.

        It is made on first use, and is about the problem as CVXPY compiled it.
        """
        from relaxations.bounds.certifying.programs import certify_program

        return self._evidence and certify_program(self._evidence)

    @property
    def closed(self) -> bool:
        """Whether both sides are proved, and meet to the tolerance."""
        return is_closed(self.status, self.lower, self.upper)

    def to_dict(self) -> dict[str, Any]:
        """Return the scalar fields.

        Returns
        -------
        dict
            Their values by name.
        """
        names = [name for name in vars(self) if name not in ("history", "_evidence", "certificate")]
        return {name: getattr(self, name) for name in (*names, "closed")}

    def summary(self) -> dict[str, str]:
        """Describe the result for a reader, as printing it does.

        Returns
        -------
        dict
            The text of each line by its heading. Bounds are rounded outwards.
        """
        route = f"{self.solver} after {self.reductions}" if self.reductions else self.solver
        return {
            "value": value_text(self.value),
            "proved bracket": bracket_text(self.value, self.lower, self.upper),
            "status": status_with_sides(self.status, self.lower, self.upper),
            "route": f"{route}, {self.iterations:,} iterations, {self.seconds:.3g} s",
        } | ({"note": self.message} if self.message else {})


class _Kept(NamedTuple):
    """What the latest proof of a problem left behind."""

    start: WarmStart | None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # A copy of the problem, as for a worker, starts afresh.


@with_numpy_defaults
def prove(
    problem: cp.Problem,
    solver: str = "auto",
    *,
    warm_start: bool = True,
    solver_options: Mapping[str, Any] | None = None,
    **settings: Unpack[SettingKeywords],
) -> ProblemResult:
    """Solve a CVXPY problem, and prove bounds on its optimum.

    It may have linear, second-order and semidefinite cones. Each variable gets its `value`, and
    each constraint its `dual_value`, as from CVXPY's own `solve`. The multipliers are None unless
    they meet the optimality conditions. A time limit or Ctrl-C returns the bracket so far.

    Parameters
    ----------
    problem : cvxpy.Problem
        The problem. Each `Parameter` counts as its present value.
    solver : str, default "auto"
        As in `solve`.
    warm_start : bool, default True
        Whether to start from the last solution, if this problem has been proved before.
    solver_options : dict, optional
        Passed to an outside solver as it is. For a built-in one, more `Settings`.
    **settings
        The fields of `Settings`, such as `tol` and `time_limit`.

    Returns
    -------
    ProblemResult
        The proved bracket `lower` and `upper`.

    Raises
    ------
    OptionError
        If it is no CVXPY problem, a parameter has no value, or a setting is out of range.
    SolverError
        If the problem is not convex by CVXPY's rules, or has other cones or integer variables.
    TooLargeError
        If the solve would not fit in memory, or could prove nothing within the time limit.

    Examples
    --------
    >>> import cvxpy as cp
    >>> X = cp.Variable((2, 2), PSD=True)
    >>> corner = X[0, 1] == 3
    >>> result = rx.prove(cp.Problem(cp.Minimize(cp.trace(X)), [corner]))
    >>> result.lower <= 6 <= result.upper, round(float(corner.dual_value), 3)
    (True, -2.0)
    """
    if not isinstance(problem, cp.Problem):
        raise OptionError(f"prove takes a cvxpy.Problem, not {type(problem).__name__}")
    solver = sdp.checked_solver(solver)
    check_flag("warm_start", warm_start)
    kept: _Kept | None = getattr(problem, KEPT, None) if warm_start else None
    with closing(sdp.Run(solver, settings, solver_options)) as run:
        require_room_for_blocks(problem, "the problem", run.context.budget)
        statement = Statement(problem, seeks_interior=True, warm_start=kept and kept.start)
        found = run.through([WithMultipliers, *TO_PROGRAM], statement)
    setattr(problem, KEPT, _Kept(found.warm_start))
    if not found.lower <= found.upper:
        raise SolverError(f"the problem got the impossible bracket [{found.lower}, {found.upper}]")
    return ProblemResult(
        solver="+".join(found.methods) or solver,
        status=found.status,
        value=float(found.value),
        lower=float(found.lower),
        upper=float(found.upper),
        seconds=run.context.budget.seconds,
        iterations=run.context.budget.iterations,
        reductions=", ".join(found.reductions),
        message="; ".join(found.caveats),
        history=run.context.history,
        _evidence=evidence_of(found, run.context),
    )
