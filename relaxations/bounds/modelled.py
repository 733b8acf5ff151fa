"""Any relaxation as the CVXPY problem that its factory writes. Importing this loads CVXPY."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial, wraps
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import PSD

from relaxations.bounds.request import Request
from relaxations.graphs.algorithms.greedy import minimum_degree_set
from relaxations.graphs.algorithms.local_search import tabu_search
from relaxations.graphs.graph import Graph
from relaxations.graphs.load import GraphLike, as_graph
from relaxations.graphs.reading import split_reading
from relaxations.models.cuts import MARGIN, Cuts
from relaxations.models.model import build
from relaxations.models.registry import Relaxation, lookup
from relaxations.models.structures import LiftWithCuts
from relaxations.sdp import Context, Reduction, Settings, Solution
from relaxations.sdp.frontend.compiled import Compiled, Statement, require_room_to_compile
from relaxations.sdp.frontend.facts import Facts
from relaxations.sdp.reduction import Separator
from relaxations.support import costs
from relaxations.support.arrays import Floats, Ints
from relaxations.support.budget import Budget
from relaxations.support.errors import OptionError
from relaxations.support.exact import sum_down
from relaxations.support.files import write_atomically
from relaxations.support.machine import require_memory
from relaxations.support.process_state import with_numpy_defaults

ENTRIES_PER_REDUCED_EDGE = 10
"""On a face, the constraint of an edge is about this many times as long."""
TABU_MOVES_PER_PAIR, MOST_TABU_MOVES = 0.25, 10_000


class FacialReduction(Reduction[Request]):
    """Builds the model, on its face where that is known, and without the cuts that it can find."""

    def parts(self) -> Iterator[Statement]:
        _, declared, options, _, _ = request = self.problem
        attained = -math.inf
        if declared.known_structure.certifies == "alpha":  # Every stable set is a feasible point.
            attained = _weight_of_a_good_set(request.graph, self.context)
        if not declared.has_cuts(options):
            yield statement(request, self.context.budget)._replace(attained=attained)
            return
        margin = MARGIN if declared.is_builtin else 0.0
        cost = costs.SEPARATION_PER_TRIPLE * request.graph.n**3 if declared.core else 0.0
        separator = Separator(partial(_violated, request), margin, cost)
        structure = declared.known_structure
        if isinstance(structure, LiftWithCuts) and structure.misses_cuts is not None:
            separator = separator._replace(misses=structure.misses_cuts(request.graph, **options))
        if declared.separate_if is not None:
            request = request._replace(options={**options, declared.separate_if: False})
        elif declared.core is not None:
            core = wraps(declared.factory)(partial(declared.core))
            request = request._replace(relaxation=replace(declared, factory=core))
        stated = statement(request, self.context.budget)
        yield stated._replace(separator=separator, start=request.start, attained=attained)

    def back(self) -> Solution:
        (solution,) = self.solutions
        if self.problem.relaxation.reduced is None:
            return solution
        reductions = dict.fromkeys(["facial reduction", *solution.reductions])
        return replace(solution, reductions=tuple(reductions))


def statement(request: Request, budget: Budget) -> Statement:
    graph, declared, options, _, _ = request
    entries = graph.n**2 if declared.is_semidefinite else graph.n
    job = f"{declared.name} on {graph.n:,} vertices"
    require_room_to_compile(entries + graph.m, job, budget)
    if declared.reduced is not None:
        entries += ENTRIES_PER_REDUCED_EDGE * graph.m
        budget.require_time(costs.MODEL_PER_ENTRY * entries, job)
    with budget.with_grace().in_force():
        problem = build(graph, declared, reduced=True, **options).problem
    in_blocks = sum(each.size for each in problem.constraints if isinstance(each, PSD))
    require_memory(costs.MATRIX_INEQUALITY_BYTES * in_blocks, job)
    budget.require_time(costs.MODEL_PER_ENTRY * in_blocks / 2, job)
    return Statement(
        problem,
        _facts(request) if graph.n else Facts(),
        is_scale_free=graph.is_weighted,
        seeks_interior=not declared.is_restricted(options),  # a split leaves none
    )


def _weight_of_a_good_set(graph: Graph, context: Context) -> float:
    """These relaxations often equal α, and then such a set closes the bracket at little cost."""
    if not graph.weights.any():
        return 0.0
    budget, rng = context.budget, np.random.default_rng(0)
    start: Ints = np.array(minimum_degree_set(graph, budget.with_grace()), dtype=int)
    moves = min(int(TABU_MOVES_PER_PAIR * graph.n**2), MOST_TABU_MOVES)
    with budget.catching_ctrl_c():
        start = tabu_search(graph.adjacency, graph.weights, start, moves, rng, math.inf, budget)
    return sum_down(graph.weights[start].tolist())


def _violated(request: Request, matrix: Floats) -> tuple[sp.csr_array, Floats]:
    graph, declared, options, _, _ = request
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
