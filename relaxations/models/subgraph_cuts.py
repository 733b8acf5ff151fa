"""Inequalities that separate a lift from the stable sets of a small subgraph.

Let σ_i = 1 − 2x_i, with σ_n = 1 for the lift's last row, and let Y stand for σσᵀ. If c is whole and
has an odd sum, then cᵀσ is odd, so cᵀYc ≥ 1. These are the *hypermetric* inequalities. On up to
five vertices they describe the convex hull completely (Deza and Laurent, Geometry of Cuts and
Metrics, §30.6), and the stable sets' hull is the face of that on which X is 0 on the edges.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cache, lru_cache

import numpy as np

from relaxations.graphs.graph import Graph
from relaxations.models.cuts import CUTS_PER_VERTEX, MARGIN, Cuts, worst_entries
from relaxations.support.arrays import Bools, Floats, Ints

SHAPES = ((1, 1, 1, 1, 1), (2, 1, 1, 1, 1, 1), (1, 1, 1, 1, 1, 1, 1))
"""The sizes of the entries of c. With the triangles, the first two give all facets of order 5."""
HIGHEST_DESCRIBED_ORDER, MOST_EXAMINED = 5, 700_000
SUBGRAPHS_AT_A_TIME = 4096
SCALE = 1 / 16
"""Each inequality is 1 − cᵀYc ≤ 0 times this, which keeps its coefficients under 3."""
STARTS_PER_VERTEX, SWEEPS = 30, 3
PROJECTIONS_PER_VERTEX, LARGEST_COEFFICIENT = 10, 256
LEAST_DISTANCE = 1e-6


def is_exhaustive(n: int, order: int) -> bool:
    """Whether `beyond_triangles` misses no violated facet."""
    is_small = math.comb(n + 1, order) <= MOST_EXAMINED
    return order <= 3 or (order <= HIGHEST_DESCRIBED_ORDER and is_small)


def beyond_triangles(graph: Graph, lift: Floats, order: int) -> Iterator[Cuts]:
    """Yield violated inequalities on four or more vertices, and at most `order`."""
    n, Y = graph.n, _signed_form(lift)
    rng, supports = np.random.default_rng(int(1e12 * abs(lift.sum()) % 2**32)), []
    for shape in (shape for shape in SHAPES if len(shape) <= order + 1):
        needs_last_row = len(shape) > order
        if is_exhaustive(n, min(order, HIGHEST_DESCRIBED_ORDER)) and len(shape) <= 6:
            rows, c = _by_enumeration(Y, shape, needs_last_row or len(shape) == 6)
        else:
            rows, c = _by_local_search(Y, shape, needs_last_row, rng)
        supports.append(rows)
        yield _hypermetric_cuts(rows, c, n)
    if order > HIGHEST_DESCRIBED_ORDER:
        yield from _by_projection(graph, lift, _subgraphs_around(supports, n, order, rng))


def _signed_form(lift: Floats) -> Floats:
    x = np.append(lift[:-1, -1], 0.0)
    Y = 1 - 2 * (x[:, None] + x) + 4 * np.pad(lift[:-1, :-1], (0, 1))
    np.fill_diagonal(Y, 1.0)
    return Y


def _hypermetric_cuts(rows: Ints, c: Floats, n: int) -> Cuts:
    """With t = Σ c, and b for c on the vertices, 1 − cᵀYc = 1 − t² + 4t·bᵀx − 4·bᵀXb."""
    t, b = c.sum(axis=1, keepdims=True), c * (rows < n)
    first, second = np.triu_indices(rows.shape[1], 1)
    vertices = np.where(rows < n, rows, 0)  # The last row's terms are 0, wherever they are put.
    return Cuts(
        np.hstack([vertices, vertices[:, first]]),
        np.hstack([np.full(rows.shape, n), vertices[:, second]]),
        SCALE * np.hstack([4 * b * (t - b), -8 * b[:, first] * b[:, second]]),
        SCALE * (t[:, 0] ** 2 - 1),
    )


def _by_enumeration(Y: Floats, shape: tuple[int, ...], has_last_row: bool) -> tuple[Ints, Floats]:
    """Return the rows and the vectors c of the worst among all inequalities of this shape."""
    n, vectors = len(Y) - 1, _vectors_of_shape(shape)
    rows = _all_supports(n, len(shape), has_last_row)
    first, second = np.triu_indices(len(shape), 1)
    products = -2 * SCALE * (vectors[:, first] * vectors[:, second]).T
    constant = SCALE * (1 - np.square(shape).sum())
    strips = np.split(rows, range(SUBGRAPHS_AT_A_TIME, len(rows), SUBGRAPHS_AT_A_TIME))
    violations = (Y[each[:, first], each[:, second]] @ products + constant for each in strips)
    strip, row, vector = worst_entries(violations, n)
    return rows[strip * SUBGRAPHS_AT_A_TIME + row], vectors[vector]


@cache
def _vectors_of_shape(shape: tuple[int, ...]) -> Floats:
    """Return the entries in every order and with all signs, but only one of c and −c."""
    signs = np.array(list(itertools.product([1.0], *[[1.0, -1.0]] * (len(shape) - 1))))
    return np.vstack([signs * sizes for sizes in sorted(set(itertools.permutations(shape)))])


@lru_cache(maxsize=2)
def _all_supports(n: int, length: int, has_last_row: bool) -> Ints:
    if has_last_row:
        subsets = ((*each, n) for each in itertools.combinations(range(n), length - 1))
        return np.fromiter(subsets, np.dtype((np.int32, length)))
    return np.fromiter(itertools.combinations(range(n + 1), length), np.dtype((np.int32, length)))


def _by_local_search(
    Y: Floats, shape: tuple[int, ...], has_last_row: bool, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """From many random starts, move each entry of c in turn to the row where cᵀYc is least."""
    n, length = len(Y) - 1, len(shape)
    starts, rough = np.arange(STARTS_PER_VERTEX * n), Y.astype(np.float32)
    priorities = rng.random((len(starts), n + 1))
    priorities[:, n] -= has_last_row
    rows = priorities.argsort()[:, :length].copy()
    sizes = rng.permuted(np.tile(np.array(shape, np.float32), (len(starts), 1)), axis=1)
    c = sizes * rng.choice(np.array([-1, 1], np.float32), sizes.shape)
    image = sum(c[:, [place]] * rough[rows[:, place]] for place in range(length))  # This is Yc.
    for _, place in itertools.product(range(SWEEPS), range(has_last_row, length)):
        image -= c[:, [place]] * rough[rows[:, place]]
        gains = np.abs(image)
        gains[starts[:, None], np.delete(rows, place, axis=1)] = -1
        rows[:, place] = best = gains.argmax(axis=1)
        c[:, place] = np.where(image[starts, best] > 0, -1, 1) * sizes[:, place]
        image += c[:, [place]] * rough[best]
    values = np.einsum("ka,kab,kb->k", c, Y[rows[:, :, None], rows[:, None, :]], c)
    # The same inequality is found from many starts, and its value tells it from the others.
    _, distinct = np.unique(values.round(12), return_index=True)
    worst = distinct[SCALE * (1 - values[distinct]) > MARGIN][: CUTS_PER_VERTEX * n]
    return rows[worst], c[worst].astype(float)


def _subgraphs_around(supports: list[Ints], n: int, order: int, rng: np.random.Generator) -> Ints:
    """Return random subgraphs, of which half begin with the vertices of a violated inequality."""
    priorities = rng.random((PROJECTIONS_PER_VERTEX * n, n + 1))
    found = [row for rows in supports for row in rows]
    for priority, number in zip(priorities[::2], rng.permutation(len(found)), strict=False):
        priority[found[number]] -= 1
    return np.unique(np.sort(priorities[:, :n].argpartition(order - 1)[:, :order]), axis=0)


def _by_projection(graph: Graph, lift: Floats, subgraphs: Ints) -> Iterator[Cuts]:
    """Project each subgraph's part of the lift onto its hull, and cut along the difference.

    The coefficients are rounded to a grid, on which the limit can be computed exactly.
    """
    from scipy.optimize import nnls  # It would add a quarter of a second to every start.

    first, second = np.triu_indices(subgraphs.shape[1])
    subsets = all_subsets(subgraphs.shape[1])
    points = np.column_stack([subsets[:, first] & subsets[:, second], np.ones(len(subsets))])
    for vertices, is_stable in zip(subgraphs, stable_subsets(graph, subgraphs), strict=True):
        i, j = vertices[first], vertices[second]
        corners, target = points[is_stable].T, np.append(lift[i, j], 1.0)
        shares, distance = nnls(corners, target, maxiter=30 * len(points))
        normal = (target - corners @ shares)[:-1] * corners[:-1].any(axis=1)
        if distance > LEAST_DISTANCE and normal.any():
            grid = np.rint(LARGEST_COEFFICIENT * normal / np.abs(normal).max())
            coefficients = grid / LARGEST_COEFFICIENT
            yield Cuts(i, j, coefficients, (coefficients @ corners[:-1]).max())


def all_subsets(order: int) -> Bools:
    """Return a row for each subset of so many items."""
    return np.array(list(itertools.product([False, True], repeat=order)))


def stable_subsets(graph: Graph, subgraphs: Ints) -> Bools:
    """Return, for each subgraph, which rows of `all_subsets` are stable."""
    first, second = np.triu_indices(subgraphs.shape[1], 1)
    subsets = all_subsets(subgraphs.shape[1])
    edges = graph.adjacency[subgraphs[:, first], subgraphs[:, second]]
    return ~(edges @ (subsets[:, first] & subsets[:, second]).T)
