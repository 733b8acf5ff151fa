"""The search for a point strictly inside a program, which the proof of its lower bound needs."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.methods.boundary_point import BoundaryPoint
from relaxations.sdp.methods.scaling import Step
from relaxations.sdp.program.program import BoundsAsRows, Program, selection
from relaxations.sdp.proof.primal import PrimalRepair
from relaxations.sdp.settings import Settings
from relaxations.support.arrays import Floats
from relaxations.support.budget import Budget
from relaxations.support.errors import SolverError

MOST_ITERATIONS, TEST_INTERVAL = 600, 10
DEEP_ENOUGH = 0.3
"""A point's *depth* is its distance from the boundary. This share of the greatest is enough."""
SHALLOW = 1e-9
"""A point of less depth, relative to its largest entry, may not outlast the proof's rounding."""
NEARLY_CONVERGED, CONVERGED = 0.05, 1e-7


class InteriorSearch:
    """A search that can be advanced a few steps at a time. `best` is its deepest point so far."""

    def __init__(self, repair: PrimalRepair) -> None:
        self._repair, self._best_depth, self._count = repair, 0.0, 0
        self.best: Floats | None = None
        self.is_over = not repair.can_meet_rows or repair.has_interior
        self._steps: Iterator[Step] | None = None

    @property
    def has_a_useful_point(self) -> bool:
        return self.best is not None and self._best_depth > SHALLOW * np.abs(self.best).max()

    def offer(self, x: Floats) -> None:
        """Keep the point if, moved onto the rows, it is the deepest so far."""
        # One pass leaves rounding errors of the size of x, which may have diverged.
        point = self._repair.on_rows(self._repair.on_rows(x))
        if (depth := self._repair.depth(point)) > self._best_depth:
            self.best, self._best_depth = point, depth

    def advance(self, total_steps: float, budget: Budget) -> None:
        """Go on until the search has had so many steps in all, or is over."""
        while not self.is_over and self._count < total_steps and not budget.is_over():
            self._steps = self._steps or self._begin(budget)
            step = next(self._steps, None)
            self._count += 1
            if step is None or not step.residual < np.inf or self._count > MOST_ITERATIONS:
                self.is_over = True
            elif self._count % TEST_INTERVAL == 0:
                x = step.iterate().x
                on_ray = x[-len(self._inwards) :] + x[0] * self._inwards
                self.offer(on_ray[-len(self._repair.program.c) :])
                is_deep = (
                    step.residual < NEARLY_CONVERGED and self._best_depth > DEEP_ENOUGH * x[0] > 0
                )
                self.is_over = is_deep or step.residual < CONVERGED

    def _begin(self, budget: Budget) -> Iterator[Step]:
        program = self._repair.program
        needs_room = program.identity() == 1
        needs_room[self._repair.pivots] = True
        form = BoundsAsRows(program, program.bounded_entries & needs_room)
        deepest, self._inwards = _deepest_point_program(form.program)
        return _steps_until_overflow(deepest, budget)


def with_interior(program: Program, budget: Budget) -> Program:
    """Return the program with an interior point, if it lacks one and one can be found."""
    search = InteriorSearch(PrimalRepair(program))
    search.advance(math.inf, budget)
    return program if search.best is None else replace(program, interior=search.best)


def _steps_until_overflow(program: Program, budget: Budget) -> Iterator[Step]:
    """A search that diverges costs only the lower bound, so it must not end the solve."""
    with suppress(SolverError):
        yield from BoundaryPoint(program, Settings(), None, budget).steps()


def _deepest_point_program(program: Program) -> tuple[Program, Floats]:
    """Return max t ≤ 1 over the points x + t·d with x in the cone and the bounds, and that d.

    Its variables are t, a slack for each scalar with two bounds, and x.
    """
    scalars = slice(program.scalars)
    is_floored, is_capped = (
        np.isfinite(side[scalars]) & ~program.fixed[scalars]
        for side in (program.lower, program.upper)
    )
    inwards = program.identity()
    inwards[scalars] = np.where(is_floored, 1.0, -1.0 * is_capped)
    boxed = np.flatnonzero(is_floored & is_capped)
    along, twos = (program.A @ inwards)[:, None], np.full((len(boxed), 1), 2.0)
    A = sp.block_array(
        [
            [sp.csr_array(along), None, program.A],
            [sp.csr_array(twos), sp.eye_array(len(boxed)), selection(boxed, len(inwards))],
        ],
        format="csr",
    )
    deepest = Program(
        c=np.eye(1, A.shape[1])[0],
        A=A,
        b=np.concatenate([program.b, program.upper[boxed]]),
        lower=np.concatenate([[-np.inf], np.zeros(len(boxed)), program.lower]),
        upper=np.concatenate([[1.0], np.full(len(boxed), np.inf), program.upper]),
        scalar_sizes=np.concatenate([[1.0], program.scalar_sizes[boxed], program.scalar_sizes]),
        blocks=program.blocks,
    )
    return deepest, inwards
