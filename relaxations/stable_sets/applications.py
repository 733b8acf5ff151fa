"""What else the papers do with the same tools: max-cut and Shannon capacity."""

import math
from collections.abc import Hashable
from contextlib import suppress
from fractions import Fraction
from itertools import chain, takewhile
from typing import NamedTuple, Unpack

import numpy as np

from relaxations.bounds import solve
from relaxations.graphs.families.classical import check_power, strong_power
from relaxations.graphs.load import GraphLike, as_edge_weighted, as_graph, without_vertex_weights
from relaxations.graphs.reading import ReadingOptions
from relaxations.models import plus_minus
from relaxations.models.maps import gram_vectors
from relaxations.stable_sets.heuristics.rounding import hyperplane_sides
from relaxations.stable_sets.methods import max_stable_set
from relaxations.support import costs
from relaxations.support.budget import Budget, OutOfTimeError, check_time_limit
from relaxations.support.checks import check_number
from relaxations.support.exact import sum_up
from relaxations.support.process_state import with_numpy_defaults


class Cut(NamedTuple):
    """A cut of a graph, with a proved bound on the heaviest one.

    Attributes
    ----------
    vertices : list
        The labels on one side.
    size : float
        The weight of the edges that leave that side.
    upper : float
        A proved upper bound on the weight of any cut.

    Examples
    --------
    >>> rx.stable_sets.max_cut("cycle:4").size
    4.0
    """

    vertices: list[Hashable]
    size: float
    upper: float


class Capacity(NamedTuple):
    """Proved bounds on the Shannon capacity Θ.

    Attributes
    ----------
    lower : float
        The lower bound, which is the size of `code` to the power 1/`power`.
    upper : float
        The upper bound.
    power : int
        The strong power of the graph that gave the lower bound.
    code : list
        A stable set of that power.

    Examples
    --------
    >>> rx.stable_sets.shannon_capacity("cycle:5").power
    2
    """

    lower: float
    upper: float
    power: int
    code: list[Hashable]


@with_numpy_defaults
def max_cut(
    graph: GraphLike,
    samples: int = 1000,
    seed: int = 0,
    tol: float = 1e-5,
    time_limit: float | None = None,
    **reading: Unpack[ReadingOptions],
) -> Cut:
    """Find a heavy cut by Goemans and Williamson's rounding, with a proved bound on the heaviest.

    The graph's edge weights count, if it has any.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    samples : int, default 1000
        The number of random hyperplanes.
    seed : int, default 0
        The seed of the random choices.
    tol : float, default 1e-5
        The relative tolerance of the relaxation that is rounded.
    time_limit : float, optional
        Seconds after which the best result so far is returned. By default there is no limit.
    **reading
        How to read the graph, as in `load`.

    Returns
    -------
    Cut
        One side of the cut, its weight, and the bound.

    Raises
    ------
    GraphError
        If the graph cannot be read, or an edge's weight is not a number.

    Examples
    --------
    >>> cut = rx.stable_sets.max_cut("cycle:5")
    >>> cut.size, round(cut.upper, 3)
    (4.0, 4.523)
    """
    from relaxations.bounds.modelled import (
        Statement,
        require_room_to_compile,
        solve_statement,
    )

    check_number("samples", samples, 1, whole=True)
    check_time_limit(time_limit)
    graph, rng = as_edge_weighted(graph, **reading), np.random.default_rng(seed)
    budget = Budget(time_limit)
    weights = np.ones(graph.m) if graph.edge_weights is None else graph.edge_weights
    if not (weights > 0).any():
        return Cut([], 0.0, 0.0)
    require_room_to_compile(graph.n**2, f"max-cut on {graph.n:,} vertices", budget)
    statement = Statement(plus_minus.max_cut(graph), is_scale_free=graph.edge_weights is not None)
    solution = solve_statement(statement, tol=tol, time_limit=budget.share(0.9))
    i, j = graph.edges.T
    sides = hyperplane_sides(gram_vectors(solution.point["X"]), samples, rng)
    grace = budget.with_grace()
    in_time = chain(sides[:1], takewhile(lambda _: not grace.is_over(), sides[1:]))
    best = max(in_time, key=lambda side: weights @ (side[i] != side[j]))
    # Each weight may be a rounded sum of repeated edges. CVXPY then halves the weights, which
    # may underflow, and sums them into the objective's constant, which rounds again.
    rounding = (graph.m + 1) * (2.0**-52 * float(np.abs(weights).sum()) + 2 * math.ulp(0.0))
    bound = min(solution.upper, sum_up(weights[weights > 0].tolist()))
    size = math.fsum(weights[best[i] != best[j]])
    return Cut(graph.labelled(np.flatnonzero(best)), size, sum_up([bound, rounding]))


def shannon_capacity(
    graph: GraphLike,
    max_power: int = 2,
    time_limit: float | None = 10.0,
    seed: int = 0,
    **reading: Unpack[ReadingOptions],
) -> Capacity:
    """Bracket the Shannon capacity Θ between α(G^k)^(1/k) and min(ϑ, √ι).

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    max_power : int, default 2
        The greatest k for which a stable set of the strong power G^k is sought.
    time_limit : float or None, default 10.0
        Seconds after which the best bounds so far are returned. The powers share them.
    seed : int, default 0
        The seed of the random choices.
    **reading
        How to read the graph, as in `load`.

    Returns
    -------
    Capacity
        The two bounds, and the code that proves the lower one.

    Raises
    ------
    TooLargeError
        If a power has too many vertices.

    Examples
    --------
    >>> capacity = rx.stable_sets.shannon_capacity("cycle:5")
    >>> round(capacity.lower, 5), round(capacity.upper, 5), len(capacity.code)
    (2.23607, 2.23607, 5)
    """
    check_number("max_power", max_power, 1, 64, whole=True)
    graph = without_vertex_weights(as_graph(graph, **reading), "the Shannon capacity")
    check_time_limit(time_limit)
    check_power(graph, max_power)
    budget = Budget(time_limit)
    upper = solve(graph, "theta", time_limit=budget.share(1 / 3)).upper
    with suppress(OutOfTimeError):
        iota = solve(graph, "iota", time_limit=budget.share(1 / 3)).upper
        upper = min(upper, math.nextafter(math.sqrt(iota), math.inf))
    best = Capacity(0.0, upper, 1, [])
    for power in range(1, max_power + 1):
        cost = costs.COMPLEMENT_PER_EDGE * (graph.n + 2 * graph.m) ** power / 2
        if power > 1 and not budget.stop_unless_it_affords(cost):
            break
        product = strong_power(graph, power)
        share = budget.share(1 / (max_power + 1 - power))
        found = max_stable_set(product, time_limit=share, seed=seed)
        lower = found.size ** (1 / power)
        while Fraction(lower) ** power > found.size:
            lower = math.nextafter(lower, 0)
        if lower > best.lower:
            best = Capacity(lower, best.upper, power, found.vertices)
    return best
