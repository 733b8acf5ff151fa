"""Vertex weights: which are allowed, and exact arithmetic on them."""

import math
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import numpy as np

from relaxations.support.arrays import Floats
from relaxations.support.errors import GraphError
from relaxations.support.exact import round_up

LIGHTEST, HEAVIEST = 1e-100, 1e100
"""Products of two weights must neither overflow nor underflow."""
PLAIN_WEIGHT = r"[-+]?+[0-9]{1,15}+(?:\.[0-9]{0,30}+)?+(?:[eE][-+]?+[0-4]?[0-9])?+"
"""Text of this form is always a weight, so a long run of it needs no check of each number."""
MOST_DECIMAL_PLACES = 22
"""Up to this power, ten's is a double, so that dividing by it rounds only once."""


def checked_weights(weights: Any, labels: Sequence[Hashable], what: str) -> Floats:
    """Return the weights as doubles, or raise an error that names the first bad one."""
    are_doubles = getattr(weights, "dtype", None) == np.float64 or set(map(type, weights)) == {
        float
    }
    if are_doubles and len(weights) == len(labels):
        plain = np.array(weights)
        if ((plain == 0) | ((abs(plain) >= LIGHTEST) & (abs(plain) <= HEAVIEST))).all():
            return plain + 0.0
    for label, weight in zip(labels, weights, strict=True):
        if fault := weight_fault(weight):
            raise GraphError(f"the weight {weight} of vertex {label!r} of {what} {fault}")
    return np.array([float(weight) for weight in weights]) + 0.0


def weight_fault(weight: Any) -> str | None:
    """Say what is wrong with a vertex weight, if anything.

    >>> weight_fault(2**53 + 1)
    'cannot be held exactly in double precision; round it, or scale all to smaller whole numbers'
    """
    if isinstance(weight, float) and (weight == 0 or LIGHTEST <= abs(weight) <= HEAVIEST):
        return None
    if isinstance(weight, int) and abs(weight) <= 2**53:
        return None
    if not isinstance(weight, Real | Decimal | np.bool_):
        return "is not a number"
    try:
        exact = _as_fraction(weight)
    except (OverflowError, ValueError):
        return "is not finite"
    if exact != 0 and not LIGHTEST <= abs(exact) <= HEAVIEST:
        return f"is outside the range from {LIGHTEST:g} to {HEAVIEST:g} in size"
    if float(exact) != exact:
        advice = "round it, or scale all to smaller whole numbers"
        return f"cannot be held exactly in double precision; {advice}"
    return None


def weight_from_text(word: str) -> int | float:
    """Read a number. A whole one keeps every digit, and a decimal means the nearest double."""
    nearest = float(word)
    whole, _, decimals = word.strip().partition(".")
    is_whole = whole.lstrip("+-").isdigit() and not decimals.strip("0")
    if is_whole and 2**53 <= abs(nearest) <= HEAVIEST:
        return int(whole)
    # 1e-400 is out of range, though it reads as 0.
    is_lost = nearest == 0 and bool(word.lower().partition("e")[0].strip("+-.0 "))
    return math.ulp(0.0) if is_lost else nearest


def exact_sum(weights: Iterable[float]) -> Fraction:
    """Return a sum of floats with no rounding.

    >>> exact_sum([1e18, 1.0]) == 10**18 + 1
    True
    """
    terms = weights.tolist() if isinstance(weights, np.ndarray) else list(weights)
    total = Fraction()
    while part := math.fsum(terms):
        total += Fraction(part)
        terms.append(-part)
    return total


def common_step(weights: Iterable[float]) -> Fraction:
    """Return the largest number of which every weight is a whole multiple.

    >>> common_step([1.5, 6.0, 0.0])
    Fraction(3, 2)
    """
    ratios = [weight.as_integer_ratio() for weight in set(weights)]
    denominator = max((below for _, below in ratios), default=1)
    return Fraction(
        math.gcd(*(above * denominator // below for above, below in ratios)), denominator
    )


def as_decimals(weights: Floats) -> tuple[Floats, int] | None:
    """If the weights are short decimals, return them as whole numbers, and their decimal places.

    A weight is the decimal with the fewest places whose nearest double it is. The whole numbers
    must add up to under 2⁵⁰. Then a set that is heavier in decimals is heavier in doubles too.

    >>> as_decimals(np.array([0.1, 2.25]))
    (array([ 10., 225.]), 2)
    """
    total = float(np.abs(weights).sum())
    for places in range(MOST_DECIMAL_PLACES + 1):
        if total * 10**places >= 2**50:
            break
        whole = np.rint(weights * 10.0**places)
        if np.array_equal(whole / 10.0**places, weights):
            return whole, places
    return None


def bound_in_both_readings(bound: Fraction, places: int, is_on_decimals: bool) -> float:
    """Round up a bound on sums of weights, so that it holds for their decimals and their doubles.

    The weights are at least 0, and have so many decimal `places`. The bound is on one of the two
    readings, which differ by at most a share 2⁻⁵³.
    """
    if places == 0:
        return round_up(bound)
    other = bound * (1 + Fraction(1, 2**53))
    if not is_on_decimals:  # A sum of the decimals has no more places than they have.
        other = Fraction(math.floor(other * 10**places), 10**places)
    return round_up(max(bound, other))


def decimal_places(weights: Floats) -> int:
    """Return the places of weights that are short decimals, and 0 for any others."""
    found = as_decimals(weights)
    return 0 if found is None else found[1]


def are_whole(weights: Floats) -> bool:
    return bool((weights % 1 == 0).all())


def weight_unit(weights: Floats) -> float:
    """Return a power of two near the largest weight: dividing by it is exact."""
    return 2.0 ** (math.frexp(weights.max(initial=0.0) or 1.0)[1] - 1)


def on_grid(weights: Floats) -> tuple[Floats, float]:
    """Round weights to a grid on which every sum of them is exact, and bound the total change."""
    grid = 2.0 ** (math.frexp(math.fsum(weights))[1] - 52)
    rounded = np.rint(weights / grid) * grid
    moved = int((rounded != weights).sum())
    return rounded, float(Fraction(grid) * moved / 2)


def _as_fraction(number: Any) -> Fraction:
    """NumPy's integers compare with floats inexactly, and its floats are not all doubles."""
    if isinstance(number, Integral | np.bool_):
        return Fraction(int(number))
    if hasattr(number, "as_integer_ratio"):
        return Fraction(*number.as_integer_ratio())
    return Fraction(float(number))
