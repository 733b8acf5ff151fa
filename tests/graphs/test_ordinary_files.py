"""Files as other programs write them: relations, defaults, code pages and tables of weights."""

import itertools
import json
from fractions import Fraction

import numpy as np
import openpyxl
import pytest
from support import DATA, edge_set, needs

import relaxations as rx
from relaxations.graphs.formats.separators import plain_numbers

FAULTS = DATA.parent / "faults"
TWO_RELATIONS = '*Vertices 3\n*Edges :1 "likes"\n1 2\n*Edges:2 "works with"\n2 3\n1: 1 3\n'
GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{}'
GRAPHML += '<graph edgedefault="{}">{}</graph></graphml>'
NODES = '<node id="a"><data key="w">2</data></node><node id="b"/>'


@pytest.fixture
def file(tmp_path):
    def written(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return written


def pairs(*edges):
    return set(map(frozenset, edges))


@needs(FAULTS)
@pytest.mark.parametrize(
    ("name", "weights", "n", "m", "alpha"),
    [
        ("default_for_all.graphml", "weight", 2, 1, 5),
        ("negative_weight.col", None, 4, 3, 2),
        ("negative_weight.col", "weight", 4, 3, 5.5),
        ("pajek_date.net", None, 3, 2, 2),
        ("two_mode.net", None, 5, 4, 3),
        ("edges_two_rows.npy", None, 5, 5, 2),
        ("links_by_position.json", None, 3, 2, 2),
        ("path.csv", FAULTS / "weights_first.csv", 3, 2, 7),
        ("path.csv", FAULTS / "weights_with_remarks.csv", 3, 2, 7),
        ("path.csv", FAULTS / "weights_thousands.csv", 3, 2, 1250.5),
    ],
)
def test_reported_files(name, weights, n, m, alpha):
    graph = rx.as_graph(FAULTS / name, weights)
    assert (graph.n, graph.m, rx.max_stable_set(graph).size) == (n, m, alpha)


def test_pajeks_relations(file, caplog):
    path = file("two.net", TWO_RELATIONS)
    likes, works = pairs((1, 2), (1, 3)), pairs((2, 3))
    assert edge_set(rx.load(path)) == likes | works
    assert "union of the relations 'likes', 'works with'" in caplog.text
    assert {each.name: edge_set(each) for each in rx.load_all(path)} == {
        "two.net#likes": likes,
        "two.net#works with": works,
    }
    assert (
        edge_set(rx.load(path, sheet="works with")) == edge_set(rx.load(path, sheet="2")) == works
    )
    with pytest.raises(rx.OptionError, match="did you mean 'likes'"):
        rx.load(path, sheet="like")


def test_pajeks_other_sections(file):
    project = (
        "*Network a\n*Date 2020\n*Vertices 3 1\n*Matrix\n0 2\n*Network b\n*Vertices 2\n*Edges\n"
    )
    assert edge_set(rx.load(file("p.paj", project), sheet="a")) == pairs((1, 3))
    assert len(rx.load(file("p.paj", project), sheet="b")) == 2
    with pytest.raises(rx.GraphError, match=r"line 2: unknown section \*events"):
        rx.load(file("t.net", "*Vertices 2\n*Events\nAE 1 2\n"))


@pytest.mark.parametrize(("kind", "weights", "edge"), [
    ('for="all"', [2, 5], [5]), ("", [2, 5], [5]), ('for="node"', [2, 5], None),
])  # fmt: skip
def test_graphmls_defaults(file, kind, weights, edge):
    key = f'<key id="w" {kind} attr.name="weight" attr.type="double"><default>5</default></key>'
    text = GRAPHML.format(key, "undirected", NODES + '<edge source="a" target="b"/>')
    graph = rx.as_graph(file("g.graphml", text), "weight")
    assert graph.weights.tolist() == weights
    assert edge == (None if graph.edge_weights is None else graph.edge_weights.tolist())
    only_defaults = text.replace('<data key="w">2</data>', "")
    assert rx.as_graph(file("h.graphml", only_defaults), "weight").weights.tolist() == [5, 5]


def test_graphmls_direction_on_one_edge(file):
    body = '<node id="a"/><node id="b"/><edge source="a" target="b" directed="{}"/>'
    assert (
        rx.as_graph(file("u.graphml", GRAPHML.format("", "directed", body.format("false")))).m == 1
    )
    path = file("d.graphml", GRAPHML.format("", "undirected", body.format("true")))
    with pytest.raises(rx.GraphError, match="--undirected"):
        rx.load(path)
    assert rx.as_graph(path, undirected=True).m == 1


@pytest.mark.parametrize(
    "mark", ["*INTEGER section", "* Integer variables", "*integer", "*RANK1 x"]
)
def test_an_integer_section_is_refused_and_a_comment_is_not(file, mark):
    program = "1\n1\n2\n1\n0 1 1 1 -1\n1 1 1 1 1\n"
    with pytest.raises(rx.ProgramError, match="line 7: integer variables"):
        rx.solve_sdpa(file("i.dat-s", f"{program}{mark}\n*1\n"))
    commented = file("c.dat-s", f"* integer programming bound\n{program}")
    assert rx.solve_sdpa(commented).value == pytest.approx(-1)


@pytest.mark.parametrize(
    ("encoding", "words"),
    [("cp1251", "север юг"), ("shift_jis", "表 能"), ("cp1250", "Łódź Plzeň")],
)
def test_a_legacy_code_page(file, caplog, encoding, words):
    first, second = words.split()
    path = file("g.csv", f"source,target\n{first},{second}\n".encode(encoding))
    assert list(rx.load(path, encoding=encoding)) == [first, second]
    assert "guess" not in caplog.text
    for own in (encoding, "utf-8"):
        weights = file(f"{own}.csv", f"{first},2\n{second},3\n".encode(own))
        assert rx.max_stable_set(path, weights=weights, encoding=encoding).vertices == [second]
    assert rx.Study([path], encoding=encoding).runs()[0].graph.labels == [first, second]
    body = f'<node id="{first}"/>'
    xml = f'<?xml version="1.0" encoding="{encoding}"?>' + GRAPHML.format("", "undirected", body)
    assert list(rx.load(file("g.graphml", xml.encode(encoding)))) == [first]
    assert "guess" not in caplog.text
    assert rx.as_graph(path).m == 1 and "is a guess" in caplog.text and "--encoding" in caplog.text
    with pytest.raises(rx.GraphError, match="line 2: it is not valid utf-8"):
        rx.load(path, encoding="utf-8")
    with pytest.raises(rx.OptionError, match="unknown encoding 'base64'"):
        rx.load(path, encoding="base64")


def test_edges_in_two_rows():
    rows = np.array([[0, 1, 2, 3], [1, 2, 3, 0]])
    for source in (rows, rows.tolist(), tuple(rows), rows.astype(float)):
        assert edge_set(rx.load(source)) == edge_set(rx.load("cycle:4"))
    assert rx.as_graph(np.nonzero(rx.as_graph("petersen").adjacency)).m == 15
    with pytest.raises(rx.GraphError, match="three edges or two weighted ones"):
        rx.load(rows[:, :3])
    with pytest.raises(rx.GraphError, match="must be square"):
        rx.load(np.array([[0, 1, 0, 1], [1, 0, 1, 0]]))


def test_links_by_position(file):
    def read(key, labels):
        links = [{"source": 0, "target": 1}, {"source": 1, "target": 2}]
        content = {"nodes": [{key: label} for label in labels], "links": links}
        return edge_set(rx.load(file("g.json", json.dumps(content))))

    assert read("name", [10, 20, 30]) == read("id", [10, 20, 30]) == pairs((10, 20), (20, 30))
    assert read("name", [1, 2, 3]) == pairs((1, 2), (2, 3))
    assert read("id", [2, 0, 1]) == pairs((0, 1), (1, 2))
    with pytest.raises(rx.GraphError, match="names of nodes or their positions"):
        read("name", [2, 0, 1])
    with pytest.raises(rx.GraphError, match="ends at 0, which is not among the nodes"):
        read("id", [1, 2, 3])


@pytest.mark.parametrize(
    ("labels", "text"),
    [
        ("abc", "2,a\n7,b\n3,c"),
        ("abc", "My weights\nname;remark;Weight (kg);year\nc;;3;1\na;ok;2;2\nb;;7;3"),
        ("abc", ",vertex,weight\n0,a,2\n1,b,7\n2,c,3"),
        ("abc", '"vertex","weight"\n"1","a",2\n"2","b",7\n"3","c",3'),
        ("abc", "a,2,fine\nb,7\nc,3,new"),
        ((2, 3, 7), "weight,node\n3,7\n7,3\n2,2"),
        ((2, 3, 7), "7 3\n3 7\n2 2"),
        ((0, 1, 2), ",cost,id\n0,3,2\n1,2,0\n2,7,1"),
    ],
)
def test_the_columns_of_a_weights_file(file, labels, text):
    graph = rx.Graph.from_pairs(list(labels), [(0, 1), (1, 2)])
    assert rx.as_graph(graph, file("w.csv", text)).weights.tolist() == [2, 7, 3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,2,5\nb,7,5\nc,3,5", "columns 2 and 3 may each be the weights"),
        ('a,2\nb,"1,250"\nc,3', "line 2: 1,250 may be a decimal"),
        ("weight,vertex\n2,a\nheavy,b\n3,c", "line 3: expected a number, found 'heavy'"),
        ('a,2\nb,"1,25,0"\nc,3', "line 2: expected a number, found '1,25,0'"),
        ("vertex;weight\na;1.500\nb;2\nc;3", "line 2: 1.500 may be a decimal"),
        ("weight,vertex\nn/a,a\n7,b\n3,c", "line 2: expected a number, found 'n/a'"),
        ("vertex,weight\n0,\n1,\n2,", "a column of vertices, and none of weights"),
        ("a,heavy\nb,7\nc,3", "line 1: expected a number"),
        ("vertex,weight,note\na,2,x\nb,,y\nc,3,z", "line 3: expected a weight"),
    ],
)
def test_a_weights_file_is_refused_at_the_right_line(file, text, cause):
    with pytest.raises(rx.GraphError, match=cause):
        rx.as_graph([("a", "b"), ("b", "c")], file("w.csv", text))


