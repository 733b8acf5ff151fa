"""What other libraries write is read as the graph that it is, or refused. So are other tables."""

import json
import warnings
from functools import partial

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

import relaxations as rx

GRAPHS = {
    "cycle": nx.cycle_graph(9),
    "path": nx.path_graph(6),
    "star": nx.star_graph(5),
    "petersen": nx.petersen_graph(),
    "complete": nx.complete_graph(4),
    "random": nx.gnp_random_graph(14, 0.35, 2),
    "tree": nx.random_labeled_tree(12, seed=1),
}


def dressed(graph, has_names, has_weights):
    graph = nx.Graph(nx.relabel_nodes(graph, "v{}".format) if has_names else graph)
    graph.graph.clear()
    for number, (u, v) in enumerate(graph.edges if has_weights else ()):
        graph[u][v]["weight"] = 1 + number % 3
    return graph


def as_json(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph)))


def as_text(convert):
    return lambda graph, path: path.write_text(str(convert(graph)))


def by_igraph(format):
    def write(graph, path):
        converted = igraph.Graph.from_networkx(graph)
        converted.vs["name"] = list(map(str, graph))
        del converted.vs["_nx_name"]
        more = {"source": 0, "target": 1} if format == "dimacs" else {}
        converted.write(str(path), format=format, **more)

    return write


def edges(graph):
    return [list(edge) for edge in graph.edges]


def columns(graph):
    return nx.to_pandas_edgelist(graph).to_dict("list")


def unnamed_columns(graph):
    return dict(zip("ab", columns(graph).values(), strict=False))


def braces(graph):
    return "\n".join(f"{{{u}, {v}}}" for u, v in graph.edges)


def lad(graph):
    rows = [[len(graph)], *([len(graph[v]), *graph[v]] for v in graph)]
    return "\n".join(" ".join(map(str, row)) for row in rows)


def pandas_json(orient):
    return lambda graph, path: nx.to_pandas_edgelist(graph).to_json(path, orient=orient)


MUST_BE_READ = {
    "edgelist": nx.write_edgelist,
    "edges": partial(nx.write_edgelist, data=False),
    "weighted.edgelist": nx.write_weighted_edgelist,
    "adjlist": nx.write_adjlist,
    "gml": nx.write_gml,
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "net": nx.write_pajek,
    "g6": nx.write_graph6,
    "s6": nx.write_sparse6,
    "node_link.json": as_json(nx.node_link_data),
    "lists.json": as_json(nx.to_dict_of_lists),
    "dicts.json": as_json(nx.to_dict_of_dicts),
    "pairs.json": as_json(edges),
    "edges.json": as_json(lambda graph: {"edges": edges(graph)}),
    "wrapped.json": as_json(lambda graph: {"graph": {"n": len(graph), "edges": edges(graph)}}),
    "wrapped_links.json": as_json(lambda graph: {"name": "G", "data": nx.node_link_data(graph)}),
    "columns.json": as_json(columns),
    "records.json": pandas_json("records"),
    "pandas.json": pandas_json("columns"),
    "braces.txt": as_text(braces),
    "igraph.edges": by_igraph("edgelist"),
    "igraph.ncol": by_igraph("ncol"),
    "igraph.gml": by_igraph("gml"),
    "igraph.graphml": by_igraph("graphml"),
    "igraph.graphmlz": by_igraph("graphmlz"),
    "igraph.net": by_igraph("pajek"),
    "igraph.adjacency": by_igraph("adjacency"),
}
MAY_BE_REFUSED = {
    "multiline_adjlist": nx.write_multiline_adjlist,
    "network_text": lambda graph, path: nx.write_network_text(graph, str(path)),
    "ascii_text": lambda graph, path: nx.write_network_text(graph, str(path), ascii_only=True),
    "tex": lambda graph, path: nx.write_latex(graph, str(path)),
    "comma.adjlist": partial(nx.write_adjlist, delimiter=","),
    "comma.edgelist": partial(nx.write_edgelist, delimiter=","),
    "bare_multiline": as_text(lambda graph: "\n".join(nx.generate_multiline_adjlist(graph))),
    "bare_lists": as_text(lambda graph: "\n".join(nx.generate_adjlist(graph))),
    "adjacency.json": as_json(nx.adjacency_data),
    "cytoscape.json": as_json(nx.cytoscape_data),
    "split.json": pandas_json("split"),
    "index.json": pandas_json("index"),
    "table.json": pandas_json("table"),
    "values.json": pandas_json("values"),
    "other_columns.json": as_json(unnamed_columns),
    "capitals.json": as_json(lambda graph: {"V": list(graph), "E": edges(graph)}),
    "wrapped_lists.json": as_json(lambda graph: {"adjacency": nx.to_dict_of_lists(graph)}),
    "neighbours.json": as_json(lambda graph: [list(graph[v]) for v in graph]),
    "python.txt": as_text(edges),
    "tuples.txt": as_text(lambda graph: "\n".join(map(str, graph.edges))),
    "lists.txt": as_text(lambda graph: "\n".join(map(str, edges(graph)))),
    "sets.txt": as_text(lambda graph: [set(edge) for edge in graph.edges]),
    "dict.txt": as_text(nx.to_dict_of_lists),
    "mathematica.txt": as_text(lambda graph: "{" + braces(graph).replace("\n", ",\n") + "}"),
    "facts.lp": as_text(lambda graph: "\n".join(f"edge({u},{v})." for u, v in graph.edges)),
    "arrows.txt": as_text(lambda graph: "\n".join(f"{u} -- {v};" for u, v in graph.edges)),
    "lad": as_text(lad),
    "summary.txt": as_text(lambda graph: igraph.Graph.from_networkx(graph)),
    "igraph.lgl": by_igraph("lgl"),
    "igraph.dot": by_igraph("dot"),
    "igraph.gw": by_igraph("leda"),
    "igraph.dimacs": by_igraph("dimacs"),
    "igraph.pickle": by_igraph("pickle"),
    "igraph.picklez": by_igraph("picklez"),
    "igraph.svg": by_igraph("svg"),
}  # fmt: skip


