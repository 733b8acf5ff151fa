"""A bound on α from a relaxation beyond ϑ′, which anyone can check with no solver."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp

from relaxations.bounds.certificate import (
    Certificate,
    checked_indices,
    checked_real,
    checked_symmetric,
    from_triangle,
)
from relaxations.bounds.moment_proof import Terms, first_invalid, moments_upper
from relaxations.graphs.graph import Graph
from relaxations.graphs.greedy import first_fit_cliques
from relaxations.models.moments import HIGHEST_LEVEL, LARGEST_ORDER, Moments
from relaxations.models.registry import BEYOND
from relaxations.sdp import eigenvalue_floor, gamma
from relaxations.support.arrays import Floats, Ints
from relaxations.support.exact import sum_up


@dataclass(frozen=True, eq=False, repr=False)
class MomentCertificate(Certificate):
    """The claim α ≤ upper. Z has a row for each of `sets`, and `terms` holds the inequalities.

    `relaxation` only says where they came from, and `lower` is 0.
    """

    X: Floats = field(init=False)
    sets: Ints
    terms: Terms
    _VERSION: ClassVar[int] = 3
    _RELAXATIONS: ClassVar[tuple[str, ...]] = BEYOND

    @classmethod
    def from_dual(
        cls, graph: Graph, relaxation: str, Z: Floats, sets: Ints, terms: Terms
    ) -> "MomentCertificate":
        """Claim what the witnesses prove, with room for another machine's rounding."""
        Z = np.triu(Z) + np.triu(Z, 1).T
        choices = [terms, _with_clique_cover(graph, Z, terms)] if len(terms.limits) else [terms]
        bounds = [cls(graph, relaxation, 0.0, 0.0, Z, sets, each)._proved()[1] for each in choices]
        upper, terms = min(bounds), choices[int(np.argmin(bounds))]
        room = 8 * gamma(len(Z)) * len(Z) * float(np.abs(Z).trace())
        return cls(graph, relaxation, 0.0, upper + room, Z, sets, terms)

    @property
    def subject(self) -> str:
        return "α"

    def __getattr__(self, name: str) -> Floats:
        if name == "X":
            raise AttributeError(
                f"a certificate of {self.relaxation} has no X: it claims only an upper bound on α, "
                "which the dual matrix Z proves. The primal matrix is in result.matrices."
            )
        raise AttributeError(name)

    def _written_witnesses(self) -> dict[str, Any]:
        terms = {name: values.tolist() for name, values in self.terms._asdict().items()}
        triangle = self.Z[np.triu_indices(len(self.Z))].tolist()
        return {"Z": triangle, "sets": self.sets.tolist(), "terms": terms}

    @staticmethod
    def _read_witnesses(content: dict[str, Any]) -> list[Any]:
        sets = content["sets"]
        return [from_triangle(content["Z"], len(sets), "Z"), sets, Terms(**content["terms"])]

    def _checked_witnesses(self, graph: Graph) -> list[Any]:
        n, sets = graph.n, checked_indices(self.sets, graph.n + 1)
        if sets.ndim != 2 or len(sets) > LARGEST_ORDER or not 0 < sets.shape[1] <= HIGHEST_LEVEL:
            raise ValueError("its sets must be the rows of a table of moderate size")
        first = np.full((n + 1, sets.shape[1]), n)
        first[:, 0] = np.arange(n + 1)
        if not np.array_equal(sets[: n + 1], first):
            raise ValueError("its sets must begin with each vertex and then the empty set")
        given, limits = self.terms, checked_real(self.terms.limits)
        terms = Terms(
            checked_indices(given.inequality, len(limits)),
            checked_indices(given.i, n),
            checked_indices(given.j, n),
            checked_real(given.coefficients),
            limits,
            checked_real(given.multipliers),
        )
        shapes = [each.shape for each in terms]
        if shapes != [(len(terms.i),)] * 4 + [(len(limits),)] * 2 or (terms.multipliers < 0).any():
            raise ValueError("each inequality needs a limit and a multiplier of at least 0")
        if (invalid := first_invalid(graph, terms)) is not None:
            raise ValueError(f"its inequality {invalid} does not hold for every stable set")
        return [checked_symmetric(self.Z, len(sets)), sets, terms]

    def _proved(self) -> tuple[float, float]:
        total = sum_up(self.graph.weights.tolist())
        if total == 0:
            return 0.0, 0.0
        with np.errstate(over="ignore", invalid="ignore"):
            upper = moments_upper(Moments(self.graph, self.sets), self.Z, self.terms)
        return 0.0, min(upper, total) if math.isfinite(upper) else total


def _with_clique_cover(graph: Graph, Z: Floats, terms: Terms) -> Terms:
    """Add Σ x_i ≤ 1 for each clique of a cover, with what Z lacks of being semidefinite.

    That shortfall is charged at the trace. The solver's own proof gets a smaller trace than n + 1
    from the cuts on a clique, and with these inequalities the certificate does no worse.
    """
    shortfall = min(max(-eigenvalue_floor(Z), 0.0), graph.weights.sum())
    cliques = first_fit_cliques(graph)
    members = np.concatenate(cliques)
    numbers = len(terms.limits) + np.repeat(np.arange(len(cliques)), list(map(len, cliques)))
    ones = np.ones(len(cliques))
    cover = Terms(numbers, members, members, np.ones(len(members)), ones, shortfall * ones)
    columns: list[Any] = [np.concatenate(both) for both in zip(terms, cover, strict=True)]
    return Terms(*columns)


def terms_of_a_lift(rows: sp.csr_array, limits: Floats, multipliers: Floats, n: int) -> Terms:
    """Return the cuts on a flattened lift that have a multiplier. Its last column holds x."""
    used = np.flatnonzero(multipliers > 0)
    G = rows[used].tocoo()
    i, j = np.divmod(G.col, n + 1)
    other: Any = np.where(j == n, i, j)
    return Terms(G.row, i, other, G.data, limits[used], multipliers[used])
