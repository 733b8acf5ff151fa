"""`solve_sdpa`: from a file in SDPA sparse format to a proved bracket."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from relaxations import sdp
from relaxations.bounds.result import bracket_text, value_text
from relaxations.graphs.formats.source import decode, read_bytes
from relaxations.sdp import Context, Settings, Status
from relaxations.sdp.frontend.sdpa_file import BothSides
from relaxations.sdp.program.rescaling import Rescaled
from relaxations.sdp.program.sdpa_reader import read_sdpa
from relaxations.sdp.settings import SettingKeywords
from relaxations.sdp.status import is_closed, status_with_sides
from relaxations.support.arrays import Floats
from relaxations.support.display import Summarised
from relaxations.support.errors import GraphError, OptionError, ProgramError


@dataclass(frozen=True, eq=False, repr=False)
class SdpaResult(Summarised):
    """The solution of max C•X : A_k•X = b_k, X ⪰ 0. Its fields mean what they do in `Result`."""

    file: str
    constraints: int
    order: int
    """That of X, with all its blocks."""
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
    """Its blocks, a diagonal one as a vector. With no optimum, X or y is a ray."""
    y: Floats
    """The multipliers, which minimise b·y over Σ y_k·A_k ⪰ C."""

    @property
    def closed(self) -> bool:
        """Whether both sides are proved, and meet to the tolerance."""
        return is_closed(self.status, self.lower, self.upper)

    def to_dict(self) -> dict[str, Any]:
        """Return the scalar fields."""
        scalars = {name: value for name, value in vars(self).items() if name not in ("X", "y")}
        return scalars | {"closed": self.closed}

    def summary(self) -> dict[str, str]:
        return {
            "program": f"{self.file} ({self.constraints:,} constraints, order {self.order:,})",
            "value": value_text(self.value),
            "proved bracket": bracket_text(self.value, self.lower, self.upper),
            "status": status_with_sides(self.status, self.lower, self.upper),
            "route": f"{self.solver}, {self.iterations:,} iterations, {self.seconds:.3g} s",
        } | ({"note": self.message} if self.message else {})


def solve_sdpa(
    path: str | Path,
    solver: str = "auto",
    *,
    solver_options: Mapping[str, Any] | None = None,
    **settings: Unpack[SettingKeywords],
) -> SdpaResult:
    """Solve a file in SDPA sparse format, and prove what bounds on its optimum can be proved.

    The upper side needs a bounded trace or a strictly feasible y, and the lower side a strictly
    feasible X. `message` says if one is missing. The keywords are those of `Settings`.
    """
    if (solver := sdp.checked_solver(solver)) == "low_rank":
        raise OptionError("low_rank takes graphs, but no SDPA file; use auto")
    is_built_in, options = solver in sdp.BUILT_IN, solver_options or {}
    chosen = Settings.from_keywords(**{**settings, **(options if is_built_in else {})})
    route = sdp.route_named(solver, options)
    try:
        file = read_sdpa(decode(read_bytes(path), str(path), advice=None), str(path))
    except GraphError as error:
        raise ProgramError(str(error)) from None
    with closing(Context(chosen if is_built_in else replace(chosen, presolve=False))) as context:
        solve = partial(sdp.solve, context=context, route=route)
        found = sdp.solve_through([BothSides, Rescaled], file, context, solve)
    lost = () if is_built_in else sdp.not_passed_on(solver, chosen)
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
        message="; ".join(found.caveats + lost),
        X=found.point[0],
        y=found.point[1],
    )