def outcome(path, graph):
    try:
        read = rx.load(path)
    except rx.GraphError as error:
        return f"refused: {error}"
    return "read" if nx.is_isomorphic(read, graph) else f"misread as {read}"


@pytest.mark.parametrize("name", [*MUST_BE_READ, *MAY_BE_REFUSED])
def test_no_writer_is_misread_under_its_own_name_or_another(name, tmp_path):
    write, faults = (MUST_BE_READ | MAY_BE_REFUSED)[name], []
    for number, (shape, plain) in enumerate(GRAPHS.items()):
        for style in range(4) if number < 3 else [number % 4]:
            graph = dressed(plain, *divmod(style, 2))
            own, other = tmp_path / f"{shape}{style}.{name}", tmp_path / f"{shape}{style}.txt"
            with warnings.catch_warnings(action="ignore"):
                write(graph, own)
            other.write_bytes(own.read_bytes())
            for path in (own, other):
                said = outcome(path, graph)
                may_be_refused = name in MAY_BE_REFUSED or path is other or "--format" in said
                if said != "read" and not (may_be_refused and said.startswith("refused")):
                    faults.append(f"{path.name}: {said}")
    assert not faults, "\n".join(faults[:4])


RNG = np.random.default_rng(0)
NO_GRAPHS = {
    "points.csv": "x,y\n0.0,0.0\n5.5,0.0\n11.0,0.0\n0.0,5.5\n5.5,5.5\n11.0,11.0\n2.75,8.25\n",
    "indexed.csv": ",x,y\n0,0,0\n1,0,1\n2,1,0\n3,1,2\n",
    "grid.csv": "x,y\n0,0\n0,1\n1,0\n1,2\n2,1\n3,3\n",
    "bare_points.txt": "".join(f"{x:.3f} {y:.3f}\n" for x, y in RNG.random((9, 2))),
    "space.txt": "".join(f"{x:.3f} {y:.3f} {z:.3f}\n" for x, y, z in RNG.normal(size=(9, 3))),
    "commas.csv": "x;y\n0,5;1,25\n2,5;3,75\n1,5;0,25\n",
    "places.csv": "lat,lon\n52.52,13.40\n48.85,2.35\n51.51,-0.13\n",
    "cities.txt": "1 565.5 575.25\n2 25.5 185.0\n3 345.0 750.5\n",
    "cities.tsp": "NAME: t\nDIMENSION: 3\nNODE_COORD_SECTION\n1 5 7\n2 25 18\n3 34 75\nEOF\n",
    "water.xyz": "3\nwater\nO 0.0 0.0 0.1\nH 0.0 0.7 -0.4\nH 0.0 -0.7 -0.4\n",
    "weights.csv": "vertex,weight\n1,4\n2,7\n3,1\n4,9\n",
    "degrees.csv": "node,degree\n1,2\n2,3\n3,2\n4,1\n",
    "colours.csv": "id,colour\n1,red\n2,blue\n3,red\n",
    "labels.csv": "Id,Label\n1,Ann\n2,Bob\n3,Cy\n",
    "ages.csv": "name,age\nAnn,31\nBob,45\nCy,28\n",
    "prices.txt": "apple 1.25\npear 0.8\nplum 2.5\n",
    "series.csv": "date,value\n2024-01-01,3\n2024-01-02,5\n2024-01-03,4\n",
    "times.csv": "n,seconds\n10,0.5\n20,1.75\n40,7.1\n",
    "results.csv": "graph,alpha,theta\nc5,2,2.236\npetersen,4,4.0\n",
    "settings.ini": "[main]\ntol = 1e-6\njobs = 2\n",
    "settings.yaml": "tol: 0.001\njobs: 2\nname: first\n",
    "settings.json": '{"sizes": [10, 20, 30], "seeds": [1, 2, 3]}',
    "points.json": '{"x": [0, 1, 2, 5], "y": [3, 1, 4, 1]}',
    "nested.json": '{"first": {"tol": 1, "jobs": 2}, "second": {"tol": 3, "jobs": 4}}',
    "groups.json": '{"fruit": ["apple", "pear"], "trees": ["oak", "elm"]}',
    "script.py": "import os\nimport sys\nprint(os.name, sys.path)\n",
    "notes.md": "# Notes\nfirst point\nsecond point\n",
    "program.dat-s": "2\n1\n2\n1 1\n0 1 1 1 1\n1 1 1 2 1\n2 1 2 2 1\n",
    "formula.txt": "1 -2 0\n2 3 0\n-1 -3 0\n",
    "sets.hgr": "3 4\n1 2\n2 3 4\n1 4\n",
}  # fmt: skip


