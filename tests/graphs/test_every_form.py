"""Random graphs, written in every form, come back as the same graph or are refused."""

import json
import random

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rustworkx
import scipy.io
import scipy.sparse as sp
from support import cleared

import relaxations as rx
from relaxations.graphs.formats.write import WRITERS

LABELS = {
    "from 0": lambda k: k,
    "from 1": lambda k: k + 1,
    "large": lambda k: 10 * k + 10,
    "letters": lambda k: "abcdefghijklmnop"[k],
    "like marks": lambda k: ["x", "y", "t", "f", "n", "u", "v", "i", "j"][k],
}


def random_graphs(name, count=50):
    """Return so many different graphs. The smallest are the easiest to mistake for another form."""
    rng, graphs = random.Random(name), {}
    while len(graphs) < count:
        n = rng.choice([1, 2, 2, 3, 3, 3, 4, 4, 5, 5, 9])
        graph = nx.gnp_random_graph(n, rng.choice([0.2, 0.5, 0.9]), rng.getrandbits(32))
        graph = nx.relabel_nodes(graph, rng.choice(list(LABELS.values())))
        graphs[str(graph.adj)] = graph
    return list(graphs.values())


def matrix(graph):
    return nx.to_numpy_array(graph, dtype=int)


def frame(graph):
    return nx.to_pandas_adjacency(graph, dtype=int)


def with_totals(graph, columns=True):
    table = frame(graph).rename(index=str, columns=str)
    table.loc["Total"] = table.sum()
    return table.assign(Total=table.sum(axis=1)) if columns else table


def weighted(graph):
    copy, rng = graph.copy(), random.Random(str(graph.edges))
    nx.set_edge_attributes(copy, {edge: rng.randint(1, 4) for edge in graph.edges}, "weight")
    return copy


def numbered(graph, first=0):
    return nx.convert_node_labels_to_integers(graph, first)


def as_igraph(graph):
    return igraph.Graph(len(graph), list(numbered(graph).edges))


def lines(path, *rows):
    path.write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))


def melted(graph):
    return frame(graph).stack().rename_axis(["source", "target"]).reset_index(name="weight")


