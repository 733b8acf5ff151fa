"""The largest clique of a sparse graph, whose complement would be too large to search.

In an order of degeneracy, a clique has a first vertex, and otherwise only that vertex's few later
neighbours. A count of common neighbours settles most such *neighbourhoods*, many at a time. Each of
the others gets the cheapest search that settles it: on sets, on bitsets, or at last the whole
branch and bound, together with other hard ones.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse as sp
from tqdm import tqdm

from relaxations.graphs.algorithms.degeneracy import degeneracy_ranks, later_neighbours
from relaxations.graphs.algorithms.greedy import first_answer_cost
from relaxations.graphs.complement import LazyComplement
from relaxations.graphs.graph import MAX_EDGES, Graph
from relaxations.graphs.weights import bound_in_both_readings, common_step
from relaxations.sdp import Status
from relaxations.stable_sets.answer import Attempt, Moment, StableSet
from relaxations.stable_sets.search.auto.rule import SHORT_SEARCH_WORK
from relaxations.stable_sets.search.clique_covers import LARGEST_SEARCHED, CoverSearch
from relaxations.stable_sets.search.driver import SearchSettings, search
from relaxations.stable_sets.search.explorer import Strategy
from relaxations.stable_sets.search.prepared import SMALLEST_PREPARED, Prepared
from relaxations.stable_sets.search.proof.derivation import written_set
from relaxations.stable_sets.search.visit import Rule
from relaxations.support.arrays import Bools, Ints
from relaxations.support.budget import Budget
from relaxations.support.exact import round_down
from relaxations.support.process_state import with_numpy_defaults
from relaxations.support.termination import sigterm_as_ctrl_c

HIGHEST_DENSITY = 0.1
"""Near this density, the search of the complement is about as quick on thousands of vertices."""
MOST_COMPARISONS = 10_000
"""To intersect sets of so many vertices in all costs as much as to set up the search on bitsets."""
NUMBERS_IN_A_BATCH = 200_000
"""Neighbourhoods are bounded in batches of about this size, between which the time is checked."""


def suits_neighbourhoods(graph: Graph) -> bool:
    pairs = math.comb(graph.n, 2)
    is_sparse = graph.n >= SMALLEST_PREPARED and graph.m <= HIGHEST_DENSITY * pairs
    return is_sparse or pairs - graph.m > MAX_EDGES


@with_numpy_defaults
def search_neighbourhoods(
    attempt: Attempt, rule: Rule | Strategy, settings: SearchSettings
) -> StableSet:
    """Return the largest clique of the attempt's graph, as a stable set of its complement."""
    attempt.budget.require_time(first_answer_cost(attempt.graph), "ordering the vertices")
    prepared = Prepared.in_decimals(attempt.graph, settings.certificate)
    attempt.graph = LazyComplement.of(attempt.graph)
    names = np.flatnonzero(prepared.graph.weights)
    graph = prepared.graph if len(names) == attempt.graph.n else prepared.graph.subgraph(names)
    step = common_step(np.unique(graph.weights).tolist()) or Fraction(1)
    unit = step * prepared.unit
    whole = Graph(range(graph.n), graph.edges, vertex_weights=graph.weights / float(step))
    floor = math.floor(Fraction(settings.initial_bound or 0) / unit)
    state = Neighbourhoods(whole, attempt, floor)

    def record() -> None:
        upper = bound_in_both_readings(
            state.upper * unit, prepared.given_places, prepared.places > 0
        )
        attempt.history.append(Moment(attempt.seconds, float(state.size * unit), upper))

    record()
    with sigterm_as_ctrl_c(), attempt.budget.catching_ctrl_c():
        groups = state.in_groups(state.settle_the_easy(settings.progress))
        while groups and not attempt.budget.is_over():
            record()
            share = attempt.budget.share(1 / len(groups))
            state.settle_by_branching(groups.pop(), rule, settings, share)
    record()
    status = Status.ITERATION_LIMIT if settings.node_limit else Status.INACCURATE
    proof = state.proof(names) if settings.certificate else None
    return attempt.answer(names[state.clique], state.upper * unit, status, proof, prepared.places)


