"""Bounding a node by ϑ or ϑ′, and Wilson's rule."""

import math
from dataclasses import dataclass, replace

import numpy as np

from relaxations.bounds import HAS_NONNEGATIVE_X, is_theta_below
from relaxations.graphs.algorithms.greedy import gram_priorities, stable_set_by_priority
from relaxations.sdp import Solution
from relaxations.stable_sets.bounds import decide, solve_theta
from relaxations.stable_sets.search.proof import steps
from relaxations.stable_sets.search.tree import Node
from relaxations.stable_sets.search.visit import Visit
from relaxations.support.arrays import Floats
from relaxations.support.errors import unknown

FORCED_BOUND_EVERY = 5
"""Wilson bounds every fifth generation, whatever the estimate says."""
FALL_PER_EXCLUSION = 0.1
"""His constant by which the estimate falls, in mean weights; the thesis does not give its value."""
ROWS_ROUNDED = 3


@dataclass(frozen=True)
class Bounding:
    """How a node is bounded by ϑ or ϑ′; see Wilson §1.3.1 and §3.1 to §3.4."""

    relaxation: str = "theta"
    warm_start: bool = True
    early_fathoming: bool = True
    parent_dual: bool = True
    """Whether to try the Cholesky test with the nearest ancestor's dual before any solve."""
    early_branching: bool = False
    """Whether to stop a solve once it is clear that it will not prune."""
    heuristics: bool = True
    """Whether to look for stable sets before the leaves."""

    def __post_init__(self) -> None:
        if str(self.relaxation) not in HAS_NONNEGATIVE_X:
            raise unknown("relaxation to bound with", self.relaxation, HAS_NONNEGATIVE_X)

    def relax(self, visit: Visit) -> Solution | None:
        """Bound the node and round its solution. Return None if that closes it."""
        is_prime, ancestor = HAS_NONNEGATIVE_X[self.relaxation], visit.node.ancestor
        start = ancestor.restricted(visit.vertices) if ancestor else None
        subgraph = visit.adjacency, visit.weights
        if (
            start
            and self.parent_dual
            and is_theta_below(*subgraph, start.Z, is_prime, visit.needed)
        ):
            record_matrix(visit, start.Z, visit.needed - 1)
            visit.counts.update(pruned_by_parent_dual=1)
            return None
        if visit.node.estimate == math.inf:
            solution: Solution | None = self._relax_root(visit, is_prime)
        else:
            solution = decide(
                visit.graph,
                visit.vertices,
                visit.needed,
                visit.budget,
                visit.counts,
                is_prime=is_prime,
                start=start if self.warm_start else None,
                early_fathoming=self.early_fathoming,
                early_branching=self.early_branching,
                if_below=lambda Z: record_matrix(visit, Z, visit.needed - 1),
            )
        if solution is not None:
            if solution.upper < min(visit.node.bound - visit.chosen_weight, visit.total_weight):
                record_matrix(visit, solution.point.Z, solution.upper)
            estimate = visit.chosen_weight + solution.value
            visit.tighten(
                solution.upper, estimate=estimate, unbounded_generations=0, ancestor=solution.point
            )
            if self.heuristics:
                self._round(visit, solution)
        if solution is None or visit.is_closed:
            visit.counts.update(pruned_by_theta=1)
            return None
        return solution

    def _relax_root(self, visit: Visit, is_prime: bool) -> Solution:
        """Run the whole solver, with symmetry, since the root's bound is the one reported."""

        def is_done(lower: float, upper: float) -> bool:
            is_settled = upper - lower < 0.01 * upper and upper < math.floor(lower) + 1
            is_pruned = upper < visit.needed
            return (self.early_fathoming and is_pruned) or (self.early_branching and is_settled)

        return solve_theta(
            visit.graph, visit.vertices, visit.budget, visit.counts, is_done, 1e-4, is_prime
        )

    def _round(self, visit: Visit, solution: Solution) -> None:
        lengths, alignments = gram_priorities(solution.point.X, ROWS_ROUNDED)
        for priority in (lengths, *alignments):
            visit.offer(stable_set_by_priority(visit.adjacency, priority))


def record_matrix(visit: Visit, Z: Floats, upper: float) -> None:
    """Keep for a certificate the dual slack Z, which bounds a node's subgraph by `upper`."""
    subgraph = visit.node.candidates, visit.adjacency, visit.weights
    visit.tree.record(steps.by_matrix, *subgraph, Z, math.floor(upper))


@dataclass(frozen=True)
class Wilson(Bounding):
    """Include or exclude one vertex: Wilson's Algorithm 2, on the vertex whose x_i is largest."""

    simplicial: bool = True
    skip_bounds: bool = True

    def __call__(self, visit: Visit) -> list[Node]:
        if self.simplicial and (visit := visit.with_simplicial_fixed()).is_closed:
            return []
        node, generations = visit.node, visit.node.unbounded_generations + 1
        is_hopeless = visit.tree.best + 1 <= node.estimate < math.inf
        if self.skip_bounds and is_hopeless and generations < FORCED_BOUND_EVERY:
            visit.node = replace(node, unbounded_generations=generations)
        elif self.relax(visit) is None:
            return []
        if visit.budget.is_over():
            return [visit.node]
        ancestor = visit.node.ancestor
        scores = np.diagonal(ancestor.restricted(visit.vertices).X) if ancestor else visit.weights
        vertex = int(scores.argmax())
        fall = FALL_PER_EXCLUSION * float(visit.weights.mean())
        inside, outside = visit.branch_on([vertex])
        return [
            replace(inside, estimate=inside.estimate - fall * visit.adjacency[vertex].sum()),
            replace(outside, estimate=outside.estimate - fall),
        ]
