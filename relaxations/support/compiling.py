"""numba kernels: compiled once, cached on disk where that is possible, and loaded on first use."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
REORDERING = {"reassoc", "contract", "nsz", "arcp"}
"""These let sums use vector instructions. No proof rests on a kernel's arithmetic."""


def kernel(function: Function) -> Function:
    """Compile a function on its first call."""
    import numba

    options: dict[str, Any] = {"fastmath": REORDERING, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder for the cache can be written
        return cast(Function, numba.njit(**options)(function))


def note_compiling(what: str) -> None:
    logging.getLogger("relaxations").warning("note: compiling %s, which takes a few seconds", what)
