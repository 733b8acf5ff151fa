"""Which relaxations give the same bound on α, judged from their proved brackets alone."""

import itertools
import json

import numpy as np
import pandas as pd

from relaxations.study.runs import STABLE_SET

EQUAL, STRONGER, WEAKER, INCOMPARABLE, UNDECIDED = VERDICTS = (
    "equal", "stronger", "weaker", "incomparable", "undecided",
)  # fmt: skip


def labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """Put options into the names of relaxations and solvers, and tell namesake graphs apart."""
    runs = runs.fillna(
        dict.fromkeys(("options", "solver_options", "suite", "alpha_is", "message"), "")
    )
    is_shared = runs.groupby("graph")["fingerprint"].transform("nunique") > 1
    return runs.assign(
        graph=runs["graph"].mask(is_shared, runs["graph"] + " @" + runs["fingerprint"].str[:6]),
        relaxation=runs["relaxation"] + runs["options"].map(_bracketed).astype(str),
        requested_solver=runs["requested_solver"]
        + runs["solver_options"].map(_bracketed).astype(str),
        options="",
        solver_options="",
    )


def best_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Keep the run with the narrowest bracket for each graph and relaxation, in the first order."""
    runs = labelled(runs).reset_index(drop=True)
    runs = runs[runs["relaxation"] != STABLE_SET]
    ranked = runs.assign(
        first=runs.groupby(["graph", "relaxation"], sort=False).ngroup(),
        is_open=runs["status"] != "optimal",
        width=runs["upper"] - runs["lower"],
    ).sort_values(["first", "is_open", "width", "alpha_bound"])
    return ranked.drop_duplicates("first")[runs.columns].reset_index(drop=True)


def on_common_graphs(best: pd.DataFrame) -> pd.DataFrame:
    """Keep the graphs with a known α on which all relaxations closed, so that means compare.

    A relaxation that closed nowhere is left out instead.
    """
    closed = best[(best["status"] == "optimal") & (best["alpha"] > 0)]
    counts = closed.groupby("graph")["relaxation"].transform("size")
    return closed[counts == closed["relaxation"].nunique()]


def relations(runs: pd.DataFrame) -> pd.DataFrame:
    """Return for each graph how the `first` of each pair of relaxations stands to the `second`.

    `stronger` and `weaker` are proved by disjoint brackets. `equal` means that both runs are
    optimal and their brackets overlap. All else is `undecided`.

    >>> relations(rx.compare("atlas:41", "theta,sslo,ssslo")).iloc[:, :4]
          graph  first second  relation
    0  atlas:41  theta   sslo     equal
    1  atlas:41  theta  ssslo  stronger
    2  atlas:41   sslo  ssslo  stronger
    """
    best = best_runs(runs).set_index("graph")
    by_name = dict(list(best.groupby("relaxation", sort=False)))
    pairs = [_pair(a, b, by_name[a], by_name[b]) for a, b in itertools.combinations(by_name, 2)]
    columns = ["graph", "first", "second", "relation", "n", "m"]
    return pd.concat(pairs, ignore_index=True)[columns] if pairs else pd.DataFrame(columns=columns)


def equivalences(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the verdict on each pair across all graphs, with the smallest witness of each kind.

    A pair is `stronger` if it is proved so on some graph and proved `weaker` on none, and `equal`
    only if it is equal on every graph on which both ran.
    """
    rows = []
    for (first, second), pair in relations(runs).groupby(["first", "second"], sort=False):
        counts = pair["relation"].value_counts()
        smallest = pair.sort_values(["n", "m"], kind="stable").groupby("relation")["graph"].first()
        differences = [verdict for verdict in (STRONGER, WEAKER) if verdict in counts]
        if differences:
            verdict = differences[0] if len(differences) == 1 else INCOMPARABLE
        else:
            verdict = UNDECIDED if UNDECIDED in counts else EQUAL
        rows.append(
            [first, second, verdict]
            + [int(counts.get(kind, 0)) for kind in (EQUAL, STRONGER, WEAKER, UNDECIDED)]
            + [smallest.get(kind, "") for kind in (STRONGER, WEAKER)]
        )
    names = [
        "first",
        "second",
        "verdict",
        EQUAL,
        STRONGER,
        WEAKER,
        UNDECIDED,
        "stronger on",
        "weaker on",
    ]
    return pd.DataFrame(rows, columns=names)


def equivalence_matrix(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the verdicts as a square table: the row is … than the column."""
    names = best_runs(runs)["relaxation"].unique().tolist()
    matrix = pd.DataFrame(
        np.where(np.eye(len(names)), EQUAL, UNDECIDED), names, names, dtype=object
    )
    for first, second, verdict in equivalences(runs).iloc[:, :3].itertuples(index=False):
        matrix.loc[first, second] = verdict
        matrix.loc[second, first] = {STRONGER: WEAKER, WEAKER: STRONGER}.get(verdict, verdict)
    return matrix


def _pair(first: str, second: str, a: pd.DataFrame, b: pd.DataFrame) -> pd.DataFrame:
    a, b = (side[side["status"] != "skipped"] for side in (a, b))
    a, b = a.align(b, join="inner", axis=0)
    is_two_sided = _is_two_sided(a) & _is_two_sided(b)
    scale = np.maximum(a["tol"], b["tol"]) * a["alpha_bound"]
    is_close = (_proved_side(a) - _proved_side(b)).abs() <= 4 * scale
    relation = np.select(
        [
            a["alpha_bound"] < b["alpha_bound_lower"],
            b["alpha_bound"] < a["alpha_bound_lower"],
            (a["status"] == "optimal") & (b["status"] == "optimal") & (is_two_sided | is_close),
        ],
        [STRONGER, WEAKER, EQUAL],
        UNDECIDED,
    )
    return a[["n", "m"]].assign(first=first, second=second, relation=relation).reset_index()


def _is_two_sided(runs: pd.DataFrame) -> pd.Series:
    """A program that cuts off stable sets has a bracket, but none on the scale of α."""
    return np.isfinite(runs["upper"] - runs["lower"]) & np.isfinite(runs["alpha_bound_lower"])


def _proved_side(runs: pd.DataFrame) -> pd.Series:
    """Return a side of the bracket on the scale of α; in an optimal run it is near the value."""
    side = runs["alpha_bound_lower"].where(
        np.isfinite(runs["alpha_bound_lower"]), runs["alpha_bound"]
    )
    return side.where(np.isfinite(runs["lower"]) | np.isfinite(runs["upper"]))


def _bracketed(options: str) -> str:
    if not options:
        return ""
    return f"[{', '.join(f'{key}={value}' for key, value in json.loads(options).items())}]"