@pytest.mark.parametrize(
    ("words", "numbers"),
    [
        (["1,250.5", "1,250", "1.250"], [1250.5, 1250, 1.25]),
        (["1.250,5", "1,250", "1.250"], [1250.5, 1.25, 1250]),
        (["1 250,5", "0,125", "-3"], [1250.5, 0.125, -3]),
        (["1'250.5", "1,250,000", "1e3"], [1250.5, 1250000, 1000]),
        (["1.250", "3"], [1.25, 3]),
    ],
)
def test_separators_of_thousands(words, numbers):
    assert list(map(float, plain_numbers(words))) == numbers


def test_edge_weights_with_separators_of_thousands(file):
    for text in (
        'source,target,weight\na,b,"1,250"\nb,c,2.5',
        ";a;b;c\na;0;1.250;0\nb;1.250;0;2,5\nc;0;2,5;0",
    ):
        assert rx.as_graph(file("g.csv", text)).edge_weights.tolist() == [1250, 2.5]
    in_doubt = file("h.csv", 'source,target,weight\na,b,"1,250"\nb,c,2')
    assert rx.max_stable_set(in_doubt).size == 2
    with pytest.raises(rx.GraphError, match="from 'a' to 'b'"):
        rx.stable_sets.max_cut(in_doubt)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "edges", "xlsx"])
