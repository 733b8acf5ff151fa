"""The dual of a program in standard form, which has a row for each degree of freedom.

If a program's rows leave few variables free, as in ϑ of a dense graph or in blocks that copy shared
entries, then its dual has far fewer rows. The interior point method factors a matrix of that order.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from relaxations.sdp.program.program import Iterate, Program, selection
from relaxations.sdp.program.signed_scalars import moving_scalars
from relaxations.support.arrays import Bools, Floats, Ints, all_but

SHARE_OF_ROWS, FEWEST_ROWS = 0.7, 100
"""The dual side is taken if it has at most this share of the rows, of at least so many."""
MOST_ROUNDS, MOST_FILL = 20, 5
"""The elimination is given up after so many rounds, or at this multiple of the non-zeros."""
LEAST_PIVOT, NEGLIGIBLE = 0.1, 1e-11
"""A pivot is at least this share of its row's largest term. Under the second, a term is noise."""


class _Solutions(NamedTuple):
    """The points that meet the rows are origin + basis·u, where u is x[free]."""

    origin: Floats
    basis: sp.csr_array
    free: Ints
    rows: Ints
    """The independent rows, each of which was solved for one of the `pivots`."""
    pivots: Ints


class DualSide:
    """Its variables are the multipliers of the bounds and of the blocks, and its multipliers are u.

    Its rows say that the Lagrangian does not depend on u. The elimination rounds, so this serves a
    method and not a proof.
    """

    def __init__(self, original: Program, solutions: _Solutions) -> None:
        self._original, self._solutions = original, solutions
        origin, basis, width = solutions.origin, solutions.basis, len(original.c)
        is_moving = np.diff(basis.indptr) > 0
        floored = np.flatnonzero(is_moving & np.isfinite(original.lower))
        capped = np.flatnonzero(is_moving & np.isfinite(original.upper))
        entries, self._bounds = np.arange(original.scalars, width), len(floored) + len(capped)
        # The constraints of the original say that these slacks lie in their cones.
        self._slacks = selection(np.concatenate([floored, capped, entries]), width)
        self._slacks.data[len(floored) : self._bounds] = -1.0
        self._shifts = np.concatenate(
            [-original.lower[floored], original.upper[capped], 0 * entries]
        )
        self._sizes = np.append(np.ones(self._bounds), original.sizes[entries])
        self.program = replace(
            original,
            c=-self._sizes * self._slacks_at(origin),
            A=sp.csr_array((self._slacks @ basis).T * self._sizes),
            b=-(original.c @ basis),
            lower=np.append(np.zeros(self._bounds), np.full(len(entries), -np.inf)),
            upper=np.full(len(self._sizes), np.inf),
            scalar_sizes=np.ones(self._bounds),
            offset=-original.objective(origin),
            trace_bounds=(),
            interior=None,
        )
        square = sp.csc_array(original.A[solutions.rows][:, solutions.pivots])
        self._pivot_columns = splu(square) if len(solutions.rows) else None

    def forward(self, iterate: Iterate) -> Iterate:
        x, y, z = iterate
        original, bounds = self._original, slice(self._bounds)
        v = original.bound_multipliers(y, z * original.bounded_entries)
        multipliers = np.append((-(self._slacks @ v)[bounds]).clip(0), z[original.scalars :])
        slacks = self._slacks_at(x)
        slacks[bounds] = slacks[bounds].clip(0)
        return Iterate(multipliers, x[self._solutions.free], slacks)

    def back(self, iterate: Iterate) -> Iterate:
        original, (origin, basis, _, rows, pivots) = self._original, self._solutions
        pull = (self._sizes * iterate.x) @ self._slacks
        y = np.zeros(len(original.b))
        if self._pivot_columns is not None:
            y[rows] = self._pivot_columns.solve((original.c + pull)[pivots], trans="T")
        z = np.append(pull[: original.scalars] / original.scalar_sizes, iterate.x[self._bounds :])
        return Iterate(origin + basis @ iterate.y, y, z)

    def _slacks_at(self, x: Floats) -> Floats:
        return self._slacks @ x + self._shifts


def primal_rows(program: Program) -> int:
    """Return the number of rows once every bound but that of a lone sign has become a row too."""
    is_boxed = np.isfinite(program.upper - program.lower) & _is_moving(program)
    return len(program.b) + int(program.bounded_entries.sum() + is_boxed.sum())


