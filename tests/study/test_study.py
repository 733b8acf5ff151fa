"""Comparisons, study files, the store, and the faults that a batch must survive."""

import copy
import ctypes
import gc
import os
import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress

import networkx as nx
import numpy as np
import pandas as pd
import psutil
import pytest
from support import ROOT, have_ended, loopback_cluster, needs_program, start_command, wait_until

import relaxations as rx
from relaxations.cli.plugins import load_plugins
from relaxations.stable_sets.search.clique_covers import CoverSearch
from relaxations.study.runs import Run


def after(name, action):
    """A user's relaxation that does something first, and is then ϑ."""

    def factory(graph):
        action()
        return rx.build(graph, "theta").problem

    return rx.Relaxation(name, factory, trace_bound=lambda graph: 1)


def run(folder, jobs=1, scheduler=None, **keys):
    return rx.run_study(keys, folder, jobs, scheduler, progress=False)


def count_rows(folder):
    with suppress(rx.StoreError):
        return len(rx.load_results(folder))
    return 0


def test_compare_takes_any_mixture_of_graphs():
    graphs = [nx.cycle_graph(7), np.ones((3, 3)) - np.eye(3), "petersen", [[0, 0], [0, 0]]]
    frame = rx.compare(graphs, ["THETA"], solver=["bpm", "scs"])
    assert frame["graph"].unique().tolist() == ["graph 1", "graph 2", "petersen", "graph 4"]
    assert frame["alpha"].tolist() == [3, 3, 1, 1, 4, 4, 2, 2]
    assert frame["gap"].round(4).tolist() == [0.3177] * 2 + [0] * 6
    assert set(frame["status"]) == {"optimal"}


def test_one_failure_costs_one_row():
    frame = rx.compare(
        "cycle:5", ["iota", after("broken", lambda: 1 / 0), "theta"], weights=[1, 1, 1, 1, 2]
    )
    assert frame["status"].tolist() == ["skipped", "skipped", "optimal"]
    frame = rx.compare("cycle:5", [after("broken", lambda: 1 / 0), "theta"])
    assert frame[["status", "message"]].values.tolist() == [
        ["error", "ZeroDivisionError: division by zero"],
        ["optimal", ""],
    ]


