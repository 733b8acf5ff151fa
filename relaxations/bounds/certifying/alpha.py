"""From the multipliers of a model whose variables are moments, to squares that bound α."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relaxations import checker
from relaxations.bounds.certificates.squares import SquaresWitness
from relaxations.bounds.certifying.polynomials import Polynomial, Polynomials, Shape
from relaxations.graphs.algorithms.greedy import first_fit_cliques
from relaxations.graphs.graph import Graph
from relaxations.sdp import eigenvalue_floor
from relaxations.sdp.program.blocks import Block, MatrixBlock
from relaxations.support.arrays import Floats, Ints
from relaxations.support.budget import Budget
from relaxations.support.exact import round_up

if TYPE_CHECKING:
    from relaxations.bounds.moments.meaning import Meaning

ROUNDING = 1e-9
"""An inequality that fails by at most this share of its terms is only moved by that much."""
LARGEST_MULTIPLIED_OUT = 3
"""A block up to this order, times its multiplier, is taken as one inequality."""
MOST_TERMS_SHOWN = 12


class Failure(NamedTuple):
    """A row of the data, and a stable set on which a polynomial that it implies is negative."""

    row: int
    polynomial: Polynomial
    vertices: list[int]
    value: Fraction


class Squares:
    """Turns the constraints into squares. One that is not shown to hold is left out."""

    def __init__(self, polynomials: Polynomials, meaning: "Meaning | None") -> None:
        self._polynomials, self._meaning = polynomials, meaning
        self._data, self._graph = polynomials.data, polynomials.graph
        self._exact_graph = checker.Graph(self._graph.adjacency, self._graph.weights)
        self.failure: Failure | None = None
        """The first constraint that was seen to fail."""
        # Over orbits, a variable is no single set's moment, so a failure would show nothing.
        self._generators = [] if meaning is None else meaning.generators

    def test_all_rows(self) -> None:
        """Look for a failure in every linear row, whatever its multiplier."""
        data, polynomials = self._data, self._polynomials
        if self._generators:
            return
        equations = np.flatnonzero(np.diff(polynomials.matrix.indptr)[: data.zero])
        for row in equations[polynomials.is_known[equations]].tolist():
            for sign in (1, -1):
                self._valid([(sign * a, own) for a, own in polynomials.of_row(row)], row)
        for row in self._inequalities_to_test().tolist():
            if self.failure is None:
                self._valid(polynomials.of_row(row), row)

    def _inequalities_to_test(self) -> Ints:
        """Those that hold wherever the moments are between 0 and 1 add nothing to the rule."""
        data, polynomials = self._data, self._polynomials
        rows = data.zero + np.flatnonzero(polynomials.is_known[data.zero : data.linear])
        own = polynomials.matrix[rows]
        least = own[:, [0]].toarray().ravel() + own[:, 1:].minimum(0).sum(axis=1)
        return rows[least < 0]

    def _valid(self, polynomial: Polynomial, row: int) -> Polynomial | None:
        """Return the polynomial if it is at least 0 on every stable set, or nearly so."""
        try:
            least, vertices = checker.least_value(self._exact_graph, polynomial)
        except checker.NotProvedError:
            return None
        if least >= 0:
            return polynomial
        if -least <= ROUNDING * sum(abs(a) for a, _ in polynomial):
            return [*polynomial, (round_up(-least), [])]
        if self.failure is None and not self._generators:
            self.failure = Failure(row, polynomial, vertices, least)
        return None

    def witness(self, y: Floats) -> SquaresWitness:
        squares = [*self._of_blocks(y)]
        rows = self._inequalities_to_test()
        for row in rows[y[rows] > 0].tolist():
            if (factor := self._valid(self._polynomials.of_row(row), row)) is not None:
                squares.append(checker.Square(factor, [[]], np.array([[y[row]]])))
        images = [image.tolist() for image in self._generators]
        return SquaresWitness(squares, images, self._graph.n)

    def _of_blocks(self, y: Floats) -> Iterator[checker.Square]:
        data, polynomials = self._data, self._polynomials
        for number, block in enumerate(data.blocks):
            own = slice(*data.starts[number : number + 2].tolist())
            shape = self._shape_from_a_table(number)
            is_small = block.order <= LARGEST_MULTIPLIED_OUT < self._graph.n
            if shape is None and (is_small or not isinstance(block, MatrixBlock)):
                if polynomials.is_known[own].all():
                    total = polynomials.of_sum(own, block.sizes * _in_its_cone(y[own], block))
                    if (factor := self._valid(total, own.start)) is not None:
                        yield checker.Square(factor, [[]], np.ones((1, 1)))
            elif (shape := shape or polynomials.shape_of(number)) is not None:
                assert isinstance(block, MatrixBlock)
                rows = list(shape.sets)
                if (factor := self._valid(shape.factor, own.start)) is not None:
                    Z = block.matrix(y[own])[np.ix_(rows, rows)]
                    yield checker.Square(factor, list(shape.sets.values()), Z)

    def _shape_from_a_table(self, number: int) -> Shape | None:
        form = None if self._meaning is None else self._meaning.form_of(number)
        if form is None:
            return None
        (table, is_difference), n = form, self._graph.n
        given = list(table.given)
        factor = [(1.0, []), (-1.0, given)] if is_difference else [(1.0, given)]
        sets = [[vertex for vertex in row if vertex < n] for row in table.rows.tolist()]
        return Shape(factor, dict(enumerate(sets)))


def _in_its_cone(entries: Floats, block: Block) -> Floats:
    """Raise the diagonal of a small multiplier, so that a failure is not the multiplier's fault."""
    if isinstance(block, MatrixBlock):
        least = np.linalg.eigvalsh(block.matrix(entries))[0]
    else:
        a, u, b = entries[0], entries[1:-1], entries[-1]
        least = (a + b) / 2 - math.hypot((a - b) / 2, *u)
    return entries + max(-least, 0.0) * (block.rows == block.columns)


