"""The result of every method, and the bookkeeping that makes its claims true."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, Unpack

import numpy as np

from relaxations.bounds import Certificate, Result, SearchWitness, solve
from relaxations.graphs.graph import Graph
from relaxations.graphs.load import GraphLike, as_graph
from relaxations.graphs.reading import ReadingOptions
from relaxations.graphs.weights import (
    are_whole,
    bound_in_both_readings,
    common_step,
    decimal_places,
    exact_sum,
)
from relaxations.sdp import Status
from relaxations.support.arrays import distinct
from relaxations.support.budget import Budget, TimeLimit, check_time_limit
from relaxations.support.checks import check_number
from relaxations.support.digits import rounded_down, rounded_up
from relaxations.support.display import Summarised
from relaxations.support.errors import SolverError
from relaxations.support.exact import round_down, round_up


class Moment(NamedTuple):
    """The two bounds on α at one moment of a search.

    Attributes
    ----------
    seconds : float
        The time since the search began.
    size : float
        The weight of the best set.
    upper : float
        The proved upper bound.

    Examples
    --------
    >>> rx.max_stable_set("petersen").history[-1].upper
    4.0
    """

    seconds: float
    size: float
    upper: float


@dataclass(frozen=True, repr=False)
class StableSet(Summarised):
    """A set that was checked to be stable, and a proved bound on the best one.

    Attributes
    ----------
    vertices : list
        The labels of its vertices.
    size : float
        Its weight: an `int` if the weights are whole, and otherwise the nearest float.
    upper : float
        A proved upper bound on the weight of any stable set.
    optimal : bool
        Whether no stable set is heavier, in exact arithmetic. Weights such as 0.1 count as the
        decimals that they print as, if those are short.
    status : Status
        `optimal`, or why the work stopped before that.
    method : str
        The method that found it.
    graph : str
        The graph's name.
    complement : bool
        Whether the set is stable in the complement of the graph of that name.
    seconds : float
        The time taken.
    counts : dict
        The work done: `nodes`, `solves`, `iterations`, and how many nodes each test pruned.
    history : list of Moment
        Each change of either bound in a search, counting the time before its checkpoint too.
    certificate : Certificate or None
        With `certificate=True`, the set and a proof of the bound, which `verify` checks.

    Examples
    --------
    >>> found = rx.max_stable_set("petersen")
    >>> found.size, found.upper, found.optimal
    (4, 4, True)
    """

    vertices: list[Hashable]
    size: float
    upper: float
    optimal: bool
    status: Status
    method: str
    graph: str
    complement: bool
    seconds: float
    counts: dict[str, int] = field(default_factory=dict)
    history: list[Moment] = field(default_factory=list)
    certificate: Certificate | None = field(default=None, compare=False)

    @property
    def nodes(self) -> int:
        """The nodes of the search tree that were visited."""
        return self.counts.get("nodes", 0)

    @property
    def solves(self) -> int:
        """The relaxations that were solved."""
        return self.counts.get("solves", 0)

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain data.

        Returns
        -------
        dict
            Their values by name.
        """
        return _plain_fields(self) | {"history": [moment._asdict() for moment in self.history]}

    def summary(self) -> dict[str, str]:
        """Describe the result for a reader, as printing it does.

        Returns
        -------
        dict
            The text of each line by its heading. Bounds are rounded outwards.
        """
        work = f"{self.nodes:,} nodes, {self.solves:,} solves, {self.seconds:.3g} s"
        return {
            "graph": graph_text(self.graph, self.complement),
            "size": _shown(self.size),
            "upper bound": _shown(self.upper, rounded_up),
            "status": status_text(self.status),
            "method": f"{self.method}, {work}",
            "vertices": " ".join(map(str, self.vertices)),
        }


