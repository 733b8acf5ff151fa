"""What a solve starts from."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from relaxations.graphs.graph import Graph
from relaxations.models.registry import Relaxation
from relaxations.sdp import Solution
from relaxations.support.arrays import Floats, Ints


class MomentStart(NamedTuple):
    """A moment matrix, the sets of its rows and its multiplier, to start a larger one from."""

    rows: Ints
    M: Floats
    Z: Floats
    theta: Solution
    """The solution of ϑ or ϑ′. Its point is the rows, the matrix and the multiplier of its lift."""


class Earlier(NamedTuple):
    """What an earlier result on the same vertices gives a solve to start from."""

    of_model: Any
    """The `WarmStart` of a CVXPY model."""
    of_theta: Mapping[str, Floats] | None
    """The matrices of ϑ or ϑ′."""
    weights: Floats
    vertices: Ints | None
    """The best stable set that it met."""


class Request(NamedTuple):
    """A relaxation, with its options, on a graph."""

    graph: Graph
    relaxation: Relaxation
    options: Mapping[str, Any]
    solver: str = "auto"
    start: MomentStart | None = None
    earlier: Earlier | None = None

    @property
    def is_warm(self) -> bool:
        """Whether its model has a start that is better than the solution of ϑ′."""
        return self.earlier is not None and self.earlier.of_model is not None

    @property
    def is_prime(self) -> bool:
        """Whether the relaxation is ϑ′, which has X ≥ 0, rather than ϑ."""
        return self.relaxation.known_structure.signs == ("zero", "nonnegative")
