"""The work of a census on one chunk of graphs, as a plain function that any worker can run."""

import time
from collections import defaultdict
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from relaxations.bounds.small.brackets import LARGEST_ORDER, brackets, stability_numbers
from relaxations.graphs.formats.graph6 import adjacency_matrices, short_order, to_graph6
from relaxations.graphs.graph import Graph
from relaxations.graphs.load import as_graph
from relaxations.graphs.notes import holding_notes
from relaxations.models.structures import Sign
from relaxations.sdp import Status
from relaxations.study.census.condition import Condition, Sides, sides_of_rows
from relaxations.study.runs import Row, Run, completed, execute
from relaxations.study.store import RETRIED
from relaxations.support.arrays import Bools
from relaxations.support.process_state import with_numpy_defaults

Item: TypeAlias = str | Graph
"""A graph, or its code in graph6 or sparse6."""
MAY_PASS = (*RETRIED, Status.OUT_OF_MEMORY)


class Question(NamedTuple):
    """What a census asks of each graph. The graphs of its runs are placeholders."""

    condition: Condition
    runs: list[Run]
    """A graph that is kept gets a row for each of these."""
    sides: tuple[int | None, int | None]
    """The places in `runs` of the condition's two sides, with None for α."""
    for_alpha: Run

    @property
    def is_for_the_kernel(self) -> bool:
        """Whether the kernel decides the condition on small graphs with no weights."""
        return all(side is None or _signs_of(self.runs[side]) for side in self.sides)


class Findings(NamedTuple):
    examined: int
    kept: int
    within_tolerance: int
    undecided: dict[str, str]
    """The reason for each such graph, by its graph6, or by its name if it is large."""
    rows: list[Row]
    is_final: bool = True
    """False if a run failed in a way that a study would try again."""


@with_numpy_defaults
def examine(question: Question, items: list[Item]) -> Findings:
    """Decide the condition on each graph, and return the rows of those that meet it."""
    rows_of: dict[int, list[Row]] = {}
    undecided, within_tolerance, statuses = {}, 0, set()
    with holding_notes():
        for order, places in _by_small_order(items).items():
            group = _Group([items[place] for place in places], order)
            sides = [group.solved(question, side) for side in question.sides]
            verdicts = question.condition.judge(sides[0].sides, sides[1].sides)
            if open_cases := np.flatnonzero(verdicts.is_undecided).tolist():
                sides = [side.improved(open_cases) for side in sides]
                verdicts = question.condition.judge(sides[0].sides, sides[1].sides)
            within_tolerance += int(verdicts.is_within_tolerance.sum())
            for number in np.flatnonzero(verdicts.is_undecided).tolist():
                both = [side.row(number) for side in sides]
                undecided[places[number]] = _name_and_reason(both)
                statuses |= {row.get("status") for row in both}
            if not (kept := np.flatnonzero(verdicts.is_kept).tolist()):
                continue
            survivors = _Group([group.graph(number) for number in kept], order)
            for at in range(len(question.runs)):
                if at in question.sides:
                    rows = map(sides[question.sides.index(at)].row, kept)
                else:
                    rows = map(survivors.solved(question, at).row, range(len(kept)))
                for number, row in zip(kept, rows, strict=True):
                    rows_of.setdefault(places[number], []).append(row)
    rows_in_order = [row for place in sorted(rows_of) for row in rows_of[place]]
    names = dict(undecided[place] for place in sorted(undecided))
    is_final = statuses.union(row["status"] for row in rows_in_order).isdisjoint(MAY_PASS)
    return Findings(len(items), len(rows_of), within_tolerance, names, rows_in_order, is_final)


def small_order(item: Item) -> int | None:
    """Return a graph's order if the kernel can take it."""
    if isinstance(item, Graph) and item.is_weighted:
        return None
    order = item.n if isinstance(item, Graph) else short_order(item)
    return order if order and order <= LARGEST_ORDER else None


def _by_small_order(items: list[Item]) -> dict[int | None, list[int]]:
    places = defaultdict(list)
    for place, item in enumerate(items):
        places[small_order(item)].append(place)
    return places


