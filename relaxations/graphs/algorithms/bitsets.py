"""Vertex sets as Python integers, whose bitwise operations run over 30 vertices a step."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from relaxations.support.arrays import Bools, Ints


def induced(adjacency: Bools, vertices: Ints) -> Bools:
    """Return a principal submatrix. `take` is several times faster than indexing."""
    return adjacency.take(vertices, 0).take(vertices, 1)


def neighbour_masks(adjacency: Bools) -> list[int]:
    """Return each vertex's neighbours as a bitset."""
    rows = np.packbits(adjacency, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


def to_mask(vertices: Iterable[int]) -> int:
    """Return the bitset of some distinct vertices."""
    return sum(1 << int(vertex) for vertex in vertices)


def mask_of(is_member: Bools) -> int:
    """Return the bitset of the true places, in time linear in their number."""
    return int.from_bytes(np.packbits(is_member, bitorder="little").tobytes(), "little")


def members(mask: int) -> Iterator[int]:
    """Yield the vertices of a bitset, highest first.

    >>> list(members(to_mask([1, 4])))
    [4, 1]
    """
    while mask:
        vertex = mask.bit_length() - 1
        yield vertex
        mask ^= 1 << vertex


def to_indices(mask: int) -> Ints:
    """Return the vertices of a bitset in ascending order."""
    raw = np.frombuffer(mask.to_bytes((mask.bit_length() + 7) // 8, "little"), dtype=np.uint8)
    return np.flatnonzero(np.unpackbits(raw, bitorder="little"))


def components(alive: int, reach: Callable[[int], int]) -> list[int]:
    """Return the connected parts of a bitset, given each vertex's neighbours."""
    parts = []
    while alive:
        before = alive
        frontier = 1 << alive.bit_length() - 1
        alive ^= frontier
        while frontier and alive:
            vertex = frontier.bit_length() - 1
            found = reach(vertex) & alive
            frontier, alive = frontier ^ 1 << vertex | found, alive ^ found
        parts.append(before ^ alive)
    return parts
