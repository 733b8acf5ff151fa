"""Points that are feasible in exact arithmetic, from those of a solve. A certificate holds them.

Nothing here is trusted, as the checker multiplies the points out. Start at `pairs.py`. Importing
this loads FLINT.
"""

from relaxations.sdp.exact.guesses import Guess
from relaxations.sdp.exact.pairs import Goal, Pair, exact_pair, off_the_face
from relaxations.sdp.exact.rationals import Rationals
from relaxations.sdp.exact.sides import ExactPoint, cones_of

__all__ = [
    "ExactPoint",
    "Goal",
    "Guess",
    "Pair",
    "Rationals",
    "cones_of",
    "exact_pair",
    "off_the_face",
]
