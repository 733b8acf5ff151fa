"""Checks of the options that users give."""

import math
from numbers import Integral, Real
from typing import Any

from relaxations.support.errors import OptionError


def check_flag(name: str, value: Any) -> None:
    if value not in (True, False):
        raise OptionError(f"{name} must be true or false, not {value!r}")


def check_number(
    name: str,
    value: Any,
    least: float,
    most: float = math.inf,
    *,
    whole: bool = False,
    optional: bool = False,
) -> None:
    """Raise an OptionError unless the value is a number in the range."""
    if value is None and optional:
        return
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (is_number and least <= value <= most):
        kind = "a whole number" if whole else "a number"
        span = f"of at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        raise OptionError(f"{name} must be {kind} {span}, not {value!r}")
