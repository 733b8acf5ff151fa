"""Takes exact points from a face back to the original data.

A feasible point stays one. Its blocks are singular, so the checker is told their null vectors.

Multipliers on a face do not stay feasible. They may use the face's new equations, such as Xv = 0,
which fills in the removed rows of a block with any numbers. But the face was forced by an
*exposing vector*: multipliers in the cones, with vvᵀ among them, whose sum of constraints is 0.
To add a large multiple of that makes the block definite again, and keeps the bound. A face within
a face has an exposing vector that needs the same treatment, so they form *levels*.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.optimize import linprog

from relaxations.sdp.exact.pivots import Pivots
from relaxations.sdp.exact.rationals import Rationals
from relaxations.sdp.exact.sides import ExactPoint, Operation, is_feasible, lies_in_cones
from relaxations.sdp.program.blocks import MatrixBlock, PackedBlock
from relaxations.sdp.program.program import selection
from relaxations.sdp.program.standard_form import ConicData
from relaxations.sdp.reductions.faces.equations import Equations, Form, forms_of
from relaxations.sdp.reductions.faces.face import Face
from relaxations.sdp.reductions.faces.search import NullVectors
from relaxations.support.arrays import Floats, Ints, all_but

SCALING_ROUNDS = 30
GROWTHS = (64, 160, 400, 4000)
"""The bits by which an exposing vector exceeds what it must dominate. They are tried in turn."""


class Level(NamedTuple):
    """An exposing vector, the rows that it shows to be tight, and the null vectors in it."""

    multipliers: Rationals
    rows: Ints
    vectors: list[NullVectors]


def point_off_the_face(point: ExactPoint, face: Face) -> ExactPoint | None:
    x = point.vector
    if face.expansion is not None:
        x = x.with_one().mapped_by(face.expansion[:-1])
    operations: list[Operation] = []
    for block, solved in _Bases(face).added(face.null_vectors).items():
        for pivot, expression in solved.items():
            operations.append((block, [pivot, *expression], _null_vector(expression)))
    point = point._replace(vector=x, operations=(*operations, *_renumbered(point, face)))
    return point if is_feasible(face.original, point) else None


def multipliers_off_the_face(point: ExactPoint, face: Face) -> ExactPoint | None:
    assert face.sources is not None
    data, is_original = face.original, np.flatnonzero(face.sources >= 0)
    y = point.vector[is_original].placed(face.sources[is_original], len(data.b))
    lagrangian = _Lagrangian(data)
    if not lagrangian.cancels(y) or face.has_shrunk or _is_negative(y, data):
        levels = list(_levels(face, lagrangian))
        y = lagrangian.completed(y)
        return _made_definite(point._replace(vector=y), levels, face, lagrangian)
    return ExactPoint(y, lagrangian.value(y), _renumbered(point, face), point.bits)


def with_equations_multiplied(data: ConicData, y: Rationals) -> Rationals:
    """Complete the multipliers of the cones by those of the equations."""
    return _Lagrangian(data).completed(y)


def _null_vector(expression: Form) -> list[int]:
    """Return whole coefficients of `pivot − expression`, with that of the pivot first."""
    return list(Rationals.of_fractions([1, *(-each for each in expression.values())]).numerators)


def _is_negative(y: Rationals, data: ConicData) -> bool:
    return bool((y.numerators[data.zero : data.linear] < 0).any())


def _renumbered(point: ExactPoint, face: Face) -> tuple[Operation, ...]:
    """Return the point's operations, on the rows of the original blocks."""
    kept = {block: face.kept_rows(block) for block in {each[0] for each in point.operations}}
    return tuple((k, kept[k][rows].tolist(), factors) for k, rows, factors in point.operations)


class _Bases:
    """The null vectors of each block in echelon form, with the removed rows as their pivots."""

    def __init__(self, face: Face) -> None:
        self._face = face
        self._of_block: dict[int, Equations] = {}

    def added(
        self, vectors: tuple[NullVectors, ...] | list[NullVectors]
    ) -> dict[int, dict[int, Form]]:
        """Return for each block the rows that these vectors remove, in terms of those left."""
        known = {block: set(basis.solved) for block, basis in self._of_block.items()}
        for block, V, _ in vectors:
            if block not in self._of_block:
                kept = set(self._face.kept_rows(block).tolist())
                ranks = [None if row in kept else -row for row in range(V.shape[1])]
                self._of_block[block] = Equations(ranks.__getitem__, math.inf)
            for form in forms_of(V, np.arange(V.shape[0])):
                self._of_block[block].add(form)
        return {
            block: {
                pivot: dict(form)
                for pivot, form in self._of_block[block].resolved().items()
                if pivot not in known.get(block, ())
            }
            for block in dict.fromkeys(each.block for each in vectors)
        }


