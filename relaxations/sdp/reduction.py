"""The one shape of a step that maps a problem down and its solution back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import scipy.sparse as sp

from relaxations.sdp.context import Context
from relaxations.sdp.program.program import Iterate, Program
from relaxations.sdp.solution import Inequalities, Solution
from relaxations.support.arrays import Floats

Problem = TypeVar("Problem")
Assist: TypeAlias = Callable[[Program, Floats], tuple[float, float]]
"""Looks at a primal iterate, and returns bounds on the optimum that it has proved itself."""


class Separator(NamedTuple):
    """The search for inequalities that a point violates."""

    violated: Callable[[Floats], tuple[sp.csr_array, Floats]]
    """Returns G and h of G·x ≤ h. In a `Statement`, x is the one matrix, and G acts on vec(x)."""
    margin: float = 0.0
    """If it returns none, then all of them hold at every point within this distance in the 1-norm.
    With no margin, its silence is taken on trust."""
    cost: float = 0.0
    """A prediction of its cost, until that has been measured."""
    misses: str = ""
    """If it looks at only some of the inequalities, a statement of that. Its silence then proves
    nothing, so the rounds give no lower side."""


class Job(NamedTuple):
    """A program to solve: the problem at the end of every chain."""

    program: Program
    start: Iterate | None = None
    assist: Assist | None = None
    seeks_interior: bool = False
    has_symmetric_start: bool = False
    """Whether the start may be averaged over a symmetry. Any other rules out the search for one."""
    is_start_near: bool = False
    """Whether the start is the solution of nearly the same program."""
    separator: Separator | None = None
    needs_proof: bool = True
    """If not, residuals far under the tolerance will do, however wide the bracket is."""
    is_for_multipliers: bool = False
    """If so, it goes to `auto`, whose first steps keep the multipliers small."""
    is_a_round: bool = False
    """Whether more cuts may follow, so that it is not worth much more than its iterations."""
    attained: float = -math.inf
    """A value that some feasible point is proved to reach."""
    first_cuts: Inequalities | None = None
    """Some of the separator's inequalities, with their multipliers at the start."""
    may_factor: bool = True
    """Whether `auto` may try the low-rank method. ϑ has had a quicker one of its own."""
    suits_interior_point: bool = False
    """Whether its many inequalities were left in because the interior point method takes them."""


class Reduction(ABC, Generic[Problem]):
    """Stands for a problem by simpler ones: usually one, but several or none will do."""

    has_a_fallback = False
    """Whether `back` has an answer without the solution of a part that had to be given up."""
    tolerated: tuple[type[Exception], ...] = ()
    """The errors for which a part is given up too, beside Ctrl-C and a lack of time."""

    def __init__(self, problem: Problem, context: Context) -> None:
        self.problem, self.context = problem, context
        self.solutions: list[Solution] = []
        """Those of the parts so far."""

    @abstractmethod
    def parts(self) -> Iterator[Any]:
        """Yield the simpler problems. Each is solved before the next is asked for."""

    @abstractmethod
    def back(self) -> Solution:
        """Return the problem's solution, from those of its parts."""

    def bounds_back(self, lower: float, upper: float) -> tuple[float, float]:
        """Map a bracket on the part being solved to one on the problem, for reports of progress."""
        return lower, upper


def solve_through(
    chain: Sequence[type[Reduction[Any]]],
    problem: Any,
    context: Context,
    solve: Callable[[Job], Solution],
) -> Solution:
    """Take a problem down a chain of reductions, solve what is left, and undo them in reverse."""
    if not chain:
        return solve(problem)
    reduction = chain[0](problem, context)
    with context.reporting_through(reduction.bounds_back):
        for part in reduction.parts():
            with ExitStack() as guards:
                if reduction.has_a_fallback:
                    guards.enter_context(suppress(*reduction.tolerated))
                    guards.enter_context(context.budget.catching_ctrl_c())
                    guards.enter_context(context.budget.catching_lack_of_time())
                reduction.solutions.append(solve_through(chain[1:], part, context, solve))
    return reduction.back()
