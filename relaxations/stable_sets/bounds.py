"""ϑ and ϑ′ of a subgraph, solved only as far as a decision needs."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relaxations import bounds, sdp
from relaxations.graphs.graph import Graph
from relaxations.graphs.weights import weight_unit
from relaxations.models.maps import restrict_theta, restrict_theta_dual
from relaxations.support.arrays import Bools, Floats, Ints
from relaxations.support.budget import Budget
from relaxations.support.exact import sum_up

STEPS_BETWEEN_TESTS, MOST_ITERATIONS = 4, 400
CONVERGED_RESIDUAL = 1e-5
LARGEST_WARM_START = 1e6
"""A solution this many times the heaviest vertex that is left says nothing about the rest."""
REMEMBERED_STEPS = 8
"""A decision takes few iterations, so a longer memory would not repay its cost."""


class Point(NamedTuple):
    """Rough solutions X of (T1) and Z of (T2) on some sorted vertices, and the latter's value."""

    vertices: Ints
    X: Floats
    Z: Floats
    level: float

    def restricted(self, vertices: Ints) -> "Point":
        """Lemma 2.2 of Yıldırım and Fan, and the warm start of Wilson §3.4."""
        at = np.searchsorted(self.vertices, vertices)
        return Point(
            vertices, restrict_theta(self.X, at), restrict_theta_dual(self.Z, at), self.level
        )


def solve_theta(
    graph: Graph,
    vertices: Ints,
    budget: Budget,
    counts: Counter[str],
    is_done: Callable[[float, float], bool],
    tol: float,
    is_prime: bool = False,
    start: Point | None = None,
) -> sdp.Solution:
    """Run the whole solver on the subgraph that stands for `vertices`. X is truly feasible."""
    bounds.require_room(graph.n)
    settings = sdp.Settings(
        tol=min(max(tol, 1e-9), 0.5),
        time_limit=budget,
        callback=lambda now: is_done(now.lower, now.upper),
    )
    context = sdp.Context(settings)
    found = bounds.solve_theta(_problem(graph, is_prime, start), context)
    counts.update(solves=1, iterations=context.budget.iterations)
    if found.status is sdp.Status.TIME_LIMIT:
        budget.stop(sdp.Status.TIME_LIMIT)  # The caller's next solve would not fit either.
    lower, upper = max(found.lower, 0.0), min(found.upper, sum_up(graph.weights.tolist()))
    point = Point(vertices, found.point["X"], found.point["dual"], upper)
    return replace(found, value=lower, lower=lower, upper=upper, point=point)


def decide(
    graph: Graph,
    vertices: Ints,
    level: float,
    budget: Budget,
    counts: Counter[str],
    *,
    is_prime: bool,
    start: Point | None = None,
    early_fathoming: bool = True,
    early_branching: bool = True,
    if_below: Callable[[Floats], None] = lambda Z: None,
) -> sdp.Solution | None:
    """Return None if ϑ is proved to be under `level`, and else the latest iterate.

    Early fathoming tries the Cholesky test of Wilson §3.1 as the iteration goes. Early branching
    gives up once the estimate is above the level by more than its likely error. `if_below` gets
    the dual slack that proves a bound under the level.
    """
    unit = weight_unit(graph.weights)
    problem, level = _problem(graph, is_prime, start).divided_by(unit), level / unit
    job = problem.job()
    settings = sdp.Settings(
        time_limit=budget, max_iterations=MOST_ITERATIONS, memory=REMEMBERED_STEPS
    )
    judge = _LevelJudge(problem, job.program, level, early_fathoming, early_branching)
    monitor = sdp.Monitor(judge, sdp.Context(settings))
    monitor.run(sdp.iterates(job.program, settings, job.start))
    counts.update(solves=1, iterations=monitor.count)
    if judge.is_proved_below:
        if_below(unit * judge.matrix(judge.iterate.z))
        return None
    X, Z, upper = judge.matrix(judge.iterate.x), judge.matrix(judge.iterate.z), unit * judge.upper
    value = min(unit * judge.estimate, upper)
    point = Point(vertices, X, unit * Z, upper)
    return sdp.Solution(sdp.Status.INACCURATE, value, 0.0, upper, point)


class _LevelJudge(sdp.Judge[sdp.Step]):
    """Asks of the iterates only whether ϑ is under a level."""

    iterate: sdp.Iterate
    estimate: float

    def __init__(
        self,
        problem: bounds.Theta,
        program: sdp.Program,
        level: float,
        early_fathoming: bool,
        early_branching: bool,
    ) -> None:
        self._problem, self._program, self._level = problem, program, level
        self._early_fathoming, self._early_branching = early_fathoming, early_branching
        self.matrix = program.the_matrix.matrix
        self.is_proved_below, self.upper = False, math.inf
        self.due = sdp.Due(latest=STEPS_BETWEEN_TESTS)

    def observe(self, step: sdp.Step, count: int) -> sdp.Observation:
        return step.observation()

    def bounds(self) -> tuple[float, float]:
        return 0.0, self.upper

    def examine(self, step: sdp.Step, count: int) -> sdp.Status | None:
        self.due = sdp.Due(latest=count + STEPS_BETWEEN_TESTS)
        self._take(step)
        if self._early_fathoming and self.estimate < self._level:
            self.is_proved_below = bounds.is_theta_below(*self._dual(), self._level)
            if self.is_proved_below:
                return sdp.Status.OPTIMAL
        is_above = self._early_branching and self.estimate * (1 - step.residual) > self._level
        if is_above or step.residual < CONVERGED_RESIDUAL:
            return self._prove_upper()
        return None

    def examine_last(self, step: sdp.Step, count: int) -> sdp.Status:
        self._take(step)
        return self._prove_upper()

    def _take(self, step: sdp.Step) -> None:
        self.iterate = step.iterate()
        self.estimate = min(self._program.objective(self.iterate.x), float(self.iterate.y[0]))

    def _prove_upper(self) -> sdp.Status:
        self.upper = bounds.theta_upper(*self._dual())
        self.is_proved_below = self.upper < self._level
        return sdp.Status.OPTIMAL if self.is_proved_below else sdp.Status.INACCURATE

    def _dual(self) -> tuple[Bools, Floats, Floats, bool]:
        """Return the arguments of the proofs: the graph, its weights, Z, and whether it is ϑ′."""
        Z = self.matrix(self.iterate.z)
        return self._problem.graph.adjacency, self._problem.graph.weights, Z, self._problem.is_prime


def _problem(graph: Graph, is_prime: bool, start: Point | None) -> bounds.Theta:
    if start is None or start.level > LARGEST_WARM_START * weight_unit(graph.weights):
        return bounds.Theta(graph, is_prime)
    return bounds.Theta(graph, is_prime, bounds.Start(start.X, start.Z, start.level))
