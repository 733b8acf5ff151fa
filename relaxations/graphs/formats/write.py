"""Writes a graph in the format that a file's extension names."""

import csv
import io
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import scipy.sparse as sp

from relaxations.graphs.graph import Graph, check_size
from relaxations.graphs.notes import note
from relaxations.graphs.views import sparse_adjacency
from relaxations.support.arrays import Floats
from relaxations.support.errors import OptionError, unknown
from relaxations.support.files import COMPRESSORS, write_atomically
from relaxations.support.formulas import with_guard

PLAIN_EXTENSIONS = ("", ".txt", ".dat", ".in", ".out", ".tmp")
"""These name no format, and get DIMACS."""


class Writer(NamedTuple):
    content: Callable[[Graph], str | bytes]
    extensions: tuple[str, ...]
    keeps_weights: bool = False


def write_graph(graph: Graph, path: str | Path, format: str | None = None) -> None:
    """Vertices keep their order. Labels are kept by the formats that have any."""
    name = Path(path)
    extension = (name.with_suffix("") if name.suffix in COMPRESSORS else name).suffix.lower()
    if format is None:
        format = next((key for key, each in WRITERS.items() if extension in each.extensions), None)
    if format is None:
        known = ", ".join(each for writer in WRITERS.values() for each in writer.extensions[:1])
        raise OptionError(f"cannot write {extension} files; use one of {known}, or give a format")
    if (writer := WRITERS.get(format.lower())) is None:
        raise unknown("format to write", format, WRITERS)
    if _weights(graph) is not None and not writer.keeps_weights:
        note(graph.name, f"{format} does not keep the weights")
    if graph.edge_weights is not None and (graph.edge_weights != 1).any():
        note(graph.name, "the edge weights are not saved")
    write_atomically(path, writer.content(graph))


def _weights(graph: Graph) -> Floats | None:
    return graph.vertex_weights if graph.is_weighted else graph.file_weights


def _lines(lines: Iterable[str]) -> str:
    return "\n".join(lines) + "\n"


def _numbered_edges(graph: Graph, form: str) -> list[str]:
    return [form.format(u, v) for u, v in (graph.edges + 1).tolist()]


def _dimacs(graph: Graph) -> str:
    weights = _weights(graph)
    texts = [] if weights is None else [repr(int(w) if w % 1 == 0 else w) for w in weights.tolist()]
    vertices = [f"n {vertex} {text}" for vertex, text in enumerate(texts, 1)]
    return _lines([f"p edge {graph.n} {graph.m}", *vertices, *_numbered_edges(graph, "e {} {}")])


def _pace(graph: Graph) -> str:
    return _lines([f"p td {graph.n} {graph.m}", *_numbered_edges(graph, "{} {}")])


def _matrix_market(graph: Graph) -> str:
    banner = "%%MatrixMarket matrix coordinate pattern symmetric"
    return _lines([banner, f"{graph.n} {graph.n} {graph.m}", *_numbered_edges(graph, "{1} {0}")])


def _metis(graph: Graph) -> str:
    rows = (" ".join(map(str, around + 1)) for around in graph.neighbour_lists())
    return _lines([f"{graph.n} {graph.m}", *rows])


def _pajek(graph: Graph) -> str:
    names = _names(graph, forbidden='"')
    vertices = [f'{vertex} "{name}"' for vertex, name in enumerate(names, 1)]
    return _lines([f"*Vertices {graph.n}", *vertices, "*Edges", *_numbered_edges(graph, "{} {}")])


def _names(graph: Graph, forbidden: str = "", forbidden_first: str = "") -> list[str]:
    """Return the labels as text, or the numbers 1, …, n if the format cannot hold them."""

    def fits(name: str) -> bool:
        is_plain = name != "" and name.isprintable() and name == " ".join(name.split())
        return is_plain and name[0] not in forbidden_first and set(forbidden).isdisjoint(name)

    names = [str(label) for label in graph.labels]
    if len(set(names)) == graph.n and all(map(fits, names)):
        return names
    note(graph.name, "this format cannot hold the labels, so the vertices are numbered from 1")
    return [str(vertex + 1) for vertex in range(graph.n)]


def _edge_rows(graph: Graph, names: list[str]) -> list[list[str]]:
    """Return a heading, the edges, and a row for each isolated vertex."""
    isolated = np.setdiff1d(np.arange(graph.n), graph.edges)
    edges = [[names[u], names[v]] for u, v in graph.edges.tolist()]
    return [["source", "target"], *edges, *([names[vertex]] for vertex in isolated)]


