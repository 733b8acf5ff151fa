"""The sparse families of current papers: tori, lattices, disk graphs and regular graphs."""

import math

import networkx as nx
import numpy as np

from relaxations.graphs.families.classical import GENERATED
from relaxations.graphs.graph import Graph, check_size
from relaxations.support.errors import GraphError


def torus(*sides: int) -> Graph:
    """The Cartesian product of cycles of these lengths."""
    if not sides or min(sides) < 3:
        raise GraphError("a torus needs at least one cycle, and each has at least 3 vertices")
    check_size(n := math.prod(sides), n * len(sides), GENERATED)
    sites = np.arange(n).reshape(sides)
    steps = [np.stack([sites, np.roll(sites, 1, axis)], axis=-1) for axis in range(len(sides))]
    return Graph.from_pairs(range(n), steps)


def regular(n: int, d: int, seed: int = 0) -> Graph:
    """A random graph whose vertices all have degree d."""
    if d >= n or n * d % 2:
        raise GraphError("a regular graph needs a degree under n, and n or the degree even")
    check_size(n, n * d // 2, GENERATED)
    if 2 * d > n:  # pairing the edge ends at random rarely succeeds in a dense graph
        return regular(n, n - 1 - d, seed).complement()
    return Graph.from_pairs(range(n), list(nx.random_regular_graph(d, n, seed).edges))


def disk(n: int, degree: float, seed: int = 0) -> Graph:
    """Random points in a square, adjacent if near; this is the mean degree away from its border."""
    from scipy.spatial import KDTree

    check_size(n, n * min(degree, n) / 2, GENERATED)
    points = np.random.RandomState(seed % 2**32).random_sample((n, 2))
    radius = math.sqrt(degree / (math.pi * max(n - 1, 1)))
    return Graph.from_pairs(range(n), KDTree(points).query_pairs(radius, output_type="ndarray"))


def king(side: int, fill: float = 1.0, seed: int = 0) -> Graph:
    """Squares of a board, each kept with chance `fill`, adjacent if a king moves between them."""
    if fill > 1:
        raise GraphError("the fill is a share, from 0 to 1")
    check_size(side**2 * max(fill, 0.01), 0, GENERATED)
    is_kept = np.random.RandomState(seed % 2**32).random_sample((side, side)) < fill
    check_size(n := int(is_kept.sum()), 0, GENERATED)
    board = np.full((side + 2, side + 2), -1)
    board[1:-1, 1:-1][is_kept] = np.arange(n)
    moves = [np.roll(board, move, axis=(0, 1)) for move in ((0, 1), (1, -1), (1, 0), (1, 1))]
    pairs = np.stack([[board] * len(moves), moves], axis=-1).reshape(-1, 2)
    return Graph.from_pairs(range(n), pairs[(pairs >= 0).all(axis=1)])
