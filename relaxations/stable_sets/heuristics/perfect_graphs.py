"""Yıldırım and Fan's Algorithm 1, which finds a maximum stable set of a perfect graph."""

import math
from typing import Any, Unpack

import numpy as np

from relaxations.graphs.algorithms.greedy import minimum_degree_set
from relaxations.graphs.load import GraphLike
from relaxations.graphs.reading import ReadingOptions
from relaxations.graphs.views import Neighbours
from relaxations.models.maps import theta_to_body
from relaxations.sdp import Solution
from relaxations.stable_sets.answer import Attempt, StableSet
from relaxations.stable_sets.bounds import solve_theta
from relaxations.support.arrays import Ints
from relaxations.support.errors import OptionError
from relaxations.support.process_state import with_numpy_defaults


@with_numpy_defaults
def perfect(
    graph: GraphLike,
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    *,
    warm_start: bool = True,
    **reading: Unpack[ReadingOptions],
) -> StableSet:
    """Repeatedly solve ϑ just accurately enough to name one vertex of a maximum stable set.

    Yıldırım and Fan, On extracting maximum stable sets in perfect graphs, Algorithm 1. On any
    graph the set is stable, and it is `optimal` if its size meets the first ⌊ϑ⌋.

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
    warm_start : bool, default True
        Whether each solve starts from the one before.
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
    >>> rx.stable_sets.perfect("multipartite:4,3,3").optimal
    True
    """
    attempt = Attempt("perfect", graph, time_limit, weights, seed, **reading)
    if attempt.graph.is_weighted:
        raise OptionError("the method perfect has no weighted form; use auto")
    state = _Extraction(attempt, warm_start)
    with attempt.budget.catching_ctrl_c():
        state.run()
    left = np.flatnonzero(state.is_left)
    # Vertices are left only if time ran out.
    rest = left[minimum_degree_set(attempt.graph.subgraph(left), attempt.budget.with_grace())]
    return attempt.answer([*state.chosen, *rest], state.upper)


class _Extraction:
    def __init__(self, attempt: Attempt, warm_start: bool) -> None:
        self._attempt, self._warm_start = attempt, warm_start
        self._neighbours = Neighbours(attempt.graph)
        self._degrees = self._neighbours.degrees.copy()
        self._latest: Solution | None = None
        self.is_left = np.ones(attempt.graph.n, dtype=bool)
        self.chosen: list[int] = []
        self.upper = float(attempt.graph.n)

    def run(self) -> None:
        self._take_leaves()  # lines 2 to 6
        self.upper = len(self.chosen) + int(self.is_left.sum())
        if not self.is_left.any() or self._attempt.budget.with_grace().is_over():
            return
        first, forced = self._solve(0.99), len(self.chosen)  # line 8
        alpha = forced + math.ceil(first.lower)
        self.upper = forced + first.upper
        while (n := int(self.is_left.sum())) and not self._attempt.budget.is_over():
            accuracy = max(alpha - len(self.chosen), 1) / (n + 1)  # line 12
            solution = self._solve(accuracy)
            if len(self.chosen) == forced:
                self.upper = min(self.upper, forced + solution.upper)
            x = theta_to_body(solution.point.X)  # (17)
            # K of (26) is empty only if the graph is imperfect.
            certain = solution.point.vertices[x > accuracy if x.max() > accuracy else x == x.max()]
            self._take(int(certain[self._degrees[certain].argmax()]))  # lines 14 and 15
            self._take_leaves()

    def _solve(self, accuracy: float) -> Solution:
        """Solve to an absolute error, from the latest solution as Lemma 2.2 restricts it."""
        attempt, left = self._attempt, np.flatnonzero(self.is_left)
        start = self._latest.point.restricted(left) if self._latest and self._warm_start else None
        self._latest = solve_theta(
            attempt.graph.subgraph(left),
            left,
            attempt.budget,
            attempt.counts,
            is_done=lambda lower, upper: upper - lower < 0.95 * accuracy,
            tol=0.95 * accuracy / (self._latest.upper if self._latest else len(left)),
            start=start,
        )
        return self._latest

    def _take_leaves(self) -> None:
        grace, candidates = self._attempt.budget.with_grace(), np.flatnonzero(self.is_left)
        while len(
            leaves := candidates[self.is_left[candidates] & (self._degrees[candidates] <= 1)]
        ):
            touched = []
            for vertex in leaves.tolist():
                if grace.is_over():
                    return
                if self.is_left[vertex]:
                    touched += self._take(vertex)
            candidates = np.unique(np.concatenate(touched))

    def _take(self, vertex: int) -> list[Ints]:
        """Put a vertex into the set, and return the vertices that thus lose a neighbour."""
        around = self._neighbours[vertex]
        gone = np.append(around[self.is_left[around]], vertex)
        self.is_left[gone] = False
        self.chosen.append(vertex)
        touched = [self._neighbours[other] for other in gone]
        for vertices in touched:
            self._degrees[vertices] -= 1
        return touched
