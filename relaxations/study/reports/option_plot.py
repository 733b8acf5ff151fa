"""The plot of a bound against one of its relaxation's options."""

import json
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from relaxations.study.reports.brackets import has_closed, has_result, relaxation_runs
from relaxations.study.reports.canvas import (
    COLOURS,
    MARKERS,
    literal,
    new_axes,
    open_mark,
    or_explanation,
    shown,
    with_legend,
)
from relaxations.support.errors import unknown

BOUNDS = {
    "alpha_bound": "proved bound on α",
    "lower": "proved lower bound",
    "upper": "proved upper bound",
}


def against_option(
    runs: pd.DataFrame, option: str, ax: Axes | None = None, *, bound: str = "alpha_bound"
) -> Axes:
    """Draw the proved bound against an option, with a line for each graph and relaxation.

    A run that did not close is hollow. One that was not given the option is left out.

    Parameters
    ----------
    runs : DataFrame
        The rows that `compare`, `run_study` or `load_results` gave.
    option : str
        The name of an option of the relaxations.
    ax : Axes, optional
        The matplotlib axes to draw on. By default, a new figure.
    bound : str, default "alpha_bound"
        The column to draw. It is `alpha_bound`, `lower` or `upper`.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Raises
    ------
    OptionError
        If no run has the option.

    Examples
    --------
    >>> sizes = [{"name": "lasserre", "size": size} for size in (8, 12, 16)]
    >>> ax = rx.plots.against_option(rx.compare("cycle:7", sizes), "size")
    """
    if bound not in BOUNDS:
        raise unknown("bound", bound, BOUNDS)
    points, ax = _with_setting(runs, option), new_axes(ax, 6.4, 3.6)
    points = points[has_result(points) & np.isfinite(points[bound])]
    points = points.assign(x=_positions(points["setting"].tolist(), ax))
    keys = [key for key in ("graph", "relaxation") if points[key].nunique() > 1] or ["relaxation"]
    handles: dict[str, Any] = {}
    for index, (_, own) in enumerate(points.groupby(keys, sort=False)):
        own = (
            own.sort_values(bound, ascending=bound != "lower").drop_duplicates("x").sort_values("x")
        )
        colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
        is_closed = has_closed(own).tolist()
        names = {"graph": own["graph"].iloc[0], "relaxation": shown(own["relaxation"])[0]}
        style: dict[str, Any] = {"color": colour, "marker": marker, "markevery": is_closed}
        (handles[", ".join(names[key] for key in keys)],) = ax.plot(own["x"], own[bound], **style)
        if len(left_open := own[~has_closed(own)]):
            ax.scatter(left_open["x"], left_open[bound], **open_mark(colour, marker))
    if not has_closed(points).all():
        handles["open"] = ax.scatter([], [], **open_mark("0.3", "o"))
    ax.set(xlabel=literal([option])[0], ylabel=BOUNDS[bound])
    with_legend(ax, list(handles.values()), handles)
    return or_explanation(ax, points.empty, "no run has this bound")


def _with_setting(runs: pd.DataFrame, option: str) -> pd.DataFrame:
    """Return the runs that have an option, with its value in `setting` and not in the name."""
    given = [json.loads(text or "{}") for text in runs["options"].fillna("")]
    if not any(has_it := [option in each for each in given]):
        raise unknown("option", option, sorted({name for each in given for name in each}))
    settings = pd.Series([each.pop(option, None) for each in given], runs.index, dtype=object)
    others = [json.dumps(each, sort_keys=True) if each else "" for each in given]
    return relaxation_runs(runs.assign(options=others, setting=settings, has_it=has_it)).query(
        "has_it"
    )


def _positions(settings: list[Any], ax: Axes) -> list[float]:
    """Numbers stand at their values, and anything else in the order of its first run."""
    if all(isinstance(each, Real) and not isinstance(each, bool) for each in settings):
        if all(isinstance(each, int) for each in settings):
            ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        return list(map(float, settings))
    labels = list(dict.fromkeys(map(str, settings)))
    ax.set_xticks(range(len(labels)), literal(labels))
    return [labels.index(str(each)) for each in settings]
