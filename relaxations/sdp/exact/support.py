"""The part of a program that some multipliers use. Its dual points are those of the whole."""

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.program.blocks import Block, MatrixBlock, PackedBlock
from relaxations.sdp.program.standard_form import ConicData
from relaxations.sdp.reductions.faces.face import Face
from relaxations.support.arrays import Floats, Ints


def support_of(data: ConicData, y: Floats) -> Face | None:
    """Leave out the zero rows of the multipliers' matrices, and the variables that only they have.

    A bound that a model inherits from ϑ′ has such multipliers. Return None if little would go.
    """
    blocks: list[Block] = []
    entries = [np.zeros(0, dtype=int)]
    for block, start in zip(data.blocks, data.starts.tolist(), strict=False):
        own: Ints = np.arange(len(block.sizes))
        if isinstance(block, MatrixBlock):
            rows = np.flatnonzero(y[start + block.diagonal])
            smaller = PackedBlock(max(len(rows), 1))
            # A matrix with no row left becomes the constant 1, which keeps the blocks' numbers.
            table = block.variable_of[np.ix_(rows, rows)] if len(rows) else np.array([[-1 - start]])
            block, own = smaller, table[smaller.rows, smaller.columns]
        blocks.append(block)
        entries.append(start + own)
    in_blocks = np.concatenate(entries)
    is_used = data.c != 0
    is_used[data.A[in_blocks[in_blocks >= 0]].indices] = True
    is_used[data.A[np.flatnonzero(y[: data.linear])].indices] = True
    linear = np.flatnonzero(abs(data.A[: data.linear].sign()) @ (1.0 - is_used) == 0)
    sources, kept = np.append(linear, in_blocks), np.flatnonzero(is_used)
    if 2 * len(sources) >= len(data.b):
        return None
    with_empty_row = sp.vstack([data.A, sp.csr_array((1, len(data.c)))], format="csr")
    A, b = sp.csr_array(with_empty_row[sources][:, kept]), np.append(data.b, 1.0)[sources]
    zero = int((linear < data.zero).sum())
    part = ConicData(data.c[kept], A, b, data.offset, zero, len(linear) - zero, tuple(blocks))
    return Face(data, part, sources, kept=kept)
