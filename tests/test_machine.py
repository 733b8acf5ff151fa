"""What a process may use: cgroups as the kernel's documentation lays them out, and `ulimit`."""

import io
import resource
import subprocess
import sys
from types import SimpleNamespace

import pytest
from support import start_command

import relaxations as rx
from relaxations.support import allotment, machine
from relaxations.support.processes import process_pool

SLURM_V2 = {
    "cgroup": "0::/system.slice/slurmstepd.scope/job_7/step_0/user/task_0",
    "mountinfo": "35 24 0:30 / {}/fs rw,nosuid shared:9 - cgroup2 cgroup2 rw,nsdelegate",
    "fs/system.slice/memory.max": "max",
    "fs/system.slice/slurmstepd.scope/job_7/memory.max": "900000000",
    "fs/system.slice/slurmstepd.scope/job_7/memory.current": "700000000",
    "fs/system.slice/slurmstepd.scope/job_7/memory.stat": "anon 200000000\nfile 500000000\n"
    "inactive_file 400000000\nactive_file 100000000",
    "fs/system.slice/slurmstepd.scope/job_7/cpu.max": "250000 100000",
    "fs/system.slice/slurmstepd.scope/job_7/step_0/user/task_0/memory.max": "max",
    "fs/system.slice/slurmstepd.scope/job_7/step_0/user/task_0/cpu.max": "max 100000",
}
SLURM_V1 = {
    "cgroup": "9:memory:/slurm/uid_5/job_7/step_0\n4:cpu,cpuacct:/slurm\n3:cpuset:/other\n0::/",
    "mountinfo": "36 32 0:33 / {0}/memory rw - cgroup cgroup rw,memory\n"
    "37 32 0:34 / {0}/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct",
    "memory/memory.limit_in_bytes": "9223372036854771712",
    "memory/slurm/uid_5/job_7/memory.limit_in_bytes": "900000000",
    "memory/slurm/uid_5/job_7/memory.usage_in_bytes": "500000000",
    "memory/slurm/uid_5/job_7/memory.stat": "inactive_file 1\ntotal_inactive_file 300000000",
    "cpu,cpuacct/cpu.cfs_quota_us": "-1",
    "cpu,cpuacct/cpu.cfs_period_us": "100000",
    "cpu,cpuacct/slurm/cpu.cfs_quota_us": "300000",
    "cpu,cpuacct/slurm/cpu.cfs_period_us": "100000",
}
CONTAINER = {
    "cgroup": "0::/docker/abc",
    "mountinfo": "35 24 0:30 /docker/abc {}/fs rw - cgroup2 cgroup2 rw",
    "fs/memory.max": "max",
    "fs/memory.high": "700000000",
    "fs/cpu.max": "300000 100000",
}


@pytest.mark.parametrize("files", [SLURM_V2, SLURM_V1, CONTAINER])
def test_the_tightest_group_counts(files, tmp_path, monkeypatch):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text.format(tmp_path) + "\n")
    monkeypatch.setattr(allotment, "PROCESS", tmp_path)
    monkeypatch.setattr(allotment, "own_cores", lambda: list(range(64)))
    assert (allotment.available_memory(), allotment.usable_cores()) == (7e8, 3)
    with pytest.raises(rx.TooLargeError, match=r"0\.7 GB is available"):
        rx.solve("cycle:3000", "iota")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
@pytest.mark.parametrize("kind", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_a_job_past_ulimit_is_refused(kind):
    def limit():
        resource.setrlimit(kind, (3 * 10**9,) * 2)

    command = start_command("solve", "cycle:4000", "-r", "iota", preexec_fn=limit)
    said = command.communicate(timeout=60)[1]
    assert command.returncode == 2 and "GB is available" in said


def test_apples_blas_is_limited_and_reported(monkeypatch):
    pool = process_pool(1)
    assert pool.submit(machine.os.getenv, "VECLIB_MAXIMUM_THREADS").result() == "1"
    pool.shutdown()
    monkeypatch.setattr(machine, "_controller", lambda: SimpleNamespace(info=list))
    monkeypatch.setattr(machine, "usable_cores", lambda: 8)
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    assert machine.allowed_threads() == 8
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "1")
    assert machine.allowed_threads() == 1


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_results_print_in_any_encoding(encoding, monkeypatch):
    result = rx.solve("cycle:5")
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
    print(result, result.certificate, rx.max_stable_set("petersen"), rx.colour("petersen"))
    print(rx.min_vertex_cover("petersen"), rx.as_graph("petersen"), flush=True)
    assert b"bound on alpha  2.23" in stream.buffer.getvalue()


SLOW_RELEASE = """
import threading, time
from importlib import import_module
from loky.backend.queues import Queue
from relaxations.support.processes import Workers

locks = import_module("loky.backend.synchronize")
unlink, feed = locks.sem_unlink, Queue._feed

def unlink_slowly(name):
    unlink(name)
    time.sleep(0.4 if threading.current_thread().daemon else 0)

def feed_and_end_late(*arguments):
    feed(*arguments)
    time.sleep(0.1)

locks.sem_unlink, Queue._feed = unlink_slowly, staticmethod(feed_and_end_late)
with Workers(1) as workers:
    workers.submit(abs, 0).result()
time.sleep(0.2)
"""


def test_a_program_that_exits_just_after_its_workers_leaks_no_semaphore():
    ended = subprocess.run([sys.executable, "-c", SLOW_RELEASE], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (0, "")
