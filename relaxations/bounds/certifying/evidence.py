"""What a result keeps, so that its certificate can be made later. It can be pickled."""

import math
from typing import TYPE_CHECKING, NamedTuple

from relaxations.graphs.graph import Graph
from relaxations.sdp import Context, Solution
from relaxations.sdp.solution import ConicSolution, Inequalities
from relaxations.support.arrays import Floats, Ints

if TYPE_CHECKING:
    from relaxations.bounds.moments.meaning import Meaning


class Evidence(NamedTuple):
    conic: ConicSolution
    lower: float
    upper: float
    tol: float
    seconds: float
    shows_progress: bool = False
    has_cuts: bool = False
    """Whether the model has cuts that were searched for, and are not among the data."""
    cuts: Inequalities | None = None
    """Those behind the bound, on the model's flattened matrix."""

    @property
    def has_a_side(self) -> bool:
        return math.isfinite(self.lower) or math.isfinite(self.upper)


class Solved(NamedTuple):
    """A relaxation's solution on a graph."""

    graph: Graph
    name: str
    evidence: Evidence | None
    alpha_bracket: tuple[float, float]
    """The result's `alpha_bound_lower` and `alpha_bound`."""
    meaning: "Meaning | None"
    of_theta: tuple[Ints, Floats] | None
    """If ϑ or ϑ′ was solved on the way, the sets of its lift's rows and its multiplier."""
    is_built_in: bool
    is_restricted: bool
    """Whether options have fixed some vertices, so that it need not bound α."""
    bracket_without_cvxpy: tuple[float, float, float] | None
    """If there are no compiled data for that reason, the bounds and the tolerance."""


def evidence_of(found: Solution, context: Context, has_cuts: bool = False) -> Evidence | None:
    if found.conic is None:
        return None
    return Evidence(
        found.conic,
        float(found.lower),
        float(found.upper),
        context.settings.tol,
        context.budget.seconds,
        bool(context.settings.progress),
        has_cuts,
        found.cuts,
    )
