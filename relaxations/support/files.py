"""Writing files so that a crash leaves the old content or the new, never half."""

import bz2
import gzip
import logging
import lzma
import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import IO, Any

from relaxations.support.errors import StoreError

COMPRESSORS: dict[str, Callable[[IO[bytes]], Any]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", fileobj=file),
    ".xz": partial(lzma.LZMAFile, mode="wb"),
    ".bz2": partial(bz2.BZ2File, mode="wb"),
}


def require_writable(path: str | Path) -> None:
    """Refuse before long work a file that could not be written after it."""
    path = Path(path).expanduser().absolute()
    nearest = next(each for each in (path, *path.parents) if each.exists())
    if nearest.is_dir() == (nearest == path) or not os.access(nearest, os.W_OK):
        raise StoreError(f"cannot write {path}: {nearest} does not allow that")


def write_atomically(path: str | Path, content: str | bytes, compress: bool = True) -> None:
    """Write a file, compressed if its extension asks for that and `compress` is left on."""
    with replacing(path, compress) as file:
        file.write(content.encode() if isinstance(content, str) else content)


@contextmanager
def replacing(
    path: str | Path, compress: bool = True, is_whole: Callable[[], bool] = lambda: True
) -> Iterator[IO[bytes]]:
    """Open a new file, which takes the place of `path` only if the block ends with no error.

    If the content is then not whole, it never replaces a file, but goes beside it with a note.
    """
    path = Path(path).expanduser()
    compressor = COMPRESSORS.get(path.suffix, nullcontext) if compress else nullcontext
    temporary = path.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        if path.exists() and not path.is_file():  # A device or a pipe must not be replaced.
            with path.open("wb") as device, compressor(device) as stream:
                yield stream
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with temporary.open("wb") as file:
                with compressor(file) as stream:
                    yield stream
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(_beside(path) if path.exists() and not is_whole() else path)
        finally:
            temporary.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise StoreError(f"cannot write {path}: {error.strerror}") from None


def _beside(path: Path) -> Path:
    stem, dot, extensions = path.name.partition(".")
    partial_file = path.with_name(f"{stem}.partial{dot}{extensions}")
    note = "note: %s is left as it was, and the rows so far are in %s"
    logging.getLogger("relaxations").warning(note, path, partial_file)
    return partial_file
