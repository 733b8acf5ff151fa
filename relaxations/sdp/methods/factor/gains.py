"""A program's objective C•X, split into parts that are cheap to apply to a factor of X."""

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.program.blocks import MatrixBlock
from relaxations.support.arrays import Floats

SAMPLES = 7
"""Medians over so many rows tell a part of rank one from the sparse entries that lie on it."""
SPARSE_SHARE = 0.05
"""With more of its entries, a matrix is multiplied as a dense one."""


class Gains:
    """C = rest + sign·aaᵀ. The rest is sparse, unless no such split was found."""

    def __init__(self, block: MatrixBlock, c: Floats) -> None:
        C = block.matrix(c / block.sizes)
        self._a: Floats = np.zeros(block.order)
        self._sign = 1.0
        if np.count_nonzero(C) > SPARSE_SHARE * C.size:
            a, sign = _part_of_rank_one(C)
            rest = C - sign * np.outer(a, a)
            rest[np.abs(rest) <= 1e-13 * np.abs(C)] = 0.0
            if np.count_nonzero(rest) <= SPARSE_SHARE * C.size:
                C, self._a, self._sign = rest, a, sign
        self.entries = int(np.count_nonzero(C))
        self._rest = sp.csr_array(C) if self.entries <= SPARSE_SHARE * C.size else C
        self.diagonal: Floats = np.diagonal(C) + self._sign * self._a**2

    def times(self, R: Floats) -> Floats:
        product: Floats = self._rest @ R if self.entries else np.zeros(R.shape, R.dtype)
        if self._a.any():
            product += np.outer(self._sign * self._a, self._a @ R)
        return product


def _part_of_rank_one(C: Floats) -> tuple[Floats, float]:
    """Guess ±aaᵀ. In such a matrix any two rows are in proportion, and C_ij·C_ik/C_jk = ±a_i²."""
    rng, sizes = np.random.default_rng(0), np.abs(C).sum(axis=1)
    rows = rng.permutation(np.flatnonzero(sizes >= sizes.mean() / 2))[:SAMPLES]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.median(np.nan_to_num(C[rows] / C[rows[0]], posinf=0, neginf=0), axis=1)
        u = np.median(np.nan_to_num(C[rows] / ratios[:, None], posinf=0, neginf=0), axis=0)
        square = np.median(np.nan_to_num(u[rows] / ratios, posinf=0, neginf=0))
    if square == 0:
        return np.zeros(len(C)), 1.0
    return u / np.sqrt(abs(square)), float(np.sign(square))
