"""A bracket on ϑ or ϑ′ that anyone can check, with one Cholesky factorisation a side."""

import math
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, ClassVar, Unpack

import numpy as np
import scipy.sparse as sp

from relaxations.bounds.factor_proof import factor_lower, multipliers_upper
from relaxations.bounds.points import Factor, Multipliers, ThetaPoint
from relaxations.bounds.theta_proof import theta_lower, theta_upper
from relaxations.graphs.formats.source import read_bytes
from relaxations.graphs.graph import Graph
from relaxations.graphs.load import GraphLike, as_graph
from relaxations.graphs.reading import ReadingOptions
from relaxations.graphs.weights import checked_weights
from relaxations.sdp import gamma
from relaxations.support.arrays import Floats, Ints
from relaxations.support.errors import CertificateError, GraphError, RelaxationsError
from relaxations.support.spelling import printable
from relaxations.support.stored import DAMAGE, describe_damage, parse_document, write_document

FORMAT, VERSION = "relaxations certificate", 3
CERTIFIED = ("theta", "theta_prime")
LARGEST_ENTRY = 1e120
"""Below this, no norm or product in the proofs can overflow."""


@dataclass(frozen=True, eq=False)
class Certificate:
    """The claim lower ≤ optimum ≤ upper for the graph as it was given, and two witnesses."""

    graph: Graph
    relaxation: str
    lower: float
    upper: float
    X: Floats
    Z: Floats
    _VERSION: ClassVar[int] = 1
    _RELAXATIONS: ClassVar[tuple[str, ...]] = CERTIFIED

    @classmethod
    def from_matrices(cls, graph: Graph, relaxation: str, X: Floats, Z: Floats) -> "Certificate":
        """Claim what the matrices prove, with room for another machine's rounding."""
        X, Z = (np.triu(M) + np.triu(M, 1).T for M in (X, Z))
        lower, upper = cls(graph, relaxation, 0.0, 0.0, X, Z)._normalised()._proved()
        room = gamma(graph.n) * (graph.n + 8) * upper
        return cls(graph, relaxation, max(lower - room, 0.0), upper + room, X, Z)

    @property
    def subject(self) -> str:
        """What the claim bounds."""
        return self.relaxation

    def check(
        self,
        graph: GraphLike = None,
        weights: Any = None,
        complement: bool = False,
        **reading: Unpack[ReadingOptions],
    ) -> None:
        """Raise CertificateError unless the claim is proved, and is about `graph`, if given."""
        claim = self._normalised()
        if (
            graph is not None
            and as_graph(graph, weights, complement, **reading).fingerprint
            != claim.graph.fingerprint
        ):
            raise CertificateError(
                "the certificate is about another graph, vertex order or weights"
            )
        lower, upper = claim._proved()
        if not upper <= claim.upper:
            raise CertificateError(f"the dual matrix proves only {upper!r}, not {self.upper!r}")
        if not lower >= claim.lower:
            raise CertificateError(f"the primal matrix proves only {lower!r}, not {self.lower!r}")

    def save(self, path: str | Path) -> None:
        """Write JSON, compressed if the name ends in .gz, .xz or .bz2."""
        content = {
            "relaxation": self.relaxation,
            "lower": self.lower,
            "upper": self.upper,
            "name": self.graph.name,
            "weights": self.graph.signed_weights.tolist(),
            "edges": self.graph.edges.tolist(),
        }
        write_document(path, FORMAT, self._VERSION, content | self._written_witnesses())

    @classmethod
    def read(cls, path: str | Path) -> "Certificate":
        """Read a certificate without checking its claim."""
        try:
            content = parse_document(read_bytes(path), FORMAT, VERSION)
            kind = next(each for each in _kinds() if content["version"] == each._VERSION)
            weights, edges = content["weights"], np.array(content["edges"])
            graph = Graph(range(len(weights)), edges, str(content["name"]), vertex_weights=weights)
            claim = content["relaxation"], content["lower"], content["upper"]
            return kind(graph, *claim, *kind._read_witnesses(content))._normalised()
        except CertificateError as error:
            raise CertificateError(f"{path} is {error}") from None
        except RelaxationsError as error:
            raise CertificateError(str(error)) from None
        except DAMAGE as error:
            cause = describe_damage(error)
            raise CertificateError(f"{path} is not a valid certificate: {cause}") from None

    def _written_witnesses(self) -> dict[str, Any]:
        upper_triangle = np.triu_indices(self.graph.n)
        return {"X": self.X[upper_triangle].tolist(), "Z": self.Z[upper_triangle].tolist()}

    @staticmethod
    def _read_witnesses(content: dict[str, Any]) -> list[Any]:
        return [from_triangle(content[key], len(content["weights"]), key) for key in "XZ"]

    def _checked_witnesses(self, graph: Graph) -> list[Any]:
        return [checked_symmetric(matrix, graph.n) for matrix in (self.X, self.Z)]

    def _normalised(self) -> "Certificate":
        """Return the certificate in the types that the proofs assume, trusting no part of it."""
        kind = next(each for each in _kinds() if isinstance(self, each))
        try:
            if self.relaxation not in (names := kind._RELAXATIONS):
                raise ValueError(f"only {' and '.join(names)} have one, not {self.relaxation!r}")
            graph = _rebuilt(self.graph)
            lower, upper = (
                _at_least_as_strong(self.lower, math.inf),
                _at_least_as_strong(self.upper, -math.inf),
            )
            witnesses = self._checked_witnesses(graph)
        except (*DAMAGE, GraphError) as error:
            raise CertificateError(f"not a valid certificate: {error}") from None
        return kind(graph, self.relaxation, lower, upper, *witnesses)

    def _proved(self) -> tuple[float, float]:
        graph, is_prime = self.graph, self.relaxation == "theta_prime"
        if graph.n == 0:
            return 0.0, 0.0
        return (
            theta_lower(graph.adjacency, graph.weights, self.X, is_prime),
            theta_upper(graph.adjacency, graph.weights, self.Z, is_prime),
        )

    def __repr__(self) -> str:
        claim = f"{self.lower!r} ≤ {self.subject} ≤ {self.upper!r}"
        return printable(f"Certificate({claim}, {self.graph!r})")


