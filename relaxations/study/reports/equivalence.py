"""Which relaxations give the same bound on α, judged from their proved brackets alone."""

import json

import numpy as np
import pandas as pd

from relaxations.study.runs import STABLE_SET
from relaxations.support.arrays import Floats, Ints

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
    grid = _Grid(runs)
    first, second, relation = grid.pairs()
    pair, graph = np.nonzero(relation >= 0)
    return pd.DataFrame(
        {
            "graph": grid.graphs.take(graph),
            "first": grid.names.take(first[pair]),
            "second": grid.names.take(second[pair]),
            "relation": pd.Index(VERDICTS).take(relation[pair, graph]),
            "n": grid.n[graph],
            "m": grid.m[graph],
        }
    )


def equivalences(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the verdict on each pair across all graphs, with the smallest witness of each kind.

    A pair is `stronger` if it is proved so on some graph and proved `weaker` on none, and `equal`
    only if it is equal on every graph on which both ran.
    """
    return _equivalences(_Grid(runs))


def _equivalences(grid: "_Grid") -> pd.DataFrame:
    rows, by_size = [], np.lexsort((grid.m, grid.n))
    relaxations, graphs = grid.names.tolist(), grid.graphs.take(by_size).tolist()
    for first, second, relation in zip(*grid.pairs(), strict=True):
        where = {kind: np.flatnonzero(relation[by_size] == k) for k, kind in enumerate(VERDICTS)}
        if differences := [kind for kind in (STRONGER, WEAKER) if len(where[kind])]:
            verdict = differences[0] if len(differences) == 1 else INCOMPARABLE
        elif len(where[UNDECIDED]) or len(where[EQUAL]):
            verdict = UNDECIDED if len(where[UNDECIDED]) else EQUAL
        else:
            continue
        rows.append(
            [relaxations[first], relaxations[second], verdict]
            + [len(where[kind]) for kind in (EQUAL, STRONGER, WEAKER, UNDECIDED)]
            + [graphs[where[kind][0]] if len(where[kind]) else "" for kind in (STRONGER, WEAKER)]
        )
    counts, witnesses = [EQUAL, STRONGER, WEAKER, UNDECIDED], ["stronger on", "weaker on"]
    return pd.DataFrame(rows, columns=["first", "second", "verdict", *counts, *witnesses])


def equivalence_matrix(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the verdicts as a square table: the row is … than the column."""
    grid = _Grid(runs)
    names = grid.names.tolist()
    matrix = np.where(np.eye(len(names)), EQUAL, UNDECIDED).astype(object)
    for first, second, verdict in _equivalences(grid).iloc[:, :3].itertuples(index=False):
        i, j = names.index(first), names.index(second)
        matrix[i, j] = verdict
        matrix[j, i] = {STRONGER: WEAKER, WEAKER: STRONGER}.get(verdict, verdict)
    return pd.DataFrame(matrix, names, names, dtype=object)


def equal_groups(matrix: pd.DataFrame) -> list[list[str]]:
    """Return groups whose members are all equal to each other, the strongest first."""
    groups: list[list[str]] = []
    for name in (matrix == "weaker").sum(axis=1).sort_values(kind="stable").index:
        for group in groups:
            if (matrix.loc[name, group] == "equal").all():
                group.append(name)
                break
        else:
            groups.append([name])
    return groups


class _Grid:
    """The best runs as arrays, with a row for each relaxation and a column for each graph."""

    def __init__(self, runs: pd.DataFrame) -> None:
        self._best = best = best_runs(runs)
        self._row, self.names = pd.factorize(best["relaxation"])
        self._column, self.graphs = pd.factorize(best["graph"])
        first_run = np.unique(self._column, return_index=True)[1]
        self.n, self.m = (best[size].to_numpy()[first_run] for size in "nm")

    def pairs(self) -> tuple[Ints, Ints, Ints]:
        """Return the pairs of rows, and on each graph an index into `VERDICTS`, or −1 for none."""
        best, spread = self._best, self._spread
        upper, lower, tol = (
            spread(best[key]) for key in ("alpha_bound", "alpha_bound_lower", "tol")
        )
        side, is_two_sided = spread(_proved_side(best)), spread(_is_two_sided(best)) == 1
        has_run = spread(best["status"] != "skipped") == 1
        is_optimal = spread(best["status"] == "optimal") == 1
        a, b = np.triu_indices(len(self.names), 1)
        with np.errstate(invalid="ignore"):
            is_close = np.abs(side[a] - side[b]) <= 4 * np.maximum(tol[a], tol[b]) * upper[a]
        is_equal = is_optimal[a] & is_optimal[b] & (is_two_sided[a] & is_two_sided[b] | is_close)
        cases = [~(has_run[a] & has_run[b]), upper[a] < lower[b], upper[b] < lower[a], is_equal]
        codes = [-1, *map(VERDICTS.index, (STRONGER, WEAKER, EQUAL))]
        return a, b, np.select(cases, codes, VERDICTS.index(UNDECIDED))

    def _spread(self, column: pd.Series) -> Floats:
        cells = np.full((len(self.names), len(self.graphs)), np.nan)
        cells[self._row, self._column] = column
        return cells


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
