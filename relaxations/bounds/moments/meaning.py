"""Finds from a compiled model whether its variables are moments, and of which sets.

That is so if a block holds the lift [X x; xᵀ 1], or if the variables went through `Orbits`. The
sets are a guess, which only proposes points. The two facts that bounds rest on, `cap` and
`holds_for_every_set`, are checked on the exact rows of the data.
"""

import math
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.graphs.graph import Graph
from relaxations.graphs.weights import exact_sum
from relaxations.models.moments import EMPTY_SET, Table, padded, without_repeats
from relaxations.sdp.frontend.lowered import Lowered
from relaxations.sdp.program.blocks import PackedBlock
from relaxations.sdp.program.plain_rows import OTHER, PlainRows
from relaxations.support.arrays import Bools, Ints
from relaxations.support.exact import round_up

LARGEST_EXCESS = 1e-12
"""The objective counts as the weight of x if it is off by at most this share of all weights."""


class Matrix(NamedTuple):
    """A block that is a moment matrix, with the class of each entry and the set of each row."""

    block: int
    classes: Ints
    rows: Ints
    is_known: Bools


class Cap(NamedTuple):
    """The model's optimum is at most that of this relaxation, plus the excess."""

    relaxation: str
    excess: float


class Meaning:
    """What is known of a maximisation's variables. Nothing is, unless `of_vertex` is set."""

    def __init__(self, graph: Graph, lowered: Lowered, tables: list[Table]) -> None:
        self.graph, self.conic = graph, lowered.conic
        self.matrix: Matrix | None = None
        self.of_vertex: Ints | None = None
        """The class of each vertex's moment."""
        self.halves: tuple[int, ...] = ()
        """If no block is a lift, two that add up to one."""
        self._tables = [each for each in tables if _is_of(each, graph, tables[-1])]
        self._columns = lowered.columns_of_size(tables[-1].moments.count) if self._tables else None
        """The variables that stand for the moments of the tables."""
        self._is_nonnegative: bool | None = None
        """If the constraints imply a lift, whether they keep its entries nonnegative."""
        for number, block in enumerate(self.conic.blocks):
            if isinstance(block, PackedBlock) and block.order > graph.n and self._has_lift(number):
                return
        if self._columns is not None:
            self.of_vertex = self.plain.class_of[self._columns[tables[-1].moments.of_vertex]]
            self._add_up_a_lift()

    @cached_property
    def plain(self) -> PlainRows:
        return PlainRows(self.conic)

    @property
    def generators(self) -> list[Ints]:
        """The automorphisms over whose orbits the moments are averaged."""
        return [] if self._columns is None else self._tables[-1].moments.generators

    @cached_property
    def cap(self) -> Cap | None:
        """If the constraints imply the lift of ϑ or ϑ′, and the objective is that of the lift."""
        if self._is_nonnegative is None or self.objective_error is None:
            return None
        return Cap("theta_prime" if self._is_nonnegative else "theta", self.objective_error)

    @property
    def is_only_a_lift(self) -> bool:
        orders = [block.order for block in self.conic.blocks]
        return orders == [self.graph.n + 1] and self.plain.is_plain.all()

    def _has_lift(self, number: int) -> bool:
        """Look for the lift in the first rows of a block, with its corner anywhere."""
        plain, n = self.plain, self.graph.n
        classes = plain.entries(number)
        corners = np.flatnonzero(np.diagonal(classes) == plain.one)
        for corner in sorted({*corners[:1], *corners[-1:]}):
            order = np.append(np.delete(np.arange(len(classes)), corner)[:n], corner)
            lift = classes[np.ix_(order, order)]
            is_zero_on_edges = (lift[tuple(self.graph.edges.T)] == plain.zero).all()
            if is_zero_on_edges and (np.diagonal(lift) == lift[n]).all() and (lift != OTHER).all():
                self.of_vertex = lift[n, :n]
                self._is_nonnegative = bool((plain.lower[lift[np.triu_indices(n, 1)]] >= 0).all())
                self.matrix = Matrix(number, classes, *self._rows_of(classes, order))
                return True
        return False

    def _rows_of(self, classes: Ints, lift: Ints) -> tuple[Ints, Bools]:
        """Take the rows' sets from a table. Or else, if M_rr is M_ab, then S_r is S_a ∪ S_b."""
        n, is_known = self.graph.n, np.zeros(len(classes), dtype=bool)
        for table in self._tables:
            if len(table.rows) == len(classes) and not table.given and table.rows.shape[1]:
                return without_repeats(table.rows, n), ~is_known
        rows = np.full((len(classes), 1), n)
        rows[lift, 0], is_known[lift] = np.arange(n + 1), True
        while True:
            sets, has_set = self._sets_in(classes, rows, is_known)
            new = np.flatnonzero(~is_known & has_set[np.diagonal(classes)])
            if len(new) == 0:
                return rows, is_known
            rows = padded(rows, sets.shape[1], n)
            rows[new], is_known[new] = sets[np.diagonal(classes)[new]], True
            rows = rows[:, (rows < n).any(axis=0)]

    def _sets_in(self, classes: Ints, rows: Ints, is_known: Bools) -> tuple[Ints, Bools]:
        """Return the set of each class, and whether the class occurs among the known rows."""
        known, count = np.flatnonzero(is_known), len(self.plain.lower)
        places = np.full(count + 1, -1)  # The last is that of OTHER.
        places[classes[np.ix_(known, known)].ravel()] = np.arange(len(known) ** 2)
        places[[OTHER, self.plain.zero]] = -1
        i, j = np.divmod(places, len(known))
        return without_repeats(
            np.hstack([rows[known[i]], rows[known[j]]]), self.graph.n
        ), places >= 0

    @cached_property
    def sets(self) -> tuple[Ints, Bools]:
        """A set for each variable, and whether the variable is that set's moment."""
        class_of = self.plain.class_of
        if self._columns is None:
            assert self.matrix is not None
            sets, has_set = self._sets_in(*self.matrix[1:])
            return sets[class_of], has_set[class_of]
        own = self._tables[-1].moments.sets
        sets = np.full((len(class_of), own.shape[1]), self.graph.n, own.dtype)
        is_moment = np.zeros(len(class_of), dtype=bool)
        sets[self._columns], is_moment[self._columns] = own, True
        return sets, is_moment

    @cached_property
    def objective_error(self) -> float | None:
        """Bound the objective's distance from Σ w_i·x_i on 0 ≤ x ≤ 1, if that is very small."""
        assert self.of_vertex is not None
        plain, conic = self.plain, self.conic
        errors = (
            np.zeros(len(conic.c) + 1) if conic.radius is None else conic.radius[[-1]].toarray()[0]
        )
        used = np.flatnonzero(((conic.c != 0) | (errors[:-1] > 0)) & (plain.class_of != plain.zero))
        if not np.isin(plain.class_of[used], [*self.of_vertex, plain.one]).all():
            return None
        # The data are those of a minimisation, so the weights should cancel the coefficients.
        classes = np.concatenate([plain.class_of[used], self.of_vertex, [plain.one]])
        terms = np.concatenate([conic.c[used], self.graph.weights, [conic.offset]])
        totals: dict[int, Fraction] = {}
        for own, term in zip(classes.tolist(), terms.tolist(), strict=True):
            totals[own] = totals.get(own, 0) + Fraction(term)
        totals.pop(plain.zero, None)
        error = sum(map(abs, totals.values())) + exact_sum(np.append(errors[used], errors[-1]))
        return round_up(error) if error <= LARGEST_EXCESS * math.fsum(self.graph.weights) else None

    @property
    def holds_for_every_set(self) -> bool:
        """Whether the moments of any stable set, averaged over the group, are feasible."""
        plain, weights = self.plain, self.graph.weights
        if self._columns is None or len(self._columns) < len(self.conic.c) or None in self._forms:
            return False
        if any((weights[image] != weights).any() for image in self.generators):
            return False
        singles = plain.class_of[self._columns[self._tables[-1].moments.of_vertex]]
        if self.of_vertex is None or (singles != self.of_vertex).any():
            return False  # The rows of the lift stand for other sets than the vertices.
        empty, others = plain.class_of[self._columns[0]], plain.class_of[self._columns[1:]]
        is_loose = (plain.lower[others] <= 0).all() and (plain.upper[others] >= 1).all()
        has_no_ties = len(np.unique(others)) == len(others)
        return bool(plain.is_plain.all() and empty == plain.one and is_loose and has_no_ties)

    def _add_up_a_lift(self) -> None:
        """The moment matrices of the sets with a vertex k, and of those without it, sum to one."""
        assert self._columns is not None
        n, plain, halves = self.graph.n, self.plain, dict[tuple[int, bool], int]()
        for number, form in enumerate(self._forms):
            if form is not None and len(form[0].given) == 1 and form[0].rows.shape[1] == 1:
                table, is_difference = form
                (k,) = table.given
                # The rows that may be left out are zero, or repeat that of the empty set.
                is_there = np.isin(np.arange(n + 1), [k, *table.rows[:, 0]])
                is_there[:n] |= self.graph.adjacency[k] & (not is_difference)
                if is_there.all():
                    halves[k, is_difference] = number
        classes = plain.class_of[self._columns]
        with_both = [k for k, side in halves if (k, not side) in halves]
        if classes[EMPTY_SET] == plain.one and with_both:
            self.halves = halves[with_both[0], False], halves[with_both[0], True]
            is_pair = (self._tables[-1].moments.sets < n).sum(axis=1) == 2
            self._is_nonnegative = bool((plain.lower[classes[is_pair]] >= 0).all())

    def form_of(self, number: int) -> tuple[Table, bool] | None:
        """Return a block's table T if it is A_T or A_∅ − A_T, and whether it is the second."""
        return None if self._columns is None else self._forms[number]

    @cached_property
    def _forms(self) -> list[tuple[Table, bool] | None]:
        assert self._columns is not None
        conic, count = self.conic, len(self._columns)
        # Whole numbers of this size have exact sums, so equal blocks have equal keys.
        probe = np.random.default_rng(0).integers(2**20, size=len(conic.c)).astype(float)
        of_moments = np.append(probe[self._columns], 0.0)
        by_key: dict[tuple[int, float], tuple[Table, Table | None]] = {}
        whole = {_key(each.rows): each for each in self._tables if not each.given}
        for table in self._tables:
            key = np.triu(of_moments[table.numbers]).sum()
            by_key[len(table.rows), key] = table, None
            if table.given and (other := whole.get(_key(table.rows))) is not None:
                by_key[len(table.rows), np.triu(of_moments[other.numbers]).sum() - key] = (
                    table,
                    other,
                )
        keys = np.add.reduceat(np.append(-(conic.A @ probe), 0.0), conic.starts)[:-1]
        pick = sp.eye_array(len(conic.c), format="csr")[self._columns]
        pick.resize((count + 1, len(conic.c)))
        forms: list[tuple[Table, bool] | None] = []
        for number, (block, key) in enumerate(zip(conic.blocks, keys, strict=True)):
            forms.append(None)
            own = slice(*conic.starts[number : number + 2])
            is_exact = not (conic.is_rounded[own].any() or conic.b[own].any())
            if isinstance(block, PackedBlock) and is_exact and (block.order, key) in by_key:
                table, other = by_key[block.order, key]
                expected = pick[table.numbers[block.rows, block.columns]]
                if other is not None:
                    expected = pick[other.numbers[block.rows, block.columns]] - expected
                if (conic.A[own] + expected).count_nonzero() == 0:
                    forms[-1] = table, other is not None
        return forms


def _key(rows: Ints) -> tuple[int, bytes]:
    return len(rows), rows.tobytes()


def _is_of(table: Table, graph: Graph, last: Table) -> bool:
    is_same_graph = table.graph is graph or (
        table.graph.n == graph.n and np.array_equal(table.graph.edges, graph.edges)
    )
    return table.moments is last.moments and is_same_graph
