"""The general route: a CVXPY problem is compiled once, to exact data that any solver can take."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Unpack

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import PSD

from relaxations.sdp.context import Context
from relaxations.sdp.engine import solve
from relaxations.sdp.frontend.checks import (
    LARGEST_VIOLATION,
    contradiction,
    has_run_off,
    multiplier_error,
)
from relaxations.sdp.frontend.conic import raw_solution
from relaxations.sdp.frontend.facts import Facts, written_blocks
from relaxations.sdp.frontend.lowered import Lowered, forget_multipliers, lowered
from relaxations.sdp.frontend.warm_start import WarmStart
from relaxations.sdp.outside.routes import BUILT_IN
from relaxations.sdp.program.blocks import MatrixBlock
from relaxations.sdp.program.program import Iterate, Program
from relaxations.sdp.program.sdpa import SdpaProblem
from relaxations.sdp.program.standard_form import StandardForm
from relaxations.sdp.proof.dual import DualPoint
from relaxations.sdp.proof.enclosure import Enclosure, enclose
from relaxations.sdp.proof.exact_rows import with_repeats_summed
from relaxations.sdp.proof.primal import with_scalars_solved
from relaxations.sdp.proof.residuals import residuals
from relaxations.sdp.reduction import Job, Reduction, Separator, solve_through
from relaxations.sdp.reductions.chain import FROM_PROGRAM
from relaxations.sdp.reductions.faces.face import Face, find_face
from relaxations.sdp.reductions.retries import best_of
from relaxations.sdp.reductions.symmetry.ties import with_entries_tied
from relaxations.sdp.reductions.working_set import without_inequalities
from relaxations.sdp.settings import SettingKeywords, Settings
from relaxations.sdp.solution import Inequalities, Solution
from relaxations.support import costs
from relaxations.support.arrays import Floats
from relaxations.support.budget import Budget
from relaxations.support.errors import SolverError
from relaxations.support.machine import require_memory
from relaxations.support.status import NO_OPTIMUM, Status

TRACE_TOLERANCE = 1e-3
"""By how much a solution's trace may exceed a declared bound, through the solver's own error."""
MULTIPLIER_SLACK = 100
"""Multipliers stay on the constraints if their error is at most so many times the tolerance."""
NOTHING_IS_PROVED = "nothing is proved"


class Statement(NamedTuple):
    """A CVXPY problem, and what its author says of it."""

    problem: cp.Problem
    facts: Facts = Facts()
    is_scale_free: bool = False
    """Whether a tolerance is relative to the least coefficient, and not to 1."""
    seeks_interior: bool = False
    separator: Separator | None = None
    start: tuple[Floats, Floats] | None = None
    """Compiled variables and multipliers to start from, which may be averaged over a symmetry."""
    attained: float = -math.inf
    """For a maximisation, a value that some feasible point is proved to reach."""
    needs_face: bool = False
    """Whether to seek its face even without presolve."""
    inside: Floats | None = None
    """A guess at compiled variables that are strictly feasible."""
    lowered: Lowered | None = None
    """The problem compiled, if that has been done."""
    warm_start: WarmStart | None = None
    """It takes the place of `start`, if it fits."""
    guess: Solution | None = None
    """A proved solution. If given, the problem is solved as typed, for its multipliers alone."""


class Compiled(Reduction[Statement]):
    """A problem in standard form. Its optimum is `sign` times that of `program`."""

    def __init__(self, statement: Statement, context: Context) -> None:
        super().__init__(statement, context)
        problem, self._facts = statement.problem, statement.facts
        self._lowered = statement.lowered or lowered(problem)
        conic = self._lowered.conic
        seeks_face = self._may_rewrite and context.settings.presolve
        seeks_face |= (
            statement.needs_face and statement.separator is None and self._facts.trace is None
        )
        self._face = find_face(conic, context.budget) if seeks_face else Face(conic, conic)
        self._conic = self._face.data
        self._assumed: dict[int, float] = {}
        """The blocks whose trace is taken on trust, with their declared bound."""
        self._form, self._traces = self._tied_form() or self._bounded_form()
        self._is_maximum = self._lowered.is_maximum
        self.sign = self._form.sign * (-1 if self._is_maximum else 1)
        program = self._form.program
        self.program = replace(
            program,
            unit=_least_term(program) if statement.is_scale_free else 1.0,
            trace_bounds=tuple(self._assumed.get(k, trace) for k, trace in enumerate(self._traces)),
            interior=self._hinted_interior(program),
        )
        self._build_seconds = context.budget.seconds

    def parts(self) -> Iterator[Job]:
        """Solve once more without a declared bound, if the solution contradicts it."""
        separator = self.problem.separator
        job = Job(
            self.program,
            seeks_interior=self.problem.seeks_interior,
            separator=separator and separator._replace(violated=self._violated),
            attained=self.problem.attained if self.sign > 0 else -math.inf,
        )
        if (guess := self.problem.guess) is not None:
            assert guess.variables is not None
            start = self._start_at(guess.variables, np.zeros(len(self._conic.b)))
            zeros = np.zeros(len(self.program.c))
            start = start or Iterate(zeros, np.zeros(len(self.program.b)), zeros)
            yield job._replace(start=start, needs_proof=False, is_for_multipliers=True)
            return
        if self.problem.start is not None:
            job = job._replace(start=self._start_at(*self.problem.start), has_symmetric_start=True)
        warm = self.problem.warm_start
        warm_job = warm and warm.given_to(job, self._form.is_dualised)
        yield warm_job or job
        if warm_job and self._has_stalled(self.solutions[0]):
            yield job  # A start near the boundary can mislead the interior point method.
            self.solutions = [best_of(self.solutions, self.context, self.program.unit)]
        if self._contradicting_trace(self.solutions[0]) is not None:
            yield job._replace(program=replace(self.program, trace_bounds=tuple(self._traces)))

    def _start_at(self, x: Floats, y: Floats) -> Iterate | None:
        return self._form.forward(*self._face.restrict(x, y)) if self._takes_points else None

    def _has_stalled(self, found: Solution) -> bool:
        return found.status is Status.INACCURATE and not self.context.budget.is_over()

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        if self._lowered.approximation:
            return -math.inf, math.inf
        of_the_minimum = self._face.bounds_back(*_times(self._form.sign, lower, upper))
        return _times(-1 if self._is_maximum else 1, *of_the_minimum)

    def back(self) -> Solution:
        """Return a solution whose point is the problem's variables by name."""
        found, problem = self.solutions[-1], self.problem.problem
        lower, upper = self.bounds_back(found.lower, found.upper)
        status, value = self._form.status(found.status, found.point), self.sign * found.value
        with np.errstate(all="ignore"):
            raw = raw_solution(self._lowered.data, self._face, self._form, found)
            self._lowered.unpack(problem, raw | {"status": cp.OPTIMAL})
            matrices = self._matrices(found)
            x, y = self._face.expand(*self._form.recover(found.point))
            mismatch, has_multipliers = self._checked(found, x, y)
        caveats = (*found.caveats, *self._caveats(found, lower, upper))
        if mismatch is not None:
            lower, upper, caveats = -math.inf, math.inf, (f"{NOTHING_IS_PROVED}, as {mismatch}",)
        is_unproved = status is Status.OPTIMAL and upper == -lower == math.inf
        if is_unproved or (mismatch is not None and status in NO_OPTIMUM):
            status, raw["status"] = Status.INACCURATE, cp.OPTIMAL_INACCURATE
        if status in NO_OPTIMUM:
            value = math.inf if self._is_maximum == (status is Status.UNBOUNDED) else -math.inf
        if raw["status"] != cp.OPTIMAL:
            self._lowered.unpack(problem, raw)
        if not has_multipliers:
            forget_multipliers(problem)
        return replace(
            found,
            status=status,
            value=value + 0.0,
            lower=lower,
            upper=upper,
            point=matrices,
            variables=raw["primal"],
            duals=np.append(raw["eq_dual"], raw["ineq_dual"]) if has_multipliers else None,
            warm_start=WarmStart.left_by(found, self._form.is_dualised, self.problem.warm_start),
            caveats=caveats,
            reductions=(*self._face.reductions, *found.reductions),
            build_seconds=self._build_seconds,
            cuts=found.cuts and self._on_the_matrix(found.cuts),
            conic=self._lowered.solved_by(x, y, self._form.is_dualised, self.problem.inside),
        )

    def _checked(self, found: Solution, x: Floats, y: Floats) -> tuple[str | None, bool]:
        """Return why the bounds may not be the typed problem's, and whether y is its multiplier."""
        if self._lowered.approximation or found.status in NO_OPTIMUM:
            return self._lowered.approximation, False
        point, conic, form = found.point, self._lowered.conic, self._form
        dual = DualPoint(point.y, point.z, math.inf, self.program.smallest_eigenvalues(point.z))
        of_x, of_y, _ = residuals(self.program, point.x, dual)
        if form.is_dualised:
            of_x, of_y = of_y, of_x
        is_feasible = not form.is_dualised and found.lower > self.problem.attained
        least = -found.upper if is_feasible else -math.inf
        mismatch = contradiction(self.problem.problem, conic, x, of_x, least)
        allowed = min(MULTIPLIER_SLACK * self.context.settings.tol, LARGEST_VIOLATION)
        are_true = of_y <= allowed and multiplier_error(conic, x, y) <= allowed
        # Only a program with a strictly feasible point is sure to attain its dual optimum.
        own_side = found.upper if form.is_dualised else found.lower
        if math.isinf(own_side) or self.problem.guess or "facial reduction" in found.reductions:
            are_true &= not has_run_off(conic, y, self.context.settings.tol)
        return mismatch, are_true and mismatch is None and found.status is Status.OPTIMAL

    def as_sdpa(self, optimum: str) -> str:
        """Return the program in SDPA sparse format, with a comment that names its optimum."""
        if self._lowered.approximation:
            optimum = f"near {optimum}, as {self._lowered.approximation}"
        sign = "minus " if self.sign < 0 else ""
        return SdpaProblem(self.program).text(f"The optimum is {sign}{optimum}")

    def _violated(self, x: Floats) -> tuple[sp.csr_array, Floats]:
        """Return what the separator finds at a point, as rows on the program's variables."""
        assert self.problem.separator is not None
        program = self.program
        block, at = program.the_matrix, slice(program.scalars, None)
        G, limits = self.problem.separator.violated(block.matrix(x[at]))
        variables = at.start + block.variable_of.ravel()[G.indices]
        is_zero = program.fixed & (program.lower == 0)
        terms = G.data * ~is_zero[variables], variables, G.indptr
        # No entry of a semidefinite matrix is larger than its trace.
        (trace,) = program.trace_bounds
        return with_repeats_summed(sp.csr_array(terms, (len(limits), len(x))), limits, trace)

    def _on_the_matrix(self, cuts: Inequalities) -> Inequalities:
        ((block, at),), G = self.program.placed_blocks(), cuts.rows
        places = (block.rows.astype(np.int64) * block.order + block.columns)[G.indices - at.start]
        return cuts._replace(
            rows=sp.csr_array((G.data, places, G.indptr), (G.shape[0], block.order**2))
        )

    @property
    def _may_rewrite(self) -> bool:
        """Declared facts and cuts are about the matrices as written, so those are left alone."""
        has_facts = self._facts.trace is not None or self._facts.interior is not None
        return not has_facts and self.problem.separator is None and self.problem.guess is None

    def _tied_form(self) -> tuple[StandardForm, list[float]] | None:
        """Return the program with equal entries tied, if it has many and bounds its variables.

        It is not dualised, since tying a multiplier's entries would restrict it. Outside solvers
        take whole matrices only.
        """
        context = self.context
        if not (self._may_rewrite and context.settings.presolve and context.solver in BUILT_IN):
            return None
        if (tied := with_entries_tied(self._conic, self.context.budget)) is None:
            return None
        form = StandardForm(tied[0], dualise=False)
        if (enclosure := _quick_enclosure(form.program)).open_limits:
            return None
        self._face = replace(self._face, data=tied[0], row_of=tied[1])
        return form, enclosure.traces.tolist()

    def _bounded_form(self) -> tuple[StandardForm, list[float]]:
        """Return the program or its dual, whichever bounds its own variables, and the traces.

        The smaller of the two is tried first. A declared bound is the last resort.
        """
        facts, forms = self._facts, []
        prefers_dual = self._conic.is_matrix_inequality() and facts.interior is None
        sides = [prefers_dual, not prefers_dual] if facts.trace is None else [facts.is_of_dual]
        if self.problem.separator is not None:
            if [isinstance(block, MatrixBlock) for block in self._conic.blocks] != [True]:
                raise SolverError("a model with cuts must have exactly one semidefinite matrix")
            sides = [False]  # the cuts are on that matrix, and not on its multiplier
        for dualise in sides:
            form = StandardForm(self._conic, dualise)
            enclosure = _quick_enclosure(form.program)
            forms.append((form, enclosure.traces.tolist()))
            if enclosure.open_limits == 0 or enclose(form.program, 0.0).open_limits == 0:
                return forms[-1]
        form, traces = forms[0]
        if facts.trace is not None:
            data, inverse_data = self._lowered.data, self._lowered.inverse_data
            written = written_blocks(self.problem.problem, data, inverse_data, self._conic)
            self._assumed = {k: facts.trace for k in written if traces[k] == math.inf}
        return form, traces

    @property
    def _takes_points(self) -> bool:
        return not self._form.is_dualised and self._face.row_of is None

    def _hinted_interior(self, program: Program) -> Floats | None:
        hint, inside = self._facts.interior, self.problem.inside
        if hint is None and inside is not None and self._takes_points:
            no_multipliers = np.zeros(len(self._lowered.conic.b))
            return self._form.forward(*self._face.restrict(inside, no_multipliers)).x
        if hint is None or self._form.is_dualised or self._face.has_shrunk:
            return None
        for block, at in program.placed_blocks():
            if isinstance(block, MatrixBlock) and hint.shape == (block.order, block.order):
                point = program.identity()
                point[at] = block.entries(hint)
                return with_scalars_solved(program, point)
        raise SolverError("an interior point must be a value of the semidefinite matrix")

    def _contradicting_trace(self, outcome: Solution) -> float | None:
        """Return a trace of the solution that exceeds its declared bound, if there is one."""
        if outcome.status in NO_OPTIMUM or not self._assumed:
            return None
        traces = self.program.traces(outcome.point.x).tolist()
        for index, bound in sorted(self._assumed.items()):
            if traces[index] > bound * (1 + TRACE_TOLERANCE):
                return traces[index]
        return None

    def _caveats(self, outcome: Solution, lower: float, upper: float) -> Iterator[str]:
        """Say what a bracket rests on, and why a side of it is missing."""
        far, near = ("upper", "lower") if self.sign > 0 else ("lower", "upper")
        if (trace := self._contradicting_trace(self.solutions[0])) is not None:
            yield f"the declared trace bound was not used, as a solution has {trace:.6g}"
        elif self._assumed and outcome.upper < math.inf:
            bound = max(self._assumed.values())
            yield f"the {far} side rests on the declared trace bound {bound:.12g}"
        causes = [
            "the variables have no known bounds; bound them, or declare a trace_bound",
            self._face.why_no_point or "no strictly feasible point was found",
        ]
        if self._form.is_dualised:  # one program is bounded if the other is strictly feasible
            causes.reverse()
        ends = (upper, lower) if self.sign > 0 else (lower, upper)
        for side, end, cause in zip((far, near), ends, causes, strict=True):
            if math.isinf(end) and math.isfinite(outcome.value):
                yield f"no {side} side is proved, as {cause}"

    def _matrices(self, outcome: Solution) -> dict[str, Floats]:
        """Return the problem's variables by name, and the multiplier of its matrix as `dual`."""
        problem = self.problem.problem
        found = {variable.name(): variable.value for variable in problem.variables()}
        if self.program.has_one_matrix:
            multiplier = outcome.point.x if self._form.is_dualised else outcome.point.z
            entries = multiplier[self.program.scalars :]
            found.setdefault("dual", self._face.whole_matrix(entries))
        return found


