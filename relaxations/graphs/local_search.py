"""Tabu search for a heavy stable set."""

import math
from collections.abc import Callable

import numpy as np

from relaxations.support.arrays import Bools, Floats, Ints

BATCH = 256


def tabu_search(
    adjacency: Bools,
    weights: Floats,
    start: Ints,
    moves: int,
    rng: np.random.Generator,
    enough: float = math.inf,
    out_of_time: Callable[[], bool] = lambda: False,
) -> Ints:
    """Return the best stable set met in so many moves, or the first that weighs `enough`.

    A move pushes in the vertex that gains most and drops its neighbours, which are then barred
    for a few moves. After a long spell without progress, the search restarts at a random vertex.
    """
    n = len(adjacency)
    chosen = np.zeros(n, dtype=bool)
    chosen[start] = True
    gain = weights - np.einsum("i,ij->j", weights[start], adjacency[start])
    # A vertex is barred, or already chosen, while its penalty is infinite.
    penalty = np.where(chosen, math.inf, 0.0)
    releases: dict[int, list[int]] = {}
    best, total = np.asarray(start), float(weights[start].sum())
    best_total, stale, patience = total, 0, 10 * n + 100
    noise = rng.random(n + BATCH) * 1e-6 * weights.max(initial=0.0)
    for move in range(moves if n else 0):
        if move % BATCH == 0:
            if out_of_time():
                break
            rng.shuffle(noise)
            tenures = rng.integers(3, 13, BATCH).tolist()
            offsets = rng.integers(0, BATCH, BATCH).tolist()
        if best_total >= enough:
            break
        for vertex in releases.pop(move, ()):
            penalty[vertex] = math.inf if chosen[vertex] else 0.0
        offset = offsets[move % BATCH]
        vertex = int((gain - penalty + noise[offset : offset + n]).argmax())
        dropped = adjacency[vertex] & chosen
        if stale > patience or penalty[vertex]:
            vertex, dropped, stale = int(rng.integers(n)), chosen.copy(), 0
        for other in dropped.nonzero()[0].tolist():
            chosen[other] = False
            gain += weights[other] * adjacency[other]
            total -= weights[other]
            releases.setdefault(move + tenures[move % BATCH], []).append(other)
        chosen[vertex], penalty[vertex] = True, math.inf
        gain -= weights[vertex] * adjacency[vertex]
        total, stale = total + weights[vertex], stale + 1
        if total > best_total:
            best, best_total, stale = np.flatnonzero(chosen), total, 0
    return best
