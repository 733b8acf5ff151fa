"""From relaxations to the sets themselves: rounding, perfect graphs, and branch and bound."""

from relaxations.stable_sets.answer import Moment, StableSet, VertexCover
from relaxations.stable_sets.applications import (
    Capacity,
    Cut,
    max_cut,
    shannon_capacity,
)
from relaxations.stable_sets.colourings import Colouring, colour, colouring
from relaxations.stable_sets.enumeration import all_maximum
from relaxations.stable_sets.heuristics import rounding
from relaxations.stable_sets.heuristics.methods import (
    axis_scores,
    benson_ye,
    goemans_williamson,
    greedy,
    ujvari,
)
from relaxations.stable_sets.heuristics.perfect_graphs import perfect
from relaxations.stable_sets.methods import METHODS, max_clique, max_stable_set, min_vertex_cover
from relaxations.stable_sets.search.baniasadirad_rules import X_TILDE, x_tilde
from relaxations.stable_sets.search.exact import (
    auto,
    baniasadirad,
    branch_and_bound,
    local_search,
    splits,
    wilson,
)
from relaxations.stable_sets.search.split_vectors import split_vector
from relaxations.stable_sets.search.tree import Node
from relaxations.stable_sets.search.visit import Visit

__all__ = [
    "METHODS", "X_TILDE", "Capacity", "Colouring", "Cut", "Moment", "Node", "StableSet",
    "VertexCover", "Visit", "all_maximum", "auto", "axis_scores", "baniasadirad", "benson_ye",
    "branch_and_bound",
    "colour", "colouring", "goemans_williamson", "greedy", "local_search", "max_clique", "max_cut",
    "max_stable_set", "min_vertex_cover", "perfect", "rounding", "shannon_capacity", "split_vector",
    "splits", "ujvari", "wilson", "x_tilde",
]  # fmt: skip
