"""Writes graphs as DIMACS or graph6."""

from pathlib import Path

import networkx as nx
import numpy as np

from relaxations.errors import unknown
from relaxations.files import write_atomically
from relaxations.graphs.graph import Graph, check_size
from relaxations.graphs.notes import note


def write_graph(graph: Graph, path: str | Path, format: str | None = None) -> None:
    """Write graph6 if the name ends in `.g6`, and DIMACS otherwise. Vertices keep their order."""
    writers = {"dimacs": dimacs_text, "graph6": graph6_text}
    format = format or ("graph6" if ".g6" in Path(path).suffixes else "dimacs")
    if format not in writers:
        raise unknown("format to write", format, writers)
    write_atomically(path, writers[format](graph))


def dimacs_text(graph: Graph) -> str:
    weights = graph.vertex_weights if graph.is_weighted else graph.file_weights
    lines = [f"p edge {graph.n} {graph.m}"]
    if weights is not None:
        lines += [
            f"n {vertex} {int(weight) if weight % 1 == 0 else np.format_float_positional(weight)}"
            for vertex, weight in enumerate(weights, 1)
        ]
    lines += [f"e {u} {v}" for u, v in (graph.edges + 1).tolist()]
    return "\n".join(lines) + "\n"


def graph6_text(graph: Graph) -> str:
    check_size(
        graph.n, graph.n * (graph.n - 1) // 2, "in graph6, which lists every pair, the graph"
    )
    if graph.is_weighted or graph.file_weights is not None:
        note(graph.name, "graph6 does not keep the weights")
    numbered = nx.empty_graph(graph.n)
    numbered.add_edges_from(graph.edges.tolist())
    return nx.to_graph6_bytes(numbered, header=False).decode()
