"""A claim about a graph, with a witness from which anyone can check it without a solver."""

import math
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from relaxations.bounds.certificates.checks import checked_bound, checked_graph
from relaxations.bounds.certificates.witnesses import (
    HAS_NONNEGATIVE_X,
    KINDS,
    SUBJECT_OF_PROBLEM,
    BlocksWitness,
    FactorWitness,
    MatrixWitness,
    MomentWitness,
    SearchWitness,
    Witness,
)
from relaxations.bounds.theta.points import Factor, Multipliers, ThetaPoint
from relaxations.graphs.formats.source import read_bytes
from relaxations.graphs.graph import Graph
from relaxations.graphs.load import GraphLike, as_graph, as_published
from relaxations.graphs.reading import ReadingOptions
from relaxations.models.registry import built_in
from relaxations.sdp import gamma
from relaxations.support.arrays import Floats
from relaxations.support.errors import CertificateError, GraphError, RelaxationsError
from relaxations.support.process_state import with_numpy_defaults
from relaxations.support.spelling import printable
from relaxations.support.stored import DAMAGE, describe_damage, parse_document, write_document

FORMAT, VERSION = "relaxations certificate", 6
KIND_OF_VERSION = {1: MatrixWitness.KIND, 2: FactorWitness.KIND, 3: MomentWitness.KIND}
"""A file of one of these versions does not name its kind of witness."""


