"""Lower bounds on a program from any primal point, however inaccurate.

Clip the point to its bounds, solve the rows for their pivots, and mix in just enough of an
interior point to make the blocks semidefinite. The proof then bounds the correction that would
make the rows hold exactly, and shows that the point has room for it.
"""

import copy
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from relaxations.sdp.program.least_eigenvalue import smallest_eigenvalue
from relaxations.sdp.program.program import Program
from relaxations.sdp.program.stacks import Function
from relaxations.sdp.proof.elimination import owned_rows, solving_order
from relaxations.sdp.proof.long_sums import residual_bound
from relaxations.sdp.proof.membership import lies_in_the_cones
from relaxations.sdp.proof.rounding import (
    dot_up,
    gamma,
    largest_errors,
    next_up,
)
from relaxations.support.arrays import Floats
from relaxations.support.exact import sum_down, sum_up


class ProvedPoint(NamedTuple):
    """A point that is proved to lie beside a feasible one, and the bound from that."""

    x: Floats
    bound: float


class PrimalRepair:
    """Turns a solver's point into a feasible point of one program, where that is possible."""

    def __init__(self, program: Program) -> None:
        self.program = program
        stages = solving_order(program)
        self.can_meet_rows = stages is not None
        self._stages = [(stage, program.A[stage.rows]) for stage in stages or []]
        self.pivots = np.concatenate([[], *(s.variables for s in stages or [])]).astype(np.intp)
        """The variables that the rows are solved for."""
        guess = _identity_multiple(program) if program.interior is None else program.interior
        self.interior = self.on_rows(guess)

    def around(self, interior: Floats) -> "PrimalRepair":
        """Return the repair that mixes in another interior point, which meets the rows."""
        repair = copy.copy(self)
        repair.interior = interior
        for name in ("has_interior", "_whiteners", "_relative_to_stacks"):
            vars(repair).pop(name, None)
        return repair

    @cached_property
    def has_interior(self) -> bool:
        has_room = self.can_meet_rows and bool((self._room(self.interior) > 0).all())
        return has_room and self._whiteners is not None and self._relative_to_stacks is not None

    def depth(self, x: Floats) -> float:
        """Estimate how far inside the cone, and inside its pivots' bounds, a point lies."""
        blocks = self.program.smallest_eigenvalues(x)
        return min([self._room(x).min(initial=math.inf), *blocks])

    def repair(self, x: Floats) -> Floats | None:
        """Return a nearby point that is feasible but for rounding, or None."""
        if not self.has_interior:
            return None
        x = self.on_rows(x)
        # x + excess·interior is inside the cone and the bounds, scaled by 1 + excess.
        excess = 0.0
        for part, whitener in zip(self._parts(x), self._whiteners or [], strict=True):
            whitened = part * whitener**2 if whitener.ndim == 0 else whitener @ part @ whitener.T
            excess = max(excess, -smallest_eigenvalue(whitened))
        for smallest_eigenvalues in self._relative_to_stacks or []:
            excess = max(excess, -smallest_eigenvalues(x).min())
        outside = np.maximum(-self._room(x), 0.0)
        excess = (outside / self._room(self.interior)).max(initial=excess)
        return x + excess / (1 + excess) * (self.interior - x)

    def prove(self, x: Floats) -> float:
        """Return a bound that holds in exact arithmetic, from a repaired point."""
        found = self.nearest_proved(x)
        return -math.inf if found is None else found.bound

    def nearest_proved(self, x: Floats) -> ProvedPoint | None:
        """Mix in the least share of the interior point with which the proof holds.

        The shares are powers of 4. The search strides ever further, and then bisects.
        """
        if not self.can_meet_rows or not np.isfinite(x).all():
            return None
        order = max(self.program.order, 1)
        shares = 4.0 ** np.arange(math.ceil(math.log(4 * order * gamma(order), 4)), 1)
        best, fails, holds = None, -1, len(shares)
        while holds - fails > 1:
            tried = min(2 * fails + 1, holds - 1) if best is None else (fails + holds) // 2
            tried = max(tried, fails + 1)
            share = shares[tried]
            point = self.interior if share == 1 else self.on_rows(x + share * (self.interior - x))
            if (bound := self.bound_if_feasible(point)) is None:
                fails = tried
            else:
                best, holds = ProvedPoint(point, bound), tried
        return best

    def bound_if_feasible(self, x: Floats, reach: float = math.inf) -> float | None:
        """Prove a feasible point within `reach` of x in the 1-norm, or return None.

        x must keep all but its pivots' bounds.
        """
        program, correction = self.program, self._largest_correction(x)
        has_room = (
            np.isfinite(correction).all() and (self._room(x) >= correction[self.pivots]).all()
        )
        if not (has_room and correction.sum() <= reach):
            return None
        if not lies_in_the_cones(program, x, correction):
            return None
        loss = dot_up(np.abs(program.c[self.pivots]), correction[self.pivots])
        # Rescaling may have let a coefficient of the objective underflow.
        loss += math.ulp(0.0) * float(np.abs(x[program.c != 0]).sum())
        if program.radius is not None:
            loss = sum_up([loss, *largest_errors(program.radius[[-1]], np.abs(x) + correction)])
        return sum_down([-dot_up(program.c, -x), -loss, program.offset, -program.offset_error])

    def on_rows(self, x: Floats) -> Floats:
        """Clip a point to its bounds, and then solve the rows for their pivots."""
        x = np.clip(x, self.program.lower, self.program.upper)
        for stage, A in self._stages:
            x[stage.variables] += stage.change(self.program.b[stage.rows] - A @ x)
        return x

    def _largest_correction(self, x: Floats) -> Floats:
        """Bound the change in each pivot that would make the rows hold exactly."""
        radius, residuals = self.program.radius, residual_bound(self.program.A, x, self.program.b)
        if radius is None:
            return self._correction_for(residuals)
        # The errors in the data act on the correction too. If each change within `limit` calls for
        # one within it, then by Brouwer's theorem some such change meets the true rows.
        limit = 2 * self._correction_for(residuals + largest_errors(radius, x)[:-1])
        residuals += largest_errors(radius, np.abs(x) + limit)[:-1]
        correction = self._correction_for(residuals)
        return correction if (correction <= limit).all() else np.full(len(x), np.inf)

    def _correction_for(self, residuals: Floats) -> Floats:
        correction = np.zeros(len(self.program.c))
        for stage, A in self._stages:
            residual = residuals[stage.rows] + abs(A) @ correction
            correction[stage.variables] = next_up(stage.largest_change(residual))
        return 2 * correction  # the factor covers the rounding in this bound, and in its uses

    def _room(self, x: Floats) -> Floats:
        """Return each pivot's distance to its nearer bound, negative if it is outside."""
        at = self.pivots
        return np.minimum(x[at] - self.program.lower[at], self.program.upper[at] - x[at])

    def _parts(self, x: Floats) -> list[Floats]:
        """Return the parts of the blocks that are in no stack."""
        return [
            part
            for block, at in self.program.grouped_blocks[1].values()
            for part in block.split(x[at] * block.root_sizes)
        ]

    @cached_property
    def _whiteners(self) -> list[Floats] | None:
        """Return L⁻¹ for each part LLᵀ of the interior point: a scalar for a multiple of I."""
        if not np.isfinite(self.interior).all():
            return None
        factors = []
        for part in self._parts(self.interior):
            level, identity = part[0, 0], np.eye(len(part))
            if level > 0 and np.abs(part - level * identity).max() <= 1e-10 * level:
                factors.append(np.array(level**-0.5))
                continue
            try:
                factor = la.cholesky(part, lower=True)
            except la.LinAlgError:
                return None
            if (factor.diagonal() ** 2 <= 4 * gamma(len(part)) * part.diagonal()).any():
                return None  # The part is singular, and passed only by rounding.
            factors.append(la.solve_triangular(factor, identity, lower=True))
        return factors

    @cached_property
    def _relative_to_stacks(self) -> list[Function] | None:
        """For each stack, a function that gives eigenvalues relative to the interior point."""
        stacks = self.program.grouped_blocks[0]
        try:
            return [stack.smallest_relative_to(self.interior) for stack in stacks]
        except la.LinAlgError:
            return None


def with_scalars_solved(program: Program, x: Floats) -> Floats:
    """Complete the blocks of a point by the scalars that their own rows determine."""
    rows, scalars, coefficients = owned_rows(program)
    x = np.clip(x, program.lower, program.upper)
    x[scalars] += (program.b - program.A @ x)[rows] / coefficients
    return x


def _identity_multiple(program: Program) -> Floats:
    """Return the multiple of the identity that fits the rows best, as a guess at an interior."""
    x = program.identity()
    image = program.A @ x
    image[owned_rows(program).rows] = 0.0
    x *= image @ program.b / (image @ image) if image.any() else 1.0
    return with_scalars_solved(program, x)
