"""A method on a factor of the matrix, for sparse programs. Only `kernels` loads numba."""

import math
import os
import sys
from pathlib import Path

KERNELS = f"{__name__}.kernels"
COMPILING_SECONDS, LOADING_SECONDS = 8.0, 0.8
FIRST_RANK = 0.6
"""The share of √(2·constraints), which no optimal rank need exceed, to start from."""


def first_rank(n: int, pairs: int) -> int:
    return min(int(FIRST_RANK * math.sqrt(2 * (n + pairs))) + 2, n + 1)


def seconds_to_start() -> float:
    """Predict the wait for the kernels, without importing numba."""
    if KERNELS in sys.modules:
        return 0.0
    return LOADING_SECONDS if is_cached() else COMPILING_SECONDS


def is_cached() -> bool:
    """Look for numba's cache in the folder that is named, or beside the source, or at home."""
    source = Path(__file__).with_name("kernels.py")
    index = f"kernels.minimise-*.py{sys.version_info.major}{sys.version_info.minor}.nbi"
    if named := os.environ.get("NUMBA_CACHE_DIR"):
        found = [*Path(named).glob(f"low_rank_*/{index}")]
    else:
        at_home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "numba")
        found = [*source.parent.glob(f"__pycache__/{index}"), *at_home.glob(f"low_rank_*/{index}")]
    return any(each.stat().st_mtime >= source.stat().st_mtime for each in found)
