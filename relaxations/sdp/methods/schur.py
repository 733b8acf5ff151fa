"""The Schur matrix M_kl = ⟨A_k, W A_l W⟩ of an interior point iteration."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp
from scipy.linalg.blas import dsyrk

from relaxations.sdp.program.blocks import Block, PackedBlock
from relaxations.sdp.symmetry.diagonalise import ReducedBlock
from relaxations.support import costs
from relaxations.support.arrays import Floats, Ints

CHUNK = 32
"""Columns built at a time, few enough to stay in cache."""
LOCAL_SHARE = 0.25
"""A block is handled on its own rows if it has fewer coefficients than this share of the rows."""


class EntrywiseSchur:
    """Uses ⟨E_ij, W E_ab W⟩ ∝ W_ia·W_jb + W_ib·W_ja, for rows that touch few entries.

    Under symmetry one entry (i, j) stands for its whole class, and (a, b) runs over the other.
    """

    def __init__(self, block: Block, A: sp.csr_array) -> None:
        self._block = block
        whole = block.whole if isinstance(block, ReducedBlock) else block
        spread = sp.csr_array(A @ sp.diags_array(1 / block.root_sizes))
        if isinstance(block, ReducedBlock):
            members = np.flatnonzero(np.isin(block.classes.of, A.indices))
            spread = sp.csr_array(spread.tocsc()[:, block.classes.of[members]])
            entries = members[spread.indices]
        else:
            entries = spread.indices
        self._a, self._b = (
            whole.rows[entries].astype(np.intp),
            whole.columns[entries].astype(np.intp),
        )
        self._sums = _grouping(spread.data * whole.sizes[entries] / 2, spread.indptr)
        self._i, self._j = block.rows[A.indices], block.columns[A.indices]
        self._weights = A.data * block.root_sizes[A.indices]
        self._starts = A.indptr
        # From this row on, each row is a single entry, and summing is mere scaling.
        self._plain_from = int(np.flatnonzero(np.diff(spread.indptr) != 1).max(initial=-1)) + 1

    @staticmethod
    def flops(block: Block, variables: Ints) -> float:
        """Predict the work, given the variable of each non-zero of A."""
        entries = float(np.ceil(block.sizes[variables] / 2).sum())
        return costs.FLOPS_PER_GATHER * (len(variables) * entries / 2 + block.order**2)

    def add_to(self, M: Floats, roots: Sequence[Floats]) -> None:
        """Add this block's term to the lower triangle of M, given W = R Rᵀ for each part."""
        block, sums = self._block, self._sums
        parts = [scale * (R @ R.T) for R, scale in zip(roots, block.part_scales, strict=True)]
        W = block.matrix(block.merge(parts) / block.root_sizes).astype(M.dtype, copy=False)
        for first in range(0, len(M), CHUNK):
            starts = self._starts[first : first + CHUNK + 1]
            mine, later = slice(starts[0], starts[-1]), slice(sums.indptr[first], None)
            left, right = (
                W[:, self._i[mine]] * self._weights[mine].astype(M.dtype),
                W[:, self._j[mine]],
            )
            a, b = self._a[later], self._b[later]
            if first >= self._plain_from:
                products = self._products(left, right, a, b)
                products *= sums.data[later, None]
            else:
                products = self._summed_products(left, right, first)
                products = products @ _grouping(np.ones(left.shape[1]), starts - starts[0]).T
            M[first:, first : first + CHUNK] += products

    @staticmethod
    def _products(left: Floats, right: Floats, a: Ints, b: Ints) -> Floats:
        products, crossed = left.take(a, axis=0), left.take(b, axis=0)
        products *= right.take(b, axis=0)
        crossed *= right.take(a, axis=0)
        products += crossed
        return products

    def _summed_products(self, left: Floats, right: Floats, first: int) -> Floats:
        sums, start = self._sums, self._sums.indptr[first]
        later = _grouping(sums.data[start:], sums.indptr[first:] - start)
        a, b = self._a[start:], self._b[start:]
        columns = (slice(k, k + CHUNK) for k in range(0, max(left.shape[1], 1), CHUNK))
        return np.hstack([later @ self._products(left[:, k], right[:, k], a, b) for k in columns])


