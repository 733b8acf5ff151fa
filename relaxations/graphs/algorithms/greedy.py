"""Quick stable sets and clique covers: exact points on the two sides of a bracket."""

import heapq

import numpy as np

from relaxations.graphs.algorithms.bitsets import induced, members, neighbour_masks
from relaxations.graphs.graph import Graph
from relaxations.support.arrays import Bools, Floats, Ints


def stable_set_by_priority(adjacency: Bools, priority: Floats) -> Ints:
    """Return the maximal stable set that takes vertices in order of falling priority."""
    blocked = np.zeros(len(adjacency), dtype=bool)
    chosen = []
    for vertex in np.argsort(-priority, kind="stable").tolist():
        if not blocked[vertex]:
            chosen.append(vertex)
            blocked |= adjacency[vertex]
    return np.array(chosen, dtype=np.intp)


def minimum_degree_set(graph: Graph) -> list[int]:
    """Take the vertex of most weight per neighbour left, in time nearly linear in the edges."""
    neighbours, weights = graph.neighbour_lists(), graph.weights
    degrees, alive = np.array([len(each) for each in neighbours]), np.ones(graph.n, dtype=bool)
    heap, chosen = sorted(zip(-weights / (1 + degrees), range(graph.n), strict=True)), []
    while heap:
        if not alive[vertex := heapq.heappop(heap)[1]]:
            continue
        chosen.append(vertex)
        gone = np.append(neighbours[vertex][alive[neighbours[vertex]]], vertex)
        alive[gone] = False
        touched = np.concatenate([neighbours[other] for other in gone])
        touched, losses = np.unique(touched[alive[touched]], return_counts=True)
        degrees[touched] -= losses
        for entry in zip(-weights[touched] / (1 + degrees[touched]), touched, strict=True):
            heapq.heappush(heap, entry)
    return chosen


def first_fit_cliques(graph: Graph) -> list[list[int]]:
    """Partition the vertices into cliques, each with its heaviest first, with no n×n matrix."""
    neighbours, is_left, cliques = graph.neighbour_lists(), np.ones(graph.n, dtype=bool), []
    for vertex in np.lexsort((np.fromiter(map(len, neighbours), int), -graph.weights)).tolist():
        if is_left[vertex]:
            clique, common = [vertex], neighbours[vertex][is_left[neighbours[vertex]]]
            while len(common):
                clique.append(int(common[0]))
                common = np.intersect1d(common, neighbours[common[0]], assume_unique=True)
            is_left[clique] = False
            cliques.append(clique)
    return cliques


def degree_priority(adjacency: Bools, weights: Floats) -> Floats:
    """Return each vertex's weight for every vertex that taking it would use up."""
    return weights / (1 + adjacency.sum(axis=1))


def gram_priorities(X: Floats, rows: int) -> tuple[Floats, list[Floats]]:
    """Return the lengths of X's Gram vectors, and every vector's alignment with the longest."""
    lengths = np.sqrt(np.abs(np.diagonal(X))) + 1e-100
    return lengths, [X[row] / lengths for row in np.argsort(-lengths)[:rows]]


def clique_cover(adjacency: Bools, affinity: Floats, passes: int = 10) -> list[list[int]]:
    """Partition the vertices into cliques, keeping pairs of high affinity together.

    Each further pass refills the cliques in another order, which never adds one (Culberson's
    iterated greedy colouring).
    """
    n = len(adjacency)
    left = np.ones(n, dtype=bool)
    cliques = []
    for seed in np.argsort(-np.where(adjacency, affinity, -np.inf).max(axis=1)).tolist():
        if not left[seed]:
            continue
        clique, candidates = [seed], np.flatnonzero(adjacency[seed] & left)
        pull = affinity[seed, candidates]
        while len(candidates):
            clique.append(int(candidates[pull.argmax()]))
            stays = adjacency[clique[-1], candidates]
            candidates = candidates[stays]
            pull = pull[stays] + affinity[clique[-1], candidates]
        left[clique] = False
        cliques.append(clique)
    for index in range(passes):
        cliques = cliques[::-1] if index % 2 else sorted(cliques, key=len, reverse=True)
        cliques = cliques_in_order(adjacency, np.concatenate(cliques)[::-1])
    return cliques


def cliques_in_order(adjacency: Bools, last_first: Ints) -> list[list[int]]:
    """Partition the vertices into cliques, each as large as the order makes it."""
    neighbours = neighbour_masks(induced(adjacency, last_first))
    labels, left, cliques = last_first.tolist(), (1 << len(last_first)) - 1, []
    while left:
        candidates, clique = left, 0
        while candidates:
            vertex = candidates.bit_length() - 1
            clique |= 1 << vertex
            candidates &= neighbours[vertex]
        left ^= clique
        cliques.append([labels[vertex] for vertex in members(clique)])
    return cliques
