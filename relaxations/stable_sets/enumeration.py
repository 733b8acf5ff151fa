"""All the maximum stable sets of a graph."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias, Unpack

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from relaxations.graphs.algorithms.presolve import decompose
from relaxations.graphs.graph import Graph
from relaxations.graphs.load import GraphLike, as_graph
from relaxations.graphs.reading import ReadingOptions
from relaxations.graphs.views import sparse_adjacency
from relaxations.graphs.weights import as_decimals, common_step, exact_sum
from relaxations.stable_sets.methods import max_stable_set
from relaxations.stable_sets.search.auto.rule import SHORT_SEARCH_WORK
from relaxations.stable_sets.search.clique_covers import LARGEST_SEARCHED, CoverSearch
from relaxations.stable_sets.search.large import is_too_large_to_branch
from relaxations.stable_sets.search.prepared import Prepared
from relaxations.support.arrays import Bools, Floats, Ints
from relaxations.support.budget import Budget
from relaxations.support.errors import TooLargeError
from relaxations.support.status import Status

Vertices: TypeAlias = frozenset[int]
EFFORT, MOST_LISTED = 4, 10_000
"""A component is branched on if listing its sets takes over this multiple of the nodes of the first
search, or if it has more than so many sets."""


def all_maximum(
    graph: GraphLike,
    weights: Any = None,
    *,
    complement: bool = False,
    **reading: Unpack[ReadingOptions],
) -> Iterator[list[Hashable]]:
    """Yield every maximum stable set, once each.

    Each component's sets are listed once, and then combined. The first ones come soon even if there
    are very many.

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


class _Case(NamedTuple):
    """Some best sets of a component: those that agree with `example` outside the `parts`."""

    example: Vertices
    parts: list[Vertices]
    decided: Vertices
    """The component's vertices that are in no part."""


class _Enumeration:
    """Splits each connected subgraph that it meets into cases, once."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self.A = graph, sparse_adjacency(graph, bool)
        self._weights = graph.weights / float(common_step(np.unique(graph.weights).tolist()) or 1)
        self._cases: dict[Vertices, list[_Case]] = {}
        self._most_nodes = 0

    def sets(self) -> Iterator[Vertices]:
        """Each waiting entry is a set that was yielded, and the components where it may vary."""
        positive = np.flatnonzero(self._weights)
        yield (first := self._heaviest(positive, self._weights))
        waiting: list[tuple[Vertices, Any]] = [(first, _linked(self._components(positive), None))]
        while waiting:
            current, pending = waiting.pop()
            if pending is None:
                continue
            component, rest = pending
            if component not in self._cases:
                self._cases[component] = self._split(component, current & component)
            for case in self._cases[component]:
                varied = current
                if current & case.decided != case.example & case.decided:
                    yield (varied := (current - component) | case.example)
                waiting.append((varied, _linked(case.parts, rest)))

    def _split(self, component: Vertices, best: Vertices) -> list[_Case]:
        """List all best sets if that is quick. Otherwise branch on a vertex where two differ."""
        vertices = np.array(sorted(component))
        if (listed := self._listed(vertices, best)) is not None:
            return [_Case(each, [], component) for each in listed]
        if (rival := self._rival(vertices, best)) is None:
            return [_Case(best, [], component)]
        differing = np.array(sorted(best ^ rival))
        degrees = self.A[differing][:, vertices].sum(axis=1)
        busiest = differing[degrees == degrees.max()]
        vertex = int(busiest[len(busiest) // 2])
        cases = []
        for example in (best, rival):
            gone = [vertex, *self.A[[vertex]].indices] if vertex in example else [vertex]
            parts = self._components(np.setdiff1d(vertices, gone))
            cases.append(_Case(example, parts, component.difference(*parts)))
        return cases

    def _listed(self, vertices: Ints, best: Vertices) -> list[Vertices] | None:
        """One search on bitsets lists the sets. It may take a few times as long as that for α."""
        if len(vertices) > LARGEST_SEARCHED:
            return None
        adjacency, alpha = self.A[vertices][:, vertices].toarray(), self._weight(best)
        search, work = CoverSearch(adjacency, self._weights[vertices], alpha, Budget()), 0.0
        search.ties = ties = list[Ints]()
        while not search.run(work := work + SHORT_SEARCH_WORK):
            if search.nodes > self._most_nodes or len(ties) > MOST_LISTED:
                return None
        return [frozenset(vertices[each].tolist()) for each in ties]

    def _rival(self, vertices: Ints, best: Vertices) -> Vertices | None:
        """Return another set that is as heavy, by one search with a small penalty on this one."""
        if self._weights[vertices].sum() * (len(best) + 1) < 2**50:
            weights = self._weights * (len(best) + 1)
            weights[list(best)] -= 1
            rivals: Iterable[Vertices] = [self._heaviest(vertices, weights)]
        else:  # The penalty would be rounded, so each vertex is left out in turn.
            rivals = (self._heaviest(vertices[vertices != v], self._weights) for v in sorted(best))
        ties = (each for each in rivals if self._weight(each) == self._weight(best))
        return next((each for each in ties if each != best), None)

    def _heaviest(self, vertices: Ints, weights: Floats) -> Vertices:
        pairs = np.column_stack(self.A[vertices][:, vertices].nonzero())
        part = Graph.from_pairs(vertices.tolist(), pairs, vertex_weights=weights[vertices])
        found = max_stable_set(part)
        if found.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        if not found.optimal:
            raise _too_large(self._graph)
        self._most_nodes = self._most_nodes or EFFORT * found.counts.get("bitset_nodes", 0) + 1
        labels: list[Any] = found.vertices
        return frozenset(labels)

    def _components(self, vertices: Ints) -> list[Vertices]:
        """Return those with an edge. A vertex that is alone is in every best set."""
        labels = connected_components(self.A[vertices][:, vertices], directed=False)[1]
        by_label = vertices[np.argsort(labels, kind="stable")]
        parts = np.split(by_label, np.cumsum(np.bincount(labels))[:-1])
        return [frozenset(part.tolist()) for part in parts if len(part) > 1]

    def _weight(self, vertices: Vertices) -> int:
        return int(exact_sum(self._weights[list(vertices)]))


def _linked(components: list[Vertices], rest: Any) -> Any:
    """Put components in front of a linked list, the smallest first. Many entries share its tail."""
    for component in sorted(components, key=len, reverse=True):
        rest = component, rest
    return rest


def _maximum_sets(graph: Graph) -> Iterator[list[int]]:
    enumeration, has_weightless = _Enumeration(graph), (graph.signed_weights == 0).any()
    for each in map(list, enumeration.sets()):
        yield from (
            _with_weightless_vertices(graph, enumeration.A, each) if has_weightless else [each]
        )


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
