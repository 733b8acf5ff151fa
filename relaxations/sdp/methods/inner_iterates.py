"""Bounds from the iterates of the interior point method, which lie strictly inside the cone."""

from relaxations.sdp.methods.interior_point import NEARLY_SOLVED
from relaxations.sdp.methods.scaling import Step
from relaxations.sdp.program.program import Iterate
from relaxations.sdp.proof.bracket import Bracket

MOST_KEPT = 8


class InnerIterates:
    """Without an interior point and bounded traces, only a strictly feasible iterate proves a side.

    The latest iterate may be too near the boundary for that, and then an earlier one is the best.
    Mostly it is not, so the earlier ones are only kept in case.
    """

    def __init__(self, bracket: Bracket) -> None:
        self._bracket = bracket
        self._was_given_an_interior = bracket.primal_repair.has_interior
        self.are_needed = not (
            self._was_given_an_interior and bracket.dual_repair.are_traces_bounded
        )
        """Whether a point outside the cone cannot be repaired, on one side or the other."""
        self._kept: list[Iterate] = []
        self._is_latest_kept = False

    @property
    def is_full(self) -> bool:
        return len(self._kept) > MOST_KEPT

    def keep(self, step: Step) -> None:
        """Every step is shown to this method, before it may be examined."""
        self._is_latest_kept = self.are_needed and step.residual < NEARLY_SOLVED
        if self._is_latest_kept:
            self._kept.append(step.iterate())

    def examine(self, step: Step, target: float) -> None:
        """Bring the bracket up to date, with all iterates unless two of them meet the target."""
        self._bracket.distrusts_estimates = self.are_needed
        latest = self._kept.pop() if self._kept and self._is_latest_kept else step.iterate()
        earlier, self._kept = self._kept, []
        # The earliest lies deepest, and so serves best as the interior point.
        for iterate in [*earlier[:1], latest]:
            self._take(iterate)
        if self._bracket.error > target and earlier[1:]:
            for iterate in [*earlier[1:], latest]:
                self._take(iterate)

    def _take(self, iterate: Iterate) -> None:
        self._bracket.update(iterate, repairs_primal=self._was_given_an_interior)
        if not self._was_given_an_interior:
            self._bracket.prove_inner_iterate(iterate.x)
