"""The search for a point strictly inside a program, which the proof of its lower bound needs."""

import itertools
from collections.abc import Callable, Iterator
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
from relaxations.support.errors import SolverError

MOST_ITERATIONS, TEST_INTERVAL = 600, 10
DEEP_ENOUGH = 0.3
"""A point's *depth* is its distance from the boundary. This share of the greatest is enough."""
CONVERGED = 1e-7


def with_interior(program: Program, out_of_time: Callable[[], bool]) -> Program:
    """Return the program with an interior point, if it lacks one and one can be found."""
    repair = PrimalRepair(program)
    if not repair.can_meet_rows or repair.has_interior:
        return program
    on_diagonal = program.identity() == 1
    needs_room = on_diagonal | np.isin(np.arange(len(program.c)), repair.pivots)
    form = BoundsAsRows(program, program.bounded_entries & needs_room)
    deepest, inwards = _deepest_point_program(form.program)
    best, best_depth = program.interior, 0.0
    steps = itertools.islice(_steps_until_overflow(deepest), MOST_ITERATIONS)
    for count, step in enumerate(steps, 1):
        if out_of_time() or not step.residual < np.inf:
            break
        if count % TEST_INTERVAL:
            continue
        x = step.iterate().x
        point = repair.on_rows((x[-len(inwards) :] + x[0] * inwards)[len(form.copied) :])
        if (depth := repair.depth(point)) > best_depth:
            best, best_depth = point, depth
        if step.residual < CONVERGED or (
            step.residual < 0.05 and best_depth > DEEP_ENOUGH * x[0] > 0
        ):
            break
    return replace(program, interior=best)


def _steps_until_overflow(program: Program) -> Iterator[Step]:
    """A search that diverges costs only the lower bound, so it must not end the solve."""
    with suppress(SolverError):
        yield from BoundaryPoint(program, Settings()).steps()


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
