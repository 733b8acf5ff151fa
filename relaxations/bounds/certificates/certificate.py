"""A claim about a graph or a program, with a witness that anyone can check with no solver."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from fractions import Fraction
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from relaxations import checker
from relaxations.bounds.certificates.checks import checked_bound, checked_graph
from relaxations.bounds.certificates.programs import ProgramWitness
from relaxations.bounds.certificates.squares import (
    AlphaWitness,
    BlocksWitness,
    MomentWitness,
    SquaresWitness,
)
from relaxations.bounds.certificates.witnesses import (
    HAS_NONNEGATIVE_X,
    SUBJECT_OF_PROBLEM,
    FactorWitness,
    MatrixWitness,
    SearchWitness,
    Witness,
)
from relaxations.bounds.theta.points import Factor, Multipliers, ThetaPoint
from relaxations.graphs.complement import LazyComplement, listed_pairs
from relaxations.graphs.formats.source import read_bytes
from relaxations.graphs.graph import Graph
from relaxations.graphs.load import GraphLike, as_graph, as_published
from relaxations.graphs.reading import ReadingOptions
from relaxations.sdp import gamma
from relaxations.support.arrays import Floats
from relaxations.support.errors import CertificateError, GraphError, RelaxationsError
from relaxations.support.exact import round_down, round_up
from relaxations.support.process_state import with_numpy_defaults
from relaxations.support.spelling import printable
from relaxations.support.stored import DAMAGE, describe_damage, parse_document, write_document

FORMAT, VERSION = "relaxations certificate", 9
KINDS: dict[str, type[Witness]] = {
    kind.KIND: kind
    for kind in (
        ProgramWitness,
        SquaresWitness,
        MatrixWitness,
        FactorWitness,
        SearchWitness,
        MomentWitness,
        BlocksWitness,
    )
}
KIND_OF_VERSION = {1: MatrixWitness.KIND, 2: FactorWitness.KIND, 3: MomentWitness.KIND}
"""A file of one of these versions does not name its kind of witness."""


@dataclass(frozen=True, eq=False, init=False)
class Certificate:
    """The claim lower ≤ subject ≤ upper, with the witness that proves it.

    Every kind of solve gives one as `result.certificate`, and so does a search with
    `certificate=True`. `verify` checks it.

    Parameters
    ----------
    graph : Graph or None
        The graph as it was given, with its weights. A problem or an SDPA file has none.
    relaxation : str
        The name of the relaxation that gave the witness. For a search it is the problem:
        `stable_set`, `clique` or `cover`.
    lower, upper : float
        The claimed bounds on the `subject`. One may be infinite, and after `refine` both are
        fractions.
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
        graph: Graph | None,
        relaxation: str,
        lower: float | Fraction,
        upper: float | Fraction,
        X: Floats | None = None,
        Z: Floats | None = None,
        *,
        witness: Witness | None = None,
        **parts: Any,
    ) -> None:
        parts |= {name: matrix for name, matrix in (("X", X), ("Z", Z)) if matrix is not None}
        if witness is None:
            witness = MatrixWitness(**parts)
        elif parts:
            witness = witness.with_parts(**parts)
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
        """The kind of its witness: `program`, `squares`, `matrices`, `factor` or `search`.

        A file of an earlier release may also have `moments` or `blocks`.
        """
        return self.witness.KIND

    @property
    def subject(self) -> str:
        """What `lower` and `upper` bound: `optimum`, `theta`, `theta_prime`, α, ω or τ.

        The optimum is that of the program in the certificate. ω is the weight of a largest clique
        in the complement of `graph`, and τ that of a least vertex cover.
        """
        if isinstance(self.witness, SearchWitness):
            return SUBJECT_OF_PROBLEM[self.relaxation]
        if isinstance(self.witness, ProgramWitness):
            return "optimum"
        return "α" if isinstance(self.witness, AlphaWitness) else self.relaxation

    @property
    def alpha_bound(self) -> float:
        """The upper bound that it claims on α of `graph`, or ∞ if it claims none."""
        if isinstance(self.witness, ProgramWitness):
            return math.inf if self.witness.alpha is None else self.witness.alpha_upper
        return math.inf if self.subject == "τ" else self.upper

    @property
    def message(self) -> str:
        """What it leaves out of its result, or does not prove of its model. It may be empty."""
        if isinstance(self.witness, SearchWitness) and self.witness.places:
            return "the weights are read as decimals"
        if not isinstance(self.witness, ProgramWitness):
            return ""
        caveats = [checker.CAVEATS[caveat] for caveat in self.witness.caveats]
        return "; ".join(filter(None, [self.witness.note, *caveats]))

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
        matrix: Floats = self.__getattr__(name)
        return matrix

    def __getattr__(self, name: str) -> Any:
        witness = vars(self).get("witness")  # It is missing while a copy is being made.
        if witness is not None and (name in vars(witness) or witness.part(name) is not None):
            return witness.part(name)
        if name == "X" and isinstance(witness, AlphaWitness | ProgramWitness):
            raise AttributeError(
                f"a certificate of {self.relaxation} has no X: of the graph it claims only an "
                "upper bound on α, which the dual matrix Z proves. The primal matrix is in "
                "result.matrices."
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
            If given, the certificate must be about this graph, in this order of vertices. For one
            that has no graph, it is the path of an SDPA file.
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
            claim._compare_with(graph, weights, complement, reading)
        lower, upper = claim._proved_bounds()
        above, below = "the dual matrix", "the primal matrix"
        if isinstance(claim.witness, SearchWitness):
            above = below = "the search"
        elif isinstance(claim.witness, ProgramWitness):
            above = below = "the program's point"
        if not upper <= claim.upper:
            proved, claimed = _shown(upper, round_up), _shown(self.upper, round_down)
            raise CertificateError(f"{above} proves only {proved}, not {claimed}")
        if not lower >= claim.lower:
            proved, claimed = _shown(lower, round_down), _shown(self.lower, round_up)
            raise CertificateError(f"{below} proves only {proved}, not {claimed}")

    def _compare_with(self, given: Any, weights: Any, complement: bool, reading: Any) -> None:
        if isinstance(self.witness, ProgramWitness) and self.graph is None:
            if not isinstance(given, str | Path):
                raise CertificateError("the certificate is about a program, and has no graph")
            self.witness.compare_with(given)
            return
        if self.relaxation == "clique" and isinstance(self.witness, SearchWitness):
            expected = as_published(given, weights, complement, **reading)
            own = self.graph.complement()
        else:
            expected, own = as_graph(given, weights, complement, **reading), self.graph
        if expected.m != own.m or expected.fingerprint != own.fingerprint:
            raise CertificateError(
                "the certificate is about another graph, vertex order or weights"
            )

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
        content: dict[str, Any] = {
            "kind": self.kind,
            _key_of_name(self.kind): self.relaxation,
            "lower": _in_json(self.lower),
            "upper": _in_json(self.upper),
        }
        if self.graph is not None:
            key, pairs = listed_pairs(self.graph)
            content |= {
                "name": self.graph.name,
                "complement": self.graph.is_complement,
                "weights": self.graph.signed_weights.tolist(),
                key: pairs.tolist(),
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
            has_graph = kind != ProgramWitness.KIND or "weights" in content
            graph = _graph_in(content) if has_graph else None
            lower = checker.claimed(content["lower"], -math.inf)
            upper = checker.claimed(content["upper"], math.inf)
            witness = KINDS[kind].from_json(content, 0 if graph is None else graph.n)
            name = content[_key_of_name(kind)]
            return Certificate(graph, name, lower, upper, witness=witness)._checked()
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
            is_of_program = isinstance(self.witness, ProgramWitness)
            if isinstance(self.witness, AlphaWitness) and self.relaxation in HAS_NONNEGATIVE_X:
                # A reader would take it for a bound on ϑ.
                raise ValueError(f"it bounds only α, and cannot be named {self.relaxation!r}")
            graph: Any = None if is_of_program and self.graph is None else checked_graph(self.graph)
            lower, upper = (
                bound if is_of_program and type(bound) is Fraction else checked_bound(bound, side)
                for bound, side in ((self.lower, math.inf), (self.upper, -math.inf))
            )
            witness = self.witness.checked(graph, self.relaxation)
        except (*DAMAGE, GraphError) as error:
            raise CertificateError(f"not a valid certificate: {error}") from None
        return Certificate(graph, self.relaxation, lower, upper, witness=witness)

    @with_numpy_defaults
    def _proved_bounds(self) -> tuple[float, float]:
        return self.witness.proved_bounds(self.graph, self.relaxation)

    def __repr__(self) -> str:
        parts = [
            f"{_shown(self.lower, round_down)} ≤ {self.subject} ≤ {_shown(self.upper, round_up)}"
        ]
        if isinstance(self.witness, ProgramWitness) and self.witness.alpha is not None:
            parts.append(f"α ≤ {self.alpha_bound!r}")
        if self.graph is not None:
            parts += [repr(self.graph)] + ["with weights"] * self.graph.is_weighted
        return printable(f"Certificate({', '.join(filter(None, [*parts, self.message]))})")


def _shown(bound: Any, rounded: Callable[[Fraction], float]) -> str:
    return repr(rounded(bound) if isinstance(bound, Fraction) else bound)


def _key_of_name(kind: str) -> str:
    return "problem" if kind == SearchWitness.KIND else "relaxation"


def _in_json(bound: float | Fraction) -> float | str | None:
    """JSON has neither fractions nor infinities."""
    if isinstance(bound, Fraction):
        return f"{bound.numerator}/{bound.denominator}"
    return None if abs(bound) == math.inf else bound


def _graph_in(content: dict[str, Any]) -> Graph:
    if "edges" not in content and "non_edges" in content:
        opposite = {"edges": content["non_edges"], "complement": not content.get("complement")}
        return LazyComplement.of(_graph_in(content | opposite))
    weights, edges = content["weights"], np.array(content["edges"])
    name, is_complement = str(content["name"]), bool(content.get("complement"))
    labels = range(len(weights))
    return Graph(labels, edges, name, vertex_weights=weights, is_complement=is_complement)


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
        it is the graph that `max_clique` was given. For a certificate that has no graph, it is the
        path of an SDPA file.
    weights : array_like, dict, str or path, optional
        The vertex weights of `graph`, as in `as_graph`.
    complement : bool, default False
        Whether to take the complement of `graph`.
    **reading
        How to read `graph`, as in `load`.

    Returns
    -------
    Certificate
        The certificate, whose `lower`, `upper` and `alpha_bound` are now proved.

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
