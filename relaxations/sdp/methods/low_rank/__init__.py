"""A method on a factor of the matrix, for sparse programs. Only `kernels` loads numba."""

import math
from typing import Any

import numpy as np

from relaxations.sdp.methods.low_rank.lagrangian import Lagrangian
from relaxations.support import costs
from relaxations.support.compiling import LazyKernel


def _example(_: int) -> tuple[Any, ...]:
    matrix, vector, indices = np.zeros((2, 2)), np.zeros(2), np.zeros(2, dtype=np.int64)
    lagrangian = Lagrangian(vector, indices, indices, 0, indices, indices, indices, vector, vector)
    return matrix, lagrangian, matrix, vector, 0, 0.0


MINIMISE = LazyKernel(
    f"{__name__}.kernels",
    "minimise",
    "the low-rank method",
    compiling_seconds=costs.COMPILING_LOW_RANK,
    example=_example,
)
FIRST_RANK = 0.6
"""The share of √(2·constraints), which no optimal rank need exceed, to start from."""


def first_rank(n: int, pairs: int) -> int:
    return min(int(FIRST_RANK * math.sqrt(2 * (n + pairs))) + 2, n + 1)
