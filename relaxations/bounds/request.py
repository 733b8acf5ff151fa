"""What a solve starts from."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from relaxations.graphs.graph import Graph
from relaxations.models.registry import Relaxation
from relaxations.models.structures import ThetaStructure
from relaxations.support.arrays import Floats


class Request(NamedTuple):
    """A relaxation, with its options, on a graph."""

    graph: Graph
    relaxation: Relaxation
    options: Mapping[str, Any]
    solver: str = "auto"
    start: tuple[Floats, Floats] | None = None
    """A value of the model's one matrix, and of its multiplier."""

    @property
    def is_prime(self) -> bool:
        """Whether the relaxation is ϑ′, which has X ≥ 0, rather than ϑ."""
        return self.relaxation.known_structure == ThetaStructure(is_nonnegative=True)