@dataclass(frozen=True, eq=False, repr=False)
class CompactCertificate(Certificate):
    """Its witnesses are a factor R and sparse multipliers Y. X and Z are formed only on request."""

    X: Floats = field(init=False)
    Z: Floats = field(init=False)
    R: Floats
    Y: sp.csr_array
    level: float
    """The t for which tI + Y − √w√wᵀ is semidefinite."""
    _VERSION: ClassVar[int] = 2

    @classmethod
    def from_factor(
        cls, graph: Graph, relaxation: str, R: Floats, Y: sp.csr_array, level: float
    ) -> "CompactCertificate":
        """Claim what the witnesses prove, with room for another machine's rounding."""
        half, room = sp.triu(Y, 1, format="csr"), gamma(graph.n) * (graph.n + 8) * level
        Y, margin = half + half.T, room
        while (upper := multipliers_upper(graph.weights, Y, level + margin)) == math.inf:
            if (margin := 16 * margin) > level:
                raise CertificateError(f"the multipliers prove nothing near {level!r}")
        lower = factor_lower(graph.edges, graph.weights, R, relaxation == "theta_prime")
        claim = max(lower - room, 0.0), upper + 2 * room
        return cls(graph, relaxation, *claim, R, Y, level + margin + room)

    def __getattr__(self, name: str) -> Floats:
        if name not in ("X", "Z"):
            raise AttributeError(name)
        sides = Factor(self.R), Multipliers(self.Y, self.level)
        point = ThetaPoint(self.graph, self.relaxation == "theta_prime", *sides)
        return point["X" if name == "X" else "dual"]

    def _written_witnesses(self) -> dict[str, Any]:
        half = sp.triu(self.Y, 1, format="coo")
        pairs = np.column_stack([half.row, half.col]).tolist()
        return {"R": self.R.tolist(), "pairs": pairs, "Y": half.data.tolist(), "level": self.level}

    @staticmethod
    def _read_witnesses(content: dict[str, Any]) -> list[Any]:
        n, pairs = len(content["weights"]), _pairs_in_range(content["pairs"], len(content["R"]))
        half = sp.csr_array((np.array(content["Y"], dtype=float), pairs.T), shape=(n, n))
        return [np.array(content["R"], dtype=float), half + half.T, content["level"]]

    def _checked_witnesses(self, graph: Graph) -> list[Any]:
        R, Y, n = checked_real(self.R), sp.coo_array(self.Y, copy=True), graph.n
        Y.sum_duplicates()
        Y = sp.csr_array((checked_real(Y.data), (Y.row, Y.col)), shape=Y.shape)
        if R.ndim != 2 or len(R) != n or not R.size or Y.shape != (n, n):
            raise ValueError(f"its factor and its multipliers must have {n} rows")
        if (Y != Y.T).nnz or Y.diagonal().any():
            raise ValueError("its multipliers must be symmetric, with a zero diagonal")
        half = sp.triu(Y, 1, format="coo")
        is_edge = np.isin(half.row.astype(np.int64) * n + half.col, graph.edges @ np.array([n, 1]))
        if (half.data > 0 if self.relaxation == "theta_prime" else half.data)[~is_edge].any():
            raise ValueError("it has a multiplier on a pair of vertices that allows none")
        return [R, Y, float(checked_real(self.level))]

    def _proved(self) -> tuple[float, float]:
        graph, is_prime = self.graph, self.relaxation == "theta_prime"
        return (
            factor_lower(graph.edges, graph.weights, self.R, is_prime),
            multipliers_upper(graph.weights, self.Y, self.level),
        )


