"""`compare`: several relaxations on several graphs, here and now."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Unpack

import pandas as pd
from tqdm import tqdm

from relaxations.sdp import Status
from relaxations.study.definition import Study, StudyKeywords
from relaxations.study.frame import as_frame
from relaxations.study.runs import COLUMNS, Row, Run, execute, not_begun

DEFAULT_RELAXATIONS = ("theta", "theta_prime", "iota", "ssslo")


def compare(
    graphs: Any,
    relaxations: Any = DEFAULT_RELAXATIONS,
    solver: Any = "auto",
    tol: float = 1e-6,
    time_limit: float | None = None,
    weights: Any = None,
    presolve: bool = True,
    *,
    progress: bool = True,
    **keys: Unpack[StudyKeywords],
) -> pd.DataFrame:
    """Solve several relaxations on several graphs, in this process.

    A run that fails leaves a row that says why. Ctrl-C keeps the rows so far, and marks the rest
    `interrupted`. For long work that should be stored, use `run_study`.

    Parameters
    ----------
    graphs : list or graph_like
        Graphs, names, suites or patterns; or a dict of graphs by name.
    relaxations : list or str, default ("theta", "theta_prime", "iota", "ssslo")
        Their names, in a list or separated by commas. `all` stands for every one.
    solver : str, default "auto"
        `auto`; one of the built-in methods `bpm`, `ipm`, `newton` and `low_rank`; `csdp`; or the
        name of an installed CVXPY solver.
    tol : float, default 1e-6
        The relative width at which a bracket counts as closed.
    time_limit : float, optional
        The seconds for each run. By default there is no limit.
    weights : array_like, dict, str or path, optional
        Vertex weights, as in `as_graph`. By default every vertex weighs 1.
    presolve : bool, default True
        Whether to use graph reductions, symmetry, stable sets and clique covers.
    progress : bool, default True
        Whether to show a progress bar.
    **keys
        Other parameters of `Study`, such as `methods`, `seeds` or the reading options.

    Returns
    -------
    DataFrame
        A row for each graph, relaxation and solver, with the fields of `Result`, α, and the `gap`
        to it.

    Raises
    ------
    GraphError
        If a graph cannot be read.
    OptionError
        If a name is unknown, or a setting is out of range.

    Examples
    --------
    >>> frame = rx.compare("atlas:41", ["theta", "ssslo"])
    >>> frame[["relaxation", "value", "alpha", "gap"]].round(4)
      relaxation  value  alpha   gap
    0      theta   2.00    2.0  0.00
    1      ssslo   2.25    2.0  0.25
    """
    settings = {"tol": tol, "time_limit": time_limit, "weights": weights, "presolve": presolve}
    grid = {"graphs": graphs, "relaxations": relaxations, "solvers": solver}
    return run_here(Study.from_mapping({**grid, **settings, **keys}).runs(), progress)


def run_here(
    runs: list[Run], progress: bool, show: Callable[[pd.DataFrame], str] | None = None
) -> pd.DataFrame:
    """Carry out the runs. As each graph ends, print what `show` makes of its rows."""
    rows: list[Row] = []
    shown = 0
    bar = tqdm(runs, unit=" runs", delay=1, leave=False, disable=None if progress else True)
    with suppress(KeyboardInterrupt), bar:
        for run in bar:
            bar.set_postfix_str(f"{run.description['relaxation']} on {run.graph.name}", False)
            rows.append(execute(run, progress=not bar.disable))
            vars(run.graph).pop("adjacency", None)  # a whole suite's matrices would fill the memory
            if rows[-1]["status"] == Status.INTERRUPTED:
                break
            if show and (len(rows) == len(runs) or runs[len(rows)].graph is not run.graph):
                bar.write(show(as_frame(rows[shown:], COLUMNS)), sys.stdout)
                sys.stdout.flush()
                shown = len(rows)
    if show and shown < len(rows):
        print(show(as_frame(rows[shown:], COLUMNS)))
    return as_frame([*rows, *map(not_begun, runs[len(rows) :])], COLUMNS)
