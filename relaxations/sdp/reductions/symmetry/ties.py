"""Blocks of a matrix inequality in which many entries are the same function of the variables.

One row of the conic data can stand for all such entries. That is checked exactly, so the program
stays the same, and it can be proved in this form. The split of such a block into parts rounds, but
it only serves the methods: the proofs factor the whole matrix.
"""

import itertools
from dataclasses import replace

import numpy as np

from relaxations.sdp.program.blocks import Block, PackedBlock
from relaxations.sdp.program.program import rearranged
from relaxations.sdp.program.standard_form import ConicData
from relaxations.sdp.reductions.symmetry.diagonalise import ReducedBlock, diagonalised
from relaxations.sdp.reductions.symmetry.partition import equal_entries
from relaxations.sdp.reductions.symmetry.reduction import SMALLEST_ORDER
from relaxations.support.arrays import Floats, Ints
from relaxations.support.budget import Budget


def with_entries_tied(data: ConicData, budget: Budget) -> tuple[ConicData, Ints] | None:
    """Return the data with fewer rows, and the new row of each old one; or None if none go."""
    if max((block.order for block in data.blocks), default=0) < SMALLEST_ORDER:
        return None
    keys = data.A @ np.random.default_rng(0).random(len(data.c)) + data.b
    blocks, kept, row_of = list(data.blocks), [np.arange(data.linear)], [np.arange(data.linear)]
    starts, total = data.starts.tolist(), data.linear
    for number, (start, end) in enumerate(itertools.pairwise(starts)):
        own = classes = np.arange(end - start)
        if (tied := _tied(data, blocks[number], start, keys[start:end], budget)) is not None:
            blocks[number], (classes, own) = tied, tied.classes
        kept.append(start + own)
        row_of.append(total + classes)
        total += len(own)
    if total == len(data.b):
        return None
    rows = np.concatenate(kept)
    radius = rearranged(data.radius, rows, np.arange(len(data.c)))
    smaller = replace(data, A=data.A[rows], b=data.b[rows], blocks=tuple(blocks), radius=radius)
    return smaller, np.concatenate(row_of)


def _tied(
    data: ConicData, block: Block, start: int, keys: Floats, budget: Budget
) -> ReducedBlock | None:
    if not isinstance(block, PackedBlock) or block.order < SMALLEST_ORDER:
        return None
    if data.is_rounded[start : start + len(keys)].any():  # Equal doubles may hide a difference.
        return None
    classes = equal_entries(block, keys, budget)
    if classes is None:
        return None
    leaders, own = classes.representatives[classes.of], slice(start, start + len(keys))
    is_diagonal = block.rows == block.columns
    is_exact = (data.A[own] != data.A[start + leaders]).nnz == 0
    is_exact &= np.array_equal(data.b[own], data.b[start + leaders])
    is_exact &= np.array_equal(is_diagonal, is_diagonal[leaders])
    return diagonalised(block, classes, budget) if is_exact else None
