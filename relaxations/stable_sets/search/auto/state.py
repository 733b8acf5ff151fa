"""The options of `auto`, and what it remembers about one tree."""

import math
from dataclasses import dataclass
from typing import Literal

from relaxations.stable_sets.bounds import Point
from relaxations.stable_sets.search.rules import Bounding
from relaxations.support.checks import check_number


@dataclass(frozen=True)
class AutoOptions(Bounding):
    """The keywords of the method `auto`."""

    relaxation: str = "theta_prime"
    early_branching: bool = True
    patience: float = 1.0
    """A factor on the work that the bitset search may have in place of a solve of ϑ′."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("patience", self.patience, 0, 1e9)


@dataclass
class AutoState:
    """*Work* is the sum of the predicted costs, in seconds, of all that was done on the tree.

    `auto` decides by work and not by the clock, so a search with no time limit is repeatable.
    """

    work: float = 0.0
    work_at_next_pause: float = math.inf
    """When the exploration of nodes next stops, for the schedule to act on the whole tree."""
    strong_bound: Point | Literal["lp"] | None = None
    """How to bound a node that the bitset search cannot finish: by the clique LP, by ϑ′ from this
    solution on the whole graph, or as yet not at all."""
    has_solved_the_lp: bool = False
    iterations_at_nodes: int = 20
    nodes_pruned_by_theta: int = 1
    """These two give what ϑ′ has cost for each node that it pruned. They start from a guess."""
    work_predicted: float = 1.0
    work_needed: float = 1.0
    """For the subtrees that were searched in place of a solve: their predicted and real work."""
