"""Writing files so that a crash leaves the old content or the new, never half."""

import bz2
import gzip
import lzma
import os
import uuid
from collections.abc import Callable
from pathlib import Path

from relaxations.support.errors import StoreError

COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": gzip.compress,
    ".xz": lzma.compress,
    ".bz2": bz2.compress,
}


def require_writable(path: str | Path) -> None:
    """Refuse before long work a file that could not be written after it."""
    path = Path(path).expanduser().absolute()
    nearest = next(each for each in (path, *path.parents) if each.exists())
    if nearest.is_dir() == (nearest == path) or not os.access(nearest, os.W_OK):
        raise StoreError(f"cannot write {path}: {nearest} does not allow that")


def write_atomically(path: str | Path, content: str | bytes, compress: bool = True) -> None:
    """Write a file, compressed if its extension asks for that and `compress` is left on."""
    path = Path(path).expanduser()
    data = content.encode() if isinstance(content, str) else content
    if compress and path.suffix in COMPRESSORS:
        data = COMPRESSORS[path.suffix](data)
    temporary = path.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
            path.write_bytes(data)
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with temporary.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise StoreError(f"cannot write {path}: {error.strerror}") from None
