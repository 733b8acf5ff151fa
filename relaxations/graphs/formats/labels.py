"""From the words of a file to the labels of vertices."""

import re
import unicodedata
from collections.abc import Hashable, Sequence

import numpy as np

from relaxations.graphs.graph import Graph, check_size
from relaxations.graphs.notes import note
from relaxations.support.arrays import Ints

INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
# 1.000 may be a thousand, so it stays text and never merges with 1.
SAVED_AS_FLOAT = re.compile(r"[0-9]{1,15}\.(?!000$)0+|[0-9](\.[0-9]+)?[eE]\+(0?[0-9]|1[0-4])")


def typed_labels(words: Sequence[str]) -> list[Hashable]:
    """Return whole numbers if every word is one, and otherwise the text as it is."""
    numbers: list[Hashable] = []
    for word in words:
        if INTEGER.fullmatch(word):
            numbers.append(int(word))
        elif SAVED_AS_FLOAT.fullmatch(word) and float(word).is_integer():
            numbers.append(int(float(word)))
        else:
            return list(words)
    return numbers


def vertices_of(words: Sequence[str], cells: Ints, what: str) -> tuple[list[Hashable], Ints]:
    """Return the labels among some cells, and the vertex of each word, or −1.

    Numbers are sorted, and other labels come in the order in which the file first has them.
    """
    is_used = np.zeros(len(words), dtype=bool)
    is_used[cells] = True
    used = np.flatnonzero(is_used[1:]) + 1
    check_size(len(used) // 2, 0, what)  # a number may be spelled in two ways
    typed = typed_labels([words[code] for code in used.tolist()])
    labels: list = sorted(set(typed)) if typed and isinstance(typed[0], int) else typed  # type: ignore[type-var]
    check_size(len(labels), 0, what)
    index = {label: vertex for vertex, label in enumerate(labels)}
    vertex_of = np.full(len(words), -1, dtype=np.int32)
    vertex_of[used] = [index[label] for label in typed]
    return labels, vertex_of


def note_lookalikes(graph: Graph, what: str) -> None:
    """Point out labels that differ only in case, in spacing or in how they are spelled."""
    if isinstance(graph.labels, range):
        return
    texts = [label for label in graph.labels if isinstance(label, str)]
    joined = unicodedata.normalize("NFKC", "\0".join(texts)).casefold()
    keys = re.sub(r"\.0*(?=\0|$)", "", "".join(joined.split())).split("\0")
    first_of = dict(zip(keys[::-1], texts[::-1], strict=False))
    if len(first_of) < len(texts):
        pairs = [
            (first_of[k], text) for k, text in zip(keys, texts, strict=False) if first_of[k] != text
        ]
        more = f", and {len(pairs) - 1:,} more such pairs" if pairs[1:] else ""
        alike = "{!r} and {!r}, which differ only in case, spacing or spelling".format(*pairs[0])
        note(what, f"kept apart {alike}{more}")
