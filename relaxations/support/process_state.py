"""Settings that belong to the user's whole process. No call may depend on them, or change them."""

import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import numpy as np

Value = TypeVar("Value")
Function = TypeVar("Function", bound=Callable[..., Any])


def with_numpy_defaults(function: Function) -> Function:
    """Run a public function that computes under NumPy's default handling of errors.

    Iterates and error terms underflow as a matter of course, and a user's `np.seterr` could turn
    that into an exception.
    """
    return np.errstate(divide="warn", over="warn", under="ignore", invalid="warn")(function)


class _InThisThread:
    """Takes the place of a filter's pattern. It matches every warning of one thread."""

    def __init__(self) -> None:
        self.thread: int | None = threading.get_ident()

    def match(self, _text: str) -> bool:
        return threading.get_ident() == self.thread


@contextmanager
def warnings_ignored() -> Iterator[None]:
    """Ignore the warnings of this thread.

    `warnings.catch_warnings` would put back a copy of the whole list of filters, and with it the
    filters of other threads that have ended meanwhile.
    """
    pattern = _InThisThread()
    entry = ("ignore", pattern, Warning, None, 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        pattern.thread = None  # Another thread may hold a copy of the list.
        current: Any = warnings.filters
        for each in (filters, current):
            with suppress(ValueError):
                each.remove(entry)


def on_a_new_thread(function: Callable[[], Value]) -> Value:
    """Call a function that runs HiGHS, and wait for it.

    HiGHS starts a pool of workers for each thread that calls it, and then refuses another number
    of workers on that thread. The pool ends with the thread, so the user's own calls never meet it.
    """
    with ThreadPoolExecutor(max_workers=1) as thread:
        return thread.submit(function).result()
