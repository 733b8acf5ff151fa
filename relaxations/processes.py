"""Worker processes that use one BLAS thread, leave Ctrl-C to their parent, and die with it."""

import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import psutil

from relaxations.errors import OptionError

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


def cluster_client(scheduler: Any) -> Any:
    """Return a `dask.distributed` client, given one or the address of a scheduler."""
    if not isinstance(scheduler, str):
        return scheduler
    try:
        from distributed import Client
    except ImportError:
        raise OptionError("a scheduler needs Dask: pip install 'relaxations[cluster]'") from None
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
