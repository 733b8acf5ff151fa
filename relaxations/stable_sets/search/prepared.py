"""The graph that a search really works on, and the way back to the user's graph.

Decimal weights become whole numbers, so that a bound can be rounded down to their last place. The
graph is then folded to a smaller one, whose α differs by a known weight.
"""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from relaxations.graphs.algorithms.list_reductions import (
    Reduced,
    check_log,
    reduced_on_lists,
    renamed_log,
    unfold,
    written_log,
)
from relaxations.graphs.algorithms.lists import HIGHEST_DEGREE, KEEP_ALPHA, KEEP_DOUBLES
from relaxations.graphs.graph import Graph
from relaxations.graphs.weights import as_decimals, common_step, decimal_places, exact_sum
from relaxations.stable_sets.search.edge_lp import crown, edge_lp_cost, may_be_partly_integral
from relaxations.support.arrays import Floats, Ints, all_but
from relaxations.support.budget import Budget

SMALLEST_PREPARED = 65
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
    def in_decimals(cls, graph: Graph, is_certified: bool) -> "Prepared":
        """A certificate has the negative weights too, so they must be such decimals as well."""
        found = as_decimals(graph.weights) if graph.n >= SMALLEST_PREPARED else None
        if found is None or found[1] == 0:
            return cls(graph, graph)
        if is_certified and found[1] != decimal_places(graph.signed_weights):
            return cls(graph, graph)
        return cls(graph, replace(graph, vertex_weights=found[0]), found[1])

    @property
    def unit(self) -> Fraction:
        return Fraction(1, 10**self.places)

    @cached_property
    def name_of(self) -> Ints:
        """The number in the original of each vertex of `graph`."""
        return np.arange(self.graph.n) if self.names is None else self.names

    @cached_property
    def given_places(self) -> int:
        """The decimal places of the original weights, even if the search takes them as doubles."""
        return decimal_places(self.original.weights)

    @cached_property
    def offset(self) -> Fraction:
        """Unfolding adds the same weight to every stable set, and so to the empty one."""
        return exact_sum(self.whole_weights[self.unfolded(np.zeros(0, dtype=int))])

    @property
    def whole_weights(self) -> Floats:
        """The original weights, in units of 10^−`places`."""
        weights = self.original.weights
        return np.rint(weights * 10.0**self.places) if self.places else weights

    def unfolded(self, vertices: Ints) -> Ints:
        """Return the stable set of the original that one of `graph` stands for."""
        if self.names is None:
            return vertices
        is_taken = np.zeros(self.original.n, dtype=bool)
        is_taken[self.names[vertices]] = True
        unfold(self.log, is_taken)
        return np.flatnonzero(is_taken)

    def folded(self, budget: Budget, proof: list[list[Any]] | None = None) -> "Prepared":
        """Reduce the graph in passes, for as long as they help. The edge LP follows the first.

        Each reduction is appended to `proof`, if that is given, as a certificate has it.
        """
        graph = self.graph
        if graph.n < SMALLEST_PREPARED or not graph.weights.any() or budget.with_grace().is_over():
            return self
        step = float(common_step(np.unique(graph.weights).tolist()))
        names, logs = np.flatnonzero(graph.weights), [self.log]
        graph = graph if len(names) == graph.n else graph.subgraph(names)
        for number in range(MOST_PASSES):
            before = graph.n
            if (left := _reduced(graph, step, budget)) is not None:
                logs.append(renamed_log(left.log, names))
                if proof is not None:
                    proof += written_log(logs[-1])
                names = names[left.vertices]
                graph = Graph(range(len(names)), left.edges, vertex_weights=step * left.weights)
            if number == 0 and (payments := _crown(graph, step, budget)):
                if proof is not None:
                    named = [[int(names[u]), int(names[v]), flow] for u, v, flow in payments]
                    proof.append(["crown", *named])
                kept = all_but(np.array([neighbour for _, neighbour, _ in payments]), graph.n)
                names, graph = names[kept], graph.subgraph(kept)
            if graph.n >= (1 - LEAST_SHARE_REMOVED) * before or budget.with_grace().is_over():
                break
        if graph.n == self.graph.n:
            return self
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


def _reduced(graph: Graph, step: float, budget: Budget) -> Reduced | None:
    """Return what a pass on lists leaves, with weights in units of `step`, if any rule can act."""
    if graph.n == 0 or graph.weights.max() / step >= HEAVIEST_FOLDED:
        return None
    if np.bincount(graph.edges.ravel(), minlength=graph.n).min() > HIGHEST_DEGREE:
        return None
    whole = (graph.weights / step).astype(np.int64)
    left = reduced_on_lists(graph, whole, KEEP_ALPHA, budget.with_grace())
    if (left.weights.astype(float).astype(np.int64) != left.weights).any():
        left = reduced_on_lists(graph, whole, KEEP_DOUBLES, budget.with_grace())
    return left


def _crown(graph: Graph, step: float, budget: Budget) -> list[list[int]]:
    if not SMALLEST_PREPARED <= graph.n <= LARGEST_FOR_THE_EDGE_LP:
        return []
    if not (may_be_partly_integral(graph) and budget.with_grace().can_afford(edge_lp_cost(graph))):
        return []
    whole = list(map(int, (graph.weights / step).tolist()))
    return crown(graph.edges, whole, budget.with_grace())
