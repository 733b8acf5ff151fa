"""The tables with a row for each graph. They hold text, for their rounding is part of the claim."""

import json
import math
from collections.abc import Callable
from typing import Any, Literal

import pandas as pd

from relaxations.study.reports.brackets import (
    NOT_RUN,
    best_runs,
    has_closed,
    has_result,
    is_settled,
    outcomes,
)
from relaxations.study.reports.cells import BRACKETS, NOTE, RIVALS, Behind
from relaxations.support.checks import check_number
from relaxations.support.digits import decimals_down, decimals_up, proved_decimals, rounded_down
from relaxations.support.errors import unknown
from relaxations.support.exact import sum_down

Rounding = Literal["nearest", "up", "down"]
NOTES = {
    "nearest": "Values are rounded to nearest, with only the digits that are proved.",
    "up": "Bounds are proved, and rounded up.",
    "down": "Lower bounds are proved, and rounded down.",
}
OPEN_RUNS = " After ≤ comes a proved upper bound, rounded up, where the value is not settled."
OPEN_FROM_BELOW = " After ≥ comes the bound of a run that did not close."
FACTS = ["suite", "graph", "n", "m", "α"]


def values(runs: pd.DataFrame, decimals: int = 4, rounding: Rounding = "nearest") -> pd.DataFrame:
    """Return each relaxation's optimum on the scale of α, with a row for each graph.

    With `nearest`, a cell has those of the decimals on which both ends of the bracket agree, so
    it is the true optimum correctly rounded. With `up` it is a proved bound on α. A run that did
    not close, or proved one side only, shows just its bound, after ≤.

    `down` is for relaxations that bound from below, as those of the vertex cover do. A cell is then
    a proved lower bound on the program's own optimum, and in a table the greatest is the best.

    Parameters
    ----------
    runs : DataFrame
        The rows that `compare`, `run_study` or `load_results` gave.
    decimals : int, default 4
        The decimal places to show.
    rounding : str, default "nearest"
        What a cell is: the optimum, a proved bound on α, or a proved lower bound. It is `nearest`,
        `up` or `down`.

    Returns
    -------
    DataFrame
        A row for each graph, and a column of text for each relaxation.

    Examples
    --------
    >>> rx.tables.values(rx.compare(["petersen", "cycle:5"], "theta,lp_edge")).iloc[:, 1:]
          graph   n   m  α   theta lp_edge
    0  petersen  10  15  4  4.0000  5.0000
    1   cycle:5   5   5  2  2.2361  2.5000
    """
    return _by_graph(best_runs(runs), _rounder(decimals, rounding), rounding)


def gaps(runs: pd.DataFrame, decimals: int = 4, rounding: Rounding = "nearest") -> pd.DataFrame:
    """Return the `values` less α, for the graphs whose α is known.

    Parameters
    ----------
    runs : DataFrame
        The rows that `compare`, `run_study` or `load_results` gave.
    decimals : int, default 4
        The decimal places to show.
    rounding : str, default "nearest"
        What a cell is: the optimum, a proved bound on α, or a proved lower bound. It is `nearest`,
        `up` or `down`.

    Returns
    -------
    DataFrame
        A row for each graph, and a column for each relaxation.

    Examples
    --------
    >>> rx.tables.gaps(rx.compare("cycle:5", "theta"))["theta"].tolist()
    ['0.2361']
    """
    best = best_runs(runs)
    ends = zip(best["alpha_bound_lower"], -best["alpha"], strict=True)
    lowest = [sum_down(pair) if math.isfinite(sum(pair)) else -math.inf for pair in ends]
    shifted = best.assign(alpha_bound_lower=lowest, alpha_bound=best["gap"])
    shifted = shifted.assign(lower=lowest, upper=best["gap"]) if rounding == "down" else shifted
    table = _by_graph(shifted, _rounder(decimals, rounding), rounding)
    return table[table["α"] != ""].reset_index(drop=True)


