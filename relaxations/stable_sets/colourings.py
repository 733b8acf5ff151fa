"""Colourings, with a proved lower bound on the chromatic number χ."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from relaxations.bounds import solve
from relaxations.graphs.algorithms.greedy import first_answer_cost, first_fit_cliques
from relaxations.graphs.graph import Graph
from relaxations.graphs.load import GraphLike, as_published, without_vertex_weights
from relaxations.graphs.notes import note
from relaxations.graphs.reading import ReadingOptions
from relaxations.sdp import Progress, Status
from relaxations.stable_sets.answer import Attempt, graph_text, status_text
from relaxations.stable_sets.exact_colouring import ColouringSearch, Failure
from relaxations.stable_sets.greedy_colouring import by_saturation, in_a_hurry, recoloured
from relaxations.stable_sets.methods import (
    checked_method,
    complement_in_time,
    max_clique,
    max_stable_set,
)
from relaxations.stable_sets.search.neighbourhoods import suits_neighbourhoods
from relaxations.support.arrays import Ints
from relaxations.support.budget import Budget
from relaxations.support.display import Summarised
from relaxations.support.errors import SolverError, TooLargeError

LARGEST_RECOLOURED = 2000
TOL = 1e-4
SHORT_SEARCH, LONG_SEARCH, LARGEST_FOR_A_LONG_SEARCH = 5000, 500_000, 70
"""The nodes of an exact search. With no time limit, only a small graph gets the long one."""


@dataclass(frozen=True, repr=False)
class Colouring(Summarised):
    """A colouring that was checked to be proper, and a proved bound on the fewest colours.

    Attributes
    ----------
    colours : dict
        The colour of each label, from 0.
    size : int
        The number of colours used.
    lower : int
        A proved lower bound on the chromatic number χ.
    optimal : bool
        Whether `size` is proved to be χ.
    status : Status
        `optimal`, or why the work stopped before that.
    method : str
        The method that was asked for.
    graph : str
        The graph's name.
    complement : bool
        Whether it colours the complement of the graph of that name.
    seconds : float
        The time taken.

    Examples
    --------
    >>> found = rx.colour("cycle:5")
    >>> found.size, found.optimal
    (3, True)
    """

    colours: dict[Hashable, int]
    size: int
    lower: int
    optimal: bool
    status: Status
    method: str
    graph: str
    complement: bool
    seconds: float

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain data.

        Returns
        -------
        dict
            Their values by name.
        """
        return vars(self) | {"colours": {str(key): each for key, each in self.colours.items()}}

    def summary(self) -> dict[str, str]:
        """Describe the result for a reader, as printing it does.

        Returns
        -------
        dict
            The text of each line by its heading. Bounds are rounded outwards.
        """
        classes: list[list[str]] = [[] for _ in range(self.size)]
        for vertex, own in self.colours.items():
            classes[own].append(str(vertex))
        return {
            "graph": graph_text(self.graph, self.complement),
            "colours": str(self.size),
            "lower bound": str(self.lower),
            "status": status_text(self.status),
            "method": f"{self.method}, {self.seconds:.3g} s",
            "classes": " | ".join(map(" ".join, classes)),
        }


def colour(
    graph: GraphLike,
    method: str = "dsatur",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    complement: bool = False,
    **reading: Unpack[ReadingOptions],
) -> Colouring:
    """Colour a graph with few colours, and prove χ or a lower bound on it.

    The bound comes from a clique, from ϑ⁺ of the complement, and from an exact search.
    A DIMACS name means the graph in its file. Vertex weights do not count.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    method : str, default "dsatur"
        `dsatur`, or a stable set method that also tries taking out one class after another.
    time_limit : float, optional
        Seconds after which the best result so far is returned. By default there is no limit, but
        the exact search then gives up after a few seconds' work.
    seed : int, default 0
        The seed of the random choices.
    complement : bool, default False
        Whether to take the complement of the graph.
    **reading
        How to read the graph, as in `load`.

    Returns
    -------
    Colouring
        The `colours`, their number `size`, and the proved bound `lower`.

    Raises
    ------
    GraphError
        If the graph cannot be read.
    OptionError
        If the method is unknown.

    Examples
    --------
    >>> found = rx.colour("myciel3")
    >>> found.size, found.lower, found.optimal
    (4, 4, True)
    """
    graph = without_vertex_weights(as_published(graph, None, complement, **reading), "a colouring")
    method = "dsatur" if str(method).lower() == "dsatur" else checked_method(method, {})
    attempt = Attempt(method, graph, time_limit, None, seed)
    with attempt.budget.reserving(first_answer_cost(graph) / 2):
        first = by_saturation(attempt.graph, attempt.budget.with_grace())
    best = _Best(first, min(graph.n, 1) + min(graph.m, 1))
    with attempt.budget.catching_ctrl_c():
        if method != "dsatur" and best.is_open and not attempt.budget.is_over():
            best.offer(_by_stable_sets(attempt))
        if best.is_open and graph.n <= LARGEST_RECOLOURED:
            best.offer(recoloured(graph, best.colours, attempt.budget.with_grace()))
        if best.is_open:
            _close_the_gap(attempt, best)
    colours, lower, size = best.colours, best.lower, _count(best.colours)
    if (np.diff(colours[graph.edges]) == 0).any() or lower > size:
        raise SolverError("the colouring is not proper, or beats its own bound")
    status = Status.OPTIMAL if lower == size else attempt.budget.why_stopped() or Status.INACCURATE
    by_label = dict(zip(graph.labels, colours.tolist(), strict=True))
    how = status, method, graph.name, graph.is_complement, attempt.seconds
    return Colouring(by_label, size, lower, lower == size, *how)


