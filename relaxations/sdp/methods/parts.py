"""A point of a program as the list of arrays on which the second-order methods work."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relaxations.sdp.methods.spectral import eigenpairs
from relaxations.sdp.program.program import Program
from relaxations.sdp.program.stacks import FEWEST_BLOCKS, LARGEST_ORDER, Function, MatrixStack
from relaxations.support.arrays import Floats


class Parts:
    """The list has an array for each stack, and then each part of each other matrix.

    Where symmetry has split a matrix into many small parts of one order, those are one array too.
    The map is an isometry from unit coordinates. The scalars are not in the list.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        self.stacks, singles = program.grouped_blocks
        self.singles = list(singles.values())
        self.single_orders = [k for block, _ in self.singles for k in block.part_orders]
        self._groups = _groups(self.single_orders)
        """For each array after the stacks, the numbers of its parts."""

    def kinds(self, for_matrix_stack: Any, for_second_order: Any, for_matrix: Any) -> list[Any]:
        """Return, for each array of the list, the one of these three that suits it."""
        of_stacks = [
            for_matrix_stack if isinstance(stack, MatrixStack) else for_second_order
            for stack in self.stacks
        ]
        return of_stacks + [for_matrix_stack if g[1:] else for_matrix for g in self._groups]

    def split(self, unit: Floats, precision: type = np.float64) -> list[Floats]:
        """Return the list. Stacks stay in double precision, as they gain nothing from single."""
        parts: list[Floats] = []
        for block, at in self.singles:
            parts += block.split(unit[at].astype(precision, copy=False))
        return [*(stack.split(unit) for stack in self.stacks), *self._grouped(parts)]

    def merge(self, scalars: Floats, arrays: Sequence[Floats]) -> Floats:
        unit = np.empty(len(self._program.c))
        unit[: len(scalars)] = scalars
        for stack, blocks in zip(self.stacks, arrays, strict=False):
            stack.merge(blocks, unit)
        parts = iter(self.one_by_one(arrays[len(self.stacks) :]))
        for block, at in self.singles:
            unit[at] = block.merge([next(parts) for _ in block.part_orders])
        return unit

    def one_by_one(self, arrays: Sequence[Floats]) -> list[Floats]:
        """Return the matrix of each part in its order, given the arrays that follow the stacks."""
        by_number: dict[int, Floats] = {}
        for group, array in zip(self._groups, arrays, strict=True):
            by_number.update(zip(group, array if group[1:] else [array], strict=True))
        return [by_number[number] for number in range(len(by_number))]

    def _grouped(self, parts: Sequence[Floats]) -> list[Floats]:
        return [
            np.array([parts[number] for number in group]) if group[1:] else parts[group[0]]
            for group in self._groups
        ]

    def with_eigenvalues_mapped(self, function: Function, unit: Floats) -> Floats:
        """Apply a function to the scalars, and to the eigenvalues of every part."""
        arrays, count = self.split(unit), len(self.stacks)
        mapped = [
            stack.with_eigenvalues_mapped(function, blocks)
            for stack, blocks in zip(self.stacks, arrays, strict=False)
        ]
        for array in arrays[count:]:
            values, vectors = eigenpairs(array) if array.ndim == 2 else np.linalg.eigh(array)
            mapped.append((vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2))
        return self.merge(function(unit[: self._program.scalars]), mapped)

    def identity(self) -> Floats:
        """Return the point at which every scalar and every eigenvalue of a part is 1."""
        on_diagonals = self._program.identity()
        arrays = [stack.split(on_diagonals) for stack in self.stacks]
        arrays += self._grouped(list(map(np.eye, self.single_orders)))
        return self.merge(np.ones(self._program.scalars), arrays)


def _groups(orders: list[int]) -> list[list[int]]:
    """Put the parts of one order together if they are many and small, and leave the rest alone."""
    groups = []
    for order in sorted(set(orders)):
        numbers = [number for number, own in enumerate(orders) if own == order]
        is_a_stack = len(numbers) >= FEWEST_BLOCKS and order <= LARGEST_ORDER
        groups += [numbers] if is_a_stack else [[number] for number in numbers]
    return groups
