"""The solutions of (T1) and (T2), each kept in the form that it was found in."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.graphs.graph import Graph
from relaxations.models.maps import gram_vectors
from relaxations.support import costs
from relaxations.support.arrays import Floats
from relaxations.support.machine import require_memory


class Factor(NamedTuple):
    """X is RRᵀ, once that is made feasible."""

    R: Floats


class Multipliers(NamedTuple):
    """Z is level·I + Y − √w√wᵀ."""

    Y: sp.csr_array
    level: float


class LazyMatrices(Mapping[str, Floats]):
    """`X` and `dual`. They may be huge, so they are formed only on request."""

    is_low_rank: bool
    """Whether the low-rank method had a part in it, so that dense matrices may be too large."""

    def __iter__(self) -> Iterator[str]:
        return iter(("X", "dual"))

    def __len__(self) -> int:
        return 2

    @abstractmethod
    def factor(self) -> Floats:
        """Return the R of a `Factor`."""

    @abstractmethod
    def multipliers(self) -> sp.csr_array:
        """Return the Y of `Multipliers`."""


@dataclass(eq=False)
class ThetaPoint(LazyMatrices):
    """The two sides of ϑ or ϑ′ of one graph: dense matrices, or their compact forms."""

    graph: Graph
    is_prime: bool
    primal: Floats | Factor
    dual: Floats | Multipliers
    is_low_rank: bool = False

    def __getitem__(self, name: str) -> Floats:
        side, n = {"X": self.primal, "dual": self.dual}[name], self.graph.n
        if isinstance(side, np.ndarray):
            return side
        require_memory(costs.MATRIX_BYTES_PER_ENTRY * n * n, f"forming the matrices of order {n:,}")
        if isinstance(side, Multipliers):
            root, rest = (
                np.sqrt(self.graph.weights),
                (side.Y + side.level * sp.eye_array(n)).tocoo(),
            )
            Z = np.outer(-root, root)
            Z[rest.row, rest.col] += rest.data
            return Z
        X, (i, j) = side.R @ side.R.T, self.graph.edges.T
        lost = np.bincount(np.append(i, j), np.tile(np.abs(X[i, j]), 2), n)
        X[i, j] = X[j, i] = 0.0
        if self.is_prime:
            lost = lost - X.sum(axis=1, where=X < 0)
            np.maximum(X, 0.0, out=X)
        X[np.diag_indices(n)] += lost
        return np.divide(X, np.trace(X), out=X)

    def factor(self) -> Floats:
        return self.primal.R if isinstance(self.primal, Factor) else gram_vectors(self.primal)

    def multipliers(self) -> sp.csr_array:
        if isinstance(self.dual, Multipliers):
            return self.dual.Y
        root = np.sqrt(self.graph.weights)
        Y = self.dual + np.outer(root, root)
        Y = np.where(self.graph.adjacency, Y, np.minimum(Y, 0.0) if self.is_prime else 0.0)
        np.fill_diagonal(Y, 0.0)
        return sp.csr_array(Y)

    def times(self, unit: float, graph: Graph) -> "ThetaPoint":
        """Return the point for a graph whose weights are this multiple of the present ones."""
        if isinstance(self.dual, Multipliers):
            dual = Multipliers(unit * self.dual.Y, unit * self.dual.level)
            return replace(self, graph=graph, dual=dual)
        return replace(self, graph=graph, dual=np.multiply(self.dual, unit, out=self.dual))


def trivial_point(graph: Graph, is_prime: bool, total_weight: float) -> ThetaPoint:
    """Return the points of the heaviest vertex alone, and of no multipliers."""
    heaviest = np.eye(1, graph.n, int(graph.weights.argmax())).T
    no_multipliers = sp.csr_array((graph.n, graph.n))
    return ThetaPoint(graph, is_prime, Factor(heaviest), Multipliers(no_multipliers, total_weight))
