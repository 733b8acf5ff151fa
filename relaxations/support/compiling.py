"""numba kernels: compiled once, cached on disk where that is possible, and loaded on first use."""

import importlib.util
import logging
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

from relaxations.support import costs
from relaxations.support.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
REORDERING = {"reassoc", "contract", "nsz", "arcp"}
"""These let sums use vector instructions. No proof rests on a kernel's floating point."""
INTERPRETED = "_interpreted"
PATIENCE = 0.15
"""The share of the wait for numba that is first spent in the interpreter."""
SLICE, SLOWDOWN = 0.02, 200

_may_compile = ContextVar("may compile", default=True)


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function on its first call. If its name is private, only kernels may call it."""
    if function.__module__.endswith(INTERPRETED):
        return function
    import numba

    from relaxations.support import wide_integers  # noqa: F401  (it teaches numba our bitsets)

    # The wrappers through which Python and C call a function take much of the time to compile.
    options |= {"no_cpython_wrapper": function.__name__.startswith("_"), "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(fastmath=REORDERING, error_model="numpy", **options)(function))


def plain_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and is called from too many places to be inlined."""
    return kernel(function, _nrt=False)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, so that it needs no reference counts and inlines freely."""
    return kernel(function, _nrt=False, forceinline=True)


@contextmanager
def compiling_allowed(is_allowed: bool) -> Iterator[None]:
    """Without it, a kernel that is not on disk stays in the interpreter however long that takes."""
    token = _may_compile.set(is_allowed)
    try:
        yield
    finally:
        _may_compile.reset(token)


class LazyKernel:
    """A kernel by its name, which may have a compiled form for each `width` of its `Bitsets`.

    Calls run the same source in the interpreter at first, so that a small job never waits.
    """

    def __init__(
        self,
        module: str,
        entry: str,
        title: str,
        compiling_seconds: float,
        example: Callable[[int], tuple[Any, ...]],
        widths: tuple[int, ...] = (0,),
    ) -> None:
        """`example` gives, for a width, arguments of the types that the kernel is called with."""
        self._module, self._entry, self._example = module, entry, example
        self.title, self.widths = title, widths
        self._compiling_seconds, self._interpreted_seconds = compiling_seconds, 0.0
        self._loaded: set[int] = set()
        self._is_cached: dict[int, bool] = {}

    def describe(self, width: int = 0) -> str:
        return self.title + (f" for up to {width:,} vertices" if width else "")

    def seconds_to_start(self, width: int = 0) -> float:
        """Predict the wait for the compiled form, without importing numba."""
        if width in self._loaded:
            return 0.0
        if not self.is_cached(width):
            return self._compiling_seconds if _may_compile.get() else math.inf
        return costs.LOADING_A_KERNEL if "numba" in sys.modules else costs.IMPORTING_NUMBA

    def is_cached(self, width: int = 0) -> bool:
        if width not in self._is_cached:
            self._is_cached[width] = self._cache.holds(width)
        return self._is_cached[width]

    def compiled(self, width: int = 0) -> ModuleType:
        """Return the kernel's module, once its form for this width is loaded or compiled."""
        module = import_module(self._module)
        if width not in self._loaded:
            import numba.extending

            if not self._cache.holds(width):
                note = "note: compiling %s, which takes a few seconds"
                logging.getLogger("relaxations").warning(note, self.describe(width))
            function = getattr(module, self._entry)
            if numba.extending.is_jitted(function):  # It is not under NUMBA_DISABLE_JIT.
                function._cache = self._cache  # type: ignore[attr-defined]
                function.compile(tuple(map(numba.typeof, self._example(width))))
            self._loaded.add(width)
            self._is_cached.pop(width, None)
        return module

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

    @cached_property
    def _cache(self) -> KernelCache:
        return KernelCache(self._source, self._entry)
