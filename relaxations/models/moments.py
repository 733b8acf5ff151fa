"""Moments: a number y_S for each stable set S, which stands for the product of its x_i."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.graphs.graph import Graph
from relaxations.models.pieces import cp
from relaxations.support.arrays import Floats, Ints
from relaxations.support.budget import budget_in_force
from relaxations.support.errors import OptionError

LARGEST_ORDER = 5000
HIGHEST_LEVEL = 8
EMPTY_SET = 0
"""The number of its moment, which is 1."""


class Moments:
    """Numbers the stable unions of two of some sets, the *rows*, by size and then in order.

    This is the case of `Orbits` with no symmetry, where only the sets that occur are listed. Here
    and there, a set is a row of vertices that is padded with the number n.
    """

    def __init__(self, graph: Graph, rows: Ints) -> None:
        self._attach(graph)
        self.generators: list[Ints] = []
        unions = without_repeats(self._stable_unions(rows.astype(np.int32), ())[2], graph.n)
        self.sets = unions[_numbered(unions, graph.n)[0]]
        self.count = len(self.sets)
        self.of_vertex: Ints = 1 + np.arange(graph.n)
        is_single = (self.sets < graph.n).sum(axis=1) == 1
        self.weights: Floats = np.append(graph.weights, 0.0)[self.sets[:, 0]] * is_single

    def _attach(self, graph: Graph) -> None:
        self._graph, self._n, self._adjacency = graph, graph.n, np.pad(graph.adjacency, (0, 1))

    def unions(self, sets: Sequence[Sequence[int]] | Ints, given: Sequence[int] = ()) -> Ints:
        """Find the orbit of I ∪ J ∪ T, for all I and J among some sets.

        Parameters
        ----------
        sets : sequence of sequences of int
            The sets I and J. An array may be padded with the number n.
        given : sequence of int, default ()
            The set T.

        Returns
        -------
        ndarray of int
            A square table of orbits, with the number `count` where the union is not stable.

        Raises
        ------
        OptionError
            If a vertex is out of range, or a stable union has more than `size` vertices.

        Examples
        --------
        >>> rx.Orbits(rx.as_graph("cycle:5"), size=2).unions([[], [0], [1], [2]]).tolist()
        [[0, 1, 1, 1], [1, 1, 3, 2], [1, 3, 1, 3], [1, 2, 3, 1]]
        """
        rows = self._table(sets)
        i, j, unions = self._stable_unions(rows, given)
        table = np.full((len(rows), len(rows)), self.count, dtype=np.int32)
        table[i, j] = table[j, i] = self._numbers_of(unions)
        if (record := _record.get()) is not None:
            given = tuple(vertex for vertex in map(int, given) if vertex < self._n)
            record.tables.append(Table(self, self._graph, rows, given, table.copy()))
        return table

    def matrix(
        self, y: cp.Expression, sets: Sequence[Sequence[int]] | Ints, given: Sequence[int] = ()
    ) -> cp.Expression:
        """Write the moment matrix (y_{I∪J∪T}), which has 0 where the union is not stable.

        Parameters
        ----------
        y : cvxpy.Expression
            A vector with an entry for each orbit.
        sets : sequence of sequences of int
            The sets I and J, as for `unions`.
        given : sequence of int, default ()
            The set T.

        Returns
        -------
        cvxpy.Expression
            A symmetric matrix with a row for each set.

        Examples
        --------
        >>> import cvxpy as cp
        >>> orbits = rx.Orbits(rx.as_graph("cycle:5"), size=2)
        >>> y = cp.Variable(orbits.count)
        >>> M = orbits.matrix(y, [[], [0], [1], [2], [3], [4]])
        >>> theta = cp.Problem(cp.Maximize(orbits.weights @ y), [M >> 0, y[0] == 1])
        >>> round(float(theta.solve(solver="CLARABEL")), 4)
        2.2361
        """
        table = self.unions(sets, given)
        is_stable = table.ravel() < self.count
        starts, columns = np.append(0, np.cumsum(is_stable)), table.ravel()[is_stable]
        entries = sp.csr_array((np.ones(len(columns)), columns, starts), (table.size, self.count))
        return cp.reshape(entries @ y, table.shape, order="F")

    def _stable_unions(self, rows: Ints, given: Sequence[int]) -> tuple[Ints, Ints, Ints]:
        """Return the pairs of rows i ≤ j whose union with the given set is stable, and those."""
        (extra,) = self._table([given])
        whole = np.hstack([rows, np.tile(extra, (len(rows), 1))])
        is_stable = ~self._adjacency[whole[:, :, None], whole[:, None, :]].any(axis=(1, 2))
        are_apart = np.triu(is_stable[:, None] & is_stable)
        for left in rows.T:
            budget_in_force().raise_if_over("a moment matrix")
            neighbours = self._adjacency[left]
            for right in rows.T:
                are_apart &= ~neighbours[:, right]
        i, j = np.nonzero(are_apart)
        return i, j, np.hstack([whole[i], rows[j]])

    def _numbers_of(self, sets: Ints) -> Ints:
        """Return the number of each row, which is a listed set that may repeat a vertex."""
        first, numbers = _numbered(np.vstack([self.sets, without_repeats(sets, self._n)]), self._n)
        assert len(first) == self.count
        return numbers[self.count :]

    def _table(self, sets: Sequence[Sequence[int]] | Ints) -> Ints:
        """Return the sets as the rows of an array that is padded with n."""
        if not isinstance(sets, np.ndarray):
            width = max(map(len, sets), default=0)
            sets = np.array([[*each, *[self._n] * (width - len(each))] for each in sets])
        is_whole = sets.dtype.kind in "iu" or sets.size == 0
        if sets.ndim != 2 or not is_whole or ((sets < 0) | (sets > self._n)).any():
            raise OptionError(f"sets must be lists of vertices from 0 to {self._n - 1}")
        return sets.astype(np.int32)


class Table(NamedTuple):
    """What one call of `unions` was asked, and what it gave."""

    moments: Moments
    graph: Graph
    rows: Ints
    given: tuple[int, ...]
    numbers: Ints


@dataclass
class Record:
    """The tables that a factory has asked for, from which a solve tells what its variables mean."""

    welcomes_symmetry: bool
    tables: list[Table] = field(default_factory=list)


_record: ContextVar[Record | None] = ContextVar("record of moments", default=None)


@contextmanager
def recording(welcomes_symmetry: bool) -> Iterator[Record]:
    token = _record.set(record := Record(welcomes_symmetry))
    try:
        yield record
    finally:
        _record.reset(token)


def is_symmetry_welcome() -> bool:
    """Whether the factory is running for a solve that may reduce its program."""
    return (record := _record.get()) is not None and record.welcomes_symmetry


def padded(sets: Ints, width: int, n: int) -> Ints:
    return np.pad(sets, ((0, 0), (0, width - sets.shape[1])), constant_values=n)


def without_repeats(sets: Ints, n: int) -> Ints:
    """Return each row with its vertices once each, and in order."""
    sets = np.sort(sets, axis=1)
    sets[:, 1:][sets[:, 1:] == sets[:, :-1]] = n
    return np.sort(sets, axis=1)


def _numbered(sets: Ints, n: int) -> tuple[Ints, Ints]:
    """Return the first of each kind of row, and each row's kind."""
    keys = (sets < n).sum(axis=1, dtype=np.int64)
    for column in sets.T:
        if int(keys.max(initial=0)) * (n + 1) >= 2**62:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * (n + 1) + column
    return np.unique(keys, return_index=True, return_inverse=True)[1:]
