"""Maps the kernels' solutions back through the reductions, to matrices on the whole graph."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from relaxations.graphs.presolve import Decomposition, Removal
from relaxations.models.maps import lift_to_theta, theta_to_lift
from relaxations.sdp import Solution
from relaxations.support.arrays import Floats
from relaxations.support.machine import require_memory

BYTES_PER_ENTRY = 64


@dataclass(eq=False)
class WholeMatrices(Mapping[str, Floats]):
    """`X` and `dual` of the whole graph. They may be huge, so they are formed only on request."""

    tree: Decomposition
    solutions: dict[int, Solution]

    def __getitem__(self, name: str) -> Floats:
        n, pieces = self.tree.graph.n, self.tree.pieces
        if len(pieces) == 1 and len(pieces[0].vertices) == n > 0:
            return self.solutions[0].point[name]
        require_memory(BYTES_PER_ENTRY * n**2, f"forming the matrices of order {n:,}")
        return {"X": _primal, "dual": _dual}[name](self.tree, self.solutions)

    def __iter__(self) -> Iterator[str]:
        return iter(("X", "dual"))

    def __len__(self) -> int:
        return 2


def _primal(decomposition: Decomposition, solutions: dict[int, Solution]) -> Floats:
    """In the theta body, components are independent and twins are chosen together."""
    n, stand_ins = decomposition.graph.n, decomposition.stand_ins()
    x, covariance = np.zeros(n + 1), np.zeros((n + 1, n + 1))
    x[n] = 1.0
    for index in decomposition.winning_kernels({k: each.lower for k, each in solutions.items()}):
        vertices, weights = (
            decomposition.pieces[index].vertices,
            decomposition.pieces[index].weights,
        )
        lift = theta_to_lift(solutions[index].point["X"], weights)
        x[vertices] = lift[:-1, -1]
        covariance[np.ix_(vertices, vertices)] = lift[:-1, :-1] - np.outer(x[vertices], x[vertices])
    order = np.append(stand_ins, n)
    return lift_to_theta(
        (covariance + np.outer(x, x))[np.ix_(order, order)], decomposition.graph.weights
    )


def _dual(decomposition: Decomposition, solutions: dict[int, Solution]) -> Floats:
    """Build B ⪰ wwᵀ/t with diag B = w and zeros on non-edges, where t is the upper bound."""
    uppers = decomposition.fold({k: each.upper for k, each in solutions.items()}, sum, max)
    B = np.zeros((decomposition.graph.n,) * 2)
    for index, piece in reversed(list(enumerate(decomposition.pieces))):
        w, square = piece.weights, np.ix_(piece.vertices, piece.vertices)
        if piece.kind == "kernel":
            J = np.sqrt(np.outer(w, w))
            B[square] = J * (solutions[index].point["dual"] + J) / uppers[index]
        elif piece.kind == "join":
            is_across = ~np.eye(len(w), dtype=bool)
            for child in piece.children:
                own = np.searchsorted(piece.vertices, _all_vertices(decomposition, child))
                is_across[np.ix_(own, own)] = False
            B[square] = np.where(is_across, np.outer(w, w) / uppers[index], B[square])
        for removal in reversed(piece.removals):
            _restore(B, removal)
    J = np.sqrt(np.outer(decomposition.graph.weights, decomposition.graph.weights))
    Z = uppers[0] * np.divide(B, J, out=np.zeros_like(B), where=J > 0) - J
    np.fill_diagonal(Z, uppers[0] - decomposition.graph.weights)
    return Z


def _all_vertices(decomposition: Decomposition, index: int) -> list[int]:
    piece = decomposition.pieces[index]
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
