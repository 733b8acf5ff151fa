"""The census, against published counts, closed forms, and the general solver."""

import gzip
import io
import json
import logging
import math
import os
import shutil
import sqlite3
import subprocess
import sys
import threading
import zlib
from contextlib import closing
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support import ROOT, loopback_cluster, needs_program, start_command, whole_alpha

import relaxations as rx
from relaxations.bounds.small import brackets as small
from relaxations.cli import main
from relaxations.graphs.formats.graph6 import adjacency_matrices, to_graph6
from relaxations.study.census import census, chunk

GAP = "alpha < theta"


def code_of(graph):
    return nx.to_graph6_bytes(graph, header=False).strip()


@pytest.fixture(scope="module")
def seven(tmp_path_factory):
    """A file of the 853 connected graphs on 7 vertices."""
    graphs = [each for each in nx.graph_atlas_g() if len(each) == 7 and nx.is_connected(each)]
    (path := tmp_path_factory.mktemp("census") / "7.g6").write_bytes(
        b"\n".join(map(code_of, graphs))
    )
    return path


def test_the_published_count_on_7_vertices_with_rows_that_give_back_their_graphs(seven, caplog):
    with caplog.at_level(logging.INFO, "relaxations"):
        kept = rx.compare(seven, where=GAP)
    assert (len(kept), kept.attrs["examined"], kept.attrs["undecided"]) == (33, 853, {})
    assert [each.getMessage()[:42] for each in caplog.records if "compiling" not in each.msg] == [
        "note: the census: examined 853 graphs: alp"
    ]
    assert list(kept.columns) == list(rx.compare("cycle:5", "theta").columns)
    for row in kept.iloc[::8].itertuples():
        graph = nx.from_graph6_bytes(row.graph6.encode())
        solved = rx.solve(graph)
        assert row.alpha == whole_alpha(graph, [1] * 7) < row.lower and row.closed
        assert solved.lower <= row.upper and row.lower <= solved.upper


@needs_program("nauty-geng")
def test_the_published_count_on_8_vertices_through_a_pipe():
    command = f'nauty-geng -c 8 | {sys.executable} -m relaxations compare - --where "{GAP}"'
    *lines, last = subprocess.check_output(command, shell=True, text=True).splitlines()
    assert len(lines) == 498 and "examined 11,117 graphs" in last and "proved on 498," in last


@pytest.mark.parametrize("name", ["theta", "theta_prime", "szegedy"])
def test_the_kernel_agrees_with_the_general_solver(name):
    graphs = [rx.as_graph(f"gnp:12,0.{3 + seed % 4},{seed}") for seed in range(3)]
    graphs += [
        rx.as_graph(nx.disjoint_union(nx.from_graph6_bytes(code), nx.path_graph(4)))
        for code in (b"GCpdPw", b"GCpdag")
    ]
    graphs += [rx.as_graph("complete:12"), rx.as_graph(nx.empty_graph(12))]
    signs = rx.registered()[name].structure.signs
    found = small.brackets(np.array([each.adjacency for each in graphs]), signs, presolve=False)
    for graph, alpha, lower, upper, _ in zip(graphs, *found, strict=True):
        solved = rx.solve(graph, name, tol=1e-8)
        assert alpha == rx.max_stable_set(graph).size
        assert solved.lower <= upper <= lower + 1e-6 and lower <= solved.upper


@pytest.mark.parametrize(
    "signs", [("zero", "free"), ("zero", "nonnegative"), ("nonpositive", "free")]
)
def test_any_matrices_at_all_give_a_true_bracket(signs, monkeypatch):
    """All three are √5 on the pentagon. The matrices are optimal ones with noise, or nonsense."""
    rng, examined = np.random.default_rng(0), small._examined

    def spoiled(adjacency, task):
        batch = examined(adjacency[:1], task)
        noise = rng.standard_normal((2, 400, 5, 5)) * 10.0 ** rng.integers(-9, 2, (400, 1, 1))
        noise[:, 0], noise[:, 1:40] = (
            np.nan,
            0.01
            * rng.integers(-1, 2, (2, 39, 1, 1))
            * (adjacency[0] ^ (np.arange(39) % 2 == 0)[:, None, None]),
        )
        rest = {key: getattr(batch, key).repeat(400) for key in ("alpha", "is_covered")}
        return batch._replace(X=batch.X + noise[0], Z=batch.Z + noise[1], **rest)

    monkeypatch.setattr(small, "_examined", spoiled)
    found = small.brackets(np.array([rx.as_graph("cycle:5").adjacency] * 400), signs)
    assert found.lower.max() <= math.sqrt(5) <= found.upper.min() < found.lower.max() + 1e-6


