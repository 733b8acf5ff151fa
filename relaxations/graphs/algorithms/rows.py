"""A weighted graph's sparse rows, in the types that the kernels are compiled for."""

from typing import NamedTuple

import numpy as np

from relaxations.support.arrays import Floats, Ints


class Rows(NamedTuple):
    """Vertex v's neighbours are those of `neighbours` from `starts[v]` up to `starts[v + 1]`."""

    starts: Ints
    neighbours: Ints
    weights: Floats


def as_rows(starts: Ints, neighbours: Ints, weights: Floats) -> Rows:
    return Rows(starts.astype(np.int64), neighbours.astype(np.int32), np.array(weights, float))


EXAMPLE = as_rows(np.zeros(2, int), np.zeros(0, int), np.ones(1))
