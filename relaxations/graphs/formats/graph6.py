"""graph6 for many small graphs: as a stream of lines, and to and from adjacency matrices."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

import numpy as np

from relaxations.graphs.formats.document import COMMENT_MARKS
from relaxations.graphs.formats.networkx_formats import NAUTY_MARKS, is_six_bit, starts_six_bit
from relaxations.graphs.formats.source import MAX_BYTES, OPENERS, READING_ERRORS, unreadable
from relaxations.graphs.graph import Graph
from relaxations.support.arrays import Bools
from relaxations.support.errors import GraphError

OFFSET, LARGEST_SHORT_ORDER = 63, 62
"""A character is six bits plus the first. An order up to the second takes one character."""
PLACE_VALUES = 2 ** np.arange(5, -1, -1, dtype=np.uint8)
HEAD_BYTES = 4096
HEADERS = (">>graph6<<", ">>sparse6<<")
"""nauty can write one before the first graph, and does so even if no graph follows."""


def to_graph6(graph: Graph) -> str:
    """Return the graph's code, for up to 258,047 vertices.

    >>> to_graph6(rx.as_graph("cycle:5"))
    'Dhc'
    """
    n, (i, j) = graph.n, graph.edges.T.astype(np.int64)
    bits = np.zeros((n * (n - 1) // 2 + 5) // 6 * 6, dtype=np.uint8)
    bits[j * (j - 1) // 2 + i] = 1
    order = [n] if n <= LARGEST_SHORT_ORDER else [63, n >> 12, n >> 6 & 63, n & 63]
    digits = np.append(order, bits.reshape(-1, 6) @ PLACE_VALUES).astype(np.uint8)
    return (digits + OFFSET).tobytes().decode()


def short_order(code: str) -> int | None:
    """Return the order of a valid code, if it is plain graph6 of up to 62 vertices."""
    return n if 0 <= (n := ord(code[0]) - OFFSET) <= LARGEST_SHORT_ORDER else None


def adjacency_matrices(codes: Sequence[str], n: int) -> Bools:
    """Decode valid codes that all have this short order."""
    characters = np.frombuffer("".join(codes).encode(), np.uint8).reshape(len(codes), -1)
    bits = ((characters[:, 1:, None] - OFFSET) & PLACE_VALUES).reshape(len(codes), -1) != 0
    matrices, (j, i) = np.zeros((len(codes), n, n), dtype=bool), np.tril_indices(n, -1)
    matrices[:, i, j] = matrices[:, j, i] = bits[:, : len(i)]
    return matrices


@contextmanager
def streamed_codes(path: str | Path) -> Iterator[Iterator[str] | str | Path]:
    """Give the codes in a file, a pipe or standard input, if it is empty or begins as graph6 does.

    They are read as they are needed. For any other content, give a path from which to read it all.
    """
    name = "standard input" if str(path) == "-" else str(path)
    with ExitStack() as files:
        try:
            found = _codes_or_path(path, name, files)
        except READING_ERRORS as error:
            raise unreadable(name, error) from None
        yield found


def _codes_or_path(path: str | Path, name: str, files: ExitStack) -> Iterator[str] | str | Path:
    is_standard_input, file = str(path) == "-", Path(path).expanduser()
    stream: Any = sys.stdin.buffer if is_standard_input else files.enter_context(file.open("rb"))
    if not hasattr(stream, "peek"):
        return path
    for mark, opener in () if is_standard_input else OPENERS.items():
        if stream.peek(len(mark)).startswith(mark):
            stream = files.enter_context(opener(stream))
    head = stream.peek(HEAD_BYTES).decode("latin-1")
    if head in ("", *HEADERS) or starts_six_bit(head.rpartition("\n")[0]):
        return _codes(stream, name)
    if is_standard_input or file.is_file():
        return path
    # A pipe cannot be opened twice. One byte past the limit is enough for the reader to refuse it.
    copy = Path(files.enter_context(TemporaryDirectory()), file.name)
    copy.write_bytes(stream.read(MAX_BYTES + 1))
    return copy


def _codes(stream: IO[bytes], name: str) -> Iterator[str]:
    try:
        for number, line in enumerate(stream, 1):
            text = line.decode("latin-1").strip()
            if is_six_bit(code := text.removeprefix(">>graph6<<")):
                yield code
            elif text not in ("", *HEADERS) and not (
                text.startswith(COMMENT_MARKS) or text.split()[0] in NAUTY_MARKS
            ):
                raise GraphError(f"{name}, line {number}: not a graph6 or sparse6 line")
    except READING_ERRORS as error:
        raise unreadable(name, error) from None