def _delimited(graph: Graph, delimiter: str) -> str:
    is_numeric = all(isinstance(label, int) for label in graph.labels)
    # Between spaces, a reader would take some labels for comments.
    names = _names(graph, forbidden='"{', forbidden_first="#%/" if delimiter == " " else "")
    names = names if is_numeric else list(map(with_guard, names))
    quoting: Any = csv.QUOTE_MINIMAL if is_numeric else csv.QUOTE_ALL
    writer = csv.writer(
        text := io.StringIO(), delimiter=delimiter, lineterminator="\n", quoting=quoting
    )
    writer.writerows(_edge_rows(graph, names))
    return text.getvalue()


def _adjacency_lists(graph: Graph) -> str:
    names = _names(graph, forbidden=" \"'{,;|", forbidden_first="#%/")
    rows = enumerate(graph.neighbour_lists())
    return _lines(" ".join(names[each] for each in (vertex, *around)) for vertex, around in rows)


def _colon_lists(graph: Graph) -> str:
    rows = enumerate(graph.neighbour_lists(), 1)
    return _lines(" ".join([f"{vertex}:", *map(str, around + 1)]) for vertex, around in rows)


def _workbook(graph: Graph) -> bytes:
    from openpyxl import Workbook

    if len(rows := _edge_rows(graph, _names(graph))) > 2**20:
        raise OptionError(f"a sheet holds {2**20:,} rows, and the graph needs {len(rows):,}")
    book = Workbook()
    for row in rows:
        book.active.append(row)
    for cell in (cell for row in book.active.iter_rows() for cell in row):
        cell.data_type = "s"  # a label is never a formula
    return _saved(book.save)


def _networkx(graph: Graph, names: list[Any]) -> nx.Graph:
    result, weights = nx.Graph(), _weights(graph)
    result.add_nodes_from(names)
    result.add_edges_from((names[u], names[v]) for u, v in graph.edges.tolist())
    if weights is not None:
        nx.set_node_attributes(result, dict(zip(names, weights.tolist(), strict=True)), "weight")
    return result


def _by_networkx(write: Callable[..., None]) -> Callable[[Graph], bytes]:
    return lambda graph: _saved(lambda file: write(_networkx(graph, _names(graph)), file))


def _json(graph: Graph) -> str:
    is_plain = all(type(label) in (int, str) for label in graph.labels)
    labelled = _networkx(graph, list(graph.labels) if is_plain else _names(graph))
    return json.dumps(nx.node_link_data(labelled, edges="edges"))


def _six_bit(graph: Graph, is_sparse: bool = False) -> bytes:
    if not is_sparse:
        pairs = graph.n * (graph.n - 1) // 2
        check_size(graph.n, pairs, "in graph6, which lists every pair, the graph")
    write = nx.to_sparse6_bytes if is_sparse else nx.to_graph6_bytes
    return write(_networkx(graph, list(range(graph.n))), header=False)


def _dense(graph: Graph) -> bytes:
    check_size(graph.n, graph.n**2 // 20, "in .npy, which lists every pair, the graph")
    return _saved(lambda file: np.save(file, graph.adjacency))


def _scipy_sparse(graph: Graph) -> bytes:
    return _saved(lambda file: sp.save_npz(file, sparse_adjacency(graph)))


def _matlab(graph: Graph) -> bytes:
    from scipy.io import savemat

    return _saved(lambda file: savemat(file, {"A": sparse_adjacency(graph)}))


def _saved(save: Callable[[io.BytesIO], object]) -> bytes:
    save(file := io.BytesIO())
    return file.getvalue()


WRITERS = {
    "dimacs": Writer(_dimacs, (".col", ".clq", ".mis", ".dimacs", *PLAIN_EXTENSIONS), True),
    "pace": Writer(_pace, (".gr",)),
    "graph6": Writer(_six_bit, (".g6",)),
    "sparse6": Writer(lambda graph: _six_bit(graph, is_sparse=True), (".s6",)),
    "metis": Writer(_metis, (".graph", ".metis")),
    "mtx": Writer(_matrix_market, (".mtx",)),
    "graphml": Writer(_by_networkx(nx.write_graphml_xml), (".graphml",), True),
    "gexf": Writer(_by_networkx(nx.write_gexf), (".gexf",), True),
    "gml": Writer(_by_networkx(nx.write_gml), (".gml",), True),
    "json": Writer(_json, (".json",), True),
    "pajek": Writer(_pajek, (".net",)),
    "csv": Writer(lambda graph: _delimited(graph, ","), (".csv",)),
    "tsv": Writer(lambda graph: _delimited(graph, "\t"), (".tsv",)),
    "edgelist": Writer(lambda graph: _delimited(graph, " "), (".edges", ".edgelist", ".el")),
    "adjlist": Writer(_adjacency_lists, (".adjlist", ".adj")),
    "lst": Writer(_colon_lists, (".lst",)),
    "npy": Writer(_dense, (".npy",)),
    "npz": Writer(_scipy_sparse, (".npz",)),
    "mat": Writer(_matlab, (".mat",)),
    "xlsx": Writer(_workbook, (".xlsx",)),
}
