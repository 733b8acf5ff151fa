"""From CVXPY's conic data to a `Program`, and from its iterates back."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.program.blocks import Block
from relaxations.sdp.program.program import Iterate, Program, rearranged, rounded_rows, selection
from relaxations.support.arrays import Bools, Floats, Ints, all_but
from relaxations.support.status import NO_OPTIMUM, Status


@dataclass(frozen=True)
class ConicData:
    """min c·x + offset : A x + s = b, with s zero, then nonnegative, then the blocks' entries."""

    c: Floats
    A: sp.csr_array
    b: Floats
    offset: float
    zero: int
    nonneg: int
    blocks: tuple[Block, ...]
    radius: sp.csr_array | None = None
    """If the data were rounded, a bound on the error of each entry of [A b; c offset]."""

    @cached_property
    def is_rounded(self) -> Bools:
        """The rows with an entry that is not exact. No step that needs exact data may use them."""
        return rounded_rows(self.radius, len(self.b))

    @cached_property
    def has_sure_signs(self) -> Bools:
        """The rows in which no error can change a sign, or make a zero anything else."""
        if self.radius is None:
            return ~self.is_rounded
        sizes = abs(sp.hstack([self.A, sp.csr_array(self.b[:, None])], format="csr"))
        return (2 * self.radius[:-1] > sizes).sum(axis=1) == 0

    @property
    def linear(self) -> int:
        return self.zero + self.nonneg

    @cached_property
    def starts(self) -> Ints:
        """The first row of each block, and then the number of rows."""
        return np.cumsum([self.linear, *(len(block.sizes) for block in self.blocks)])

    @property
    def sizes(self) -> Floats:
        """How often each row counts in the product of the slacks with their multipliers."""
        return np.concatenate([np.ones(self.linear), *(block.sizes for block in self.blocks)])

    def slack_rows(self, rows: Ints | None = None) -> sp.csr_array:
        """Return these rows of [−A | b], or all. The product of one with (x, 1) is its slack."""
        A, b = (self.A, self.b) if rows is None else (self.A[rows], self.b[rows])
        return sp.hstack([-A, sp.csr_array(b[:, None])], format="csr")

    def aliases(self) -> tuple[Ints, Ints]:
        """Return the block entries that simply are a variable, and those variables."""
        entries = np.flatnonzero((np.diff(self.A.indptr) == 1) & (self.b == 0) & ~self.is_rounded)
        entries = entries[(entries >= self.linear) & (self.A.data[self.A.indptr[entries]] == -1)]
        variables, first = np.unique(self.A.indices[self.A.indptr[entries]], return_index=True)
        return entries[first] - self.linear, variables

    def is_matrix_inequality(self) -> bool:
        """Whether the blocks are mostly functions of few variables, so that the dual is smaller.

        A moment matrix does not count, as its tied entries cost the methods little.
        """
        has_few_variables = 2 * len(self.aliases()[0]) < len(self.b) - self.linear
        return has_few_variables and not self._has_only_tied_entries()

    def _has_only_tied_entries(self) -> bool:
        """Whether each entry is a variable or 0, but for as many constants as there are blocks."""
        A, b = self.A[self.linear :], self.b[self.linear :]
        if np.diff(A.indptr).max() > 1 or (A.data != -1).any():
            return False
        is_constant = np.diff(A.indptr) == 0
        return bool(is_constant[b != 0].all() and (b != 0).sum() <= len(self.blocks))

    def without_repeats(self, shortest: int) -> "ConicData":
        """Empty each linear row, of at least so many terms, that restates an earlier one.

        A repeated equation leaves no pivot, and an inequality that restates one no interior.
        """
        rows = np.flatnonzero(np.diff(self.A.indptr)[: self.linear] >= shortest)
        rows = rows[~self.is_rounded[rows]]
        if len(rows) < 2:
            return self
        A, b = self.A[rows], self.b[rows]
        is_in_sum = (np.diff(A.indptr) > 1).repeat(np.diff(A.indptr))
        A.data[is_in_sum & self._is_zero_variable()[A.indices]] = 0.0
        A.eliminate_zeros()
        is_empty = np.diff(A.indptr) == 0
        leads = np.where(is_empty, 1.0, np.append(A.data, 1.0)[A.indptr[:-1]])
        probe = np.random.default_rng(0).random(A.shape[1])
        with np.errstate(over="ignore", invalid="ignore"):  # The keys only suggest repeats.
            keys = A @ probe / leads + 1j * (b / leads)
        _, first, place = np.unique(keys, return_index=True, return_inverse=True)
        later = np.flatnonzero(first[place] != np.arange(len(rows)))
        earlier = first[place[later]]
        factor = leads[later] / leads[earlier]
        # A power of two multiplies exactly unless it underflows, and then it cannot be undone.
        is_same = _is_power_of_two(factor)
        is_same &= (b[later] == factor * b[earlier]) & (b[later] / factor == b[earlier])
        is_same &= (factor > 0) | (rows[earlier] < self.zero)
        if is_same.any():
            is_same &= abs(A[later] - A[earlier] * factor[:, None]).sum(axis=1) == 0
            is_same &= abs(A[later] * (1 / factor[:, None]) - A[earlier]).sum(axis=1) == 0
        is_kept = np.ones(len(self.b), dtype=bool)
        is_kept[rows[later[is_same]]] = is_kept[rows[is_empty & (b == 0)]] = False
        if is_kept.all():
            return self
        A = self.A.copy()
        A.data *= is_kept.repeat(np.diff(A.indptr))
        A.eliminate_zeros()
        return replace(self, A=A, b=self.b * is_kept)

    def _is_zero_variable(self) -> Bools:
        """Return the variables that an equation of their own sets to 0."""
        is_own = (np.diff(self.A.indptr)[: self.zero] == 1) & (self.b[: self.zero] == 0)
        is_own &= self.has_sure_signs[: self.zero]
        return np.isin(np.arange(len(self.c)), self.A.indices[self.A.indptr[: self.zero][is_own]])

    def dual(self) -> "ConicData":
        """Return min b·y − offset : Aᵀy + c = 0, y in the dual cone, with minus the optimum."""
        sizes = self.sizes
        in_cone = -selection(np.arange(self.zero, len(sizes)), len(sizes))
        A = sp.vstack([self.A.T @ sp.diags_array(sizes), in_cone], format="csr")
        b = np.concatenate([-self.c, np.zeros(in_cone.shape[0])])
        radius = None
        if self.radius is not None:
            transposed = sp.csr_array(self.radius.T @ sp.diags_array(np.append(sizes, 1.0)))
            rows = np.append(np.arange(len(self.c)), np.full(in_cone.shape[0], -1))
            radius = rearranged(transposed, rows, np.arange(len(sizes)))
        cones = len(self.c), self.nonneg, self.blocks
        return ConicData(self.b * sizes, A, b, -self.offset, *cones, radius)


