"""A table's cells as text, with what each format needs to know of them."""

import itertools
import json
import re
from typing import Any, NamedTuple

import pandas as pd

from relaxations.study.reports.names import NAMING_COLUMNS, Name, name_and_options

NUMBER = re.compile(
    r"([≤≥>] )?-?(\d[\d,]*\.?\d*(e[-+]?\d+)?|inf)[×%]?|\[[-\d.e+inf]+, [-\d.e+inf]+\]"
)
NOTE, RIVALS, BRACKETS = "note", "rivals", "brackets"
"""Keys of a frame's `attrs`: how it is rounded, the columns among which the least is best, and for
each of those the `Behind` of each of its texts. The last is JSON, which is quick to copy."""


class Behind(NamedTuple):
    """A bracket that holds every run that a column shows with one text."""

    lower: float
    upper: float
    is_settled: bool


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
    known = json.loads(table.attrs.get(BRACKETS, "[]")) if bold else []
    by_column = dict(zip(table.attrs.get(RIVALS, ()), known, strict=False))
    brackets = [by_column.get(each, {}) for each in table.columns]
    is_naming = [names and label[0] in NAMING_COLUMNS for label in labels]
    columns = [list(map(_text, _with_equal_decimals(own))) for _, own in table.items()]
    rows = [
        list(map(_cell, texts, is_naming, _are_best(texts, brackets)))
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


def _are_best(texts: tuple[str, ...], brackets: list[dict[str, Any]]) -> list[bool]:
    """Mark the entries that no rival is proved to beat, if the brackets show them to be the best.

    They must tie, which an open run never does. If nothing is proved worse, they must print alike.
    """
    rivals = {k: Behind(*brackets[k][text]) for k, text in enumerate(texts) if text in brackets[k]}
    least = min((each.upper for each in rivals.values()), default=0.0)
    unbeaten = {texts[k] for k, each in rivals.items() if each.lower <= least}
    best = [k for k in rivals if texts[k] in unbeaten]
    are_tied = len(best) == 1 or all(rivals[k].is_settled for k in best)
    is_shown = len(rivals) > 1 and are_tied and (len(best) < len(rivals) or len(unbeaten) == 1)
    return [is_shown and column in best for column in range(len(texts))]
