"""A semidefinite solver with proved bounds. It has never heard of a graph.

This is its front door. Only `frontend`, which loads CVXPY, is imported by its own name.
"""

from relaxations.sdp.clock import GRACE_SECONDS, Clock
from relaxations.sdp.engine import iterates, solve
from relaxations.sdp.methods.costs import (
    decomposition_of_order,
    low_rank_solve,
    sparse_factorisation,
)
from relaxations.sdp.methods.routes import ROUTES
from relaxations.sdp.outside.handover import not_passed_on
from relaxations.sdp.outside.routes import BUILT_IN, checked_solver, route_named, solver_names
from relaxations.sdp.program.blocks import PackedBlock
from relaxations.sdp.program.program import Iterate, Program
from relaxations.sdp.proof.rounding import UNDERFLOW, cholesky_floor, eigenvalue_floor, gamma
from relaxations.sdp.proof.sparse_cholesky import sparse_cholesky_floor
from relaxations.sdp.reduction import Assist, Job, Reduction, solve_through
from relaxations.sdp.settings import Progress, Settings
from relaxations.sdp.solution import Solution
from relaxations.sdp.status import FAILURES, Status

__all__ = [
    "BUILT_IN",
    "FAILURES",
    "GRACE_SECONDS",
    "ROUTES",
    "UNDERFLOW",
    "Assist",
    "Clock",
    "Iterate",
    "Job",
    "PackedBlock",
    "Program",
    "Progress",
    "Reduction",
    "Settings",
    "Solution",
    "Status",
    "checked_solver",
    "cholesky_floor",
    "decomposition_of_order",
    "eigenvalue_floor",
    "gamma",
    "iterates",
    "low_rank_solve",
    "not_passed_on",
    "route_named",
    "solve",
    "solve_through",
    "solver_names",
    "sparse_cholesky_floor",
    "sparse_factorisation",
]  # fmt: skip
