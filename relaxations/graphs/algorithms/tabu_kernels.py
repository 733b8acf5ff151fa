"""The moves of the tabu search. Its loops over all vertices compile to vector instructions."""

from relaxations.graphs.algorithms.tabu_state import BARRED, INDEX_BITS, Walk
from relaxations.support.compiling import lean_kernel

MULTIPLIER, MODULUS = 48271, 2**31 - 1
"""The random numbers of Park and Miller."""
SHORTEST_BAN, BAN_LENGTHS = 3, 10


@lean_kernel
def advance(walk: Walk, moves: int, enough: int) -> None:
    """Push in the vertex that gains most, again and again, and keep the best set met."""
    n, tally = len(walk.keys), walk.tally[0]
    for _ in range(moves):
        if tally["best"] >= enough:
            return
        tally["moves"] += 1
        tally["random"] = tally["random"] * MULTIPLIER % MODULUS
        _release(walk)
        vertex = _best_move(walk)
        is_restart = vertex < 0 or tally["moves"] - tally["improved_at"] > 10 * n + 100
        if is_restart:
            vertex, tally["improved_at"] = tally["random"] % n, tally["moves"]
        if is_restart or walk.keys[vertex] < walk.weights[vertex]:
            for at in range(tally["size"] - 1, -1, -1):
                if is_restart or walk.adjacency[vertex, walk.members[at]]:
                    _drop(walk, at, not is_restart)
        if walk.keys[vertex] > -BARRED // 2:
            _take(walk, vertex)
        if tally["total"] > tally["best"]:
            tally["best"], tally["improved_at"] = tally["total"], tally["moves"]
            tally["best_size"] = tally["size"]
            for at in range(tally["size"]):
                walk.best[at] = walk.members[at]


@lean_kernel
def _best_move(walk: Walk) -> int:
    """Return −1 if all vertices are barred. Scrambling the keys' low bits breaks ties at random."""
    low_bits = (1 << INDEX_BITS) - 1
    scramble = walk.tally[0]["random"] >> 8 & low_bits
    key = -BARRED
    for vertex in range(len(walk.keys)):
        key = max(key, walk.keys[vertex] ^ scramble)
    return (key ^ scramble) & low_bits if key > -BARRED // 2 else -1


@lean_kernel
def _take(walk: Walk, vertex: int) -> None:
    tally, keys = walk.tally[0], walk.keys
    walk.members[tally["size"]] = vertex
    tally["size"] += 1
    tally["total"] += walk.weights[vertex]
    _add_to_neighbours(walk, vertex, -walk.weights[vertex])
    keys[vertex] -= BARRED


@lean_kernel
def _drop(walk: Walk, at: int, is_banned: bool) -> None:
    tally, keys, vertex = walk.tally[0], walk.keys, walk.members[at]
    tally["size"] -= 1
    tally["total"] -= walk.weights[vertex]
    walk.members[at] = walk.members[tally["size"]]
    _add_to_neighbours(walk, vertex, walk.weights[vertex])
    if is_banned:
        until = tally["moves"] + SHORTEST_BAN + tally["random"] % BAN_LENGTHS
        slot = until % len(walk.first_banned)
        walk.next_banned[vertex], walk.first_banned[slot] = walk.first_banned[slot], vertex
    else:
        keys[vertex] += BARRED


@lean_kernel
def _add_to_neighbours(walk: Walk, vertex: int, amount: int) -> None:
    keys, row = walk.keys, walk.adjacency[vertex]
    for other in range(len(keys)):
        keys[other] += amount if row[other] else 0


@lean_kernel
def _release(walk: Walk) -> None:
    slot = walk.tally[0]["moves"] % len(walk.first_banned)
    vertex, walk.first_banned[slot] = walk.first_banned[slot], -1
    while vertex >= 0:
        walk.keys[vertex] += BARRED
        vertex = walk.next_banned[vertex]
