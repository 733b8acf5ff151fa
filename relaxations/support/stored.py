"""JSON documents that carry their format, its version and a checksum."""

import hashlib
import json
from pathlib import Path
from typing import Any

from relaxations.support.files import write_atomically

DAMAGE = (ValueError, TypeError, KeyError, IndexError, OverflowError, RecursionError)
"""What reading a document of the wrong shape can raise."""


def write_document(path: str | Path, format: str, version: int, content: dict[str, Any]) -> None:
    content = {"format": format, "version": version, **content}
    write_atomically(path, json.dumps({**content, "sha256": _checksum(content)}))


def parse_document(data: bytes, format: str, version: int) -> dict[str, Any]:
    """Return the content, or raise one of `DAMAGE`."""
    content = json.loads(data)
    if content["format"] != format:
        raise ValueError("it has another format")
    if content["version"] > version:
        raise ValueError(f"its version {content['version']} needs a later release")
    if content.pop("sha256") != _checksum(content):
        raise ValueError("it was changed after it was written")
    return dict(content)


def describe_damage(error: Exception) -> str:
    return f"{error} is missing" if isinstance(error, KeyError) else str(error)


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