def dual_rows(program: Program) -> int | None:
    """Return the number of rows on the dual side, if that side is worth taking.

    It also has no free scalars, for which the primal side needs a second factorisation.
    """
    rows, is_moving = primal_rows(program), _is_moving(program)
    freedom = int(is_moving.sum()) - len(program.b)
    is_free = is_moving & np.isinf(program.lower) & np.isinf(program.upper)
    if is_free[: program.scalars].any():
        return freedom if 0 < freedom <= rows else None
    return freedom if rows >= FEWEST_ROWS and 0 < freedom <= SHARE_OF_ROWS * rows else None


def dual_side_if_smaller(program: Program) -> DualSide | None:
    """Return the dual side, if it has fewer rows and the elimination stays sparse."""
    solutions = None if dual_rows(program) is None else _solutions(program)
    return None if solutions is None else DualSide(program, solutions)


def _is_moving(program: Program) -> Bools:
    return np.append(moving_scalars(program), ~program.fixed[program.scalars :])


def _solutions(program: Program) -> _Solutions | None:
    """Eliminate in rounds. Each solves many rows at once, none of which has another's pivot."""
    free = np.flatnonzero(_is_moving(program))
    origin = np.zeros(len(program.c)).clip(program.lower, program.upper)
    origin[free] = 0.0
    basis = sp.csr_array(selection(free, len(origin)).T)
    left, rows, pivots = np.arange(len(program.b)), np.zeros(0, int), np.zeros(0, int)
    for _ in range(MOST_ROUNDS):
        original = program.A[left]
        A, residual = sp.csr_array(original @ basis), program.b[left] - original @ origin
        scales = np.maximum(_largest_terms(original), np.abs(program.b[left]))
        A.data[
            np.abs(A.data) <= NEGLIGIBLE * _largest_terms(original).repeat(np.diff(A.indptr))
        ] = 0
        A.eliminate_zeros()
        is_empty = np.diff(A.indptr) == 0
        if (np.abs(residual) > NEGLIGIBLE * scales)[is_empty].any():
            return None  # The rows contradict each other, which the primal side has to show.
        if is_empty.all():
            # The Schur matrix is built most quickly if the rows with one entry of a block are last.
            in_blocks = np.bincount(basis[program.scalars :].indices, minlength=len(free))
            order = np.argsort(in_blocks == 1, kind="stable")
            return _Solutions(origin, basis[:, order], free[order], rows, pivots)
        A, residual, left = A[~is_empty], residual[~is_empty], left[~is_empty]
        chosen, columns, coefficients = _independent_pivots(A)
        others = all_but(columns, len(free))
        along = basis[:, columns] * (1 / coefficients)
        origin = origin + along @ residual[chosen]
        basis = sp.csr_array(basis[:, others] - along @ A[chosen][:, others])
        rows, pivots = np.append(rows, left[chosen]), np.append(pivots, free[columns])
        left, free = np.delete(left, chosen), free[others]
        if basis.nnz > MOST_FILL * (program.A.nnz + len(origin)):
            break
    return None


def _independent_pivots(A: sp.csr_array) -> tuple[Ints, Ints, Floats]:
    """Return rows, a column and a coefficient for each, such that those form a diagonal matrix.

    Each row proposes its rarest column among those with a large coefficient. Where two proposals
    conflict, the one that causes less fill wins.
    """
    lengths, uses = np.diff(A.indptr), np.bincount(A.indices, minlength=A.shape[1])
    is_small = np.abs(A.data) < LEAST_PIVOT * _largest_terms(A).repeat(lengths)
    row_of = np.arange(len(lengths)).repeat(lengths)
    proposals = np.lexsort((uses[A.indices], is_small, row_of))[A.indptr[:-1]]
    columns = A.indices[proposals]
    ties = np.random.default_rng(0).random(len(lengths))
    ranks = (lengths - 1) * (uses[columns] - 1) + lengths / (A.shape[1] + 1) + ties / A.nnz
    best_claim, best_holder = np.full((2, A.shape[1]), np.inf)
    np.minimum.at(best_claim, columns, ranks)
    np.minimum.at(best_holder, A.indices, ranks[row_of])
    holds_a_better_pivot = np.minimum.reduceat(best_claim[A.indices], A.indptr[:-1]) < ranks
    chosen = np.flatnonzero(~holds_a_better_pivot & (best_holder[columns] == ranks))
    return chosen, columns[chosen], A.data[proposals[chosen]]


def _largest_terms(A: sp.csr_array) -> Floats:
    largest = np.zeros(A.shape[0])
    np.maximum.at(largest, np.arange(A.shape[0]).repeat(np.diff(A.indptr)), np.abs(A.data))
    return largest
