"""Predicted costs, in seconds of one core at 45 Gflop/s. Only their ratios matter.

The route depends on these and on the residuals, never on the clock, so a solve is repeatable.
"""

import math

import numpy as np

from relaxations.sdp.methods.interior_point import can_take
from relaxations.sdp.methods.schur import EntrywiseSchur, PartwiseSchur
from relaxations.sdp.program.program import Program
from relaxations.support.machine import available_memory

FLOP = 1 / 45e9


def eigendecomposition(program: Program) -> float:
    """Return the cost of decomposing every part once, in double precision."""
    orders = [k for block in program.blocks for k in block.part_orders]
    return sum(3e-5 + 6e-8 * k**2 + 5.5 * FLOP * k**3 for k in orders)


def boundary_point_step(program: Program) -> float:
    return 1e-4 + 0.65 * eigendecomposition(program) + 1e-8 * (len(program.c) + program.A.nnz)


def jacobian_product(program: Program) -> float:
    return 1e-4 + 0.1 * eigendecomposition(program) + 1e-8 * len(program.c)


def interior_point_step(program: Program) -> float:
    """Return the cost of one iteration: infinite if the method cannot run, or would not fit."""
    rows = interior_point_rows(program)
    if 24 * rows**2 > 2**28 and 24 * rows**2 > available_memory() / 2:
        return math.inf
    if not can_take(program):
        return math.inf
    variables = np.concatenate([program.A.indices, np.flatnonzero(program.bounded_entries)])
    schur = 0.0
    for block, at in program.placed_blocks():
        own = variables[(variables >= at.start) & (variables < at.stop)] - at.start
        schur += min(EntrywiseSchur.flops(block, own), PartwiseSchur.flops(block, rows))
    return 6e-4 + 4 * eigendecomposition(program) + 0.8 * FLOP * (schur + rows**3 / 3)


def interior_point_rows(program: Program) -> int:
    return len(program.b) + int(program.bounded_entries.sum())
