"""A program with very many inequalities, of which the cutting loop keeps only a working set."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.methods import predictions
from relaxations.sdp.methods.factor.choice import factor_allowance
from relaxations.sdp.methods.phase_one import with_interior
from relaxations.sdp.program.program import Iterate, Program, rearranged
from relaxations.sdp.proof.enclosure import Enclosure, enclose
from relaxations.sdp.proof.primal import PrimalRepair
from relaxations.sdp.proof.rounding import UNDERFLOW, gamma, largest_errors, next_up
from relaxations.sdp.reduction import Job, Reduction, Separator
from relaxations.sdp.reductions.cutting import row_keys
from relaxations.sdp.solution import Inequalities, Solution
from relaxations.support import costs
from relaxations.support.arrays import Bools, Floats, Ints, all_but, occurs_once

FEWEST_ROWS, FEWEST_ROWS_PER_ORDER = 1000, 25
"""With fewer inequalities than either of these, the whole program is solved at once."""
WHOLE_ITERATIONS, STEPS_IN_ROUNDS = 20, 1000
"""A typical solve of the whole takes so many interior point steps. Rounds of cuts cost about as
much as so many boundary point steps on the program without its inequalities."""
LARGEST_NUMBER = 1e6
"""The search runs before any rescaling, so a program with larger numbers is solved whole."""
LEAST_MARGIN, MARGIN_PER_EQUATION = 1e-10, 5e-13
"""A point counts as meeting an inequality only if it does so by a margin. That must cover the
distance to a point that meets the equations exactly, to which each of them adds its rounding."""
INTERIOR_ROUNDS, INTERIOR_ROWS_PER_ORDER = 6, 5
"""The search for an interior point adds violated rows so many times, and so many at a time."""
SHARE_FOR_THE_INTERIOR = 1 / 3
"""It may take this share of the time that is left, so that the upper side has the rest."""


class WorkingSet(Reduction[Job]):
    """Takes the inequalities out of a program, and gives `Cutting` a search through them.

    An inequality is a row G·x + s = h with a slack s ≥ 0 of its own. All the rows are known, so
    the search misses none, and both sides are proved for the whole program.
    """

    _core: Program | None = None
    _suits_interior_point = False

    def parts(self) -> Iterator[Job]:
        job = self.problem
        # A start from the solution of a nearby program is worth more to a solve of the whole.
        is_warm = job.start is not None and not job.has_symmetric_start
        if job.separator is None and not is_warm and self.context.settings.presolve:
            self._split(job.program)
        if self._core is None:
            yield job._replace(suits_interior_point=self._suits_interior_point)
            return
        core = self._core
        with self.context.budget.catching_ctrl_c():
            core = replace(core, interior=self._interior_point(core))
        cost = costs.FIRST_ORDER_PER_NUMBER * self._G.nnz
        separator = Separator(self._violated, self._margin, cost)
        start = job.start and Iterate(
            job.start.x[self._kept], job.start.y[self._others], job.start.z[self._kept]
        )
        yield Job(
            core,
            start,
            separator=separator,
            needs_proof=job.needs_proof,
            attained=job.attained,
            first_cuts=job.start and self._in_use_at(job.start),
        )

    def _in_use_at(self, start: Iterate) -> Inequalities | None:
        multipliers = start.y[self._rows]
        rows = np.flatnonzero(multipliers > 0)
        return Inequalities(self._G[rows], self._h[rows], multipliers[rows]) if len(rows) else None

    def _split(self, program: Program) -> None:
        if (split := without_inequalities(program)) is None:
            return
        solver = self.context.solver
        if solver == "low_rank" or (solver == "auto" and factor_allowance(program, self.context)):
            return  # That method keeps a working set of its own.
        core, self._rows, self._slacks = split
        self._others = all_but(self._rows, len(program.b))
        self._kept = kept = all_but(self._slacks, len(program.c))
        numbers = np.concatenate([program.A.data, program.b, program.c])
        if np.abs(numbers).max() > LARGEST_NUMBER:
            return
        self._G, self._h = program.A[self._rows][:, kept], program.b[self._rows]
        if _are_mostly_bounds(self._G):
            return
        if self.context.solver in ("auto", "ipm") and self._is_quicker_whole(program, core):
            self._suits_interior_point = True
            return
        # Every round must have an optimum, so the core has to bound its variables by itself.
        if (enclosure := enclose(core)).open_limits:
            return
        self._G.data[(core.fixed & (core.lower == 0))[self._G.indices]] = 0.0
        self._G.eliminate_zeros()
        self._margin = LEAST_MARGIN + MARGIN_PER_EQUATION * len(core.b)
        if (radius := rearranged(program.radius, self._rows, kept)) is not None:
            # The upper side needs rows that the true ones imply, so their limits are raised. The
            # margin then has to cover that, as well as the errors themselves.
            errors = largest_errors(radius, _largest_values(core, enclosure))[:-1]
            raised = np.where(errors > 0, next_up(self._h + errors), self._h)
            self._margin += 3 * (raised - self._h).max()
            self._h = raised
        self._least_slack = self._margin * np.abs(self._G.data).max(initial=1.0)
        self._core = replace(core, trace_bounds=tuple(enclosure.traces.tolist()))

    def _is_quicker_whole(self, program: Program, core: Program) -> bool:
        """The interior point method on the dual side pays little for each inequality."""
        whole = WHOLE_ITERATIONS * predictions.interior_point_step(program)
        in_rounds = STEPS_IN_ROUNDS * predictions.boundary_point_step(core)
        return whole < min(in_rounds, self.context.budget.cost_left / 2)

    def _is_violated(self, x: Floats) -> Bools:
        """Return the inequalities that are not proved to hold with their margin.

        The margin is multiplied by the largest coefficient. So the others still hold at every
        point within the margin of x in the 1-norm, as `Separator` requires.
        """
        G, h = self._G, self._h
        rounding = gamma(np.diff(G.indptr) + 2.0) * (abs(G) @ np.abs(x) + np.abs(h)) + UNDERFLOW
        is_void = (np.diff(G.indptr) == 0) & (h >= 0)
        return ~(G @ x - h + rounding < -self._least_slack) & ~is_void

    def _violated(self, x: Floats) -> tuple[sp.csr_array, Floats]:
        rows = np.flatnonzero(self._is_violated(x))
        return self._G[rows], self._h[rows]

    def _interior_point(self, core: Program) -> Floats:
        """Look for a point strictly inside the whole program, adding the rows that are violated."""
        used, width = np.zeros(0, dtype=int), len(core.c)
        point = PrimalRepair(core).interior
        budget = self.context.budget.share(SHARE_FOR_THE_INTERIOR)
        for _ in range(INTERIOR_ROUNDS):
            program = core.with_inequalities(self._G[used], self._h[used], point)
            repair = PrimalRepair(with_interior(program, budget))
            point = repair.interior[-width:]
            violated = np.setdiff1d(np.flatnonzero(self._is_violated(point)), used)
            if not repair.has_interior or len(violated) == 0:
                break
            worst_first = np.argsort((self._h - self._G @ point)[violated], kind="stable")
            used = np.append(used, violated[worst_first[: INTERIOR_ROWS_PER_ORDER * core.order]])
        return point

    def back(self) -> Solution:
        (found,) = self.solutions
        if self._core is None:
            return found
        program = self.problem.program
        x, y, z = np.zeros(len(program.c)), np.zeros(len(program.b)), np.zeros(len(program.c))
        x[self._kept], y[self._others], z[self._kept] = found.point
        x[self._slacks] = self._h - self._G @ found.point.x
        if found.cuts is not None:
            np.add.at(y, self._rows[self._places_of(found.cuts)], found.cuts.multipliers)
        z[self._slacks] = y[self._rows]
        return replace(found, point=Iterate(x, y, z), last=None, cuts=None)

    def _places_of(self, cuts: Inequalities) -> Ints:
        keys = row_keys(self._G, self._h)
        order = np.argsort(keys)
        places = np.searchsorted(keys[order], row_keys(cuts.rows, cuts.limits))
        return order[places.clip(max=len(keys) - 1)]


def without_inequalities(program: Program) -> tuple[Program, Ints, Ints] | None:
    """If there are very many, return the rest of the program, and their rows and their slacks."""
    fewest = max(FEWEST_ROWS, FEWEST_ROWS_PER_ORDER * program.order)
    if not program.blocks or min(len(program.b), program.scalars) < fewest:
        return None
    rows, slacks = _inequalities(program)
    if len(rows) < fewest:
        return None
    others, kept = all_but(rows, len(program.b)), all_but(slacks, len(program.c))
    core = replace(
        program,
        c=program.c[kept],
        A=program.A[others][:, kept],
        b=program.b[others],
        lower=program.lower[kept],
        upper=program.upper[kept],
        scalar_sizes=np.delete(program.scalar_sizes, slacks),
        interior=None if program.interior is None else program.interior[kept],
        trace_bounds=(),
        radius=rearranged(program.radius, others, kept),
    )
    return core, rows, slacks


def _largest_values(program: Program, enclosure: Enclosure) -> Floats:
    """Bound the size of each variable. No entry of a block is larger than its trace."""
    scalars = np.maximum(np.abs(enclosure.lower), np.abs(enclosure.upper))
    return np.append(scalars, enclosure.traces.repeat(np.diff(program.starts)))


def _are_mostly_bounds(G: sp.csr_array) -> bool:
    """Whether most rows have a variable that is in no other, as X_ij + x_i + x_j ≥ −1 has X_ij.

    Such a row is a bound on that variable, once it is changed. It costs a solve of the whole
    little, and that solve needs no point with room in the row, as the rounds would.
    """
    is_in_one_row = occurs_once(G.indices, G.shape[1])
    return bool(np.mean(abs(G) @ is_in_one_row > 0) > 0.5)


def _inequalities(program: Program) -> tuple[Ints, Ints]:
    """Return the rows that have a slack with coefficient 1 that is nowhere else, and the slacks."""
    A = program.A
    is_slack = (program.lower == 0) & (program.upper == np.inf) & (program.c == 0)
    is_slack &= occurs_once(A.indices, len(program.c))
    is_slack[program.scalars :] = False
    if program.radius is not None:
        is_slack &= program.radius.sum(axis=0)[:-1] == 0
    terms = np.flatnonzero(is_slack[A.indices] & (A.data == 1))
    rows, first = np.unique(np.searchsorted(A.indptr, terms, side="right") - 1, return_index=True)
    return rows, A.indices[terms[first]]
