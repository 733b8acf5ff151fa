"""Bounds on a program's scalars and traces, derived from its own constraints.

A dual point proves a bound only if what it lacks of being feasible can be charged to bounded
variables. This is interval propagation, rounded outwards, with the 2×2 minors of the blocks as
further constraints. It finds trace rows, fixed or bounded diagonals, boxes, and lifts.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from relaxations.sdp.program.program import Program, rounded_rows
from relaxations.sdp.proof.exact_rows import is_short
from relaxations.sdp.proof.rounding import UNDERFLOW, gamma, next_up
from relaxations.support.arrays import Floats, Ints, distinct
from relaxations.support.exact import sum_up

MOST_ROUNDS = 50
TRACE_ROWS_CONSIDERED, TRACE_ROWS_TRIED = 64, 4
"""Of the rows with most of a block's diagonal, so many are looked at and so many are used."""
MANY_BLOCKS = 8
NEARLY_EXACT = 2.0**-36
"""A rounded row is used only if the radius of each entry is under this share of the entry."""


class Enclosure(NamedTuple):
    """Limits that hold at every feasible point with c·x ≥ `level`."""

    lower: Floats
    """With `upper`, the range of each scalar."""
    upper: Floats
    traces: Floats
    level: float

    @property
    def open_limits(self) -> int:
        """How many of the limits are infinite."""
        return sum(int(np.isinf(side).sum()) for side in (self.lower, self.upper, self.traces))


def enclose(program: Program, level: float = -math.inf) -> Enclosure:
    """Derive what limits can be derived. A `level` also bounds what the objective holds down."""
    traces = np.array(program.trace_bounds or [math.inf] * len(program.blocks), dtype=float)
    if program.scalars == 0 and np.isfinite(traces).all():
        return Enclosure(np.zeros(0), np.zeros(0), traces, level)
    with np.errstate(all="ignore"):  # an overflow or a NaN only loses a limit
        intervals = _Intervals(program, level, traces)
        if not intervals.propagate():
            intervals.complete_squares()
            intervals.propagate()
        traces = np.fmin(traces, intervals.traces())
    lower, upper = intervals.lower[intervals.scalars], intervals.upper[intervals.scalars]
    # Limits cross only if no point is feasible, and then any will do.
    upper, traces = np.maximum(upper, lower), np.maximum(traces, 0.0)
    # A scalar that occurs nowhere may as well sit at the value nearest to 0.
    is_idle = program.c[: program.scalars] == 0
    for matrix in (program.A, program.radius):
        if matrix is not None:
            is_idle[matrix.indices[matrix.indices < program.scalars]] = False
    lower[is_idle] = upper[is_idle] = np.clip(0.0, lower[is_idle], upper[is_idle])
    return Enclosure(lower, upper, traces, level)


class _Rows(NamedTuple):
    """The inequalities Σ coefficient · x[variable] ≤ limit, term by term."""

    row: Ints
    variable: Ints
    coefficient: Floats
    limit: Floats
    blur: Floats
    """A share of each row's terms that covers the errors in its data."""

    def total(self, terms: Floats | None = None) -> Floats:
        """Sum over each row, or count its terms."""
        return np.bincount(self.row, terms, len(self.limit)).astype(float)

    def room(self, least: Floats) -> Floats:
        """Return by how much each row's terms can exceed their least values, rounded up."""
        error = (gamma(self.total()) + self.blur) * (self.total(np.abs(least)) + np.abs(self.limit))
        return self.limit - self.total(least) + error + UNDERFLOW

    def joined(self, other: "_Rows") -> "_Rows":
        shifted = other._replace(row=other.row + len(self.limit))
        columns: list[Any] = [np.concatenate(both) for both in zip(self, shifted, strict=True)]
        return _Rows(*columns)


