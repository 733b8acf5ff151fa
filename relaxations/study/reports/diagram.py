"""The order of the relaxations as a Hasse diagram: its boxes, its arrows, and where they go.

It says no more than the equivalence matrix. Every proved bracket counts, closed or not.
"""

import inspect
import itertools
import json
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import networkx as nx
import pandas as pd

from relaxations.graphs.notes import note
from relaxations.models.registry import Relaxation, lookup, registered
from relaxations.study.reports.brackets import best_runs, has_result, is_settled, labelled
from relaxations.study.reports.equivalence import (
    STRONGER,
    WEAKER,
    equal_groups,
    equivalence_matrix,
    equivalences,
)
from relaxations.support.errors import OptionError


class Box(NamedTuple):
    """Relaxations that closed, and were equal, on every graph on which they both ran."""

    classes: list[list[str]]
    """Their names. Those within one class are equal by a theorem."""
    open_runs: int
    """The runs that did not close, or failed."""
    column: int = 0
    level: float = 0.0
    """Stronger bounds are lower."""


class Difference(NamedTuple):
    """Two boxes by their first names, and the smallest graph on which one is proved stronger."""

    stronger: str
    weaker: str
    witness: str
    n: int
    is_theorem: bool
    """Whether a theorem says that no graph has them the other way round."""


class Diagram(NamedTuple):
    boxes: dict[str, Box]
    arrows: list[Difference]
    incomparable: list[tuple[Difference, Difference]]
    left_out: list[Difference]
    """With the other arrows, these would suggest an order that some graph refutes."""
    without_result: list[str]


def hasse_diagram(runs: pd.DataFrame) -> Diagram:
    """Return the boxes, and the proved differences between them."""
    best = best_runs(runs)
    with_result = set(best.loc[has_result(best), "relaxation"])
    matrix, theorems = equivalence_matrix(runs), _theorems(runs)
    groups = [group for group in equal_groups(matrix) if group[0] in with_result]
    differences = _differences(runs, best, groups, theorems)
    one_way = [each for (a, b), each in differences.items() if (b, a) not in differences]
    order, left_out = _consistent_order([group[0] for group in groups], one_way, differences)
    _remove_implied_arrows(order)

    open_runs = (
        (~is_settled(best) & (best["status"] != "skipped")).groupby(best["relaxation"]).sum()
    )
    columns, levels, boxes = _columns(order), _levels(order), {}
    for group in groups:
        classes, first = _classes(group, theorems), group[0]
        boxes[first] = Box(classes, int(open_runs[group].sum()), columns[first], levels[first])
    return Diagram(
        boxes,
        [differences[pair] for pair in order.edges],
        [
            (differences[a, b], differences[b, a])
            for a, b in itertools.combinations(boxes, 2)
            if (a, b) in differences and (b, a) in differences
        ],
        left_out,
        [name for name in matrix.index if name not in with_result],
    )


def _theorems(runs: pd.DataFrame) -> nx.DiGraph:
    """Return an arc from each relaxation to all those that a theorem puts at or above it.

    The nodes are the names that tables show, which have the options in them.
    """
    declared, by_name = registered(), nx.DiGraph()
    for name, each in declared.items():
        by_name.add_edges_from((name, other) for other in _resolved(each, each.at_most))
        for other in _resolved(each, [each.equal_to] if each.equal_to else []):
            by_name.add_edges_from([(name, other), (other, name)])
    by_name = nx.transitive_closure(by_name)

    shown = runs.assign(shown=labelled(runs)["relaxation"]).drop_duplicates("shown")
    covered = {
        run.shown: declared[run.relaxation] for run in shown.itertuples() if _is_covered(run)
    }
    theorems = nx.DiGraph()
    for below, above in itertools.permutations(covered, 2):
        names = covered[below].name, covered[above].name
        if names[0] != names[1] and by_name.has_edge(*names):
            theorems.add_edge(below, above)
    return theorems


def _resolved(declared: Relaxation, names: Iterable[str]) -> Iterator[str]:
    for name in names:
        try:
            yield lookup(name).name
        except OptionError as error:
            note(declared.name, f"its theorem is not drawn: {error}")


