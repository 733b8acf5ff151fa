"""Relaxations with a matrix for each vertex, whose entries belong to triples of vertices."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from relaxations.graphs.graph import Graph
from relaxations.models.orbits import stable_set_orbits
from relaxations.models.pieces import cp, require_room_for
from relaxations.models.registry import relaxation
from relaxations.support.arrays import Ints
from relaxations.support.errors import TooLargeError

MOST_ENTRIES = 30_000_000
QUICK_VERTICES = 20


class VertexBlock(NamedTuple):
    """The moments of the stable sets that have a vertex, or of those that lack it."""

    vertex: int
    has_vertex: bool
    sets: Ints
    """A column with the vertex of each row. The number n stands for the empty set."""


def vertex_blocks(graph: Graph, vertices: Ints) -> Iterator[VertexBlock]:
    """Yield the two blocks of each vertex, without the rows that are zero or repeat another."""
    for vertex in vertices.tolist():
        is_other = np.arange(graph.n + 1) != vertex
        is_apart = is_other & np.append(~graph.adjacency[vertex], True)
        yield VertexBlock(vertex, True, np.argwhere(is_apart))
        yield VertexBlock(vertex, False, np.argwhere(is_other))


@relaxation(
    "three_point",
    shown_as="three-point",
    has_certificate=True,
    yields_name=True,
    source="Gvozdenović, Laurent and Vallentin (2009)",
    at_most=("lovasz_schrijver", "copositive"),
    sense="max",
    weighted=True,
    is_quick=lambda graph: graph.n <= QUICK_VERTICES,
)
def three_point(graph: Graph, symmetry: bool = True) -> cp.Problem:
    """max Σ w_i·y_i : A_k ⪰ 0 and A_∅ − A_k ⪰ 0 for each vertex k, y_∅ = 1, y ≥ 0.

    y has an entry for each stable set of at most three vertices, and is 0 on other sets. A_T is
    (y_{I∪J∪T}), where I and J are empty or one vertex.

    This is L² of Gvozdenović, Laurent and Vallentin, Block-diagonal semidefinite programming
    hierarchies for 0/1 programming, Operations Research Letters 37 (2009), with y ≥ 0 added.

    Parameters
    ----------
    graph : Graph
        The graph.
    symmetry : bool, default True
        Whether to write one entry of y and one pair of matrices for each orbit of the graph's
        automorphisms. That keeps the optimum.

    Returns
    -------
    cvxpy.Problem
        The program.

    Examples
    --------
    >>> round(rx.solve("paley:61", "three_point").value, 4)
    5.4649
    """
    orbits = stable_set_orbits(graph, 3, symmetry)
    if (entries := 2 * len(orbits.vertices) * graph.n**2) > MOST_ENTRIES:
        raise TooLargeError(
            f"three_point on {graph.n:,} vertices in {len(orbits.vertices):,} orbits has up to "
            f"{entries:,} entries, and the limit is {MOST_ENTRIES:,}"
        )
    y, blocks = cp.Variable(orbits.count, name="y"), []
    for k, has_k, sets in vertex_blocks(graph, orbits.vertices):
        A_k = orbits.matrix(y, sets, given=[k])
        blocks.append(A_k >> 0 if has_k else orbits.matrix(y, sets) - A_k >> 0)
    weight = graph.weights @ y[orbits.of_vertex]
    return cp.Problem(cp.Maximize(weight), [*blocks, y[0] == 1, y >= 0])


@relaxation(
    "copositive",
    yields_name=True,
    source="de Klerk and Pasechnik (2002)",
    at_most=("theta_prime",),
    sense="min",
    is_quick=lambda graph: graph.n <= QUICK_VERTICES,
)
def copositive(graph: Graph) -> cp.Problem:
    """ϑ⁽¹⁾ = min λ : λ(I + A) − J ⪰ P_i, and (P_i)_jk + (P_j)_ik + (P_k)_ij ≥ 0 for all i, j, k.

    Each P_i is symmetric. De Klerk and Pasechnik, Approximation of the stability number of a graph
    via copositive programming, SIAM Journal on Optimization 12 (2002).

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
    >>> round(rx.solve("cycle:5", "copositive").value, 4)
    2.0
    """
    n = graph.n
    job = f"copositive on {n:,} vertices"
    require_room_for(math.comb(n + 2, 3) + n**3 // 2, job, "three_point is at least as strong")
    level = cp.Variable(name="lambda")
    P = [cp.Variable((n, n), symmetric=True, name=f"P_{i}") for i in range(n)]
    M = level * (np.eye(n) + graph.adjacency) - np.ones((n, n))
    is_at_most = np.tri(n, dtype=bool).T
    i, j, k = np.nonzero(is_at_most[:, :, None] & is_at_most)
    stack = cp.vstack(P)  # Its row i·n + j is row j of P_i.
    cyclic_sums = stack[i * n + j, k] + stack[j * n + i, k] + stack[k * n + i, j]
    return cp.Problem(cp.Minimize(level), [*(M - P_i >> 0 for P_i in P), cyclic_sums >= 0])