class _Intervals:
    """A range for each class of variables that the rows declare equal."""

    def __init__(self, program: Program, level: float, traces: Floats) -> None:
        in_objective = np.flatnonzero(program.c) if level > -math.inf else np.arange(0)
        is_used = np.arange(len(program.c)) < program.scalars
        is_used[np.concatenate([program.A.indices, in_objective, program.diagonals])] = True
        used = np.flatnonzero(is_used)
        class_of = _equal_classes(program, used)

        self.scalars = class_of[: program.scalars]
        self._on_diagonal, self._orders = class_of[program.diagonals], program.orders
        self.lower, self.upper = np.full(len(used), -np.inf), np.full(len(used), np.inf)
        np.maximum.at(self.lower, class_of[used], program.lower[used])
        np.minimum.at(self.upper, class_of[used], program.upper[used])
        on_diagonal = self._on_diagonal
        self.lower[on_diagonal] = np.maximum(self.lower[on_diagonal], 0.0)
        np.minimum.at(self.upper, on_diagonal, traces.repeat(program.orders))
        minors: list[Ints] = [np.zeros((3, 0), dtype=np.intp)]
        for block, places in program.blocks_by_rows():
            which, own = np.nonzero(is_used[places] & (block.rows != block.columns))
            entries = places[which, own]
            i, j = (
                places[which, block.diagonal[side[own]]] for side in (block.rows, block.columns)
            )
            minors += [class_of[np.array([entries, *ends])] for ends in ((i, j), (j, i))]
        self._minors = np.hstack(minors)
        """The classes of X_ij, X_ii and X_jj, for both orders of i and j."""

        blur = _blur(program)
        rows = _merged_rows(program, class_of, blur[:-1])
        gain, own_row = -program.c[in_objective], np.zeros(len(in_objective), int)
        objective = _Rows(own_row, class_of[in_objective], gain, np.array([-level]), blur[-1:])
        negated = rows._replace(coefficient=-rows.coefficient, limit=-rows.limit)
        self._rows = rows.joined(negated).joined(objective)

    def propagate(self) -> bool:
        """Narrow the ranges while that closes any, and return whether all are closed."""
        open_before = math.inf
        for _ in range(MOST_ROUNDS):
            self._narrow_by_minors()
            self._narrow_by_rows()
            still_open = np.isinf(self.lower).sum() + np.isinf(self.upper).sum()
            if still_open == open_before:
                break
            open_before = still_open
        wanted = np.concatenate([self.scalars, self._on_diagonal])
        return bool(np.isfinite(self.upper[wanted] - self.lower[wanted]).all())

    def complete_squares(self) -> None:
        """Add the rows with a·X_ii + g·X_ij replaced by a·X_ii/2 − g²·X_jj/2a, which is no more.

        That bounds a lift whose diagonal is tied to its last column only in sum.
        """
        rows, (entries, near, far) = self._rows, self._minors
        is_usable = np.isfinite(self.upper[far]) & np.isinf(self.upper[near]) & (entries != near)
        partner, corner = np.full(len(self.upper), -1), np.zeros(len(self.upper))
        partner[entries[is_usable]] = near[is_usable]
        corner[entries[is_usable]] = np.maximum(self.upper[far[is_usable]], 0.0)
        crosses = np.flatnonzero(partner[rows.variable] >= 0)
        keys = rows.row * len(partner) + rows.variable
        sought = rows.row[crosses] * len(partner) + partner[rows.variable[crosses]]
        positive = np.flatnonzero(rows.coefficient > UNDERFLOW)  # These can be halved exactly.
        _, found, seeker = np.intersect1d(keys[positive], sought, return_indices=True)
        squares, crosses = positive[found], crosses[seeker]
        is_plain = ~np.isin(squares, crosses)
        squares, crosses = squares[is_plain], crosses[is_plain]

        a, g = rows.coefficient[squares], np.abs(rows.coefficient[crosses])
        shifts, coefficient = np.zeros(len(keys)), rows.coefficient.copy()
        # Each product is rounded up, since a later factor could magnify what underflow takes.
        curvature = next_up(next_up(next_up(g / a) / 2) * g)
        shifts[crosses] = next_up(curvature * corner[rows.variable[crosses]])
        coefficient[squares], coefficient[crosses] = a / 2, 0.0
        shift = rows.total(shifts)
        limit = (
            rows.limit + shift + (gamma(rows.total()) + rows.blur) * (np.abs(rows.limit) + shift)
        )
        kept = np.isin(rows.row, rows.row[crosses]) & (coefficient != 0)
        self._rows = rows.joined(
            _Rows(rows.row[kept], rows.variable[kept], coefficient[kept], limit, rows.blur)
        )

    def traces(self) -> Floats:
        """Bound each block's trace by its diagonal's ranges, or by a row that holds most of it."""
        ends, are_many = np.cumsum(self._orders), len(self._orders) >= MANY_BLOCKS
        starts, limits = ends - self._orders, self.upper[self._on_diagonal]
        if are_many:
            traces = np.add.reduceat(limits.clip(0), starts) * (1 + gamma(self._orders + 0.0))
        else:
            traces = np.array(
                [sum_up(limits[i:j].tolist()) for i, j in zip(starts, ends, strict=True)]
            )
        # A row gains at most a factor of the order, which is not worth it on many blocks.
        wanted = np.flatnonzero(np.isinf(traces) | (not are_many))
        if len(wanted) == 0:
            return traces
        rows, least = self._rows, self._least_terms()
        positive = np.flatnonzero(rows.coefficient > 0)
        by_variable = _Groups(rows.variable[positive], len(self.upper))
        by_row = _Groups(rows.row, len(rows.limit))
        for k in wanted:
            diagonal = self._on_diagonal[starts[k] : ends[k]]
            on_diagonal = positive[by_variable.members(distinct(diagonal))]
            touched, counts = np.unique(rows.row[on_diagonal], return_counts=True)
            if counts.max(initial=0) > 1:
                terms = by_row.members(touched[np.argsort(-counts)[:TRACE_ROWS_CONSIDERED]])
                traces[k] = min(traces[k], self._trace_by_rows(diagonal, terms, least[terms]))
            if are_many and traces[k] == math.inf:
                break  # One open trace already rules out most proofs.
        return traces

    def _trace_by_rows(self, diagonal: Ints, terms: Ints, least: Floats) -> float:
        """Bound a trace by the rows that have these terms, whose least values are given."""
        whole, best = self._rows, math.inf
        touched, numbers = np.unique(whole.row[terms], return_inverse=True)
        own_terms = whole.variable[terms], whole.coefficient[terms]
        rows = _Rows(numbers, *own_terms, whole.limit[touched], whole.blur[touched])
        copies = np.bincount(diagonal, minlength=len(self.upper))
        is_diagonal = (copies[rows.variable] > 0) & (rows.coefficient > 0)
        counts = rows.total(is_diagonal.astype(float))
        room = rows.room(np.where(is_diagonal, 0.0, least))
        counts[~np.isfinite(room)] = 0
        for row in np.argsort(-counts)[: min(TRACE_ROWS_TRIED, np.count_nonzero(counts))]:
            own = is_diagonal & (rows.row == row)
            factor = (copies[rows.variable[own]] / rows.coefficient[own]).max()
            rest = self.upper[diagonal[~np.isin(diagonal, rows.variable[own])]]
            best = min(best, sum_up([max(room[row], 0.0) * factor + UNDERFLOW, *rest.tolist()]))
        return best

    def _narrow_by_minors(self) -> None:
        entries, near, far = self._minors
        is_lifted = entries == near  # X_ii² = X_ij² ≤ X_ii·X_jj
        np.minimum.at(self.upper, near[is_lifted], self.upper[far[is_lifted]])
        root = np.sqrt(np.maximum(self.upper, 0.0))
        reach = root[near] * root[far] * (1 + gamma(3)) + UNDERFLOW
        np.fmin.at(self.upper, entries, reach)
        np.fmax.at(self.lower, entries, -reach)

    def _narrow_by_rows(self) -> None:
        rows, least = self._rows, self._least_terms()
        is_open = ~np.isfinite(least)
        least[is_open] = 0.0
        are_others_closed = rows.total(is_open.astype(float))[rows.row] == is_open
        limits = (rows.room(least)[rows.row] + least) / rows.coefficient
        caps = np.flatnonzero(are_others_closed & (rows.coefficient > 0))
        floors = np.flatnonzero(are_others_closed & (rows.coefficient < 0))
        np.fmin.at(self.upper, rows.variable[caps], limits[caps] + UNDERFLOW)
        np.fmax.at(self.lower, rows.variable[floors], limits[floors] - UNDERFLOW)

    def _least_terms(self) -> Floats:
        variable, coefficient = self._rows.variable, self._rows.coefficient
        return coefficient * np.where(coefficient > 0, self.lower[variable], self.upper[variable])


