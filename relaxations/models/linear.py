"""The linear relaxations of Baniasadirad §4.1."""

from __future__ import annotations

from itertools import islice

import networkx as nx
import scipy.sparse as sp

from relaxations.graphs.graph import Graph
from relaxations.graphs.views import indicator_rows
from relaxations.models.pieces import cp, incidence
from relaxations.models.registry import relaxation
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
    cliques = list(islice(nx.find_cliques(nx.Graph(graph.edges.tolist())), MAX_CLIQUES + 1))
    if len(cliques) > MAX_CLIQUES:
        raise TooLargeError(f"{relaxation} takes at most {MAX_CLIQUES:,} maximal cliques")
    return cliques


def _packing(graph: Graph, rows: sp.csr_array) -> cp.Problem:
    x = cp.Variable(graph.n, name="x")
    return cp.Problem(cp.Maximize(graph.weights @ x), [rows @ x <= 1, x >= 0, x <= 1])
