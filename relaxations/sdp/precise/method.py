"""An interior point method on FLINT's numbers of any precision.

It takes the direction of Helmberg, Rendl, Vanderbei and Wolkowicz, with Mehrotra's corrector. Only
the midpoints of the balls are used, and no proof rests on them.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from flint import arb, arb_mat, ctx, fmpq

from relaxations.sdp.precise.inequality import Inequality, Numbers, Terms
from relaxations.support.arrays import Ints

SPARE_BITS = 64
"""The Schur matrix loses twice the bits of the gap, so the precision is that and so many more."""
LEAST_CAUTION, MOST_CAUTION = 0.9, 0.999
"""A step goes this share of the way to the boundary: the more, the longer it can be."""
LEAST_CENTRING, CENTRING_WHILE_INFEASIBLE = 0.003, 0.2
LENGTH_FOR_A_SECOND_CORRECTOR = 0.5
BLOCK_ORDER = 45
START = 100

_midpoints = np.frompyfunc(lambda number: arb(number).mid(), 1, 1)


class Point(NamedTuple):
    u: Numbers
    Z: Numbers
    """The slack of u, once the method has become feasible."""
    X: Numbers


class Step(NamedTuple):
    point: Point
    value: Any
    gap: Any
    is_feasible: bool


class PreciseMethod:
    """The caller must restore FLINT's precision, which `steps` raises as the gap falls."""

    def __init__(self, program: Inequality) -> None:
        self._program, F = program, program.F
        self._scalars = slice(program.scalars)
        self._degree = program.scalars + sum(block.order for block in program.blocks)
        self._data_bits = SPARE_BITS + _spread(
            np.concatenate([F.values, program.constant, program.c])
        )
        ends = [0, *program.starts]
        self._parts = [_Part(F, start, end) for start, end in pairwise(ends)]

    def steps(self) -> Iterator[Step]:
        program = self._program
        ctx.prec = self._data_bits
        identity = self._joined([1] * program.scalars, [np.eye(b.order) for b in program.blocks])
        Z, X = (_midpoints(identity * (START * _largest(v))) for v in (program.constant, program.c))
        point = Point(_midpoints(0 * program.c), Z, X)
        self._is_feasible = [False, False]
        first_gap = gap = self._inner(X, Z)
        while True:
            ctx.prec = self._data_bits + 2 * max(_bits(first_gap / gap), 0)
            try:
                point = self._advanced(point)
            except ZeroDivisionError:  # A matrix is singular to the working precision.
                return
            gap = self._inner(point.X, point.Z)
            value = program.offset + (program.c * point.u).sum()
            yield Step(point, arb(value), gap, all(self._is_feasible))

    def _advanced(self, point: Point) -> Point:
        program, (u, Z, X) = self._program, point
        roots = [list(map(_inverse_factor, program.matrices(side))) for side in (Z, X)]
        inverses = [(root.transpose() * root).mid() for root in roots[0]]
        of_X = self._blocks(X)
        schur = self._schur(point, inverses)
        violation = program.constant + program.F @ u - Z

        def times_inverse(scalars: Numbers, matrices: list[Any]) -> Numbers:
            products = (_array(W * M) for W, M in zip(inverses, matrices, strict=True))
            return self._joined(scalars / Z[self._scalars], [(P + P.T) / 2 for P in products])

        def scaled(dZ: Numbers) -> Numbers:
            """Return the symmetric part of Z⁻¹·dZ·X."""
            products = [D * M for D, M in zip(self._blocks(dZ), of_X, strict=True)]
            return times_inverse((dZ * X)[self._scalars], products)

        def direction(aim: Numbers) -> Point:
            """Return the step to the equations that has X + dX + Z⁻¹·dZ·X = aim."""
            right_side = program.F.T @ (program.sizes * (aim - scaled_violation)) - program.c
            du = schur.solved(right_side)
            dZ = _midpoints(program.F @ du + violation)
            return Point(du, dZ, _midpoints(aim - X - scaled(dZ)))

        def longest(step: Point) -> list[float]:
            sides = zip((Z, X), (step.Z, step.X), roots, strict=True)
            return [self._longest_step(*side) for side in sides]

        scaled_violation, gap = scaled(violation), self._inner(X, Z)
        predictor = direction(0 * X)
        on_Z, on_X = (min(length, 1.0) for length in longest(predictor))
        centring = max(float(self._inner(X + predictor.X * on_X, Z + predictor.Z * on_Z) / gap), 0)
        centring **= max(1.0, 3 * min(on_Z, on_X) ** 2)
        if not all(self._is_feasible):
            centring = max(centring, CENTRING_WHILE_INFEASIBLE)
        mu = gap * max(centring, LEAST_CENTRING) / self._degree

        def corrected(step: Point) -> Point:
            """Aim at XZ = μI, less the product of a step's two parts."""
            pairs = zip(self._blocks(step.Z), self._blocks(step.X), strict=True)
            products = (step.Z * step.X)[self._scalars]
            return direction(times_inverse(-products + mu, [mu - dZ * dX for dZ, dX in pairs]))

        # A second corrector saves a third of the steps, but far from the path it can do harm.
        lengths = longest(step := corrected(predictor))
        if min(lengths) > LENGTH_FOR_A_SECOND_CORRECTOR:
            other_lengths = longest(other := corrected(step))
            if min(other_lengths) > min(*lengths, 1.0) - 0.01:
                step, lengths = other, other_lengths
        caution = LEAST_CAUTION + (MOST_CAUTION - LEAST_CAUTION) * min(*lengths, 1.0) ** 4
        on_Z, on_X = (min(caution * length, 1.0) for length in lengths)
        self._is_feasible = [self._is_feasible[0] or on_Z == 1, self._is_feasible[1] or on_X == 1]
        return Point(*map(_midpoints, (u + step.u * on_Z, Z + step.Z * on_Z, X + step.X * on_X)))

    def _schur(self, point: Point, inverses: list[Any]) -> "_Factors":
        """Factor the matrix of ⟨F_k, Z⁻¹·F_l·X⟩, summed over the scalars and the blocks."""
        program, (scalars, *parts) = self._program, self._parts
        total = np.zeros((len(program.c),) * 2, dtype=object)
        if len(scalars.entries):
            scalars.add_diagonal(total, point.X[self._scalars] / point.Z[self._scalars])
        for part, block, W, X in zip(
            parts, program.blocks, map(_array, inverses), program.matrices(point.X), strict=True
        ):
            i, j = block.rows[part.entries], block.columns[part.entries]
            a, b = np.triu_indices(len(i))
            K = np.empty((len(i), len(i)), dtype=object)
            straight = W[i[a], i[b]] * X[j[a], j[b]] + W[j[a], j[b]] * X[i[a], i[b]]
            crossed = W[i[a], j[b]] * X[j[a], i[b]] + W[j[a], i[b]] * X[i[a], j[b]]
            K[a, b] = K[b, a] = straight + crossed
            part.add(total, K, np.array([fmpq(1), fmpq(1, 2)])[1 * (i == j)])
        return _Factors(total)

    def _longest_step(self, point: Numbers, change: Numbers, roots: list[Any]) -> float:
        """Relative to the point, the change has moderate eigenvalues, so doubles find them."""
        ratios = [float(d / x) for d, x in zip(change[self._scalars], point, strict=False)]
        for root, D in zip(roots, self._blocks(change), strict=True):
            relative = _array(root * D * root.transpose()).astype(float)
            ratios.append(np.linalg.eigvalsh(relative)[0])
        return -1 / min([*ratios, -1e-3])

    def _blocks(self, point: Numbers) -> list[Any]:
        return [arb_mat(matrix.tolist()) for matrix in self._program.matrices(point)]

    def _joined(self, scalars: Any, matrices: list[Any]) -> Numbers:
        entries = (b.entries(M) for b, M in zip(self._program.blocks, matrices, strict=True))
        return np.concatenate([np.array(scalars, dtype=object), *entries])

    def _inner(self, X: Numbers, Z: Numbers) -> Any:
        return (self._program.sizes * X * Z).sum().mid()


