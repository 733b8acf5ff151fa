"""When `auto` tries the low-rank method on a program, and for how long."""

import math

from relaxations.sdp.context import Context
from relaxations.sdp.methods import predictions
from relaxations.sdp.methods.factor.rows import why_unfit
from relaxations.sdp.program.program import Program

BOUNDARY_POINT_STEPS, INTERIOR_POINT_STEPS = 200, 14
"""The iterations that the two dense methods typically need on a sparse program."""
ADVANTAGE = 2
"""The low-rank method may stall, so it must promise to be this many times faster."""


def factor_allowance(program: Program, context: Context) -> float:
    """Return how much the method may cost before a dense one takes over. With 0 it is not tried."""
    settings = context.settings
    asks_for_boundary_point = settings.variant != "accelerated" or settings.sigma is not None
    if asks_for_boundary_point or not program.has_one_matrix:
        return 0.0
    expected = ADVANTAGE * predictions.factor_solve(program)
    dense = BOUNDARY_POINT_STEPS * predictions.boundary_point_step(program)
    if expected < dense:
        dense = min(dense, INTERIOR_POINT_STEPS * predictions.interior_point_step(program))
    if expected > dense or why_unfit(program) is not None:
        return 0.0
    return math.inf if dense > context.budget.cost_left else dense
