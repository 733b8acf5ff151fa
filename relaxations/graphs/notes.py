"""Notes to the user about a graph. They go through `logging`, so by default to standard error."""

import logging

logger = logging.getLogger("relaxations")


def note(about: str, message: str, level: int = logging.WARNING) -> None:
    logger.log(level, "note: %s: %s", about or "the graph", message)


def note_loops(about: str, count: int) -> None:
    if count:
        note(about, f"dropped {count} loop{'s' * (count > 1)}")
