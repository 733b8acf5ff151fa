"""Plots. Each draws on the axes that it is given, or on new ones, and returns them."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import StrMethodFormatter

from relaxations.study.reports import tables
from relaxations.study.reports.brackets import (
    best_runs,
    has_closed,
    has_result,
    is_settled,
    labelled,
    on_common_graphs,
    relaxation_runs,
    was_not_begun,
    with_gaps,
)
from relaxations.study.reports.canvas import (
    COLOURS,
    DASHES,
    MARKERS,
    MOST_POINTS,
    new_axes,
    open_mark,
    or_explanation,
    shown,
    with_legend,
    with_plain_ticks,
)
from relaxations.study.reports.diagram import hasse_diagram
from relaxations.study.reports.diagram_drawing import draw_diagram
from relaxations.study.reports.equivalence import VERDICTS, equivalence_matrix
from relaxations.study.reports.option_plot import against_option
from relaxations.study.reports.single_plots import bounds_over_time, convergence, stable_set
from relaxations.support.errors import unknown

__all__ = [
    "against_option",
    "bounds_over_time",
    "convergence",
    "equivalence",
    "gap_closed",
    "gaps",
    "hasse",
    "performance_profile",
    "stable_set",
    "times",
]

VERDICT_COLOURS = ("#DDE5DD", "#56B4E9", "#E69F00", "#CC79A7", "#FFFFFF")
VERDICT_SIGNS = ("=", "<", ">", "≶", "?")


def gaps(runs: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw how far each relaxation's bound lies above α: a dot for each graph, and the mean.

    An open run is a hollow triangle at its proved bound, and its optimum may lie further left.
    The mean is over the graphs on which all relaxations have a bound.

    Parameters
    ----------
    runs : DataFrame
        The rows that `compare`, `run_study` or `load_results` gave.
    ax : Axes, optional
        The matplotlib axes to draw on. By default, a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = rx.plots.gaps(rx.compare("cycle:5", "theta,lp_edge"))
    """
    best = best_runs(runs)
    known, common = with_gaps(best), on_common_graphs(best)
    percent = 100 * known["gap"] / known["alpha"]
    means = percent[common.index].groupby(common["relaxation"]).mean()
    means = means.reindex(best["relaxation"].unique())
    order = means.round(2).sort_values(kind="stable").index.tolist()
    ax, rng = new_axes(ax, 6.4, 1.4 + 0.3 * len(order)), np.random.default_rng(0)
    keys = {}
    for row, name in enumerate(order):
        own = known[known["relaxation"] == name]
        own = own.sample(min(len(own), MOST_POINTS), random_state=0)
        heights, is_open = row + rng.uniform(-0.25, 0.25, len(own)), ~is_settled(own).to_numpy()
        sizes = percent[own.index].to_numpy()
        opacity = float(np.clip(5 / np.sqrt(max(len(own), 1)), 0.15, 0.7))
        if not is_open.all():
            dots = sizes[~is_open], heights[~is_open], 12, COLOURS[0]
            keys["a graph"] = ax.scatter(*dots, alpha=opacity, linewidths=0)
        if is_open.any():
            hollow: dict[str, Any] = open_mark(COLOURS[0], "<") | {"alpha": opacity}
            keys["open: at most"] = ax.scatter(sizes[is_open], heights[is_open], 24, **hollow)
        if own.empty:
            place = ax.get_yaxis_transform()
            ax.text(0.01, row, "no bound where α is known", va="center", size=8, transform=place)
    if not common.empty:
        marks = means[order], range(len(order)), 170, COLOURS[1]
        label = f"mean on {_counted(common['graph'].nunique())}"
        keys[label] = ax.scatter(*marks, marker="|", linewidths=2)
    ax.set_xlabel("bound above α (%)")
    if percent.max() > 100:  # weak bounds would crowd out the rest
        ax.set_xscale("symlog", linthresh=10, subs=range(2, 10))
        ax.axvline(10, color="0.4", linewidth=0.8, linestyle=":")
        ax.set_xlabel("bound above α (%): linear up to 10, then logarithmic")
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.set_xlim(left=-0.5)
    ax.set_yticks(range(len(order)), shown(order))
    ax.set(ylim=(max(len(order), 1) - 0.4, -0.6))
    ax.legend(
        keys.values(),
        keys.keys(),
        frameon=False,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=3,
        borderaxespad=0,
    )
    ax.grid(axis="y", visible=False)
    return or_explanation(ax, not order, "no relaxation was run")


