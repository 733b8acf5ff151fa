"""Draws a Hasse diagram. Theorems and evidence look different, and open runs are marked."""

import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from relaxations.study.reports.canvas import COLOURS, literal, new_axes, or_explanation, shown
from relaxations.study.reports.diagram import Box, Diagram, Difference
from relaxations.study.reports.names import display_name
from relaxations.support.arrays import Floats

BOX_WIDTH, NOTE_WIDTH = 44, 58
"""In characters; the second is for each column of the diagram."""
COLUMN_INCHES, LEVEL_INCHES, LINE_INCHES = 3.5, 1.05, 0.16
MOST_NOTES_OF_A_KIND = 6
BEND, CHARACTER_INCHES = 1.1, 0.08
SHARES_OF_A_SLANTED_ARROW = (0.3, 0.45, 0.6, 0.75, 0.2)
"""How far along it a label may sit. Such arrows may cross in the middle, so that is not first."""


class _Label(NamedTuple):
    text: str
    places: Floats
    """A row with a column and a level for each place where it may stand, the best first."""


def draw_diagram(diagram: Diagram, ax: Axes | None) -> Axes:
    columns = [box.column for box in diagram.boxes.values()] or [0]
    top = max((box.level for box in diagram.boxes.values()), default=0)
    width = max(columns) - min(columns) + 1
    notes = [textwrap.fill(note, NOTE_WIDTH * max(width, 2)) for note in _notes(diagram)]
    footer = "\n".join(literal(notes))
    footer_inches = LINE_INCHES * (footer.count("\n") + 1)
    ax = new_axes(ax, COLUMN_INCHES * max(width, 2), LEVEL_INCHES * (top + 1.3) + footer_inches)
    patches = {name: _draw_box(ax, box) for name, box in diagram.boxes.items()}
    labels = [_draw_arrow(ax, arrow, diagram.boxes, patches) for arrow in diagram.arrows]
    _write_labels(ax, labels)
    ax.annotate(
        footer, (0, 0), (0, -4), "axes fraction", "offset points", va="top", size=8, color="0.25"
    )
    ax.set(xlim=(min(columns) - 0.5, max(columns) + 0.5), ylim=(-0.35, top + 0.35))
    ax.set_axis_off()
    return or_explanation(ax, not diagram.boxes, "no relaxation has a result")


def _draw_box(ax: Axes, box: Box) -> Any:
    classes = (
        " = ".join(name.replace(" ", "\N{NO-BREAK SPACE}") for name in shown(names))
        for names in box.classes
    )
    words = textwrap.fill(
        " ≈ ".join(classes), BOX_WIDTH, break_long_words=False, break_on_hyphens=False
    )
    frame = {"boxstyle": "round,pad=0.45", "facecolor": "#EAF3F9", "edgecolor": COLOURS[0]}
    if box.open_runs:
        words += f"\n({box.open_runs:,} not closed)"
        frame |= {"facecolor": "white", "linestyle": ":"}
    text = ax.text(box.column, box.level, words, ha="center", va="center", size=9, bbox=frame)
    return text.get_bbox_patch()


def _draw_arrow(
    ax: Axes, arrow: Difference, boxes: dict[str, Box], patches: dict[str, Any]
) -> _Label:
    tail, head = (
        np.array([boxes[name].column, boxes[name].level]) for name in (arrow.weaker, arrow.stronger)
    )
    is_upright = head[0] == tail[0]
    passes_a_box = is_upright and any(
        box.column == head[0] and head[1] < box.level < tail[1] for box in boxes.values()
    )
    style = {
        "arrowstyle": "-|>",
        "color": "0.2" if arrow.is_theorem else "0.45",
        "linestyle": "-" if arrow.is_theorem else (0, (4, 3)),
        "connectionstyle": f"arc3,rad={BEND * passes_a_box}",
        "patchA": patches[arrow.weaker],
        "patchB": patches[arrow.stronger],
    }
    ax.annotate("", tuple(head), tuple(tail), arrowprops=style)
    shares = (0.5,) if is_upright else SHARES_OF_A_SLANTED_ARROW
    places = tail + np.outer(shares, head - tail)
    if passes_a_box:  # The top of the arc is half as far out as its control point.
        places[:, 0] -= BEND / 2 * (tail[1] - head[1]) * LEVEL_INCHES / COLUMN_INCHES
    return _Label(_witness(arrow), places)


def _write_labels(ax: Axes, labels: list[_Label]) -> None:
    """Put each label in the first of its places that is free. Those with no choice go first."""
    written: list[tuple[str, Floats]] = []
    blank = {"facecolor": "white", "edgecolor": "none", "pad": 2}
    style: dict[str, Any] = {"ha": "center", "va": "center", "size": 8, "color": "0.3"}
    for text, places in sorted(labels, key=lambda label: len(label.places)):
        is_free = np.ones(len(places), dtype=bool)
        for other_text, other_place in written:
            across, down = np.abs(places - other_place).T
            room = CHARACTER_INCHES * (len(text) + len(other_text)) / 2
            is_free &= (across * COLUMN_INCHES > room) | (down * LEVEL_INCHES > LINE_INCHES)
        place = places[is_free.argmax()]
        written.append((text, place))
        ax.text(place[0], place[1], literal([text])[0], bbox=blank, zorder=4, **style)


def _notes(diagram: Diagram) -> Iterator[str]:
    """Yield the key, and all that is proved but has no arrow."""
    boxes, arrows = diagram.boxes.values(), diagram.arrows
    if any(arrow.is_theorem for arrow in arrows):
        yield "Solid arrow: by a theorem, no graph has the two the other way round."
    if not all(arrow.is_theorem for arrow in arrows):
        yield "Dashed arrow: evidence only; no graph here proves the opposite."
    if any(len(box.classes) > 1 for box in boxes):
        yield "≈ means equal within the tolerance on these graphs, with no theorem."
    if any(box.open_runs for box in boxes):
        yield "Dotted box: some runs did not close, so it may equal a box that no path joins."
    incomparable = [
        f"Incomparable: {_difference(one)}, and above it on {other.witness}."
        for one, other in diagram.incomparable
    ]
    left_out = [
        f"Not drawn, as it fits no order: {_difference(each)}." for each in diagram.left_out
    ]
    for lines in (incomparable, left_out):
        yield from lines[:MOST_NOTES_OF_A_KIND]
        if more := len(lines[MOST_NOTES_OF_A_KIND:]):
            yield f"The table of equivalences has {more:,} more such pairs."
    if diagram.without_result:
        yield f"No result: {', '.join(map(display_name, diagram.without_result))}."


def _difference(each: Difference) -> str:
    return f"{display_name(each.stronger)} is below {display_name(each.weaker)} on {each.witness}"


def _witness(arrow: Difference) -> str:
    return f"{arrow.witness}, {arrow.n:,} vertices"