# These keep every vertex. The number is the least share of the graphs that must be read.
WHOLE = {
    "plain.txt": (1, lambda g, p: np.savetxt(p, matrix(g), "%d")),
    "floats.txt": (1, lambda g, p: np.savetxt(p, matrix(g))),
    "plain.csv": (1, lambda g, p: np.savetxt(p, matrix(g), "%d", ",")),
    "tabs.txt": (1, lambda g, p: np.savetxt(p, matrix(g), "%d", "\t")),
    "digits.txt": (1, lambda g, p: np.savetxt(p, matrix(g), "%d", "")),
    "counted.txt": (0.8, lambda g, p: lines(p, [len(g)], *matrix(g))),
    "weights.csv": (0.95, lambda g, p: np.savetxt(p, matrix(weighted(g)), "%d", ",")),
    "both.csv": (1, lambda g, p: frame(g).to_csv(p)),
    "both.tsv": (1, lambda g, p: frame(g).to_csv(p, sep="\t")),
    "corner.csv": (1, lambda g, p: frame(g).to_csv(p, index_label="name")),
    "no corner.csv": (0.9, lambda g, p: frame(g).to_csv(p, index_label=False)),
    "printed.txt": (0.9, lambda g, p: p.write_text(frame(g).to_string())),
    "shuffled.csv": (1, lambda g, p: frame(g)[::-1].to_csv(p)),
    "above.csv": (0.9, lambda g, p: frame(g).to_csv(p, index=False)),
    "beside.csv": (0.8, lambda g, p: frame(g).to_csv(p, header=False)),
    "booleans.csv": (1, lambda g, p: frame(g).astype(bool).to_csv(p)),
    "blanks.csv": (0.9, lambda g, p: frame(g).replace(0, "").to_csv(p)),
    "blanks.tsv": (0.9, lambda g, p: frame(g).replace(0, "").to_csv(p, sep="\t")),
    "bare blanks.csv": (
        0.4,
        lambda g, p: frame(g).replace(0, "").to_csv(p, index=False, header=False),
    ),
    "crosses.csv": (0.9, lambda g, p: frame(g).replace({0: "", 1: "x"}).to_csv(p, sep=";")),
    "totals.csv": (1, lambda g, p: with_totals(g).to_csv(p)),
    "total row.csv": (1, lambda g, p: with_totals(g, columns=False).to_csv(p)),
    "matrix.xlsx": (1, lambda g, p: frame(g).to_excel(p)),
    "offset.xlsx": (1, lambda g, p: frame(g).to_excel(p, startrow=2, startcol=1)),
    "crosses.xlsx": (0.9, lambda g, p: frame(g).replace({0: None, 1: "X"}).to_excel(p)),
    "g.npy": (1, lambda g, p: np.save(p, matrix(g))),
    "dense.npz": (1, lambda g, p: np.savez_compressed(p, A=matrix(g), w=np.ones(len(g)))),
    "sparse.npz": (1, lambda g, p: sp.save_npz(p, sp.csr_array(matrix(g)))),
    "dense.mat": (1, lambda g, p: scipy.io.savemat(p, {"A": matrix(g)}, do_compression=True)),
    "old.mat": (1, lambda g, p: scipy.io.savemat(p, {"A": matrix(g) * 1.0}, format="4")),
    "problem.mat": (
        1,
        lambda g, p: scipy.io.savemat(
            p, {"Problem": {"A": sp.csc_array(matrix(g) * 1.0), "id": 7, "name": "g"}}
        ),
    ),
    "g.mtx": (1, lambda g, p: scipy.io.mmwrite(p, sp.coo_array(matrix(g)))),
    "g.adjlist": (1, nx.write_adjlist),
    "adjlist.txt": (0.9, nx.write_adjlist),
    "bare lists.txt": (0.5, lambda g, p: lines(p, *([v, *g[v]] for v in g))),
    "colons.txt": (1, lambda g, p: lines(p, *([f"{v}:", *g[v]] for v in g))),
    "metis.txt": (0.3, lambda g, p: lines(p, [len(g), g.size()], *numbered(g, 1).adj.values())),
    "gset.txt": (
        0.5,
        lambda g, p: lines(p, [len(g), g.size()], *((*e, 1) for e in numbered(g, 1).edges)),
    ),
    "counts.txt": (0, lambda g, p: lines(p, [len(g), g.size()], *g.edges)),
    "count.txt": (0, lambda g, p: lines(p, [len(g)], *g.edges)),
    "csdp.txt": (0.6, lambda g, p: lines(p, [len(g)], [g.size()], *numbered(g, 1).edges)),
    "nx.net": (1, nx.write_pajek),
    "igraph.net": (1, lambda g, p: as_igraph(g).write_pajek(str(p))),
    "igraph.graphml": (1, lambda g, p: as_igraph(g).write_graphml(str(p))),
    "igraph.gml": (1, lambda g, p: as_igraph(g).write_gml(str(p))),
    "igraph.txt": (1, lambda g, p: as_igraph(g).write_adjacency(str(p))),
    "g.gexf": (1, nx.write_gexf),
    "links.json": (1, lambda g, p: p.write_text(json.dumps(nx.node_link_data(g, edges="links")))),
    "lists.json": (1, lambda g, p: p.write_text(json.dumps(nx.to_dict_of_lists(g)))),
    **{f"ours{writer.extensions[0]}": (1, rx.save) for writer in WRITERS.values()},
}
EDGES_ONLY = {
    "data.edges": (0.9, nx.write_edgelist),
    "plain.txt": (0.8, lambda g, p: nx.write_edgelist(g, p, data=False)),
    "commas.csv": (0.5, lambda g, p: nx.write_edgelist(g, p, delimiter=",", data=False)),
    "weights.txt": (0.9, lambda g, p: nx.write_weighted_edgelist(weighted(g), p)),
    "frame.csv": (1, lambda g, p: nx.to_pandas_edgelist(weighted(g)).to_csv(p)),
    "frame.xlsx": (1, lambda g, p: nx.to_pandas_edgelist(g).to_excel(p, index=False)),
    "index.csv": (0.9, lambda g, p: pd.DataFrame(list(g.edges)).to_csv(p)),
    "melted.csv": (0, lambda g, p: melted(g).to_csv(p, index=False)),
    "pairs.npy": (1, lambda g, p: np.save(p, np.array(g.edges))),
    "out.konect": (1, lambda g, p: lines(p, ["% sym unweighted"], *numbered(g, 1).edges)),
}
OBJECTS = {
    "array": matrix,
    "lists": lambda g: matrix(g).tolist(),
    "tuples": lambda g: tuple(map(tuple, matrix(g).tolist())),
    "frame": frame,
    "frame with blanks": lambda g: frame(g).replace(0, np.nan),
    "frame with totals": with_totals,
    "frame with a column of labels": lambda g: (
        frame(g).rename(index=str, columns=str).reset_index()
    ),
    "neighbours": nx.to_dict_of_lists,
    "adj": lambda g: g.adj,
    "graph6": lambda g: nx.to_graph6_bytes(g, header=False).decode(),
    "sparse6": lambda g: nx.to_sparse6_bytes(numbered(g)),
    "igraph": as_igraph,
    "rustworkx": rustworkx.networkx_converter,
}
OBJECTS_OF_EDGES = {
    "view": lambda g: g.edges,
    "data view": lambda g: weighted(g).edges(data=True),
    "pairs": lambda g: list(g.edges),
    "pairs as lists": lambda g: list(map(list, g.edges)),
    "set": lambda g: set(map(frozenset, g.edges)),
    "generator": lambda g: iter(g.edges),
    "triples": lambda g: list(weighted(g).edges(data="weight")),
    "array": lambda g: np.array(g.edges),
    "frame": lambda g: nx.to_pandas_edgelist(weighted(g)),
    "bare frame": lambda g: pd.DataFrame(list(g.edges)),
}


