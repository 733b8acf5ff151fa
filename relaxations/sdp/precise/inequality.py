"""A program as one linear matrix inequality with rational data, and exact bounds on its optimum."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from flint import fmpq, fmpq_mat, fmpz
from numpy.typing import NDArray

from relaxations.sdp.program.blocks import MatrixBlock, PackedBlock
from relaxations.sdp.program.standard_form import ConicData
from relaxations.sdp.reductions.faces.equations import Equations, Form, forms_of
from relaxations.support.arrays import Ints
from relaxations.support.errors import SolverError

Numbers: TypeAlias = NDArray[Any]
"""An array of FLINT's numbers."""


class Terms:
    """A sparse matrix of FLINT's numbers."""

    def __init__(self, rows: Ints, columns: Ints, values: Numbers, shape: tuple[int, int]) -> None:
        self.rows, self.columns, self.values, self.shape = rows, columns, values, shape

    @property
    def T(self) -> "Terms":
        return Terms(self.columns, self.rows, self.values, self.shape[::-1])

    def __matmul__(self, dense: Numbers) -> Numbers:
        factors = self.values if dense.ndim == 1 else self.values[:, None]
        product = np.zeros((self.shape[0], *dense.shape[1:]), dtype=object)
        np.add.at(product, self.rows, factors * dense[self.columns])
        return product


class Inequality:
    """min c·u + offset  such that the slack  constant + F·u  lies in the cone.

    The slack has `scalars` nonnegative entries, and then the upper triangle of each block. The dual
    is  max offset − constant•X  with X in the cone and Fᵀ(sizes∘X) = c.
    """

    def __init__(self, data: ConicData) -> None:
        self._data, self._one = data, len(data.c)
        scalars, matrices, objective = self._on_the_equations(data)
        self.scalars, self.blocks = len(scalars), [PackedBlock(order) for order, _ in matrices]
        forms = [*scalars, *(form for _, entries in matrices for form in entries)]
        sizes = [np.ones(self.scalars), *(block.sizes for block in self.blocks)]
        self.sizes = np.concatenate(sizes).astype(int).astype(object)
        self.starts = np.cumsum(list(map(len, sizes))).tolist()
        self.constant = _rationals([form.pop(self._one, 0) for form in forms])
        self.offset = _rationals([objective.pop(self._one, 0)])[0]
        variables = sorted(set(objective).union(*forms))
        self._all_F, self._all_c = _terms(forms, variables), _gains(objective, variables)
        # A variable whose column depends on the others adds nothing, and would leave no pivot.
        span = Equations(lambda entry: entry, math.inf)
        by_variable: dict[int, Form] = {variable: {} for variable in variables}
        for entry, form in enumerate(forms):
            for variable, coefficient in form.items():
                by_variable[variable][entry] = coefficient
        variables = [each for each in variables if span.add(by_variable[each]) is None]
        self.F, self.c = _terms(forms, variables), _gains(objective, variables)
        self._variables = variables

    def _on_the_equations(self, data: ConicData) -> tuple[list[Form], list[Any], Form]:
        """Eliminate variables by the equations, and return what is left of the rest."""
        objective = sp.csr_array(np.append(data.c, data.offset)[None])
        slacks = sp.vstack([data.slack_rows(), objective], "csr")
        uses = np.bincount(slacks.indices, minlength=self._one + 1).tolist()
        equations = Equations(lambda k: None if k == self._one else uses[k], math.inf)
        forms = list(forms_of(slacks, np.arange(slacks.shape[0])))
        if any(equations.add(form) for form in sorted(forms[: data.zero], key=len)):
            raise SolverError("the program or its dual has no feasible point")
        self._eliminated = equations.resolved()
        forms = list(map(equations.reduced, forms))
        inequalities = range(data.zero, data.linear)
        distinct = {frozenset(forms[row].items()): row for row in inequalities if forms[row]}
        self._rows_of_scalars = list(distinct.values())
        matrices = []
        for block, start in zip(data.blocks, data.starts.tolist(), strict=False):
            entries = forms[start : start + len(block.sizes)]
            is_matrix = isinstance(block, MatrixBlock)
            matrices.append((block.order, entries) if is_matrix else _as_a_matrix(entries))
        return [forms[row] for row in self._rows_of_scalars], matrices, forms[-1]

    def matrices(self, point: Numbers) -> list[Numbers]:
        """Return the blocks of a point of the cone."""
        places = zip(self.blocks, self.starts, strict=False)
        return [point[start + block.variable_of] for block, start in places]

    def upper_bound(self, u: Numbers) -> Fraction | None:
        """Return the value of a rational point, if it is feasible."""
        is_feasible = self._is_in_the_cone(self.constant + self.F @ u)
        return _fraction(self.offset + (self.c * u).sum()) if is_feasible else None

    def projected(self, X: Numbers) -> Numbers:
        """Move a rational dual point onto its equations."""
        if len(self.c) == 0:
            return X
        residual = fmpq_mat(len(self.c), 1, list(self.c - self.F.T @ (self.sizes * X)))
        return X + self.F @ np.array(self._gram.solve(residual).entries())

    def lower_bound(self, X: Numbers) -> Fraction | None:
        """Return the value of a rational dual point, if it is feasible."""
        meets_equations = (self._all_F.T @ (self.sizes * X) == self._all_c).all()
        if not (meets_equations and self._is_in_the_cone(X)):
            return None
        return _fraction(self.offset - (self.constant * self.sizes * X).sum())

    def variables_at(self, u: Numbers) -> list[Any]:
        """Return all the variables of the data, with those that the equations eliminated."""
        x: list[Any] = [0] * self._one + [1]
        for variable, value in zip(self._variables, u, strict=True):
            x[variable] = value
        for pivot, form in self._eliminated.items():
            x[pivot] = sum(fmpq(a.numerator, a.denominator) * x[k] for k, a in form.items())
        return x[:-1]

    def multipliers_at(self, X: Numbers) -> list[Any]:
        """Return a multiplier for each row of the data, with 0 for the equations."""
        y: list[Any] = [0] * self._data.linear
        for row, value in zip(self._rows_of_scalars, X, strict=False):
            y[row] = value
        for block, Z in zip(self._data.blocks, self.matrices(X), strict=True):
            is_matrix = isinstance(block, MatrixBlock)
            y += list(Z[block.rows, block.columns]) if is_matrix else [*Z[0], Z[1:, 1:].trace()]
        return y

    @cached_property
    def _gram(self) -> Any:
        dense = np.zeros(self.F.shape, dtype=object)
        dense[self.F.rows, self.F.columns] = self.F.values * self.sizes[self.F.rows]
        return fmpq_mat((self.F.T @ dense).tolist())

    def _is_in_the_cone(self, point: Numbers) -> bool:
        scalars = point[: self.scalars]
        return all(each >= 0 for each in scalars) and all(map(_is_definite, self.matrices(point)))


