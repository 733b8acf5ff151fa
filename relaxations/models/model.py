"""A relaxation built for a graph."""

from dataclasses import dataclass
from typing import Any, Unpack

import cvxpy as cp

from relaxations.graphs.graph import Graph
from relaxations.graphs.load import GraphLike, as_edge_weighted, as_graph
from relaxations.graphs.reading import ReadingOptions, split_reading
from relaxations.models.lifts import Splits, infeasibility_test
from relaxations.models.plus_minus import max_cut
from relaxations.models.registry import Relaxation, lookup
from relaxations.support.errors import OptionError


@dataclass(frozen=True)
class Model:
    """`problem` is a plain CVXPY problem, in which vertex i is `graph.labels[i]`."""

    problem: cp.Problem
    relaxation: Relaxation
    graph: Graph

    @property
    def variables(self) -> dict[str, cp.Variable]:
        """The problem's variables by name."""
        return self.problem.var_dict


def build(
    graph: GraphLike,
    relaxation: str | Relaxation = "theta",
    *,
    weights: Any = None,
    complement: bool = False,
    reduced: bool = False,
    **options: Any,
) -> Model:
    """Return the model as its paper states it, or with `reduced` its facial reduction.

    >>> model = build("cycle:5", "theta")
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
    problem = ((reduced and declared.reduced) or declared.factory)(graph, **options)
    if not isinstance(problem, cp.Problem):
        raise OptionError(f"the factory of {declared.name} must return a cvxpy.Problem")
    sense = "max" if isinstance(problem.objective, cp.Maximize) else "min"
    if declared.sense not in (None, sense):
        raise OptionError(f"{declared.name} is declared as {declared.sense}, but is a {sense}")
    return Model(problem, declared, graph)


def build_max_cut(graph: GraphLike, **reading: Unpack[ReadingOptions]) -> cp.Problem:
    """Return the max-cut relaxation, with the edge attribute `weight` where there is one."""
    return max_cut(as_edge_weighted(graph, **reading))


def build_infeasibility_test(
    graph: GraphLike, splits: Splits, **reading: Unpack[ReadingOptions]
) -> cp.Problem:
    """Return Baniasadirad's (6.15) for the splits Xv = γx, given as pairs (v, γ)."""
    return infeasibility_test(as_graph(graph, **reading), splits)
