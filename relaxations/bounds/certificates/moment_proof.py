"""Bounds from a moment matrix, whose moments all lie in [0, 1]."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from relaxations.graphs.graph import Graph
from relaxations.models.moments import EMPTY_SET, Moments
from relaxations.sdp.proof.rounding import UNDERFLOW, eigenvalue_floor, gamma
from relaxations.support.arrays import Floats, Ints
from relaxations.support.exact import sum_up

MOST_SETS_TRIED = 100_000


class Terms(NamedTuple):
    """Inequalities Σ coefficient·x_i·x_j ≤ limit, term by term. Where i = j the term is linear."""

    inequality: Ints
    i: Ints
    j: Ints
    coefficients: Floats
    limits: Floats
    multipliers: Floats


NO_TERMS = Terms(*[np.zeros(0, dtype=int)] * 3, *[np.zeros(0)] * 3)


def moments_upper(graph: Graph, sets: Ints, Z: Floats, terms: Terms = NO_TERMS) -> float:
    """Return a proved bound on wᵀy, from any symmetric Z and any multipliers λ ≥ 0.

    With Z + δI ⪰ 0, wᵀy ≤ wᵀy + (Z + δI)•M(y) + λᵀ(h − Gy). That is linear in y, so it is at most
    its constant plus its positive coefficients. The first n sets must be the single vertices, and
    the next one empty. A row of zeros needs no shift, so a dual proves the same bound in any larger
    matrix.
    """
    used = np.flatnonzero(Z.any(axis=1))
    shift = max(-eigenvalue_floor(Z[np.ix_(used, used)]), 0.0) if len(used) else 0.0
    if not math.isfinite(shift):
        return math.inf
    pattern = Moments(graph, sets)
    index = pattern.unions(sets)
    parts = [
        (np.arange(pattern.count), pattern.weights),
        (index.ravel(), Z.ravel()),
        (np.diagonal(index)[used], np.full(len(used), shift)),
        (index[terms.i, terms.j], -terms.multipliers[terms.inequality] * terms.coefficients),
        (np.full(len(terms.limits), EMPTY_SET), terms.multipliers * terms.limits),
    ]
    moments, values = (np.concatenate(side) for side in zip(*parts, strict=True))
    gains, sizes, counts = (
        np.bincount(moments, each)[: pattern.count] for each in (values, abs(values), None)
    )
    gains = gains + gamma(counts.astype(float)) * sizes
    is_counted = (gains > 0) | (np.arange(pattern.count) == EMPTY_SET)
    return sum_up([*gains[is_counted].tolist(), UNDERFLOW])


def first_invalid(graph: Graph, terms: Terms) -> int | None:
    """Return an inequality that some stable set breaks, by trying every set among its vertices."""
    order = np.argsort(terms.inequality, kind="stable")
    ends = np.searchsorted(terms.inequality[order], np.arange(1, len(terms.limits)))
    for number, (own, limit) in enumerate(zip(np.split(order, ends), terms.limits, strict=False)):
        vertices, places = np.unique([terms.i[own], terms.j[own]], return_inverse=True)
        adjacency = tuple(map(tuple, graph.adjacency[np.ix_(vertices, vertices)].tolist()))
        products = zip(
            *places.reshape(2, -1).tolist(), terms.coefficients[own].tolist(), strict=True
        )
        if _largest_value(adjacency, tuple(products)) > limit.item():
            return number
    return None


@lru_cache(maxsize=4096)
def _largest_value(
    adjacency: tuple[tuple[bool, ...], ...], products: tuple[tuple[int, int, float], ...]
) -> Fraction:
    exact = [(i, j, Fraction(coefficient)) for i, j, coefficient in products]
    return max(
        sum((value for i, j, value in exact if i in chosen and j in chosen), Fraction())
        for chosen in _stable_sets(adjacency)
    )


def _stable_sets(adjacency: tuple[tuple[bool, ...], ...]) -> Iterator[frozenset[int]]:
    found = [frozenset[int]()]
    for vertex, row in enumerate(adjacency):
        found += [each | {vertex} for each in found if not any(row[other] for other in each)]
        if len(found) > MOST_SETS_TRIED:
            raise ValueError(f"an inequality has over {MOST_SETS_TRIED:,} stable sets to try")
    return iter(found)
