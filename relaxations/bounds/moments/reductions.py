"""What a model gains if its variables are moments: a start, a cap, and a stable set."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from relaxations.bounds.modelled import Written
from relaxations.bounds.moments import points
from relaxations.bounds.moments.meaning import Meaning
from relaxations.bounds.moments.solution import MomentSolution
from relaxations.bounds.request import MomentStart, Request
from relaxations.bounds.theta.plan import theta_as_a_lift
from relaxations.models.orbits import averaged
from relaxations.sdp import BUILT_IN, Context, Reduction, Solution, Status
from relaxations.sdp.frontend.checks import contradiction
from relaxations.sdp.frontend.compiled import NOTHING_IS_PROVED, Statement
from relaxations.sdp.frontend.lowered import lowered
from relaxations.sdp.program.blocks import MatrixBlock
from relaxations.sdp.reductions.cutting import RESTS_ON_SEPARATE
from relaxations.support import costs
from relaxations.support.arrays import Floats, Ints
from relaxations.support.exact import sum_down, sum_up
from relaxations.support.status import NO_OPTIMUM, is_closed

TRIAL_TOLERANCE, TRIAL_ITERATIONS = 1e-3, 200
"""The limits of each rough solve by which a relaxation settles its options."""


class ThetaPrimeFirst(Reduction[Request]):
    """Solves ϑ′ before a model that lies under it, in case that cannot be written in time."""

    has_a_fallback = True

    def parts(self) -> Iterator[Request]:
        graph, context = self.problem.graph, self.context
        self._start = theta_as_a_lift(graph, "theta_prime", context)
        if context.budget.stop_unless_it_affords(costs.LIFT_PER_ENTRY * (graph.n**2 + graph.m)):
            yield self.problem._replace(start=self._start)

    def back(self) -> Solution:
        if self.solutions:
            return self.solutions[0]
        graph, (rows, M, Z, theta) = self.problem.graph, self._start
        vertices = points.good_set(graph, self._start, self.context.budget)
        point = {"X_hat": M, "M": M, "dual": Z, "sets": rows}
        found = replace(theta, lower=sum_down(graph.weights[vertices].tolist()), point=point)
        found = _without_a_solve(found, "ϑ′", self.context)
        return MomentSolution(**vars(found), of_theta=(rows, Z))


class Trials(Reduction[Request]):
    """Lets a relaxation's `chooser` settle its options, and then solves with the best of them."""

    _best: tuple[Request, MomentSolution] | None = None

    def parts(self) -> Iterator[Request]:
        (graph, declared, options, *_), context = self.problem, self.context
        assert declared.chooser is not None
        chooser = declared.chooser(graph, self._lift, **options)
        request = self.problem._replace(options=chooser.options)
        for _ in range(chooser.trials):
            with context.limited(max(TRIAL_TOLERANCE, context.settings.tol), TRIAL_ITERATIONS):
                yield request
            trial, self.has_a_fallback = self._taken(request), True
            if context.budget.is_over():
                return
            if not chooser.revise(*trial):
                break
            request = request._replace(options=chooser.options, start=self._start_from(trial))
        if self._best is not None:
            request, best = self._best
            request = request._replace(start=self._start_from(best.matrices))
        if not self._best or not context.budget.is_over():
            yield request

    def _lift(self) -> Floats:
        first = self.problem.start
        start = theta_as_a_lift(self.problem.graph, "theta_prime", self.context, is_central=True)
        if first is not None and first.theta.upper < start.theta.upper:
            start = start._replace(theta=first.theta)
        self.problem = self.problem._replace(start=start)
        return start.M

    def _taken(self, request: Request) -> tuple[Ints, Floats, Floats]:
        """Return the latest trial's matrices. Only the best trial is kept, to save memory."""
        if self.solutions:
            found = self.solutions.pop()
            assert isinstance(found, MomentSolution)
            self._latest = found.matrices
            if self._best is None or found.upper <= self._best[1].upper:
                self._best = request, found
        return self._latest

    def _start_from(self, matrices: tuple[Ints, Floats, Floats]) -> MomentStart:
        assert self.problem.start is not None
        return MomentStart(*matrices, self.problem.start.theta)

    def back(self) -> Solution:
        if self._best is None:
            return self.solutions[0]
        # The last solve has the best trial's sets, so the bounds of both are about one program.
        both = [self._best[1], *self.solutions]
        found = min(reversed(both), key=lambda each: each.upper)
        lower = max(each.lower for each in both)
        value = min(max(both[-1].value, lower), found.upper)
        status = self.context.status_of(value, lower, found.upper)
        return replace(found, status=status, value=value, lower=lower)