class _Groups:
    """Finds the places in an array that hold some given keys, without a pass over all of it."""

    def __init__(self, keys: Ints, count: int) -> None:
        places = np.arange(len(keys))
        self._table = sp.csr_array((np.ones(len(keys)), (keys, places)), (count, len(keys)))

    def members(self, keys: Ints) -> Ints:
        starts, ends = self._table.indptr[keys], self._table.indptr[keys + 1]
        groups = (self._table.indices[start:end] for start, end in zip(starts, ends, strict=True))
        return np.concatenate([np.zeros(0, dtype=np.intp), *groups])


def _equal_classes(program: Program, used: Ints) -> Ints:
    """Number the used variables, alike for those that a row x_i − x_j = 0 ties together."""
    A, class_of = program.A, np.zeros(len(program.c), dtype=np.intp)
    class_of[used] = np.arange(len(used))
    is_exact = ~rounded_rows(program.radius, len(program.b))
    first = A.indptr[:-1][(np.diff(A.indptr) == 2) & (program.b == 0) & is_exact]
    first = first[(A.data[first] == -A.data[first + 1]) & (A.data[first] != 0)]
    if len(first):
        ends = class_of[A.indices[first]], class_of[A.indices[first + 1]]
        ties = sp.csr_array((np.ones(len(first)), ends), shape=(len(used), len(used)))
        class_of[used] = connected_components(ties, directed=False)[1]
    return class_of


