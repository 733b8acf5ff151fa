"""Symmetry without a group: classes of variables that some optimal solution keeps equal.

Colours start from the data and are refined by the rows and by squaring a random matrix that is
constant on them, until nothing splits. The span of the classes is then closed under both
projections of the boundary point method (Permenter and Parrilo, Dimension reduction for
semidefinite programs via Jordan algebras, 2020).
"""

from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.linalg.blas import dsyrk

from relaxations.sdp.program.blocks import MatrixBlock
from relaxations.sdp.program.program import Program
from relaxations.support.arrays import Floats, Ints
from relaxations.support.budget import Budget

Colours: TypeAlias = NDArray[np.uint64]

WORTHWHILE_SHARE = 0.7
"""A partition that keeps more than this share of the variables does not repay its cost."""


class Classes(NamedTuple):
    """The class of each item, and one item of each class."""

    of: Ints
    representatives: Ints


class Partition(NamedTuple):
    """Classes of the scalars, of the entries of the one block, and of the rows."""

    scalars: Classes
    entries: Classes
    rows: Classes


def find_partition(program: Program, budget: Budget) -> Partition | None:
    """Return the stable partition of a program with one block, or None if it is too fine."""
    if not program.has_one_matrix:
        return None
    block, at = program.the_matrix, slice(program.scalars, None)
    kinds = program.identity()
    kinds[: program.scalars] = -1.0
    colours = np.zeros(len(program.c), dtype=np.uint64)
    for data in (kinds, program.c, program.lower, program.upper):
        _absorb(colours, data)
    row_colours = _absorb(np.zeros(len(program.b), dtype=np.uint64), program.b)
    coefficients = _small(_absorb(np.zeros(program.A.nnz, dtype=np.uint64), program.A.data), 14)
    A = sp.csr_array((coefficients, program.A.indices, program.A.indptr), shape=program.A.shape)

    counts, settled = (0, 0), False
    while not budget.is_over():
        _absorb(row_colours, A @ _small(colours, 14))
        _absorb(colours, A.T @ _small(row_colours, 14))
        if not _refine_by_squaring(block, colours[at]):
            return None
        previous, counts = counts, (_count(colours), _count(row_colours))
        if counts[0] > WORTHWHILE_SHARE * len(colours):
            return None
        # Short hashes collide now and then, so small programs are asked for a second quiet round.
        if counts == previous and (settled or (block.order > 500 and len(program.b) <= 1)):
            return Partition(*map(_classes, (colours[: at.start], colours[at], row_colours)))
        settled = counts == previous
    return None


def equal_entries(block: MatrixBlock, keys: Floats, budget: Budget) -> Classes | None:
    """Return classes of a block's entries, within those of equal keys, or None if they are many.

    The matrices that are constant on the classes are closed under squaring.
    """
    colours = _absorb(np.zeros(len(keys), dtype=np.uint64), 1.0 * (block.rows == block.columns))
    count, quiet_rounds = _count(_absorb(colours, keys)), 0
    while count <= WORTHWHILE_SHARE * len(keys) and not budget.is_over():
        if quiet_rounds == (1 if block.order > 500 else 2):
            return _classes(colours)
        if not _refine_by_squaring(block, colours):
            break
        previous, count = count, _count(colours)
        quiet_rounds = quiet_rounds + 1 if count == previous else 0
    return None


def _refine_by_squaring(block: MatrixBlock, colours: Colours) -> bool:
    """Refine the colours of the entries in place. Return False if too few rows are alike."""
    matrix = block.matrix(_small(colours, 18))
    vertex_colours = _vertex_colours(matrix)
    if _count(vertex_colours) ** 2 > WORTHWHILE_SHARE * block.order**2:
        return False
    # Integers this small square exactly, so equal entries come out equal to the last bit.
    matrix.flat[:: block.order + 1] += _small(vertex_colours, 18)
    _absorb(colours, block.entries(dsyrk(1.0, matrix.T, lower=True).T))
    return True


def _vertex_colours(matrix: Floats) -> Colours:
    """Refine the rows alone, at O(n²) a round, which exposes most asymmetric graphs."""
    colours = _absorb(np.zeros(len(matrix), dtype=np.uint64), np.diagonal(matrix))
    for _ in range(4):
        _absorb(colours, matrix @ _small(colours, 18))
    return colours


def _absorb(colours: Colours, values: Floats) -> Colours:
    """Hash the values into the colours, in place."""
    colours += (values + 0.0).view(np.uint64)  # adding 0.0 turns −0.0 into 0.0
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        colours ^= colours >> np.uint64(31)
        colours *= np.uint64(multiplier)
    colours += np.uint64(0x9E3779B97F4A7C15)
    return colours


def _small(colours: Colours, bits: int) -> Floats:
    return (colours >> np.uint64(64 - bits)).view(np.int64) + 1.0


def _count(colours: Colours) -> int:
    return len(_distinct(colours))


def _distinct(colours: Colours) -> Colours:
    ordered = np.sort(colours)
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])


def _classes(colours: Colours) -> Classes:
    distinct = _distinct(colours)
    of = np.searchsorted(distinct, colours)
    representatives = np.empty(len(distinct), dtype=np.intp)
    representatives[of] = np.arange(len(of))
    return Classes(of, representatives)
