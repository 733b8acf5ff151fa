"""`refine`: a relaxation's optimum to any number of digits, and a polynomial that it matches."""

import math
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np

from relaxations.bounds.certificates.certificate import Certificate
from relaxations.bounds.certifying.programs import from_pair
from relaxations.bounds.modelled import statement
from relaxations.bounds.request import Request
from relaxations.bounds.sdpa import read_program
from relaxations.graphs.graph import Graph
from relaxations.graphs.load import GraphLike, as_graph
from relaxations.graphs.reading import split_reading
from relaxations.models.lifts import signed_lift
from relaxations.models.pieces import ROUNDED_ROOTS
from relaxations.models.registry import Relaxation, lookup
from relaxations.sdp import Context, Settings, Status
from relaxations.sdp.exact import off_the_face
from relaxations.sdp.frontend.lowered import lowered
from relaxations.sdp.precise.bracket import (
    PreciseBracket,
    free_variables,
    precise_bracket,
    predicted_cost,
)
from relaxations.sdp.program.standard_form import ConicData
from relaxations.sdp.reductions.faces.face import DECLINED, Face, find_face
from relaxations.support import costs
from relaxations.support.algebraic import (
    agreeing_digits,
    closed_form,
    minimal_polynomial,
    polynomial_text,
)
from relaxations.support.budget import Budget
from relaxations.support.checks import check_number
from relaxations.support.digits import fraction_text
from relaxations.support.display import Summarised
from relaxations.support.errors import OptionError, TooLargeError
from relaxations.support.mantissas import look_rounded
from relaxations.support.process_state import with_numpy_defaults

MOST_DIGITS, LONGEST_BY_DEFAULT = 4000, 600.0
GUARD_DIGITS = 30
A_PROBLEM, A_FILE = "the problem", "the file"


