"""Rough points of conic data: near its optimum, and well inside each of its two sides."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import lsmr

from relaxations.sdp.context import Context
from relaxations.sdp.engine import solve
from relaxations.sdp.exact.sides import diagonals_of
from relaxations.sdp.methods import predictions
from relaxations.sdp.methods.phase_one import with_interior
from relaxations.sdp.methods.routes import INTERIOR_POINT_ITERATIONS, ROUTES
from relaxations.sdp.program.program import Iterate
from relaxations.sdp.program.standard_form import ConicData, StandardForm
from relaxations.sdp.proof.enclosure import enclose
from relaxations.sdp.proof.primal import PrimalRepair
from relaxations.sdp.reduction import Job, solve_through
from relaxations.sdp.reductions.chain import FROM_PROGRAM
from relaxations.sdp.reductions.faces.face import Face
from relaxations.sdp.reductions.faces.hidden import face_or_interior
from relaxations.sdp.reductions.working_set import without_inequalities
from relaxations.sdp.settings import Settings
from relaxations.sdp.solution import Solution
from relaxations.support.arrays import Floats
from relaxations.support.errors import SolverError, TooLargeError
from relaxations.support.status import NO_OPTIMUM, Status

TILTS = (1.0, 1e-2, 1e-4)
"""The shares of the optimum that are given up in turn, for multipliers that are well inside."""
TILTED_TOLERANCE, TILTED_ITERATIONS = 1e-3, (100, 300, 1000, 10_000)
"""Such a solve need not close, so its multipliers are tried after ever more iterations."""
FITTING_ROUNDS = 50
ROUGH_TOLERANCES, CHEAP = (1e-2, 1e-4), 2.0
"""Where the interior point method costs less than this, it is stopped at these in turn."""


class Guess(NamedTuple):
    """Variables and multipliers near the optimum, and perhaps variables that are well inside."""

    x: Floats
    y: Floats
    inside: Floats | None = None

    def on(self, face: Face) -> "Guess":
        inside = None if self.inside is None else face.restrict(self.inside, self.y)[0]
        return Guess(*face.restrict(self.x, self.y), inside)

    def completed(self, data: ConicData) -> "Guess":
        """Fit the multipliers of the equations and of the bounds x ≥ 0, in turn.

        The solver's are incomplete after a face, after rounds of cuts, or if ϑ′ gave the bound.
        """
        A, y = data.A, np.nan_to_num(self.y, posinf=0.0, neginf=0.0)
        sizes = abs(data.sizes * y) @ abs(A) + abs(data.c)
        if (abs((data.sizes * y) @ A + data.c) <= 1e-9 * sizes).all():
            return self._replace(y=y)
        equations, rows = A[: data.zero], np.arange(data.zero, data.linear)
        rows = rows[(np.diff(A.indptr)[rows] == 1) & (data.b[rows] == 0)]
        rows = rows[np.argsort(-y[rows], kind="stable")]  # A bound may be stated twice.
        variables, first = np.unique(A.indices[A.indptr[rows]], return_index=True)
        rows, coefficients = rows[first], A.data[A.indptr[rows[first]]]
        # At first, the equations are left to take what they can.
        is_fitted = ~np.isin(variables, equations.indices)
        for _ in range(FITTING_ROUNDS if len(rows) and equations.nnz else 1):
            residual = (data.sizes * y) @ A + data.c
            y[rows] = (y[rows] - is_fitted * residual[variables] / coefficients).clip(0)
            residual, is_fitted[:] = (data.sizes * y) @ A + data.c, True
            if equations.nnz:
                y[: data.zero] -= lsmr(equations.T, residual, atol=1e-14, btol=1e-14, maxiter=50)[0]
        return self._replace(y=y)

    def meets_dual_equations(self, data: ConicData) -> bool:
        residual = (data.sizes * self.completed(data).y) @ data.A + data.c
        return bool(np.abs(residual).sum() <= 1e-3 * np.abs(data.c).sum())

    def of_the_dual(self, data: ConicData) -> "Guess":
        """The dual's multipliers are −x for its equations, and the slacks for its cones."""
        slacks = data.b - data.A @ self.x
        return Guess(self.y, np.append(-self.x, slacks[data.zero :]))


