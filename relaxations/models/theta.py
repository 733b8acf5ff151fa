"""Lovász's ϑ, Schrijver's ϑ′ and Szegedy's ϑ⁺. With weights, J stands for √w√wᵀ."""

from __future__ import annotations

import numpy as np

from relaxations.graphs.graph import Graph
from relaxations.models.pieces import cp, lift_interior, symmetric_matrix, weight_matrix
from relaxations.models.registry import relaxation
from relaxations.models.structures import Structure

PRIMAL = {"sense": "max", "weighted": True}
DUAL = {"sense": "min", "weighted": True}


@relaxation(
    "theta",
    shown_as="ϑ",
    aliases=("lovasz", "lovász", "ϑ", "θ"),
    structure=Structure(signs=("zero", "free")),
    has_certificate=True,
    source="Yıldırım–Fan (T1)",
    at_most=("szegedy", "iota", "ssslo"),
    **PRIMAL,
)
def theta(graph: Graph) -> cp.Problem:
    """ϑ = max J•X : tr X = 1, X_ij = 0 on edges, X ⪰ 0.

    Yıldırım and Fan, On extracting maximum stable sets in perfect graphs, (T1).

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
    >>> round(rx.solve("cycle:5", "theta").value, 4)
    2.2361
    """
    X, (i, j) = cp.Variable((graph.n, graph.n), symmetric=True, name="X"), graph.edges.T
    return _maximise_over_unit_trace(graph, X, [X[i, j] == 0])


@relaxation("theta_dual", shown_as="ϑ dual", source="Yıldırım–Fan (T2)", equal_to="theta", **DUAL)
def theta_dual(graph: Graph) -> cp.Problem:
    """ϑ = min λ : Z = λI − Σ y_ij E_ij − J ⪰ 0, summed over the edges.

    Yıldırım and Fan, (T2).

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
    >>> round(rx.solve("petersen", "theta_dual").value, 4)
    4.0
    """
    level, y = cp.Variable(name="lambda"), cp.Variable(graph.m, name="y")
    Z = level * np.eye(graph.n) - symmetric_matrix(graph.edges, y, graph.n) - weight_matrix(graph)
    return cp.Problem(cp.Minimize(level), [Z >> 0])


@relaxation(
    "theta_body",
    shown_as="ϑ body",
    source="Yıldırım–Fan (T3)",
    equal_to="theta",
    sense="max",
    weighted=True,
    interior=lift_interior,
)
def theta_body(graph: Graph) -> cp.Problem:
    """ϑ = max wᵀx : W = [U x; xᵀ 1] ⪰ 0, diag U = x, U_ij = 0 on edges.

    Yıldırım and Fan, (T3): x ranges over the theta body TH(G).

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
    >>> round(rx.solve("cycle:7", "theta_body").value, 4)
    3.3177
    """
    n, (i, j) = graph.n, graph.edges.T
    W = cp.Variable((n + 1, n + 1), symmetric=True, name="W")
    x = W[:n, n]
    constraints = [W >> 0, W[n, n] == 1, cp.diag(W)[:n] == x, W[i, j] == 0]
    return cp.Problem(cp.Maximize(graph.weights @ x), constraints)


@relaxation(
    "theta_prime",
    shown_as="ϑ′",
    aliases=("schrijver", "theta'", "ϑ'", "θ'"),
    structure=Structure(signs=("zero", "nonnegative")),
    has_certificate=True,
    source="Baniasadirad (4.10)",
    at_most=("theta",),
    **PRIMAL,
)
def theta_prime(graph: Graph) -> cp.Problem:
    """ϑ′ = max J•X : tr X = 1, X_ij = 0 on edges, X_ij ≥ 0 elsewhere, X ⪰ 0.

    Baniasadirad, On the depth of the branch and bound tree, (4.10).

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
    >>> round(rx.solve("hamming6-4", "theta_prime").value, 4)
    4.0
    """
    X = cp.Variable((graph.n, graph.n), symmetric=True, name="X")
    (i, j), (a, b) = graph.edges.T, graph.complement().edges.T
    return _maximise_over_unit_trace(graph, X, [X[i, j] == 0, X[a, b] >= 0])


@relaxation(
    "theta_prime_aggregated",
    shown_as="ϑ′ aggregated",
    source="Baniasadirad (4.9)",
    equal_to="theta_prime",
    **PRIMAL,
)
def theta_prime_aggregated(graph: Graph) -> cp.Problem:
    """ϑ′ = max J•X : tr X = 1, A_G•X = 0, X ≥ 0, X ⪰ 0.

    Baniasadirad, (4.9).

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
    >>> round(rx.solve("cycle:5", "theta_prime_aggregated").value, 4)
    2.2361
    """
    X, (i, j) = cp.Variable((graph.n, graph.n), symmetric=True, name="X"), graph.edges.T
    return _maximise_over_unit_trace(graph, X, [cp.sum(X[i, j]) == 0, X >= 0])


@relaxation(
    "theta_prime_dual",
    shown_as="ϑ′ dual",
    source="Baniasadirad (5.2)",
    equal_to="theta_prime",
    **DUAL,
)
def theta_prime_dual(graph: Graph) -> cp.Problem:
    """ϑ′ = min λ : λI + Σ y_ij E_ij − Z₂ − J ⪰ 0, Z₂ ≥ 0.

    Baniasadirad, (5.2). Z₂ has entries on the non-edges only: y absorbs those on the edges, and
    its diagonal is zero at an optimum.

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
    >>> round(rx.solve("hamming6-4", "theta_prime_dual").value, 4)
    4.0
    """
    n, non_edges = graph.n, graph.complement().edges
    level, y = cp.Variable(name="lambda"), cp.Variable(graph.m, name="y")
    z = cp.Variable(len(non_edges), name="z")
    Z = level * np.eye(n) + symmetric_matrix(graph.edges, y, n) - symmetric_matrix(non_edges, z, n)
    return cp.Problem(cp.Minimize(level), [Z - weight_matrix(graph) >> 0, z >= 0])


@relaxation(
    "szegedy",
    shown_as="ϑ⁺",
    aliases=("theta+", "theta_plus", "ϑ+", "θ+"),
    source="Szegedy; (T1) with X_ij ≤ 0",
    at_most=("lp_clique",),
    structure=Structure(signs=("nonpositive", "free")),
    **PRIMAL,
)
def szegedy(graph: Graph) -> cp.Problem:
    """ϑ⁺ = max J•X : tr X = 1, X_ij ≤ 0 on edges, X ⪰ 0. It is at least ϑ.

    Szegedy, A note on the ϑ number of Lovász and the generalized Delsarte bound, 1994.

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
    >>> round(rx.solve("complement:hamming6-4", "szegedy").value, 4)
    16.0
    """
    X, (i, j) = cp.Variable((graph.n, graph.n), symmetric=True, name="X"), graph.edges.T
    return _maximise_over_unit_trace(graph, X, [X[i, j] <= 0])


def _maximise_over_unit_trace(
    graph: Graph, X: cp.Variable, more: list[cp.Constraint]
) -> cp.Problem:
    objective = cp.sum(cp.multiply(weight_matrix(graph), X))
    return cp.Problem(cp.Maximize(objective), [X >> 0, cp.trace(X) == 1, *more])