TO_PROGRAM: list[type[Reduction[Any]]] = [Compiled, *FROM_PROGRAM]


def solve_statement(statement: Statement, **settings: Unpack[SettingKeywords]) -> Solution:
    """Solve by the built-in methods, as a step of longer work that Ctrl-C should stop."""
    context = Context(Settings(**settings))
    solution = solve_through(TO_PROGRAM, statement, context, partial(solve, context=context))
    if context.budget.saw_ctrl_c:
        raise KeyboardInterrupt
    return solution


def _times(sign: int, lower: float, upper: float) -> tuple[float, float]:
    return (lower, upper) if sign > 0 else (0.0 - upper, 0.0 - lower)


def _quick_enclosure(program: Program) -> Enclosure:
    """A program is bounded if it is so without its many inequalities, which is quicker to see."""
    split = without_inequalities(program)
    if split is not None and (enclosure := enclose(split[0])).open_limits == 0:
        return enclosure
    return enclose(program)


def _least_term(program: Program) -> float:
    """Return the least non-zero coefficient times the least non-zero constant."""
    constants = np.concatenate([program.b, program.lower[program.fixed]])
    sides = [np.abs(side[side != 0]) for side in (program.c, constants)]
    coefficient, constant = (float(side.min()) if len(side) else 1.0 for side in sides)
    return max(coefficient * constant, 1e-300)


def require_room_for_blocks(problem: cp.Problem, job: str, budget: Budget) -> None:
    """Refuse a problem whose matrix inequalities CVXPY could not compile in the memory or time."""
    in_blocks = sum(each.size for each in problem.constraints if isinstance(each, PSD))
    require_memory(costs.MATRIX_INEQUALITY_BYTES * in_blocks, job)
    budget.require_time(costs.MODEL_PER_ENTRY * in_blocks / 2, job)


def require_room_to_compile(entries: int, job: str, budget: Budget) -> None:
    """Refuse a model with so many entries, if memory or time would not last until a first bound."""
    require_memory(costs.MODEL_BYTES_PER_ENTRY * entries, job)
    budget.require_time(costs.MODEL_PER_ENTRY * entries, job)
