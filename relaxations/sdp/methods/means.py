"""Entries of the blocks that the rows tie together, as in a moment matrix.

The projection onto such matrices is a mean and a clip, so these rows need no linear system.
"""

from typing import NamedTuple

import numpy as np

from relaxations.sdp.program.program import Program
from relaxations.support.arrays import Bools, Floats, Ints, all_but, occurs_once


class Ties:
    """The rows a·x_k − a·x_l = 0 on two entries, where the *follower* x_k is in no other row.

    A *leader* x_l and its followers form a class, whose bounds are the tightest of its members'.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        found = _tie_rows(program)
        self._gather(found)
        if not (is_sound := self.lower <= self.upper).all():  # A search for rays needs such rows.
            is_kept = is_sound[self.classes[len(self.leaders) :]]
            self._gather(_TieRows._make(column[is_kept] for column in found))

    def _gather(self, found: "_TieRows") -> None:
        program, self._found = self._program, found
        self.other_rows = all_but(found.rows, len(program.b))
        is_leader = np.bincount(found.leaders, minlength=len(program.c)) > 0
        self.leaders = np.flatnonzero(is_leader)
        self.members = np.append(self.leaders, found.followers)
        """The leaders, and then the followers. `classes` has the class of each."""
        of_followers = (np.cumsum(is_leader) - 1)[found.leaders]
        self.classes = np.append(np.arange(len(self.leaders)), of_followers)
        self.lower, self.upper = program.lower[self.leaders], program.upper[self.leaders]
        np.maximum.at(self.lower, self.classes, program.lower[self.members])
        np.minimum.at(self.upper, self.classes, program.upper[self.members])

    def total(self, values: Floats) -> Floats:
        """Sum a value of each member over each class."""
        return np.bincount(self.classes, values, len(self.leaders)).astype(float)

    def is_in_another_row(self) -> Bools:
        """Return the variables that are in a row which is no tie, or whose leader is."""
        is_used = np.zeros(len(self._program.c), dtype=bool)
        is_used[self._program.A[self.other_rows].indices] = True
        is_used[self.members] = (is_used[self.leaders] & (self.lower < self.upper))[self.classes]
        return is_used

    def multipliers(self, of_other_rows: Floats, z: Floats) -> Floats:
        """Return those of all rows, such that the dual slack comes as near to z as it can.

        What a class lacks of meeting its dual equation goes to the multiplier of a bound, if it
        has one on that side. Otherwise it is spread evenly over the class's entries of z.
        """
        program, members = self._program, self.members
        y = np.zeros(len(program.b))
        y[self.other_rows] = of_other_rows
        if len(members) == 0:
            return y
        sizes = program.sizes[members]
        gains = (program.c - program.A.T @ y)[members] + sizes * z[members]
        totals = self.total(gains)
        is_rising = (totals > 0)[self.classes]
        own_limits = np.where(is_rising, program.upper[members], program.lower[members])
        limits = np.where(totals > 0, self.upper, self.lower)[self.classes]
        shares = sizes * (own_limits == limits)  # With no bound, all the limits are infinite.
        gains -= shares * (totals / self.total(shares))[self.classes]
        y[self._found.rows] = gains[len(self.leaders) :] / self._found.coefficients
        return y


class _TieRows(NamedTuple):
    rows: Ints
    leaders: Ints
    followers: Ints
    coefficients: Floats
    """Those of the followers."""


def _tie_rows(program: Program) -> _TieRows:
    A = program.A
    rows = np.flatnonzero((np.diff(A.indptr) == 2) & (program.b == 0))
    first = A.indptr[rows]
    is_private = occurs_once(A.indices, A.shape[1])
    second_follows = is_private[A.indices[first + 1]]
    terms, leading_terms = first + second_follows, first + ~second_follows
    is_tie = is_private[A.indices[terms]] & (A.data[first] == -A.data[first + 1])
    is_tie &= (A.data[first] != 0) & (A.indices[first] >= program.scalars)
    is_tie &= A.indices[first + 1] >= program.scalars
    terms, leading_terms = terms[is_tie], leading_terms[is_tie]
    return _TieRows(rows[is_tie], A.indices[leading_terms], A.indices[terms], A.data[terms])
