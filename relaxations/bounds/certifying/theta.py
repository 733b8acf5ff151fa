"""Certificates of ϑ and ϑ′, which need only the graph and a matrix or a factor for each side.

Each claim is a little weaker than what its witness proves here, since another machine may round
differently when it checks the claim.
"""

import math
from collections.abc import Mapping

import scipy.sparse as sp

from relaxations.bounds.certificates.certificate import Certificate
from relaxations.bounds.certificates.factor_proof import multipliers_upper
from relaxations.bounds.certificates.witnesses import FactorWitness
from relaxations.bounds.theta.points import LazyMatrices
from relaxations.graphs.graph import Graph
from relaxations.sdp import gamma
from relaxations.support.arrays import Floats
from relaxations.support.errors import CertificateError


def certify_optimum(
    graph: Graph, relaxation: str, point: Mapping[str, Floats], upper: float
) -> Certificate:
    """Return a bracket on ϑ or ϑ′, with a witness of the form that the solve worked in."""
    if isinstance(point, LazyMatrices) and point.is_low_rank:
        return from_factor(graph, relaxation, point.factor(), point.multipliers(), upper)
    return Certificate.from_matrices(graph, relaxation, point["X"], point["dual"])


def from_factor(
    graph: Graph, relaxation: str, R: Floats, Y: sp.csr_array, level: float
) -> Certificate:
    """Return the bracket that a factor proves, and sparse multipliers at about this level."""
    half = sp.triu(Y, 1, format="csr")
    Y = half + half.T
    margin = room = gamma(graph.n) * (graph.n + 8) * level
    while multipliers_upper(graph.weights, Y, level + margin) == math.inf:
        if (margin := 16 * margin) > level:
            raise CertificateError(f"the multipliers prove nothing near {level!r}")
    witness = FactorWitness(R, Y, level + margin + room)
    lower, upper = witness.proved_bounds(graph, relaxation)
    return Certificate(graph, relaxation, max(lower - room, 0.0), upper + room, witness=witness)
