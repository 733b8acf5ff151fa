"""Relaxations from the literature as plain CVXPY problems, with nothing declared about them."""

from itertools import combinations

import cvxpy as cp
import numpy as np


def lift_of(graph):
    """Return X and x of the lift [1 xᵀ; x X], and its constraints."""
    Y, (i, j) = cp.Variable((graph.n + 1, graph.n + 1), symmetric=True), graph.edges.T
    X, x = Y[1:, 1:], Y[0, 1:]
    return X, x, [Y >> 0, Y >= 0, Y[0, 0] == 1, cp.diag(X) == x, X[i, j] == 0]


def edges_and_vertices(graph):
    """Return the arrays i, j and k of every edge ij with every other vertex k."""
    i, j = np.repeat(graph.edges, graph.n, axis=0).T
    k = np.tile(np.arange(graph.n), graph.m)
    is_apart = (k != i) & (k != j)
    return i[is_apart], j[is_apart], k[is_apart]


def schrijver(graph):
    """ϑ′, with its zeros as one elementwise product."""
    X = cp.Variable((graph.n, graph.n), PSD=True)
    constraints = [cp.trace(X) == 1, cp.multiply(graph.adjacency, X) == 0, X >= 0]
    return cp.Problem(cp.Maximize(cp.sum(X)), constraints)


def largest_eigenvalue(graph):
    """ϑ as the least λ_max of a matrix that is 1 off the edges."""
    Y = cp.Variable((graph.n, graph.n), symmetric=True)
    return cp.Problem(cp.Minimize(cp.lambda_max(1 + cp.multiply(graph.adjacency, Y))))


def triangles(graph):
    """Gruber and Rendl: the lift with every triangle inequality written out."""
    X, x, constraints = lift_of(graph)
    i, j, k = np.array(list(combinations(range(graph.n), 3))).T
    constraints.append(x[i] + x[j] + x[k] <= 1 + X[i, j] + X[i, k] + X[j, k])
    for a, b, c in ((i, j, k), (j, k, i), (k, i, j)):
        constraints.append(X[a, c] + X[b, c] <= x[c] + X[a, b])
    return cp.Problem(cp.Maximize(cp.sum(x)), constraints)


def lovasz_schrijver(graph):
    """N₊ of the edge LP, written out."""
    (X, x, constraints), (i, j, k) = lift_of(graph), edges_and_vertices(graph)
    constraints += [X[i, k] + X[j, k] <= x[k], x[i] + x[j] + x[k] <= 1 + X[i, k] + X[j, k]]
    return cp.Problem(cp.Maximize(cp.sum(x)), constraints)


def with_slacks(A, graph, is_squared):
    """Lift A(x, s) = e. Its products with (x, s) are written out, or its square as one equation."""
    size = A.shape[1]
    Y, (i, j) = cp.Variable((size + 1, size + 1), symmetric=True), graph.edges.T
    X, x = Y[1:, 1:], Y[0, 1:]
    constraints = [Y >> 0, Y[0, 0] == 1, cp.diag(X) == x, A @ x == 1]
    if is_squared:
        constraints.append(cp.sum(cp.multiply(A.T @ A, X)) == len(A))
    else:
        constraints += [X[i, j] == 0, np.ones((len(A), 1)) @ Y[:1, 1:] == A @ X]
    return cp.Problem(cp.Maximize(cp.sum(x[: graph.n])), constraints)


def edge_slacks(graph):
    """Pınar: x_i + x_j + s_ij = 1 on each edge. The lift has no interior point."""
    ends = np.eye(graph.n)[graph.edges].sum(axis=1)
    return with_slacks(np.hstack([ends, np.eye(graph.m)]), graph, is_squared=True)


def clique_slacks(graph):
    """An equation with a slack for each clique of a first-fit partition."""
    cliques = []
    for vertex in range(graph.n):
        fitting = (clique for clique in cliques if graph.adjacency[vertex, clique].all())
        if (clique := next(fitting, None)) is None:
            cliques.append(clique := [])
        clique.append(vertex)
    members = np.array([np.isin(np.arange(graph.n), clique) for clique in cliques])
    return with_slacks(np.hstack([members, np.eye(len(cliques))]), graph, is_squared=False)