@pytest.mark.parametrize("n", [1, 2, 7, 62, 63, 100])
def test_graph6_is_that_of_networkx(n):
    graph = rx.as_graph(source := nx.gnp_random_graph(n, 0.4, seed=n))
    assert to_graph6(graph).encode() == code_of(source)
    if n <= 62:
        assert (adjacency_matrices([to_graph6(graph)], n)[0] == graph.adjacency).all()


def test_each_relation_and_a_users_relaxation():
    graphs = {"five": "cycle:5", "six": "cycle:6", "large": "cycle:19", "apart": b"GCpdag"}
    mine = rx.Relaxation("mine", rx.registered()["theta_body"].factory)

    def kept(where, *relaxations):
        frame = rx.compare(graphs, *relaxations, where=where)
        return frame["graph"].unique().tolist(), frame.attrs["within_tolerance"]

    assert kept("theta > α") == (["five", "large", "apart"], 0)
    assert kept("theta' < theta")[0] == ["apart"]
    assert kept("alpha = theta") == (["six"], 0)
    assert kept("mine == alpha", [mine]) == (["six"], 1)
    assert kept("alpha < mine", [mine]) == (["five", "large", "apart"], 1)
    rows = rx.compare(graphs, ["lp_edge"], where="theta_prime < theta")
    assert rows["relaxation"].tolist() == ["lp_edge", "theta_prime", "theta"]


def test_weights_and_the_complement_count(tmp_path):
    (path := tmp_path / "g.g6").write_bytes(code_of(nx.cycle_graph(7)) + b"\n")
    assert rx.compare(path, where=GAP, complement=True)["alpha"].tolist() == [2]
    assert rx.compare(path, where=GAP, weights=[9] + [1] * 6).empty


def test_a_graph_that_is_not_decided_is_listed_and_not_kept():
    rough = {"solver_options": {"auto": {"max_iterations": 1}}, "presolve": False}
    frame = rx.compare(["cycle:5"], ["theta_body"], where="alpha = theta_body", **rough)
    assert frame.empty and frame.attrs["undecided"] == {"Dhc": "theta_body: iteration_limit"}


@pytest.mark.parametrize(
    "where",
    ["alpha", "alpha <= theta", "alpha < theta < iota", "alpha < α", "theta = lovasz",
     "alpha < 3", "__import__('os').abort() < theta"],
)  # fmt: skip
def test_a_bad_condition_is_refused(where):
    with pytest.raises(rx.OptionError):
        rx.compare("cycle:5", where=where)


def test_a_stopped_census_goes_on_and_repeats_nothing(seven, tmp_path, monkeypatch):
    calls = []

    def stopping(question, items):
        calls.append(len(items))
        if len(calls) == 4:
            raise KeyboardInterrupt
        return chunk.examine(question, items)

    monkeypatch.setattr(census, "CHUNK", 100)
    monkeypatch.setattr(census, "examine", stopping)
    first, second = (rx.compare(seven, where=GAP, checkpoint=tmp_path / "c") for _ in range(2))
    assert (first.attrs["examined"], first.attrs["is_complete"]) == (300, False)
    assert (len(second), second.attrs["examined"], sum(calls)) == (33, 853, 953)
    assert len(rx.compare(seven, where="alpha = theta", checkpoint=tmp_path / "c")) == 820
    with pytest.raises(rx.StoreError, match="cannot use the checkpoint"):
        rx.compare("cycle:5", where=GAP, checkpoint=seven)


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_checkpoint_is_not_repeated(version, tmp_path, monkeypatch):
    shutil.copy(ROOT / f"tests/stored/census_{version}.db", tmp_path / "c")
    monkeypatch.setattr(census, "examine", None)
    assert rx.compare("connected:5", where=GAP, checkpoint=tmp_path / "c")["n"].tolist() == [5]


def test_an_endless_stream_is_read_only_as_it_is_needed():
    def pentagons():
        yield from [b"Dhc\n"] * 3 * census.CHUNK
        raise AssertionError("it read ahead")

    def stop(rows):
        raise KeyboardInterrupt(len(rows))

    with pytest.raises(KeyboardInterrupt, match=str(census.CHUNK)):
        census.Census(rx.Study(pentagons()), "alpha < theta").run(stop, progress=False)


def test_workers_and_a_cluster_keep_the_order(seven, monkeypatch):
    monkeypatch.setattr(census, "CHUNK", 200)
    expected = rx.compare(seven, where=GAP)["graph6"].tolist()
    assert rx.compare(seven, where=GAP, jobs=2)["graph6"].tolist() == expected
    with loopback_cluster(1) as client:
        assert rx.compare(seven, where=GAP, scheduler=client)["graph6"].tolist() == expected


