"""Worker processes that use one BLAS thread, leave signals to their parent, and die with it."""

import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import psutil
from tqdm import tqdm

from relaxations.support.cluster import Cluster

PR_SET_PDEATHSIG = 1
THREAD_VARIABLES = (
    "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)  # fmt: skip
NO_RECYCLING = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
FEEDER_SECONDS = 2.0
"""The longest wait for a pool's feeding thread, which may be stuck on a dead worker's pipe."""


def process_pool(workers: int, one_thread: bool = True) -> Any:
    """Return a loky executor, which unlike the standard one works from notebooks and scripts."""
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(
        workers,
        initializer=_prepare,
        initargs=(os.getpid(),),
        env=NO_RECYCLING | dict.fromkeys(THREAD_VARIABLES if one_thread else (), "1"),
    )


def shut_down(pool: Any, **options: bool) -> None:
    """Shut a pool down with the options of its `shutdown`, and wait for its semaphores' release.

    loky does not wait for the daemon thread that feeds its queue, which releases them as it ends.
    If the program exited in the middle of that, loky would warn of a leak.
    """
    feeder = getattr(getattr(pool, "_call_queue", None), "_thread", None)
    pool.shutdown(**options)
    if feeder is not None:
        feeder.join(FEEDER_SECONDS)


class Workers(AbstractContextManager["Workers"]):
    """A local pool or a Dask cluster, behind the futures of the standard library.

    `farewell` runs wherever the tasks ran, when the work is over or abandoned.
    """

    def __init__(
        self,
        jobs: int,
        scheduler: Any = None,
        local_pool: Callable[[int], Any] = process_pool,
        farewell: Callable[[], None] | None = None,
    ) -> None:
        self._jobs, self._local_pool, self._farewell = jobs, local_pool, farewell
        self._cluster = None if scheduler is None else Cluster(scheduler)
        self._pool: Any = self._cluster or local_pool(jobs)

    def capacity(self) -> int:
        """Return how many tasks can run now; a cluster's workers come and go."""
        return max(1, self._cluster.threads()) if self._cluster else self._jobs

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        try:
            return self._pool.submit(function, *arguments)
        except BrokenExecutor:  # one dead process breaks a whole local pool
            self._pool = self._local_pool(self._jobs)
            return self._pool.submit(function, *arguments)

    def finished(self, futures: Iterable[Future[Any]], seconds: float) -> Iterator[Future[Any]]:
        """Wait so long for a task to end, and yield all that have: the sound ones first."""
        done = wait(futures, seconds, FIRST_COMPLETED).done
        for future in sorted(done, key=Future.cancelled):
            if self._cluster:
                self._cluster.check(future)
            yield future

    def __exit__(self, *error: object) -> None:
        if self._cluster:
            self._cluster.close(self._farewell)
        elif self._farewell is not None:
            self._farewell()
            shut_down(self._pool, cancel_futures=True)
        else:
            shut_down(self._pool, kill_workers=True)


def is_worker_loss(error: BaseException) -> bool:
    """Whether a task failed through the death of its worker, rather than by its own fault."""
    return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"


def die_with_parent_command() -> Callable[[], object] | None:
    """Return a call after which Linux kills this process as soon as its parent dies."""
    if sys.platform != "linux":
        return None
    return partial(ctypes.CDLL(None).prctl, PR_SET_PDEATHSIG, int(signal.SIGKILL))


def _prepare(parent: int) -> None:
    for each in (signal.SIGINT, signal.SIGTERM):  # a terminal and Slurm signal every process
        signal.signal(each, signal.SIG_IGN)
    tqdm.set_lock(threading.RLock())  # its default is a semaphore, which a killed worker would leak
    if command := die_with_parent_command():
        command()
    # This covers other systems, and a parent that died before the call above.
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: int) -> None:
    while psutil.pid_exists(parent) and (sys.platform == "win32" or os.getppid() == parent):
        time.sleep(0.5)
    os._exit(1)
