"""Tables of results. Those of values and gaps hold text, for bounds must be rounded outwards."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from relaxations.digits import decimals_up, rounded_down, rounded_up
from relaxations.solvers.status import FAILURES
from relaxations.study.equivalence import best_runs, equivalence_matrix, equivalences, labelled
from relaxations.study.formats import csv_text, html, latex, markdown
from relaxations.study.runs import STABLE_SET

__all__ = [
    "bracket",
    "csv_text",
    "decimals_up",
    "equivalence_matrix",
    "equivalences",
    "failures",
    "gap_summary",
    "gaps",
    "html",
    "latex",
    "markdown",
    "rounded_down",
    "rounded_up",
    "shifted_geometric_mean",
    "short",
    "solvers",
    "stable_sets",
    "values",
]  # fmt: skip

SHIFT = 1.0
"""Seconds added before a geometric mean, so that tiny times do not decide it."""


def bracket(lower: float, upper: float, digits: int = 7) -> str:
    return f"[{rounded_down(lower, digits)}, {rounded_up(upper, digits)}]"


def values(runs: pd.DataFrame, decimals: int = 4) -> pd.DataFrame:
    """Return each relaxation's proved bound on α, rounded up. An open run shows its bracket."""

    def cell(run: Any) -> str:
        if run.status == "optimal":
            return decimals_up(run.alpha_bound, decimals)
        return bracket(run.alpha_bound_lower, run.alpha_bound, decimals + 2)

    return _by_graph(runs, cell)


def gaps(runs: pd.DataFrame, decimals: int = 4) -> pd.DataFrame:
    """Return each bound less α, rounded up, for the graphs whose α is known."""

    def cell(run: Any) -> str:
        return "≤ " * (run.status != "optimal") + decimals_up(run.gap, decimals)

    table = _by_graph(runs, cell)
    return table[table["α"] != ""].reset_index(drop=True)


def gap_summary(runs: pd.DataFrame) -> pd.DataFrame:
    """Return for each suite and relaxation how far the bounds lie above α, over the closed runs."""
    best = best_runs(runs)
    best = best[(best["status"] == "optimal") & (best["alpha"] > 0)]
    best = best.assign(
        suite=best["suite"].replace("", "other"),
        percent=100 * best["gap"] / best["alpha"],
        is_exact=np.where(
            best["weighted"], best["gap"] <= 4 * best["tol"] * best["alpha"], best["gap"] < 1
        ),
    )
    figures = {
        "graphs": ("gap", "size"),
        "proves α": ("is_exact", "sum"),
        "mean gap %": ("percent", "mean"),
        "largest gap %": ("percent", "max"),
    }
    return best.groupby(["suite", "relaxation"], sort=False).agg(**figures).round(2).reset_index()


def solvers(runs: pd.DataFrame) -> pd.DataFrame:
    """Return success rates and mean seconds. A run that is not optimal counts its time limit."""
    runs, rows = labelled(runs), []
    for (relaxation, solver), own in runs.groupby(["relaxation", "requested_solver"], sort=False):
        is_solved = own["status"] == "optimal"
        slowest = runs.loc[runs["relaxation"] == relaxation, "seconds"].max()
        penalty = np.fmax(own["time_limit"].replace(math.inf, slowest), own["seconds"])
        if relaxation == STABLE_SET:  # a heuristic that proves nothing has not failed
            penalty = own["seconds"].fillna(penalty)
        others = own.loc[~is_solved, "status"].value_counts()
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
            "size": own["value"].map(rounded_down),
            "upper": own["alpha_bound"].map(rounded_up),
            "status": own["status"],
            "seconds": own["seconds"].map(short),
        }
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


def alpha_text(alpha: float, alpha_is: str) -> str:
    return "" if math.isnan(alpha) else "≥ " * (alpha_is == "best known") + f"{alpha:.10g}"


def _by_graph(runs: pd.DataFrame, cell: Callable[[Any], str]) -> pd.DataFrame:
    best = best_runs(runs)
    rows: dict[str, dict[str, Any]] = {}
    for run in best.itertuples():
        facts = {"suite": run.suite or "other", "graph": run.graph, "n": run.n, "m": run.m, "α": ""}
        row = rows.setdefault(run.graph, facts)
        row["α"] = row["α"] or alpha_text(run.alpha, run.alpha_is)
        row[run.relaxation] = run.status if run.status in FAILURES else cell(run)
    columns = dict.fromkeys(["suite", "graph", "n", "m", "α", *best["relaxation"]])
    return pd.DataFrame(list(rows.values()), columns=list(columns)).fillna("not run")
