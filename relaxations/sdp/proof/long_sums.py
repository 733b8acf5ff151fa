"""The residual b − Ax of sparse rows, with about twice the digits of a double.

Each product is split exactly into its rounded value and its error, as by Dekker (1971). The leading
digits of a row's terms are then summed with no rounding, as by Rump, Ogita and Oishi (2008).
"""

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.proof.rounding import UNDERFLOW, gamma
from relaxations.support.arrays import Floats


def residual_bound(A: sp.csr_array, x: Floats, b: Floats) -> Floats:
    """Bound |b − Ax|. After an overflow, the bound is not finite."""
    count, lengths = len(b), np.diff(A.indptr)
    rows = np.append(np.arange(count).repeat(lengths), np.arange(count))
    with np.errstate(over="ignore", invalid="ignore", under="ignore"):
        products, errors = _exact_products(A.data, x.take(A.indices))
        terms, errors = np.append(products, -b), np.append(errors, np.zeros(count))
        # Adding a power of two that is far over a row's terms rounds them all to one grid.
        sizes = np.bincount(rows, np.abs(terms), count)
        large = np.ldexp(4.0, np.frexp(sizes)[1])[rows]
        leading = (large + terms) - large
        rest = (terms - leading) + errors
        total = np.bincount(rows, leading, count) + np.bincount(rows, rest, count)
        rounding = gamma(lengths + 2.0) * np.bincount(rows, np.abs(rest), count)
        bound = np.abs(total) * (1 + gamma(1)) + rounding + UNDERFLOW
    return np.where(sizes < np.inf, bound, np.inf)


def _exact_products(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Return the rounded products, and what each of them lacks."""
    (a_high, a_low), (b_high, b_low), products = _halves(a), _halves(b), a * b
    errors = ((a_high * b_high - products) + a_high * b_low + a_low * b_high) + a_low * b_low
    return products, errors


def _halves(numbers: Floats) -> tuple[Floats, Floats]:
    """Split each number into two of 26 binary digits, whose products are exact."""
    mantissas, exponents = np.frexp(numbers)
    high = np.ldexp(np.rint(mantissas * 2.0**26), exponents - 26)
    return high, numbers - high
