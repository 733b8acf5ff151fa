"""Blocks: how a stretch of a program's variables forms a point of a cone."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from relaxations.sdp.program.least_eigenvalue import smallest_eigenvalue
from relaxations.support.arrays import Floats, Ints


class Block:
    """Variable k is the common value of `sizes[k]` entries of a symmetric matrix.

    Solvers work on the *unit* coordinates √sizes · entries, whose Euclidean norm is the
    matrix's Frobenius norm.
    """

    order: int
    sizes: Floats
    rows: Ints
    """The row of one entry of each variable; `columns` has its column."""
    columns: Ints

    @cached_property
    def root_sizes(self) -> Floats:
        return np.sqrt(self.sizes)

    @cached_property
    def diagonal(self) -> Ints:
        """The variable of each diagonal entry."""
        return np.flatnonzero(self.rows == self.columns)


class SecondOrderBlock(Block):
    """The second-order cone a·b ≥ ‖x‖² with a, b ≥ 0, on the variables (a, x, b).

    It behaves like a semidefinite 2×2 matrix [a x; x b] whose off-diagonal entry is a vector. It is
    its own dual, its trace is a + b, and its eigenvalues are (a + b)/2 ± ‖((a − b)/2, x)‖.
    """

    order = 2

    def __init__(self, length: int) -> None:
        """`length` is that of x."""
        self.rows = np.append(np.zeros(length + 1, dtype=np.int32), 1)
        self.columns = np.append(0, np.ones(length + 1, dtype=np.int32))
        self.sizes = np.where(self.rows == self.columns, 1.0, 2.0)


class MatrixBlock(Block, ABC):
    """A semidefinite matrix.

    `split` maps its unit coordinates isometrically to smaller matrices, the *parts*, that are all
    semidefinite exactly when the block is.
    """

    part_orders: list[int]
    part_scales: list[float]
    """The factor by which each part's eigenvalues exceed the block's."""

    @property
    @abstractmethod
    def variable_of(self) -> Ints:
        """The matrix that holds each entry's variable."""

    @abstractmethod
    def split(self, unit: Floats) -> list[Floats]:
        """Return the parts of the block with these unit coordinates."""

    @abstractmethod
    def merge(self, parts: Sequence[Floats]) -> Floats:
        """Invert `split`, reading only the upper triangle of each part."""

    @cached_property
    def diagonal(self) -> Ints:
        return np.diagonal(self.variable_of).copy()

    def matrix(self, entries: Floats) -> Floats:
        """Return the whole symmetric matrix."""
        return entries.take(self.variable_of)

    def entries(self, matrix: Floats) -> Floats:
        """Invert `matrix`."""
        return matrix[self.rows, self.columns]

    def smallest_eigenvalue(self, entries: Floats) -> float:
        parts = self.split(entries * self.root_sizes)
        return min(
            smallest_eigenvalue(part) / scale
            for part, scale in zip(parts, self.part_scales, strict=True)
        )


class PackedBlock(MatrixBlock):
    """A block with a variable for each entry of the upper triangle, row by row."""

    def __init__(self, order: int) -> None:
        self.order = order
        self._upper = ~np.tri(order, k=-1, dtype=bool)
        self.rows, self.columns = (side.astype(np.int32) for side in np.nonzero(self._upper))
        self.sizes = np.where(self.rows == self.columns, 1.0, 2.0)
        self.part_orders = [order]
        self.part_scales = [1.0]

    @cached_property
    def variable_of(self) -> Ints:
        index = np.empty((self.order, self.order), dtype=np.intp)
        index[self._upper] = index.T[self._upper] = np.arange(len(self.sizes))
        return index

    def entries(self, matrix: Floats) -> Floats:
        return matrix[self._upper]

    def split(self, unit: Floats) -> list[Floats]:
        return [self.matrix(np.divide(unit, self.root_sizes, dtype=unit.dtype))]

    def merge(self, parts: Sequence[Floats]) -> Floats:
        return self.entries(parts[0]) * self.root_sizes


def packed_blocks(orders: Sequence[int]) -> tuple[PackedBlock, ...]:
    """Return a block of each order. Equal ones are one object, since there may be thousands."""
    of_order = {order: PackedBlock(order) for order in set(orders)}
    return tuple(of_order[order] for order in orders)
