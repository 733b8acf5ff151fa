"""The witnesses that bound α by adding squares to a set's weight. `checker.py` has the rule."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from relaxations import checker
from relaxations.bounds.certificates.checks import (
    checked_indices,
    checked_real,
    checked_symmetric,
    from_triangle,
    triangle_of,
)
from relaxations.bounds.certificates.witnesses import Witness, by_the_checker, exact_graph
from relaxations.graphs.graph import Graph
from relaxations.support.arrays import Floats, Ints
from relaxations.support.exact import round_up


class Terms(NamedTuple):
    """Inequalities Σ coefficient·x_i·x_j ≤ limit, term by term. Where i = j the term is linear."""

    inequality: Ints
    i: Ints
    j: Ints
    coefficients: Floats
    limits: Floats
    multipliers: Floats


class AlphaWitness(Witness):
    """Bounds α from above. The name of the relaxation plays no part in the proof."""

    def checked(self, graph: Graph, relaxation: str) -> Self:
        return self

    def proved_bounds(self, graph: Graph, relaxation: str) -> tuple[float, float]:
        with by_the_checker():
            proved = checker.alpha_by_squares(exact_graph(graph), self.KIND, self.to_json())
        return 0.0, round_up(proved.upper)


@dataclass(frozen=True, eq=False)
class SquaresWitness(AlphaWitness):
    """Squares g·mᵀZm, and automorphisms. The graph has `n` vertices."""

    squares: list[checker.Square]
    automorphisms: list[list[int]]
    n: int
    KIND: ClassVar[str] = "squares"

    def to_json(self) -> dict[str, Any]:
        squares = [
            {"factor": list(map(list, factor)), "sets": sets, "Z": triangle_of(Z)}
            for factor, sets, Z in self.squares
        ]
        return {"squares": squares, "automorphisms": self.automorphisms}

    @classmethod
    def from_json(cls, content: dict[str, Any], n: int) -> Self:
        return cls(checker.read_squares(cls.KIND, content, n), content["automorphisms"], n)

    def part(self, name: str) -> Any:
        """One moment matrix with inequalities also has the parts of the kind `moments`."""
        moments = self._as_moments() if name in ("Z", "sets", "terms") else None
        return super().part(name) if moments is None else moments.part(name)

    def with_parts(self, **parts: Any) -> "SquaresWitness":
        if not parts.keys() & {"Z", "sets", "terms"} or (moments := self._as_moments()) is None:
            return replace(self, **parts)
        with by_the_checker():
            squares = checker.squares_of_moments(replace(moments, **parts).to_json(), self.n)
        return replace(self, squares=squares)

    def _as_moments(self) -> "MomentWitness | None":
        if not self.squares or [list(each) for each in self.squares[0].factor] != [[1, []]]:
            return None
        (_, rows, Z), *inequalities = self.squares
        terms, limits = [], np.zeros(len(inequalities))
        for number, (factor, sets, _) in enumerate(inequalities):
            if sets != [[]] or any(len(vertices) > 2 for _, vertices in factor):
                return None
            limits[number] = sum(a for a, vertices in factor if not vertices)
            terms += [(number, own[0], own[-1], -a) for a, own in factor if own]
        *places, coefficients = np.array(terms).reshape(-1, 4).T
        numbers, i, j = (each.astype(int) for each in places)
        multipliers = np.array([each.Z[0, 0] for each in inequalities])
        width = max(1, *map(len, rows))
        table = np.array([row + [self.n] * (width - len(row)) for row in rows])
        return MomentWitness(Z, table, Terms(numbers, i, j, coefficients, limits, multipliers))


@dataclass(frozen=True, eq=False)
class MomentWitness(AlphaWitness):
    """As earlier releases wrote it: a matrix Z with a row for each of `sets`, and inequalities."""

    Z: Floats
    sets: Ints
    terms: Terms
    KIND: ClassVar[str] = "moments"

    def checked(self, graph: Graph, relaxation: str) -> Self:
        sets, given = checked_indices(self.sets, graph.n + 1), self.terms
        limits = checked_real(given.limits)
        terms = Terms(
            checked_indices(given.inequality, len(limits)),
            checked_indices(given.i, graph.n),
            checked_indices(given.j, graph.n),
            checked_real(given.coefficients),
            limits,
            checked_real(given.multipliers),
        )
        return type(self)(checked_symmetric(self.Z, len(sets)), sets, terms)

    def to_json(self) -> dict[str, Any]:
        terms = {name: np.asarray(each).tolist() for name, each in self.terms._asdict().items()}
        return {"Z": triangle_of(self.Z), "sets": np.asarray(self.sets).tolist(), "terms": terms}

    @classmethod
    def from_json(cls, content: dict[str, Any], n: int) -> Self:
        sets = content["sets"]
        return cls(from_triangle(content["Z"], len(sets), "Z"), sets, Terms(**content["terms"]))


@dataclass(frozen=True, eq=False)
class BlocksWitness(AlphaWitness):
    """As earlier releases wrote it: a matrix for some vertices, and automorphisms."""

    automorphisms: list[list[int]]
    blocks: list[dict[str, Any]]
    KIND: ClassVar[str] = "blocks"

    def to_json(self) -> dict[str, Any]:
        return {"automorphisms": self.automorphisms, "blocks": self.blocks}

    @classmethod
    def from_json(cls, content: dict[str, Any], n: int) -> Self:
        return cls(content["automorphisms"], content["blocks"])