def _blur(program: Program) -> Floats:
    """Return `_Rows.blur` for each row and then the objective. It is infinite for a useless row.

    An error in a coefficient counts in its term, in the division by it, and up to three times in a
    completed square.
    """
    if (radius := program.radius) is None:
        return np.zeros(len(program.b) + 1)
    objective = sp.csr_array(np.append(program.c, np.inf)[None])  # A level leaves out the offset.
    data = sp.vstack([sp.hstack([program.A, sp.csr_array(program.b[:, None])]), objective], "csr")
    is_far_off = (radius > NEARLY_EXACT * abs(data)).sum(axis=1) > 0
    return np.select([is_far_off, np.diff(radius.indptr) > 0], [np.inf, 8 * NEARLY_EXACT], 0.0)


def _merged_rows(program: Program, class_of: Ints, blur: Floats) -> _Rows:
    """Return A x ≤ b on the classes. Terms are combined only where the sum must be exact."""
    A, width = program.A, len(class_of)
    keys = np.repeat(np.arange(len(program.b)), np.diff(A.indptr)) * width + class_of[A.indices]
    is_exact = is_short(A.data) & (blur == 0).repeat(np.diff(A.indptr))
    merged, place = np.unique(keys[is_exact], return_inverse=True)
    keys = np.concatenate([merged, keys[~is_exact]])
    coefficient = np.concatenate([np.bincount(place, A.data[is_exact]), A.data[~is_exact]])
    row, variable = np.divmod(keys[coefficient != 0], width)
    return _Rows(row, variable, coefficient[coefficient != 0], program.b, blur)
