"""Splits text into words at the speed of NumPy, with no Python object for a repeated word."""

from typing import NamedTuple

import numpy as np

from relaxations.support.arrays import Ints

NEWLINE, SPACE = ord("\n"), ord(" ")
LONGEST_WORD = 256
MIX = np.uint64(0x9E3779B97F4A7C15)
LOW_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], dtype=np.uint64)


class Tokens(NamedTuple):
    """The distinct words in order of appearance, the number of each cell's, and each row's size."""

    words: list[str]
    codes: Ints
    widths: Ints


def tokens(text: str, delimiter: str | None) -> Tokens | None:
    """Split lines at a delimiter or at white space, with no regard to quotes.

    Return None for a text with very long words, or in the rare case that two of them hash alike.
    """
    data = np.frombuffer(f"{text}\n{'': <8}".encode(errors="replace"), dtype=np.uint8)
    starts, sizes, widths = _cells(data[:-8], delimiter)
    if len(starts) == 0 or sizes.max() > LONGEST_WORD:
        return None
    # Eight bytes from every position, as one number.
    windows = np.ndarray(len(data) - 7, dtype="<u8", buffer=data, strides=(1,))
    pieces, keys = [], np.zeros(len(starts), dtype=np.uint64)
    for offset in range(0, max(int(sizes.max()), 1), 8):
        piece = windows[np.minimum(starts + offset, len(windows) - 1)]
        piece &= LOW_BYTES[np.clip(sizes - offset, 0, 8)]
        keys = (keys ^ keys >> np.uint64(29)) * MIX + piece
        pieces.append(piece)
    first_of = _first_occurrences(keys)
    if any((piece != piece[first_of]).any() for piece in pieces[1:]):
        return None
    is_first = first_of == np.arange(len(keys))
    spelled = np.column_stack(
        [*(piece[is_first] for piece in pieces), np.full(is_first.sum(), NEWLINE, "<u8")]
    )
    words = spelled.tobytes().translate(None, b"\0").decode().split("\n")[:-1]
    return Tokens(words, (np.cumsum(is_first, dtype=np.int32) - 1)[first_of], widths)


def _cells(data: Ints, delimiter: str | None) -> tuple[Ints, Ints, Ints]:
    """Return where each cell starts, its size, and the number of cells in each line."""
    ends = np.flatnonzero(
        data <= SPACE if delimiter is None else (data == ord(delimiter)) | (data == NEWLINE)
    )
    sizes = (np.diff(ends, prepend=-1) - 1).astype(np.int32)
    ends_line = data[ends] == NEWLINE
    is_cell = sizes > 0
    if delimiter is not None:  # an empty cell counts, but an empty line has none
        is_cell |= ~(ends_line & np.roll(ends_line, 1))
    widths = np.diff(np.cumsum(is_cell, dtype=np.int32)[ends_line], prepend=0)
    return (ends - sizes)[is_cell], sizes[is_cell], widths


def _first_occurrences(keys: Ints) -> Ints:
    """Return for each key the index of its first occurrence.

    Each key claims a slot of a hash table. Those that lose it to another key try again.
    """
    first_of = np.empty(len(keys), dtype=np.int32)
    waiting = np.arange(len(keys), dtype=np.int32)[::-1]
    hashes = keys = keys[::-1]
    while len(waiting):
        bits = len(waiting).bit_length()
        hashes = (hashes ^ hashes >> np.uint64(32)) * MIX
        slots = (hashes >> np.uint64(64 - bits)).view(np.int64)
        owners = np.zeros(2**bits, dtype=np.int32)
        np.maximum.at(owners, slots, np.arange(len(slots), dtype=np.int32))
        owner = owners[slots]
        first_of[waiting] = waiting[owner]
        has_lost = keys[owner] != keys
        waiting, keys, hashes = waiting[has_lost], keys[has_lost], hashes[has_lost]
    return first_of
