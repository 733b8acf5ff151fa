"""What a branching rule sees of a node."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from relaxations.graphs.algorithms.bitsets import induced, members, to_indices, to_mask
from relaxations.graphs.graph import Graph
from relaxations.stable_sets.search.proof import steps
from relaxations.stable_sets.search.tree import Node, Tree
from relaxations.support.arrays import Bools, Floats, Ints
from relaxations.support.budget import Budget


class Visit:
    """What a branching rule sees of one node: its subgraph, and ways to make its children.

    The search makes a visit for each node. Vertices are numbered within the subgraph, whose
    `adjacency` and `weights` are attributes.

    Parameters
    ----------
    tree : Tree
        The search tree, with the best set so far.
    node : Node
        The node.
    seed : int
        The seed of `rng`.
    deadline : Budget
        The limits of the search.
    counts : Counter
        The statistics of the search, to which a rule may add.

    Examples
    --------
    >>> def on_greatest_degree(visit):
    ...     return visit.branch_on([visit.adjacency.sum(axis=1).argmax()])
    >>> rx.stable_sets.branch_and_bound("petersen", on_greatest_degree).size
    4
    """

    def __init__(
        self, tree: Tree, node: Node, seed: int, deadline: Budget, counts: Counter[str]
    ) -> None:
        self.tree, self.node, self.budget, self.counts = tree, node, deadline, counts
        self._seed, self.chosen_weight = seed, tree.weight(node.chosen)
        self.vertices: Ints = to_indices(node.candidates)
        self.adjacency: Bools = induced(tree.adjacency, self.vertices)
        self.weights: Floats = tree.weights[self.vertices]
        self.total_weight = tree.weight(node.candidates)
        tree.offer(node.chosen)

    @property
    def deadline(self) -> Budget:
        """The search's budget, which a slow rule should ask whether it `is_over()`."""
        return self.budget

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers that depend on the seed and the node, not on the order of the search."""
        return np.random.default_rng([self._seed, hash(self.node.candidates)])

    @cached_property
    def graph(self) -> Graph:
        """The subgraph, with its weights."""
        return Graph.from_adjacency(self.adjacency, vertex_weights=self.weights)

    @property
    def needed(self) -> int:
        """The least weight among the candidates that would beat the best set."""
        return self.tree.best - self.chosen_weight + 1

    @property
    def is_closed(self) -> bool:
        """Whether the node is proved to hold no set that beats the best one."""
        return self.node.bound <= self.tree.best or self.total_weight < self.needed

    def mask(self, vertices: Iterable[int]) -> int:
        """Translate vertices of the subgraph into the form that a `Node` uses.

        Parameters
        ----------
        vertices : iterable of int
            Vertices of the subgraph.

        Returns
        -------
        int
            Their bitset in the whole graph.
        """
        return to_mask(self.vertices[list(vertices)].tolist())

    def offer(self, stable_set: Iterable[int]) -> None:
        """Put forward a set. With the chosen vertices, it becomes the best set if it is heavier.

        Parameters
        ----------
        stable_set : iterable of int
            A stable set of the subgraph.
        """
        self.tree.offer(self.node.chosen | self.mask(stable_set))

    def tighten(self, upper: float, **changes: Any) -> None:
        """Record a proved bound on the subgraph, which the children inherit.

        Parameters
        ----------
        upper : float
            A proved upper bound on α of the subgraph.
        **changes
            Other fields of the `Node` to replace.
        """
        whole = math.floor(upper) if upper < math.inf else self.total_weight
        bound = self.chosen_weight + min(whole, self.total_weight)
        self.node = replace(self.node, bound=min(self.node.bound, bound), **changes)

    def branch_on(self, vertices: Iterable[int]) -> list[Node]:
        """Split the node on some vertices.

        Parameters
        ----------
        vertices : iterable of int
            Vertices of the subgraph.

        Returns
        -------
        list of Node
            For each vertex a child that has it but none of the earlier ones, and then a child with
            none of them.
        """
        return self.branch_on_orbits([vertex] for vertex in vertices)

    def branch_on_orbits(
        self, orbits: Iterable[Sequence[int]], without: Iterable[int] = ()
    ) -> list[Node]:
        """Split the node on groups of vertices, where the first of a group is as good as any other.

        Parameters
        ----------
        orbits : iterable of sequences of int
            The groups, such as the orbits of the subgraph's automorphisms.
        without : iterable of int, default ()
            Vertices to leave out of every child.

        Returns
        -------
        list of Node
            For each group a child with its first vertex and no earlier group, and then a child with
            no group.
        """
        children, left = [], self.node.candidates & ~self.mask(without)
        for orbit in orbits:
            vertex = int(self.vertices[orbit[0]])
            closed_neighbours = self.tree.neighbours[vertex] | 1 << vertex
            children.append(child(self.node, 1 << vertex, left & ~closed_neighbours))
            left &= ~self.mask(orbit)
        return [*children, child(self.node, 0, left)]

    def with_simplicial_fixed(self) -> "Visit":
        """Take each vertex whose neighbours are a clique, and no heavier; Wilson §1.3.1.

        Returns
        -------
        Visit
            The visit of what is left, which is this one if nothing was taken.
        """
        neighbours, weights = self.tree.neighbours, self.tree.weights
        chosen, left, pending = self.node.chosen, self.node.candidates, self.node.candidates
        while pending := pending & left:
            vertex = pending.bit_length() - 1
            pending ^= 1 << vertex
            around = neighbours[vertex] & left
            if all(
                around & ~neighbours[other] == 1 << other and weights[other] <= weights[vertex]
                for other in members(around)
            ):
                chosen, left = chosen | 1 << vertex, left & ~(around | 1 << vertex)
                for other in members(around):
                    pending |= neighbours[other]
        return self if left == self.node.candidates else narrowed(self, chosen, left)


def child(node: Node, taken: int, candidates: int) -> Node:
    """Return the node that takes some more vertices, and keeps only these candidates."""
    return replace(node, chosen=node.chosen | taken, candidates=candidates)


def narrowed(visit: Visit, taken: int, candidates: int) -> Visit:
    """Return the visit of what some reductions have left of a node."""
    # The exchange behind a reduction need not respect a split, so the node forgets its splits.
    node = replace(child(visit.node, taken, candidates), splits=())
    return Visit(visit.tree, node, visit._seed, visit.budget, visit.counts)


def branching_step(
    visit: Visit, vertices: int, children: Sequence[Node], automorphisms: Sequence[Ints] = ()
) -> steps.Step:
    """Return the step of a certificate for the children that `branch_on_orbits` has made."""
    taken = [each.chosen & ~visit.node.chosen for each in children[:-1]]
    firsts = [vertex.bit_length() - 1 for vertex in taken]
    parts = [each.candidates for each in children]
    return steps.branched(
        vertices, firsts, list(map(visit.tree.weight, taken)), parts, automorphisms
    )


Rule: TypeAlias = Callable[[Visit], list[Node]]
"""Returns children, in the order to explore them, that hold a set better than the best so far
whenever the node does. No children means that the node is pruned."""
