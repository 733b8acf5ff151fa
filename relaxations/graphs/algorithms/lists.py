"""A graph as lists of neighbours that a kernel can change, with a work list of vertices."""

from typing import NamedTuple

import numpy as np

from relaxations.support.arrays import Bools, Ints

HEAD, QUEUED, POOL_END, LOG_END, STAMP, WORK = range(6)
"""The places in `Lists.counters`."""
DROPPED, UNLESS, FOLDED, EITHER = -1, -2, -3, -4
"""The kinds of entry in the log. `list_kernels.py` says what each means."""
KEEP_THETA, KEEP_DOUBLES, KEEP_ALPHA = range(3)
"""Which rules apply: those that keep ϑ too; those whose new weights are doubles; or all."""
HIGHEST_DEGREE = 32
"""The reductions rarely apply to a graph whose minimum degree is above this."""
MOST_FORCED = 12
"""The test for an unconfined vertex grows a stable set around it. It adds at most this many
vertices, each of degree at most `HIGHEST_DEGREE`."""


class Lists(NamedTuple):
    """Vertex v's neighbours are among the `lengths[v]` entries of `pool` from `starts[v]` on.

    A list may still hold vertices that are gone, but `degrees` does not count those.
    """

    pool: Ints
    starts: Ints
    lengths: Ints
    capacities: Ints
    degrees: Ints
    weights: Ints
    is_alive: Bools
    queue: Ints
    is_queued: Bools
    examined_at: Ints
    """Each vertex's degree when it was last examined."""
    marks: Ints
    scratch: Ints
    log: Ints
    """Each entry is some vertices, and then its kind, which is negative."""
    counters: Ints


def as_lists(starts: Ints, neighbours: Ints, weights: Ints, spare: int) -> Lists:
    """Take a graph's sparse rows, with room for so many more entries. Every vertex is queued."""
    n, degrees = len(weights), np.diff(starts).astype(np.int32)
    counters = np.zeros(6, dtype=np.int64)
    counters[QUEUED], counters[POOL_END] = n, len(neighbours)
    return Lists(
        pool=np.append(neighbours, np.zeros(spare, np.int32)).astype(np.int32, copy=False),
        starts=starts[:-1].astype(np.int64),
        lengths=degrees.copy(),
        capacities=degrees.copy(),
        degrees=degrees,
        weights=weights.astype(np.int64),
        is_alive=np.ones(n, dtype=bool),
        queue=np.argsort(degrees, kind="stable").astype(np.int32),
        is_queued=np.ones(n, dtype=bool),
        examined_at=degrees.copy(),
        marks=np.zeros(n, dtype=np.int64),
        # This holds up to LONGEST_SCANNED + MOST_FORCED · HIGHEST_DEGREE neighbours at once.
        scratch=np.zeros(2048, dtype=np.int32),
        log=np.zeros((MOST_FORCED + 3) * (n + 1) + len(neighbours) + spare, dtype=np.int32),
        counters=counters,
    )
