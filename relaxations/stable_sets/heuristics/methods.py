"""Methods that find a good set at once, without a search for a proof."""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from relaxations.graphs.algorithms.greedy import (
    first_answer_cost,
    first_fit_cliques,
    heaviest_of_each,
    minimum_degree_set,
    stable_set_by_priority,
)
from relaxations.graphs.load import GraphLike
from relaxations.graphs.reading import ReadingOptions
from relaxations.graphs.weights import exact_sum
from relaxations.stable_sets.answer import Attempt, StableSet
from relaxations.stable_sets.heuristics import rounding
from relaxations.support import costs
from relaxations.support.arrays import Bools, Floats, Ints
from relaxations.support.checks import check_number
from relaxations.support.machine import blas_threads, require_memory
from relaxations.support.process_state import with_numpy_defaults

BATCH = 256


@with_numpy_defaults
def greedy(
    graph: GraphLike,
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    **reading: Unpack[ReadingOptions],
) -> StableSet:
    """Take a vertex of least degree, or of most weight per neighbour, and delete its neighbours.

    The bound is a greedy clique cover. Time and memory are nearly linear in the edges.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    time_limit : float, optional
        Seconds after which the best result so far is returned. By default there is no limit.
    weights : array_like, dict, str or path, optional
        Vertex weights, as in `as_graph`. By default every vertex weighs 1.
    seed : int, default 0
        The seed of the random choices.
    **reading
        How to read the graph, as in `load`.

    Returns
    -------
    StableSet
        The best set that was found, and a proved bound on α.

    Raises
    ------
    GraphError
        If the graph cannot be read.
    OptionError
        If an option is unknown, or out of range.

    Examples
    --------
    >>> rx.stable_sets.greedy("path:5").vertices
    [0, 2, 4]
    """
    attempt = Attempt("greedy", graph, time_limit, weights, seed, **reading)
    graph, budget = attempt.graph, attempt.budget
    with budget.reserving(first_answer_cost(graph)):
        chosen = minimum_degree_set(graph, budget.with_grace().share(1 / 2))
        cliques = first_fit_cliques(graph, budget.with_grace())
    return attempt.answer(chosen, exact_sum(heaviest_of_each(cliques, graph.weights)))


def goemans_williamson(
    graph: GraphLike,
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    *,
    samples: int = 4096,
    tol: float = 1e-4,
    **reading: Unpack[ReadingOptions],
) -> StableSet:
    """Round the lift (4.6) by random hyperplanes, and repair each sample in four steps.

    Baniasadirad §5.1. The lift's solution is that of ϑ′, mapped by Theorem 10.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    time_limit : float, optional
        Seconds after which the best result so far is returned. By default there is no limit.
    weights : array_like, dict, str or path, optional
        Vertex weights, as in `as_graph`. By default every vertex weighs 1.
    seed : int, default 0
        The seed of the random choices.
    samples : int, default 4096
        The number of random hyperplanes.
    tol : float, default 0.0001
        The relative tolerance of the relaxation that is rounded.
    **reading
        How to read the graph, as in `load`.

    Returns
    -------
    StableSet
        The best set that was found, and a proved bound on α.

    Raises
    ------
    GraphError
        If the graph cannot be read.
    OptionError
        If an option is unknown, or out of range.

    Examples
    --------
    >>> rx.stable_sets.goemans_williamson("petersen").size
    4
    """
    attempt = Attempt("goemans_williamson", graph, time_limit, weights, seed, **reading)
    return _round(attempt, "theta_prime", rounding.repaired, samples, tol)


def benson_ye(
    graph: GraphLike,
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    *,
    samples: int = 4096,
    tol: float = 1e-4,
    complete: bool = True,
    **reading: Unpack[ReadingOptions],
) -> StableSet:
    """Round Benson and Ye's ±1 program (7.13) by random hyperplanes; Baniasadirad §7.1.

    Each sample keeps the side of the extra vertex, and drops one end of each edge in it. The
    solution of (7.13) is that of ϑ, mapped by (7.15).

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    time_limit : float, optional
        Seconds after which the best result so far is returned. By default there is no limit.
    weights : array_like, dict, str or path, optional
        Vertex weights, as in `as_graph`. By default every vertex weighs 1.
    seed : int, default 0
        The seed of the random choices.
    samples : int, default 4096
        The number of random hyperplanes.
    tol : float, default 0.0001
        The relative tolerance of the relaxation that is rounded.
    complete : bool, default True
        Whether then to add the vertices that still fit.
    **reading
        How to read the graph, as in `load`.

    Returns
    -------
    StableSet
        The best set that was found, and a proved bound on α.

    Raises
    ------
    GraphError
        If the graph cannot be read.
    OptionError
        If an option is unknown, or out of range.

    Examples
    --------
    >>> rx.stable_sets.benson_ye("cycle:7").size
    3
    """

    def repair(adjacency: Bools, w: Floats, sides: Bools) -> Bools:
        sets = rounding.made_stable(adjacency, w, sides[:, :-1] == sides[:, -1:])
        return rounding.made_maximal(adjacency, w, sets) if complete else sets

    attempt = Attempt("benson_ye", graph, time_limit, weights, seed, **reading)
    return _round(attempt, "theta", repair, samples, tol)


