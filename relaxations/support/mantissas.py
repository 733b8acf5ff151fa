"""How many binary digits a double uses, which tells exact numbers from rounded ones."""

import numpy as np

from relaxations.support.arrays import Bools, Floats, Ints

MANTISSA_BITS = 53
SHORT_MANTISSA_BITS = 32
"""A double with a longer mantissa than this is most likely a rounded number, such as 1/3 or √2."""
REMAINDER = 2.0**-44
"""A sum under this share of its terms may be no more than the last bits of rounded numbers."""


def significant_bits(numbers: Floats) -> Ints:
    """Return the binary digits from each number's first 1 to its last.

    >>> significant_bits(np.array([0.25, 3.0, 0.1])).tolist()
    [1, 2, 52]
    """
    mantissas = np.frexp(np.where(np.isfinite(numbers) & (numbers != 0), numbers, 1.0))[0]
    whole = np.ldexp(mantissas, MANTISSA_BITS).astype(np.int64)
    trailing_zeros = np.bitwise_count((whole & -whole) - 1)
    return MANTISSA_BITS - trailing_zeros.astype(np.intp)


def lowest_bits(numbers: Floats) -> Ints:
    """Return for each non-zero number the greatest k such that it is a multiple of 2ᵏ."""
    return np.frexp(numbers)[1] - significant_bits(numbers)


def look_rounded(numbers: Floats) -> Bools:
    return significant_bits(numbers) > SHORT_MANTISSA_BITS