def _is_definite(matrix: Numbers) -> bool:
    """Whether all leading minors are positive, by Bareiss's elimination in whole numbers."""
    whole = fmpq_mat(matrix.tolist()).numer_denom()[0]
    rest, previous = np.array(whole.tolist(), dtype=object), fmpz(1)
    while len(rest):
        if (pivot := rest[0, 0]) <= 0:
            return False
        rest = (rest[1:, 1:] * pivot - np.outer(rest[0, 1:], rest[0, 1:])) // previous
        previous = pivot
    return True


def _as_a_matrix(cone: list[Form]) -> tuple[int, list[Form]]:
    """The second-order cone (a, x, b) is that of the matrices [a xᵀ; x bI]."""
    order = len(cone) - 1
    lower_rows = [
        dict(cone[-1]) if i == j else {} for i in range(1, order) for j in range(i, order)
    ]
    return order, [*cone[:-1], *lower_rows]


def _terms(forms: list[Form], variables: list[int]) -> Terms:
    column_of = {variable: column for column, variable in enumerate(variables)}
    terms = [
        (row, k, a) for row, form in enumerate(forms) for k, a in form.items() if k in column_of
    ]
    rows = np.array([row for row, _, _ in terms], dtype=int)
    columns = np.array([column_of[k] for _, k, _ in terms], dtype=int)
    return Terms(rows, columns, _rationals([a for *_, a in terms]), (len(forms), len(variables)))


def _gains(objective: Form, variables: list[int]) -> Numbers:
    return _rationals([objective.get(variable, 0) for variable in variables])


def _rationals(numbers: Sequence[int | Fraction]) -> Numbers:
    return np.array([fmpq(each.numerator, each.denominator) for each in numbers], dtype=object)


def _fraction(number: Any) -> Fraction:
    return Fraction(int(number.p), int(number.q))
