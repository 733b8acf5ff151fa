"""The solution of a model whose variables are moments."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from relaxations.sdp import Solution
from relaxations.support.arrays import Floats, Ints

if TYPE_CHECKING:
    from relaxations.bounds.moments.meaning import Meaning


@dataclass(frozen=True)
class MomentSolution(Solution):
    shares: Floats | None = None
    """The moment of each vertex."""
    rows: Ints | None = None
    """If the model is one matrix from `Moments` or `Orbits`, the set of each row."""
    vertices: Ints | None = None
    """The best stable set that was found on the way."""
    meaning: "Meaning | None" = None
    of_theta: tuple[Ints, Floats] | None = None
    """If ϑ or ϑ′ was solved on the way, the sets of its lift's rows and its multiplier."""

    @property
    def matrices(self) -> tuple[Ints, Floats, Floats]:
        return self.point["sets"], self.point["M"], self.point["dual"]
