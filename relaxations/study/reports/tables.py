"""Tables of results as frames, and a frame as CSV, Markdown, LaTeX or HTML."""

import math
from typing import Any

import numpy as np
import pandas as pd

from relaxations.study.reports.brackets import (
    best_runs,
    has_closed,
    has_result,
    is_settled,
    labelled,
    on_common_graphs,
    outcomes,
    with_gaps,
)
from relaxations.study.reports.by_graph import gaps, paper, values
from relaxations.study.reports.equivalence import equivalence_matrix, equivalences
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
    """Return a bracket as text, rounded outwards.

    Parameters
    ----------
    lower : float
        The lower bound.
    upper : float
        The upper bound.
    digits : int, default 7
        The significant digits to show.

    Returns
    -------
    str
        The two bounds in square brackets.

    Examples
    --------
    >>> rx.tables.bracket(2.23606, 2.23607, digits=4)
    '[2.236, 2.237]'
    """
    return f"[{rounded_down(lower, digits)}, {rounded_up(upper, digits)}]"


def gap_closed(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the share of ϑ − α that each proved bound closes, where `theta` left such a gap.

    If the run of ϑ is open, its lower side stands for ϑ, so the true share is no smaller.

    Parameters
    ----------
    runs : DataFrame
        The rows that `compare`, `run_study` or `load_results` gave.

    Returns
    -------
    DataFrame
        A row for each such graph and each other relaxation.

    Examples
    --------
    >>> len(rx.tables.gap_closed(rx.compare("cycle:5", "theta,lasserre")))
    1
    """
    best = best_runs(runs)
    theta = best[(best["relaxation"] == "theta") & (best["alpha_bound_lower"] > best["alpha"])]
    theta = theta[["graph"]].assign(
        theta=theta["value"].where(is_settled(theta), theta["alpha_bound_lower"]),
        remark=np.where(is_settled(theta), "", "; ϑ is open"),
    )
    rows = best[(best["relaxation"] != "theta") & has_result(best)].merge(theta)
    share = (rows["theta"] - rows["alpha_bound"]) / (rows["theta"] - rows["alpha"])
    figures = {
        "α": rows["alpha"],
        "ϑ": rows["theta"].round(4),
        "bound": rows["alpha_bound"].map(lambda bound: decimals_up(bound, 4)),
        "closed %": (100 * share).round(1) + 0.0,
        "seconds": rows["seconds"].round(3),
    }
    return rows[["graph", "relaxation"]].assign(**figures, status=outcomes(rows) + rows["remark"])


def gap_summary(runs: pd.DataFrame) -> pd.DataFrame:
    """Return for each suite and relaxation how far the proved bounds lie above α.

    An open run counts with its bound. Within a suite, `proves α` and the mean and the largest gap
    are over the same `graphs` in every row: those on which all relaxations have a bound. The last
    columns count among all of a relaxation's runs: those that are `not closed`, its `bounds` on
    graphs whose α is known, and the `bounds that prove α`.

    Parameters
    ----------
    runs : DataFrame
        The rows that `compare`, `run_study` or `load_results` gave.

    Returns
    -------
    DataFrame
        A row for each suite and relaxation.

    Examples
    --------
    >>> rx.tables.gap_summary(rx.compare("cycle:5", "lp_edge"))["mean gap %"].tolist()
    [25.0]
    """
    best, rows = best_runs(runs), []
    for suite, own in best.groupby(best["suite"].replace("", "other"), sort=False):
        known, common = with_gaps(own), on_common_graphs(own)
        open_runs = (~is_settled(own)).groupby(own["relaxation"]).sum()
        for name in own["relaxation"].unique() if len(known) else ():
            bounds, compared = (each[each["relaxation"] == name] for each in (known, common))
            percent = 100 * compared["gap"] / compared["alpha"]
            figures = len(compared), _proves_alpha(compared).sum(), percent.mean(), percent.max()
            in_all = open_runs[name], len(bounds), _proves_alpha(bounds).sum()
            rows.append((suite, name, *figures, *in_all))
    columns = ["suite", "relaxation", "graphs", "proves α", "mean gap %", "largest gap %"]
    columns += ["not closed", "bounds", "bounds that prove α"]
    return pd.DataFrame(rows, columns=columns).round(2)


def _proves_alpha(runs: pd.DataFrame) -> pd.Series:
    """A bound proves α if it meets it, once rounded down where the weights are whole."""
    is_whole = runs.get("whole_weights", ~runs["weighted"])
    return runs["alpha_bound"].mask(is_whole, np.floor(runs["alpha_bound"])) <= runs["alpha"]


def solvers(runs: pd.DataFrame) -> pd.DataFrame:
    """Return success rates and mean seconds. A run that is not optimal counts its time limit.

    `otherwise` lists the runs that did not close, among them those that are optimal on one side.

    Parameters
    ----------
    runs : DataFrame
        The rows that `compare`, `run_study` or `load_results` gave.

    Returns
    -------
    DataFrame
        A row for each relaxation and solver.

    Examples
    --------
    >>> len(rx.tables.solvers(rx.compare("cycle:5", "theta", solvers=["bpm", "ipm"])))
    2
    """
    runs, rows = labelled(runs), []
    for (relaxation, solver), own in runs.groupby(["relaxation", "requested_solver"], sort=False):
        is_solved = own["status"] == "optimal"
        slowest = runs.loc[runs["relaxation"] == relaxation, "seconds"].max()
        penalty = np.fmax(own["time_limit"].replace(math.inf, slowest), own["seconds"])
        if relaxation == STABLE_SET:  # a heuristic that proves nothing has not failed
            penalty = own["seconds"].fillna(penalty)
        others = outcomes(own)[~has_closed(own)].value_counts()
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
    """Average some times, so that neither very short nor very long ones dominate.

    Parameters
    ----------
    seconds : array_like
        The times t.
    shift : float, default 1.0
        The seconds that are added to each, and taken off the mean.

    Returns
    -------
    float
        The value exp(mean(log(t + shift))) − shift.

    Examples
    --------
    >>> round(rx.tables.shifted_geometric_mean([0, 3]), 9)
    1.0
    """
    return float(np.exp(np.log(np.asarray(seconds, dtype=float) + shift).mean()) - shift)


def stable_sets(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs of the stable set methods.

    Parameters
    ----------
    runs : DataFrame
        The rows that `compare`, `run_study` or `load_results` gave.

    Returns
    -------
    DataFrame
        A row for each such run, with its set's size and its bound.

    Examples
    --------
    >>> len(rx.tables.stable_sets(rx.compare("petersen", "theta", methods=["greedy"])))
    1
    """
    own = labelled(runs).query("relaxation == @STABLE_SET", local_dict={"STABLE_SET": STABLE_SET})
    return pd.DataFrame(
        {
            "graph": own["graph"],
            "method": own["requested_solver"],
            "seed": own["seed"],
            "size": own["lower"].where(has_result(own)).map(rounded_down),
            "upper": own["alpha_bound"].map(rounded_up),
            "status": outcomes(own),
            "seconds": own["seconds"].map(short),
        }
    )


def failures(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs that have no result, and why.

    Parameters
    ----------
    runs : DataFrame
        The rows that `compare`, `run_study` or `load_results` gave.

    Returns
    -------
    DataFrame
        A row for each such run, with its status and message.

    Examples
    --------
    >>> len(rx.tables.failures(rx.compare("cycle:5", "theta", solver="highs")))
    1
    """
    runs = labelled(runs)
    failed = runs[~has_result(runs)]
    table = failed[["graph", "relaxation", "requested_solver", "status", "message"]]
    return table.rename(columns={"requested_solver": "solver"})


def short(number: float) -> str:
    """Return three significant digits, without an exponent.

    Parameters
    ----------
    number : float
        The number, such as a time.

    Returns
    -------
    str
        Its text.

    Examples
    --------
    >>> rx.tables.short(0.00123456)
    '0.00123'
    """
    if math.isnan(number):
        return ""
    return np.format_float_positional(number, precision=3, fractional=False, trim="-")
