"""Names for the array types."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]


def distinct(indices: Ints) -> Ints:
    """Return what `np.unique` would, several times as fast, for indices into an array."""
    return np.flatnonzero(np.bincount(indices))


def all_but(indices: Ints, count: int) -> Ints:
    """Return the indices under `count` that are not among these, in order."""
    return np.flatnonzero(np.bincount(indices, minlength=count)[:count] == 0)


def occurs_once(indices: Ints, count: int) -> Bools:
    """Return for each index under `count` whether it is among these exactly once."""
    return np.bincount(indices, minlength=count) == 1
