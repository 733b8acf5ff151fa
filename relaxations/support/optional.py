"""Compiled libraries that the package can run without, though more slowly."""

import logging
from functools import cache
from importlib import import_module


@cache
def can_import(module: str, loss: str) -> bool:
    """Whether a library loads. If not, one note gives the cause, and the `loss` without it."""
    try:
        import_module(module)
    except Exception as error:  # A library that was built for another NumPy can raise anything.
        note_loss(f"{module} cannot be imported", error, loss)
        return False
    return True


def note_loss(event: str, error: Exception, loss: str) -> None:
    cause = f"{type(error).__name__}: {error}".splitlines()[0]
    logging.getLogger("relaxations").warning("note: %s (%s), so %s", event, cause, loss)
