"""An augmented Lagrangian method on a factor X = RRᵀ, after Burer and Monteiro.

    L(R) = −C•RRᵀ + Σ (ŷ_k² − y_k²)/2σ_k,   ŷ_k = σ_k·(how far v_k + y_k/σ_k is outside its range),

where v_k is the value of row k. Each step minimises L by L-BFGS, and then takes ŷ for y. Of many
inequalities, only those that matter are in use.
"""

import itertools
import math
from collections import deque
from collections.abc import Iterator
from functools import partial

import numpy as np

from relaxations.sdp.methods.factor.gains import Gains
from relaxations.sdp.methods.factor.restoration import restored
from relaxations.sdp.methods.factor.rows import Pattern, Ranges
from relaxations.sdp.methods.low_rank import first_rank
from relaxations.sdp.methods.scaling import Step
from relaxations.sdp.program.program import Iterate, Program
from relaxations.support.arrays import Floats
from relaxations.support.budget import Budget

PENALTY, LEAST_PENALTY, MOST_PENALTY = 4.0, 0.5, 2000.0
"""σ_k is this times the size of the dual slack, over the squared length of row k's gradient."""
IMBALANCE = 10.0
"""In a stall, the penalty rises unless the dual error is this multiple of the primal one."""
SHORT_ROW = 0.02
"""This share of the mean is added to each squared length of a row of R, so that σ is finite."""
INNER_STEPS, INNER_ACCURACY, MEMORY = 100, 0.1, 3
"""A minimisation ends after so many steps, or when the gradient is this share of the violation."""
REVIEW_EVERY = 3
"""The rank, the penalty and the inequalities in use are reviewed after every so many steps."""
NEGLIGIBLE, SPARE = 1e-4, 4
"""Columns whose square is under this share of the second largest are dropped, but for a few."""
ROWS_PER_ORDER = 5
"""Up to so many inequalities for each row of X are in use from the start, or added at a review."""
INEQUALITIES_FROM = 3e-2
"""Other inequalities are looked for once the violation is this small."""
NARROW = 100
"""An inequality stays in use while its slack is under so many times the worst violation."""
PATIENCE = 50
"""The steps end when so many, and the later half of all, have not halved the residual."""


