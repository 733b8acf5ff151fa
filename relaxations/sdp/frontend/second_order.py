"""Second-order cones ‖x‖ ≤ t as small semidefinite blocks, with no rounding.

CVXPY can turn each into one matrix itself, but takes about 20 ms for each cone.
"""

from itertools import groupby
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.faces.exact_product import exact_product
from relaxations.sdp.program.blocks import PackedBlock
from relaxations.support.arrays import Floats

LONGEST_AS_ONE_BLOCK = 24
"""One matrix for a cone has size² entries, so a longer cone becomes many 2×2 blocks."""


class ConesAsBlocks(NamedTuple):
    """The new rows are `on_rows` times the old ones, plus `on_new_variables` times those."""

    on_rows: sp.csr_array
    on_new_variables: sp.csr_array
    inequalities: int
    """So many new linear rows follow the old linear ones."""
    orders: list[int]


def cones_as_blocks(A: sp.csr_array, b: Floats, linear: int, sizes: list[int]) -> ConesAsBlocks:
    """Restate the cones of these sizes, whose rows of A and b follow the `linear` ones."""
    rows = sp.hstack([A, sp.csr_array(b[:, None])], format="csr")
    maps, new_columns, orders, start = [], [], [], linear
    first_rows: list[int] = []
    sums = []
    for size, equal in groupby(sizes):
        count = len(list(equal))
        each = sp.eye_array(count)
        if size > LONGEST_AS_ONE_BLOCK:
            on_rows, on_shares = _many_two_by_two(size)
            maps.append(sp.kron(each, on_rows))
            new_columns.append(sp.kron(each, on_shares))
            orders += [2] * (count * (size - 1))
            first_rows += range(start, start + size * count, size)
            sums += [np.ones((1, size - 1))] * count
        else:
            halves = _two_by_two(rows[start : start + 3 * count], count) if size == 3 else None
            maps.append(sp.kron(each, _arrow(size)) if halves is None else halves)
            new_columns.append(sp.csr_array((maps[-1].shape[0], 0)))
            orders += [size if halves is None else 2] * count
        start += size * count

    old, after = sp.eye_array(len(b), format="csr"), len(b) - start
    in_cones = sp.block_diag(maps, format="csr") @ old[linear:start]
    on_rows = sp.vstack([old[:linear], old[first_rows], in_cones, old[start:]], format="csr")
    on_rows.eliminate_zeros()
    shares = sp.block_diag(new_columns, format="csr")
    totals = sp.block_diag(sums) if sums else sp.csr_array((0, 0))
    before, below = (sp.csr_array((height, shares.shape[1])) for height in (linear, after))
    on_new_variables = sp.vstack([before, totals, shares, below], format="csr")
    return ConesAsBlocks(on_rows, on_new_variables, len(first_rows), orders)


def _arrow(size: int) -> sp.csr_array:
    """Return the map that takes ‖x‖ ≤ t to [t xᵀ; x tI] ⪰ 0."""
    block = PackedBlock(size)
    used = np.flatnonzero((block.rows == 0) | (block.rows == block.columns))
    places = used, block.columns[used] - block.rows[used]
    return sp.csr_array((np.ones(len(used)), places), (len(block.sizes), size))


def _two_by_two(rows: sp.csr_array, count: int) -> sp.csr_array | None:
    """Return the map that takes each ‖(u, v)‖ ≤ t to [t + u, v; v, t − u] ⪰ 0, if it is exact.

    Either of the two may be u. The choice that cancels more terms gives back a 2×2 minor as such.
    """
    choices = []
    for pattern in ([[1, 1, 0], [0, 0, 1], [1, -1, 0]], [[1, 0, 1], [0, 1, 0], [1, 0, -1]]):
        candidate = sp.csr_array(sp.kron(sp.eye_array(count), np.array(pattern, dtype=float)))
        candidate.eliminate_zeros()
        if (product := exact_product(candidate, rows)) is not None:
            choices.append((product.nnz, candidate))
    return min(choices, key=lambda choice: choice[0])[1] if choices else None


def _many_two_by_two(size: int) -> tuple[sp.csr_array, sp.csr_array]:
    """Return the maps for [t x_i; x_i s_i] ⪰ 0. With Σ s_i ≤ t, those say that ‖x‖ ≤ t."""
    i, ones = np.arange(size - 1), np.ones(size - 1)
    places = np.append(3 * i, 3 * i + 1), np.append(0 * i, i + 1)
    on_rows = sp.csr_array((np.append(ones, ones), places), (3 * len(i), size))
    return on_rows, sp.csr_array((-ones, (3 * i + 2, i)), (3 * len(i), len(i)))
