"""A row says what was really run, and is never served for an edited relaxation."""

import math
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from support import ROOT, start_command, wait_until

import relaxations as rx
from relaxations.study.declaration import declaration_digest

SCALE = 1


def edges(graph):
    x, (i, j) = cp.Variable(graph.n), graph.edges.T
    return cp.Problem(cp.Maximize(cp.sum(x)), [x >= 0, x <= 1, x[i] + x[j] <= 1])


def scaled(value):
    return SCALE * value


def run(folder, relaxation, **keys):
    return rx.run_study(
        {"graphs": "cycle:5", "relaxations": relaxation}, folder, progress=False, **keys
    )


def test_a_row_shows_the_settings_that_were_used(tmp_path):
    used = {"tol": 0.1, "time_limit": None, "presolve": False}
    keys = {"tol": 1e-8, "time_limit": 50, "solver_options": {"auto": used}}
    rx.run_study({"graphs": "gnp:30,0.3,1", **keys}, tmp_path, progress=False)
    with closing(sqlite3.connect(tmp_path / "runs.sqlite")) as database, database:
        assert database.execute("SELECT tol FROM runs").fetchall() == [(0.1,)]
        database.execute("UPDATE runs SET tol = 1e-8")  # as stores before version 3 have it
    for runs in (rx.compare("gnp:30,0.3,1", "theta", **keys), rx.load_results(tmp_path)):
        assert runs[list(used)].values.tolist() == [[0.1, math.inf, False]]


def test_a_factory_with_an_option_called_tol_does_not_take_it_from_the_solver():
    mine = rx.Relaxation("mine", lambda graph, tol=None: rx.build(graph, "theta").problem)
    result = rx.solve("gnp:20,0.3,1", mine, tol=1e-9)
    assert result.closed and result.upper - result.lower <= 1e-9 * result.value


def test_an_edited_declaration_runs_again_and_is_reported_apart(tmp_path):
    maps = [lambda value, _: value + 2, lambda value, _: value + 1]
    rows = [run(tmp_path, rx.Relaxation("mine", edges, to_alpha=each)) for each in maps]
    assert [round(each["alpha_bound"][0], 4) for each in rows] == [4.5, 3.5]
    assert rows[0]["key"][0] != rows[1]["key"][0]
    assert run(tmp_path, rx.Relaxation("mine", edges, to_alpha=maps[0]), dry_run=True)["done"].all()
    names = list(rx.tables.values(rx.load_results(tmp_path)).columns[5:])
    assert names == [f"mine @{each['declaration'][0][:6]}" for each in rows]


def test_every_edit_changes_the_digest(monkeypatch):
    def times(factor):
        return lambda value, _: factor * value

    base = rx.Relaxation("mine", edges, to_alpha=lambda value, _: scaled(value))
    edits = [
        {}, {"to_alpha": times(1)}, {"to_alpha": times(2)}, {"to_alpha": lambda v, _, k=1: k * v},
        {"to_alpha": lambda v, _, k=2: k * v}, {"trace_bound": 1}, {"trace_bound": 2},
        {"dual_trace_bound": 1}, {"interior": np.eye(2)}, {"interior": 2 * np.eye(2)},
        {"reduced": edges}, {"core": edges}, {"restricting": ("a",)}, {"separate_if": "a"},
        {"separate": edges}, {"weighted": True}, {"sense": "min"}, {"factory": scaled},
    ]  # fmt: skip
    digests = [declaration_digest(replace(base, **edit)) for edit in edits]
    assert declaration_digest(replace(base, source="a paper")) == digests[0]
    monkeypatch.setattr(sys.modules[__name__], "SCALE", 2)
    theta = rx.registered()["theta"]
    digests += map(declaration_digest, [base, theta, replace(theta, to_alpha=times(2))])
    assert len(set(digests)) == len(digests)


def test_the_digest_is_the_same_in_another_process(tmp_path):
    (tmp_path / "script.py").write_text(
        "import functools, threading\n"
        "import relaxations as rx\n"
        "from relaxations.study.declaration import declaration_digest\n"
        "LOCK, WORDS = threading.Lock(), {'a', 'b', 'c', 'd'}\n"
        "class Helper:\n    def __call__(self): return WORDS, LOCK\n"
        "@functools.cache\ndef helper(k): return helper(k - 1) if k else Helper()()\n"
        "print(declaration_digest(rx.Relaxation('mine', lambda graph: helper(3))))\n"
    )
    first, second = (
        subprocess.check_output([sys.executable, tmp_path / "script.py"]) for _ in "ab"
    )
    assert first == second


def test_a_users_row_from_an_old_store_counts_unless_a_fact_may_have_changed(tmp_path):
    shutil.copy(ROOT / "tests/stored/store_2_own_relaxation.db", tmp_path / "runs.sqlite")
    before, mine = rx.load_results(tmp_path), rx.Relaxation("edges", edges, weighted=True)
    edited = replace(mine, to_alpha=lambda value, _: value + 1)
    assert run(tmp_path, edited, dry_run=True)["done"].tolist() == [False]
    assert run(tmp_path, mine, dry_run=True)["done"].tolist() == [True]
    assert run(tmp_path, mine)["finished_at"].tolist() == before["finished_at"].tolist()
    assert len(rx.load_results(tmp_path)) == 1


@pytest.mark.parametrize("how, name", [(signal.SIGINT, "Ctrl-C"), (signal.SIGTERM, "SIGTERM")])
def test_a_stopped_comparison_prints_only_what_it_reached(tmp_path, how, name):
    (tmp_path / "slow.py").write_text(
        "import pathlib, time\n"
        "import relaxations as rx\n"
        "@rx.relaxation('slow')\n"
        "def slow(graph):\n"
        "    if graph.n == 7:\n"
        f"        pathlib.Path({str(tmp_path / 'waiting')!r}).touch()\n"
        "        time.sleep(600)\n"
        "    return rx.build(graph, 'theta').problem\n"
    )
    graphs = [f"cycle:{n}" for n in range(5, 20 if name == "SIGTERM" else 10)]
    command = start_command(
        "compare", *graphs, "-r", "theta,slow", "--plugin", tmp_path / "slow.py"
    )
    wait_until((tmp_path / "waiting").exists)
    command.send_signal(how)
    printed, said = command.communicate(timeout=60)
    assert command.returncode == 128 + how
    assert "cycle:7" in printed and "cycle:8" not in printed
    assert "Across the 3 graphs" in printed and "theta = slow on 2 graphs" in printed
    assert (
        f"stopped by {name}: {2 * len(graphs) - 5} of {2 * len(graphs)} runs are unfinished" in said
    )
    assert "Ctrl-C" not in printed + said or name == "Ctrl-C"
