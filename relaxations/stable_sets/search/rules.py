"""Branching on vertices: Wilson's rule, and the fastest one measured."""

import math
from dataclasses import dataclass, replace

import numpy as np

from relaxations.bounds import is_theta_below
from relaxations.graphs.greedy import degree_priority, gram_priorities, stable_set_by_priority
from relaxations.graphs.local_search import tabu_search
from relaxations.models.maps import theta_to_body
from relaxations.sdp import Solution
from relaxations.stable_sets.bounds import decide, solve_theta
from relaxations.stable_sets.search.clique_covers import CoverSearch
from relaxations.stable_sets.search.tree import Node, Visit
from relaxations.support.arrays import Floats
from relaxations.support.checks import check_number
from relaxations.support.errors import unknown

RELAXATIONS = ("theta", "theta_prime")
FORCED_BOUND_EVERY = 5
"""Wilson bounds every fifth generation, whatever the estimate says."""
FALL_PER_EXCLUSION = 0.1
"""His constant by which the estimate falls, in mean weights; the thesis does not give its value."""
FALL_PER_SHARE = 0.6
"""Deleting vertex i lowers ϑ by about this much of w_i·x_i. It is ½ where ϑ grows like √n."""
LARGEST_RELAXED, MOST_BLIND_BRANCHES = 1500, 16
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
        if self.relaxation not in RELAXATIONS:
            raise unknown("relaxation to bound with", self.relaxation, RELAXATIONS)

    def relax(self, visit: Visit) -> Solution | None:
        """Bound the node and round its solution. Return None if that closes it."""
        is_prime, ancestor = self.relaxation == "theta_prime", visit.node.ancestor
        start = ancestor.restricted(visit.vertices) if ancestor else None
        subgraph = visit.adjacency, visit.weights
        if (
            start
            and self.parent_dual
            and is_theta_below(*subgraph, start.Z, is_prime, visit.needed)
        ):
            visit.counts.update(pruned_by_parent_dual=1)
            return None
        if visit.node.estimate == math.inf:
            solution: Solution | None = self._relax_root(visit, is_prime)
        else:
            solution = decide(
                visit.graph,
                visit.vertices,
                visit.needed,
                visit.deadline,
                visit.counts,
                is_prime=is_prime,
                start=start if self.warm_start else None,
                early_fathoming=self.early_fathoming,
                early_branching=self.early_branching,
            )
        if solution is not None:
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
        """The root gets symmetry and a second-order finish, for its bound is the one reported."""

        def is_done(lower: float, upper: float) -> bool:
            is_settled = upper - lower < 0.01 * upper and upper < math.floor(lower) + 1
            is_pruned = upper < visit.needed
            return (self.early_fathoming and is_pruned) or (self.early_branching and is_settled)

        return solve_theta(
            visit.graph, visit.vertices, visit.deadline, visit.counts, is_done, 1e-4, is_prime
        )

    def _round(self, visit: Visit, solution: Solution) -> None:
        lengths, alignments = gram_priorities(solution.point.X, ROWS_ROUNDED)
        for priority in (lengths, *alignments):
            visit.offer(stable_set_by_priority(visit.adjacency, priority))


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
        if visit.deadline.has_passed():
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


@dataclass(frozen=True)
class Auto(Bounding):
    """Search on bitsets for about the time of a solve, then bound by ϑ′ and branch many ways."""

    relaxation: str = "theta_prime"
    early_branching: bool = True
    patience: float = 1.0
    """A factor on the nodes that the bitset search gets before each solve."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("patience", self.patience, 0, 1e9)

    def __call__(self, visit: Visit) -> list[Node]:
        if (visit := visit.with_simplicial_fixed()).is_closed:
            return []
        n, is_root = len(visit.vertices), visit.node.estimate == math.inf
        search = CoverSearch(visit.adjacency, visit.weights, visit.needed)
        nodes_like_a_solve = min(400 + n * n / 8, 2e6 / n)  # a node itself costs more as n grows
        budget = int(self.patience * nodes_like_a_solve)
        is_complete = search.run(budget, visit.deadline.has_passed)
        visit.offer(search.found)
        visit.counts.update(bitset_nodes=search.nodes)
        if is_complete:
            return []
        if is_root and self.heuristics and not visit.node.unbounded_generations:
            _improve(visit, degree_priority(visit.adjacency, visit.weights))
        if n > LARGEST_RELAXED:
            visit.node = replace(visit.node, unbounded_generations=1)
            return visit.branch_on(search.order[:MOST_BLIND_BRANCHES])
        if visit.is_closed or (solution := self.relax(visit)) is None:
            return []
        if is_root and self.heuristics:
            _improve(visit, np.diagonal(solution.point.X))
        return _branch_to_level(visit, solution, search)


def _improve(visit: Visit, priority: Floats) -> None:
    start = stable_set_by_priority(visit.adjacency, priority)
    moves, enough = 100 * len(priority), visit.node.bound - visit.chosen_weight
    search = (visit.adjacency, visit.weights, start, moves, visit.rng)
    visit.offer(tabu_search(*search, enough, visit.deadline.has_passed))


def _branch_to_level(visit: Visit, solution: Solution, search: CoverSearch) -> list[Node]:
    """Branch on as many vertices as should bring the rest's ϑ′ down to where it prunes."""
    shares = theta_to_body(solution.point.X, visit.weights).clip(0, 1) * visit.weights
    settled = search.settled
    order = np.concatenate([settled, search.order[~np.isin(search.order, settled)]])
    falls = FALL_PER_SHARE * np.cumsum(shares[order])
    count = 1 + int(np.searchsorted(falls, solution.value - visit.needed))
    return visit.branch_on(order[: max(count, len(settled))])[len(settled) :]
