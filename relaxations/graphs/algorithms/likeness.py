"""Symmetry by colour refinement: a quick guess at whether a graph has any, and its orbits."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from relaxations.graphs.graph import Graph
from relaxations.graphs.views import sparse_adjacency
from relaxations.support.arrays import Ints

SYMMETRIC_SHARE, MOST_WALKS = 0.7, 5e6
MOST_FAILURES, MOST_FIXED = 3, 16


def may_be_symmetric(graph: Graph) -> bool:
    """Whether many vertices look alike, by their weights, short cycles and surroundings."""
    A = sparse_adjacency(graph)
    colours, degrees = _classes(graph.weights), np.diff(A.indptr).astype(float)
    walks, count = A, degrees
    for _ in range(3):
        colours = _refined(A, colours)
        if colours.max() > SYMMETRIC_SHARE * graph.n:
            return False
        if (count := A @ count).sum() > MOST_WALKS:
            break
        shorter, walks = walks, walks @ A
        closed = (walks * walks).sum(axis=1) + 1j * (walks * shorter).sum(axis=1)
        colours = _classes(colours + 1j * _classes(closed))
    return bool(_refined(A, colours).max() <= SYMMETRIC_SHARE * graph.n)


def orbits_and_generators(graph: Graph) -> tuple[Ints, list[Ints]]:
    """Label the vertices alike where a checked automorphism links them. Some may be missed.

    >>> from relaxations.graphs.families.generators import generate
    >>> orbits_and_generators(generate("path:5"))[0].tolist()
    [0, 1, 2, 1, 0]
    """
    A, everyone = sparse_adjacency(graph), np.arange(graph.n)
    colours, labels, failures = _refined(A, _classes(graph.weights)), everyone, 0
    leaders = np.unique(colours, return_index=True)[1][colours]
    links, generators = sp.csr_array((graph.n, graph.n)), []
    for vertex, leader in enumerate(leaders.tolist()):
        if labels[vertex] == labels[leader]:
            continue
        if (image := _automorphism(graph, A, colours, leader, vertex)) is not None:
            generators.append(image)
            links += sp.csr_array((np.ones(graph.n), (everyone, image)), shape=links.shape)
            labels = connected_components(links, directed=False)[1]
        elif (failures := failures + 1) == MOST_FAILURES:
            break
    return labels, generators


def _automorphism(graph: Graph, A: sp.csr_array, colours: Ints, u: int, v: int) -> Ints | None:
    """Seek one that takes u to v: single out a vertex on each side, refine, and never go back."""
    ours = theirs = colours
    image, (i, j) = np.empty(graph.n, dtype=np.intp), graph.edges.T
    for _ in range(MOST_FIXED):
        ours = _refined(A, _classes(2 * ours + (np.arange(graph.n) == u)))
        theirs = _refined(A, _classes(2 * theirs + (np.arange(graph.n) == v)))
        if not np.array_equal(sizes := np.bincount(ours), np.bincount(theirs)):
            return None
        image[np.argsort(ours, kind="stable")] = np.argsort(theirs, kind="stable")
        keeps_edges = graph.adjacency[image[i], image[j]].all()
        if keeps_edges and np.array_equal(graph.weights[image], graph.weights):
            return image
        if sizes.max() == 1:
            return None
        u, v = (int((side == sizes.argmax()).argmax()) for side in (ours, theirs))
    return None


def _refined(A: sp.csr_array, colours: Ints) -> Ints:
    """Split the classes by their neighbours' classes, for some rounds or until none splits."""
    codes = np.random.default_rng(0).integers(2**30, size=A.shape[0]).astype(float)
    for _ in range(30):
        before, colours = colours.max(), _classes(colours + 1j * (A @ codes[colours]))
        if colours.max() == before:
            break
    return colours


def _classes(values: np.ndarray) -> Ints:
    return np.unique(values, return_inverse=True)[1]
