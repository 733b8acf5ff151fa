"""Upper bounds on a program from any dual point, however inaccurate.

This is the repair of Wilson §3.1 and Baniasadirad §5.1 for a general program. Recompute the
slack Z from the multipliers, so that the dual equations hold. Then for every feasible x

    c·x ≤ b·y + max v·x − Σ Z•X ≤ b·y + max v·x + Σ tr X · max(0, −λ_min(Z)),

summed over the blocks, each with the bound on its own trace that `enclose` derives.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from relaxations.sdp.program.program import Program
from relaxations.sdp.program.stacks import MatrixStack
from relaxations.sdp.proof.elimination import owned_rows, slack_rows
from relaxations.sdp.proof.enclosure import Enclosure, enclose
from relaxations.sdp.proof.membership import lies_in_the_cones
from relaxations.sdp.proof.rounding import (
    UNDERFLOW,
    dot_up,
    eigenvalue_floor,
    eigenvalue_floors,
    gamma,
    largest_errors,
    next_up,
    norm_up,
    norms_up,
    second_order_floors,
)
from relaxations.support.arrays import Floats
from relaxations.support.exact import sum_up

DEPTH = 1e-11
"""How far inside the cone, relative to its norm, a slack must be for its eigenvalues to show it."""


class DualPoint(NamedTuple):
    """A repaired dual point, with estimates of its bound and of each block's λ_min."""

    y: Floats
    z: Floats
    bound: float
    eigenvalues: list[float]
    is_inside: bool = False
    """Whether the slack was shown to be definite, where the estimates could not tell."""


