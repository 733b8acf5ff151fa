"""Lasserre's bound: the choice of its sets, starting from ϑ′, and its solve."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from relaxations.bounds.moments.run import MomentRun, judgement_cost
from relaxations.bounds.request import Request
from relaxations.bounds.theta.direct import require_room
from relaxations.bounds.theta.plan import capped, theta_prime_as_a_lift
from relaxations.graphs.algorithms.likeness import may_be_symmetric
from relaxations.graphs.weights import weight_unit
from relaxations.models import moments
from relaxations.models.orbits import Orbits, stable_set_orbits
from relaxations.sdp import Reduction, Solution
from relaxations.support import costs
from relaxations.support.arrays import Ints
from relaxations.support.budget import OutOfTimeError

OWN_SOLVERS = ("auto", "bpm")
FIRST_TOLERANCE, FIRST_ITERATIONS = 1e-5, 600
"""The limits of the first solve, on single vertices only, whose solution chooses the pairs."""
TRIAL_TOLERANCE, TRIAL_ITERATIONS = 1e-3, 200
"""The limits of the rough solve after each exchange of pairs."""
SHARE_EXCHANGED = 0.25
SMALLEST_SYMMETRIC_ORDER, LEAST_ROWS_PER_ORBIT = 100, 8
"""By default, symmetry is used from this order on, if an orbit has so many rows on average."""
SHARE_FOR_THE_ORBITS = 0.1


class Lasserre(Reduction[Request]):
    """Chooses the sets, and solves. With symmetry or another solver, it yields the model."""

    has_a_fallback = True
    _theta_prime: Solution | None = None
    """If the solve starts from ϑ′, the solution of that, which caps the bound of an open run."""
    _is_symmetric = False

    def parts(self) -> Iterator[Request]:
        graph, _, options, solver, _ = self.problem
        choice = moments.Choice(**options).checked(graph)
        self._unit = weight_unit(graph.weights)
        self._graph = replace(graph, vertex_weights=graph.weights / self._unit)
        if choice.size is None:
            self._sets = choice.sets(graph)
        require_room(graph.n)
        self.context.budget.require_time(
            _starting_cost(graph.n), f"lasserre on {graph.n:,} vertices"
        )
        self._run = MomentRun(self._graph, moments.stable_sets_up_to(graph, 1), self.context)
        self._is_symmetric = self._has_symmetry_that_pays(choice)
        if self._is_symmetric:
            self._theta_prime = theta_prime_as_a_lift(self._graph, self.context)
            yield self.problem._replace(options={"level": choice.level, "symmetry": True})
            return
        if choice.size is not None or (solver in OWN_SOLVERS and choice.level > 1):
            self._theta_prime = theta_prime_as_a_lift(self._graph, self.context)
            iterations_left = self.context.budget.max_iterations - self.context.budget.iterations
            if not self.context.budget.is_over():
                iterations = min(FIRST_ITERATIONS, iterations_left / 2)
                self._run.iterate(FIRST_TOLERANCE, iterations, is_final=False)
        if choice.size is not None:
            pairs = moments.telling_pairs(graph, self._run.M)[: choice.size - graph.n - 1]
            self._sets = moments.sets_with_pairs(graph, pairs)
        if choice.exchanges:
            self._exchange_pairs(choice.exchanges)
        if solver in OWN_SOLVERS:
            self._run = self._solved(self._sets, self.context.settings.tol, math.inf) or self._run
        elif choice.size is None and choice.pairs is None:
            yield self.problem
        else:
            pairs = [tuple(graph.labelled(pair)) for pair in self._sets[graph.n + 1 :]]
            yield self.problem._replace(options={"pairs": pairs})

    def _has_symmetry_that_pays(self, choice: moments.Choice) -> bool:
        if choice.symmetry is not None:
            return choice.symmetry
        has_all_sets = choice.size is None and choice.pairs is None
        if not has_all_sets or not self.context.settings.presolve:
            return False
        order, graph = len(self._sets), self.problem.graph
        # A short limit is better spent on the other route, which has a bound from its first step.
        is_affordable = 2 * costs.MODEL_PER_ENTRY * order**2 <= self.context.budget.cost_left
        if order < SMALLEST_SYMMETRIC_ORDER or not is_affordable or not may_be_symmetric(graph):
            return False
        try:
            with self.context.budget.share(SHARE_FOR_THE_ORBITS).in_force():
                return LEAST_ROWS_PER_ORBIT * Orbits(graph, choice.level).count <= order
        except OutOfTimeError:
            return False

    def _exchange_pairs(self, exchanges: int) -> None:
        """Swap the pairs with the least Z_ii·M_ii for new ones, and keep the best choice."""
        graph, sets, best = self._graph, self._sets, self._run
        lift = slice(graph.n + 1)
        tried: set[tuple[Any, ...]] = set()
        for _ in range(exchanges + 1):
            if (run := self._solved(sets, TRIAL_TOLERANCE, TRIAL_ITERATIONS)) is None:
                break
            self._run, best = run, run if run.upper <= best.upper else best
            pairs = [tuple(graph.labelled(pair)) for pair in sets[lift.stop :]]
            tried.update(pairs)
            new = [
                each
                for each in moments.telling_pairs(graph, run.M[lift, lift])
                if each not in tried
            ]
            if not (new := new[: int(SHARE_EXCHANGED * len(pairs))]):
                break
            loads = (np.diagonal(run.Z) * np.diagonal(run.M))[lift.stop :]
            kept = [pairs[at] for at in np.argsort(loads, kind="stable")[len(new) :]]
            sets = moments.sets_with_pairs(graph, kept + new)
        self._run = best
        self._sets = best.sets if len(best.sets) > lift.stop else self._sets

    def _solved(self, sets: Ints, tol: float, iterations: float) -> MomentRun | None:
        """Go on from the latest run with these sets, if there is time."""
        require_room(order := len(sets))
        run = None
        with self.context.budget.catching_ctrl_c():
            if self.context.budget.stop_unless_it_affords(_starting_cost(order)):
                run = MomentRun(self._graph, sets, self.context, self._run)
                run.iterate(tol, iterations, is_final=iterations == math.inf)
        return run

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        if self.problem.solver in OWN_SOLVERS and not self._is_symmetric:
            lower, upper = self._unit * lower, self._unit * upper
        return lower, min(upper, self._cap)

    @property
    def _cap(self) -> float:
        return math.inf if self._theta_prime is None else self._unit * self._theta_prime.upper

    def back(self) -> Solution:
        if self.solutions:
            (found,) = self.solutions
            point = found.point | {"sets": self._sets}
            if self._is_symmetric:
                point |= self._on_all_sets(found)
            return self._capped(replace(found, point=point))
        run = self._run
        lower, upper = self._unit * run.lower, self._unit * run.upper
        value = min(max(self._unit * run.value, lower), upper)
        point = {"M": run.M, "dual": self._unit * run.Z, "sets": run.sets}
        status = self.context.status_of(value, lower, upper)
        return self._capped(
            Solution(status, value, lower, upper, point, run.residuals, methods=("bpm",))
        )

    def _on_all_sets(self, found: Solution) -> dict[str, Any]:
        """Return the moment matrix, and a symmetric dual, which holds for the plain program too."""
        orbits = stable_set_orbits(self.problem.graph, 2 * self._sets.shape[1])
        M = np.append(found.point["y"], 0.0)[orbits.unions(self._sets)]
        Z = found.point["dual"]
        if "symmetry" not in found.reductions:
            Z = moments.averaged(Z, self._sets, orbits.generators)
        return {"M": M, "dual": Z}

    def _capped(self, found: Solution) -> Solution:
        """Take the bound of ϑ′ if that is better, with its dual padded to the whole matrix."""
        if self._theta_prime is None or found.upper <= self._cap:
            return found
        dual = self._unit * self._theta_prime.point["dual"]
        point = {"dual": np.pad(dual, (0, len(found.point["sets"]) - len(dual)))}
        return capped(found, replace(self._theta_prime, upper=self._cap, point=point), self.context)


def _starting_cost(order: int) -> float:
    return costs.MOMENTS_PER_ENTRY * order**2 + judgement_cost(order)
