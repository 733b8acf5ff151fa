"""Models as a student might write them, with no declared facts. Most of them are ϑ."""

import cvxpy as cp
import networkx as nx
import numpy as np

import relaxations as rx


def _weight_matrix(graph: rx.Graph) -> np.ndarray:
    return np.outer(np.sqrt(graph.weights), np.sqrt(graph.weights))


def _unit_trace(graph: rx.Graph, more=lambda X: [], **kind: bool) -> cp.Problem:
    X = cp.Variable((graph.n, graph.n), **kind or {"symmetric": True})
    constraints = [X >> 0, cp.trace(X) == 1, *(X[i, j] == 0 for i, j in graph.edges), *more(X)]
    return cp.Problem(cp.Maximize(cp.trace(_weight_matrix(graph) @ X)), constraints)


def trace_one(graph):
    return _unit_trace(graph)


def psd_twice(graph):
    return _unit_trace(graph, PSD=True)


def not_symmetric(graph):
    return _unit_trace(graph, lambda X: [X == X.T], symmetric=False)


def frobenius_ball(graph):
    return _unit_trace(graph, lambda X: [cp.norm(X, "fro") <= graph.n + 1])


def spectral_ball(graph):
    return _unit_trace(graph, lambda X: [cp.lambda_max(X) <= 2, cp.abs(X) <= 3])


def masked(graph):
    X = cp.Variable((graph.n, graph.n), PSD=True)
    constraints = [cp.trace(X) == 1, cp.multiply(graph.adjacency, X) == 0]
    return cp.Problem(cp.Maximize(cp.sum(cp.multiply(_weight_matrix(graph), X))), constraints)


def _bordered(graph: rx.Graph, **kind: bool) -> tuple:
    X, x = cp.Variable((graph.n, graph.n), **kind), cp.Variable((graph.n, 1))
    constraints = [cp.bmat([[np.ones((1, 1)), x.T], [x, X]]) >> 0]
    constraints += [X[i, i] == x[i, 0] for i in range(graph.n)]
    constraints += [X[i, j] == 0 for i, j in graph.edges]
    return x[:, 0], constraints


def bordered(graph):
    x, constraints = _bordered(graph, symmetric=True)
    return cp.Problem(cp.Maximize(graph.weights @ x), constraints)


def bordered_in_a_ball(graph):
    x, constraints = _bordered(graph, PSD=True)
    return cp.Problem(
        cp.Maximize(graph.weights @ x), [*constraints, cp.sum_squares(x) <= graph.n + 1]
    )


def lift_with_copies(graph):
    Y, x = cp.Variable((graph.n + 1,) * 2, PSD=True), cp.Variable(graph.n)
    constraints = [Y[0, 0] == 1, Y[0, 1:] == x, Y[1:, 0] == x, cp.diag(Y)[1:] == x, x >= 0, x <= 1]
    constraints += [Y[i + 1, j + 1] == 0 for i, j in graph.edges]
    return cp.Problem(cp.Maximize(graph.weights @ x), constraints)


def signs(graph):
    Z = cp.Variable((graph.n + 1,) * 2, PSD=True)
    arcs = np.argwhere(graph.adjacency) + 1
    constraints = [cp.diag(Z) == 1, *(Z[i, j] + Z[0, i] + Z[0, j] == -1 for i, j in arcs)]
    return cp.Problem(cp.Maximize(graph.weights @ (1 + Z[0, 1:]) / 2), constraints)


def signs_with_one_sum(graph):
    """The edges' terms are only nonnegative, but their sum is zero, so that each of them is."""
    Z, (i, j) = cp.Variable((graph.n + 1,) * 2, PSD=True), graph.edges.T + 1
    constraints = [cp.diag(Z) == 1]
    if graph.m:
        terms = 1 + Z[i, j] + Z[0, i] + Z[0, j]
        constraints += [terms >= 0, (1 + i % 3) @ terms == 0]
    return cp.Problem(cp.Maximize(graph.weights @ (1 + Z[0, 1:]) / 2), constraints)


def largest_eigenvalue(graph):
    M, J = cp.Variable((graph.n, graph.n), symmetric=True), _weight_matrix(graph)
    constraints = [M[i, j] == J[i, j] for i, j in np.argwhere(~graph.adjacency)]
    return cp.Problem(cp.Minimize(cp.lambda_max(M)), constraints)


def largest_eigenvalue_of_a_sum(graph):
    Y = cp.Variable((graph.n, graph.n), symmetric=True)
    matrix = _weight_matrix(graph) + cp.multiply(graph.adjacency, Y)
    return cp.Problem(cp.Minimize(cp.lambda_max(matrix)), [])


def odd_cycles(graph):
    x, constraints = _bordered(graph, symmetric=True)
    cycles = nx.chordless_cycles(nx.Graph(graph.edges.tolist()), 7)
    constraints += [cp.sum(x[cycle]) <= len(cycle) // 2 for cycle in cycles if len(cycle) % 2]
    return cp.Problem(cp.Maximize(graph.weights @ x), constraints)


def products_of_edges(graph):
    n = graph.n
    Y = cp.Variable((n + 1, n + 1), PSD=True)
    X, x = Y[:n, :n], Y[:n, n]
    constraints = [Y[n, n] == 1, Y >= 0, *(X[i, i] == x[i] for i in range(n))]
    for i, j in graph.edges:
        constraints += [X[i, j] == 0, X[i] + X[j] <= x]
    return cp.Problem(cp.Maximize(graph.weights @ x), constraints)


def reciprocal(graph):
    """This is 1/ϑ, so an open bracket may reach across the pole of its map to α."""
    X, (i, j) = cp.Variable((graph.n, graph.n), symmetric=True), graph.edges.T
    constraints = [X >> 0, X[i, j] == 0, cp.sum(cp.multiply(_weight_matrix(graph), X)) == 1]
    return cp.Problem(cp.Minimize(cp.trace(X)), constraints)


RECIPROCAL = rx.Relaxation("reciprocal", reciprocal, weighted=True, to_alpha=lambda v, _: 1 / v)
EQUAL_TO_THETA = [
    trace_one, psd_twice, not_symmetric, frobenius_ball, spectral_ball, masked, bordered,
    bordered_in_a_ball, lift_with_copies, signs, signs_with_one_sum, largest_eigenvalue,
    largest_eigenvalue_of_a_sum,
]  # fmt: skip
USER_MODELS = {
    factory.__name__: rx.Relaxation(factory.__name__, factory, weighted=True)
    for factory in [*EQUAL_TO_THETA, odd_cycles, products_of_edges]
}
