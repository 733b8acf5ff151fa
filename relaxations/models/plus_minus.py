"""The ±1 formulations Ẑ = [Z z; zᵀ 1] with z = 2x − e, and max-cut."""

from __future__ import annotations

import numpy as np

from relaxations.graphs.graph import Graph
from relaxations.models.maps import zero_one_to_plus_minus
from relaxations.models.pieces import cp, lift_interior
from relaxations.models.registry import relaxation

SIGNED = {
    "sense": "max",
    "weighted": True,
    "interior": lambda graph: zero_one_to_plus_minus(lift_interior(graph)),
}


def _signed(graph: Graph) -> tuple[cp.Maximize, list[cp.Constraint], cp.Expression, cp.Expression]:
    """Return the objective, the definition of Ẑ, and Z + ezᵀ + zeᵀ + J on edges and non-edges."""
    n = graph.n
    Z_hat = cp.Variable((n + 1, n + 1), symmetric=True, name="Z_hat")
    z = Z_hat[:n, n]
    on_edges, on_non_edges = (
        Z_hat[i, j] + z[i] + z[j] + 1 for i, j in (graph.edges.T, graph.complement().edges.T)
    )
    objective = cp.Maximize(graph.weights @ (z + 1) / 2)
    return objective, [Z_hat >> 0, cp.diag(Z_hat) == 1], on_edges, on_non_edges


@relaxation(
    "plus_minus",
    shown_as="±1 lift",
    source="Baniasadirad (7.3)",
    equal_to="theta_prime",
    needs_face=True,
    **SIGNED,
)
def plus_minus(graph: Graph) -> cp.Problem:
    """ϑ′ = max wᵀ(z + e)/2 : diag Z = e, A_G•N = 0, N = Z + ezᵀ + zeᵀ + J ≥ 0, Ẑ ⪰ 0.

    Baniasadirad, On the depth of the branch and bound tree, (7.3). The diagonal of N ≥ 0 follows
    from Ẑ ⪰ 0.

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
    >>> round(rx.solve("hamming6-4", "plus_minus").value, 3)
    4.0
    """
    objective, constraints, on_edges, on_non_edges = _signed(graph)
    constraints += [cp.sum(on_edges) == 0, on_edges >= 0, on_non_edges >= 0]
    return cp.Problem(objective, constraints)


@relaxation(
    "benson_ye", shown_as="Benson–Ye", source="Baniasadirad (7.13)", equal_to="theta", **SIGNED
)
def benson_ye(graph: Graph) -> cp.Problem:
    """ϑ = max Σ w_i (X_ii + X_i,n+1)/2 : diag X = e, e_ij e_ijᵀ • X = 1 on edges, X ⪰ 0.

    Here e_ij = e_i + e_j + e_n+1. Benson and Ye, as stated by Baniasadirad, (7.13).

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
    >>> round(rx.solve("hamming6-4", "benson_ye").value, 3)
    5.333
    """
    n, (i, j) = graph.n, graph.edges.T
    X = cp.Variable((n + 1, n + 1), symmetric=True, name="X")
    d, z = cp.diag(X), X[:n, n]
    squares = d[i] + d[j] + d[n] + 2 * (X[i, j] + z[i] + z[j])
    return cp.Problem(cp.Maximize(graph.weights @ (d[:n] + z) / 2), [X >> 0, d == 1, squares == 1])


def max_cut(graph: Graph) -> cp.Problem:
    """max Σ w_ij (1 − X_ij)/2 over the edges : diag X = e, X ⪰ 0.

    Goemans and Williamson, as stated by Baniasadirad, (2.12). It bounds the largest cut, not α.

    >>> round(float(rx.build_max_cut("cycle:5").solve(solver=rx.BPM())), 4)
    4.5225
    """
    X, (i, j) = cp.Variable((graph.n, graph.n), symmetric=True, name="X"), graph.edges.T
    w = np.ones(graph.m) if graph.edge_weights is None else graph.edge_weights
    return cp.Problem(cp.Maximize(w @ (1 - X[i, j]) / 2), [X >> 0, cp.diag(X) == 1])
