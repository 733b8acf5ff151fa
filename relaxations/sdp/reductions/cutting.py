"""The cutting loop: a program with very many inequalities, solved with few of them at a time.

Each round's program is a relaxation of the whole, so its upper bound holds. For the lower bound, a
round's point moves towards the interior until the search finds no inequality that it violates.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.context import Context
from relaxations.sdp.methods.phase_one import with_interior
from relaxations.sdp.program.program import Iterate, Program
from relaxations.sdp.proof.bracket import relative_error
from relaxations.sdp.proof.primal import PrimalRepair
from relaxations.sdp.proof.rounding import gamma
from relaxations.sdp.reduction import Job, Reduction
from relaxations.sdp.solution import Inequalities, Solution
from relaxations.support.arrays import Floats
from relaxations.support.status import Status

FIRST_TOLERANCE, FIRST_ITERATIONS = 1e-4, 400
"""The limits of the first round, which has no cuts."""
ROUND_ITERATIONS, SLOWING = 60, 2
"""A round has so many iterations, and twice as many each time that it brings few deep cuts."""
FEW, DEEP_VIOLATION = 0.05, 1e-4
"""A cut is deep if violated by this much. Few means under this share of the cuts in use."""
CUTS_PER_ROW = 20
"""A round adds at most this many cuts for each row of the largest block."""
LEAST_VIOLATION, LEAST_SLACK, TIE = 1e-9, 1e-5, 1e-12
TIGHTENINGS, TRIES_FOR_A_POINT, ROUNDS_TO_STALL = 3, 12, 8
RESTS_ON_SEPARATE = "one side rests on `separate`, which found no violated inequality there"


class Cutting(Reduction[Job]):
    """A job with a `separator` becomes a series of jobs, each of which starts from the last."""

    def __init__(self, problem: Job, context: Context) -> None:
        super().__init__(problem, context)
        self._lower, self._core = problem.attained, problem.program
        self._x: Floats | None = None
        """The point behind the lower bound, if the rounds have found one."""
        self._search_cost = problem.separator.cost if problem.separator else 0.0
        self._is_nearly_feasible = False
        self._best: Solution | None = None

    def parts(self) -> Iterator[Job]:
        job, context = self.problem, self.context
        if job.separator is None:
            yield job
            return
        misses_cuts = bool(job.separator.misses)
        if job.seeks_interior:
            with context.budget.catching_ctrl_c():
                self._core = with_interior(self._core, context.budget)
        self._repair, pool = PrimalRepair(self._core), _Pool(self._core)
        tol, iterations = max(context.settings.tol, FIRST_TOLERANCE), FIRST_ITERATIONS
        job, tightenings = Job(self._core, job.start, has_symmetric_start=True), 0
        iterations = iterations if job.start is None else ROUND_ITERATIONS
        if self.problem.first_cuts is not None and job.start is not None:
            start, tol = (
                pool.begun_with(self.problem.first_cuts, job.start),
                context.settings.tol / 2,
            )
            job = self._next_job(pool, start, is_symmetric=True)
        while tightenings <= TIGHTENINGS:
            with (
                context.limited(tol, iterations),
                context.budget.reserving(self._cost_to_reserve()),
            ):
                yield job
            found = self._taken(pool.cuts)
            with context.budget.catching_ctrl_c():
                if not misses_cuts:
                    self._raise_lower(found)
                if self._is_over() or found.last is None or (misses_cuts and self._has_stalled()):
                    return
                if not context.budget.stop_unless_it_affords(2 * self._search_cost):
                    return
                start, violations = pool.renewed(
                    found.last, self._search(pool.entries(found.last.x))
                )
                has_many = (violations > DEEP_VIOLATION).sum() > FEW * len(pool.cuts.limits)
                iterations = ROUND_ITERATIONS if has_many else SLOWING * iterations
                tightenings += not len(violations) and found.status is not Status.ITERATION_LIMIT
                tol = max(context.settings.tol / 2 / 10 ** max(tightenings - 1, 0), 1e-12)
                job = self._next_job(pool, start, "symmetry" in found.reductions)
            if context.budget.is_over():
                return

    def _cost_to_reserve(self) -> float:
        """The lower side needs some searches, but must not crowd out the upper."""
        return min(3 * self._search_cost, self.context.budget.cost_left / 10)

    def _next_job(self, pool: "_Pool", start: Iterate, is_symmetric: bool) -> Job:
        program = pool.program(self._repair.interior)
        return Job(
            program,
            start,
            seeks_interior=self.problem.seeks_interior and pool.lacks_interior,
            has_symmetric_start=is_symmetric,
            is_a_round=True,
        )

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        if self.problem.separator is None:
            return lower, upper
        return self._lower, min([upper, *(each.upper for each in self.solutions)])

    def back(self) -> Solution:
        last, separator = self.solutions[-1], self.problem.separator
        if separator is None:
            return last
        if last.status is Status.INFEASIBLE:
            return replace(last, point=self._on_core(last.point.x, last), cuts=self._latest_cuts)
        best = self._best or last
        caveats = last.caveats if math.isnan(self._value()) else ()
        if separator.misses and self._error() > self.context.settings.tol:
            caveats += (f"{separator.misses}, so the lower side is only that of a known point",)
        elif not separator.margin and self._lower > -math.inf:
            caveats += (RESTS_ON_SEPARATE,)
        return replace(
            last,
            status=self.context.status_at(self._error()),
            value=self._value(),
            lower=self._lower,
            upper=best.upper,
            point=self._on_core(last.point.x if self._x is None else self._x, best),
            methods=tuple(dict.fromkeys(m for each in self.solutions for m in each.methods)),
            reductions=(f"{len(self.solutions)} rounds of cuts", *last.reductions),
            caveats=caveats,
            cuts=best.cuts,
        )

    def _taken(self, cuts: Inequalities) -> Solution:
        """Return the round just solved. Only it and the best one keep their points."""
        found = self.solutions[-1]
        self._latest_cuts = cuts._replace(multipliers=found.point.y[len(self._core.b) :])
        if self._best is None or found.upper < self._best.upper:
            self._best = replace(found, cuts=self._latest_cuts)
        self.solutions[:-1] = [replace(each, point=None, last=None) for each in self.solutions[:-1]]
        return found

    def _value(self) -> float:
        values = [each.value for each in self.solutions if not math.isnan(each.value)]
        upper = min(each.upper for each in self.solutions)
        return min(max(values[-1], self._lower), upper) if values else math.nan

    def _error(self) -> float:
        """With no lower side, only a round that left nothing violated can be called close."""
        last, upper = self.solutions[-1], min(each.upper for each in self.solutions)
        if last.residuals is None or (self._lower == -math.inf and not self._is_nearly_feasible):
            return math.inf
        return relative_error(self._value(), self._lower, upper, last.residuals, self._core.unit)

    def _is_over(self) -> bool:
        is_infeasible = self.solutions[-1].status is Status.INFEASIBLE
        return (
            is_infeasible
            or self._error() <= self.context.settings.tol
            or self.context.budget.is_over()
        )

    def _has_stalled(self) -> bool:
        """Whether the latest rounds have together lowered the bound by less than the tolerance."""
        uppers = [each.upper for each in self.solutions]
        earlier, now = min(uppers[:-ROUNDS_TO_STALL], default=math.inf), min(uppers)
        return earlier - now <= self.context.settings.tol * max(abs(now), self._core.unit)

    def _raise_lower(self, found: Solution) -> None:
        """Mix a round's point with the interior point, until it is feasible for the whole."""
        assert self.problem.separator is not None
        margin, repair, order = self.problem.separator.margin, self._repair, self._core.order
        given, share = found.point.x[-len(self._core.c) :], 0.0
        self._is_nearly_feasible = False
        if (x := repair.repair(given)) is None:
            rows, limits, _ = self._search(given)
            self._is_nearly_feasible = (rows @ given - limits <= self.context.settings.tol).all()
            return
        for _ in range(TRIES_FOR_A_POINT):
            point = repair.on_rows(x + share * (repair.interior - x))
            is_affordable = self.context.budget.can_afford(self._search_cost)
            if self._core.objective(point) <= self._lower or not is_affordable:
                return
            rows, limits, _ = self._search(point)
            if len(limits):
                over, under = rows @ x - limits, limits - rows @ repair.interior
                if not (under > 2 * margin).all():
                    self._is_nearly_feasible = (over <= self.context.settings.tol).all()
                    return
                share = max(1.05 * share, ((over + 2 * margin) / (over + under)).max())
            elif (bound := repair.bound_if_feasible(point, margin / 4 or math.inf)) is not None:
                self._lower, self._x = max(bound, self._lower), point
                return
            else:
                share = max(4 * share, 4 * order * gamma(order))

    def _search(self, x: Floats) -> Inequalities:
        """Return what the separator finds at a point of the core."""
        assert self.problem.separator is not None
        started = self.context.budget.seconds
        rows, limits = self.problem.separator.violated(x)
        self._search_cost = self.context.budget.cost_since(started)
        return Inequalities(rows, limits, np.zeros(len(limits)))

    def _on_core(self, x: Floats, dual: Solution) -> Iterate:
        own = slice(-len(self._core.c), None)
        return Iterate(x[own], dual.point.y[: len(self._core.b)], dual.point.z[own])


