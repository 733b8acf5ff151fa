"""What each route hands to `solve`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from relaxations.arrays import Floats
from relaxations.solvers.engine import Outcome
from relaxations.solvers.status import Status


@dataclass(frozen=True)
class Answer:
    """A proved bracket, the solves behind it, and a way to get the matrices if they are wanted."""

    status: Status
    value: float
    lower: float
    upper: float
    matrices: Callable[[], dict[str, Floats]]
    outcomes: list[Outcome] = field(default_factory=list)
    reductions: tuple[str, ...] = ()
    build_seconds: float = 0.0
    caveats: tuple[str, ...] = ()
    holds_stable_sets: bool = False
    """Whether the lower side is already at least what greedy finds."""

    def worst(self, figure: Callable[[Outcome], float], default: float = 0.0) -> float:
        return max((f for f in map(figure, self.outcomes) if not math.isnan(f)), default=default)
