"""Ways to solve a program's rows for some of its variables by substitution alone."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.arrays import Floats, Ints
from relaxations.models.program import Program


class Pivots(NamedTuple):
    """Rows, each with a variable of its own and that variable's coefficient."""

    rows: Ints
    variables: Ints
    coefficients: Floats


def _movable_entries(program: Program) -> Pivots:
    A: sp.csr_array = program.A
    rows = np.repeat(np.arange(A.shape[0]), np.diff(A.indptr))
    movable = ~program.fixed[A.indices] & (A.data != 0)
    return Pivots(rows[movable], A.indices[movable], A.data[movable])


def owned_rows(program: Program) -> Pivots:
    """Return, for each scalar that has one, a row in which it is the only movable scalar."""
    rows, variables, coefficients = _movable_entries(program)
    on_scalar = variables < program.scalars
    scalars_in_row = np.bincount(rows[on_scalar], minlength=len(program.b))
    alone = np.flatnonzero(on_scalar & (scalars_in_row[rows] == 1))
    alone = alone[np.argsort(-np.abs(coefficients[alone]), kind="stable")]
    chosen = alone[np.unique(variables[alone], return_index=True)[1]]
    return Pivots(rows[chosen], variables[chosen], coefficients[chosen])


def slack_rows(program: Program) -> Pivots:
    """Return the rows that have a scalar which occurs nowhere else and is not boxed in."""
    rows, variables, coefficients = _movable_entries(program)
    is_open = np.isinf(program.upper[variables] - program.lower[variables])
    private = np.flatnonzero(
        (variables < program.scalars) & is_open & (np.bincount(variables)[variables] == 1)
    )
    chosen = private[np.unique(rows[private], return_index=True)[1]]
    return Pivots(rows[chosen], variables[chosen], coefficients[chosen])


def triangular_order(program: Program) -> list[Pivots] | None:
    """Return stages of pivots such that solving one stage spoils no earlier row.

    Every row must get a pivot; if that is impossible, the result is None.
    """
    rows, variables, coefficients = _movable_entries(program)
    if len(np.unique(rows)) < len(program.b):
        return None
    # A variable without bounds makes the best pivot: no correction can push it out of them.
    bounds = np.isfinite([program.lower[variables], program.upper[variables]]).sum(axis=0)
    best_first = np.lexsort((-np.abs(coefficients), bounds))
    rows, variables = rows[best_first], variables[best_first]
    coefficients = coefficients[best_first]
    stages: list[Pivots] = []
    while len(rows):
        private = np.flatnonzero(np.bincount(variables)[variables] == 1)
        if len(private) == 0:
            return None
        chosen = private[np.unique(rows[private], return_index=True)[1]]
        stages.insert(0, Pivots(rows[chosen], variables[chosen], coefficients[chosen]))
        left = ~np.isin(rows, rows[chosen])
        rows, variables, coefficients = rows[left], variables[left], coefficients[left]
    return stages
