"""What the rows of a frame prove. Every table and plot reads its runs through this file."""

import json

import numpy as np
import pandas as pd

from relaxations.bounds.refutation import CAUSES
from relaxations.sdp import FAILURES, Status
from relaxations.study.runs import STABLE_SET
from relaxations.support.status import status_with_sides

NOT_RUN = "not run"
TEXT_COLUMNS = ("options", "solver_options", "suite", "alpha_is", "message", "declaration")


def labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """Put options into the names of relaxations and solvers, and tell namesakes apart.

    Two graphs of one name differ in their fingerprints, and two versions of a user's relaxation
    in their declarations.
    """
    runs = runs.assign(declaration=runs.get("declaration", ""))  # An older frame has none.
    runs = without_refuted_bounds(runs.fillna(dict.fromkeys(TEXT_COLUMNS, "")))
    relaxations = _told_apart(runs["relaxation"], runs["declaration"])
    return runs.assign(
        graph=_told_apart(runs["graph"], runs["fingerprint"]),
        relaxation=relaxations + runs["options"].map(_bracketed).astype(str),
        requested_solver=runs["requested_solver"]
        + runs["solver_options"].map(_bracketed).astype(str),
        options="",
        solver_options="",
    )


def without_refuted_bounds(runs: pd.DataFrame) -> pd.DataFrame:
    """Make an error of each run whose bound is under a stable set that some row of its graph has.

    That set may be a method's, and a store may have rows that were never held to it.
    """
    if "alpha_bound" not in runs:  # These runs are only planned.
        return runs
    is_a_set = (runs["relaxation"] == STABLE_SET).to_numpy()
    weights = np.fmax(runs["alpha"].to_numpy(float), np.where(is_a_set, runs["lower"], np.nan))
    graphs = runs["fingerprint"].to_numpy()
    heaviest = pd.Series(weights).groupby(graphs, sort=False).transform("max").to_numpy()
    is_refuted = (runs["alpha_bound"].to_numpy() < heaviest) & ~is_a_set
    if not is_refuted.any():
        return runs
    is_best = is_a_set & (runs["lower"].to_numpy() == heaviest)
    sets = dict(zip(graphs[is_best], "; it is " + runs["vertices"][is_best], strict=True))
    messages = [
        f"it bounds α by {run.alpha_bound:.9g}, but a stable set weighs {weight:.9g}: {CAUSES}"
        + sets.get(run.fingerprint, "")
        for run, weight in zip(runs[is_refuted].itertuples(), heaviest[is_refuted], strict=True)
    ]
    trivial = np.where(runs["weighted"], np.inf, runs["n"])[is_refuted]
    outcome: dict[str, object] = {"status": str(Status.ERROR), "message": messages, "closed": False}
    outcome |= {"alpha_bound": trivial, "alpha_bound_lower": -np.inf, "gap": np.nan}
    outcome |= {"value": np.nan, "lower": -np.inf, "upper": np.inf}
    runs = runs.copy()
    for column in outcome.keys() & set(runs.columns):
        runs.loc[is_refuted, column] = outcome[column]
    return runs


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
