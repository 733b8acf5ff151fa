"""Reads SDPA sparse format: max C•X : A_k•X = b_k, X ⪰ 0, with C as matrix 0."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.program.blocks import PackedBlock, packed_blocks
from relaxations.sdp.program.standard_form import ConicData
from relaxations.support import costs
from relaxations.support.arrays import Floats, Ints, all_but
from relaxations.support.budget import Budget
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
PLAIN_ENTRIES = re.compile(
    r"(?:[ \t]*+(?:\d{1,9}+[ \t]++){4}"
    r"[+-]?\d{1,30}+(?:\.\d{0,30}+)?(?:[eE][+-]?\d{1,2}+)?[ \t]*+\n)*+",
    re.ASCII,
)
"""Nearly all lines look like this, and then none of their numbers can be out of range."""
LINES_AT_A_TIME = 20_000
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


def read_sdpa(text: str, name: str, budget: Budget | None = None) -> SdpaFile:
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
    matrices = _matrices(lines, lines.entries(budget or Budget()), constraints, orders)
    return SdpaFile(_conic(matrices, b, orders), orders)


class _Lines:
    """The lines that hold numbers, and the place of the latest, for error messages."""

    def __init__(self, text: str, name: str) -> None:
        self.name, self.number = name, 0
        if section := EXTENSION.search(text):
            self.number = text.count("\n", 0, section.start()) + 1
            raise self.error("integer variables and ranks cannot be solved")
        self._lines = text.splitlines()

    def __iter__(self) -> Iterator[list[str]]:
        while self.number < len(self._lines):
            self.number += 1
            if fields := _fields(self._lines[self.number - 1]):
                yield fields

    def entries(self, budget: Budget) -> Floats:
        """Return the number, matrix, block, row, column and value of each line that is left."""
        found = [np.zeros((0, 6))]
        for start in range(self.number, len(self._lines), LINES_AT_A_TIME):
            budget.raise_if_over(f"reading {self.name}")
            some = self._lines[start : start + LINES_AT_A_TIME]
            if PLAIN_ENTRIES.fullmatch("\n".join(some) + "\n"):
                numbers = start + 1 + np.arange(len(some))
                found.append(np.column_stack([numbers, np.loadtxt(some, ndmin=2)]))
            else:
                found.append(np.array(list(self._entries_in(some, start))).reshape(-1, 6))
        return np.vstack(found)

    def _entries_in(self, some: list[str], start: int) -> Iterator[list[float]]:
        for self.number, line in enumerate(some, start + 1):
            if PLAIN_ENTRIES.fullmatch(line + "\n"):
                yield [self.number, *map(float, line.split())]
            elif fields := _fields(line):
                values = self.leading(fields)
                if len(values) != 5 or not all(value.is_integer() for value in values[:4]):
                    expected, found = "matrix, block, row, column and value", " ".join(fields)[:60]
                    raise self.error(f"expected {expected}, but found {found!r}")
                yield [self.number, *values]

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


def _matrices(lines: _Lines, entries: Floats, constraints: int, orders: list[int]) -> sp.csr_array:
    """Return a row for each matrix, which gives its inner product with X."""
    _require_in_range(lines, entries, constraints, orders)
    numbers, rows, block, *ends = entries[:, :5].T.astype(np.int64)
    i, j = np.minimum(*ends) - 1, np.maximum(*ends) - 1
    order = np.array(orders)[block - 1]
    place = np.where(order < 0, i, i * order - i * (i - 1) // 2 + j - i)
    columns = _starts(orders)[block - 1] + place
    by_entry = np.lexsort((columns, rows))
    repeats = np.flatnonzero((np.diff(rows[by_entry]) == 0) & (np.diff(columns[by_entry]) == 0))
    if len(repeats):  # Solvers disagree on whether the two add up.
        first = repeats[by_entry[repeats + 1].argmin()]
        earlier, lines.number = numbers[by_entry[first : first + 2]].tolist()
        raise lines.error(f"line {earlier} has given this entry or its mirror image; give it once")
    shape = constraints + 1, sum(map(_length, orders))
    matrices = sp.csr_array((entries[:, 5] * np.where(i == j, 1, 2), (rows, columns)), shape)
    if len(missing := all_but(np.append(rows, 0), constraints + 1)):
        raise ProgramError(f"{lines.name} has no entry of matrix {missing[0]}; is it cut off?")
    matrices.eliminate_zeros()
    return matrices


def _require_in_range(lines: _Lines, entries: Floats, constraints: int, orders: list[int]) -> None:
    matrix, block, *ends = entries[:, 1:5].T
    i, j = np.minimum(*ends), np.maximum(*ends)
    order = np.array(orders)[block.clip(1, len(orders)).astype(int) - 1]
    has_matrix = (matrix >= 0) & (matrix <= constraints)
    has_block = (block >= 1) & (block <= len(orders))
    has_entry = (i >= 1) & (j <= np.abs(order)) & ((order > 0) | (i == j))
    if len(faulty := np.flatnonzero(~(has_matrix & has_block & has_entry))) == 0:
        return
    at = faulty[0]
    lines.number = int(entries[at, 0])
    if not has_matrix[at]:
        raise lines.error(f"there is no matrix {matrix[at]:.0f}; they go from 0 to {constraints}")
    if not has_block[at]:
        raise lines.error(f"there is no block {block[at]:.0f}; they go from 1 to {len(orders)}")
    kind = "diagonal block" if order[at] < 0 else "block"
    raise lines.error(
        f"the {kind} {block[at]:.0f}, of order {abs(order[at])}, has no entry "
        f"({i[at]:.0f}, {j[at]:.0f})"
    )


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
