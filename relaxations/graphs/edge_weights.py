"""Edge weights, which only max-cut reads. Every form of input follows the rules here.

An edge with no weight weighs 1. A weight that is not a number becomes NaN, which max-cut refuses.
The weights of repeated edges add up, unless the input lists every edge in both directions.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from relaxations.graphs.notes import note
from relaxations.support.arrays import Bools, Floats, Ints


def weights_of_objects(given: Iterable[Any], what: str) -> Floats | None:
    """Return the weights, where each edge gives a number, a mapping with `weight`, or None."""
    values = [each.get("weight") if isinstance(each, Mapping) else each for each in given]
    is_missing = np.array([each is None for each in values], dtype=bool)
    if is_missing.all():
        return None
    return with_default_weights(np.array(list(map(_as_number, values))), is_missing, what)


def with_default_weights(values: Floats, is_missing: Bools, what: str) -> Floats | None:
    """Give the weight 1 to the edges that have none, or return None if no edge has one."""
    if is_missing.all():
        return None
    if is_missing.any():
        count = f"{is_missing.sum():,} of {len(values):,}"
        note(what, f"{count} edges have no weight, and weigh 1 in a cut")
    return np.where(is_missing, 1.0, values)


def merged_weights(pairs: Ints, keys: Ints, weights: Floats, what: str) -> tuple[Ints, Floats]:
    """Return the distinct keys in order, and the weight of each. A key numbers a pair's edge."""
    order = np.lexsort((weights, keys))
    keys, weights, is_forward = keys[order], weights[order], (pairs[:, 0] < pairs[:, 1])[order]
    if _is_listed_both_ways(keys, weights, is_forward):
        note(what, "every edge is listed in both directions, and its weight counts once")
        keys, weights = keys[is_forward], weights[is_forward]
    distinct, starts, counts = np.unique(keys, return_index=True, return_counts=True)
    totals = weights[starts]
    if repeats := len(keys) - len(distinct):
        note(what, f"merged {_repeated_edges(repeats)}, and added up the weights")
        for edge in np.flatnonzero(counts > 1):
            totals[edge] = _nearest_sum(weights[starts[edge] : starts[edge] + counts[edge]])
    return distinct, totals


def note_repeats(what: str, pairs: Ints, distinct: int) -> None:
    """Say if edges with no weights were repeated, other than once in each direction."""
    forward, backward = (
        int((pairs[:, 0] < pairs[:, 1]).sum()),
        int((pairs[:, 0] > pairs[:, 1]).sum()),
    )
    if forward + backward > distinct and not forward == backward == distinct:
        note(what, f"merged {_repeated_edges(forward + backward - distinct)}; each counts once")


def _repeated_edges(count: int) -> str:
    return f"{count:,} repeated edge{'s' * (count > 1)}"


def _is_listed_both_ways(keys: Ints, weights: Floats, is_forward: Bools) -> bool:
    """Whether the sorted arcs are their own mirror image, as in a symmetric matrix."""
    return (
        len(keys) > 0
        and np.array_equal(keys[is_forward], keys[~is_forward])
        and np.array_equal(weights[is_forward], weights[~is_forward], equal_nan=True)
    )


def _nearest_sum(weights: Floats) -> float:
    try:
        return math.fsum(weights)
    except (OverflowError, ValueError):  # The sum is past the largest float, or is ∞ − ∞.
        return math.nan


def _as_number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
