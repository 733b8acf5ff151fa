"""The boundary point method on a matrix whose entries are tied in classes, the moments.

The projection onto such matrices is a mean and a clip, so there is no linear system.
"""

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.methods.boundary_point import BoundaryPoint
from relaxations.sdp.methods.scaling import Scaled
from relaxations.sdp.program.blocks import PackedBlock
from relaxations.sdp.program.program import Iterate, Program
from relaxations.sdp.settings import Settings
from relaxations.support.arrays import Floats, Ints


class MomentMethod(BoundaryPoint):
    """max c·y : y[index] ⪰ 0, lower ≤ y ≤ upper. A start is that matrix, and its dual slack."""

    def __init__(
        self,
        index: Ints,
        c: Floats,
        bounds: tuple[Floats, Floats],
        settings: Settings,
        start: tuple[Floats, Floats] | None = None,
    ) -> None:
        self._block = block = PackedBlock(len(index))
        self._classes, self._bounds = index[block.rows, block.columns], bounds
        shares = c / np.bincount(self._classes, block.sizes, len(c)).clip(1)
        lower, upper = (side[self._classes] for side in bounds)
        no_rows, none = sp.csr_array((0, len(lower))), np.zeros(0)
        objective = shares[self._classes] * block.sizes
        program = Program(objective, no_rows, none, lower, upper, none, (block,))
        first = start and Iterate(block.entries(start[0]), none, block.entries(start[1]))
        super().__init__(program, settings, first)

    def matrices(self) -> tuple[Floats, Floats]:
        """Return the moment matrix, and the semidefinite dual slack."""
        x, _, z = self.iterate()
        return self._block.matrix(x), self._block.matrix(z)

    def _use(self, scaled: Scaled) -> None:
        self._scaled = scaled
        self._polyhedron = _Means(self._classes, 1 / scaled.x_scale, *self._bounds)


class _Means:
    """The points scales∘y[classes] with y within its bounds."""

    def __init__(self, classes: Ints, scales: Floats, lower: Floats, upper: Floats) -> None:
        self._classes, self._scales, self._bounds = classes, scales, (lower, upper)
        self._totals = np.bincount(classes, scales**2, len(lower)).clip(1e-300)

    def project(self, w: Floats) -> Floats:
        means = np.bincount(self._classes, self._scales * w, len(self._totals)) / self._totals
        np.multiply(self._scales, means.clip(*self._bounds)[self._classes], out=w)
        return np.zeros(0)
