"""Graph files as people have them."""

import bz2
import gzip
import lzma
import random
import tracemalloc

import networkx as nx
import numpy as np
import pytest
import scipy.io
from support import DATA, FORMATS, cleared, edge_set, needs, needs_data, random_graph, table

import relaxations as rx

PATH_AND_POINT = {frozenset((1, 2)), frozenset((2, 3))}
CLEAN = {
    "g.col": "c a comment\np edge 4 2\ne 1 2\ne 2 3\n",
    "g.gr": "p td 4 2\n1 2\n2 3\n",
    "g.graph": "4 2\n2\n1 3\n2\n\n",
    "g.mtx": "%%MatrixMarket matrix coordinate pattern symmetric\n4 4 2\n2 1\n3 2\n",
    "gset.txt": "4 2\n1 2 1\n2 3 1\n",
    "csdp": "4\n2\n1 2\n2 3\n",
    "g.csv": "source,target\n1,2\n2,3\n4,\n",
    "g.edges": "# a comment\n1 2\n2 3\n4\n",
}
AS_SAVED = {
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "upper case": lambda text: text.upper().encode(),
    "trailing spaces": lambda text: text.replace("\n", "  \n").encode(),
    "blank lines around": lambda text: f"\n\n{text}\n\n".encode(),
    "no final newline": lambda text: text.removesuffix("\n").encode(),
    "in a Markdown fence": lambda text: f"```text\n{text}```\n".encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
}


@pytest.fixture
def read(tmp_path):
    def read(name, content, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return rx.load(tmp_path / name, **options)

    return read


@pytest.mark.parametrize("name", CLEAN)
@pytest.mark.parametrize("saved", AS_SAVED)
def test_a_saved_file_reads_like_a_clean_one(read, name, saved):
    graph = read(name, AS_SAVED[saved](CLEAN[name]))
    assert (sorted(graph), edge_set(graph)) == ([1, 2, 3, 4], PATH_AND_POINT)


@pytest.mark.parametrize(
    ("name", "content", "edges"),
    [
        ("a.csv", "from;to\nZoë;NA\nNA;null\n".encode("cp1252"), [("Zoë", "NA"), ("NA", "null")]),
        ("a.csv", "My network\n\nSource,Target\na,b\nb,c\n", ["ab", "bc"]),
        ("a.csv", 'source,target\n"x, y",b\n', [("x, y", "b")]),
        ("a.tsv", "source\ttarget\nNew York\tRome\n", [("New York", "Rome")]),
        ("a.csv", "source;target\n-;-\n1;2\n2;1.000\n", ["12", ("2", "1.000")]),
        ("a.txt", "0 1\n1 700\n700 1\n", [(0, 1), (1, 700)]),
        ("a.col", "My graph\np col 3 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", [(1, 2), (2, 3)]),
        ("a.col", "p edge 3 2\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", [(1, 2), (2, 3)]),
        ("a.col", "p edge 3 4\ne 1 2\ne 2 3\n", [(1, 2), (2, 3)]),
        ("a.col", "p edge 3 2\ne 0 1\ne 1 2\n", [(0, 1), (1, 2)]),
    ],
)
def test_no_vertex_is_invented_or_lost(read, name, content, edges):
    graph, expected = read(name, content), nx.Graph(map(tuple, edges))
    assert (set(graph), edge_set(graph)) == (set(expected), edge_set(expected))


@pytest.mark.parametrize(
    "text", ["p edge 2 1\nn 1 5\nn 2 7\ne 1 2\n", "p edge 2 1\ne 1 2\nn 2 7\nn 1 5\n"]
)
def test_weights_count_only_on_request(read, text, caplog):
    graph = read("w.col", text)
    assert "--weighted" in caplog.text
    assert (rx.solve(graph).value, rx.solve(graph, weights="weight").value) == (1, 7)


def test_loops_are_dropped_with_a_note(read, caplog):
    assert read("l.col", "p edge 2 2\ne 1 1\ne 1 2\n").number_of_edges() == 1
    assert "1 loop" in caplog.text


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.col", "p edge 3 3\ne 1 2\ne 2 3\n", "allow-truncated"),
        ("a.col", "p edge 3 2\ne 1 2\ne 2 9\n", r"a\.col.*3.*9"),
        ("a.col", "p edge 3 2\ne 1 2\ne 2 x\n", r"a\.col.*3"),
        ("a.col", "p edge 2 1\nn 1 -4e200\ne 1 2\n", "outside the range"),
        ("a.col", "p edge 2 1\nn 1 nan\ne 1 2\n", "finite"),
        ("a.col", "", "empty"),
        ("a.csv", "target\nAna\nBob\n", "no line names two"),
        ("a.txt", "3 2\n1 2\n2 3\n", "--format"),
        ("a.mtx", "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n", "symmetric"),
        ("a.gml", "graph [ directed 1 node [ id 0 label 0 ] ]", "directed"),
        ("a.gz", gzip.compress(b"p edge 2 1\ne 1 2\n", mtime=0)[:-6], "cut off"),
    ],
)
def test_errors_name_the_cause(read, name, content, cause):
    with pytest.raises(rx.GraphError, match=cause):
        read(name, content)


