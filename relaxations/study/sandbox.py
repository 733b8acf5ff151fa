"""Carries out a run in a process of its own, under hard limits of time and memory.

A thread of the runner, or of a Dask worker, keeps one such process and watches it.
"""

import gc
import multiprocessing
import os
import re
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import suppress
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from relaxations.bounds import needs_cvxpy
from relaxations.sdp import Status
from relaxations.study import kernels
from relaxations.study.runs import OVER_THE_LIMIT, Row, Run, execute, failure
from relaxations.support.compiling import compiling_allowed
from relaxations.support.machine import allowed_threads, describe_hardware, describe_versions
from relaxations.support.processes import process_pool, shut_down

POLL = 0.05
MOST_KEPT = 250e6
"""Bytes that a worker may keep between runs. At 300 MB loky would replace it behind our back."""
GRACE_FACTOR, GRACE_SECONDS = 1.2, 3.0
"""A solver gets this long past its time limit to prove its bracket, and is then killed."""

_sandboxes: dict[tuple[str, int], "Sandbox"] = {}
_closed_batches: set[str] = set()


class Limits(NamedTuple):
    batch: str
    """A token for one call of the runner, whose processes are closed together."""
    memory_bytes: float
    one_thread: bool


def execute_isolated(run: Run, limits: Limits) -> Row:
    place = limits.batch, threading.get_ident()
    if place not in _sandboxes or not _sandboxes[place].is_alive():
        _sandboxes[place] = Sandbox(limits)
    try:
        row = _sandboxes[place].execute(run)
    finally:
        if limits.batch in _closed_batches:
            close_sandboxes(limits.batch)
    return row | provenance(limits)


def provenance(limits: Limits) -> Row:
    return {
        "memory_limit": limits.memory_bytes,
        "threads": 1 if limits.one_thread else allowed_threads(),
        "hardware": describe_hardware(),
        "versions": describe_versions(),
        "finished_at": datetime.now(UTC).isoformat(timespec="seconds"),
    }


def close_sandboxes(batch: str) -> None:
    _closed_batches.add(batch)
    for place in list(_sandboxes):
        if place[0] == batch and (sandbox := _sandboxes.pop(place, None)):
            sandbox.kill()


class Sandbox:
    def __init__(self, limits: Limits) -> None:
        # Dask's workers are daemons, which may have no children; ours die with their parent.
        multiprocessing.current_process().daemon = False
        self._limits, self._pool = limits, process_pool(1, limits.one_thread)
        self._pool.submit(gc.disable)  # it would take a fifth of the time of the imports
        self._process = psutil.Process(self._pool.submit(_import, __name__).result())
        self._oom_kills, self._is_killed = _oom_kills(), False
        self._fresh_memory = self._memory()
        self._loaded: frozenset[kernels.Form] = frozenset()
        self._has_cvxpy = False

    def is_alive(self) -> bool:
        with suppress(psutil.Error):
            return not self._is_killed and self._process.status() != psutil.STATUS_ZOMBIE
        return False

    def execute(self, run: Run) -> Row:
        self._peak, start = 0.0, time.perf_counter()
        try:
            self._load_for(run)
            start = time.perf_counter()
            future = self._pool.submit(_execute_and_measure, run)
            if not (breach := self._watch(future, run, start)):
                row = future.result()
                self._peak = max(self._peak, row["peak_memory"])
                if not (breach := self._memory_breach()):
                    self._retire_if_bloated()
                    return row | {"peak_memory": self._peak}
        except BrokenExecutor as error:
            breach = self._cause_of_death(str(error))
        except Exception as error:  # the run could not be sent, as when a factory holds a lock
            # loky keeps the reason as the last line of the error's cause.
            reason = str(error.__cause__ or "").strip('"\n').rpartition("\n")[2]
            breach = Status.ERROR, f"{type(error).__name__}: {error} {reason}".strip()
        self.kill()
        return failure(run, *breach, time.perf_counter() - start) | {"peak_memory": self._peak}

    def kill(self) -> None:
        self._is_killed = True
        for process in self._family():
            with suppress(psutil.Error):
                process.kill()
        shut_down(self._pool, kill_workers=True)

    def _load_for(self, run: Run) -> None:
        """On a cluster, or with no cache, this may compile. No limit of the run counts that."""
        may_need_cvxpy = run.relaxation is None or needs_cvxpy(run.relaxation, run.solver)
        if may_need_cvxpy and not self._has_cvxpy:
            self._load(_import, "relaxations.sdp.frontend.compiled")
            self._has_cvxpy = True
        if missing := kernels.forms_for(run) - self._loaded:
            self._load(kernels.load, missing)
            self._loaded |= missing

    def _load(self, loader: Callable[[Any], object], what: object) -> None:
        before = self._memory()
        self._pool.submit(loader, what).result()
        self._fresh_memory += self._memory() - before

    def _watch(self, future: Future[Any], run: Run, start: float) -> tuple[Status, str] | None:
        limit = GRACE_FACTOR * run.description["time_limit"] + GRACE_SECONDS
        while not wait([future], POLL).done:
            self._peak = max(self._peak, self._memory())
            if breach := self._memory_breach():
                return breach
            if time.perf_counter() - start > limit:
                return Status.TIMEOUT, f"killed after {limit:g} s"
            if self._limits.batch in _closed_batches:
                return Status.INTERRUPTED, "the runner stopped"
        return None

    def _memory(self) -> float:
        total = 0.0
        for process in self._family():
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def _memory_breach(self) -> tuple[Status, str] | None:
        if self._peak <= self._limits.memory_bytes:
            return None
        return Status.OUT_OF_MEMORY, f"{OVER_THE_LIMIT} {self._limits.memory_bytes / 1e9:g} GB"

    def _retire_if_bloated(self) -> None:
        """The next run must not be charged for what this one left behind."""
        with suppress(psutil.Error):  # one that loky is replacing may have no memory left
            if 0 < self._process.memory_info().rss < self._fresh_memory + MOST_KEPT:
                return
        self.kill()

    def _family(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            return [*self._process.children(recursive=True), self._process]
        return []

    def _cause_of_death(self, report: str) -> tuple[Status, str]:
        found = re.search(r"\{(\w+)\((-?\d+)\)\}", report)
        if found is None:
            return Status.CRASHED, f"the worker died: {report.splitlines()[0]}"
        if found[1] == "SIGKILL" and _oom_kills() > self._oom_kills:
            return Status.OUT_OF_MEMORY, "killed by the system for lack of memory"
        return Status.CRASHED, f"the worker died with {found[1]} ({found[2]})"


def _import(module: str) -> int:
    """Import now, so that no run is charged for it. Return the number of this process."""
    gc.disable()
    import_module(module)
    gc.freeze()
    gc.enable()
    return os.getpid()


def _execute_and_measure(run: Run) -> Row:
    before = _highest_memory()
    is_small = run.graph.n < kernels.SMALLEST_COMPILED_ORDER
    with compiling_allowed(not is_small):
        row = execute(run)
    # The high-water mark is this run's only if this run raised it.
    peak = after if (after := _highest_memory()) > before else psutil.Process().memory_info().rss
    return row | {"peak_memory": float(peak)}


def _highest_memory() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def _oom_kills() -> int:
    with suppress(OSError, IndexError):
        return int(re.findall(r"oom_kill (\d+)", Path("/proc/vmstat").read_text())[0])
    return 0
