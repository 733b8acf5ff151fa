"""The search for rays, when a solve stalls far from feasibility.

A Farkas ray proves that a program is infeasible, and an improving ray that it is unbounded. The
iterates of such a program diverge, and rounding soon hides their direction. So each
ray is sought as the solution of a program that is always feasible and bounded.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.linalg import norm

from relaxations.sdp.context import Context
from relaxations.sdp.methods.boundary_point import BoundaryPoint
from relaxations.sdp.methods.interior_point import InteriorPoint
from relaxations.sdp.program.program import BoundsAsRows, Iterate, Program
from relaxations.sdp.proof.bracket import Bracket, Candidate
from relaxations.sdp.proof.dual import DualPoint
from relaxations.sdp.proof.rays import FarkasTest, homogeneous, improving_ray, row_norms
from relaxations.sdp.settings import Settings
from relaxations.support.arrays import Floats, Ints
from relaxations.support.status import Status

TEST_INTERVAL = 10
CONVERGED = 1e-14
FIRST_ALLOWANCE, SOLVE_STEPS_PER_RAY_STEP = 200, 4
"""While a solve stalls, each ray's search gets 200 steps, and one for every 4 of the solve."""
LAST_ALLOWANCE = 3000
"""It gets this many steps once the solve has given up."""


class RaySearch:
    """Watches a bracket's residuals, and looks for the ray that would explain a stall."""

    def __init__(self, bracket: Bracket, context: Context) -> None:
        self._bracket, self._context = bracket, context
        self._farkas: DualPoint | None = None
        self._improving: Floats | None = None
        self._spent = [0, 0]
        self.may_use_interior_point = False
        """That method settles the question in a few steps, if the solve could afford it."""
        self._violations: list[tuple[int, Floats]] = []

    def after(self, count: int) -> Status | None:
        """Search if a side's violation has not halved since half as many iterations."""
        now = self._open_violations()
        earlier = [then for at, then in self._violations if 2 * at <= count]
        self._violations.append((count, now))
        is_stalled = now > np.min(earlier, axis=0) / 2 if earlier else [False, False]
        return self._advance(
            np.multiply(is_stalled, FIRST_ALLOWANCE + count // SOLVE_STEPS_PER_RAY_STEP)
        )

    def at_the_end(self) -> Status | None:
        """Search once more, after a method has given up."""
        return self._advance((self._open_violations() > 0) * LAST_ALLOWANCE)

    def candidate(self) -> Candidate:
        """Return the rays in the place of the points, with zeros for one that was not found."""
        program = self._bracket.program
        zero = np.zeros(len(program.c))
        y, z = (np.zeros(len(program.b)), zero) if self._farkas is None else self._farkas[:2]
        x = zero if self._improving is None else self._improving
        return Candidate(None, x, DualPoint(y, z, np.inf, []), None)

    @cached_property
    def _searches(self) -> tuple[Iterator[None], Iterator[None]]:
        """The two searches, made only when needed.

        They refer back to this object, and such a cycle would keep a solve's matrices in memory.
        """
        return self._seek_farkas(), self._seek_improving()

    def _open_violations(self) -> Floats:
        """Return the primal and the dual violation, or 0 for a side that is as good as feasible."""
        bracket = self._bracket
        is_open = np.isinf([bracket.lower, bracket.upper])
        violations = np.where(is_open, bracket.residuals[:2] if is_open.any() else 0.0, 0.0)
        return np.where(violations <= self._context.settings.tol, 0.0, violations)

    def _advance(self, allowances: Ints) -> Status | None:
        self._spend(allowances)
        if self._farkas is None and self._improving is None:
            return None
        # Both sides may be infeasible, and then neither is unbounded.
        self._spend(np.add(self._spent, LAST_ALLOWANCE))
        return Status.UNBOUNDED if self._farkas is None else Status.INFEASIBLE

    def _spend(self, allowances: Ints) -> None:
        """Take turns, until the allowances are used or a new ray turns up."""
        rays = self._farkas is None, self._improving is None
        while rays == (self._farkas is None, self._improving is None):
            due = np.flatnonzero(np.less(self._spent, allowances))
            if len(due) == 0 or self._context.budget.is_over():
                return
            for side in due:
                next(self._searches[side], None)
                self._spent[side] += TEST_INTERVAL

    def _seek_farkas(self) -> Iterator[None]:
        program, repair = self._bracket.program, self._bracket.primal_repair
        if repair.has_interior and repair.bound_if_feasible(repair.interior) is not None:
            return  # A point is proved to be feasible, so any ray would be rounding.
        form, test = BoundsAsRows(program, program.bounded_entries), FarkasTest(program)
        for iterate in self._iterates(_least_violation_program(form.program)):
            self._farkas = test.ray(*form.back(iterate)[1:])
            if self._farkas is not None:
                return
            yield

    def _seek_improving(self) -> Iterator[None]:
        program = self._bracket.program
        if self._bracket.dual_repair.is_feasible_set_bounded or not program.c.any():
            return
        for iterate in self._iterates(_unit_rise_program(program)):
            self._improving = improving_ray(program, iterate.x)
            if self._improving is not None:
                return
            yield

    def _iterates(self, auxiliary: Program) -> Iterator[Iterate]:
        """Yield every so many iterates, without the scalar that comes first in the program."""
        bracket, context = self._bracket, self._context
        if self.may_use_interior_point:
            steps, interval = InteriorPoint(auxiliary).steps(), 1
        else:
            method = BoundaryPoint(auxiliary, Settings(), None, context.budget)
            steps, interval = method.steps(), TEST_INTERVAL
        for count, step in enumerate(steps, 1):
            residuals = step.primal_residual, step.dual_residual
            if context.budget.is_over() or not np.isfinite(residuals).all():
                return
            context.record("rays", *residuals, bracket.lower, bracket.upper)
            if count % interval == 0 or step.residual < CONVERGED:
                x, y, z = step.iterate()
                yield Iterate(x[1:], y, z[1:])
            if step.residual < CONVERGED:
                return


def _least_violation_program(program: Program) -> Program:
    """Return min t ≥ 0 : A x + t·(b − A x₀) = b. If t stays positive, its multipliers are a ray."""
    miss = program.b - program.A @ program.identity().clip(program.lower, program.upper)
    miss /= norm(miss / row_norms(program)) or 1.0
    A = sp.hstack([sp.csr_array(miss[:, None]), program.A], format="csr")
    return _with_a_scalar(program, -np.eye(1, A.shape[1])[0], A, program.b)


def _unit_rise_program(program: Program) -> Program:
    """Return max c·d ≤ 1 over the directions of recession, whose optimum is 0 or 1."""
    cone, c = homogeneous(program), program.c / norm(program.c)
    A = sp.block_array([[None, cone.A], [sp.eye_array(1), sp.csr_array(c[None])]], format="csr")
    return _with_a_scalar(cone, np.append(0.0, c), A, np.append(cone.b, 1.0))


def _with_a_scalar(program: Program, c: Floats, A: sp.csr_array, b: Floats) -> Program:
    """Return other data on the same variables, after one more that is nonnegative."""
    return replace(
        program,
        c=c,
        A=A,
        b=b,
        lower=np.append(0.0, program.lower),
        upper=np.append(np.inf, program.upper),
        scalar_sizes=np.append(1.0, program.scalar_sizes),
        interior=None,
    )
