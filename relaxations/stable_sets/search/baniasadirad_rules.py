"""The branching rules of Baniasadirad, On the depth of the branch and bound tree, chapter 6."""

from dataclasses import dataclass, replace

import numpy as np

from relaxations.bounds import Request
from relaxations.graphs.algorithms.bitsets import to_indices
from relaxations.graphs.graph import Graph
from relaxations.graphs.weights import LIGHTEST, weight_unit
from relaxations.models.lifts import Splits, infeasibility_test
from relaxations.models.maps import gram_vectors, theta_to_lift, zero_one_to_plus_minus
from relaxations.models.registry import lookup
from relaxations.stable_sets.heuristics import rounding
from relaxations.stable_sets.search.rules import Bounding
from relaxations.stable_sets.search.split_vectors import VECTORS, split_vector
from relaxations.stable_sets.search.tree import Node
from relaxations.stable_sets.search.visit import Visit
from relaxations.support.arrays import Bools, Floats, Ints
from relaxations.support.budget import Budget, TimeLimit
from relaxations.support.checks import check_number
from relaxations.support.errors import unknown

X_TILDE = ("cover", "degree", "rounded")
SAMPLES = 32
"""The random hyperplanes by which each node's solution is rounded."""
LIFT_TOL, LIFT_ITERATIONS = 1e-3, 600
MOST_BETA_TESTS = 3
"""A node's bound β is lowered by (5.4) at most this many times."""


def x_tilde(choice: str, adjacency: Bools, weights: Floats, stable_set: Ints, beta: float) -> Bools:
    """Choose the vertices that the method `baniasadirad` does not branch on; see its §6.1.1.

    Parameters
    ----------
    choice : str
        `cover` grows each vertex of `stable_set` into a clique. `degree` takes vertices of least
        degree until they weigh `beta`. `rounded` does the same, starting from `stable_set`.
    adjacency : ndarray of bool
        The n×n adjacency matrix.
    weights : ndarray
        The vertex weights.
    stable_set : ndarray of int
        A stable set that was rounded from the node's solution.
    beta : int
        The node's bound.

    Returns
    -------
    ndarray of bool
        Whether each vertex is in x̃.

    Examples
    --------
    >>> import numpy as np
    >>> path = rx.as_graph("path:3")
    >>> rx.stable_sets.x_tilde("degree", path.adjacency, path.weights, np.array([0]), 2)
    array([ True, False,  True])
    """
    kept, degrees = np.zeros(len(weights), dtype=bool), adjacency.sum(axis=1)
    kept[stable_set] = choice != "degree"
    if choice == "cover":
        for vertex in stable_set:
            common = adjacency[vertex] & ~kept
            while len(options := np.flatnonzero(common)):
                added = options[adjacency[options][:, options].sum(axis=1).argmax()]
                kept[added] = True
                common &= adjacency[added]
    else:
        for vertex in np.argsort(degrees, kind="stable"):
            kept[vertex] |= weights[kept].sum() < beta
    return kept


def is_split_infeasible(graph: Graph, splits: Splits, time_limit: TimeLimit = None) -> bool:
    """Return whether (6.15) proves that no non-empty stable set has vᵀx = γ for each split."""
    from relaxations.bounds.modelled import (
        Statement,
        require_room_to_compile,
        solve_statement,
    )

    require_room_to_compile(graph.n**2 + graph.m, "the test of a split", Budget(time_limit))
    test = Statement(infeasibility_test(graph, splits))
    return (
        solve_statement(test, tol=1e-4, time_limit=time_limit, max_iterations=LIFT_ITERATIONS).lower
        > 0
    )


@dataclass(frozen=True)
class _Lifted(Bounding):
    relaxation: str = "theta_prime"
    early_branching: bool = True
    beta: bool = False
    """Whether to try (5.4), which lowers the bound β if its optimum is under β²."""

    def _lower_beta(self, visit: Visit) -> None:
        if not self.beta or visit.total_weight > 2**53:  # a float must hold β exactly
            return
        for _ in range(MOST_BETA_TESTS):
            beta = visit.node.bound - visit.chosen_weight
            if visit.is_closed or not _solve_lift(visit, "lift_4_7", beta)[0] < beta**2:
                return
            visit.counts.update(beta_reductions=1)
            visit.tighten(beta - 1)

    def _rounded(self, visit: Visit, lift: Floats) -> Ints:
        vectors = gram_vectors(zero_one_to_plus_minus(lift))
        sides = rounding.hyperplane_sides(vectors, SAMPLES, visit.rng)
        best = rounding.heaviest(
            rounding.repaired(visit.adjacency, visit.weights, sides), visit.weights
        )
        if self.heuristics:
            visit.offer(best)
        return best


