"""Makes certificates from the points of a solve. `verify` trusts nothing in this file.

Each claim is a little weaker than what its witness proves here, since another machine may round
differently when it checks the claim.
"""

import base64
import math
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from relaxations.bounds.certificates.certificate import Certificate
from relaxations.bounds.certificates.factor_proof import multipliers_upper
from relaxations.bounds.certificates.moment_proof import NO_TERMS, Terms
from relaxations.bounds.certificates.witnesses import BlocksWitness, FactorWitness, MomentWitness
from relaxations.bounds.theta.points import LazyMatrices
from relaxations.graphs.algorithms.greedy import first_fit_cliques
from relaxations.graphs.graph import Graph
from relaxations.models.lasserre import stable_sets_up_to
from relaxations.models.orbits import stable_set_orbits
from relaxations.models.triples import vertex_blocks
from relaxations.sdp import eigenvalue_floor, gamma
from relaxations.sdp.solution import Inequalities
from relaxations.support.arrays import Floats
from relaxations.support.budget import Budget
from relaxations.support.errors import CertificateError

ROOM_FOR_GUESSES = 1e-9
"""The checker's arithmetic is exact, but its guess at a factor may differ on another machine."""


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


def certify_alpha(
    graph: Graph, relaxation: str, point: Mapping[str, Floats], cuts: Inequalities | None
) -> Certificate:
    """Return the upper bound on α that the dual of a lift or of a moment matrix proves."""
    sets = point.get("sets", stable_sets_up_to(graph, 1)).astype(int)
    Z = point["dual"] if graph.n else np.zeros((1, 1))
    Z = np.triu(Z) + np.triu(Z, 1).T
    terms = NO_TERMS if cuts is None else _terms_of_a_lift(cuts, graph.n)
    witnesses = [MomentWitness(Z, sets, terms)]
    if len(terms.limits):
        witnesses.append(MomentWitness(Z, sets, _with_clique_cover(graph, Z, terms)))
    uppers = [witness.proved_bounds(graph, relaxation)[1] for witness in witnesses]
    room = 8 * gamma(len(Z)) * len(Z) * float(np.abs(Z).trace())
    best = witnesses[int(np.argmin(uppers))]
    return Certificate(graph, relaxation, 0.0, min(uppers) + room, witness=best)


def certify_vertex_blocks(
    graph: Graph, relaxation: str, multipliers: Sequence[Floats], symmetry: bool = True
) -> Certificate:
    """Return the upper bound on α that the multipliers of the vertices' matrices prove."""
    orbits, blocks = stable_set_orbits(graph, 3, symmetry), []
    for block, multiplier in zip(vertex_blocks(graph, orbits.vertices), multipliers, strict=False):
        Z = np.atleast_2d(multiplier)
        triangle = Z[np.triu_indices(len(Z))].astype("<f8").tobytes()
        packed = base64.b64encode(zlib.compress(triangle)).decode()
        side = "with" if block.has_vertex else "without"
        blocks.append(
            {"vertex": block.vertex, "side": side, "rows": block.sets[:, 0].tolist(), "Z": packed}
        )
    witness = BlocksWitness([image.tolist() for image in orbits.generators], blocks)
    upper = witness.proved_bounds(graph, relaxation)[1]
    return Certificate(graph, relaxation, 0.0, upper * (1 + ROOM_FOR_GUESSES), witness=witness)


def _with_clique_cover(graph: Graph, Z: Floats, terms: Terms) -> Terms:
    """Add Σ x_i ≤ 1 for each clique of a cover, with −λ_min(Z) as the multiplier.

    A negative eigenvalue of Z raises the bound by its size times the trace of the lift. These
    inequalities bound that trace by the number of cliques plus 1, as the solver's own proof does,
    where otherwise it would count as n + 1.
    """
    shortfall = min(max(-eigenvalue_floor(Z), 0.0), graph.weights.sum())
    cliques = first_fit_cliques(graph, Budget())
    members, count = cliques.indices.astype(np.int64), cliques.shape[0]
    numbers = len(terms.limits) + np.repeat(np.arange(count), np.diff(cliques.indptr))
    ones = np.ones(count)
    cover = Terms(numbers, members, members, np.ones(len(members)), ones, shortfall * ones)
    columns: list[Any] = [np.concatenate(both) for both in zip(terms, cover, strict=True)]
    return Terms(*columns)


def _terms_of_a_lift(cuts: Inequalities, n: int) -> Terms:
    """Return the cuts on a flattened lift that have a multiplier. Its last column holds x."""
    used = np.flatnonzero(cuts.multipliers > 0)
    G = cuts.rows[used].tocoo()
    i, j = np.divmod(G.col, n + 1)
    other: Any = np.where(j == n, i, j)
    return Terms(G.row, i, other, G.data, cuts.limits[used], cuts.multipliers[used])
