"""Reads SDPA sparse format: max C•X : A_k•X = b_k, X ⪰ 0, with C as matrix 0."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.program.blocks import PackedBlock, packed_blocks
from relaxations.sdp.program.standard_form import ConicData
from relaxations.support import costs
from relaxations.support.arrays import Floats, Ints
from relaxations.support.errors import ProgramError
from relaxations.support.machine import require_memory

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)
PUNCTUATION = str.maketrans(',(){}"', "      ")
EXTENSION = re.compile(
    r"^[ \t]*\*(?:INTEGER|RANK1|(?i:[ \t]*(?:INTEGER|RANK ?1)(?:\W*$|.*\s*\*[ \t]*\d+[ \t]*$)))",
    re.M,
)
"""Sections that SCIP-SDP writes as comments. To skip one would solve another program. With a space
or in lower case, the word must stand alone or be followed by a line such as `*1`."""
PLAIN_ENTRY = re.compile(
    r"\s*(\d{1,9})\s+(\d{1,9})\s+(\d{1,9})\s+(\d{1,9})\s+"
    r"([+-]?\d{1,30}(?:\.\d{0,30})?(?:[eE][+-]?\d{1,2})?)\s*",
    re.ASCII,
)
"""Nearly every line looks like this, and then none of its numbers can be out of range."""
COMMENT_MARKS = ('"', "*", "#", "“")


class SdpaFile(NamedTuple):
    """The variables are the diagonal blocks, and then the upper triangles of the others."""

    conic: ConicData
    orders: list[int]
    """As in the file, where a minus marks a diagonal block."""

    def blocks(self, x: Floats) -> list[Floats]:
        """Return a point's blocks in the file's order, a diagonal one as a vector."""
        packed = iter(packed_blocks([order for order in self.orders if order > 0]))
        starts = _starts(self.orders)
        return [
            x[start : start - order] if order < 0 else next(packed).matrix(x[start:])
            for order, start in zip(self.orders, starts, strict=True)
        ]


def read_sdpa(text: str, name: str) -> SdpaFile:
    lines = _Lines(text, name)
    (constraints,) = lines.whole_numbers(1, "the number of constraints")
    (count,) = lines.whole_numbers(1, "the number of blocks")
    if constraints < 0 or count < 1:
        raise lines.error(f"{constraints} constraints and {count} blocks make no program")
    orders = lines.whole_numbers(count, "the orders of the blocks")
    if 0 in orders:
        raise lines.error("a block has the order 0")
    entries = sum(order**2 if order > 0 else -order for order in orders)
    require_memory(float(costs.SDPA_BYTES_PER_ENTRY * entries), f"the program in {name}")
    b = np.array(lines.numbers(constraints, "the right-hand sides"), dtype=float)
    return SdpaFile(_conic(_matrices(lines, constraints, orders), b, orders), orders)


class _Lines:
    """The lines that hold numbers, and the place of the latest, for error messages."""

    def __init__(self, text: str, name: str) -> None:
        self.name, self.number = name, 0
        if section := EXTENSION.search(text):
            self.number = text.count("\n", 0, section.start()) + 1
            raise self.error("integer variables and ranks cannot be solved")
        self._rest = enumerate(text.splitlines(), 1)

    def __iter__(self) -> Iterator[list[str]]:
        for self.number, line in self._rest:  # noqa: B020
            if fields := _fields(line):
                yield fields

    def entries(self) -> Iterator[tuple[int, int, int, int, float]]:
        """Yield the matrix, block, row, column and value on each line that is left."""
        for self.number, line in self._rest:  # noqa: B020
            values: Sequence[Any]
            if plain := PLAIN_ENTRY.fullmatch(line):
                values = plain.groups()
            elif fields := _fields(line):
                values = self.leading(fields)
                if len(values) != 5 or not all(value.is_integer() for value in values[:4]):
                    expected, found = "matrix, block, row, column and value", " ".join(fields)[:60]
                    raise self.error(f"expected {expected}, but found {found!r}")
            else:
                continue
            yield int(values[0]), int(values[1]), int(values[2]), int(values[3]), float(values[4])

    def error(self, cause: str) -> ProgramError:
        return ProgramError(f"{self.name}, line {self.number}: {cause}")

    def numbers(self, count: int, what: str) -> list[float]:
        """Read so many, over several lines if need be. Words may follow them, as in `3 = mDIM`."""
        values: list[float] = []
        for fields in self if count else ():
            values += (own := self.leading(fields))
            if not own or len(values) > count:
                found = f"{len(values):,} numbers" if own else repr(fields[0][:30])
                raise self.error(f"expected {what} ({count:,}), but found {found}")
            if len(values) == count:
                break
        if len(values) < count:
            raise ProgramError(f"{self.name} ends before {what}")
        return values

    def whole_numbers(self, count: int, what: str) -> list[int]:
        values = self.numbers(count, what)
        if not all(value.is_integer() and abs(value) < 2**31 for value in values):
            raise self.error(f"{what} must be whole and under 2³¹")
        return list(map(int, values))

    def leading(self, fields: list[str]) -> list[float]:
        """Return the numbers with which a line begins."""
        values = []
        for field in fields:
            if not NUMBER.fullmatch(field):
                break
            values.append(float(field.lower().replace("d", "e")))  # Fortran writes 1.0D+00
            if not abs(values[-1]) < 1e300:
                raise self.error(f"{field[:30]} is too large")
            if values[-1] == 0 and re.match(r"[^eEdD]*[1-9]", field):
                raise self.error(f"{field[:30]} is too small for double precision")
        return values


def _fields(line: str) -> list[str]:
    """Return the words and numbers of a line, or none if it is a comment."""
    if line.lstrip().startswith(COMMENT_MARKS):
        return []
    return line.replace("−", "-").translate(PUNCTUATION).replace("=", " = ").split()


def _matrices(lines: _Lines, constraints: int, orders: list[int]) -> sp.csr_array:
    """Return a row for each matrix, which gives its inner product with X."""
    starts, given = _starts(orders).tolist(), dict[tuple[int, int], tuple[float, int]]()
    for matrix, block, row, column, value in lines.entries():
        i, j = (row, column) if row <= column else (column, row)
        if not 0 <= matrix <= constraints:
            raise lines.error(f"there is no matrix {matrix}; they go from 0 to {constraints}")
        if not 1 <= block <= len(orders):
            raise lines.error(f"there is no block {block}; they go from 1 to {len(orders)}")
        order = orders[block - 1]
        if i < 1 or j > abs(order) or (order < 0 and i != j):
            kind = "diagonal block" if order < 0 else "block"
            raise lines.error(f"the {kind} {block}, of order {abs(order)}, has no entry ({i}, {j})")
        place = i - 1 if order < 0 else (i - 1) * order - math.comb(i - 1, 2) + j - i
        key = matrix, starts[block - 1] + place
        if key in given:  # solvers disagree on whether the two add up
            raise lines.error(
                f"line {given[key][1]} has given this entry or its mirror image; give it once"
            )
        given[key] = value * (1 if i == j else 2), lines.number
    rows, columns = np.array(list(given), dtype=np.int64).reshape(-1, 2).T
    shape = constraints + 1, sum(map(_length, orders))
    matrices = sp.csr_array(([value for value, _ in given.values()], (rows, columns)), shape)
    if len(missing := np.setdiff1d(np.arange(1, constraints + 1), rows)):
        raise ProgramError(f"{lines.name} has no entry of matrix {missing[0]}; is it cut off?")
    matrices.eliminate_zeros()
    return matrices


def _conic(matrices: sp.csr_array, b: Floats, orders: list[int]) -> ConicData:
    width = matrices.shape[1]
    return ConicData(
        c=-matrices[[0]].toarray()[0],
        A=sp.vstack([matrices[1:], -sp.eye_array(width)], format="csr"),
        b=np.concatenate([b, np.zeros(width)]),
        offset=0.0,
        zero=len(b),
        nonneg=-sum(order for order in orders if order < 0),
        blocks=tuple(PackedBlock(order) for order in orders if order > 0),
    )


def _length(order: int) -> int:
    return -order if order < 0 else order * (order + 1) // 2


def _starts(orders: list[int]) -> Ints:
    """Return the place of each block's first variable."""
    sequence = np.argsort(np.greater(orders, 0), kind="stable")
    lengths = np.array([_length(order) for order in orders])[sequence]
    return (np.cumsum(lengths) - lengths)[np.argsort(sequence)]
