"""Worker processes that use one BLAS thread, leave Ctrl-C to their parent, and die with it."""

import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import psutil

from relaxations.support.errors import OptionError

PR_SET_PDEATHSIG = 1
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def process_pool(workers: int, one_thread: bool = True) -> Any:
    """Return a loky executor, which unlike the standard one works from notebooks and scripts."""
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(
        workers,
        initializer=_prepare,
        initargs=(os.getpid(),),
        env=ONE_THREAD if one_thread else None,
    )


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
        self._owns_client = isinstance(scheduler, str)
        self._client = _connect(scheduler) if self._owns_client else scheduler
        if scheduler is not None and not hasattr(self._client, "get_executor"):
            raise OptionError(f"scheduler must be an address or a Dask client, not {scheduler!r}")
        self._pool = self._client.get_executor(pure=False) if self._client else local_pool(jobs)

    def capacity(self) -> int:
        """Return how many tasks can run now; a cluster's workers come and go."""
        return max(1, sum(self._client.nthreads().values())) if self._client else self._jobs

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        try:
            return self._pool.submit(function, *arguments)
        except BrokenExecutor:  # one dead process breaks a whole local pool
            self._pool = self._local_pool(self._jobs)
            return self._pool.submit(function, *arguments)

    def __exit__(self, *error: object) -> None:
        if self._client is not None:
            self._pool.shutdown(wait=False)
            if self._farewell is not None:
                self._client.run(self._farewell, on_error="ignore")
            if self._owns_client:
                self._client.close()
        elif self._farewell is not None:
            self._farewell()
            self._pool.shutdown(cancel_futures=True)
        else:
            self._pool.shutdown(kill_workers=True)


def is_worker_loss(error: BaseException) -> bool:
    """Whether a task failed through the death of its worker, rather than by its own fault."""
    return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise OptionError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        return Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OptionError(f"cannot reach the scheduler {scheduler}: {error}") from None


def die_with_parent_command() -> Callable[[], object] | None:
    """Return a call after which Linux kills this process as soon as its parent dies."""
    if sys.platform != "linux":
        return None
    return partial(ctypes.CDLL(None).prctl, PR_SET_PDEATHSIG, int(signal.SIGKILL))


def _prepare(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if command := die_with_parent_command():
        command()
    # This covers other systems, and a parent that died before the call above.
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: int) -> None:
    while psutil.pid_exists(parent) and (sys.platform == "win32" or os.getppid() == parent):
        time.sleep(0.5)
    os._exit(1)