class _Part:
    """The columns of F on the scalars or on one block, with only the rows and columns in use."""

    def __init__(self, F: Terms, start: int, end: int) -> None:
        own = (F.rows >= start) & (F.rows < end)
        self.entries, self._rows = np.unique(F.rows[own] - start, return_inverse=True)
        self._variables, self._columns = np.unique(F.columns[own], return_inverse=True)
        self._values = F.values[own]

    def add(self, total: Numbers, K: Numbers, factors: Numbers) -> None:
        """Add FᵀDKDF, where D has the factors on its diagonal."""
        shape = len(self._variables), len(self.entries)
        values = _midpoints(self._values * factors[self._rows])
        transposed = Terms(self._columns, self._rows, values, shape)
        total[np.ix_(self._variables, self._variables)] += transposed @ (transposed @ K).T

    def add_diagonal(self, total: Numbers, diagonal: Numbers) -> None:
        """Add FᵀDF."""
        first, second = _pairs_in_a_row(self._rows)
        terms = (
            self._values[first] * self._values[second] * diagonal[self.entries[self._rows[first]]]
        )
        variables = self._variables[self._columns]
        np.add.at(total, (variables[first], variables[second]), terms)


def _pairs_in_a_row(rows: Ints) -> tuple[Ints, Ints]:
    """Return all pairs of terms that have the same row."""
    incidence = sp.csr_array((np.ones(len(rows)), (np.arange(len(rows)), rows)))
    first, second = (incidence @ incidence.T).nonzero()
    return first, second


