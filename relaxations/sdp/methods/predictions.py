"""The predicted cost of each step of the solver, from the rates in `support/costs.py`.

The route depends on these and on the residuals, never on the clock, so a solve is repeatable.
"""

import math

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.methods.low_rank import first_rank
from relaxations.sdp.methods.schur import schur_flops
from relaxations.sdp.program.dual_side import dual_rows, primal_rows
from relaxations.sdp.program.program import Program, selection
from relaxations.sdp.program.stacks import MatrixStack
from relaxations.support import costs
from relaxations.support.costs import decomposition_of_order
from relaxations.support.machine import fits_in_memory

LOW_RANK_STEPS = 600
"""The gradient steps of a typical solve by the low-rank method."""
FACTOR_STEPS, FACTOR_JUDGEMENTS = 1000, 3
"""The same on a general program, and how often its iterate is turned into a bracket."""


def eigendecomposition(program: Program) -> float:
    """Return the cost of decomposing every part once, in double precision."""
    stacks, singles = program.grouped_blocks
    cost = sum(
        decomposition_of_order(k) for block, _ in singles.values() for k in block.part_orders
    )
    for stack in stacks:  # The blocks of a stack share one call.
        cost += costs.DECOMPOSITION_CALL
        if isinstance(stack, MatrixStack):
            each = decomposition_of_order(stack.block.order) - costs.DECOMPOSITION_CALL
            cost += len(stack.numbers) * (each + costs.STACKED_DECOMPOSITION)
        else:
            cost += costs.FIRST_ORDER_PER_NUMBER * stack.places.size
    return cost


def shortest_solve(n: int, is_symmetric: bool = False) -> float:
    """Return the cost of setting up a dense program, one step, a judgement and the proof."""
    decompositions = 1 if is_symmetric else 3.5
    return costs.PROGRAM_PER_ENTRY * n**2 + decompositions * decomposition_of_order(n)


def proof(program: Program) -> float:
    """Return the cost of proving a bracket, which needs Cholesky factorisations only."""
    return 0.2 * eigendecomposition(program) + costs.PROOF_PER_NUMBER * _numbers_in(program)


def judgement(program: Program) -> float:
    """Return the cost of repairing both sides of an iterate, to estimate its bracket."""
    return 2.5 * eigendecomposition(program)


def schur_step(n: int, zeros: int) -> float:
    """Return the cost of an interior point iteration on one matrix with so many fixed entries."""
    flops = costs.FLOPS_PER_GATHER / 2 * (n + zeros) ** 2 + zeros**3 / 3
    return costs.INTERIOR_POINT_STEP + 4 * decomposition_of_order(n) + 0.8 * costs.FLOP * flops


def low_rank_solve(n: int, zeros: int) -> float:
    """Return the cost of a typical solve by the low-rank method, without its proof."""
    return LOW_RANK_STEPS * costs.LOW_RANK_PER_PRODUCT * first_rank(n, zeros) * (zeros + 3 * n)


def factor_solve(program: Program) -> float:
    """Return the cost of a typical solve by the low-rank method on a program, with its brackets."""
    n, entries = program.order, slice(program.scalars, None)
    bounds = int(program.bounded_entries.sum())
    rows = int(program.fixed[entries].sum()) + len(program.b)
    # Of many inequalities, about as many come into use as there are other rows.
    rows += min(bounds - int(program.fixed[entries].sum()), rows)
    pairs = max(rows, int(np.count_nonzero(np.bincount(program.A.indices))))
    products = first_rank(n, max(rows - n, 0)) * (pairs + 3 * n)
    return FACTOR_STEPS * factor_steps(1, products) + FACTOR_JUDGEMENTS * judgement(program)


def factor_steps(steps: float, products: float) -> float:
    """Return the cost of so many steps of L-BFGS, with so many multiplications in all."""
    return costs.FACTOR_STEP * steps + costs.FACTOR_PER_PRODUCT * products


def dense_core(n: int, zeros: int) -> float:
    """Return the order of the part that fills in during a sparse Cholesky factorisation.

    In a random pattern, only the rows with few entries are eliminated before that happens.
    """
    return n * min(max(1 - 1.1 * n / max(zeros, 1), 0.1), 1.0)


def sparse_factorisation(n: int, zeros: int) -> float:
    """Return the cost of proving the upper bound of a low-rank solve."""
    core = dense_core(n, zeros)
    sparse_part = costs.SPARSE_PROOF_PER_NUMBER * (n + zeros)
    return sparse_part + costs.SPARSE_PROOF_PER_DENSE_ENTRY * core**2 + costs.FLOP * core**3 / 2


def boundary_point_step(program: Program) -> float:
    """Return the cost of one iteration, which needs only a part of each spectrum."""
    elementwise = costs.FIRST_ORDER_PER_NUMBER * _numbers_in(program)
    return costs.FIRST_ORDER_STEP + 0.65 * eigendecomposition(program) + elementwise


def jacobian_product(program: Program) -> float:
    """Return the cost of one step of conjugate gradients in the Newton method."""
    elementwise = costs.FIRST_ORDER_PER_NUMBER * len(program.c)
    return costs.FIRST_ORDER_STEP + 0.1 * eigendecomposition(program) + elementwise


def interior_point_step(program: Program) -> float:
    """Return the cost of one iteration: infinite if it would not fit in memory."""
    rows = interior_point_rows(program)
    needed = costs.SCHUR_BYTES_PER_ENTRY * rows**2
    if not fits_in_memory(2 * needed):
        return math.inf
    flops = schur_flops(program, _rows_of_the_method(program, rows)) + rows**3 / 3
    elementwise = 5 * costs.FIRST_ORDER_PER_NUMBER * _numbers_in(program)
    by_lapack = 4 * eigendecomposition(program) + 0.8 * costs.FLOP * flops
    return costs.INTERIOR_POINT_STEP + elementwise + by_lapack


def interior_point_rows(program: Program) -> int:
    """Return the order of the Schur complement."""
    return dual_rows(program) or primal_rows(program)


def _rows_of_the_method(program: Program, rows: int) -> sp.csr_array:
    """Return about the pattern of the rows that the interior point method will work on."""
    width = len(program.c)
    if dual_rows(program) is None:
        A = sp.vstack([program.A, selection(np.flatnonzero(program.bounded_entries), width)], "csr")
        A.resize((rows, width))
        return A
    # On the dual side each entry that is not fixed is in a row or a few.
    moving = np.flatnonzero(~program.fixed)
    starts = np.arange(rows + 1) * len(moving) // rows
    return sp.csr_array((np.ones(len(moving)), moving, starts), (rows, width))


def _numbers_in(program: Program) -> int:
    return int(len(program.c) + program.A.nnz)
