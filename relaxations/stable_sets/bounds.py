"""ϑ and ϑ′ of a subgraph, solved only as far as a decision needs."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relaxations.arrays import Bools, Floats, Ints
from relaxations.certify.rounding import sum_up
from relaxations.certify.theta import is_theta_below, theta_upper
from relaxations.graphs.graph import Graph
from relaxations.graphs.weights import weight_unit
from relaxations.models.direct import theta_program
from relaxations.models.maps import restrict_theta, restrict_theta_dual
from relaxations.models.program import Iterate, Program
from relaxations.solvers.boundary_point import BoundaryPoint
from relaxations.solvers.direct import require_room
from relaxations.solvers.engine import solve_program
from relaxations.solvers.monitor import Clock
from relaxations.solvers.routes import ROUTES
from relaxations.solvers.settings import Settings
from relaxations.stable_sets.answer import Deadline

TEST_INTERVAL, MOST_ITERATIONS = 4, 400
CONVERGED = 1e-5
LARGEST_WARM_START = 1e6
"""A solution this many times the heaviest vertex that is left says nothing about the rest."""


class Solution(NamedTuple):
    """Approximate solutions X of (T1) and Z of (T2) on some vertices, which are sorted."""

    vertices: Ints
    X: Floats
    Z: Floats
    lower: float
    """An estimate from `decide`, and proved from `solve_theta`."""
    upper: float
    """Always proved."""

    def restricted(self, vertices: Ints) -> "Solution":
        """Lemma 2.2 of Yıldırım and Fan, and the warm start of Wilson §3.4."""
        at = np.searchsorted(self.vertices, vertices)
        X, Z = restrict_theta(self.X, at), restrict_theta_dual(self.Z, at)
        return Solution(vertices, X, Z, 0.0, self.upper)


def solve_theta(
    graph: Graph,
    vertices: Ints,
    deadline: Deadline,
    counts: Counter[str],
    is_done: Callable[[float, float], bool],
    tol: float,
    is_prime: bool = False,
    start: Solution | None = None,
) -> Solution:
    """Run the whole solver on the subgraph that stands for `vertices`. X is truly feasible."""
    require_room(graph.n)
    unit = weight_unit(graph.weights)
    program = theta_program(graph.adjacency, graph.weights / unit, is_prime)
    settings = Settings(
        tol=min(max(tol, 1e-9), 0.5),
        time_limit=deadline.seconds_left,
        callback=lambda now: is_done(unit * now.lower, unit * now.upper),
    )
    clock = Clock(settings)
    outcome = solve_program(program, ROUTES["auto"], clock, _as_iterate(program, start, unit))
    counts.update(solves=1, iterations=clock.iterations)
    deadline.is_interrupted |= clock.saw_ctrl_c
    X, Z = map(program.blocks[0].matrix, (outcome.iterate.x, outcome.iterate.z))
    upper = min(unit * outcome.upper, sum_up(graph.weights.tolist()))
    return Solution(vertices, X, unit * Z, max(unit * outcome.lower, 0.0), upper)


def decide(
    adjacency: Bools,
    weights: Floats,
    vertices: Ints,
    level: float,
    deadline: Deadline,
    counts: Counter[str],
    *,
    is_prime: bool,
    start: Solution | None = None,
    early_fathoming: bool = True,
    early_branching: bool = True,
) -> Solution | None:
    """Return None if ϑ is proved to be under `level`, and else the latest iterate.

    Early fathoming tries the Cholesky test of Wilson §3.1 as the iteration goes. Early branching
    gives up once the estimate is above the level by more than its likely error.
    """
    unit = weight_unit(weights)
    weights, level = weights / unit, level / unit
    program = theta_program(adjacency, weights, is_prime)
    matrix = program.blocks[0].matrix
    method = BoundaryPoint(program, Settings(memory=8), _as_iterate(program, start, unit))
    counts.update(solves=1)
    for count, step in enumerate(method.steps(), 1):
        if count % TEST_INTERVAL:
            continue
        counts.update(iterations=TEST_INTERVAL)
        x, y, z = step.iterate()
        estimate = min(program.objective(x), float(y[0]))
        is_promising = early_fathoming and estimate < level
        if is_promising and is_theta_below(adjacency, weights, matrix(z), is_prime, level):
            return None
        is_hopeless = early_branching and estimate * (1 - step.residual) > level
        is_spent = count >= MOST_ITERATIONS or deadline.has_passed()
        if is_hopeless or is_spent or step.residual < CONVERGED:
            break
    Z = matrix(z)
    if (upper := theta_upper(adjacency, weights, Z, is_prime)) < level:
        return None
    return Solution(vertices, matrix(x), unit * Z, unit * min(estimate, upper), unit * upper)


def _as_iterate(program: Program, start: Solution | None, unit: float) -> Iterate | None:
    if start is None or start.upper > LARGEST_WARM_START * unit:
        return None
    entries = program.blocks[0].entries
    return Iterate(entries(start.X), np.array([start.upper / unit]), entries(start.Z) / unit)
