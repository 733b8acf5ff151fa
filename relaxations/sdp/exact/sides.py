"""One side of a program: from a point that is nearly feasible to one that is exactly so."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from flint import fmpz_mat
from numpy.typing import NDArray

from relaxations import checker
from relaxations.sdp.exact.pivots import Pivots
from relaxations.sdp.exact.rationals import Rationals
from relaxations.sdp.program.blocks import MatrixBlock
from relaxations.sdp.program.standard_form import ConicData
from relaxations.support.arrays import Floats, Ints

Operation: TypeAlias = tuple[int, list[int], list[int]]
"""A block, some of its rows, and their factors in the sum that takes the first row's place."""
LEAST_SPARE = 1e-14
"""The least extra weight of the interior point in a mix, beyond what makes the mix feasible."""
LONG_BITS, MOST_LONG_PRODUCTS = 128, 1_000_000
"""In small blocks, the checker can test a point too near the boundary for doubles."""
GRID = 256
"""A point whose entries are nearly multiples of 1/GRID is first tried rounded to those."""
SAFETY = 2.0**-46
"""Scaled to a unit diagonal, a block's least eigenvalue must seem to be this times its order."""


class ExactPoint(NamedTuple):
    """A feasible point, its objective, and what the checker needs to test its blocks."""

    vector: Rationals
    value: Fraction
    operations: tuple[Operation, ...] = ()
    bits: int = 0


def cones_of(data: ConicData) -> list[tuple[str, int]]:
    """Return the blocks as a certificate lists them."""
    return [
        ("matrix", block.order)
        if isinstance(block, MatrixBlock)
        else ("second_order", len(block.sizes) - 2)
        for block in data.blocks
    ]


def lies_in_cones(data: ConicData, entries: Rationals, point: ExactPoint) -> bool:
    """Whether the checker accepts these values of all constraints, but for the equations."""
    no_terms = np.zeros(0)
    shape = len(data.c), data.zero, data.nonneg, cones_of(data)
    program = checker.Program(-1, *shape, no_terms, no_terms, no_terms)
    hints = {"operations": point.operations, "bits": point.bits}
    try:
        checker.check_cones(program, entries.numerators, hints, "it")
    except checker.NotProvedError:
        return False
    return True


def is_feasible(data: ConicData, point: ExactPoint) -> bool:
    slacks = point.vector.with_one().mapped_by(data.slack_rows())
    return not slacks.numerators[: data.zero].any() and lies_in_cones(data, slacks, point)


def objective_at(data: ConicData, x: Rationals) -> Fraction:
    gains = sp.csr_array(np.append(data.c, data.offset)[None])
    return x.with_one().mapped_by(gains).fraction(0)


def as_short_fractions(data: ConicData, guess: Floats) -> ExactPoint | None:
    """Return a guess that is feasible once it is rounded to a coarse grid, as a stable set is.

    Such a point lies on the boundary, so it comes with the null vectors of its matrices.
    """
    x = np.round(guess * GRID) / GRID
    if not np.allclose(x, guess, rtol=0.0, atol=1e-9):
        return None
    vector = Rationals.of_doubles(x)
    slacks, operations = vector.with_one().mapped_by(data.slack_rows()), list[Operation]()
    if slacks.numerators[: data.zero].any():
        return None
    for number, (block, start) in enumerate(zip(data.blocks, data.starts.tolist(), strict=False)):
        if isinstance(block, MatrixBlock):
            rows = np.flatnonzero(slacks.numerators[start + block.diagonal])
            M = slacks.numerators[start + block.variable_of[np.ix_(rows, rows)]]
            operations += [(number, rows[own].tolist(), factors) for own, factors in _null_space(M)]
    point = ExactPoint(vector, objective_at(data, vector), tuple(operations))
    return point if lies_in_cones(data, slacks, point) else None