class StandardForm:
    """A program whose optimum, times `sign`, is that of the conic data.

    A row on one variable becomes a bound, and a sum of nonnegative variables that must vanish
    fixes them. Both steps are exact, in floating point too.
    """

    def __init__(self, data: ConicData, dualise: bool) -> None:
        self.is_dualised, self.sign = dualise, 1 if dualise else -1
        # Rows of one term become bounds, whose repeats do no harm, unless they are dualised.
        self._data = data = data.without_repeats(1).dual() if dualise else data.without_repeats(2)
        entries, aliased = data.aliases()
        defined = all_but(entries, len(data.b) - data.linear)
        is_constant = ((np.diff(data.A.indptr) == 0) & ~data.is_rounded)[data.linear + defined]
        constants, defined = defined[is_constant], defined[~is_constant]
        scalars = all_but(aliased, len(data.c))
        self._place = np.empty(len(data.c), dtype=np.intp)
        self._place[scalars], self._place[aliased] = np.arange(len(scalars)), len(scalars) + entries
        width = len(scalars) + len(data.b) - data.linear
        A = sp.csr_array(
            (data.A.data, self._place[data.A.indices], data.A.indptr), (len(data.b), width)
        )

        self._linear_rows = A[: data.linear]
        lower, upper, is_bound = self._absorb_bounds(width)
        lower[len(scalars) + constants] = data.b[data.linear + constants]
        upper[len(scalars) + constants] = data.b[data.linear + constants]
        self._forcing = self._fix_forced(lower, upper, is_bound)
        is_bound[self._forcing] = True
        is_void = (np.diff(self._linear_rows.indptr) == 0) & (data.b[: data.linear] == 0)
        is_void &= ~data.is_rounded[: data.linear]
        self._kept = np.flatnonzero(~is_bound & ~is_void)
        self._slacks = slacks = int((self._kept >= data.zero).sum())
        rows = np.concatenate([self._kept, data.linear + defined])
        # Each kept inequality gets a slack, and each defined entry the row X_k + A_k x = b_k.
        self._own = own = np.concatenate([np.arange(slacks), slacks + len(scalars) + defined])
        equations = len(self._kept) - slacks
        extra = sp.vstack(
            [sp.csr_array((equations, slacks + width)), selection(own, slacks + width)]
        )
        c = np.zeros(slacks + width)
        c[slacks + self._place] = -data.c
        variable_at = np.full(len(c), -1)
        variable_at[slacks + self._place] = np.arange(len(data.c))
        self.program = Program(
            c=c,
            A=sp.csr_array(sp.hstack([sp.csr_array((len(rows), slacks)), A[rows]]) + extra),
            b=data.b[rows],
            lower=np.concatenate([np.zeros(slacks), lower]),
            upper=np.concatenate([np.full(slacks, np.inf), upper]),
            scalar_sizes=np.ones(slacks + len(scalars)),
            blocks=data.blocks,
            offset=-data.offset,
            radius=rearranged(data.radius, rows, variable_at),
        )
        # The cone already keeps the diagonal nonnegative.
        lower, upper = self.program.lower, self.program.upper
        lower[(self.program.identity() == 1) & (lower <= 0) & (lower < upper)] = -np.inf

    def status(self, status: Status, point: Iterate) -> Status:
        """Return the status of the conic data. A ray of one side shows the other infeasible."""
        if not self.is_dualised or status not in NO_OPTIMUM:
            return status
        return Status.INFEASIBLE if point.x.any() else Status.UNBOUNDED

    def forward(self, x: Floats, y: Floats) -> Iterate:
        """Map primal and dual vectors to a form that is not dualised. Only y's blocks count."""
        program, rows = self.program, slice(len(self.program.b) - len(self._own), None)
        point, z = np.where(program.fixed, program.lower, 0.0), np.zeros(len(program.c))
        point[self._slacks + self._place] = x
        point[self._own] = program.b[rows] - program.A[rows] @ point
        z[program.scalars :] = y[self._data.linear :]
        return Iterate(point, np.zeros(len(program.b)), z)

    def recover(self, iterate: Iterate, is_ray: bool = False) -> tuple[Floats, Floats]:
        """Return the primal and dual vectors of the conic data."""
        program, data = self.program, self._data
        program = replace(program, c=np.zeros_like(program.c)) if is_ray else program
        x = iterate.x[self._slacks + self._place]
        is_entry = np.arange(len(iterate.z)) >= program.scalars
        v = program.bound_multipliers(iterate.y, iterate.z * is_entry)[self._slacks :]
        y = np.zeros(data.linear)
        y[self._kept] = iterate.y[: len(self._kept)]
        for row in self._forcing[::-1]:
            variables, coefficients = self._row(row)
            # Large enough that what is left of each multiplier suits the bound x ≥ 0.
            y[row] = max(v[variables] / coefficients, key=lambda t: t * coefficients[0])
            v[variables] -= y[row] * coefficients
        for side, rows in ((v < 0, self._lower_rows), (v > 0, self._upper_rows)):
            active = np.flatnonzero(side & (rows >= 0))
            A = self._linear_rows
            y[rows[active]] = v[active] / A.data[A.indptr[rows[active]]]
        if self.is_dualised:
            return -y[: data.zero], x
        return x, np.concatenate([y, iterate.z[program.scalars :]])

    def _absorb_bounds(self, width: int) -> tuple[Floats, Floats, Bools]:
        A, b = self._linear_rows, self._data.b
        rows = np.flatnonzero((np.diff(A.indptr) == 1) & ~self._data.is_rounded[: A.shape[0]])
        coefficients = A.data[A.indptr[rows]]
        rows = rows[_divides_exactly(b[rows], coefficients)]
        for _ in range(2):  # bounds that contradict each other stay rows, for the solver to refute
            variables, coefficients = A.indices[A.indptr[rows]], A.data[A.indptr[rows]]
            values, is_equation = b[rows] / coefficients, rows < self._data.zero
            is_lower, is_upper = is_equation | (coefficients < 0), is_equation | (coefficients > 0)
            lower, self._lower_rows = _tightest(width, variables, values, rows, is_lower)
            negated, self._upper_rows = _tightest(width, variables, -values, rows, is_upper)
            rows = rows[(lower <= -negated)[variables]]
        is_bound = np.zeros(A.shape[0], dtype=bool)
        is_bound[rows] = True
        return lower + 0.0, 0.0 - negated, is_bound

    def _fix_forced(self, lower: Floats, upper: Floats, is_bound: Bools) -> Ints:
        A, data = self._linear_rows, self._data
        is_candidate = (
            ~is_bound & (data.b[: data.linear] == 0) & (np.arange(data.linear) < data.zero)
        )
        is_candidate &= (np.diff(A.indptr) > 0) & data.has_sure_signs[: data.linear]
        signs = A.sign() @ (lower == 0).astype(float)
        rows = np.flatnonzero(is_candidate & (np.abs(signs) == np.diff(A.indptr)))
        upper[A[rows].indices] = 0.0
        return rows

    def _row(self, row: int) -> tuple[Ints, Floats]:
        A = self._linear_rows
        at = slice(A.indptr[row], A.indptr[row + 1])
        return A.indices[at], A.data[at]


def _is_power_of_two(numbers: Floats) -> Bools:
    return np.abs(np.frexp(numbers)[0]) == 0.5


def _divides_exactly(numerators: Floats, divisors: Floats) -> Bools:
    """Whether each quotient is surely exact. Even a power of two can overflow or underflow."""
    with np.errstate(over="ignore", under="ignore"):
        comes_back = numerators / divisors * divisors == numerators
    return (numerators == 0) | (_is_power_of_two(divisors) & comes_back)


def _tightest(
    width: int, variables: Ints, values: Floats, rows: Ints, chosen: Bools
) -> tuple[Floats, Ints]:
    """Return each variable's greatest chosen value, and a row that attains it, or −1."""
    greatest, attained_in = np.full(width, -np.inf), np.full(width, -1)
    np.maximum.at(greatest, variables[chosen], values[chosen])
    attains = chosen & (values == greatest[variables])
    attained_in[variables[attains]] = rows[attains]
    return greatest, attained_in
