"""`max_stable_set`, and the two problems that are the same in other words."""

import inspect
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from relaxations.certify.rounding import round_down
from relaxations.errors import unknown
from relaxations.graphs.load import GraphLike, as_graph
from relaxations.graphs.weights import are_whole, exact_sum
from relaxations.stable_sets import exact, heuristics
from relaxations.stable_sets.answer import StableSet, VertexCover
from relaxations.stable_sets.perfect_graphs import perfect

METHODS: dict[str, Callable[..., StableSet]] = {
    function.__name__: function
    for function in (
        exact.auto,
        heuristics.greedy,
        exact.local_search,
        heuristics.goemans_williamson,
        heuristics.benson_ye,
        heuristics.ujvari,
        perfect,
        exact.wilson,
        exact.baniasadirad,
        exact.splits,
    )
}


def max_stable_set(
    graph: GraphLike,
    method: str = "auto",
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    *,
    complement: bool = False,
    **options: Any,
) -> StableSet:
    """Find a large stable set, with a proved bound on the largest. `METHODS` has the methods.

    A time limit or Ctrl-C returns the best set and bound so far.

    >>> found = max_stable_set("cycle:5", weights=[3, 1, 1, 2, 1])
    >>> found.vertices, found.size, found.optimal
    ([0, 3], 5, True)
    """
    function = METHODS[checked_method(method, options)]
    return function(as_graph(graph, weights, complement), time_limit, seed=seed, **options)


def max_clique(
    graph: GraphLike,
    method: str = "auto",
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    **options: Any,
) -> StableSet:
    """Find a stable set of the complement.

    >>> max_clique("petersen").size
    2
    """
    return max_stable_set(graph, method, time_limit, weights, seed, complement=True, **options)


def min_vertex_cover(
    graph: GraphLike,
    method: str = "auto",
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    **options: Any,
) -> VertexCover:
    """Find the vertices outside a large stable set.

    >>> min_vertex_cover("petersen").size
    6
    """
    graph = as_graph(graph, weights, options.pop("complement", False))
    found = max_stable_set(graph, method, time_limit, seed=seed, **options)
    stable = set(found.vertices)
    cover = [vertex for vertex, label in enumerate(graph.labels) if label not in stable]
    size = exact_sum(graph.weights[cover])
    lower = (
        size if found.optimal else max(exact_sum(graph.weights) - Fraction(found.upper), Fraction())
    )
    if are_whole(graph.weights):
        return VertexCover(graph.labelled(cover), int(size), int(lower), found.optimal)
    return VertexCover(graph.labelled(cover), float(size), round_down(lower), found.optimal)


def checked_method(method: str, options: Mapping[str, Any]) -> str:
    """Return a method's name as `METHODS` spells it, once its options are known to be its own."""
    name = str(method).lower().replace("-", "_")
    if name not in METHODS:
        raise unknown("method", method, METHODS)
    if name in exact.RULES:
        exact.configure(name, options)
    else:
        own = list(inspect.signature(METHODS[name]).parameters)[4:]
        for option in options.keys() - own:
            raise unknown(f"option of {name}", option, own)
    return name
