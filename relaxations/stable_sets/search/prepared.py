"""The graph that a search really works on, and the way back to the user's graph.

Decimal weights become whole numbers, so that a bound can be rounded down to their last place. A
large sparse graph is folded to a smaller one, whose α differs by a known weight.
"""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from relaxations.graphs.algorithms.list_reductions import (
    check_log,
    is_large_and_sparse,
    reduced_on_lists,
    renamed_log,
    unfold,
)
from relaxations.graphs.algorithms.lists import KEEP_ALPHA, KEEP_DOUBLES
from relaxations.graphs.algorithms.presolve import LARGEST_ON_BITSETS
from relaxations.graphs.graph import Graph
from relaxations.graphs.weights import as_decimals, common_step, decimal_places, exact_sum
from relaxations.stable_sets.search.edge_lp import edge_lp_cost, worth_keeping
from relaxations.support.arrays import Ints
from relaxations.support.budget import Budget

SMALLEST_IN_DECIMALS = 65
"""A smaller graph is searched at once in any case. Its best set in doubles is best in decimals."""
HEAVIEST_FOLDED = 2**57
MOST_PASSES, LEAST_SHARE_REMOVED = 6, 0.01
LARGEST_FOR_THE_EDGE_LP = 100_000
"""SciPy's maximum flow cannot be stopped, and its time is not linear."""


@dataclass(frozen=True)
class Prepared:
    """α of `original` is `offset` plus α of `graph`, both in units of 10^−`places`."""

    original: Graph
    graph: Graph
    places: int = 0
    names: Ints | None = None
    """If it was folded, the number in the original of each vertex of `graph`."""
    log: Ints = field(default_factory=lambda: np.zeros(0, np.int32))

    @classmethod
    def in_decimals(cls, graph: Graph) -> "Prepared":
        found = as_decimals(graph.weights) if graph.n >= SMALLEST_IN_DECIMALS else None
        if found is None or found[1] == 0:
            return cls(graph, graph)
        return cls(graph, replace(graph, vertex_weights=found[0]), found[1])

    @property
    def unit(self) -> Fraction:
        return Fraction(1, 10**self.places)

    @cached_property
    def given_places(self) -> int:
        """The decimal places of the original weights, even if the search takes them as doubles."""
        return decimal_places(self.original.weights)

    @cached_property
    def offset(self) -> Fraction:
        """Unfolding adds the same weight to every stable set, and so to the empty one."""
        taken = self.original.weights[self.unfolded(np.zeros(0, dtype=int))]
        return exact_sum(np.rint(taken * 10.0**self.places) if self.places else taken)

    def unfolded(self, vertices: Ints) -> Ints:
        """Return the stable set of the original that one of `graph` stands for."""
        if self.names is None:
            return vertices
        is_taken = np.zeros(self.original.n, dtype=bool)
        is_taken[self.names[vertices]] = True
        unfold(self.log, is_taken)
        return np.flatnonzero(is_taken)

    def folded(self, budget: Budget) -> "Prepared":
        """Fold a large sparse graph in passes, for as long as they help."""
        graph = self.graph
        if not is_large_and_sparse(graph.n, graph.m) or not graph.weights.any():
            return self
        step = float(common_step(np.unique(graph.weights).tolist()))
        if graph.weights.max() / step >= HEAVIEST_FOLDED or budget.with_grace().is_over():
            return self
        names, logs = np.flatnonzero(graph.weights), []
        graph = graph if len(names) == graph.n else graph.subgraph(names)
        has_had_the_lp = False
        for _ in range(MOST_PASSES):
            whole = (graph.weights / step).astype(np.int64)
            left = reduced_on_lists(graph, whole, KEEP_ALPHA, budget.with_grace())
            if (left.weights.astype(float).astype(np.int64) != left.weights).any():
                left = reduced_on_lists(graph, whole, KEEP_DOUBLES, budget.with_grace())
            logs.append(renamed_log(left.log, names))
            is_stalled = len(left.vertices) > (1 - LEAST_SHARE_REMOVED) * graph.n
            names = names[left.vertices]
            graph = Graph(range(len(names)), left.edges, vertex_weights=step * left.weights)
            if graph.n == 0 or budget.with_grace().is_over() or (is_stalled and has_had_the_lp):
                break
            suits_the_lp = LARGEST_ON_BITSETS < graph.n <= LARGEST_FOR_THE_EDGE_LP
            if suits_the_lp and not has_had_the_lp and budget.can_afford(edge_lp_cost(graph)):
                is_kept = worth_keeping(graph.edges, left.weights.tolist(), budget.with_grace())
                names, graph = names[is_kept], graph.subgraph(np.flatnonzero(is_kept))
            has_had_the_lp = True
        return replace(self, graph=graph, names=names, log=np.concatenate(logs))

    def to_json(self) -> dict[str, Any]:
        if self.names is None:
            return {"places": self.places}
        arrays = {
            "names": self.names,
            "log": self.log,
            "edges": self.graph.edges,
            "weights": self.graph.weights,
        }
        return {"places": self.places} | {key: each.tolist() for key, each in arrays.items()}

    @classmethod
    def from_json(cls, original: Graph, content: dict[str, Any]) -> "Prepared":
        places = int(content.get("places", 0))
        if "names" not in content:
            whole = replace(original, vertex_weights=np.rint(original.weights * 10.0**places))
            return cls(original, whole if places else original, places)
        names, log = np.array(content["names"], dtype=int), np.array(content["log"], dtype=np.int32)
        check_log(log, original.n)
        edges = np.array(content["edges"], dtype=np.int32).reshape(-1, 2)
        graph = Graph(range(len(names)), edges, vertex_weights=np.array(content["weights"], float))
        return cls(original, graph, places, names, log)
