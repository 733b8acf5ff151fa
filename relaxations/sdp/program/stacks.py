"""Small blocks of one shape, which NumPy can decompose in a single call."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from relaxations.sdp.program.blocks import Block, MatrixBlock, PackedBlock
from relaxations.support.arrays import Floats, Ints
from relaxations.support.errors import SolverError

FEWEST_BLOCKS, LARGEST_ORDER = 8, 47
"""With fewer blocks, or on larger ones, a loop in Python costs little beside the decompositions."""
ROOT_TWO = np.sqrt(2.0)
Function: TypeAlias = Callable[[Floats], Floats]


class Stack(ABC):
    """Some blocks of a program that have the same shape."""

    def __init__(self, block: Block, numbers: Ints, starts: Ints) -> None:
        self.block, self.numbers = block, numbers
        self.places = starts[:, None] + np.arange(len(block.sizes))
        """For each of the blocks, the places of its entries in x."""

    @abstractmethod
    def split(self, unit: Floats) -> Floats:
        """Return the blocks of a point in unit coordinates, along the first axis."""

    @abstractmethod
    def merge(self, blocks: Floats, out: Floats) -> None:
        """Invert `split`, by writing into the blocks' places."""

    @abstractmethod
    def with_eigenvalues_mapped(self, function: Function, blocks: Floats) -> Floats:
        """Return the blocks with the same eigenvectors, and a function of their eigenvalues."""

    @abstractmethod
    def smallest_eigenvalues(self, x: Floats) -> Floats:
        """Estimate λ_min of each block. It is −∞ if an entry has overflowed."""

    @abstractmethod
    def smallest_relative_to(self, interior: Floats) -> Function:
        """Return the function that gives, for each block, the greatest t with x − t·interior ⪰ 0.

        It raises `LinAlgError` unless the given point is inside the cone.
        """

    def project(self, unit: Floats, out: Floats) -> None:
        """Write the projection of each block onto the cone, both in unit coordinates."""
        if not np.isfinite(blocks := self.split(unit)).all():
            raise SolverError("an eigenvalue decomposition failed: the iterates are not finite")
        self.merge(self.with_eigenvalues_mapped(_positive_part, blocks), out)


class MatrixStack(Stack):
    """Semidefinite matrices of one order."""

    def __init__(self, block: MatrixBlock, numbers: Ints, starts: Ints) -> None:
        super().__init__(block, numbers, starts)
        self._table = starts[:, None, None] + block.variable_of
        self._root_sizes = block.matrix(block.root_sizes)

    def matrices(self, x: Floats) -> Floats:
        return x.take(self._table)

    def split(self, unit: Floats) -> Floats:
        return self.matrices(unit) / self._root_sizes

    def merge(self, blocks: Floats, out: Floats) -> None:
        out[self.places] = blocks[:, self.block.rows, self.block.columns] * self.block.root_sizes

    def with_eigenvalues_mapped(self, function: Function, blocks: Floats) -> Floats:
        values, vectors = np.linalg.eigh(blocks)
        return (vectors * function(values)[:, None, :]) @ vectors.swapaxes(1, 2)

    def smallest_eigenvalues(self, x: Floats) -> Floats:
        return _smallest_eigenvalues(self.matrices(x))

    def smallest_relative_to(self, interior: Floats) -> Function:
        whiteners = np.linalg.inv(np.linalg.cholesky(self.matrices(interior)))
        transposes = whiteners.swapaxes(1, 2)
        return lambda x: _smallest_eigenvalues(whiteners @ self.matrices(x) @ transposes)


