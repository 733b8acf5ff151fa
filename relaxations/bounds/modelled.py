"""Any relaxation as the CVXPY problem that its factory writes. Importing this loads CVXPY."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial, wraps
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.bounds.request import Request
from relaxations.graphs.load import GraphLike, as_graph
from relaxations.graphs.reading import split_reading
from relaxations.models.cuts import MARGIN, Cuts
from relaxations.models.model import build
from relaxations.models.moments import Table, recording
from relaxations.models.registry import Relaxation, lookup
from relaxations.sdp import Context, Reduction, Settings, Solution
from relaxations.sdp.frontend.compiled import (
    Compiled,
    Statement,
    require_room_for_blocks,
    require_room_to_compile,
    solve_statement,
)
from relaxations.sdp.frontend.facts import Facts
from relaxations.sdp.reduction import Separator
from relaxations.support import costs
from relaxations.support.arrays import Floats
from relaxations.support.budget import Budget
from relaxations.support.errors import OptionError
from relaxations.support.files import write_atomically
from relaxations.support.process_state import with_numpy_defaults

__all__ = [
    "Modelled",
    "Statement",
    "Written",
    "export",
    "require_room_to_compile",
    "solve_statement",
    "statement",
]

ENTRIES_PER_REDUCED_EDGE = 10
"""On a face, the constraint of an edge is about this many times as long."""


class Written(NamedTuple):
    """A request, its CVXPY problem, and the tables of moments that the factory asked for."""

    request: Request
    statement: Statement
    tables: list[Table]


class Modelled(Reduction[Request]):
    """Runs the factory, without the cuts that the relaxation can search for."""

    def parts(self) -> Iterator[Written]:
        request, separator = self.problem, None
        if request.relaxation.has_cuts(request.options):
            request, separator = _core(request), _separator(request)
        with recording(welcomes_symmetry=self.context.settings.presolve) as record:
            stated = statement(request, self.context.budget)
        self._problem = stated.problem
        yield Written(self.problem, stated._replace(separator=separator), record.tables)

    def back(self) -> Solution:
        (solution,) = self.solutions
        solution = replace(solution, problem=self._problem)
        if self.problem.relaxation.reduced is None:
            return solution
        reductions = dict.fromkeys(["facial reduction", *solution.reductions])
        return replace(solution, reductions=tuple(reductions))


def _core(request: Request) -> Request:
    declared = request.relaxation
    if declared.separate_if is not None:
        return request._replace(options={**request.options, declared.separate_if: False})
    if declared.core is None:
        return request
    core = wraps(declared.factory)(partial(declared.core))
    return request._replace(relaxation=replace(declared, factory=core))


def _separator(request: Request) -> Separator:
    graph, declared, options, *_ = request
    margin = MARGIN if declared.is_builtin else 0.0
    cost = costs.SEPARATION_PER_TRIPLE * graph.n**3 if declared.core else 0.0
    misses = declared.misses_cuts(graph, **options) if declared.misses_cuts else ""
    return Separator(partial(_violated, request), margin, cost, misses)


def statement(request: Request, budget: Budget) -> Statement:
    graph, declared, options, *_ = request
    entries = graph.n**2 if declared.is_semidefinite else graph.n
    job = f"{declared.name} on {graph.n:,} vertices"
    require_room_to_compile(entries + graph.m, job, budget)
    if declared.reduced is not None:
        entries += ENTRIES_PER_REDUCED_EDGE * graph.m
        budget.require_time(costs.MODEL_PER_ENTRY * entries, job)
    with budget.with_grace().in_force():
        problem = build(graph, declared, reduced=True, **options).problem
    require_room_for_blocks(problem, job, budget)
    return Statement(
        problem,
        _facts(request) if graph.n else Facts(),
        is_scale_free=graph.is_weighted,
        seeks_interior=not declared.is_restricted(options),  # a split leaves none
        needs_face=declared.needs_face,
        warm_start=request.earlier and request.earlier.of_model,
    )


def _violated(request: Request, matrix: Floats) -> tuple[sp.csr_array, Floats]:
    graph, declared, options, *_ = request
    assert declared.separate is not None
    found = declared.separate(graph, matrix, **options)
    batches = [found] if isinstance(found, Cuts) else list(found or ())
    if not all(isinstance(each, Cuts) for each in batches):
        raise OptionError(f"the function `separate` of {declared.name} must give rx.Cuts")
    none = sp.csr_array((0, matrix.size)), np.zeros(0)
    rows, limits = zip(none, *(each.as_rows(len(matrix)) for each in batches), strict=True)
    return sp.vstack(rows, format="csr"), np.concatenate(limits)


def _facts(request: Request) -> Facts:
    graph, declared = request.graph, request.relaxation
    is_of_dual = declared.dual_trace_bound is not None
    given = declared.dual_trace_bound if is_of_dual else declared.trace_bound, declared.interior
    trace, interior = (fact(graph) if callable(fact) else fact for fact in given)
    if trace is not None and not (isinstance(trace, Real) and float(trace) >= 0):
        raise OptionError(f"a trace bound of {declared.name} must be at least 0, not {trace!r}")
    return Facts(
        None if trace is None else math.nextafter(float(trace), math.inf),
        is_of_dual,
        None if interior is None else np.asarray(interior, dtype=float),
    )


@with_numpy_defaults
def export(
    graph: GraphLike,
    relaxation: str | Relaxation,
    path: str | Path,
    *,
    weights: Any = None,
    complement: bool = False,
    **options: Any,
) -> int:
    """Write a relaxation in SDPA sparse format, for another solver.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    relaxation : str or Relaxation
        A name from `registered`, or a declaration.
    path : str or path
        The file to write.
    weights : array_like, dict, str or path, optional
        Vertex weights, as in `as_graph`. By default every vertex weighs 1.
    complement : bool, default False
        Whether to take the complement of the graph.
    **options
        The relaxation's own options, and the reading options of `load`.

    Returns
    -------
    int
        The sign of the file's optimum. The format maximises, so it is −1 for a minimisation over a
        matrix variable.

    Raises
    ------
    GraphError
        If the graph cannot be read.
    OptionError
        If the relaxation or an option is unknown.

    Examples
    --------
    >>> rx.export("petersen", "theta", "petersen.dat-s")
    1
    """
    declared = lookup(relaxation)
    reading, options = split_reading(options, declared.option_names())
    graph = as_graph(graph, weights, complement, **reading)
    context = Context(Settings(presolve=False))
    compiled = Compiled(statement(Request(graph, declared, options), context.budget), context)
    write_atomically(path, compiled.as_sdpa(f"{declared.name} of {graph.name or 'a graph'}"))
    return compiled.sign
