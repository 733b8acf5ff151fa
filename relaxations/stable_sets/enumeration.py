"""All the maximum stable sets of a graph."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, Unpack

import numpy as np

from relaxations.graphs.graph import Graph
from relaxations.graphs.load import GraphLike, as_graph
from relaxations.graphs.reading import ReadingOptions
from relaxations.graphs.weights import as_decimals, exact_sum
from relaxations.stable_sets.methods import max_stable_set
from relaxations.support.arrays import Bools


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

    Examples
    --------
    >>> sorted(rx.stable_sets.all_maximum("cycle:5"))
    [[0, 2], [0, 3], [1, 3], [1, 4], [2, 4]]
    """
    graph = as_graph(graph, weights, complement, **reading)
    if (decimals := as_decimals(graph.signed_weights)) is not None:
        graph = replace(graph, vertex_weights=decimals[0])
    return (graph.labelled(sorted(each)) for each in _maximum_sets(graph))


def _maximum_sets(graph: Graph) -> Iterator[list[int]]:
    """Any other best set has the first few vertices of the one found, but not the next."""
    numbered = Graph(range(graph.n), graph.edges, vertex_weights=graph.vertex_weights)
    alpha: Fraction | None = None
    waiting: list[tuple[list[int], Bools]] = [([], graph.weights > 0)]
    while waiting:
        chosen, is_free = waiting.pop()
        if (
            alpha is not None
            and exact_sum(graph.weights[[*chosen, *np.flatnonzero(is_free)]]) < alpha
        ):
            continue
        rest = _heaviest(numbered, is_free)
        weight = exact_sum(graph.weights[chosen + rest])
        alpha = weight if alpha is None else alpha
        if weight < alpha:
            continue
        yield from _with_weightless_vertices(graph, chosen + rest)
        for vertex in rest:
            is_free = is_free & (np.arange(graph.n) != vertex)
            waiting.append((chosen, is_free))
            chosen, is_free = [*chosen, vertex], is_free & ~graph.adjacency[vertex]


def _heaviest(numbered: Graph, is_free: Bools) -> list[int]:
    found = max_stable_set(numbered.subgraph(np.flatnonzero(is_free)))
    if not found.optimal:  # With no limit, only Ctrl-C stops a search.
        raise KeyboardInterrupt
    vertices: list[Any] = found.vertices
    return vertices


def _with_weightless_vertices(graph: Graph, chosen: list[int]) -> Iterator[list[int]]:
    is_free = (graph.signed_weights == 0) & ~graph.adjacency[chosen].any(axis=0)
    waiting = [(chosen, np.flatnonzero(is_free))]
    while waiting:
        chosen, free = waiting.pop()
        yield chosen
        for place, vertex in enumerate(free.tolist()):
            waiting.append(
                ([*chosen, vertex], free[:place][~graph.adjacency[vertex, free[:place]]])
            )
