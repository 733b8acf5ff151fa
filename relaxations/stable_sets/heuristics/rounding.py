"""Hyperplane rounding and the repair steps of Baniasadirad §5.1. Each row is one sample."""

import numpy as np

from relaxations.models.maps import gram_vectors, theta_to_lift, zero_one_to_plus_minus
from relaxations.support.arrays import Bools, Floats, Ints


def signed_vectors(X: Floats, weights: Floats) -> Floats:
    """Return Gram vectors of the ±1 lift of a solution of (T1); the last is the extra vertex's."""
    return gram_vectors(zero_one_to_plus_minus(theta_to_lift(X, weights)))


def hyperplane_sides(vectors: Floats, samples: int, rng: np.random.Generator) -> Bools:
    """Return on which side of each of so many random hyperplanes each vector lies."""
    return rng.standard_normal((samples, vectors.shape[1])) @ vectors.T > 0


def edges_within(adjacency: Bools, sets: Bools) -> Floats:
    return (_neighbour_counts(adjacency, sets) * sets).sum(axis=1, dtype=float) / 2


def sparser_side(adjacency: Bools, sets: Bools) -> Bools:
    """Step 1: take x or e − x, whichever holds fewer edges."""
    return sets ^ (edges_within(adjacency, ~sets) < edges_within(adjacency, sets))[:, None]


def made_stable(adjacency: Bools, weights: Floats, sets: Bools) -> Bools:
    """Step 2: while a set holds an edge, delete its vertex with most neighbours for its weight."""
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
    """Step 3: add free vertices, first those that block few others for their weight."""
    sets, free = sets.copy(), ~sets & (_neighbour_counts(adjacency, sets) == 0)
    priority = weights / (1 + _neighbour_counts(adjacency, free))
    while len(rows := np.flatnonzero(free.any(axis=1))):
        added = np.where(free[rows], priority[rows], -1).argmax(axis=1)
        sets[rows, added], free[rows, added] = True, False
        free[rows] &= ~adjacency[added]
    return sets


def swapped(adjacency: Bools, weights: Floats, chosen: Bools) -> Bools:
    """Step 4, on one maximal set: replace a vertex by two that only it blocks, while that gains."""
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
    """Apply all four steps to the sides of the vectors of `signed_vectors`."""
    sets = made_stable(adjacency, weights, sparser_side(adjacency, sides[:, :-1]))
    sets = np.unique(made_maximal(adjacency, weights, sets), axis=0)
    return np.array([swapped(adjacency, weights, chosen) for chosen in sets])


def heaviest(sets: Bools, weights: Floats) -> Ints:
    return np.flatnonzero(sets[(sets @ weights).argmax()])


def _neighbour_counts(adjacency: Bools, sets: Bools) -> Floats:
    used = sets.any(axis=0)  # one stable set touches few rows
    return sets[:, used].astype(np.float32) @ adjacency[used].astype(np.float32)
