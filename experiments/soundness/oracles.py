"""Optima of small graphs in exact rational arithmetic, which owe nothing to the package.

Where an optimum is irrational, Clarabel proposes two matrices and fractions confirm them.
"""

import itertools
import math
import warnings
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple

import cvxpy as cp
import networkx as nx
import numpy as np

as_fractions = np.vectorize(Fraction, otypes=[object])


class Interval(NamedTuple):
    least: Fraction
    most: Fraction

    def times(self, factor: int) -> "Interval":
        return Interval(self.least * factor, self.most * factor)


def is_positive_definite(matrix: np.ndarray) -> bool:
    """Eliminate on fractions: every pivot must be positive."""
    for _ in range(len(matrix)):
        if matrix[0, 0] <= 0:
            return False
        matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:]) / matrix[0, 0]
    return True


def definite_shift(matrix: np.ndarray) -> Fraction:
    """Return a number, barely larger than needed, whose multiple of I makes a matrix definite."""
    rough = matrix.astype(float)
    shift, step = -np.linalg.eigvalsh(rough)[0], 1e-15 * np.abs(rough).max() + 1e-300
    while not is_positive_definite(matrix + Fraction(shift) * np.eye(len(matrix), dtype=object)):
        shift, step = shift + step, 4 * step
    return Fraction(shift)


def is_perfect(graph: nx.Graph) -> bool:
    cycles = (
        cycle for side in (graph, nx.complement(graph)) for cycle in nx.chordless_cycles(side)
    )
    return not any(len(cycle) > 3 and len(cycle) % 2 for cycle in cycles)


def chromatic_number(graph: nx.Graph) -> int:
    """The first vertex that is left lies in some maximal stable set, which is one colour."""

    @cache
    def colours_for(left: frozenset[int]) -> int:
        if not left:
            return 0
        classes = nx.find_cliques(nx.complement(graph.subgraph(left)), [min(left)])
        return 1 + min(colours_for(left - set(each)) for each in classes)

    return colours_for(frozenset(graph))


def max_cut_weight(n: int, edges: list[tuple[int, int, Fraction]]) -> Fraction:
    return max(
        sum((weight for u, v, weight in edges if side[u] != side[v]), Fraction())
        for side in itertools.product([False, True], repeat=n)
        if side[0]
    )


class Oracle:
    """The optima of a graph on the vertices 0, …, n − 1."""

    def __init__(self, graph: nx.Graph, weights: list[float]) -> None:
        self.graph, self.weights = graph, [Fraction(weight) for weight in weights]
        self.is_edge = nx.to_numpy_array(graph, nodelist=range(len(graph)), dtype=bool)
        self.stable_sets = [[], *nx.enumerate_all_cliques(nx.complement(graph))]
        self.alpha = max(map(self.weight, self.stable_sets))
        self.total, self.is_perfect = sum(self.weights), is_perfect(graph)

    def weight(self, vertices) -> Fraction:
        return sum((self.weights[vertex] for vertex in vertices), Fraction())

    @cached_property
    def edge_lp(self) -> Fraction:
        """Some optimum is 1 on a stable set, 0 on its neighbours, and ½ elsewhere."""
        return max(
            (self.total + self.weight(chosen) - self.weight(nx.node_boundary(self.graph, chosen)))
            / 2
            for chosen in self.stable_sets
        )

    @cached_property
    def theta(self) -> Interval:
        return self._theta(is_prime=False)

    @cached_property
    def theta_prime(self) -> Interval:
        return self._theta(is_prime=True)

    @cached_property
    def iota(self) -> Interval:
        n = len(self.graph)
        M, Z = self._proposed(np.ones((n, n)), lambda M: [cp.diag(M) == 1])
        M = as_fractions(np.where(np.eye(n), 1.0, M * ~self.is_edge))
        Z = as_fractions(np.where(self.is_edge | np.eye(n, dtype=bool), Z, -1.0))
        shift = max(definite_shift(M), 0)
        return Interval((M.sum() + n * shift) / (1 + shift), Z.trace() + n + n * definite_shift(Z))

    def _theta(self, is_prime: bool) -> Interval:
        if self.is_perfect or self.alpha == 0:
            return Interval(self.alpha, self.alpha)
        unit, n = max(self.weights), len(self.graph)
        root = np.array([math.sqrt(weight / unit) for weight in self.weights])
        under, over = (as_fractions(root) * (1 + Fraction(sign, 2**50)) for sign in (-1, 1))
        X, Z = self._proposed(
            np.outer(root, root), lambda X: [cp.trace(X) == 1, *[X >= 0] * is_prime]
        )
        X = as_fractions((np.maximum(X, 0) if is_prime else X) * ~self.is_edge)
        X += max(definite_shift(X), 0) * np.eye(n, dtype=object)
        J, Z = np.outer(over, over), as_fractions(Z)
        Z = np.where(self.is_edge, Z, np.minimum(Z, -J) if is_prime else -J)
        np.fill_diagonal(Z, -J.diagonal())
        least = unit * (under @ X @ under) / X.trace()
        return Interval(max(least, self.alpha), unit * definite_shift(Z))

    def _proposed(self, objective: np.ndarray, more) -> tuple[np.ndarray, np.ndarray]:
        X = cp.Variable(objective.shape, symmetric=True)
        constraints = [
            X >> 0,
            *more(X),
            *itertools.starmap(lambda i, j: X[i, j] == 0, self.graph.edges),
        ]
        with warnings.catch_warnings(action="ignore"):
            cp.Problem(cp.Maximize(cp.trace(objective @ X)), constraints).solve(solver="CLARABEL")
        Z = constraints[0].dual_value
        return X.value, (Z + Z.T) / 2
