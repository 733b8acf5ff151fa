"""Removes vertices before a search, by reductions that keep α but not the relaxations."""

from collections.abc import Sequence

import numpy as np

from relaxations.graphs.algorithms.bitsets import members, to_indices
from relaxations.graphs.algorithms.decomposition import Decomposition
from relaxations.graphs.algorithms.presolve import Part, decompose
from relaxations.graphs.graph import Graph
from relaxations.graphs.weights import common_step
from relaxations.stable_sets.search.edge_lp import worth_keeping
from relaxations.stable_sets.search.folding import HIGHEST_DEGREE, Folding
from relaxations.support.budget import Budget

SMALLEST_THINNED = 65
"""A smaller graph is searched in less time than these reductions take."""


def thinned(budget: Budget, part: Part, alive: int) -> int:
    """Return some vertices of a part without those that the edge LP and folding rule out."""
    graph, _, neighbours, reals = part
    if alive.bit_count() < SMALLEST_THINNED:
        return alive
    weights = _whole_weights(alive, reals)
    vertices = list(weights)
    if _may_be_partly_integral(alive, neighbours, vertices):
        edges = graph.subgraph(np.array(vertices)).edges
        is_kept = worth_keeping(edges, list(weights.values()), budget.with_grace())
        weights = {v: weights[v] for v, keep in zip(vertices, is_kept, strict=True) if keep}
    folding = Folding(neighbours, weights)
    folding.reduce(budget.with_grace())
    return folding.chosen | folding.undecided(folding.alive)


def recorded_presolve(graph: Graph, budget: Budget) -> tuple[Decomposition, list[list[int]]]:
    """Reduce a graph by the rules that a certificate has, and list each use of one in order."""
    by_piece: list[list[list[int]]] = []

    def without_unconfined(part: Part, alive: int) -> int:
        _, _, neighbours, reals = part
        weights = _whole_weights(alive, reals) if alive.bit_count() >= SMALLEST_THINNED else {}
        folding = Folding(neighbours, weights, may_fold=False)
        folding.reduce(budget.with_grace())
        by_piece.append(folding.reductions)
        return folding.chosen | folding.alive if weights else alive

    decomposition = decompose(graph, budget.with_grace(), without_unconfined, is_plain=True)
    reductions = []
    by_piece += [[]] * (len(decomposition.pieces) - len(by_piece))  # Time may have run out.
    for piece, own in zip(decomposition.pieces, by_piece, strict=True):
        # A dominated vertex is unconfined, with the vertex that dominates it as its one rival.
        reductions += [[removal.vertex, removal.keeper] for removal in piece.removals] + own
    return decomposition, reductions


def _whole_weights(alive: int, reals: Sequence[float]) -> dict[int, int]:
    vertices = to_indices(alive).tolist()
    step = float(common_step(reals[vertex] for vertex in vertices))
    return {vertex: int(reals[vertex] / step) for vertex in vertices}


def _may_be_partly_integral(alive: int, neighbours: Sequence[int], vertices: list[int]) -> bool:
    """Guess whether the edge LP will fix any vertex, which takes a maximum flow to find out.

    It may if the graph is sparse, or if its first vertex is in no triangle.
    """
    ends = sum((neighbours[vertex] & alive).bit_count() for vertex in vertices)
    around = neighbours[vertices[0]] & alive
    has_triangle = any(neighbours[other] & around for other in members(around))
    return ends <= HIGHEST_DEGREE * len(vertices) or not has_triangle
