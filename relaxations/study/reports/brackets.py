"""What the rows of a frame prove. Every table and plot reads its runs through this file."""

import json

import numpy as np
import pandas as pd

from relaxations.sdp import FAILURES, Status
from relaxations.sdp.status import status_with_sides
from relaxations.study.runs import STABLE_SET

NOT_RUN = "not run"
TEXT_COLUMNS = ("options", "solver_options", "suite", "alpha_is", "message", "declaration")


def labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """Put options into the names of relaxations and solvers, and tell namesakes apart.

    Two graphs of one name differ in their fingerprints, and two versions of a user's relaxation
    in their declarations.
    """
    runs = runs.assign(declaration=runs.get("declaration", ""))  # An older frame has none.
    runs = runs.fillna(dict.fromkeys(TEXT_COLUMNS, ""))
    relaxations = _told_apart(runs["relaxation"], runs["declaration"])
    return runs.assign(
        graph=_told_apart(runs["graph"], runs["fingerprint"]),
        relaxation=relaxations + runs["options"].map(_bracketed).astype(str),
        requested_solver=runs["requested_solver"]
        + runs["solver_options"].map(_bracketed).astype(str),
        options="",
        solver_options="",
    )


def was_not_begun(runs: pd.DataFrame) -> pd.Series:
    """Whether the work was stopped before each run had anything to report."""
    return (runs["status"] == Status.INTERRUPTED) & runs["iterations"].isna()


def has_result(runs: pd.DataFrame) -> pd.Series:
    """Whether each run got as far as a bracket, however wide."""
    return ~runs["status"].isin(FAILURES) & ~was_not_begun(runs)


def has_closed(runs: pd.DataFrame) -> pd.Series:
    """Whether each run proved both sides of its optimum, and they meet to the tolerance."""
    return (runs["status"] == Status.OPTIMAL) & np.isfinite(runs["upper"] - runs["lower"])


def is_settled(runs: pd.DataFrame) -> pd.Series:
    """Whether each run closed, and has both sides on the scale of α too.

    A program that cuts off stable sets has a bracket, but none on that scale.
    """
    return has_closed(runs) & np.isfinite(runs["alpha_bound_lower"])


def outcomes(runs: pd.DataFrame) -> pd.Series:
    """Return the statuses for a reader, who is told if only one side is proved.

    For a method that ended with a set and no proof, they say how good the set is.
    """
    sides = map(status_with_sides, runs["status"], runs["lower"], runs["upper"])
    statuses = pd.Series(list(sides), runs.index, runs["status"].dtype, "status")
    is_unproved = (runs["relaxation"] == STABLE_SET) & (runs["status"] == Status.INACCURATE)
    words = runs["alpha_is"].map({"proved": "found α", "best known": "best known"})
    quality = words.where(runs["lower"] >= runs["alpha"], "not proved")
    return statuses.mask(is_unproved, quality).mask(was_not_begun(runs), NOT_RUN)


def relaxation_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the labelled runs without those of the stable set methods."""
    runs = labelled(runs).reset_index(drop=True)
    return runs[runs["relaxation"] != STABLE_SET]


def best_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Keep one run for each graph and relaxation, in the order of their first rows.

    That is the settled run with the narrowest bracket, or else the run with the least bound.
    """
    runs = relaxation_runs(runs)
    ranks = {
        "first": runs.groupby(["graph", "relaxation"], sort=False).ngroup(),
        "is_open": ~is_settled(runs),
        "has_failed": ~has_result(runs),
        "width": (runs["upper"] - runs["lower"]).where(is_settled(runs), 0.0),
    }
    ranked = runs.assign(**ranks).sort_values([*ranks, "alpha_bound"])
    return ranked.drop_duplicates("first")[runs.columns].reset_index(drop=True)


def with_gaps(best: pd.DataFrame) -> pd.DataFrame:
    """Keep the runs that have a bound, on the graphs whose α is known and is not 0."""
    return best[has_result(best) & (best["alpha"] > 0)]


def on_common_graphs(best: pd.DataFrame) -> pd.DataFrame:
    """Keep the graphs on which every relaxation has a gap, so that means can be compared.

    A relaxation that has none anywhere is left out instead.
    """
    known = with_gaps(best)
    counts = known.groupby("graph")["relaxation"].transform("size")
    return known[counts == known["relaxation"].nunique()]


def _told_apart(names: pd.Series, digests: pd.Series) -> pd.Series:
    is_shared = digests.groupby(names.to_numpy()).transform("nunique") > 1
    return names.mask(is_shared & (digests != ""), names + " @" + digests.astype(str).str[:6])


def _bracketed(options: str) -> str:
    if not options:
        return ""
    return f"[{', '.join(f'{key}={value}' for key, value in json.loads(options).items())}]"
