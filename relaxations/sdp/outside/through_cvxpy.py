"""Any solver that CVXPY has."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from relaxations.sdp.methods.judge import ProgramMonitor
from relaxations.sdp.methods.scaling import Step
from relaxations.sdp.outside.handover import options_for
from relaxations.sdp.program.blocks import MatrixBlock
from relaxations.sdp.program.program import Iterate, Program
from relaxations.sdp.program.stacks import SecondOrderStack
from relaxations.support import costs
from relaxations.support.arrays import Ints
from relaxations.support.errors import SolverError
from relaxations.support.lazy import lazy_module
from relaxations.support.machine import require_memory
from relaxations.support.process_state import on_a_new_thread, warnings_ignored

cp = lazy_module("cvxpy")

TIGHTENINGS = (1e-1, 1e-3, 1e-5)
"""A solver's tolerances, as shares of `tol`, tried in turn until the bracket is narrow enough."""
COMPILER_OPTIONS = ("canon_backend", "enforce_dpp", "ignore_dpp")
ON_HIGHS = ("highs", "scipy")
SCS_INTERRUPTED, SCIPY_AT_A_LIMIT = -5, 1
"""CVXPY takes these statuses for failures. SCS catches Ctrl-C itself."""


def through_cvxpy(
    solver: str, options: Mapping[str, Any], monitor: ProgramMonitor, start: Iterate | None
) -> None:
    program, context = monitor.judge.program, monitor.context
    if solver == "clarabel":
        pairs = sum(
            len(each.sizes) ** 2 for each in program.blocks if isinstance(each, MatrixBlock)
        )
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
            with warnings_ignored():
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
        stacks = program.grouped_blocks[0]
        self._second_order = [
            (stack, _second_order_cones(x, stack.places))
            for stack in stacks
            if isinstance(stack, SecondOrderStack)
        ]
        taken = {k for stack, _ in self._second_order for k in stack.numbers.tolist()}
        self._matrices = [
            (
                block,
                at,
                cp.reshape(x[at.start + block.variable_of.ravel()], (block.order,) * 2, order="C")
                >> 0,
            )
            for k, (block, at) in enumerate(program.placed_blocks())
            if isinstance(block, MatrixBlock) and k not in taken
        ]
        cones = [cone for _, cone in self._second_order] + [cone for _, _, cone in self._matrices]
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
        constraints = [c for c in (self._rows, *bounds, *cones) if c.size]
        self.problem = cp.Problem(cp.Minimize(-program.c @ x), constraints)

    def solve(self, solver: str, options: dict[str, Any]) -> int:
        """Do as `Problem.solve` does, but read the solver's own answer. Return its iterations."""
        problem = self.problem
        verbose, warm_start = options.pop("verbose", False), options.pop("warm_start", True)
        compiling = {name: options.pop(name) for name in COMPILER_OPTIONS if name in options}
        data, chain, inverse_data = problem.get_problem_data(
            solver.upper(), solver_opts=options, **compiling
        )
        run = partial(chain.solve_via_data, problem, data, warm_start, verbose, options)
        answer = on_a_new_thread(run) if solver in ON_HIGHS else run()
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
        for block, at, cone in self._matrices:
            if cone.dual_value is not None:
                z[at] = block.entries(np.atleast_2d(cone.dual_value))
        for stack, cone in self._second_order:
            if cone.dual_variables[0].value is not None:
                t, rest = (np.reshape(side, (len(stack.numbers), -1)) for side in cone.dual_value)
                z[stack.places] = np.hstack([t + rest[:, :1], rest[:, 1:], t - rest[:, :1]])
        return Iterate(x, y, z)


def _second_order_cones(x: Any, places: Ints) -> Any:
    """Return ‖(a − b, 2v)‖ ≤ a + b for each row of places of (a, v, b)."""
    a, v, b = x[places[:, :1]], x[places[:, 1:-1]], x[places[:, -1:]]
    return cp.SOC((a + b)[:, 0], cp.hstack([a - b, 2 * v]), axis=1)
