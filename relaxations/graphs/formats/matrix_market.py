"""Matrix Market. SciPy's reader would not do: it knows neither loose headers nor ids from 0."""

import re

import numpy as np
import scipy.sparse as sp

from relaxations.graphs.formats.convert import from_arcs, from_matrix
from relaxations.graphs.formats.document import Document, NumberedEdges
from relaxations.graphs.graph import Graph
from relaxations.graphs.notes import note

BANNER = re.compile(r"^[ \t]*%+[ ]*MatrixMarket(.*)", re.IGNORECASE | re.MULTILINE)
COMMENTED_SIZE = re.compile(r"^%+[ \t]*(\d+)[ \t]+\1[ \t]+(\d+)\s*\n(?=\s*\d)", re.MULTILINE)


def read_matrix_market(document: Document) -> Graph:
    banner = BANNER.search(document.text)
    qualities = banner[1].lower().split() if banner else ["coordinate", "symmetric"]
    if {"complex", "skew-symmetric", "hermitian"} & set(qualities):
        raise document.error(1, "the matrix is not real and symmetric")
    line, words, body = _size_line(document)
    if len(words) != (2 if "array" in qualities else 3) or words[0] != words[1]:
        raise document.error(line, "expected the size of a square matrix")
    if "array" in qualities:
        return _read_dense(body, document.sizes(line, [words[0], "0"])[0], "general" in qualities)
    n, declared = document.sizes(line, words[1:])
    labels, pairs, values = NumberedEdges.of(body).arcs(n)
    if len(pairs) < declared:
        document.cut_off(f"declares {declared:,} entries and lists {len(pairs):,}")
    elif len(pairs) > declared:
        note(document.name, f"declares {declared:,} entries and lists {len(pairs):,}")
    if values is not None:
        if not np.isfinite(values).all():
            raise document.error(None, "the matrix has an entry that is not finite")
        pairs, values = pairs[values != 0], values[values != 0]
    if "general" in qualities:
        data = np.ones(len(pairs), dtype=bool) if values is None else values
        matrix = sp.coo_array((data, pairs.T), shape=(n, n))
        return from_matrix(matrix, document.name, labels, document.reading)
    return from_arcs(labels, pairs, values, document.name)


def _size_line(document: Document) -> tuple[int, list[str], Document]:
    """Some collections comment the size out. It counts if the first row cannot be the size."""
    line, words, body = document.split_header()
    commented = COMMENTED_SIZE.search(document.text[:200_000])
    if commented is None or (len(words) == 3 and words[:2] == [commented[1]] * 2):
        return line, words, body
    return line - 1, [commented[1], commented[1], commented[2]], document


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
    return from_matrix(matrix, body.name, range(1, n + 1), body.reading)
