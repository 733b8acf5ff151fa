"""Pajek. networkx's reader would not do: it needs every vertex listed, and merges namesakes."""

import math
import re
from collections.abc import Iterator

import numpy as np

from relaxations.graphs.convert import from_arcs, one_way_arc
from relaxations.graphs.edge_weights import with_default_weights
from relaxations.graphs.formats.document import Document, is_number
from relaxations.graphs.formats.labels import typed_labels
from relaxations.graphs.graph import Graph, check_size

START = re.compile(r"^[ \t]*\*vertices[ \t]+\d", re.IGNORECASE | re.MULTILINE)
NAME = re.compile(r'"([^"]*)"|\S+')
EDGE_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
OTHER_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
Rows = list[tuple[int, list[str]]]


def read_pajek(document: Document) -> Iterator[Graph]:
    """Yield each network of a file or a project."""
    network: list[Rows] = []
    is_other = False
    for section in _sections(document):
        line, (mark, *_) = section[0]
        if (mark := mark.lower()) in ("*network", *OTHER_OBJECTS):
            is_other = mark != "*network"
        elif mark not in ("*vertices", "*description", *EDGE_SECTIONS):
            raise document.error(line, f"unknown section {mark[:20]}")
        elif mark == "*vertices" and not is_other:
            if network:
                yield _graph(document, network)
            network = [section]
        elif mark in EDGE_SECTIONS:
            if not network or is_other:
                raise document.error(line, f"{mark} comes before *Vertices")
            network.append(section)
    if network:
        yield _graph(document, network)


def _sections(document: Document) -> list[Rows]:
    sections: list[Rows] = []
    for line, words in document.lines():
        if words and words[0].startswith("*"):
            sections.append([])
        if words and sections:
            sections[-1].append((line, words))
    return sections


def _graph(document: Document, network: list[Rows]) -> Graph:
    ((line, words), *vertex_rows), *sections = network
    n = document.sizes(line, [*words[1:2], "0"])[0]
    names = {}
    for line, words in vertex_rows:
        (vertex,), name = _vertices(document, line, words[:1], n), NAME.match(" ".join(words[1:]))
        names[vertex] = name[1] if name and name[1] is not None else name and name[0]
    typed = typed_labels([names.get(vertex) or str(vertex + 1) for vertex in range(n)])
    labels = typed if len(set(typed)) == n else range(1, n + 1)

    edges: list[tuple[float, ...]] = []
    arcs: list[tuple[float, ...]] = []
    for (line, (mark, *_)), *rows in sections:
        listed = edges if mark.lower().startswith("*edges") else arcs
        listed += _listed(document, mark.lower(), line, rows, n)
        check_size(n, (len(edges) + len(arcs)) // 2, document.name)
    table = np.array([*edges, *arcs]).reshape(-1, 3)
    pairs = table[:, :2].astype(np.int64)
    if (arc := one_way_arc(np.vstack([pairs, pairs[: len(edges), ::-1]]), n)) is not None:
        document.meet_one_way_arc(labels[arc[0]], labels[arc[1]])
    weights = with_default_weights(table[:, 2], np.isnan(table[:, 2]), document.name)
    return from_arcs(labels, pairs, weights, document.name)


def _listed(
    document: Document, mark: str, start: int, rows: Rows, n: int
) -> Iterator[tuple[float, ...]]:
    """Yield each pair of a section, with its weight or else NaN."""
    if mark == "*matrix":
        cells = [document.number(line, word) for line, words in rows for word in words]
        if len(cells) != n * n:
            raise document.error(start, f"the matrix has {len(cells):,} of its {n * n:,} entries")
        yield from ((*divmod(place, n), cell) for place, cell in enumerate(cells) if cell)
    for line, words in rows if mark != "*matrix" else ():
        if mark.endswith("list"):
            head, *others = _vertices(document, line, words, n)
            yield from ((head, other, math.nan) for other in others)
        elif len(words) < 2:
            raise document.error(line, "expected two vertices")
        else:
            weight = float(words[2]) if words[2:] and is_number(words[2]) else math.nan
            yield (*_vertices(document, line, words[:2], n), weight)


def _vertices(document: Document, line: int, words: list[str], n: int) -> list[int]:
    numbers = document.integers(line, words)
    for number in numbers:
        if not 1 <= number <= n:
            raise document.error(line, f"vertex {number} is out of range for {n} vertices")
    return [number - 1 for number in numbers]
