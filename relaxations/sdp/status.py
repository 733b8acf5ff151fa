"""How a run ended."""

from enum import StrEnum


class Status(StrEnum):
    """The bounds of a result hold whatever its status."""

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
