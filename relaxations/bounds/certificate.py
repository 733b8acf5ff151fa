"""A bracket on ϑ or ϑ′ that anyone can check, with one Cholesky factorisation a side."""

import math
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from relaxations.bounds.theta_proof import theta_lower, theta_upper
from relaxations.graphs.formats.source import read_bytes
from relaxations.graphs.graph import Graph
from relaxations.graphs.load import GraphLike, as_graph
from relaxations.graphs.reading import ReadingOptions
from relaxations.graphs.weights import checked_weights
from relaxations.sdp import gamma
from relaxations.support.arrays import Floats
from relaxations.support.errors import CertificateError, GraphError, RelaxationsError
from relaxations.support.stored import DAMAGE, describe_damage, parse_document, write_document

FORMAT, VERSION = "relaxations certificate", 1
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

    @classmethod
    def from_matrices(cls, graph: Graph, relaxation: str, X: Floats, Z: Floats) -> "Certificate":
        """Claim what the matrices prove, with room for another machine's rounding."""
        X, Z = (np.triu(M) + np.triu(M, 1).T for M in (X, Z))
        lower, upper = cls(graph, relaxation, 0.0, 0.0, X, Z)._normalised()._proved()
        room = gamma(graph.n) * (graph.n + 8) * upper
        return cls(graph, relaxation, max(lower - room, 0.0), upper + room, X, Z)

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
        upper_triangle = np.triu_indices(self.graph.n)
        content = {
            "relaxation": self.relaxation,
            "lower": self.lower,
            "upper": self.upper,
            "name": self.graph.name,
            "weights": self.graph.weights.tolist(),
            "edges": self.graph.edges.tolist(),
            "X": self.X[upper_triangle].tolist(),
            "Z": self.Z[upper_triangle].tolist(),
        }
        write_document(path, FORMAT, VERSION, content)

    @classmethod
    def read(cls, path: str | Path) -> "Certificate":
        """Read a certificate without checking its claim."""
        try:
            return cls._from_content(parse_document(read_bytes(path), FORMAT, VERSION))
        except CertificateError as error:
            raise CertificateError(f"{path} is {error}") from None
        except RelaxationsError as error:
            raise CertificateError(str(error)) from None
        except DAMAGE as error:
            cause = describe_damage(error)
            raise CertificateError(f"{path} is not a valid certificate: {cause}") from None

    @classmethod
    def _from_content(cls, content: dict[str, Any]) -> "Certificate":
        n, matrices = len(content["weights"]), []
        for key in "XZ":
            entries = np.array(content[key], dtype=float)
            if entries.shape != (n * (n + 1) // 2,):
                raise ValueError(f"{key} is not a triangle of order {n}")
            matrix = np.zeros((n, n))
            matrix[np.triu_indices(n)] = matrix.T[np.triu_indices(n)] = entries
            matrices.append(matrix)
        edges, name = np.array(content["edges"]), str(content["name"])
        graph = Graph(range(n), edges, name, vertex_weights=content["weights"])
        claim = content["relaxation"], content["lower"], content["upper"]
        return cls(graph, *claim, *matrices)._normalised()

    def _normalised(self) -> "Certificate":
        """Return the certificate in the types that the proofs assume, trusting no part of it."""
        try:
            if self.relaxation not in CERTIFIED:
                raise ValueError(
                    f"only {' and '.join(CERTIFIED)} have one, not {self.relaxation!r}"
                )
            graph = _rebuilt(self.graph)
            lower, upper = (
                _at_least_as_strong(self.lower, math.inf),
                _at_least_as_strong(self.upper, -math.inf),
            )
            X, Z = (_symmetric(matrix, graph.n) for matrix in (self.X, self.Z))
        except (*DAMAGE, GraphError) as error:
            raise CertificateError(f"not a valid certificate: {error}") from None
        return Certificate(graph, self.relaxation, lower, upper, X, Z)

    def _proved(self) -> tuple[float, float]:
        graph, is_prime = self.graph, self.relaxation == "theta_prime"
        if graph.n == 0:
            return 0.0, 0.0
        return (
            theta_lower(graph.adjacency, graph.weights, self.X, is_prime),
            theta_upper(graph.adjacency, graph.weights, self.Z, is_prime),
        )

    def __repr__(self) -> str:
        return f"Certificate({self.lower!r} ≤ {self.relaxation} ≤ {self.upper!r}, {self.graph!r})"


def _rebuilt(graph: Graph) -> Graph:
    edges = np.asarray(graph.edges).reshape(-1, 2)
    if edges.size and not (edges.dtype.kind in "iu" and 0 <= edges.min() <= edges.max() < graph.n):
        raise ValueError("its edges are out of range")
    weights = np.ones(graph.n) if graph.vertex_weights is None else graph.vertex_weights
    weights = checked_weights(weights, graph.labels, "its graph")
    return Graph.from_pairs(graph.labels, edges, name=graph.name, vertex_weights=weights)


def _symmetric(matrix: Any, n: int) -> Floats:
    """Any matrix of doubles is a fair witness, so another precision is simply converted."""
    if np.iscomplexobj(matrix):
        raise ValueError("its matrices must be real")
    matrix = np.asarray(matrix, dtype=np.float64)
    if matrix.shape != (n, n) or not (np.abs(matrix) < LARGEST_ENTRY).all():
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
