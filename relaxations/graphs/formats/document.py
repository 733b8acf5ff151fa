"""A text being parsed, with the checks that the formats share."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from relaxations.graphs.edge_weights import with_default_weights
from relaxations.graphs.formats.convert import count_loops, from_arcs
from relaxations.graphs.formats.table import Table
from relaxations.graphs.graph import Graph, check_size
from relaxations.graphs.notes import note
from relaxations.graphs.reading import Reading
from relaxations.graphs.weights import PLAIN_WEIGHT, weight_fault, weight_from_text
from relaxations.support.arrays import Floats, Ints
from relaxations.support.errors import GraphError

COMMENT_MARKS = ("#", "%", "//")
PAIR = r"[ \t]*+[0-9]{1,15}+[ \t]++[0-9]{1,15}+[ \t]*+\n"
RUNS = {
    "": re.compile(rf"(?:{PAIR}){{16,100000}}+"),
    "e": re.compile(rf"(?:e[ \t]{PAIR}){{16,100000}}+"),
}
WEIGHT_RUN = re.compile(
    rf"(?:[nv][ \t]++[0-9]{{1,15}}+[ \t]++{PLAIN_WEIGHT}[ \t]*+\n){{16,100000}}+"
)


class Misfit(GraphError):
    """The file is not in the format that was tried, as opposed to being a faulty one of it."""


class Evidence(Enum):
    """How well a reading of a table with no signature is borne out."""

    CONFIRMED = "counts or a symmetry agree with it, which outweighs any other reading"
    PLAIN = "nothing speaks against it"
    DOUBTFUL = "it is possible, but is never taken without asking"


class Found(NamedTuple):
    """The graphs in a file whose format had to be inferred, and how it was read."""

    graphs: list[Graph]
    how: str
    evidence: Evidence = Evidence.PLAIN

    @property
    def size(self) -> str:
        if len(self.graphs) == 1:
            n, m = self.graphs[0].n, self.graphs[0].m
            return f"{n:,} {'vertex' if n == 1 else 'vertices'}, {m:,} edge{'s' * (m != 1)}"
        return f"{len(self.graphs):,} graphs"


@dataclass
class Document:
    """A file's content, and how to read it. It has `text`, binary `data`, or a sheet's `cells`."""

    name: str
    text: str
    reading: Reading
    extension: str = ""
    data: bytes = b""
    cells: Table | None = None
    takes_many: bool = False
    """Whether the caller takes any number of graphs."""

    @cached_property
    def table(self) -> Table:
        try:
            return Table.from_text(self.text) if self.cells is None else self.cells
        except csv.Error as error:
            raise self.misfit(None, f"not valid CSV: {error}") from None

    def error(self, line: int | None, cause: str) -> GraphError:
        return GraphError(f"{self.name}{'' if line is None else f', line {line}'}: {cause}")

    def misfit(self, line: int | None, cause: str) -> Misfit:
        return Misfit(str(self.error(line, cause)))

    def meet_one_way_arc(self, u: object, v: object) -> None:
        self.reading.meet_direction(self.name, f"is directed: it lists {u} → {v} but not {v} → {u}")

    def split_header(self) -> tuple[int, list[str], "Document"]:
        """Return the first line of numbers, its words, and the document with it blanked."""
        for line, words in self.lines():
            if words and all(map(is_number, words)):
                return (
                    line,
                    words,
                    replace(self, text="\n" * line + self.text.split("\n", line)[-1]),
                )
        raise self.error(None, "the file ends before the numbers of vertices and edges")

    def scan(
        self, prefix: str | None = None, has_weights: bool = False
    ) -> Iterator[tuple[int, list[str] | np.ndarray]]:
        """Yield each line's number and words, except for comments.

        Given a prefix, a run of lines "prefix u v" comes as one array, parsed at C speed. With
        `has_weights`, so does a run of lines "n vertex weight", as rows of three floats. The first
        is 1 if the line has "v" for its "n", and else 0.
        """
        text, position, line = self.text, 0, 1
        while position < len(text):
            if prefix is not None and (run := RUNS[prefix].match(text, position)):
                pairs = np.fromstring(run[0].replace("e", " "), np.int64, sep=" ").reshape(-1, 2)
                yield line, pairs
                position, line = run.end(), line + len(pairs)
                continue
            if has_weights and (run := WEIGHT_RUN.match(text, position)):
                numbers = run[0].replace("n", "0").replace("v", "1")
                rows = np.fromstring(numbers, float, sep=" ").reshape(-1, 3)
                yield line, rows
                position, line = run.end(), line + len(rows)
                continue
            end = text.index("\n", position)
            words = text[position:end].split()
            if not (words and words[0].startswith(COMMENT_MARKS)):
                yield line, words
            position, line = end + 1, line + 1

    def lines(self) -> Iterator[tuple[int, list[str]]]:
        return ((line, words) for line, words in self.scan() if isinstance(words, list))

    def integers(self, line: int, words: Sequence[str]) -> list[int]:
        for word in words:
            if not is_count(word):
                raise self.error(line, f"expected a whole number, found {word[:30]!r}")
        return [int(word) for word in words]

    def number(self, line: int, word: str) -> float:
        if not is_number(word):
            raise self.error(line, f"expected a number, found {word[:30]!r}")
        return float(word)

    def vertex_weight(self, line: int, word: str) -> float:
        weight = self.number(line, word)
        if fault := weight_fault(weight_from_text(word)):
            raise self.error(line, f"the vertex weight {word} {fault}")
        return weight

    def sizes(self, line: int, words: Sequence[str]) -> tuple[int, int]:
        """Read a header's counts of vertices and edges, and hold them to the limits."""
        if len(words) != 2:
            raise self.error(line, "expected the numbers of vertices and edges")
        vertices, edges = self.integers(line, words)
        check_size(vertices, edges // 2, f"{self.name}, line {line}: the header says the graph")
        return vertices, edges

    def check_count(self, declared: int, listed: int, distinct: int, loops: int) -> None:
        """A declared count may be of lines or of distinct edges, or twice either."""
        exact = {listed, distinct, distinct + loops}
        if declared in exact or declared in (2 * distinct, 2 * distinct + loops):
            return
        counts = f"declares {declared:,} edges and lists {listed:,}"
        if declared == 2 * listed or declared < listed:
            note(self.name, counts)
        else:
            self.cut_off(counts)

    def cut_off(self, evidence: str) -> None:
        if not self.reading.allow_truncated:
            raise self.error(
                None,
                f"the file seems cut off: it {evidence}; "
                "to read it anyway use --allow-truncated or allow_truncated=True",
            )
        note(self.name, f"read although it {evidence}")


@dataclass
class NumberedEdges:
    """The edges of a format whose header declares the vertices 1, …, n."""

    document: Document
    _runs: list[tuple[Ints, Ints]] = field(default_factory=list)
    _rows: list[tuple[int, int, int]] = field(default_factory=list)
    _weights: dict[int, float] = field(default_factory=dict)
    """By the place of the edge in `_rows`."""

    @classmethod
    def of(cls, document: Document) -> "NumberedEdges":
        """Read a document that has nothing but edges."""
        edges = cls(document)
        for line, item in document.scan(""):
            if len(item):
                edges.add(line, item)
        return edges

    def add(self, line: int, item: Sequence[str] | Ints) -> None:
        """Add a run of pairs, or the words "u v" or "u v weight"."""
        if isinstance(item, np.ndarray):
            self._runs.append((line + np.arange(len(item)), item))
            return
        if len(item) not in (2, 3):
            raise self.document.error(line, f"expected two vertices, found {' '.join(item)[:40]!r}")
        u, v = self.document.integers(line, item[:2])
        if len(item) == 3:
            self._weights[len(self._rows)] = self.document.number(line, item[2])
        self._rows.append((line, u, v))

    def arcs(self, n: int, from_zero: bool = False) -> tuple[range, Ints, Floats | None]:
        """Return the labels, the pairs as indices, and their weights if any has one."""
        rows = np.array(self._rows, dtype=np.int64).reshape(-1, 3)
        lines = np.concatenate([rows[:, 0], *(lines for lines, _ in self._runs)])
        pairs = np.concatenate([rows[:, 1:], *(pairs for _, pairs in self._runs)])
        first = 0 if from_zero or pairs.min(initial=1) == 0 else 1
        if pairs.max(initial=-1) >= n + first:
            at = min(np.flatnonzero((pairs >= n + first).any(axis=1)), key=lines.__getitem__)
            why = " (vertex 0 occurs, so they count from 0)" if first == 0 else ""
            cause = f"vertex {pairs[at].max()} is out of range for {n} vertices{why}"
            raise self.document.error(int(lines[at]), cause)
        weights, is_missing = np.ones(len(pairs)), np.ones(len(pairs), dtype=bool)
        weights[list(self._weights)] = list(self._weights.values())
        is_missing[list(self._weights)] = False
        filled = with_default_weights(weights, is_missing, self.document.name)
        return range(first, n + first), pairs - first, filled

    def graph(self, n: int, declared: int, from_zero: bool = False, **fields: Any) -> Graph:
        labels, pairs, weights = self.arcs(n, from_zero)
        graph = from_arcs(labels, pairs, weights, self.document.name)
        self.document.check_count(declared, len(pairs), graph.m, count_loops(pairs))
        return replace(graph, **fields)


def is_count(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) <= 18


def is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return "_" not in word
