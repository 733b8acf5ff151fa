"""The linear relaxations of Baniasadirad §4.1."""

from __future__ import annotations

import math

import networkx as nx
import numpy as np
import scipy.sparse as sp

from relaxations.graphs.graph import Graph
from relaxations.graphs.views import indicator_rows
from relaxations.models.pieces import cp, incidence
from relaxations.models.registry import relaxation
from relaxations.support.budget import budget_in_force
from relaxations.support.errors import TooLargeError

MAX_CLIQUES = 200_000
LINEAR = {"sense": "max", "weighted": True, "is_semidefinite": False}


@relaxation("lp_edge", shown_as="edge LP", source="Baniasadirad §4.1, FRAC", **LINEAR)
def lp_edge(graph: Graph) -> cp.Problem:
    """max wᵀx : x_i + x_j ≤ 1 on edges, 0 ≤ x ≤ 1.

    Baniasadirad, On the depth of the branch and bound tree, §4.1, FRAC(G).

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
    >>> round(rx.solve("complete:6", "lp_edge").value, 4)
    3.0
    """
    return _packing(graph, incidence(graph))


@relaxation(
    "lp_clique",
    shown_as="clique LP",
    source="Baniasadirad §4.1, QSTAB",
    at_most=("lp_edge",),
    **LINEAR,
)
def lp_clique(graph: Graph) -> cp.Problem:
    """max wᵀx : Σ x_i ≤ 1 over each maximal clique, 0 ≤ x ≤ 1.

    Baniasadirad §4.1, QSTAB(G). A graph with over 200,000 maximal cliques is refused.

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
    >>> round(rx.solve("cycle:5", "lp_clique").value, 4)
    2.5
    """
    return _packing(graph, indicator_rows(maximal_cliques(graph, "lp_clique"), graph.n))


def maximal_cliques(graph: Graph, relaxation: str) -> list[list[int]]:
    """Return those with an edge, or refuse if they are too many."""
    too_many = TooLargeError(f"{relaxation} takes at most {MAX_CLIQUES:,} maximal cliques")
    # No clique has more vertices than one over the greatest degree, which bounds its edges.
    greatest_degree = int(np.bincount(graph.edges.ravel(), minlength=1).max())
    if graph.m > MAX_CLIQUES * math.comb(greatest_degree + 1, 2):
        raise too_many
    budget, cliques = budget_in_force(), []
    for clique in nx.find_cliques(nx.Graph(graph.edges.tolist())):
        budget.raise_if_over("the search for maximal cliques")
        cliques.append(clique)
        if len(cliques) > MAX_CLIQUES:
            raise too_many
    return cliques


def _packing(graph: Graph, rows: sp.csr_array) -> cp.Problem:
    x = cp.Variable(graph.n, name="x")
    return cp.Problem(cp.Maximize(graph.weights @ x), [rows @ x <= 1, x >= 0, x <= 1])
