"""The general route: a CVXPY problem is compiled once, to exact data that any solver can take."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np

from relaxations.arrays import Floats
from relaxations.certify.enclosure import enclose
from relaxations.certify.primal import with_scalars_solved
from relaxations.errors import SolverError
from relaxations.files import write_atomically
from relaxations.graphs.load import GraphLike, as_graph
from relaxations.graphs.reading import split_reading
from relaxations.models.facts import Facts, written_blocks
from relaxations.models.model import Model, build
from relaxations.models.program import Program
from relaxations.models.registry import Relaxation, lookup
from relaxations.models.rescaling import Rescaled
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
TRACE_TOLERANCE = 1e-3
"""By how much a solution's trace may exceed a declared bound, through the solver's own error."""


class Compiled:
    """A problem in standard form, which `oriented` and `matrices` map solutions back from.

    With `is_scale_free`, a tolerance is relative to the least coefficient and not to 1.
    """

    def __init__(
        self, problem: cp.Problem, facts: Facts | None = None, is_scale_free: bool = False
    ) -> None:
        self.problem, self._facts = problem, facts or Facts()
        try:
            self._data, self._chain, self._inverse_data = problem.get_problem_data(BPM())
        except (cp.SolverError, cp.DCPError) as error:
            cause = str(error).splitlines()[0]
            raise SolverError(
                f"only linear and semidefinite programs can be proved: {cause}"
            ) from None
        self._conic = conic_data(self._data)
        self.assumed: dict[int, float] = {}
        """The blocks whose trace is taken on trust, with their declared bound."""
        self._form, traces = self._bounded_form()
        self.sign = self._form.sign * (-1 if isinstance(problem.objective, cp.Maximize) else 1)
        program = self._form.program
        self.unscaled = replace(
            program,
            unit=_least_term(program) if is_scale_free else 1.0,
            trace_bounds=tuple(self.assumed.get(k, trace) for k, trace in enumerate(traces)),
            interior=self._hinted_interior(program),
        )
        self._rescaled = Rescaled(self.unscaled)
        self.program = self._rescaled.program

    @classmethod
    def from_model(cls, model: Model, trusts_facts: bool = True) -> "Compiled":
        facts = Facts.of(model.relaxation, model.graph)
        facts = facts if trusts_facts else Facts(interior=facts.interior)
        return cls(model.problem, facts, model.graph.is_weighted)

    def _bounded_form(self) -> tuple[StandardForm, list[float]]:
        """Return the program or its dual, whichever bounds its own variables, and the traces.

        The smaller of the two is tried first. A declared bound is the last resort.
        """
        facts, forms = self._facts, []
        prefers_dual = self._conic.is_matrix_inequality() and facts.interior is None
        sides = [prefers_dual, not prefers_dual] if facts.trace is None else [facts.is_of_dual]
        for dualise in sides:
            form = StandardForm(self._conic, dualise)
            enclosure = enclose(form.program)
            forms.append((form, enclosure.traces.tolist()))
            if enclosure.open_limits == 0 or enclose(form.program, 0.0).open_limits == 0:
                return forms[-1]
        form, traces = forms[0]
        if facts.trace is not None:
            written = written_blocks(self.problem, self._data, self._inverse_data, self._conic)
            self.assumed = {k: facts.trace for k in written if traces[k] == math.inf}
        return form, traces

    def _hinted_interior(self, program: Program) -> Floats | None:
        hint = self._facts.interior
        if hint is None or self._form.is_dualised:
            return None
        for block, at in program.placed_blocks():
            if hint.shape == (block.order, block.order):
                point = program.identity()
                point[at] = block.entries(hint)
                return with_scalars_solved(program, point)
        raise SolverError("an interior point must be a value of the semidefinite matrix")

    def solve(self, **settings: Any) -> Outcome:
        """Solve by the built-in methods, as a step of longer work that Ctrl-C should stop."""
        clock = Clock(Settings(**settings))
        clock.convert = self.oriented
        outcome = solve_program(self.program, ROUTES["auto"], clock)
        if clock.saw_ctrl_c:
            raise KeyboardInterrupt
        return outcome

    def value(self, outcome: Outcome) -> float:
        return self.sign * self._rescaled.value_back(outcome.value) + 0.0

    def oriented(self, lower: float, upper: float) -> tuple[float, float]:
        """Map a bracket on the program to one on the problem."""
        lower = self._rescaled.value_back(lower, -math.inf)
        upper = self._rescaled.value_back(upper, math.inf)
        return (lower, upper) if self.sign > 0 else (0.0 - upper, 0.0 - lower)

    def contradicting_trace(self, outcome: Outcome) -> float | None:
        """Return a trace of the solution that exceeds its declared bound, if there is one."""
        x = self._rescaled.back(outcome.iterate).x
        for index, (block, at) in enumerate(self.program.placed_blocks()):
            trace = float(x[at][block.diagonal].sum())
            if trace > self.assumed.get(index, math.inf) * (1 + TRACE_TOLERANCE):
                return trace
        return None

    def caveats(self, outcome: Outcome) -> Iterator[str]:
        """Say what a bracket rests on, and why a side of it is missing."""
        far, near = ("upper", "lower")[:: self.sign]
        if self.assumed and outcome.upper < math.inf:
            bound = max(self.assumed.values())
            yield f"the {far} side rests on the declared trace bound {bound:.12g}"
        causes = [
            "the variables have no known bounds; bound them, or declare a trace_bound",
            "no strictly feasible point was found",
        ]
        if self._form.is_dualised:  # one program is bounded if the other is strictly feasible
            causes.reverse()
        for side, end, cause in zip(
            (far, near), (outcome.upper, outcome.lower), causes, strict=True
        ):
            if math.isinf(end) and math.isfinite(outcome.value):
                yield f"no {side} side is proved, as {cause}"

    def matrices(self, outcome: Outcome) -> dict[str, Floats]:
        """Return the problem's variables by name, and the multiplier of its matrix as `dual`."""
        outcome = replace(outcome, iterate=self._rescaled.back(outcome.iterate))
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


def _least_term(program: Program) -> float:
    """Return the least non-zero coefficient times the least non-zero constant."""
    constants = np.concatenate([program.b, program.lower[program.fixed]])
    sides = [np.abs(side[side != 0]) for side in (program.c, constants)]
    coefficient, constant = (float(side.min()) if len(side) else 1.0 for side in sides)
    return max(coefficient * constant, 1e-300)


def require_room_to_compile(entries: int, job: str) -> None:
    require_memory(BYTES_PER_ENTRY * entries, job)


def compile_relaxation(
    graph: GraphLike, relaxation: Relaxation, options: dict[str, Any], trusts_facts: bool = True
) -> Compiled:
    entries = graph.n**2 * (1 + 3 * bool(options.get("cuts"))) if relaxation.is_semidefinite else 0
    require_room_to_compile(entries + graph.m, f"{relaxation.name} on {graph.n:,} vertices")
    return Compiled.from_model(build(graph, relaxation, reduced=True, **options), trusts_facts)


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
    declared = lookup(relaxation)
    reading, options = split_reading(options, declared.option_names())
    graph = as_graph(graph, weights, complement, **reading)
    compiled = compile_relaxation(graph, declared, options)
    optimum = f"{'minus ' * (compiled.sign < 0)}{declared.name} of {graph.name or 'a graph'}"
    write_atomically(path, SdpaProblem(compiled.unscaled).text(f"The optimum is {optimum}"))
    return compiled.sign
