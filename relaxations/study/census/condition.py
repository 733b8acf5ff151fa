"""The condition of a census, and what two brackets prove of it."""

import re
from typing import NamedTuple

import numpy as np

from relaxations.support.arrays import Bools, Floats
from relaxations.support.errors import OptionError

NAMES_OF_ALPHA = ("alpha", "α")


class Sides(NamedTuple):
    """For each graph, a proved bracket on the scale of α, and whether it is closed."""

    lower: Floats
    upper: Floats
    is_closed: Bools


class Verdicts(NamedTuple):
    """A graph that is in none of these is proved not to meet the condition."""

    is_kept: Bools
    is_within_tolerance: Bools
    """Both brackets are closed and they overlap, but equality is not proved."""
    is_undecided: Bools


class Condition(NamedTuple):
    """`left < right` or `left = right`, where each side is `alpha` or the name of a relaxation."""

    left: str
    relation: str
    right: str

    @classmethod
    def parse(cls, text: str) -> "Condition":
        """Read a condition. It is only split at its sign, and never evaluated.

        >>> Condition.parse("theta > α")
        Condition(left='α', relation='<', right='theta')
        """
        parts = [each.strip() for each in re.split("([<>=!≤≥≠]+)", str(text))]
        if len(parts) != 3 or not all(parts) or parts[1] not in ("<", ">", "=", "=="):
            raise OptionError(
                f"where must be two names around < or =, as in 'alpha < theta', not {text!r}"
            )
        left, relation, right = parts
        return cls(right, "<", left) if relation == ">" else cls(left, relation[0], right)

    def __str__(self) -> str:
        return " ".join(self)

    def judge(self, left: Sides, right: Sides) -> Verdicts:
        """Brackets prove equality only if both are one point. Else it holds to the tolerance."""
        is_less, is_greater = left.upper < right.lower, left.lower > right.upper
        is_no_less = left.lower >= right.upper
        is_equal = is_no_less & (left.upper <= right.lower)
        is_refuted = is_no_less if self.relation == "<" else is_greater
        is_open = ~(is_less | is_refuted | is_equal)
        is_near = is_open & left.is_closed & right.is_closed
        is_kept = is_less if self.relation == "<" else is_equal | is_near
        return Verdicts(is_kept, is_near, is_open & ~is_near)


def is_alpha(name: str) -> bool:
    return name.lower() in NAMES_OF_ALPHA


def sides_of_rows(rows: list[dict[str, float]]) -> Sides:
    keys = ("alpha_bound_lower", "alpha_bound", "closed")
    lower, upper, is_closed = (np.array([row[key] for row in rows]) for key in keys)
    return Sides(lower, upper, is_closed & np.isfinite(lower))
