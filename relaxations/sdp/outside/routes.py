"""Every solver by name."""

import shutil
from collections.abc import Mapping
from functools import partial
from typing import Any

from relaxations.sdp.methods.judge import ProgramMonitor
from relaxations.sdp.methods.routes import ROUTES, Route
from relaxations.sdp.outside.csdp import checked_parameters, csdp
from relaxations.sdp.outside.through_cvxpy import cp, through_cvxpy
from relaxations.sdp.program.program import Iterate
from relaxations.support.errors import SolverError, unknown

BUILT_IN = tuple(ROUTES)


def solver_names() -> list[str]:
    """Return the solvers that can run here."""
    programs = ["csdp"] if shutil.which("csdp") else []
    return [*BUILT_IN, *programs, *map(str.lower, cp.installed_solvers())]


def checked_solver(name: str) -> str:
    """Return a solver's name in lower case, or raise an error that says what is installed."""
    lower_case = str(name).lower()
    if lower_case in BUILT_IN or lower_case in (names := solver_names()):
        return lower_case
    if lower_case == "csdp":
        raise SolverError("the program csdp is not installed; Debian has it in coinor-csdp")
    raise unknown("or uninstalled solver", name, names)


def route_named(solver: str, options: Mapping[str, Any]) -> Route:
    """Return a solver's route. The options go to an outside solver as they are."""
    if solver in ROUTES:
        return _auto_or_highs if solver == "auto" else ROUTES[solver]
    if solver == "csdp":
        return partial(csdp, checked_parameters(options))
    return partial(through_cvxpy, solver, options)


def _auto_or_highs(monitor: ProgramMonitor, start: Iterate | None) -> None:
    route = ROUTES["auto"] if monitor.judge.program.blocks else route_named("highs", {})
    route(monitor, start)
