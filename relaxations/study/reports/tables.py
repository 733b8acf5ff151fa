"""Tables of results as frames, and a frame as CSV, Markdown, LaTeX or HTML."""

import math
from typing import Any

import numpy as np
import pandas as pd

from relaxations.sdp import FAILURES
from relaxations.study.reports.by_graph import gaps, paper, values
from relaxations.study.reports.equivalence import (
    best_runs,
    equivalence_matrix,
    equivalences,
    labelled,
    on_common_graphs,
)
from relaxations.study.reports.formats import csv_text, html, markdown
from relaxations.study.reports.latex import latex
from relaxations.study.reports.names import display_name, set_name
from relaxations.study.runs import STABLE_SET
from relaxations.support.digits import decimals_up, rounded_down, rounded_up

__all__ = [
    "bracket",
    "csv_text",
    "decimals_up",
    "display_name",
    "equivalence_matrix",
    "equivalences",
    "failures",
    "gap_closed",
    "gap_summary",
    "gaps",
    "html",
    "latex",
    "markdown",
    "paper",
    "rounded_down",
    "rounded_up",
    "set_name",
    "shifted_geometric_mean",
    "short",
    "solvers",
    "stable_sets",
    "values",
]  # fmt: skip

SHIFT = 1.0
"""Seconds added before a geometric mean, so that tiny times do not decide it."""


def bracket(lower: float, upper: float, digits: int = 7) -> str:
    """Return a bracket as text, rounded outwards."""
    return f"[{rounded_down(lower, digits)}, {rounded_up(upper, digits)}]"


def gap_closed(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the share of ϑ − α that each proved bound closes, where `theta` left such a gap."""
    best = best_runs(runs)
    theta = best[(best["relaxation"] == "theta") & (best["alpha_bound_lower"] > best["alpha"])]
    others = best[(best["relaxation"] != "theta") & ~best["status"].isin(FAILURES)]
    rows = others.merge(theta[["graph", "value"]].rename(columns={"value": "theta"}))
    share = (rows["theta"] - rows["alpha_bound"]) / (rows["theta"] - rows["alpha"])
    figures = {
        "α": rows["alpha"],
        "ϑ": rows["theta"].round(4),
        "bound": rows["alpha_bound"].map(lambda bound: decimals_up(bound, 4)),
        "closed %": (100 * share).round(1) + 0.0,
        "seconds": rows["seconds"].round(3),
    }
    return rows[["graph", "relaxation"]].assign(**figures, status=rows["status"])


def gap_summary(runs: pd.DataFrame) -> pd.DataFrame:
    """Return for each suite and relaxation how far the bounds lie above α.

    Within a suite, every row is over the same graphs: those on which all relaxations closed.
    """
    best, rows = best_runs(runs), []
    for suite, own in best.groupby(best["suite"].replace("", "other"), sort=False):
        common = on_common_graphs(own)
        open_runs = (own["status"] != "optimal").groupby(own["relaxation"]).sum()
        known = own[own["alpha"] > 0]
        for name in own["relaxation"].unique() if len(known) else ():
            closed = common[common["relaxation"] == name]
            percent = 100 * closed["gap"] / closed["alpha"]
            figures = len(closed), _proves_alpha(closed).sum(), percent.mean(), percent.max()
            rows.append((suite, name, *figures, open_runs[name]))
    columns = ["suite", "relaxation", "graphs", "proves α", "mean gap %", "largest gap %"]
    return pd.DataFrame(rows, columns=[*columns, "not closed"]).round(2)


def _proves_alpha(runs: pd.DataFrame) -> pd.Series:
    """A bound proves α if it meets it, once rounded down where the weights are whole."""
    is_whole = runs.get("whole_weights", ~runs["weighted"])
    return runs["alpha_bound"].mask(is_whole, np.floor(runs["alpha_bound"])) <= runs["alpha"]


def solvers(runs: pd.DataFrame) -> pd.DataFrame:
    """Return success rates and mean seconds. A run that is not optimal counts its time limit."""
    runs, rows = labelled(runs), []
    for (relaxation, solver), own in runs.groupby(["relaxation", "requested_solver"], sort=False):
        is_solved = own["status"] == "optimal"
        slowest = runs.loc[runs["relaxation"] == relaxation, "seconds"].max()
        penalty = np.fmax(own["time_limit"].replace(math.inf, slowest), own["seconds"])
        if relaxation == STABLE_SET:  # a heuristic that proves nothing has not failed
            penalty = own["seconds"].fillna(penalty)
        others = outcomes(own)[~is_solved].value_counts()
        rows.append(
            {
                "relaxation": relaxation,
                "solver": solver,
                "runs": len(own),
                "optimal %": round(100 * is_solved.mean(), 1),
                "mean seconds": float(
                    f"{shifted_geometric_mean(own['seconds'].where(is_solved, penalty)):.3g}"
                ),
                "otherwise": ", ".join(f"{count} {status}" for status, count in others.items()),
            }
        )
    return pd.DataFrame(rows)


def shifted_geometric_mean(seconds: Any, shift: float = SHIFT) -> float:
    """Return exp(mean(log(t + shift))) − shift.

    >>> round(shifted_geometric_mean([0, 3]), 9)
    1.0
    """
    return float(np.exp(np.log(np.asarray(seconds, dtype=float) + shift).mean()) - shift)


def stable_sets(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs of the stable set methods."""
    own = labelled(runs).query("relaxation == @STABLE_SET", local_dict={"STABLE_SET": STABLE_SET})
    return pd.DataFrame(
        {
            "graph": own["graph"],
            "method": own["requested_solver"],
            "seed": own["seed"],
            "size": own["lower"].map(rounded_down),
            "upper": own["alpha_bound"].map(rounded_up),
            "status": outcomes(own),
            "seconds": own["seconds"].map(short),
        }
    )


def outcomes(runs: pd.DataFrame) -> pd.Series:
    """Return the statuses, but for a method that ended with a set and no proof, how good it is."""
    is_unproved = (runs["relaxation"] == STABLE_SET) & (runs["status"] == "inaccurate")
    words = runs["alpha_is"].map({"proved": "found α", "best known": "best known"})
    return runs["status"].mask(
        is_unproved, words.where(runs["lower"] >= runs["alpha"], "not proved")
    )


def failures(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs that have no result, and why."""
    failed = labelled(runs)[runs["status"].isin(FAILURES)]
    table = failed[["graph", "relaxation", "requested_solver", "status", "message"]]
    return table.rename(columns={"requested_solver": "solver"})


def short(number: float) -> str:
    """Return three significant digits, without an exponent."""
    if math.isnan(number):
        return ""
    return np.format_float_positional(number, precision=3, fractional=False, trim="-")
