"""The orbits of a graph's small stable sets, for a factory that writes one variable for each."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from relaxations.graphs.algorithms.automorphisms import (
    automorphisms,
    is_automorphism,
    linked_labels,
    orbit_labels,
)
from relaxations.graphs.algorithms.permutations import JOB, paths_to, stabiliser, thinned_out
from relaxations.graphs.graph import Graph
from relaxations.models.moments import Moments, padded
from relaxations.support.arrays import Floats, Ints
from relaxations.support.budget import budget_in_force
from relaxations.support.checks import check_flag, check_number
from relaxations.support.errors import OptionError, TooLargeError

LARGEST_SIZE, MOST_VERTICES, MOST_SETS = 16, 5000, 10_000_000
CELLS_AT_A_TIME = 2**24


class Orbits(Moments):
    """The stable sets of at most `size` vertices, in classes that automorphisms map to each other.

    Averaging over the automorphisms keeps a point of a symmetric convex program feasible, and keeps
    its value. So such a program needs only one variable for each orbit of sets. Of constraints that
    automorphisms map to each other, it needs only one.

    Every generator is checked to keep the edges and the weights. The orbits are exactly those of
    the group that the generators give, whether or not that is the graph's whole group.

    Parameters
    ----------
    graph : Graph
        The graph, as a factory receives it.
    size : int
        The most vertices in a set.
    generators : sequence of array_like, optional
        Automorphisms, each as the list of the images of 0, …, n − 1. By default they are searched
        for. With `[]`, every set is an orbit of its own.

    Attributes
    ----------
    count : int
        The number of orbits. Orbit 0 is that of the empty set.
    sets : ndarray of int
        One set of each orbit, in a row that is padded with the number n.
    vertices : ndarray of int
        One vertex of each orbit of vertices.
    of_vertex : ndarray of int
        For each vertex, the orbit of the set that has it alone.
    weights : ndarray
        For an orbit of single vertices their total weight, and for any other orbit 0. A total of
        decimal weights is rounded, which ``graph.weights @ y[orbits.of_vertex]`` avoids.
    generators : list of ndarray
        The automorphisms, with those that generate the stabiliser of each of `vertices`.

    Raises
    ------
    OptionError
        If a generator is not an automorphism.
    TooLargeError
        If the graph has over 5,000 vertices, or over ten million sets would have to be listed. In
        a factory, also if the time limit of the solve passes.

    Examples
    --------
    >>> orbits = rx.Orbits(rx.as_graph("cycle:7"), size=3)
    >>> orbits.count, orbits.vertices.tolist(), orbits.weights.tolist()
    (5, [0], [0.0, 7.0, 0.0, 0.0, 0.0])
    """

    def __init__(self, graph: Graph, size: int, generators: Iterable[Any] | None = None) -> None:
        check_number("size", size, 1, LARGEST_SIZE, whole=True)
        if (n := graph.n) > MOST_VERTICES:
            raise TooLargeError(f"orbits need {n:,} vertices; the limit is {MOST_VERTICES:,}")
        self._attach(graph)
        self._size = size
        given = automorphisms(graph, budget_in_force()) if generators is None else generators
        _raise_if_late()  # A search that was cut short would make the program depend on the clock.
        self.generators = thinned_out([_checked(graph, image) for image in given], n)
        self._find_roots()
        self._list_rooted_sets()
        self._orbit_of = linked_labels(len(self._rooted), *self._links())
        self.sets = self._rooted[np.unique(self._orbit_of, return_index=True)[1]]
        self.count = len(self.sets)
        self.of_vertex = 1 + np.searchsorted(self.vertices, self._root[:n])
        members = np.bincount(self._root[:n])[self.vertices]
        self.weights = np.zeros(self.count)
        self.weights[1 : 1 + len(members)] = members * graph.weights[self.vertices]

    def _find_roots(self) -> None:
        """A vertex's *root* is the least vertex of its orbit. The padding n is its own root."""
        n = self._n
        labels = orbit_labels(n, self.generators)
        self.vertices = np.unique(labels, return_index=True)[1]
        self._root = np.append(self.vertices[labels], n)
        self._to_root = np.full((n + 1, n + 1), n, dtype=np.int32)
        """Row v is an automorphism that takes v to its root."""
        for root in self.vertices.tolist():
            for vertex, path in paths_to(root, self.generators, n).items():
                self._to_root[vertex, :n] = path

    def _list_rooted_sets(self) -> None:
        """A set is *rooted* if its first vertex is the least of its vertices' roots.

        Every orbit has such sets. They are listed by size, and then in lexicographic order.
        """
        n, everyone = self._n, np.arange(self._n)
        layers = [np.zeros((1, 0), dtype=np.int32), self.vertices[:, None].astype(np.int32)]
        keys, total = [self.vertices], 1 + len(self.vertices)
        while len(layers) <= self._size and len(latest := layers[-1]):
            first, grown = total - len(latest), []
            for start in range(0, len(latest), height := CELLS_AT_A_TIME // n):
                _raise_if_late()
                some = latest[start : start + height]
                is_free = (everyone > some[:, -1:]) & (self._root[:n] >= some[:, :1])
                for column in some.T:
                    is_free &= ~self._adjacency[column, :n]
                if (total := total + int(is_free.sum())) > MOST_SETS:
                    raise TooLargeError(
                        f"the graph has too many stable sets of {len(layers)} vertices, and too "
                        f"little symmetry; the limit is {MOST_SETS:,} sets"
                    )
                parents, vertices = np.nonzero(is_free)
                grown.append(np.column_stack([some[parents], vertices.astype(np.int32)]))
                keys.append((first + start + parents) * n + vertices)
            layers.append(np.vstack(grown))
        self._rooted = np.vstack([padded(layer, self._size, n) for layer in layers])
        self._keys = np.concatenate(keys)
        """For each set but the empty one: n times the place of its parent, plus its last vertex."""

    def _links(self) -> tuple[Ints, Ints]:
        """Return pairs of rooted sets in one orbit, enough of them to connect each orbit.

        An automorphism between two rooted sets takes some vertex of the first to the root of the
        second. So it is that vertex's path to the root, followed by a member of the stabiliser.
        """
        n, rooted, of_the_group = self._n, self._rooted, list(self.generators)
        sources, targets = [np.zeros(0, dtype=int)], [np.zeros(0, dtype=int)]
        for column in rooted.T[1:]:
            own = np.flatnonzero((self._root[column] == rooted[:, 0]) & (column < n))
            sources.append(own)
            targets.append(self._places(self._to_root[column[own, None], rooted[own]]))
        known = {image.tobytes(): image for image in of_the_group}
        for root in self.vertices.tolist() if of_the_group else ():
            own = np.flatnonzero(rooted[:, 0] == root)
            for image in stabiliser(root, of_the_group, n, budget_in_force()):
                _raise_if_late()
                known.setdefault(image.tobytes(), image)
                sources.append(own)
                targets.append(self._places(np.append(image, n)[rooted[own]]))
        self.generators = list(known.values())
        return np.concatenate(sources), np.concatenate(targets)

    def _numbers_of(self, sets: Ints) -> Ints:
        """Return the orbit of each row, which is a stable set that may repeat a vertex."""
        sets = np.pad(sets, ((0, 0), (0, int(sets.shape[1] == 0))), constant_values=self._n)
        leaders = np.take_along_axis(sets, self._root[sets].argmin(axis=1)[:, None], axis=1)
        return self._orbit_of[self._places(self._to_root[leaders, sets])]

    def _places(self, sets: Ints) -> Ints:
        """Return the places of rooted sets in their list, by adding one vertex after another."""
        places, sizes = np.zeros((2, len(sets)), dtype=np.int64)
        previous = np.full(len(sets), -1)
        for column in np.sort(sets, axis=1).T:
            _raise_if_late()
            new = np.flatnonzero((column != previous) & (column < self._n))
            places[new] = 1 + np.searchsorted(self._keys, places[new] * self._n + column[new])
            sizes[new] += 1
            previous = column
        if sizes.max(initial=0) > self._size:
            raise OptionError(f"a union has {sizes.max()} vertices, but the size is {self._size}")
        return places


@lru_cache(maxsize=1)
def stable_set_orbits(graph: Graph, size: int, symmetry: bool = True) -> Orbits:
    """Return the orbits, which a solve and its certificate need as well as the factory."""
    check_flag("symmetry", symmetry)
    return Orbits(graph, size, None if symmetry else [])


def averaged(Z: Floats, sets: Ints, generators: list[Ints]) -> Floats:
    """Return the mean of a matrix with a row for each set, over a group that permutes the sets."""
    order, n = len(sets), len(generators[0]) if generators else 0
    by_set = np.lexsort(sets.T)
    on_entries: list[Ints] = []
    for image in generators:
        on_rows = np.empty(order, dtype=np.int32)
        on_rows[np.lexsort(np.sort(np.append(image, n)[sets]).T)] = by_set
        on_entries.append((on_rows[:, None] * order + on_rows).ravel())
    labels = orbit_labels(order**2, on_entries)
    return (np.bincount(labels, Z.ravel()) / np.bincount(labels))[labels].reshape(Z.shape)


def _raise_if_late() -> None:
    budget_in_force().raise_if_over(JOB)


def _checked(graph: Graph, given: Any) -> Ints:
    image = np.asarray(given)
    if image.dtype.kind not in "iu" or not is_automorphism(graph, image):
        raise OptionError("a generator is not a permutation that keeps the edges and the weights")
    return image.astype(np.int32)
