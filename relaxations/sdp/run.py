"""One call of the solver. `prove`, `solve` and `solve_sdpa` differ only in their first steps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from relaxations.sdp.context import Context
from relaxations.sdp.engine import solve
from relaxations.sdp.outside.handover import not_passed_on
from relaxations.sdp.outside.routes import BUILT_IN, route_named
from relaxations.sdp.reduction import Reduction, solve_through
from relaxations.sdp.settings import Settings
from relaxations.sdp.solution import Solution


class Run:
    """A solver with its settings. Its clock starts when it is made, and `close` ends its bar."""

    def __init__(
        self, solver: str, settings: Mapping[str, Any], solver_options: Mapping[str, Any] | None
    ) -> None:
        """The options go to an outside solver as they are. For ours they are more settings."""
        options, self._is_built_in = solver_options or {}, solver in BUILT_IN
        chosen = Settings.from_keywords(**{**settings, **(options if self._is_built_in else {})})
        self._route = route_named(solver, options)
        self.context = Context(
            chosen if self._is_built_in else replace(chosen, presolve=False), solver
        )

    def through(self, chain: Sequence[type[Reduction[Any]]], problem: Any) -> Solution:
        """Take a problem down a chain of reductions to programs, and return its solution."""
        context = self.context
        by_route = partial(solve, context=context, route=self._route)
        found = solve_through(chain, problem, context, by_route)
        lost = () if self._is_built_in else not_passed_on(context.solver, context.settings)
        return replace(found, caveats=(*found.caveats, *lost))

    def close(self) -> None:
        self.context.close()
