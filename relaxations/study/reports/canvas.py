"""What all the plots share: the figure, its ticks and its legend."""

from collections.abc import Iterable
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, StrMethodFormatter

from relaxations.study.reports.names import display_name

TRUETYPE = 42
DASHES = ("-", "--", "-.", ":")
MARKERS = "os^Dv<>P"
MOST_POINTS = 1500
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's, which colour-blind readers can tell apart."""


class PrintableFigure(Figure):
    """Embeds TrueType fonts, since publishers reject matplotlib's default of Type 3."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with plt.rc_context({"pdf.fonttype": TRUETYPE, "ps.fonttype": TRUETYPE}):
            super().savefig(*arguments, **options)


def new_axes(ax: Axes | None, width: float, height: float) -> Axes:
    if ax is None:
        size = width, height
        ax = plt.figure(figsize=size, layout="compressed", FigureClass=PrintableFigure).subplots()
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.92")
    ax.set_axisbelow(True)
    return ax


def open_mark(colour: str, marker: str) -> dict[str, Any]:
    """Return the keywords of `scatter` for a run that did not close."""
    return {"marker": marker, "facecolors": "none", "edgecolors": colour, "linewidths": 0.9}


def or_explanation(ax: Axes, is_empty: bool, cause: str) -> Axes:
    """Write on a plot why it has nothing to show."""
    if is_empty:
        ax.text(0.5, 0.5, f"Nothing to draw: {cause}", ha="center", transform=ax.transAxes)
        for axis, set_limits in ((ax.xaxis, ax.set_xlim), (ax.yaxis, ax.set_ylim)):
            if axis.get_scale() == "log":  # With no data, a logarithmic axis has no limits.
                set_limits(1, 10)
    return ax


def with_plain_ticks(ax: Axes) -> Axes:
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "log":
            axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
            axis.set_minor_formatter(_PlainMinorTicks(minor_thresholds=(1.2, 0.4)))
    return ax


class _PlainMinorTicks(LogFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos) and f"{x:g}"


def with_legend(ax: Axes, handles: list[Any], names: Iterable[object]) -> Axes:
    labels = shown(names)
    if labels:
        outside: dict[str, Any] = {
            "loc": "upper left",
            "bbox_to_anchor": (1, 1),
            "fontsize": "small",
            "ncols": 1 + len(labels) // 16,
        }
        ax.legend(
            handles[-len(labels) :], labels, edgecolor="0.85", **outside if len(labels) > 4 else {}
        )
    return ax


def literal(names: Iterable[object]) -> list[str]:
    """Keep matplotlib from reading a name as mathematics."""
    return [str(name).replace("$", r"\$") for name in names]


def shown(relaxations: Iterable[object]) -> list[str]:
    return literal(display_name(str(name)) for name in relaxations)