def equivalence(runs: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the equivalence matrix, with the strongest relaxations first.

    Parameters
    ----------
    runs : DataFrame
        The rows that `compare`, `run_study` or `load_results` gave.
    ax : Axes, optional
        The matplotlib axes to draw on. By default, a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = rx.plots.equivalence(rx.compare("cycle:5", "theta,lp_edge"))
    """
    matrix = equivalence_matrix(runs)
    order = (
        ((matrix == "weaker").sum(axis=1) - (matrix == "stronger").sum(axis=1))
        .sort_values(kind="stable")
        .index
    )
    codes = matrix.loc[order, order].map(VERDICTS.index).to_numpy(dtype=int)
    ax, n = new_axes(ax, 4.6 + 0.27 * len(order), 2.2 + 0.27 * len(order)), len(order)
    ax.grid(False)
    ax.pcolormesh(
        codes, cmap=ListedColormap(VERDICT_COLOURS), vmin=-0.5, vmax=4.5, edgecolors="white"
    )
    for row, column in itertools.product(range(n), repeat=2):
        ax.text(
            column + 0.5, row + 0.5, VERDICT_SIGNS[codes[row, column]], ha="center", va="center"
        )
    ax.set_xticks(np.arange(n) + 0.5, shown(order), rotation=55, ha="right", rotation_mode="anchor")
    ax.set_yticks(np.arange(n) + 0.5, shown(order))
    ax.set(aspect="equal", ylim=(max(n, 1), 0))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    keys = [
        Patch(facecolor=colour, edgecolor="0.7", label=f"{sign} {verdict}")
        for code, (colour, sign, verdict) in enumerate(
            zip(VERDICT_COLOURS, VERDICT_SIGNS, VERDICTS, strict=True)
        )
        if code in codes
    ]
    ax.legend(
        handles=keys,
        title=f"On {_graphs(runs)}, the row is",
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        alignment="left",
    )
    return ax


def hasse(runs: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the order of the relaxations: equal ones share a box, and stronger ones are lower.

    Each arrow names the smallest graph in the runs that proves the difference. It is solid if a
    theorem rules out the opposite on every graph, and dashed if only these runs suggest that.

    Parameters
    ----------
    runs : DataFrame
        The rows that `compare`, `run_study` or `load_results` gave.
    ax : Axes, optional
        The matplotlib axes to draw on. By default, a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = rx.plots.hasse(rx.compare("cycle:5", "theta,lp_edge"))
    """
    ax = draw_diagram(hasse_diagram(runs), ax)
    ax.set_title(f"On {_graphs(runs)}: arrows point to stronger bounds", size=10)
    return ax


def gap_closed(runs: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the share of ϑ − α that each relaxation closes against its seconds: a dot a graph.

    An open run is hollow, and the share of its optimum may be larger.

    Parameters
    ----------
    runs : DataFrame
        The rows that `compare`, `run_study` or `load_results` gave.
    ax : Axes, optional
        The matplotlib axes to draw on. By default, a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = rx.plots.gap_closed(rx.compare("cycle:5", "theta,lasserre"))
    """
    table, ax = tables.gap_closed(runs), new_axes(ax, 6.4, 3.6)
    points = table.assign(
        x=table["seconds"], y=table["closed %"], is_open=table["status"] != "optimal"
    )
    ax.set(xscale="log", xlabel="seconds", ylabel="share of ϑ − α closed (%)")
    _scatter_by(ax, points, "relaxation", 28, "open: at least")
    return or_explanation(ax, table.empty, "no graph has ϑ proved above α, and another bound")


def performance_profile(runs: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw Dolan and Moré's profile of the solvers; of the relaxations, if there is one solver.

    A problem is solved if its run closed.

    Parameters
    ----------
    runs : DataFrame
        The rows that `compare`, `run_study` or `load_results` gave.
    ax : Axes, optional
        The matplotlib axes to draw on. By default, a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = rx.plots.performance_profile(rx.compare("cycle:5", "theta", solvers=["bpm", "ipm"]))
    """
    runs, rival = _timed(runs)
    problem = ["graph"] if rival == "relaxation" else ["graph", "relaxation"]
    seconds = runs["seconds"].where(has_closed(runs), np.inf).clip(lower=1e-6)
    times = (
        seconds.groupby([runs[key] for key in (*problem, rival)], sort=False)
        .median()
        .unstack(sort=False)
    )
    ratios = times.div(times.min(axis=1), axis=0).fillna(np.inf)
    right = 1.5 * ratios.to_numpy()[np.isfinite(ratios.to_numpy())].max(initial=2.0)
    ax = new_axes(ax, 6.4, 3.6)
    for index, name in enumerate(ratios):
        solved = np.sort(ratios[name][np.isfinite(ratios[name])])
        shares = 100 * np.append(np.arange(len(solved) + 1), len(solved)) / len(ratios)
        style: dict[str, Any] = {
            "color": COLOURS[index % len(COLOURS)],
            "linestyle": DASHES[index % len(DASHES)],
        }
        ax.step([1, *solved, right], shares, where="post", **style)
    ax.set(xscale="log", xlim=(1, right), ylim=(0, 103), xlabel="time as a multiple of the fastest")
    ax.set_ylabel("problems closed (%)")
    or_explanation(ax, not has_closed(runs).any(), "no run closed")
    return with_legend(with_plain_ticks(ax), list(ax.lines), ratios.columns)


def times(runs: pd.DataFrame, against: str = "n", ax: Axes | None = None) -> Axes:
    """Draw each run's seconds against `n` or `m`, on logarithmic axes. Open runs are hollow.

    Parameters
    ----------
    runs : DataFrame
        The rows that `compare`, `run_study` or `load_results` gave.
    against : str, default "n"
        Whether the horizontal axis has the vertices or the edges. It is `n` or `m`.
    ax : Axes, optional
        The matplotlib axes to draw on. By default, a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = rx.plots.times(rx.compare(["cycle:5", "cycle:9"], "theta"))
    """
    sizes = {"n": "vertices", "m": "edges"}
    if against not in sizes:
        raise unknown("size", against, sizes)
    (runs, rival), ax = _timed(runs), new_axes(ax, 6.4, 3.6)
    runs = runs[has_result(runs) & (runs[against] > 0)]
    points = runs.assign(x=runs[against], y=runs["seconds"], is_open=~has_closed(runs))
    ax.set(xscale="log", yscale="log", xlabel=sizes[against], ylabel="seconds")
    _scatter_by(ax, points, rival, 18, "open: needs longer")
    return or_explanation(ax, runs.empty, f"no run has a result on a graph with {sizes[against]}")


def _scatter_by(ax: Axes, points: pd.DataFrame, key: str, size: float, open_label: str) -> None:
    """Draw `y` against `x`, with a colour and a marker for each group, hollow where `is_open`."""
    handles = {}
    for index, (name, own) in enumerate(points.groupby(key, sort=False)):
        colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
        own = own.sample(min(len(own), MOST_POINTS), random_state=0)
        closed, left_open = own[~own["is_open"]], own[own["is_open"]]
        filled: dict[str, Any] = {"marker": marker, "alpha": 0.75, "linewidths": 0}
        handles[name] = ax.scatter(closed["x"], closed["y"], size, colour, **filled)
        if len(left_open):
            ax.scatter(left_open["x"], left_open["y"], size, **open_mark(colour, marker))
    if points["is_open"].any():
        handles[open_label] = ax.scatter([], [], size, **open_mark("0.3", "o"))
    with_legend(with_plain_ticks(ax), list(handles.values()), handles)


def _graphs(runs: pd.DataFrame) -> str:
    return _counted(labelled(runs[~was_not_begun(runs)])["graph"].nunique())


def _counted(graphs: int) -> str:
    return f"{graphs:,} graph{'s' * (graphs != 1)}"


def _timed(runs: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Return the runs of relaxations that were begun, and the column in which they compete."""
    runs = relaxation_runs(runs[~was_not_begun(runs)])
    return runs, "requested_solver" if runs["requested_solver"].nunique() > 1 else "relaxation"
