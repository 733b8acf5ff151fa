"""Inequalities on a model's matrix, and the search for those that a lift violates."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.support.arrays import Floats, Ints
from relaxations.support.errors import OptionError

MARGIN = 1e-10
"""The built-in searches also return what holds by less than this, so silence proves a margin."""
CUTS_PER_VERTEX, TIES_PER_CUT, TIE = 20, 10, 1e-12


class Cuts(NamedTuple):
    """Inequalities on a model's semidefinite matrix M, for a relaxation's `separate` to return.

    One inequality is Σ_t coefficients[t]·M[rows[t], columns[t]] ≤ limit. The arrays broadcast. With
    one more axis in front, they hold many inequalities of the same length.

    Parameters
    ----------
    rows : array_like of int
        The row of each term's entry.
    columns : array_like of int
        The column of each term's entry.
    coefficients : array_like
        The coefficient of each term.
    limit : float or array_like
        The right-hand side of each inequality.

    Examples
    --------
    >>> rx.Cuts([0, 1, 2], [0, 1, 2], 1, limit=1).as_rows(order=3)[0].toarray()
    array([[1., 0., 0., 0., 1., 0., 0., 0., 1.]])
    """

    rows: Any
    columns: Any
    coefficients: Any
    limit: Any

    def as_rows(self, order: int) -> tuple[sp.csr_array, Floats]:
        """Write the inequalities as G·vec(M) ≤ h.

        Parameters
        ----------
        order : int
            The order of M.

        Returns
        -------
        G : sparse array
            A row for each inequality, and a column for each entry of M.
        h : ndarray
            The right-hand sides.

        Raises
        ------
        OptionError
            If an index is out of range, or a number is not finite.
        """
        try:
            i, j, values = map(np.atleast_2d, np.broadcast_arrays(*self[:3]))
            values = values.astype(float)
            limits = np.broadcast_to(np.asarray(self.limit, dtype=float), len(i))
            places = np.ravel_multi_index((i, j), (order, order)) if i.size else i.astype(int)
            starts = np.arange(len(i) + 1) * i.shape[1]
            G = sp.csr_array((values.ravel(), places.ravel(), starts), (len(i), order**2))
        except (TypeError, ValueError) as error:
            raise OptionError(f"these Cuts do not fit a matrix of order {order}: {error}") from None
        if i.ndim > 2 or not (np.isfinite(values).all() and np.isfinite(limits).all()):
            raise OptionError("Cuts need finite numbers, in arrays of one or two axes")
        return G, limits


def pair_cuts(lift: Floats) -> Iterator[Cuts]:
    """X_ij ≤ x_i, and x_i + x_j ≤ 1 + X_ij."""
    X, x, n = lift[:-1, :-1], lift[:-1, -1], len(lift) - 1
    is_above, is_diagonal = ~np.tri(n, dtype=bool), np.eye(n, dtype=bool)
    _, i, j = worst_entries([np.where(is_diagonal, -1, X - x[:, None])], n)
    yield Cuts(_terms(i, i), _terms(j, n), [1, -1], 0)
    _, i, j = worst_entries([np.where(is_above, x[:, None] + x - 1 - X, -1)], n)
    yield Cuts(_terms(i, j, i), _terms(n, n, j), [1, 1, -1], 1)


def triangle_cuts(lift: Floats) -> Iterator[Cuts]:
    """X_ik + X_jk ≤ x_k + X_ij, and x_i + x_j + x_k ≤ 1 + X_ij + X_ik + X_jk."""
    X, x, n = lift[:-1, :-1], lift[:-1, -1], len(lift) - 1
    barred = np.where(np.tri(n, dtype=bool), np.inf, X)  # X_ij, for i < j only
    towards = np.where(np.eye(n, dtype=bool), -np.inf, X)
    k, i, j = worst_entries(
        (np.add.outer(row - x[k], row) - barred for k, row in enumerate(towards)), n
    )
    yield Cuts(_terms(i, j, k, i), _terms(k, k, n, j), [1, 1, -1, -1], 0)
    apart = x - X
    sums = (np.add.outer(apart[k, :k] + x[k] - 1, apart[k, :k]) - barred[:k, :k] for k in range(n))
    k, i, j = worst_entries(sums, n)
    yield Cuts(_terms(i, j, k, i, i, j), _terms(n, n, n, j, k, k), [1, 1, 1, -1, -1, -1], 1)


def clique_cuts(lift: Floats, cliques: Ints) -> Iterator[Cuts]:
    """Σ X_ik ≤ x_k, and Σ x_i + x_k ≤ 1 + Σ X_ik, over each row of `cliques` and k outside it."""
    X, x, n, size = lift[:-1, :-1], lift[:-1, -1], len(lift) - 1, cliques.shape[1]
    outside = np.where(np.eye(n, dtype=bool), np.nan, X)  # NaN is never the worst
    strips = [cliques[start : start + n] for start in range(0, len(cliques), n)]
    strip, row, k = worst_entries((outside[each].sum(axis=1) - x for each in strips), n)
    Q = cliques[strip * n + row].T
    yield Cuts(_terms(*Q, k), _terms(*[k] * size, n), [1] * size + [-1], 0)
    strip, row, k = worst_entries(
        ((x[each, None] - outside[each]).sum(1) + x - 1 for each in strips), n
    )
    Q, signs = cliques[strip * n + row].T, [1] * (size + 1) + [-1] * size
    yield Cuts(_terms(*Q, k, *Q), _terms(*[n] * (size + 1), *[k] * size), signs, 1)


def _terms(*columns: Ints | int) -> Ints:
    return np.column_stack(np.broadcast_arrays(*columns))


def worst_entries(violations: Iterable[Floats], n: int) -> Ints:
    """Return the matrix, row and column of the largest violations. Ties stay, to keep symmetry."""
    most, least = CUTS_PER_VERTEX * n, -MARGIN
    places, values = np.zeros((3, 0), dtype=np.intp), np.zeros(0)
    for index, matrix in enumerate(violations):
        rows, columns = np.divmod(np.flatnonzero(matrix >= least), max(matrix.shape[1], 1))
        places = np.hstack([places, [np.full(len(rows), index), rows, columns]])
        values = np.append(values, matrix[rows, columns])
        if len(values) > most:
            least = max(least, np.partition(values, -most)[-most] - TIE)
            kept = np.flatnonzero(values >= least)
            if len(kept) > TIES_PER_CUT * most:
                kept = np.argpartition(values, -most)[-most:]
                least = values[kept].min() + TIE
            places, values = places[:, kept], values[kept]
    return places
