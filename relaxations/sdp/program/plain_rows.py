"""What the simplest exact rows of conic data say: bounds, ties, and variables that must be 0."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from relaxations.sdp.program.blocks import MatrixBlock
from relaxations.sdp.program.standard_form import ConicData
from relaxations.support.arrays import Floats, Ints

OTHER = -1
"""Stands for an entry that is neither a variable nor 0 or 1."""


class PlainRows:
    """Sorts the variables into classes that are equal at every feasible point.

    Those that are fixed at 0 and at 1 are the classes `zero` and `one`.
    """

    def __init__(self, data: ConicData) -> None:
        self._data, count = data, len(data.c)
        A, b = data.A[: data.linear], data.b[: data.linear]
        lengths, starts = np.diff(A.indptr), A.indptr[:-1]
        is_equation, is_exact = np.arange(len(b)) < data.zero, ~data.is_rounded[: data.linear]
        first, second = (np.append(A.data, [0.0, 0.0])[starts + k] for k in (0, 1))

        is_tie = is_exact & is_equation & (lengths == 2) & (b == 0) & (first == -second)
        ends = A.indices[starts[is_tie]], A.indices[starts[is_tie] + 1]
        ties = sp.csr_array((np.ones(is_tie.sum()), ends), shape=(count, count))
        self.zero, self.class_of = connected_components(ties, directed=False)
        self.one = self.zero + 1
        self.lower: Floats = np.append(np.full(self.zero, -np.inf), [0.0, 1.0])
        self.upper: Floats = np.append(np.full(self.zero, np.inf), [0.0, 1.0])

        is_bound = is_exact & (lengths == 1) & ((b == 0) | (np.abs(first) == 1))
        for side, tighten, sign in ((self.lower, np.maximum, -1), (self.upper, np.minimum, 1)):
            rows = np.flatnonzero(is_bound & (is_equation | (sign * first > 0)))
            tighten.at(side, self.class_of[A.indices[starts[rows]]], b[rows] / first[rows])

        signs = A.sign() @ (self.lower[self.class_of] == 0).astype(float)
        is_forcing = (np.where(is_equation, np.abs(signs), signs) == lengths) & (b == 0) & is_exact
        np.minimum.at(self.upper, self.class_of[A[np.flatnonzero(is_forcing)].indices], 0.0)

        is_void = is_exact & (lengths == 0) & ~is_equation & (b >= 0)
        self.is_plain = is_tie | is_bound | is_forcing | is_void
        """Whether each linear row says no more than the classes and their bounds do."""
        for value, own in ((0, self.zero), (1, self.one)):
            is_fixed = (self.lower == value) & (self.upper == value)
            self.class_of[is_fixed[self.class_of]] = own

    def entries(self, number: int) -> Ints:
        """Return the class of each entry of a block."""
        data = self._data
        block, own = data.blocks[number], slice(*data.starts[number : number + 2])
        assert isinstance(block, MatrixBlock)
        A, b = data.A[own], data.b[own]
        lengths, classes = np.diff(A.indptr), np.full(len(b), OTHER)
        classes[(lengths == 0) & (b == 0)] = self.zero
        classes[(lengths == 0) & (b == 1)] = self.one
        rows = np.flatnonzero((lengths == 1) & (b == 0))
        rows = rows[A.data[A.indptr[rows]] == -1]
        classes[rows] = self.class_of[A.indices[A.indptr[rows]]]
        classes[data.is_rounded[own]] = OTHER
        return classes[block.variable_of]
