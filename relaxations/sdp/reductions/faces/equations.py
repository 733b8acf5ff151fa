"""Sparse Gaussian elimination in exact arithmetic, to tell what some equations imply."""

import heapq
import itertools
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from relaxations.support.arrays import Floats, Ints
from relaxations.support.mantissas import REMAINDER

Form: TypeAlias = dict[int, int | Fraction]
"""A linear function, as the non-zero coefficient of each variable."""
_REMAINDER = Fraction(REMAINDER)
WORK_PER_COEFFICIENT, LEAST_WORK = 60, 20_000
COST_OF_A_FRACTION = 20
"""An operation on fractions counts as this many on whole numbers, and more if they are long."""


class TooMuchWorkError(Exception):
    """The elimination would take longer than a solve, or than the time that is left."""


class RemainderError(Exception):
    """Terms cancelled in all but their last bits, so what is left may be rounding and no more."""


def work_for(rows: sp.csr_array) -> int:
    """Return the number of operations after which an elimination on these rows is given up."""
    return int(WORK_PER_COEFFICIENT * rows.nnz + LEAST_WORK)


def _is_remainder(total: Fraction, term: int | Fraction) -> bool:
    return total != 0 and abs(total) < abs(_REMAINDER * term)


def _cost_of(number: int | Fraction) -> int:
    return COST_OF_A_FRACTION + number.denominator.bit_length()


def _quotient(above: int | Fraction, below: int | Fraction) -> int | Fraction:
    quotient = Fraction(above, below)
    return quotient.numerator if quotient.denominator == 1 else quotient


def form_of(matrix: sp.csr_array, row: int) -> Form:
    own = slice(matrix.indptr[row], matrix.indptr[row + 1])
    terms = zip(matrix.indices[own].tolist(), matrix.data[own].tolist(), strict=True)
    return {k: int(a) if a.is_integer() else Fraction(a) for k, a in terms if a}


def forms_of(matrix: sp.csr_array, rows: Ints) -> Iterator[Form]:
    """Yield many rows. That is quicker than one by one if all their coefficients are whole."""
    own = matrix[rows]
    own.eliminate_zeros()
    if not ((np.abs(own.data) < 2**53) & (own.data == own.data.round())).all():
        return (form_of(own, row) for row in range(len(rows)))
    variables, coefficients = own.indices.tolist(), own.data.astype(np.int64).tolist()
    spans = itertools.pairwise(own.indptr.tolist())
    return (dict(zip(variables[i:j], coefficients[i:j], strict=True)) for i, j in spans)


def are_opposed(f: Form, g: Form) -> bool:
    """Whether one form is a negative multiple of the other."""
    if not f or f.keys() != g.keys():
        return False
    lead = next(iter(f))
    return f[lead] * g[lead] < 0 and all(f[k] * g[lead] == g[k] * f[lead] for k in f)


class Equations:
    """Equations `form = 0`, each solved for a variable of its own, its *pivot*.

    A pivot's expression may hold the pivots of later equations, but none of earlier ones.

    `preference` ranks the variables as pivots, the least first. One that it ranks as None is never
    a pivot, such as the variable that stands for the constant 1. If the data `may_be_rounded`, a
    remainder raises `RemainderError`.
    """

    def __init__(
        self,
        preference: Callable[[int], float | None],
        most_work: float,
        may_be_rounded: bool = False,
    ) -> None:
        self._preference, self._work_left = preference, most_work
        self._may_be_rounded = may_be_rounded
        self.solved: dict[int, tuple[int, Form]] = {}
        """For each pivot, the number of its equation and its expression."""

    def allow(self, more_work: float) -> None:
        self._work_left += more_work

    def reduced(self, form: Form, drops_remainders: bool = False) -> Form:
        """Return the form with no pivot left. It is empty if the equations make it vanish."""
        seeks_remainders = drops_remainders or self._may_be_rounded
        form, solved, work_left = dict(form), self.solved, self._work_left
        waiting = [(solved[k][0], k) for k in form if k in solved]
        heapq.heapify(waiting)
        while waiting:
            pivot = heapq.heappop(waiting)[1]
            if not (factor := form.pop(pivot, 0)):
                continue
            for variable, coefficient in solved[pivot][1].items():
                if variable in form:
                    term = factor * coefficient
                    total = form[variable] = form[variable] + term
                    if seeks_remainders and type(total) is Fraction and _is_remainder(total, term):
                        if not drops_remainders:
                            raise RemainderError
                        form[variable] = 0
                else:
                    total = form[variable] = factor * coefficient
                    if variable in solved:
                        heapq.heappush(waiting, (solved[variable][0], variable))
                work_left -= 1 if type(total) is int else _cost_of(total)
            if work_left < 0:
                raise TooMuchWorkError
        self._work_left = work_left
        return {variable: coefficient for variable, coefficient in form.items() if coefficient}

    def resolved(self) -> dict[int, Form]:
        """Return each pivot's expression in the other variables. The latest are the simplest."""
        for pivot, (number, expression) in reversed(self.solved.items()):
            self.solved[pivot] = number, self.reduced(expression)
        return {pivot: expression for pivot, (_, expression) in self.solved.items()}

    def add(self, form: Form) -> Form | None:
        """Solve an equation for a new pivot, and return None; or else return what is left of it."""
        form = self.reduced(form)
        # A coefficient of ±1 keeps whole numbers whole.
        choices = [
            (abs(coefficient) != 1, rank, variable)
            for variable, coefficient in form.items()
            if (rank := self._preference(variable)) is not None
        ]
        if not choices:
            return form
        pivot = min(choices)[2]
        lead = form.pop(pivot)
        if abs(lead) == 1:  # To divide fractions is slow.
            expression = form if lead < 0 else {k: -a for k, a in form.items()}
        else:
            expression = {k: _quotient(-a, lead) for k, a in form.items()}
        self.solved[pivot] = len(self.solved), expression
        return None

    def summed_to_zero(self, is_nonnegative: list[bool]) -> list[int]:
        """Return the variables of each solved equation that sets a nonnegative sum to 0."""
        found = []
        for pivot, (_, expression) in self.solved.items():
            is_forcing = (is_nonnegative[k] and a < 0 for k, a in expression.items())
            if expression and is_nonnegative[pivot] and all(is_forcing):
                found += [k for k in (pivot, *expression) if self.reduced({k: 1})]
        return found

    def set_to_zero(self, variables: Ints) -> None:
        """Add the equation x_k = 0 for each of some variables that are in no equation yet."""
        for variable in variables.tolist():
            self.solved[variable] = len(self.solved), {}

    def completed(self, point: Floats) -> Floats:
        """Return the point with its pivots changed so that it meets the equations, roughly."""
        values = point.tolist()
        for pivot, (_, expression) in reversed(self.solved.items()):
            terms = expression.items()
            values[pivot] = sum(float(a) * values[k] for k, a in terms) if terms else 0.0
        return np.array(values)
