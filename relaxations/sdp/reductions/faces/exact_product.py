"""Products of sparse matrices in floating point, where they are known to be exact."""

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.proof.exact_rows import LARGEST_EXACT_SUM, is_short
from relaxations.support.arrays import Bools


def exact_product(left: sp.csr_array, right: sp.csr_array) -> sp.csr_array | None:
    """Return left·right, or None if any entry of it might have been rounded."""
    is_a_copy = (np.diff(left.indptr) == 1) & ~_rows_with(left, np.abs(left.data) != 1)
    uses_long = abs(left.sign()) @ _rows_with(right, ~is_short(right.data)) > 0
    uses_long |= _rows_with(left, ~is_short(left.data))
    if (uses_long & ~is_a_copy).any():
        return None
    if (abs(left[np.flatnonzero(~is_a_copy)]) @ abs(right)).data.max(
        initial=0.0
    ) > LARGEST_EXACT_SUM:
        return None
    product = sp.csr_array(left @ right)
    product.eliminate_zeros()
    return product


def _rows_with(matrix: sp.csr_array, is_marked: Bools) -> Bools:
    """Return which rows have a marked entry."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return np.bincount(rows[is_marked], minlength=matrix.shape[0]) > 0
