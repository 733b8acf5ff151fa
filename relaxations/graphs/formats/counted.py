"""Formats that open with their counts: Gset, CSDP and METIS."""

import re

import numpy as np

from relaxations.graphs.formats.columns import named_columns
from relaxations.graphs.formats.convert import count_loops, from_arcs, one_way_arc
from relaxations.graphs.formats.document import (
    Document,
    Evidence,
    Found,
    Misfit,
    NumberedEdges,
    is_count,
)
from relaxations.graphs.formats.edge_list import with_isolated
from relaxations.graphs.formats.evidence import EdgeRows
from relaxations.graphs.formats.labels import vertices_of
from relaxations.graphs.formats.table import Table
from relaxations.graphs.graph import Graph
from relaxations.support.errors import GraphError

MANY_ROWS = 10
"""Past this, a first row that bounds all the vertices is no coincidence."""


def read_counted(document: Document) -> Found:
    """The counts "n m", "n" and "m", "n n m" or just "n"; then "u v [weight]" for each edge."""
    line, counts, body = _counts(document)
    is_on_two_lines = len(counts) == 1 and len(body) > 0 and len(body.row(0)) == 1
    if is_on_two_lines:
        counts, body = [*counts, *body.row(0)], body[1:]
    is_sparse_matrix = len(counts) == 3 and counts[0] == counts[1]
    counts = counts[is_sparse_matrix:]
    if not all(map(is_count, counts)):
        raise document.misfit(line, "expected the numbers of vertices and edges")
    has_third = body.lengths == 3
    is_bad = ~np.isin(body.lengths, (2, 3)) | (
        has_third & np.isnan(body.words.numbers[body.column(2)])
    )
    if is_bad.any():
        raise document.misfit(body.lines[is_bad][0], "expected two vertices and at most a weight")
    evidence = Evidence.CONFIRMED if len(body) else Evidence.PLAIN
    if document.reading.format is None:
        if int(counts[0]) == 0:
            raise document.misfit(line, "it counts no vertex")
        stands_out = is_on_two_lines or (len(counts) == 2 and len(body) > 0 and has_third.all())
        if is_sparse_matrix:
            stands_out = len(body) == int(counts[1])
        if not stands_out:
            return _if_first_row_counts(document, line, counts, body)
    return Found([_graph(document, line, counts, body)], "edges under their counts", evidence)


def _if_first_row_counts(document: Document, line: int, counts: list[str], body: Table) -> Found:
    """Where the first row has the shape of an edge or a vertex, only its numbers can tell."""
    ends, rows = body.grid(2), len(body)
    n, m = int(counts[0]), int(counts[:2][-1])
    distinct = np.count_nonzero(np.bincount(ends.ravel()))
    largest = body.words.numbers[ends].max(initial=0)
    if len(counts) == 1:
        is_count_line = rows > 0 and (distinct <= n or rows == n)
    elif len(counts) == 2 or (body.lengths == 2).all():
        is_count_line = distinct <= n and n > 0 and m == rows
        is_count_line |= rows > 1 and 2 * m == rows and largest <= n and _is_symmetric(ends)
        is_count_line |= rows > 2 and rows == n and distinct == m  # the edges come first
        is_count_line |= rows >= MANY_ROWS and n - 1 <= largest <= n < m - 1  # the file is cut off
    else:
        is_count_line = False
    if not is_count_line or document.reading.header is not None:
        raise document.misfit(line, "the first row does not count the rest")
    if len(counts) == 1 and distinct <= n:
        EdgeRows(document, body, ends).require_evidence()
        return Found(
            [_graph(document, line, counts, body)], "edges under their count", Evidence.PLAIN
        )
    return Found([], "edges under their counts", Evidence.DOUBTFUL)


def _is_symmetric(ends: np.ndarray) -> bool:
    return one_way_arc(ends, int(ends.max()) + 1) is None


def _counts(document: Document) -> tuple[int, list[str], Table]:
    """Return the first row of numbers with its line, and the rows below. A title may come first."""
    table = document.table.compact
    for index in range(min(len(table), 20)):
        cells = table.row(index)
        if all(map(is_count, cells)) and len(cells) <= 4:
            return int(table.lines[index]), cells, table[index + 1 :]
        if (table.is_delimited and cells[1:]) or not np.isnan(
            table.words.numbers[table.column(0)[index]]
        ):
            break
        if named_columns(cells) or (len(cells) > 1 and index > 2):
            break
    raise document.misfit(None, "the file does not open with the numbers of vertices and edges")