class _Lagrangian:
    """Sums of the constraints. Those that are known to vanish are the columns of `free`."""

    def __init__(self, data: ConicData) -> None:
        self.data = data
        self.sums = sp.csr_array(data.slack_rows().T @ sp.diags_array(data.sizes))
        """It takes multipliers to the coefficients of their sum on (x, 1)."""
        self.free = sp.csc_array(selection(np.arange(data.zero), len(data.b)).T)

    def _residual(self, y: Rationals) -> Rationals:
        return y.mapped_by(self.sums[:-1]) + Rationals.of_doubles(-self.data.c)

    def cancels(self, y: Rationals) -> bool:
        return not self._residual(y).numerators.any()

    def completed(self, y: Rationals) -> Rationals:
        """Add multiples of the equations, so that y cancels the objective."""
        if self.cancels(y):
            return y
        count = self.free.shape[1]
        pivots = Pivots(sp.csr_array(self.sums[:-1] @ self.free), np.ones(count))
        factors = pivots.exact(Rationals.of_doubles(np.zeros(count)), self._residual(y))
        return y + factors.mapped_by(self.free)

    def value(self, y: Rationals) -> Fraction:
        """Return the objective of y in the dual program."""
        return y.mapped_by(self.sums[[-1]]).fraction(0) - Fraction(self.data.offset)

    def products(self, number: int, U: sp.csr_array, V: sp.csr_array) -> sp.csc_array:
        """Return a column for each pair of rows u and v: uvᵀ + vuᵀ, as a block's multiplier."""
        data, block = self.data, self.data.blocks[number]
        assert isinstance(block, MatrixBlock)
        left = U.tocoo()
        right = V[left.row].tocoo()
        i, j = left.col[right.row], right.col
        values = left.data[right.row] * right.data * np.where(i == j, 2, 1)
        places = data.starts[number] + block.variable_of[i, j], left.row[right.row]
        return sp.csc_array((values, places), (len(data.b), U.shape[0]))

    def add_equations(self, level: Level, solved: dict[int, dict[int, Form]]) -> None:
        """Tight rows become equations, and so do Xv = 0, and u = 0 in a cone with a tight end."""
        data, rows = self.data, [level.rows]
        for end in level.rows[level.rows >= data.linear].tolist():
            number = np.searchsorted(data.starts, end, side="right") - 1
            rows.append(np.arange(data.starts[number] + 1, data.starts[number + 1] - 1))
        columns = [self.free, selection(np.concatenate(rows), len(data.b)).T]
        for number, forms in solved.items():
            order, pivots = data.blocks[number].order, np.array(list(forms), dtype=int)
            V = np.zeros((len(forms), order))
            for vector, (pivot, form) in zip(V, forms.items(), strict=True):
                vector[[pivot, *form]] = _null_vector(form)
            # Of the two equations that give an entry between two removed rows, one will do.
            is_needed = ~np.isin(np.arange(order), pivots) | (np.arange(order) <= pivots[:, None])
            of_vector, of_row = np.nonzero(is_needed)
            units = sp.eye_array(order, format="csr")[of_row]
            columns.append(self.products(number, sp.csr_array(V)[of_vector], units))
        self.free = sp.hstack(columns, format="csc")


def _levels(face: Face, lagrangian: _Lagrangian) -> Iterator[Level]:
    """Yield exposing vectors until they explain the face, and add the equations of each."""
    assert face.sources is not None
    data, bases = face.original, _Bases(face)
    in_cones = face.sources[face.data.zero :]
    dropped = all_but(in_cones[in_cones >= 0], len(data.b))
    ends = [
        (start, start + len(block.sizes) - 1)
        for block, start in zip(data.blocks, data.starts.tolist(), strict=False)
        if not isinstance(block, MatrixBlock)
    ]
    is_scalar = ((dropped >= data.zero) & (dropped < data.linear)) | np.isin(dropped, ends)
    rows, vectors = dropped[is_scalar], list(face.null_vectors)
    while len(rows) or vectors:
        if (found := _exposing(lagrangian, rows, vectors)) is None:
            return
        level, vectors = found
        lagrangian.add_equations(level, bases.added(level.vectors))
        rows = np.setdiff1d(rows, level.rows)
        yield level