@pytest.mark.parametrize("name", NO_GRAPHS)
def test_a_table_that_is_no_graph_is_refused(name, tmp_path):
    (tmp_path / name).write_text(NO_GRAPHS[name])
    with pytest.raises(rx.GraphError):
        rx.load(tmp_path / name)


def test_a_stray_pair_of_numbers_among_other_arrays_is_no_edge(tmp_path):
    program = {"At": sp.random_array((34, 7), density=0.1, rng=RNG), "K": {"s": [[5.0, 3.0]]}}
    scipy.io.savemat(tmp_path / "sedumi.mat", program | {"b": np.ones((7, 1))})
    np.savez(tmp_path / "run.npz", shape=[[4, 7]], values=RNG.random((5, 3)))
    for name in ("sedumi.mat", "run.npz"):
        with pytest.raises(rx.GraphError, match="--sheet"):
            rx.load(tmp_path / name)
    np.savez(tmp_path / "named.npz", edges=[[0, 1], [1, 2], [2, 3]], values=RNG.random((5, 3)))
    assert rx.load(tmp_path / "named.npz").number_of_edges() == 3


def test_a_frame_of_points_is_no_edge_list():
    with pytest.raises(rx.GraphError, match="format"):
        rx.load(pd.DataFrame({"x": [0, 0, 1, 3], "y": [1, 2, 2, 3]}))


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ('{"graph": {"n": 6, "edges": [[0, 1], [1, 2]]}}', (6, 2)),
        ('{"num_nodes": "4", "edges": [[0, 1, 2.5], [1, 2, 1]]}', (4, 2)),
        ('{"vertices": ["a", "b", "c"], "edges": [["a", "b"]]}', (3, 1)),
        ('{"u": ["v"], "v": ["u"]}', (2, 1)),
        ("E = {{1, 2}, {2, 3},\n {3, 4}}\n", (4, 3)),
        ("# a path\n{'a b', 'c'},\n{'c', 'd'}\n", (3, 2)),
        ("a,b\n1.00E+00,2\n2.00E+00,3\n3E+0,1\n", (3, 3)),
        ("0 1 {'weight': 2}\n1 2 {'weight': 3}\n2 3 {'weight': 1}\n", (4, 3)),
        ('{"n": 2, "edges": [[0, 1], [1, 2]]}', None),
        ('{"n": null, "edges": [[0, 1], [1, 2]]}', None),
        ('{"directed": true, "graph": {"edges": [[0, 1], [1, 2]]}}', None),
        ('{"source": [0, "1"], "target": [1, 2]}', None),
        ("{1,2},{3,4}\n{1,2},{3,5}\n{1,3},{2,4}\n", None),
        ("a,b\n1,2\n#DIV/0!,3\n3,4\n", None),
    ],
)
def test_edges_in_json_and_in_braces(text, size, tmp_path):
    (path := tmp_path / "graph.txt").write_text(text)
    if size is None:
        with pytest.raises(rx.GraphError):
            rx.load(path)
    else:
        assert ((graph := rx.as_graph(path)).n, graph.m) == size


@pytest.mark.parametrize(
    ("name", "format"),
    [("points.csv", "edgelist"), ("prices.txt", "edgelist"), ("groups.json", "json")],
)
def test_a_refusal_names_the_format_that_reads_it_anyway(name, format, tmp_path):
    (path := tmp_path / name).write_text(NO_GRAPHS[name])
    with pytest.raises(rx.GraphError, match=f"--format {format}"):
        rx.load(path)
    assert rx.as_graph(path, format=format).m > 2