class _Pool:
    """The cuts in use. Each is a row with a slack, which comes before the core's variables."""

    def __init__(self, core: Program) -> None:
        self._core = core
        self.cuts = Inequalities(sp.csr_array((0, len(core.c))), np.zeros(0), np.zeros(0))
        self._dropped, self.lacks_interior = np.zeros(0), False

    def entries(self, x: Floats) -> Floats:
        return x[-len(self._core.c) :]

    def renewed(self, last: Iterate, found: Inequalities) -> tuple[Iterate, Floats]:
        """Swap slack cuts for the most violated new ones. Return a start, and their violations."""
        (old, old_limits, _), equations = self.cuts, len(self._core.b)
        x, y, z = self.entries(last.x), last.y[equations:], self.entries(last.z)
        old_keys, keys = row_keys(old, old_limits), row_keys(found.rows, found.limits)
        # A cut that came back once stays, so that the rounds cannot cycle.
        is_kept = (old_limits - old @ x < LEAST_SLACK) | np.isin(old_keys, self._dropped)
        is_kept |= y > 1e-3 * y.max(initial=0.0) + 1e-12
        self._dropped = np.append(self._dropped, old_keys[~is_kept])
        violations = found.rows @ x - found.limits
        new = np.unique(keys, return_index=True)[1]
        new = new[(violations[new] > LEAST_VIOLATION) & ~np.isin(keys[new], old_keys)]
        if len(new) > (most := CUTS_PER_ROW * self._core.order):
            new = new[violations[new] >= np.partition(violations[new], -most)[-most] - TIE]
        rows = sp.vstack([old[np.flatnonzero(is_kept)], found.rows[new]], format="csr")
        limits, y = np.append(old_limits[is_kept], found.limits[new]), y[is_kept]
        cuts = Inequalities(rows, limits, np.append(y, np.zeros(len(new))))
        return self.begun_with(cuts, Iterate(x, last.y[:equations], z)), violations[new]

    def begun_with(self, cuts: Inequalities, on_core: Iterate) -> Iterate:
        """Use these cuts from now on, and return an iterate of the core with their slacks."""
        self.cuts, (rows, limits, multipliers), (x, y, z) = cuts, cuts, on_core
        slacks = np.maximum(limits - rows @ x, 0.0)
        return Iterate(
            np.append(slacks, x), np.append(y, multipliers), np.append(multipliers.clip(0), z)
        )

    def program(self, interior: Floats) -> Program:
        rows, limits, _ = self.cuts
        self.lacks_interior = not (rows @ interior < limits).all()
        return self._core.with_inequalities(rows, limits, interior)


def row_keys(rows: sp.csr_array, limits: Floats) -> Floats:
    """Return a number for each inequality, by which equal ones can be recognised."""
    return rows @ np.random.default_rng(0).random(rows.shape[1]) + limits
