"""A table's cells as text, with what each format needs to know of them."""

import itertools
import math
import re
from decimal import Decimal
from typing import NamedTuple

import pandas as pd

from relaxations.study.reports.names import NAMING_COLUMNS, Name, name_and_options

NUMBER = re.compile(
    r"([≤≥>] )?-?(\d[\d,]*\.?\d*(e[-+]?\d+)?|inf)[×%]?|\[[-\d.e+inf]+, [-\d.e+inf]+\]"
)
BOUND = re.compile(r"(≤ )?(-?\d+\.?\d*(?:e[-+]?\d+)?)")
NOTE, RIVALS = "note", "rivals"
"""Keys of a frame's `attrs`: how it is rounded, and the columns among which the least is best."""


class Cell(NamedTuple):
    name: Name
    rest: str = ""
    is_best: bool = False

    @property
    def text(self) -> str:
        return self.name.text + self.rest


class Grid(NamedTuple):
    headings: list[Cell]
    subheadings: list[str]
    """The second level of each heading, which may be empty."""
    rows: list[list[Cell]]
    is_numeric: list[bool]
    """Whether a column holds mostly numbers."""

    def flat(self) -> list[list[Cell]]:
        """Return one row of headings, and then the others."""
        pairs = zip(self.headings, self.subheadings, strict=True)
        return [[top._replace(rest=f"{top.rest} {sub}".rstrip()) for top, sub in pairs], *self.rows]

    def spans(self) -> list[tuple[Cell | None, int]]:
        """Return each heading that stands over subheadings, or None, with its number of columns."""
        tops = (
            top if sub else None for top, sub in zip(self.headings, self.subheadings, strict=True)
        )
        return [(top, len(list(group))) for top, group in itertools.groupby(tops)]

    def lowest(self) -> list[Cell]:
        """Return what stands directly over each column."""
        pairs = zip(self.headings, self.subheadings, strict=True)
        return [Cell(Name(sub)) if sub else top for top, sub in pairs]

    def widths(self) -> list[int]:
        return [max(len(cell.text) for cell in column) for column in zip(*self.flat(), strict=True)]


def grid(table: pd.DataFrame, names: bool = False, bold: bool = False) -> Grid:
    labels = [each if isinstance(each, tuple) else (each, "") for each in table.columns]
    is_rival = [bold and each in table.attrs.get(RIVALS, ()) for each in table.columns]
    is_naming = [names and label[0] in NAMING_COLUMNS for label in labels]
    columns = [list(map(_text, _with_equal_decimals(own))) for _, own in table.items()]
    rows = [
        list(map(_cell, texts, is_naming, _are_best(texts, is_rival)))
        for texts in zip(*columns, strict=True)
    ]
    return Grid(
        [_cell(_text(label[0]), names) for label in labels],
        [" ".join(map(_text, label[1:])) for label in labels],
        rows,
        [
            3 * sum(bool(NUMBER.fullmatch(text)) for text in column) > sum(map(bool, column))
            for column in columns
        ],
    )


def _cell(text: str, is_relaxation: bool, is_best: bool = False) -> Cell:
    name, options = name_and_options(text) if is_relaxation else (Name(text), "")
    return Cell(name, options, is_best)


def _text(cell: object) -> str:
    return "" if pd.isna(cell) else re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", str(cell))


def _with_equal_decimals(column: pd.Series) -> pd.Series:
    """Pad a column of rounded floats with zeros, so that its decimal points line up."""
    if column.dtype.kind == "f":
        for decimals in range(8):
            if column.round(decimals).equals(column):
                return column.map(f"{{:.{decimals}f}}".format, na_action="ignore")
    return column


def _are_best(texts: tuple[str, ...], is_rival: list[bool]) -> list[bool]:
    """Mark the least of a row's rivals, and all that tie with it to the digits shown."""
    spans = {}
    for column, text in enumerate(texts):
        if is_rival[column] and (found := BOUND.fullmatch(text)):
            number = Decimal(found[2])
            half = 0 if found[1] else Decimal(10) ** int(number.as_tuple().exponent) / 2
            spans[column] = number - half, number + half
    least = min((high for _, high in spans.values()), default=math.inf)
    best = [column for column, (low, high) in spans.items() if low < least or high == least]
    return [len(spans) > 1 and column in best for column in range(len(texts))]
