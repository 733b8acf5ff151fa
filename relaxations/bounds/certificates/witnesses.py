"""What a witness is, and those of ϑ, of ϑ′ and of a search."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse as sp

from relaxations import checker
from relaxations.bounds.certificates.checks import (
    checked_indices,
    checked_real,
    checked_symmetric,
    from_triangle,
    triangle_of,
)
from relaxations.bounds.certificates.factor_proof import factor_lower, multipliers_upper
from relaxations.bounds.certificates.theta_proof import theta_lower, theta_upper
from relaxations.graphs.complement import listed_pairs
from relaxations.graphs.graph import Graph
from relaxations.support.arrays import Floats
from relaxations.support.errors import CertificateError
from relaxations.support.exact import round_down, round_up
from relaxations.support.stored import DAMAGE, describe_damage

HAS_NONNEGATIVE_X = {"theta": False, "theta_prime": True}
"""The two optima that a certificate can bracket, by the words that its file uses for them."""
SUBJECT_OF_PROBLEM = {"stable_set": "α", "clique": "ω", "cover": "τ"}
"""What a search can bracket. A clique's certificate holds the complement of the user's graph."""


class Witness(ABC):
    """Numbers from which bounds follow by a short computation, with no solver."""

    KIND: ClassVar[str]
    """Its name in a file."""

    @abstractmethod
    def checked(self, graph: Graph, relaxation: str) -> "Witness":
        """Return it in the form that `proved_bounds` assumes, or raise ValueError."""

    @abstractmethod
    def proved_bounds(self, graph: Graph, relaxation: str) -> tuple[float, float]:
        """Return the lower and the upper bound that a checked witness proves."""

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """Return its entries in a certificate's file."""

    @classmethod
    @abstractmethod
    def from_json(cls, content: dict[str, Any], n: int) -> Self:
        """Read it from a certificate's file, for a graph with n vertices."""

    def part(self, name: str) -> Any:
        """Return a part that a certificate gives as its own attribute, or None."""
        return vars(self).get(name)

    def with_parts(self, **parts: Any) -> "Witness":
        """Return it with some of those parts replaced."""
        fields: Any = self
        return replace(fields, **parts)


@dataclass(frozen=True, eq=False)
class MatrixWitness(Witness):
    """Brackets ϑ or ϑ′ by a dense matrix for each side, with a Cholesky factorisation of each."""

    X: Floats
    Z: Floats
    KIND: ClassVar[str] = "matrices"

    def checked(self, graph: Graph, relaxation: str) -> "MatrixWitness":
        _is_prime(relaxation)
        return MatrixWitness(checked_symmetric(self.X, graph.n), checked_symmetric(self.Z, graph.n))

    def proved_bounds(self, graph: Graph, relaxation: str) -> tuple[float, float]:
        if graph.n == 0:
            return 0.0, 0.0
        return (
            theta_lower(graph.adjacency, graph.weights, self.X, _is_prime(relaxation)),
            theta_upper(graph.adjacency, graph.weights, self.Z, _is_prime(relaxation)),
        )

    def to_json(self) -> dict[str, Any]:
        return {"X": triangle_of(self.X), "Z": triangle_of(self.Z)}

    @classmethod
    def from_json(cls, content: dict[str, Any], n: int) -> Self:
        return cls(from_triangle(content["X"], n, "X"), from_triangle(content["Z"], n, "Z"))


