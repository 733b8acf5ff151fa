"""Relaxations as a user would type them, beside SCS and Clarabel on the same CVXPY problem."""

import math
import time
import warnings
from operator import attrgetter

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy.stats import gmean

import relaxations as rx
from experiments.benchmarks.typed_models import GRAPHS
from experiments.common.harness import Experiment, Row

TOL, LIMIT = 1e-5, 20
MOST_FOR_CLARABEL = 8000
"""Clarabel factors a dense matrix with a row for each entry in the triangle of a block. Past this
many rows, one of its steps alone takes seconds."""
MODELS = {model.__name__: model for model in GRAPHS}


def peer(model, graph: rx.Graph, solver: str, limit: float) -> tuple[float, float]:
    """Return a peer's value, or NaN if it did not finish, and its seconds."""
    options = {
        "SCS": {"eps_abs": TOL, "eps_rel": TOL, "time_limit_secs": limit},
        "CLARABEL": {"tol_gap_abs": TOL, "tol_gap_rel": TOL, "tol_feas": TOL, "time_limit": limit},
    }
    started = time.perf_counter()
    problem = model(graph)
    with warnings.catch_warnings(action="ignore"):
        orders = problem.get_problem_data(solver)[0]["dims"].psd  # `solve` reuses this.
        if solver == "CLARABEL" and math.comb(max(orders, default=0) + 1, 2) > MOST_FOR_CLARABEL:
            return math.nan, math.inf
        try:
            problem.solve(solver, **options[solver])
        except cp.SolverError:
            return math.nan, math.inf
    value = problem.value if problem.status == cp.OPTIMAL else math.nan
    return value, time.perf_counter() - started


def typical(run, seconds_of=lambda value_and_seconds: value_and_seconds[1]):
    """Return a run's outcome, or the median one of three if it takes under a second."""
    first = run()
    return first if seconds_of(first) > 1 else sorted([first, run(), run()], key=seconds_of)[1]


def race(model: str, graph: str) -> Row:
    factory, loaded, tiny = MODELS[model], rx.as_graph(graph), rx.as_graph("cycle:5")
    declared = rx.Relaxation(model, factory)
    rx.solve(tiny, declared, tol=1e-2, time_limit=1)  # These load the libraries.
    for solver in ("SCS", "CLARABEL"):
        peer(factory, tiny, solver, 1)
    result = typical(
        lambda: rx.solve(loaded, declared, tol=TOL, time_limit=LIMIT), attrgetter("seconds")
    )
    row = {key: getattr(result, key) for key in ("lower", "upper", "closed", "seconds")}
    row["reductions"] = result.reductions
    row["scs value"], row["scs seconds"] = typical(lambda: peer(factory, loaded, "SCS", LIMIT))
    limit = LIMIT if math.isnan(row["scs value"]) else row["scs seconds"] + 1
    by_clarabel = typical(lambda: peer(factory, loaded, "CLARABEL", limit))
    row["clarabel value"], row["clarabel seconds"] = by_clarabel
    return row


def main() -> None:
    experiment = Experiment("own_models", __doc__)
    cases = [
        {"model": model.__name__, "graph": graph} for model in GRAPHS for graph in GRAPHS[model]
    ]
    if experiment.is_quick:
        cases = [{"model": name, "graph": "gnp:7,0.4,1"} for name in list(MODELS)[::5]]
    write_page(experiment, experiment.rows("races", cases, race))


def write_page(experiment: Experiment, rows: pd.DataFrame) -> None:
    table, finished, misses = rows[["model", "graph"]].copy(), [], []
    table["proved bracket"] = list(map(rx.tables.bracket, rows["lower"], rows["upper"]))
    table["ours s"] = rows["seconds"].map(rx.tables.short)
    for name, title in (("scs", "SCS"), ("clarabel", "Clarabel")):
        values, seconds = rows[f"{name} value"], rows[f"{name} seconds"].astype(float)
        finished.append(seconds.where(values.notna(), LIMIT))
        misses.append(np.maximum(rows["lower"] - values, values - rows["upper"]) / values.abs())
        shown = np.where(values.notna(), "", "> ") + seconds.replace(np.inf, 0).map(rx.tables.short)
        table[f"{title} s"] = shown.where(np.isfinite(seconds), "")
    better = np.minimum(*finished)
    ratios, lag = better / rows["seconds"], max((rows["seconds"] - better).max(), 0)
    table["ratio"], table["reductions"] = ratios.round(2), rows["reductions"].fillna("")
    experiment.write_page(
        "Your own models, beside SCS and Clarabel",
        f"Both sides are proved to {TOL:g} on **{rows['closed'].sum()} of {len(rows)}** programs, "
        "with nothing declared. Against the faster peer on each, the geometric mean of the ratios "
        f"is **{gmean(ratios):.2f}**; above 1 we are the faster. At worst we are {lag:.2f} s "
        "slower. A peer's finished value lies at most "
        f"{pd.concat(misses).clip(lower=0).max():.0e} outside our bracket, relatively.",
        "The models are in `experiments/benchmarks/typed_models.py`. Each time is on one thread, "
        "from the graph to the answer, with CVXPY's compiling, and one under a second is the "
        "median of three. Ours includes the proof, and the peers prove nothing. Every limit is "
        f"{LIMIT} s, but Clarabel stops 1 s after the time in which SCS finished. A blank means "
        "that a peer failed, or that a block was too large for Clarabel. If neither peer "
        "finished, the ratio takes the limit as their time.",
        table,
    )


if __name__ == "__main__":
    main()
