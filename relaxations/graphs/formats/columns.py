"""What the columns of an edge table mean, in a file or in a data frame."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relaxations.graphs.notes import note
from relaxations.graphs.reading import Reading
from relaxations.support.arrays import Bools, Floats, Ints
from relaxations.support.errors import GraphError

_NUMBERED = "(node|vertex|id|var|v|n)"
SOURCE = re.compile(rf"(source|src|from|start|tail|first|origin)\w*|u|i|{_NUMBERED}[1aui]")
TARGET = re.compile(rf"(target|dst|dest|to|end|head|second)\w*|v|j|{_NUMBERED}[2bvj]")
WEIGHT = re.compile(r"(edge)?weights?|w|value|freq|count|strength")
TOTAL = re.compile(r"(grand |row |column )?(totals?|sums?)\W*|degrees?|all|σ|summe|gesamt", re.I)


class Columns(NamedTuple):
    """The places of an edge's ends, and of its weight."""

    source: int
    target: int
    weight: int | None = None


def named_columns(headings: Sequence[object]) -> Columns | None:
    """Return the columns that a heading names, if it names both ends.

    >>> named_columns(["id", "From node", "To node", "Weight"])
    Columns(source=1, target=2, weight=3)
    """
    source, target = (_best_match(pattern, headings) for pattern in (SOURCE, TARGET))
    if source is None or target is None:
        return None
    return Columns(source, target, weight_column(headings))


def weight_column(headings: Sequence[object]) -> int | None:
    return _best_match(WEIGHT, headings)


def _best_match(pattern: re.Pattern[str], headings: Sequence[object]) -> int | None:
    """Prefer the bare word, so that `start_date` and `topic` lose to `source` and `to`."""
    names = [re.sub(r"[\W_]", "", str(heading).lower()) for heading in headings]
    matches = [k for k, name in enumerate(names) if pattern.fullmatch(name)]
    matches = [k for k in matches if not re.search("date|time|year|total|topic", names[k])]
    plain = [k for k in matches if names[k] in ("source", "target", "from", "to", "src", "dst")]
    return next(iter(plain or matches), None)


def rows_that_are_edges(pairs: Ints, values: Floats, reading: Reading, what: str) -> Bools:
    """A weight of 0 marks no edge in a melted matrix, and is just a weight in other lists."""
    is_zero = (values == 0) & (pairs[:, 0] != pairs[:, 1])
    zeros = int(is_zero.sum())
    if zeros and reading.zero_edges is None:
        raise GraphError(
            f"{what}: a row with the weight 0 may or may not be an edge, and there are {zeros:,}; "
            "say which with --zero-edges or --no-zero-edges (zero_edges=True or False)"
        )
    if zeros and not reading.zero_edges:
        note(what, f"{zeros:,} rows with the weight 0 were taken as no edge")
        return ~is_zero
    return np.ones(len(values), dtype=bool)