def _signs_of(run: Run) -> tuple[Sign, Sign] | None:
    is_plain = run.solver == "auto" and not run.options and not run.solver_options
    return run.relaxation.known_structure.signs if run.relaxation and is_plain else None


def _name_and_reason(rows: list[Row]) -> tuple[str, str]:
    reasons = [
        f"{row['relaxation']}: {row['message'] or row['status']}"
        for row in rows
        if "status" in row and not (row["closed"] and row["message"] == "")
    ]
    return rows[0]["graph6"] or rows[0]["graph"], "; ".join(reasons) or "a side does not bound α"


class _Solved(NamedTuple):
    sides: Sides
    row: Callable[[int], Row]
    """Makes a graph's row. Most graphs are not kept, and then no row is needed."""
    by_solve: Callable[[int], Row] | None = None
    """If the kernel found these brackets, the slower way to find one."""

    def improved(self, numbers: list[int]) -> "_Solved":
        """Give `solve` those of some graphs that the kernel has left open."""
        if self.by_solve is None:
            return self
        sides, rows = deepcopy(self.sides), {}
        for number in numbers:
            if not sides.is_closed[number] and (row := self.by_solve(number))["closed"]:
                rows[number] = row
                for column, (value,) in zip(sides, sides_of_rows([row]), strict=True):
                    column[number] = value
        return _Solved(sides, lambda number: rows.get(number) or self.row(number))


class _Group:
    """Graphs of one small order, or with the order None, any others."""

    def __init__(self, items: list[Item], order: int | None) -> None:
        self._items, self._order = items, order

    def graph(self, number: int) -> Graph:
        if isinstance(item := self._items[number], Graph):
            return item
        if self._order is None:
            graph = as_graph(item.encode())
        else:
            graph = Graph.from_adjacency(self._adjacency[number], name=item)
        self._items[number] = graph
        return graph

    @cached_property
    def _adjacency(self) -> Bools:
        assert self._order is not None
        codes = [item if isinstance(item, str) else to_graph6(item) for item in self._items]
        return adjacency_matrices(codes, self._order)

    def solved(self, question: Question, at: int | None) -> _Solved:
        """Carry out one of the question's runs on every graph, or find α."""
        run = question.for_alpha if at is None else question.runs[at]
        if self._order is not None and at is None:
            alpha = stability_numbers(self._adjacency).astype(float)
            sides = Sides(alpha, alpha, np.ones(len(alpha), dtype=bool))
            return _Solved(sides, lambda number: self._run_on(run, number).description)
        if self._order is not None and (signs := _signs_of(run)):
            return self._by_the_kernel(run, signs)
        rows = [self._executed(run, number) for number in range(len(self._items))]
        on_scale = (
            [row | {"alpha_bound_lower": row["lower"]} for row in rows] if at is None else rows
        )
        return _Solved(sides_of_rows(on_scale), rows.__getitem__)

    def _executed(self, run: Run, number: int) -> Row:
        row = execute(self._run_on(run, number))
        if row["status"] == Status.INTERRUPTED:
            raise KeyboardInterrupt
        return row

    def _run_on(self, run: Run, number: int) -> Run:
        return replace(run, graph=self.graph(number))

    def _by_the_kernel(self, run: Run, signs: tuple[Sign, Sign]) -> _Solved:
        started = time.perf_counter()
        alpha, lower, upper, iterations = brackets(self._adjacency, signs, run.presolve)
        seconds = (time.perf_counter() - started) / len(alpha)
        is_closed = upper - lower <= run.tol * lower

        def row(number: int) -> Row:
            least, most = float(lower[number]), float(upper[number])
            outcome = {
                "solver": "ipm" if iterations[number] else "presolve",
                "status": str(Status.OPTIMAL if is_closed[number] else Status.INACCURATE),
                "closed": bool(is_closed[number]),
                "value": (least + most) / 2,
                **dict.fromkeys(("lower", "alpha_bound_lower"), least),
                **dict.fromkeys(("upper", "alpha_bound"), most),
                "seconds": seconds,
                "build_seconds": 0.0,
                "iterations": int(iterations[number]),
            }
            return completed(self._run_on(run, number), outcome, float(alpha[number]), "proved")

        return _Solved(Sides(lower, upper, is_closed), row, partial(self._executed, run))