@with_numpy_defaults
def ujvari(
    graph: GraphLike,
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    *,
    tol: float = 1e-5,
    complete: bool = True,
    **reading: Unpack[ReadingOptions],
) -> StableSet:
    """Take the vertices with (uᵀb_i)² > ½, for the Gram vectors b_i of ι and their main axis u.

    See Ujvári §3.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    time_limit : float, optional
        Seconds after which the best result so far is returned. By default there is no limit.
    weights : array_like, dict, str or path, optional
        Vertex weights, as in `as_graph`. By default every vertex weighs 1.
    seed : int, default 0
        The seed of the random choices.
    tol : float, default 1e-5
        The relative tolerance of the relaxation that is rounded.
    complete : bool, default True
        Whether to make the set maximal, in order of (uᵀb_i)². As published it is not, and is often
        empty.
    **reading
        How to read the graph, as in `load`.

    Returns
    -------
    StableSet
        The best set that was found, and a proved bound on α.

    Raises
    ------
    GraphError
        If the graph cannot be read.
    OptionError
        If an option is unknown, or out of range.

    Examples
    --------
    >>> rx.stable_sets.ujvari("multipartite:3,2,1", complete=False).vertices
    [0, 1, 2]
    """
    attempt = Attempt("ujvari", graph, time_limit, weights, seed, **reading)
    result = attempt.solve("iota", tol)
    if result.n == 0:
        return attempt.answer([], 0)
    scores = axis_scores(result.matrices["M"])
    chosen = stable_set_by_priority(attempt.graph.adjacency, scores)
    return attempt.answer(chosen if complete else chosen[scores[chosen] > 0.5], result.alpha_bound)


@with_numpy_defaults
def axis_scores(M: Floats) -> Floats:
    """Score the vertices as the method `ujvari` does.

    Let M = BᵀB, with columns b_i, and let u be a top eigenvector of BBᵀ. Where the top eigenvalue
    is multiple, u is the eigenvector nearest to some b_i.

    Parameters
    ----------
    M : ndarray
        A solution of `iota`.

    Returns
    -------
    ndarray
        The score (uᵀb_i)² of each vertex.

    Examples
    --------
    >>> M = rx.solve("path:3", "iota").matrices["M"]
    >>> rx.stable_sets.axis_scores(M).round(2)
    array([1., 0., 1.])
    """
    values, vectors = np.linalg.eigh(M)
    is_top = values >= (1 - 1e-4) * values[-1]
    projections = vectors[:, is_top] * np.sqrt(values[is_top])
    nearest = projections[np.linalg.norm(projections, axis=1).argmax()]
    return (projections @ nearest) ** 2 / (nearest @ nearest)


@with_numpy_defaults
def _round(
    attempt: Attempt,
    relaxation: str,
    repair: Callable[[Bools, Floats, Bools], Bools],
    samples: int,
    tol: float,
) -> StableSet:
    check_number("samples", samples, 1, whole=True)
    graph, budget = attempt.graph, attempt.budget
    job = f"{attempt.method} on {graph.n:,} vertices"
    require_memory(costs.POSTSOLVE_BYTES_PER_ENTRY * graph.n**2, job)
    # The vectors take one decomposition, and a batch of samples about as long.
    budget.require_time(2 * costs.decomposition_of_order(graph.n), job)
    result = attempt.solve(relaxation, tol)
    best: Ints = np.zeros(0, dtype=int)
    with blas_threads(graph.n), budget.catching_ctrl_c():
        vectors = rounding.signed_vectors(result.matrices["X"], graph.weights)
        for done in range(0, samples if graph.n else 0, BATCH):
            sides = rounding.hyperplane_sides(vectors, min(BATCH, samples - done), attempt.rng)
            found = rounding.heaviest(repair(graph.adjacency, graph.weights, sides), graph.weights)
            best = max(best, found, key=lambda chosen: exact_sum(graph.weights[chosen]))
            attempt.counts.update(samples=len(sides))
            if budget.is_over() or attempt.answer(best, result.alpha_bound).optimal:
                break
    return attempt.answer(best, result.alpha_bound)
