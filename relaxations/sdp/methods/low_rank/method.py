"""An augmented Lagrangian method on a factor X = RRᵀ, after Burer and Monteiro, for

    max aᵀXa : tr X = 1, X ⪰ 0, X_ij = 0 on some pairs, and perhaps X ≥ 0.

With the scale of each row left free this is min ‖R − a e₀ᵀ‖² : R_i·R_j = 0, so no constraint on
norms remains. At a solution the slack S = I + Y/2 is semidefinite, and SR = a e₀ᵀ.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lobpcg

from relaxations.sdp.methods.low_rank import MINIMISE, first_rank
from relaxations.sdp.methods.low_rank.lagrangian import Lagrangian
from relaxations.support.arrays import Bools, Floats, Ints
from relaxations.support.process_state import warnings_ignored

PENALTY, LEAST_PENALTY, MOST_PENALTY = 8.0, 2.0, 2000.0
"""σ_ij is this over ‖R_i‖·‖R_j‖, so that the same angle costs the same in short and long rows."""
IMBALANCE = 3.0
"""In a stall, the penalty rises unless the dual error is this multiple of the primal one."""
SHORT_ROW = 0.005
"""This share of the mean is added to each squared row length, so that no σ_ij is infinite."""
INNER_STEPS, INNER_ACCURACY = 60, 0.2
"""A minimisation ends after so many steps, or when the gradient is this share of the violation."""
REVIEW_EVERY = 4
"""The rank, the penalty and the inequalities in use are reviewed after every so many steps."""
NEGLIGIBLE, SPARE = 1e-4, 4
"""Columns whose square is under this share of the largest are dropped, but for a few."""
SIGNS_FROM = 3e-2
"""The violation of the equations from which those of X ≥ 0 are looked for."""
PAIRS_FOR_A_ROW = 5
"""A review adds at most this many inequalities X_ij ≥ 0 for each vertex."""
EIGEN_STEPS = 80
STRIP = 2**22
"""X is formed in strips of at most this many entries."""


class Estimate(NamedTuple):
    """The value, and the relative widths that the two sides of a bracket would have."""

    value: float
    primal_error: float
    dual_error: float

    @property
    def error(self) -> float:
        return self.primal_error + self.dual_error


def lowest_eigenpairs(times: Callable[[Floats], Floats], n: int) -> tuple[Floats, Floats]:
    """Estimate from above a few of the least eigenvalues of a matrix, given its product."""
    start = np.random.default_rng(0).standard_normal((n, min(SPARE, n)))
    with warnings_ignored():  # a rough answer will do
        return lobpcg(times, start, largest=False, tol=1e-7, maxiter=EIGEN_STEPS)


class LowRank:
    """The state of one solve. `steps` runs it and never ends by itself."""

    _pairs: Ints
    """The equations first, and then the inequalities in use."""
    _y: Floats
    _products: Floats
    _ends: tuple[Ints, Ints]
    _rows: tuple[Ints, Ints, Ints]
    _equations_in_row: Ints

    def __init__(self, target: Floats, zeros: Ints, is_nonnegative: bool) -> None:
        self._kernels, self._rng = MINIMISE.compiled(), np.random.default_rng(0)
        self._target, self._equations, self._is_nonnegative = target, len(zeros), is_nonnegative
        rank = first_rank(len(target), len(zeros))
        self.R = 0.4 / math.sqrt(rank) * self._rng.standard_normal((len(target), rank))
        self.R[:, 0] = 0.3
        self.R *= target[:, None]
        self._use(zeros, np.zeros(len(zeros)))
        self._penalty, self._unlisted, self._dual_error_per_slope = (
            PENALTY,
            math.inf if is_nonnegative else 0.0,
            1.0,
        )
        self._violations: list[float] = []
        self.work = 0.0
        """The multiplications so far."""

    def steps(self) -> Iterator[Estimate]:
        for count in itertools.count(1):
            slope = self._minimise()  # R ← argmin L(R, y)
            violation = self._move_multipliers()  # y ← y + σ·R_i·R_j
            if count % REVIEW_EVERY == 0:
                self._dual_error_per_slope = self._adapt_rank() / max(slope, 1e-300)
                self._adapt_penalty(violation, max(self._dual_error_per_slope, 1.0) * slope)
                if self._is_nonnegative and violation < SIGNS_FROM:
                    self._adapt_pairs()
            yield self._estimate(violation + self._unlisted, self._dual_error_per_slope * slope)

    def multipliers(self) -> sp.csr_array:
        """Return Y/2, the slack without its diagonal."""
        return self._on_pairs(self._y / 2)

    def escape(self) -> float:
        """Add the slack's negative eigenvectors that R lacks as columns; return −λ_min or 0."""
        n, Y, basis = len(self.R), self.multipliers(), self._significant_columns()[0]

        def deflated(V: Floats) -> Floats:
            return V + Y @ V + basis @ (basis.T @ V)

        values, vectors = lowest_eigenpairs(deflated, n)
        values, vectors = values[values < 0], vectors[:, values < 0]
        # Along a new column t·v, L changes by t²λ + t⁴·Σ σ(v_i v_j)²/2.
        quartic = self._sigma @ (vectors[self._pairs[:, 0]] * vectors[self._pairs[:, 1]]) ** 2
        self.R = np.hstack([self.R, vectors * np.sqrt(-values / quartic)])
        self.work += EIGEN_STEPS * SPARE * (len(self._y) + 2 * basis.size)
        return float(-values.min(initial=0.0))

    def _minimise(self) -> float:
        self.R = np.ascontiguousarray(self.R)  # The kernel is compiled for this layout.
        R, (i, j) = self.R, self._pairs.T
        squares = np.einsum("ij,ij->i", R, R)
        lengths = np.sqrt(squares + SHORT_ROW * squares.mean())
        self._sigma = self._penalty / (lengths[i] * lengths[j])
        # Every row has a large first entry, so L curves much more in the first column than in the
        # others. The preconditioner `scales` has one factor for each of the two, in every row.
        pull = self._on_pairs(self._sigma * self._is_active())
        across = 2 + pull @ squares / np.clip(self._equations_in_row, 1, R.shape[1])
        scales = 1 / np.column_stack([across + pull @ R[:, 0] ** 2, across])
        lagrangian = Lagrangian(
            self._target, *self._ends, self._equations, *self._rows, self._y, self._sigma
        )
        enough = INNER_ACCURACY * math.sqrt(self._sigma @ self._violated_products() ** 2) or 1e-2
        taken, slope = self._kernels.minimise(
            R, lagrangian, scales, self._products, INNER_STEPS, enough
        )
        self.work += (taken + 3) * R.shape[1] * (len(self._y) + 3 * len(R))
        return slope / math.sqrt(squares.sum())

    def _is_active(self) -> Bools:
        return (np.arange(len(self._y)) < self._equations) | (self._y < 0)

    def _violated_products(self) -> Floats:
        """Return the products that should be zero."""
        return np.where(self._is_active(), self._products, np.minimum(self._products, 0.0))

    def _move_multipliers(self) -> float:
        """Update y. Return by what share the trace of X would grow if X were made feasible."""
        self._y += self._sigma * self._products
        np.minimum(self._y[self._equations :], 0.0, out=self._y[self._equations :])
        return float(2 * np.abs(self._violated_products()).sum() / np.vdot(self.R, self.R))

    def _estimate(self, primal_error: float, dual_error: float) -> Estimate:
        along = self._target @ self.R
        value = along @ along / np.vdot(self.R, self.R)
        return Estimate(float(value), float(primal_error), float(dual_error))

    def _significant_columns(self) -> tuple[Floats, Floats]:
        """Return an orthonormal basis of the columns that matter but the first, and a rotation."""
        rest = self.R[:, 1:]
        squares, rotation = np.linalg.eigh(rest.T @ rest)
        kept = squares > max(NEGLIGIBLE * squares[-1], 1e-200)
        return rest @ rotation[:, kept] / np.sqrt(squares[kept]), rotation

    def _adapt_rank(self) -> float:
        """Keep a few spare columns. Return how far S is from semidefinite on the span of R."""
        basis, rotation = self._significant_columns()
        n, rank, needed = len(self.R), len(rotation), basis.shape[1]
        ritz = np.linalg.eigvalsh(basis.T @ (basis + self.multipliers() @ basis))
        if needed + 1.5 * SPARE < rank:
            self.R = np.hstack([self.R[:, :1], self.R[:, 1:] @ rotation[:, -needed - SPARE :]])
        elif needed == rank < n and self._violations:
            more = self._rng.standard_normal((n, max(SPARE, rank // 8)))
            self.R = np.hstack([self.R, 1e-3 * more * np.abs(self.R[:, :1])])
        return max(-ritz.min(initial=0.0), 0.0)

    def _adapt_penalty(self, violation: float, dual_error: float) -> None:
        """When three reviews have not halved the violation, move σ to help the side that lags."""
        self._violations.append(violation)
        if len(self._violations) > 3 and violation > self._violations[-4] / 2:
            factor = 2 if dual_error < IMBALANCE * violation else 0.5
            self._penalty = min(max(factor * self._penalty, LEAST_PENALTY), MOST_PENALTY)
            self._violations = [violation]

    def _adapt_pairs(self) -> None:
        """Add the most violated X_ij ≥ 0, and drop those that have ceased to matter."""
        n, R = len(self.R), self.R
        is_kept = self._is_active() | (self._products < 0)
        pairs, y, products = self._pairs[is_kept], self._y[is_kept], self._products[is_kept]
        found, missed = [pairs], 0.0
        for top in range(0, n, height := max(STRIP // n, 1)):
            strip = R[top : top + height] @ R[top:].T
            own = pairs[(pairs[:, 0] >= top) & (pairs[:, 0] < top + height)] - top
            strip[own[:, 0], own[:, 1]] = 0.0
            i, j = np.divmod(np.flatnonzero(strip < 0), strip.shape[1])
            i, j = i[i < j], j[i < j]
            missed -= 2 * strip[i, j].sum()
            worst = np.argsort(strip[i, j])[: PAIRS_FOR_A_ROW * len(strip)]
            found.append(top + np.column_stack([i[worst], j[worst]]))
            products = np.concatenate([products, strip[i[worst], j[worst]]])
        self._unlisted = missed / float(np.vdot(R, R))
        self.work += n * R.size / 20
        self._use(np.vstack(found), np.concatenate([y, np.zeros(len(products) - len(y))]))
        self._products = products

    def _use(self, pairs: Ints, y: Floats) -> None:
        self._pairs, self._y, self._products = pairs, y, np.zeros(len(y))
        first, second = np.ascontiguousarray(pairs.T, dtype=np.int64)
        self._ends = first, second
        rows, partners = np.concatenate(self._ends), np.concatenate(self._ends[::-1])
        order = np.argsort(rows, kind="stable")
        starts = np.searchsorted(rows[order], np.arange(len(self._target) + 1))
        self._rows = starts, partners[order], order % max(len(y), 1)
        self._equations_in_row = np.bincount(
            pairs[: self._equations].ravel(), minlength=len(self._target)
        )
        self._sigma = np.ones(len(y))

    def _on_pairs(self, values: Floats) -> sp.csr_array:
        starts, partners, pair_of = self._rows
        return sp.csr_array((values[pair_of], partners, starts), shape=(len(self.R),) * 2)
