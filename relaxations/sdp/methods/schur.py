"""The Schur matrix M_kl = ⟨A_k, W A_l W⟩ of an interior point iteration."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg.blas import dsyrk

from relaxations.sdp.methods.cone_scalings import SecondOrderScaling
from relaxations.sdp.methods.parts import Parts
from relaxations.sdp.program.blocks import Block, MatrixBlock, PackedBlock
from relaxations.sdp.program.program import Program
from relaxations.sdp.program.stacks import MatrixStack, turned
from relaxations.sdp.reductions.symmetry.diagonalise import ReducedBlock
from relaxations.support import costs
from relaxations.support.arrays import Bools, Floats, Ints, distinct

CHUNK = 32
"""Columns built at a time, few enough to stay in cache."""
MOST_PADDING, FEW_ROWS = 1.3, 8
"""Blocks are padded to this multiple of their rows at most, and so many more."""
MOST_ENTRIES_AT_A_TIME = 2**17
"""The small blocks of a stack are taken in groups whose matrices K have so many entries."""
DENSE_SHARE, LONGEST_SPARSE_COLUMN = 0.03, 100
"""A column of A with more non-zeros than about this share, or this number, counts as dense."""


class Schur:
    """Adds up the terms of the scalars, the stacks and the other blocks, each by its formula."""

    def __init__(self, program: Program, A: sp.csr_array) -> None:
        """A has the program's rows in unit coordinates."""
        by_column, (stacks, singles) = A.tocsc(), program.grouped_blocks
        self._order, self._parts = A.shape[0], Parts(program)
        is_signed = program.lower[: program.scalars] == 0  # The others are free.
        self._scalars = _Gram(by_column[:, np.flatnonzero(is_signed)])
        self._stacks = [
            (LocalSchur if isinstance(stack, MatrixStack) else SecondOrderSchur)(
                stack.block, by_column[:, stack.places.ravel()]
            )
            for stack in stacks
        ]
        self._singles = [
            (_formula_for(block, by_column[:, at].tocsr()), len(block.part_orders))
            for block, at in singles.values()
        ]

    def matrix(self, scalings: Sequence[Any], precision: type) -> Floats:
        """Return the lower triangle, given the scalings of the scalars and of the `Parts`."""
        M: Floats = np.zeros((self._order, self._order), dtype=precision)
        if self._order == 0:  # The BLAS would complain of it.
            return M
        rest = iter(scalings)
        self._scalars.add_to(M, next(rest).w ** 2)
        for of_stack in self._stacks:
            scaling = next(rest)
            of_stack.add_to(M, scaling if isinstance(of_stack, SecondOrderSchur) else scaling.R)
        roots = iter(self._parts.one_by_one([scaling.R for scaling in rest]))
        for formula, parts in self._singles:
            formula.add_to(M, [next(roots) for _ in range(parts)])
        return M


class _Gram:
    """The term A·diag(weights)·Aᵀ of some columns, in the lower triangle."""

    def __init__(self, A: sp.csc_array) -> None:
        A, m = A.sorted_indices(), A.shape[0]
        lengths = np.diff(A.indptr)
        self._dense_columns = np.flatnonzero(
            lengths > min(DENSE_SHARE * m + FEW_ROWS, LONGEST_SPARSE_COLUMN)
        )
        self._dense = A[:, self._dense_columns].toarray()
        lengths[self._dense_columns] = 0
        # Each term of a short column is paired with itself, and with the terms above it.
        pairs = lengths * (lengths + 1) // 2
        self._columns = np.arange(len(lengths)).repeat(pairs)
        within = np.arange(pairs.sum()) - (np.cumsum(pairs) - pairs)[self._columns]
        firsts = A.indptr[self._columns]
        lower, upper = (firsts + side[within] for side in np.tril_indices(lengths.max(initial=0)))
        self._places = A.indices[lower].astype(np.intp) * m + A.indices[upper]
        self._products = A.data[lower] * A.data[upper]

    def add_to(self, M: Floats, weights: Floats) -> None:
        if self._dense.size:
            M += (self._dense * weights[self._dense_columns]) @ self._dense.T
        terms = self._products * weights.take(self._columns)
        np.add.at(M.reshape(-1), self._places, terms.astype(M.dtype, copy=False))


