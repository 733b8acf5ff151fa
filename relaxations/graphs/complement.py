"""The complement of a sparse graph, whose many edges are not listed until someone asks for them."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from relaxations.graphs.graph import Graph
from relaxations.support.arrays import Ints


class LazyComplement(Graph):
    """A graph that is given by the pairs that are no edges."""

    @classmethod
    def of(cls, graph: Graph) -> "LazyComplement":
        """Return the complement of a graph, with the same labels and vertex weights."""
        fields = graph.name, graph.vertex_weights, graph.file_weights
        lazy = cls(graph.labels, graph.edges, *fields, is_complement=not graph.is_complement)
        vars(lazy)["non_edges"] = vars(lazy).pop("edges")
        return lazy

    @cached_property
    def edges(self) -> Ints:  # type: ignore[override]
        return self.complement().complement().edges

    @cached_property
    def non_edges(self) -> Ints:
        """These are given, except in a copy that `dataclasses.replace` has made."""
        return Graph(self.labels, self.edges).complement().edges

    @property
    def m(self) -> int:
        return math.comb(self.n, 2) - len(self.non_edges)

    def complement(self) -> Graph:
        fields = self.name, self.vertex_weights, self.file_weights
        return Graph(self.labels, self.non_edges, *fields, is_complement=not self.is_complement)

    def is_stable(self, vertices: Any) -> bool:
        is_chosen = np.zeros(self.n, dtype=bool)
        is_chosen[np.asarray(vertices, dtype=np.intp)] = True
        tails, heads = self.non_edges.T
        return bool((is_chosen[tails] & is_chosen[heads]).sum() == math.comb(is_chosen.sum(), 2))


def listed_pairs(graph: Graph) -> tuple[str, Ints]:
    """Return the pairs by which a graph is given, with their name in a file."""
    if isinstance(graph, LazyComplement):
        return "non_edges", graph.non_edges
    return "edges", graph.edges
