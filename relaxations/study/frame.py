"""The frame of runs, which shows itself briefly in Jupyter."""

from collections.abc import Iterable

import pandas as pd

from relaxations.study.reports.brackets import labelled, outcomes, without_refuted_bounds
from relaxations.study.runs import COLUMNS, STORED, Row
from relaxations.support.digits import rounded_up


class Runs(pd.DataFrame):
    """A frame like any other. While it has just its own columns, Jupyter shows a few of them."""

    @property
    def _constructor(self) -> type["Runs"]:
        return Runs

    def _repr_html_(self) -> str | None:
        is_whole = list(self.columns) in (list(COLUMNS), list(STORED))
        if not is_whole or self.empty or pd.get_option("display.max_columns") is None:
            return super()._repr_html_()
        runs = labelled(pd.DataFrame(self))
        brief = runs[["graph", "relaxation", "solver"]].assign(
            status=outcomes(runs),
            value=runs["value"].round(4),
            alpha_bound=runs["alpha_bound"].map(rounded_up),
            alpha=runs["alpha"],
            gap=runs["gap"].round(4),
            seconds=runs["seconds"].round(3),
        )
        if (runs["message"] != "").any():
            brief["message"] = runs["message"]
        note = (
            f"<p>{brief.shape[1]} of {self.shape[1]} columns; <code>pd.DataFrame(frame)</code> "
            "shows all. <code>alpha_bound</code> is rounded up, and the rest to nearest.</p>"
        )
        return (page := brief._repr_html_()) and page + note


def as_frame(rows: Iterable[Row], columns: dict[str, type]) -> pd.DataFrame:
    frame = pd.DataFrame(list(rows), columns=list(columns)).astype(columns)
    return Runs(without_refuted_bounds(frame))
