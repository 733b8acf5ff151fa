"""Reads a file in the format that it declares, or else in the only one that fits it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from relaxations.graphs.formats import (
    containers,
    dimacs,
    konect,
    matrix_market,
    networkx_formats,
    node_link,
    pajek,
)
from relaxations.graphs.formats.document import Document, Found
from relaxations.graphs.formats.labels import note_lookalikes
from relaxations.graphs.formats.recognise import ANY_TABLE, BARE, SAME_AS, read_bare
from relaxations.graphs.formats.source import decode, read_bytes
from relaxations.graphs.graph import Graph, check_size
from relaxations.graphs.notes import note
from relaxations.graphs.reading import Reading
from relaxations.support.errors import unknown


class Format(NamedTuple):
    """A format that a file declares, by a signature near its start or else by its extension."""

    read: Callable[[Document], Graph | Iterable[Graph] | Found]
    has_signature: Callable[..., object]
    extensions: tuple[str, ...] = ()


def _is_zip_with(name: bytes) -> Callable[[bytes], bool]:
    return lambda data: data.startswith(b"PK\x03\x04") and name in data


JSON_START = re.compile(r'\s*(\{\s*("[^"]*"\s*:|\})|\[\s*(\[|\{\s*"[^"]*"\s*:))')
BINARY = {
    "dimacs-binary": Format(dimacs.read_binary, dimacs.is_binary),
    "npy": Format(containers.read_npy, lambda data: data.startswith(b"\x93NUMPY")),
    "xlsx": Format(containers.read_xlsx, _is_zip_with(b"xl/workbook.xml")),
    "npz": Format(containers.read_npz, _is_zip_with(b".npy")),
    "mat": Format(containers.read_mat, re.compile(rb"MATLAB \d\.\d MAT-file").match),
}
TEXT = {
    "mtx": Format(matrix_market.read_matrix_market, matrix_market.BANNER.search, (".mtx",)),
    "graphml": Format(networkx_formats.read_graphml, re.compile("<graphml").search, (".graphml",)),
    "gexf": Format(networkx_formats.read_gexf, re.compile("<gexf").search, (".gexf",)),
    "gml": Format(networkx_formats.read_gml, networkx_formats.GML_START.search, (".gml",)),
    "pajek": Format(pajek.read_pajek, pajek.START.search),
    "konect": Format(konect.read_konect, konect.HEADER.search),
    "dimacs": Format(dimacs.read_dimacs, dimacs.has_signature, (".clq", ".col", ".mis", ".dimacs")),
    # This comes before JSON, for its first character is [ for 28 vertices and { for 60.
    "graph6": Format(
        networkx_formats.read_six_bit, networkx_formats.starts_six_bit, (".g6", ".s6")
    ),
    "json": Format(node_link.read_json, JSON_START.match, (".json",)),
}
ALIASES = {"pace": "dimacs", "sparse6": "graph6"}
FORMATS = [*TEXT, *ALIASES, *BARE, *SAME_AS, *ANY_TABLE, *BINARY]
FOREIGN = {
    r"\s*(strict\s+)?(di)?graph(\s+\S+)?\s*\{": "Graphviz DOT",
    r"\s*<[?!a-z]": "XML or HTML, but neither GraphML nor GEXF",
    r"\s*dl\s+n\s*=|\s*dl\s*\n": "UCINET DL",
    r"\s*(#.*\n\s*)*LEDA\.GRAPH": "LEDA",
    r"\s*\[\s*\(": "a Python list",
    r"(\w+( .*)?\n)+#\n(\w+ \w+.*\n)+\Z": "Trivial Graph Format, with its section mark #",
}
COMPRESSED = re.compile(r"\.(gz|xz|bz2)$", re.IGNORECASE)
HEAD = 50_000
"""The characters in which a signature is looked for."""


def read_graphs(path: str | Path, reading: Reading, takes_many: bool = False) -> list[Graph]:
    """Return the graphs in a file, as written. `-` is standard input.

    If the caller `takes_many`, the relations of one network come apart, and not as their union.
    """
    if reading.format not in (None, *FORMATS):
        raise unknown("format", reading.format, FORMATS)
    data = read_bytes(path)
    name = "stdin" if str(path) == "-" else COMPRESSED.sub("", Path(path).name)
    shown = name if name == "stdin" else str(path)
    document = Document(shown, "", reading, Path(name).suffix.lower(), data, takes_many=takes_many)
    if format := _binary_format(document):
        graphs = _finished(document, BINARY[format].read(document))
    else:
        document = replace(document, text=_decoded(document), data=b"")
        del data
        graphs = _finished(document, _read_text(document))
    # A reader may have put the name of a part after that of the document.
    parts = [
        each.name.removeprefix(shown) if each.name.startswith(f"{shown}#") else ""
        for each in graphs
    ]
    if len(graphs) > 1 and (not all(parts) or len(set(parts)) < len(parts)):
        parts = [f"#{number}" for number in range(1, len(graphs) + 1)]
    return [replace(graph, name=name + part) for graph, part in zip(graphs, parts, strict=True)]


def read_text(text: str, name: str, reading: Reading) -> list[Graph]:
    document = Document(name, text, reading)
    return _finished(document, _read_text(document))


def _binary_format(document: Document) -> str | None:
    declared = document.reading.format
    if declared in BINARY:
        return declared
    found = next((name for name, each in BINARY.items() if each.has_signature(document.data)), None)
    if found is None and document.extension == ".mat" and b"\0" in document.data[:4]:
        return "mat"  # version 4 has no signature
    return found if found != "dimacs-binary" or declared in (None, "dimacs") else None


def _decoded(document: Document) -> str:
    if document.data.startswith(b"PK\x03\x04"):
        raise document.error(None, "it is a zip archive; unpack it, or save a workbook as .xlsx")
    if document.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise document.error(None, "it is an old or encrypted workbook; save it as .xlsx")
    if re.match(rb"\x80[\x02-\x05]", document.data):
        raise document.error(None, "it is a pickle, which is never loaded, since that can run code")
    return decode(document.data, document.name, document.reading.encoding)


def _read_text(document: Document) -> Graph | Iterable[Graph] | Found:
    if not document.text or document.text.isspace():
        raise document.error(None, "the file is empty")
    format, head = document.reading.format, document.text[:HEAD]
    if format is None:
        signed = (name for name, each in TEXT.items() if each.has_signature(head))
        named = (name for name, each in TEXT.items() if document.extension in each.extensions)
        if (format := next(signed, None)) is None:
            for pattern, kind in FOREIGN.items():
                if re.match(pattern, head, re.IGNORECASE):
                    raise document.error(1, f"it looks like {kind}, not in a known format")
            format = next(named, None)
    format = ALIASES.get(format or "", format)
    return TEXT[format].read(document) if format in TEXT else read_bare(document)


def _finished(document: Document, found: Graph | Iterable[Graph] | Found) -> list[Graph]:
    """Hold the graphs to the limits, and say how they were read if the file did not say so."""
    if isinstance(found, Found):
        graphs = found.graphs
        if document.reading.format is None:
            note(document.name, f"read as {found.how}: {found.size}")
    else:
        graphs = [found] if isinstance(found, Graph) else list(found)
    if not graphs:
        raise document.error(None, "the file holds no graph")
    for graph in graphs:
        check_size(graph.n, graph.m, document.name)
        note_lookalikes(graph, document.name)
    return graphs
