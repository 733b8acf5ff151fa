"""Any solver that CVXPY has."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from relaxations.sdp.methods.judge import ProgramMonitor
from relaxations.sdp.methods.scaling import Step
from relaxations.sdp.outside.handover import options_for
from relaxations.sdp.program.program import Iterate, Program
from relaxations.support import costs
from relaxations.support.errors import SolverError
from relaxations.support.lazy import lazy_module
from relaxations.support.machine import require_memory

cp = lazy_module("cvxpy")

TIGHTENINGS = (1e-1, 1e-3, 1e-5)
"""A solver's tolerances, as shares of `tol`, tried in turn until the bracket is narrow enough."""
COMPILER_OPTIONS = ("canon_backend", "enforce_dpp", "ignore_dpp")
SCS_INTERRUPTED, SCIPY_AT_A_LIMIT = -5, 1
"""CVXPY takes these statuses for failures. SCS catches Ctrl-C itself."""


def through_cvxpy(
    solver: str, options: Mapping[str, Any], monitor: ProgramMonitor, start: Iterate | None
) -> None:
    program, context = monitor.judge.program, monitor.context
    if solver == "clarabel":
        pairs = sum(len(block.sizes) ** 2 for block in program.blocks)
        require_memory(costs.CLARABEL_BYTES_PER_PAIR * pairs, "Clarabel")
        # It looks at the clock only between factorisations.
        context.budget.require_time(
            costs.CLARABEL_PER_PAIR * pairs + costs.FLOP * pairs**1.5, "Clarabel"
        )
    context.budget.require_time(
        costs.HANDOVER_PER_NUMBER * (len(program.c) + program.A.nnz), solver
    )
    restated = _Restated(program)
    for share in TIGHTENINGS if solver == "scs" else TIGHTENINGS[1:]:
        tuned = options_for(solver, share * context.settings.tol, context, options)
        try:
            with warnings.catch_warnings(action="ignore"):
                iterations = restated.solve(solver, tuned)
        except BaseException as error:
            # A panic of a solver written in Rust is no Exception, and has no class to import.
            is_panic = type(error).__name__ == "PanicException"
            if not (is_panic or isinstance(error, cp.SolverError | TypeError | ValueError)):
                raise
            if context.budget.why_stopped() or monitor.last_step is not None:
                return
            raise SolverError(f"{solver} failed: {str(error).splitlines()[0]}") from None
        has_point = restated.problem.status in cp.settings.SOLUTION_PRESENT
        context.budget.iterations += iterations - has_point
        if not has_point or (context.budget.is_over() and not restated.iterate().x.any()):
            return  # the search for rays checks a verdict that there is no optimum
        if monitor.observe(Step(solver, 0.0, 0.0, restated.iterate)):
            return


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

    def solve(self, solver: str, options: dict[str, Any]) -> int:
        """Do as `Problem.solve` does, but read the solver's own answer. Return its iterations."""
        problem = self.problem
        verbose, warm_start = options.pop("verbose", False), options.pop("warm_start", True)
        compiling = {name: options.pop(name) for name in COMPILER_OPTIONS if name in options}
        data, chain, inverse_data = problem.get_problem_data(
            solver.upper(), solver_opts=options, **compiling
        )
        answer = chain.solve_via_data(problem, data, warm_start, verbose, options)
        if solver == "scs" and answer["info"]["status_val"] == SCS_INTERRUPTED:
            raise KeyboardInterrupt
        if solver == "scipy" and answer["status"] == SCIPY_AT_A_LIMIT:
            return answer["nit"] or 1
        problem.unpack_results(answer, chain, inverse_data)

        return problem.solver_stats.num_iters or 1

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