def copositive(graph):
    """De Klerk and Pasechnik's ϑ⁽¹⁾."""
    n, level = graph.n, cp.Variable()
    P = [cp.Variable((n, n), symmetric=True) for _ in range(n)]
    M, rows = level * (np.eye(n) + graph.adjacency) - 1, cp.vstack(P)
    i, j, k = np.array([(a, b, c) for a in range(n) for b in range(a, n) for c in range(b, n)]).T
    triples = rows[i * n + j, k] + rows[j * n + i, k] + rows[k * n + i, j] >= 0
    return cp.Problem(cp.Minimize(level), [triples, *(M - each >> 0 for each in P)])


def neighbourhoods(graph):
    """The lift, semidefinite only on each vertex with its neighbours."""
    Y, (i, j) = cp.Variable((graph.n + 1, graph.n + 1), symmetric=True), graph.edges.T + 1
    constraints = [Y[0, 0] == 1, cp.diag(Y)[1:] == Y[0, 1:], Y[i, j] == 0]
    for vertex in range(graph.n):
        rows = np.r_[0, vertex + 1, np.flatnonzero(graph.adjacency[vertex]) + 1]
        constraints.append(Y[np.ix_(rows, rows)] >> 0)
    return cp.Problem(cp.Maximize(cp.sum(Y[0, 1:])), constraints)


def all_pairs(graph):
    """Lasserre's second level, with a zero row for each pair that is an edge."""
    sets = [frozenset(each) for size in range(3) for each in combinations(range(graph.n), size)]
    numbers = {}
    for union in (a | b for a in sets for b in sets):
        if union not in numbers and graph.is_stable(list(union)):
            numbers[union] = len(numbers)
    table = np.array([[numbers.get(a | b, len(numbers)) for b in sets] for a in sets])
    y = cp.Variable(len(numbers))
    moments = cp.hstack([y, np.zeros(1)])[table]
    return cp.Problem(cp.Maximize(cp.sum(y[1 : graph.n + 1])), [y[0] == 1, moments >> 0])


def minors(graph):
    """ϑ with X_ij² ≤ X_ii·X_jj in place of X ⪰ 0: a second-order cone for each non-edge."""
    i, j = np.nonzero(np.triu(~graph.adjacency, 1))
    diagonal, products = cp.Variable(graph.n), cp.Variable(len(i))
    sums, differences = diagonal[i] + diagonal[j], diagonal[i] - diagonal[j]
    cones = cp.SOC(sums, cp.vstack([differences, 2 * products]), axis=0)
    return cp.Problem(cp.Maximize(1 + 2 * cp.sum(products)), [cp.sum(diagonal) == 1, cones])


def convex_quadratic(graph):
    """Luz: max 2eᵀx − xᵀ(I + A/τ)x over x ≥ 0, with τ just over −λ_min(A)."""
    A, x = graph.adjacency.astype(float), cp.Variable(graph.n, nonneg=True)
    root = np.linalg.cholesky(np.eye(graph.n) - A / (1.001 * np.linalg.eigvalsh(A)[0]))
    return cp.Problem(cp.Maximize(2 * cp.sum(x) - cp.sum_squares(root.T @ x)))


GRAPHS = {
    schrijver: ("gnp:60,0.3,1", "gnp:200,0.3,2"),
    largest_eigenvalue: ("gnp:60,0.3,1", "gnp:150,0.5,2"),
    triangles: ("gnp:30,0.2,1", "gnp:50,0.15,2"),
    lovasz_schrijver: ("gnp:40,0.2,1", "gnp:80,0.1,2"),
    edge_slacks: ("gnp:16,0.3,1", "gnp:30,0.2,2"),
    clique_slacks: ("gnp:50,0.3,1", "gnp:120,0.3,2"),
    copositive: ("gnp:12,0.4,1", "gnp:20,0.4,2"),
    neighbourhoods: ("gnp:50,0.15,1", "gnp:120,0.12,2"),
    all_pairs: ("gnp:14,0.4,1", "gnp:22,0.5,2"),
    minors: ("gnp:30,0.3,1", "gnp:70,0.3,2"),
    convex_quadratic: ("gnp:40,0.3,1", "gnp:120,0.3,2"),
}
"""Each model with its two graphs."""