class Neighbourhoods:
    """The state of the search. Weights are whole, and only cliques over `floor` are sought."""

    def __init__(self, graph: Graph, attempt: Attempt, floor: int) -> None:
        self._graph, self._attempt, self._floor = graph, attempt, floor
        self._ranks = degeneracy_ranks(graph)
        self._later = later = later_neighbours(graph, self._ranks)
        self._starts, self._heads = later.indptr.data, later.indices.data
        self._weights = list(map(int, graph.weights.tolist()))
        self._is_weighted = graph.is_weighted
        fit_in_a_word = graph.n * graph.weights.sum() < 2**62
        self._exact_weights = np.array(self._weights, np.int64 if fit_in_a_word else object)
        self._bounds = self._exact_weights + _row_sums(later, self._exact_weights)
        """For each vertex, a bound on the cliques that begin with it."""
        self._facts: list[tuple[list[int], Ints, dict[str, Any]]] = []
        """Each has some first vertices, a set with their neighbourhoods, and a step for it."""
        self.clique = [int(graph.weights.argmax())] if graph.n else []
        self.size = self._weight(self.clique)

    @property
    def best(self) -> int:
        return max(self.size, self._floor)

    @property
    def upper(self) -> int:
        return max(self.best, int(self._bounds.max(initial=0)))

    def settle_the_easy(self, shows_progress: bool) -> list[int]:
        """Take the highest bounds first, so that `upper` falls. Return the hard vertices."""
        hard, budget = list[int](), self._attempt.budget
        for batch in tqdm(self._batches(), delay=1, leave=False, disable=not shows_progress):
            batch = batch[self._bounds[batch] > self.best]
            if not len(batch) or budget.is_over():
                break
            self._bound_by_second_vertices(batch)
            for vertex in self._open_among(batch):
                if self._bounds[vertex] <= self.best or budget.is_over():
                    break
                if self._settled_on_sets(vertex) or self._settled_on_bitsets(vertex):
                    self._bounds[vertex] = 0
                else:
                    hard.append(vertex)
        return hard

    def _open_among(self, vertices: Ints) -> list[int]:
        """Return the vertices whose bounds are over the best clique, the highest first."""
        left = vertices[self._bounds[vertices] > self.best]
        return list(left[np.argsort(-self._bounds[left], kind="stable")].tolist())

    def _batches(self) -> Iterator[Ints]:
        """Yield the vertices by falling bounds. A size counts the entries that are compared."""
        degrees = np.diff(self._later.indptr).astype(np.int64)
        sizes = degrees**2 + _row_sums(self._later, degrees)
        order = np.argsort(-self._bounds, kind="stable")
        batch_numbers = sizes[order].cumsum() // NUMBERS_IN_A_BATCH
        yield from np.split(order, 1 + np.flatnonzero(np.diff(batch_numbers)))

    def _bound_by_second_vertices(self, firsts: Ints) -> None:
        """Past its first two vertices, a clique has only later neighbours of both."""
        later, weights = self._later, self._exact_weights
        rows = later[firsts]
        places = np.arange(len(firsts)).repeat(np.diff(rows.indptr))
        common = rows[places].multiply(later[rows.indices])
        rest = np.zeros(len(firsts), dtype=weights.dtype)
        np.maximum.at(rest, places, weights[rows.indices] + _row_sums(common, weights))
        self._bounds[firsts] = weights[firsts] + rest

    def _settled_on_sets(self, vertex: int) -> bool:
        """A checker repeats this search, so it needs no step."""
        starts, heads, weights = self._starts, self._heads, self._weights
        weigh = self._weight if self._is_weighted else len
        around = set(self._neighbourhood(vertex))
        waiting = [([vertex], weights[vertex], around)]
        best, comparisons = self.best, 0
        while waiting:
            clique, weight, candidates = waiting.pop()
            if weight > best:
                self._offer(clique)
                best = weight
            comparisons += len(candidates) * len(around)
            if comparisons > MOST_COMPARISONS:
                return False
            for other in candidates:
                common = candidates.intersection(heads[starts[other] : starts[other + 1]])
                if weight + weights[other] + weigh(common) > best:
                    waiting.append(([*clique, other], weight + weights[other], common))
        return True

    def _settled_on_bitsets(self, vertex: int) -> bool:
        around = np.array(self._neighbourhood(vertex))
        if len(around) > LARGEST_SEARCHED:
            return False
        needed = self.best - self._weights[vertex] + 1
        task = self._non_edges(around), self._graph.weights[around], needed
        cover_search = CoverSearch(*task, self._attempt.budget)
        is_complete = cover_search.run(SHORT_SEARCH_WORK)
        self._attempt.counts["bitset_nodes"] += cover_search.nodes
        self._offer([vertex, *around[cover_search.found].tolist()])
        if is_complete:
            step = {"rule": "search", "bound": self.best}
            self._facts.append(([vertex], np.sort(np.append(around, vertex)), step))
        return is_complete

    def in_groups(self, hard: list[int]) -> list[list[int]]:
        """Group vertices whose neighbourhoods overlap, as long as their union fits in a bitset."""
        hard = [vertex for vertex in hard if self._bounds[vertex] > self.best]
        groups: list[tuple[list[int], set[int]]] = []
        for vertex in sorted(hard, key=self._ranks.__getitem__):
            own = {vertex, *self._neighbourhood(vertex)}
            for firsts, union in groups:
                new = len(own - union)
                if new == 0 or (new < len(own) and len(union) + new <= LARGEST_SEARCHED):
                    firsts.append(vertex)
                    union |= own
                    break
            else:
                groups.append(([vertex], own))
        return [firsts for firsts, _ in groups]

    def settle_by_branching(
        self, firsts: list[int], rule: Rule | Strategy, settings: SearchSettings, budget: Budget
    ) -> None:
        """Search the union of some neighbourhoods."""
        attempt = self._attempt
        vertices = np.union1d(firsts, self._later[np.array(firsts)].indices)
        weights = self._graph.weights[vertices]
        part = Graph.from_adjacency(self._non_edges(vertices), vertex_weights=weights)
        settings = replace(settings, initial_bound=round_down(Fraction(self.best)))
        if settings.node_limit is not None:
            nodes_left = max(settings.node_limit - attempt.counts["nodes"], 0)
            settings = replace(settings, node_limit=nodes_left)
        found = search(Attempt(attempt.method, part, budget, None, attempt.seed), rule, settings)
        attempt.counts.update(found.counts)
        self._offer(vertices[np.array(found.vertices, dtype=int)].tolist())
        lowered = [vertex for vertex in firsts if self._bounds[vertex] > found.upper]
        if found.certificate is not None:
            inner = {"reductions": [], "steps": found.certificate.steps}
            self._facts.append(
                (lowered, vertices, {"rule": "presolve", "bound": found.upper} | inner)
            )
        for vertex in lowered:
            self._bounds[vertex] = found.upper

    def proof(self, names: Ints) -> list[Any]:
        """Return the steps of a certificate, in which vertex v has the number names[v]."""
        steps, facts = list[Any](), list[list[int]]()
        for firsts, vertices, step in self._facts:
            facts += [[vertex, len(steps)] for vertex in firsts]
            steps.append(step | {"set": written_set(names[vertices])})
        last = {"rule": "order", "set": written_set(names), "bound": self.upper}
        return [*steps, last | {"ranks": self._ranks.tolist(), "with": facts}]

    def _neighbourhood(self, vertex: int) -> list[int]:
        return list(self._heads[self._starts[vertex] : self._starts[vertex + 1]])

    def _non_edges(self, vertices: Ints) -> Bools:
        """Return the complement's matrix on some ascending vertices."""
        rows = self._later[vertices]
        places = np.searchsorted(vertices, rows.indices).clip(max=len(vertices) - 1)
        is_inside = vertices[places] == rows.indices
        tails = np.arange(len(vertices)).repeat(np.diff(rows.indptr))[is_inside]
        matrix = ~np.eye(len(vertices), dtype=bool)
        matrix[tails, places[is_inside]] = matrix[places[is_inside], tails] = False
        return matrix

    def _weight(self, vertices: Any) -> int:
        return sum(map(self._weights.__getitem__, vertices))

    def _offer(self, clique: list[int]) -> None:
        if (weight := self._weight(clique)) > self.size:
            self.clique, self.size = clique, weight


def _row_sums(marks: sp.csr_array, weights: Ints) -> Ints:
    """Return `marks @ weights`, which SciPy cannot compute for integers of any length."""
    sums = np.append(0, np.cumsum(weights[marks.indices]))
    return np.diff(sums[marks.indptr])