@dataclass(frozen=True, repr=False)
class Refined(Summarised):
    """An exact bracket on a relaxation's optimum, as `refine` returns it.

    Attributes
    ----------
    graph : str
        The graph's name. It is empty for a CVXPY problem.
    relaxation : str
        The relaxation's name, or else what the program was.
    lower : Fraction
        A proved lower bound on the program's own optimum.
    upper : Fraction
        A proved upper bound on it.
    digits : int
        The significant digits to which the two agree, up to the number that was asked for.
    polynomial : list of int or None
        The coefficients, from the leading one, of an irreducible polynomial with a root in the
        bracket. It is given only if the bracket has far more digits than they hold. That is strong
        evidence that the optimum is that root, but no proof.
    closed_form : str or None
        That root, if the degree is 1 or 2.
    status : Status
        `optimal` if all the digits were reached, or else why not.
    seconds : float
        The time taken.
    message : str
        A warning if the program's data look rounded, and otherwise empty.

    Examples
    --------
    >>> rx.refine("cycle:5", digits=30).closed_form
    '√5'
    """

    graph: str
    relaxation: str
    lower: Fraction
    upper: Fraction
    digits: int
    polynomial: list[int] | None
    closed_form: str | None
    status: Status
    seconds: float
    message: str = ""
    _solved: tuple[Face, int, PreciseBracket] | None = field(default=None, compare=False)

    @cached_property
    @with_numpy_defaults
    def certificate(self) -> Certificate | None:
        """A proof of the bracket, to all its digits, that anyone can check.

        It is made on first use, and is about the program as it was compiled or read.
        """
        if self._solved is None:
            return None
        face, sign, bracket = self._solved
        found = from_pair(face.original, sign, off_the_face(bracket.pair(face.data), face))
        # The result's own fractions are a little wider, and far shorter.
        lower, upper = min(found.lower, self.lower), max(found.upper, self.upper)
        name = "" if self.relaxation in (A_PROBLEM, A_FILE) else self.relaxation
        return found.claiming(lower, upper, self.lower, self.upper).certificate(None, name)

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain data.

        Returns
        -------
        dict
            Their values by name. The bounds are decimal text, rounded outwards.
        """
        lower = fraction_text(self.lower, self.digits + 3, ROUND_FLOOR)
        upper = fraction_text(self.upper, self.digits + 3, ROUND_CEILING)
        names = [name for name in vars(self) if name not in ("_solved", "certificate")]
        return {name: getattr(self, name) for name in names} | {"lower": lower, "upper": upper}

    def summary(self) -> dict[str, str]:
        """Describe the result for a reader, as printing it does.

        Returns
        -------
        dict
            The text of each line by its heading. Bounds are rounded outwards.
        """
        shown = self.to_dict()
        lines = {"graph": self.graph or "unnamed", "relaxation": self.relaxation}
        lines = {} if self.relaxation in (A_PROBLEM, A_FILE) else lines
        lines |= {"proved at least": shown["lower"], "proved at most": shown["upper"]}
        if self.polynomial is None:
            lines["polynomial"] = f"none is supported by {self.digits} digits"
        else:
            value = self.closed_form or f"a root of {polynomial_text(self.polynomial)}"
            lines["matches"] = f"{value}, to {self.digits} digits; that is no proof of equality"
        lines["status"] = f"{self.status}, {self.seconds:.3g} s"
        return lines | ({"note": self.message} if self.message else {})


@with_numpy_defaults
def refine(
    graph: GraphLike | cp.Problem,
    relaxation: str | Relaxation = "theta",
    digits: int = 50,
    time_limit: float | None = None,
    weights: Any = None,
    *,
    complement: bool = False,
    progress: bool = False,
    **options: Any,
) -> Refined:
    """Bracket a small program's optimum to many digits, and look for its minimal polynomial.

    Both bounds are proved in exact arithmetic. The program and its dual need an interior, once
    facial reduction has done what it can. A time limit or Ctrl-C returns the digits so far.

    Parameters
    ----------
    graph : graph_like or cvxpy.Problem
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object. Or else a
        problem, which takes the place of the graph and the relaxation.
    relaxation : str or Relaxation, default "theta"
        A name from `registered`, or a declaration.
    digits : int, default 50
        The significant digits to prove, up to 4,000.
    time_limit : float, optional
        The most seconds. A job that is predicted to take longer is refused. By default there is no
        limit, but a job that is predicted to take over ten minutes is refused.
    weights : array_like, dict, str or path, optional
        Vertex weights, as in `as_graph`. A decimal weight means the nearest double.
    complement : bool, default False
        Whether to take the complement of the graph.
    progress : bool, default False
        Whether to show a progress bar on standard error.
    **options
        The relaxation's own options, and the reading options of `load`.

    Returns
    -------
    Refined
        The fractions `lower` and `upper`, and the `polynomial` if there is one.

    Raises
    ------
    OptionError
        If a name is unknown, or doubles cannot hold the program's data exactly: square roots or
        sums of decimal weights, a rounded product, or an atom that CVXPY approximates.
    TooLargeError
        If it would take too long. The message has the predicted time.
    SolverError
        If no interior point was found.

    Examples
    --------
    >>> rx.refine("cycle:7", "theta", digits=30).polynomial
    [1, 7, -49, 49]
    """
    check_number("digits", digits, 1, MOST_DIGITS, whole=True)
    if isinstance(graph, cp.Problem):
        if relaxation != "theta" or weights is not None or complement or options:
            raise OptionError("with a problem, refine takes only digits, time_limit and progress")
        context, job = Context(Settings(time_limit=time_limit)), f"{digits} digits of {A_PROBLEM}"
        data = _exact_data(graph, A_PROBLEM)
        return _refined(data, _sign_of(graph), ("", A_PROBLEM), job, digits, context, progress)
    declared = lookup(relaxation)
    reading, options = split_reading(options, declared.option_names())
    graph = as_graph(graph, weights, complement, **reading)
    declared.check(graph, options)
    if declared.has_cuts(options) and declared.core is None and declared.separate_if is None:
        raise OptionError(f"{declared.name} only finds its cuts, and digits need them written out")
    context = Context(Settings(time_limit=time_limit))
    job = f"{digits} digits of {declared.name} on {graph.n:,} vertices"
    least_cost = predicted_cost(0, [graph.n] * declared.is_semidefinite, digits)
    _require_time(least_cost, job, time_limit, is_whole=False)

    request = Request(graph, _with_exact_data(declared, graph), options)
    problem = statement(request, context.budget).problem
    data, names = _exact_data(problem, declared.name), (graph.name, declared.name)
    return _refined(data, _sign_of(problem), names, job, digits, context, progress)


@with_numpy_defaults
def refine_file(path: Path, digits: int, time_limit: float | None, progress: bool) -> Refined:
    """Do what `refine` does for the maximum that an SDPA file states."""
    check_number("digits", digits, 1, MOST_DIGITS, whole=True)
    context = Context(Settings(time_limit=time_limit))
    data, job = read_program(path, context.budget).conic, f"{digits} digits of {path}"
    return _refined(data, -1, ("", A_FILE), job, digits, context, progress)


def _sign_of(problem: cp.Problem) -> int:
    return -1 if isinstance(problem.objective, cp.Maximize) else 1


def _refined(
    data: ConicData,
    sign: int,
    names: tuple[str, str],
    job: str,
    digits: int,
    context: Context,
    progress: bool,
) -> Refined:
    """Bracket `sign` times the minimum of exact data. The names are its graph's and its own."""
    message, time_limit = _note_on_rounded_data(data), context.settings.time_limit
    assert not isinstance(time_limit, Budget)
    face = find_face(data, context.budget, fixes_variables=True)
    if face.has_met_remainder:
        raise OptionError(f"the digits of {names[1]} would rest on rounding: {DECLINED}")
    data = face.data
    orders = [block.order for block in data.blocks]
    _require_time(predicted_cost(min(free_variables(data)), orders, digits), job, time_limit)
    bracket = precise_bracket(data, digits, context.budget, progress)
    lower, upper = bracket.lower, bracket.upper
    if sign < 0:
        lower, upper = -upper, -lower
    lower, upper = _shortened(lower, upper, digits)

    reached, polynomial = agreeing_digits(lower, upper, digits), minimal_polynomial(lower, upper)
    status = context.status_at(0.0 if reached == digits else math.inf)
    form = None if polynomial is None else closed_form(polynomial, lower)
    found = lower, upper, reached, polynomial, form
    graph, program = names
    solved = face, sign, bracket
    return Refined(graph, program, *found, status, context.budget.seconds, message, solved)


