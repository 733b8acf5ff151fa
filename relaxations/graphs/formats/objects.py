"""Graphs from what callers hold: pairs, neighbours, arrays and other libraries' graphs."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Number, Real
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp

from relaxations.graphs.edge_weights import weights_of_objects
from relaxations.graphs.formats.columns import named_columns, rows_that_are_edges
from relaxations.graphs.formats.convert import (
    from_arcs,
    from_matrix,
    from_neighbours,
    from_networkx,
)
from relaxations.graphs.graph import Graph, check_size
from relaxations.graphs.reading import Reading
from relaxations.support.errors import GraphError

EDGE_FORMATS = ("edgelist", "snap", "csv", "tsv")
MOST_COLUMNS = 100


def from_object(source: Any, reading: Reading, name: str = "") -> Graph:
    if isinstance(source, nx.Graph):
        return from_networkx(source, reading=reading)
    if _library(source) in ("igraph", "rustworkx"):
        return _from_other_library(source, reading)
    if _is_edge_view(source):
        if type(source).__name__.startswith(("Out", "In")):
            reading.meet_direction(name, "is directed")
        return from_rows(_rows_of_a_view(source), replace(reading, zero_edges=True), name)
    if isinstance(source, Mapping) and (rows := rows_of_columns(source)) is not None:
        return from_rows(rows, reading, name)
    if isinstance(source, Mapping):
        return from_neighbours(_checked_neighbours(source), reading, name)
    if sp.issparse(source):
        return from_matrix(source, name, reading=reading)
    if isinstance(source, Iterator | set | frozenset):
        source = list(source)
    if (pairs := _edges_in_two_rows(source, reading, name)) is not None:
        return from_rows(pairs, reading, name)
    if are_edges(source, reading, name):
        return from_rows(source.tolist() if hasattr(source, "tolist") else source, reading, name)
    return from_matrix(source, name, reading=reading)


def is_one_graph(source: Any) -> bool:
    """Whether a container is itself a graph, and not a collection of graphs."""
    if isinstance(source, nx.Graph | Graph) or len(getattr(source, "shape", ())) == 2:
        return True
    if _library(source) in ("igraph", "rustworkx") or _is_edge_view(source):
        return True
    if isinstance(source, Mapping):
        return bool(source) and all(_holds_vertices(each, source) for each in source.values())
    first: Any = next(iter(source), None) if isinstance(source, Collection) else None
    if isinstance(first, tuple) and len(first) in (2, 3) and not _is_row(first[0]):
        return True
    return _is_row(first) and len(first) > 0 and not any(map(_is_row, first))


def _library(source: Any) -> str:
    """Name the library of a graph's class, or of a base of it, without importing any."""
    roots = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    is_graph = hasattr(source, "get_edgelist") or hasattr(source, "edge_list")
    return next(iter(roots & {"igraph", "rustworkx"}), "") if is_graph else ""


def _is_edge_view(source: Any) -> bool:
    return type(source).__module__.startswith("networkx.") and "Edge" in type(source).__name__


def _rows_of_a_view(view: Any) -> Iterator[tuple[Any, ...]]:
    """Yield each edge with its data. A multigraph's key is no weight, and neither is text."""
    has_keys = "Multi" in type(view).__name__ and view.keys is not False
    for u, v, *rest in view:
        data = rest[1:] if has_keys else rest
        yield u, v, *(each for each in data if isinstance(each, Number | Mapping))


def _is_row(item: Any) -> bool:
    return isinstance(item, list | tuple | set | frozenset) or getattr(item, "ndim", 0) == 1


def _holds_vertices(value: Any, vertices: Mapping[Any, Any]) -> bool:
    if isinstance(value, Mapping):
        return all(key in vertices for key in value)
    try:
        return _is_row(value) and all(
            isinstance(each, Number | str) or each in vertices for each in value
        )
    except TypeError:  # A list, or an edge with its attributes, is no vertex.
        return False


def rows_of_columns(source: Mapping[Any, Any]) -> list[tuple[Any, ...]] | None:
    """Return the rows of a dict such as {"source": […], "target": […]}, or None for another."""
    if len(source) > MOST_COLUMNS or (places := named_columns(list(source))) is None:
        return None
    given = [list(source.values())[place] for place in places if place is not None]
    if all(isinstance(each, Mapping) and each.keys() == given[0].keys() for each in given):
        if not all(str(row).isdigit() for row in given[0]):
            return None
        given = [[each[row] for row in given[0]] for each in given]  # pandas writes them so.
    if not all(_is_row(each) and len(each) == len(given[0]) for each in given):
        return None
    # In lists of neighbours, such as {"u": ["v"], "v": ["u"]}, the keys are vertices.
    ends = (end for each in given[:2] for end in each)
    has_keys = any(
        isinstance(end, Mapping) or (isinstance(end, str) and end in source) for end in ends
    )
    return None if has_keys else list(zip(*given, strict=True))


def _checked_neighbours(source: Mapping[Any, Any]) -> Mapping[Any, Any]:
    for vertex, around in source.items():
        is_collection = isinstance(around, Collection) and not isinstance(around, str | bytes)
        if not is_collection or not all(isinstance(each, Hashable) for each in around):
            raise GraphError(
                f"a dict must give each vertex its neighbours, but {vertex!r} has none"
            )
        if isinstance(around, Mapping) and any(
            isinstance(w, Real) and not w for w in around.values()
        ):
            raise GraphError(
                f"{vertex!r} has a neighbour of weight 0, which may be no edge; drop it"
            )
        if not _holds_vertices(around, source) and not isinstance(around, Mapping | range):
            raise GraphError(f"a neighbour of {vertex!r} is no vertex; give weights as a dict")
    return source


