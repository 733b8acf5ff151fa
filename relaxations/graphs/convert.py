"""Conversion from and to the objects that callers hold: networkx graphs, matrices, weights."""

import gc
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp

from relaxations.graphs.graph import Graph, KnownAlpha, check_size
from relaxations.graphs.notes import note_loops
from relaxations.graphs.reading import Reading
from relaxations.graphs.weights import checked_weights
from relaxations.support.arrays import Ints
from relaxations.support.errors import GraphError

AS_IS = Reading()


def from_networkx(source: nx.Graph, name: str | None = None, reading: Reading = AS_IS) -> Graph:
    name = str(source.name) if name is None else name
    if source.is_directed():
        reading.meet_direction(name, "is directed")
        source = source.to_undirected()
    labels = list(source)
    check_size(len(labels), 0, name or "the graph")
    index = {label: position for position, label in enumerate(labels)}
    adjacent = dict(source.adjacency())
    degrees = [len(adjacent[label]) for label in labels]
    check_size(len(labels), sum(degrees) // 2, name or "the graph")
    ends = map(index.__getitem__, chain.from_iterable(adjacent[label] for label in labels))
    u, v = np.repeat(np.arange(len(labels)), degrees), np.fromiter(ends, dtype=np.int64)
    note_loops(name, int((u == v).sum()))
    graph = Graph.from_pairs(labels, np.column_stack([u, v])[u < v], name=name)
    # What `load` recorded holds only while the caller has not edited the graph.
    if "fingerprint" in source.graph and source.graph["fingerprint"] == graph.fingerprint:
        alpha = source.graph.get("alpha")
        known = KnownAlpha(*alpha) if alpha else None
        return replace(graph, known_alpha=known, is_complement=source.graph["complement"])
    return graph


def to_networkx(graph: Graph) -> nx.Graph:
    """Return a networkx graph; weights from a file become the attribute `weight`."""
    result = nx.Graph(name=graph.name)
    if graph.known_alpha or graph.is_complement:
        result.graph.update(complement=graph.is_complement, fingerprint=graph.fingerprint)
    if graph.known_alpha:
        result.graph["alpha"] = graph.known_alpha
    result.add_nodes_from(graph.labels)
    if graph.file_weights is not None:
        by_label = dict(zip(graph.labels, graph.file_weights.tolist(), strict=True))
        nx.set_node_attributes(result, by_label, "weight")
    # Millions of new dictionaries would set off the cycle collector over and over.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        _fill_adjacency(result, graph)
    finally:
        if was_collecting:
            gc.enable()
    return result


def _fill_adjacency(result: nx.Graph, graph: Graph) -> None:
    """Do what `add_edges_from` does, a vertex at a time, which is several times faster."""
    attributes = np.empty(graph.m, dtype=object)
    if graph.edge_weights is None:
        attributes[:] = [{} for _ in range(graph.m)]
    else:
        attributes[:] = [{"weight": weight} for weight in graph.edge_weights.tolist()]
    labels = np.fromiter(graph.labels, dtype=object, count=graph.n)
    numbers = sp.csr_array((np.arange(1, graph.m + 1), graph.edges.T), shape=(graph.n, graph.n))
    numbers = numbers + numbers.T
    for vertex, (_, neighbours) in enumerate(result.adjacency()):
        row = slice(numbers.indptr[vertex], numbers.indptr[vertex + 1])
        ends, shared = labels[numbers.indices[row]], attributes[numbers.data[row] - 1]
        neighbours.update(zip(ends.tolist(), shared.tolist(), strict=True))


def from_arcs(labels: Sequence[Hashable], pairs: Any, weights: Any = None, name: str = "") -> Graph:
    """Like `Graph.from_pairs`, within the limits and with a note on the loops."""
    pairs = np.asarray(pairs, dtype=np.int64).reshape(-1, 2)
    check_size(len(labels), len(pairs) // 2, name or "the graph")
    note_loops(name, count_loops(pairs))
    return Graph.from_pairs(labels, pairs, weights)


def from_neighbours(neighbours: Mapping[Any, Sequence[Any]], reading: Reading, name: str) -> Graph:
    """Each edge is listed at both ends, or each at one. A mixture is a directed graph."""
    labels = list(dict.fromkeys(chain(neighbours, *neighbours.values())))
    index = {label: position for position, label in enumerate(labels)}
    arcs = [(index[u], index[v]) for u, around in neighbours.items() for v in around]
    pairs = np.array(arcs, dtype=np.int64).reshape(-1, 2)
    graph, proper = from_arcs(labels, pairs, name=name), pairs[pairs[:, 0] != pairs[:, 1]]
    arc = one_way_arc(proper, graph.n)
    if arc is not None and len(np.unique(proper @ (graph.n, 1))) > graph.m:
        u, v = graph.labelled(arc)
        reading.meet_direction(name, f"is directed: {u} lists {v}, but {v} does not list {u}")
    return graph


def count_loops(pairs: Ints) -> int:
    return len(np.unique(pairs[pairs[:, 0] == pairs[:, 1], 0]))


def one_way_arc(pairs: Ints, n: int) -> Ints | None:
    """Return a pair that is not also listed in reverse, if there is one."""
    pairs = pairs.astype(np.int64)
    missing = ~np.isin(pairs @ (n, 1), pairs @ (1, n))
    return pairs[missing.argmax()] if missing.any() else None


def from_matrix(
    source: Any, name: str = "", labels: Sequence[Hashable] | None = None, reading: Reading = AS_IS
) -> Graph:
    """Read a symmetric matrix, dense or sparse; a non-zero entry is an edge."""
    what = name or "the adjacency matrix"
    try:
        matrix: Any = source if sp.issparse(source) else np.asarray(source)
    except ValueError:
        raise GraphError(f"{what} has rows of different lengths") from None
    if matrix.dtype.kind not in "biuf":
        raise GraphError(
            f"cannot use this {type(source).__name__} as a graph; give a networkx graph, "
            "a matrix of real numbers, pairs of vertices, a name or a path"
        )
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise GraphError(
            f"{what} must be square, not of shape {matrix.shape}; edges go in two columns"
        )
    check_size(matrix.shape[0], 0, what)
    check_size(0, int(matrix.nnz if sp.issparse(matrix) else np.count_nonzero(matrix)) // 2, what)
    matrix = sp.csr_array(
        matrix.astype(float) if matrix.dtype.kind == "f" or not matrix.dtype.isnative else matrix
    )
    if not np.isfinite(matrix.data).all():
        raise GraphError(f"{what} has an entry that is not finite")
    labels = range(matrix.shape[0]) if labels is None else labels
    for i, j in zip(*(matrix != matrix.T).nonzero(), strict=True):
        first, second = labels[i], labels[j]
        differ = f"entries ({first}, {second}) and ({second}, {first}) differ"
        reading.meet_direction(what, f"is not symmetric: {differ}, as in a directed graph")
        matrix = abs(matrix).maximum(abs(matrix.T))
        break
    note_loops(name, int(np.count_nonzero(matrix.diagonal())))
    upper = sp.triu(matrix, 1, format="coo")
    upper.eliminate_zeros()
    weights = None if (upper.data == 1).all() else upper.data
    return Graph.from_pairs(labels, np.column_stack(upper.coords), weights, name=name)


def with_weights(graph: Graph, weights: Any, source: object = None) -> Graph:
    """Make weights count: a mapping by label, a sequence, or the name of a node attribute."""
    what = graph.name or "the graph"
    if isinstance(weights, str):
        name, weights = weights, attribute(graph, weights, source) if graph.n else []
        if weights is None:
            raise GraphError(f"{what} has no vertex weights named {name!r}, nor is that a file")
    if hasattr(weights, "to_dict"):
        weights = weights.to_dict()
    if isinstance(weights, Mapping):
        for label in graph.labels:
            if label not in weights:
                raise GraphError(f"vertex {label!r} of {what} has no weight")
        weights = [weights[label] for label in graph.labels]
    if not isinstance(weights, Sequence | np.ndarray) or getattr(weights, "ndim", 1) != 1:
        raise GraphError("weights must be a mapping, a sequence or the name of a node attribute")
    if len(weights) != graph.n:
        raise GraphError(f"{what} has {graph.n} vertices, but {len(weights)} weights were given")
    weighted = replace(graph, vertex_weights=checked_weights(weights, graph.labels, what))
    return replace(weighted, known_alpha=None) if weighted.is_weighted else weighted


def with_checked_weights(graph: Graph) -> Graph:
    """Hold a graph that the caller put together to the rules for weights."""
    given = graph.vertex_weights
    if given is None:
        return graph
    checked = with_weights(graph, given)
    return graph if type(given) is np.ndarray and given.dtype == float else checked


def attribute(graph: Graph, name: str, source: Any) -> Any:
    """Return the values of a vertex attribute, or None if there is no such attribute."""
    if isinstance(source, nx.Graph):
        return nx.get_node_attributes(source, name) or None
    if hasattr(source, "vs") and name in source.vs.attributes():  # igraph
        return source.vs[name]
    has_weights = name == "weight" and graph.file_weights is not None
    return np.asarray(graph.file_weights).tolist() if has_weights else None
