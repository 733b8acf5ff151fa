"""Printing bounds so that they stay bounds, whatever the caller's `decimal` context."""

import math
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction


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
    context = _context(400 + abs(decimals), ROUND_CEILING)
    rounded = context.quantize(_exactly(value), context.scaleb(1, -decimals))
    return f"{context.plus(rounded):f}"


def decimals_down(value: float, decimals: int) -> str:
    """Return a lower bound to so many decimal places.

    >>> decimals_down(2.25, 4), decimals_down(2.2499999, 4), decimals_down(-1e-9, 2)
    ('2.2500', '2.2499', '-0.01')
    """
    negated = decimals_up(0.0 - value, decimals)
    if negated.startswith("-"):
        return negated[1:]
    return negated if float(negated) == 0 else f"-{negated}"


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


def fraction_text(number: Fraction, digits: int, rounding: str) -> str:
    """Return a fraction to so many significant digits, rounded as `decimal` names it."""
    context = _context(digits, rounding)
    return context.to_sci_string(context.divide(number.numerator, number.denominator))


def _exactly(value: float) -> Decimal:
    """`Decimal(value)` would signal a float to the caller's context, which may trap that."""
    return Decimal(value) if isinstance(value, int | Decimal) else Decimal.from_float(float(value))


def _context(digits: int, rounding: str) -> Context:
    """Every field is given, as those left out would come from `decimal.DefaultContext`."""
    return Context(digits, rounding, MIN_EMIN, MAX_EMAX, capitals=1, clamp=0, flags=[], traps=[])


def _rounded(value: float, digits: int, rounding: str) -> str:
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    number = _context(digits, rounding).normalize(_exactly(value + 0))
    return f"{number:f}" if -5 < number.adjusted() < 15 else f"{number:e}"
