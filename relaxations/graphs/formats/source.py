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
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from relaxations.graphs.notes import note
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
    codecs.BOM_UTF8: "utf-8",
}
READING_ERRORS = (OSError, EOFError, lzma.LZMAError, zlib.error)
XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""")
ADVICE = "name the right one with --encoding (encoding=)"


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
    except READING_ERRORS as error:
        raise unreadable(name, error) from None


def unreadable(name: str, error: Exception) -> GraphError:
    cause = getattr(error, "strerror", None) or f"damaged or cut off ({error})"
    return GraphError(f"{name}: cannot be read: {cause}")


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


def decode(data: bytes, name: str, encoding: str | None = None, advice: str | None = ADVICE) -> str:
    """Return text with plain spaces and newlines, whatever the encoding and the line endings.

    If the encoding has to be guessed, a note says so and gives the `advice`, unless that is None.
    """
    text, guess = _guessed(data) if encoding is None else (_as(data, name, encoding), None)
    if "\0" in text:
        raise GraphError(f"{name} is not a text file")
    if guess and advice:
        note(name, f"it is not UTF-8, and {guess} is a guess; if the labels look wrong, {advice}")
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


def _as(data: bytes, name: str, encoding: str) -> str:
    """Decode as the caller says. Only a byte-order mark knows better."""
    encoding = _marked_encoding(data) or encoding
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise GraphError(f"{name}, line {line}: it is not valid {encoding} text") from None


def _guessed(data: bytes) -> tuple[str, str | None]:
    """Return the text, and its encoding if the file gives no proof of that."""
    if marked := _marked_encoding(data):
        with suppress(UnicodeError):
            return data.decode(marked), None
    # UTF-16 without a mark shows as a zero in every other byte.
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if 4 * data[offset:400:2].count(0) > len(data[:400]):
            with suppress(UnicodeError):
                return data.decode(encoding), encoding
    declared = XML_ENCODING.match(data)
    for encoding in ["utf-8", *([declared[1].decode()] if declared else [])]:
        with suppress(UnicodeError, LookupError):
            return data.decode(encoding), None
    with suppress(UnicodeError):
        return data.decode("cp1252"), "cp1252"
    return data.decode("latin-1"), "latin-1"


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in MARKS.items() if data.startswith(mark)), None)
