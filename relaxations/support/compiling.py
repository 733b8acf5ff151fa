"""numba kernels: compiled once, cached on disk where that is possible, and loaded on first use."""

import importlib.util
import logging
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
REORDERING = {"reassoc", "contract", "nsz", "arcp"}
"""These let sums use vector instructions. No proof rests on a kernel's floating point."""
INTERPRETED = "_interpreted"
IMPORTING_SECONDS, LOADING_SECONDS = 0.8, 0.05
PATIENCE = 0.15
"""The share of the wait for numba that is first spent in the interpreter."""
SLICE, SLOWDOWN = 0.02, 200


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function on its first call."""
    if function.__module__.endswith(INTERPRETED):
        return function
    import numba

    import_module("relaxations.support.wide_integers")
    options |= {"fastmath": REORDERING, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder for the cache can be written
        return cast(Function, numba.njit(**options)(function))


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, so that it needs no reference counts and inlines freely."""
    return kernel(function, _nrt=False, forceinline=True)


class LazyKernel:
    """A kernel by its name, which may have a compiled form for each `width` of its `Bitsets`.

    Calls run the same source in the interpreter at first, so that a small job never waits.
    """

    def __init__(self, module: str, entry: str, title: str, compiling_seconds: float) -> None:
        self._module, self._entry, self._title = module, entry, title
        self._compiling_seconds, self._interpreted_seconds = compiling_seconds, 0.0
        self._loaded: set[int] = set()
        self._is_cached: dict[int, bool] = {}

    def seconds_to_start(self, width: int = 0) -> float:
        """Predict the wait for the compiled form, without importing numba."""
        if width in self._loaded:
            return 0.0
        if not self.is_cached(width):
            return self._compiling_seconds
        return LOADING_SECONDS if "numba" in sys.modules else IMPORTING_SECONDS

    def is_cached(self, width: int = 0) -> bool:
        if width not in self._is_cached:
            mark = f"Bitsets({width})".encode() if width else b""
            self._is_cached[width] = any(mark in index for index in self._cache_indices())
        return self._is_cached[width]

    def compiled(self, width: int = 0) -> ModuleType:
        """Return the kernel's module, whose functions compile or load as they are called."""
        if width not in self._loaded and not self.is_cached(width):
            what = self._title + (f" for up to {width:,} vertices" if width else "")
            note = "note: compiling %s, which takes a few seconds"
            logging.getLogger("relaxations").warning(note, what)
        self._loaded.add(width)
        return import_module(self._module)

    def slice_seconds(self, width: int = 0) -> float:
        """Return how much compiled work a call may hold, if limits and Ctrl-C are to be prompt."""
        return SLICE if width in self._loaded else SLICE / SLOWDOWN

    def __call__(self, *arguments: Any, width: int = 0, seconds_left: float = math.inf) -> Any:
        wait = self.seconds_to_start(width)
        if PATIENCE * wait <= self._interpreted_seconds and wait <= seconds_left:
            return getattr(self.compiled(width), self._entry)(*arguments)
        started = time.perf_counter()
        result = getattr(self._interpreted, self._entry)(*arguments)
        self._interpreted_seconds += time.perf_counter() - started
        return result

    @cached_property
    def _source(self) -> Path:
        package, _, name = self._module.rpartition(".")
        return Path(import_module(package).__path__[0], f"{name}.py")

    @cached_property
    def _interpreted(self) -> ModuleType:
        spec = importlib.util.spec_from_file_location(self._module + INTERPRETED, self._source)
        assert spec is not None and spec.loader is not None
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return module

    def _cache_indices(self) -> Iterator[bytes]:
        """Look for numba's cache in the folder that is named, or beside the source, or at home."""
        source, (major, minor) = self._source, sys.version_info[:2]
        index = f"{source.stem}.{self._entry}-*.py{major}{minor}.nbi"
        apart = f"{source.parent.name}_*/{index}"
        if named := os.environ.get("NUMBA_CACHE_DIR"):
            found = [*Path(named).glob(apart)]
        else:
            at_home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "numba")
            found = [*source.parent.glob(f"__pycache__/{index}"), *at_home.glob(apart)]
        written = source.stat().st_mtime
        return (each.read_bytes() for each in found if each.stat().st_mtime >= written)
