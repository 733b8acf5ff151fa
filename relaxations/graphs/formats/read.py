"""Recognises a file's format, by its content first and its extension second."""

import itertools
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from relaxations.errors import unknown
from relaxations.graphs.formats import counted, dimacs, networkx_formats
from relaxations.graphs.formats.document import Document, is_count, is_number
from relaxations.graphs.formats.edge_list import read_edge_list
from relaxations.graphs.formats.source import decode, read_bytes
from relaxations.graphs.graph import Graph, check_size

READERS: dict[str, Callable[[Document], Graph | Iterable[Graph]]] = {
    "dimacs": dimacs.read_dimacs,
    "pace": dimacs.read_dimacs,
    "metis": counted.read_metis,
    "mtx": counted.read_matrix_market,
    "gset": counted.read_counted,
    "csdp": counted.read_counted,
    "graph6": networkx_formats.read_six_bit,
    "sparse6": networkx_formats.read_six_bit,
    "graphml": networkx_formats.read_graphml,
    "gml": networkx_formats.read_gml,
    "edgelist": read_edge_list,
    "snap": read_edge_list,
    "csv": read_edge_list,
    "tsv": read_edge_list,
}
FORMATS = [*READERS, "dimacs-binary"]
EXTENSIONS = {
    **dict.fromkeys((".clq", ".col", ".mis", ".dimacs"), "dimacs"),
    **dict.fromkeys((".csv", ".tsv", ".edges", ".edgelist", ".el"), "edgelist"),
    **dict.fromkeys((".graph", ".metis"), "metis"),
    **dict.fromkeys((".g6", ".s6"), "graph6"),
    ".mtx": "mtx",
    ".graphml": "graphml",
    ".gml": "gml",
}
COMPRESSED = re.compile(r"\.(gz|xz|bz2)$", re.IGNORECASE)


def read_graphs(
    path: str | Path,
    format: str | None = None,
    *,
    allow_truncated: bool = False,
    header: bool | None = None,
) -> list[Graph]:
    """Return the graphs in a file, as written. `-` is standard input."""
    format = format and format.lower()
    if format is not None and format not in FORMATS:
        raise unknown("format", format, FORMATS)
    data = read_bytes(path)
    name = "stdin" if str(path) == "-" else COMPRESSED.sub("", Path(path).name)
    document = Document(name if name == "stdin" else str(path), "", allow_truncated, header)
    if format == "dimacs-binary" or (format in (None, "dimacs") and dimacs.is_binary(data)):
        found: Graph | Iterable[Graph] = dimacs.read_binary(data, document)
    else:
        document.text = decode(data, document.name)
        if not document.text or document.text.isspace():
            raise document.error(None, "the file is empty")
        found = READERS[format or _recognise(document, Path(name).suffix.lower())](document)
    graphs = [found] if isinstance(found, Graph) else list(found)
    if not graphs:
        raise document.error(None, "the file holds no graph")
    for graph in graphs:
        check_size(graph.n, graph.m, document.name)
    if len(graphs) == 1:
        return [replace(graphs[0], name=name)]
    return [replace(graph, name=f"{name}#{number}") for number, graph in enumerate(graphs, 1)]


def _recognise(document: Document, extension: str) -> str:
    head = document.text[:200_000]
    if counted.MATRIX_MARKET.search(head):
        return "mtx"
    if "<graphml" in head:
        return "graphml"
    if networkx_formats.GML_START.search(head):
        return "gml"
    if dimacs.HEADER.search(head) or re.search(r"^\s*e[ \t]+\d+[ \t]+\d+\s*\ne[ \t]", head, re.M):
        return "dimacs"
    first = [words for _, words in itertools.islice(_filled_lines(document), 5)]
    if _looks_like_graph6(first):
        return "graph6"
    # This comes after graph6, whose first character is [ for 28 vertices and { for 60.
    if head.lstrip().startswith(("<", "{", "[", "digraph ", "graph {", "*Vertices", "*vertices")):
        raise document.error(1, f"not in a known format; those are {', '.join(FORMATS)}")
    by_extension = EXTENSIONS.get(extension)
    if by_extension is not None and not (by_extension == "metis" and _looks_like_csdp(first)):
        return by_extension
    return _recognise_numbers(document)


def _filled_lines(document: Document) -> Iterable[tuple[int, list[str]]]:
    return ((line, words) for line, words in document.lines() if words)


def _looks_like_graph6(rows: list[list[str]]) -> bool:
    if not rows or rows[0][0] == ">A":  # nauty's programs announce themselves with this
        return bool(rows)
    is_one_column = all(len(words) == 1 and "," not in words[0] for words in rows)
    return is_one_column and networkx_formats.is_six_bit(rows[0][0])


def _looks_like_csdp(rows: list[list[str]]) -> bool:
    return [len(words) for words in rows[:2]] == [1, 1] and all(is_count(w[0]) for w in rows[:2])


def _recognise_numbers(document: Document) -> str:
    """Tell apart the formats that are nothing but numbers, by whether line 1 counts the rest."""
    lines = itertools.dropwhile(
        lambda row: not all(map(is_number, row[1])), itertools.islice(_filled_lines(document), 2000)
    )
    numbered = list(lines)
    rows = [words for _, words in numbered]
    if (
        not rows
        or not all(map(is_count, rows[0]))
        or not all(is_number(w) for r in rows for w in r)
    ):
        return "edgelist"
    if _looks_like_csdp(rows):
        # Unless they are two isolated vertices, which no edge could then name as well.
        return "csdp" if all(len(words) == 2 for words in rows[2:]) else "edgelist"
    if not 2 <= len(rows[0]) <= 4:
        return "edgelist"
    line, (n, m, *_), body = numbered[0][0], map(int, rows[0]), rows[1:]
    widths = {len(words) for words in body}
    if n == 0 or not body:
        return "edgelist"
    if len(rows[0]) == 2 and widths == {3} and not (len(body) <= n and 3 * len(body) == 2 * m):
        return "gset"
    if _fits_metis(rows[0], body) or (max(widths) > 3 and widths != {len(rows[0])}):
        if len(rows[0]) > 2 or max(widths) > 2 or (widths != {2} and m > len(body) / 2):
            return "metis"
        readings = "metis"
    elif len(rows[0]) == 2 and widths == {2} and _counts_the_rest(document, line, n, m):
        readings = "gset"
    else:
        return "edgelist"
    raise document.error(
        line,
        f"'{n} {m}' may be an edge, or the numbers of vertices and edges; "
        f"say which with --format edgelist or --format {readings}",
    )


def _fits_metis(header: list[str], body: list[list[str]]) -> bool:
    n, m, code = int(header[0]), int(header[1]), [*header, "0"][2].zfill(3)
    if not re.fullmatch("[01]{3}", code) or len(body) > n:
        return False
    per_vertex = int(code[0]) + int(code[1]) * int([*header, "1", "1"][3])
    return sum(map(len, body)) == per_vertex * len(body) + 2 * m * (1 + int(code[2]))


def _counts_the_rest(document: Document, header_line: int, n: int, m: int) -> bool:
    rows = largest = 0
    body = replace(document, text=document.text.split("\n", header_line)[-1])
    for _, item in body.scan(""):
        if not isinstance(item, list):
            rows, largest = rows + len(item), max(largest, int(item.max()))
        elif item:
            rows, largest = rows + 1, max([largest, *(int(w) for w in item if is_count(w))])
        if largest > n or rows > m:
            return False
    return rows == m
