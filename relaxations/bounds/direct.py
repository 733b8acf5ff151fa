"""ϑ, ϑ′ and ι written straight in standard form, in O(n²) memory and without CVXPY."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.graphs.weights import weight_unit
from relaxations.sdp import (
    Assist,
    Clock,
    Iterate,
    Job,
    PackedBlock,
    Program,
    Reduction,
    Solution,
    Status,
    solve,
    solve_through,
)
from relaxations.support.arrays import Bools, Floats
from relaxations.support.machine import require_memory

BYTES_PER_ENTRY = 280


class Start(NamedTuple):
    """Rough solutions X of (T1) and Z of (T2), with the value λ of the latter."""

    X: Floats
    Z: Floats
    level: float


class Theta(NamedTuple):
    """The problem of ϑ or ϑ′. The point of its solution has the matrices `X` and `dual`."""

    adjacency: Bools
    weights: Floats
    is_prime: bool
    start: Start | None = None
    assist: Assist | None = None

    def divided_by(self, unit: float) -> "Theta":
        start = self.start and Start(self.start.X, self.start.Z / unit, self.start.level / unit)
        return self._replace(weights=self.weights / unit, start=start)

    def job(self) -> Job:
        program = theta_program(self.adjacency, self.weights, self.is_prime)
        if self.start is None:
            return Job(program, assist=self.assist)
        (X, Z, level), entries = self.start, program.blocks[0].entries
        return Job(program, Iterate(entries(X), np.array([level]), entries(Z)), self.assist)


class WeightScaling(Reduction[Theta]):
    """Divides by a power of two, so that the largest weight is from 1 to 2."""

    def parts(self) -> Iterator[Theta]:
        self._unit = weight_unit(self.problem.weights)
        yield self.problem.divided_by(self._unit)

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        return self._unit * lower, self._unit * upper

    def back(self) -> Solution:
        (found,) = self.solutions
        found.point["dual"] *= self._unit
        lower, upper = self.bounds_back(found.lower, found.upper)
        return replace(found, value=self._unit * found.value, lower=lower, upper=upper)


class ThetaProgram(Reduction[Theta]):
    """Writes ϑ or ϑ′ as a program."""

    def parts(self) -> Iterator[Job]:
        job = self.problem.job()
        (self._block,) = job.program.blocks
        yield job

    def back(self) -> Solution:
        (found,) = self.solutions
        X, Z = self._block.matrix(found.point.x), self._block.matrix(found.point.z)
        np.fill_diagonal(Z, found.upper - self.problem.weights)
        status = closing_status(found.value, found.lower, found.upper, self.clock)
        return replace(found, status=status, point={"X": X, "dual": Z})


class IotaProgram(Reduction[Bools]):
    """Writes ι of an adjacency matrix as a program."""

    def parts(self) -> Iterator[Job]:
        program = iota_program(self.problem)
        (self._block,) = program.blocks
        yield Job(program)

    def back(self) -> Solution:
        (found,) = self.solutions
        M, Z = self._block.matrix(found.point.x), self._block.matrix(found.point.z)
        return replace(found, point={"M": M, "dual": Z})


def solve_theta(problem: Theta, clock: Clock) -> Solution:
    """Solve the program alone, with no presolve and no exact points."""
    return solve_through([WeightScaling, ThetaProgram], problem, clock, partial(solve, clock=clock))


def closing_status(value: float, lower: float, upper: float, clock: Clock) -> Status:
    """ϑ is at least the largest weight, so its tolerance can be purely relative."""
    if upper - lower <= clock.settings.tol * value:
        return Status.OPTIMAL
    return clock.limit_reached() or Status.INACCURATE


def require_room(order: int) -> None:
    require_memory(BYTES_PER_ENTRY * order**2, f"a matrix of order {order:,}")


def theta_program(adjacency: Bools, weights: Floats, nonnegative: bool = False) -> Program:
    """max √w√wᵀ • X : tr X = 1, X_ij = 0 on edges, X ⪰ 0, and X ≥ 0 for ϑ′."""
    n = len(adjacency)
    block = PackedBlock(n)
    is_edge, on_diagonal = adjacency[block.rows, block.columns], block.rows == block.columns
    is_floored = ~on_diagonal if nonnegative else is_edge
    root = np.sqrt(weights)
    trace = (np.ones(n), np.flatnonzero(on_diagonal), [0, n])
    return Program(
        c=block.sizes * root[block.rows] * root[block.columns],
        A=sp.csr_array(trace, shape=(1, len(is_edge))),
        b=np.ones(1),
        lower=np.where(is_floored, 0.0, -np.inf),
        upper=np.where(is_edge, 0.0, np.inf),
        scalar_sizes=np.zeros(0),
        blocks=(block,),
        trace_bounds=(1.0,),
        interior=on_diagonal / n,
    )


def iota_program(adjacency: Bools) -> Program:
    """max J • M : M_ii = 1, M_ij = 0 on edges, M ⪰ 0."""
    block = PackedBlock(len(adjacency))
    identity = (block.rows == block.columns).astype(float)
    is_fixed = adjacency[block.rows, block.columns] | (identity == 1)
    return Program(
        c=block.sizes,
        A=sp.csr_array((0, len(identity))),
        b=np.zeros(0),
        lower=np.where(is_fixed, identity, -np.inf),
        upper=np.where(is_fixed, identity, np.inf),
        scalar_sizes=np.zeros(0),
        blocks=(block,),
        trace_bounds=(len(adjacency),),
        interior=identity,
    )
