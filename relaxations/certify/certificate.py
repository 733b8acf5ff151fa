"""A bracket on ϑ or ϑ′ that anyone can check, with one Cholesky factorisation a side."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from relaxations.arrays import Floats
from relaxations.certify.rounding import gamma
from relaxations.certify.theta import theta_lower, theta_upper
from relaxations.errors import CertificateError, RelaxationsError
from relaxations.graphs.convert import checked_weights
from relaxations.graphs.formats.source import read_bytes
from relaxations.graphs.graph import Graph
from relaxations.graphs.load import GraphLike, as_graph
from relaxations.stored import DAMAGE, describe_damage, parse_document, write_document

FORMAT, VERSION = "relaxations certificate", 1
CERTIFIED = ("theta", "theta_prime")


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
        lower, upper = cls(graph, relaxation, 0.0, 0.0, X, Z)._proved()
        room = gamma(graph.n) * (graph.n + 8) * upper
        return cls(graph, relaxation, max(lower - room, 0.0), upper + room, X, Z)

    def check(self, graph: GraphLike = None, weights: Any = None, complement: bool = False) -> None:
        """Raise CertificateError unless the claim is proved, and is about `graph`, if given."""
        if (
            graph is not None
            and as_graph(graph, weights, complement).fingerprint != self.graph.fingerprint
        ):
            raise CertificateError(
                "the certificate is about another graph, vertex order or weights"
            )
        lower, upper = self._proved()
        if not upper <= self.upper:
            raise CertificateError(f"the dual matrix proves only {upper!r}, not {self.upper!r}")
        if not lower >= self.lower:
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
        except RelaxationsError as error:
            raise CertificateError(str(error)) from None
        except DAMAGE as error:
            cause = describe_damage(error)
            raise CertificateError(f"{path} is not a valid certificate: {cause}") from None

    @classmethod
    def _from_content(cls, content: dict[str, Any]) -> "Certificate":
        n, edges = len(content["weights"]), np.array(content["edges"], dtype=np.int64)
        if content["relaxation"] not in CERTIFIED or not ((edges >= 0) & (edges < n)).all():
            raise ValueError("its relaxation or its edges are out of range")
        weights = checked_weights(content["weights"], range(n), "the certificate")
        graph = Graph.from_pairs(range(n), edges, name=str(content["name"]), vertex_weights=weights)
        matrices = []
        for key in "XZ":
            entries = np.array(content[key], dtype=float)
            if entries.shape != (n * (n + 1) // 2,) or not (np.abs(entries) < 1e120).all():
                raise ValueError(f"{key} is not a finite triangle of order {n}")
            matrix = np.zeros((n, n))
            matrix[np.triu_indices(n)] = matrix.T[np.triu_indices(n)] = entries
            matrices.append(matrix)
        return cls(
            graph,
            content["relaxation"],
            float(content["lower"]),
            float(content["upper"]),
            *matrices,
        )

    def _proved(self) -> tuple[float, float]:
        graph, is_prime = self.graph, self.relaxation == "theta_prime"
        if graph.n == 0:
            return 0.0, 0.0
        if not all(np.array_equal(M, M.T) for M in (self.X, self.Z)):
            raise CertificateError("the matrices must be symmetric and finite")
        return (
            theta_lower(graph.adjacency, graph.weights, self.X, is_prime),
            theta_upper(graph.adjacency, graph.weights, self.Z, is_prime),
        )

    def __repr__(self) -> str:
        return f"Certificate({self.lower!r} ≤ {self.relaxation} ≤ {self.upper!r}, {self.graph!r})"


def verify(
    certificate: Certificate | str | Path,
    graph: GraphLike = None,
    weights: Any = None,
    complement: bool = False,
) -> Certificate:
    """Check a certificate or its file, with no solver. Return it, or raise CertificateError.

    >>> round(verify(rx.solve("petersen").certificate, "petersen").upper, 4)
    4.0
    """
    if not isinstance(certificate, Certificate):
        certificate = Certificate.read(certificate)
    certificate.check(graph, weights, complement)
    return certificate
