"""A table of bitsets that Python and compiled kernels index alike."""

import numpy as np

from relaxations.support.arrays import Bools

CACHE_LINE = 64


class Bitsets:
    """Unsigned integers of `width` bits each, which start at zero."""

    def __init__(self, count: int, width: int) -> None:
        size = count * width // 8
        memory = np.zeros(size + CACHE_LINE, dtype=np.uint8)
        offset = -memory.ctypes.data % CACHE_LINE
        self.rows = memory[offset : offset + size].reshape(count, width // 8)
        self.width, self.address = width, self.rows.ctypes.data

    def __getitem__(self, index: int) -> int:
        return int.from_bytes(self.rows[index].data, "little")

    def __setitem__(self, index: int, value: int) -> None:
        self.rows[index] = memoryview(value.to_bytes(self.width // 8, "little"))

    def fill(self, first: int, members: Bools) -> None:
        """Set the items from `first` on to the rows of a matrix."""
        packed = np.packbits(members, axis=1, bitorder="little")
        self.rows[first : first + len(packed), : packed.shape[1]] = packed
