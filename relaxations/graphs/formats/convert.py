"""Conversion from and to the objects that callers hold: networkx graphs, matrices, weights."""

import gc
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp

from relaxations.graphs.edge_weights import note_repeats, weights_of_objects
from relaxations.graphs.graph import Graph, KnownAlpha, check_size
from relaxations.graphs.notes import note, note_loops
from relaxations.graphs.reading import Reading
from relaxations.graphs.weights import checked_weights
from relaxations.support.arrays import Floats, Ints
from relaxations.support.errors import GraphError

AS_IS = Reading()


def from_networkx(source: nx.Graph, name: str | None = None, reading: Reading = AS_IS) -> Graph:
    name = str(source.name) if name is None else name
    if source.is_directed():
        reading.meet_direction(name, "is directed")
    labels = list(source)
    check_size(len(labels), 0, name or "the graph")
    graph = from_arcs(labels, *_pairs_and_weights(source, name), name=name)
    # What `load` recorded holds only while the caller has not edited the graph.
    if "fingerprint" in source.graph and source.graph["fingerprint"] == graph.fingerprint:
        alpha = source.graph.get("alpha")
        known = KnownAlpha(*alpha) if alpha else None
        return replace(graph, known_alpha=known, is_complement=source.graph["complement"])
    return graph


def _pairs_and_weights(source: nx.Graph, name: str) -> tuple[Ints, Floats | None]:
    """Return each edge, arc or parallel edge once, with the attribute `weight` if any has it."""
    index = {label: position for position, label in enumerate(source)}
    adjacent = dict(source.adjacency())
    degrees = [len(adjacent[label]) for label in index]
    check_size(len(index), sum(degrees) // 2, name or "the graph")
    attributes = chain.from_iterable(around.values() for around in adjacent.values())
    if source.is_directed() or any(attributes):
        edges = list(source.edges(data="weight"))
        pairs = np.array([(index[u], index[v]) for u, v, _ in edges], dtype=np.int64)
        return pairs, weights_of_objects((weight for _, _, weight in edges), name)
    # With no attributes and no parallel edges, the adjacency is several times quicker to read.
    ends = map(index.__getitem__, chain.from_iterable(adjacent[label] for label in index))
    u, v = np.repeat(np.arange(len(index)), degrees), np.fromiter(ends, dtype=np.int64)
    return np.column_stack([u, v])[u <= v], None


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
    """Like `Graph.from_pairs`, within the limits and with notes on loops and repeats."""
    pairs = np.asarray(pairs, dtype=np.int64).reshape(-1, 2)
    check_size(len(labels), len(pairs) // 2, name or "the graph")
    note_loops(name, count_loops(pairs))
    graph = Graph.from_pairs(labels, pairs, weights, name=name)
    if weights is None:
        note_repeats(name, pairs, graph.m)
    return graph


def from_neighbours(neighbours: Mapping[Any, Any], reading: Reading, name: str) -> Graph:
    """Each edge is listed at both ends, or each at one. A mixture is a directed graph.

    A vertex has a list of its neighbours, or a mapping from them to weights or to attributes.
    """
    labels = list(dict.fromkeys(chain(neighbours, *neighbours.values())))
    index = {label: position for position, label in enumerate(labels)}
    arcs = [(u, v, data) for u, around in neighbours.items() for v, data in _with_data(around)]
    pairs = np.array([(index[u], index[v]) for u, v, _ in arcs], dtype=np.int64).reshape(-1, 2)
    weights = weights_of_objects((data for _, _, data in arcs), name)
    graph, proper = from_arcs(labels, pairs, weights, name), pairs[pairs[:, 0] != pairs[:, 1]]
    arc = one_way_arc(proper, graph.n)
    if arc is not None and len(np.unique(proper @ (graph.n, 1))) > graph.m:
        u, v = graph.labelled(arc)
        reading.meet_direction(name, f"is directed: {u} lists {v}, but {v} does not list {u}")
    return graph


def _with_data(around: Any) -> Iterator[tuple[Hashable, Any]]:
    """Yield each neighbour with the data of its edge. A multigraph has a mapping of its edges."""
    for neighbour in around:
        data = around[neighbour] if isinstance(around, Mapping) else None
        parallel = list(data.values()) if isinstance(data, Mapping) else []
        is_multiple = parallel and all(isinstance(each, Mapping) for each in parallel)
        yield from ((neighbour, each) for each in (parallel if is_multiple else [data]))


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
    entries = matrix.nnz if getattr(matrix, "format", "") == "coo" else 0
    matrix = sp.csr_array(
        matrix.astype(float) if matrix.dtype.kind == "f" or not matrix.dtype.isnative else matrix
    )
    if matrix.nnz < entries:
        note(name, "merged the repeated entries of the matrix, and added up the weights")
    if not np.isfinite(matrix.data).all():
        raise GraphError(f"{what} has an entry that is not finite")
    labels = range(matrix.shape[0]) if labels is None else labels
    rows, columns = (matrix != matrix.T).nonzero()
    if len(rows):
        first, second = labels[rows[0]], labels[columns[0]]
        differ = f"entries ({first}, {second}) and ({second}, {first}) differ"
        reading.meet_direction(what, f"is not symmetric: {differ}, as in a directed graph")
    arcs = matrix.tocoo(copy=True) if len(rows) else sp.triu(matrix, format="coo")
    arcs.eliminate_zeros()
    is_plain = (arcs.data[arcs.row != arcs.col] == 1).all()
    return from_arcs(labels, np.column_stack(arcs.coords), None if is_plain else arcs.data, name)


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


def checked_graph(graph: Graph) -> Graph:
    """Hold a graph that the caller put together to the rules for edges and for weights."""
    if not _has_canonical_edges(graph):
        pairs = np.asarray(graph.edges).reshape(-1, 2)
        if not np.isin(pairs, np.arange(graph.n)).all():
            raise GraphError(f"the edges of a Graph must join indices from 0 to {graph.n - 1}")
        merged = from_arcs(graph.labels, pairs, graph.edge_weights, graph.name)
        graph = replace(graph, edges=merged.edges, edge_weights=merged.edge_weights)
    given = graph.vertex_weights
    if given is None:
        return graph
    checked = with_weights(graph, given)
    is_unchanged = type(given) is np.ndarray and given.dtype == float
    return graph if is_unchanged and checked.known_alpha == graph.known_alpha else checked


def _has_canonical_edges(graph: Graph) -> bool:
    """Whether they are an array of distinct pairs i < j in sorted order, as all models assume."""
    edges = graph.edges
    if not isinstance(edges, np.ndarray) or edges.dtype.kind != "i" or edges.shape[1:] != (2,):
        return False
    i, j = edges.T
    is_sorted = (np.diff(i.astype(np.int64) * graph.n + j) > 0).all()
    return bool(is_sorted and ((i >= 0) & (i < j) & (j < graph.n)).all())


def attribute(graph: Graph, name: str, source: Any) -> Any:
    """Return the values of a vertex attribute, or None if there is no such attribute."""
    if isinstance(source, nx.Graph):
        return nx.get_node_attributes(source, name) or None
    if hasattr(source, "vs") and name in source.vs.attributes():  # igraph
        return source.vs[name]
    has_weights = name == "weight" and graph.file_weights is not None
    return np.asarray(graph.file_weights).tolist() if has_weights else None
