"""The bi-dual of any 0/1 program (Pınar §1.1, after Lemaréchal and Oustry)."""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp

from relaxations.models.pieces import cp
from relaxations.support.errors import OptionError

Exact = int | Fraction
"""Whole numbers stay integers, which are many times faster."""


def bidual(
    c: Any, A: Any, b: Any, sense: Literal["max", "min"] = "max", reduced: bool = False
) -> cp.Problem:
    """Build the semidefinite relaxation of a 0–1 program that is its Lagrangian bidual.

    For max cᵀx : Ax = b, x ∈ {0, 1}ⁿ, with d(X) the diagonal of X, it is

        max cᵀd(X) : A d(X) = b, tr AᵀAX = ‖b‖², Y = [1 d(X)ᵀ; d(X) X] ⪰ 0.

    See Pınar, A derivation of Lovász' theta via augmented Lagrange duality, §1.1.

    Parameters
    ----------
    c : array_like
        The objective, with n entries.
    A : array_like
        The matrix of the equations.
    b : array_like
        Their right-hand sides.
    sense : str, default "max"
        Whether to maximise or minimise. It is `max` or `min`.
    reduced : bool, default False
        The constraints force [−b | A]·Y = 0, so there is no interior point and solvers lose
        accuracy. With `reduced`, Y = V R Vᵀ for an exact basis V of that null space, and R is the
        variable.

    Returns
    -------
    cvxpy.Problem
        The relaxation.

    Raises
    ------
    OptionError
        If the arrays do not fit together.

    Examples
    --------
    >>> problem = rx.bidual([3, 1, 2], [[1, 1, 1]], [2], reduced=True)
    >>> round(float(problem.solve(solver=rx.BPM())), 4)
    5.0
    """
    c, b = np.asarray(c, dtype=float), np.asarray(b, dtype=float)
    A = sp.csr_array(A if sp.issparse(A) else np.atleast_2d(A), dtype=float)
    if (b.ndim, c.ndim) != (1, 1) or A.shape != (len(b), len(c)):
        raise OptionError(f"A of shape {A.shape} does not fit b of {b.shape} and c of {c.shape}")
    if not all(np.isfinite(data).all() for data in (A.data, b, c)):
        raise OptionError("A, b and c must be finite")
    if sense not in ("max", "min"):
        raise OptionError(f"sense must be 'max' or 'min', not {sense!r}")
    objective = cp.Maximize if sense == "max" else cp.Minimize
    if reduced:
        V = exact_null_space(sp.hstack([sp.csr_array(-b[:, None]), A], format="csr"))
        if V.shape[1] == 0:
            raise OptionError("Ax = b has no solution")
        R = cp.Variable((V.shape[1],) * 2, symmetric=True, name="R")
        flat, top = cp.vec(R, order="C"), V[np.zeros(len(c) + 1, dtype=int)]
        first_row, diagonal = _row_products(top, V) @ flat, _row_products(V, V) @ flat
        constraints = [R >> 0, first_row[0] == 1, diagonal[1:] == first_row[1:]]
        return cp.Problem(objective(c @ first_row[1:]), constraints)
    Y = cp.Variable((len(c) + 1,) * 2, symmetric=True, name="Y")
    d, gram = Y[0, 1:], (A.T @ A).tocoo()
    trace = gram.data @ Y[gram.row + 1, gram.col + 1]
    constraints = [Y >> 0, Y[0, 0] == 1, cp.diag(Y)[1:] == d, A @ d == b, trace == b @ b]
    return cp.Problem(objective(c @ d), constraints)


def exact_null_space(matrix: sp.csr_array) -> sp.csr_array:
    """Return a sparse basis of the null space, by Gauss–Jordan elimination on fractions.

    Each row's pivot is its last column, so slack columns go and the rest keep their meaning.
    """
    solved: dict[int, dict[int, Exact]] = {}  # pivot = Σ coefficient · free column
    users: dict[int, set[int]] = defaultdict(set)
    columns = matrix.indices.tolist()
    values = [int(value) if value % 1 == 0 else Fraction(value) for value in matrix.data.tolist()]
    for start, end in pairwise(matrix.indptr.tolist()):
        row: dict[int, Exact] = defaultdict(int)
        for column, value in zip(columns[start:end], values[start:end], strict=True):
            for free, coefficient in solved.get(column, {column: 1}).items():
                row[free] += value * coefficient
        if (pivot := max((k for k, value in row.items() if value), default=None)) is None:
            continue
        inverse = row[pivot] if abs(row[pivot]) == 1 else 1 / Fraction(row[pivot])
        solved[pivot] = {k: -value * inverse for k, value in row.items() if value and k != pivot}
        for user in users.pop(pivot, set()) | {pivot}:
            if user != pivot:
                factor = solved[user].pop(pivot)
                for free, coefficient in solved[pivot].items():
                    solved[user][free] = solved[user].get(free, 0) + factor * coefficient
            for free in solved[pivot]:
                users[free].add(user)
    free_columns = [k for k in range(matrix.shape[1]) if k not in solved]
    starts, rows, data = [0], list[int](), list[float]()
    for free in free_columns:
        entries = {free: 1, **{user: solved[user][free] for user in users[free]}}
        scale = math.lcm(*(value.denominator for value in entries.values()))
        rows += entries
        data += (float(value * (scale if scale < 2**20 else 1)) for value in entries.values())
        starts.append(len(rows))
    basis = sp.csc_array((data, rows, starts), (matrix.shape[1], len(free_columns)), float).tocsr()
    basis.eliminate_zeros()
    return basis


def _row_products(left: sp.csr_array, right: sp.csr_array) -> sp.csr_array:
    """Return the matrix whose row k is left_k ⊗ right_k: it maps vec R to left_k R right_kᵀ."""
    rows = np.repeat(np.arange(left.shape[0]), np.diff(left.indptr))
    pairs = right[rows].tocoo()
    columns = left.indices[pairs.row].astype(np.int64) * right.shape[1] + pairs.col
    shape = (left.shape[0], left.shape[1] * right.shape[1])
    return sp.csr_array((left.data[pairs.row] * pairs.data, (rows[pairs.row], columns)), shape)
