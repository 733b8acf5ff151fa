"""Reduction of a program by its symmetry."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.program.program import Iterate, Program
from relaxations.sdp.proof.bracket import Candidate
from relaxations.sdp.reduction import Job, Reduction
from relaxations.sdp.reductions.symmetry.diagonalise import ReducedBlock, diagonalised
from relaxations.sdp.reductions.symmetry.partition import Partition, find_partition
from relaxations.sdp.solution import Solution
from relaxations.support.arrays import Ints
from relaxations.support.budget import Budget

SMALLEST_ORDER = 24
"""Below this, looking for symmetry costs more than it can save."""


class Quotient(NamedTuple):
    """A smaller program with the same optimum, and the class of each variable and each row."""

    program: Program
    class_of: Ints
    row_class_of: Ints

    def down(self, iterate: Iterate) -> Iterate:
        counts = np.bincount(self.class_of)
        x, z = (np.bincount(self.class_of, side) / counts for side in (iterate.x, iterate.z))
        y = np.bincount(self.row_class_of, iterate.y, len(self.program.b)).astype(float)
        return Iterate(x, y, z)

    def up(self, iterate: Iterate) -> Iterate:
        """Each multiplier is shared among the rows that its row stands for."""
        x, y, z = iterate
        shares = y / np.bincount(self.row_class_of, minlength=len(y))
        return Iterate(x.take(self.class_of), shares[self.row_class_of], z.take(self.class_of))


class Symmetry(Reduction[Job]):
    """Merges the entries that some optimum keeps equal, and block-diagonalises what is left."""

    def parts(self) -> Iterator[Job]:
        job, context = self.problem, self.context
        may_reduce = context.settings.presolve and job.program.order >= SMALLEST_ORDER
        may_reduce &= job.start is None or job.has_symmetric_start
        may_reduce &= not any(isinstance(block, ReducedBlock) for block in job.program.blocks)
        self._quotient = find_symmetry(job.program, context.budget) if may_reduce else None
        if (quotient := self._quotient) is not None:
            job = job._replace(
                program=quotient.program, start=job.start and quotient.down(job.start)
            )
        yield job

    def back(self) -> Solution:
        (solution,) = self.solutions
        if self._quotient is None:
            return solution
        found: Candidate = solution.point
        class_of, last = self._quotient.class_of, solution.last and self._quotient.up(solution.last)
        last_x, y, z = self._quotient.up(Iterate(found.last_x, found.dual.y, found.dual.z))
        expanded = Candidate(
            primal=None if found.primal is None else found.primal.take(class_of),
            last_x=last_x,
            dual=found.dual._replace(y=y, z=z),
            repairs=None,
            interior=None if found.interior is None else found.interior.take(class_of),
        )
        return replace(solution, point=expanded, reductions=("symmetry",), last=last)


def find_symmetry(program: Program, budget: Budget) -> Quotient | None:
    """Return the reduction of a program, or None if it has too little symmetry."""
    partition = find_partition(program, budget)
    if partition is None:
        return None
    block = diagonalised(program.the_matrix, partition.entries, budget)
    return None if block is None else _reduced(program, partition, block)


def _reduced(program: Program, partition: Partition, block: ReducedBlock) -> Quotient:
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
    return Quotient(reduced, class_of, rows.of)
