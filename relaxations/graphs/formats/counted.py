"""Formats that open with their counts: Gset, CSDP, METIS and Matrix Market."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from relaxations.arrays import Ints
from relaxations.graphs.convert import from_matrix
from relaxations.graphs.formats.document import (
    Document,
    NumberedEdges,
    count_loops,
    is_number,
    one_way_arc,
)
from relaxations.graphs.graph import Graph
from relaxations.graphs.notes import note_loops

MATRIX_MARKET = re.compile(r"^[ \t]*%+[ ]*MatrixMarket(.*)", re.IGNORECASE | re.MULTILINE)


def read_counted(document: Document) -> Graph:
    """Gset opens with "n m", CSDP with "n" and "m"; then comes "u v [weight]" for each edge."""
    line, words, body = _header(document)
    n, declared = document.sizes(line, words)
    return _edges(body).graph(n, declared)


def _header(document: Document) -> tuple[int, list[str], Document]:
    """Return the line and the words of a header, and the document with the header blanked."""
    words: list[str] = []
    for line, found in _below_title(document):
        words += found
        if len(words) >= 2:
            rest = "\n" * line + document.text.split("\n", line)[-1]
            return line, words, replace(document, text=rest)
    raise document.error(None, "the file ends before the numbers of vertices and edges")


def _below_title(document: Document) -> Iterator[tuple[int, list[str]]]:
    is_title = True
    for line, words in document.lines():
        is_title = is_title and not (words and all(map(is_number, words)))
        if not is_title:
            yield line, words


def _edges(document: Document) -> NumberedEdges:
    edges = NumberedEdges(document)
    for line, item in document.scan(""):
        if len(item):
            edges.add(line, item)
    return edges


def read_metis(document: Document) -> Graph:
    """The line "n m [format [weights]]", then the neighbours of each vertex in turn."""
    line, words, _ = _header(document)
    n, declared = document.sizes(line, words[:2])
    code, constraints, *_ = [*words[2:], *("0", "1")[len(words) - 2 :]]
    if not re.fullmatch("[01]{1,3}", code) or len(words) > 4:
        raise document.error(line, "expected the METIS header 'VERTICES EDGES [FORMAT [WEIGHTS]]'")
    has_sizes, has_weights, has_edge_weights = map(int, code.zfill(3))
    skipped = has_sizes + has_weights * max(document.integers(line, [constraints])[0], 1)

    rows = [(at, words) for at, words in document.lines() if at > line]
    while len(rows) > n and not rows[-1][1]:
        rows.pop()
    # A blank line is an isolated vertex, unless the vertices are all there without them.
    if len(rows) > n and len(filled := [row for row in rows if row[1]]) == n:
        rows = filled
    if len(rows) > n:
        raise document.error(rows[n][0], f"more than the {n} vertex lines that the header declares")
    edges, weights = NumberedEdges(document), np.ones(n)
    first = 0 if any("0" in words[skipped :: 1 + has_edge_weights] for _, words in rows) else 1
    for vertex, (at, words) in enumerate(rows):
        if len(words) < skipped or (len(words) - skipped) % (1 + has_edge_weights):
            raise document.error(at, "a weight is missing")
        if has_weights:
            weights[vertex] = document.vertex_weight(at, words[has_sizes])
        for k in range(skipped, len(words), 1 + has_edge_weights):
            edges.add(at, [str(vertex + first), *words[k : k + 1 + has_edge_weights]])
    graph = edges.graph(n, declared, file_weights=weights if has_weights else None)
    if (arc := one_way_arc(edges.arcs(n)[1], n)) is not None:
        u, v = arc + first
        if len(rows) == n:
            cause = f"vertex {u} lists {v}, but {v} does not list {u}, as in a directed graph"
            raise document.error(rows[u - first][0], cause)
        document.cut_off(f"has {len(rows)} of its {n} vertex lines")
    return graph


def read_matrix_market(document: Document) -> Graph:
    """SciPy's reader would not do: it knows neither loose edge counts nor ids from 0."""
    banner = MATRIX_MARKET.search(document.text)
    qualities = banner[1].lower().split() if banner else ["coordinate", "symmetric"]
    if {"complex", "skew-symmetric", "hermitian"} & set(qualities):
        raise document.error(1, "the matrix is not real and symmetric")
    line, words, body = _header(document)
    if len(words) != (2 if "array" in qualities else 3) or words[0] != words[1]:
        raise document.error(line, "expected the size of a square matrix")
    if "array" in qualities:
        return _read_dense(body, document.sizes(line, [words[0], "0"])[0], "general" in qualities)
    n, declared = document.sizes(line, words[1:])
    labels, pairs, values = _edges(body).arcs(n)
    listed = len(pairs)
    if values is not None:
        if not np.isfinite(values).all():
            raise document.error(None, "the matrix has an entry that is not finite")
        pairs, values = pairs[values != 0], values[values != 0]
    graph = Graph.from_pairs(labels, pairs, values)
    document.check_count(declared, listed, graph.m, count_loops(pairs))
    if "general" in qualities:
        return from_matrix(_sparse(pairs, values, n), document.name, labels)
    note_loops(document.name, count_loops(pairs))
    return graph


def _sparse(pairs: Ints, values: np.ndarray | None, n: int) -> sp.csr_array:
    data = np.ones(len(pairs), dtype=bool) if values is None else values
    return sp.csr_array((data, pairs.T), shape=(n, n))


def _read_dense(body: Document, n: int, is_general: bool) -> Graph:
    values = [body.number(line, word) for line, words in body.lines() for word in words]
    expected = n * n if is_general else n * (n + 1) // 2
    if len(values) != expected:
        raise body.error(None, f"the matrix has {len(values):,} of its {expected:,} entries")
    matrix = np.zeros((n, n))
    if is_general:
        matrix.T[:] = np.reshape(values, (n, n))
    else:
        matrix[np.triu_indices(n)] = matrix.T[np.triu_indices(n)] = values
    return from_matrix(matrix, body.name, range(1, n + 1))