@dataclass(frozen=True, repr=False)
class VertexCover(Summarised):
    """The complement of a stable set, with a proved lower bound on the lightest cover.

    Attributes
    ----------
    vertices : list
        The labels of its vertices.
    size : float
        Its weight.
    lower : float
        A proved lower bound on the weight of any cover.
    optimal : bool
        Whether no cover is lighter.
    status : Status
        `optimal`, or why the work stopped before that.
    method : str
        The stable set method that found it.
    graph : str
        The graph's name.
    complement : bool
        Whether it covers the complement of the graph of that name.
    seconds : float
        The time taken.
    certificate : Certificate or None
        With `certificate=True`, the cover and a proof of the bound, which `verify` checks.

    Examples
    --------
    >>> rx.min_vertex_cover("path:3").vertices
    [1]
    """

    vertices: list[Hashable]
    size: float
    lower: float
    optimal: bool
    status: Status
    method: str
    graph: str
    complement: bool
    seconds: float
    certificate: Certificate | None = field(default=None, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain data.

        Returns
        -------
        dict
            Their values by name.
        """
        return _plain_fields(self)

    def summary(self) -> dict[str, str]:
        """Describe the result for a reader, as printing it does.

        Returns
        -------
        dict
            The text of each line by its heading. Bounds are rounded outwards.
        """
        return {
            "graph": graph_text(self.graph, self.complement),
            "size": _shown(self.size),
            "lower bound": _shown(self.lower, rounded_down),
            "status": status_text(self.status),
            "method": f"{self.method}, {self.seconds:.3g} s",
            "vertices": " ".join(map(str, self.vertices)),
        }


def _plain_fields(answer: StableSet | VertexCover) -> dict[str, Any]:
    return {name: value for name, value in vars(answer).items() if name != "certificate"}


def graph_text(name: str, is_complement: bool) -> str:
    name = name or "an unnamed graph"
    return f"the complement of {name}" if is_complement else name


def status_text(status: Status) -> str:
    return "optimal" if status is Status.OPTIMAL else f"not proved optimal ({status})"


class Attempt:
    """One call of a method: its graph, budget, random numbers and counts."""

    def __init__(
        self,
        method: str,
        graph: GraphLike,
        time_limit: TimeLimit,
        weights: Any,
        seed: int,
        **reading: Unpack[ReadingOptions],
    ) -> None:
        check_time_limit(time_limit)
        check_number("seed", seed, 0, whole=True)
        self.method, self.seed, self.rng = method, int(seed), np.random.default_rng(seed)
        self.graph: Graph = as_graph(graph, weights, **reading)
        self.counts: Counter[str] = Counter()
        self.history: list[Moment] = []
        self.budget = Budget(time_limit)

    @property
    def seconds(self) -> float:
        return self.budget.seconds

    def solve(self, relaxation: str, tol: float) -> Result:
        """Solve a relaxation in most of the time left, and keep the rest for rounding."""
        result = solve(self.graph, relaxation, tol=tol, time_limit=self.budget.share(0.8))
        self.counts.update(solves=1, iterations=result.iterations)
        return result

    def answer(
        self,
        vertices: Iterable[int],
        upper: float | Fraction,
        status: Status = Status.INACCURATE,
        proof: list[Any] | None = None,
        places: int = 0,
    ) -> StableSet:
        """Check the set, and round the bound down to a weight that a set can have.

        `proof` has the steps of a certificate for that bound, if one is wanted. With `places`, the
        weights count as the decimals of so many places that they are the nearest doubles of.
        """
        graph = self.graph
        named = distinct(np.fromiter(vertices, dtype=np.int64))
        chosen = named[graph.signed_weights[named] >= 0].tolist()
        if not graph.is_stable(chosen):
            raise SolverError(f"{self.method} returned a set that is not stable")
        weights = np.rint(graph.weights * 10.0**places) if places else graph.weights
        size = exact_sum(weights[chosen].tolist()) / 10**places
        step = common_step(np.unique(weights).tolist()) / 10**places
        bound = Fraction(upper) // step * step if step else size
        if bound < size:
            raise SolverError(f"{self.method} bounds α by {float(bound):.9g}, under its own set")
        is_whole, certificate = are_whole(graph.weights), None
        in_both_readings = bound_in_both_readings(bound, decimal_places(graph.weights), places > 0)
        if proof is not None:
            lower = round_down(min(size, exact_sum(graph.weights[chosen])))
            upper = in_both_readings if places else round_up(bound)
            witness = SearchWitness(chosen, proof, places)
            certificate = Certificate(graph, "stable_set", lower, upper, witness=witness)
        return StableSet(
            graph.labelled(chosen),
            int(size) if is_whole else float(size),
            int(bound) if is_whole else in_both_readings,
            bound == size,
            Status.OPTIMAL if bound == size else self.budget.why_stopped() or status,
            self.method,
            graph.name,
            graph.is_complement,
            self.seconds,
            dict(self.counts),
            self.history,
            certificate,
        )


def _shown(weight: float, rounded: Callable[[float, int], str] | None = None) -> str:
    """Return a whole weight in full, and any other to 12 digits."""
    if isinstance(weight, int) and weight < 10**30:
        return str(weight)
    return rounded(weight, 12) if rounded else f"{weight:.12g}"