def colouring(
    graph: GraphLike, method: str = "ujvari", seed: int = 0, **reading: Any
) -> dict[Hashable, int]:
    """Colour a graph by taking out one stable set after another, as Ujvári §3 proposes.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    method : str, default "ujvari"
        The stable set method that finds each class.
    seed : int, default 0
        The seed of the random choices.
    **reading
        How to read the graph, as in `load`.

    Returns
    -------
    dict
        The colour of each label, from 0.

    Raises
    ------
    GraphError
        If the graph cannot be read.

    Examples
    --------
    >>> rx.stable_sets.colouring("multipartite:3,2,1")
    {0: 0, 1: 0, 2: 0, 3: 1, 4: 1, 5: 2}
    """
    attempt = Attempt(method, as_published(graph, **reading), None, None, seed)
    colours = _by_stable_sets(attempt)
    order = np.argsort(colours, kind="stable")
    return dict(zip(attempt.graph.labelled(order), colours[order].tolist(), strict=True))


def _count(colours: Ints) -> int:
    return int(colours.max(initial=-1)) + 1


def _by_stable_sets(attempt: Attempt) -> Ints:
    graph = Graph(range(attempt.graph.n), attempt.graph.edges)
    colours = np.full(graph.n, -1)
    while len(left := np.flatnonzero(colours < 0)):
        rest = graph.subgraph(left)
        if attempt.budget.is_over():
            colours[left] = _count(colours) + in_a_hurry(rest)
            break
        found = max_stable_set(rest, attempt.method, attempt.budget.share(1 / 4), seed=attempt.seed)
        if attempt.budget.saw_ctrl_c:
            raise KeyboardInterrupt  # a part of a colouring is of no use
        colours[np.array(found.vertices or left[:1], dtype=int)] = _count(colours)
    return colours


@dataclass
class _Best:
    colours: Ints
    lower: int

    @property
    def is_open(self) -> bool:
        return self.lower < _count(self.colours)

    def offer(self, colours: Ints) -> None:
        self.colours = min(self.colours, colours, key=_count)


def _close_the_gap(attempt: Attempt, best: _Best) -> None:
    """The quickest tools come first: a clique, a short search, ϑ⁺, and then a long search."""
    n, budget, search = attempt.graph.n, attempt.budget, None
    graph = replace(attempt.graph, labels=range(n))
    try:
        clique = _large_clique(graph, budget.share(1 / 4), attempt.seed)
        best.lower = max(best.lower, len(clique))
        if best.is_open and n <= LARGEST_RECOLOURED:
            _search(search := ColouringSearch(graph, clique, budget), best, SHORT_SEARCH)
        if best.is_open and not budget.is_over():
            other = complement_in_time(graph, budget)
            best.lower = max(best.lower, _by_szegedy(other, budget, _count(best.colours)))
    except TooLargeError as refusal:
        note(graph.name, f"the lower bound is not from ϑ⁺, as {refusal}")
        if not (budget.is_over() or suits_neighbourhoods(graph)):
            sizes = np.diff(first_fit_cliques(graph, budget).indptr)
            best.lower = max(best.lower, int(sizes.max()))
    if search is not None:
        nodes = LONG_SEARCH if n <= LARGEST_FOR_A_LONG_SEARCH else SHORT_SEARCH
        _search(search, best, nodes)
        while best.is_open and budget.time_limit < math.inf and not budget.is_over():
            _search(search, best, nodes := 2 * nodes)


def _large_clique(graph: Graph, budget: Budget, seed: int) -> Any:
    """Nothing is branched on. A sparse graph's easy neighbourhoods are still searched in full."""
    if suits_neighbourhoods(graph):
        return max_clique(graph, "auto", budget, seed=seed, node_limit=0).vertices
    return max_clique(graph, "local_search", budget, seed=seed, moves_per_vertex=20).vertices


def _search(search: ColouringSearch, best: _Best, nodes: int) -> None:
    """Ask for one colour fewer than the best has, and then for as few as the bound allows."""
    tried = None
    for is_from_above in (True, False):
        while best.is_open:
            count = _count(best.colours) - 1 if is_from_above else best.lower
            found = Failure.UNDECIDED if count == tried else search.colouring(count, nodes)
            if found is Failure.UNDECIDED:
                tried = count
                break
            if found is Failure.IMPOSSIBLE:
                best.lower = count + 1
            else:
                best.offer(found)


def _by_szegedy(complement: Graph, budget: Budget, enough: int) -> int:
    """ϑ⁺ of the complement is at most χ. The solve stops once its ceiling is known."""

    def is_decided(now: Progress) -> bool:
        lower = now.lower * (1 - 1e-7)  # The proof will take a little off this estimate.
        return lower > enough - 1 or (now.upper < math.inf and lower > math.ceil(now.upper) - 1)

    result = solve(complement, "szegedy", tol=TOL, time_limit=budget, callback=is_decided)
    return math.ceil(max(result.lower, 0))
