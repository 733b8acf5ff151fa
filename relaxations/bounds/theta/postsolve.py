"""Maps the kernels' solutions back through the reductions, to matrices on the whole graph."""

from dataclasses import dataclass
from itertools import chain, permutations

import numpy as np
import scipy.sparse as sp

from relaxations.bounds.theta.points import LazyMatrices
from relaxations.graphs.algorithms.decomposition import Decomposition, Removal
from relaxations.models.maps import lift_to_theta, theta_to_lift
from relaxations.sdp import Solution
from relaxations.support import costs
from relaxations.support.arrays import Floats
from relaxations.support.machine import require_memory


@dataclass(eq=False)
class WholeMatrices(LazyMatrices):
    """The point of the whole graph, which like a `ThetaPoint` has a dense and a compact form."""

    tree: Decomposition
    solutions: dict[int, Solution]
    is_prime: bool

    def __post_init__(self) -> None:
        self.is_low_rank = any(each.point.is_low_rank for each in self.solutions.values())

    def __getitem__(self, name: str) -> Floats:
        n, pieces = self.tree.graph.n, self.tree.pieces
        if len(pieces[-1].vertices) == n > 0 and pieces[-1].kind == "kernel":
            return self.solutions[len(pieces) - 1].point[name]
        require_memory(
            costs.POSTSOLVE_BYTES_PER_ENTRY * n**2, f"forming the matrices of order {n:,}"
        )
        return {"X": _primal, "dual": _dual}[name](self.tree, self.solutions)

    def factor(self) -> Floats:
        """Put the kernels' factors side by side, each turned so that its handle is e₀.

        Under ϑ they can share their columns, since no edge joins them.
        """
        tree, parts = self.tree, []
        for index in tree.winning_kernels({k: each.lower for k, each in self.solutions.items()}):
            piece, R = tree.pieces[index], self.solutions[index].point.factor()
            root = np.sqrt(piece.weights)
            turn = np.linalg.qr((root @ R)[:, None], mode="complete")[0]
            parts.append(
                (piece.vertices, R @ turn * (root @ R @ turn[:, 0] / np.vdot(R, R)) / root[:, None])
            )
        widths = [part.shape[1] - 1 for _, part in parts]
        U, start = np.zeros((tree.graph.n, 1 + (sum if self.is_prime else max)([0, *widths]))), 1
        for (vertices, part), width in zip(parts, widths, strict=True):
            U[vertices, 0], U[vertices, start : start + width] = part[:, 0], part[:, 1:]
            start += width if self.is_prime else 0
        return U[tree.stand_ins()] * np.sqrt(tree.graph.weights)[:, None]

    def multipliers(self) -> sp.csr_array:
        """Build the off-diagonal entries of the B of `_dual` row by row, and scale them to Y."""
        tree, weights = self.tree, self.tree.graph.weights
        uppers = tree.fold({k: each.upper for k, each in self.solutions.items()}, sum, max)
        B: list[dict[int, float]] = [{} for _ in weights]
        for index, piece in reversed(list(enumerate(tree.pieces))):
            if piece.kind == "kernel" and len(piece.vertices) > 1:
                Y, root = self.solutions[index].point.multipliers().tocoo(), np.sqrt(piece.weights)
                entries = Y.data * root[Y.row] * root[Y.col] / uppers[index]
                for i, j, entry in zip(
                    *(
                        each.tolist()
                        for each in (piece.vertices[Y.row], piece.vertices[Y.col], entries)
                    ),
                    strict=True,
                ):
                    B[i][j] = entry
            elif piece.kind == "join":
                weight = dict(zip(piece.vertices.tolist(), piece.weights.tolist(), strict=True))
                for one, other in permutations(
                    [_all_vertices(tree, child) for child in piece.children], 2
                ):
                    for i in one:
                        B[i].update((int(j), weight[i] * weight[j] / uppers[index]) for j in other)
            for removal in reversed(piece.removals):
                _restore_row(B, removal)
        starts, columns = np.cumsum([0, *map(len, B)]), np.fromiter(chain.from_iterable(B), int)
        entries = np.fromiter(chain.from_iterable(row.values() for row in B), float)
        scale = sp.diags_array(
            np.divide(1, np.sqrt(weights), out=np.zeros(len(B)), where=weights > 0)
        )
        return uppers[0] * scale @ sp.csr_array((entries, columns, starts), (len(B),) * 2) @ scale


def _restore_row(B: list[dict[int, float]], removal: Removal) -> None:
    """Do to sparse rows what `_restore` does."""
    v, u, is_twin, weight, keeper_weight = removal
    total = keeper_weight + weight * is_twin
    for other, entry in list(B[u].items()):
        B[v][other] = B[other][v] = entry * (weight / total)
        B[u][other] = B[other][u] = entry * (keeper_weight / total)
    if not is_twin:
        B[u][v] = B[v][u] = weight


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