@dataclass(frozen=True)
class Baniasadirad(_Lifted):
    """§6.1: a child for each vertex outside x̃, and one for the subgraph on x̃."""

    x_tilde: str = "cover"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.x_tilde not in X_TILDE:
            raise unknown("x_tilde", self.x_tilde, X_TILDE)

    def __call__(self, visit: Visit) -> list[Node]:
        if _is_solved_by_inspection(visit) or (solution := self.relax(visit)) is None:
            return []
        if visit.budget.is_over():
            return [visit.node]
        found = self._rounded(visit, theta_to_lift(solution.point.X, visit.weights))
        self._lower_beta(visit)
        if visit.is_closed:
            return []
        beta, degrees = visit.node.bound - visit.chosen_weight, visit.adjacency.sum(axis=1)
        outside = np.flatnonzero(
            ~x_tilde(self.x_tilde, visit.adjacency, visit.weights, found, beta)
        )
        if len(outside) == 0:  # only weights or a loose bound can put every vertex in x̃
            return visit.branch_on([int(degrees.argmax())])
        # Leaving out the earlier vertices keeps the children disjoint, which the thesis's are not.
        return visit.branch_on(outside[np.argsort(-degrees[outside], kind="stable")])


@dataclass(frozen=True)
class Splitting(_Lifted):
    """§6.3: a child Xv = γx for each γ, nested as in (8.1).

    Below `depth` splits, or where no v passes (6.1), it branches on a vertex, so the search ends.
    """

    vector: str = "6.8"
    depth: int = 2
    infeasibility_test: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("depth", self.depth, 0, whole=True)
        if str(self.vector) not in VECTORS:
            raise unknown("vector", self.vector, VECTORS)

    def __call__(self, visit: Visit) -> list[Node]:
        if _is_solved_by_inspection(visit) or (lift := self._lift(visit)) is None:
            return []
        if visit.budget.is_over():
            return [visit.node]
        self._rounded(visit, lift)
        self._lower_beta(visit)
        if visit.is_closed:
            return []
        node, x = visit.node, lift[:-1, -1]
        v = (
            split_vector(str(self.vector), lift, visit.rng)
            if len(node.splits) < self.depth
            else None
        )
        if v is None:
            return visit.branch_on([int(np.abs(x - 0.5).argmin())])
        plus, minus = visit.mask(np.flatnonzero(v > 0)), visit.mask(np.flatnonzero(v < 0))
        gammas = range(-minus.bit_count(), plus.bit_count() + 1)  # (6.2)
        visit.counts.update(splits=1)
        return [
            replace(node, splits=(*node.splits, (plus, minus, gamma)))
            for gamma in sorted(gammas, key=lambda gamma: abs(gamma - v @ x))
        ]

    def _lift(self, visit: Visit) -> Floats | None:
        """Bound the node by (6.3), and return the solution unless that closes it."""
        if not visit.node.splits:
            solution = self.relax(visit)
            return None if solution is None else theta_to_lift(solution.point.X, visit.weights)
        splits = _local_splits(visit)
        if self.infeasibility_test and is_split_infeasible(visit.graph, splits, visit.budget):
            visit.counts.update(pruned_as_infeasible=1)
            return None
        upper, lift = _solve_lift(visit, "lift_4_6")
        visit.tighten(upper)
        return None if visit.is_closed else lift


def _is_solved_by_inspection(visit: Visit) -> bool:
    """§6.2: edges that all meet form a star or a triangle, and disjoint ones each cost a vertex."""
    edges, weights = visit.graph.edges, visit.weights
    if len(edges) == 0:
        visit.offer(range(len(weights)))
        return True
    lost, is_touched = 0, np.zeros(len(weights), dtype=bool)
    for edge in edges[: len(weights)]:
        if not is_touched[edge].any():
            lost, is_touched[edge] = lost + int(weights[edge].min()), True
    visit.tighten(visit.total_weight - lost)
    degrees = visit.adjacency.sum(axis=1)
    if degrees.max() == len(edges) or len(edges) == np.count_nonzero(degrees) == 3:
        for vertex in np.flatnonzero(degrees):
            visit.offer(np.flatnonzero(~visit.adjacency[vertex]))
        return True
    return visit.is_closed


def _solve_lift(visit: Visit, name: str, beta: int | None = None) -> tuple[float, Floats]:
    """Return a proved bound on a lift with the node's splits, and its matrix."""
    from relaxations.bounds.modelled import solve_statement, statement

    unit = weight_unit(visit.weights)
    factor, level = (unit, visit.needed) if beta is None else (unit**2, beta**2)
    options = {"splits": _local_splits(visit), "beta": beta and beta / unit}
    graph = replace(visit.graph, vertex_weights=np.maximum(visit.weights / unit, LIGHTEST))
    solution = solve_statement(
        statement(Request(graph, lookup(name), options), visit.budget),
        tol=LIFT_TOL,
        time_limit=visit.budget,
        max_iterations=LIFT_ITERATIONS,
        callback=lambda now: now.upper * factor < 0.999 * level,
    )
    visit.counts.update(solves=1)
    return solution.upper * factor, solution.point["X_hat"]


def _local_splits(visit: Visit) -> Splits:
    """Restrict each split to the candidates; the chosen vertices have used up part of γ."""
    chosen, splits = visit.node.chosen, []
    for plus, minus, gamma in visit.node.splits:
        signs = [np.isin(visit.vertices, to_indices(side)).astype(float) for side in (plus, minus)]
        used = (chosen & plus).bit_count() - (chosen & minus).bit_count()
        splits.append((signs[0] - signs[1], gamma - used))
    return splits
