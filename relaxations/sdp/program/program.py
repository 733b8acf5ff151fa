"""The standard form that every solver and every proof works on."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.program.blocks import Block, MatrixBlock, PackedBlock
from relaxations.sdp.program.stacks import Stack, stacked
from relaxations.support.arrays import Bools, Floats, Ints


class Iterate(NamedTuple):
    """A primal point x, the multipliers y of the rows, and the entries z of the dual slack."""

    x: Floats
    y: Floats
    z: Floats


@dataclass(frozen=True, eq=False)
class Program:
    """max c·x + offset  subject to  A x = b,  lower ≤ x ≤ upper,  every block ⪰ 0.

    x holds the scalar variables and then the entries of each block. The data are unscaled, so
    they are exact but for `radius`, and proofs can rest on them. The dual reads
    Aᵀy + v − sizes∘z = c, where v holds the multipliers of the bounds.
    """

    c: Floats
    A: sp.csr_array
    b: Floats
    lower: Floats
    upper: Floats
    scalar_sizes: Floats
    """How many of the original scalars each scalar stands for: 1 unless merged by symmetry."""
    blocks: tuple[Block, ...]
    offset: float = 0.0
    unit: float = 1.0
    """A tolerance is relative to the objective's value, or to this if it is larger."""
    trace_bounds: tuple[float, ...] = ()
    """What is known of each block's trace at some optimal point. The proofs trust it."""
    interior: Floats | None = None
    """A feasible point whose blocks are positive definite. The proofs check what they use of it."""
    radius: sp.csr_array | None = None
    """If compiling rounded the data, a bound on the error of each entry of [A b; c offset].

    The proofs hold for all data within it. The methods do not see it.
    """

    @property
    def scalars(self) -> int:
        return len(self.scalar_sizes)

    @property
    def order(self) -> int:
        """The order of the largest block."""
        return int(self.orders.max(initial=0))

    @property
    def offset_error(self) -> float:
        """The offset may be a rounded sum, of a term for each scalar and each row of a block."""
        summands = self.scalars + int(self.orders.sum())
        return summands * 2.0**-52 * abs(self.offset)

    @cached_property
    def sizes(self) -> Floats:
        return np.concatenate([self.scalar_sizes, *(block.sizes for block in self.blocks)])

    @cached_property
    def fixed(self) -> Bools:
        return self.lower == self.upper

    @cached_property
    def bounded_entries(self) -> Bools:
        """The entries of blocks that have a bound, fixed ones included."""
        bounded = np.isfinite(self.lower) | np.isfinite(self.upper)
        bounded[: self.scalars] = False
        return bounded

    @property
    def the_matrix(self) -> MatrixBlock:
        """The block of a program that is known to have one matrix and no other."""
        (block,) = self.blocks
        assert isinstance(block, MatrixBlock)
        return block

    @property
    def has_one_matrix(self) -> bool:
        return len(self.blocks) == 1 and isinstance(self.blocks[0], MatrixBlock)

    @property
    def has_merged_entries(self) -> bool:
        """Whether a variable stands for several entries of a matrix, beyond X_ij and X_ji."""
        singles = self.grouped_blocks[1].values()
        return not all(isinstance(block, PackedBlock) for block, _ in singles)

    @cached_property
    def starts(self) -> Ints:
        """The place in x of each block's first variable, and then the length of x."""
        return np.cumsum([self.scalars, *(len(block.sizes) for block in self.blocks)])

    def placed_blocks(self) -> Iterator[tuple[Block, slice]]:
        """Yield each block with its place in x."""
        starts = self.starts.tolist()
        return zip(self.blocks, map(slice, starts, starts[1:]), strict=True)

    @cached_property
    def grouped_blocks(self) -> tuple[list[Stack], dict[int, tuple[MatrixBlock, slice]]]:
        """The stacks of small blocks, and the other matrices with their places by their numbers."""
        return stacked(self.blocks, self.starts)

    def blocks_by_rows(self) -> Iterator[tuple[Block, Ints]]:
        """Yield each stack and each other block, with a row of places in x for each block."""
        stacks, singles = self.grouped_blocks
        yield from ((stack.block, stack.places) for stack in stacks)
        yield from ((block, np.arange(at.start, at.stop)[None]) for block, at in singles.values())

    def smallest_eigenvalues(self, x: Floats) -> list[float]:
        """Return an estimate of each block's smallest eigenvalue."""
        (stacks, singles), least = self.grouped_blocks, np.empty(len(self.blocks))
        for stack in stacks:
            least[stack.numbers] = stack.smallest_eigenvalues(x)
        for number, (block, at) in singles.items():
            least[number] = block.smallest_eigenvalue(x[at])
        return least.tolist()

    @cached_property
    def diagonals(self) -> Ints:
        """The places in x of the diagonal entries of all blocks, in order."""
        within = np.concatenate([np.zeros(0, np.intp), *(block.diagonal for block in self.blocks)])
        return self.starts[:-1].repeat(self.orders) + within

    @cached_property
    def orders(self) -> Ints:
        return np.array([block.order for block in self.blocks], dtype=np.intp)

    def traces(self, x: Floats) -> Floats:
        """Return the trace of each block."""
        numbers = np.repeat(np.arange(len(self.blocks)), self.orders)
        return np.bincount(numbers, x[self.diagonals], len(self.blocks)).astype(float)

    def identity(self) -> Floats:
        """Return the point whose blocks are identity matrices and whose scalars are 0."""
        x = np.zeros(len(self.c))
        x[self.diagonals] = 1.0
        return x

    def with_inequalities(self, G: sp.csr_array, h: Floats, interior: Floats) -> "Program":
        """Return the program with G·x ≤ h too. Their slacks come before all other variables."""
        count, (rows, columns) = len(h), self.A.shape
        return replace(
            self,
            c=np.append(np.zeros(count), self.c),
            A=sp.block_array([[None, self.A], [sp.eye_array(count), G]], format="csr"),
            b=np.append(self.b, h),
            lower=np.append(np.zeros(count), self.lower),
            upper=np.append(np.full(count, np.inf), self.upper),
            scalar_sizes=np.append(np.ones(count), self.scalar_sizes),
            interior=np.append(h - G @ interior, interior),
            radius=rearranged(
                self.radius,
                np.append(np.arange(rows), np.full(count, -1)),
                np.append(np.full(count, -1), np.arange(columns)),
            ),
        )

    def objective(self, x: Floats) -> float:
        return float(self.c @ x) + self.offset

    def bound_multipliers(self, y: Floats, z: Floats) -> Floats:
        """Return the v nearest to dual feasibility among those that the bounds allow."""
        v = self.c - self.A.T @ y + self.sizes * z
        v[np.where(v > 0, self.upper == np.inf, self.lower == -np.inf)] = 0.0
        return v

    def bound_terms(self, v: Floats) -> Floats:
        """Return the non-zero terms of max v·x over the bounds."""
        active = np.flatnonzero(v)
        return v[active] * np.where(v[active] > 0, self.upper[active], self.lower[active])