def _shortened(lower: Fraction, upper: Fraction, digits: int) -> tuple[Fraction, Fraction]:
    """Round outwards. A proof's fractions have twice the digits, and Python prints only 4,300."""
    size = Fraction(1) if lower <= 0 <= upper else min(abs(lower), abs(upper))
    grid = 10 ** (digits + GUARD_DIGITS) * math.ceil(1 / size)
    if lower.denominator > grid:
        lower = Fraction(math.floor(lower * grid), grid)
    if upper.denominator > grid:
        upper = Fraction(math.ceil(upper * grid), grid)
    return lower, upper


def _require_time(cost: float, job: str, time_limit: float | None, is_whole: bool = True) -> None:
    """Before the program is written out, only a part of its cost is known."""
    most = LONGEST_BY_DEFAULT if time_limit is None else time_limit
    if cost * costs.GREATEST_SLOWNESS > most and (ahead := cost * costs.machine_slowness()) > most:
        seconds = f"{math.ceil(ahead):,} s"
        time = f"about {seconds}" if is_whole else f"at least {seconds}, and perhaps far longer"
        advice = "; give a longer time limit to run it" if is_whole else ""
        raise TooLargeError(f"{job} would take {time}, and the limit is {most:g} s{advice}")


def _with_exact_data(declared: Relaxation, graph: Graph) -> Relaxation:
    """(T1) has the square roots of the weights, which no double holds. Its lift has the weights."""
    signs = declared.known_structure.signs
    if signs is None or not graph.is_weighted:
        return declared
    return Relaxation(declared.name, lambda graph: signed_lift(graph, *signs), weighted=True)


def _exact_data(problem: cp.Problem, name: str) -> ConicData:
    compiled = lowered(problem)
    if compiled.approximation:
        raise OptionError(f"the digits would not be those of {name}, as {compiled.approximation}")
    has_roots = any(each.name() == ROUNDED_ROOTS for each in problem.constants())
    if has_roots or compiled.conic.radius is not None:
        raise OptionError(
            f"{name} has rounded numbers here, so its digits would not be those of the true "
            "optimum; use whole numbers, or theta, theta_prime or szegedy with any weights"
        )
    return compiled.conic


def _note_on_rounded_data(data: ConicData) -> str:
    numbers = np.abs(np.concatenate([data.A.data, data.b, data.c, [data.offset]]))
    if not (is_long := look_rounded(numbers)).any():
        return ""
    return (
        f"the data have numbers such as {float(numbers[is_long][0])!r}, and the bracket is about "
        "the program with exactly those doubles"
    )
