"""From a graph and a relaxation to proved bounds. This is the front door for the layers above.

Only `modelled`, which loads CVXPY, is imported by its own name.
"""

from relaxations.bounds.certificates.certificate import Certificate
from relaxations.bounds.certificates.theta_proof import is_theta_below, theta_upper
from relaxations.bounds.certificates.witnesses import HAS_NONNEGATIVE_X, SearchWitness
from relaxations.bounds.pipeline import solve
from relaxations.bounds.plans import needs_cvxpy
from relaxations.bounds.request import Request
from relaxations.bounds.result import Result
from relaxations.bounds.theta.direct import Start, Theta, require_room, solve_theta

__all__ = [
    "HAS_NONNEGATIVE_X", "Certificate", "Request", "Result", "SearchWitness", "Start", "Theta",
    "is_theta_below", "needs_cvxpy", "require_room", "solve", "solve_theta", "theta_upper",
]  # fmt: skip
