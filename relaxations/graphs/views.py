"""A graph, or some sets of its vertices, in the forms that SciPy and networkx take."""

from collections.abc import Sequence

import networkx as nx
import numpy as np
import scipy.sparse as sp

from relaxations.graphs.graph import Graph
from relaxations.support.arrays import Ints


def sparse_adjacency(graph: Graph, dtype: type = float) -> sp.csr_array:
    half = sp.csr_array((np.ones(graph.m, dtype), graph.edges.T), shape=(graph.n, graph.n))
    return half + half.T


class Neighbours:
    """The neighbours of each vertex in ascending order, as views of one array."""

    def __init__(self, graph: Graph) -> None:
        A = sparse_adjacency(graph, bool)
        self._starts, self._all = A.indptr.tolist(), A.indices
        self.degrees: Ints = np.diff(A.indptr)

    def __getitem__(self, vertex: int) -> Ints:
        return self._all[self._starts[vertex] : self._starts[vertex + 1]]


def numbered_networkx(graph: Graph) -> nx.Graph:
    """Return the graph on 0, …, n − 1, with no labels or weights."""
    bare = nx.empty_graph(graph.n)
    bare.add_edges_from(graph.edges.tolist())
    return bare


def indicator_rows(subsets: Sequence[Ints | Sequence[int]], size: int) -> sp.csr_array:
    """Return a matrix of integers with a row of ones for each subset."""
    columns = np.concatenate([np.zeros(0, dtype=int), *subsets])
    starts = np.cumsum([0, *map(len, subsets)])
    return sp.csr_array((np.ones(len(columns), np.int64), columns, starts), (len(subsets), size))
