"""A point of a program as the list of arrays on which the second-order methods work."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relaxations.sdp.methods.spectral import eigenpairs
from relaxations.sdp.program.program import Program
from relaxations.sdp.program.stacks import Function, MatrixStack
from relaxations.support.arrays import Floats


class Parts:
    """The list has an array for each stack, and then each part of each other matrix.

    The map is an isometry from unit coordinates. The scalars are not in the list.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        self.stacks, singles = program.grouped_blocks
        self.singles = list(singles.values())
        self.single_orders = [k for block, _ in self.singles for k in block.part_orders]

    def kinds(self, for_matrix_stack: Any, for_second_order: Any, for_matrix: Any) -> list[Any]:
        """Return, for each array of the list, the one of these three that suits it."""
        of_stacks = [
            for_matrix_stack if isinstance(stack, MatrixStack) else for_second_order
            for stack in self.stacks
        ]
        return of_stacks + [for_matrix] * len(self.single_orders)

    def split(self, unit: Floats, precision: type = np.float64) -> list[Floats]:
        """Return the list. Stacks stay in double precision, as they gain nothing from single."""
        parts = [stack.split(unit) for stack in self.stacks]
        for block, at in self.singles:
            parts += block.split(unit[at].astype(precision, copy=False))
        return parts

    def merge(self, scalars: Floats, parts: Sequence[Floats]) -> Floats:
        unit, rest = np.empty(len(self._program.c)), iter(parts)
        unit[: len(scalars)] = scalars
        for stack in self.stacks:
            stack.merge(next(rest), unit)
        for block, at in self.singles:
            unit[at] = block.merge([next(rest) for _ in block.part_orders])
        return unit

    def with_eigenvalues_mapped(self, function: Function, unit: Floats) -> Floats:
        """Apply a function to the scalars, and to the eigenvalues of every part."""
        parts, count = self.split(unit), len(self.stacks)
        mapped = [
            stack.with_eigenvalues_mapped(function, blocks)
            for stack, blocks in zip(self.stacks, parts, strict=False)
        ]
        for values, vectors in map(eigenpairs, parts[count:]):
            mapped.append((vectors * function(values)) @ vectors.T)
        return self.merge(function(unit[: self._program.scalars]), mapped)

    def identity(self) -> Floats:
        """Return the point at which every scalar and every eigenvalue of a part is 1."""
        on_diagonals = self._program.identity()
        parts = [stack.split(on_diagonals) for stack in self.stacks]
        return self.merge(
            np.ones(self._program.scalars), [*parts, *map(np.eye, self.single_orders)]
        )