@dataclass(frozen=True, eq=False, init=False)
class Certificate:
    """The claim lower ≤ subject ≤ upper about a graph, with the witness that proves it.

    A solve gives one as `result.certificate`, and so does a search with `certificate=True`.
    `verify` checks it.

    Parameters
    ----------
    graph : Graph
        The graph as it was given, with its weights.
    relaxation : str
        The name of the relaxation that gave the witness. For a search it is the problem:
        `stable_set`, `clique` or `cover`.
    lower, upper : float
        The claimed bounds on the `subject`.
    X, Z : ndarray, optional
        A primal and a dual matrix of ϑ or ϑ′, as the witness.
    witness : Witness, optional
        A witness of any kind, in place of `X` and `Z`.
    **parts
        Parts of `witness` to replace, as in ``dataclasses.replace(certificate, Z=other)``. Each
        part can also be read as an attribute: `R`, `Y` and `level` of a factor, or `sets` and
        `terms` of a moment matrix.

    Examples
    --------
    >>> certificate = rx.solve("petersen", "theta").certificate
    >>> certificate.subject, certificate.kind, certificate.lower <= 4 <= certificate.upper
    ('theta', 'matrices', True)
    """

    graph: Graph
    relaxation: str
    lower: float
    upper: float
    witness: Witness

    def __init__(
        self,
        graph: Graph,
        relaxation: str,
        lower: float,
        upper: float,
        X: Floats | None = None,
        Z: Floats | None = None,
        *,
        witness: Witness | None = None,
        **parts: Any,
    ) -> None:
        parts |= {name: matrix for name, matrix in (("X", X), ("Z", Z)) if matrix is not None}
        given: Any = witness
        witness = MatrixWitness(**parts) if given is None else replace(given, **parts)
        values = graph, relaxation, lower, upper, witness
        for each, value in zip(fields(self), values, strict=True):
            object.__setattr__(self, each.name, value)

    @classmethod
    @with_numpy_defaults
    def from_matrices(cls, graph: Graph, relaxation: str, X: Floats, Z: Floats) -> "Certificate":
        """Claim what two matrices prove, with room for another machine's rounding.

        Parameters
        ----------
        graph : Graph
            The graph, as `as_graph` gives it.
        relaxation : str
            The optimum to bracket. It is `theta` or `theta_prime`.
        X, Z : ndarray
            Rough solutions of the primal and the dual program, from any solver. Only their upper
            triangles are read.

        Returns
        -------
        Certificate
            A certificate that `verify` accepts.

        Raises
        ------
        CertificateError
            If the matrices have the wrong order, or are not finite.

        Examples
        --------
        >>> import numpy as np
        >>> graph = rx.as_graph("complete:3")
        >>> claim = Certificate.from_matrices(graph, "theta", np.eye(3), np.zeros((3, 3)))
        >>> round(claim.lower, 6), round(claim.upper, 6)
        (1.0, 1.0)
        """
        X, Z = (np.triu(M) + np.triu(M, 1).T for M in (X, Z))
        lower, upper = cls(graph, relaxation, 0.0, 0.0, X, Z)._checked()._proved_bounds()
        room = gamma(graph.n) * (graph.n + 8) * upper
        return cls(graph, relaxation, max(lower - room, 0.0), upper + room, X, Z)

    @property
    def kind(self) -> str:
        """The kind of its witness: `matrices`, `factor`, `moments`, `blocks` or `search`."""
        return self.witness.KIND

    @property
    def subject(self) -> str:
        """What the claim bounds: `theta`, `theta_prime`, α, or a search's ω or τ.

        A relaxation beyond ϑ′ bounds α. ω is the weight of a largest clique in the complement of
        `graph`, and τ that of a least vertex cover.
        """
        if isinstance(self.witness, SearchWitness):
            return SUBJECT_OF_PROBLEM[self.relaxation]
        return "α" if isinstance(self.witness, MomentWitness | BlocksWitness) else self.relaxation

    @property
    def X(self) -> Floats:
        """The primal matrix. A certificate that bounds α has none."""
        return self._matrix("X")

    @property
    def Z(self) -> Floats:
        """The dual matrix."""
        return self._matrix("Z")

    def _matrix(self, name: str) -> Floats:
        if isinstance(witness := self.witness, FactorWitness):
            sides = Factor(witness.R), Multipliers(witness.Y, witness.level)
            point = ThetaPoint(self.graph, HAS_NONNEGATIVE_X[self.relaxation], *sides)
            return point["X" if name == "X" else "dual"]
        matrix: Floats = getattr(witness, name)
        return matrix

    def __getattr__(self, name: str) -> Any:
        witness = vars(self).get("witness")  # It is missing while a copy is being made.
        if witness is not None and name in vars(witness):
            return getattr(witness, name)
        if name == "X" and isinstance(witness, MomentWitness):
            raise AttributeError(
                f"a certificate of {self.relaxation} has no X: it claims only an upper bound on α, "
                "which the dual matrix Z proves. The primal matrix is in result.matrices."
            )
        raise AttributeError(f"this certificate has no {name}")

    def check(
        self,
        graph: GraphLike = None,
        weights: Any = None,
        complement: bool = False,
        **reading: Unpack[ReadingOptions],
    ) -> None:
        """Prove the claim afresh from the witness.

        Parameters
        ----------
        graph : graph_like, optional
            If given, the certificate must be about this graph, in this order of vertices.
        weights : array_like, dict, str or path, optional
            The vertex weights of `graph`, as in `as_graph`.
        complement : bool, default False
            Whether to take the complement of `graph`.
        **reading
            How to read `graph`, as in `load`.

        Raises
        ------
        CertificateError
            If the witness does not prove the claim, or the claim is about another graph.

        Examples
        --------
        >>> rx.solve("petersen").certificate.check("cycle:10")
        Traceback (most recent call last):
        relaxations.support.errors.CertificateError: the certificate is about another graph, ...
        """
        claim = self._checked()
        if graph is not None:
            if claim.relaxation == "clique":
                expected = as_published(graph, weights, complement, **reading).complement()
            else:
                expected = as_graph(graph, weights, complement, **reading)
            if expected.fingerprint != claim.graph.fingerprint:
                raise CertificateError(
                    "the certificate is about another graph, vertex order or weights"
                )
        lower, upper = claim._proved_bounds()
        above, below = "the dual matrix", "the primal matrix"
        if isinstance(claim.witness, SearchWitness):
            above = below = "the search"
        if not upper <= claim.upper:
            raise CertificateError(f"{above} proves only {upper!r}, not {self.upper!r}")
        if not lower >= claim.lower:
            raise CertificateError(f"{below} proves only {lower!r}, not {self.lower!r}")

    def save(self, path: str | Path) -> None:
        """Write the certificate as JSON.

        Parameters
        ----------
        path : str or path
            The file. It is compressed if the name ends in .gz, .xz or .bz2.

        Examples
        --------
        >>> rx.solve("petersen").certificate.save("petersen.json.gz")
        """
        content = {
            "kind": self.kind,
            _key_of_name(self.kind): self.relaxation,
            "lower": self.lower,
            "upper": self.upper,
            "name": self.graph.name,
            "complement": self.graph.is_complement,
            "weights": self.graph.signed_weights.tolist(),
            "edges": self.graph.edges.tolist(),
        }
        write_document(path, FORMAT, VERSION, content | self.witness.to_json())

    @classmethod
    def read(cls, path: str | Path) -> "Certificate":
        """Read a certificate without checking its claim, which `verify` does as well.

        Parameters
        ----------
        path : str or path
            A file that `save` wrote, in this release or an earlier one.

        Returns
        -------
        Certificate
            The claim and its witness.

        Raises
        ------
        CertificateError
            If the file is missing or damaged.

        Examples
        --------
        >>> rx.solve("petersen").certificate.save("petersen.json")
        >>> Certificate.read("petersen.json").graph.n
        10
        """
        try:
            content = parse_document(read_bytes(path), FORMAT, VERSION)
            kind = KIND_OF_VERSION.get(content["version"]) or content["kind"]
            if kind not in KINDS:
                raise ValueError(f"its kind {kind!r} is none of {', '.join(KINDS)}")
            weights, edges = content["weights"], np.array(content["edges"])
            name, is_complement = str(content["name"]), bool(content.get("complement"))
            graph = Graph(
                range(len(weights)),
                edges,
                name,
                vertex_weights=weights,
                is_complement=is_complement,
            )
            claim = content[_key_of_name(kind)], content["lower"], content["upper"]
            witness = KINDS[kind].from_json(content, len(weights))
            return Certificate(graph, *claim, witness=witness)._checked()
        except CertificateError as error:
            raise CertificateError(f"{path} is {error}") from None
        except RelaxationsError as error:
            raise CertificateError(str(error)) from None
        except DAMAGE as error:
            cause = describe_damage(error)
            raise CertificateError(f"{path} is not a valid certificate: {cause}") from None

    def _checked(self) -> "Certificate":
        """Return the certificate in the types that the proofs assume, trusting no part of it."""
        try:
            if type(self.witness) not in KINDS.values():
                raise ValueError("its witness is of no known kind")
            if isinstance(self.witness, MomentWitness | BlocksWitness):
                _check_source_of_a_bound_on_alpha(self.relaxation)
            graph = checked_graph(self.graph)
            lower, upper = checked_bound(self.lower, math.inf), checked_bound(self.upper, -math.inf)
            witness = self.witness.checked(graph, self.relaxation)
        except (*DAMAGE, GraphError) as error:
            raise CertificateError(f"not a valid certificate: {error}") from None
        return Certificate(graph, self.relaxation, lower, upper, witness=witness)

    @with_numpy_defaults
    def _proved_bounds(self) -> tuple[float, float]:
        return self.witness.proved_bounds(self.graph, self.relaxation)

    def __repr__(self) -> str:
        claim = f"{self.lower!r} ≤ {self.subject} ≤ {self.upper!r}"
        weighted = ", with weights" if self.graph.is_weighted else ""
        return printable(f"Certificate({claim}, {self.graph!r}{weighted})")


