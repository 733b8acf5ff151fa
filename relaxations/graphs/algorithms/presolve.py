"""Reductions that keep α, ϑ′ and ϑ exactly, with weights.

- Values add over components, and the largest wins over the parts of a join.
- v goes if a neighbour u has N[u] ⊆ N[v] and is at least as heavy. This also settles a simplicial
  vertex, whose neighbours all go.
- Non-adjacent vertices with the same neighbours merge, and their weights add, unless that rounds.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np

from relaxations.graphs.algorithms.bitsets import components, members, neighbour_masks, to_indices
from relaxations.graphs.graph import Graph
from relaxations.graphs.views import sparse_adjacency
from relaxations.support.arrays import Bools, Floats, Ints

T = TypeVar("T")
Thinning: TypeAlias = Callable[[int, Sequence[int], Sequence[float]], int]
"""From a bitset of vertices, and all neighbours and weights, to the vertices worth keeping."""


class Removal(NamedTuple):
    """A vertex that was dominated by `keeper`, or merged into it, with their weights then."""

    vertex: int
    keeper: int
    is_twin: bool
    weight: float
    keeper_weight: float


@dataclass
class Piece:
    """An induced subgraph: first its removals, then a split into children, or else a kernel."""

    removals: list[Removal]
    vertices: Ints
    weights: Floats
    kind: Literal["sum", "join", "kernel"] = "kernel"
    children: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Decomposition:
    """A tree of pieces, each listed before its children."""

    graph: Graph
    pieces: list[Piece]
    _neighbours: list[int]

    @classmethod
    def from_pieces(cls, graph: Graph, pieces: list[Piece] | None = None) -> "Decomposition":
        """Rebuild a stored reduction; with no pieces, leave the graph whole."""
        positive = np.flatnonzero(graph.weights)
        whole = Piece([], positive, graph.weights[positive], "kernel" if len(positive) else "sum")
        return cls(graph, pieces or [whole], _neighbour_masks(graph))

    def kernels(self) -> Iterator[tuple[int, Piece]]:
        return ((k, piece) for k, piece in enumerate(self.pieces) if piece.kind == "kernel")

    def adjacency(self, piece: Piece) -> Bools:
        """Return the adjacency matrix of a piece, without forming the whole graph's."""
        width = (self.graph.n + 7) // 8
        rows = b"".join(self._neighbours[v].to_bytes(width, "little") for v in piece.vertices)
        cells = np.frombuffer(rows, np.uint8).reshape(-1, width).take(piece.vertices // 8, 1)
        cells &= (1 << piece.vertices % 8).astype(np.uint8)
        return np.not_equal(cells, 0, out=cells.view(bool))

    def subgraph(self, piece: Piece) -> Graph:
        """Return a piece as a graph, from its own rows unless a pass over all edges is cheaper."""
        if len(piece.vertices) ** 2 < 4 * self.graph.m + self.graph.n:
            return Graph.from_adjacency(self.adjacency(piece), vertex_weights=piece.weights)
        position = np.full(self.graph.n, -1, dtype=np.int32)
        position[piece.vertices] = np.arange(len(piece.vertices))
        pairs = position[self.graph.edges]  # a piece's vertices ascend, so these stay sorted
        edges = pairs[(pairs[:, 0] >= 0) & (pairs[:, 1] >= 0)]
        return Graph(range(len(piece.vertices)), edges, vertex_weights=piece.weights)

    def fold(
        self, of_kernel: dict[int, T], add: Callable[[list[T]], T], best: Callable[[list[T]], T]
    ) -> list[T]:
        """Combine the kernels' values up the tree; the graph's own value comes first."""
        values = dict(of_kernel)
        for index, piece in reversed(list(enumerate(self.pieces))):
            if piece.kind != "kernel":
                combine = add if piece.kind == "sum" else best
                values[index] = combine([values[child] for child in piece.children])
        return [values[index] for index in range(len(self.pieces))]

    def winning_kernels(self, values: Mapping[int, Any]) -> list[int]:
        """Return the kernels that make up the value, given each kernel's."""
        valued = {index: (value, [index]) for index, value in values.items()}
        return self.fold(
            valued,
            lambda parts: (sum(value for value, _ in parts), [k for _, own in parts for k in own]),
            max,
        )[0][1]

    def stand_ins(self) -> Ints:
        """Return for each vertex the one that it was finally merged into, or itself."""
        stand_in = np.arange(self.graph.n)
        for removal in self.removals_in_reverse():
            if removal.is_twin:
                stand_in[removal.vertex] = stand_in[removal.keeper]
        return stand_in

    def removals_in_reverse(self) -> Iterator[Removal]:
        return (removal for piece in reversed(self.pieces) for removal in reversed(piece.removals))


def decompose(
    graph: Graph,
    out_of_time: Callable[[], bool] = lambda: False,
    thinned: Thinning | None = None,
    *,
    is_plain: bool = False,
) -> Decomposition:
    """Apply the reductions until none is left, or time is up. A caller may add one of its own.

    A *plain* decomposition only removes vertices and splits components: it has no twins or joins.

    >>> from relaxations.graphs.families.generators import generate
    >>> [len(kernel.vertices) for _, kernel in decompose(generate("path:5")).kernels()]
    [1, 1, 1]
    """
    neighbours, weights = _neighbour_masks(graph), graph.weights.tolist()
    positive = int.from_bytes(np.packbits(graph.weights > 0, bitorder="little").tobytes(), "little")
    pieces: list[Piece] = []
    queue = [positive]
    for alive in queue:
        removals: list[Removal] = []
        alive = _shrink(alive, neighbours, weights, removals, out_of_time, not is_plain)
        if thinned is not None and not out_of_time():
            alive = thinned(alive, neighbours, weights)
        vertices = to_indices(alive)
        piece = Piece(removals, vertices, np.array([weights[v] for v in vertices]))
        if len(vertices) == 0 or (len(vertices) > 1 and not out_of_time()):
            parts = components(alive, neighbours.__getitem__)
            piece.kind = "sum"
            if len(parts) == 1:
                parts = parts if is_plain else components(alive, lambda v: ~neighbours[v])
                piece.kind = "join" if len(parts) > 1 else "kernel"
            if piece.kind != "kernel":
                piece.children = list(range(len(queue), len(queue) + len(parts)))
                queue += parts
        pieces.append(piece)
    return Decomposition(graph, pieces, neighbours)


def _neighbour_masks(graph: Graph) -> list[int]:
    if graph.n**2 <= 2**24 + 16 * graph.m:
        return neighbour_masks(graph.adjacency)
    whole = sparse_adjacency(graph, bool)
    strips = (whole[start : start + 512].toarray() for start in range(0, graph.n, 512))
    return [mask for strip in strips for mask in neighbour_masks(strip)]


def _shrink(
    alive: int,
    neighbours: Sequence[int],
    weights: list[float],
    removals: list[Removal],
    out_of_time: Callable[[], bool],
    merges_twins: bool,
) -> int:
    """Remove dominated vertices and merge twins, and return the vertices that are left."""
    pending = alive
    while pending:
        while pending := pending & alive:
            if out_of_time():
                return alive
            u = pending.bit_length() - 1
            pending ^= 1 << u
            for v in members(_covering_neighbours(u, alive, neighbours)):
                if weights[v] <= weights[u]:
                    removals.append(Removal(v, u, False, weights[v], weights[u]))
                    alive ^= 1 << v
                    pending |= neighbours[v]
        keeper_of: dict[int, int] = {}
        for v in members(alive if merges_twins else 0):
            around = neighbours[v] & alive
            if (
                around
                and (u := keeper_of.setdefault(around, v)) != v
                and _add_exactly(weights[u], weights[v])
            ):
                removals.append(Removal(v, u, True, weights[v], weights[u]))
                weights[u] += weights[v]
                pending |= 1 << v
        merged, alive = pending, alive & ~pending
        pending = alive if merged else 0
    return alive


def _add_exactly(a: float, b: float) -> bool:
    return math.fsum([a, b, -(a + b)]) == 0


def _covering_neighbours(u: int, alive: int, neighbours: Sequence[int]) -> int:
    """Return the neighbours v of u with N[u] ⊆ N[v]."""
    around, covering = neighbours[u] & alive, 0
    candidates = around
    while candidates:
        bit = 1 << candidates.bit_length() - 1
        candidates ^= bit
        if missed := around & ~neighbours[bit.bit_length() - 1] ^ bit:
            witness = missed.bit_length() - 1  # it rules out every other candidate that misses it
            candidates &= neighbours[witness] | 1 << witness
        else:
            covering |= bit
    return covering
