"""Inequalities that must hold with equality, because their sum is zero."""

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.reductions.faces.exact_product import exact_product
from relaxations.support.arrays import Ints, occurs_once


def summed_to_zero(inequalities: sp.csr_array, equations: sp.csr_array) -> Ints:
    """Return the inequalities g_k ≥ 0 that occur in an equation Σ λ_k g_k = 0 with λ of one sign.

    Each row acts on (x, 1). If g_k has a variable that no other inequality has, then λ_k can be
    read off that variable's coefficient. Such a guess counts only if the sum is exactly right.
    """
    multipliers = sp.csr_array(equations @ _inverse_on_own_variables(inequalities))
    multipliers.eliminate_zeros()
    counts = np.diff(multipliers.indptr)
    has_one_sign = (counts > 0) & (np.abs(multipliers.sign().sum(axis=1)) == counts)
    candidates = np.flatnonzero(has_one_sign)
    multipliers, equations = multipliers[candidates], equations[candidates]
    if len(candidates) == 0 or (sums := exact_product(multipliers, inequalities)) is None:
        return np.zeros(0, dtype=np.intp)
    is_exact = abs(sums - equations).sum(axis=1) == 0
    return np.unique(multipliers[np.flatnonzero(is_exact)].indices).astype(np.intp)


def negated_pairs(inequalities: sp.csr_array) -> tuple[Ints, Ints]:
    """Return inequalities g ≥ 0, and for each of them one that says −g ≥ 0."""
    keys = inequalities @ np.random.default_rng(0).uniform(1, 2, inequalities.shape[1])
    _, firsts, seconds = np.intersect1d(keys, -keys, return_indices=True)
    firsts, seconds = firsts[firsts < seconds], seconds[firsts < seconds]
    is_exact = abs(inequalities[firsts] + inequalities[seconds]).sum(axis=1) == 0
    return firsts[is_exact], seconds[is_exact]


def _inverse_on_own_variables(G: sp.csr_array) -> sp.csr_array:
    """Return the matrix with 1/G[k, v] at (v, k), for one variable v that only row k has."""
    rows, columns = G.shape
    is_own = occurs_once(G.indices, columns)
    is_own[-1] = False  # The last column is the constant.
    terms = np.flatnonzero(is_own[G.indices] & (G.data != 0))
    owners, first = np.unique(np.searchsorted(G.indptr, terms, side="right") - 1, return_index=True)
    terms = terms[first]
    return sp.csr_array((1 / G.data[terms], (G.indices[terms], owners)), shape=(columns, rows))