def paper(runs: pd.DataFrame, decimals: int = 4, rounding: Rounding = "nearest") -> pd.DataFrame:
    """Return the usual table of a paper: n, m and α, then two columns for each relaxation.

    The first is headed `value` or `bound`, by the rounding, and is as in `values`. The second has
    the seconds of that run.

    Parameters
    ----------
    runs : DataFrame
        The rows that `compare`, `run_study` or `load_results` gave.
    decimals : int, default 4
        The decimal places to show.
    rounding : str, default "nearest"
        What a cell is: the optimum, a proved bound on α, or a proved lower bound. It is `nearest`,
        `up` or `down`.

    Returns
    -------
    DataFrame
        A row for each graph, under two levels of headings.

    Examples
    --------
    >>> table = rx.tables.paper(rx.compare("cycle:5", "theta"))
    >>> table["theta", "value"].tolist()
    ['2.2361']
    """
    best, heading = best_runs(runs), "value" if rounding == "nearest" else "bound"
    bounds = _by_graph(best, _rounder(decimals, rounding), rounding)
    times = _by_graph(best, lambda run: _seconds(run.seconds), rounding)
    columns = {(fact, ""): bounds[fact] for fact in FACTS[1:]}
    for name in bounds.attrs[RIVALS]:
        columns[name, heading] = bounds[name]
        columns[name, "seconds"] = times[name].where(times[name] != bounds[name], "")
    table = pd.DataFrame(columns)
    table.attrs = bounds.attrs | {RIVALS: [(name, heading) for name in bounds.attrs[RIVALS]]}
    return table


def alpha_text(alpha: float, alpha_is: str) -> str:
    if math.isnan(alpha):
        return ""
    is_whole = alpha % 1 == 0 and alpha < 2**53
    if alpha_is == "best known":
        return f"≥ {rounded_down(alpha, 16 if is_whole else 10)}"
    return f"{alpha:.0f}" if is_whole else f"{alpha:.10g}"


def _seconds(seconds: float) -> str:
    return "" if math.isnan(seconds) else f"{seconds:.2f}"


def _rounder(decimals: int, rounding: Rounding) -> Callable[[Any], str]:
    check_number("decimals", decimals, 0, 20, whole=True)
    if rounding not in NOTES:
        raise unknown("rounding", rounding, NOTES)

    def cell(run: Any) -> str:
        if rounding == "down":
            return "≥ " * (not run.is_settled) + decimals_down(run.lower, decimals)
        bound = decimals_up(run.alpha_bound, decimals)
        if not run.is_settled:
            return f"≤ {bound}"
        if rounding == "up":
            return bound
        return proved_decimals(run.alpha_bound_lower, run.alpha_bound, decimals) or f"≤ {bound}"

    return cell


def _by_graph(best: pd.DataFrame, cell: Callable[[Any], str], rounding: Rounding) -> pd.DataFrame:
    rows: dict[str, dict[str, Any]] = {}
    names = list(dict.fromkeys(best["relaxation"]))
    brackets: dict[str, dict[str, Behind]] = {name: {} for name in names}
    has_open_runs = False
    failures = outcomes(best).mask(has_result(best), "")
    is_from_below = rounding == "down"
    settled = has_closed(best) if is_from_below else is_settled(best)
    for run in best.assign(is_settled=settled, failure=failures).itertuples():
        facts = run.suite or "other", run.graph, run.n, run.m, ""
        row = rows.setdefault(run.graph, dict(zip(FACTS, facts, strict=True)))
        row["α"] = row["α"] or alpha_text(run.alpha, run.alpha_is)
        row[run.relaxation] = text = run.failure or cell(run)
        has_open_runs |= text.startswith(("≤", "≥"))
        if not run.failure:
            own = Behind(run.alpha_bound_lower, run.alpha_bound, run.is_settled)
            if is_from_below:  # The least bracket counts as the best.
                own = Behind(-run.upper, -run.lower, run.is_settled)
            brackets[run.relaxation][text] = _hull(own, brackets[run.relaxation].get(text, own))
    columns = list(dict.fromkeys(FACTS + names))
    table = pd.DataFrame(list(rows.values()), columns=columns).fillna(NOT_RUN)
    on_open_runs = OPEN_FROM_BELOW if is_from_below else OPEN_RUNS
    table.attrs = {NOTE: NOTES[rounding] + on_open_runs * has_open_runs, RIVALS: names}
    table.attrs[BRACKETS] = json.dumps(list(brackets.values()))
    return table


def _hull(first: Behind, second: Behind) -> Behind:
    """A user may reorder or rename the rows, so a cell is known only by its column and its text."""
    lower, upper = min(first.lower, second.lower), max(first.upper, second.upper)
    return Behind(lower, upper, first.is_settled and second.is_settled)
