"""A graph is read in the one way that fits it, or refused with the question to answer."""

import io
import json
import pickle
import shutil
import zipfile

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rustworkx
import scipy.io
import scipy.sparse as sp
from support import DATA, ROOT, needs, needs_data, table

import relaxations as rx
from relaxations.cli import main
from relaxations.graphs.formats.table import Table
from relaxations.graphs.formats.tokens import tokens

CASES = DATA.parent / "cases"


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="g.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return saved


def size(source, **options):
    graph = rx.as_graph(source, **options)
    return graph.n, graph.m


@needs(CASES)
def test_the_cases_that_were_once_misread():
    for row in table(CASES / "expected.csv"):
        try:
            found = size(CASES / row["file"])
        except rx.GraphError:
            assert row["refusal"] != "no", row
        else:
            assert tuple(map(str, found)) == (row["vertices"], row["edges"]), row


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 1 1 0\n1 0 0 0\n1 0 0 1\n0 0 1 0\n2 1 2 1\n", (4, 3)),
        ("0 3 5 7\n3 0 2 0\n5 2 0 0\n7 0 0 0\n", (4, 4)),
        ("0,1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n", (3, 2)),
        ('"","V1","V2","V3"\n"a",0,1,0\n"b",1,0,1\n"c",0,1,0\n', (3, 2)),
        ("Friends\n\n;a;b;c\nA;NA;0,5;-\nB;0,5;NA;1\nC;-;1;NA\n", (3, 2)),
        ("| | a | b |\n|---|---|---|\n| a | 0 | 1 |\n| b | 1 | 0 |\n", (2, 1)),
        ("a,b,c\n,1,\n1,,\n,,\n", (3, 1)),
        ("Graph 1, order 3.\n  0 : 1 2;\n  1 : 0;\n  2 : 0;\n", (3, 2)),
        ("New York: Rome, Oslo\nRome: New York\nOslo: New York\n", (3, 2)),
        ("chr1:5 chr2:7\nchr2:7 chr3:9\n", (3, 2)),
        ('"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n', (3, 2)),
        ("#,from,to\n1,7,8\n2,8,9\n", (3, 2)),
        ("start_date,source,target\n2020,1,2\n2021,2,3\n", (3, 2)),
        ("source,target\n#tea,#milk\n#milk,#honey\n", (3, 2)),
        ("a -- b\nb -- c\n", (3, 2)),
        ("1 2 # one\n2 3 #two\n", (3, 2)),
        ("3 3 2\n2 1\n3 2\n", (3, 2)),
        ("% bip unweighted\n% 2 3 4\n1 1 1 17\n2 1 1 18\n", (7, 2)),
        ("% asym positive\n1 2 5\n2 1 3\n", (2, 1)),
        (
            "*Vertices 4 2\n*Arcs\n*Edgeslist\n1 3 4\n*Partition p\n*Vertices 4\n1\n1\n2\n2\n",
            (4, 2),
        ),
        ('*Vertices 3\n1 "a"\n2 "a"\n*Matrix\n0 1 0\n1 0 0\n0 0 0\n', (3, 1)),
        (
            '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}',
            (2, 1),
        ),
        ("[[0, 1], [1, 2]]", (3, 2)),
        ("p edge 2 1\nv 5 5\nv 7 1\ne 1 2\n", (2, 1)),
    ],
)
def test_ordinary_files(saved, text, expected):
    assert size(saved(text)) == expected