class SecondOrderSchur:
    """Each cone's term is η²·A(2wwᵀ − J)Aᵀ, in the coordinates of `SecondOrderStack.split`."""

    def __init__(self, block: Block, A: sp.csc_array) -> None:
        length = len(block.sizes)
        places = np.arange(A.shape[1]).reshape(-1, length)
        ends, middle = places[:, [0, -1]], places[:, 1:-1].ravel()
        rows = np.append(ends.repeat(2, axis=1), middle)
        columns = np.append(np.tile(ends, 2), middle)
        terms = np.append(np.tile(turned(np.eye(2)).ravel(), len(ends)), np.ones(len(middle)))
        self._A = sp.csc_array(A @ sp.csc_array((terms, (rows, columns)), (A.shape[1],) * 2))
        self._A.eliminate_zeros()
        self._gram, self._minus_J = _Gram(self._A), np.append(-1.0, np.ones(length - 1))

    @staticmethod
    def flops(terms: Ints, length: int, m: int) -> float:
        """Predict the work, given the count of A's non-zeros in each cone, and its length."""
        sparse = costs.FLOPS_PER_GATHER * 2.0 * np.minimum(terms, m) ** 2
        return float(np.minimum(sparse, 2.0 * length * m**2).sum())

    def add_to(self, M: Floats, scaling: SecondOrderScaling) -> None:
        w = scaling.eta * scaling.w
        self._gram.add_to(M, (scaling.eta**2 * self._minus_J).ravel())
        images = self._A @ _grouping(w.ravel(), np.arange(0, w.size + 1, w.shape[1])).T
        if images.nnz > DENSE_SHARE * math.prod(images.shape):
            M += 2 * (dense := images.toarray()) @ dense.T
        else:
            M += 2 * (images @ images.T).toarray()


