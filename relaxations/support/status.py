"""How a run ended."""

import math
from enum import StrEnum


class Status(StrEnum):
    """How a run ended. The bounds of a result hold whatever its status.

    A status is also a string. `optimal` means that the tolerance was met, and `inaccurate` that the
    method could get no further. `time_limit`, `iteration_limit` and `interrupted` name what stopped
    it. `infeasible` and `unbounded` say that there is no optimum.

    A row of `compare` or of a batch may have no result at all. It is then `skipped`, `error`,
    `timeout`, `out_of_memory` or `crashed`.

    Examples
    --------
    >>> rx.solve("petersen").status == "optimal"
    True
    """

    OPTIMAL = "optimal"
    INACCURATE = "inaccurate"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    INTERRUPTED = "interrupted"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"

    # Rows of `compare` and of a batch can also record that there is no result.
    SKIPPED = "skipped"
    ERROR = "error"
    TIMEOUT = "timeout"
    OUT_OF_MEMORY = "out_of_memory"
    CRASHED = "crashed"


FAILURES = (Status.SKIPPED, Status.ERROR, Status.TIMEOUT, Status.OUT_OF_MEMORY, Status.CRASHED)
NO_OPTIMUM = (Status.INFEASIBLE, Status.UNBOUNDED)


def relative_width(value: float, lower: float, upper: float, unit: float = 0.0) -> float:
    """Return a bracket's width relative to max(unit, |value|). It is closed if that is within tol.

    ϑ is at least the largest weight, so its width needs no `unit` as a floor.
    """
    if math.isnan(value) or not math.isfinite(upper - lower):
        return math.inf
    if scale := max(unit, abs(value)):
        return (upper - lower) / scale
    return 0.0 if upper <= lower else math.inf


def is_closed(status: str, lower: float, upper: float) -> bool:
    """Whether both sides are proved, and meet to the tolerance. `optimal` needs only one side."""
    return status == Status.OPTIMAL and math.isfinite(lower) and math.isfinite(upper)


def status_with_sides(status: str, lower: float, upper: float) -> str:
    """Return a status for a reader, who must not take one proved side for a closed bracket.

    >>> status_with_sides("optimal", -math.inf, 0.125)
    'optimal (upper side only)'
    """
    if math.isfinite(lower) == math.isfinite(upper):
        return str(status)
    return f"{status} ({'upper' if math.isfinite(upper) else 'lower'} side only)"
