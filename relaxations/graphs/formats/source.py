"""From a file to text: the one place that decompresses and decodes."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import sys
import unicodedata
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from relaxations.support.errors import GraphError, TooLargeError, suggestion

MAX_BYTES = 2**30
MAX_EXPANSION, EXPANSION_CHECKED_FROM = 500, 2**25
"""Graph files compress far less than this; a decompression bomb compresses far more."""

OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: str | Path) -> bytes:
    """Return a file's content, or standard input's for `-`, decompressed if it needs to be."""
    name = str(path)
    try:
        if name == "-":
            return _expanded(io.BytesIO(sys.stdin.buffer.read(MAX_BYTES + 1)), "standard input")
        file = Path(path).expanduser()
        if file.stat().st_size > MAX_BYTES:
            raise TooLargeError(f"{name} is larger than the limit of {MAX_BYTES:,} bytes")
        with file.open("rb") as raw:
            return _expanded(raw if raw.seekable() else io.BytesIO(raw.read(MAX_BYTES + 1)), name)
    except FileNotFoundError:
        siblings = [str(Path(path).with_name(other.name)) for other in file.parent.glob("*")]
        hint = suggestion(name, siblings)
        raise GraphError(f"{name}: no such file{hint if 'did you' in hint else ''}") from None
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or f"damaged or cut off ({error})"
        raise GraphError(f"{name}: cannot be read: {cause}") from None


def _expanded(raw: IO[bytes], name: str) -> bytes:
    head = raw.read(8)
    raw.seek(0)
    stream = next((open_(raw) for mark, open_ in OPENERS.items() if head.startswith(mark)), raw)
    chunks, size = [], 0
    while chunk := stream.read(2**20):
        chunks.append(chunk)
        size += len(chunk)
        check_expansion(size, raw.tell(), name)
    return b"".join(chunks)


def check_expansion(size: int, compressed_size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise TooLargeError(f"{name} holds more than the limit of {MAX_BYTES:,} bytes")
    if size > EXPANSION_CHECKED_FROM and size > MAX_EXPANSION * compressed_size:
        raise TooLargeError(
            f"{name} expands more than {MAX_EXPANSION} times, like a decompression bomb; "
            "if it is a graph, save it without compression"
        )


def decode(data: bytes, name: str) -> str:
    """Return text with plain spaces and newlines, whatever the encoding and the line endings."""
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        # Any one-byte code page keeps distinct labels distinct, so the graph is the same.
        try:
            text = data.decode("cp1252")
        except UnicodeDecodeError:
            text = data.decode("latin-1")
    if "\0" in text:
        raise GraphError(f"{name} is not a text file")
    text = normalised(text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\x1a")
    if re.match(r"\s*```\w*\n", text) and text.rstrip().endswith("\n```"):  # pasted from Markdown
        text = re.sub(r"```\w*", "", text.rstrip().removesuffix("```"), count=1)
    return text if text.endswith("\n") else text + "\n"


def normalised(text: str) -> str:
    """Spell alike what looks alike: accents, and the spaces that word processors put in."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
        for odd, plain in (("\ufeff", ""), ("\u200b", ""), ("\xa0", " "), ("\u202f", " ")):
            text = text.replace(odd, plain)
    return text


def _encoding(data: bytes) -> str:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows as a zero in every other byte.
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if 4 * data[offset:400:2].count(0) > len(data[:400]):
            return encoding
    return "utf-8"
