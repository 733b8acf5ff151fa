"""Compiled kernels on disk, in the place of numba's own cache.

numba keeps one index for all the forms of a function, writes it with no lock, and does not check
what it loads. Here each form is one file, which is renamed into place when it is complete. Its name
says what it was compiled from and for, and its checksum covers that name. So writers need no lock,
and a file that is stale, damaged, swapped or for another processor is never loaded.
"""

import hashlib
import logging
import os
import pickle
import platform
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from relaxations.support.errors import StoreError
from relaxations.support.files import write_atomically

PACKAGE_FOLDER = Path(__file__).parents[1]
OWN_IMPORT = re.compile(
    rb"^ *(?:from|import) relaxations\.([\w.]+)(?: import \(?\s*([\w, ]+))?", re.M
)
CHECKSUM_BYTES, SUFFIX = 32, ".nbc"


class KernelCache:
    """The files of one kernel. numba's dispatcher calls `load_overload` and `save_overload`."""

    def __init__(self, source: Path, entry: str) -> None:
        self._source, self._name = source, f"{source.stem}.{entry}"
        self._sources_digest = sources_digest(source)
        self.cache_path = str(self._folders()[0])
        """numba shows this among a function's statistics."""

    def holds(self, width: int) -> bool:
        """Whether there is a sound file for this width. This does not import numba."""
        return next(self._sound_contents(f"{self._prefix(width)}.*"), None) is not None

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled function for these types of arguments, or None."""
        from numba.core.compiler import CompileResult

        context.refresh()
        for content in self._sound_contents(self._file_stem(signature, context.codegen())):
            # This is our own compiled code, whose checksum has just been verified.
            return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Write a compiled function to the first folder that takes it. Failure is only a note."""
        from numba.core.serialize import dumps

        if compiled.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        if sources_digest(self._source) != self._sources_digest:  # They were edited meanwhile.
            return
        name = self._file_stem(signature, compiled.codegen) + SUFFIX
        content = dumps(compiled._reduce())
        for folder in self._folders():
            try:
                write_atomically(folder / name, _checksum(name, content) + content)
            except StoreError as error:
                cause = str(error).rpartition(": ")[2]
            else:
                self._remove_stale_files()
                return
        _note_no_cache(folder, cause)

    def _prefix(self, width: int) -> str:
        return f"{self._name}.{self._sources_digest}.{_machine_digest()}.{width}"

    def _file_stem(self, signature: Any, code_generator: Any) -> str:
        """The last part has the exact types, and the processor as the compiler sees it."""
        width = re.search(r"Bitsets\((\d+)\)", str(signature))
        exact = _digest(f"{signature} {code_generator.magic_tuple()}".encode())
        return f"{self._prefix(int(width[1]) if width else 0)}.{exact}"

    def _sound_contents(self, pattern: str) -> Iterator[bytes]:
        for folder in self._folders():
            with suppress(OSError):
                for path in folder.glob(pattern + SUFFIX):
                    data = path.read_bytes()
                    if data[:CHECKSUM_BYTES] == _checksum(path.name, data[CHECKSUM_BYTES:]):
                        yield data[CHECKSUM_BYTES:]

    def _folders(self) -> list[Path]:
        """Return the folder that the user names, or else one beside the source and one at home."""
        if named := os.environ.get("NUMBA_CACHE_DIR"):
            return [Path(named, "relaxations")]
        folders = [self._source.parent / "__pycache__"]
        with suppress(RuntimeError):  # A user may have no home.
            home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
            folders.append(Path(home, "relaxations", "kernels"))
        return folders

    def _remove_stale_files(self) -> None:
        """Only beside the source are they of no use; other folders may serve several installs."""
        with suppress(OSError):
            for path in self._source.parent.glob(f"__pycache__/{self._name}.*{SUFFIX}"):
                if self._sources_digest not in path.name:
                    path.unlink()


def sources_digest(source: Path) -> str:
    """Return a digest of a file and of all that it imports from this package, at any depth."""
    contents, waiting = {}, [source]
    while waiting:
        if (path := waiting.pop()) not in contents and path.is_file():
            contents[path] = path.read_bytes()
            waiting += _imported_files(contents[path])
    return _digest(b"\0".join(contents[path] for path in sorted(contents)))


def _imported_files(code: bytes) -> Iterator[Path]:
    """Yield the files that each import could mean. A name after `import` may be a module too."""
    for module, names in OWN_IMPORT.findall(code):
        place = PACKAGE_FOLDER.joinpath(*module.decode().split("."))
        yield from (place.with_suffix(".py"), place / "__init__.py")
        yield from (place / f"{name}.py" for name in re.findall(r"\w+", names.decode()))


@cache
def _machine_digest() -> str:
    """Return a digest of the processor and the compiler, as far as they show without numba."""
    facts: list[object] = [sys.implementation.cache_tag, platform.machine()]
    with suppress(PackageNotFoundError):
        facts += map(version, ("numba", "llvmlite", "numpy"))
    facts += [
        setting
        for setting in sorted(os.environ.items())
        if setting[0].startswith("NUMBA_") and not re.search("CACHE|THREAD", setting[0])
    ]
    with suppress(OSError), Path("/proc/cpuinfo").open() as file:
        first_core = file.read(2**13).partition("\n\n")[0]
        facts += re.findall(r"^(?:model name|flags|Features|CPU part)\s*:.*", first_core, re.M)
    return _digest(repr(facts).encode())


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


@cache
def _note_no_cache(folder: Path, cause: str) -> None:
    logging.getLogger("relaxations").warning(
        "note: compiled kernels cannot be kept in %s (%s), so each process compiles its own; "
        "NUMBA_CACHE_DIR names another folder",
        folder,
        cause,
    )
