"""The result of every method, and the bookkeeping that makes its claims true."""

import math
import time
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from relaxations.certify.rounding import sum_up
from relaxations.digits import rounded_down, rounded_up
from relaxations.errors import SolverError
from relaxations.graphs.graph import Graph
from relaxations.graphs.load import GraphLike, as_graph
from relaxations.graphs.presolve import exact_weights
from relaxations.solvers.result import Result, Summarised
from relaxations.solvers.settings import check_number
from relaxations.solvers.solve import solve
from relaxations.solvers.status import Status


@dataclass(frozen=True, repr=False)
class StableSet(Summarised):
    """A set that was checked to be stable, and a proved bound on the best one."""

    vertices: list[Hashable]
    size: float
    """Its weight, which is an `int` if the weights are whole."""
    upper: float
    optimal: bool
    """Whether no stable set is heavier. Where sums of the weights round in double precision,
    those within n·W·2⁻⁵¹ of each other count as equal."""
    status: Status
    method: str
    graph: str
    complement: bool
    seconds: float
    counts: dict[str, int] = field(default_factory=dict)
    """The work done: `nodes`, `solves`, `iterations`, and how many nodes each test pruned."""

    @property
    def nodes(self) -> int:
        return self.counts.get("nodes", 0)

    @property
    def solves(self) -> int:
        return self.counts.get("solves", 0)

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def summary(self) -> dict[str, str]:
        work = f"{self.nodes:,} nodes, {self.solves:,} solves, {self.seconds:.3g} s"
        return {
            "graph": "the complement of " * self.complement + (self.graph or "an unnamed graph"),
            "size": f"{self.size:.12g}",
            "upper bound": f"{self.size:.12g}" if self.optimal else rounded_up(self.upper, 12),
            "status": "optimal" if self.optimal else f"not proved optimal ({self.status})",
            "method": f"{self.method}, {work}",
            "vertices": " ".join(map(str, self.vertices)),
        }


@dataclass(frozen=True, repr=False)
class VertexCover(Summarised):
    """The complement of a stable set, with a proved lower bound on the lightest cover."""

    vertices: list[Hashable]
    size: float
    lower: float
    optimal: bool

    def summary(self) -> dict[str, str]:
        return {
            "size": f"{self.size:.12g}",
            "lower bound": rounded_down(self.lower, 12),
            "status": "optimal" if self.optimal else "not proved optimal",
            "vertices": " ".join(map(str, self.vertices)),
        }


class Deadline:
    """The end of the allowed time, which Ctrl-C brings forward."""

    def __init__(self, seconds: float | None) -> None:
        self._end = math.inf if seconds is None else time.perf_counter() + seconds
        self.is_interrupted = False

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.is_interrupted else max(0.0, self._end - time.perf_counter())

    def has_passed(self) -> bool:
        return self.seconds_left == 0

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            self.is_interrupted = True


class Attempt:
    """One call of a method: its graph, clock, random numbers and counts."""

    def __init__(
        self, method: str, graph: GraphLike, time_limit: float | None, weights: Any, seed: int
    ) -> None:
        check_number("time_limit", time_limit, 0, optional=True)
        check_number("seed", seed, 0, whole=True)
        self.method, self.seed, self.rng = method, int(seed), np.random.default_rng(seed)
        self.graph: Graph = as_graph(graph, weights)
        self.counts: Counter[str] = Counter()
        self.deadline, self._start = Deadline(time_limit), time.perf_counter()

    def solve(self, relaxation: str, tol: float) -> Result:
        """Solve a relaxation in most of the time left, and keep the rest for rounding."""
        limit = 0.8 * self.deadline.seconds_left
        result = solve(self.graph, relaxation, tol=tol, time_limit=limit)
        self.counts.update(solves=1, iterations=result.iterations)
        self.deadline.is_interrupted = result.status is Status.INTERRUPTED
        return result

    def answer(
        self, vertices: Iterable[int], upper: float, status: Status = Status.INACCURATE
    ) -> StableSet:
        """Check the set, and round the bound down to a weight that a set can have."""
        graph, chosen = self.graph, sorted(set(map(int, vertices)))
        if not graph.is_stable(chosen):
            raise SolverError(f"{self.method} returned a set that is not stable")
        size, (on_grid, error) = math.fsum(graph.weights[chosen]), exact_weights(graph.weights)
        if error == 0 and (step := common_step(on_grid.tolist())):
            upper = float(Fraction(upper) // step * step)
        is_optimal = upper <= sum_up([size, 2 * error, math.ulp(size) if error else 0.0])
        if self.deadline.has_passed():
            status = Status.INTERRUPTED if self.deadline.is_interrupted else Status.TIME_LIMIT
        kind = int if (graph.weights % 1 == 0).all() and upper < 2**53 else float
        return StableSet(
            graph.labelled(chosen),
            kind(size),
            kind(max(upper, size)),
            is_optimal,
            Status.OPTIMAL if is_optimal else status,
            self.method,
            graph.name,
            graph.is_complement,
            time.perf_counter() - self._start,
            dict(self.counts),
        )


def common_step(weights: Iterable[float]) -> Fraction:
    """Return the largest number of which every weight is a whole multiple.

    >>> common_step([1.5, 6.0, 0.0])
    Fraction(3, 2)
    """
    ratios = [weight.as_integer_ratio() for weight in set(weights)]
    denominator = max((below for _, below in ratios), default=1)
    return Fraction(
        math.gcd(*(above * denominator // below for above, below in ratios)), denominator
    )
