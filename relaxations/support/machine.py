"""What the machine can spare: memory and BLAS threads."""

import logging
import os
import platform
import re
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil
import scipy.linalg  # noqa: F401  (SciPy's BLAS must be loaded before the controller looks)
from threadpoolctl import ThreadpoolController

from relaxations import __version__
from relaxations.support.allotment import available_memory, own_cores, usable_cores
from relaxations.support.errors import TooLargeError

SMALLEST_THREADED_ORDER = 1000
ALWAYS_FITS = 2**27


def fits_in_memory(needed: float) -> bool:
    return needed <= ALWAYS_FITS or needed <= available_memory()


def require_memory(needed: float, job: str) -> None:
    """Refuse a job, before it allocates, if its estimate exceeds the free memory."""
    logging.getLogger("relaxations.memory").debug("%s needs about %d bytes", job, needed)
    if not fits_in_memory(needed):
        raise TooLargeError(
            f"{job} needs about {needed / 1e9:,.1f} GB of memory, "
            f"and {available_memory() / 1e9:,.1f} GB is available"
        )


def blas_threads(order: int = 0, requested: int | None = None) -> AbstractContextManager[object]:
    """Limit the BLAS threads for matrices of this order.

    Threads that wait for a busy core can slow LAPACK a hundredfold, so only large matrices get
    more than one, only on idle cores, and never more than the caller's own limit.
    """
    threads = requested or 1
    if requested is None and order >= SMALLEST_THREADED_ORDER and allowed_threads() > 1:
        loads, own = psutil.cpu_percent(interval=0.1, percpu=True), set(own_cores())
        idle = min(sum(load < 25 for core, load in enumerate(loads) if core in own), usable_cores())
        # NumPy and SciPy each keep a pool of threads that spin between calls.
        threads = max(1, min(allowed_threads(), idle // 2))
    return _blas_limits.holding(threads)


class _BlasLimits:
    """The limit is the whole process's, and calls on several threads end in any order.

    So the latest call that is still running sets it, and the last to end restores the user's.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: dict[object, int] = {}
        self._first: Any = None

    @contextmanager
    def holding(self, threads: int) -> Iterator[None]:
        call = object()
        try:
            with self._lock:
                limit = _controller().limit(limits=threads)
                self._first = self._first or limit
                self._running[call] = threads
            yield
        finally:
            with self._lock:
                self._running.pop(call, None)
                if self._running:
                    _controller().limit(limits=next(reversed(self._running.values())))
                elif self._first is not None:
                    self._first.restore_original_limits()
                    self._first = None


_blas_limits = _BlasLimits()


def allowed_threads() -> int:
    """Return the BLAS's own limit. That of Apple's shows only in the environment."""
    if limits := [library["num_threads"] for library in _controller().info()]:
        return int(min(limits))
    apples = os.environ.get("VECLIB_MAXIMUM_THREADS", "")
    return int(apples) if apples.isdecimal() else usable_cores()


def machine() -> dict[str, str]:
    """Return the hardware and the versions of the software, to print beside a timing.

    Returns
    -------
    dict
        The facts by name.

    Examples
    --------
    >>> list(rx.machine())
    ['hardware', 'software']
    """
    return {"hardware": describe_hardware(), "software": describe_versions()}


@cache
def describe_hardware() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    share = "" if usable_cores() == os.cpu_count() else f"{usable_cores()} of "
    memory = psutil.virtual_memory().total / 2**30
    return f"{processor}, {share}{os.cpu_count()} cores, {memory:.0f} GiB"


@cache
def describe_versions() -> str:
    others = (f"{name} {version(name)}" for name in ("numpy", "scipy", "cvxpy", "scs", "clarabel"))
    return ", ".join([f"relaxations {__version__}", f"Python {platform.python_version()}", *others])


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
