"""Runs a study into a store, skipping what the store already holds."""

import math
import uuid
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from relaxations.sdp import FAILURES, Status
from relaxations.study import kernels
from relaxations.study.definition import Study
from relaxations.study.runs import Row, Run, failure
from relaxations.study.sandbox import Limits, close_sandboxes, execute_isolated, provenance
from relaxations.study.store import FILE, Store
from relaxations.support.checks import check_number
from relaxations.support.errors import ClusterError
from relaxations.support.processes import Workers, is_worker_loss
from relaxations.support.termination import sigterm_as_ctrl_c


def run_study(
    study: Study | Mapping[str, Any] | str | Path,
    out: str | Path,
    jobs: int = 1,
    scheduler: Any = None,
    *,
    dry_run: bool = False,
    progress: bool = True,
) -> pd.DataFrame:
    """Run a study as a batch, which stores each run as it ends.

    After Ctrl-C, SIGTERM or a crash, the same call goes on. A stored run is not repeated.

    Parameters
    ----------
    study : Study, dict, str or path
        The study, its keys, or a study file.
    out : str or path
        The folder of the result store.
    jobs : int, default 1
        The number of worker processes.
    scheduler : Client or str, optional
        A `dask.distributed` client or a scheduler's address, in place of local workers.
    dry_run : bool, default False
        Whether only to list the work, and which of it is done.
    progress : bool, default True
        Whether to show a progress bar.

    Returns
    -------
    DataFrame
        The study's rows, in its own order.

    Raises
    ------
    OptionError
        If the study has an unknown key or name.
    StoreError
        If the store is damaged, or from a later release.
    ClusterError
        If the scheduler goes away.

    Examples
    --------
    >>> runs = rx.run_study({"graphs": ["cycle:5", "petersen"]}, "batch", progress=False)
    >>> runs["value"].round(3).tolist()
    [2.236, 4.0]
    """
    check_number("jobs", jobs, 1, 4096, whole=True)
    if not isinstance(study, Study):
        study = Study.from_mapping(study) if isinstance(study, Mapping) else Study.read(study)
    memory = study.memory_bytes
    runs = {(run.key(memory), run.graph.name): run for run in study.runs()}
    if dry_run:
        return _plan(runs, Path(out).expanduser(), memory)
    limits = Limits(uuid.uuid4().hex, memory, one_thread=jobs > 1 or scheduler is not None)
    workers = Workers(jobs, scheduler, ThreadPoolExecutor, partial(close_sandboxes, limits.batch))
    with sigterm_as_ctrl_c(), workers, closing(Store(out, create=True)) as store:
        try:
            if scheduler is None:
                _compile_kernels(runs, store)
            _show(_work(runs, store, workers, limits), len(runs), progress)
        except ClusterError as error:
            raise ClusterError(
                f"{error}; the finished rows are safe in {out}, so start a scheduler and run the "
                "same study again to go on"
            ) from None
        finally:
            store.export()
        return (
            store.frame()
            .set_index(["key", "graph"], drop=False)
            .loc[list(runs)]
            .reset_index(drop=True)
        )


def _compile_kernels(runs: dict[tuple[str, str], Run], store: Store) -> None:
    """Compile here, once, what the unfinished runs may need. No worker has started yet."""
    needed: set[kernels.Form] = set()
    for (key, _), run in runs.items():
        if not (forms := kernels.forms_for(run)) <= needed and not store.finished(key):
            needed |= forms
    kernels.compile_for_workers(needed)


def _work(
    runs: dict[tuple[str, str], Run], store: Store, workers: Workers, limits: Limits
) -> Iterator[tuple[Row, bool]]:
    """Yield each row, and whether it is new. The store is asked late, for it may be shared."""
    waiting = deque(runs.items())
    running: dict[Future[Row], tuple[str, Run]] = {}
    while waiting or running:
        # One spare task for each worker keeps it busy while a row is being committed.
        capacity = 2 * workers.capacity()
        while waiting and len(running) < capacity:
            (key, _), run = waiting.popleft()
            if (old_key := run.old_key(limits.memory_bytes)) and store.finished(old_key):
                store.adopt(old_key, key, run.declaration)
            if (row := _finished(store, key, run)) is None:
                running[workers.submit(execute_isolated, run, limits)] = key, run
            else:
                yield row, False
        for future in workers.finished(running, 1.0):
            key, run = running.pop(future)
            store.add(row := _row(future, run, limits) | {"key": key})
            yield row, True


def _finished(store: Store, key: str, run: Run) -> Row | None:
    """Return the stored row; if the same graph ran under another name, copy that."""
    rows = store.finished(key)
    if rows and all(row["graph"] != run.graph.name for row in rows):
        if run.relaxation is None:  # the set is stored by its labels, which the key leaves out
            return None
        store.add(rows[0] | run.description)
    return rows[0] if rows else None


def _row(future: Future[Row], run: Run, limits: Limits) -> Row:
    try:
        return future.result()
    except Exception as error:  # Dask gave up on the task, or could not send it
        status = Status.CRASHED if is_worker_loss(error) else Status.ERROR
        row = failure(run, status, f"{type(error).__name__}: {error}")
        return row | provenance(limits) | {"peak_memory": math.nan}


def _show(rows: Iterator[tuple[Row, bool]], total: int, progress: bool) -> None:
    counts: Counter[str] = Counter()
    with tqdm(total=total, unit=" runs", disable=not progress, mininterval=0.5) as bar:
        for row, is_new in rows:
            counts[row["status"] if is_new else "already done"] += 1
            shown = [status for status in ("already done", *FAILURES) if counts[status]]
            bar.set_postfix_str(", ".join(f"{counts[status]} {status}" for status in shown), False)
            bar.update()


def _plan(runs: dict[tuple[str, str], Run], out: Path, memory: float) -> pd.DataFrame:
    done: set[str] = set()
    if (out / FILE).exists():
        with closing(Store(out)) as store:
            done = {
                key
                for (key, _), run in runs.items()
                if store.finished(key) or store.finished(run.old_key(memory) or key)
            }
    return pd.DataFrame([run.description | {"done": key in done} for (key, _), run in runs.items()])
