"""The search for an algebraic number in a narrow bracket, and its text."""

import math
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpz, fmpz_mat, fmpz_poly

HIGHEST_DEGREE, MOST_DIGITS_SEARCHED = 32, 1000
DIGITS_PER_DIGIT_HELD, SPARE_DIGITS = 1.5, 10
"""Any number nearly solves some polynomial whose coefficients hold as many digits as it has. So one
counts only if the bracket has this multiple of those digits, and so many more."""
SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def agreeing_digits(lower: Fraction, upper: Fraction, most: int) -> int:
    """Return how many digits of a bracket are sure, relative to its size or to 1 if it holds 0."""
    if lower == upper:
        return most
    ratio = (1 if lower <= 0 <= upper else min(abs(lower), abs(upper))) / (upper - lower)
    return min(
        max(math.floor(math.log10(ratio.numerator) - math.log10(ratio.denominator)), 0), most
    )


def minimal_polynomial(lower: Fraction, upper: Fraction) -> list[int] | None:
    """Return a small irreducible polynomial with a root in the bracket, from its leading term.

    >>> root = Fraction(math.isqrt(5 * 10**60), 10**30)
    >>> minimal_polynomial(root, root + Fraction(1, 10**30))
    [1, 0, -5]
    """
    digits = agreeing_digits(lower, upper, MOST_DIGITS_SEARCHED)
    most_held = (digits - SPARE_DIGITS) / DIGITS_PER_DIGIT_HELD
    ends = [fmpq(end.numerator, end.denominator) for end in (lower, upper)]
    for degree in range(1, min(int(2 * most_held), HIGHEST_DEGREE) + 1):
        for factor, _ in _short_relation(ends[0], degree, digits).factor()[1]:
            coefficients = [int(each) for each in reversed(factor.coeffs())]
            held = sum(math.log10(2 * max(abs(each), 1) + 1) for each in coefficients)
            if held <= most_held and factor(ends[0]) * factor(ends[1]) <= 0:
                return coefficients if coefficients[0] > 0 else [-each for each in coefficients]
    return None


def _short_relation(x: fmpq, degree: int, digits: int) -> fmpz_poly:
    """Find small whole numbers a_k with Σ a_k·x^k near 0, by the lattice reduction LLL."""
    scale = fmpq(10) ** digits / max(abs(x), fmpq(1)) ** degree
    rows: list[list[Any]] = [
        [*(int(j == k) for j in range(degree + 1)), (scale * x**k).floor()]
        for k in range(degree + 1)
    ]
    return fmpz_poly(fmpz_mat(rows).lll().tolist()[0][:-1])


def polynomial_text(coefficients: list[int]) -> str:
    """Write a polynomial in x.

    >>> polynomial_text([1, 7, -49, 49])
    'x³ + 7x² − 49x + 49'
    """
    terms = []
    for power, coefficient in zip(reversed(range(len(coefficients))), coefficients, strict=True):
        letter = "x" * (power > 0) + str(power).translate(SUPERSCRIPTS) * (power > 1)
        if coefficient:
            size = "" if abs(coefficient) == 1 and letter else abs(coefficient)
            terms.append(f"{'−' if coefficient < 0 else '+'} {size}{letter}")
    return " ".join(terms).removeprefix("+ ")


def closed_form(coefficients: list[int], near: Fraction) -> str | None:
    """Write the root near a number, if the polynomial is irreducible and of degree 1 or 2.

    >>> closed_form([1, -1, -1], Fraction(8, 5)), closed_form([3, -11], Fraction(11, 3))
    ('(1 + √5)/2', '11/3')
    """
    if len(coefficients) == 2:
        return str(Fraction(-coefficients[1], coefficients[0])).replace("-", "−")
    if len(coefficients) != 3:
        return None
    a, b, c = coefficients
    # The root is (−b ± outside·√inside)/2a. A large square factor may stay under the root.
    discriminant = fmpz(b * b - 4 * a * c)
    outside = math.prod(int(p) ** (int(k) // 2) for p, k in discriminant.factor_smooth())
    inside, common = int(discriminant) // outside**2, math.gcd(b, outside, 2 * a)
    whole, outside, below = -b // common, outside // common, 2 * a // common
    root, is_larger = f"{outside if outside > 1 else ''}√{inside}", 2 * a * near > -b
    if whole == 0:
        above = root if is_larger else f"−{root}"
    else:
        above = f"{whole} {'+' if is_larger else '−'} {root}".replace("-", "−")
    return above if below == 1 else f"({above})/{below}" if whole else f"{above}/{below}"
