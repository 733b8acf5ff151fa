"""ϑ, ϑ′ and ι written straight in standard form, in O(n²) memory and without CVXPY."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from relaxations.bounds.theta.points import ThetaPoint, trivial_point
from relaxations.graphs.algorithms.likeness import may_be_symmetric
from relaxations.graphs.graph import Graph
from relaxations.graphs.weights import weight_unit
from relaxations.sdp import (
    Context,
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
from relaxations.sdp.methods import predictions
from relaxations.support import costs
from relaxations.support.arrays import Bools, Floats
from relaxations.support.errors import SolverError
from relaxations.support.exact import sum_up
from relaxations.support.machine import require_memory


class Start(NamedTuple):
    """Rough solutions X of (T1) and Z of (T2), with the value λ of the latter."""

    X: Floats
    Z: Floats
    level: float
    is_near: bool = False
    """Whether they are accurate, and for nearly the same weights."""


Rounding: TypeAlias = Callable[[Floats, float], tuple[float, float]]
"""Looks at a matrix X and its value, and returns bounds that it has proved itself."""


class Theta(NamedTuple):
    """The problem of ϑ or ϑ′. The point of its solution is a `ThetaPoint`."""

    graph: Graph
    is_prime: bool
    start: Start | None = None
    low_rank_allowance: float = 0.0
    """How much the low-rank method may cost before a dense method takes over."""
    known: tuple[float, float] = (-math.inf, math.inf)
    """Bounds that are proved already, by a stable set and a clique cover."""
    rounding: Rounding | None = None

    def divided_by(self, unit: float) -> "Theta":
        if unit == 1:
            return self
        start = self.start and self.start._replace(
            Z=self.start.Z / unit, level=self.start.level / unit
        )
        graph = replace(self.graph, vertex_weights=self.graph.weights / unit)
        return self._replace(graph=graph, start=start)

    def job(self) -> Job:
        program = theta_program(self.graph.adjacency, self.graph.weights, self.is_prime)
        job = Job(
            program, assist=self.rounding and partial(_assist, self.rounding), may_factor=False
        )
        if self.start is None:
            return job
        (X, Z, level, is_near), entries = self.start, program.the_matrix.entries
        start = Iterate(entries(X), np.array([level]), entries(Z))
        return job._replace(start=start, is_start_near=is_near)


def _assist(rounding: Rounding, program: Program, x: Floats) -> tuple[float, float]:
    return rounding(program.the_matrix.matrix(x), program.objective(x))


class WeightScaling(Reduction[Theta]):
    """Divides by a power of two, so that the largest weight is from 1 to 2."""

    def parts(self) -> Iterator[Theta]:
        self._unit = weight_unit(self.problem.graph.weights)
        yield self.problem.divided_by(self._unit)

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        return self._unit * lower, self._unit * upper

    def back(self) -> Solution:
        (found,) = self.solutions
        point = found.point.times(self._unit, self.problem.graph)
        lower, upper = self.bounds_back(found.lower, found.upper)
        return replace(found, value=self._unit * found.value, lower=lower, upper=upper, point=point)


class ThetaProgram(Reduction[Theta]):
    """Writes ϑ or ϑ′ as a program, if there is time to get anything from it."""

    def parts(self) -> Iterator[Job]:
        graph, context = self.problem.graph, self.context
        require_room(graph.n)
        if context.budget.can_afford(predictions.shortest_solve(graph.n)) or (
            context.settings.presolve
            and context.budget.can_afford(predictions.shortest_solve(graph.n, is_symmetric=True))
            and may_be_symmetric(graph)
        ):
            job = self.problem.job()
            self._block = job.program.the_matrix
            yield job

    def back(self) -> Solution:
        graph, is_prime = self.problem.graph, self.problem.is_prime
        if not self.solutions:
            self.context.budget.stop(Status.TIME_LIMIT)
            return trivial_solution(self.problem, self.context)
        (found,) = self.solutions
        X, Z = self._block.matrix(found.point.x), self._block.matrix(found.point.z)
        np.fill_diagonal(Z, found.upper - graph.weights)
        status = self.context.status_of(found.value, found.lower, found.upper)
        return replace(found, status=status, point=ThetaPoint(graph, is_prime, X, Z))


class IotaProgram(Reduction[Bools]):
    """Writes ι of an adjacency matrix as a program."""

    def parts(self) -> Iterator[Job]:
        self.context.budget.require_time(predictions.shortest_solve(len(self.problem)), "iota")
        program = iota_program(self.problem)
        self._block = program.the_matrix
        yield Job(program)

    def back(self) -> Solution:
        (found,) = self.solutions
        M, Z = self._block.matrix(found.point.x), self._block.matrix(found.point.z)
        return replace(found, point={"M": M, "dual": Z})


def solve_theta(problem: Theta, context: Context) -> Solution:
    """Solve the program alone, with no presolve and no exact points."""
    return solve_through(
        [WeightScaling, ThetaProgram], problem, context, partial(solve, context=context)
    )


def trivial_solution(problem: Theta, context: Context) -> Solution:
    """ϑ lies between the largest weight and their sum."""
    graph, weights = problem.graph, problem.graph.weights
    lower, upper = float(weights.max()), sum_up(weights.tolist())
    point = trivial_point(graph, problem.is_prime, upper)
    value = (lower + upper) / 2
    return Solution(context.status_of(value, lower, upper), value, lower, upper, point)


def better_sides(first: Solution, last: Solution, context: Context) -> Solution:
    """Take each side from the solution that has the better one, and the rest from the last."""
    below = first if first.lower >= last.lower else last
    above = first if first.upper <= last.upper else last
    lower, upper = below.lower, above.upper
    if lower > upper:
        raise SolverError(f"a part of the graph got the impossible bracket [{lower}, {upper}]")
    is_low_rank = first.point.is_low_rank or last.point.is_low_rank
    has_estimate = last.residuals and not math.isnan(last.value)
    value = min(max(last.value if has_estimate else first.value, lower), upper)
    return replace(
        last,
        status=context.status_of(value, lower, upper),
        value=value,
        lower=lower,
        upper=upper,
        point=replace(below.point, dual=above.point.dual, is_low_rank=is_low_rank),
        residuals=last.residuals or first.residuals,
        caveats=(),
        methods=tuple(dict.fromkeys([*first.methods, *last.methods])),
    )


def dense_bytes(order: int) -> int:
    """Return the peak of a solve, with the history of Anderson acceleration."""
    history = min(costs.ANDERSON_MOST_BYTES, costs.ANDERSON_BYTES_PER_ENTRY * order**2)
    return costs.THETA_BYTES_PER_ENTRY * order**2 + history


def require_room(order: int) -> None:
    require_memory(dense_bytes(order), f"a matrix of order {order:,}")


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