class EntrywiseSchur:
    """Uses ⟨E_ij, W E_ab W⟩ ∝ W_ia·W_jb + W_ib·W_ja, for rows that touch few entries.

    Under symmetry one entry (i, j) stands for its whole class, and (a, b) runs over the other.
    """

    def __init__(self, block: MatrixBlock, A: sp.csr_array) -> None:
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
    def flops(block: Block, variables: Ints, m: int) -> float:
        """Predict the work on m rows, given the variable of each non-zero of A."""
        entries = float(np.ceil(block.sizes[variables] / 2).sum())
        gathers = max(len(variables) * entries, m**2) / 2 + block.order**2
        # Rows with no term in the block, or with several, need sums in every chunk.
        sums = 0.0 if abs(len(variables) - m) < 2 * block.order <= m else m / CHUNK
        return costs.FLOPS_PER_GATHER * gathers + sums * costs.SMALL_BLOCK_STEP / costs.FLOP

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

    def __init__(self, block: MatrixBlock, A: sp.csr_array) -> None:
        if isinstance(block, ReducedBlock):
            flat = (A @ block.transform.T).toarray()
            self._stacks = [
                flat[:, at].reshape(-1, k, k).copy()
                for k, at in zip(block.part_orders, block.places, strict=True)
            ]
        else:
            self._stacks = [(A.toarray() / block.root_sizes)[:, block.variable_of]]

    @staticmethod
    def flops(block: MatrixBlock, m: int) -> float:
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
    """For small blocks of one order. Each adds AKAᵀ on the rows that touch it, with K = W ⊗ W."""

    def __init__(self, block: Block, A: sp.csc_array | sp.csr_array) -> None:
        """A has the columns of one block after those of another."""
        terms, m = A.tocoo(), A.shape[0]
        owners, entries = np.divmod(terms.col.astype(np.intp), len(block.sizes))
        used, entries = np.unique(entries, return_inverse=True)
        self._i, self._j = block.rows[used], block.columns[used]
        coefficients = terms.data * block.root_sizes[used][entries] / np.sqrt(2)
        touches, touch_of = np.unique(owners * m + terms.row, return_inverse=True)
        heights = np.bincount(touches // m)
        local_rows = touch_of - (np.cumsum(heights) - heights)[owners]
        self._groups: list[_Group] = []
        for members in _alike(heights, len(used)):
            is_own, height = np.isin(owners, members), heights[members].max()
            places = np.searchsorted(members, owners[is_own])
            rows = np.zeros((len(members), height), dtype=np.intp)
            rows[places, local_rows[is_own]] = terms.row[is_own]
            at = places * height + local_rows[is_own], places * len(used) + entries[is_own]
            own = sp.csr_array((coefficients[is_own], at), (rows.size, len(members) * len(used)))
            self._groups.append(_Group(members, rows, own))

    @staticmethod
    def flops(terms: Ints, length: int, m: int) -> float:
        """Predict the work, given the count of A's non-zeros in each block, and its length."""
        used, rows = np.minimum(terms, length) + 0.0, np.minimum(terms, m) + 0.0
        gathers = (2 * used**2 + 2 * rows**2 + terms * (used + rows) / 4).sum()
        return costs.FLOPS_PER_GATHER * float(gathers) + costs.SMALL_BLOCK_STEP / costs.FLOP

    def add_to(self, M: Floats, roots: Floats | Sequence[Floats]) -> None:
        """Add these blocks' terms to M, given W = R Rᵀ for each."""
        R, i, j = np.asarray(roots), self._i, self._j
        W = R @ R.swapaxes(1, 2)
        for members, rows, A in self._groups:
            by_i, by_j = W[members].take(i, axis=1), W[members].take(j, axis=1)
            K = by_i.take(i, axis=2) * by_j.take(j, axis=2)
            K += by_i.take(j, axis=2) * by_j.take(i, axis=2)
            left = (A @ K.reshape(-1, len(i))).reshape(len(K), -1, len(i))
            both = A @ left.swapaxes(1, 2).reshape(-1, rows.shape[1])
            places = rows[:, :, None] * len(M) + rows[:, None, :]
            np.add.at(M.reshape(-1), places.ravel(), both.ravel().astype(M.dtype, copy=False))


class RowwiseSchur:
    """For a block with long rows. The column of such a row l is A·vec(W A_l W).

    If A_l has entries in s of the block's n rows, then that product takes about n²s operations.
    """

    def __init__(self, block: MatrixBlock, A: sp.csr_array, is_long: Bools) -> None:
        used = distinct(A.indices)
        self._places = block.rows[used].astype(np.intp) * block.order + block.columns[used]
        self._A = sp.csr_array(A[:, used] * block.root_sizes[used])
        self._long = np.flatnonzero(is_long)
        self._batches = list(_dense_batches(block, A[self._long]))
        short = sp.csr_array(A * ~is_long[:, None])
        short.eliminate_zeros()
        self._short = np.flatnonzero(np.diff(short.indptr))
        self._others = _formula_for_all_rows(block, short) if short.nnz else None

    @staticmethod
    def flops(order: int, lengths: Ints) -> Floats:
        """Predict the work on each row, given how many terms all rows have."""
        support, terms = np.minimum(lengths, order), float(lengths.sum())
        product = 2.0 * order * (order + support) * (support + FEW_ROWS)
        return product + costs.FLOPS_PER_GATHER * (min(terms, order**2) + terms / 8) / 2

    def add_to(self, M: Floats, roots: Sequence[Floats]) -> None:
        """Add this block's term to the lower triangle of M, given W = R Rᵀ."""
        if self._others is not None:
            self._others.add_to(M, roots)
        W = (roots[0] @ roots[0].T).astype(M.dtype, copy=False)
        for numbers, supports, matrices in self._batches:
            U, rows = W[supports], self._long[numbers]
            products = U.swapaxes(1, 2) @ (matrices.astype(M.dtype, copy=False) @ U)
            columns = self._A @ products.reshape(len(U), -1).take(self._places, axis=1).T
            M[:, rows] += columns
            M[np.ix_(rows, self._short)] += columns[self._short].T


def _dense_batches(block: MatrixBlock, A: sp.csr_array) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Yield some rows, the rows of the block that each has entries in, and the matrices on those.

    Within a batch, they are padded with zeros to one size.
    """
    n, terms = block.order, A.tocoo()
    ends = np.array([block.rows[terms.col], block.columns[terms.col]])
    touches, touch_of = np.unique(terms.row.astype(np.intp) * n + ends, return_inverse=True)
    heights = np.bincount(touches // n)
    local = touch_of.reshape(ends.shape) - (np.cumsum(heights) - heights)[terms.row]
    values = terms.data / block.root_sizes[terms.col]
    for members in _alike(heights, n):
        own = np.flatnonzero(np.isin(terms.row, members))
        which, height = np.searchsorted(members, terms.row[own]), heights[members].max()
        supports = np.zeros((len(members), height), dtype=np.intp)
        supports[which, local[:, own]] = ends[:, own]
        matrices, (i, j) = np.zeros((len(members), height, height)), local[:, own]
        matrices[which, i, j] = matrices[which, j, i] = values[own]
        yield members, supports, matrices


class _Group(NamedTuple):
    """Blocks that about equally many rows touch."""

    members: Ints
    rows: Ints
    """The rows that touch each block, padded with row 0."""
    A: sp.csr_array
    """The block diagonal matrix of each one's coefficients in those rows, and 0 for the padding."""


def _alike(heights: Ints, width: int) -> Iterator[Ints]:
    """Yield groups of the blocks that some row touches, which are not too large once padded."""
    left = np.argsort(-heights, kind="stable")[: np.count_nonzero(heights)]
    while len(left):
        height = int(heights[left[0]])
        similar = np.count_nonzero(heights[left] >= height / MOST_PADDING - FEW_ROWS)
        count = max(min(int(similar), MOST_ENTRIES_AT_A_TIME // max(height, width) ** 2), 1)
        yield np.sort(left[:count])
        left = left[count:]


def schur_flops(program: Program, A: sp.csr_array) -> float:
    """Predict the work of `Schur.matrix`, if the rows have the pattern of A."""
    (stacks, singles), by_column, flops = program.grouped_blocks, A.tocsc(), 0.0
    firsts, m = by_column.indptr[program.starts], A.shape[0]
    for stack in stacks:
        formula = LocalSchur if isinstance(stack, MatrixStack) else SecondOrderSchur
        flops += formula.flops(np.diff(firsts)[stack.numbers], len(stack.block.sizes), m)
    for block, at in singles.values():
        flops += _plan(block, by_column[:, at].tocsr())[0]
    return flops


def _flops_by_formula(block: MatrixBlock, variables: Ints, m: int) -> dict[type, float]:
    """Predict the work of each formula that takes all rows of a block alike."""
    flops: dict[type, float] = {
        PartwiseSchur: PartwiseSchur.flops(block, m),
        EntrywiseSchur: EntrywiseSchur.flops(block, variables, m),
    }
    if isinstance(block, PackedBlock):
        flops[LocalSchur] = LocalSchur.flops(np.array([len(variables)]), len(block.sizes), m)
    return flops


def _plan(block: MatrixBlock, A: sp.csr_array) -> tuple[float, Bools]:
    """Return the least work for this block's columns of A, and the rows to take as long ones."""
    lengths, m = np.diff(A.indptr), A.shape[0]
    all_alike = min(_flops_by_formula(block, A.indices, m).values())
    if not isinstance(block, PackedBlock):
        return all_alike, np.zeros(m, dtype=bool)
    by_row = RowwiseSchur.flops(block.order, lengths)
    is_long = by_row < costs.FLOPS_PER_GATHER / 2 * float(A.nnz) * lengths
    apart, rest = by_row[is_long].sum(), A.indices[~is_long.repeat(lengths)]
    apart += min(_flops_by_formula(block, rest, m).values()) if len(rest) else 0.0
    return min(apart, all_alike), is_long & (apart < all_alike)


def _formula_for(block: MatrixBlock, A: sp.csr_array) -> Any:
    is_long = _plan(block, A)[1]
    return RowwiseSchur(block, A, is_long) if is_long.any() else _formula_for_all_rows(block, A)


def _formula_for_all_rows(block: MatrixBlock, A: sp.csr_array) -> Any:
    flops = _flops_by_formula(block, A.indices, A.shape[0])
    return min(flops, key=flops.__getitem__)(block, A)


def _grouping(weights: Floats, starts: Ints) -> sp.csr_array:
    """Return the matrix that takes weighted sums of consecutive runs."""
    shape = (len(starts) - 1, len(weights))
    return sp.csr_array((weights, np.arange(len(weights)), starts), shape=shape)
