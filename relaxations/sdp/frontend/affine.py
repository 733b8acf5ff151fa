"""The coefficients of CVXPY's affine expressions, with a bound on what rounding does to them.

An expression is a tree. Its leaves are variables and constants, where a part with no variable
counts as the doubles that it evaluates to. Entries are numbered down the columns, as in CVXPY.
"""

import math
from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression
from cvxpy.atoms.affine.sum import Sum
from cvxpy.atoms.affine.unary_operators import NegExpression

from relaxations.sdp.proof.rounding import UNIT_ROUNDOFF
from relaxations.support.arrays import Floats, Ints
from relaxations.support.mantissas import MANTISSA_BITS, lowest_bits, significant_bits

REARRANGING = {
    *("index", "special_index", "reshape", "transpose", "Promote", "broadcast_to", "conj"),
    *("Hstack", "Vstack", "Concatenate", "diag_vec", "diag_mat", "upper_tri"),
    *("nonneg_wrap", "nonpos_wrap", "psd_wrap", "nsd_wrap", "symmetric_wrap", "hermitian_wrap"),
    "skew_symmetric_wrap",
}
"""The atoms each of whose entries is 0, or a copy of an entry of an argument."""
EXACT_UNDER = 2**MANTISSA_BITS
LEAST_SAFE_PRODUCT = 2.0**-900
"""A smaller product, or its error, may underflow."""


class Grid(NamedTuple):
    """Every coefficient and partial sum is a multiple of 1/`denominator`, and at most `size`."""

    denominator: int
    size: float

    @property
    def is_exact(self) -> bool:
        """Whether doubles hold all such numbers, so that no order of evaluation can round."""
        is_binary = self.denominator.bit_count() == 1 and self.denominator < EXACT_UNDER
        return is_binary and self.size * self.denominator < EXACT_UNDER / 2


