"""The general route: a CVXPY problem is compiled once, to exact data that any solver can take."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np

from relaxations.arrays import Floats
from relaxations.errors import SolverError
from relaxations.files import write_atomically
from relaxations.graphs.load import GraphLike, as_graph
from relaxations.models.model import Model, build
from relaxations.models.registry import Relaxation, lookup
from relaxations.models.sdpa import SdpaProblem
from relaxations.models.standard_form import StandardForm
from relaxations.solvers.cvxpy_solver import BPM, conic_data, raw_solution
from relaxations.solvers.engine import Outcome, solve_program
from relaxations.solvers.machine import require_memory
from relaxations.solvers.monitor import Clock
from relaxations.solvers.routes import ROUTES
from relaxations.solvers.settings import Settings

BYTES_PER_ENTRY = 1200
"""The peak of compiling and solving, for each entry of the n×n matrix."""


class Compiled:
    """A problem in standard form. Its optimum is `sign` times that of `program`."""

    def __init__(
        self,
        problem: cp.Problem,
        trace_bound: float | None = None,
        dual_trace_bound: float | None = None,
        interior: Floats | None = None,
    ) -> None:
        self.problem = problem
        try:
            data, self._chain, self._inverse_data = problem.get_problem_data(BPM())
        except (cp.SolverError, cp.DCPError) as error:
            cause = str(error).splitlines()[0]
            raise SolverError(
                f"only linear and semidefinite programs can be proved: {cause}"
            ) from None
        self._conic = conic_data(data)
        if trace_bound is None and dual_trace_bound is None and interior is None:
            self._form = StandardForm(self._conic, self._conic.is_matrix_inequality())
        else:
            self._form = StandardForm(self._conic, dual_trace_bound is not None)
        program, bound = self._form.program, dual_trace_bound or trace_bound
        self.sign = self._form.sign * (-1 if isinstance(problem.objective, cp.Maximize) else 1)
        point = None
        if interior is not None:
            if [(block.order,) * 2 for block in program.blocks] != [np.shape(interior)]:
                raise SolverError(
                    "an interior point must be a value of the one semidefinite matrix"
                )
            point = np.concatenate([np.zeros(program.scalars), program.blocks[0].entries(interior)])
        self.program = replace(
            program, trace_bound=np.inf if bound is None else bound, interior=point
        )

    @classmethod
    def from_model(cls, model: Model) -> "Compiled":
        declared = model.relaxation
        facts = (declared.trace_bound, declared.dual_trace_bound, declared.interior)
        values: list[Any] = [
            fact(model.graph) if fact and model.graph.n else None for fact in facts
        ]
        return cls(model.problem, *values)

    def solve(self, **settings: Any) -> Outcome:
        """Solve by the built-in methods, as a step of longer work that Ctrl-C should stop."""
        clock = Clock(Settings(**settings))
        outcome = solve_program(self.program, ROUTES["auto"], clock)
        if clock.saw_ctrl_c:
            raise KeyboardInterrupt
        return outcome

    def oriented(self, lower: float, upper: float) -> tuple[float, float]:
        """Map a bracket on the program to one on the problem."""
        return (lower, upper) if self.sign > 0 else (0.0 - upper, 0.0 - lower)

    def matrices(self, outcome: Outcome) -> dict[str, Floats]:
        """Return the problem's variables by name, and the multiplier of its matrix as `dual`."""
        solution = raw_solution(self._conic, self._form, outcome) | {"status": cp.OPTIMAL}
        with warnings.catch_warnings(action="ignore"):
            self.problem.unpack_results(solution, self._chain, self._inverse_data)
        found = {variable.name(): variable.value for variable in self.problem.variables()}
        if len(self.program.blocks) == 1:
            multiplier = outcome.iterate.x if self._form.is_dualised else outcome.iterate.z
            found.setdefault(
                "dual", self.program.blocks[0].matrix(multiplier[self.program.scalars :])
            )
        return found


def require_room_to_compile(entries: int, job: str) -> None:
    require_memory(BYTES_PER_ENTRY * entries, job)


def compile_relaxation(
    graph: GraphLike, relaxation: Relaxation, options: dict[str, Any]
) -> Compiled:
    entries = graph.n**2 * (1 + 3 * bool(options.get("cuts"))) if relaxation.is_semidefinite else 0
    require_room_to_compile(entries + graph.m, f"{relaxation.name} on {graph.n:,} vertices")
    return Compiled.from_model(build(graph, relaxation, reduced=True, **options))


def export(
    graph: GraphLike,
    relaxation: str | Relaxation,
    path: str | Path,
    *,
    weights: Any = None,
    complement: bool = False,
    **options: Any,
) -> int:
    """Write a relaxation in SDPA sparse format, and return the sign of the file's optimum.

    The format maximises, so the sign is −1 for a minimisation over a matrix variable.
    """
    declared, graph = lookup(relaxation), as_graph(graph, weights, complement)
    compiled = compile_relaxation(graph, declared, options)
    optimum = f"{'minus ' * (compiled.sign < 0)}{declared.name} of {graph.name or 'a graph'}"
    write_atomically(path, SdpaProblem(compiled.program).text(f"The optimum is {optimum}"))
    return compiled.sign
