"""Edge lists: plain, SNAP, CSV and TSV, with any labels. Also adjacency matrices as tables."""

import csv
import io
import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from relaxations.arrays import Ints
from relaxations.graphs.convert import from_matrix
from relaxations.graphs.formats.document import (
    COMMENT_MARKS,
    Document,
    count_loops,
    is_number,
    one_way_arc,
)
from relaxations.graphs.graph import Graph, check_size
from relaxations.graphs.notes import note, note_loops

SOURCE_NAMES = re.compile(
    r"(source|src|from|start|tail|first|origin)\w*|u|i|(node|vertex|id|v|n)[1aui]"
)
TARGET_NAMES = re.compile(r"(target|dst|dest|to|end|head|second)\w*|v|j|(node|vertex|id|v|n)[2bvj]")
SNAP_COUNTS = re.compile(r"^#\s*Nodes:\s*(\d{1,18})\s+Edges:\s*(\d{1,18})", re.I | re.MULTILINE)
SNAP_DIRECTED = re.compile(r"^(#\s*Directed graph|%\s*asym)", re.IGNORECASE | re.MULTILINE)
INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
# 1.000 may be a thousand, so it stays text and never merges with 1.
SAVED_AS_FLOAT = re.compile(r"[0-9]{1,15}\.(?!000$)0+|[0-9]\.[0-9]+e\+(0[0-9]|1[0-4])")
ASK_HEADER = "say which with --header or --no-header (header=True or False)"


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_edge_list(document: Document) -> Graph:
    """Each row is "u v", perhaps with further columns, or a lone vertex."""
    if (pairs := _plain_pairs(document)) is not None:
        ids, indices = np.unique(pairs, return_inverse=True)
        return _finish(document, ids.tolist(), indices.reshape(-1, 2), None)
    delimiter = _delimiter(document)
    rows = _rows(document, delimiter)
    if (graph := _as_matrix(document, rows)) is not None:
        return graph
    rows, columns = _below_header(document, rows, delimiter is not None)
    rows = [row for row in rows if len(row.cells) < 2 or "".join(row.cells).strip("-:=")]  # rules
    if not any(len(row.cells) > 1 for row in rows):
        raise document.error(None, "the file holds no edges: no line names two vertices")
    ends = [_ends(document, row, columns) for row in rows]
    label_of = _labels([end for both in ends for end in both])
    labels = list(dict.fromkeys(label_of.values()))
    if all(isinstance(label, int) for label in labels):
        labels.sort(key=lambda label: cast(int, label))
    index = {label: position for position, label in enumerate(labels)}
    indices = np.array([[index[label_of[end]] for end in both] for both in ends if len(both) == 2])
    third = [cells[2] for _, cells in rows if len(cells) == 3 and is_number(cells[2])]
    weights = (
        list(map(float, third)) if columns is None and 0 < len(third) == len(indices) else None
    )
    return _finish(document, labels, indices.reshape(-1, 2).astype(np.int64), weights)


def _plain_pairs(document: Document) -> Ints | None:
    """Return the pairs of a long file with only two whole numbers a line, else None."""
    if document.header or len(document.text) < 10_000 or re.search(r"\s0[0-9]", document.text):
        return None
    runs = []
    for _, item in document.scan(""):
        if isinstance(item, list) and item:
            if len(item) != 2 or not all(map(INTEGER.fullmatch, item)):
                return None
            item = np.array(item, dtype=np.int64)
        runs.append(np.reshape(item, (-1, 2)).astype(np.int64))
    return np.concatenate(runs) if any(map(len, runs)) else None