@pytest.mark.parametrize(
    ("text", "flag", "options", "expected"),
    [
        ("4 5\n10 20\n20 30\n30 40\n40 10\n10 30\n", "--format gset", {"format": "gset"}, (4, 5)),
        ("4 2\na b\nb c\n", "--format gset", {"format": "gset"}, (4, 2)),
        ("3 4\n1 2\n2 3\n3 7\n", "--header", {"header": True}, (4, 3)),
        ("5\n0 1\n1 2\n", "--format edgelist", {"format": "edgelist"}, (4, 2)),
        ("0 1 2\n1 2\n2\n", "--format adjlist", {"format": "adjlist"}, (3, 3)),
        ("0,1\n7,8\n8,9\n", "--header", {"header": True}, (3, 2)),
        ("karate\nann bob\nbob cy\n", "--no-header", {"header": False}, (4, 2)),
        ("0,1,2\n1,0,1\n2,1,0\n", "--no-header", {"header": False}, (3, 3)),
        ("a b 1\na c 0\n", "--no-zero-edges", {"zero_edges": False}, (3, 1)),
        (
            "from,to,knows\na,b,True\na,c,False\nb,c,True\n",
            "--zero-edges",
            {"zero_edges": True},
            (3, 3),
        ),
        (",a,b,c\na,,1,1\nb,,,\nc,,,\n", "--undirected", {"undirected": True}, (3, 2)),
        ("1: 2 3\n2: 1\n3:\n", "--undirected", {"undirected": True}, (3, 2)),
        ("*Vertices 2\n*Arcs\n1 2\n", "--undirected", {"undirected": True}, (2, 1)),
        ("% asym\n1 2\n", "--undirected", {"undirected": True}, (2, 1)),
        ("Source,Target,Type\na,b,Directed\n", "--undirected", {"undirected": True}, (2, 1)),
        ("% sym\n% 3 4 4\n1 2\n", "--allow-truncated", {"allow_truncated": True}, (4, 1)),
        (",a,Total\na,0,5\nTotal,5,0\n", "--format matrix", {"format": "matrix"}, (2, 1)),
    ],
)
def test_a_doubt_names_the_flag_that_ends_it(saved, text, flag, options, expected):
    with pytest.raises(rx.GraphError, match=flag):
        rx.load(path := saved(text))
    assert size(path, **options) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[edges]\na b\nb c\nc a\nd a\n", "section mark|heading"),
        ("a\nb\nEdges\na b\n", "section mark"),
        ("1 a\n2 b\n#\n1 2\n", "Trivial Graph Format"),
        ("(0, 1)\n(1, 2)\n(2, 0)\n", "heading|another format"),
        ("1 2\n2 3\n3 1\n-1\n", "ends a list"),
        ("1 2\n2 3\n3 1\nEOF\n", "section mark"),
        ("1 2\n2 3\n3 1\nlast page\n", "text among the numbers"),
        ("source,target\n1,2\n2 3\n", "another separator"),
        ("source,target\na,b\nsource,target\nb,c\n", "heading"),
        ("source,target\na,b\nTotal,1\n", "totals"),
        (",e1,e2,e3\n1,1,0,1\n2,0,1,1\n", "square|matrix"),
        (",x1,x2,x3,x4\na,1,0,1,0\nb,0,1,1,0\nc,1,1,0,0\nd,0,0,0,1\n", "two-mode"),
        ("graph G {\n a -- b\n}\n", "DOT"),
        ("1 2 3 4\n5 6 7 8\n9 1 2 3\n", "3 rows of 4 values"),
        ('{"nodes": [{"id": "a"}], "edges": [{"source": "a", "target": "z"}]}', "not among"),
        ("p tw 3 1\n1 2 3\n", "hypergraph"),
    ],
)
def test_syntax_never_becomes_a_vertex(saved, text, cause):
    with pytest.raises(rx.GraphError, match=cause):
        rx.load(saved(text))


def test_one_note_says_how_a_file_was_read(saved, caplog):
    rx.load(saved("0 1 0\n1 0 1\n0 1 0\n"))
    assert [message.partition(".txt: ")[2] for message in caplog.messages] == [
        "read as an adjacency matrix: 3 vertices, 2 edges"
    ]
    caplog.clear()
    rx.load(saved("1 2\n"), format="edgelist")
    rx.load(saved("p edge 2 1\ne 1 2\n"))
    assert not caplog.messages


@pytest.mark.parametrize("other", ["new york", "NewYork", "New  York"])
def test_labels_that_look_alike_stay_apart_with_a_note(saved, caplog, other):
    assert size(saved(f"source,target\nNew York,Rome\n{other},Oslo\n")) == (4, 2)
    assert f"kept apart 'New York' and '{other}'" in caplog.text


def test_several_graphs_in_one_file(saved):
    assert list(map(len, rx.load_all(saved("1: 2\n2: 1\n\n1: 2\n2: 1\n3:\n")))) == [2, 3]
    graphs = '<graph><node id="a"/></graph><graph><node id="a"/><node id="b"/></graph>'
    assert list(map(len, rx.load_all(saved(f"<graphml>{graphs}</graphml>")))) == [1, 2]


@pytest.mark.parametrize("delimiter", [None, ","])
def test_fast_tokens_agree_with_plain_splitting(delimiter):
    rng = np.random.default_rng(0)
    words = ["", "a", "é€", "12345678", "123456789", "x" * 40, *map(str, rng.random(3000))]
    rows = [
        [words[k] for k in rng.integers(0, rng.choice([6, 3000]), n)]
        for n in rng.integers(0, 5, 4000)
    ]
    text = "\n".join((delimiter or " ").join(row) for row in rows)
    found, expected = (
        tokens(text, delimiter),
        [line.split(delimiter) for line in text.split("\n") if line],
    )
    cells = [cell for row in expected for cell in row]
    assert [found.words[code] for code in found.codes] == cells
    assert found.words == list(dict.fromkeys(cells))
    assert list(filter(None, found.widths)) == list(filter(None, map(len, expected)))
    assert Table.from_text(f"{'x' * 300} y\n").row(0) == ["x" * 300, "y"]


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_pajek])
def test_a_directed_file_is_refused_or_made_undirected(tmp_path, write):
    write(nx.DiGraph([("a", "b"), ("b", "c")]), tmp_path / "g")
    with pytest.raises(rx.GraphError, match=r"directed.*--undirected"):
        rx.load(tmp_path / "g")
    assert size(tmp_path / "g", undirected=True) == (3, 2)