def _exposing(
    lagrangian: _Lagrangian, rows: Ints, vectors: list[NullVectors]
) -> tuple[Level, list[NullVectors]] | None:
    """Return an exposing vector with as many of these as can be, and the vectors that are left.

    A linear program finds the factors. Where a solution showed the face, they were found then.
    """
    data = lagrangian.data
    if weighted := [each for each in vectors if each.weights is not None]:
        generators, bounds = _with_weights(lagrangian, weighted)
        rest = [each for each in vectors if each.weights is None]
    else:
        generators, bounds, rest = [], [], vectors
    plain = [] if weighted else vectors
    squares = [lagrangian.products(block, V, V) for block, V, _ in plain]
    scalars = sp.hstack([selection(rows, len(data.b)).T, *squares], format="csc")
    count = scalars.shape[1]
    # The factor of a scalar is the sum of a part up to 1, which is rewarded, and any more.
    columns = sp.hstack([scalars, scalars, *generators, lagrangian.free], format="csc")
    sums = sp.csr_array(lagrangian.sums @ columns)
    sums, units = _equilibrated(sums[np.flatnonzero(np.diff(sums.indptr))])
    columns = sp.csc_array(columns @ sp.diags_array(units))
    of_weights = np.reshape(bounds, (-1, 2)) / units[2 * count :][: len(bounds), None]
    limits = [(0, 1)] * count + [(0, None)] * count + of_weights.tolist()
    limits += [(None, None)] * lagrangian.free.shape[1]
    gains = -1.0 * (np.arange(columns.shape[1]) < count)
    found = linprog(gains, A_eq=sums, b_eq=np.zeros(sums.shape[0]), bounds=limits)
    if not found.success or not (weighted or (found.x[:count] > 0.5).any()):
        return None

    is_used = found.x[:count] > 0.5
    factors = found.x[count:].copy()
    factors[:count] = (factors[:count] + found.x[:count]) * is_used
    used = np.flatnonzero(factors)
    pivots = Pivots(sp.csr_array(sums[:, count + used]), np.ones(len(used)))
    zeros = Rationals.of_doubles(np.zeros(sums.shape[0]))
    exact = pivots.exact(Rationals.of_doubles(factors[used]), zeros)
    multipliers = exact.mapped_by(columns[:, count + used])

    taken, start = list(weighted), len(rows)
    rest = rest if weighted else []
    for block, V, _ in plain:
        own = is_used[start : start + V.shape[0]]
        start += V.shape[0]
        for chosen, is_chosen in ((taken, own), (rest, ~own)):
            if is_chosen.any():
                chosen.append(NullVectors(block, V[np.flatnonzero(is_chosen)]))
    return Level(multipliers, rows[is_used[: len(rows)]], taken), rest


def _equilibrated(A: sp.csr_array) -> tuple[sp.csr_array, Floats]:
    """Scale the rows and the columns by powers of two, and return the columns' factors too."""
    terms = A.tocoo()
    terms.eliminate_zeros()
    exponents = np.log2(np.abs(terms.data))
    shifts = [np.zeros(A.shape[0]), np.zeros(A.shape[1])]
    for _ in range(SCALING_ROUNDS):
        for own, places in zip(shifts, (terms.row, terms.col), strict=True):
            scaled = exponents + shifts[0][terms.row] + shifts[1][terms.col]
            counts = np.bincount(places, minlength=len(own)).clip(1)
            own -= np.bincount(places, scaled, len(own)) / counts
    of_rows, of_columns = (2.0 ** own.round().clip(-1000, 1000) for own in shifts)
    return sp.csr_array(sp.diags_array(of_rows) @ A @ sp.diags_array(of_columns)), of_columns


def _with_weights(
    lagrangian: _Lagrangian, vectors: list[NullVectors]
) -> tuple[list[sp.csc_array], list[tuple[float, float]]]:
    """Return the columns of VᵀSV for each entry of S, and bounds within which S stays definite."""
    generators, bounds = [], list[tuple[float, float]]()
    unit = min(la.eigvalsh(each.weights)[0] for each in vectors)
    for block, V, S in vectors:
        assert S is not None
        pairs, S = PackedBlock(len(S)), S / unit
        generators.append(lagrangian.products(block, V[pairs.rows], V[pairs.columns]))
        radius = la.eigvalsh(S)[0] / (2 * len(S))
        for entry, size in zip(pairs.entries(S), pairs.sizes, strict=True):
            bounds.append((size * (entry - radius), size * (entry + radius)))
    return generators, bounds


def _made_definite(
    point: ExactPoint, levels: list[Level], face: Face, lagrangian: _Lagrangian
) -> ExactPoint | None:
    """Add each exposing vector, times a power of two that grows from each level to the one before.

    The checker first changes to a basis of the face and the levels. There the blocks' parts have
    very different sizes, which it evens out, and are otherwise well conditioned.
    """
    data, bases, operations = face.original, _Bases(face), list[Operation]()
    if not lagrangian.cancels(point.vector):
        return None
    left = {each.block: set(range(each.vectors.shape[1])) for each in face.null_vectors}
    for level in levels:
        for block, solved in bases.added(level.vectors).items():
            left[block] -= solved.keys()
            operations += _to_null_space(block, solved, left[block])
    point = point._replace(operations=(*operations, *_renumbered(point, face)))
    size = max(abs(point.vector.numerators)).bit_length() - point.vector.denominator.bit_length()
    for growth in [2 * point.bits + each for each in GROWTHS]:
        y, exponent = point.vector, max(size, 0)
        for level in reversed(levels):
            exponent = exponent + growth + max(exponent - size, 0)
            y += level.multipliers * (1 << exponent)
        if lies_in_cones(data, y, point):
            return point._replace(vector=y, value=lagrangian.value(y))
    return None


def _to_null_space(block: int, solved: dict[int, Form], left: set[int]) -> Iterator[Operation]:
    """Turn the rows that are left into vectors orthogonal to the null vectors, all to one scale."""
    scale = math.lcm(*(each.denominator for form in solved.values() for each in form.values()))
    terms: dict[int, dict[int, int]] = {row: {row: scale} for row in left}
    for pivot, form in solved.items():
        for row, coefficient in form.items():
            terms[row][pivot] = int(scale * coefficient)
    for row, own in terms.items():
        if own != {row: 1}:
            yield block, list(own), list(own.values())
