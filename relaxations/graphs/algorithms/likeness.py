"""Colour refinement, and a quick guess by it at whether a graph has any symmetry."""

import numpy as np
import scipy.sparse as sp

from relaxations.graphs.graph import Graph
from relaxations.graphs.views import sparse_adjacency
from relaxations.support.arrays import Ints

SYMMETRIC_SHARE, MOST_WALKS = 0.7, 5e6


def may_be_symmetric(graph: Graph) -> bool:
    """Whether many vertices look alike, by their weights, short cycles and surroundings."""
    A = sparse_adjacency(graph)
    colours, degrees = classes(graph.weights), np.diff(A.indptr).astype(float)
    walks, count = A, degrees
    for _ in range(3):
        colours = refined(A, colours)
        if colours.max() > SYMMETRIC_SHARE * graph.n:
            return False
        if (count := A @ count).sum() > MOST_WALKS:
            break
        shorter, walks = walks, walks @ A
        closed = (walks * walks).sum(axis=1) + 1j * (walks * shorter).sum(axis=1)
        colours = classes(colours + 1j * classes(closed))
    return bool(refined(A, colours).max() <= SYMMETRIC_SHARE * graph.n)


def refined(A: sp.csr_array, colours: Ints) -> Ints:
    """Split the classes by their neighbours' classes, for some rounds or until none splits."""
    codes = np.random.default_rng(0).integers(2**30, size=A.shape[0]).astype(float)
    for _ in range(30):
        before, colours = colours.max(), classes(colours + 1j * (A @ codes[colours]))
        if colours.max() == before:
            break
    return colours


def classes(values: np.ndarray) -> Ints:
    """Number the distinct values in their order."""
    return np.unique(values, return_inverse=True)[1]
