"""Brings the parts of a certificate into the types that the proofs assume, or raises ValueError.

A certificate may come from anyone, so nothing about its arrays is taken on trust.
"""

import math
from numbers import Real
from typing import Any

import numpy as np

from relaxations.graphs.complement import LazyComplement
from relaxations.graphs.graph import Graph
from relaxations.graphs.weights import checked_weights
from relaxations.support.arrays import Floats, Ints

LARGEST_ENTRY = 1e120
"""Below this, no norm or product in the proofs can overflow."""


def checked_graph(graph: Graph) -> Graph:
    """Build the graph afresh from its edges and weights, so that no cached matrix is trusted."""
    if isinstance(graph, LazyComplement):
        return LazyComplement.of(checked_graph(graph.complement()))
    edges = checked_indices(graph.edges, graph.n).reshape(-1, 2)
    if (edges[:, 0] == edges[:, 1]).any():
        raise ValueError("its graph has a loop")
    weights = np.ones(graph.n) if graph.vertex_weights is None else graph.vertex_weights
    weights = checked_weights(weights, graph.labels, "its graph")
    return Graph.from_pairs(
        graph.labels,
        edges,
        name=graph.name,
        vertex_weights=weights,
        is_complement=graph.is_complement,
    )


def checked_bound(bound: Any, stronger_side: float) -> float:
    """Return a claimed bound as a float. If that rounds it, then it is to the stronger claim."""
    if not isinstance(bound, Real):
        raise ValueError(f"its bound {bound!r} is not a number")
    exact: Any = bound.item() if isinstance(bound, np.generic) else bound
    return float(exact) if float(exact) == exact else math.nextafter(float(exact), stronger_side)


def checked_indices(numbers: Any, count: int) -> Ints:
    array = np.asarray(numbers)
    if array.size and not (array.dtype.kind in "iu" and 0 <= array.min() <= array.max() < count):
        raise ValueError("it names a vertex or an inequality that it does not have")
    return np.asarray(array, dtype=np.int64)


def checked_real(numbers: Any) -> Floats:
    """Any doubles are a fair witness, so another precision is simply converted."""
    if np.iscomplexobj(numbers):
        raise ValueError("its matrices must be real")
    doubles = np.asarray(numbers, dtype=np.float64)
    if not (np.abs(doubles) < LARGEST_ENTRY).all():
        raise ValueError("its matrices must be finite")
    return doubles


def checked_symmetric(matrix: Any, n: int) -> Floats:
    if (matrix := checked_real(matrix)).shape != (n, n):
        raise ValueError(f"its matrices must be finite and of order {n}")
    if not np.array_equal(matrix, matrix.T):
        raise ValueError("its matrices must be symmetric")
    return matrix


def from_triangle(numbers: Any, n: int, name: str) -> Floats:
    """Return the symmetric matrix whose upper triangle is given, row by row."""
    entries = np.array(numbers, dtype=float)
    if entries.shape != (n * (n + 1) // 2,):
        raise ValueError(f"{name} is not a triangle of order {n}")
    matrix = np.zeros((n, n))
    matrix[np.triu_indices(n)] = matrix.T[np.triu_indices(n)] = entries
    return matrix


def triangle_of(matrix: Floats) -> Any:
    """Return the upper triangle as a list, row by row."""
    return (
        matrix[np.triu_indices(len(matrix))].tolist()
        if len(matrix) > 1
        else matrix.ravel().tolist()
    )
