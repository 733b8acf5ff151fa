"""The search tree of one graph: its open nodes, its best set, and its rounds.

A *round* is a search that seeks only sets heavier than some `aim` above the best set. If it finds
none, then `aim` is a proved upper bound, long before the whole search could end.

Weights here are whole numbers, so a node can be pruned as soon as its bound is under best + 1.
Each is held exactly by a float, but their sums need not be, so those are Python integers.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any, TypeAlias

import numpy as np

from relaxations.graphs.algorithms.bitsets import neighbour_masks, to_indices, to_mask
from relaxations.graphs.algorithms.local_search import tabu_search
from relaxations.stable_sets.bounds import Point
from relaxations.stable_sets.search.proof.steps import Step
from relaxations.support import costs
from relaxations.support.arrays import Bools, Floats, Ints
from relaxations.support.budget import Budget

Split: TypeAlias = tuple[int, int, int]
"""The bitsets on which v is +1 and −1, and the value γ of vᵀx for the whole set."""


@dataclass(frozen=True)
class Node:
    """A node of a search: the stable sets that hold `chosen`, and otherwise only `candidates`.

    A branching rule gets its nodes from the methods of `Visit`, and need not make any.

    Parameters
    ----------
    chosen : int
        The vertices that are in the set, as the bits of an integer.
    candidates : int
        The vertices that may still be added, in the same form.
    bound : int
        A proved bound on the weight of those sets.
    splits : tuple, default ()
        Equations vᵀx = γ that the sets must also meet, for the method `splits`.
    estimate : float, default inf
        A guess at ϑ plus the chosen weight; infinite until an ancestor has been solved.
    unbounded_generations : int, default 0
        The ancestors in a row for which no relaxation was solved.
    ancestor : object, optional
        The latest solution of a relaxation above this node. It is only a hint, and is not saved.

    Examples
    --------
    >>> rx.stable_sets.Node(chosen=0b001, candidates=0b110, bound=3).candidates.bit_count()
    2
    """

    chosen: int
    candidates: int
    bound: int
    splits: tuple[Split, ...] = ()
    estimate: float = math.inf
    unbounded_generations: int = 0
    ancestor: Point | None = None

    @property
    def seconds_to_set_up(self) -> float:
        """The predicted cost of forming the node's subgraph."""
        return costs.VISIT_PER_PAIR * self.candidates.bit_count() ** 2


@dataclass
class Tree:
    """The open nodes of one weighted graph, deepest last, and its best set, the `incumbent`."""

    adjacency: Bools
    weights: Floats
    nodes: list[Node]
    incumbent: int = 0
    floor: int = 0
    """The user's initial bound: only heavier sets are sought."""
    lent: dict[int, list[Node]] = field(default_factory=dict)
    """The nodes that workers are exploring. They stay open until their results are in."""
    aim: int = 0
    postponed: list[Node] = field(default_factory=list)
    """While a round seeks only sets heavier than `aim`, the search for the best one waits here."""
    steps: list[Step] | None = None
    """The record for a certificate, if one is wanted."""

    def record(self, make_step: Callable[..., Step], *arguments: Any) -> None:
        """Keep a step for the certificate. It is not even made if none is wanted."""
        if self.steps is not None:
            self.steps.append(make_step(*arguments))

    @cached_property
    def neighbours(self) -> list[int]:
        return neighbour_masks(self.adjacency)

    @cached_property
    def integers(self) -> np.ndarray:
        return np.array([int(weight) for weight in self.weights.tolist()], dtype=object)

    @cached_property
    def is_weighted(self) -> bool:
        return bool((self.weights != 1).any())

    def weight(self, vertices: int) -> int:
        if not self.is_weighted:
            return vertices.bit_count()
        return int(self.integers[to_indices(vertices)].sum())

    @property
    def best(self) -> int:
        """The weight that a set must exceed to be of interest."""
        return max(self.floor, self.aim, self.weight(self.incumbent))

    @property
    def open_nodes(self) -> list[Node]:
        return [*chain(*self.lent.values()), *self.nodes]

    @property
    def upper(self) -> int:
        return max([self.best, *(node.bound for node in self.open_nodes)])

    def offer(self, vertices: int) -> None:
        if self.weight(vertices) > self.weight(self.incumbent):
            self.incumbent = vertices

    def improve(self, start: Ints, moves: int, rng: np.random.Generator, budget: Budget) -> None:
        """Offer what a tabu search finds."""
        search = self.adjacency, self.weights, start, moves, rng, self.upper
        self.offer(to_mask(tabu_search(*search, budget).tolist()))

    @property
    def is_open(self) -> bool:
        return bool(self.nodes or self.lent or self.aim)

    def root(self) -> Node:
        return Node(0, (1 << len(self.weights)) - 1, self.upper)

    def cap(self, bound: int) -> None:
        """Record a proved bound on the whole graph."""
        for nodes in (self.nodes, self.postponed):
            nodes[:] = [replace(node, bound=min(node.bound, bound)) for node in nodes]
        if self.aim >= bound:
            self.end_round()

    def start_round(self, aim: int) -> None:
        self.nodes, self.postponed, self.aim = [self.root()], self.nodes, aim

    def end_round(self) -> None:
        """Go back to the postponed nodes, with what the round has proved. None may be lent."""
        if self.aim:
            bound = self.upper
            self.nodes, self.postponed, self.aim = self.postponed, [], 0
            self.cap(bound)
