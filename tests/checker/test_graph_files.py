"""The lone checker reads the graph that was meant, and exits with 0 only if all is proved."""

import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from support import DATA, FORMATS, needs

import relaxations as rx
from relaxations import checker

PATH = "p edge 3 2\ne 1 2\ne 2 3\n"
K4 = "e 1 2\ne 1 3\ne 1 4\ne 2 3\ne 2 4\ne 3 4\n"


@pytest.fixture
def check(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def check(certificate, text=None, expect=None):
        certificate.save("claim.json")
        if text is not None:
            (tmp_path / "g.col").write_bytes(text if isinstance(text, bytes) else text.encode())
        return checker.check_files("claim.json", text and "g.col", expect)

    return check


def searched(graph, function=rx.max_stable_set, **options):
    return function(graph, certificate=True, **options).certificate


def binary(graph):
    rows = (np.packbits(graph.adjacency[i, : i + 1]).tobytes() for i in range(graph.n))
    preamble = f"c made here\np edge {graph.n} {graph.m}\n"
    return f"{len(preamble)}\n{preamble}".encode() + b"".join(rows)


@pytest.mark.parametrize(
    "text",
    [
        "p edge 4 6\n" + K4.replace("\n", "\r"),
        "p edge 4 6\ne 1 2\n",
        "p edge 4 6\n" + K4.replace("\n", " "),
        "p edge 4 1\ne 1 2\nc a comment\re 1 3\n",
        "p edge 4 1\ne 1 2\nc a comment\u2028e 1 3\n",
        "p edge 4 1\ne 1 2 3 4\n",
        "p edge 4 1 e 3 4\ne 1 2\n",
        "p cnf 4 1\ne 1 2\n",
        "p edge 4 1\ne 1 2\nn 1 1 e 3 4\n",
        "p edge 4 1\ne 1 2\nv 1 e 3 4\n",
        "p edge 4 1\ne 0_1 2\n",
        binary(rx.as_graph("complete:4"))[:-2],
        binary(rx.as_graph("complete:4"))[:-4] + b"\0\x80\0\0\xff",
    ],
)
def test_no_file_with_more_edges_passes_for_one_edge(check, text):
    with pytest.raises(checker.NotProvedError):
        check(searched(rx.Graph.from_pairs(range(4), [(0, 1)])), text)


@pytest.mark.parametrize(
    "data",
    [
        PATH.replace("\n", "\r").encode(),
        ("\ufeffc é\n\n" + PATH.upper().replace(" ", " \t") + "\x1a")
        .replace("\n", "\r\n")
        .encode(),
        ("c é\n# also\n" + PATH).encode("utf-16"),
        b"c \xe9 in Latin-1\np col 3 4\ne 1 2\ne 2 1\ne 3 2\ne 2 3",
        b"p edge 3 2\ne 0 1\ne 1 2\n",
        b"p td 3 2\n1 2\n2 3\n",
        b"p edge 3 2\nd 2 L2\nv 1 0.5\nv 2 7\nv 3 1\nx SEED 5\ne 1 2 7\ne 2 3 0.5\n",
        (PATH + "n 2 0.1\nn 2 0.1\n").encode(),
        (PATH + "v 1 4\nv 2 5\nv 3 -6\n").encode(),
        binary(rx.as_graph("gnp:21,0.4,1")),
    ],
)
def test_it_reads_ordinary_files_as_the_package_does(tmp_path, data):
    (tmp_path / "g.col").write_bytes(data)
    assert_reads_alike(tmp_path / "g.col")


def assert_reads_alike(path):
    graph, theirs = rx.as_graph(path), checker.read_dimacs(checker.read_file(path))
    assert (theirs.graph.as_matrix().adjacent == graph.adjacency).all(), path
    weights = [1] * graph.n if graph.file_weights is None else graph.file_weights.tolist()
    assert theirs.weights == weights, path


@needs(FORMATS)
def test_it_reads_published_files_as_the_package_does():
    paths = [*FORMATS.glob("*.c[lo][ql]*"), *FORMATS.glob("*.gr"), *(DATA / "coloring").iterdir()]
    small = [path for path in paths if path.stat().st_size < 12_000]
    assert len(small) > 10
    for path in small:
        assert_reads_alike(path)


def test_the_statement_says_how_the_file_was_read(check):
    weighted = PATH + "n 2 10\n"
    assert "without the file's weights) weighs exactly 2" in check(searched("path:3"), weighted)
    heavy = searched("path:3", weights=[1, 10, 1])
    assert "weighted as in the file) weighs exactly 10" in check(heavy, weighted)
    with pytest.raises(checker.NotProvedError, match="weights"):
        check(heavy, PATH)
    assert "loops" in check(searched("path:3"), PATH + "e 2 2\n")
    assert "half as many" in check(searched("path:3"), PATH.replace("3 2", "3 4"))


def test_printed_bounds_round_outwards(check):
    words = check(searched("empty:2", weights=[0.12, 0.69])).split()
    assert Fraction(words[-5]) <= Fraction(0.12) + Fraction(0.69) <= Fraction(words[-1]) <= 0.82
    assert check(searched("empty:3", weights=[0.5] * 3)).endswith("exactly 1.5")
    words = check(rx.solve("cycle:5").certificate).split()
    assert Fraction(words[-1]) ** 2 <= 5 <= Fraction(words[4]) ** 2


CYCLE = "p edge 7 7\n" + "".join(f"e {k + 1} {(k + 1) % 7 + 1}\n" for k in range(7))
EXPECTED = {
    "stable set": (["alpha = 3", "alpha<=3.5", "cover >= 4"], ["alpha <= 2", "omega <= 9"]),
    "clique": (["omega == 2", "omega >= 3/2"], ["omega >= 3", "alpha <= 2", "cover >= 5"]),
    "cover": (["cover = 4", "alpha = 3"], ["cover <= 3", "optimum <= 9"]),
    "theta": (
        ["alpha <= 3", "optimum <= 3.318", "optimum >= 3.317", "cover >= 4"],
        ["alpha >= 3", "alpha = 3", "optimum <= 3.317", "optimum >= 3.318", "cover <= 4"],
    ),
    "lasserre": (
        ["alpha <= 3", "optimum >= 2.99"],
        ["alpha <= 2.9", "alpha >= 3", "optimum <= 2.99"],
    ),
}


@pytest.mark.parametrize("text", [CYCLE, None])
@pytest.mark.parametrize("name", EXPECTED)
def test_an_expectation_holds_only_if_it_follows(check, name, text):
    searches = {"stable set": rx.max_stable_set, "clique": rx.max_clique}
    function = (searches | {"cover": rx.min_vertex_cover}).get(name)
    claim = searched("cycle:7", function) if function else rx.solve("cycle:7", name).certificate
    for expect in EXPECTED[name][0]:
        assert "; so " in check(claim, text, expect)
    for expect in EXPECTED[name][1]:
        with pytest.raises(checker.NotProvedError):
            check(claim, text, expect)


def test_the_complement_of_a_file_counts_only_when_it_is_asked_for(check):
    claim = searched("cycle:7", complement=True)
    with pytest.raises(checker.NotProvedError, match="--expect 'omega"):
        check(claim, CYCLE)
    assert check(claim, CYCLE, "omega = 2").startswith("a largest clique of g.col")
    theta = rx.solve("cycle:7", complement=True).certificate
    assert "the complement of g.col" in check(theta, CYCLE)
    with pytest.raises(checker.NotProvedError):
        check(theta, CYCLE, "optimum <= 3")
    with pytest.raises(checker.NotProvedError):
        check(replace(theta, graph=replace(theta.graph, is_complement=False)), CYCLE)


def test_the_command_exits_with_0_only_for_a_proof(check):
    check(searched("cycle:7"), CYCLE)

    def status(*arguments):
        command = [sys.executable, checker.__file__, *arguments]
        return subprocess.run(command, capture_output=True).returncode

    assert status("claim.json", "--expect", "alpha <= 3", "g.col") == 0
    assert status("claim.json", "g.col", "--expect", "alpha <= 2", "--expect", "alpha <= 3") == 1
    assert status("claim.json", "g.col", "--help") == 1
