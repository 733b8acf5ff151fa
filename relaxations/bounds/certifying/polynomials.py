"""Reads a model's constraints as polynomials in the 0/1 vector of a stable set.

Each variable that is a moment stands for the product over its set. That is a guess: the checker
takes the polynomials as they are, and knows nothing of the model.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from relaxations import checker
from relaxations.graphs.graph import Graph
from relaxations.sdp.program.blocks import MatrixBlock
from relaxations.sdp.program.plain_rows import PlainRows
from relaxations.sdp.program.standard_form import ConicData
from relaxations.sdp.reductions.faces.face import find_face
from relaxations.support.arrays import Floats, Ints
from relaxations.support.budget import Budget

if TYPE_CHECKING:
    from relaxations.bounds.moments.meaning import Meaning

Polynomial: TypeAlias = list[tuple[float, list[int]]]
"""Its terms, each as a coefficient and a set of vertices."""
Set: TypeAlias = frozenset[int]


class Shape(NamedTuple):
    """A block as g·mmᵀ: the polynomial g, and the set of each row for which one is known."""

    factor: Polynomial
    sets: dict[int, list[int]]


class Polynomials:
    """The constraints of some data. `is_known` marks those whose variables all have a meaning."""

    def __init__(self, graph: Graph, data: ConicData, meaning: "Meaning | None") -> None:
        self.graph, self.data = graph, data
        self._slacks = data.slack_rows()
        self._plain = plain = PlainRows(data)
        self._sets: list[Set | None] = [*_first_sets(graph, data, plain, meaning), frozenset()]
        if meaning is None or not meaning.generators:
            self._spread_through_blocks()
        self._monomials, to_monomials = self._numbered()
        is_zero = np.append(plain.class_of == plain.zero, False)
        is_unknown = np.array([each is None for each in self._sets]) & ~is_zero
        slacks = self._with_unknowns_eliminated(is_unknown)
        self.is_known = abs(slacks.sign()) @ is_unknown.astype(float) == 0
        self.matrix = sp.csr_array(slacks @ to_monomials)
        """The coefficient of each monomial in each constraint. The constant comes first."""
        self.matrix.eliminate_zeros()

    @property
    def has_vertices(self) -> bool:
        return len(self._monomials) > 1

    def _numbered(self) -> tuple[list[list[int]], sp.csr_array]:
        """Return the stable sets that occur, and the matrix that takes each variable to its own."""
        numbers = {frozenset[int](): 0}
        own = np.flatnonzero([each is not None for each in self._sets])
        places = [numbers.setdefault(each, len(numbers)) for each in self._sets if each is not None]
        monomials, n = list(map(sorted, numbers)), self.graph.n
        width = max(map(len, monomials))
        table = np.array([each + [n] * (width - len(each)) for each in monomials], dtype=int)
        is_stable = checker.are_stable(checker.Graph(self.graph.adjacency, np.zeros(n)), table)
        terms = is_stable[places].astype(float), (own, places)
        return monomials, sp.csr_array(terms, (len(self._sets), len(numbers)))

    def _with_unknowns_eliminated(self, is_unknown: Ints) -> sp.csr_array:
        """A face may give some variables in terms of others, as it does the slacks of a lift."""
        face = find_face(self.data, Budget()) if is_unknown.any() and self.has_vertices else None
        if face is None or face.expansion is None or face.kept is None:
            return self._slacks
        count = len(is_unknown)
        kept = sp.eye_array(count, format="csr")[np.append(face.kept, count - 1)]
        replaced = sp.diags_array(1.0 * is_unknown) @ face.expansion @ kept
        return sp.csr_array(self._slacks @ (replaced + sp.diags_array(1.0 - is_unknown)))

    def of_row(self, row: int) -> Polynomial:
        own = slice(*self.matrix.indptr[row : row + 2])
        return self._polynomial(self.matrix.indices[own], self.matrix.data[own])

    def of_sum(self, rows: slice, factors: Floats) -> Polynomial:
        total = sp.csr_array(factors[None]) @ self.matrix[rows]
        return self._polynomial(total.indices, total.data)

    def _polynomial(self, monomials: Ints, coefficients: Floats) -> Polynomial:
        terms = sorted(zip(monomials.tolist(), coefficients.tolist(), strict=True))
        return [(a, self._monomials[monomial]) for monomial, a in terms]

    def _known_terms(self, row: int) -> Iterator[tuple[float, Set | None, int]]:
        """Yield the coefficient, the set if it is known, and the number of each variable."""
        slacks = self._slacks
        own = slice(*slacks.indptr[row : row + 2])
        for a, variable in zip(
            slacks.data[own].tolist(), slacks.indices[own].tolist(), strict=True
        ):
            yield a, self._sets[variable], variable

    def _leading_set(self, row: int) -> Set | None:
        """Return the smallest set that is known to have a positive coefficient in a constraint."""
        sets = [own for a, own, _ in self._known_terms(row) if a > 0 and own is not None]
        return min(sets, key=len, default=None)

    def shape_of(self, number: int) -> Shape | None:
        """Take g to be the diagonal entry of least degree, and read the sets off its row."""
        block = self.data.blocks[number]
        if not isinstance(block, MatrixBlock):
            return None
        table = self.data.starts[number] + block.variable_of
        leads = {
            row: lead
            for row, entry in enumerate(np.diagonal(table).tolist())
            if (lead := self._leading_set(entry)) is not None
        }
        if not leads:
            return None
        corner = min(leads, key=lambda row: len(leads[row]))
        terms = list(self._known_terms(table[corner, corner]))
        if any(own is None for _, own, _ in terms):
            return None
        factor = [(a, sorted(own)) for a, own, _ in terms if own is not None]
        found = {row: self._leading_set(entry) for row, entry in enumerate(table[corner].tolist())}
        sets = {row: sorted(own - leads[corner]) for row, own in found.items() if own is not None}
        return Shape(factor, sets)

    def _spread_through_blocks(self) -> None:
        """In a block g·mmᵀ, each term of g shows the set of a variable in each entry."""
        has_spread = True
        while has_spread:
            has_spread = False
            for number in range(len(self.data.blocks)):
                has_spread |= self._spread_through(number)

    def _spread_through(self, number: int) -> bool:
        block, start = self.data.blocks[number], self.data.starts[number]
        terms = self._slacks[start : start + len(block.sizes)].tocoo()
        is_open = np.array([self._sets[variable] is None for variable in terms.col.tolist()], bool)
        if not is_open.any() or (shape := self.shape_of(number)) is None:
            return False
        coefficients = [a for a, _ in shape.factor]
        by_coefficient = {a: own for a, own in shape.factor if coefficients.count(a) == 1}
        found: dict[int, Set] = {}
        open_terms = terms.row[is_open], terms.col[is_open], terms.data[is_open]
        for entry, variable, a in zip(*open_terms, strict=True):
            i, j = block.rows[entry], block.columns[entry]
            if a in by_coefficient and i in shape.sets and j in shape.sets:
                own = frozenset([*by_coefficient[a], *shape.sets[i], *shape.sets[j]])
                found.setdefault(int(variable), own)
        _fill_in(self._sets, found, self._plain)
        return bool(found)


def _fill_in(sets: list[Set | None], found: dict[int, Set], plain: PlainRows) -> None:
    """Give sets to variables that have none, and to those that equations tie to them."""
    classes = plain.class_of.tolist()
    is_fixed = plain.class_of >= plain.zero
    of_class = {classes[k]: own for k, own in found.items() if not is_fixed[k]}
    tied = np.flatnonzero(np.isin(plain.class_of, list(of_class))).tolist()
    for variable, own in ({k: of_class[classes[k]] for k in tied} | found).items():
        if sets[variable] is None:
            sets[variable] = own


def _first_sets(
    graph: Graph, data: ConicData, plain: PlainRows, meaning: "Meaning | None"
) -> list[Set | None]:
    """Start from the model's moments, and take the objective's other variables for the vertices."""
    sets: list[Set | None] = [None] * len(data.c)
    if meaning is not None:
        rows, is_moment = meaning.sets
        variables = np.flatnonzero(is_moment).tolist()
        for variable, row in zip(variables, rows[is_moment].tolist(), strict=True):
            sets[variable] = frozenset(row) - {graph.n}
    if np.array_equal(-data.c[data.c != 0], graph.weights[graph.weights != 0]):
        ends = np.flatnonzero(data.c).tolist(), np.flatnonzero(graph.weights).tolist()
        of_vertices = {k: frozenset([vertex]) for k, vertex in zip(*ends, strict=True)}
        _fill_in(sets, of_vertices, plain)
    for variable in np.flatnonzero(plain.class_of == plain.one).tolist():
        sets[variable] = sets[variable] or frozenset()
    return sets
