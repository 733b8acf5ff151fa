"""Any solver that CVXPY has."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from relaxations.sdp.methods import costs
from relaxations.sdp.methods.monitor import Monitor
from relaxations.sdp.methods.scaling import Step
from relaxations.sdp.program.program import Iterate, Program
from relaxations.support.errors import SolverError
from relaxations.support.lazy import lazy_module
from relaxations.support.machine import require_memory

cp = lazy_module("cvxpy")

TIGHTENINGS = (1e-1, 1e-3, 1e-5)
"""A solver's tolerances, as shares of `tol`, tried in turn until the bracket is narrow enough."""
CLARABEL_BYTES = 55
"""Its peak memory, for each pair of entries of a block's triangle."""
CLARABEL_SECONDS, RESTATING_SECONDS = 1e-7, 1e-6


def through_cvxpy(
    solver: str, options: Mapping[str, Any], monitor: Monitor, start: Iterate | None
) -> None:
    program, clock = monitor.bracket.program, monitor.clock
    if solver == "clarabel":
        pairs = sum(len(block.sizes) ** 2 for block in program.blocks)
        require_memory(CLARABEL_BYTES * pairs, "Clarabel")
        # It looks at the clock only between factorisations.
        clock.require_time(CLARABEL_SECONDS * pairs + costs.FLOP * pairs**1.5, "Clarabel")
    clock.require_time(RESTATING_SECONDS * (len(program.c) + program.A.nnz), solver)
    restated = _Restated(program)
    for share in TIGHTENINGS if solver == "scs" else TIGHTENINGS[1:]:
        tuned = _options(solver, max(share * clock.settings.tol, 1e-13), clock.seconds_left)
        try:
            with warnings.catch_warnings(action="ignore"):
                restated.problem.solve(solver=solver.upper(), **tuned | dict(options))
        except BaseException as error:
            # A panic of a solver written in Rust is no Exception, and has no class to import.
            is_panic = type(error).__name__ == "PanicException"
            if not (is_panic or isinstance(error, cp.SolverError | TypeError | ValueError)):
                raise
            if clock.limit_reached() or monitor.last_step is not None:
                return
            raise SolverError(f"{solver} failed: {str(error).splitlines()[0]}") from None
        clock.uncounted_iterations += (restated.problem.solver_stats.num_iters or 1) - 1
        if clock.is_over() and not restated.iterate().x.any():
            return
        if restated.problem.status.startswith("infeasible"):  # the duals are a ray, seen from 0
            monitor.bracket.update(Iterate(*(np.zeros_like(side) for side in restated.iterate())))
        if monitor.observe(Step(solver, 0.0, 0.0, restated.iterate)):
            return


def _options(solver: str, tol: float, seconds: float) -> dict[str, Any]:
    accuracy: dict[str, dict[str, Any]] = {
        "scs": {"eps_abs": tol, "eps_rel": tol},
        "clarabel": dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), min(tol, 1e-4)),
    }
    options = accuracy.get(solver, {})
    limit = {"scs": "time_limit_secs", "clarabel": "time_limit", "highs": "time_limit"}.get(solver)
    if limit and math.isfinite(seconds):
        options[limit] = max(seconds, 1e-3)
    return options


class _Restated:
    """A program as a CVXPY problem whose duals come back in the program's own order."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._x = x = cp.Variable(len(program.c))
        self._rows = program.A @ x == program.b
        self._cones = [
            cp.reshape(x[at.start + block.variable_of.ravel()], (block.order,) * 2, order="C") >> 0
            for block, at in program.placed_blocks()
        ]
        fixed = np.flatnonzero(program.fixed)
        floored, capped = (
            np.flatnonzero(np.isfinite(side) & ~program.fixed)
            for side in (program.lower, program.upper)
        )
        bounds = [
            x[fixed] == program.lower[fixed],
            x[floored] >= program.lower[floored],
            x[capped] <= program.upper[capped],
        ]
        constraints = [c for c in (self._rows, *bounds, *self._cones) if c.size]
        self.problem = cp.Problem(cp.Minimize(-program.c @ x), constraints)

    def iterate(self) -> Iterate:
        program = self._program
        x, y, z = np.zeros(len(program.c)), np.zeros(len(program.b)), np.zeros(len(program.c))
        if self._x.value is not None:
            x[:] = self._x.value
        if self._rows.dual_value is not None:
            y[:] = self._rows.dual_value
        for cone, (block, at) in zip(self._cones, program.placed_blocks(), strict=True):
            if cone.dual_value is not None:
                z[at] = block.entries(np.atleast_2d(cone.dual_value))
        return Iterate(x, y, z)
