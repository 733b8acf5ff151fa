"""ϑ and ϑ′ of a subgraph, solved only as far as a decision needs."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relaxations import bounds, sdp
from relaxations.graphs.graph import Graph
from relaxations.graphs.weights import weight_unit
from relaxations.models.maps import restrict_theta, restrict_theta_dual
from relaxations.stable_sets.answer import Deadline
from relaxations.support.arrays import Floats, Ints
from relaxations.support.exact import sum_up

TEST_INTERVAL, MOST_ITERATIONS = 4, 400
CONVERGED = 1e-5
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
    deadline: Deadline,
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
        time_limit=deadline.seconds_left,
        callback=lambda now: is_done(now.lower, now.upper),
    )
    clock = sdp.Clock(settings)
    found = bounds.solve_theta(_problem(graph, is_prime, start), clock)
    counts.update(solves=1, iterations=clock.iterations)
    deadline.is_interrupted |= clock.saw_ctrl_c
    if found.status is sdp.Status.TIME_LIMIT:
        deadline.call_time()
    lower, upper = max(found.lower, 0.0), min(found.upper, sum_up(graph.weights.tolist()))
    point = Point(vertices, found.point["X"], found.point["dual"], upper)
    return replace(found, value=lower, lower=lower, upper=upper, point=point)


def decide(
    graph: Graph,
    vertices: Ints,
    level: float,
    deadline: Deadline,
    counts: Counter[str],
    *,
    is_prime: bool,
    start: Point | None = None,
    early_fathoming: bool = True,
    early_branching: bool = True,
) -> sdp.Solution | None:
    """Return None if ϑ is proved to be under `level`, and else the latest iterate.

    Early fathoming tries the Cholesky test of Wilson §3.1 as the iteration goes. Early branching
    gives up once the estimate is above the level by more than its likely error.
    """
    unit = weight_unit(graph.weights)
    problem, level = _problem(graph, is_prime, start).divided_by(unit), level / unit
    adjacency, weights, job = graph.adjacency, problem.graph.weights, problem.job()
    program, matrix = job.program, job.program.blocks[0].matrix
    counts.update(solves=1)
    steps = sdp.iterates(program, sdp.Settings(memory=REMEMBERED_STEPS), job.start)
    for count, step in enumerate(steps, 1):
        if count % TEST_INTERVAL:
            continue
        counts.update(iterations=TEST_INTERVAL)
        x, y, z = step.iterate()
        estimate = min(program.objective(x), float(y[0]))
        is_promising = early_fathoming and estimate < level
        if is_promising and bounds.is_theta_below(adjacency, weights, matrix(z), is_prime, level):
            return None
        is_hopeless = early_branching and estimate * (1 - step.residual) > level
        is_spent = count >= MOST_ITERATIONS or deadline.has_passed()
        if is_hopeless or is_spent or step.residual < CONVERGED:
            break
    Z = matrix(z)
    if (upper := bounds.theta_upper(adjacency, weights, Z, is_prime)) < level:
        return None
    point = Point(vertices, matrix(x), unit * Z, unit * upper)
    return sdp.Solution(
        sdp.Status.INACCURATE, unit * min(estimate, upper), 0.0, unit * upper, point
    )


def _problem(graph: Graph, is_prime: bool, start: Point | None) -> bounds.Theta:
    if start is None or start.level > LARGEST_WARM_START * weight_unit(graph.weights):
        return bounds.Theta(graph, is_prime)
    return bounds.Theta(graph, is_prime, bounds.Start(start.X, start.Z, start.level))