def _key_of_name(kind: str) -> str:
    return "problem" if kind == SearchWitness.KIND else "relaxation"


def _check_source_of_a_bound_on_alpha(relaxation: str) -> None:
    """Refuse a name such as theta, under which a reader would take it for a bound on ϑ."""
    declared = built_in(relaxation)
    if declared is None or declared.certifies != "alpha":
        raise ValueError(f"only the relaxations beyond theta_prime have one, not {relaxation!r}")


def verify(
    certificate: Certificate | str | Path,
    graph: GraphLike = None,
    weights: Any = None,
    complement: bool = False,
    **reading: Unpack[ReadingOptions],
) -> Certificate:
    """Check a certificate or its file, with no solver.

    Parameters
    ----------
    certificate : Certificate, str or path
        The certificate, or a file that its `save` wrote.
    graph : graph_like, optional
        If given, the certificate must be about this graph, in this order of vertices. For a clique,
        it is the graph that `max_clique` was given.
    weights : array_like, dict, str or path, optional
        The vertex weights of `graph`, as in `as_graph`.
    complement : bool, default False
        Whether to take the complement of `graph`.
    **reading
        How to read `graph`, as in `load`.

    Returns
    -------
    Certificate
        The certificate, whose `lower` and `upper` are now proved.

    Raises
    ------
    CertificateError
        If the claim is not proved, is about another graph, or cannot be read.

    Examples
    --------
    >>> round(verify(rx.solve("petersen").certificate, "petersen").upper, 4)
    4.0
    """
    if not isinstance(certificate, Certificate):
        certificate = Certificate.read(certificate)
    certificate.check(graph, weights, complement, **reading)
    return certificate
