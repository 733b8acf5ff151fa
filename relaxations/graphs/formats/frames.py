"""Graphs from data frames, which hold a list of edges or an adjacency matrix."""

from dataclasses import replace
from typing import Any

from relaxations.graphs.formats.columns import TOTAL, Columns, named_columns, weight_column
from relaxations.graphs.formats.convert import from_matrix
from relaxations.graphs.formats.evidence import names_a_quantity
from relaxations.graphs.formats.objects import EDGE_FORMATS, are_edges, from_rows
from relaxations.graphs.formats.read import read_text
from relaxations.graphs.graph import Graph
from relaxations.graphs.reading import Reading
from relaxations.support.errors import GraphError


def is_frame(source: Any) -> bool:
    return hasattr(source, "columns") and hasattr(source, "index")


def from_frame(frame: Any, reading: Reading) -> Graph:
    if (
        len(frame) == frame.shape[1] - 1 > 0
        and isinstance(frame.columns[0], str)
        and set(map(str, frame.iloc[:, 0])) == set(map(str, frame.columns[1:]))
    ):
        frame = frame.set_index(frame.columns[0])  # the labels were read as a column
    headings, rows = list(frame.columns), list(frame.index[: frame.shape[1] + 1])
    has_row_labels = rows != list(range(len(rows)))
    columns = named_columns(headings)
    is_labelled_matrix = set(rows) == set(headings) and len(frame) == len(headings)
    if reading.format != "matrix" and not (is_labelled_matrix and has_row_labels):
        is_pair = len(headings) == 2 and are_edges(frame.to_numpy(), reading, "the frame")
        if is_pair and not columns and not reading.format and names_a_quantity(headings):
            advice = "if its rows are edges, use format='edgelist'"
            raise GraphError(f"the frame's columns name a quantity or a position; {advice}")
        if columns or is_pair or reading.format in EDGE_FORMATS:
            weight = 2 if headings == [0, 1, 2] else weight_column(headings)
            return _from_edge_frame(frame, columns or Columns(0, 1, weight), reading)
    is_plain = all(kind.kind in "biuf" for kind in frame.dtypes) and frame.notna().all(axis=None)
    has_totals = headings and TOTAL.fullmatch(str(headings[-1]))
    is_square = len(frame) == len(headings) and (is_labelled_matrix or not has_row_labels)
    if is_plain and is_square and not has_totals:
        matrix = frame.loc[headings] if is_labelled_matrix else frame
        return from_matrix(matrix.to_numpy(dtype=float), labels=headings, reading=reading)
    # Blanks, marks, totals and a column of labels follow the rules for a table in a file.
    text = frame.to_csv(index=has_row_labels or len(frame) == len(headings), lineterminator="\n")
    (graph,) = read_text(text, "the frame", replace(reading, format="matrix", header=True))
    original = {str(label): label for label in [*rows, *headings]}
    return replace(graph, labels=[original.get(str(each), each) for each in graph.labels], name="")


def _from_edge_frame(frame: Any, columns: Columns, reading: Reading) -> Graph:
    used = frame.iloc[:, [place for place in columns if place is not None]]
    if used.iloc[:, :2].isna().any(axis=None):
        raise GraphError("the edge list has a missing vertex")
    return from_rows(used.itertuples(index=False, name=None), reading, "")