class PartwiseSchur:
    """Forms every RᵀA_kR in full, which is best when the parts are small."""

    def __init__(self, block: Block, A: sp.csr_array) -> None:
        if isinstance(block, ReducedBlock):
            flat = (A @ block.transform.T).toarray()
            self._stacks = [
                flat[:, at].reshape(-1, k, k).copy()
                for k, at in zip(block.part_orders, block.places, strict=True)
            ]
        else:
            self._stacks = [(A.toarray() / block.root_sizes)[:, block.variable_of]]

    @staticmethod
    def flops(block: Block, m: int) -> float:
        """Predict the work, given the number of rows."""
        return float(sum(m * k**2 * (4 * k + m / 2 + 200) for k in block.part_orders))

    def add_to(self, M: Floats, roots: Sequence[Floats]) -> None:
        """Add this block's term to the lower triangle of M, given W = R Rᵀ for each part."""
        flat = []
        for stack, R in zip(self._stacks, roots, strict=True):
            rows, columns = np.triu_indices(len(R))
            scaled = (R.T @ (stack.reshape(-1, len(R)) @ R).reshape(stack.shape))[:, rows, columns]
            flat.append(scaled * np.where(rows == columns, 1.0, np.sqrt(2)))
        M += dsyrk(1.0, np.hstack(flat), lower=False).T


class LocalSchur:
    """For a small block, which few rows touch: its term is AKAᵀ on those, with K = W ⊗ W."""

    def __init__(self, block: Block, A: sp.csr_array) -> None:
        rows, used = np.flatnonzero(np.diff(A.indptr)), np.unique(A.indices)
        self._A = sp.csr_array(A[rows][:, used] * (block.root_sizes[used] / np.sqrt(2)))
        self._places = np.ix_(rows, rows)
        self._i, self._j = block.rows[used], block.columns[used]

    @staticmethod
    def suits(block: Block, variables: Ints, m: int) -> bool:
        """Whether it is the formula to use, given the variable of each non-zero of A."""
        return isinstance(block, PackedBlock) and 0 < len(variables) < LOCAL_SHARE * m

    @staticmethod
    def flops(variables: Ints) -> float:
        return (
            costs.FLOPS_PER_GATHER * 2 * len(variables) ** 2 + costs.SMALL_BLOCK_STEP / costs.FLOP
        )

    def add_to(self, M: Floats, roots: Sequence[Floats]) -> None:
        (R,), i, j = roots, self._i, self._j
        by_i, by_j = (R @ R.T)[i], (R @ R.T)[j]
        K = by_i[:, i] * by_j[:, j] + by_i[:, j] * by_j[:, i]
        M[self._places] += self._A @ (self._A @ K).T


def schur_flops(block: Block, variables: Ints, m: int) -> float:
    """Predict the work of `schur_for` on m rows, given the variable of each non-zero of A."""
    if LocalSchur.suits(block, variables, m):
        return LocalSchur.flops(variables)
    return min(EntrywiseSchur.flops(block, variables), PartwiseSchur.flops(block, m))


def schur_for(block: Block, A: sp.csr_array) -> EntrywiseSchur | PartwiseSchur | LocalSchur:
    """Return the formula that needs least work for this block's columns of A."""
    if LocalSchur.suits(block, A.indices, A.shape[0]):
        return LocalSchur(block, A)
    if EntrywiseSchur.flops(block, A.indices) < PartwiseSchur.flops(block, A.shape[0]):
        return EntrywiseSchur(block, A)
    return PartwiseSchur(block, A)


def _grouping(weights: Floats, starts: Ints) -> sp.csr_array:
    """Return the matrix that takes weighted sums of consecutive runs."""
    shape = (len(starts) - 1, len(weights))
    return sp.csr_array((weights, np.arange(len(weights)), starts), shape=shape)
