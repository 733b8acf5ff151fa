"""A value and its bracket, as every kind of result prints them."""

import math

from relaxations.support.digits import rounded_down, rounded_up


def value_text(value: float) -> str:
    return f"{value:.7g}" if math.isfinite(value) else str(value)


def bracket_text(value: float, lower: float, upper: float) -> str:
    digits = digits_to_show(value, lower, upper)
    return f"[{rounded_down(lower, digits)}, {rounded_up(upper, digits)}]"


def digits_to_show(value: float, lower: float, upper: float) -> int:
    return 12 if 0 < (upper - lower) / max(abs(value), 1e-300) < 1e-7 else 9
