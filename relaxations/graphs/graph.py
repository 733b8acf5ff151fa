"""The graph type that models and solvers work on."""

import hashlib
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from relaxations.graphs.edge_weights import merged_weights
from relaxations.support.arrays import Bools, Floats, Ints
from relaxations.support.errors import TooLargeError
from relaxations.support.spelling import printable

MAX_VERTICES = 2_000_000
MAX_EDGES = 50_000_000


def check_size(vertices: float, edges: float, what: str) -> None:
    """Refuse a graph past the limits; call it before allocating."""
    for count, limit, kind in ((vertices, MAX_VERTICES, "vertices"), (edges, MAX_EDGES, "edges")):
        if count > limit:
            size = f"{int(count):,}" if count < 1e15 else "over 10^15"
            raise TooLargeError(f"{what} has {size} {kind}; the limit is {limit:,}")


class KnownAlpha(NamedTuple):
    """A published stability number, or the best known lower bound on it."""

    value: int
    is_proved: bool
    source: str


@dataclass(frozen=True, eq=False)
class Graph:
    """A simple graph on the vertices 0, …, n − 1. Make one with `as_graph`.

    Parameters
    ----------
    labels : sequence
        The caller's name for each vertex.
    edges : ndarray of int
        An m×2 array of distinct pairs i < j, sorted.
    name : str, default ""
        The name that results show.
    vertex_weights : ndarray, optional
        The weights that count. Models read them through `weights`.
    file_weights : ndarray, optional
        Weights that came with the graph, and count only on request.
    edge_weights : ndarray, optional
        A weight for each edge. Only max-cut reads these.
    is_complement : bool, default False
        Whether this is the complement of the file or graph that `name` names.
    known_alpha : tuple, optional
        For a benchmark, its published `value`, whether that `is_proved`, and its `source`.

    Examples
    --------
    >>> graph = rx.as_graph([("a", "b"), ("b", "c")])
    >>> graph.n, graph.labels, graph.edges.tolist()
    (3, ['a', 'b', 'c'], [[0, 1], [1, 2]])
    """

    labels: Sequence[Hashable]
    edges: Ints
    name: str = ""
    vertex_weights: Floats | None = None
    file_weights: Floats | None = None
    edge_weights: Floats | None = None
    is_complement: bool = False
    known_alpha: KnownAlpha | None = None

    @classmethod
    def from_pairs(
        cls, labels: Sequence[Hashable], pairs: Any, edge_weights: Any = None, **fields: Any
    ) -> "Graph":
        """Build a graph from pairs of indices in any order. Repeats merge and loops go.

        The weights of repeated edges add up, unless every edge is listed in both directions.

        Parameters
        ----------
        labels : sequence
            The name of each vertex.
        pairs : array_like of int
            The two ends of each edge, as positions in `labels`.
        edge_weights : array_like, optional
            A weight for each pair.
        **fields
            Other parameters of `Graph`.

        Returns
        -------
        Graph
            The graph.
        """
        pairs = np.asarray(pairs, dtype=np.int64).reshape(-1, 2)
        (u, v), n = pairs.T, max(len(labels), 1)
        keys = (np.minimum(u, v) * n + np.maximum(u, v))[u != v]
        if edge_weights is None:
            keys.sort()
            keys = keys[np.diff(keys, prepend=-1) != 0]
        else:
            given = np.asarray(edge_weights, dtype=float)[u != v]
            keys, edge_weights = merged_weights(pairs[u != v], keys, given, fields.get("name", ""))
        edges = np.column_stack(np.divmod(keys, n)).astype(np.int32)
        return cls(labels, edges, edge_weights=edge_weights, **fields)

    @classmethod
    def from_adjacency(cls, adjacency: Bools, **fields: Any) -> "Graph":
        """Build a graph from the strict upper triangle of a matrix.

        Parameters
        ----------
        adjacency : ndarray
            A square matrix, which is non-zero on the edges.
        **fields
            Other parameters of `Graph`.

        Returns
        -------
        Graph
            The graph.
        """
        fields.setdefault("labels", range(len(adjacency)))
        return cls(edges=np.argwhere(np.triu(adjacency, 1)).astype(np.int32), **fields)

    @property
    def n(self) -> int:
        """The number of vertices."""
        return len(self.labels)

    @property
    def m(self) -> int:
        """The number of edges."""
        return len(self.edges)

    @cached_property
    def signed_weights(self) -> Floats:
        """The weights as they were given. A vertex cover pays these."""
        return np.ones(self.n) if self.vertex_weights is None else self.vertex_weights

    @cached_property
    def weights(self) -> Floats:
        """The weights with 0 for each negative one, since no best stable set has such a vertex."""
        signed = self.signed_weights
        return np.maximum(signed, 0.0) if np.min(signed, initial=0.0) < 0 else signed

    @property
    def is_weighted(self) -> bool:
        """Whether any vertex has a weight other than 1."""
        return bool((self.weights != 1).any())

    @cached_property
    def adjacency(self) -> Bools:
        """The dense adjacency matrix, made on first use."""
        try:
            matrix = np.zeros((self.n, self.n), dtype=bool)
        except MemoryError:
            job = f"the adjacency matrix of {self.n:,} vertices"
            raise TooLargeError(f"{job} needs {self.n**2 / 1e9:,.1f} GB of memory") from None
        i, j = self.edges.T
        matrix[i, j] = matrix[j, i] = True
        return matrix

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of the vertex count, the edges and the weights, but not of the labels."""
        digest = hashlib.sha256(f"{self.n} {self.m} ".encode())
        digest.update(np.ascontiguousarray(self.edges, dtype="<i4").tobytes())
        if self.is_weighted:
            digest.update(self.signed_weights.astype("<f8").tobytes())
        return digest.hexdigest()

    def neighbour_lists(self) -> list[Ints]:
        """Return each vertex's neighbours, in memory linear in the edges.

        Returns
        -------
        list of ndarray
            The numbers of the neighbours, for each vertex.
        """
        tails, heads = np.concatenate([self.edges[:, ::-1], self.edges]).T
        ends = np.cumsum(np.bincount(tails, minlength=self.n))
        return np.split(heads[np.argsort(tails, kind="stable")], ends)[:-1]

    def complement(self) -> "Graph":
        """Return the graph with an edge wherever this one has none.

        Returns
        -------
        Graph
            The complement, with the same labels and vertex weights.

        Raises
        ------
        TooLargeError
            If it would have over 50 million edges.
        """
        what = f"the complement of {self.name or 'the graph'}"
        check_size(self.n, self.n * (self.n - 1) // 2 - self.m, what)
        return replace(
            self,
            edges=Graph.from_adjacency(~self.adjacency).edges,
            edge_weights=None,
            is_complement=not self.is_complement,
            known_alpha=None,
        )

    def subgraph(self, vertices: Ints) -> "Graph":
        """Return the subgraph induced by some vertices, numbered in the order given.

        Parameters
        ----------
        vertices : ndarray of int
            Their numbers.

        Returns
        -------
        Graph
            The subgraph, which keeps their labels and weights.
        """
        position = np.full(self.n, -1)
        position[vertices] = np.arange(len(vertices))
        pairs = position[self.edges]
        is_inside = (pairs >= 0).all(axis=1)
        return Graph.from_pairs(
            self.labelled(vertices),
            pairs[is_inside],
            None if self.edge_weights is None else self.edge_weights[is_inside],
            vertex_weights=self.signed_weights[vertices],
        )

    def labelled(self, vertices: Iterable[int]) -> list[Hashable]:
        """Translate the numbers of some vertices into the caller's names.

        Parameters
        ----------
        vertices : iterable of int
            Their numbers.

        Returns
        -------
        list
            Their labels.
        """
        numbers = vertices.tolist() if isinstance(vertices, np.ndarray) else vertices
        return list(map(self.labels.__getitem__, numbers))

    def is_stable(self, vertices: Any) -> bool:
        """Test whether some vertices have no edge between them.

        Parameters
        ----------
        vertices : array_like of int
            Their numbers, from 0 to n − 1.

        Returns
        -------
        bool
            Whether they are a stable set.
        """
        chosen = np.zeros(self.n, dtype=bool)
        chosen[np.asarray(vertices, dtype=np.intp)] = True
        return not (chosen.take(self.edges[:, 0]) & chosen.take(self.edges[:, 1])).any()

    def __repr__(self) -> str:
        return printable(f"Graph({self.name!r}, n={self.n}, m={self.m})")

    def __getstate__(self) -> dict[str, Any]:
        # Another thread may cache a property meanwhile, so the attributes are copied in one step.
        state = vars(self).copy()
        state.pop("adjacency", None)
        return state
