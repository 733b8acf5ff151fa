"""DIMACS, as text and as binary, and PACE, which is DIMACS without the `e`."""

import re
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from relaxations.graphs.formats.document import Document, NumberedEdges, is_count, is_number
from relaxations.graphs.graph import Graph
from relaxations.graphs.notes import note, note_loops
from relaxations.support.arrays import Floats

EDGE_LINE = re.compile(r"^[ \t]*e[ \t]", re.MULTILINE | re.IGNORECASE)
HEADER = re.compile(
    r"^[ \t]*p([ \t;,]+)([a-z]+)[ \t;,]+-?\d+[ \t;,]+-?\d", re.IGNORECASE | re.MULTILINE
)
BINARY_START = re.compile(rb"[ ]*(\d{1,8})[ ]*\r?\n(?=[cp]\s)")
NOT_UNDIRECTED = {
    "sp": "a directed graph",
    "max": "a directed flow network",
    "min": "a directed flow network",
    "arc": "a directed graph",
    "cnf": "a satisfiability problem",
    "wcnf": "a satisfiability problem",
    **dict.fromkeys(("hs", "htd", "hg", "hgr", "hyper", "sc"), "a hypergraph"),
}


def read_dimacs(document: Document) -> Graph:
    return _Parser(document).read()


def has_signature(head: str) -> bool:
    if head.startswith("c ") and head.count("\nc") == head.count("\n"):  # a very long preamble
        return True
    return bool(HEADER.search(head) or re.search(r"^\s*e[ \t]+\d+[ \t]+\d+\s*\ne[ \t]", head, re.M))


def is_binary(data: bytes) -> bool:
    """Whether the file starts with the length of a preamble that holds a `p` line."""
    start = BINARY_START.match(data)
    return start is not None and not re.search(rb"\ne[ \t]+\d+[ \t]+\d+\s*\ne[ \t]", data[:100_000])