def of_one_matrix(graph: Graph, rows: Ints, Z: Floats) -> SquaresWitness:
    """Return the square of a moment matrix's multiplier, as from the solution of ϑ′."""
    sets = [[vertex for vertex in row if vertex < graph.n] for row in rows.astype(int).tolist()]
    Z = np.triu(Z) + np.triu(Z, 1).T
    return SquaresWitness([checker.Square([(1.0, [])], sets, Z)], [], graph.n)


def with_clique_cover(graph: Graph, witness: SquaresWitness) -> SquaresWitness | None:
    """Add Σ x_i ≤ 1 for each clique of a cover, with −λ_min(Z) as the multiplier.

    A negative eigenvalue of a lift's Z raises the bound by its size times the trace of the lift.
    These inequalities bound that trace by the number of cliques plus 1, as the solver's own proof
    does, where otherwise it would count as n + 1.
    """
    orders = [len(each.Z) for each in witness.squares if len(each.Z) > 1]
    if orders != [graph.n + 1]:
        return None
    shortfall = min(-eigenvalue_floor(witness.squares[0].Z), graph.weights.sum())
    cliques, squares = first_fit_cliques(graph, Budget()), list(witness.squares)
    for members in np.split(cliques.indices, cliques.indptr[1:-1]):
        factor: Polynomial = [(1.0, []), *((-1.0, [vertex]) for vertex in members.tolist())]
        squares.append(checker.Square(factor, [[]], np.array([[shortfall]])))
    return SquaresWitness(squares, witness.automorphisms, graph.n) if shortfall > 0 else None


def described(failure: Failure, graph: Graph, name_of: Callable[[int], str]) -> str:
    """Say which constraint fails on which set, by the graph's own labels."""

    def product(vertices: list[int]) -> str:
        return "".join(f"·x[{label}]" for label in graph.labelled(vertices))

    terms = [f"{a:+g}{product(own)}" for a, own in failure.polynomial[:MOST_TERMS_SHOWN]]
    terms += ["…"] * (len(failure.polynomial) > MOST_TERMS_SHOWN)
    return (
        f"{name_of(failure.row)} fails on the stable set {list(graph.labelled(failure.vertices))}: "
        f"it says that {' '.join(terms)} ≥ 0, and the set gives {float(failure.value):g}"
    )
