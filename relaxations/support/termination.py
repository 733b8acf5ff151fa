"""Ctrl-C, and SIGTERM, with which Slurm and others end a job."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

TERMINATED = 128 + signal.SIGTERM
STOPPING = (signal.SIGINT, signal.SIGTERM)


_was_terminated = False


def cause_of_stop() -> str:
    """Name what raised the KeyboardInterrupt that is being handled."""
    return "SIGTERM" if _was_terminated else "Ctrl-C"


@contextmanager
def stop_deferred() -> Iterator[None]:
    """Let a short block finish before Ctrl-C or SIGTERM takes effect. A second does not wait."""
    is_main = threading.current_thread() is threading.main_thread()
    handlers: dict[int, Any] = {each: signal.getsignal(each) for each in STOPPING if is_main}
    handlers = {number: own for number, own in handlers.items() if callable(own)}
    waiting: list[int] = []

    def remember(number: int, frame: object) -> None:
        if waiting:
            handlers[waiting.pop()](number, frame)
        waiting.append(number)

    try:
        for number in handlers:
            signal.signal(number, remember)
        yield
    finally:
        for number, own in handlers.items():
            signal.signal(number, own)
    for number in waiting:
        handlers[number](number, None)


@contextmanager
def sigterm_as_ctrl_c() -> Iterator[None]:
    """Let the work stop as it does for Ctrl-C, and then exit, as the sender wants.

    A handler that the program has set is left alone, so only the outermost use has any effect.
    """
    global _was_terminated
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return

    def stop(*_: object) -> None:
        global _was_terminated
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a second one must not cut the saving short
        _was_terminated = True
        raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if _was_terminated:
            _was_terminated = False
            raise SystemExit(TERMINATED)
