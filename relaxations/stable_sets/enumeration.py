"""All the maximum stable sets of a graph."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple, Unpack

import numpy as np
import scipy.sparse as sp

from relaxations.graphs.algorithms.presolve import decompose
from relaxations.graphs.graph import Graph
from relaxations.graphs.load import GraphLike, as_graph
from relaxations.graphs.reading import ReadingOptions
from relaxations.graphs.views import sparse_adjacency
from relaxations.graphs.weights import are_whole, as_decimals, exact_sum
from relaxations.stable_sets.methods import max_stable_set
from relaxations.stable_sets.search.large import is_too_large_to_branch
from relaxations.stable_sets.search.prepared import Prepared
from relaxations.support.arrays import Bools, Floats
from relaxations.support.budget import Budget
from relaxations.support.errors import TooLargeError
from relaxations.support.status import Status

MOST_TRIED_SINGLY = 200
"""A larger set comes from an easy graph, where one weighted search can spare thousands."""


def all_maximum(
    graph: GraphLike,
    weights: Any = None,
    *,
    complement: bool = False,
    **reading: Unpack[ReadingOptions],
) -> Iterator[list[Hashable]]:
    """Yield every maximum stable set, once each.

    Each set costs at most one exact search for each of its vertices, so the first ones come soon
    even if there are very many.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    weights : array_like, dict, str or path, optional
        Vertex weights, as in `as_graph`. Short decimals count as written, so 0.1 + 0.2 ties with
        0.3. Sets that differ only in vertices of weight 0 count as different.
    complement : bool, default False
        Whether to take the complement of the graph, which gives its maximum cliques.
    **reading
        How to read the graph, as in `load`.

    Returns
    -------
    iterator of list
        The labels of each set's vertices, in the graph's order.

    Raises
    ------
    GraphError
        If the graph cannot be read.
    TooLargeError
        If presolve leaves a part that is too large to branch on, and whose bounds do not meet.

    Examples
    --------
    >>> sorted(rx.stable_sets.all_maximum("cycle:5"))
    [[0, 2], [0, 3], [1, 3], [1, 4], [2, 4]]
    """
    graph = as_graph(graph, weights, complement, **reading)
    if (decimals := as_decimals(graph.signed_weights)) is not None:
        graph = replace(graph, vertex_weights=decimals[0])
    if _keeps_a_large_part(graph):
        raise _too_large(graph)
    return (graph.labelled(sorted(each)) for each in _maximum_sets(graph))


def _keeps_a_large_part(graph: Graph) -> bool:
    """Tell in about linear time whether presolve leaves a part that no search can branch on."""
    if not is_too_large_to_branch(graph):
        return False
    parts = decompose(Prepared(graph, graph).folded(Budget()).graph, Budget())
    kernels = (each for each in parts.pieces if each.kind == "kernel" and len(each.vertices) > 1)
    return any(is_too_large_to_branch(parts.subgraph(piece)) for piece in kernels)


def _too_large(graph: Graph) -> TooLargeError:
    return TooLargeError(
        f"all_maximum needs exact searches, and {graph.name or 'the graph'} has a part that is "
        "too large for them"
    )


class _Family(NamedTuple):
    """The stable sets that have the vertices `chosen`, and otherwise only free ones.

    If `known` has any vertices, they make a best set with `chosen`, and each set of the family
    lacks at least one of them.
    """

    chosen: list[int]
    is_free: Bools
    known: list[int]


def _maximum_sets(graph: Graph) -> Iterator[list[int]]:
    """Any other best set has the first few vertices of the one found, but not the next."""
    A = sparse_adjacency(graph, bool)
    alpha: Fraction | None = None
    waiting = [_Family([], graph.weights > 0, [])]
    while waiting:
        chosen, is_free, known = waiting.pop()
        if len(known) > 1:
            if len(known) <= MOST_TRIED_SINGLY or _may_have_a_rival(graph, is_free, known):
                first, second = known[: len(known) // 2], known[len(known) // 2 :]
                waiting.append(_Family(chosen, is_free, first))
                waiting.append(_Family(chosen + first, is_free & ~_covered(A, first), second))
            continue
        is_free = is_free.copy()
        is_free[known] = False
        total = exact_sum(graph.weights[chosen].tolist() + graph.weights[is_free].tolist())
        if alpha is not None and total < alpha:
            continue
        rest = _heaviest(graph, graph.weights, is_free)
        weight = exact_sum(graph.weights[chosen + rest])
        alpha = weight if alpha is None else alpha
        if weight == alpha:
            yield from _with_weightless_vertices(graph, A, chosen + rest)
            if rest:
                waiting.append(_Family(chosen, is_free, rest))


def _may_have_a_rival(graph: Graph, is_free: Bools, known: list[int]) -> bool:
    """Tell whether another set is as heavy, by one search with a small penalty on this one."""
    weights = graph.weights * (len(known) + 1)
    if not are_whole(graph.weights) or weights.sum() >= 2**50:
        return True
    weights[known] -= 1
    return set(_heaviest(graph, weights, is_free)) != set(known)


def _heaviest(graph: Graph, weights: Floats, is_free: Bools) -> list[int]:
    numbered = Graph(range(graph.n), graph.edges, vertex_weights=weights)
    found = max_stable_set(numbered.subgraph(np.flatnonzero(is_free)))
    if found.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    if not found.optimal:
        raise _too_large(graph)
    vertices: list[Any] = found.vertices
    return vertices


def _covered(A: sp.csr_array, vertices: list[int]) -> Bools:
    """Mark some vertices and their neighbours."""
    is_covered = np.zeros(A.shape[0], dtype=bool)
    is_covered[vertices] = is_covered[A[np.array(vertices, dtype=int)].indices] = True
    return is_covered


def _with_weightless_vertices(
    graph: Graph, A: sp.csr_array, chosen: list[int]
) -> Iterator[list[int]]:
    yield chosen
    # An entry has a set, and the vertices of which any one may still be added to it.
    waiting = [(chosen, np.flatnonzero((graph.signed_weights == 0) & ~_covered(A, chosen)))]
    while waiting:
        chosen, free = waiting.pop()
        if len(free):
            vertex, earlier = int(free[-1]), free[:-1]
            yield (larger := [*chosen, vertex])
            waiting += [(chosen, earlier), (larger, earlier[~_covered(A, [vertex])[earlier]])]