class Grids:
    """Finds the `Grid` of an expression from its constants alone, which is quick."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Grid] = {}

    def of(self, expression: cp.Expression) -> Grid:
        if not expression.args and not expression.is_constant():
            return Grid(1, 1.0)
        if id(expression) not in self._known:
            self._known[id(expression)] = self._found(expression)
        return self._known[id(expression)]

    def _found(self, expression: cp.Expression) -> Grid:
        if expression.is_constant():
            return _grid_of_numbers(expression.value)
        if isinstance(expression, DivExpression):
            dividend, divisor = expression.args
            return _product(self.of(dividend), _grid_of_reciprocals(divisor.value))
        parts = [self.of(each) for each in expression.args]
        denominator = math.lcm(*(each.denominator for each in parts))
        if type(expression).__name__ in REARRANGING or isinstance(expression, NegExpression):
            return Grid(denominator, max(each.size for each in parts))
        if isinstance(expression, AddExpression):
            return Grid(denominator, sum(each.size for each in parts))
        terms = Grid(1, self._most_terms(expression))
        return _product(terms, *parts)

    def _most_terms(self, expression: cp.Expression) -> int:
        """Bound the number of terms in one entry of a sum or a product."""
        if isinstance(expression, cp.multiply):
            return 1
        left = expression.args[0]
        if isinstance(expression, MulExpression) and isinstance(left, cp.Constant):
            if sp.issparse(left.value) and left.ndim == 2:
                key = id(left), "terms"
                if key not in self._known:
                    lengths = np.diff(sp.csr_array(left.value).indptr)
                    self._known[key] = Grid(1, lengths.max(initial=1))
                return int(self._known[key].size)
            return int(left.shape[-1])
        return max(each.size for each in expression.args)


def _product(*factors: Grid) -> Grid:
    denominators, sizes = zip(*factors, strict=True)
    return Grid(math.prod(denominators), math.prod(max(size, 1.0) for size in sizes))


def _sizes(value: Any) -> Floats:
    """Return the absolute values of a constant, without its zeros and infinities."""
    numbers = sp.coo_array(value).data if sp.issparse(value) else np.ravel(value)
    sizes = np.abs(numbers, dtype=float)
    return sizes[(sizes > 0) & (sizes < math.inf)]


def _grid_of_numbers(value: Any) -> Grid:
    if np.ndim(value) == 0 and math.isfinite(value):
        return Grid(float(value).as_integer_ratio()[1], abs(float(value)))
    sizes = _sizes(value)
    fractional = sizes[sizes != np.rint(sizes)]
    return Grid(2 ** -int(lowest_bits(fractional).min(initial=0)), float(sizes.max(initial=0.0)))


def _grid_of_reciprocals(value: Any) -> Grid:
    sizes, denominator = np.unique(_sizes(value)).tolist(), 1
    for size in sizes:
        denominator = math.lcm(denominator, Fraction(size).numerator)
        if denominator >= EXACT_UNDER:  # No use is made of so fine a grid.
            break
    return Grid(denominator, 1 / min(sizes, default=1.0))


class Terms(NamedTuple):
    """A sparse matrix with a row for each entry of an expression, and a column for each variable.

    The last column is the constant.
    """

    starts: Ints
    columns: Ints
    numbers: Floats
    """Three rows: each coefficient, a bound on its error, and the sum of the sizes of its terms."""

    @classmethod
    def stacked(cls, parts: list["Terms"]) -> "Terms":
        if len(parts) == 1:
            return parts[0]
        lengths = np.concatenate([np.diff(each.starts) for each in parts])
        columns = np.concatenate([each.columns for each in parts])
        return cls(_starts(lengths), columns, np.hstack([each.numbers for each in parts]))

    def rows(self, chosen: Ints) -> "Terms":
        """Return the rows with these numbers. The number −1 gives an empty row."""
        firsts = self.starts[chosen]
        lengths = np.where(chosen < 0, 0, self.starts[chosen + 1] - firsts)
        starts = _starts(lengths)
        places = np.arange(starts[-1]) + (firsts - starts[:-1]).repeat(lengths)
        return Terms(starts, self.columns[places], self.numbers[:, places])

    def times(self, factors: Floats, are_rounded: Any = False) -> "Terms":
        """Multiply each row by its factor, which may itself be the result of one rounding."""
        lengths = np.diff(self.starts)
        bits = significant_bits(factors).repeat(lengths)
        own_bits = significant_bits(self.numbers[0])
        may_round = (bits + own_bits > MANTISSA_BITS) & (bits > 1) & (own_bits > 1)
        roundings = may_round + 1.0 * np.broadcast_to(are_rounded, factors.shape).repeat(lengths)
        numbers = self.numbers * factors.repeat(lengths)
        values, errors, magnitudes = numbers
        np.abs(numbers[1:], out=numbers[1:])
        errors += roundings * UNIT_ROUNDOFF * np.abs(values)
        errors[magnitudes < LEAST_SAFE_PRODUCT] += UNIT_ROUNDOFF * LEAST_SAFE_PRODUCT
        return self._replace(numbers=numbers)

    def summed(self, targets: Ints, count: int) -> "Terms":
        """Return so many rows, each of which is the sum of those that have it as their target."""
        width = int(self.columns.max(initial=0)) + 1
        keys = targets.astype(np.int64).repeat(np.diff(self.starts)) * width + self.columns
        order = np.argsort(keys, kind="stable")
        keys, numbers = keys[order], self.numbers[:, order]
        # Each round adds up neighbouring pairs within the runs of equal keys.
        while (is_repeat := keys[1:] == keys[:-1]).any():
            places = np.arange(len(keys))
            run_starts = np.maximum.accumulate(places * ~np.append(False, is_repeat))
            is_second = (places - run_starts) % 2 == 1
            seconds = np.flatnonzero(is_second)
            numbers[:, seconds - 1] = _sum_of_two(numbers[:, seconds - 1], numbers[:, seconds])
            keys, numbers = keys[~is_second], numbers[:, ~is_second]
        rows, columns = np.divmod(keys, width)
        return Terms(_starts(np.bincount(rows, minlength=count)), columns, numbers)


def _starts(lengths: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(lengths)])


def _sum_of_two(left: Floats, right: Floats) -> Floats:
    """Add two sets of terms. Knuth's TwoSum gives the rounding error of each sum exactly."""
    total = left + right
    right_part = total[0] - left[0]
    left_part = total[0] - right_part
    total[1] += np.abs((left[0] - left_part) + (right[0] - right_part))
    return total


