"""Maps a bracket on a relaxation's optimum to a bracket on its bound on α.

The map is monotone where the optimum can lie, but an open bracket may reach far beyond that:
1/value has a pole at 0, and √value is undefined below it. So the ends alone are not trusted.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

NO_BOUNDS = -math.inf, math.inf
LANDMARKS = [0.0, *(sign * 16.0**power for sign in (-1, 1) for power in range(-8, 9))]
"""Points of every usual size, on both sides of 0."""
SHARES = (0.25, 0.5, 0.75)
STEP_INWARDS = 2.0**-10


def mapped_bracket(
    function: Callable[[float], float], lower: float, upper: float, total_weight: float
) -> tuple[float, float]:
    """Return bounds on a monotone function over a bracket, rounded outwards.

    Both are infinite if the function turns round at some trial point. If it is undefined at one
    end, only the other end gives a bound.
    """
    points = _trial_points(float(lower), float(upper))
    trials = [_value_at(function, point) for point in points]
    values = [each for each in trials if not math.isnan(each)]
    ranges = [
        (each - _rounding(each, total_weight), each + _rounding(each, total_weight))
        for each in values
    ]
    rises = any(later[0] > earlier[1] for earlier, later in pairwise(ranges))
    falls = any(later[1] < earlier[0] for earlier, later in pairwise(ranges))
    has_first, has_last = not math.isnan(trials[0]), not math.isnan(trials[-1])
    if (rises and falls) or not (rises or falls or (has_first and has_last)):
        return NO_BOUNDS
    has_least, has_greatest = (has_last, has_first) if falls else (has_first, has_last)
    return (
        min(low for low, _ in ranges) if has_least else -math.inf,
        max(high for _, high in ranges) if has_greatest else math.inf,
    )


def _trial_points(lower: float, upper: float) -> list[float]:
    """Return the ends, and in order between them enough points to reveal a pole or a turn."""
    near_ends = [lower + STEP_INWARDS * abs(lower), upper - STEP_INWARDS * abs(upper)]
    spread = [lower + share * (upper - lower) for share in SHARES]
    inner = {point for point in (*near_ends, *spread, *LANDMARKS) if lower < point < upper}
    return [lower, *sorted(inner), upper]


def _value_at(function: Callable[[float], float], point: float) -> float:
    """Return the function's value, or NaN where it has none."""
    try:
        with np.errstate(all="ignore"):
            value = function(point)
        return float(value) if not np.iscomplexobj(value) else math.nan
    except (ArithmeticError, ValueError):
        return math.nan


def _rounding(value: float, total_weight: float) -> float:
    """Bound the rounding in a short formula on numbers up to the total weight."""
    return 2.0**-49 * max(abs(value), total_weight) if math.isfinite(value) else 0.0
