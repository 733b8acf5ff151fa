"""A semidefinite solver with proved bounds. It has never heard of a graph.

This is its front door. Only `frontend`, which loads CVXPY, is imported by its own name.
"""

from relaxations.sdp.context import Context
from relaxations.sdp.engine import iterates, solve
from relaxations.sdp.methods.predictions import (
    low_rank_solve,
    sparse_factorisation,
)
from relaxations.sdp.methods.routes import ROUTES
from relaxations.sdp.methods.scaling import Step
from relaxations.sdp.monitor import Due, Judge, Monitor, Observation
from relaxations.sdp.outside.routes import BUILT_IN, checked_solver, route_named, solver_names
from relaxations.sdp.program.blocks import PackedBlock
from relaxations.sdp.program.program import Iterate, Program
from relaxations.sdp.proof.rounding import UNDERFLOW, cholesky_floor, eigenvalue_floor, gamma
from relaxations.sdp.reduction import Assist, Job, Reduction, solve_through
from relaxations.sdp.run import Run
from relaxations.sdp.settings import Progress, Settings
from relaxations.sdp.solution import Solution
from relaxations.support.status import FAILURES, Status

__all__ = [
    "BUILT_IN",
    "FAILURES",
    "ROUTES",
    "UNDERFLOW",
    "Assist",
    "Context",
    "Due",
    "Iterate",
    "Job",
    "Judge",
    "Monitor",
    "Observation",
    "PackedBlock",
    "Program",
    "Progress",
    "Reduction",
    "Run",
    "Settings",
    "Solution",
    "Status",
    "Step",
    "checked_solver",
    "cholesky_floor",
    "eigenvalue_floor",
    "gamma",
    "iterates",
    "low_rank_solve",
    "route_named",
    "solve",
    "solve_through",
    "solver_names",
    "sparse_factorisation",
]  # fmt: skip
