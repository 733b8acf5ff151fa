"""Small blocks of one order, which NumPy can decompose in a single call."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from relaxations.sdp.program.blocks import Block, PackedBlock
from relaxations.support.arrays import Floats, Ints
from relaxations.support.errors import SolverError

FEWEST_BLOCKS, LARGEST_ORDER = 8, 47
"""With fewer blocks, or on larger ones, a loop in Python costs little beside the decompositions."""


class Stack:
    """Some blocks of a program that have the same order."""

    def __init__(self, block: Block, numbers: Ints, starts: Ints) -> None:
        self.block, self.numbers = block, numbers
        self.places = starts[:, None] + np.arange(len(block.sizes))
        """For each of the blocks, the places of its entries in x."""
        self._table = starts[:, None, None] + block.variable_of
        self._root_sizes = block.matrix(block.root_sizes)

    def matrices(self, x: Floats) -> Floats:
        return x.take(self._table)

    def project(self, unit: Floats, out: Floats) -> None:
        """Write the projection of each block onto the cone, both in unit coordinates."""
        if not np.isfinite(entries := unit[self.places]).all():
            raise SolverError("an eigenvalue decomposition failed: the iterates are not finite")
        if self.block.order == 2:
            out[self.places] = _two_by_two_projections(entries)
            return
        values, vectors = np.linalg.eigh(self.matrices(unit) / self._root_sizes)
        projected = (vectors * np.maximum(values, 0.0)[:, None, :]) @ vectors.transpose(0, 2, 1)
        block = self.block
        out[self.places] = projected[:, block.rows, block.columns] * block.root_sizes


def _two_by_two_projections(entries: Floats) -> Floats:
    """Project each row (a, √2·b, c). The eigenvalues of [a b; b c] are its `centre` ± `radius`."""
    a, scaled_b, c = entries.T
    centre, half_difference = (a + c) / 2, (a - c) / 2
    radius = np.hypot(half_difference, scaled_b / np.sqrt(2))
    high, low = np.maximum(centre + radius, 0.0), np.maximum(centre - radius, 0.0)
    shrink = np.divide(high - low, 2 * radius, out=np.zeros_like(radius), where=radius > 0)
    centre, half_difference = (high + low) / 2, shrink * half_difference
    return np.column_stack([centre + half_difference, shrink * scaled_b, centre - half_difference])


def smallest_eigenvalues(matrices: Floats) -> Floats:
    """Estimate λ_min of each matrix of a stack. All are −∞ if an entry has overflowed."""
    if not np.isfinite(matrices).all():
        return np.full(len(matrices), -np.inf)
    return np.linalg.eigvalsh(matrices)[:, 0]


def stacked(
    placed_blocks: Iterable[tuple[Block, slice]],
) -> tuple[list[Stack], dict[int, tuple[Block, slice]]]:
    """Return the stacks, and the blocks that are in none by their numbers."""
    singles, by_order = dict(enumerate(placed_blocks)), defaultdict(list)
    if len(singles) >= FEWEST_BLOCKS:
        for number, (block, _) in singles.items():
            if isinstance(block, PackedBlock) and block.order <= LARGEST_ORDER:
                by_order[block.order].append(number)
    stacks = []
    for numbers in by_order.values():
        members = [singles.pop(number) for number in numbers]
        starts = np.array([at.start for _, at in members])
        stacks.append(Stack(members[0][0], np.array(numbers), starts))
    return stacks, singles
