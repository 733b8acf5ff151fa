"""Notes to the user about a graph. They go through `logging`, so by default to standard error."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

logger = logging.getLogger("relaxations")


class Note(NamedTuple):
    about: str
    message: str
    level: int


_held: ContextVar[list[Note] | None] = ContextVar("held notes", default=None)


def note(about: str, message: str, level: int = logging.WARNING) -> None:
    if (held := _held.get()) is not None:
        held.append(Note(about, message, level))
    else:
        logger.log(level, "note: %s: %s", about or "the graph", message)


def note_loops(about: str, count: int) -> None:
    if count:
        note(about, f"dropped {count} loop{'s' * (count > 1)}")


@contextmanager
def holding_notes() -> Iterator[list[Note]]:
    """Collect the notes of a reading that may not be the one chosen."""
    held: list[Note] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)