def test_labels_that_start_like_formulas_come_back(tmp_path, suffix):
    labels = ["+XZ", "-YY", "=1+1", "@a", "'+XZ", "'quoted", "-1", "-", "XX"]
    graph = rx.load(list(itertools.pairwise(labels)))
    rx.save(graph, path := tmp_path / f"g.{suffix}")
    assert list(rx.load(path)) == labels and edge_set(rx.load(path)) == edge_set(graph)
    if suffix != "xlsx":
        assert not any(f'"{start}' in path.read_text() for start in "+-=@")


def test_a_far_cell_is_refused_unless_it_is_empty(tmp_path):
    (book := openpyxl.Workbook()).active.append(["source", "target"])
    book.active.append([5, 6])
    book.active["XFD1048576"].number_format = "0.00"
    book.save(tmp_path / "styled.xlsx")
    assert edge_set(rx.load(tmp_path / "styled.xlsx")) == pairs((5, 6))
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(rx.TooLargeError, match="XFD1048576"):
        rx.load(tmp_path / "far.xlsx")


@pytest.mark.parametrize("method", sorted(rx.stable_sets.METHODS.keys() - {"ujvari", "perfect"}))
def test_no_best_set_has_a_negative_vertex_and_every_least_cover_does(method):
    graph, weights = "path:5", [2.5, -1, 0.5, 3, -0.25]
    assert rx.max_stable_set(graph, method, weights=weights).vertices == [0, 3]
    assert rx.max_clique(graph, method, weights=weights).vertices == [2, 3]
    cover = rx.min_vertex_cover(graph, method, weights=weights)
    assert (cover.vertices, cover.size) == ([1, 2, 4], -0.75) and cover.lower <= -0.75
    assert rx.max_stable_set("empty:2", method, weights=[-1, -2]).vertices == []


def test_relaxations_certificates_and_files_take_negative_weights(tmp_path):
    weights = [2.5, -1, 0.5, 3, -0.25]
    for name in ("theta", "lp_edge", "triangle", "vcr1", "vcsdp", "vcmc", "vclo"):
        result = rx.solve("path:5", name, weights=weights)
        optimum = Fraction(-3, 4) if name.startswith("vc") else Fraction(11, 2)
        assert result.closed and result.lower <= optimum <= result.upper
        assert 5.5 <= result.alpha_bound < 5.5001
    rx.solve("path:5", weights=weights).certificate.save(tmp_path / "c.json")
    assert rx.verify(tmp_path / "c.json", "path:5", weights).upper < 5.5001
    rx.save("path:5", tmp_path / "g.col", weights=weights)
    assert rx.as_graph(tmp_path / "g.col", "weight").signed_weights.tolist() == weights
