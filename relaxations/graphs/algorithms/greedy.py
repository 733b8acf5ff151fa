"""Quick stable sets and clique covers: exact points on the two sides of a bracket."""

import heapq

import numpy as np
import scipy.sparse as sp

from relaxations.graphs.algorithms.bitsets import induced, members, neighbour_masks
from relaxations.graphs.graph import Graph
from relaxations.graphs.views import Neighbours, indicator_rows
from relaxations.support import costs
from relaxations.support.arrays import Bools, Floats, Ints, all_but
from relaxations.support.budget import Budget


def stable_set_by_priority(adjacency: Bools, priority: Floats) -> Ints:
    """Return the maximal stable set that takes vertices in order of falling priority."""
    blocked = np.zeros(len(adjacency), dtype=bool)
    chosen = []
    for vertex in np.argsort(-priority, kind="stable").tolist():
        if not blocked[vertex]:
            chosen.append(vertex)
            blocked |= adjacency[vertex]
    return np.array(chosen, dtype=np.intp)


def minimum_degree_set(graph: Graph, budget: Budget) -> list[int]:
    """Take the vertex of most weight per neighbour left, in time nearly linear in the edges.

    If time runs out, `quick_set` completes the set.
    """
    alive, chosen = np.ones(graph.n, dtype=bool), list[int]()
    if not budget.is_over():
        chosen = _take_by_degree(graph, alive, budget)
    left = np.flatnonzero(alive)
    return chosen + left[quick_set(graph.subgraph(left))].tolist() if len(left) else chosen


def _take_by_degree(graph: Graph, alive: Bools, budget: Budget) -> list[int]:
    neighbours, weights, chosen = Neighbours(graph), graph.weights, []
    degrees = neighbours.degrees.copy()
    keys = -weights / (1 + degrees)
    order = np.argsort(keys, kind="stable")
    heap = list(zip(keys[order].tolist(), order.tolist(), strict=True))
    while heap and not budget.is_over():
        if not alive[vertex := heapq.heappop(heap)[1]]:
            continue
        chosen.append(vertex)
        around = neighbours[vertex]
        gone = around[alive[around]]
        alive[gone] = alive[vertex] = False
        if len(gone) == 0:
            continue
        touched = np.concatenate([neighbours[other] for other in gone.tolist()])
        touched, losses = np.unique(touched[alive[touched]], return_counts=True)
        degrees[touched] -= losses
        keys = -weights[touched] / (1 + degrees[touched])
        for entry in zip(keys.tolist(), touched.tolist(), strict=True):
            heapq.heappush(heap, entry)
    return chosen


def first_fit_cliques(graph: Graph, budget: Budget) -> sp.csr_array:
    """Partition the vertices into cliques, each a row of ones, with no n×n matrix.

    If time runs out, the rest are the edges of a matching, and single vertices.
    """
    if budget.is_over():
        return pairs_and_singles(graph, np.arange(graph.n))
    neighbours, is_left = Neighbours(graph), np.ones(graph.n, dtype=bool)
    cliques: list[list[int]] = []
    for vertex in np.lexsort((neighbours.degrees, -graph.weights)).tolist():
        if not is_left[vertex]:
            continue
        if budget.is_over():
            rest = pairs_and_singles(graph, np.flatnonzero(is_left))
            return sp.vstack([indicator_rows(cliques, graph.n), rest], format="csr")
        clique, common = [vertex], neighbours[vertex][is_left[neighbours[vertex]]]
        while len(common):
            clique.append(int(common[0]))
            around = neighbours[common[0]]
            common = common[around.take(around.searchsorted(common), mode="clip") == common]
        is_left[clique] = False
        cliques.append(clique)
    return indicator_rows(cliques, graph.n)


def pairs_and_singles(graph: Graph, vertices: Ints) -> sp.csr_array:
    """Partition some ascending vertices into the edges of a maximal matching, and single ones."""
    paired = quick_matching(graph if len(vertices) == graph.n else graph.subgraph(vertices)).ravel()
    in_order = vertices[np.append(paired, all_but(paired, len(vertices)))]
    starts = np.append(np.arange(0, len(paired), 2), np.arange(len(paired), len(vertices) + 1))
    ones = np.ones(len(vertices), dtype=np.int64)
    return sp.csr_array((ones, in_order, starts), (len(starts) - 1, graph.n))


def heaviest_of_each(cliques: sp.csr_array, weights: Floats) -> Floats:
    return np.maximum.reduceat(weights[cliques.indices], cliques.indptr[:-1])


def first_answer_cost(graph: Graph) -> float:
    """Return the cost of `quick_set` and `quick_matching`, which stand in when time is up."""
    return costs.FIRST_ANSWER_PER_ITEM * (graph.n + graph.m)


def quick_set(graph: Graph, x: Floats | None = None) -> Bools:
    """Return a maximal stable set. Each round takes all vertices that beat their neighbours.

    They compete by their weight for each neighbour, or by the solution x of a relaxation.
    """
    is_taken, is_free, (i, j) = np.zeros(graph.n, bool), graph.weights > 0, graph.edges.T
    rng = np.random.default_rng(0)
    while is_free.any():
        i, j = (side[is_free[i] & is_free[j]] for side in (i, j))
        degrees = np.bincount(i, minlength=graph.n) + np.bincount(j, minlength=graph.n)
        priority = graph.weights / (1 + degrees + rng.random(graph.n))
        if x is not None:
            priority = x + 0.01 * priority / priority.max()
        wins = is_free.copy()
        wins[np.where(priority[i] < priority[j], i, j)] = False
        is_taken |= wins
        is_free &= ~wins
        is_free[i[wins[j]]] = is_free[j[wins[i]]] = False
    return is_taken


def quick_matching(graph: Graph) -> Ints:
    """Return a maximal matching. Each round takes the edges that beat all that they touch."""
    edges, found, rng = graph.edges, [graph.edges[:0]], np.random.default_rng(0)
    while len(edges):
        ranks, best = rng.permutation(len(edges)), np.full(graph.n, -1)
        np.maximum.at(best, edges.ravel(), ranks.repeat(2))
        found.append(edges[(best[edges] == ranks[:, None]).all(axis=1)])
        is_used = np.bincount(found[-1].ravel(), minlength=graph.n) > 0
        edges = edges[~is_used[edges].any(axis=1)]
    return np.vstack(found)


def degree_priority(adjacency: Bools, weights: Floats) -> Floats:
    """Return each vertex's weight for every vertex that taking it would use up."""
    return weights / (1 + adjacency.sum(axis=1))


def gram_priorities(X: Floats, rows: int) -> tuple[Floats, list[Floats]]:
    """Return the lengths of X's Gram vectors, and every vector's alignment with the longest."""
    lengths = np.sqrt(np.abs(np.diagonal(X))) + 1e-100
    return lengths, [X[row] / lengths for row in np.argsort(-lengths)[:rows]]


def clique_cover(
    adjacency: Bools, affinity: Floats, budget: Budget, passes: int = 10
) -> list[list[int]]:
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
        if budget.is_over():
            break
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