def _finish(
    document: Document, labels: list[Hashable], pairs: Ints, weights: list[float] | None
) -> Graph:
    head = document.text[:5000]
    if SNAP_DIRECTED.search(head) and (arc := one_way_arc(pairs, len(labels))) is not None:
        u, v = (labels[end] for end in arc)
        raise document.error(None, f"the graph is directed: it lists {u} → {v} but not {v} → {u}")
    check_size(len(labels), len(pairs) // 2, document.name)
    graph = Graph.from_pairs(labels, pairs, weights)
    if counts := SNAP_COUNTS.search(head):
        n, declared = document.sizes(head.count("\n", 0, counts.start()) + 1, counts.groups())
        document.check_count(declared, len(pairs), graph.m, count_loops(pairs))
        graph = _with_isolated(document, graph, n)
    note_loops(document.name, count_loops(pairs))
    return graph


def _with_isolated(document: Document, graph: Graph, n: int) -> Graph:
    """Add the vertices that the header counts and no edge names."""
    if n <= graph.n:
        return graph
    present = set(graph.labels)
    first = 0 if 0 in present else 1
    unused = [label for label in range(first, first + n + 1) if label not in present]
    note(document.name, f"added {n - graph.n} isolated vertices, as the header declares {n}")
    return replace(graph, labels=[*graph.labels, *unused[: n - graph.n]])


def _delimiter(document: Document) -> str | None:
    """Return the separator that most of the first lines have, or None for white space."""
    lines = [
        line.strip()
        for line in re.sub(r'"[^"\n]*"|\{.*\}', "x", document.text[:20_000]).split("\n")
    ]
    if re.fullmatch(r"sep=.", lines[0]):
        return lines[0][-1]
    lines = [line for line in lines if line and not line.startswith(COMMENT_MARKS)]
    counts = {mark: sum(mark in line for line in lines) for mark in "\t;|,"}
    best = max(counts, key=counts.__getitem__)
    is_spaced = sum(best not in line and " " in line for line in lines) > counts[best]
    if counts[best] == 0 or is_spaced:
        return None
    # Numbers may be aligned with any mix of tabs and spaces.
    return None if best == "\t" and all(map(is_number, " ".join(lines[1:]).split())) else best


def _rows(document: Document, delimiter: str | None) -> list[Row]:
    if delimiter is None:
        lines = replace(document, text=re.sub(r"[ \t](#|\{).*", "", document.text)).lines()
        if '"' in document.text:
            quoted = re.compile(r'"([^"]*)"|(\S+)')
            lines = ((at, [a or b for a, b in quoted.findall(" ".join(w))]) for at, w in lines)
        return [Row(line, words) for line, words in lines if words]
    reader = csv.reader(
        io.StringIO(document.text), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    rows = []
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not cells[0].startswith((*COMMENT_MARKS, "sep=")):
                rows.append(Row(reader.line_num, cells))
    except csv.Error as error:
        raise document.error(reader.line_num, f"not valid CSV: {error}") from None
    # Spreadsheets leave empty columns in front of a table that does not start at A1.
    while rows and not any(cells[0] for _, cells in rows):
        rows = [Row(line, cells[1:]) for line, cells in rows]
    return rows


def _as_matrix(document: Document, rows: list[Row]) -> Graph | None:
    """Read a square table, with or without labels, unless it could be an edge list."""
    while rows and len(rows[0].cells) < len(rows[-1].cells) - 1:
        rows = rows[1:]
    if len(rows) < 2 or any(len(cells) != len(rows) for _, cells in rows[1:]):
        return None
    table, labels = [cells for _, cells in rows], None
    if table[0][1 - len(rows) :] == [cells[0] for cells in table[1:]]:
        labels = list(_labels(table[0][1 - len(rows) :]).values())
        table = [cells[1:] for cells in table[1:]]
    if len(table[0]) != len(table) or not all(is_number(cell) for row in table for cell in row):
        return None
    matrix = np.array(table, dtype=float)
    if labels is None and len(table) < 4 and (not np.isin(matrix, (0, 1)).all() or matrix.trace()):
        return None
    if labels is not None and len(set(labels)) != len(table):
        raise document.error(rows[0].line, "two columns of the matrix have the same label")
    return from_matrix(matrix, document.name, labels)


def _below_header(
    document: Document, rows: list[Row], is_table: bool
) -> tuple[list[Row], tuple[int, int] | None]:
    """Drop a title and a header. Return the columns of the two ends, if the header names them."""
    if document.header is False or not rows:
        return rows, None
    for position, (_, cells) in enumerate(rows[:5]):
        below = rows[position + 1 :]
        if (columns := _named_columns(cells)) and not _recurs([cells[k] for k in columns], below):
            return below, columns
    if document.header:
        heading = next((k for k, row in enumerate(rows[:5]) if len(row.cells) > 1), 0)
        return rows[heading + 1 :], (0, 1)

    is_numeric = [all(map(is_number, cells[:2])) for _, cells in rows]
    top = is_numeric.index(True) if any(is_numeric) else len(rows)
    if 0 < top <= min(3, len(rows) - 1) and all(is_numeric[top:]):
        for line, cells in rows[:top]:
            if len(cells) == 2 and any(map(is_number, cells)):
                raise document.error(line, f"this line may be a heading or an edge; {ASK_HEADER}")
            note(document.name, f"line {line} was taken as a heading")
        return rows[top:], None
    line, cells = rows[0]
    if len(rows) > 1 and not is_numeric[0] and not _recurs(cells[:2], rows[1:]):
        if len(cells) > 2 and not is_table and all(len(row.cells) <= 2 for row in rows[1:]):
            note(document.name, f"line {line} was taken as a heading")
            return rows[1:], None
        if is_table and not (len(cells) > 2 and is_number(cells[2])):
            raise document.error(line, f"this line may be a heading or data; {ASK_HEADER}")
    return rows, None


def _named_columns(cells: list[str]) -> tuple[int, int] | None:
    names = [re.sub(r"[\W_]", "", cell.lower()) for cell in cells]
    sources, targets = (
        [k for k, name in enumerate(names) if pattern.fullmatch(name)]
        for pattern in (SOURCE_NAMES, TARGET_NAMES)
    )
    return (sources[0], targets[0]) if sources and targets else None


def _recurs(cells: Sequence[str], rows: list[Row]) -> bool:
    wanted = set(cells)
    return any(not wanted.isdisjoint(row.cells[:2]) for row in rows)


def _ends(document: Document, row: Row, columns: tuple[int, int] | None) -> list[str]:
    line, cells = row
    ends = [cells[k] for k in columns or (0, 1) if k < len(cells)]
    if not ends or "" in ends:
        raise document.error(line, "a vertex is missing")
    if "directed" in map(str.lower, cells[2:]) or "->" in cells[:2]:
        raise document.error(line, "the edge is directed")
    # Further columns are safe to ignore only under a header, or as a single weight.
    if columns is None and not (
        len(cells) <= 2 or (len(cells) == 3 and is_number(cells[2].replace(",", ".")))
    ):
        raise document.error(
            line, f"expected two vertices and at most a weight, found {len(cells)} values"
        )
    return ends


def _labels(words: list[str]) -> dict[str, Hashable]:
    """Return whole numbers if every label is one, and otherwise the text as it is."""
    distinct = dict.fromkeys(words)
    numbers: dict[str, Hashable] = {}
    for word in distinct:
        if INTEGER.fullmatch(word):
            numbers[word] = int(word)
        elif SAVED_AS_FLOAT.fullmatch(word) and float(word).is_integer():
            numbers[word] = int(float(word))
        else:
            return {word: word for word in distinct}
    return numbers