def _null_space(M: NDArray[Any]) -> Iterator[tuple[list[int], list[int]]]:
    """Yield a null vector for each column that depends on earlier ones, with that column first."""
    if len(M) == 0:
        return
    echelon, denominator, rank = fmpz_mat(M.tolist()).rref()
    pivots: list[int] = []
    for column in range(len(M)):
        if len(pivots) < rank and echelon[len(pivots), column]:
            pivots.append(column)
            continue
        terms = {pivot: -int(echelon[row, column]) for row, pivot in enumerate(pivots)}
        terms = {column: int(denominator)} | {pivot: a for pivot, a in terms.items() if a}
        common = math.gcd(*terms.values())
        yield list(terms), [a // common for a in terms.values()]


def diagonals_of(data: ConicData) -> tuple[Ints, Ints]:
    """For each row after the equations, the two diagonal entries that bound its size."""
    own = np.arange(data.zero, data.linear)
    lefts, rights = [own], [own]
    for block, start in zip(data.blocks, data.starts.tolist(), strict=False):
        lefts.append(start + block.diagonal[block.rows])
        rights.append(start + block.diagonal[block.columns])
    return np.concatenate(lefts), np.concatenate(rights)


class Side:
    """Repairs points of conic data, by mixing in an interior point and then solving the equations.

    The interior point need not meet the equations well. An inequality that it meets with equality
    counts as an equation, as do the bounds of a fixed variable.
    """

    def __init__(self, data: ConicData, interior: Floats) -> None:
        self.data, self._diagonals = data, diagonals_of(data)
        slacks, rows = data.b - data.A @ interior, np.arange(len(data.b))
        is_short = np.diff(data.A.indptr) <= 1
        self._is_equation = (rows < data.zero) | ((rows < data.linear) & is_short & (slacks == 0))
        equations = np.flatnonzero(self._is_equation)
        self._b = data.b[equations]
        self._rooms = self._room(interior, slacks)
        self._pivots = Pivots(-data.A[equations], self._rooms)
        self.interior = self._pivots.projected(interior, self._b)
        self.has_interior = self._seems_inside(self.interior)

    def _room(self, x: Floats, slacks: Floats) -> Floats:
        """Estimate how far each variable can move by itself. One in no cone may go very far."""
        data, (left, right) = self.data, self._diagonals
        widths = np.sqrt(np.abs(slacks[left] * slacks[right]))
        widths[self._is_equation[data.zero :]] = math.inf
        terms = data.A[data.zero :].tocoo()
        room = np.full(len(x), math.inf)
        with np.errstate(divide="ignore", invalid="ignore"):
            np.fmin.at(room, terms.col, widths[terms.row] / np.abs(terms.data))
        largest = max(room[room < math.inf].max(initial=0.0), np.abs(x).max(initial=0.0)) or 1.0
        return room.clip(max(1e-200 * largest, 1e-300), 1e4 * largest)

    def repaired(self, guess: Floats, needs_room: bool) -> ExactPoint | None:
        """Return a feasible point with as little of the interior point in it as will do."""
        x = self._pivots.projected(guess, self._b)
        if not (self.has_interior and np.isfinite(x).all()):
            return None
        if not (excess := self._excess(x)) < math.inf:
            return None
        is_small = sum(block.order**3 for block in self.data.blocks) <= MOST_LONG_PRODUCTS
        may_do = excess == 0 and is_small and not needs_room
        if may_do and (point := self._exact(x, LONG_BITS)) is not None:
            return point
        to_boundary = excess / (1 + excess)
        # Where the interior point is far off, less of it is tried first.
        size = float(abs(self.data.c) @ abs(x))
        cost = abs(float(self.data.c @ (self.interior - x)))
        least = LEAST_SPARE * size / cost if cost > size > 0 else LEAST_SPARE
        least_spare = 0.0
        mixed: Floats
        for spare in (0.0, *10.0 ** np.arange(max(math.floor(math.log10(least)), -30), 0)):
            mixed = x + min(to_boundary * (1 + 1e-3) + spare, 1.0) * (self.interior - x)
            mixed = self._pivots.projected(mixed, self._b)
            if spare >= least_spare and self._seems_inside(mixed):
                if (point := self._exact(mixed)) is not None:
                    return point
                least_spare = max(spare, least) * 100
        return None

    def _exact(self, x: Floats, bits: int = 0) -> ExactPoint | None:
        # A number that is mere noise would only lengthen the common denominator.
        x = np.where(np.abs(x) < 1e-30 * np.minimum(self._rooms, np.abs(x).max(initial=0)), 0.0, x)
        vector = self._pivots.exact(Rationals.of_doubles(x), Rationals.of_doubles(self._b))
        point = ExactPoint(vector, objective_at(self.data, vector), bits=bits)
        return point if is_feasible(self.data, point) else None

    def _inequalities(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the slacks of those that are no equations, and the rounding errors in them."""
        data = self.data
        rows = np.flatnonzero(~self._is_equation[: data.linear])
        A, b = data.A[rows], data.b[rows]
        return b - A @ x, 2.0**-50 * (np.abs(b) + abs(A) @ np.abs(x))

    def _matrices(self, x: Floats) -> Iterator[Floats]:
        """Yield the blocks, in stacks of one shape. A second-order cone is [a uᵀ; u bI]."""
        data = self.data
        slacks = data.b - data.A @ x
        by_shape: dict[tuple[str, int], list[int]] = {}
        for number, shape in enumerate(cones_of(data)):
            by_shape.setdefault(shape, []).append(number)
        for numbers in by_shape.values():
            block = data.blocks[numbers[0]]
            entries = slacks[data.starts[numbers][:, None] + np.arange(len(block.sizes))]
            if isinstance(block, MatrixBlock):
                yield entries[:, block.variable_of]
            else:
                arrows = entries[:, -1, None, None] * np.eye(len(block.sizes) - 1)
                arrows[:, 0, :] = arrows[:, :, 0] = entries[:, :-1]
                yield arrows

    def _seems_inside(self, x: Floats) -> bool:
        slacks, errors = self._inequalities(x)
        if not (np.isfinite(x).all() and (slacks > errors).all()):
            return False
        try:
            for stack in self._matrices(x):
                order = stack.shape[-1]
                np.linalg.cholesky(stack * (1 - SAFETY * (order + 8) * np.eye(order)))
        except np.linalg.LinAlgError:
            return False
        return True

    def _excess(self, x: Floats) -> float:
        """Return the least t for which the slacks of x, plus t times the interior's, are inside."""
        ratios = self._inequalities(x)[0] / self._inequalities(self.interior)[0]
        least = float(ratios.min(initial=0.0))
        for stack, inside in zip(self._matrices(x), self._matrices(self.interior), strict=True):
            # In units that give the interior point a unit diagonal, its factor inverts well.
            units = np.diagonal(inside, axis1=1, axis2=2) ** -0.5
            even = inside * units[:, :, None] * units[:, None, :]
            whiteners = np.linalg.inv(np.linalg.cholesky(even)) * units[:, None, :]
            whitened = whiteners @ stack @ whiteners.transpose(0, 2, 1)
            if not np.isfinite(whitened).all():
                return math.inf
            values = np.linalg.eigvalsh(whitened)
            least = min(least, float(values.min()))
        return -least
