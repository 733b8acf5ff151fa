"""Printing bounds so that they stay bounds."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal


def rounded_up(value: float, digits: int = 7) -> str:
    """Return an upper bound to so many significant digits.

    Parameters
    ----------
    value : float
        The bound.
    digits : int, default 7
        The significant digits to show.

    Returns
    -------
    str
        A decimal that is not under `value`.

    Examples
    --------
    >>> rx.tables.rounded_up(5**0.5, 3)
    '2.24'
    """
    return _rounded(value, digits, ROUND_CEILING)


def rounded_down(value: float, digits: int = 7) -> str:
    """Return a lower bound to so many significant digits.

    Parameters
    ----------
    value : float
        The bound.
    digits : int, default 7
        The significant digits to show.

    Returns
    -------
    str
        A decimal that is not over `value`.

    Examples
    --------
    >>> rx.tables.rounded_down(5**0.5, 3)
    '2.23'
    """
    return _rounded(value, digits, ROUND_FLOOR)


def decimals_up(value: float, decimals: int) -> str:
    """Return an upper bound to so many decimal places.

    Parameters
    ----------
    value : float
        The bound.
    decimals : int
        The decimal places to show.

    Returns
    -------
    str
        A decimal that is not under `value`.

    Examples
    --------
    >>> rx.tables.decimals_up(2.25, 4), rx.tables.decimals_up(2.2500001, 4)
    ('2.2500', '2.2501')
    """
    if not abs(value) < 1e15 or 0 < abs(value) < 1e-30:
        return rounded_up(value, decimals + 1)
    rounded = Decimal(value).quantize(Decimal(10) ** -decimals, ROUND_CEILING, Context(prec=400))
    return f"{rounded + 0:f}"


def proved_decimals(lower: float, upper: float, decimals: int) -> str:
    """Return what every number in a bracket rounds to, to as many of the decimals as that allows.

    The text is empty if not even one decimal is sure.

    >>> proved_decimals(3.9999991, 4.0000009, 4), proved_decimals(2.2359, 2.2362, 4)
    ('4.0000', '2.236')
    """
    if not max(abs(lower), abs(upper)) < 1e15:
        return ""
    for kept in range(decimals, min(decimals, 1) - 1, -1):
        if (text := f"{lower:z.{kept}f}") == f"{upper:z.{kept}f}":
            return text
    return ""


def _rounded(value: float, digits: int, rounding: str) -> str:
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    number = Context(prec=digits, rounding=rounding).plus(Decimal(value + 0)).normalize()
    return f"{number:f}" if -5 < number.adjusted() < 15 else f"{number:e}"
