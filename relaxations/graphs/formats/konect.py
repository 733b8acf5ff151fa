"""KONECT, whose first line gives the kind of network, and whose second may give its size."""

import re

import numpy as np

from relaxations.graphs.formats.convert import from_arcs, one_way_arc
from relaxations.graphs.formats.document import Document
from relaxations.graphs.formats.edge_list import with_isolated
from relaxations.graphs.formats.labels import vertices_of
from relaxations.graphs.graph import Graph, check_size

HEADER = re.compile(
    r"^%[ \t]*(sym|asym|bip)\b[ \t]*(\w*).*\n\s*(?:%[ \t]*(\d+)[ \t]+(\d+)[ \t]+(\d+))?",
    re.I | re.M,
)


def read_konect(document: Document) -> Graph:
    """Each row is "u v [weight [time]]". The two sides of `bip` become L1, L2, … and R1, R2, …."""
    if (header := HEADER.search(document.text)) is None:
        raise document.error(1, "expected '% sym', '% asym' or '% bip'")
    kind, table = header[1].lower(), document.table.compact
    if header[2].lower() == "dynamic":
        raise document.error(1, "a dynamic network adds and removes edges, so it is no one graph")
    declared, *sides = (int(count[:20] or 0) for count in header.groups("")[2:])
    check_size(sum(sides) if kind == "bip" else max(sides), declared // 2, document.name)
    ends = table.grid(2)
    if (is_bad := ~(table.words.numbers[ends] >= 0).all(axis=1)).any():
        raise document.error(table.lines[is_bad][0], "expected the numbers of two vertices")
    weights = table.edge_weights(2, document.name)
    if kind == "bip":
        (left, left_of), (right, right_of) = (
            _side(document, ends[:, k], sides[k], "LR"[k]) for k in (0, 1)
        )
        labels = [*left, *right]
        pairs = np.column_stack([left_of[ends[:, 0]], len(left) + right_of[ends[:, 1]]])
    else:
        labels, vertex_of = vertices_of(table.words, ends, document.name)
        pairs = vertex_of[ends]
    graph = from_arcs(labels, pairs, weights, document.name)
    if kind == "asym" and (arc := one_way_arc(pairs, graph.n)) is not None:
        document.meet_one_way_arc(*graph.labelled(arc))
    if len(pairs) < declared:
        document.cut_off(f"declares {declared:,} edges and lists {len(pairs):,}")
    return with_isolated(document, graph, max(sides))


def _side(
    document: Document, cells: np.ndarray, count: int, letter: str
) -> tuple[list, np.ndarray]:
    labels, vertex_of = vertices_of(document.table.words, cells, document.name)
    labels = list(with_isolated(document, Graph.from_pairs(labels, []), count).labels)
    return [f"{letter}{label}" for label in labels], vertex_of