def _kinds() -> tuple[type[Certificate], ...]:
    from relaxations.bounds.moment_certificate import MomentCertificate

    return MomentCertificate, CompactCertificate, Certificate


def from_triangle(numbers: Any, n: int, name: str) -> Floats:
    entries = np.array(numbers, dtype=float)
    if entries.shape != (n * (n + 1) // 2,):
        raise ValueError(f"{name} is not a triangle of order {n}")
    matrix = np.zeros((n, n))
    matrix[np.triu_indices(n)] = matrix.T[np.triu_indices(n)] = entries
    return matrix


def checked_indices(numbers: Any, count: int) -> Ints:
    array = np.asarray(numbers)
    if array.size and not (array.dtype.kind in "iu" and 0 <= array.min() <= array.max() < count):
        raise ValueError("it names a vertex or an inequality that it does not have")
    return np.asarray(array, dtype=np.int64)


def _pairs_in_range(pairs: Any, n: int) -> Ints:
    return checked_indices(pairs, n).reshape(-1, 2)


def _rebuilt(graph: Graph) -> Graph:
    edges = _pairs_in_range(graph.edges, graph.n)
    weights = np.ones(graph.n) if graph.vertex_weights is None else graph.vertex_weights
    weights = checked_weights(weights, graph.labels, "its graph")
    return Graph.from_pairs(graph.labels, edges, name=graph.name, vertex_weights=weights)


def checked_real(numbers: Any) -> Floats:
    """Any doubles are a fair witness, so another precision is simply converted."""
    if np.iscomplexobj(numbers):
        raise ValueError("its matrices must be real")
    doubles = np.asarray(numbers, dtype=np.float64)
    if not (np.abs(doubles) < LARGEST_ENTRY).all():
        raise ValueError("its matrices must be finite")
    return doubles


def checked_symmetric(matrix: Any, n: int) -> Floats:
    if (matrix := checked_real(matrix)).shape != (n, n):
        raise ValueError(f"its matrices must be finite and of order {n}")
    if not np.array_equal(matrix, matrix.T):
        raise ValueError("its matrices must be symmetric")
    return matrix


def _at_least_as_strong(bound: Any, towards: float) -> float:
    """Return a claimed bound as a float; if that rounds, then to the stronger claim."""
    if not isinstance(bound, Real):
        raise ValueError(f"its bound {bound!r} is not a number")
    exact: Any = bound.item() if isinstance(bound, np.generic) else bound
    return float(exact) if float(exact) == exact else math.nextafter(float(exact), towards)


def verify(
    certificate: Certificate | str | Path,
    graph: GraphLike = None,
    weights: Any = None,
    complement: bool = False,
    **reading: Unpack[ReadingOptions],
) -> Certificate:
    """Check a certificate or its file, with no solver. Return it, or raise CertificateError.

    >>> round(verify(rx.solve("petersen").certificate, "petersen").upper, 4)
    4.0
    """
    if not isinstance(certificate, Certificate):
        certificate = Certificate.read(certificate)
    certificate.check(graph, weights, complement, **reading)
    return certificate