class SecondOrderStack(Stack):
    """Second-order cones of one length. A semidefinite 2×2 matrix is such a cone too.

    `split` turns each (a, √2·x, b) by 45° into a row (t, v), for which the cone is t ≥ ‖v‖.
    The eigenvalues of a row are (t ± ‖v‖)/√2.
    """

    def split(self, unit: Floats) -> Floats:
        return turned(unit[self.places])

    def merge(self, blocks: Floats, out: Floats) -> None:
        out[self.places] = turned(blocks.copy())

    def with_eigenvalues_mapped(self, function: Function, blocks: Floats) -> Floats:
        t, radius = blocks[:, 0], row_norms(blocks[:, 1:])
        high, low = function((t + radius) / ROOT_TWO), function((t - radius) / ROOT_TWO)
        new_radius = (high - low) / ROOT_TWO
        shrink = np.divide(new_radius, radius, out=np.zeros_like(radius), where=radius > 0)
        mapped = blocks * shrink[:, None]
        mapped[:, 0] = (high + low) / ROOT_TWO
        return mapped

    def smallest_eigenvalues(self, x: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            rows = self._rows_of(x)
            least = (rows[:, 0] - row_norms(rows[:, 1:])) / ROOT_TWO
        return np.where(np.isfinite(least), least, -np.inf)

    def smallest_relative_to(self, interior: Floats) -> Function:
        if not (self.smallest_eigenvalues(interior) > 0).all():
            raise np.linalg.LinAlgError("the point is not inside the cone")
        centres = self._rows_of(interior)
        return lambda x: relative_eigenvalues(self._rows_of(x), centres)[0]

    def _rows_of(self, x: Floats) -> Floats:
        return turned(x[self.places] * self.block.root_sizes)


def turned(rows: Floats) -> Floats:
    """Replace the first and last columns by their sum and difference over √2.

    Doing that twice gives the rows back.
    """
    first, last = rows[:, 0], rows[:, -1]
    rows[:, 0], rows[:, -1] = (first + last) / ROOT_TWO, (first - last) / ROOT_TWO
    return rows


def row_products(left: Floats, right: Floats) -> Floats:
    return np.einsum("ij,ij->i", left, right)


def row_norms(rows: Floats) -> Floats:
    return np.sqrt(row_products(rows, rows))


def lorentz_norms(rows: Floats) -> Floats:
    """Return √(t² − ‖v‖²) for each row (t, v) inside the cone."""
    t, radius = rows[:, 0], row_norms(rows[:, 1:])
    return np.sqrt(t - radius) * np.sqrt(t + radius)


def relative_eigenvalues(rows: Floats, centres: Floats) -> tuple[Floats, Floats]:
    """Return the two θ at which each row − θ·centre is on the boundary of the cone or its negative.

    A hyperbolic rotation takes the centre to the cone's axis, where they are (t ± ‖v‖)/‖centre‖.
    """
    size = lorentz_norms(centres)
    w0, w = centres[:, 0] / size, centres[:, 1:] / size[:, None]
    t = w0 * rows[:, 0] - row_products(w, rows[:, 1:])
    radius = row_norms(rows[:, 1:] - ((t + rows[:, 0]) / (1 + w0))[:, None] * w)
    return (t - radius) / size, (t + radius) / size


def _positive_part(values: Floats) -> Floats:
    return np.maximum(values, 0.0)


def _smallest_eigenvalues(matrices: Floats) -> Floats:
    if not np.isfinite(matrices).all():
        return np.full(len(matrices), -np.inf)
    return np.linalg.eigvalsh(matrices)[:, 0]


def stacked(
    blocks: Sequence[Block], starts: Ints
) -> tuple[list[Stack], dict[int, tuple[MatrixBlock, slice]]]:
    """Return the stacks, and by their numbers the matrices that are in none, with their places."""
    are_many = len(blocks) >= FEWEST_BLOCKS
    numbers_of: dict[Block, list[int]] = defaultdict(list)  # Equal blocks are mostly one object.
    for number, block in enumerate(blocks):
        numbers_of[block].append(number)
    singles: dict[int, tuple[MatrixBlock, slice]] = {}
    by_shape: dict[tuple[int, int], list[int]] = defaultdict(list)
    for block, numbers in numbers_of.items():
        is_small = isinstance(block, PackedBlock) and block.order <= LARGEST_ORDER
        if isinstance(block, MatrixBlock) and not (are_many and is_small):
            singles |= {k: (block, slice(*starts[k : k + 2].tolist())) for k in numbers}
        else:
            by_shape[block.order, len(block.sizes)] += numbers
    stacks: list[Stack] = []
    for numbers in by_shape.values():
        block, members = blocks[numbers[0]], np.array(numbers)
        if isinstance(block, MatrixBlock) and block.order != 2:
            stacks.append(MatrixStack(block, members, starts[members]))
        else:
            stacks.append(SecondOrderStack(block, members, starts[members]))
    return stacks, dict(sorted(singles.items()))