class FromMoments(Reduction[Written]):
    """Compiles a model. If its variables are moments, adds a start, a cap and a lower bound.

    The *cap* is the upper bound of ϑ or ϑ′, where the model's constraints imply that lift.
    """

    _meaning: Meaning | None = None
    _start: MomentStart | None = None
    _cap = math.inf

    def parts(self) -> Iterator[Statement]:
        (request, statement, tables), context = self.problem, self.context
        self._lowered = lowered(statement.problem)
        statement = statement._replace(lowered=self._lowered)
        if self._lowered.is_maximum and not self._lowered.approximation:
            guess = Meaning(request.graph, self._lowered, tables)
            self._meaning = None if guess.of_vertex is None else guess
        if (meaning := self._meaning) is None:
            yield statement
            return
        first_step = costs.LIFT_PER_ENTRY * (len(meaning.conic.b) - meaning.conic.linear)
        with context.budget.reserving(first_step):
            self._solve_theta(meaning)
        self._attained = self._stable_set(meaning)
        if self._start is not None:
            if self._is_settled() or not context.budget.can_afford(first_step):
                return
            if meaning.matrix is not None:
                statement = statement._replace(start=points.carried_over(self._start, meaning))
        yield statement._replace(
            attained=self._attained.value, inside=points.interior_point(meaning)
        )

    @property
    def _is_only_a_lift(self) -> bool:
        assert self._meaning is not None
        return self._meaning.is_only_a_lift and self.problem.statement.separator is None

    def _solve_theta(self, meaning: Meaning) -> None:
        """Get the start and the cap. A plain lift has them only under `auto`."""
        request, solver = self.problem.request, self.context.solver
        is_wanted = solver == "auto" or not self._is_only_a_lift
        if meaning.cap is None or solver not in BUILT_IN or (request.is_warm and not request.start):
            return
        self._start = request.start
        if self._start is None and is_wanted and self.context.settings.presolve:
            self._start = theta_as_a_lift(request.graph, meaning.cap.relaxation, self.context)
        if self._start is not None:
            self._cap = sum_up([self._start.theta.upper, meaning.cap.excess])
            self.has_a_fallback = True

    def _stable_set(self, meaning: Meaning) -> points.Attained:
        budget, separator = self.context.budget, self.problem.statement.separator
        earlier, graph = self.problem.request.earlier, meaning.graph
        known = earlier.vertices if earlier and self._start is None else None
        is_still_stable = known is not None and graph.is_stable(known)
        self._vertices = known if is_still_stable else points.good_set(graph, self._start, budget)
        assert self._vertices is not None
        attained = points.attained_by(self._vertices, meaning, budget.with_grace())
        if separator is None or separator.margin:  # The built-in cuts hold for every stable set.
            return attained
        if attained.x is None or meaning.matrix is None:
            return points.Attained()
        M = self._block_at(attained.x)
        rows, limits = separator.violated(M)
        return attained if (rows @ M.ravel() <= limits).all() else points.Attained()

    def _is_settled(self) -> bool:
        """Whether the stable set meets the cap, so that nothing is left to solve.

        A plain lift is solved all the same, or its equality with ϑ in a table would be no evidence.
        """
        (value, x), tol = self._attained, self.context.settings.tol
        if x is None or self._cap - value > tol * abs(value) or self._is_only_a_lift:
            return False
        problem = self.problem.statement.problem
        self._lowered.unpacked(problem, x)
        return contradiction(problem, self._lowered.conic, x, 0.0, -self._cap) is None

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        return lower, min(upper, self._cap)

    def back(self) -> Solution:
        if (meaning := self._meaning) is None:
            return self.solutions[0]
        found = self._capped(self.solutions[0]) if self.solutions else self._from_theta(meaning)
        if (x := found.variables) is None or found.status in NO_OPTIMUM:
            return found
        (attained, of_set), conic = self._attained, found.conic
        if conic is not None and of_set is not None and attained >= found.lower:
            found = replace(found, conic=conic._replace(x=of_set))
        point, rows, plain = dict(found.point), None, meaning.plain
        if self.problem.tables and meaning.matrix is not None and len(meaning.conic.blocks) == 1:
            rows = meaning.matrix.rows
            if meaning.generators and "symmetry" not in found.reductions:
                point["dual"] = averaged(point["dual"], rows, meaning.generators)
            point = {"M": self._block_at(x), "sets": rows} | point
        values = np.append(np.zeros(plain.zero), [0.0, 1.0])
        values[plain.class_of] = x
        fields = vars(replace(found, point=point))
        return MomentSolution(
            **fields,
            shares=values[meaning.of_vertex],
            rows=rows,
            vertices=self._vertices,
            meaning=meaning,
            of_theta=self._start and self._start.theta.point[::2],
        )

    def _block_at(self, x: Floats) -> Floats:
        assert self._meaning is not None and self._meaning.matrix is not None
        conic, number = self._meaning.conic, self._meaning.matrix.block
        block, own = conic.blocks[number], slice(*conic.starts[number : number + 2])
        assert isinstance(block, MatrixBlock)
        return block.matrix(conic.b[own] - conic.A[own] @ x)

    def _theta_dual(self) -> Floats:
        assert self._start is not None and self._meaning is not None
        theta = self._start.theta
        rows, M, Z = theta.point
        return points.placed_dual(MomentStart(rows, M, Z, theta), self._meaning)

    def _from_theta(self, meaning: Meaning) -> Solution:
        """Return the bracket of the stable set and the cap, with the set as the point."""
        assert self._start is not None and meaning.cap is not None
        lower, x = self._attained
        if x is None and meaning.matrix is not None:
            x = points.carried_over(self._start, meaning)[0]
        x = np.zeros(len(meaning.conic.c)) if x is None else x
        point = {"dual": self._theta_dual()} | self._lowered.unpacked(
            self.problem.statement.problem, x
        )
        found = replace(self._start.theta, lower=lower, upper=self._cap, point=point, variables=x)
        inside = points.interior_point(meaning)
        y = points.theta_multipliers(self._start, meaning)
        found = replace(found, conic=self._lowered.solved_by(x, y, inside=inside))
        name = "ϑ′" if meaning.cap.relaxation == "theta_prime" else "ϑ"
        found = _without_a_solve(found, name, self.context)
        separator = self.problem.statement.separator
        if separator is not None and not separator.margin and lower > -math.inf:
            found = replace(found, caveats=(*found.caveats, RESTS_ON_SEPARATE))
        return found

    def _capped(self, found: Solution) -> Solution:
        """Take the cap, with its dual, if the solve ended open and above it."""
        if self._start is None or found.status in NO_OPTIMUM:
            return found
        methods = tuple(dict.fromkeys([*self._start.theta.methods, *found.methods]))
        found = replace(found, methods=methods)
        if found.upper <= self._cap or is_closed(found.status, found.lower, found.upper):
            return found
        if any(caveat.startswith(NOTHING_IS_PROVED) for caveat in found.caveats):
            return found  # The cap rests on the same compiled data.
        value, conic = min(found.value, self._cap), found.conic
        if conic is not None and self._meaning is not None:
            conic = conic._replace(y=points.theta_multipliers(self._start, self._meaning))
        return replace(
            found,
            status=self.context.status_of(value, found.lower, self._cap),
            value=value,
            upper=self._cap,
            point=found.point | {"dual": self._theta_dual()},
            cuts=None,
            conic=conic,
        )


def _without_a_solve(found: Solution, name: str, context: Context) -> Solution:
    """Give a status to a bracket that has only a stable set and the bound of ϑ or ϑ′."""
    if found.upper - found.lower <= context.settings.tol * abs(found.lower) < math.inf:
        reductions = (f"a stable set that meets {name}",)
        return replace(found, status=Status.OPTIMAL, value=found.lower, reductions=reductions)
    has_closed = found.status is Status.OPTIMAL
    when = f"when only {name} was solved" if has_closed else f"before even {name} was solved"
    status = context.budget.why_stopped() or Status.TIME_LIMIT
    return replace(found, status=status, caveats=(f"the limit came {when}",))