def _is_covered(run: Any) -> bool:
    """Whether the declared theorems are about this run's relaxation, with its options."""
    declared = registered().get(run.relaxation)
    # A user's relaxation may have taken the name of a built-in one.
    is_users = isinstance(digest := getattr(run, "declaration", ""), str) and digest != ""
    if declared is None or (is_users and declared.is_builtin):
        return False
    if run.shown.startswith(f"{run.relaxation} @"):  # This is one of several versions of it.
        return False
    options = json.loads(run.options) if isinstance(run.options, str) and run.options else {}
    parameters = inspect.signature(declared.factory).parameters
    defaults = {
        name: own.default for name, own in parameters.items() if own.default is not own.empty
    }
    changed = [name for name in options if name in defaults and options[name] != defaults[name]]
    if changed and is_users and (declared.at_most or declared.equal_to):
        advice = f"for it to cover every {changed[0]}, give that option no default"
        note(run.shown, f"its theorem is about the default options, so it is not drawn; {advice}")
    return not changed


def _classes(group: list[str], theorems: nx.DiGraph) -> list[list[str]]:
    classes: list[list[str]] = []
    for name in group:
        for members in classes:
            if theorems.has_edge(name, members[0]) and theorems.has_edge(members[0], name):
                members.append(name)
                break
        else:
            classes.append([name])
    return classes


def _differences(
    runs: pd.DataFrame, best: pd.DataFrame, groups: list[list[str]], theorems: nx.DiGraph
) -> dict[tuple[str, str], Difference]:
    """Return the smallest witness for each pair of boxes of which a member is proved stronger."""
    group_of = {name: group for group in groups for name in group}
    order_of, smallest = dict(zip(best["graph"], best["n"], strict=True)), {}
    witnesses = sorted(_witnesses(runs), key=lambda each: order_of[each[2]])
    for stronger, weaker, witness in witnesses:
        below, above = group_of[stronger], group_of[weaker]
        if (pair := (below[0], above[0])) not in smallest:
            is_theorem = all(itertools.starmap(theorems.has_edge, itertools.product(below, above)))
            smallest[pair] = Difference(*pair, witness, int(order_of[witness]), is_theorem)
    return smallest


def _witnesses(runs: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    """Yield a stronger relaxation, a weaker one, and the smallest graph that proves it."""
    for pair in equivalences(runs).to_dict("records"):
        if pair[STRONGER]:
            yield pair["first"], pair["second"], pair["stronger on"]
        if pair[WEAKER]:
            yield pair["second"], pair["first"], pair["weaker on"]


def _consistent_order(
    names: list[str], arrows: list[Difference], proved: dict[tuple[str, str], Difference]
) -> tuple[nx.DiGraph, list[Difference]]:
    """Add each arrow unless a path through it would contradict a proved difference.

    That can happen when the differences are proved on different graphs.
    """
    order, left_out = nx.empty_graph(names, nx.DiGraph), []
    for arrow in sorted(arrows, key=lambda each: not each.is_theorem):
        below = {arrow.stronger, *nx.ancestors(order, arrow.stronger)}
        above = {arrow.weaker, *nx.descendants(order, arrow.weaker)}
        if any(pair in proved for pair in itertools.product(above, below)):
            left_out.append(arrow)
        else:
            length = 1.01 if arrow.is_theorem else 1  # Of two equal chains, theorems go straight.
            order.add_edge(arrow.stronger, arrow.weaker, is_theorem=arrow.is_theorem, weight=length)
    return order, left_out


def _remove_implied_arrows(order: nx.DiGraph) -> None:
    """A path implies an arrow, but only a path of theorems implies a theorem."""
    theorems = nx.DiGraph([(a, b) for a, b, flag in order.edges(data="is_theorem") if flag])
    needed = {*nx.transitive_reduction(order).edges, *nx.transitive_reduction(theorems).edges}
    order.remove_edges_from([edge for edge in order.edges if edge not in needed])


def _columns(order: nx.DiGraph) -> dict[str, int]:
    """The longest chain goes in the middle, and the others to its right and left in turn."""
    left, turn = order.copy(), 0
    columns: dict[str, int] = {}
    while left:
        chain = nx.dag_longest_path(left)
        columns |= dict.fromkeys(chain, (turn + 1) // 2 * (1 if turn % 2 else -1))
        left.remove_nodes_from(chain)
        turn += 1
    return columns


def _levels(order: nx.DiGraph) -> dict[str, float]:
    """Each box goes midway between the lowest and the highest level that its arrows allow."""
    from_below, from_above = (
        {
            name: level
            for level, names in enumerate(nx.topological_generations(side))
            for name in names
        }
        for side in (order, order.reverse())
    )
    top = max(from_below.values(), default=0)
    return {name: (from_below[name] + top - from_above[name]) / 2 for name in order}
