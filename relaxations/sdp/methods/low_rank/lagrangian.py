"""The data of the augmented Lagrangian, which Python and the compiled kernel share."""

from typing import NamedTuple

from relaxations.support.arrays import Floats, Ints


class Lagrangian(NamedTuple):
    """The pairs (i, j), equations first, and for each row of R the pairs that it is in."""

    target: Floats
    i: Ints
    j: Ints
    equations: int
    starts: Ints
    partners: Ints
    pair_of: Ints
    y: Floats
    sigma: Floats
