"""From relaxations to the sets themselves: rounding, perfect graphs, and branch and bound."""

from relaxations.stable_sets.answer import StableSet
from relaxations.stable_sets.applications import (
    Capacity,
    Cut,
    max_cut,
    shannon_capacity,
)
from relaxations.stable_sets.colourings import Colouring, colour, colouring
from relaxations.stable_sets.exact import (
    auto,
    baniasadirad,
    branch_and_bound,
    local_search,
    splits,
    wilson,
)
from relaxations.stable_sets.heuristics import benson_ye, goemans_williamson, greedy, ujvari
from relaxations.stable_sets.methods import METHODS, max_clique, max_stable_set, min_vertex_cover
from relaxations.stable_sets.perfect_graphs import perfect
from relaxations.stable_sets.tree import Node, Visit

__all__ = [
    "METHODS", "Capacity", "Colouring",
    "Cut", "Node", "StableSet", "Visit", "auto", "baniasadirad", "benson_ye",
    "branch_and_bound", "colour", "colouring",
    "goemans_williamson", "greedy", "local_search", "max_clique",
    "max_cut", "max_stable_set", "min_vertex_cover", "perfect", "shannon_capacity", "splits",
    "ujvari", "wilson",
]  # fmt: skip
