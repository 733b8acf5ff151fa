"""The memory of a tabu search, which Python and the compiled kernel share."""

from typing import NamedTuple

import numpy as np

from relaxations.support.arrays import Bools, Ints

INDEX_BITS, WEIGHT_BITS, BARRED = 17, 43, 2**62
BAN_SLOTS = 16
COUNTERS = ("moves", "random", "size", "total", "best", "best_size", "improved_at")


class Walk(NamedTuple):
    adjacency: Bools
    weights: Ints
    keys: Ints
    """What taking a vertex would gain, with its number in the low bits. A vertex that is chosen
    or banned has `BARRED` less."""
    members: Ints
    best: Ints
    first_banned: Ints
    next_banned: Ints
    """Linked lists of the banned vertices, by the move that frees them."""
    tally: np.ndarray
