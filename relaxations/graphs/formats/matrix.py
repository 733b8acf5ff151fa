"""Adjacency matrices as tables: with labels on either side, both or neither, and with totals."""

import math
import re
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from relaxations.graphs.formats.columns import TOTAL, named_columns
from relaxations.graphs.formats.convert import from_matrix
from relaxations.graphs.formats.document import Document, Evidence, Found, is_count
from relaxations.graphs.formats.labels import typed_labels
from relaxations.graphs.formats.table import Table
from relaxations.graphs.notes import note
from relaxations.support.arrays import Floats, Ints
from relaxations.support.errors import GraphError

MARKS = {
    **dict.fromkeys(("x", "×", "✓", "✔", "true", "T", "yes", "Y", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("", "-", "–", ".", "·", "false", "F", "no", "N", "falsch", "faux"), 0.0),
}
MOST_TITLE_ROWS = 3
NARROW = 3
"""A table of so few columns may be an edge list, so more is asked of it."""


class Layout(NamedTuple):
    """The cells of a matrix, and the labels above and beside them, where it has any."""

    cells: Floats
    above: list[str] | None
    beside: list[str] | None
    has_totals: bool = False


def cell_value(word: str) -> float:
    """Return what a cell of a matrix stands for, or NaN."""
    if (mark := MARKS.get(word, MARKS.get(word.lower()))) is not None:
        return mark
    try:
        return float(word.replace(",", "."))
    except ValueError:
        return math.nan


def read_matrix(document: Document) -> Found:
    layouts = [
        each for table in _readings_of_blanks(document) if (each := _layout(document, table))
    ]
    if not layouts:
        raise document.misfit(None, "its rows and columns do not make a square of numbers or marks")
    layout = next(
        (each for each in layouts if np.array_equal(each.cells, each.cells.T)), layouts[0]
    )
    if layout.has_totals:
        note(document.name, "left out the totals")
    cells, labels = _labelled(document, layout)
    graph = from_matrix(cells, document.name, labels, document.reading)
    is_confirmed = graph.n > 1 or (layout.above and layout.beside)
    return Found(
        [graph], "an adjacency matrix", Evidence.CONFIRMED if is_confirmed else Evidence.PLAIN
    )


def _layout(document: Document, table: Table) -> Layout | None:
    """Return the matrix under the fewest rows of title. Under one, a tiny matrix is mere chance."""
    for top in range(min(MOST_TITLE_ROWS + 1, len(table))):
        if layout := next(_layouts(document, table, top), None):
            least = 1 if top == 0 else 2 if layout.above and layout.beside else NARROW
            return layout if len(layout.cells) >= least else None
        if not _may_be_title(table, top):
            break
    return None


def _readings_of_blanks(document: Document) -> Iterator[Table]:
    """Empty rows and columns are padding, or else isolated vertices whose zeros are blank."""
    whole, table = document.table, document.table.compact
    words = [table.row(k)[0] for k in range(len(table))] if (table.lengths == 1).all() else []
    if len(words) > 1 and all(len(word) == len(words) and not word.strip("01") for word in words):
        yield Table.from_rows(words)
    elif len(whole) and len(table) <= whole.widths.max() + MOST_TITLE_ROWS + 2:
        has_zeros = "0" in whole.words or "False" in whole.words
        is_square = len(whole) == whole.widths.max() and whole.is_delimited and not has_zeros
        is_bare = is_square and not any(math.isnan(cell_value(word)) for word in whole.words)
        if is_bare and not whole.lengths[0] and document.reading.format is None:
            doubt = "may be padding or a vertex; delete it, or keep it with --format matrix"
            raise document.error(whole.lines[0], f"this empty row {doubt}")
        yield from [whole] if is_bare else [table, whole] if whole.is_delimited else [table]


def _may_be_title(table: Table, index: int) -> bool:
    cells, below = table.row(index), len(table) - index - 1
    if 0 < len(cells) <= 2 and all(map(is_count, cells)):
        return int(cells[0]) == below
    is_text = any(math.isnan(cell_value(cell)) for cell in cells)
    return is_text and (len(cells) == 1 or not table.is_delimited) and not named_columns(cells)


def _layouts(document: Document, table: Table, top: int) -> Iterator[Layout]:
    """Yield the ways in which the rows from `top` on are a matrix, those with most labels first."""
    table, header = table[top:], document.reading.header
    filled = int(table.lengths.max())
    values = np.array([cell_value(word) for word in table.words])
    for has_above, has_beside in ((True, True), (True, False), (False, True), (False, False)):
        if header not in (None, has_above) or (has_above and len(table) < 2):
            continue
        body = table[int(has_above) :]
        # Blank zeros at the ends of the rows are not seen, but a square needs them.
        width = max(filled, min(len(body) + has_beside, int(table.widths.max())))
        above = table.row(0) if has_above else None
        if above is not None and has_beside and len(above) == width - 1 and above[0]:
            above = ["", *above]  # there is no cell for the corner
        elif above is not None and len(above) != width:
            continue
        if width <= has_beside or not (table.is_delimited or (body.lengths == width).all()):
            continue
        if abs(len(body) - width) > 2:  # Labels and totals aside, a matrix is square.
            continue
        grid: Ints = body.grid(width)
        beside = [table.words[code] for code in grid[:, 0]] if has_beside else None
        layout = Layout(
            _cells(document, body, grid[:, int(has_beside) :], values),
            above and above[has_beside:],
            beside,
        )
        layout = _in_column_order(_without_totals(document, layout))
        if _is_matrix(document, layout, above[0] if above and has_beside else None, width):
            yield layout


def _cells(document: Document, table: Table, codes: Ints, word_values: Floats) -> Floats:
    """Return the numbers, read with their separators of thousands, and the values of the marks."""
    numbers = table.values(codes)
    is_in_doubt = np.isnan(numbers) & np.isfinite(table.words.numbers[codes])
    if is_in_doubt.any():
        word = table.words[codes[is_in_doubt][0]]
        note(
            document.name, f"took {word} as a decimal, though it may have a separator of thousands"
        )
    return np.where(np.isnan(numbers), word_values[codes], numbers)


def _without_totals(document: Document, layout: Layout) -> Layout:
    """Drop a last row or column that is called a total, or with no labels adds up like one."""
    cells, above, beside, _ = layout
    rows, columns = cells.shape
    if min(rows, columns) < 1 or abs(rows - columns) > 1:
        return layout
    has_corner = rows == columns > 2 and cells[-1, -1] > 1 and not cells.diagonal()[:-1].any()
    is_extra_row, is_extra_column = (
        bool(TOTAL.fullmatch(labels[-1])) if labels else is_longer or has_corner
        for labels, is_longer in ((beside, rows > columns), (above, columns > rows))
    )
    n = rows - is_extra_row
    if not (is_extra_row or is_extra_column) or n != columns - is_extra_column or n == 0:
        return layout
    inner = np.nan_to_num(cells[:n, :n])
    totals = [*cells[n:, :n], *cells[:n, n:].T]
    sums = [
        inner.sum(axis) for axis, is_extra in enumerate((is_extra_row, is_extra_column)) if is_extra
    ]
    is_named = any(labels and len(labels) > n for labels in (above, beside))
    # A formula that was never calculated leaves its cell empty.
    if all(
        np.allclose(a, b) or (is_named and not a.any()) for a, b in zip(totals, sums, strict=True)
    ):
        return Layout(cells[:n, :n], above and above[:n], beside and beside[:n], has_totals=True)
    if is_named and is_extra_row and is_extra_column and document.reading.format is None:
        advice = "if it is a vertex, use --format matrix"
        raise document.error(None, f"its last row is called a total but is none; {advice}")
    return layout


def _in_column_order(layout: Layout) -> Layout:
    """Sort the rows, if they have the labels of the columns, perhaps in another case."""
    cells, above, beside, has_totals = layout
    for spelling in (str, str.casefold) if above and beside else ():
        columns, rows = (
            [spelling(str(x)) for x in typed_labels(side or [])] for side in (above, beside)
        )
        row_of = {label: index for index, label in enumerate(rows)}
        if sorted(columns) == sorted(row_of) and len(row_of) == len(rows):
            return Layout(cells[[row_of[label] for label in columns]], above, above, has_totals)
    return layout


def _is_matrix(document: Document, layout: Layout, corner: str | None, width: int) -> bool:
    cells, above, beside, _ = layout
    n, sides = len(cells), [side for side in (above, beside) if side]
    if cells.shape != (n, n) or any("" in side or len(set(side)) < n for side in sides):
        return False
    if not np.isfinite(cells[~np.eye(n, dtype=bool)]).all() or np.isnan(cells).all():
        return False
    has_no_loop = not np.nan_to_num(cells.diagonal()).any()
    is_simple = has_no_loop and np.array_equal(cells, cells.T, equal_nan=True)
    is_binary = bool(np.isin(cells, (0, 1)).all())
    if document.reading.header and document.reading.format == "matrix":
        return True
    is_open = document.reading.header is None
    if above and beside:
        if is_open and corner and not math.isnan(cell_value(corner) + cell_value(above[0])):
            return _is_numbered(document, layout, corner)
        if (
            is_open
            and n == 1
            and not corner
            and cell_value(above[0]) == 1
            and len(document.table.words) == 2
        ):
            raise _in_doubt(document)
        if above == beside:
            return has_no_loop or width > NARROW or (n > 1 and not is_count(above[0]))
        if named_columns([corner, *above]):  # R calls a matrix's columns V1, V2, … too
            return n > 2 and (is_simple or is_binary)
        return n > 1 and (width > NARROW or is_simple)
    if above and named_columns(above):
        return n > 2 and (is_simple or is_binary)
    if sides and all(map(is_count, sides[0])):
        return is_simple and (n > 1 or not beside)
    if width > NARROW or is_simple or document.reading.format == "matrix":
        return True
    return is_binary and (
        has_no_loop if n == 1 and sides else "x" not in map(str.lower, document.table.words)
    )


def _in_doubt(document: Document) -> GraphError:
    question = "say which with --header or --no-header (header=True or False)"
    return document.error(None, f"the first row may be labels or part of the matrix; {question}")


def _is_numbered(document: Document, layout: Layout, corner: str) -> bool:
    """With a number in the corner, the labels may be the first row of a larger matrix."""
    cells, above, beside, _ = layout
    numbers = [cell_value(word) for word in above or []]
    if above != beside or numbers[-1] < 2 or numbers[0] > 1 or (np.diff(numbers) != 1).any():
        return False
    if cell_value(corner) == 0 and (len(cells) < NARROW or not np.isin(cells, (0, 1)).all()):
        raise _in_doubt(document)
    return True


def _labelled(document: Document, layout: Layout) -> tuple[Floats, list[Hashable] | None]:
    cells, above, beside, _ = layout
    cells, words = np.nan_to_num(cells, posinf=0.0), above or beside  # only a diagonal has such
    if above and beside and above != beside:
        if _is_default(above) or above == [f"X{label}" for label in beside]:
            words = beside
        if (words is above and not _is_default(beside)) or not np.array_equal(cells, cells.T):
            cause = "its rows and columns have different labels, as in a two-mode table"
            raise document.misfit(None, cause)
    if words and len(set(labels := typed_labels(words))) < len(words):
        raise document.error(None, "two columns of the matrix have the same label")
    return cells, labels if words else None


def _is_default(labels: list[str]) -> bool:
    """Whether these are the numbers that pandas and R give to rows and columns with no names."""
    numbers = [re.sub(r"^V|[\[\],]", "", label) for label in labels]
    return any(numbers == list(map(str, range(first, first + len(labels)))) for first in (0, 1))
