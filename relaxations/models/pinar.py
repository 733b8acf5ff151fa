"""The relaxations of Pınar, A derivation of Lovász' theta via augmented Lagrange duality.

Here Y = [1 d(X)ᵀ; d(X) X], P is the edge–vertex incidence matrix, and W the total weight.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np
import scipy.sparse as sp

from relaxations.graphs.graph import Graph
from relaxations.models.bidual import bidual
from relaxations.models.maps import zero_one_to_plus_minus
from relaxations.models.pieces import cp, incidence, lift_interior
from relaxations.models.registry import relaxation
from relaxations.support.arrays import Floats


def _stable_interior(graph: Graph) -> Floats:
    return np.roll(lift_interior(graph), 1, axis=(0, 1))


def _cover_interior(graph: Graph) -> Floats:
    """The same distribution under x → e − x."""
    Y = _stable_interior(graph)
    complement = np.add.outer(1 - Y[0, 1:], -Y[0, 1:]) + Y[1:, 1:]
    Y[0, 1:] = Y[1:, 0] = np.diagonal(complement)
    Y[1:, 1:] = complement
    return Y


def _signed_cover_interior(graph: Graph) -> Floats:
    signs = np.concatenate([[1.0], -np.ones(graph.n)])
    return np.roll(zero_one_to_plus_minus(lift_interior(graph)), 1, (0, 1)) * np.outer(signs, signs)


STABLE = {"sense": "max", "weighted": True, "interior": _stable_interior}
COVER = {
    "sense": "min",
    "weighted": True,
    "interior": _cover_interior,
    "to_alpha": lambda value, graph: math.fsum(graph.signed_weights) - value,
}


def _with_slacks(graph: Graph, sign: int, reduced: bool) -> cp.Problem:
    """The bi-dual of x_i + x_j ± s_ij = 1."""
    A = sp.hstack([incidence(graph), sign * sp.eye_array(graph.m)])
    c = np.concatenate([graph.weights, np.zeros(graph.m)])
    problem = bidual(c, A, np.ones(graph.m), "max" if sign > 0 else "min", reduced)
    return problem if sign > 0 else _least_cover(graph, problem.objective.expr, problem.constraints)


def _least_cover(graph: Graph, cost: cp.Expression, constraints: list[cp.Constraint]) -> cp.Problem:
    """Minimise a cost plus the negative weights, whose vertices are in every least cover.

    The sum is left to CVXPY, where its rounding is accounted for.
    """
    if len(negative := graph.signed_weights[graph.signed_weights < 0]):
        cost = cp.sum(cp.hstack([cost, negative]))
    return cp.Problem(cp.Minimize(cost), constraints)


def _lifted(graph: Graph) -> tuple[cp.Expression, cp.Expression, list[cp.Constraint]]:
    """Return d(X), the entries of X on the edges, and the constraints that define Y."""
    Y, (i, j) = cp.Variable((graph.n + 1,) * 2, symmetric=True, name="Y"), graph.edges.T + 1
    d = cp.diag(Y)[1:]
    return d, Y[i, j], [Y >> 0, Y[0, 0] == 1, Y[0, 1:] == d]


@relaxation(
    "sslo",
    shown_as="SSLO",
    source="Pınar §2",
    equal_to="theta",
    reduced=partial(_with_slacks, sign=1, reduced=True),
    **STABLE,
)
def sslo(graph: Graph) -> cp.Problem:
    """ϑ = max wᵀd(X) : P d(X) + d(S) = e, tr AᵀA𝐗 = |E|, [1 dᵀ; d 𝐗] ⪰ 0, with A = [P I].

    Pınar §2, (SSLO), of order 1 + n + m.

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
    >>> round(rx.solve("atlas:41", "sslo").value, 4)
    2.0
    """
    return _with_slacks(graph, 1, reduced=False)


@relaxation("ssslo", shown_as="SSSLO", source="Pınar §2", at_most=("lp_edge",), **STABLE)
def ssslo(graph: Graph) -> cp.Problem:
    """max wᵀd(X) : P d(X) + s = e, tr PᵀPX + eᵀs = |E|, s ≥ 0, Y ⪰ 0.

    Pınar §2, (SSSLO), who conjectures that this is ϑ. It can be larger: in the example ϑ is 2.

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
    >>> round(rx.solve("atlas:41", "ssslo").value, 4)
    2.25
    """
    return _simplified(graph)[0]


def _simplified(graph: Graph) -> tuple[cp.Problem, cp.Expression]:
    (d, on_edges, constraints), P = _lifted(graph), incidence(graph)
    s = cp.Variable(graph.m, name="s")
    trace = cp.sum(P @ d) + 2 * cp.sum(on_edges)  # tr PᵀPX
    constraints += [P @ d + s == 1, trace + cp.sum(s) == graph.m, s >= 0]
    return cp.Problem(cp.Maximize(graph.weights @ d), constraints), on_edges


@relaxation(
    "nn_ssslo",
    shown_as="NN-SSSLO",
    source="Pınar §2, (1)",
    equal_to="theta",
    needs_face=True,
    **STABLE,
)
def nn_ssslo(graph: Graph) -> cp.Problem:
    """ϑ = (SSSLO) with X_ij ≥ 0 on edges.

    Pınar §2, (1).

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
    >>> round(rx.solve("atlas:41", "nn_ssslo").value, 4)
    2.0
    """
    problem, on_edges = _simplified(graph)
    return cp.Problem(problem.objective, [*problem.constraints, on_edges >= 0])


@relaxation(
    "vcr1",
    shown_as="VCR1",
    source="Pınar §3",
    equal_to="theta",
    reduced=partial(_with_slacks, sign=-1, reduced=True),
    **COVER,
)
def vcr1(graph: Graph) -> cp.Problem:
    """W − ϑ = min wᵀd(X) : P d(X) − d(S) = e, tr AᵀA𝐗 = |E|, [1 dᵀ; d 𝐗] ⪰ 0, with A = [P −I].

    Pınar §3, (VCR1), of order 1 + n + m.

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
    >>> round(rx.solve("atlas:41", "vcr1").value, 4)
    3.0
    """
    return _with_slacks(graph, -1, reduced=False)


@relaxation("vcsdp", shown_as="VCSDP", source="Pınar §3", equal_to="theta", **COVER)
def vcsdp(graph: Graph) -> cp.Problem:
    """W − ϑ = min wᵀd(X) : X_ij − X_ii − X_jj = −1 on edges, Y ⪰ 0.

    Pınar §3, (VCSDP).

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
    >>> round(rx.solve("petersen", "vcsdp").value, 4)
    6.0
    """
    d, on_edges, constraints = _lifted(graph)
    constraints.append(on_edges - incidence(graph) @ d == -1)
    return _least_cover(graph, graph.weights @ d, constraints)


@relaxation(
    "vcmc",
    shown_as="VCMC",
    source="Pınar §3",
    equal_to="theta",
    **COVER | {"interior": _signed_cover_interior},
)
def vcmc(graph: Graph) -> cp.Problem:
    """W − ϑ = min Σ w_i (1 + Y_0i)/2 : Y_ij − Y_0i − Y_0j = −1 on edges, d(Y) = e, Y ⪰ 0.

    Pınar §3, (VCMC), after Kleinberg and Goemans.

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
    >>> round(rx.solve("petersen", "vcmc").value, 4)
    6.0
    """
    Y, (i, j) = cp.Variable((graph.n + 1,) * 2, symmetric=True, name="Y"), graph.edges.T + 1
    constraints = [Y >> 0, cp.diag(Y) == 1, Y[i, j] - incidence(graph) @ Y[0, 1:] == -1]
    return _least_cover(graph, graph.weights @ (1 + Y[0, 1:]) / 2, constraints)


@relaxation("vclo", shown_as="VCLO", source="Pınar §3", equal_to="ssslo", **COVER)
def vclo(graph: Graph) -> cp.Problem:
    """min wᵀd(X) : P d(X) − s = e, Σ (X_ij − s_ij) = 0 over the edges, s ≥ 0, Y ⪰ 0.

    Pınar §3, (VCLO), who observed equality with W − ϑ. It can be smaller: in the example that is 3.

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
    >>> round(rx.solve("atlas:41", "vclo").value, 4)
    2.75
    """
    (d, on_edges, constraints), s = _lifted(graph), cp.Variable(graph.m, name="s")
    constraints += [incidence(graph) @ d - s == 1, cp.sum(on_edges - s) == 0, s >= 0]
    return _least_cover(graph, graph.weights @ d, constraints)
