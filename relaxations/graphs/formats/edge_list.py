"""Edge lists: plain, SNAP, CSV and TSV, with any labels."""

import re
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from relaxations.graphs.edge_weights import weights_of_objects, with_default_weights
from relaxations.graphs.formats.columns import Columns, named_columns, rows_that_are_edges
from relaxations.graphs.formats.convert import count_loops, from_arcs, one_way_arc
from relaxations.graphs.formats.document import Document, Found
from relaxations.graphs.formats.evidence import EdgeRows
from relaxations.graphs.formats.heading import below_heading
from relaxations.graphs.formats.labels import vertices_of
from relaxations.graphs.formats.matrix import cell_value
from relaxations.graphs.formats.table import Table
from relaxations.graphs.graph import Graph
from relaxations.graphs.notes import note
from relaxations.support.arrays import Floats, Ints
from relaxations.support.formulas import with_guard, without_guard

SNAP_COUNTS = re.compile(r"^#\s*Nodes:\s*(\d{1,18})\s+Edges:\s*(\d{1,18})", re.I | re.MULTILINE)
SNAP_DIRECTED = re.compile(r"^#\s*Directed graph", re.IGNORECASE | re.MULTILINE)
WEIGHT_ATTRIBUTE = re.compile(r"""[{,] ?['"]weight['"]: *(?:np\.\w+\()?([^,)}\n]*)""")
SPREADSHEET_ERROR = re.compile(r"^(#(?:N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!))", re.MULTILINE)
"""A row that begins with one would pass for a comment."""
CONNECTORS = ("-", "--", "->", "→", "<->")


def read_edge_list(document: Document) -> Found:
    """Each row is "u v", perhaps with a weight or with named columns, or a lone vertex."""
    table = document.table.compact
    if table.lengths.max(initial=0) < 2:
        raise document.misfit(None, "the file holds no edges: no line names two vertices")
    if document.reading.format is None and _has_only_marks(table):
        raise document.misfit(None, "its cells are all 0, 1 or marks, as in a matrix")
    if "#" in document.text and (failed := SPREADSHEET_ERROR.search(document.text)):
        line = document.text.count("\n", 0, failed.start()) + 1
        raise document.error(line, f"{failed[1]} is an error of a spreadsheet, and no vertex")
    body, named = below_heading(document, table)
    columns = named or _unnamed_columns(document, body)
    ends = np.column_stack([body.column(columns.source), body.column(columns.target)])
    is_pair = ends[:, 1] > 0
    has_only_vertices = (
        named and named.target <= 1 and document.reading.header is None and len(body)
    )
    if not is_pair.any() and not has_only_vertices:
        raise document.misfit(None, "the file holds no edges: no line names two vertices")
    if (is_missing := (ends[:, 0] == 0) | (~is_pair & (body.lengths > max(columns[:2])))).any():
        raise document.misfit(body.lines[is_missing][0], "a vertex is missing")
    labels, vertex_of = vertices_of(body.words, ends, document.name)
    if document.reading.format is None:
        above = range(len(table) - len(body))
        has_named_ends = any(named_columns(table.row(index)) for index in above)
        EdgeRows(document, body, ends).require_evidence(has_named_ends)
    _meet_directed_rows(document, body, columns)
    rows, pairs = body[is_pair], vertex_of[ends[is_pair]]
    if (values := _weights(rows, columns, len(labels))) is None:
        weights = _attribute_weights(document, rows)
    else:
        kept = rows_that_are_edges(pairs, values, document.reading, document.name)
        pairs, weights = pairs[kept], _edge_weights(document, rows[kept], columns, values[kept])
    labels = _unguarded(labels) if named else labels
    graph = _with_snap_header(document, from_arcs(labels, pairs, weights, document.name), pairs)
    return Found([graph], "an edge list")


def _unguarded(labels: list[Hashable]) -> list[Hashable]:
    """Drop the apostrophes that `save` puts before labels such as +XZ, if all such have one."""
    if not any(isinstance(label, str) and label.startswith("'") for label in labels):
        return labels
    bare = [without_guard(str(label)) for label in labels]
    return [*bare] if list(map(with_guard, bare)) == labels else labels