@dataclass(frozen=True, eq=False)
class FactorWitness(Witness):
    """Brackets ϑ or ϑ′ with no n×n matrix: X is RRᵀ, and Z is level·I + Y − √w√wᵀ."""

    R: Floats
    Y: sp.csr_array
    level: float
    KIND: ClassVar[str] = "factor"

    def checked(self, graph: Graph, relaxation: str) -> "FactorWitness":
        is_prime, n = _is_prime(relaxation), graph.n
        R, Y = checked_real(self.R), sp.coo_array(self.Y, copy=True)
        Y.sum_duplicates()
        Y = sp.csr_array((checked_real(Y.data), (Y.row, Y.col)), shape=Y.shape)
        if R.ndim != 2 or len(R) != n or not R.size or Y.shape != (n, n):
            raise ValueError(f"its factor and its multipliers must have {n} rows")
        if (Y != Y.T).nnz or Y.diagonal().any():
            raise ValueError("its multipliers must be symmetric, with a zero diagonal")
        # Off the edges, a multiplier must be zero. For ϑ′ it may also be negative.
        half = sp.triu(Y, 1, format="coo")
        is_edge = np.isin(half.row.astype(np.int64) * n + half.col, graph.edges @ np.array([n, 1]))
        off_edges = half.data[~is_edge]
        if (off_edges > 0).any() if is_prime else off_edges.any():
            raise ValueError("it has a multiplier on a pair of vertices that allows none")
        return FactorWitness(R, Y, float(checked_real(self.level)))

    def proved_bounds(self, graph: Graph, relaxation: str) -> tuple[float, float]:
        return (
            factor_lower(graph.edges, graph.weights, self.R, _is_prime(relaxation)),
            multipliers_upper(graph.weights, self.Y, self.level),
        )

    def to_json(self) -> dict[str, Any]:
        half = sp.triu(self.Y, 1, format="coo")
        pairs = np.column_stack([half.row, half.col]).tolist()
        return {"R": self.R.tolist(), "pairs": pairs, "Y": half.data.tolist(), "level": self.level}

    @classmethod
    def from_json(cls, content: dict[str, Any], n: int) -> Self:
        pairs = checked_indices(content["pairs"], len(content["R"])).reshape(-1, 2)
        half = sp.csr_array((np.array(content["Y"], dtype=float), pairs.T), shape=(n, n))
        return cls(np.array(content["R"], dtype=float), half + half.T, content["level"])


@dataclass(frozen=True, eq=False)
class SearchWitness(Witness):
    """Brackets α by a stable set, and by the steps of a search. `checker.py` has the rules."""

    vertices: list[int]
    steps: list[dict[str, Any]]
    places: int = 0
    """If it is not 0, the weights count as the decimals of so many places that they print as."""
    KIND: ClassVar[str] = "search"

    def checked(self, graph: Graph, relaxation: str) -> "SearchWitness":
        if relaxation not in SUBJECT_OF_PROBLEM:
            raise ValueError(f"its problem is none of {', '.join(SUBJECT_OF_PROBLEM)}")
        return self

    def proved_bounds(self, graph: Graph, relaxation: str) -> tuple[float, float]:
        with by_the_checker():
            weights = checker.exact_weights(graph.signed_weights, self.places)
            key, pairs = listed_pairs(graph)
            listed = checker.edge_list(pairs.tolist(), weights, key == "non_edges")
            lower, upper = checker.check_search(listed, self.vertices, self.steps)
        if relaxation == "cover":
            total = sum(weights)
            lower, upper = total - upper, total - lower
        return round_down(lower), round_up(upper)

    def to_json(self) -> dict[str, Any]:
        return {"vertices": self.vertices, "steps": self.steps, "places": self.places}

    @classmethod
    def from_json(cls, content: dict[str, Any], n: int) -> Self:
        return cls(content["vertices"], content["steps"], content.get("places", 0))


def exact_graph(graph: Graph) -> checker.Graph:
    weights = checker.exact_weights(graph.weights, 0)
    return checker.edge_list(graph.edges.tolist(), weights).as_matrix()


@contextmanager
def by_the_checker() -> Iterator[None]:
    """Turn whatever goes wrong in the lone checker into a refusal."""
    try:
        yield
    except checker.NotProvedError as error:
        raise CertificateError(f"the claim is not proved: {error}") from None
    except OSError as error:
        raise CertificateError(f"{error.filename} cannot be read: {error.strerror}") from None
    except (*DAMAGE, AttributeError, ArithmeticError, zlib.error) as error:
        raise CertificateError(f"not a valid certificate: {describe_damage(error)}") from None


def _is_prime(relaxation: str) -> bool:
    if relaxation not in HAS_NONNEGATIVE_X:
        raise ValueError(f"only {' and '.join(HAS_NONNEGATIVE_X)} have one, not {relaxation!r}")
    return HAS_NONNEGATIVE_X[relaxation]
