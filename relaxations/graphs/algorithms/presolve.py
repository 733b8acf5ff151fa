"""Reductions that keep α, ϑ′ and ϑ exactly, with weights.

- Values add over components, and the largest wins over the parts of a join.
- v goes if a neighbour u has N[u] ⊆ N[v] and is at least as heavy. This also settles a simplicial
  vertex, whose neighbours all go.
- Non-adjacent vertices with the same neighbours merge, and their weights add, unless that rounds.

A large sparse graph is first reduced on lists of neighbours. Bitsets then serve each part that is
small or dense, and are only as long as that part.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from relaxations.graphs.algorithms.bitsets import (
    components,
    mask_of,
    members,
    neighbour_masks,
    to_indices,
)
from relaxations.graphs.algorithms.decomposition import Decomposition, Piece, Removal, Removals
from relaxations.graphs.algorithms.list_reductions import is_large_and_sparse, reduced_on_lists
from relaxations.graphs.algorithms.lists import KEEP_THETA
from relaxations.graphs.graph import Graph
from relaxations.graphs.views import sparse_adjacency
from relaxations.graphs.weights import on_grid
from relaxations.support import costs
from relaxations.support.arrays import Ints, all_but
from relaxations.support.budget import Budget
from relaxations.support.machine import require_memory

LARGEST_ON_BITSETS, MOST_ROUNDS_OF_TWINS = 8000, 8
VERTICES_PER_CLOCK_READING = 16
"""On a small graph, a reading at every vertex would take a fifth of the time."""


def decompose(graph: Graph, budget: Budget) -> Decomposition:
    """Apply the reductions until none is left, or time is up.

    >>> from relaxations.graphs.families.generators import generate
    >>> [len(kernel.vertices) for _, kernel in decompose(generate("path:5"), Budget()).kernels()]
    [1, 1, 1]
    """
    whole = Decomposition(graph, [])
    if not is_large_and_sparse(graph.n, graph.m):
        _add_on_bitsets(whole.pieces, graph, np.arange(graph.n), budget)
        return whole
    if budget.is_over():
        return Decomposition.from_pieces(graph)
    root = _shrunk_on_lists(graph, budget)
    whole.pieces.append(root)
    labels = connected_components(sparse_adjacency(whole.subgraph(root), bool), directed=False)[1]
    by_label = np.argsort(labels, kind="stable")
    for places in np.split(by_label, np.cumsum(np.bincount(labels)))[:-1]:
        root.children.append(len(whole.pieces))
        piece = Piece([], root.vertices[places], root.weights[places])
        part = whole.subgraph(piece) if len(places) > 1 and not budget.is_over() else None
        if part is None or (part.n > LARGEST_ON_BITSETS and is_large_and_sparse(part.n, part.m)):
            whole.pieces.append(piece)
        else:
            _add_on_bitsets(whole.pieces, part, piece.vertices, budget)
    return whole


def _shrunk_on_lists(graph: Graph, budget: Budget) -> Piece:
    """Remove dominated vertices and merge twins, in turns. Isolated vertices are twins too."""
    names, removals = np.flatnonzero(graph.weights), []
    graph = graph if len(names) == graph.n else graph.subgraph(names)
    weights, are_sums_exact = graph.weights, on_grid(graph.weights)[1] == 0
    for _ in range(MOST_ROUNDS_OF_TWINS):
        # Domination only compares weights, so their ranks can stand for them.
        ranks = np.searchsorted(np.unique(weights), weights)
        left = reduced_on_lists(graph, ranks, KEEP_THETA, budget)
        v, u, _ = left.log.reshape(-1, 3).T
        removals.append(
            Removals(names[v], names[u], np.zeros(len(v), bool), weights[v], weights[u])
        )
        graph = Graph(range(len(left.vertices)), left.edges)
        names, weights = names[left.vertices], weights[left.vertices]
        if budget.is_over() or not are_sums_exact or len((twins := _twins(graph))[0]) == 0:
            break
        v, u = twins
        # When a twin is merged, its keeper has already taken in the earlier ones.
        before = np.cumsum(weights[v]) - weights[v]
        so_far = weights[u] + before - before[np.searchsorted(u, u)]
        removals.append(Removals(names[v], names[u], np.ones(len(v), bool), weights[v], so_far))
        kept, weights = all_but(v, graph.n), weights + np.bincount(u, weights[v], graph.n)
        graph, names, weights = graph.subgraph(kept), names[kept], weights[kept]
    return Piece(Removals.joined(removals), names, weights, "sum")


def _twins(graph: Graph) -> tuple[Ints, Ints]:
    """Return the vertices that have the neighbours of an earlier one, and those, which ascend."""
    A = sparse_adjacency(graph)
    hashes = A @ np.random.default_rng(0).random(graph.n)
    _, firsts, numbers = np.unique(hashes, return_index=True, return_inverse=True)
    keepers = firsts[numbers]
    twins = np.flatnonzero(keepers != np.arange(graph.n))
    twins = twins[np.diff((A[twins] != A[keepers[twins]]).indptr) == 0]
    twins = twins[np.argsort(keepers[twins], kind="stable")]
    return twins, keepers[twins]


def _add_on_bitsets(pieces: list[Piece], graph: Graph, names: Ints, budget: Budget) -> None:
    """Append the pieces of a part, whose vertices have these numbers in the whole graph."""
    neighbours, weights = _neighbour_masks(graph), graph.weights.tolist()
    first, name_of = len(pieces), names.tolist()
    queue = [mask_of(graph.weights > 0)]
    for alive in queue:
        removals: list[Removal] = []
        alive = _shrink(alive, neighbours, weights, removals, budget)
        vertices = to_indices(alive)
        named = [
            Removal(name_of[each.vertex], name_of[each.keeper], *each[2:]) for each in removals
        ]
        piece = Piece(named, names[vertices], np.array([weights[v] for v in vertices]))
        if len(vertices) == 0 or (len(vertices) > 1 and not budget.is_over()):
            parts = components(alive, neighbours.__getitem__)
            piece.kind = "sum"
            if len(parts) == 1:
                parts = components(alive, lambda v: ~neighbours[v])
                piece.kind = "join" if len(parts) > 1 else "kernel"
            if piece.kind != "kernel":
                piece.children = list(range(first + len(queue), first + len(queue) + len(parts)))
                queue += parts
        pieces.append(piece)


def _neighbour_masks(graph: Graph) -> list[int]:
    if graph.n**2 <= 2**24 + 16 * graph.m:
        return neighbour_masks(graph.adjacency)
    require_memory(
        costs.PRESOLVE_BYTES_PER_PAIR * graph.n**2, f"the presolve of {graph.n:,} vertices"
    )
    whole = sparse_adjacency(graph, bool)
    strips = (whole[start : start + 512].toarray() for start in range(0, graph.n, 512))
    return [mask for strip in strips for mask in neighbour_masks(strip)]


def _shrink(
    alive: int,
    neighbours: Sequence[int],
    weights: list[float],
    removals: list[Removal],
    budget: Budget,
) -> int:
    """Remove dominated vertices and merge twins, and return the vertices that are left."""
    pending, examined = alive, 0
    while pending:
        while pending := pending & alive:
            if examined % VERTICES_PER_CLOCK_READING == 0 and budget.is_over():
                return alive
            examined += 1
            u = pending.bit_length() - 1
            pending ^= 1 << u
            for v in members(_covering_neighbours(u, alive, neighbours)):
                if weights[v] <= weights[u]:
                    removals.append(Removal(v, u, False, weights[v], weights[u]))
                    alive ^= 1 << v
                    pending |= neighbours[v]
        keeper_of: dict[int, int] = {}
        for v in members(alive):
            around = neighbours[v] & alive
            if (
                around
                and (u := keeper_of.setdefault(around, v)) != v
                and _add_exactly(weights[u], weights[v])
            ):
                removals.append(Removal(v, u, True, weights[v], weights[u]))
                weights[u] += weights[v]
                pending |= 1 << v
        merged, alive = pending, alive & ~pending
        pending = alive if merged else 0
    return alive


def _add_exactly(a: float, b: float) -> bool:
    return math.fsum([a, b, -(a + b)]) == 0


def _covering_neighbours(u: int, alive: int, neighbours: Sequence[int]) -> int:
    """Return the neighbours v of u with N[u] ⊆ N[v]."""
    around, covering = neighbours[u] & alive, 0
    candidates = around
    while candidates:
        bit = 1 << candidates.bit_length() - 1
        candidates ^= bit
        if missed := around & ~neighbours[bit.bit_length() - 1] ^ bit:
            witness = missed.bit_length() - 1  # it rules out every other candidate that misses it
            candidates &= neighbours[witness] | 1 << witness
        else:
            covering |= bit
    return covering
