"""The result of presolve: a tree of pieces, whose leaves are the kernels that are left to solve."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from relaxations.graphs.graph import Graph
from relaxations.support.arrays import Floats, Ints

T = TypeVar("T")


class Removal(NamedTuple):
    """A vertex that was dominated by `keeper`, or merged into it, with their weights then."""

    vertex: int
    keeper: int
    is_twin: bool
    weight: float
    keeper_weight: float


class Removals(Sequence[Removal]):
    """Very many removals, as an array for each field."""

    def __init__(self, *columns: np.ndarray) -> None:
        self._columns = columns

    @classmethod
    def joined(cls, parts: Sequence["Removals"]) -> "Removals":
        return cls(*map(np.concatenate, zip(*(part._columns for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self._columns[0])

    def __getitem__(self, place: Any) -> Any:
        return Removal(*(column[place].item() for column in self._columns))

    def __iter__(self) -> Iterator[Removal]:
        return map(Removal, *(column.tolist() for column in self._columns))

    def __reversed__(self) -> Iterator[Removal]:
        return map(Removal, *(column[::-1].tolist() for column in self._columns))


@dataclass
class Piece:
    """An induced subgraph: first its removals, then a split into children, or else a kernel."""

    removals: Sequence[Removal]
    vertices: Ints
    weights: Floats
    kind: Literal["sum", "join", "kernel"] = "kernel"
    children: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Decomposition:
    """A tree of pieces, each listed before its children."""

    graph: Graph
    pieces: list[Piece]

    @classmethod
    def from_pieces(cls, graph: Graph, pieces: list[Piece] | None = None) -> "Decomposition":
        """Rebuild a stored reduction; with no pieces, leave the graph whole."""
        positive = np.flatnonzero(graph.weights)
        whole = Piece([], positive, graph.weights[positive], "kernel" if len(positive) else "sum")
        return cls(graph, pieces or [whole])

    def kernels(self) -> Iterator[tuple[int, Piece]]:
        return ((k, piece) for k, piece in enumerate(self.pieces) if piece.kind == "kernel")

    def subgraph(self, piece: Piece) -> Graph:
        """Return a piece as a graph, in time that depends on its own vertices' edges alone."""
        return Graph(
            range(len(piece.vertices)), self._edges(piece.vertices), vertex_weights=piece.weights
        )

    def _edges(self, vertices: Ints) -> Ints:
        if len(vertices) == self.graph.n:
            return self.graph.edges
        lengths = self._starts_of_edges[vertices + 1] - self._starts_of_edges[vertices]
        shifts = self._starts_of_edges[vertices] - (np.cumsum(lengths) - lengths)
        heads = self.graph.edges[shifts.repeat(lengths) + np.arange(lengths.sum()), 1]
        places = np.searchsorted(vertices, heads).clip(max=len(vertices) - 1)
        pairs = np.column_stack([np.arange(len(vertices)).repeat(lengths), places])
        return pairs[vertices[places] == heads].astype(np.int32)

    @cached_property
    def _starts_of_edges(self) -> Ints:
        """The edges are sorted, so those from each vertex to later ones are together."""
        return np.searchsorted(self.graph.edges[:, 0], np.arange(self.graph.n + 1))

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
