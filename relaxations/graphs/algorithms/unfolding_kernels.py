"""Extends a stable set back through the log of `list_kernels.py`."""

from relaxations.graphs.algorithms.lists import EITHER, FOLDED, UNLESS
from relaxations.support.arrays import Bools, Ints
from relaxations.support.compiling import plain_kernel


@plain_kernel
def unfold(log: Ints, end: int, stop: int, is_taken: Bools) -> int:
    """Undo the entries that end after `stop` and up to `end`. Return where the next one ends."""
    while end > stop:
        kind, start = log[end - 1], end - 2
        while start > 0 and log[start - 1] >= 0:
            start -= 1
        has_another = False
        for at in range(start + (1 if kind == UNLESS else 2), end - 1):
            has_another |= is_taken[log[at]]
        if kind == UNLESS:
            is_taken[log[start]] = not has_another
        elif kind == EITHER:
            is_taken[log[start] if has_another else log[start + 1]] = True
        elif kind == FOLDED:
            is_taken[log[start]] = not is_taken[log[start + 1]]
            for at in range(start + 2, end - 1):
                is_taken[log[at]] = is_taken[log[start + 1]]
        end = start
    return end
