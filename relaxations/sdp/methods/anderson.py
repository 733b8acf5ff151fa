"""Safeguarded type-II Anderson acceleration of a fixed-point iteration v ← v + g(v)."""

import numpy as np
from scipy.linalg.lapack import dposv

from relaxations.support import costs
from relaxations.support.arrays import Floats

RIDGE = 1e-6
"""The relative regularisation of the least-squares problem for the weights."""
LARGEST_NORM = 1e15
"""The squares of longer steps would overflow in single precision."""
ALLOWED_GROWTH = 1.5
"""An extrapolation is undone if it multiplies ‖g‖ by more than this."""


def affordable_memory(length: int) -> int:
    """Return how many steps to remember for points of this length."""
    return min(max(costs.ANDERSON_MOST_BYTES // (8 * length), 5), 25, length)


class Anderson:
    """Chooses the combination of the latest steps that would have made g smallest.

    The *image* of v is v + g(v). The history holds only differences of g and of images,
    for which single precision is enough.
    """

    def __init__(self, length: int, memory: int) -> None:
        self._memory = memory
        self._g_changes = np.empty((memory, length), dtype=np.float32)
        self._image_changes = np.empty((memory, length), dtype=np.float32)
        self._gram = np.zeros((memory, memory))
        self._last_g = np.empty(length, dtype=np.float32)
        self._last_image = np.empty(length)
        self.forget()

    def forget(self) -> None:
        """Drop the history, as is needed whenever g changes."""
        self._steps = 0
        self._last_norm = np.inf

    def advance(self, v: Floats, g: Floats, norm: float) -> None:
        """Replace v by the next iterate, given g(v) and its norm."""
        if self._steps > 1 and norm > ALLOWED_GROWTH * self._last_norm:
            v[:] = self._last_image
            self.forget()
            return
        v += g
        if self._memory == 0 or not norm < LARGEST_NORM:
            self.forget()
            return
        slot, filled = (self._steps - 1) % self._memory, min(self._steps, self._memory)
        if filled:
            np.subtract(g, self._last_g, out=self._g_changes[slot], casting="same_kind")
            np.subtract(v, self._last_image, out=self._image_changes[slot], casting="same_kind")
        self._last_g[:], self._last_image[:], self._last_norm = g, v, norm
        self._steps += 1
        if filled:
            v -= self._weights(slot, filled) @ self._image_changes[:filled]

    def _weights(self, slot: int, filled: int) -> Floats:
        changes, gram = self._g_changes[:filled], self._gram[:filled, :filled]
        gram[slot] = gram[:, slot] = changes @ changes[slot]
        # The ridge is relative to ‖g‖² too, which keeps the step short if g barely changes.
        ridge = RIDGE * (np.diagonal(gram) + 1e-2 * self._last_norm**2)
        _, weights, info = dposv(gram + np.diag(ridge), changes @ self._last_g)
        return (weights if info == 0 and np.isfinite(weights).all() else np.zeros(filled)).astype(
            np.float32
        )
