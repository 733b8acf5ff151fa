"""`solve_sdpa`: from a file in SDPA sparse format to a proved bracket."""

import math
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from relaxations import sdp
from relaxations.bounds.result import bracket_text, value_text
from relaxations.graphs.formats.source import decode, read_bytes
from relaxations.sdp import Clock, Job, Settings, Solution, Status
from relaxations.sdp.program.rescaling import Rescaled
from relaxations.sdp.program.sdpa_reader import SdpaFile, read_sdpa
from relaxations.sdp.program.standard_form import StandardForm
from relaxations.sdp.proof.enclosure import enclose
from relaxations.sdp.settings import SettingKeywords
from relaxations.sdp.status import NO_OPTIMUM
from relaxations.support.arrays import Floats
from relaxations.support.display import Summarised
from relaxations.support.errors import GraphError, OptionError, ProgramError

IN_SDPAS_TERMS = {
    Status.INFEASIBLE: "no X is feasible, which SDPA calls dual infeasible",
    Status.UNBOUNDED: "no y is feasible, which SDPA calls primal infeasible",
}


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

    def to_dict(self) -> dict[str, Any]:
        """Return the scalar fields."""
        return {name: value for name, value in vars(self).items() if name not in ("X", "y")}

    def summary(self) -> dict[str, str]:
        return {
            "program": f"{self.file} ({self.constraints:,} constraints, order {self.order:,})",
            "value": value_text(self.value),
            "proved bracket": bracket_text(self.value, self.lower, self.upper),
            "status": str(self.status),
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
        file = read_sdpa(decode(read_bytes(path), str(path)), str(path))
    except GraphError as error:
        raise ProgramError(str(error)) from None
    with closing(Clock(chosen if is_built_in else replace(chosen, presolve=False))) as clock:
        form = StandardForm(file.conic, dualise=False)
        program = replace(form.program, trace_bounds=tuple(enclose(form.program).traces.tolist()))
        solve = partial(sdp.solve, clock=clock, route=route)
        found = sdp.solve_through([Rescaled], Job(program, seeks_interior=True), clock, solve)
    lost = () if is_built_in else sdp.not_passed_on(solver, chosen)
    return _result(str(path), file, form, replace(found, caveats=found.caveats + lost), clock)


def _result(
    name: str, file: SdpaFile, form: StandardForm, found: Solution, clock: Clock
) -> SdpaResult:
    x, y = form.recover(found.point, is_ray=found.status in NO_OPTIMUM)
    is_unproved = found.status is Status.OPTIMAL and found.upper == -found.lower == math.inf
    assert found.residuals is not None
    return SdpaResult(
        file=name,
        constraints=file.conic.zero,
        order=sum(map(abs, file.orders)),
        solver="+".join(found.methods),
        status=Status.INACCURATE if is_unproved else found.status,
        value=float(found.value),
        lower=float(found.lower),
        upper=float(found.upper),
        seconds=clock.seconds,
        iterations=clock.iterations,
        primal_residual=found.residuals.primal,
        dual_residual=found.residuals.dual,
        message="; ".join([*_missing(found), *found.caveats]),
        X=file.blocks(x),
        y=y[: file.conic.zero],
    )


def _missing(found: Solution) -> Iterator[str]:
    if found.status in NO_OPTIMUM:
        yield IN_SDPAS_TERMS[found.status]
    elif math.isfinite(found.value):
        if found.upper == math.inf:
            yield "no upper side is proved, as X has no known bound and no y was strictly feasible"
        if found.lower == -math.inf:
            yield "no lower side is proved, as no strictly feasible X was found"
