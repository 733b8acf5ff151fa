"""A digest of a user's relaxation, so that a store never takes an edited one for the old one.

It covers the factory, every declared fact, and the user's own functions, classes and constants that
those refer to. It cannot see a file that they read, nor the state of an object from a library.
"""

import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Mapping
from dataclasses import fields
from functools import partial
from numbers import Number
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import scipy.sparse as sp

from relaxations.models.registry import Relaxation, registered

DESCRIPTIVE_FACTS = ("source", "is_quick", "at_most", "equal_to", "shown_as", "aliases")
"""These say how a relaxation is listed or drawn, and change no run."""
FACTS_THAT_CHANGE_A_BOUND = (
    "to_alpha", "trace_bound", "dual_trace_bound", "interior", "reduced", "restricting", "core",
    "separate_if",
)  # fmt: skip
PACKAGE_FOLDER = Path(__file__).parents[1]
LIBRARY_FOLDERS = [PACKAGE_FOLDER, Path(sysconfig.get_path("stdlib"))]


def declaration_digest(declared: Relaxation) -> str:
    """Return the digest, which is empty for a built-in relaxation."""
    if declared.is_builtin and declared is registered().get(declared.name):
        return ""
    facts = {
        each.name: getattr(declared, each.name)
        for each in fields(declared)
        if each.name not in DESCRIPTIVE_FACTS and getattr(declared, each.name) is not each.default
    }
    return hashlib.sha256(repr(_Describer().describe(facts)).encode()).hexdigest()[:16]


def source_in_old_keys(declared: Relaxation) -> str | None:
    """Return the text by which stores before version 3 knew a user's relaxation.

    It leaves out the declared facts. So if one of them could change a bound, an old row may be
    about another declaration, and this returns None.
    """
    if declared.is_builtin or any(
        getattr(declared, name) is not getattr(Relaxation, name)
        for name in FACTS_THAT_CHANGE_A_BOUND
    ):
        return None
    try:
        return "".join(map(inspect.getsource, filter(None, (declared.factory, declared.separate))))
    except (OSError, TypeError):
        code = getattr(declared.factory, "__code__", None)
        constants = [each for each in code.co_consts if not inspect.iscode(each)] if code else []
        return repr((code.co_code, code.co_names, constants)) if code else ""


class _Describer:
    """Turns a value into nested lists and text that are the same in every process."""

    def __init__(self) -> None:
        self._ancestors: set[int] = set()

    def describe(self, value: Any) -> Any:
        if value is None or isinstance(value, Number | str | bytes | range | PurePath | np.generic):
            return repr(value)
        if id(value) in self._ancestors:  # A function may call itself.
            return "again"
        self._ancestors.add(id(value))
        try:
            return self._compound(value)
        finally:
            self._ancestors.remove(id(value))

    def _compound(self, value: Any) -> Any:
        describe = self.describe
        if isinstance(value, list | tuple):
            return [describe(each) for each in value]
        if isinstance(value, set | frozenset):
            return sorted(repr(describe(each)) for each in value)
        if isinstance(value, slice):  # From Python 3.14 on, `1:` is a constant of the code.
            return ["slice", describe([value.start, value.stop, value.step])]
        if isinstance(value, dict):
            return [describe(item) for item in value.items()]
        if isinstance(value, np.ndarray):
            content = describe(value.tolist()) if value.dtype.hasobject else _hashed(value)
            return [value.shape, str(value.dtype), content]
        if sp.issparse(value):
            return describe([value.shape, *sp.find(value)])
        if isinstance(value, CodeType):
            return [value.co_code, value.co_names, describe(value.co_consts)]
        if isinstance(value, partial):
            return describe([value.func, value.args, value.keywords])
        if isinstance(value, MethodType):
            return describe([value.__func__, value.__self__])
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return [value.__qualname__, describe(_members(value))]
        if isinstance(value, ModuleType):
            return value.__name__
        if (wrapped := inspect.getattr_static(value, "__wrapped__", None)) is not None:
            return describe(getattr(value, "__wrapped__", wrapped))  # as after `functools.cache`
        is_own = _is_users(sys.modules.get(type(value).__module__))
        return describe([type(value), getattr(value, "__dict__", None) if is_own else None])

    def _function(self, function: FunctionType) -> Any:
        """The bytecode is what runs. The source may have been edited since, or hold two lambdas."""
        enclosed = [_content(cell) for cell in function.__closure__ or ()]
        if _is_in_a_library(function.__code__.co_filename):
            # A factory may come from an installed package, so its own code counts all the same.
            is_ours = Path(function.__code__.co_filename).is_relative_to(PACKAGE_FOLDER)
            code = None if is_ours else function.__code__
            wrapped = getattr(function, "__wrapped__", None)
            return [function.__module__, function.__qualname__, self.describe([code, wrapped])]
        defaults = function.__defaults__, function.__kwdefaults__
        used = _used_names(function.__globals__, sorted(_names_in(function.__code__)))
        return self.describe([function.__code__, defaults, enclosed, used])


def _used_names(namespace: Mapping[str, Any], names: list[str]) -> list[Any]:
    """Return the globals among these names, and what they name inside the user's own modules."""
    used = [namespace[name] for name in names if name in namespace]
    modules = [each for each in used if isinstance(each, ModuleType) and _is_users(each)]
    return used + [vars(each)[name] for each in modules for name in names if name in vars(each)]


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _members(kind: type) -> dict[str, Any]:
    """Return the methods and constants of a user's class, and nothing for one from a library."""
    own = [base for base in kind.__mro__ if _is_users(sys.modules.get(base.__module__))]
    return {
        name: member
        for base in reversed(own)
        for name, member in vars(base).items()
        if not name.startswith("__") or name in ("__init__", "__call__")
    }


def _is_users(module: ModuleType | None) -> bool:
    """A plugin's module cannot be found, and a notebook's has no file."""
    if module is None or module.__name__ == "__main__":
        return True
    file = getattr(module, "__file__", None)
    return file is not None and not _is_in_a_library(file)


def _is_in_a_library(file: str) -> bool:
    path = Path(file)
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return is_installed or any(map(path.is_relative_to, LIBRARY_FOLDERS))


def _content(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # The variable has no value yet.
        return None


def _hashed(array: np.ndarray) -> str:
    return hashlib.sha256(array.tobytes()).hexdigest()
