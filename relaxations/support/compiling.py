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
from relaxations.support.budget import Budget
from relaxations.support.errors import SolverError
from relaxations.support.kernel_cache import KernelCache
from relaxations.support.optional import can_import, note_loss

Function = TypeVar("Function", bound=Callable[..., Any])
REORDERING = {"reassoc", "contract", "nsz", "arcp"}
"""These let sums use vector instructions. No proof rests on a kernel's floating point."""
INTERPRETED, PLAIN = "_interpreted", "_plain"
"""A module of kernels may be loaded again with one of these after its name. It then does without
numba, or without numba's private options and our cache, which a later numba may break."""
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

    if function.__module__.endswith(PLAIN):
        options = {}
    else:
        # The wrappers through which Python and C call a function take much of the time to compile.
        is_inner = function.__name__.startswith("_")
        options |= {"no_cpython_wrapper": is_inner, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(fastmath=REORDERING, error_model="numpy", **options)(function))


def has_numba() -> bool:
    return can_import("numba", "searches run in the interpreter, which is far slower")


def plain_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and is called from too many places to be inlined."""
    return kernel(function, _nrt=False)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, so that it needs no reference counts and inlines freely."""
    return kernel(function, _nrt=False, forceinline=True)


@contextmanager
def compiling_allowed(is_allowed: bool) -> Iterator[None]:
    """Without it, a kernel that is not on disk stays in the interpreter however long that takes.

    Such jobs are small, so they also wait longer before they load a kernel that is on disk.
    """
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
        has_fixed_types: bool = False,
    ) -> None:
        """`example` gives, for a width, arguments of the types that the kernel is called with.

        If every call is sure to have just those types, numba need not work them out each time. With
        `Bitsets`, that would take as long as a search of a hundred nodes.
        """
        self._has_fixed_types = has_fixed_types
        self._functions: dict[int, Callable[..., Any]] = {}
        self._module, self._entry, self._example = module, entry, example
        self.title, self.widths = title, widths
        self._compiling_seconds, self._interpreted_seconds = compiling_seconds, 0.0
        self._loaded: dict[int, ModuleType] = {}
        self._has_failed = False
        self._is_cached: dict[int, bool] = {}

    def describe(self, width: int = 0) -> str:
        return self.title + (f" for up to {width:,} vertices" if width else "")

    def seconds_to_start(self, width: int = 0) -> float:
        """Predict the wait for the compiled form, without importing numba."""
        if width in self._loaded:
            return 0.0
        if self._has_failed:
            return math.inf
        if not self.is_cached(width):
            return self._compiling_seconds if _may_compile.get() else math.inf
        return costs.LOADING_A_KERNEL if "numba" in sys.modules else costs.IMPORTING_NUMBA

    def is_cached(self, width: int = 0) -> bool:
        if width not in self._is_cached:
            self._is_cached[width] = self._cache.holds(width)
        return self._is_cached[width]

    def compiled(self, width: int = 0) -> ModuleType:
        """Return the kernel's module with its form for this width compiled, or else raise."""
        if not self.loads(width):
            raise SolverError(f"{self.title} needs numba, which does not work here")
        return self._loaded[width]

    def loads(self, width: int = 0) -> bool:
        """Load or compile the form for this width, and return whether that was possible."""
        if width not in self._loaded and not self._has_failed:
            if module := has_numba() and (self._with_cache(width) or self._without_cache(width)):
                self._loaded[width] = module
                self._is_cached.pop(width, None)
            else:
                self._has_failed = True
        return width in self._loaded

    def _with_cache(self, width: int) -> ModuleType | None:
        if not self._cache.holds(width):
            note = "note: compiling %s, which takes a few seconds"
            logging.getLogger("relaxations").warning(note, self.describe(width))
        try:
            module = import_module(self._module)
            getattr(module, self._entry)._cache = self._cache
            return self._compile(module, width)
        except Exception as error:
            note_loss(f"this numba cannot cache {self.title}", error, "it is compiled afresh")
            return None

    def _without_cache(self, width: int) -> ModuleType | None:
        try:
            return self._compile(self._copy_of_module(PLAIN), width)
        except Exception as error:
            note_loss(f"this numba cannot compile {self.title}", error, "that is far slower")
            return None

    def _compile(self, module: ModuleType, width: int) -> ModuleType:
        import numba.extending

        function = getattr(module, self._entry)
        if numba.extending.is_jitted(function):  # It is not under NUMBA_DISABLE_JIT.
            for_these_types = function.compile(tuple(map(numba.typeof, self._example(width))))
            function = for_these_types if self._has_fixed_types else function
        self._functions[width] = function
        return module

    def slice_seconds(self, width: int = 0) -> float:
        """Return how much compiled work a call may hold, if limits and Ctrl-C are to be prompt."""
        return SLICE if width in self._loaded else SLICE / SLOWDOWN

    def __call__(self, *arguments: Any, width: int = 0, budget: Budget | None = None) -> Any:
        wait = self.seconds_to_start(width)
        has_time_to_wait = budget is None or wait <= budget.seconds_left
        patience = PATIENCE if _may_compile.get() else 1.0
        if patience * wait <= self._interpreted_seconds and has_time_to_wait and self.loads(width):
            return self._functions[width](*arguments)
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
        return self._copy_of_module(INTERPRETED)

    def _copy_of_module(self, ending: str) -> ModuleType:
        spec = importlib.util.spec_from_file_location(self._module + ending, self._source)
        assert spec is not None and spec.loader is not None
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return module

    @cached_property
    def _cache(self) -> KernelCache:
        return KernelCache(self._source, self._entry)
