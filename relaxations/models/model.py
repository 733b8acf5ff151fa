"""A relaxation built for a graph."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Unpack

import cvxpy as cp

from relaxations.graphs.graph import Graph
from relaxations.graphs.load import GraphLike, as_edge_weighted, as_graph
from relaxations.graphs.reading import ReadingOptions, split_reading
from relaxations.models.lifts import Splits, infeasibility_test
from relaxations.models.plus_minus import max_cut
from relaxations.models.registry import Relaxation, lookup
from relaxations.support import costs
from relaxations.support.errors import OptionError, TooLargeError
from relaxations.support.machine import require_memory
from relaxations.support.process_state import with_numpy_defaults
from relaxations.support.spelling import printable


@dataclass(frozen=True)
class Model:
    """A relaxation written out for one graph, as `build` returns it.

    Attributes
    ----------
    problem : cvxpy.Problem
        A plain CVXPY problem, in which vertex i is `graph.labels[i]`.
    relaxation : Relaxation
        Its declaration.
    graph : Graph
        The graph.

    Examples
    --------
    >>> list(rx.build("cycle:5", "theta").variables)
    ['X']
    """

    problem: cp.Problem
    relaxation: Relaxation
    graph: Graph

    @property
    def variables(self) -> dict[str, cp.Variable]:
        """The problem's variables by name."""
        return self.problem.var_dict

    def __repr__(self) -> str:
        return printable(f"Model({self.relaxation.name!r}, {self.graph!r})")


@with_numpy_defaults
def build(
    graph: GraphLike,
    relaxation: str | Relaxation = "theta",
    *,
    weights: Any = None,
    complement: bool = False,
    reduced: bool = False,
    **options: Any,
) -> Model:
    """Write a relaxation as a plain CVXPY problem, as its paper states it.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    relaxation : str or Relaxation, default "theta"
        A name from `registered`, or a declaration.
    weights : array_like, dict, str or path, optional
        Vertex weights, as in `as_graph`. By default every vertex weighs 1.
    complement : bool, default False
        Whether to take the complement of the graph.
    reduced : bool, default False
        Whether to restrict it to the face that holds its feasible set, where one is declared.
        Solvers are more accurate on that form.
    **options
        The relaxation's own options, and the reading options of `load`.

    Returns
    -------
    Model
        Its `problem`, and the `variables` by name.

    Raises
    ------
    GraphError
        If the graph cannot be read.
    OptionError
        If the relaxation or an option is unknown, or it has no weighted form.

    Examples
    --------
    >>> model = rx.build("cycle:5", "theta")
    >>> round(float(model.problem.solve(solver="CLARABEL")), 4), model.variables["X"].shape
    (2.2361, (5, 5))
    """
    declared = lookup(relaxation)
    reading, options = split_reading(options, declared.option_names())
    graph = as_graph(graph, weights, complement, **reading)
    declared.check(graph, options)
    if graph.n == 0:
        x = cp.Variable(name="x", nonneg=True)
        objective = cp.Minimize if declared.sense == "min" else cp.Maximize
        return Model(cp.Problem(objective(x), [x == 0]), declared, graph)
    job = f"{declared.name} on {graph.n:,} vertices"
    # A user's factory may write a linear program without declaring so.
    with _room_for(graph.n if declared.is_builtin and declared.is_semidefinite else 0, job):
        problem = ((reduced and declared.reduced) or declared.factory)(graph, **options)
    if not isinstance(problem, cp.Problem):
        raise OptionError(f"the factory of {declared.name} must return a cvxpy.Problem")
    sense = "max" if isinstance(problem.objective, cp.Maximize) else "min"
    if declared.sense not in (None, sense):
        raise OptionError(f"{declared.name} is declared as {declared.sense}, but is a {sense}")
    return Model(problem, declared, graph)


def build_max_cut(graph: GraphLike, **reading: Unpack[ReadingOptions]) -> cp.Problem:
    """Write the semidefinite relaxation of max-cut, with the graph's edge weights if it has any.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    **reading
        How to read the graph, as in `load`.

    Returns
    -------
    cvxpy.Problem
        Its optimum is at least the weight of every cut.

    Raises
    ------
    GraphError
        If the graph cannot be read, or an edge's weight is not a number.

    Examples
    --------
    >>> round(float(rx.build_max_cut("cycle:5").solve(solver="CLARABEL")), 3)
    4.523
    """
    graph = as_edge_weighted(graph, **reading)
    with _room_for(graph.n, f"max-cut on {graph.n:,} vertices"):
        return max_cut(graph)


def build_infeasibility_test(
    graph: GraphLike, splits: Splits, **reading: Unpack[ReadingOptions]
) -> cp.Problem:
    """Write Baniasadirad's (6.15), which tests whether a stable set can meet some equations.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    splits : sequence of pairs
        The equations vᵀx = γ, as pairs (v, γ).
    **reading
        How to read the graph, as in `load`.

    Returns
    -------
    cvxpy.Problem
        If its optimum is positive, then no non-empty stable set meets them all.

    Raises
    ------
    OptionError
        If a split does not fit the graph.

    Examples
    --------
    >>> problem = rx.build_infeasibility_test("complete:3", [([1, 1, 0], 2)])
    >>> bool(problem.solve(solver="CLARABEL") > 0.5)
    True
    """
    graph = as_graph(graph, **reading)
    with _room_for(graph.n, f"the test on {graph.n:,} vertices"):
        return infeasibility_test(graph, splits)


@contextmanager
def _room_for(order: int, job: str) -> Iterator[None]:
    """Refuse at once a model whose matrix of this order would not fit. Others may be larger."""
    require_memory(costs.MATRIX_BYTES_PER_ENTRY * order**2, job)
    try:
        yield
    except MemoryError as error:
        if order == 0:
            raise
        raise TooLargeError(f"{job} does not fit in memory: {error}") from None
