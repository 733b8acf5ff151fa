"""`max_stable_set`, and the two problems that are the same in other words."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, Unpack

from relaxations.graphs.graph import Graph, check_size
from relaxations.graphs.load import GraphLike, as_graph, as_published
from relaxations.graphs.reading import split_reading
from relaxations.graphs.weights import are_whole, as_decimals, exact_sum
from relaxations.stable_sets.answer import Attempt, StableSet, VertexCover
from relaxations.stable_sets.heuristics import methods as heuristics
from relaxations.stable_sets.heuristics.perfect_graphs import perfect
from relaxations.stable_sets.keywords import MethodKeywords
from relaxations.stable_sets.search import exact
from relaxations.stable_sets.search.configuration import RULES, configure
from relaxations.stable_sets.search.neighbourhoods import (
    search_neighbourhoods,
    suits_neighbourhoods,
)
from relaxations.support import costs
from relaxations.support.arrays import Bools, Floats
from relaxations.support.budget import Budget, TimeLimit, check_time_limit
from relaxations.support.errors import unknown
from relaxations.support.exact import round_down, round_up
from relaxations.support.machine import require_memory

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
    time_limit: TimeLimit = None,
    weights: Any = None,
    seed: int = 0,
    *,
    complement: bool = False,
    **options: Unpack[MethodKeywords],
) -> StableSet:
    """Find a large stable set, with a proved bound on the largest.

    A time limit or Ctrl-C returns the best set and bound so far.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    method : str, default "auto"
        `auto`, which is the fastest way to prove α, or another name in `rx.stable_sets.METHODS`.
    time_limit : float, optional
        Seconds after which the best result so far is returned. By default there is no limit.
    weights : array_like, dict, str or path, optional
        Vertex weights, as in `as_graph`. By default every vertex weighs 1.
    seed : int, default 0
        The seed of the random choices.
    complement : bool, default False
        Whether to take the complement of the graph.
    **options
        The method's own options, which `help(rx.stable_sets.auto)` and its like list, and the
        reading options of `load`. With `certificate=True` the answer has a `certificate`.

    Returns
    -------
    StableSet
        The `vertices`, their `size`, the bound `upper`, and whether the set is proved `optimal`.

    Raises
    ------
    GraphError
        If the graph cannot be read.
    OptionError
        If the method or an option is unknown.

    Examples
    --------
    >>> found = rx.max_stable_set("cycle:5", weights=[3, 1, 1, 2, 1])
    >>> found.vertices, found.size, found.optimal
    ([0, 3], 5, True)
    """
    reading, own = split_reading(options)
    function = METHODS[checked_method(method, own)]
    return function(as_graph(graph, weights, complement, **reading), time_limit, seed=seed, **own)


def max_clique(
    graph: GraphLike,
    method: str = "auto",
    time_limit: TimeLimit = None,
    weights: Any = None,
    seed: int = 0,
    *,
    complement: bool = False,
    **options: Unpack[MethodKeywords],
) -> StableSet:
    """Find a large clique, as a stable set of the complement.

    A DIMACS name means the published clique problem. On a sparse graph, `auto` searches the
    neighbourhoods of the vertices, and never forms the whole complement.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    method : str, default "auto"
        `auto`, which is the fastest way to prove α, or another name in `rx.stable_sets.METHODS`.
    time_limit : float, optional
        Seconds after which the best result so far is returned. By default there is no limit.
    weights : array_like, dict, str or path, optional
        Vertex weights, as in `as_graph`. By default every vertex weighs 1.
    seed : int, default 0
        The seed of the random choices.
    complement : bool, default False
        Whether to take the complement of the graph.
    **options
        The method's own options, and the reading options, as in `max_stable_set`.

    Returns
    -------
    StableSet
        The clique, and a proved bound on the largest.

    Raises
    ------
    GraphError
        If the graph cannot be read.
    OptionError
        If the method or an option is unknown.

    Examples
    --------
    >>> rx.max_clique("petersen").size, rx.max_clique("hamming6-4").size
    (2, 4)
    """
    reading, own = split_reading(options)
    graph = as_published(graph, weights, complement, **reading)
    check_time_limit(time_limit)
    budget = Budget(time_limit)
    is_default = checked_method(method, own) == "auto" and own.get("presolve", True)
    if is_default and own.get("checkpoint") is None and suits_neighbourhoods(graph):
        attempt = Attempt("auto", graph, budget, None, seed)
        found = search_neighbourhoods(attempt, *configure("auto", own))
    else:
        found = max_stable_set(complement_in_time(graph, budget), method, budget, seed=seed, **own)
    if found.certificate is None:
        return found
    return replace(found, certificate=replace(found.certificate, relaxation="clique"))


def complement_in_time(graph: Graph, budget: Budget) -> Graph:
    """Return the complement for a search, or refuse at once. That of a sparse graph is huge."""
    job, edges = f"the complement of {graph.n:,} vertices", math.comb(graph.n, 2) - graph.m
    check_size(graph.n, edges, f"the complement of {graph.name or 'the graph'}")
    require_memory(costs.COMPLEMENT_BYTES_PER_PAIR * graph.n**2, job)
    budget.require_time(costs.COMPLEMENT_PER_EDGE * edges, job)
    return graph.complement()


def min_vertex_cover(
    graph: GraphLike,
    method: str = "auto",
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    *,
    complement: bool = False,
    **options: Unpack[MethodKeywords],
) -> VertexCover:
    """Find a light vertex cover, as the vertices outside a large stable set.

    A DIMACS name means the complement of the clique graph, as in the published cover benchmarks.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    method : str, default "auto"
        `auto`, which is the fastest way to prove α, or another name in `rx.stable_sets.METHODS`.
    time_limit : float, optional
        Seconds after which the best result so far is returned. By default there is no limit.
    weights : array_like, dict, str or path, optional
        Vertex weights, as in `as_graph`. By default every vertex weighs 1.
    seed : int, default 0
        The seed of the random choices.
    complement : bool, default False
        Whether to take the complement of the graph.
    **options
        The method's own options, and the reading options, as in `max_stable_set`.

    Returns
    -------
    VertexCover
        The cover, and a proved bound `lower` on the lightest.

    Raises
    ------
    GraphError
        If the graph cannot be read.
    OptionError
        If the method or an option is unknown.

    Examples
    --------
    >>> rx.min_vertex_cover("petersen").size
    6
    """
    reading, own = split_reading(options)
    graph = as_graph(graph, weights, complement, **reading)
    found = max_stable_set(graph, method, time_limit, seed=seed, **own)
    stable = set(found.vertices)
    cover = [vertex for vertex, label in enumerate(graph.labels) if label not in stable]
    weights = graph.signed_weights
    size, is_whole = exact_sum(weights[cover]), are_whole(weights)
    most_left_out = min(Fraction(found.upper), exact_sum(graph.weights))
    lower = size if found.optimal else exact_sum(weights) - most_left_out
    upper = size
    if (decimals := as_decimals(weights)) is not None and not is_whole:
        lower = _in_both_readings(lower, weights, *decimals, most_left_out)
        if found.certificate and found.certificate.places:
            upper = max(size, exact_sum(decimals[0][cover]) / 10 ** decimals[1])
    claim: Any = {"relaxation": "cover", "lower": round_down(lower), "upper": round_up(upper)}
    return VertexCover(
        graph.labelled(cover),
        int(size) if is_whole else float(size),
        int(lower) if is_whole else round_down(lower),
        found.optimal,
        found.status,
        found.method,
        found.graph,
        found.complement,
        found.seconds,
        found.certificate and replace(found.certificate, **claim),
    )


def _in_both_readings(
    lower: Fraction, weights: Floats, whole: Floats, places: int, most_left_out: Fraction
) -> Fraction:
    """Lower a bound on a cover until it holds for the weights as decimals and as doubles."""
    if (whole % 5**places == 0).all():  # The two readings are the same.
        return lower

    def least_sum(is_chosen: Bools) -> Fraction:
        return min(exact_sum(weights[is_chosen]), exact_sum(whole[is_chosen]) / 10**places)

    return min(lower, max(least_sum(whole != 0) - most_left_out, least_sum(whole < 0)))


def has_presolve(method: str) -> bool:
    return method in RULES or method == "local_search"


def checked_method(method: str, options: Mapping[str, Any]) -> str:
    """Return a method's name as `METHODS` spells it, once its options are known to be its own."""
    name = str(method).lower().replace("-", "_")
    if name not in METHODS:
        raise unknown("method", method, METHODS)
    if name in RULES:
        configure(name, options)
    else:
        own = list(inspect.signature(METHODS[name]).parameters)[4:-1]
        for option in options.keys() - own:
            raise unknown(f"option of {name}", option, own)
    return name
