"""Chooses units in which a program is easy to solve: from its data, and then from its solution."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from relaxations.sdp.methods.interior_point import NEARLY_SOLVED
from relaxations.sdp.program.program import Program
from relaxations.sdp.program.units import Units
from relaxations.sdp.reduction import Job
from relaxations.sdp.reductions.retries import Attempts, error_of
from relaxations.sdp.solution import Solution
from relaxations.support.arrays import Floats, occurs_once
from relaxations.support.errors import SolverError
from relaxations.support.status import Status

OBJECTIVE, ROWS, SOLUTION = (-4, 4), (-10, 10), (-6, 20)
"""The binary exponents at which every solver is at ease, and nothing is changed."""
LARGEST_NUMBER = 1e150
"""The square of a larger one may overflow."""
TOLERATED_SPREAD = 2.0**16
"""Variables get units of their own only if those would differ by more than this factor."""
MOST_SOLVES, MOST_SHRINKING = 5, 1000
"""A multiplier of a rough solution may be near 0 by chance. So from one solve to the next, the
size that it is taken to have falls by at most this factor."""


class Rescaled(Attempts):
    """The same program in other units. If its solve stalls, the solution suggests better ones."""

    def parts(self) -> Iterator[Job]:
        job, original = self.problem, self.problem.program
        sizes, stretch = np.ones(len(original.b)), _stretch_from_data(original)
        for _ in range(MOST_SOLVES):
            self._units, program = _near_one(original, stretch)
            if not _has_moderate_numbers(program):
                if self.proved:
                    return
                raise _refusal(original)
            start = job.start and self._units.forward(job.start)
            attained = self._units.lower_bound_forward(job.attained)
            scaled = job._replace(program=program, start=start, attained=attained)
            if (found := (yield from self.attempt(scaled))) is None:
                return
            self.proved.append(found := self._in_original_units(found))
            if not self._may_be_badly_scaled(self.back()):
                return
            multipliers = np.abs(found.point.y) / _largest_gain(original)
            sizes = np.maximum(multipliers, sizes / MOST_SHRINKING)
            wanted = _balancing_stretch(original, sizes, stretch)
            if not _spread(wanted / stretch) > TOLERATED_SPREAD**0.5:
                return
            job, stretch = job._replace(start=None, is_start_near=False), wanted

    def _may_be_badly_scaled(self, found: Solution) -> bool:
        """A solve that converges, but leaves a side unproved, lacks an interior point instead."""
        is_one_sided = math.isinf(found.lower) != math.isinf(found.upper)
        has_converged = error_of(found, self.problem.program.unit) < NEARLY_SOLVED
        has_stalled = found.status is Status.INACCURATE and not self.context.budget.is_over()
        return has_stalled and not (is_one_sided and has_converged)

    def _in_original_units(self, solution: Solution) -> Solution:
        units = self._units
        point, last = units.back(solution.point), solution.last and units.back(solution.last)
        lower, upper = units.bounds_back(solution.lower, solution.upper)
        value = solution.value * units.objective
        interior = None if solution.interior is None else solution.interior * units.variables
        solution = replace(solution, point=point, last=last, interior=interior)
        return replace(solution, value=value, lower=lower, upper=upper)

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        lower, upper = self._units.bounds_back(lower, upper)
        for each in self.proved:
            lower, upper = max(lower, each.lower), min(upper, each.upper)
        return lower, upper


def _stretch_from_data(program: Program) -> Floats:
    """Return units for the variables, if the data differ in size by more than whole rows explain.

    The multipliers are guessed to be 1, as they are the user's variables in a matrix inequality.
    """
    ones = np.ones(len(program.c))
    largest = _largest_terms(program, ones)
    with np.errstate(over="ignore"):
        by_rows = _balancing_stretch(program, 1 / np.where(largest > 0, largest, np.inf), ones)
    # A slack has the size of its row, and so says nothing of the other variables.
    is_slack = occurs_once(program.A.indices, len(ones)) & (np.arange(len(ones)) < program.scalars)
    if _spread(by_rows[~is_slack]) <= TOLERATED_SPREAD:
        return ones
    stretch = _balancing_stretch(program, np.ones(len(program.b)), ones)
    return stretch if _spread(stretch) > TOLERATED_SPREAD else ones


def _balancing_stretch(program: Program, multipliers: Floats, otherwise: Floats) -> Floats:
    """Return units for the variables, in which the terms of each Z_ii and scalar slack sum to 1.

    The multipliers are those of the objective divided by its largest coefficient.
    """
    if program.has_merged_entries:  # A congruence would pull them apart.
        return otherwise
    with np.errstate(all="ignore"):
        gains = np.abs(program.c) / _largest_gain(program)
        terms = (abs(program.A).T @ multipliers + gains) / program.sizes
        stretch = np.where((terms > 1e-100) & (terms < 1e100), 1 / terms, otherwise)
    roots = np.exp2(np.round(np.log2(stretch) / 2))
    stretch = roots**2
    for block, places in program.blocks_by_rows():
        d = roots[places[:, block.diagonal]]
        stretch[places] = d[:, block.rows] * d[:, block.columns]
    return stretch


def _largest_gain(program: Program) -> float:
    return float(np.abs(program.c).max(initial=0.0)) or 1.0


def _spread(units: Floats) -> float:
    return float(units.max(initial=0.0) / units.min(initial=math.inf))


def _largest_terms(program: Program, stretch: Floats) -> Floats:
    A, largest = program.A, np.zeros(len(program.b))
    with np.errstate(over="ignore"):
        terms = np.abs(A.data) * stretch[A.indices]
    np.maximum.at(largest, np.arange(len(largest)).repeat(np.diff(A.indptr)), terms)
    return largest


def _near_one(program: Program, stretch: Floats) -> tuple[Units, Program]:
    """Return the units that bring the rows, x and the objective near 1, and the program in them."""
    for tried in (stretch, np.ones(len(stretch))):
        with np.errstate(over="ignore"):  # Such a program is refused.
            row_units = _unit(_largest_terms(program, tried), ROWS)
            x_unit = _unit(_size_of_x(program, tried), SOLUTION)
            c_unit = _unit(np.abs(program.c * tried).max(initial=0.0), OBJECTIVE)
        # If a number would lose digits, then these units will not do, as the proofs need them all.
        with suppress(FloatingPointError), np.errstate(under="raise", over="raise"):
            units = Units(row_units * x_unit, tried * x_unit, float(c_unit * x_unit))
            return units, units.applied_to(program)
    return Units.of_one(program), program


def _size_of_x(program: Program, stretch: Floats) -> float:
    """Return the largest value that a row or a fixed variable calls for."""
    largest = _largest_terms(program, stretch)
    with np.errstate(over="ignore"):
        sizes = np.abs(program.b[largest > 0]) / largest[largest > 0]
        fixed = np.abs(program.lower[program.fixed]) / stretch[program.fixed]
    return float(max(sizes.max(initial=0.0), fixed.max(initial=0.0)))


def _has_moderate_numbers(program: Program) -> bool:
    """Whether the solvers cannot overflow on it."""
    size_of_x = _size_of_x(program, np.ones(len(program.c)))
    return bool(_sizes_of_data(program).max(initial=size_of_x) <= LARGEST_NUMBER)


def _refusal(program: Program) -> SolverError:
    sizes = _sizes_of_data(program)
    return SolverError(
        f"the program's numbers range from {sizes.min():.0e} to {sizes.max():.0e}, so its "
        "solution or its products do not fit in double precision; change its units"
    )


def _sizes_of_data(program: Program) -> Floats:
    sizes = np.abs(
        np.concatenate([program.c, program.A.data, program.b, program.lower[program.fixed]])
    )
    return sizes[sizes > 0]


def _unit(largest: Floats | float, exponents: tuple[int, int]) -> Floats:
    """Return the power of two just under each number, or 1 where that is near enough."""
    exponent = np.frexp(largest)[1] - 1
    is_near = (largest == 0) | ((exponents[0] <= exponent) & (exponent <= exponents[1]))
    return np.ldexp(1.0, np.where(is_near, 0, exponent))
