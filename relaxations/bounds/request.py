"""What a solve starts from."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from relaxations.graphs.graph import Graph
from relaxations.models.registry import Relaxation


class Request(NamedTuple):
    """A relaxation, with its options, on a graph."""

    graph: Graph
    relaxation: Relaxation
    options: Mapping[str, Any]
    solver: str = "auto"