def read_binary(document: Document) -> Graph:
    """After the preamble, row i of the lower triangle takes i // 8 + 1 bytes, high bit first."""
    data = document.data
    if (start := BINARY_START.match(data)) is None:
        raise document.error(1, "expected the length of the DIMACS binary preamble")
    end = start.end() + int(start[1])
    parser = _Parser(replace(document, text=data[start.end() : end].decode("latin-1") + "\n"))
    n, declared = parser.parse()
    row_starts = np.concatenate([[0], np.cumsum(np.arange(n) // 8 + 1)])
    if len(data) - end < row_starts[-1]:
        document.cut_off(f"has {max(len(data) - end, 0):,} of its {row_starts[-1]:,} matrix bytes")
    cells = np.frombuffer(data[end : end + row_starts[-1]], dtype=np.uint8)
    set_bits = int(np.bitwise_count(cells).sum())
    document.sizes(1, [str(n), str(2 * set_bits)])
    used = np.flatnonzero(cells)
    byte, bit = np.nonzero(np.unpackbits(cells[used, None], axis=1))
    rows = np.searchsorted(row_starts, used, side="right")[byte] - 1
    columns = 8 * (used[byte] - row_starts[rows]) + bit
    if (columns > rows).any():
        raise document.error(None, "the binary matrix is damaged: it has bits above the diagonal")
    labels = range(1, n + 1)
    graph = Graph.from_pairs(labels, np.column_stack([rows, columns]))
    document.check_count(declared, set_bits, graph.m, set_bits - graph.m)
    note_loops(document.name, set_bits - graph.m)
    return parser.with_weights(graph)


class _Parser:
    def __init__(self, document: Document) -> None:
        header = HEADER.search(document.text)
        for separator in set(header[1]) & set(";,") if header else ():
            document = replace(document, text=document.text.replace(separator, " "))
        self.document, self.edges = document, NumberedEdges(document)
        self._has_bare_edges = header is not None and header[2].lower() in (
            "td",
            "tw",
            "vc",
            "ds",
            "cep",
        )
        if header is not None and header[2].lower() in ("edge", "edges", "col"):
            self._has_bare_edges = not EDGE_LINE.search(document.text)
        self._sizes: tuple[int, int] | None = None
        self._kind = ""
        self._weights: list[Any] = []
        """Rows, and arrays of rows, with the number of a line, its vertex and its weight."""
        self._v_runs: list[Floats] = []
        self._geometry: list[tuple[int, list[str]]] = []

    def read(self) -> Graph:
        n, declared = self.parse()
        from_zero = bool((self._weight_rows[:, 1] == 0).any())
        return self.with_weights(self.edges.graph(n, declared, from_zero))

    def parse(self) -> tuple[int, int]:
        for line, item in self.document.scan("" if self._has_bare_edges else "e", has_weights=True):
            if isinstance(item, np.ndarray) and item.dtype == float:
                is_v, rows = item[:, 0] == 1, item.copy()
                rows[:, 0] = line + np.arange(len(rows))
                self._weights.append(rows[~is_v])
                self._v_runs.append(rows[is_v])
            elif isinstance(item, np.ndarray):
                self.edges.add(line, item)
            elif item:
                self._parse_line(line, item[0].lower(), item)
        if self._sizes is None:
            raise self.document.error(None, "no header of the form 'p edge VERTICES EDGES'")
        if not self._are_v_lines_coordinates(self._sizes[0]):
            for line, words in self._geometry:
                self._add_weight(line, words)
            self._weights += self._v_runs
        return self._sizes

    def _are_v_lines_coordinates(self, n: int) -> bool:
        """The specification has coordinates there, but many files have "v VERTEX WEIGHT"."""
        rows = [words for _, words in self._geometry]
        if any(
            len(words) != 3 or not is_count(words[1]) or words[0].lower() == "d" for words in rows
        ):
            return True
        singly = [int(words[1]) for words in rows]
        vertices = np.concatenate([singly, *(run[:, 1] for run in self._v_runs)])
        return len(vertices) == n and (len(np.unique(vertices)) < n or vertices.max(initial=0) > n)

    def _add_weight(self, line: int, words: list[str]) -> None:
        if len(words) != 3:
            raise self.document.error(line, "expected 'n VERTEX WEIGHT'")
        (vertex,) = self.document.integers(line, words[1:2])
        self._weights.append((line, vertex, self.document.vertex_weight(line, words[2])))

    @cached_property
    def _weight_rows(self) -> Floats:
        singly = np.reshape([each for each in self._weights if isinstance(each, tuple)], (-1, 3))
        rows = np.vstack([singly, *(each for each in self._weights if not isinstance(each, tuple))])
        return rows[np.argsort(rows[:, 0], kind="stable")]

    def _parse_line(self, line: int, kind: str, words: list[str]) -> None:
        document = self.document
        starts_data = len(words) > 1 and is_count(words[1].lstrip("-"))
        if kind == "p" and (self._sizes or any(map(is_count, words))):
            if self._sizes is not None:
                raise document.error(line, "a second 'p' header; give one graph to a file")
            if what := NOT_UNDIRECTED.get(words[1].lower()):
                raise document.error(line, f"'p {words[1]}' is {what}, not an undirected graph")
            self._sizes, self._kind = document.sizes(line, words[2:]), words[1].lower()
        elif kind == "e" and (self._sizes or starts_data):
            self.edges.add(line, words[1:])
        elif kind == "d" or (kind == "v" and words[1:] and is_number(words[1])):
            self._geometry.append((line, words))
        elif kind == "n" and starts_data:
            self._add_weight(line, words)
        elif kind == "a" and self._sizes:
            raise document.error(line, "an 'a' line is an arc of a directed graph")
        elif is_count(kind) and self._sizes:
            if len(words) > 2 and self._kind not in ("edge", "edges", "col"):
                raise document.error(line, "more than two vertices, as in a hypergraph")
            self.edges.add(line, words)
        elif self._sizes and not kind.startswith("c") and kind != "x":
            raise document.error(line, f"unknown kind of line {words[0][:20]!r}")

    def with_weights(self, graph: Graph) -> Graph:
        if len(self._weight_rows) == 0:
            return graph
        lines, vertices = self._weight_rows[:, :2].astype(np.int64).T
        given = self._weight_rows[:, 2]
        _, firsts, numbers = np.unique(vertices, return_index=True, return_inverse=True)
        for at in np.flatnonzero(given != given[firsts[numbers]])[:1]:
            cause = f"vertex {vertices[at]} has two different weights"
            raise self.document.error(int(lines[at]), cause)
        places = vertices - cast(range, graph.labels).start
        for at in np.flatnonzero((places < 0) | (places >= graph.n))[:1]:
            cause = f"vertex {vertices[at]} is out of range for {graph.n} vertices"
            raise self.document.error(int(lines[at]), cause)
        weights = np.ones(graph.n)
        weights[places] = given
        if missing := graph.n - len(firsts):
            note(self.document.name, f"{missing} vertices have no weight, and take 1")
        return replace(graph, file_weights=weights)