def test_the_command_streams_ordinary_files(tmp_path, capsys, monkeypatch):
    sparse = nx.to_sparse6_bytes(nx.cycle_graph(7), header=False).strip()
    text = b">A geng -c\r\n# mine\r\n>>graph6<<Dhc\r\n\r\nC~ \r\n" + sparse + b"\r\n>Z 3 graphs\r\n"
    (path := tmp_path / "list.gz").write_bytes(gzip.compress(text))
    table = tmp_path / "kept.csv.gz"
    assert main(["compare", str(path), "--where", GAP, "--json", "--csv", str(table)]) == 0
    out, err = capsys.readouterr()
    assert [row["n"] for row in json.loads(out)] == pd.read_csv(table)["n"].tolist() == [5, 7]
    assert "examined 3 graphs" in err
    stdin = io.TextIOWrapper(io.BufferedReader(io.BytesIO(b"Dhc\n" * 7 + b"Dh\n")))
    monkeypatch.setattr(sys, "stdin", stdin)
    assert main(["compare", "-", "--where", GAP]) == 2
    assert "standard input, line 8: not a graph6" in capsys.readouterr().err


def test_a_failure_that_may_pass_is_tried_again_on_resume(tmp_path):
    def factory(graph):
        if not (tmp_path / "has failed").exists():
            (tmp_path / "has failed").touch()
            raise MemoryError
        return rx.registered()["theta_body"].factory(graph)

    keywords = {"where": "alpha < mine", "checkpoint": tmp_path / "c"}
    mine = [rx.Relaxation("mine", factory)]
    first, second = (rx.compare("cycle:5", mine, **keywords) for _ in range(2))
    assert first.empty and list(first.attrs["undecided"]) == ["Dhc"]
    assert len(second) == 1 and not second.attrs["undecided"]


def test_a_failure_that_version_1_recorded_is_tried_again(tmp_path):
    shutil.copy(ROOT / "tests/stored/census_1.db", path := tmp_path / "c")
    failed = chunk.Findings(21, 0, 0, {"Dhc": "theta: MemoryError"}, [])._asdict()
    del failed["is_final"]
    with closing(sqlite3.connect(path)) as database, database:
        packed = zlib.compress(json.dumps(failed).encode())
        database.execute("UPDATE chunks SET findings = ?", [packed])
    assert rx.compare("connected:5", where=GAP, checkpoint=path)["n"].tolist() == [5]


def test_a_graph_that_the_kernel_leaves_open_goes_to_solve(monkeypatch):
    def wide(*arguments, **keywords):
        found = small.brackets(*arguments, **keywords)
        return found._replace(lower=found.lower - 1, upper=found.upper + 1)

    monkeypatch.setattr(chunk, "brackets", wide)
    kept = rx.compare("connected:5", where=GAP)
    assert len(kept) == 1 and not kept.attrs["undecided"] and kept["closed"].all()


@pytest.mark.parametrize("content", [b"", b">>graph6<<"])
def test_an_empty_stream_is_a_census_of_no_graphs(content, capsys, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(content))))
    assert main(["compare", "-", "--where", GAP]) == 0
    assert "examined 0 graphs" in capsys.readouterr().out


@pytest.mark.parametrize("content", [b"Dhc\nC~\n", b"a b\nb c\nc d\nd e\ne a\n"])
def test_a_named_pipe_is_read_as_a_file_is(content, tmp_path, monkeypatch):
    chunks = []
    monkeypatch.setattr(
        census, "examine", lambda *task: chunks.append(task[1]) or chunk.examine(*task)
    )
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[content], daemon=True).start()
    assert rx.compare(pipe, where=GAP)["n"].tolist() == [5]
    assert (chunks == [["Dhc", "C~"]]) == content.startswith(b"Dhc")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("command", [["compare", "cycle:5", "--where", GAP], ["solve", "cycle:5"]])
def test_a_full_disk_under_standard_output_is_one_line(command):
    with Path("/dev/full").open("w") as full:
        process = start_command(*command, stdout=full)
        said = process.communicate(timeout=200)[1]
    assert process.returncode == 2 and "Traceback" not in said
    assert said.splitlines()[-1].endswith("cannot write the output: No space left on device")


def test_a_stopped_census_leaves_a_finished_table(seven, tmp_path, monkeypatch):
    command = ["compare", str(seven), "--where", GAP, "--csv", str(table := tmp_path / "a.csv")]
    assert main(command) == 0
    finished = table.read_bytes()

    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(census, "examine", interrupted)
    assert main(command) == 130
    assert table.read_bytes() == finished and pd.read_csv(tmp_path / "a.partial.csv").empty
