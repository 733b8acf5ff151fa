"""Plots of one solve, one search or one set."""

from typing import Any

import networkx as nx
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize

from relaxations.bounds import Result
from relaxations.graphs.load import GraphLike, load
from relaxations.stable_sets.answer import StableSet, graph_text
from relaxations.study.reports.canvas import (
    COLOURS,
    DASHES,
    literal,
    new_axes,
    with_legend,
    with_plain_ticks,
)
from relaxations.study.reports.names import display_name
from relaxations.support.digits import rounded_up
from relaxations.support.errors import OptionError


def convergence(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the bracket's relative width and the residuals against the iterations.

    Parameters
    ----------
    result : Result
        The result of `solve`.
    ax : Axes, optional
        The matplotlib axes to draw on. By default, a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = rx.plots.convergence(rx.solve("gnp:20,0.3,1", presolve=False))
    """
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
    return with_legend(ax, handles, ["estimated bracket width", "primal residual", "dual residual"])


def bounds_over_time(found: StableSet, ax: Axes | None = None) -> Axes:
    """Draw the best set's weight and the proved bound of a search against its seconds.

    Parameters
    ----------
    found : StableSet
        The result of a search.
    ax : Axes, optional
        The matplotlib axes to draw on. By default, a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = rx.plots.bounds_over_time(rx.max_stable_set("petersen"))
    """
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
    """Draw a graph with a stable set marked, or with each vertex shaded by a relaxation's x.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    vertices : iterable, StableSet or Result
        The labels to mark, the result of `max_stable_set`, or the result of `solve`.
    ax : Axes, optional
        The matplotlib axes to draw on. By default, a new figure.
    layout : dict, optional
        The position of each label; by default a spring layout.
    **reading
        How to read the graph, as in `load`.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = rx.plots.stable_set("petersen", rx.max_stable_set("petersen"))
    >>> ax = rx.plots.stable_set("cycle:5", rx.solve("cycle:5"))
    """
    graph = load(graph, **reading)
    shares = _shares(graph, vertices)
    is_small = len(graph) <= 60
    longest = max(map(len, map(str, graph)), default=0) if is_small else 0
    ax = new_axes(ax, *(6.5, 5.0) if longest > 3 else (4.5, 4.5))
    layout = layout or nx.spring_layout(
        graph, iterations=300 if is_small else 50, weight=None, seed=0
    )
    shades = LinearSegmentedColormap.from_list("x", ["white", COLOURS[4]])
    fills = [shades(share) for share in shares]
    nx.draw_networkx_edges(graph, layout, ax=ax, edge_color="0.6", width=1 if is_small else 0.3)
    discs = nx.draw_networkx_nodes(
        graph, layout, ax=ax, node_color=fills, edgecolors="0.25", node_size=30
    )
    discs.set_clip_on(False)
    shape = "round,pad=0.35,rounding_size=0.7" if longest > 3 else "circle,pad=0.4"
    for vertex, name, fill in zip(graph if is_small else (), literal(graph), fills, strict=False):
        frame = {"boxstyle": shape, "facecolor": fill, "edgecolor": "0.25"}  # it fits the name
        ax.annotate(name, tuple(layout[vertex]), ha="center", va="center", size=8, bbox=frame)
    if isinstance(vertices, Result):
        for vertex, share in zip(graph if is_small else (), shares, strict=False):
            ax.annotate(
                f"{share:z.3f}",
                tuple(layout[vertex]),
                (0, -17),
                textcoords="offset points",
                ha="center",
                size=7,
                bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
            )
        ax.figure.colorbar(ScalarMappable(Normalize(0, 1), shades), ax=ax, shrink=0.5, label="x")
    ax.set_aspect("auto" if longest > 3 else "equal")
    ax.set_axis_off()
    return ax


def _shares(graph: nx.Graph, vertices: Any) -> list[float]:
    """Return a number from 0 to 1 for each vertex."""
    if not isinstance(vertices, Result):
        chosen = set(getattr(vertices, "vertices", vertices))
        return [float(vertex in chosen) for vertex in graph]
    if vertices.x is None:
        raise OptionError(f"{vertices.relaxation} has no x to draw; name such a variable x")
    if set(vertices.labels) != set(graph):
        raise OptionError("the result is about a graph with other vertices")
    share_of = dict(zip(vertices.labels, vertices.x.clip(0, 1).tolist(), strict=True))
    return [share_of[vertex] for vertex in graph]
