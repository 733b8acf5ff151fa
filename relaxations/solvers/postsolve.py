"""Maps the kernels' solutions back through the reductions, to matrices on the whole graph."""

import numpy as np

from relaxations.arrays import Floats
from relaxations.graphs.presolve import Reduction, Removal
from relaxations.models.maps import lift_to_theta, theta_to_lift
from relaxations.solvers.kernel import KernelSolution
from relaxations.solvers.machine import require_memory


def whole_matrices(reduction: Reduction, solutions: dict[int, KernelSolution]) -> dict[str, Floats]:
    n = reduction.graph.n
    if len(reduction.pieces) == 1 and len(reduction.pieces[0].vertices) == n > 0:
        return {"X": solutions[0].X, "dual": solutions[0].Z}
    require_memory(64.0 * n**2, f"forming the matrices of order {n:,}")
    return {"X": _primal(reduction, solutions), "dual": _dual(reduction, solutions)}


def _primal(reduction: Reduction, solutions: dict[int, KernelSolution]) -> Floats:
    """In the theta body, components are independent and twins are chosen together."""
    n, stand_ins = reduction.graph.n, reduction.stand_ins()
    x, covariance = np.zeros(n + 1), np.zeros((n + 1, n + 1))
    x[n] = 1.0
    for index in reduction.winning_kernels({k: each.lower for k, each in solutions.items()}):
        vertices, weights = reduction.pieces[index].vertices, reduction.pieces[index].weights
        lift = theta_to_lift(solutions[index].X, weights)
        x[vertices] = lift[:-1, -1]
        covariance[np.ix_(vertices, vertices)] = lift[:-1, :-1] - np.outer(x[vertices], x[vertices])
    order = np.append(stand_ins, n)
    return lift_to_theta(
        (covariance + np.outer(x, x))[np.ix_(order, order)], reduction.graph.weights
    )


def _dual(reduction: Reduction, solutions: dict[int, KernelSolution]) -> Floats:
    """Build B ⪰ wwᵀ/t with diag B = w and zeros on non-edges, where t is the upper bound."""
    uppers = reduction.fold({k: each.upper for k, each in solutions.items()}, sum, max)
    B = np.zeros((reduction.graph.n,) * 2)
    for index, piece in reversed(list(enumerate(reduction.pieces))):
        w, square = piece.weights, np.ix_(piece.vertices, piece.vertices)
        if piece.kind == "kernel":
            J = np.sqrt(np.outer(w, w))
            B[square] = J * (solutions[index].Z + J) / uppers[index]
        elif piece.kind == "join":
            is_across = ~np.eye(len(w), dtype=bool)
            for child in piece.children:
                own = np.searchsorted(piece.vertices, _all_vertices(reduction, child))
                is_across[np.ix_(own, own)] = False
            B[square] = np.where(is_across, np.outer(w, w) / uppers[index], B[square])
        for removal in reversed(piece.removals):
            _restore(B, removal)
    J = np.sqrt(np.outer(reduction.graph.weights, reduction.graph.weights))
    Z = uppers[0] * np.divide(B, J, out=np.zeros_like(B), where=J > 0) - J
    np.fill_diagonal(Z, uppers[0] - reduction.graph.weights)
    return Z


def _all_vertices(reduction: Reduction, index: int) -> list[int]:
    piece = reduction.pieces[index]
    return [*piece.vertices, *(removal.vertex for removal in piece.removals)]


def _restore(B: Floats, removal: Removal) -> None:
    """Give the vertex a multiple of its keeper's vector; twins also get opposite private parts."""
    v, u, is_twin, weight, keeper_weight = removal
    total = keeper_weight + weight * is_twin
    B[v] = B[:, v] = B[u] * (weight / total)
    if is_twin:
        B[u] = B[:, u] = B[u] * (keeper_weight / total)
        B[u, v] = B[v, u] = 0.0
    B[v, v], B[u, u] = weight, keeper_weight