class FactorMethod:
    """The state of one solve. `diagonal` is a guess at that of a feasible X."""

    def __init__(self, program: Program, diagonal: Floats, budget: Budget) -> None:
        self._ranges = ranges = Ranges(program)
        self._gains = Gains(ranges.block, program.c[program.scalars :])
        self._budget, self._rng, n = budget, np.random.default_rng(0), program.order
        self._has_objective = bool(program.c.any())
        self._is_equation = ranges.lower == ranges.upper
        self._has_all = (~self._is_equation).sum() <= 2 * ROWS_PER_ORDER * n
        self._rows = Pattern(ranges, np.flatnonzero(self._is_equation | self._has_all))
        self._y: Floats = np.zeros(len(self._rows.used))
        self._penalty = PENALTY
        self._unlisted = 0.0 if self._has_all else 1.0
        """The violation of the inequalities that are not in use."""
        rank = first_rank(n, max(len(self._y) - n, 0))
        self.R = np.sqrt(diagonal / rank)[:, None] * self._rng.standard_normal((n, rank))
        self._corner = self._find_corner()
        self._is_free = (np.arange(n) != self._corner)[:, None]
        if self._corner is not None:
            self.R[self._corner] = np.sqrt(diagonal[self._corner]) * np.eye(1, rank)
        self._violations: list[float] = []
        self.inner_steps, self.products = 0, 0.0
        """The steps of L-BFGS so far, and their multiplications."""

    def _find_corner(self) -> int | None:
        """Return a row of X with a fixed diagonal that meets most others, as in a lift.

        That row of R would be far stiffer than the rest. A rotation can put it anywhere, so it is
        held on the first axis.
        """
        program, rows = self._ranges.program, self._rows
        degrees = np.bincount(np.append(rows.i, rows.j), minlength=program.order)
        corner = int(degrees.argmax())
        entry = program.diagonals[corner]
        is_fixed = program.fixed[entry] and program.lower[entry] > 0
        if not (is_fixed and 2 * degrees[corner] > program.order > 4 * np.median(degrees)):
            return None
        return corner

    def steps(self) -> Iterator[Step]:
        size, least, halved_at = self._first_size(), math.inf, 0
        for count in itertools.count(1):
            self._turn_to_singular_vectors(may_resize=count % REVIEW_EVERY == 0)
            lengths = self._set_penalties(size)
            slope = self._minimise(size)  # R ← argmin L(R, y)
            violation = self._move_multipliers(lengths)  # y ← ŷ
            if self._has_objective:  # Otherwise the slack tends to 0, and σ must not follow it.
                size = self._size_of_slack(size)
            dual_error = float(slope / (size * np.linalg.norm(self.R)))
            if not math.isfinite(violation + dual_error):
                return
            iterate = partial(self._iterate, self._rows, self.R.copy(), self._multipliers())
            yield (step := Step("low_rank", violation + self._unlisted, dual_error, iterate))
            if step.residual < least / 2:
                least, halved_at = step.residual, count
            if count - halved_at > max(PATIENCE, halved_at):
                return
            if count % REVIEW_EVERY == 0:
                self._adapt_penalty(violation, dual_error)
                if not self._has_all and violation < INEQUALITIES_FROM:
                    self._adapt_rows()

    def _iterate(self, rows: Pattern, R: Floats, y: Floats) -> Iterate:
        with np.errstate(all="ignore"):
            return self._ranges.iterate(restored(rows, R), rows.used, y)

    def _first_size(self) -> float:
        """Before there are multipliers, the dual slack is about as large as C on the free rows."""
        V: Floats = self._rng.standard_normal((len(self.R), 1))
        for _ in range(8):
            V = self._gains.times(V / (np.linalg.norm(V) or 1.0))
        size = float(np.linalg.norm(V)) or 1.0
        return size if self._corner is None else 2 * size / math.sqrt(len(self.R))

    def _size_of_slack(self, before: float) -> float:
        """Return a mean of the slack's diagonal, in which long rows of R count more."""
        rows = self._rows
        on_diagonal = (rows.G_T @ self._y) * (rows.i == rows.j)
        diagonal = np.bincount(rows.i, on_diagonal, len(self.R)) - self._gains.diagonal
        weights = (self.R**2 * self._is_free).sum(axis=1)
        size = float(np.nan_to_num(np.abs(diagonal) @ weights / weights.sum()))
        return min(max(size, before / 2), 2 * before)

    def _set_penalties(self, size: float) -> Floats:
        """Choose σ, and return about the squared length of each row's gradient."""
        rows, squares = self._rows, np.einsum("ij,ij->i", self.R, self.R)
        mean = squares[self._is_free[:, 0]].mean()
        lengths = np.sqrt(squares + SHORT_ROW * mean)
        of_pairs = lengths[rows.i] * lengths[rows.j] * np.where(rows.i == rows.j, 2, 1)
        if self._corner is not None:
            of_pairs[(rows.i == self._corner) & (rows.j == self._corner)] = 0
        of_rows = rows.G.power(2) @ of_pairs
        of_rows[of_rows == 0] = 1.0
        self._sigma = self._penalty * size / of_rows
        return np.asarray(of_rows)

    def _estimates(self, values: Floats) -> Floats:
        shifted = values + self._y / self._sigma
        return self._sigma * (shifted - shifted.clip(self._rows.lower, self._rows.upper))

    def _move_multipliers(self, lengths: Floats) -> float:
        """Update y. Return by about what share R would have to move, to meet the rows in use."""
        before, self._y = self._y, self._estimates(self._values)
        distances = (self._y - before) / self._sigma / np.sqrt(lengths)
        return float(np.linalg.norm(distances) / np.linalg.norm(self.R))

    def _gradient(self, estimates: Floats, CR: Floats) -> Floats:
        gradient: Floats = self._rows.matrix(self._rows.G_T @ estimates) @ self.R
        gradient -= 2 * CR
        if self._corner is not None:
            gradient[self._corner] = 0.0
        return gradient

    def _preconditioner(self, size: float) -> Floats:
        """Return the inverse of about the Hessian's diagonal. Columns differ greatly in it."""
        rows = self._rows
        is_active = (rows.lower == rows.upper) | (self._estimates(self._values) != 0)
        weights = rows.G_T.power(2) @ (self._sigma * is_active)
        weights[rows.i == rows.j] *= 2
        return np.asarray(1 / (2 * size + rows.matrix(weights) @ self.R**2))

    def _minimise(self, size: float) -> float:
        """Improve R in place, and return the length of the last gradient."""
        rows, R = self._rows, self.R
        self._values, CR = rows.values(R), self._gains.times(R)
        scales, memory = (
            self._preconditioner(size),
            deque[tuple[Floats, Floats, float]](maxlen=MEMORY),
        )
        estimates = self._estimates(self._values)
        gradient = self._gradient(estimates, CR)
        for taken in range(1, INNER_STEPS + 1):
            D = _direction(gradient, scales, memory)
            if not (slope := _dot(D, gradient)) < 0:
                break
            CD, (linear, quadratic) = self._gains.times(D), rows.along(R, D)
            t = self._line_minimum(slope, _dot(D, CR), _dot(D, CD), linear, quadratic)
            D *= t
            R += D
            CR += t * CD
            self._values += t * (linear + t * quadratic)
            estimates = self._estimates(self._values)
            change, gradient = gradient, self._gradient(estimates, CR)
            np.subtract(gradient, change, out=change)
            if (curvature := _dot(D, change)) > 0:
                memory.append((D, change, curvature))
            enough = INNER_ACCURACY**2 * ((estimates - self._y) ** 2 @ (1 / self._sigma))
            if self._budget.is_over() or (taken > 2 and _dot(gradient * scales, gradient) < enough):
                break
        self.inner_steps += taken
        self.products += (taken + 2) * R.shape[1] * (len(rows.i) + 3 * len(R))
        return float(np.linalg.norm(gradient)) / 2

    def _line_minimum(
        self,
        first_slope: float,
        gain: float,
        gain_curvature: float,
        linear: Floats,
        quadratic: Floats,
    ) -> float:
        """Along a line L is a quartic, in pieces for the inequalities. Newton finds its minimum."""
        t, short, long = 1.0, 0.0, math.inf
        for _ in range(30):
            estimates = self._estimates(self._values + t * (linear + t * quadratic))
            rates = linear + 2 * t * quadratic
            slope = estimates @ rates - 2 * (gain + t * gain_curvature)
            if abs(slope) <= 1e-2 * abs(first_slope):
                break
            curvature = (self._sigma * (estimates != 0)) @ rates**2
            curvature += 2 * (estimates @ quadratic - gain_curvature)
            short, long = (t, long) if slope < 0 else (short, t)
            t = t - slope / curvature if curvature > 0 else math.inf
            if not short < t < min(long, 4 * short or long):
                t = min((short + long) / 2, 4 * short or long)
        return t

    def _multipliers(self) -> Floats:
        """The corner's own multiplier is the one that leaves no gradient on its row."""
        y = self._y.copy()
        if self._corner is not None:
            rows, first = self._rows, self.R[:, :1]
            pull = rows.matrix(rows.G_T @ y) @ first - 2 * self._gains.times(first)
            place = np.searchsorted(rows.used, self._ranges.row_of_diagonal(self._corner))
            y[place] -= pull[self._corner, 0] / (2 * first[self._corner, 0])
        return y

    def _turn_to_singular_vectors(self, may_resize: bool) -> None:
        """Then the columns are orthogonal. Keep a few spare ones, so that the rank can grow."""
        held = int(self._corner is not None)
        rest = self.R[:, held:]
        squares, rotation = np.linalg.eigh(rest.T @ rest)
        rest = rest @ rotation[:, ::-1]
        (n, rank), typical = rest.shape, squares[max(len(squares) - 2, 0)]
        needed = int((squares > NEGLIGIBLE * typical).sum())
        if may_resize and needed + 1.5 * SPARE < rank:
            rest = rest[:, : needed + SPARE]
        elif may_resize and needed == rank < n and self._violations:
            more = self._rng.standard_normal((n, max(SPARE, rank // 8))) * self._is_free
            rest = np.hstack([rest, 1e-3 * more * np.linalg.norm(rest, axis=1, keepdims=True)])
        self.R = np.hstack([self.R[:, :held], rest])

    def _adapt_penalty(self, violation: float, dual_error: float) -> None:
        """When two reviews have not halved the violation, move σ to help the side that lags."""
        self._violations.append(violation)
        if len(self._violations) > 2 and violation > self._violations[-3] / 2:
            factor = 2 if dual_error < IMBALANCE * violation else 0.5
            self._penalty = min(max(factor * self._penalty, LEAST_PENALTY), MOST_PENALTY)
            self._violations = [violation]

    def _adapt_rows(self) -> None:
        """Add the most violated inequalities, and drop those that have ceased to matter."""
        ranges, used, R = self._ranges, self._rows.used, self.R
        values = ranges.G @ ranges.block.entries(R @ R.T)
        excess = np.abs(values - values.clip(ranges.lower, ranges.upper))
        y = np.zeros(len(values))
        y[used] = self._y
        is_used = self._is_equation | (y != 0)
        # A row that holds only narrowly would soon have to be added again.
        room = np.minimum(values - ranges.lower, ranges.upper - values)[used]
        is_used[used] |= room < NARROW * excess.max()
        missed = np.flatnonzero((excess > 0) & ~is_used)
        self._unlisted = float(np.linalg.norm(excess[missed]) * math.sqrt(len(R)) / (R**2).sum())
        is_used[missed[np.argsort(-excess[missed])[: ROWS_PER_ORDER * len(R)]]] = True
        self._rows = Pattern(ranges, np.flatnonzero(is_used))
        self._y = y[is_used]
        self.products += len(R) * R.size / 20


def _direction(
    gradient: Floats, scales: Floats, memory: deque[tuple[Floats, Floats, float]]
) -> Floats:
    """Return the direction of L-BFGS, from earlier steps s, changes of gradient g, and s·g."""
    direction, shares = -gradient, []
    for s, g, curvature in reversed(memory):
        shares.append(_dot(s, direction) / curvature)
        direction -= shares[-1] * g
    direction *= scales
    for (s, g, curvature), share in zip(memory, reversed(shares), strict=True):
        direction += (share - _dot(g, direction) / curvature) * s
    return direction


def _dot(left: Floats, right: Floats) -> float:
    return float(np.vdot(left, right))
