"""Frames of runs as text for a terminal."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from relaxations.study.reports import tables
from relaxations.study.reports.brackets import (
    has_result,
    labelled,
    outcomes,
    was_not_begun,
)
from relaxations.study.reports.by_graph import alpha_text
from relaxations.study.reports.cells import NOTE
from relaxations.study.reports.equivalence import (
    equal_groups,
    equivalence_matrix,
    equivalences,
)
from relaxations.study.reports.formats import plain
from relaxations.support.digits import rounded_up
from relaxations.support.termination import cause_of_stop

MOST_GRAPHS_IN_FULL, MOST_GRAPHS_NAMED = 12, 3


def each_graph(runs: pd.DataFrame) -> str:
    return "\n".join(
        "\n  ".join(_one_graph(own)) + "\n" for _, own in runs.groupby("graph", sort=False)
    )


def summary(runs: pd.DataFrame, with_values: bool) -> str:
    """Sum up the graphs that the comparison reached."""
    runs = runs[runs["graph"].isin(runs.loc[~was_not_begun(runs), "graph"])]
    if runs.empty:
        return ""
    parts, graphs = [], runs["graph"].nunique()
    if with_values:
        values, failures = tables.values(runs).drop(columns="suite"), tables.failures(runs)
        parts = [f"{values.attrs[NOTE]}\n{plain(values)}"]
        parts += [plain(failures)] if len(failures) else []
    if graphs > 1 and runs["relaxation"].nunique() > 1:
        parts.append("\n  ".join([f"Across the {graphs:,} graphs", *_verdicts(runs)]))
    return "\n\n".join(parts)


def what_was_left(runs: pd.DataFrame) -> str:
    """Say what a stopped comparison did not finish."""
    is_left = runs["status"] == "interrupted"
    graphs = runs.loc[is_left, "graph"].unique().tolist()
    more = f" and {len(graphs) - MOST_GRAPHS_NAMED:,} more" if graphs[MOST_GRAPHS_NAMED:] else ""
    return (
        f"stopped by {cause_of_stop()}: {is_left.sum():,} of {len(runs):,} runs are unfinished, "
        f"on {', '.join(graphs[:MOST_GRAPHS_NAMED])}{more}"
    )


def plan(runs: pd.DataFrame) -> str:
    table = labelled(runs).rename(columns={"requested_solver": "solver"})
    table["done"] = table["done"].map({True: "yes", False: "no"})
    varying = [column for column in ("repeat", "seed") if table[column].any()]
    shown = table[["graph", "n", "m", "relaxation", "solver", *varying, "done"]]
    return f"{plain(shown)}\n{len(runs):,} runs, {(~runs['done']).sum():,} to do"


def batch(runs: pd.DataFrame, out: Path) -> str:
    return f"{plain(tables.solvers(runs))}\n{len(runs):,} runs are in {out / 'runs.csv'}"


def _one_graph(runs: pd.DataFrame) -> Iterator[str]:
    run = runs.sort_values("alpha").iloc[0]  # a failed run does not know α
    name = f"{run['graph']} (complement)" if run["complement"] else run["graph"]
    alpha = alpha_text(run["alpha"], run["alpha_is"])
    alpha = alpha and f", α {alpha if alpha.startswith('≥') else f'= {alpha}'}"
    yield f"{name}: {run['n']:,} vertices, {run['m']:,} edges{alpha}"
    table = {
        "relaxation": runs["relaxation"],
        "value": runs["value"].map(_estimate),
        "proved bracket": list(map(tables.bracket, runs["lower"], runs["upper"])),
        "α ≤": runs["alpha_bound"].map(rounded_up),
        "gap": runs["gap"].map("{:z.4f}".format, na_action="ignore"),
        "status": outcomes(runs),
        "solver": runs["solver"],
        "seconds": runs["seconds"].map("{:.2f}".format, na_action="ignore"),
    }
    yield from plain(pd.DataFrame(table)).splitlines()
    yield from (f"{run.relaxation}: {run.message}" for run in runs.itertuples() if run.message)
    yield from _verdicts(runs)


def _estimate(value: float) -> str:
    if math.isnan(value):
        return ""
    return f"{value:.4f}" if abs(value) > 0.1 else f"{value:.4g}"


def _verdicts(runs: pd.DataFrame) -> Iterator[str]:
    """Group the relaxations that are equal, and say how the groups stand to each other."""
    runs = labelled(runs[has_result(runs)])
    matrix, is_one_graph = equivalence_matrix(runs), runs["graph"].nunique() == 1
    groups = equal_groups(matrix)
    for group in (group for group in groups if group[1:]):
        graphs = runs[runs["relaxation"].isin(group)].groupby("graph")["relaxation"].nunique()
        where = "" if is_one_graph else f" on {(graphs == len(group)).sum():,} graphs"
        yield f"equal within tolerance: {' = '.join(group)}{where}"
    leaders = [group[0] for group in groups]
    between = {matrix.loc[pair] for pair in itertools.combinations(leaders, 2)}
    if is_one_graph and between == {"stronger"}:
        yield f"proved different: {' < '.join(leaders)}"
        return
    for pair in equivalences(runs[runs["relaxation"].isin(leaders)]).to_dict("records"):
        first, second = pair["first"], pair["second"]
        if pair["verdict"] == "undecided":
            yield f"undecided: {first} against {second}"
        for kind, order in (("stronger", f"{first} < {second}"), ("weaker", f"{second} < {first}")):
            if pair[kind]:
                where = "" if is_one_graph else f" on {pair[kind]:,}, such as {pair[f'{kind} on']}"
                yield f"proved different: {order}{where}"
