"""Plots. Each draws on the axes that it is given, or on new ones, and returns them."""

import itertools
import textwrap
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import StrMethodFormatter

from relaxations.bounds import Result
from relaxations.graphs.load import GraphLike, load
from relaxations.stable_sets.answer import StableSet, graph_text
from relaxations.study.reports import tables
from relaxations.study.reports.canvas import literal, new_axes, shown, with_legend, with_plain_ticks
from relaxations.study.reports.diagram import Box, hasse_diagram
from relaxations.study.reports.equivalence import (
    VERDICTS,
    best_runs,
    equivalence_matrix,
    labelled,
    on_common_graphs,
)
from relaxations.study.reports.names import display_name
from relaxations.study.runs import STABLE_SET
from relaxations.support.digits import rounded_up
from relaxations.support.errors import OptionError, unknown

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS, DASHES = "os^Dv<>P", ("-", "--", "-.", ":")
VERDICT_COLOURS = ("#DDE5DD", "#56B4E9", "#E69F00", "#CC79A7", "#FFFFFF")
VERDICT_SIGNS = ("=", "<", ">", "≶", "?")
MOST_POINTS, BOX_WIDTH = 1500, 52


def gaps(runs: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw how far each relaxation's bound lies above α: a dot for each graph, and the mean.

    It shows the graphs on which all relaxations closed.
    """
    best = on_common_graphs(best_runs(runs))
    groups = dict(list((100 * best["gap"] / best["alpha"]).groupby(best["relaxation"], sort=False)))
    order = sorted(groups, key=lambda name: round(groups[name].mean(), 2))
    ax, rng = new_axes(ax, 6.4, 1.4 + 0.3 * len(order)), np.random.default_rng(0)
    for row, name in enumerate(order):
        sample = groups[name].sample(min(len(groups[name]), MOST_POINTS), random_state=0)
        heights = row + rng.uniform(-0.25, 0.25, len(sample))
        opacity = float(np.clip(5 / np.sqrt(len(sample)), 0.15, 0.7))
        ax.scatter(sample, heights, 12, COLOURS[0], alpha=opacity, linewidths=0)
    means = [groups[name].mean() for name in order]
    mean = ax.scatter(means, range(len(order)), 170, COLOURS[1], marker="|", linewidths=2)
    ax.set_xlabel("bound above α (%)")
    if max(map(max, groups.values()), default=0) > 100:  # weak bounds would crowd out the rest
        ax.set_xscale("symlog", linthresh=10, subs=range(2, 10))
        ax.axvline(10, color="0.4", linewidth=0.8, linestyle=":")
        ax.set_xlabel("bound above α (%): linear up to 10, then logarithmic")
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.set_xlim(left=-0.5)
    ax.set_yticks(range(len(order)), shown(order))
    ax.set(ylim=(max(len(order), 1) - 0.4, -0.6))
    ax.legend(
        [*ax.collections[:1], mean],
        ["a graph", "mean"],
        frameon=False,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=2,
        borderaxespad=0,
    )
    ax.grid(axis="y", visible=False)
    return ax


def equivalence(runs: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the equivalence matrix, with the strongest relaxations first."""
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

    Each arrow names the smallest graph in the runs that proves the difference.
    """
    diagram = hasse_diagram(runs)
    boxes: dict[str, Box] = dict(diagram.nodes(data="box"))
    columns, levels = (
        [getattr(box, key) for box in boxes.values()] or [0] for key in Box._fields[1:]
    )
    ax = new_axes(ax, 3.3 * (np.ptp(columns) + 1), 1.05 * (max(levels) + 1.3))
    frame, patches = (
        {"boxstyle": "round,pad=0.45", "facecolor": "#EAF3F9", "edgecolor": COLOURS[0]},
        {},
    )
    for name, box in boxes.items():
        names = (each.replace(" ", "\N{NO-BREAK SPACE}") for each in shown(box.names))
        words = textwrap.fill(
            " = ".join(names), BOX_WIDTH, break_long_words=False, break_on_hyphens=False
        )
        text = ax.text(box.column, box.level, words, ha="center", va="center", size=9, bbox=frame)
        patches[name] = text.get_bbox_patch()
    blank = {"facecolor": "white", "edgecolor": "none", "pad": 2}
    for lower, upper, facts in diagram.edges(data=True):
        tail, head = np.array(boxes[upper][1:]), np.array(boxes[lower][1:])
        arrow = {
            "arrowstyle": "-|>",
            "color": "0.35",
            "patchA": patches[upper],
            "patchB": patches[lower],
        }
        ax.annotate("", tuple(head), tuple(tail), arrowprops=arrow)
        label = literal([f"{facts['witness']}, {facts['n']} vertices"])[0]
        # Slanted arrows may cross in the middle, so their labels sit nearer the tail.
        place = tail + (0.5 if head[0] == tail[0] else 0.3) * (head - tail)
        ax.text(
            place[0],
            place[1],
            label,
            ha="center",
            va="center",
            size=8,
            color="0.3",
            bbox=blank,
            zorder=4,
        )
    ax.set(xlim=(min(columns) - 0.5, max(columns) + 0.5), ylim=(-0.35, max(levels) + 0.35))
    ax.set_title(f"On {_graphs(runs)}: arrows point to stronger bounds", size=10)
    ax.set_axis_off()
    return ax


def gap_closed(runs: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw the share of ϑ − α that each relaxation closes against its seconds: a dot a graph."""
    groups, ax = (
        dict(list(tables.gap_closed(runs).groupby("relaxation", sort=False))),
        new_axes(ax, 6.4, 3.6),
    )
    for index, own in enumerate(groups.values()):
        colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
        ax.scatter(
            own["seconds"], own["closed %"], 28, colour, marker=marker, alpha=0.8, linewidths=0
        )
    ax.set(xscale="log", xlabel="seconds", ylabel="share of ϑ − α closed (%)")
    return with_legend(with_plain_ticks(ax), list(ax.collections), groups)


def performance_profile(runs: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw Dolan and Moré's profile of the solvers; of the relaxations, if there is one solver."""
    runs, rival = _timed(runs)
    problem = ["graph"] if rival == "relaxation" else ["graph", "relaxation"]
    seconds = runs["seconds"].where(runs["status"] == "optimal", np.inf).clip(lower=1e-6)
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
    ax.set_ylabel("problems solved (%)")
    return with_legend(with_plain_ticks(ax), list(ax.lines), ratios.columns)


def times(runs: pd.DataFrame, against: str = "n", ax: Axes | None = None) -> Axes:
    """Draw the seconds of the optimal runs against `n` or `m`, on logarithmic axes."""
    sizes = {"n": "vertices", "m": "edges"}
    if against not in sizes:
        raise unknown("size", against, sizes)
    (runs, rival), ax = _timed(runs), new_axes(ax, 6.4, 3.6)
    groups = dict(
        list(runs[(runs["status"] == "optimal") & (runs[against] > 0)].groupby(rival, sort=False))
    )
    for index, own in enumerate(groups.values()):
        sample = own.sample(min(len(own), MOST_POINTS), random_state=0)
        style: dict[str, Any] = {
            "color": COLOURS[index % len(COLOURS)],
            "marker": MARKERS[index % len(MARKERS)],
        }
        ax.scatter(sample[against], sample["seconds"], 18, alpha=0.7, linewidths=0, **style)
    ax.set(xscale="log", yscale="log", xlabel=sizes[against], ylabel="seconds")
    return with_legend(with_plain_ticks(ax), list(ax.collections), groups)


def convergence(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the bracket's relative width and the residuals against the iterations."""
    if not result.history:
        raise OptionError("this solve took no iterations; use presolve=False to see some")
    history, ax = pd.DataFrame(result.history), new_axes(ax, 6.4, 3.6)
    history.loc[history.index[-1], ["lower", "upper"]] = result.lower, result.upper
    width = (history["upper"] - history["lower"]) / max(1.0, abs(result.value))
    judged = width[(width > 0) & (width != width.shift())]  # the bracket moves only when judged
    ax.plot(history["iteration"][judged.index], judged, "o-", color=COLOURS[0], markersize=4)
    for column, colour, dashes in zip(
        ("primal_residual", "dual_residual"), COLOURS[1:], DASHES, strict=False
    ):
        ax.plot(
            history["iteration"],
            history[column].where(history[column] > 0),
            color=colour,
            linestyle=dashes,
            linewidth=1,
        )
    handles = list(ax.lines)
    for start in history[history["method"] != history["method"].shift()].iloc[1:].itertuples():
        ax.axvline(start.iteration - 0.5, color="0.5", linewidth=0.8)
        ax.text(
            start.iteration,
            0.98,
            start.method,
            transform=ax.get_xaxis_transform(),
            va="top",
            color="0.35",
        )
    ax.set(
        yscale="log",
        xlabel="iteration",
        title=literal([f"{display_name(result.relaxation)} of {result.graph or 'the graph'}"])[0],
    )
    return with_legend(ax, handles, ["bracket width", "primal residual", "dual residual"])


def bounds_over_time(found: StableSet, ax: Axes | None = None) -> Axes:
    """Draw the best set's weight and the proved bound of a search against its seconds."""
    if not found.history:
        raise OptionError(f"the method {found.method} does not search, so it has no history")
    history, ax = pd.DataFrame(found.history), new_axes(ax, 6.4, 3.6)
    seconds = history["seconds"]
    ax.fill_between(seconds, history["size"], history["upper"], step="post", color="0.95")
    for column, colour in zip(("upper", "size"), COLOURS, strict=False):
        ax.step(seconds, history[column], where="post", color=colour)
        last = history[column].iloc[-1]
        text = rounded_up(last) if column == "upper" else f"{last:.7g}"
        ax.annotate(text, (seconds.iloc[-1], last), (4, -3), textcoords="offset points")
    title = literal([graph_text(found.graph, found.complement)])[0]
    ax.set(xscale="log", xlabel="seconds", ylabel="α", title=title)
    return with_legend(with_plain_ticks(ax), list(ax.lines), ["proved bound", "best set"])


def stable_set(
    graph: GraphLike, vertices: Any, ax: Axes | None = None, layout: Any = None, **reading: Any
) -> Axes:
    """Draw a graph with a stable set marked. `vertices` may be the result of `max_stable_set`."""
    graph, chosen = load(graph, **reading), set(getattr(vertices, "vertices", vertices))
    is_small = len(graph) <= 60
    longest = max(map(len, map(str, graph)), default=0) if is_small else 0
    ax = new_axes(ax, *(6.5, 5.0) if longest > 3 else (4.5, 4.5))
    layout = layout or nx.spring_layout(
        graph, iterations=300 if is_small else 50, weight=None, seed=0
    )
    fills = [COLOURS[4] if vertex in chosen else "white" for vertex in graph]
    nx.draw_networkx_edges(graph, layout, ax=ax, edge_color="0.6", width=1 if is_small else 0.3)
    discs = nx.draw_networkx_nodes(
        graph, layout, ax=ax, node_color=fills, edgecolors="0.25", node_size=30
    )
    discs.set_clip_on(False)
    shape = "round,pad=0.35,rounding_size=0.7" if longest > 3 else "circle,pad=0.4"
    for vertex, name, fill in zip(graph if is_small else (), literal(graph), fills, strict=False):
        frame = {"boxstyle": shape, "facecolor": fill, "edgecolor": "0.25"}  # it fits the name
        ax.annotate(name, tuple(layout[vertex]), ha="center", va="center", size=8, bbox=frame)
    ax.set_aspect("auto" if longest > 3 else "equal")
    ax.set_axis_off()
    return ax


def _graphs(runs: pd.DataFrame) -> str:
    count = labelled(runs)["graph"].nunique()
    return f"{count:,} graph{'s' * (count != 1)}"


def _timed(runs: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Return the runs of relaxations, and the column in which they compete."""
    runs = labelled(runs)[runs["relaxation"] != STABLE_SET]
    return runs, "requested_solver" if runs["requested_solver"].nunique() > 1 else "relaxation"
