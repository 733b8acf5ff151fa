"""Our settings in the words of each outside solver, and a note of those that have none."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from relaxations.sdp.context import Context
from relaxations.sdp.settings import Settings

OURS_ALONE = ("variant", "sigma", "memory")


class Words(NamedTuple):
    """The options that stand for each of three settings."""

    tol: tuple[str, ...] = ()
    time_limit: tuple[str, ...] = ()
    max_iterations: tuple[str, ...] = ()
    tol_range: tuple[float, float] = (1e-13, 1.0)


_HIGHS_TOL = ("primal_feasibility_tolerance", "dual_feasibility_tolerance")
WORDS = {
    "scs": Words(("eps_abs", "eps_rel"), ("time_limit_secs",), ("max_iters",)),
    "clarabel": Words(
        ("tol_gap_abs", "tol_gap_rel", "tol_feas"), ("time_limit",), ("max_iter",), (1e-13, 1e-4)
    ),
    "highs": Words(
        _HIGHS_TOL,
        ("time_limit",),
        ("simplex_iteration_limit", "ipm_iteration_limit"),
        (1e-10, 1e-7),
    ),
    "scipy": Words(_HIGHS_TOL, ("time_limit",), ("maxiter",), (1e-10, 1e-7)),
    "osqp": Words(("eps_abs", "eps_rel"), ("time_limit",), ("max_iter",)),
}


def options_for(
    solver: str, tol: float, context: Context, own: Mapping[str, Any]
) -> dict[str, Any]:
    """Return what is left of the limits as a solver's options, under the user's own."""
    words = WORDS.get(solver, Words())
    options: dict[str, Any] = dict.fromkeys(words.tol, sorted([tol, *words.tol_range])[1])
    if math.isfinite(context.budget.seconds_left):
        options |= dict.fromkeys(words.time_limit, max(context.budget.seconds_left, 1e-3))
    if (iterations := iterations_asked_for(context)) is not None:
        options |= dict.fromkeys(words.max_iterations, iterations)
    if solver == "scipy":
        return {
            **own,
            "scipy_options": {"method": "highs", **options, **own.get("scipy_options", {})},
        }
    return {**options, **own}


def iterations_asked_for(context: Context) -> int | None:
    """Return the iterations that are left, or None if the solver may keep its own default."""
    budget = context.budget
    if budget.max_iterations == Settings.max_iterations:
        return None
    return int(min(max(budget.max_iterations - budget.iterations, 1), 2**30))


def not_passed_on(solver: str, settings: Settings) -> tuple[str, ...]:
    """Return a caveat that names the settings which did not reach an outside solver."""
    has_words = solver in (*WORDS, "csdp")
    names = OURS_ALONE if has_words else (*OURS_ALONE, "time_limit", "max_iterations")
    lost = [name for name in names if getattr(settings, name) != getattr(Settings, name)]
    lost += [] if has_words else ["tol"]  # even its default matters
    return (f"not passed on to {solver}: {', '.join(lost)}",) if lost else ()