def test_overrides(read):
    assert read("a.col", "p edge 3 3\ne 1 2\ne 2 3\n", allow_truncated=True).number_of_edges() == 2
    assert read("a.txt", "3 2\n1 2\n2 3\n", format="gset").number_of_edges() == 2
    assert edge_set(read("b.txt", "4 2\n1 2\n2 3\n", format="edgelist")) > PATH_AND_POINT


@pytest.mark.parametrize(
    "source",
    [
        b"p edge 2000000000 1\ne 1 2\n",
        b"%%MatrixMarket matrix coordinate pattern symmetric\n2000000000 2000000000 1\n2 1\n",
        b":~~~~~~~~\n",
        *(
            "complete:90000",
            "cycle:2000000000",
            "hamming:60,2",
            "kneser:200,100",
            "kneser:22,10",
            "1dc.1048576",
            "power:20,cycle:5",
            "gnp:100000,0.5",
        ),
    ],
)
def test_oversized_input_is_refused_without_allocating(read, source):
    tracemalloc.start()
    with pytest.raises(rx.TooLargeError):
        rx.load(source) if isinstance(source, str) else read("huge", source)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7


def test_a_decompression_bomb_is_refused(read):
    with pytest.raises(rx.TooLargeError, match="bomb"):
        read("bomb.bz2", bz2.compress(b" " * 2**23) * 500)


WRITERS = {
    "g.col": rx.save,
    "g.col.xz": rx.save,
    "ours.g6": rx.save,
    "g.g6": nx.write_graph6,
    "g.s6": nx.write_sparse6,
    "g.graphml": nx.write_graphml,
    "g.gml": nx.write_gml,
    "g.mtx": lambda graph, path: scipy.io.mmwrite(path, nx.to_scipy_sparse_array(graph)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_round_trips(tmp_path, name):
    for seed in range(25):
        graph = random_graph(seed, 1, 70)
        WRITERS[name](graph, cleared(tmp_path / name))
        found = rx.as_graph(tmp_path / name)
        np.testing.assert_array_equal(found.adjacency, nx.to_numpy_array(graph))


@pytest.mark.parametrize("name", [*CLEAN, "g.g6", "g.s6", "g.gml", "g.graphml", "g.b"])
def test_mutations_raise_only_our_errors(tmp_path, name):
    path, rng, refused = tmp_path / name, random.Random(name), 0
    if name in CLEAN:
        path.write_text(CLEAN[name])
    elif name == "g.b":
        path.write_bytes(b"11\np edge 3 2\n\x00\x80\x40")
    else:
        WRITERS[name](nx.petersen_graph(), path)
    clean = path.read_bytes()
    tokens = [
        b"",
        b" ",
        b"\n",
        b"-",
        b"0",
        b"9" * 25,
        b"1e9",
        b"nan",
        b"\xff",
        b"\0",
        b'"',
        b",",
        "²".encode(),
    ]
    assert rx.load(path).number_of_edges() >= 2
    for _ in range(250):
        data = bytearray(clean)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.randint(0, 3)] = rng.choice([*tokens, rng.randbytes(1)])
        cleared(path).write_bytes(data)
        try:
            rx.load_all(path)
        except rx.RelaxationsError:
            refused += 1
    assert refused > 0


@needs(FORMATS)
@pytest.mark.parametrize(
    ("name", "n", "m"),
    [
        ("C125.9.clq", 125, 6963), ("CA-GrQc.txt", 5242, 14484), ("G11.txt", 800, 1600),
        ("MANN_a9.clq", 45, 918), ("ellinghamHorton78Graph.s6", 78, 117), ("g50", 50, 103),
        ("johnson8-2-4.clq.b", 28, 210), ("johnson8-2-4.mtx", 28, 210), ("karate.graph", 34, 78),
        ("lesmis.graph", 77, 254), ("myciel4.col.b", 23, 71), ("myciel5g.col", 47, 236),
        ("soc-dolphins.mtx", 62, 159), ("vc-exact_040.gr", 210, 625),
    ],
)  # fmt: skip
def test_real_files(name, n, m):
    graph = rx.as_graph(FORMATS / name)
    assert (graph.n, graph.m) == (n, m)


@needs(FORMATS)
def test_a_file_of_many_graphs():
    assert [len(graph) for graph in rx.load_all(FORMATS / "graph5.g6")] == [5] * 34
    with pytest.raises(rx.GraphError, match="34 graphs"):
        rx.load(FORMATS / "graph5.g6")


@needs_data
@pytest.mark.parametrize(
    "suite", ["dimacs", "sloane", "bhoslib", "coloring", "gset", "evil", "qoblib"]
)
def test_every_benchmark_file_has_its_published_size(suite):
    rows = [
        row
        for row in table(DATA / "index.csv") + table(DATA / "further.csv")
        if row["suite"] == suite
    ]
    sizes = [(graph.n, graph.m) for graph in (rx.as_graph(DATA / row["file"]) for row in rows)]
    assert sizes == [(int(row["vertices"]), int(row["edges"])) for row in rows]