def test_ctrl_c_keeps_the_rows_of_a_comparison():
    frame = rx.compare(
        "cycle:5", ["theta", after("stop", lambda: signal.raise_signal(signal.SIGINT)), "iota"]
    )
    assert frame["status"].tolist() == ["optimal", "interrupted", "interrupted"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('graphs = ["petersen"]\nrelaxation = ["theta"]', "did you mean 'relaxations'"),
        ('relaxations = ["theta"]', "graphs is missing"),
        ('graphs = ["petersen", "petersn"]', "did you mean 'petersen'"),
        ('graphs = ["petersen"]\nrelaxations = ["thetta"]', "did you mean 'theta'"),
        ('graphs = ["petersen"]\nsolvers = ["csc"]', "solver 'csc'"),
        ('graphs = ["petersen"]\ntol = "small"', "tol must be a number"),
        ('graphs = ["petersen"]\nrepeats = 0', "repeats"),
        ('graphs = ["petersen"]\nmemory_limit = "lots"', "memory_limit"),
        (
            'graphs = ["petersen"]\nrelaxations = [{name = "lift_4_6", cut = true}]',
            "did you mean 'cuts'",
        ),
        ('graphs = ["petersen"]\n[solver_options.auto]\nvariant = "plane"', "did you mean 'plain'"),
        ('graphs = ["petersen"]\n[solver_options.scs]\nalpha = 1', "not in the study"),
        ('graphs = ["petersen"]\nmethods = [{name = "wilson", warmstart = false}]', "warm_start"),
        ('graphs = ["petersen"]\nversion = 99', "version"),
        ("graphs = [“petersen”]", "line 1.*plain quotes"),
        ("graphs = []", "no graph"),
        ('graphs = ["gnp:{n},0.5"]', r"needs values of n under \[parameters\]"),
        ('graphs = ["cycle:5"]\n[parameters]\nn = [5]', "n is not used"),
        ('graphs = ["cycle:{n}"]\n[parameters]\nn = []', "n must have numbers or text"),
        ('graphs = ["cycle:{n}"]\nparameters = [5]', "must be a table"),
        ("graphs = [5]", "names, patterns or paths"),
    ],
)
def test_a_bad_study_is_refused_before_anything_runs(tmp_path, text, cause):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(rx.RelaxationsError, match=cause):
        rx.run_study(tmp_path / "study.toml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_study_file_with_every_kind_of_run(tmp_path):
    text = (ROOT / "tests/stored/study_1.toml").read_text()
    (tmp_path / "study.toml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    rx.save("cycle:7", tmp_path / "beside.col")
    assert not rx.run_study(tmp_path / "study.toml", tmp_path / "out", dry_run=True)["done"].any()
    rows = rx.run_study(tmp_path / "study.toml", tmp_path / "out", jobs=2)
    assert len(rows) == 3 * (2 * 2 + 2) * 2
    assert set(rows["status"]) == {"optimal"}
    assert rows["graph"].unique().tolist() == ["beside.col", "gnp:8,0.5,1", "gnp:8,0.5,2"]
    assert (rows["peak_memory"] > 1e7).all() and (rows["threads"] == 1).all()
    assert rows["versions"].str.contains("cvxpy").all()
    assert (rows.query("relaxation == 'lift_4_6'")["dnn_residual"] < 1e-4).all()
    exported = pd.read_csv(tmp_path / "out/runs.csv")
    assert exported["upper"].tolist() == rx.load_results(tmp_path / "out")["upper"].tolist()
    assert rx.run_study(tmp_path / "study.toml", tmp_path / "out", dry_run=True)["done"].all()


@needs_program("csdp")
def test_csdp_is_a_solver(tmp_path):
    (row,) = run(tmp_path, graphs="petersen", solvers="csdp").itertuples()
    assert (row.solver, row.status, round(row.value, 4)) == ("csdp", "optimal", 4)


def test_finished_runs_are_skipped_but_an_edited_graph_is_not(tmp_path):
    log, path = tmp_path / "log", tmp_path / "g.col"
    logged = after("logged", lambda: log.write_text(log.read_text() + "x"))
    log.touch()
    for graph, calls in [("cycle:5", 1), ("cycle:5", 1), ("path:5", 2)]:
        rx.save(graph, path)
        rows = run(tmp_path, graphs=[path], relaxations=logged)
        assert (len(rows), len(log.read_text())) == (1, calls)
    assert run(tmp_path, graphs="path:5", relaxations=logged)["graph"].tolist() == ["path:5"]
    assert len(log.read_text()) == 2
    assert len(rx.tables.values(rx.load_results(tmp_path))) == 3


def test_each_fault_leaves_its_own_row_and_a_crash_is_retried(tmp_path):
    marker = tmp_path / "mended"
    faults = {
        "timeout": lambda: time.sleep(600),
        "out_of_memory": lambda: (np.ones(10**8), time.sleep(600)),
        "crashed": lambda: marker.exists() or ctypes.string_at(0),
        "error": lambda: [][0],
        "optimal": lambda: 1 / gc.isenabled(),  # a worker pauses the collector only as it starts
    }
    keys = {"graphs": "petersen", "time_limit": 3, "memory_limit": "600 MB"}
    keys["relaxations"] = [after(name, action) for name, action in faults.items()]
    first = run(tmp_path, 2, **keys)
    assert first["status"].tolist() == list(faults)
    assert "SIGSEGV" in first["message"][2]
    marker.touch()
    second = run(tmp_path, **keys)
    assert second["status"].tolist() == ["timeout", "out_of_memory", "optimal", "error", "optimal"]
    assert second["seconds"][0] == first["seconds"][0]
    assert count_rows(tmp_path) == 5
    too_large = run(tmp_path, graphs="cycle:90000", solvers="bpm", presolve=False)
    assert too_large["status"].tolist() == ["skipped"]


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_a_stopped_runner_keeps_its_rows_and_leaves_no_worker(tmp_path, how):
    (tmp_path / "s.toml").write_text(
        'graphs = ["connected:4", "gnp:900,0.02"]\nsolvers = ["bpm"]\ntol = 1e-9'
    )
    runner = start_command("run", tmp_path / "s.toml", "--out", tmp_path, "--jobs", 2)
    wait_until(lambda: count_rows(tmp_path) == 10)
    family = psutil.Process(runner.pid).children(recursive=True)
    # A terminal and Slurm signal every process of the job.
    (os.kill if how == signal.SIGKILL else os.killpg)(runner.pid, how)
    said = runner.communicate(timeout=60)[1]
    assert "Traceback" not in said
    if how != signal.SIGKILL:
        assert runner.returncode == 128 + how and "goes on" in said and "leaked" not in said
        assert len(pd.read_csv(tmp_path / "runs.csv")) == 10
    assert len(family) >= 2
    wait_until(lambda: have_ended(family))
    assert rx.run_study(tmp_path / "s.toml", tmp_path, dry_run=True)["done"].tolist() == [
        True
    ] * 10 + [False]


def test_two_runners_share_a_folder(tmp_path):
    (tmp_path / "s.toml").write_text('graphs = ["connected:5"]\nrelaxations = ["sslo", "iota"]')
    runners = [
        start_command("run", tmp_path / "s.toml", "--out", tmp_path / "out") for _ in range(2)
    ]
    assert all("62 runs" in runner.communicate(timeout=200)[0] for runner in runners)
    assert rx.load_results(tmp_path / "out")["status"].tolist() == ["optimal"] * 62


def test_a_cluster_survives_the_death_of_a_worker(tmp_path):
    marker, path = tmp_path / "killed", tmp_path / "g.col"

    def kill_the_dask_worker():
        if not marker.exists():
            marker.touch()
            os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(600)

    rx.save("petersen", path)
    relaxations = [
        after("unlinks", lambda: path.unlink(missing_ok=True)),
        after("kills", kill_the_dask_worker),
    ]
    with loopback_cluster() as client:
        rows = run(
            tmp_path, scheduler=client, graphs=["connected:4", path], relaxations=relaxations
        )
    assert marker.exists()
    assert rows["status"].tolist() == ["optimal"] * 22


def test_a_missing_foreign_or_later_store_is_refused(tmp_path):
    with pytest.raises(rx.StoreError, match="no results"):
        rx.load_results(tmp_path)
    assert not list(tmp_path.iterdir())
    (tmp_path / "runs.sqlite").write_text("these are my notes, and no database at all")
    with pytest.raises(rx.StoreError, match="not a database"):
        run(tmp_path, graphs="petersen")
    shutil.copy(ROOT / "tests/stored/store_1.db", tmp_path / "runs.sqlite")
    with closing(sqlite3.connect(tmp_path / "runs.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(rx.StoreError, match="later release"):
        rx.load_results(tmp_path)


def test_what_version_1_stored_still_opens(tmp_path):
    shutil.copy(ROOT / "tests/stored/store_1.db", tmp_path / "runs.sqlite")
    assert rx.load_results(tmp_path)["value"].round(4).tolist() == [2.2361]
    assert rx.run_study({"graphs": "cycle:5"}, tmp_path, dry_run=True)["done"].all()
    assert rx.verify(ROOT / "tests/stored/certificate_1.json", "cycle:5").upper < 2.2361
    assert rx.verify(ROOT / "tests/stored/certificate_2.json", "cycle:5").upper < 2.2361


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_store_of_each_version_goes_on(tmp_path, version):
    shutil.copy(ROOT / f"tests/stored/store_{version}.db", path := tmp_path / "runs.sqlite")
    content, before = path.read_bytes(), rx.load_results(tmp_path)
    assert before[["whole_weights", "closed", "declaration"]].values.tolist() == [[True, True, ""]]
    assert path.read_bytes() == content
    after = run(tmp_path, graphs=["cycle:5", "petersen"])
    assert after[:1].equals(before)
    assert after["status"].tolist() == ["optimal"] * 2
    assert after["graph6"].tolist() == ["Dhc" if version >= 4 else "", "IheA@GUAo"]


def test_presolve_reaches_the_methods():
    nodes = [
        rx.compare(
            "path:9",
            [],
            presolve=presolve,
            methods=[{"name": "auto", "heuristics": False}, "greedy"],
        )["nodes"][0]
        for presolve in (True, False)
    ]
    assert nodes == [0, 1]


def test_alpha_is_searched_once_for_each_graph(monkeypatch):
    def counted(adjacency, *arguments):
        searches.append(len(adjacency))
        return CoverSearch(adjacency, *arguments)

    searches = []
    monkeypatch.setattr("relaxations.study.runs._searched", {})
    monkeypatch.setattr("relaxations.study.runs.CoverSearch", counted)
    rx.compare(["cycle:4", "cycle:5"], ["theta", "theta_prime", "iota"])
    assert searches == [4, 5]


def test_a_study_sweeps_its_parameters():
    runs = rx.Study.read(ROOT / "tests/stored/study_3.toml").runs()
    assert list(dict.fromkeys(each.graph.name for each in runs)) == [
        *(f"gnp:{n},{p},{seed}" for n in (6, 8) for p in (0.25, 0.5) for seed in (1, 2)),
        "cycle:6",
        "cycle:8",
    ]
    assert [dict(each.options) for each in runs[:3]] == [{}, {"size": 12}, {"size": 16}]
    assert len(runs) == 30
    with pytest.raises(rx.OptionError, match="in a graph and in an option"):
        rx.Study("cycle:{n}", {"name": "lasserre", "size": "{n}"}, parameters={"n": [5]})
    with pytest.raises(rx.OptionError, match="combinations"):
        rx.Study("gnp:{a},0.{b},{c}", parameters=dict.fromkeys("abc", range(1000))).runs()


def test_a_run_is_held_to_its_limit_after_one_that_kept_much_memory(tmp_path):
    def keep():
        os.kept = np.ones(45 * 10**6)
        time.sleep(1.1)  # loky looks at a worker once a second

    actions = {"keeps": keep, "fits": lambda: np.ones(5 * 10**7), "swells": lambda: np.ones(10**8)}
    relaxations = [after(name, action) for name, action in actions.items()]
    rows = run(tmp_path, graphs="cycle:5", relaxations=relaxations, memory_limit="700 MB")
    assert rows["status"].tolist() == ["optimal", "optimal", "out_of_memory"]


def test_a_run_that_the_system_denied_its_memory_is_tried_again(tmp_path):
    marker = tmp_path / "more memory"
    keys = {
        "graphs": "cycle:5",
        "relaxations": after("big", lambda: marker.exists() or bytes(2**60)),
    }
    assert run(tmp_path, **keys)["status"].tolist() == ["out_of_memory"]
    marker.touch()
    assert run(tmp_path, **keys)["status"].tolist() == ["optimal"]


def test_the_store_uses_no_sql_newer_than_3_26(tmp_path, monkeypatch):
    statements, connect = [], sqlite3.connect

    def traced(*arguments, **options):
        (database := connect(*arguments, **options)).set_trace_callback(statements.append)
        return database

    monkeypatch.setattr(sqlite3, "connect", traced)
    shutil.copy(ROOT / "tests/stored/store_1.db", tmp_path / "runs.sqlite")
    run(tmp_path, graphs="petersen")
    # From the release notes of 3.27 to 3.39.
    newer = r"CONFLICT\s+DO|RETURNING|DROP COLUMN|STRICT|NULLS |iif\(|sqlite_schema|VACUUM INTO|->"
    assert any("INSERT" in each for each in statements)
    assert not [each for each in statements if re.search(newer, each, re.IGNORECASE)]


PLUGIN = """
from dataclasses import dataclass

import cvxpy as cp

import relaxations as rx


@dataclass
class Box:
    side: float = 1.0


@rx.relaxation("edges")
def edges(graph):
    x = cp.Variable(graph.n)
    i, j = graph.edges.T
    return cp.Problem(cp.Maximize(cp.sum(x)), [x >= 0, x <= Box().side, x[i] + x[j] <= 1])
"""


def test_a_plugin_reaches_a_cluster_and_a_lost_scheduler_is_one_line(tmp_path):
    pytest.importorskip("distributed")
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "s.toml").write_text(
        'graphs = ["cycle:5", "gnp:900,0.02"]\nrelaxations = ["edges", "iota"]\ntol = 1e-9'
    )
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{free.getsockname()[1]}"
    quiet = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--host", address], ["worker", address, "--host", "127.0.0.1"]]
    commands[1] += ["--nthreads", "1", "--no-nanny"]
    cluster = [
        subprocess.Popen([sys.executable, "-m", "dask", *each, *quiet], stderr=subprocess.DEVNULL)
        for each in commands
    ]
    try:
        where = ["--out", tmp_path, "--scheduler", address, "--plugin", tmp_path / "mine.py"]
        runner = start_command("run", tmp_path / "s.toml", *where)
        wait_until(lambda: count_rows(tmp_path) >= 2 or runner.poll() is not None)
        cluster[0].kill()
        said = runner.communicate(timeout=90)[1]
    finally:
        for process in cluster:
            process.kill()
            process.wait()
    line, *more = (each for each in said.splitlines() if each.strip() and "%|" not in each)
    assert (runner.returncode, more) == (2, []), said
    assert re.fullmatch(f"error: lost the scheduler {address}; .* rows are safe .* go on", line)
    rows = rx.load_results(tmp_path)
    assert set(rows["status"]) == {"optimal"}
    assert rows.query("relaxation == 'edges' and n == 5")["value"].round(6).tolist() == [2.5]


def test_a_run_can_be_described_while_it_is_being_sent():
    class Describes:
        """Stands for the runner's thread, which asks while the pool's thread is pickling."""

        def __reduce__(self):
            return int, (sent.description["seed"],)

    sent = Run(rx.as_graph("cycle:5"), None, "auto", seed=7, declaration=Describes())
    assert copy.deepcopy(sent).declaration == 7


def test_a_plugin_reaches_local_workers_and_a_bad_one_names_its_line(tmp_path):
    (plugin := tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "s.toml").write_text(
        'graphs = ["cycle:5"]\nrelaxations = ["edges"]\nmethods = ["auto"]'
    )
    runner = start_command("run", tmp_path / "s.toml", "--out", tmp_path, "--plugin", plugin)
    assert "leaked" not in runner.communicate(timeout=90)[1]
    rows = rx.load_results(tmp_path).sort_values("relaxation")
    assert rows["value"].round(6).tolist() == [2.5, 2], rows["message"].tolist()
    for text, cause in [("x = 1\n1 / 0", "line 2: ZeroDivisionError"), ("def", "SyntaxError")]:
        plugin.write_text(text)
        with pytest.raises(rx.OptionError, match=cause):
            load_plugins([plugin])
