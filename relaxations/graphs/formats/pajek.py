"""Pajek. networkx's reader would not do: it needs every vertex listed, and merges namesakes."""

import math
import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from relaxations.graphs.edge_weights import with_default_weights
from relaxations.graphs.formats.convert import from_arcs, one_way_arc
from relaxations.graphs.formats.document import Document, is_count, is_number
from relaxations.graphs.formats.labels import typed_labels
from relaxations.graphs.graph import Graph, check_size
from relaxations.graphs.notes import note
from relaxations.support.errors import unknown

START = re.compile(r"^[ \t]*\*vertices[ \t]+\d", re.IGNORECASE | re.MULTILINE)
NAME = re.compile(r'"([^"]*)"|\S+')
MARK = re.compile(r"(\*\w*)\s*(?::\s*(\d{1,9}))?\s*(.*)")
"""A section's kind, the number of its relation, and the rest of the line."""
EDGE_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
OTHER_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
REMARKS = ("*description", "*date", "*author", "*title", "*comment", "*comments", "*source")
Rows = list[tuple[int, list[str]]]
Link = tuple[int, int, float]
"""Two vertices and a weight, which is NaN if the file gives none."""


@dataclass
class Relation:
    """One kind of link between the vertices of a network."""

    name: str
    edges: list[Link] = field(default_factory=list)
    arcs: list[Link] = field(default_factory=list)


@dataclass
class Network:
    name: str
    labels: Sequence[Hashable]
    first_mode: int
    """In a two-mode network, how many of the first vertices are on one side; otherwise 0."""
    relations: dict[int, Relation] = field(default_factory=dict)

    def relation(self, number: int) -> Relation:
        return self.relations.setdefault(number, Relation(str(number)))


def read_pajek(document: Document) -> Iterator[Graph]:
    """Yield each network of a file or a project, or the network or relation that `sheet` names."""
    networks, wanted = list(_networks(document)), document.reading.sheet
    if wanted is not None and (len(networks) > 1 or any(any(each.relations) for each in networks)):
        yield from _chosen(document, networks, wanted)
        return
    for network in networks:
        relations = list(network.relations.values())
        if len(relations) > 1 and document.takes_many:
            yield from (_part(document, network, [each], each.name) for each in relations)
            continue
        if len(relations) > 1:
            names = ", ".join(repr(each.name) for each in relations)
            advice = "choose one with --sheet (sheet=), or read each with load_all"
            note(document.name, f"took the union of the relations {names}; {advice}")
        yield _graph(document, network, relations)


def _chosen(document: Document, networks: list[Network], wanted: str) -> Iterator[Graph]:
    parts = [(each.name, each, list(each.relations.values())) for each in networks]
    for network in networks:
        for number, relation in network.relations.items():
            parts += [(name, network, [relation]) for name in {relation.name, str(number)}]
    if not (matches := [part for part in parts if part[0] == wanted]):
        names = (name for name, _, _ in parts if name)
        raise unknown(f"relation or network of {document.name}", wanted, names)
    yield from (_part(document, network, relations, name) for name, network, relations in matches)


def _networks(document: Document) -> Iterator[Network]:
    network, title, is_other_object = None, "", False
    for (line, words), *rows in _sections(document):
        mark = MARK.fullmatch(" ".join(words))
        assert mark is not None
        kind, rest = mark[1].lower(), mark[3]
        if kind in ("*network", *OTHER_OBJECTS):
            title, is_other_object = rest.strip('"'), kind != "*network"
        elif kind == "*vertices":
            if not is_other_object:
                yield from [network] if network else []
                network = _network(document, title, line, rest.split(), rows)
        elif kind in EDGE_SECTIONS:
            if network is None or is_other_object:
                raise document.error(line, f"{kind} comes before *Vertices")
            if mark[2] and (name := NAME.match(rest)):
                network.relation(int(mark[2])).name = _unquoted(name) or mark[2]
            _add_links(document, network, kind, int(mark[2] or 0), line, rows)
        elif kind not in REMARKS:
            if rows:  # They may be links, as under *Events.
                raise document.error(line, f"unknown section {kind[:20]}")
            note(document.name, f"skipped line {line}, the unknown section {kind[:20]}")
    yield from [network] if network else []