class BoundsAsRows:
    """A program in which the bounds of the chosen block entries have become rows.

    A fixed entry gets the row x_k = value. Any other gets a new scalar s that takes over its
    bounds, with the row x_k − s = 0, as in Baniasadirad (4.20).
    """

    def __init__(self, original: Program, chosen: Bools) -> None:
        self.original = original
        self.entries: Ints = np.flatnonzero(chosen)
        is_fixed = original.fixed[self.entries]
        self.copied: Ints = self.entries[~is_fixed]
        self.program = original if len(self.entries) == 0 else self._rewritten(is_fixed)

    def _rewritten(self, is_fixed: Bools) -> Program:
        old, copies = self.original, len(self.copied)
        shape = (len(self.entries), copies + len(old.c))
        picks = selection(copies + self.entries, shape[1])
        copy_rows = np.flatnonzero(~is_fixed)
        picks -= sp.csr_array((np.ones(copies), (copy_rows, np.arange(copies))), shape=shape)
        shifted = sp.csr_array(
            (old.A.data, old.A.indices + copies, old.A.indptr), shape=(len(old.b), shape[1])
        )
        lower, upper = self._with_copies(old.lower), self._with_copies(old.upper)
        lower[copies + self.entries], upper[copies + self.entries] = -np.inf, np.inf
        return replace(
            old,
            c=np.concatenate([np.zeros(copies), old.c]),
            A=sp.vstack([shifted, picks], format="csr"),
            b=np.concatenate([old.b, np.where(is_fixed, old.lower[self.entries], 0.0)]),
            lower=lower,
            upper=upper,
            scalar_sizes=np.concatenate([old.sizes[self.copied], old.scalar_sizes]),
            interior=None if old.interior is None else self._with_copies(old.interior),
            radius=None,
        )

    def _with_copies(self, values: Floats) -> Floats:
        return np.concatenate([values[self.copied], values])

    def forward(self, iterate: Iterate) -> Iterate:
        """Map an iterate of the original program to this one."""
        x, y, z = iterate
        v = self.original.bound_multipliers(y, z)
        return Iterate(
            self._with_copies(x),
            np.concatenate([y, v[self.entries]]),
            np.concatenate([-v[self.copied] / self.original.sizes[self.copied], z]),
        )

    def back(self, iterate: Iterate) -> Iterate:
        """Map an iterate of this program to the original one."""
        x, y, z = iterate
        return Iterate(x[len(self.copied) :], y[: len(self.original.b)], z[len(self.copied) :])


def rearranged(radius: sp.csr_array | None, rows: Ints, columns: Ints) -> sp.csr_array | None:
    """Return the radius of the data with these rows and columns, where −1 is a new and exact one.

    The objective and the constants stay last.
    """
    if radius is None:
        return None
    height, width = radius.shape
    padded = sp.csr_array(sp.block_diag([radius, sp.csr_array((1, 1))]))
    chosen = padded[np.append(rows, height - 1)][:, np.append(columns, width - 1)]
    return chosen if chosen.nnz else None


def rounded_rows(radius: sp.csr_array | None, count: int) -> Bools:
    """Return which of so many constraints have an entry that is not exact."""
    return np.zeros(count, dtype=bool) if radius is None else np.diff(radius.indptr)[:-1] > 0


def selection(indices: Ints, length: int) -> sp.csr_array:
    """Return the matrix S with S x = x[indices]."""
    count = len(indices)
    return sp.csr_array((np.ones(count), indices, np.arange(count + 1)), shape=(count, length))
