"""The best bracket on a program that a solve's iterates support."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from relaxations.sdp.program.program import Iterate, Program
from relaxations.sdp.proof.dual import DEPTH, DualPoint, DualRepair
from relaxations.sdp.proof.primal import PrimalRepair
from relaxations.sdp.proof.residuals import residuals
from relaxations.sdp.solution import Residuals
from relaxations.support.arrays import Floats
from relaxations.support.status import relative_width

UNKNOWN = Residuals(math.inf, math.inf, math.inf)
DISTRUST = 100
"""Residuals overrule a wide bracket only if they are so many times under the tolerance."""


@dataclass(frozen=True)
class Candidate:
    """The best points of a solve, which are yet to be proved."""

    primal: Floats | None
    """The best repaired point, if any could be repaired."""
    last_x: Floats
    dual: DualPoint
    repairs: tuple[PrimalRepair, DualRepair] | None
    """These are worth keeping for as long as the program is the same."""
    interior: Floats | None = None
    """An interior point that had to be searched for."""


def relative_error(
    value: float, lower: float, upper: float, residuals: Residuals, unit: float
) -> float:
    """Return the figure that must be under `tol` for the status `optimal`."""
    if math.isnan(value):  # `max` would pass over it
        return math.inf
    if math.isfinite(upper - lower):
        return relative_width(value, lower, upper, unit)
    scale = max(unit, abs(value))
    distances = [abs(side - value) for side in (lower, upper) if math.isfinite(side)]
    return max(
        residuals.primal, residuals.dual, max([residuals.objective_error, *distances]) / scale
    )


def residual_error(program: Program, last: Iterate, residuals: Residuals) -> float:
    """Return the figure that stands for the error of an iterate where no bracket is wanted."""
    return relative_error(program.objective(last.x), -math.inf, math.inf, residuals, program.unit)


class Bracket:
    """Keeps the best repaired point of each side. Its bounds are estimates until proved."""

    def __init__(self, program: Program, needs_proof: bool = True) -> None:
        self.program, self._needs_proof = program, needs_proof
        self.primal_repair, self.dual_repair = PrimalRepair(program), DualRepair(program)
        self.lower, self.upper = -math.inf, math.inf
        self.best_primal: Floats | None = None
        self.best_dual: DualPoint | None = None
        self.last: Iterate | None = None
        self._inner_dual: DualPoint | None = None
        self._found_interior: Floats | None = None
        self.distrusts_estimates = False
        """If so, an upper bound counts only once it is proved. Near a thin interior the multipliers
        are so large that rounding can undo the best of the estimates."""
        self._residuals: Residuals | None = None

    def update(self, iterate: Iterate, repairs_primal: bool = True) -> None:
        if not all(np.isfinite(side).all() for side in iterate):
            return
        self.last, self._residuals = iterate, None
        self._last_dual = self.dual_repair.estimate(iterate.y, iterate.z)
        dual = self._last_dual
        if not self.dual_repair.are_traces_bounded:
            dual = self._inside_the_cone(dual)
        if dual.bound < self.upper and self.distrusts_estimates:
            dual = dual._replace(bound=self.dual_repair.prove(dual))
        if dual.bound < self.upper:
            self.upper, self.best_dual = dual.bound, dual
        if repairs_primal:
            self._raise_lower(iterate.x)

    def take_interior(self, point: Floats) -> None:
        """Use this interior point from now on, for the latest iterate too."""
        self.primal_repair, self._found_interior = self.primal_repair.around(point), point
        if self.last is not None:
            self._raise_lower(self.last.x)

    def prove_inner_iterate(self, x: Floats) -> None:
        """Raise the lower side by a point inside the cone, without another interior point.

        The first such point that is proved feasible becomes the interior point. Later ones lie too
        near the boundary for an estimate to be trusted, so they are proved at once.
        """
        repair = self.primal_repair
        if not (repair.can_meet_rows and np.isfinite(x).all()):
            return
        if self._found_interior is None:
            if repair.bound_if_feasible(x := repair.on_rows(x)) is None:
                return
            self.primal_repair, self._found_interior = repair.around(x), x
        found = self.primal_repair.nearest_proved(x)
        if found is not None and found.bound > self.lower:
            self.lower, self.best_primal = found.bound, found.x

    def _raise_lower(self, given: Floats) -> None:
        x = self.primal_repair.repair(given)
        if x is not None and self.program.objective(x) > self.lower:
            self.lower, self.best_primal = self.program.objective(x), x

    def accept(self, lower: float, upper: float) -> None:
        """Take bounds that were proved elsewhere, on each side where they are no worse."""
        if lower >= self.lower:
            self.lower, self.best_primal = lower, None
        if upper <= self.upper:
            self.upper, self.best_dual = upper, None

    @property
    def value(self) -> float:
        if self.last is None:
            return math.nan
        return min(max(self.program.objective(self.last.x), self.lower), self.upper)

    @property
    def residuals(self) -> Residuals:
        if self.last is None:
            return UNKNOWN
        if self._residuals is None:
            self._residuals = residuals(self.program, self.last.x, self._last_dual)
        return self._residuals

    @property
    def error(self) -> float:
        if self.last is None:
            return math.inf
        is_two_sided = math.isfinite(self.upper - self.lower)
        residuals = UNKNOWN if is_two_sided else self.residuals  # they cost eigenvalues
        error = relative_error(self.value, self.lower, self.upper, residuals, self.program.unit)
        if self._needs_proof:
            return error
        return min(error, DISTRUST * residual_error(self.program, self.last, self.residuals))

    def candidate(self) -> Candidate:
        assert self.last is not None
        dual = self.best_dual or DualPoint(self.last.y, self.last.z, math.inf, [])
        repairs = self.primal_repair, self.dual_repair
        return Candidate(self.best_primal, self.last.x, dual, repairs, self._found_interior)

    def _inside_the_cone(self, dual: DualPoint) -> DualPoint:
        """Without a trace bound only Z ≻ 0 proves anything, so mix in such a point, once met."""
        depth, inner = min(dual.eigenvalues, default=0.0), self._inner_dual
        inner_depth = min(inner.eigenvalues) if inner else 0.0
        if depth > inner_depth and dual.bound < math.inf:
            self._inner_dual = dual
        elif inner and not dual.is_inside:
            wanted = DEPTH * float(norm(dual.z))
            enough = (wanted - depth) / max(inner_depth - depth, wanted, 1e-300)
            # If the slack is inside but for rounding, then a far smaller share may be proved to do.
            for share in enough / np.array([256, 64, 16, 4, 1] if abs(depth) < wanted else [1]):
                if 0 < share < 1:
                    y, z = (a + share * (b - a) for a, b in ((dual.y, inner.y), (dual.z, inner.z)))
                    mixed = self.dual_repair.estimate(y, z)
                    if mixed.is_inside or share == enough:
                        return mixed
        return dual