def _sections(document: Document) -> list[Rows]:
    sections: list[Rows] = []
    for line, words in document.lines():
        if words and words[0].startswith("*"):
            sections.append([])
        if words and sections:
            sections[-1].append((line, words))
    return sections


def _network(document: Document, title: str, line: int, counts: list[str], rows: Rows) -> Network:
    """Read the section `*Vertices n`, or `*Vertices n k` for two modes of k and n − k vertices."""
    n = document.sizes(line, [*counts[:1], "0"])[0]
    first_mode = int(counts[1]) if counts[1:] and is_count(counts[1]) else 0
    names = {}
    for at, words in rows:
        (vertex,) = _vertices(document, at, words[:1], n)
        if name := NAME.match(" ".join(words[1:])):
            names[vertex] = _unquoted(name)
    typed = typed_labels([names.get(vertex) or str(vertex + 1) for vertex in range(n)])
    labels = typed if len(set(typed)) == n else range(1, n + 1)
    return Network(title, labels, first_mode if first_mode < n else 0)


def _add_links(
    document: Document, network: Network, kind: str, number: int, start: int, rows: Rows
) -> None:
    n = len(network.labels)
    if kind == "*matrix":
        _add_matrix(document, network, network.relation(number), start, rows)
        return
    for line, words in rows:
        own = number
        if words[0].endswith(":"):  # A line may name its own relation, as in "2: 1 3".
            (own,), words = document.integers(line, [words[0][:-1]]), words[1:]
        relation = network.relation(own)
        links = relation.edges if kind.startswith("*edges") else relation.arcs
        if kind.endswith("list") and words:
            head, *others = _vertices(document, line, words, n)
            links += [(head, other, math.nan) for other in others]
        elif len(words) < 2:
            raise document.error(line, "expected two vertices")
        else:
            u, v = _vertices(document, line, words[:2], n)
            links.append((u, v, float(words[2]) if words[2:] and is_number(words[2]) else math.nan))
        check_size(n, len(links) // 2, document.name)


def _add_matrix(
    document: Document, network: Network, relation: Relation, start: int, rows: Rows
) -> None:
    """With two modes, the matrix has a row for each of the first and a column for each other."""
    cells = [document.number(line, word) for line, words in rows for word in words]
    n, first = len(network.labels), network.first_mode
    is_two_mode = first > 0 and len(cells) != n * n
    height, width = (first, n - first) if is_two_mode else (n, n)
    if len(cells) != height * width:
        raise document.error(
            start, f"the matrix has {len(cells):,} of its {height * width:,} entries"
        )
    links = relation.edges if is_two_mode else relation.arcs
    for place, cell in enumerate(cells):
        if cell:
            links.append((place // width, n - width + place % width, cell))


def _part(document: Document, network: Network, relations: list[Relation], name: str) -> Graph:
    return replace(_graph(document, network, relations), name=f"{document.name}#{name}")


def _graph(document: Document, network: Network, relations: list[Relation]) -> Graph:
    edges = [link for relation in relations for link in relation.edges]
    arcs = [link for relation in relations for link in relation.arcs]
    table, labels = np.array([*edges, *arcs]).reshape(-1, 3), network.labels
    pairs = table[:, :2].astype(np.int64)
    if (arc := one_way_arc(np.vstack([pairs, pairs[: len(edges), ::-1]]), len(labels))) is not None:
        document.meet_one_way_arc(labels[arc[0]], labels[arc[1]])
    weights = with_default_weights(table[:, 2], np.isnan(table[:, 2]), document.name)
    # Weights that are all 1 matter only where an edge is repeated.
    is_simple = (table[:, 2] == 1).all() and len(np.unique(pairs, axis=0)) == len(pairs)
    return from_arcs(labels, pairs, None if is_simple else weights, document.name)


def _unquoted(name: re.Match[str]) -> str:
    return name[0] if name[1] is None else name[1]


def _vertices(document: Document, line: int, words: list[str], n: int) -> list[int]:
    numbers = document.integers(line, words)
    for number in numbers:
        if not 1 <= number <= n:
            raise document.error(line, f"vertex {number} is out of range for {n} vertices")
    return [number - 1 for number in numbers]