def _has_only_marks(table: Table) -> bool:
    """Whether the last rows are a label and then cells of a matrix, too many for an edge."""
    sample = table[1 + (len(table) > 4) :][-20:]
    cells = [cell for index in range(len(sample)) for cell in sample.row(index)[1:]]
    heading = table.row(0)
    is_wide = table.lengths.max() > 3 or (len(heading) == 3 and not heading[0] and len(table) > 3)
    return is_wide and not named_columns(heading) and all(cell_value(c) in (0, 1) for c in cells)


def _unnamed_columns(document: Document, body: Table) -> Columns:
    """With no heading, a third value is safe to take only as a number, and a fourth not at all."""
    middle = body.column(1)
    is_connected = len(body) and body.words[middle[0]] in CONNECTORS and (middle == middle[0]).all()
    if is_connected and (body.lengths == 3).all():
        return Columns(0, 2)
    has_third = body.lengths == 3
    is_bad = (body.lengths > 3) | (has_third & np.isnan(body.words.numbers[body.column(2)]))
    if is_bad.any():
        cause = (
            f"expected two vertices and at most a weight, found {body.lengths[is_bad][0]} values"
        )
        raise document.misfit(body.lines[is_bad][0], cause)
    return Columns(0, 1, 2 if has_third.any() else None)


def _weights(rows: Table, columns: Columns, n: int) -> Floats | None:
    """Return the weights, or what a melted matrix has in its last column under any name."""
    if columns.weight is not None:
        codes = rows.column(columns.weight)
        values = rows.values(codes)
    elif len(rows) >= n * (n - 1) // 2 > 1 and rows.lengths.max() - 1 > max(columns[:2]):
        codes, values = rows.column(rows.lengths.max() - 1), np.full(len(rows), np.nan)
    else:
        return None
    unread = np.isnan(values) & (codes > 0)
    if columns.weight is not None:  # A number that is still unread has two readings.
        unread &= np.isnan(rows.words.numbers[codes])
    distinct, place = np.unique(codes[unread], return_inverse=True)
    values[unread] = np.array([cell_value(rows.words[code]) for code in distinct])[place]
    return values


def _edge_weights(
    document: Document, rows: Table, columns: Columns, values: Floats
) -> Floats | None:
    """A column that is not called a weight counts only if it holds nothing but numbers."""
    if columns.weight is None:
        return None if np.isnan(values).any() else values
    return with_default_weights(values, rows.column(columns.weight) == 0, document.name)


def _attribute_weights(document: Document, rows: Table) -> Floats | None:
    """Return the weights of lines such as "0 1 {'weight': 2.5}", which networkx writes."""
    if "{" not in document.text or not WEIGHT_ATTRIBUTE.search(document.text):
        return None
    lines = document.text.split("\n")
    matches = (WEIGHT_ATTRIBUTE.search(lines[number - 1]) for number in rows.lines)
    return weights_of_objects((match and match[1] for match in matches), document.name)


def _meet_directed_rows(document: Document, body: Table, columns: Columns) -> None:
    for index in set(range(min(int(body.lengths.max()), 50))) - set(columns):
        kinds = {body.words[code].lower() for code in np.unique(body.column(index))[:1000]}
        if kinds & {"directed", "->", "→"}:
            return document.reading.meet_direction(document.name, "has directed edges")
    return None


def _with_snap_header(document: Document, graph: Graph, pairs: Ints) -> Graph:
    head = document.text[:5000]
    if SNAP_DIRECTED.search(head) and (arc := one_way_arc(pairs, graph.n)) is not None:
        document.meet_one_way_arc(*graph.labelled(arc))
    if counts := SNAP_COUNTS.search(head):
        n, declared = document.sizes(head.count("\n", 0, counts.start()) + 1, counts.groups())
        document.check_count(declared, len(pairs), graph.m, count_loops(pairs))
        return with_isolated(document, graph, n)
    return graph


def with_isolated(document: Document, graph: Graph, n: int) -> Graph:
    """Add the vertices that a header counts and no edge names."""
    if n <= graph.n:
        return graph
    present = set(graph.labels)
    first = 0 if 0 in present else 1
    unused = [label for label in range(first, first + n + 1) if label not in present]
    note(document.name, f"added {n - graph.n} isolated vertices, as the header declares {n}")
    return replace(graph, labels=[*graph.labels, *unused[: n - graph.n]])