class DualRepair:
    """Turns a solver's multipliers into an upper bound on one program."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self._slacks, self._owned = slack_rows(program), owned_rows(program)
        self._enclosure = enclose(program)
        self.is_feasible_set_bounded = self._enclosure.open_limits == 0
        self._needs_level = not self.is_feasible_set_bounded

    @property
    def are_traces_bounded(self) -> bool:
        return bool(np.isfinite(self._enclosure.traces).all())

    def estimate(self, y: Floats, z: Floats) -> DualPoint:
        """Repair a point, and compute its bound without regard to rounding."""
        program = self.program
        y = self._with_feasible_signs(y)
        v, z = self._multipliers_and_slack(y, z)
        eigenvalues = program.smallest_eigenvalues(z)
        # The least eigenvalue of a badly scaled slack may be lost in the rounding of others.
        is_in_doubt = abs(min(eigenvalues, default=math.inf)) < DEPTH * norm(z)
        is_inside = is_in_doubt and lies_in_the_cones(program, z, 2 * self._slack_error(y, v))
        if is_inside:
            eigenvalues = np.maximum(eigenvalues, 0.0).tolist()
        bound, level = self._charged(y, v, z, np.zeros(program.scalars), eigenvalues)
        return DualPoint(y, z, max(bound, level) + program.offset, eigenvalues, is_inside)

    def prove(self, point: DualPoint) -> float:
        """Return a bound that holds in exact arithmetic; only the point's y and z matter."""
        program, y = self.program, point.y
        v, z = self._multipliers_and_slack(y, point.z)
        if not np.isfinite(z).all():
            return math.inf
        z_error, guesses = self._slack_error(y, v), np.array(point.eigenvalues)
        constant_error = 0.0
        if program.radius is not None:
            errors = largest_errors(program.radius.T, y)
            z_error, constant_error = z_error + errors[:-1] / program.sizes, errors[-1]
        if guesses.min(initial=0.0) >= 0 and lies_in_the_cones(program, z, z_error):
            floors: Floats = np.zeros(len(program.blocks))
        else:
            floors = self._eigenvalue_floors(z, z_error, guesses)
        bound, level = self._charged(y, v, z, z_error[: program.scalars], floors.tolist())
        return sum_up([max(bound, level), program.offset, program.offset_error, constant_error])

    def _eigenvalue_floors(self, z: Floats, z_error: Floats, guesses: Floats) -> Floats:
        """Bound each block's smallest eigenvalue from below."""
        (stacks, singles), floors = self.program.grouped_blocks, np.empty(len(guesses))
        for number, (block, at) in singles.items():
            floor = eigenvalue_floor(block.matrix(z[at]), float(guesses[number]))
            floors[number] = floor - norm_up(z_error[at], block.sizes)
        for stack in stacks:
            if isinstance(stack, MatrixStack):
                own = eigenvalue_floors(stack.matrices(z), guesses[stack.numbers])
            else:
                own = second_order_floors(z[stack.places])
            floors[stack.numbers] = own - norms_up(z_error[stack.places], stack.block.sizes)
        return floors

    def _charged(
        self, y: Floats, v: Floats, z: Floats, error: Floats, eigenvalues: list[float]
    ) -> tuple[float, float]:
        """Return a bound on c·x at the feasible points above a level, and that level."""
        program, active = self.program, np.flatnonzero(v)
        limits = np.where(v[active] > 0, program.upper[active], program.lower[active])
        factors = [(y, program.b), (v[active], limits)]
        enclosure = self._enclosure_near(
            float(y @ program.b + v[active] @ limits) + self._at_bounds(z)
        )
        factors.append((np.maximum(np.negative(eigenvalues), 0.0), enclosure.traces))
        factors.append(self._worst_scalars(z[: program.scalars], error, enclosure))
        left, right = map(np.concatenate, zip(*factors, strict=True))
        return dot_up(left, right), enclosure.level

    def _at_bounds(self, z: Floats) -> float:
        """Return what the scalars add to the dual objective through bounds of their own."""
        program, scalars = self.program, slice(self.program.scalars)
        gains = -z[scalars] * program.scalar_sizes
        limits = np.where(gains > 0, program.upper[scalars], program.lower[scalars])
        return float(gains @ np.where(np.isfinite(limits), limits, 0.0))

    def _enclosure_near(self, objective: float) -> Enclosure:
        """Where only the objective bounds the variables, keep the level safely under its value."""
        depth = max(self.program.unit, abs(objective))
        is_near = depth / 4 < objective - self._enclosure.level < 4 * depth
        if self._needs_level and not is_near and math.isfinite(2 * depth):
            above_level = enclose(self.program, objective - depth)
            if self._enclosure.level == -math.inf:
                self._needs_level = above_level.open_limits < self._enclosure.open_limits
            if self._needs_level:
                self._enclosure = above_level
        return self._enclosure

    def _worst_scalars(self, slack: Floats, error: Floats, box: Enclosure) -> tuple[Floats, Floats]:
        """Return each scalar's gain and value at the corner where their product is greatest."""
        least, most = -slack - error, -slack + error
        gains = np.array([least, least, most, most]) * self.program.scalar_sizes
        values = np.where(gains == 0, 0.0, [box.lower, box.upper] * 2)
        # A product that underflows to 0 must still beat one that is exactly 0.
        products = np.where(values == 0, 0.0, next_up(gains * values))
        worst = products.argmax(axis=0), np.arange(len(slack))
        return gains[worst], values[worst]

    def _slack_error(self, y: Floats, v: Floats) -> Floats:
        """Bound the rounding in each entry of z. One with no non-zero term is exact."""
        program, magnitudes = self.program, abs(self.program.A).T
        column_lengths = np.bincount(program.A.indices, minlength=len(v)).astype(float)
        error = gamma(column_lengths) * (magnitudes @ np.abs(y) + np.abs(v) + np.abs(program.c))
        has_terms = (magnitudes @ (y != 0) > 0) | (program.c != 0)
        return error / program.sizes + UNDERFLOW * has_terms

    def _with_feasible_signs(self, y: Floats) -> Floats:
        """Move multipliers so that no scalar gains by running off to infinity."""
        program, y = self.program, y.copy()
        for rows, scalars, coefficients in (self._slacks, self._owned):
            if len(rows):
                gain = program.c[scalars] - (program.A.T @ y)[scalars]
                limit = np.where(gain > 0, program.upper[scalars], program.lower[scalars])
                y[rows] += np.where(np.isinf(limit), gain / coefficients, 0.0)
        return y

    def _multipliers_and_slack(self, y: Floats, z: Floats) -> tuple[Floats, Floats]:
        program = self.program
        v = program.bound_multipliers(y, z)
        v[: program.scalars] = 0.0
        return v, (program.A.T @ y + v - program.c) / program.sizes
