"""`compare`: several relaxations on several graphs, here and now."""

import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Unpack

import pandas as pd
from tqdm import tqdm

from relaxations.graphs.notes import note
from relaxations.sdp import Status
from relaxations.study.census.census import Census, relaxations_in
from relaxations.study.definition import Study, StudyKeywords
from relaxations.study.frame import as_frame
from relaxations.study.runs import COLUMNS, Row, Run, execute, not_begun
from relaxations.support.errors import OptionError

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
    where: str | None = None,
    jobs: int = 1,
    scheduler: Any = None,
    checkpoint: str | Path | None = None,
    **keys: Unpack[StudyKeywords],
) -> pd.DataFrame:
    """Solve several relaxations on several graphs, in this process.

    A run that fails leaves a row that says why. Ctrl-C keeps the rows so far, and marks the rest
    `interrupted`. For long work that should be stored, use `run_study`.

    With `where` it is a census, which streams the graphs and keeps those that meet a condition.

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
    where : str, optional
        Such as `alpha < theta`: two names with `<` or `=` between them. Each is `alpha` or a
        relaxation, and by default no other relaxation is solved. `<` must be proved by the
        brackets. For `=` they must be closed and overlap.
    jobs : int, default 1
        With `where`, the number of worker processes.
    scheduler : Client or str, optional
        With `where`, a `dask.distributed` client or a scheduler's address, in place of those.
    checkpoint : str or path, optional
        With `where`, a file that records the finished work. The same call goes on from it.
    **keys
        Other parameters of `Study`, such as `methods`, `seeds` or the reading options.

    Returns
    -------
    DataFrame
        A row for each graph, relaxation and solver, with the fields of `Result`, α, and the `gap`
        to it. After a census, `attrs` has the counts `examined`, `kept` and `within_tolerance`, the
        reason for each `undecided` graph by its graph6, and whether it `is_complete`.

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
    >>> gaps = rx.compare("connected:5", where="alpha < theta")
    >>> gaps["graph6"].tolist(), gaps.attrs["examined"]
    (['Dhc'], 31)
    """
    check_census_options(where, jobs, scheduler, checkpoint)
    if where is not None and relaxations is DEFAULT_RELAXATIONS:
        relaxations = relaxations_in(where)
    settings = {"tol": tol, "time_limit": time_limit, "weights": weights, "presolve": presolve}
    grid = {"graphs": graphs, "relaxations": relaxations, "solvers": solver}
    study = Study.from_mapping({**grid, **settings, **keys})
    if where is None:
        return run_here(study.runs(), progress)
    return _frame_of(Census(study, where, jobs, scheduler, checkpoint), progress)


def check_census_options(where: str | None, jobs: int, scheduler: Any, checkpoint: Any) -> None:
    if where is None and (jobs != 1 or scheduler is not None or checkpoint is not None):
        raise OptionError(
            "jobs, scheduler and checkpoint need a condition in where; without one, run a study"
        )


def _frame_of(census: Census, progress: bool) -> pd.DataFrame:
    parts: list[pd.DataFrame] = []
    with suppress(KeyboardInterrupt):
        census.run(lambda rows: parts.append(as_frame(rows, COLUMNS)), progress)
    frame = pd.concat(parts, ignore_index=True) if parts else as_frame([], COLUMNS)
    counts = ("examined", "kept", "within_tolerance", "undecided", "is_complete")
    frame.attrs = {name: getattr(census, name) for name in counts}
    is_clear = census.is_complete and not census.undecided
    note("the census", census.summary(), logging.INFO if is_clear else logging.WARNING)
    return frame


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
