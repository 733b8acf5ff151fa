"""One graph in each form of input. The files are written by hand or by other libraries."""

import json
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse as sp

import relaxations as rx


class Edges(NamedTuple):
    """Rows (u, v) or (u, v, weight) on the vertices 0, …, n − 1. An edge may be repeated."""

    n: int
    rows: list[tuple]

    @property
    def is_weighted(self) -> bool:
        return any(len(row) == 3 for row in self.rows)

    def multigraph(self) -> nx.MultiGraph:
        graph = nx.empty_graph(self.n, nx.MultiGraph)
        graph.add_edges_from((u, v, {"weight": w[0]} if w else {}) for u, v, *w in self.rows)
        return graph

    def networkx(self) -> nx.Graph:
        graph = self.multigraph()
        simple = nx.Graph(graph)
        return simple if simple.number_of_edges() == len(self.rows) else graph

    def sparse(self) -> sp.coo_array:
        """A repeated edge is a repeated entry."""
        u, v = np.array([row[:2] for row in self.rows], dtype=int).reshape(-1, 2).T
        weights = [row[2] if len(row) == 3 else 1.0 for row in self.rows]
        return sp.coo_array((2 * weights, (np.append(u, v), np.append(v, u))), (self.n, self.n))

    def lines(self, prefix: str = "", separator: str = " ") -> str:
        """The rows as text, with the vertices counted from 1."""
        numbered = ((u + 1, v + 1, *weight) for u, v, *weight in self.rows)
        return "".join(f"{prefix}{separator.join(map(repr, row))}\n" for row in numbered)


class Form(NamedTuple):
    make: Callable[..., Any]
    """From `Edges` to an object, or to the text of a file; or it writes to a path."""
    file: str = ""
    format: str | None = None
    keeps_isolated_vertices: bool = True
    keeps_edge_weights: bool = True

    def takes(self, edges: Edges) -> bool:
        has_isolated = len({end for row in edges.rows for end in row[:2]}) < edges.n
        keeps_vertices = self.keeps_isolated_vertices or not has_isolated
        return keeps_vertices and (self.keeps_edge_weights or not edges.is_weighted)

    def source(self, edges: Edges, folder: Path) -> tuple[Any, dict[str, Any]]:
        """Return what to pass as the graph, and the reading options."""
        options = {"format": self.format} if self.format else {}
        if not self.file:
            return self.make(edges), options
        path = folder / self.file
        path.unlink(missing_ok=True)
        if isinstance(text := self.make(edges, path), str):
            path.write_text(text)
        return path, options


def _igraph(edges: Edges) -> Any:
    graph = import_module("igraph").Graph(edges.n, [row[:2] for row in edges.rows])
    if edges.is_weighted:
        graph.es["weight"] = [row[2] if len(row) == 3 else None for row in edges.rows]
    return graph


def _rustworkx(edges: Edges) -> Any:
    graph = import_module("rustworkx").PyGraph()
    graph.add_nodes_from(range(edges.n))
    graph.add_edges_from([(*row, None)[:3] for row in edges.rows])
    return graph


def _frame(edges: Edges) -> pd.DataFrame:
    columns = ["source", "target", "weight"][: 2 + edges.is_weighted]
    return pd.DataFrame([(*row, 1.0)[: len(columns)] for row in edges.rows], columns=columns)


def _both_directions(edges: Edges) -> list[tuple]:
    return [*edges.rows, *((v, u, *weight) for u, v, *weight in edges.rows)]


def _unsorted_graph(edges: Edges) -> rx.Graph:
    """A caller who puts a `Graph` together need not know that its edges are sorted."""
    pairs = np.array([(v, u) for u, v, *_ in edges.rows], dtype=int).reshape(-1, 2)
    weights = np.array([(*row, 1.0)[2] for row in edges.rows]) if edges.is_weighted else None
    return rx.Graph(range(edges.n), pairs, edge_weights=weights)


def _listed(make: Callable[..., Any], file: str = "", format: str | None = "edgelist") -> Form:
    return Form(make, file, format, keeps_isolated_vertices=False)


def _by_networkx(write: Callable[..., None], file: str) -> Form:
    return Form(lambda edges, path: write(edges.networkx(), path), file)


FORMS = {
    "networkx": Form(Edges.networkx),
    "multigraph": Form(Edges.multigraph),
    "Graph": Form(lambda edges: rx.as_graph(edges.networkx())),
    "unsorted Graph": Form(_unsorted_graph),
    "loaded": Form(lambda edges: rx.load(edges.networkx())),
    "dict of dicts": Form(lambda edges: nx.to_dict_of_dicts(edges.networkx())),
    "dense matrix": Form(lambda edges: edges.sparse().toarray(), format="matrix"),
    "sparse matrix": Form(Edges.sparse),
    "labelled matrix": Form(lambda edges: pd.DataFrame(edges.sparse().toarray()), format="matrix"),
    "graph6": Form(
        lambda edges: nx.to_graph6_bytes(nx.Graph(edges.multigraph())), keeps_edge_weights=False
    ),
    "rows": _listed(lambda edges: edges.rows),
    "rows both ways": _listed(_both_directions),
    "rows with attributes": _listed(lambda edges: list(edges.networkx().edges(data=True))),
    "edge view": _listed(lambda edges: edges.networkx().edges(data="weight"), format=None),
    "edge view with keys": _listed(
        lambda edges: edges.multigraph().edges(keys=True, data=True), format=None
    ),
    "edge frame": _listed(_frame),
    "dimacs": Form(lambda e, _: f"p edge {e.n} {len(e.rows)}\n{e.lines('e ')}", "g.col"),
    "gset": Form(lambda e, _: f"{e.n} {len(e.rows)}\n{e.lines()}", "g.txt", "gset"),
    "pajek": Form(lambda e, _: f"*Vertices {e.n}\n*Edges\n{e.lines()}", "g.net"),
    "konect": _listed(lambda e, _: f"% sym weighted\n{e.lines()}", "out.g", None),
    "csv": _listed(lambda e, _: f"source,target,weight\n{e.lines(separator=',')}", "g.csv"),
    "networkx edge list": _listed(lambda e, path: nx.write_edgelist(e.networkx(), path), "g.edges"),
    "json": Form(lambda e, _: json.dumps(nx.node_link_data(e.networkx(), edges="links")), "g.json"),
    "graphml": _by_networkx(nx.write_graphml_xml, "g.graphml"),
    "gexf": _by_networkx(nx.write_gexf, "g.gexf"),
    "gml": _by_networkx(nx.write_gml, "g.gml"),
    "mtx": Form(lambda e, path: scipy.io.mmwrite(path, e.sparse(), symmetry="general"), "g.mtx"),
    "npz": Form(lambda e, path: sp.save_npz(path, e.sparse()), "g.npz"),
}
FORMS |= {
    library: Form(make)
    for library, make in (("igraph", _igraph), ("rustworkx", _rustworkx))
    if find_spec(library)
}
