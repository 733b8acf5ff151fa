"""Tests of the rays that show a program, or its dual, to have no feasible point."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from relaxations.sdp.program.program import Program
from relaxations.sdp.proof.dual import DualPoint, DualRepair
from relaxations.sdp.proof.rounding import UNIT_ROUNDOFF
from relaxations.support.arrays import Floats

RAY_TOLERANCE = 1e-8
"""A ray that is not proved still rules out every solution up to 1/this times the data's size."""
TERM_TOLERANCE = 1e-4
"""It must also meet each constraint to this share of the constraint's own terms."""
NOISE = 1e-6
"""An entry of a ray under this share of the largest may be noise, and is also tried as 0."""


class FarkasTest:
    """Multipliers under which even the objective 0 has a negative upper bound."""

    def __init__(self, program: Program) -> None:
        self._program = program = replace(program, c=np.zeros_like(program.c), offset=0.0)
        self._repair = DualRepair(program)
        limits = np.concatenate([program.b / row_norms(program), program.lower, program.upper])
        self._size = float(norm(limits[np.isfinite(limits)]))

    def ray(self, y: Floats, z: Floats) -> DualPoint | None:
        """Return the repaired ray, if it is one. Its `bound` is negative if it is proved."""
        program, scalars = self._program, slice(self._program.scalars)
        ray = self._repair.estimate(y, z)
        v = program.bound_multipliers(ray.y, ray.z * program.bounded_entries)
        terms = np.concatenate([program.b * ray.y, program.bound_terms(v)])
        fall = -terms.sum()
        off_signs = norm((program.A.T @ ray.y + v)[scalars])
        violation = max([off_signs, *np.negative(ray.eigenvalues)])
        if fall <= RAY_TOLERANCE * np.abs(terms).sum():
            return None
        if violation * self._size > RAY_TOLERANCE * fall:
            return None
        # A program with no interior has multipliers whose fall and violation are both rounding.
        rounding = 2 * UNIT_ROUNDOFF * norm(abs(program.A).T @ np.abs(ray.y) + np.abs(v))
        bound = self._repair.prove(ray)
        is_noise = rounding * self._size > RAY_TOLERANCE * fall
        if bound >= 0 and (is_noise or not any(map(self._holds_term_by_term, _cleaned(ray.y, v)))):
            return None
        return ray._replace(bound=bound)

    def _holds_term_by_term(self, multipliers: list[Floats]) -> bool:
        """Whether each violation is small beside its own terms, as that of 1e-9·x ≥ 1 is not."""
        program, (y, v) = self._program, multipliers
        slack, terms = program.A.T @ y + v, abs(program.A).T @ np.abs(y) + np.abs(v)
        limit = np.where(slack < 0, program.upper, program.lower)
        is_off = np.isinf(limit) & (np.abs(slack) > TERM_TOLERANCE * terms)
        is_off &= (np.arange(len(v)) < program.scalars) | ((program.identity() == 1) & (slack < 0))
        return not is_off.any()


def improving_ray(program: Program, direction: Floats) -> Floats | None:
    """Return the direction within its signs, if the objective rises along it without end."""
    cone = homogeneous(program)
    ray = direction.clip(cone.lower, cone.upper)
    rise = program.c @ ray / (norm(program.c) or 1.0)
    depths = program.smallest_eigenvalues(ray)
    violation = max([float(norm(program.A @ ray / row_norms(program))), *(-d for d in depths)])
    if not (rise > RAY_TOLERANCE * norm(ray) and violation <= RAY_TOLERANCE * rise):
        return None
    # A row such as 1e-9·x + y = 1 is nearly met by the direction of x, and yet it bounds x.
    for (tried,) in _cleaned(ray):
        if (np.abs(program.A @ tried) <= TERM_TOLERANCE * (abs(program.A) @ np.abs(tried))).all():
            return ray
    return None


def _cleaned(*parts: Floats) -> Iterator[list[Floats]]:
    """Yield the parts of a ray as they are, and then without what may be noise."""
    yield list(parts)
    largest = max(np.abs(part).max(initial=0.0) for part in parts)
    yield [part * (np.abs(part) > NOISE * largest) for part in parts]


def homogeneous(program: Program) -> Program:
    """Return the program whose feasible points are the directions of recession of this one's."""
    lower, upper = (np.where(np.isinf(side), side, 0.0) for side in (program.lower, program.upper))
    return replace(program, b=np.zeros_like(program.b), lower=lower, upper=upper, offset=0.0)


def row_norms(program: Program) -> Floats:
    """Return the length of each row, or 1 for an empty one."""
    lengths = np.sqrt(program.A.power(2).sum(axis=1))
    return np.where(lengths > 0, lengths, 1.0)
