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


class Request(NamedTuple):
    """A relaxation, with its options, on a graph."""

    graph: Graph
    relaxation: Relaxation
    options: Mapping[str, Any]
    solver: str = "auto"
    start: MomentStart | None = None

    @property
    def is_prime(self) -> bool:
        """Whether the relaxation is ϑ′, which has X ≥ 0, rather than ϑ."""
        return self.relaxation.known_structure.signs == ("zero", "nonnegative")
