"""Makes a point meet linear equations exactly, by changing one variable for each: its *pivot*."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from flint import fmpq, fmpq_mat, nmod_mat
from numpy.typing import NDArray

from relaxations.sdp.exact.rationals import Rationals
from relaxations.sdp.reductions.faces.equations import Equations, forms_of
from relaxations.support.arrays import Floats, Ints

LARGEST_DENSE_RANK, MOST_DENSE_ENTRIES = 1200, 40_000_000
"""Equations that hold no variable of their own are solved as a dense system, up to this size."""
PRIME = 33_554_393
"""Ranks are found modulo this. It is under 2²⁵, so sums of products fit into a word."""

Numbers: TypeAlias = NDArray[Any]
"""Doubles, or FLINT's fractions."""


class Stage(NamedTuple):
    """Some equations, their pivots, and the function that solves them for a right-hand side."""

    rows: Ints
    pivots: Ints
    solve: Callable[[Numbers], Numbers]


class Pivots:
    """The equations E·x + constant = 0. Those that others imply are not looked at again.

    `room` is how far each variable may move. A pivot is chosen to have much of it.
    """

    def __init__(self, E: sp.csr_array, room: Floats) -> None:
        self._E = E = sp.csr_array(E, copy=True)
        E.eliminate_zeros()
        first: list[Stage] = []
        last: list[Stage] = []
        rest, rows, columns = E, np.arange(E.shape[0]), np.arange(E.shape[1])
        while rest.nnz:
            if len((found := _single_variables(rest))[0]):
                stages = first
            elif len((found := _own_variables(rest, room[columns]))[0]):
                stages = last
            else:
                break
            own_rows, pivots, coefficients = found
            stages.append(Stage(rows[own_rows], columns[pivots], _division_by(coefficients)))
            is_free = np.bincount(pivots, minlength=len(columns)) == 0
            rest, columns = rest[:, np.flatnonzero(is_free)], columns[is_free]
            is_open = np.diff(rest.indptr) > 0
            is_open[own_rows] = False
            rest, rows = rest[np.flatnonzero(is_open)], rows[is_open]
        if rest.nnz:
            used = np.unique(rest.indices)
            core = _core(sp.csr_array(rest[:, used]), room[columns[used]])
            first.append(Stage(rows[core.rows], columns[used][core.pivots], core.solve))
        self._stages = [*first, *reversed(last)]

    def projected(self, x: Floats, constant: Floats) -> Floats:
        """Return the point with its pivots changed, as well as doubles can."""
        x = x.copy()
        for rows, pivots, solve in self._stages * 2:  # The second pass mends the first's rounding.
            x[pivots] -= solve(self._E[rows] @ x + constant[rows])
        return x

    def exact(self, x: Rationals, constant: Rationals) -> Rationals:
        """Return the point with its pivots changed, so that it meets the equations if any does."""
        residual = x.mapped_by(self._E) + constant
        changes = np.zeros(len(x), dtype=object)  # These are times the residual's denominator.
        is_changed = np.zeros(len(x), dtype=bool)
        for rows, pivots, solve in self._stages:
            terms, sums = self._E[rows].tocoo(), residual.numerators[rows]
            own = is_changed[terms.col]
            np.add.at(sums, terms.row[own], _fractions(terms.data[own]) * changes[terms.col[own]])
            if sums.any():
                changes[pivots] = -solve(sums)
                is_changed[pivots] = changes[pivots] != 0
        places = np.flatnonzero(is_changed)
        change = Rationals.of_fractions(changes[places])
        change = Rationals(change.numerators, change.denominator * residual.denominator)
        return x + change.placed(places, len(x))


def _single_variables(E: sp.csr_array) -> tuple[Ints, Ints, Floats]:
    """Return equations that have one variable, with it and its coefficient. They come first."""
    rows = np.flatnonzero(np.diff(E.indptr) == 1)
    pivots, first = np.unique(E.indices[E.indptr[rows]], return_index=True)
    return rows[first], pivots, E.data[E.indptr[rows[first]]]


def _own_variables(E: sp.csr_array, room: Floats) -> tuple[Ints, Ints, Floats]:
    """Return equations with a variable that no other has, and the best such. They come last."""
    terms = E.tocoo()
    own = np.flatnonzero(np.bincount(terms.col)[terms.col] == 1)
    sizes = np.abs(terms.data[own])
    # A pivot that is a power of two adds nothing to the common denominator.
    merits = sizes * room[terms.col[own]] * np.where(np.frexp(sizes)[0] == 0.5, 16, 1)
    best_first = own[np.argsort(-merits, kind="stable")]
    best = best_first[np.unique(terms.row[best_first], return_index=True)[1]]
    return terms.row[best], terms.col[best], terms.data[best]