def _inverse_factor(matrix: Numbers) -> Any:
    """Return L⁻¹, where LLᵀ is the matrix."""
    L = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = _midpoints(matrix[j:, j] - L[j:, :j] @ L[j, :j])
        if not column[0] > 0:
            raise ZeroDivisionError
        L[j:, j] = _midpoints(column / column[0].sqrt())
    identity = arb_mat(np.eye(len(L), dtype=int).tolist())
    return arb_mat(L.tolist()).solve(identity, algorithm="approx")


class _Factors:
    """Cholesky's factor L of a matrix, by blocks. FLINT multiplies far faster than it solves."""

    def __init__(self, matrix: Numbers) -> None:
        self._spans = [slice(at, at + BLOCK_ORDER) for at in range(0, len(matrix), BLOCK_ORDER)]
        rows = [
            [arb_mat(matrix[span, other].tolist()) for other in self._spans[: i + 1]]
            for i, span in enumerate(self._spans)
        ]
        for k, row in enumerate(rows):
            row[k] = _inverse_factor(_array(row[k]))
            for later in rows[k + 1 :]:
                later[k] = (later[k] * row[k].transpose()).mid()
            for j in range(k + 1, len(rows)):
                above = rows[j][k].transpose()
                for later in rows[j:]:
                    later[j] = (later[j] - later[k] * above).mid()
        self._rows = rows
        """The blocks of L, with the inverse of each on the diagonal."""

    def solved(self, right_side: Numbers) -> Numbers:
        x = [arb_mat(right_side[span, None].tolist()).mid() for span in self._spans]
        for i, row in enumerate(self._rows):
            for j in range(i):
                x[i] -= row[j] * x[j]
            x[i] = (row[i] * x[i].mid()).mid()
        x = [part.transpose() for part in x]
        for i, row in reversed(list(enumerate(self._rows))):
            x[i] = (x[i].mid() * row[i]).mid()
            for j in range(i):
                x[j] -= x[i] * row[j]
        return np.array([entry for part in x for entry in part.entries()], dtype=object)


def _array(matrix: Any) -> Numbers:
    return np.array(matrix.entries(), dtype=object).reshape(matrix.nrows(), matrix.ncols())


def _largest(numbers: Numbers) -> Any:
    return arb(max(map(abs, numbers), default=0) or 1)


def _bits(number: Any) -> int:
    """Return about the binary logarithm of a positive number."""
    return math.ceil(float(arb(number).log()) / math.log(2))


def _spread(numbers: Numbers) -> int:
    """Return the bits between the least and the largest of some numbers, apart from zeros."""
    sizes = [abs(number) for number in numbers if number != 0] or [1]
    return _bits(arb(max(sizes)) / arb(min(sizes)))


def as_rationals(numbers: Numbers) -> Numbers:
    """Return the midpoints exactly."""
    pairs = (arb(number).mid().man_exp() for number in numbers)
    return np.array([mantissa * fmpq(2) ** int(power) for mantissa, power in pairs], dtype=object)
