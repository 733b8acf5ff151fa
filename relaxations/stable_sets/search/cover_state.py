"""The memory of a bitset search, which Python and the compiled kernel share."""

from typing import NamedTuple

from relaxations.support.arrays import Ints
from relaxations.support.bitset_table import Bitsets


class State(NamedTuple):
    """All that the kernel reads and writes."""

    neighbours: Bitsets
    bit: Bitsets
    """Each vertex alone, after the empty set."""
    weights: Ints
    is_weighted: bool
    candidates: Bitsets
    branches: Bitsets
    path: Ints
    """These three are the stack: what is left at each depth, and the vertex that led there."""
    cliques: Bitsets
    clique_of: Ints
    """The cover of the present node. With weights, this has each forced vertex's clique."""
    cliques_of: Bitsets
    shares: Ints
    residuals: Ints
    """With weights: a vertex's cliques, a clique's share, and what no clique covers of a vertex."""
    forced: Ints
    barred: Bitsets
    """The trail of a propagation: each forced vertex, and those that it ruled out."""
    steps: Ints
    """One number, which grows about as the time does."""


class Trail(NamedTuple):
    """The vertices that the search with folds has taken or folded, on the way to a node."""

    vertices: Ints
    kept: Ints
    others: Ints
    """A folded vertex's two neighbours, of which the first stays. They are 0 if it was taken."""
    added: Bitsets
    """The neighbours that the one which stays has gained."""
    length: Ints