def _edges_in_two_rows(source: Any, reading: Reading, name: str) -> list[Any] | None:
    """Return the pairs of a 2×m array of vertex numbers, as `np.nonzero` or an `edge_index` is."""
    is_array = len(getattr(source, "shape", ())) == 2
    is_nested = isinstance(source, Sequence) and len(source) == 2 and all(map(_is_row, source))
    if reading.format == "matrix" or not (is_array or is_nested) or len(source) != 2:
        return None
    if len(source[0]) != len(source[1]) or len(source[0]) in (0, 2):
        return None
    array = np.asarray(source if is_array else [list(row) for row in source], dtype=object)
    if not all(isinstance(cell, Real) and not cell < 0 and cell % 1 == 0 for cell in array.flat):
        return None
    if array.shape[1] == 3 and (reading.format or isinstance(source[0], tuple)):
        return None  # These are two weighted edges.
    if array.shape[1] > 1 and array.max() <= 1:
        return None  # This is more likely a matrix that is not square.
    if array.shape[1] == 3:
        advice = "transpose it for the first, or use format='edgelist' for the second"
        raise GraphError(f"{name or 'the array'} may be three edges or two weighted ones; {advice}")
    return list(zip(*array.tolist(), strict=True))


def are_edges(source: Any, reading: Reading, name: str) -> bool:
    """Tell a list of edges from a matrix, which at orders 2 and 3 takes a look at the numbers."""
    if reading.format in (*EDGE_FORMATS, "matrix"):
        return reading.format != "matrix"
    if isinstance(source, np.ndarray):
        widths, are_tuples = set(source.shape[1:]) if source.ndim == 2 else set(), False
    elif isinstance(source, Sequence) and all(map(_is_row, source)):
        widths, are_tuples = set(map(len, source)), not any(isinstance(r, list) for r in source)
        are_tuples &= not any(isinstance(row, np.ndarray) for row in source)
    else:
        return False
    if not widths or not widths <= ({2, 3} if are_tuples else {2}):
        return False
    cells = [cell for row in source[:4] for cell in row]
    if widths != {len(source)} or not all(isinstance(cell, Real | np.bool_) for cell in cells):
        return True
    matrix = np.array(cells, dtype=float).reshape(len(source), -1)
    if np.array_equal(matrix, np.eye(2)) and isinstance(cells[0], int | np.integer):
        if not are_tuples:
            question = "say which with format='matrix' or format='edgelist'"
            raise GraphError(f"{name or 'the array'} may be a matrix or two edges; {question}")
        return True
    is_binary, is_symmetric = np.isin(matrix, (0, 1)).all(), np.array_equal(matrix, matrix.T)
    has_labels = (matrix[:, :2] % 1 == 0).all()
    is_matrix = is_symmetric and (len(matrix) == 3 or not matrix.diagonal().any())
    return bool(has_labels and not is_binary and not is_matrix)


def from_rows(rows: Iterable[Any], reading: Reading, name: str) -> Graph:
    """Each row is (u, v), perhaps with a weight or with a dict of attributes."""
    what, listed = name or "the edge list", [tuple(row) for row in rows]
    if not listed or not all(len(row) in (2, 3) for row in listed):
        raise GraphError(f"{what} must hold pairs of vertices, and at least one")
    check_size(0, len(listed) // 2, what)
    try:
        labels = list(dict.fromkeys(end for row in listed for end in row[:2]))
    except TypeError:
        raise GraphError(f"{what} has a vertex that cannot be a label, such as a list") from None
    if any(label is None or (label != label) is not False for label in map(_plain, labels)):
        raise GraphError(f"{what} has a missing vertex")
    if all(isinstance(label, Real) for label in labels):
        if any(label % 1 or isinstance(label, bool) for label in labels):
            raise GraphError(f"{what} is no square matrix, and its numbers are no vertices")
        labels = sorted(map(int, labels))
    index = {label: position for position, label in enumerate(labels)}
    pairs = np.array([(index[row[0]], index[row[1]]) for row in listed])
    data = [row[2] if len(row) == 3 else None for row in listed]
    if not all(isinstance(each, Number | Mapping | None) for each in data):
        raise GraphError(f"{what} has a row of three vertices; a third value must be a weight")
    weights = weights_of_objects(data, what)
    if weights is not None and all(isinstance(each, Real) for each in data):
        kept = rows_that_are_edges(pairs, weights, reading, what)
        pairs, weights = pairs[kept], weights[kept]
    return from_arcs(labels, pairs, weights, name)


def _plain(label: Any) -> Any:
    return label.item() if isinstance(label, np.generic) else label


def _from_other_library(source: Any, reading: Reading) -> Graph:
    """igraph's vertices go by their unique names, and rustworkx's by their indices."""
    vertices: Sequence[int]
    if _library(source) == "igraph":
        vertices, edges, is_directed = (
            range(source.vcount()),
            source.get_edgelist(),
            source.is_directed(),
        )
        names = source.vs["name"] if "name" in source.vs.attributes() else ()
        labels = names if len(set(names)) == len(vertices) else vertices
        data = source.es["weight"] if "weight" in source.es.attributes() else []
    else:
        labels = vertices = list(source.node_indices())
        edges, is_directed = list(source.edge_list()), hasattr(source, "in_degree")
        data = [each if isinstance(each, Number | Mapping) else None for each in source.edges()]
    if is_directed:
        reading.meet_direction("", "is directed")
    check_size(len(vertices), len(edges) // 2, "the graph")
    pairs = np.searchsorted(vertices, np.array(edges, dtype=int).reshape(-1, 2))
    return from_arcs(labels, pairs, weights_of_objects(data, ""))