@pytest.mark.parametrize(
    "source",
    [
        nx.DiGraph([(0, 1), (1, 2)]),
        nx.DiGraph([(0, 1), (1, 2)]).edges,
        igraph.Graph([(0, 1), (1, 2)], directed=True),
        rustworkx.generators.directed_path_graph(3),
        np.eye(3, k=1),
        {0: [1], 1: [0, 2]},
    ],
    ids=lambda source: type(source).__name__,
)
def test_a_directed_object_is_refused_or_made_undirected(source):
    with pytest.raises(rx.GraphError, match="undirected=True"):
        rx.load(source)
    assert size(source, undirected=True) == (3, 2)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[Trap()]]))
    np.savez(tmp_path / "a.npz", A=np.array([[Trap()]]))
    (tmp_path / "a.gpickle").write_bytes(pickle.dumps(Trap()))
    for path in tmp_path.iterdir():
        with pytest.raises(rx.GraphError, match="pickle"):
            rx.load(path)


def test_the_limits_hold_in_every_format(tmp_path, saved, monkeypatch):
    monkeypatch.setattr("relaxations.graphs.graph.MAX_VERTICES", 100_000)  # The files stay small.
    huge = sp.csc_array((200_000, 200_000))
    sp.save_npz(tmp_path / "a.npz", huge)
    scipy.io.savemat(tmp_path / "a.mat", {"A": huge})
    scipy.io.savemat(tmp_path / "bomb.mat", {"A": np.zeros((2500, 2500))}, do_compression=True)
    header = {"descr": "|b1", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(stream := io.BytesIO(), header)
    saved(stream.getvalue(), "a.npy")
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 2**26)
    saved("*Vertices 2000000000\n", "a.net")
    saved("% bip\n% 1 90000 90000\n1 1\n", "out.a")
    saved(json.dumps({"nodes": list(range(100_001)), "links": []}), "a.json")
    saved("".join(f"a{k} b{k}\n" for k in range(50_001)), "a.edges")
    for path in tmp_path.iterdir():
        with pytest.raises(rx.TooLargeError):
            rx.load(path)


@pytest.mark.parametrize("extension", [".npy", ".npz", ".mat", ".xlsx", ".gexf", ".json"])
def test_a_file_cut_in_half_is_refused(tmp_path, extension):
    rx.save("petersen", path := tmp_path / f"g{extension}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(rx.GraphError):
        rx.load(path)


def test_the_sheet_is_found_or_asked_for(tmp_path):
    edges = pd.DataFrame({"source": ["Zoë", "Zoe\u0308"], "target": [1, 2.0]})
    with pd.ExcelWriter(path := tmp_path / "g.xlsx") as book:
        pd.DataFrame({"Read me": ["Collected in 2020"]}).to_excel(
            book, sheet_name="Notes", index=False
        )
        edges.to_excel(book, sheet_name="Old", index=False)
    assert size(path) == (3, 2)
    with pd.ExcelWriter(path, mode="a", engine="openpyxl") as book:
        edges[:1].to_excel(book, sheet_name="New", index=False)
    with pytest.raises(rx.GraphError, match=r"'Old', 'New'.*--sheet"):
        rx.load(path)
    assert size(path, sheet="New") == (2, 1)
    edges.assign(target=["=1+1", 2]).to_excel(path, index=False)
    with pytest.raises(rx.GraphError, match="formula has no saved value"):
        rx.load(path)


@pytest.mark.parametrize(
    "text", ["5\n1\n2.5\n", "3\n5\n1\n2.5\n", "5 1 2.5\n", "node;weight\n2;2,5\n0;5\n1;1\n"]
)
def test_weights_from_a_second_file(saved, text):
    for path in (saved(text), str(saved(text))):
        assert rx.as_graph("path:3", path).weights.tolist() == [5, 1, 2.5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("a 1\nb 2\nc 3\n", "isolated vertex"), ("a 1\n", "'b' has no"), ("1\n2\n", "no plain order")],
)
def test_weights_must_fit_the_graph(saved, text, cause):
    with pytest.raises(rx.GraphError, match=cause):
        rx.as_graph([("a", "b")], saved(text))


