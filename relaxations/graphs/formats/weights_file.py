"""Vertex weights from a file of their own."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from relaxations.graphs.formats.containers import sheets
from relaxations.graphs.formats.document import Document, is_number
from relaxations.graphs.formats.labels import typed_labels
from relaxations.graphs.formats.separators import are_numbers, may_be_number, plain_numbers
from relaxations.graphs.formats.source import decode, read_bytes
from relaxations.graphs.formats.table import Table
from relaxations.graphs.graph import Graph, check_size
from relaxations.graphs.reading import Reading
from relaxations.graphs.weights import LIGHTEST
from relaxations.support.formulas import without_guard

WEIGHT_HEADINGS = [
    re.compile(r"(vertex|node)?weights?(kg|g)?|w|gewicht|poids|peso"),
    re.compile(r"(vertex|node)?(values?|costs?|profits?|prices?|scores?)"),
]
"""The second kind counts only if there is none of the first."""
VERTEX_HEADING = re.compile(r"(vertex|vertices|nodes?)(id|name|label)?|id|name|label|v")
MOST_TITLE_ROWS = 5


def read_weights(path: str | Path, graph: Graph, encoding: str | None = None) -> list[float]:
    """Read a table of vertices and weights, or just the weights of numbered vertices, in order."""
    document = _document(path, encoding)
    table = document.table.compact
    check_size(len(table) - MOST_TITLE_ROWS - 1, 0, document.name)
    if len(table) == 1 < graph.n == table.lengths[0] and is_number(table.row(0)[0]):
        on_one_line = table.lines.repeat(graph.n)
        table = replace(Table.from_rows([word] for word in table.row(0)), lines=on_one_line)
    names = list(map(str, graph.labels))
    headings, table = _below_heading(table, names)
    width = int(table.lengths.max(initial=1))
    if width == 1 and headings and VERTEX_HEADING.fullmatch(headings[0]):
        raise document.error(None, "it has a column of vertices, and none of weights")
    words = np.array(table.words, dtype=object)
    columns = [words[table.column(k)].tolist() for k in range(width)]
    headings = [*headings, *[""] * width][:width]
    vertices_at = _vertex_column(columns, headings, names)
    weights_at = _weight_column(document, columns, headings, vertices_at)
    weights = _weights(document, table.lines.tolist(), columns[weights_at])
    if vertices_at is not None:
        return _by_label(document, columns[vertices_at], weights, names)
    numbers = [label for label in graph.labels if isinstance(label, int)]
    if len(numbers) < graph.n or numbers != sorted(numbers):
        raise document.error(None, "the vertices have no plain order; put each before its weight")
    if len(weights) != graph.n:
        raise document.error(None, f"it has {len(weights):,} weights for {graph.n:,} vertices")
    return weights


def _document(path: str | Path, encoding: str | None) -> Document:
    data = read_bytes(path)
    if not data.startswith(b"PK\x03\x04"):
        # The encoding is given for the graph's file, and this one may be in UTF-8 all the same.
        is_utf_8 = b"\0" not in data and data.decode(errors="replace").encode() == data
        return Document(
            str(path), decode(data, str(path), None if is_utf_8 else encoding), Reading()
        )
    document = Document(str(path), "", Reading(), data=data)
    if len(tables := list(sheets(document).values())) != 1:
        raise document.error(None, "a workbook of weights must have one sheet")
    return Document(str(path), "", Reading(), cells=tables[0])


def _below_heading(rows: Table, names: list[str]) -> tuple[list[str], Table]:
    """Return the names of the columns, if there are any, and the rows under them and any title."""
    headings: list[str] = []
    for _ in range(min(MOST_TITLE_ROWS, len(rows) - 1)):
        cells = rows.row(0)
        has_spare_row = len(rows) > len(names)
        is_text = not any(map(may_be_number, cells))
        is_title = has_spare_row and not may_be_number(cells[-1]) and len(cells) != rows.lengths[-1]
        if not (is_text or is_title) or (not has_spare_row and not set(cells).isdisjoint(names)):
            break
        headings, rows = [re.sub(r"[\W_]", "", cell.lower()) for cell in cells], rows[1:]
    if len(rows) == len(names) + 1 and rows.row(0) in ([str(len(names))], ["", "0"], ["0", "1"]):
        rows = rows[1:]  # This is a count, or pandas' own names.
    # A heading has no name for a column of row names, as R writes it; a title has any length.
    missing = (int(rows.lengths.min()) if len(rows) else 0) - len(headings)
    return [""] * (missing == 1) + headings, rows


def _vertex_column(columns: list[list[str]], headings: list[str], labels: list[str]) -> int | None:
    """Return the column that names most vertices. In a tie its heading decides, or its place."""
    if len(columns) == 1:
        return None
    others = [k for k in range(len(columns)) if not WEIGHT_HEADINGS[0].fullmatch(headings[k])]

    def rank(k: int) -> tuple[int, bool, int]:
        names = set(labels)
        matches = len(names.intersection(_as_names(columns[k], names)))
        return matches, bool(VERTEX_HEADING.fullmatch(headings[k])), -k

    named = [k for k in others if VERTEX_HEADING.fullmatch(headings[k])]
    # If both of two bare columns could be vertices, a mistake in the first must not swap them.
    if not named and len(columns) == 2 and len(others) == 2 and are_numbers(columns[1]):
        return 0
    candidates = named or others or [0]
    return candidates[0] if len(candidates) == 1 else max(candidates, key=rank)


def _weight_column(
    document: Document, columns: list[list[str]], headings: list[str], vertices_at: int | None
) -> int:
    others = [k for k in range(len(columns)) if k != vertices_at]
    choices = [[k for k in others if form.fullmatch(headings[k])] for form in WEIGHT_HEADINGS]
    numeric = [k for k in others if any(map(may_be_number, columns[k]))]
    if len(chosen := choices[0] or choices[1] or numeric or others[-1:]) > 1:
        places = " and ".join(str(k + 1) for k in chosen)
        raise document.error(
            None, f"the columns {places} may each be the weights; head one 'weight'"
        )
    return chosen[0]


def _weights(document: Document, lines: list[int], words: list[str]) -> list[float]:
    numbers = plain_numbers(words, document.table.has_semicolons)
    weights = np.full(len(words), np.nan)
    with suppress(TypeError, ValueError):
        if "_" not in "".join(words):
            weights = np.fromiter(map(float, numbers), dtype=float)  # type: ignore[arg-type]
    # Only a cell that is no number, or is 0 or extreme, can be at fault.
    is_ordinary = (abs(weights) >= LIGHTEST) & (abs(weights) < 2**53)
    for at in np.flatnonzero(~is_ordinary).tolist():
        line, word, plain = lines[at], words[at], numbers[at]
        if not word:
            raise document.error(line, "expected a weight in each row, and this has none")
        if plain is None:
            doubt = "may be a decimal or have a separator of thousands; write it another way"
            raise document.error(line, f"{word} {doubt}")
        weights[at] = document.vertex_weight(line, plain)
    return weights.tolist()


def _as_names(words: list[str], names: set[str]) -> list[str]:
    """Spell the cells as the graph's labels are, where a spreadsheet may have changed them."""
    if names.issuperset(words):
        return words
    return list(map(str, typed_labels([without_guard(word) for word in words])))


def _by_label(
    document: Document, words: list[str], weights: list[float], names: list[str]
) -> list[float]:
    if words == names and len(set(names)) == len(names):
        return weights
    weight_of = dict(zip(words, weights, strict=True))
    if len(words) == len(names):
        with suppress(KeyError):  # Usually each vertex is there once, spelled as in the graph.
            return list(map(weight_of.pop, names))
    known = set(names)
    words = _as_names(words, known)
    weight_of = dict(zip(words, weights, strict=True))
    if len(weight_of) < len(words) or len(known) < len(names):
        raise document.error(None, "a vertex has two weights")
    for stray in sorted(weight_of.keys() - known):
        cause = f"{stray!r} is not in the graph; if it is an isolated vertex, list it there too"
        raise document.error(None, cause)
    for missing in sorted(known - weight_of.keys()):
        raise document.error(None, f"vertex {missing!r} has no weight")
    return [weight_of[name] for name in names]