class Guesses:
    """Runs the solver on some data. A solve that fails, or finds no optimum, gives no guess."""

    def __init__(self, data: ConicData, given: Guess, context: Context) -> None:
        self._data, self._given, self._context = data, given, context

    @cached_property
    def _form(self) -> StandardForm:
        return StandardForm(self._data, dualise=False)

    @cached_property
    def _cost_of_interior_point_method(self) -> float:
        return INTERIOR_POINT_ITERATIONS * predictions.interior_point_step(self._form.program)

    def solved(self, tol: float, start: Guess | None, attained: float = math.inf) -> Guess | None:
        """Solve once more. Some feasible point is known to have the objective `attained`."""
        job = self._job(self._form)._replace(attained=-attained)
        if start is not None:
            job = job._replace(start=self._form.forward(start.x, start.y), has_symmetric_start=True)
        found = self._solution(job, tol)
        return None if found is None else Guess(*self._form.recover(found.point))

    def _job(self, form: StandardForm) -> Job:
        program, inside = form.program, self._given.inside
        program = replace(
            program,
            trace_bounds=tuple(enclose(program).traces.tolist()),
            interior=None if inside is None else form.forward(inside, self._given.y).x,
        )
        return Job(program, seeks_interior=True)

    def _solution(
        self, job: Job, tol: float, method: str = "auto", iterations: int = 100_000
    ) -> Solution | None:
        if self._context.budget.is_over():
            return None
        # No solve takes all the time, as its point may turn out to be useless.
        budget, progress = self._context.budget.share(0.5), self._context.settings.progress
        context = Context(
            Settings(tol=tol, time_limit=budget, progress=progress, max_iterations=iterations)
        )
        by_route = partial(solve, context=context, route=ROUTES[method])
        try:
            with closing(context):
                found = solve_through(FROM_PROGRAM, job, context, by_route)
        except (SolverError, TooLargeError):
            return None
        return None if found.status in NO_OPTIMUM else found

    def early_iterates(self) -> Iterator[Guess]:
        """These tend to be well inside on both sides, in whatever units the data are."""
        is_cheap = self._cost_of_interior_point_method < CHEAP
        is_at_once = without_inequalities(self._form.program) is None
        for tol in ROUGH_TOLERANCES if is_cheap and is_at_once else ():
            found = self._solution(self._job(self._form), tol, "ipm")
            if found is not None and found.last is not None:
                yield Guess(*self._form.recover(found.last))

    def primal_interiors(self) -> Iterator[Floats | Face]:
        """Yield guesses at interior variables, cheapest first. A face shows that there are none."""
        form, program, budget = self._form, self._form.program, self._context.budget
        if self._given.inside is not None:
            yield self._given.inside
        if (repair := PrimalRepair(with_interior(program, budget))).has_interior:
            yield from self._off_its_bounds(repair, repair.interior)
        if budget.can_afford(self._cost_of_interior_point_method):
            found = face_or_interior(
                program, self._data, lambda ray: form.recover(ray, True)[1], self._context
            )
            if isinstance(found, Face):
                yield found
                return
            if found is not None:
                yield from self._off_its_bounds(repair, found)
        for early in self.early_iterates():
            yield early.x

    def _off_its_bounds(self, repair: PrimalRepair, x: Floats) -> Iterator[Floats]:
        """The solver's interior points may lie on a variable's bound. Try ever shorter steps."""
        program = repair.program
        inwards = 1.0 * (x <= program.lower) - 1.0 * (x >= program.upper)
        step = min(
            repair.depth(x), 1.0, (program.upper - program.lower)[~program.fixed].min(initial=1)
        )
        for share in 0.25 ** np.arange(1, 12, 2) if inwards.any() else [0.0]:
            yield self._variables(repair.on_rows(x + share * step * inwards))

    def _variables(self, x: Floats) -> Floats:
        no_multipliers = np.zeros(len(self._form.program.b)), np.zeros(len(x))
        return self._form.recover(Iterate(x, *no_multipliers))[0]

    def dual_interiors(self, size: float) -> Iterator[Floats]:
        """Yield guesses at interior multipliers, given the size of the optimum.

        An early iterate of the interior point method may do. Or else take a point e inside the
        cones, and reward the slacks s by e·s. If y is a multiplier of that tilted program, then
        y + e is one of the program itself.
        """
        data = self._data
        for early in self.early_iterates():
            yield early.y
        inwards = size * self._inwards()
        for tilt in TILTS:
            tilted = replace(data, c=data.c + tilt * (inwards @ data.A))
            form = StandardForm(tilted, dualise=False)
            job = self._job(form)
            for iterations in TILTED_ITERATIONS:
                found = self._solution(job, tilt * TILTED_TOLERANCE, iterations=iterations)
                if found is not None:
                    yield form.recover(found.point)[1] + tilt * inwards
                if found is None or found.status is not Status.ITERATION_LIMIT:
                    break
                job = job._replace(start=found.last, has_symmetric_start=True)

    def _inwards(self) -> Floats:
        """Return a diagonal e for which e·s is about 1 at the given point, with all cones in it."""
        data = self._data
        slacks = np.abs(data.b - data.A @ self._given.x)
        left, right = diagonals_of(data)
        diagonal = left[left == right]
        cone_of = np.searchsorted(data.starts, diagonal, side="right")
        counts = np.bincount(cone_of, minlength=1).clip(1)
        means = np.bincount(cone_of, slacks[diagonal], minlength=1) / counts
        sizes = slacks[diagonal] + means[cone_of] + 1e-3 * means.mean()
        inwards = np.zeros(len(data.b))
        inwards[diagonal] = 1 / np.where(sizes > 0, sizes, 1.0)
        # All inequalities together weigh as much as all blocks.
        is_scalar = diagonal < data.linear
        for own in (diagonal[is_scalar], diagonal[~is_scalar]):
            inwards[own] /= max(len(own), 1)
        return inwards
