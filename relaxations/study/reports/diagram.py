"""The order of the relaxations as a Hasse diagram, and where its boxes go."""

from typing import NamedTuple

import networkx as nx
import pandas as pd

from relaxations.study.reports.equivalence import (
    STRONGER,
    WEAKER,
    best_runs,
    equal_groups,
    equivalence_matrix,
    equivalences,
)


class Box(NamedTuple):
    names: list[str]
    column: int
    level: float
    """Stronger bounds are lower."""


def hasse_diagram(runs: pd.DataFrame) -> nx.DiGraph:
    """Return nodes with a `box`, and arrows to the next weaker ones with a `witness` and its `n`.

    Only optimal runs count. The witness is the smallest graph that separates the two boxes.
    """
    best = best_runs(runs)
    closed = best[best["status"] == "optimal"]
    groups, order_of = equal_groups(equivalence_matrix(closed)), dict(closed[["graph", "n"]].values)
    order = nx.DiGraph()
    order.add_nodes_from(group[0] for group in groups)
    for pair in equivalences(closed[closed["relaxation"].isin(order)]).to_dict("records"):
        if (verdict := pair["verdict"]) in (STRONGER, WEAKER):
            lower, upper = (pair["first"], pair["second"])[:: 1 if verdict == STRONGER else -1]
            witness = pair[f"{verdict} on"]
            if not nx.has_path(order, upper, lower):  # runs on different graphs can form a circle
                order.add_edge(lower, upper, witness=witness, n=order_of[witness])
    order.remove_edges_from(order.edges - nx.transitive_reduction(order).edges)
    columns, levels = _columns(order), _levels(order)
    for group in groups:
        order.nodes[group[0]]["box"] = Box(group, columns[group[0]], levels[group[0]])
    return order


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