def _fractions(doubles: Floats) -> Numbers:
    distinct, places = np.unique(doubles, return_inverse=True)
    fractions = np.empty(len(distinct), dtype=object)
    fractions[:] = [fmpq(*number.as_integer_ratio()) for number in distinct.tolist()]
    return fractions[places]


def _division_by(coefficients: Floats) -> Callable[[Numbers], Numbers]:
    def divided(sums: Numbers) -> Numbers:
        return sums / (_fractions(coefficients) if sums.dtype == object else coefficients)

    return divided


def _core(E: sp.csr_array, room: Floats) -> Stage:
    is_small = (
        E.shape[0] * min(E.shape) <= LARGEST_DENSE_RANK**2
        and math.prod(E.shape) <= MOST_DENSE_ENTRIES
    )
    return _dense_core(E, room) if is_small else _sparse_core(E, room)


def _dense_core(E: sp.csr_array, room: Floats) -> Stage:
    """A pivoted QR factorisation picks columns that are far from dependent, for their room."""
    rows = _independent_rows(E)
    scaled = E[rows].toarray() * room
    lengths = np.abs(scaled).max(axis=1, keepdims=True)
    scaled = np.nan_to_num(scaled / lengths)
    best_first = la.qr(scaled, mode="r", pivoting=True)[1]
    pivots = best_first[: len(rows)]
    if len(_independent_rows(E[rows][:, pivots])) < len(rows):  # Rounding has hidden that.
        pivots = best_first[_independent_rows(sp.csr_array(E[rows][:, best_first].T))]
    factors = la.lapack.dgetrf(scaled[:, pivots])[:2]

    def solve(sums: Numbers) -> Numbers:
        if sums.dtype != object:
            changes = la.lu_solve(factors, sums / lengths[:, 0], check_finite=False)
            return np.asarray(room[pivots] * changes)
        matrix, terms = fmpq_mat(len(rows), len(rows)), E[rows][:, pivots].tocoo()
        entries = zip(terms.row.tolist(), terms.col.tolist(), _fractions(terms.data), strict=True)
        for i, j, entry in entries:
            matrix[i, j] = entry
        solution = np.empty(len(rows), dtype=object)
        solution[:] = matrix.solve(fmpq_mat(len(rows), 1, list(sums))).entries()
        return solution

    return Stage(rows, pivots, solve)


def _independent_rows(E: sp.csr_array) -> Ints:
    """Return a basis of the rows, from their products with random vectors modulo a prime."""
    distinct, places = np.unique(E.data, return_inverse=True)
    ratios = map(float.as_integer_ratio, distinct.tolist())
    residues = np.array([above * pow(below, -1, PRIME) % PRIME for above, below in ratios])
    modular = sp.csr_array((residues[places], E.indices, E.indptr), E.shape)
    probes = np.random.default_rng(0).integers(2**10, size=(E.shape[1], min(E.shape) + 4))
    echelon, rank = nmod_mat((modular @ probes % PRIME).T.tolist(), PRIME).rref()
    rows: list[int] = []
    for row in range(E.shape[0]):
        if len(rows) < rank and int(echelon[len(rows), row]):
            rows.append(row)
    return np.array(rows, dtype=np.intp)


def _sparse_core(E: sp.csr_array, room: Floats) -> Stage:
    """Eliminate in exact arithmetic, with the short equations first to limit the fill."""
    one = E.shape[1]
    ranks = (np.bincount(E.indices) - room / (1 + room)).tolist()
    shortest_first = np.argsort(np.diff(E.indptr), kind="stable")

    def no_equations() -> Equations:
        return Equations(lambda column: None if column == one else ranks[column], math.inf)

    basis, rows = no_equations(), list[int]()
    for row, form in zip(shortest_first, forms_of(E, shortest_first), strict=True):
        if len(rows) < one and basis.add(form) is None:
            rows.append(row)
    pivots = np.array(list(basis.solved))

    def solve(sums: Numbers) -> Numbers:
        is_exact = sums.dtype == object
        sides = Rationals.of_fractions(sums) if is_exact else Rationals.of_doubles(sums)
        equations = no_equations()
        equations.set_to_zero(np.setdiff1d(np.arange(one), pivots))
        for form, side in zip(forms_of(E, np.array(rows)), sides.numerators, strict=True):
            equations.add(form | {one: -side})
        forms = equations.resolved()
        found = Rationals.of_fractions([forms[pivot].get(one, 0) for pivot in pivots.tolist()])
        found = Rationals(found.numerators, found.denominator * sides.denominator)
        return found.numerators * fmpq(1, found.denominator) if is_exact else found.as_doubles()

    return Stage(np.array(rows), pivots, solve)
