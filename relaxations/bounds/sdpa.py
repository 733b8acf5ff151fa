"""`solve_sdpa`: from a file in SDPA sparse format to a proved bracket."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Unpack

from relaxations import sdp
from relaxations.bounds.certificates.certificate import Certificate
from relaxations.bounds.certifying.evidence import Evidence, evidence_of
from relaxations.bounds.texts import bracket_text, value_text
from relaxations.graphs.formats.source import decode, read_bytes
from relaxations.sdp import Status
from relaxations.sdp.frontend.sdpa_file import FromFile
from relaxations.sdp.methods.predictions import shortest_solve
from relaxations.sdp.program.sdpa_reader import SdpaFile, read_sdpa
from relaxations.sdp.reductions.chain import FROM_PROGRAM
from relaxations.sdp.settings import SettingKeywords
from relaxations.support.arrays import Floats
from relaxations.support.budget import Budget
from relaxations.support.display import Summarised
from relaxations.support.errors import GraphError, ProgramError
from relaxations.support.process_state import with_numpy_defaults
from relaxations.support.status import is_closed, status_with_sides


@dataclass(frozen=True, eq=False, repr=False)
class SdpaResult(Summarised):
    """The solution of max C•X : A_k•X = b_k, X ⪰ 0, as `solve_sdpa` returns it.

    Attributes
    ----------
    file : str
        The path that was read.
    constraints : int
        The number of equations.
    order : int
        The order of X, with all its blocks.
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
        The time taken.
    iterations : int
        The iterations of all methods together.
    primal_residual : float
        The relative violation of the primal program at the last iterate.
    dual_residual : float
        The same for the dual program.
    message : str
        Why a side is missing, or that y holds only on a face of the cone.
    X : list of ndarray
        The blocks of X, a diagonal one as a vector. With no optimum, X or y is a ray.
    y : ndarray
        The multipliers, which minimise b·y over Σ y_k·A_k ⪰ C.

    Examples
    --------
    >>> _ = rx.export("petersen", "theta", "petersen.dat-s")
    >>> result = rx.solve_sdpa("petersen.dat-s")
    >>> result.closed, result.order
    (True, 10)
    """

    file: str
    constraints: int
    order: int
    solver: str
    status: Status
    value: float
    lower: float
    upper: float
    seconds: float
    iterations: int
    primal_residual: float
    dual_residual: float
    message: str
    X: list[Floats]
    y: Floats
    _evidence: Evidence | None = None

    @cached_property
    @with_numpy_defaults
    def certificate(self) -> Certificate | None:
        """A proof of the bracket that anyone can check, or None if no side is proved.

        It is made on first use. Given the file too, the checker speaks of that file.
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
        others = "X", "y", "_evidence", "certificate"
        scalars = {name: value for name, value in vars(self).items() if name not in others}
        return scalars | {"closed": self.closed}

    def summary(self) -> dict[str, str]:
        """Describe the result for a reader, as printing it does.

        Returns
        -------
        dict
            The text of each line by its heading. Bounds are rounded outwards.
        """
        return {
            "program": f"{self.file} ({self.constraints:,} constraints, order {self.order:,})",
            "value": value_text(self.value),
            "proved bracket": bracket_text(self.value, self.lower, self.upper),
            "status": status_with_sides(self.status, self.lower, self.upper),
            "route": f"{self.solver}, {self.iterations:,} iterations, {self.seconds:.3g} s",
        } | ({"note": self.message} if self.message else {})


def read_program(path: str | Path, budget: Budget) -> SdpaFile:
    try:
        text = decode(read_bytes(path), str(path), advice=None)
    except GraphError as error:
        raise ProgramError(str(error)) from None
    return read_sdpa(text, str(path), budget.with_grace())


@with_numpy_defaults
def solve_sdpa(
    path: str | Path,
    solver: str = "auto",
    *,
    solver_options: Mapping[str, Any] | None = None,
    **settings: Unpack[SettingKeywords],
) -> SdpaResult:
    """Solve a file in SDPA sparse format, and prove what bounds on its optimum can be proved.

    The upper side needs a bounded trace or a strictly feasible y, and the lower side a strictly
    feasible X. The result's `message` says if one is missing.

    Parameters
    ----------
    path : str or path
        The file, which may be compressed.
    solver : str, default "auto"
        As in `solve`.
    solver_options : dict, optional
        Passed to an outside solver as it is. For a built-in one, more `Settings`.
    **settings
        The fields of `Settings`, such as `tol` and `time_limit`.

    Returns
    -------
    SdpaResult
        The bracket, and the solutions X and y.

    Raises
    ------
    ProgramError
        If the file cannot be read.
    TooLargeError
        If the solve would not fit in memory.

    Examples
    --------
    >>> _ = rx.export("petersen", "theta", "petersen.dat-s")
    >>> round(rx.solve_sdpa("petersen.dat-s").upper, 4)
    4.0
    """
    solver = sdp.checked_solver(solver)
    with closing(sdp.Run(solver, settings, solver_options)) as run:
        context = run.context
        file = read_program(path, context.budget)
        context.budget.require_time(shortest_solve(max(0, *file.orders)), f"the program in {path}")
        found = run.through([FromFile, *FROM_PROGRAM], file)
    assert found.residuals is not None
    return SdpaResult(
        file=str(path),
        constraints=file.conic.zero,
        order=sum(map(abs, file.orders)),
        solver="+".join(found.methods) or solver,
        status=found.status,
        value=float(found.value),
        lower=float(found.lower),
        upper=float(found.upper),
        seconds=context.budget.seconds,
        iterations=context.budget.iterations,
        primal_residual=found.residuals.primal,
        dual_residual=found.residuals.dual,
        message="; ".join(found.caveats),
        X=found.point[0],
        y=found.point[1],
        _evidence=evidence_of(found, context),
    )
