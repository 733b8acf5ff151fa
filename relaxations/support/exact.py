"""Rounding in a chosen direction."""

import math
from collections.abc import Iterable
from fractions import Fraction


def round_up(exact: Fraction | float) -> float:
    """Return the least float that is not below an exact number."""
    nearest = float(exact)
    return nearest if nearest >= exact else math.nextafter(nearest, math.inf)


def round_down(exact: Fraction | float) -> float:
    """Return the greatest float that is not above an exact number."""
    return 0.0 - round_up(-exact)


def sum_up(terms: Iterable[float]) -> float:
    """Return a float that is not below the exact sum, and equals it where a float can."""
    listed = list(terms)
    try:
        nearest = math.fsum(listed)
    except (OverflowError, ValueError):  # the sum is past the largest float, or is ∞ − ∞
        return math.inf
    if math.isfinite(nearest) and math.fsum([*listed, -nearest]) > 0:
        return math.nextafter(nearest, math.inf)
    return nearest


def sum_down(terms: Iterable[float]) -> float:
    """Return a float that is not above the exact sum, and equals it where a float can."""
    return 0.0 - sum_up(-term for term in terms)
