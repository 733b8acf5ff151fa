"""Which relaxations give the same bound on α, judged from their proved brackets alone."""

import numpy as np
import pandas as pd

from relaxations.study.reports.brackets import is_settled, relaxation_runs, was_not_begun
from relaxations.support.arrays import Floats, Ints

EQUAL, STRONGER, WEAKER, INCOMPARABLE, UNDECIDED = VERDICTS = (
    "equal", "stronger", "weaker", "incomparable", "undecided",
)  # fmt: skip


def relations(runs: pd.DataFrame) -> pd.DataFrame:
    """Return for each graph how the `first` of each pair of relaxations stands to the `second`.

    `stronger` and `weaker` are proved by disjoint brackets. `equal` means that both runs
    closed and their brackets overlap. All else is `undecided`, as is a run with one side only.

    Parameters
    ----------
    runs : DataFrame
        The rows that `compare`, `run_study` or `load_results` gave.

    Returns
    -------
    DataFrame
        A row for each graph and each pair of relaxations.

    Examples
    --------
    >>> rx.relations(rx.compare("atlas:41", "theta,sslo,ssslo")).iloc[:, :4]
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

    Parameters
    ----------
    runs : DataFrame
        The rows that `compare`, `run_study` or `load_results` gave.

    Returns
    -------
    DataFrame
        A row for each pair of relaxations.

    Examples
    --------
    >>> rx.equivalences(rx.compare(["atlas:41", "cycle:5"], "theta,ssslo")).iloc[0, :3].tolist()
    ['theta', 'ssslo', 'stronger']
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
    """Arrange the verdicts of `equivalences` in a square table.

    Parameters
    ----------
    runs : DataFrame
        The rows that `compare`, `run_study` or `load_results` gave.

    Returns
    -------
    DataFrame
        Each cell says how the relaxation of its row stands to that of its column.

    Examples
    --------
    >>> len(rx.tables.equivalence_matrix(rx.compare("cycle:5", "theta,lp_edge")))
    2
    """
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
    """The brackets as arrays, with a row for each relaxation and a column for each graph.

    Where several runs share a cell, it has the best of each side.
    """

    def __init__(self, runs: pd.DataFrame) -> None:
        self._runs = runs = relaxation_runs(runs)
        self._row, self.names = pd.factorize(runs["relaxation"])
        self._column, self.graphs = pd.factorize(runs["graph"])
        first_run = np.unique(self._column, return_index=True)[1]
        self.n, self.m = (runs[size].to_numpy()[first_run] for size in "nm")

    def pairs(self) -> tuple[Ints, Ints, Ints]:
        """Return the pairs of rows, and on each graph an index into `VERDICTS`, or −1 for none."""
        runs = self._runs
        upper = -self._greatest(-runs["alpha_bound"])
        lower = self._greatest(runs["alpha_bound_lower"])
        has_run = self._greatest((runs["status"] != "skipped") & ~was_not_begun(runs)) == 1
        settled = self._greatest(is_settled(runs)) == 1
        a, b = np.triu_indices(len(self.names), 1)
        cases = {
            -1: ~(has_run[a] & has_run[b]),
            VERDICTS.index(STRONGER): upper[a] < lower[b],
            VERDICTS.index(WEAKER): upper[b] < lower[a],
            VERDICTS.index(EQUAL): settled[a] & settled[b],
        }
        return a, b, np.select(list(cases.values()), list(cases), VERDICTS.index(UNDECIDED))

    def _greatest(self, column: pd.Series) -> Floats:
        cells = np.full((len(self.names), len(self.graphs)), np.nan)
        np.fmax.at(cells, (self._row, self._column), column.to_numpy(dtype=float))
        return cells