def without_isolated(graphs):
    return [g.subgraph(v for v in g if g[v]).copy() for g in graphs if g.size()]


def share_read(graphs, write, path):
    """Return how many of the graphs were read; each that was must be the one written."""
    read = 0
    for graph in graphs:
        write(graph, cleared(path))
        try:
            found = rx.load(path)
        except rx.GraphError:
            continue
        assert nx.is_isomorphic(found, graph), path.read_bytes()
        read += 1
    return read / len(graphs)


@pytest.mark.parametrize("name", WHOLE)
def test_files_that_keep_every_vertex(tmp_path, name):
    least, write = WHOLE[name]
    graphs = random_graphs(name, 12 if name.endswith("xlsx") else 35)
    assert share_read(graphs, write, tmp_path / name) >= least


@pytest.mark.parametrize("name", EDGES_ONLY)
def test_files_of_edges(tmp_path, name):
    least, write = EDGES_ONLY[name]
    graphs = without_isolated(random_graphs(name, 20 if name.endswith("xlsx") else 80))
    assert share_read(graphs, write, tmp_path / name) >= least


@pytest.mark.parametrize("name", OBJECTS)
def test_objects_that_keep_every_vertex(name):
    for graph in random_graphs(name):
        found = rx.load(OBJECTS[name](graph))
        np.testing.assert_array_equal(matrix(found), matrix(graph))


@pytest.mark.parametrize("name", OBJECTS_OF_EDGES)
def test_objects_of_edges(name):
    for graph in without_isolated(random_graphs(name)):
        found = rx.load(OBJECTS_OF_EDGES[name](graph))
        assert set(map(frozenset, found.edges)) == set(map(frozenset, graph.edges))
        assert set(found) == set(graph)
