"""Tabu search for a heavy stable set."""

import math

import numpy as np

from relaxations.graphs.algorithms.tabu_state import (
    BAN_SLOTS,
    BARRED,
    COUNTERS,
    INDEX_BITS,
    WEIGHT_BITS,
    Walk,
)
from relaxations.support import costs
from relaxations.support.arrays import Bools, Floats, Ints
from relaxations.support.budget import Budget
from relaxations.support.compiling import LazyKernel

ADVANCE = LazyKernel(
    f"{__package__}.tabu_kernels",
    "advance",
    "the tabu search",
    compiling_seconds=costs.COMPILING_TABU_SEARCH,
    example=lambda _: (
        _walk_from(np.arange(1), np.zeros((2, 2), bool), np.ones(2, np.int64)),
        0,
        0,
    ),
)


def seconds_per_move(n: int) -> float:
    return costs.TABU_MOVE + costs.TABU_MOVE_PER_VERTEX * n


def tabu_search(
    adjacency: Bools,
    weights: Floats,
    start: Ints,
    moves: int,
    rng: np.random.Generator,
    enough: float,
    budget: Budget,
) -> Ints:
    """Return the best stable set met in so many moves, or the first that weighs `enough`.

    A move pushes in the vertex that gains most and drops its neighbours, which are then banned
    for a few moves. After a long spell without progress, the search restarts at a random vertex.
    """
    total = float(weights.sum())
    scale = 2.0 ** (WEIGHT_BITS - math.frexp(total)[1])
    whole = np.rint(scale * weights).clip(1).astype(np.int64)  # a key must show every neighbour
    walk = _walk_from(start, adjacency, whole << INDEX_BITS)
    tally, target = walk.tally[0], round(scale * min(enough, total)) << INDEX_BITS
    tally["random"] = rng.integers(1, 2**31 - 1)
    while tally["moves"] < moves and tally["best"] < target and not budget.is_over():
        affordable = math.ceil(ADVANCE.slice_seconds() / seconds_per_move(len(weights)))
        batch = min(int(moves - tally["moves"]), affordable)
        ADVANCE(walk, batch, target, budget=budget)
    return walk.best[: tally["best_size"]]


def _walk_from(start: Ints, adjacency: Bools, weights: Ints) -> Walk:
    n, tally = len(weights), np.zeros(1, dtype=[(name, np.int64) for name in COUNTERS])
    keys = weights - np.einsum("i,ij->j", weights[start], adjacency[start]) + np.arange(n)
    keys[start] -= BARRED
    members = np.zeros(n, dtype=np.int64)
    members[: len(start)] = start
    tally["size"] = tally["best_size"] = len(start)
    tally["total"] = tally["best"] = weights[start].sum()
    bans = np.full(BAN_SLOTS, -1), np.full(n, -1)
    return Walk(
        np.require(adjacency, requirements=["C", "W"]),
        weights,
        keys,
        members,
        members.copy(),
        *bans,
        tally,
    )
