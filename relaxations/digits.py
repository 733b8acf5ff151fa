"""Printing bounds so that they stay bounds."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal


def rounded_up(value: float, digits: int = 7) -> str:
    """Return an upper bound to so many significant digits.

    >>> rounded_up(9.99999999), rounded_down(9.99999999)
    ('10', '9.999999')
    """
    return _rounded(value, digits, ROUND_CEILING)


def rounded_down(value: float, digits: int = 7) -> str:
    """Return a lower bound to so many significant digits."""
    return _rounded(value, digits, ROUND_FLOOR)


def _rounded(value: float, digits: int, rounding: str) -> str:
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    number = Context(prec=digits, rounding=rounding).plus(Decimal(value + 0.0)).normalize()
    return f"{number:f}" if -5 < number.adjusted() < 15 else f"{number:e}"
