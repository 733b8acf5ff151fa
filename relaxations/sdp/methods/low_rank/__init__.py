"""A method on a factor of the matrix, for sparse programs. Only `kernels` loads numba."""

import math

from relaxations.support.compiling import LazyKernel

MINIMISE = LazyKernel(
    f"{__name__}.kernels", "minimise", "the low-rank method", compiling_seconds=8.0
)
FIRST_RANK = 0.6
"""The share of √(2·constraints), which no optimal rank need exceed, to start from."""


def first_rank(n: int, pairs: int) -> int:
    return min(int(FIRST_RANK * math.sqrt(2 * (n + pairs))) + 2, n + 1)