class Expansion:
    """Finds the `Terms` of expressions. An error is 0 where nothing was rounded."""

    def __init__(self, first_column: Mapping[int, int], variables: int) -> None:
        self._first_column, self._constant_column = first_column, variables
        self._known: dict[Hashable, Terms] = {}

    def of(self, expression: cp.Expression) -> Terms:
        key = self._key(expression)
        if key not in self._known:
            self._known[key] = self._found(expression)
        return self._known[key]

    def _key(self, expression: cp.Expression) -> Hashable:
        """CVXPY spells out a symmetric variable anew at each use, as a reshaped product."""
        if type(expression) in (cp.reshape, MulExpression):
            order = getattr(expression, "order", None)
            return order, expression.shape, *map(self._key, expression.args)
        return id(expression)

    def _found(self, expression: cp.Expression) -> Terms:
        size, args = expression.size, expression.args
        if expression.is_constant():
            places, values = _non_zeros(expression.value, expression.shape)
            return _single_terms(size, places, np.full(len(places), self._constant_column), values)
        if isinstance(expression, cp.Variable):
            places = np.arange(size)
            columns = self._first_column[expression.id] + places
            return _single_terms(size, places, columns, np.ones(size))
        if type(expression).__name__ in REARRANGING:
            return self._rearranged(expression)
        if isinstance(expression, NegExpression):
            terms = self.of(args[0])
            return terms._replace(numbers=terms.numbers * [[-1.0], [1.0], [1.0]])
        if isinstance(expression, AddExpression):
            terms = Terms.stacked([self._broadcast(each, expression.shape) for each in args])
            return terms.summed(np.tile(np.arange(size), len(args)), size)
        if isinstance(expression, DivExpression):
            divisors = _flat(_dense(args[1].value), expression.shape)
            terms = self._broadcast(args[0], expression.shape)
            return terms.times(1 / divisors, are_rounded=significant_bits(divisors) > 1)
        (operand,) = (each for each in args if not each.is_constant())
        targets, sources, factors = _linear_map(expression, operand)
        return self.of(operand).rows(sources).times(factors).summed(targets, size)

    def _rearranged(self, expression: cp.Expression) -> Terms:
        """Apply the atom to the numbers of its arguments' entries, counted from 1."""
        numbered, count = [], 1
        for each in expression.args:
            numbered.append(_numbered(each.shape) + count)
            count += each.size
        sources = np.ravel(expression.numeric(numbered), order="F").astype(np.intp) - 1
        return Terms.stacked([self.of(each) for each in expression.args]).rows(sources)

    def _broadcast(self, expression: cp.Expression, shape: tuple[int, ...]) -> Terms:
        terms = self.of(expression)
        if expression.shape == shape:
            return terms
        return terms.rows(_flat(_numbered(expression.shape), shape))


def _single_terms(size: int, rows: Ints, columns: Ints, values: Floats) -> Terms:
    numbers = np.array([values, np.zeros(len(values)), np.abs(values)])
    return Terms(_starts(np.bincount(rows, minlength=size)), columns, numbers)


def _linear_map(atom: cp.Expression, operand: cp.Expression) -> tuple[Ints, Ints, Floats]:
    """Return the terms of an atom, as its entries, those of its operand, and their factors."""
    constants = [each.value for each in atom.args if each is not operand]
    if isinstance(atom, cp.multiply):
        targets, factors = _non_zeros(constants[0], atom.shape)
        return targets, _flat(_numbered(operand.shape), atom.shape)[targets], factors
    if isinstance(atom, Sum):
        kept_shape = np.broadcast_to(False, operand.shape).any(atom.axis, keepdims=True).shape
        targets = _flat(_numbered(kept_shape), operand.shape)
        return targets, np.arange(operand.size), np.ones(operand.size)
    if isinstance(atom, MulExpression) and all(each.ndim in (1, 2) for each in atom.args):
        return _matrix_product(atom, constants[0], is_on_the_left=operand is atom.args[1])
    # The gradient of any other linear atom has copies of its constants.
    stand_in = cp.Variable(operand.shape, value=np.zeros(operand.shape))
    alone = atom.copy([stand_in if each is operand else each for each in atom.args])
    gradient = alone.grad[stand_in]
    terms = sp.coo_array(gradient if sp.issparse(gradient) else np.atleast_2d(gradient))
    return terms.col, terms.row, terms.data


def _matrix_product(
    atom: cp.Expression, constant: Any, is_on_the_left: bool
) -> tuple[Ints, Ints, Floats]:
    """Entry (i, j) of a product is the sum over k of the entries (i, k) times (k, j)."""
    inner = atom.args[0].shape[-1]
    height, width = atom.args[0].size // inner, atom.args[1].size // inner
    places, factors = _non_zeros(constant, constant.shape)
    if is_on_the_left:
        k, i = np.divmod(places[:, None], height)
        j = np.arange(width)
        sources = k + inner * j
    else:
        j, k = np.divmod(places[:, None], inner)
        i = np.arange(height)
        sources = i + height * k
    return (i + height * j).ravel(), sources.ravel(), factors.repeat(sources.shape[1])


def _non_zeros(value: Any, shape: tuple[int, ...]) -> tuple[Ints, Floats]:
    """Return the places and the values of a constant's non-zero entries, in order."""
    if sp.issparse(value) and value.shape == shape:
        entries = sp.coo_array(value, dtype=float, copy=True)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        places = np.ravel_multi_index(entries.coords, shape, order="F")
        order = np.argsort(places)
        return places[order], entries.data[order]
    values = _flat(_dense(value), shape)
    places = np.flatnonzero(values)
    return places, values[places]


def _dense(value: Any) -> Floats:
    return np.asarray(value.toarray() if sp.issparse(value) else value, dtype=float)


def _numbered(shape: tuple[int, ...]) -> Ints:
    return np.arange(math.prod(shape)).reshape(shape, order="F")


def _flat(array: Any, shape: tuple[int, ...]) -> Any:
    return np.broadcast_to(array, shape).ravel(order="F")
