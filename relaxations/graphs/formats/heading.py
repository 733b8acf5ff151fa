"""What stands above the rows of an edge list: a title, a heading, or nothing."""

import numpy as np

from relaxations.graphs.formats.columns import Columns, named_columns, weight_column
from relaxations.graphs.formats.document import Document, is_count
from relaxations.graphs.formats.evidence import are_alike, names_a_quantity
from relaxations.graphs.formats.table import Table
from relaxations.graphs.notes import note
from relaxations.support.errors import GraphError

MOST_TITLE_ROWS = 4


def below_heading(document: Document, table: Table) -> tuple[Table, Columns | None]:
    """Drop a title and a heading. Return the columns too, if there is a heading to go by."""
    header, top = document.reading.header, [table.row(k) for k in range(min(len(table), 5))]
    if header is False or not top:
        return table, None
    for position, cells in enumerate(top):
        body = table[position + 1 :]
        if named_columns(cells) and len(max(cells, key=len)) > 2:
            repeats = (body.grid(2) == table[position : position + 1].grid(2)).all(axis=1)
            if repeats.any():
                raise document.error(body.lines[repeats][0], "the heading comes again; remove it")
        if (columns := named_columns(cells)) and not _recurs([cells[k] for k in columns[:2]], body):
            has_row_names = (
                len(body) and (body.lengths == len(cells) + 1).all() and _is_counter(body)
            )
            if has_row_names and body.words.numbers[body.column(0)[0]] == 1:  # as R writes them
                return body, _shifted(document, table.lines[position], columns, body)
            return body, columns
        if len(cells) in (3, 4) and cells[0] in ("", "#") and len(body) and _is_counter(body):
            _refuse_quantities(document, table.lines[position], cells[1:])
            return body, Columns(1, 2, weight_column(cells))  # pandas' index, under any names
    if header:
        is_count_line = len(top[0]) == 1 and is_count(top[0][0])
        position = 0 if is_count_line else next((k for k, row in enumerate(top) if row[1:]), 0)
        return table[position + 1 :], Columns(0, 1, weight_column(top[position]))
    return table[_unnamed_heading_rows(document, table, top) :], None


def _unnamed_heading_rows(document: Document, table: Table, top: list[list[str]]) -> int:
    numbers, first, rest = table.words.numbers, top[0], table[1:]
    is_text = np.isnan(numbers[table.column(0)])
    is_text |= np.isnan(numbers[table.column(1)]) & (table.lengths > 1)
    text_rows = int(is_text.sum())
    if 0 < text_rows < min(MOST_TITLE_ROWS, len(table)) and is_text[:text_rows].all():
        for line, cells in zip(table.lines, top[:text_rows], strict=False):
            if len(cells) == 2 and (any(map(is_count, cells)) or _recurs(cells, table[text_rows:])):
                raise _in_doubt(document, line)
            if len(cells) == rest.lengths[-1]:
                _refuse_quantities(document, line, cells)
            note(document.name, f"line {line} was taken as a heading")
        return text_rows
    if not len(rest) or _recurs(first[:2], rest):
        return 0
    if table.is_delimited and first in (["0", "1"], ["0", "1", "2"]):  # pandas' own names
        raise _in_doubt(document, table.lines[0])
    if not is_text[0]:
        return 0
    has_weight = len(first) == 3 and not np.isnan(numbers[table.column(2)[0]])
    if len(first) > 2 and not table.is_delimited and not has_weight and rest.lengths.max() <= 2:
        note(document.name, f"line {table.lines[0]} was taken as a heading")
        return 1
    is_lone_word = len(first) == 1 and rest.lengths.min() > 1 and not _is_like(first[0], top[1])
    if (table.is_delimited and not has_weight) or is_lone_word:
        raise _in_doubt(document, table.lines[0])
    return 0


def _refuse_quantities(document: Document, line: int, headings: list[str]) -> None:
    if names_a_quantity(headings) and not document.reading.format:
        advice = "if its rows are edges, use --format edgelist"
        raise document.misfit(line, f"this heading names a quantity or a position; {advice}")


def _is_like(word: str, labels: list[str]) -> bool:
    return len(word) == 1 or any(are_alike(word, label) for label in labels)


def _shifted(document: Document, line: int, columns: Columns, body: Table) -> Columns:
    """Rows that are one longer than their heading start with their number, or end with a weight."""
    if not np.isnan(body.words.numbers[body.column(body.lengths[0] - 1)]).any():
        cause = "the rows have one more value than this heading; name every column"
        raise document.error(line, cause)
    source, target, weight = columns
    return Columns(source + 1, target + 1, None if weight is None else weight + 1)


def _is_counter(body: Table) -> bool:
    counter = body.words.numbers[body.column(0)]
    return bool(counter[0] >= 0 and (np.diff(counter) > 0).all())


def _recurs(cells: list[str], rows: Table) -> bool:
    codes = [rows.words.index(cell) for cell in cells if cell]
    return any(np.isin(rows.column(k), codes).any() for k in (0, 1))


def _in_doubt(document: Document, line: int) -> GraphError:
    question = "say which with --header or --no-header (header=True or False)"
    return document.error(line, f"this line may be a heading or an edge; {question}")
