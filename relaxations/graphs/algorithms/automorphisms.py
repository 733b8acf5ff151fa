"""The search for automorphisms, by singling out vertices and refining colours.

It has limits on work and time, so it may miss some. That costs speed, and never a wrong bound.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from relaxations.graphs.algorithms.likeness import classes, refined
from relaxations.graphs.graph import Graph
from relaxations.graphs.views import sparse_adjacency
from relaxations.support.arrays import Ints
from relaxations.support.budget import Budget


class Effort(NamedTuple):
    levels: int
    """How many vertices are fixed in turn, to find the automorphisms that keep them."""
    failures: int
    """At each level, the search ends after so many attempts that find no automorphism."""
    refinements: int
    """One attempt ends after so many refinements, on each side."""


FOR_ORBITS = Effort(levels=1, failures=3, refinements=16)
"""Enough to find the orbits of the vertices, at every node of a branch and bound."""
FOR_THE_GROUP = Effort(levels=64, failures=40, refinements=200)
MOST_WORK, WORK_OF_A_CALL = 1e9, 1e5
"""A search ends after so much work. A refinement counts its edges, and so many more."""


def automorphisms(graph: Graph, budget: Budget, effort: Effort = FOR_THE_GROUP) -> list[Ints]:
    """Return generators of a group of automorphisms that keep the weights, as lists of images.

    >>> [image.tolist() for image in automorphisms(rx.as_graph("path:5"), Budget())]
    [[4, 3, 2, 1, 0]]
    """
    return _Search(graph, budget, effort).generators() if graph.n else []


def is_automorphism(graph: Graph, image: Ints) -> bool:
    """Whether a list of images is a permutation that keeps the edges and the weights."""
    if not np.array_equal(np.sort(image), np.arange(graph.n)):
        return False
    i, j = graph.edges.T
    keeps_edges = graph.adjacency[image[i], image[j]].all()
    return bool(keeps_edges and np.array_equal(graph.weights[image], graph.weights))


def orbit_labels(count: int, images: list[Ints]) -> Ints:
    """Number the orbits of some permutations of range(count), in the order of their least items."""
    if not images:
        return np.arange(count)
    return linked_labels(count, np.tile(np.arange(count), len(images)), np.concatenate(images))


def linked_labels(count: int, sources: Ints, targets: Ints) -> Ints:
    """Number the classes of range(count) that links join, in the order of their least items."""
    links = sp.csr_array((np.ones(len(sources), bool), (sources, targets)), shape=(count, count))
    return connected_components(links, directed=False)[1]


class _Search:
    def __init__(self, graph: Graph, budget: Budget, effort: Effort) -> None:
        self._budget = budget
        self._graph, self._A, self._effort = graph, sparse_adjacency(graph), effort
        self._found: list[Ints] = []
        self._labels: Ints = np.arange(graph.n)
        self._work, self._refinements_left = 0.0, 0

    def generators(self) -> list[Ints]:
        """The levels with most vertices fixed come first, as their finds serve the others too."""
        levels = [refined(self._A, classes(self._graph.weights))]
        while len(levels) < self._effort.levels and levels[-1].max() + 1 < self._graph.n:
            if self._must_end():
                return []
            levels.append(self._singled_out(levels[-1], _largest_class(levels[-1])[0]))
        for colours in reversed(levels):
            self._join_orbits(colours)
        return self._found

    def _join_orbits(self, colours: Ints) -> None:
        """Try to take each vertex to an earlier one of its colour, unless they are in one orbit."""
        leaders: dict[int, list[int]] = {}
        failures = 0
        for vertex, colour in enumerate(colours.tolist()):
            rivals = leaders.setdefault(colour, [])
            if any(self._labels[vertex] == self._labels[leader] for leader in rivals):
                continue
            for leader in rivals:
                self._refinements_left = self._effort.refinements
                image = self._extended(self._singled_out(colours, leader), colours, [vertex])
                if image is not None:
                    self._found.append(image)
                    self._labels = orbit_labels(self._graph.n, self._found)
                    break
                failures += 1
                if failures == self._effort.failures or self._must_end():
                    return
            else:
                rivals.append(vertex)

    def _extended(self, ours: Ints, before: Ints, candidates: list[int]) -> Ints | None:
        """Seek an automorphism from our colours to those of `before` with a candidate fixed."""
        sizes = np.bincount(ours)
        for candidate in candidates:
            if self._refinements_left <= 0 or self._must_end():
                return None
            self._refinements_left -= 1
            theirs = self._singled_out(before, candidate)
            if not np.array_equal(sizes, np.bincount(theirs)):
                continue
            image = np.empty(self._graph.n, dtype=np.intp)
            image[np.argsort(ours, kind="stable")] = np.argsort(theirs, kind="stable")
            if is_automorphism(self._graph, image):
                return image
            if sizes.max() > 1:
                finer = self._singled_out(ours, _largest_class(ours)[0])
                if (found := self._extended(finer, theirs, _largest_class(theirs))) is not None:
                    return found
        return None

    def _must_end(self) -> bool:
        return self._work > MOST_WORK or self._budget.is_over()

    def _singled_out(self, colours: Ints, vertex: int) -> Ints:
        self._work += self._graph.m + WORK_OF_A_CALL
        return refined(self._A, classes(2 * colours + (np.arange(len(colours)) == vertex)))


def _largest_class(colours: Ints) -> list[int]:
    return np.flatnonzero(colours == np.bincount(colours).argmax()).tolist()
