"""Reduction of a program by its symmetry."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from relaxations.arrays import Floats, Ints
from relaxations.models.program import Program
from relaxations.solvers.diagonalise import ReducedBlock
from relaxations.solvers.partition import Partition, find_partition


@dataclass(frozen=True)
class Symmetry:
    """A smaller program with the same optimum, and the map from its solutions back."""

    program: Program
    class_of: Ints
    row_class_of: Ints

    def expand(self, entries: Floats) -> Floats:
        """Map x or z back."""
        return entries.take(self.class_of)

    def expand_multipliers(self, y: Floats) -> Floats:
        """Share each multiplier among the rows that its row stands for."""
        return (y / np.bincount(self.row_class_of, minlength=len(y)))[self.row_class_of]


def find_symmetry(
    program: Program, out_of_time: Callable[[], bool] = lambda: False
) -> Symmetry | None:
    """Return the reduction of a program, or None if it has too little symmetry."""
    partition = find_partition(program, out_of_time)
    if partition is None:
        return None
    rng = np.random.default_rng(0)
    for _ in range(3):  # a draw with two nearly equal eigenvalues loses accuracy
        with suppress(la.LinAlgError):
            if out_of_time():
                break
            block = ReducedBlock(program.blocks[0], partition.entries, rng)
            if block.is_faithful(rng):
                return _reduced(program, partition, block)
    return None


def _reduced(program: Program, partition: Partition, block: ReducedBlock) -> Symmetry:
    scalars, entries, rows = partition
    class_of = np.concatenate([scalars.of, len(scalars.representatives) + entries.of])
    kept = np.concatenate([scalars.representatives, program.scalars + entries.representatives])
    A = program.A[rows.representatives]
    A = sp.csr_array((A.data, class_of[A.indices], A.indptr), shape=(A.shape[0], len(kept)))
    A.sum_duplicates()
    A.eliminate_zeros()
    counts, interior = np.bincount(class_of), program.interior
    reduced = replace(
        program,
        c=counts * program.c[kept],
        A=A,
        b=program.b[rows.representatives],
        lower=program.lower[kept],
        upper=program.upper[kept],
        scalar_sizes=np.bincount(scalars.of, program.scalar_sizes).astype(float),
        blocks=(block,),
        interior=None if interior is None else np.bincount(class_of, interior) / counts,
    )
    return Symmetry(reduced, class_of, rows.of)