def _graph(document: Document, line: int, counts: list[str], body: Table) -> Graph:
    n, declared = document.sizes(line, [*counts, str(len(body))][:2])
    ends, weights = body.grid(2), body.edge_weights(2, document.name)
    labels, vertex_of = vertices_of(body.words, ends, document.name)
    pairs, first = vertex_of[ends], int(0 not in labels[:1])
    ids = [label for label in labels if isinstance(label, int)]
    if len(ids) == len(labels) and all(first <= label < n + first for label in ids):
        pairs, labels = np.array(ids, dtype=np.int64)[pairs] - first, list(range(first, n + first))
    elif len(labels) > n:
        raise document.error(
            line, f"it declares {n:,} vertices, but the edges name {len(labels):,}"
        )
    graph = from_arcs(labels, pairs, weights, document.name)
    document.check_count(declared, len(pairs), graph.m, count_loops(pairs))
    return with_isolated(document, graph, n)


def read_metis(document: Document) -> Found:
    """The line "n m [format [weights]]", then the neighbours of each vertex in turn."""
    line, words, body = _counts(document)
    code, constraints, *_ = [*words[2:], *("0", "1")[max(len(words) - 2, 0) :]]
    if len(words) < 2 or not re.fullmatch("[01]{1,3}", code):
        raise document.misfit(line, "expected the METIS header 'VERTICES EDGES [FORMAT [WEIGHTS]]'")
    has_sizes, has_weights, has_edge_weights = map(int, code.zfill(3))
    skipped, stride = has_sizes + has_weights * max(int(constraints), 1), 1 + has_edge_weights
    if not (document.reading.format or document.extension in (".graph", ".metis")):
        is_exact = body.lengths.sum() == skipped * len(body) + 2 * int(words[1]) * stride
        is_ragged = len(body) > 1 and body.lengths.min() < body.lengths.max() > 3
        if not (0 < len(body) <= int(words[0]) and (is_exact or is_ragged)):
            raise document.misfit(line, "the first row does not count the rest")
    n, declared = document.sizes(line, words[:2])
    try:
        graph = _metis_graph(
            document, line, n, declared, skipped, stride, has_sizes if has_weights else None
        )
    except GraphError as error:
        is_likely = document.extension in (".graph", ".metis") or body.lengths.max(initial=0) > 3
        raise (error if is_likely else Misfit(str(error))) from None
    is_like_edges = len(words) == 2 and bool((body.lengths <= 2).all())
    is_like_edges &= bool((body.lengths == 2).all()) or 2 * declared <= len(body)
    return Found([graph], "METIS lists", Evidence.PLAIN if is_like_edges else Evidence.CONFIRMED)


def _metis_graph(
    document: Document,
    line: int,
    n: int,
    declared: int,
    skipped: int,
    stride: int,
    weight_at: int | None,
) -> Graph:
    """Each row has `skipped` numbers of its own, and then `stride` numbers for each neighbour."""
    rows = [(at, words) for at, words in document.lines() if at > line]
    while len(rows) > n and not rows[-1][1]:
        rows.pop()
    # A blank line is an isolated vertex, unless the vertices are all there without them.
    if len(rows) > n and len(filled := [row for row in rows if row[1]]) == n:
        rows = filled
    if len(rows) > n:
        raise document.error(rows[n][0], f"more than the {n} vertex lines that the header declares")
    edges, weights = NumberedEdges(document), np.ones(n)
    first = 0 if any("0" in words[skipped::stride] for _, words in rows) else 1
    for vertex, (at, words) in enumerate(rows):
        if len(words) < skipped or (len(words) - skipped) % stride:
            raise document.error(at, "a weight is missing")
        if weight_at is not None:
            weights[vertex] = document.vertex_weight(at, words[weight_at])
        for k in range(skipped, len(words), stride):
            edges.add(at, [str(vertex + first), *words[k : k + stride]])
    graph = edges.graph(n, declared, file_weights=None if weight_at is None else weights)
    if (arc := one_way_arc(edges.arcs(n)[1], n)) is not None:
        if len(rows) == n:
            document.meet_one_way_arc(*(arc + first))
        else:
            document.cut_off(f"has {len(rows)} of its {n} vertex lines")
    return graph
