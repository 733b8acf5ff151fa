"""CVXPY's second-order cones ‖x‖ ≤ t as the solver's cones a·b ≥ ‖x‖², with no rounding."""

from itertools import groupby

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.program.blocks import Block, PackedBlock, SecondOrderBlock
from relaxations.sdp.reductions.faces.exact_product import exact_product
from relaxations.support.arrays import Floats, Ints


def cones_as_blocks(
    A: sp.csr_array, b: Floats, linear: int, sizes: list[int]
) -> tuple[sp.csr_array, list[Block]]:
    """Restate the cones of these sizes, whose rows of A and b follow the `linear` ones.

    Return the matrix that takes the old rows to the new ones, and the cones' blocks.
    """
    rows = sp.hstack([A, sp.csr_array(b[:, None])], format="csr")
    old = sp.eye_array(len(b), format="csr")
    maps, start = [old[:linear]], linear
    blocks: list[Block] = []
    for size, equal in groupby(sizes):
        count = len(list(equal))
        cones = start + np.arange(count * size).reshape(count, size)
        maps.append(_sparsest_map(cones, rows))
        length = maps[-1].shape[0] // count - 2
        blocks += [PackedBlock(2) if length == 1 else SecondOrderBlock(length)] * count
        start += count * size
    return sp.vstack([*maps, old[start:]], format="csr"), blocks


def _sparsest_map(cones: Ints, rows: sp.csr_array) -> sp.csr_array:
    """Return the map to (a, x, b) for cones of one size, given the numbers of their rows.

    Any ‖x‖ ≤ t is t·t ≥ ‖x‖². And ‖(u, v)‖ ≤ t is (t + u)(t − u) ≥ ‖v‖², which is better if terms
    cancel in those sums, and they are exact. That gives back a square or a 2×2 minor as it was.
    """
    t = cones[:, :1]
    best = _picks(np.hstack([cones, t]), rows.shape[0])
    fewest_terms = np.diff(rows.indptr)[best.indices].sum()
    for place in (1, cones.shape[1] - 1) if cones.shape[1] > 2 else ():
        u, v = cones[:, [place]], np.delete(cones, [0, place], axis=1)
        signs = np.zeros((len(cones), cones.shape[1]))
        signs[:, 0], signs[:, -1] = 1.0, -1.0
        plus_or_minus_u = _picks(np.hstack([u, v, u]), rows.shape[0], signs)
        candidate = _picks(np.hstack([t, v, t]), rows.shape[0]) + plus_or_minus_u
        product = exact_product(candidate, rows)
        if product is not None and product.nnz < fewest_terms:
            best, fewest_terms = candidate, product.nnz
    return best


def _picks(numbers: Ints, width: int, factors: Floats | None = None) -> sp.csr_array:
    """Return the matrix that picks the rows with these numbers, each times its factor."""
    terms = np.ones(numbers.size) if factors is None else factors.ravel()
    starts = np.arange(numbers.size + 1)
    return sp.csr_array((terms, numbers.ravel(), starts), (numbers.size, width))
