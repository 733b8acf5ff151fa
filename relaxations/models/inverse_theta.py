"""The inverse theta number ι of Ujvári."""

from __future__ import annotations

import math

import numpy as np

from relaxations.graphs.graph import Graph
from relaxations.models.pieces import cp
from relaxations.models.registry import relaxation
from relaxations.models.structures import Structure


def alpha_from_iota(iota: float, graph: Graph) -> float:
    """Ujvári's (3), α ≤ (1 + √(4(ι − n) + 1))/2, which is tighter than α ≤ √ι."""
    return (1 + math.sqrt(4 * max(iota - graph.n, 0.0) + 1)) / 2


@relaxation(
    "iota",
    shown_as="ι bound",
    structure=Structure(is_iota=True),
    source="Ujvári (TD⁻)",
    sense="max",
    to_alpha=alpha_from_iota,
)
def iota(graph: Graph) -> cp.Problem:
    """ι = max J•M : M_ii = 1, M_ij = 0 on edges, M ⪰ 0.

    Ujvári, Applications of the inverse theta number in stable set problems, (TD⁻).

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
    >>> round(rx.solve("petersen", "iota").value, 3)
    40.0
    """
    M, (i, j) = cp.Variable((graph.n, graph.n), symmetric=True, name="M"), graph.edges.T
    return cp.Problem(cp.Maximize(cp.sum(M)), [M >> 0, cp.diag(M) == 1, M[i, j] == 0])


@relaxation(
    "iota_dual",
    shown_as="ι dual bound",
    source="Ujvári (TP⁻)",
    equal_to="iota",
    sense="min",
    to_alpha=alpha_from_iota,
    interior=lambda graph: 2 * graph.n * np.eye(graph.n) - 1,
)
def iota_dual(graph: Graph) -> cp.Problem:
    """ι = min tr Z + n : Z_ij = −1 on non-edges, Z ⪰ 0.

    Ujvári, (TP⁻).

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
    >>> round(rx.solve("cycle:5", "iota_dual").value, 3)
    11.18
    """
    Z, (i, j) = (
        cp.Variable((graph.n, graph.n), symmetric=True, name="Z"),
        graph.complement().edges.T,
    )
    return cp.Problem(cp.Minimize(cp.trace(Z) + graph.n), [Z >> 0, Z[i, j] == -1])
