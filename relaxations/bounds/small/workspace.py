"""The arrays that the kernel for small graphs fills."""

from typing import NamedTuple

from relaxations.support.arrays import Bools, Floats, Ints

ZERO, NONNEGATIVE, NONPOSITIVE, FREE = 0, 1, -1, 2
"""What a program requires of an entry of X. For an inequality, that is the entry's sign."""


class Batch(NamedTuple):
    """Graphs of one order, with a row of each array for each graph."""

    adjacency: Bools
    alpha: Ints
    is_covered: Bools
    """Whether α cliques cover the vertices, so that every relaxation here equals α."""
    X: Floats
    Z: Floats
    iterations: Ints


class Task(NamedTuple):
    on_edges: int
    off_edges: int
    """These two are ZERO, NONNEGATIVE, NONPOSITIVE or FREE."""
    seeks_cover: bool
    solves: bool
