"""From a graph and a relaxation to proved bounds. This is the front door for the layers above."""

from relaxations.bounds.direct import Start, Theta, require_room, solve_theta
from relaxations.bounds.pipeline import solve
from relaxations.bounds.request import Request
from relaxations.bounds.result import Result
from relaxations.bounds.theta_proof import is_theta_below, theta_upper

__all__ = [
    "Request", "Result", "Start", "Theta", "is_theta_below", "require_room", "solve", "solve_theta",
    "theta_upper",
]  # fmt: skip