def test_save_writes_what_the_extension_names(tmp_path):
    graph = nx.relabel_nodes(nx.path_graph(3), {0: "=1+1", 1: "b c", 2: "<é>"})
    rx.save(graph, tmp_path / "g.graphml.gz", weights=[1, 2, 3])
    assert dict(nx.read_graphml(tmp_path / "g.graphml.gz").nodes(data="weight")) == {
        "=1+1": 1,
        "b c": 2,
        "<é>": 3,
    }
    rx.save(graph, tmp_path / "g.xlsx")
    assert set(rx.load(tmp_path / "g.xlsx")) == set(graph)
    rx.save(graph, tmp_path / "g.csv")
    assert '"=' not in (tmp_path / "g.csv").read_text()
    with pytest.raises(rx.OptionError, match=r"cannot write \.png"):
        rx.save(graph, tmp_path / "g.png")
    assert not (tmp_path / "g.png").exists()


def test_pairs_are_no_matrix():
    for pairs in ([(0, 1), (1, 2)], [[0, 1], [1, 2]], np.array([[0, 1], [1, 2]])):
        assert rx.solve(pairs).value == 2
        assert rx.compare(pairs, "theta")["n"].tolist() == [3]
    assert size([[0, 1], [1, 2]], format="matrix") == (2, 1)
    with pytest.raises(rx.GraphError, match="a matrix or two edges"):
        rx.load([[1, 0], [0, 1]])


def test_compare_tells_one_graph_from_many():
    path, neighbours = [(0, 1), (1, 2)], {0: [1], 1: [0], 2: []}
    for graphs, orders in [
        (neighbours, [3]),
        (nx.path_graph(4).edges, [4]),
        (igraph.Graph.Ring(5), [5]),
        ({"a": path, "b": neighbours, "c": "petersen"}, [3, 3, 10]),
        ([path, neighbours, "Dhc", "D?{", np.eye(2)], [3, 3, 5, 5, 2]),
        ([[(0, 1)], path], [2, 3]),
    ]:
        assert rx.compare(graphs, "theta")["n"].tolist() == orders


def test_reading_options_work_wherever_a_graph_is_taken(saved, tmp_path):
    path, how = saved("who,whom\na,b\nb,c\n", "g.csv"), {"header": True}
    with pytest.raises(rx.GraphError, match="header=True"):
        rx.solve(path)
    assert rx.verify(rx.solve(path, **how).certificate, path, **how).graph.n == 3
    assert rx.compare(path, "theta", **how)["n"][0] == rx.build(path, **how).graph.n == 3
    assert rx.run_study({"graphs": str(path), **how}, tmp_path, dry_run=True)["n"][0] == 3
    for function in (rx.max_stable_set, rx.max_clique, rx.colour, *rx.stable_sets.METHODS.values()):
        assert function(path, **how).size == 2
    assert rx.min_vertex_cover(path, **how).size == 1
    assert rx.stable_sets.max_cut(path, **how).size == 2
    assert rx.stable_sets.shannon_capacity(path, **how).lower == 2
    assert len(rx.stable_sets.colouring(path, **how)) == 3
    assert rx.export(path, "theta", tmp_path / "g.dat-s", **how) == 1
    for command in ("solve", "compare", "stable-set", "clique", "cover", "colour"):
        assert (main([command, str(path)]), main([command, str(path), "--header"])) == (2, 0)


def test_a_study_of_version_2(saved, tmp_path):
    saved("who,whom,weight\na,b,1\nb,c,0\n", "arcs.csv")
    saved("a 2\nb 3\nc 4\n", "weights.txt")
    runs = rx.run_study(shutil.copy(ROOT / "tests/stored/study_2.toml", tmp_path), tmp_path / "out")
    assert runs[["relaxation", "value"]].values.tolist() == [["theta", 7], ["theta_prime", 7]]


@needs_data
def test_a_dimacs_name_gives_the_published_problem(capsys):
    assert rx.max_clique("MANN_a9").size == rx.max_stable_set("MANN_a9").size == 16
    assert rx.max_clique(DATA / "dimacs/MANN_a9.clq.xz").size == 16
    assert rx.max_clique("MANN_a9", complement=True).size == 3
    assert rx.min_vertex_cover("MANN_a9").size == 29
    assert rx.colour("MANN_a9").lower >= 16
    assert len(set(rx.stable_sets.colouring("MANN_a9", "greedy").values())) >= 16
    assert rx.max_clique("hamming5-3").size == 4
    assert main(["clique", "MANN_a9", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["size"] == 16
