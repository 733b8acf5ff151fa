"""Hyperplane rounding and the repair steps of Baniasadirad §5.1. Each row is one sample."""

import numpy as np

from relaxations.models.maps import gram_vectors, theta_to_lift, zero_one_to_plus_minus
from relaxations.support.arrays import Bools, Floats, Ints


def signed_vectors(X: Floats, weights: Floats) -> Floats:
    """Turn a solution of (T1) into the unit vectors of the ±1 lift.

    Parameters
    ----------
    X : ndarray
        A feasible point of (T1), such as `result.matrices["X"]` of `theta`.
    weights : ndarray
        The vertex weights.

    Returns
    -------
    ndarray
        A row for each vertex, and a last one for the extra vertex.

    Examples
    --------
    >>> import numpy as np
    >>> X = rx.solve("cycle:5").matrices["X"]
    >>> len(rx.stable_sets.rounding.signed_vectors(X, np.ones(5)))
    6
    """
    return gram_vectors(zero_one_to_plus_minus(theta_to_lift(X, weights)))


def hyperplane_sides(vectors: Floats, samples: int, rng: np.random.Generator) -> Bools:
    """Cut some vectors by random hyperplanes through the origin.

    Parameters
    ----------
    vectors : ndarray
        The vectors, as rows.
    samples : int
        The number of random hyperplanes.
    rng : numpy.random.Generator
        The source of random numbers.

    Returns
    -------
    ndarray of bool
        For each hyperplane, which vectors are on its positive side.

    Examples
    --------
    >>> import numpy as np
    >>> rx.stable_sets.rounding.hyperplane_sides(np.eye(3), 10, np.random.default_rng(0)).shape
    (10, 3)
    """
    return rng.standard_normal((samples, vectors.shape[1])) @ vectors.T > 0


def edges_within(adjacency: Bools, sets: Bools) -> Floats:
    """Count the edges inside each set.

    Parameters
    ----------
    adjacency : ndarray of bool
        The n×n adjacency matrix.
    sets : ndarray of bool
        A row for each sample, which marks the vertices in its set.

    Returns
    -------
    ndarray
        The count for each row.

    Examples
    --------
    >>> import numpy as np
    >>> path = rx.as_graph("path:3")
    >>> rx.stable_sets.rounding.edges_within(path.adjacency, np.array([[True, True, False]]))
    array([1.])
    """
    return (_neighbour_counts(adjacency, sets) * sets).sum(axis=1, dtype=float) / 2


def sparser_side(adjacency: Bools, sets: Bools) -> Bools:
    """Step 1: take each set or the vertices outside it, whichever hold fewer edges.

    Parameters
    ----------
    adjacency : ndarray of bool
        The n×n adjacency matrix.
    sets : ndarray of bool
        A row for each sample, which marks the vertices in its set.

    Returns
    -------
    ndarray of bool
        The sides that were taken.

    Examples
    --------
    >>> import numpy as np
    >>> path = rx.as_graph("path:3")
    >>> rx.stable_sets.rounding.sparser_side(path.adjacency, np.array([[True, True, False]]))
    array([[False, False,  True]])
    """
    return sets ^ (edges_within(adjacency, ~sets) < edges_within(adjacency, sets))[:, None]


def made_stable(adjacency: Bools, weights: Floats, sets: Bools) -> Bools:
    """Step 2: while a set holds an edge, delete its vertex with most neighbours for its weight.

    Parameters
    ----------
    adjacency : ndarray of bool
        The n×n adjacency matrix.
    weights : ndarray
        The vertex weights.
    sets : ndarray of bool
        A row for each sample, which marks the vertices in its set.

    Returns
    -------
    ndarray of bool
        The stable sets.

    Examples
    --------
    >>> import numpy as np
    >>> path = rx.as_graph("path:3")
    >>> rx.stable_sets.rounding.made_stable(path.adjacency, path.weights, np.ones((1, 3), bool))
    array([[ True, False,  True]])
    """
    sets, counts = sets.copy(), _neighbour_counts(adjacency, sets)
    cost = (1 / (weights / (weights.max() or 1.0) + 1e-9)).astype(np.float32)
    counts[~sets], rows = 0, np.arange(len(sets))
    while len(rows):
        worst = (counts * cost).argmax(axis=1)
        if not (goes_on := counts[np.arange(len(rows)), worst] > 0).all():
            rows, worst, counts = rows[goes_on], worst[goes_on], counts[goes_on]
        sets[rows, worst] = counts[np.arange(len(rows)), worst] = 0
        counts -= adjacency[worst]
    return sets


