"""{0, ½}-Chvátal–Gomory cuts: add up some rows of Ax ≤ b, halve the sum, and round it down.

Any choice of rows gives a valid cut. Elimination modulo 2 finds choices that x violates; see
Koster, Zymolka and Kutschka, Algorithms to separate {0, ½}-Chvátal–Gomory cuts (2009).
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.graphs.algorithms.bitsets import to_indices, to_mask
from relaxations.graphs.views import indicator_rows
from relaxations.support.arrays import Floats, Ints

FRACTIONAL = 1e-4
"""An entry of x counts as fractional if it is this far from both 0 and 1."""
LEAST_VIOLATION = 0.02
MOST_ROWS = 400
"""A sum of more makes a dense cut, which slows the LP more than it helps."""
LARGEST_ENTRY = 1000
"""This keeps the proof's integers within 64 bits."""


class HalfCuts(NamedTuple):
    """Each of `rows`·x ≤ `limits` is half the sum of some rows of A and some bounds x_j ≤ 1."""

    rows: sp.csr_array
    limits: Ints
    sums: sp.csr_array
    bounds: sp.csr_array


def half_cuts(A: sp.csr_array, b: Ints, x: Floats, rng: np.random.Generator) -> HalfCuts:
    """Return violated rows that all 0/1 points of Ax ≤ b satisfy, the deepest first."""
    is_high = x > 0.5
    if not (choices := _odd_sums(A, b, x, rng)):
        return HalfCuts(A[:0], b[:0], A[:0], A[:0])
    sums = indicator_rows(choices, len(b))
    cuts, odd = sums @ A, sums @ A
    odd.data = odd.data % 2 * is_high[odd.indices]  # Where x_j > ½, make it even by adding x_j ≤ 1.
    cuts.data, limits = (cuts.data + odd.data) // 2, (sums @ b + odd.sum(axis=1)) // 2
    cuts.eliminate_zeros()
    violations = cuts @ x - limits
    order = np.argsort(-violations / np.sqrt((cuts * cuts).sum(axis=1) + 1e-9), kind="stable")
    is_small = np.maximum(cuts.max(axis=1).toarray().ravel(), limits) <= LARGEST_ENTRY
    order = order[((violations > LEAST_VIOLATION) & is_small)[order]]
    odd.eliminate_zeros()
    return HalfCuts(cuts[order], limits[order], sums[order], odd[order])


def _odd_sums(A: sp.csr_array, b: Ints, x: Floats, rng: np.random.Generator) -> list[Ints]:
    """Return sets of nearly tight rows whose sum is odd on the right, and even where x is ½."""
    costs, slacks = np.minimum(x, 1 - x), b - A @ x
    columns = np.flatnonzero(costs > FRACTIONAL)
    parities = A[:, columns[np.argsort(costs[columns].round(2), kind="stable")]]
    parities.data %= 2
    parities.eliminate_zeros()
    sizes, is_odd = np.diff(parities.indptr), (b - A @ (x > 0.5)) % 2 == 1
    rows = np.lexsort((rng.random(len(b)), sizes, slacks.round(3)))
    pivots: dict[int, tuple[int, int, bool]] = {}
    found = []
    for row in rows[((slacks < 0.5) & (sizes > 0))[rows]].tolist():
        left = to_mask(parities.indices[parities.indptr[row] : parities.indptr[row + 1]].tolist())
        used, odd = 1 << row, bool(is_odd[row])
        while left and (pivot := pivots.get(left.bit_length())):
            left, used, odd = left ^ pivot[0], used ^ pivot[1], odd ^ pivot[2]
        if used.bit_count() > MOST_ROWS:
            continue
        if left:
            pivots[left.bit_length()] = left, used, odd
        if odd:
            found.append(to_indices(used))
    return found
