"""A study that is too large is refused at once, and within a small memory."""

import resource
import signal
from functools import partial

import pytest
from support import ROOT, start_command, wait_until

import relaxations as rx
from relaxations.study import limits

THOUSAND = list(range(5, 1005))
SWEPT = 'relaxations = [{name = "lasserre", size = "{a}", exchanges = "{b}"}]'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            f'graphs = "cycle:{{n}}"\n{SWEPT}\n[parameters]\n'
            f"n = {THOUSAND}\na = {THOUSAND}\nb = {THOUSAND}",
            "at most 10,000,000 runs, and this one has 1,000,000,000",
        ),
        (
            f'graphs = "cycle:{{n}}"\nrepeats = 9000\n[parameters]\nn = {THOUSAND}',
            "a study of 9,000,000 runs needs about",
        ),
        (
            f'graphs = "gnp:2000,0.5,{{seed}}"\nseeds = {list(range(10**4))}',
            "a study of 10,000 such graphs needs about 80",
        ),
    ],
    ids=["runs", "repeats", "dense graphs"],
)
def test_a_huge_study_is_refused(tmp_path, text, cause):
    (tmp_path / "s.toml").write_text(text)
    limit = partial(resource.setrlimit, resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9))
    command = start_command("run", tmp_path / "s.toml", "--dry-run", preexec_fn=limit)
    try:
        said = command.communicate(timeout=60)[1]
    finally:
        command.kill()
    assert command.returncode == 2 and cause in said and said.count("\n") == 1


def test_graphs_from_files_are_refused_before_they_fill_the_memory(monkeypatch):
    monkeypatch.setattr("relaxations.support.machine.available_memory", lambda: 2e8)
    dense = rx.as_graph("complete:2000")
    with pytest.raises(rx.TooLargeError, match="first 9 graphs"):
        list(limits.within_memory(dense for _ in range(100)))


def test_a_stopped_dry_run_names_no_folder(tmp_path):
    (tmp_path / "slow.py").write_text(
        "import pathlib, time, relaxations as rx\n"
        f"waiting = pathlib.Path({str(tmp_path / 'waiting')!r})\n"
        "rx.Study.runs = lambda _: (waiting.touch(), time.sleep(600))\n"
    )
    study = ROOT / "tests/stored/study_4.toml"
    assert rx.Study.read(study).encoding == "cp1251"
    command = start_command("run", study, "--dry-run", "--plugin", tmp_path / "slow.py")
    wait_until((tmp_path / "waiting").exists)
    command.send_signal(signal.SIGTERM)
    assert command.communicate(timeout=60)[1] == "stopped by SIGTERM; nothing was run\n"
