"""Relaxations beyond ϑ′: the lift X̂ = [X x; xᵀ 1] with more inequalities."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from relaxations.graphs.graph import Graph
from relaxations.models import cuts
from relaxations.models.lifts import lift_4_6
from relaxations.models.linear import maximal_cliques
from relaxations.models.pieces import cp, lift_interior, require_room_for
from relaxations.models.registry import relaxation
from relaxations.support.arrays import Floats, Ints
from relaxations.support.checks import check_flag

QUICK_VERTICES = 40
WITH_CUTS = {
    "sense": "max",
    "weighted": True,
    "has_certificate": True,
    "interior": lift_interior,
    "core": lambda graph, **_: lift_4_6(graph),
    "is_quick": lambda graph: graph.n <= QUICK_VERTICES,
}


def _lovasz_schrijver_cuts(
    graph: Graph, lift: Floats, cliques: bool = False
) -> Iterator[cuts.Cuts]:
    yield from cuts.pair_cuts(lift)
    for group in _cliques_by_size(graph, cliques):
        yield from cuts.clique_cuts(lift, group)


def _triangle_cuts(_: Graph, lift: Floats) -> Iterator[cuts.Cuts]:
    yield from cuts.pair_cuts(lift)
    yield from cuts.triangle_cuts(lift)


@relaxation(
    "lovasz_schrijver",
    shown_as="Lovász–Schrijver",
    yields_name=True,
    source="Lovász and Schrijver (1991)",
    at_most=("theta_prime",),
    separate=_lovasz_schrijver_cuts,
    **WITH_CUTS,
)
def lovasz_schrijver(graph: Graph, cliques: bool = False) -> cp.Problem:
    """N₊ of the edge LP: `lift_4_6` with its `cuts`, and two more families of inequalities.

    For each edge Q and each other vertex k they are

        Σ_Q X_ik ≤ x_k,   Σ_Q x_i + x_k ≤ 1 + Σ_Q X_ik.

    Lovász and Schrijver, Cones of matrices and set-functions and 0–1 optimization, SIAM Journal on
    Optimization 1 (1991).

    Parameters
    ----------
    graph : Graph
        The graph.
    cliques : bool, default False
        Whether Q is each maximal clique, and not each edge.

    Returns
    -------
    cvxpy.Problem
        The program.

    Examples
    --------
    >>> round(rx.solve("circulant:17,1,5", "lovasz_schrijver").value, 4)
    6.5609
    """
    groups = _cliques_by_size(graph, cliques)
    require_room_for(
        2 * graph.n * sum(map(len, groups)), f"lovasz_schrijver on {graph.n:,} vertices"
    )
    X, x, constraints = _lift_with_pair_cuts(graph)
    for group in groups:
        q, k = np.nonzero((group[:, :, None] != np.arange(graph.n)).all(axis=1))
        in_Q, towards_k = sum(x[i] for i in group[q].T), sum(X[i, k] for i in group[q].T)
        constraints += [towards_k <= x[k], in_Q + x[k] <= 1 + towards_k]
    return cp.Problem(cp.Maximize(graph.weights @ x), constraints)


@relaxation(
    "triangle",
    yields_name=True,
    source="Gruber and Rendl (2003)",
    at_most=("lovasz_schrijver",),
    separate=_triangle_cuts,
    **WITH_CUTS,
)
def triangle(graph: Graph) -> cp.Problem:
    """`lift_4_6` with its `cuts`, and the triangle inequalities.

    For all distinct i, j and k they are

        X_ik + X_jk ≤ x_k + X_ij,   x_i + x_j + x_k ≤ 1 + X_ij + X_ik + X_jk.

    Gruber and Rendl, Computational experience with stable set relaxations, SIAM Journal on
    Optimization 13 (2003).

    Parameters
    ----------
    graph : Graph
        The graph.

    Returns
    -------
    cvxpy.Problem
        The program.

    Examples
    --------
    >>> round(rx.solve("circulant:17,1,5", "triangle").value, 4)
    6.4904
    """
    require_room_for(4 * math.comb(graph.n, 3), f"triangle on {graph.n:,} vertices")
    X, x, constraints = _lift_with_pair_cuts(graph)
    is_less = ~np.tri(graph.n, dtype=bool)
    a, b, c = np.nonzero(is_less[:, :, None] & is_less)
    for i, j, k in ((a, b, c), (b, c, a), (c, a, b)):
        constraints.append(X[i, k] + X[j, k] <= x[k] + X[i, j])
    constraints.append(x[a] + x[b] + x[c] <= 1 + X[a, b] + X[a, c] + X[b, c])
    return cp.Problem(cp.Maximize(graph.weights @ x), constraints)


def _lift_with_pair_cuts(graph: Graph) -> tuple[cp.Expression, cp.Expression, list[cp.Constraint]]:
    problem = lift_4_6(graph, cuts=True)
    X_hat = problem.var_dict["X_hat"]
    return X_hat[:-1, :-1], X_hat[:-1, -1], problem.constraints


@lru_cache(maxsize=1)
def _cliques_by_size(graph: Graph, are_maximal: bool) -> list[Ints]:
    check_flag("cliques", are_maximal)
    if not are_maximal:
        return [graph.edges]
    cliques = maximal_cliques(graph, "lovasz_schrijver")
    sizes = sorted(set(map(len, cliques)))
    return [np.array([each for each in cliques if len(each) == size]) for size in sizes]
