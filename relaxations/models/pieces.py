"""What the factories share."""

from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from relaxations.graphs.graph import Graph
from relaxations.support import costs
from relaxations.support.arrays import Floats, Ints
from relaxations.support.errors import TooLargeError
from relaxations.support.lazy import lazy_module
from relaxations.support.machine import require_memory
from relaxations.support.mantissas import MANTISSA_BITS, significant_bits

if TYPE_CHECKING:
    import cvxpy as cp
else:
    cp = lazy_module("cvxpy")

__all__ = [
    "ROUNDED_ROOTS",
    "cp",
    "incidence",
    "lift_interior",
    "require_room_for",
    "symmetric_matrix",
    "weight_matrix",
]

MOST_CONSTRAINTS = 2_000_000
ROUNDED_ROOTS = "sqrt(w) @ sqrt(w).T"
"""The name of a constant that is off in its last bits. A solve allows for that; `refine` cannot."""


def weight_matrix(graph: Graph) -> "cp.Constant":
    """Return √w√wᵀ, which is the all-ones matrix J for unit weights."""
    root = np.sqrt(graph.weights)
    is_exact = (2 * significant_bits(root) <= MANTISSA_BITS) & (root * root == graph.weights)
    return cp.Constant(np.outer(root, root), name=None if is_exact.all() else ROUNDED_ROOTS)


def incidence(graph: Graph) -> sp.csr_array:
    """Return the m×n edge–vertex incidence matrix P."""
    starts = np.arange(0, 2 * graph.m + 1, 2)
    return sp.csr_array((np.ones(2 * graph.m), graph.edges.ravel(), starts), (graph.m, graph.n))


def symmetric_matrix(pairs: Ints, values: "cp.Expression", n: int) -> "cp.Expression":
    """Return Σ values_k · E_ij over the pairs, where E_ij = e_i e_jᵀ + e_j e_iᵀ."""
    if len(pairs) == 0:
        return cp.Constant(np.zeros((n, n)))
    places = np.concatenate([pairs @ (n, 1), pairs @ (1, n)])
    which = np.tile(np.arange(len(pairs)), 2)
    scatter = sp.csr_array((np.ones(len(places)), (places, which)), shape=(n * n, len(pairs)))
    return cp.reshape(scatter @ values, (n, n), order="C")


DEEPER = 16
"""The second interior point of a lift is taken if its x is so many times as large."""


def shearer_chance(graph: Graph) -> float:
    """Return a p so small that p^|I| are the moments of a distribution on stable sets.

    That is by Shearer (1985).
    """
    largest_degree = np.bincount(graph.edges.ravel(), minlength=1).max()
    return float(1 / (3.0 * (largest_degree + 1)))


def lift_interior(graph: Graph) -> Floats:
    """Return [X x; xᵀ 1] averaged over the empty set, with chance ½, and the single vertices.

    On a large sparse graph that is near the boundary. There each stable set I has moment p^|I|.
    """
    p = shearer_chance(graph)
    if p > DEEPER * 0.5 / graph.n:
        x = np.full((graph.n, 1), p)
        return np.block([[np.diagflat(x - p * p) + p * p * ~graph.adjacency, x], [x.T, 1.0]])
    x = np.full((graph.n, 1), 0.5 / graph.n)
    return np.block([[np.diagflat(x), x], [x.T, 1.0]])


def require_room_for(constraints: int, job: str, advice: str = "solve needs far fewer") -> None:
    """Refuse to write out a model with too many constraints."""
    if constraints > MOST_CONSTRAINTS:
        raise TooLargeError(
            f"{job} has {constraints:,} constraints, and at most {MOST_CONSTRAINTS:,} are written "
            f"out; {advice}"
        )
    require_memory(costs.INEQUALITY_BYTES * constraints, job)
