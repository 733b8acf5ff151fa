"""Guesses at vectors v with vᵀXv = 0 for every feasible value X of a block. None is trusted.

The guesses are made from M, the block's value at a random point that meets the equations. If a
linear function vanishes there, then it very likely vanishes at every such point.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from relaxations.sdp.reductions.faces.equations import (
    Equations,
    TooMuchWorkError,
    forms_of,
    work_for,
)
from relaxations.support.arrays import Bools, Floats, Ints

NEGLIGIBLE = 1e-9
"""A number under this share of M's largest entry is taken for zero."""
LARGEST_DENOMINATOR = 16
LARGEST_DECOMPOSED = 1500
"""A larger block is not searched for a general null space."""


class Entries(NamedTuple):
    """The entries i ≤ j of a block that are a multiple of one variable, and those variables."""

    i: Ints
    j: Ints
    variables: Ints


def guesses(M: Floats, preference: Ints, suggested: Iterable[Floats]) -> Iterator[list[Floats]]:
    """Yield groups of vectors with Σ vᵀMv ≈ 0, those that are quickest to find first.

    `preference` lists the block's rows, beginning with those that are best removed.
    """
    tolerance = _tolerance(M)
    if simple := _zero_and_equal_rows(M, tolerance):
        yield simple
    if len(M) <= LARGEST_DECOMPOSED and (general := _null_space(M, preference, tolerance)):
        yield general
    if len(V := np.array(list(suggested))):
        values, lengths = ((V @ M) * V).sum(axis=1), (V * V).sum(axis=1)
        if (is_null := np.abs(values) <= tolerance * lengths).any():
            yield list(V[is_null])
            return
        for group in groups_of(V):
            if abs(values[group].sum()) <= tolerance * lengths[group].sum():
                yield list(V[group])


def groups_of(V: Floats) -> Iterator[Ints]:
    """Yield all rows, and then the shortest that are independent.

    An equation that others imply suggests a vector too, which is seldom in the sum of squares.
    """
    yield np.arange(len(V))
    rows, independent = sp.csr_array(V), []
    basis = Equations(lambda column: -column, work_for(rows))
    shortest_first = np.argsort(np.diff(rows.indptr), kind="stable")
    try:
        for row, form in zip(shortest_first, forms_of(rows, shortest_first), strict=True):
            if basis.add(form) is None:
                independent.append(row)
    except TooMuchWorkError:
        return
    if len(independent) < len(V):
        yield np.array(independent)


def seem_degenerate(matrices: Floats) -> Bools:
    """Return which matrices of a stack are singular, or have a zero on their diagonal."""
    sizes = np.abs(np.hstack([np.linalg.eigvalsh(matrices), np.diagonal(matrices, 0, 1, 2)]))
    return sizes.min(axis=1) <= NEGLIGIBLE * sizes.max(axis=1)


def suggested_vectors(
    equations: sp.csr_array, entries: Entries, M: Floats, has_constant_diagonal: Bools
) -> Iterator[Floats]:
    """Yield the null vectors that some equations suggest. Their last column is the constant.

    An equation Q•X = 0 suggests a row of Q, in case Q has rank one. An equation a·x = β on the
    vector x of a lift [X x; xᵀ 1] suggests (a, −β).
    """
    if equations.shape[0] == 0:
        return
    i, j, variables = entries
    for at, coefficients, constant in _equations_within(equations, variables):
        first = i[at].min()
        in_first_row, is_lead = i[at] == first, j[at] == first
        if constant == 0 and is_lead.any():
            row = np.bincount(j[at][in_first_row], coefficients[in_first_row], len(M))
            vector = row / (2 * coefficients[is_lead][0])
            vector[first] = 1.0
            yield from _if_whole(vector)
    corners = np.flatnonzero(has_constant_diagonal & (np.diagonal(M) > 0))
    if len(corners) == 1:
        (corner,) = corners
        is_in_x = ((i == corner) | (j == corner)) != (i == j)
        rows = np.where(i == corner, j, i)[is_in_x]
        for at, coefficients, constant in _equations_within(equations, variables[is_in_x]):
            vector = np.bincount(rows[at], coefficients, len(M)).astype(float)
            vector[corner] = constant / M[corner, corner]
            yield from _if_whole(vector)


def _equations_within(
    equations: sp.csr_array, variables: Ints
) -> Iterator[tuple[Ints, Floats, float]]:
    """Yield each equation on these variables alone, as places, coefficients and constant."""
    constants, chosen = equations[:, [-1]].toarray().ravel(), equations[:, variables]
    terms = np.diff(equations.indptr) - (constants != 0)
    for row in np.flatnonzero(np.diff(chosen.indptr) == terms).tolist():
        own = slice(chosen.indptr[row], chosen.indptr[row + 1])
        yield chosen.indices[own], chosen.data[own], constants[row]


def _tolerance(M: Floats) -> float:
    return NEGLIGIBLE * max(float(np.abs(M).max()), 1e-300)


def _zero_and_equal_rows(M: Floats, tolerance: float) -> list[Floats]:
    """Return e_i where M_ii = 0, and e_j ∓ e_i where M_ii + M_jj = ±2·M_ij."""
    diagonal = np.diagonal(M)
    is_zero = np.abs(diagonal) <= tolerance
    vectors = [np.eye(1, len(M), row)[0] for row in np.flatnonzero(is_zero).tolist()]
    is_tied = np.abs(np.abs(diagonal[:, None] + diagonal) - 2 * np.abs(M)) <= tolerance
    is_tied = np.tril(is_tied & ~is_zero & ~is_zero[:, None], -1)
    for row in np.flatnonzero(is_tied.any(axis=1)):
        other, vector = is_tied[row].argmax(), np.zeros(len(M))
        vector[row], vector[other] = 1, -np.sign(M[row, other] * (diagonal[row] + diagonal[other]))
        vectors.append(vector)
    return vectors


def _null_space(M: Floats, preference: Ints, tolerance: float) -> list[Floats]:
    """Return a basis of M's null space in small whole numbers, as far as there is one."""
    if np.abs(la.eigvalsh(M)).min() > tolerance:
        return []
    values, vectors = la.eigh(M)
    return whole_basis(vectors[:, np.abs(values) <= tolerance].T, preference)


def whole_basis(basis: Floats, preference: Ints, noise: float = 1e-6) -> list[Floats]:
    """Return a basis of some orthonormal rows' span in small whole numbers, as far as there is one.

    This is Gauss–Jordan elimination, whose result is often sparse.
    """
    basis, done = basis.copy(), 0
    for column in preference:
        if done < len(basis) and np.abs(basis[done:, column]).max() > noise:
            row = done + int(np.abs(basis[done:, column]).argmax())
            basis[[done, row]] = basis[[row, done]]
            pivot_row = basis[done] / basis[done, column]
            basis -= np.outer(basis[:, column], pivot_row)
            basis[done], done = pivot_row, done + 1
    return [whole for row in basis for whole in _if_whole(row, noise)]


def _if_whole(vector: Floats, noise: float = 1e-6) -> Iterator[Floats]:
    """Yield a small multiple of the vector, rounded, if there is one that is nearly whole."""
    sizes = np.unique(np.abs(vector).round(7)).tolist()
    fractions = (
        Fraction(size).limit_denominator(LARGEST_DENOMINATOR) for size in sizes if size % 1
    )
    factor = lcm(*(fraction.denominator for fraction in fractions))
    rounded = np.rint(factor * vector)
    is_whole = np.abs(factor * vector - rounded).max() < noise
    if is_whole and rounded.any() and factor <= LARGEST_DENOMINATOR**2:
        yield rounded