def made_maximal(adjacency: Bools, weights: Floats, sets: Bools) -> Bools:
    """Step 3: add free vertices, first those that block few others for their weight.

    Parameters
    ----------
    adjacency : ndarray of bool
        The n×n adjacency matrix.
    weights : ndarray
        The vertex weights.
    sets : ndarray of bool
        A row for each stable set.

    Returns
    -------
    ndarray of bool
        The maximal stable sets.

    Examples
    --------
    >>> import numpy as np
    >>> path = rx.as_graph("path:3")
    >>> empty = np.zeros((1, 3), bool)
    >>> rx.stable_sets.rounding.made_maximal(path.adjacency, path.weights, empty)
    array([[ True, False,  True]])
    """
    sets, free = sets.copy(), ~sets & (_neighbour_counts(adjacency, sets) == 0)
    priority = weights / (1 + _neighbour_counts(adjacency, free))
    while len(rows := np.flatnonzero(free.any(axis=1))):
        added = np.where(free[rows], priority[rows], -1).argmax(axis=1)
        sets[rows, added], free[rows, added] = True, False
        free[rows] &= ~adjacency[added]
    return sets


def swapped(adjacency: Bools, weights: Floats, chosen: Bools) -> Bools:
    """Step 4, on one maximal set: replace a vertex by two that only it blocks, while that gains.

    Parameters
    ----------
    adjacency : ndarray of bool
        The n×n adjacency matrix.
    weights : ndarray
        The vertex weights.
    chosen : ndarray of bool
        Marks the vertices of a maximal stable set.

    Returns
    -------
    ndarray of bool
        The improved set.

    Examples
    --------
    >>> import numpy as np
    >>> path = rx.as_graph("path:3")
    >>> middle = np.array([False, True, False])
    >>> rx.stable_sets.rounding.swapped(path.adjacency, path.weights, middle)
    array([ True, False,  True])
    """
    while True:
        members = np.flatnonzero(chosen)
        blocked_by = adjacency[members]
        tight = np.flatnonzero(blocked_by.sum(axis=0) == 1)
        if len(tight) == 0:
            return chosen
        owner, w = members[blocked_by[:, tight].argmax(axis=0)], weights[tight]
        fits = (owner[:, None] == owner) & ~adjacency[tight][:, tight]
        gain = np.where(fits, w[:, None] + w - np.diag(w) - weights[owner], 0.0)
        i, j = np.unravel_index(gain.argmax(), gain.shape)
        if gain[i, j] <= 1e-12 * weights[owner[i]]:
            return chosen
        chosen = chosen.copy()
        chosen[owner[i]], chosen[tight[[i, j]]] = False, True
        chosen = made_maximal(adjacency, weights, chosen[None])[0]


def repaired(adjacency: Bools, weights: Floats, sides: Bools) -> Bools:
    """Apply all four steps to the sides of the vectors of `signed_vectors`.

    Parameters
    ----------
    adjacency : ndarray of bool
        The n×n adjacency matrix.
    weights : ndarray
        The vertex weights.
    sides : ndarray of bool
        The result of `hyperplane_sides`, whose last column is that of the extra vertex.

    Returns
    -------
    ndarray of bool
        A row for each stable set that was found.

    Examples
    --------
    >>> import numpy as np
    >>> path = rx.as_graph("path:3")
    >>> rx.stable_sets.rounding.repaired(path.adjacency, path.weights, np.ones((1, 4), bool))
    array([[ True, False,  True]])
    """
    sets = made_stable(adjacency, weights, sparser_side(adjacency, sides[:, :-1]))
    sets = np.unique(made_maximal(adjacency, weights, sets), axis=0)
    return np.array([swapped(adjacency, weights, chosen) for chosen in sets])


def heaviest(sets: Bools, weights: Floats) -> Ints:
    """Pick the heaviest of some sets.

    Parameters
    ----------
    sets : ndarray of bool
        A row for each sample, which marks the vertices in its set.
    weights : ndarray
        The vertex weights.

    Returns
    -------
    ndarray of int
        Its vertices.

    Examples
    --------
    >>> import numpy as np
    >>> sets = np.array([[False, True, False], [True, False, True]])
    >>> rx.stable_sets.rounding.heaviest(sets, np.ones(3))
    array([0, 2])
    """
    return np.flatnonzero(sets[(sets @ weights).argmax()])


def _neighbour_counts(adjacency: Bools, sets: Bools) -> Floats:
    used = sets.any(axis=0)  # one stable set touches few rows
    return sets[:, used].astype(np.float32) @ adjacency[used].astype(np.float32)
