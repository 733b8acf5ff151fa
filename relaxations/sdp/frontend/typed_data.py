"""How far the data that CVXPY compiled may be from those of the model as it was typed.

CVXPY multiplies and adds a model's constants in floating point. Where that may have rounded, the
coefficients are worked out again with bounds on their errors. The proofs then hold for all data
within those bounds, and so for the typed ones.
"""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import SOC, NonNeg, Zero

from relaxations.sdp.frontend.affine import EXACT_UNDER, Expansion, Grid, Grids, Terms
from relaxations.support.arrays import Bools, Floats, Ints
from relaxations.support.mantissas import REMAINDER


class TypedData(NamedTuple):
    """Each row acts on (x, 1), and gives the slack of a constraint or, last, the objective."""

    rows: sp.csr_array
    radius: sp.csr_array | None
    """Bounds on the entries' errors, or None if all are exact."""
    factors: Floats
    """What each constraint's row has been multiplied by."""


class Piece(NamedTuple):
    """An expression that may have been rounded, and the rows that its entries became."""

    expression: cp.Expression
    rows: Ints
    sign: float
    denominator: int
    """What makes its coefficients whole; or 0 if its rows must keep their scale."""


def typed_data(compiled: sp.csr_array, pieces: list[Piece], lowered: Any) -> TypedData:
    """Compare compiled rows with the expressions behind them, in CVXPY's `lowered` problem."""
    values, errors, magnitudes = _worked_out(pieces, lowered, compiled.shape)
    is_examined, denominators = np.zeros((2, compiled.shape[0]))
    for piece in pieces:
        is_examined[piece.rows], denominators[piece.rows] = 1.0, piece.denominator
    is_examined[np.isinf(compiled[:, [-1]].toarray().ravel())] = 0.0  # x ≤ ∞ says nothing.
    examined = _on_rows(compiled, is_examined > 0)
    # The factor covers the rounding in these bounds themselves.
    radius = 2 * _on_rows(errors + abs(values - examined), is_examined > 0)

    # What is left of terms that cancel may stand for 0, so no step must take it for a coefficient.
    is_significant = abs(examined) > radius.maximum(REMAINDER * magnitudes)
    remainders = examined - examined * is_significant
    rows, radius = compiled - remainders, radius + abs(remainders)
    rows, radius, factors = _with_divisors_cleared(rows, radius, denominators)
    linear = lowered.cone_dims.zero + lowered.cone_dims.nonneg
    radius = _on_rows(radius, ~_say_only_a_sign(rows, radius, linear))
    return TypedData(rows, radius if radius.nnz else None, factors[:-1])


def pieces_that_may_round(constraints: list[Any], objective: cp.Expression) -> list[Piece]:
    """Look through the affine constraints that CVXPY has made, in the order of their rows."""
    grids, pieces, start = Grids(), [], 0
    for constraint in constraints:
        size = sum(each.size for each in constraint.args)
        for place, expression in enumerate(constraint.args):
            if (grid := grids.of(expression)).is_exact:
                continue
            rows = np.arange(start, start + size)
            if isinstance(constraint, SOC):  # Each cone's t comes just before its x.
                cones = rows.reshape(constraint.args[0].size, -1)
                rows = cones[:, 1:].ravel() if place else cones[:, 0]
            sign = -1.0 if isinstance(constraint, Zero) else 1.0
            pieces.append(Piece(expression, rows, sign, _denominator(constraint, grid)))
        start += size
    if not grids.of(objective).is_exact:
        pieces.append(Piece(objective, np.array([start]), 1.0, 0))
    return pieces


def _denominator(constraint: cp.Constraint, grid: Grid) -> int:
    may_be_scaled = isinstance(constraint, Zero | NonNeg) and grid.denominator < EXACT_UNDER
    return grid.denominator if may_be_scaled else 0


def _worked_out(pieces: list[Piece], lowered: Any, shape: tuple[int, int]) -> list[sp.csr_array]:
    """Return the pieces' coefficients, bounds on their errors, and the sizes of their terms."""
    expansion = Expansion(lowered.var_id_to_col, shape[1] - 1)
    terms = Terms.stacked([expansion.of(piece.expression) for piece in pieces])
    lengths = np.diff(terms.starts)
    rows = np.concatenate([piece.rows for piece in pieces]).repeat(lengths)
    signs = np.concatenate([np.full(len(piece.rows), piece.sign) for piece in pieces])
    values, errors, magnitudes = terms.numbers
    numbers = values * signs.repeat(lengths), errors, magnitudes
    return [sp.csr_array((each, (rows, terms.columns)), shape) for each in numbers]


def _with_divisors_cleared(
    rows: sp.csr_array, radius: sp.csr_array, denominators: Floats
) -> tuple[sp.csr_array, sp.csr_array, Floats]:
    """Multiply a constraint such as mean(x) = y by its divisor, which makes its data exact.

    Its true coefficients are multiples of 1/denominator. So if the errors are far under that, they
    are the nearest such multiples.
    """
    largest_error, largest = (abs(each).max(axis=1).toarray().ravel() for each in (radius, rows))
    uncertainty = largest_error + largest / EXACT_UNDER
    is_cleared = (largest_error > 0) & (denominators > 0) & (8 * uncertainty * denominators < 1)
    denominators = np.where(is_cleared, denominators, 1.0)
    whole = denominators.astype(np.int64)
    powers_of_two = whole & -whole
    rows, lengths = rows.copy(), np.diff(rows.indptr)
    own = is_cleared.repeat(lengths)
    multiples = np.rint(rows.data[own] * denominators.repeat(lengths)[own])
    rows.data[own] = multiples / powers_of_two.repeat(lengths)[own]
    rows.eliminate_zeros()
    return rows, _on_rows(radius, ~is_cleared), denominators / powers_of_two


def _say_only_a_sign(rows: sp.csr_array, radius: sp.csr_array, linear: int) -> Bools:
    """Return the constraints a·x_k = 0 and a·x_k ≥ 0, to which an error in a ≠ 0 does nothing."""
    has_one_term = (np.diff(rows.indptr) == 1) & (np.diff((abs(rows) + radius).indptr) == 1)
    has_no_constant = rows[:, [-1]].toarray().ravel() == 0
    return has_one_term & has_no_constant & (np.arange(rows.shape[0]) < linear)


def _on_rows(matrix: sp.csr_array, is_kept: Bools) -> sp.csr_array:
    """Return the matrix with zeros in all other rows."""
    kept = matrix.copy()
    kept.data[~is_kept.repeat(np.diff(kept.indptr))] = 0.0
    kept.eliminate_zeros()
    return kept
