"""Predicted costs, in seconds of one core at 45 Gflop/s. Only their ratios matter.

The route depends on these and on the residuals, never on the clock, so a solve is repeatable.
"""

import math

import numpy as np

from relaxations.sdp.methods.interior_point import can_take
from relaxations.sdp.methods.low_rank import first_rank
from relaxations.sdp.methods.schur import EntrywiseSchur, PartwiseSchur
from relaxations.sdp.program.program import Program
from relaxations.support.allotment import available_memory

FLOP = 1 / 45e9
LOW_RANK_STEPS, LOW_RANK_WORK = 600, 7e-10
"""Its usual gradient steps, and the cost of one for each column and pair."""


def eigendecomposition(program: Program) -> float:
    """Return the cost of decomposing every part once, in double precision."""
    return sum(decomposition_of_order(k) for block in program.blocks for k in block.part_orders)


def decomposition_of_order(n: int) -> float:
    return 3e-5 + 6e-8 * n**2 + 5.5 * FLOP * n**3


def shortest_solve(n: int, is_symmetric: bool = False) -> float:
    """Return the cost of setting up a dense program, one step, a judgement and the proof."""
    return 3e-7 * n**2 + (1 if is_symmetric else 3.5) * decomposition_of_order(n)


def proof(program: Program) -> float:
    return 0.2 * eigendecomposition(program) + 2e-7 * (len(program.c) + program.A.nnz)


def judgement(program: Program) -> float:
    return 2.5 * eigendecomposition(program)


def schur_step(n: int, zeros: int) -> float:
    """Return the cost of an interior point iteration on one matrix with so many fixed entries."""
    return (
        6e-4 + 4 * decomposition_of_order(n) + 0.8 * FLOP * (50 * (n + zeros) ** 2 + zeros**3 / 3)
    )


def low_rank_solve(n: int, zeros: int) -> float:
    """Return the cost of a typical solve by the low-rank method, without its proof."""
    return LOW_RANK_STEPS * LOW_RANK_WORK * first_rank(n, zeros) * (zeros + 3 * n)


def dense_core(n: int, zeros: int) -> float:
    """Return the order of what fills in. In a random pattern, only short rows escape that."""
    return n * min(max(1 - 1.1 * n / max(zeros, 1), 0.1), 1.0)


def sparse_factorisation(n: int, zeros: int) -> float:
    """Return the cost of a low-rank proof."""
    core = dense_core(n, zeros)
    return 1e-5 * (n + zeros) + 3e-8 * core**2 + FLOP * core**3 / 2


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
