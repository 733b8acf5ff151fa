"""Large real graphs against HiGHS, the growth of presolve, decimal weights, and early bounds."""

import logging
import math
import os
import time
import tracemalloc
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import relaxations as rx
from experiments.benchmarks.exact_peers import highs_bracket, load_kernels
from experiments.common.harness import Experiment, Row, worker_processes
from experiments.common.yardstick import DEFINITION, seconds_of_q

REAL = {
    "vc-exact_017.gr.xz": 5,
    "vc-exact_027.gr.xz": 5,
    "vc-exact_039.gr.xz": 5,
    "vc-exact_110.gr.xz": 5,
    "road-NY.gr.bz2": 5,
    "socfb-haverford76": 20,
}
"""Each graph with its time limit in Q, which HiGHS gets too."""
DECIMAL = ("Grids_11.mwvc.xz", "Grids_15.mwvc.xz")
EARLY = [("socfb-trinity100", 15), ("socfb-haverford76", 6), ("socfb-haverford76", 40)]
OPEN_THETA = [("1dc.4096", 30)]
ORDERS, REPEATS = (10**4, 10**5, 10**6), 3
SECONDS_FOR_CLIQUES = 20


def source(name: str) -> str | Path:
    path = Path(os.environ.get("RELAXATIONS_DATA", ""), "real", name)
    return path if path.exists() else name


def race(q: float, graph: str, limit: float) -> Row:
    started = time.perf_counter()
    loaded = rx.as_graph(source(graph))
    reading = time.perf_counter() - started
    found = rx.max_stable_set(loaded, time_limit=limit * q - reading)
    seconds = time.perf_counter() - started
    near = min(
        (now.seconds for now in found.history if now.upper <= 1.01 * now.size), default=math.nan
    )
    ours = {"size": found.size, "upper": found.upper, "seconds": seconds, "near": reading + near}
    return {"n": loaded.n, "q": q} | ours | by_highs(loaded, limit * q)


def by_highs(graph: rx.Graph, limit: float) -> Row:
    """It can overrun its limit many times over. It is then killed, and tried without presolve."""
    for presolve in (True, False):
        with worker_processes(1) as worker, suppress(TimeoutError):
            running = worker.submit(highs_bracket, graph, limit, presolve)
            size, upper, seconds = running.result(2 * limit + SECONDS_FOR_CLIQUES)
            setting = "default" if presolve else "no presolve"
            return {"their size": size, "their upper": upper, "their s": seconds, "with": setting}
    return {"with": "killed both times"}


def random_tree(n: int) -> rx.Graph:
    parents = (np.random.default_rng(0).random(n - 1) * np.arange(1, n)).astype(int)
    return rx.Graph.from_pairs(range(n), np.column_stack([np.arange(1, n), parents]))


def growth(graph: str, function: str, n: int) -> Row:
    made = random_tree(n) if graph == "a random tree" else rx.Graph.from_pairs(range(n), [(0, 1)])
    call = partial(getattr(rx, function), made)
    seconds = min(call().seconds for _ in range(REPEATS))
    tracemalloc.start()
    assert call().status == "optimal"
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {"seconds": seconds, "MB": peak / 1e6}


def decimals(graph: str) -> Row:
    given = rx.as_graph(source(graph), "weight")
    kinds = {
        "decimal": given.weights,
        "whole": np.ceil(given.weights),
        "π": given.weights * math.pi,
    }
    runs = {
        kind: [rx.max_stable_set(given, weights=weights, time_limit=30) for _ in range(REPEATS)]
        for kind, weights in kinds.items()
    }
    assert all(found.optimal for each in runs.values() for found in each)
    seconds = {kind: min(found.seconds for found in each) for kind, each in runs.items()}
    return {"α": f"α = {runs['decimal'][0].size}"} | seconds


def early(graph: str, limit: float) -> Row:
    loaded = rx.as_graph(graph)
    searched, solved = (
        rx.max_stable_set(loaded, time_limit=limit),
        rx.solve(loaded, time_limit=limit / 2),
    )
    return {"search": searched.upper, "solve": solved.upper}


def open_theta(graph: str, limit: float) -> Row:
    return {
        name: rx.solve(graph, name, time_limit=limit).upper for name in ("theta", "theta_prime")
    }


def with_ratios(rows: pd.DataFrame) -> pd.DataFrame:
    before = rows.groupby(["graph", "function"], sort=False)[["seconds", "MB"]].shift()
    ratios = {f"{key} grew by": (rows[key] / before[key]).round(1) for key in before}
    shown = {key: rows[key].map(rx.tables.short) for key in before}
    return rows.assign(n=rows["n"].map("{:,}".format), **shown, **ratios)


def main() -> None:
    experiment = Experiment("large_graphs", __doc__)
    logging.getLogger("relaxations").setLevel(logging.ERROR)
    is_quick = experiment.is_quick
    if not is_quick:
        load_kernels()
        rx.max_stable_set("regular:20000,3,1", time_limit=3)  # This loads the other kernels.
    limits = {"cycle:2001": 5} if is_quick else REAL
    cases = [{"graph": graph, "limit": limit} for graph, limit in limits.items()]
    races = experiment.rows("races", cases, partial(race, seconds_of_q(is_quick)))
    cases = [
        {"graph": graph, "function": function, "n": n}
        for graph in ("a random tree", "one edge")
        for function in ("solve", "max_stable_set")
        for n in ((100, 1000) if is_quick else ORDERS)
    ]
    sections = [
        "## Real graphs",
        DEFINITION.format(races["q"].iloc[0]) + " Our time includes reading the file, and our "
        "kernels are compiled. HiGHS has a row for each maximal clique, or for a cover of the "
        "edges by them, and neither reading nor finding those is timed. If it takes over twice its "
        "limit it is killed, and tried without presolve. The first five graphs are "
        "from PACE 2019, and the last is from QOBLIB. `within 1%` is when our bound first came so "
        "near to our set. All times are in Q.",
        pd.DataFrame(
            {
                "graph": races["graph"].str.removesuffix(".gr.xz").str.removesuffix(".gr.bz2"),
                "n": races["n"].map("{:,}".format),
                "limit": races["limit"],
                "our set": races["size"],
                "our bound": races["upper"],
                "time": (races["seconds"] / races["q"]).round(2),
                "within 1%": (races["near"] / races["q"]).round(2),
                "HiGHS's set": races["their size"],
                "its bound": races["their upper"],
                "its time": (races["their s"] / races["q"]).round(2),
                "its setting": races["with"],
            }
        ),
        "## Ten times the vertices",
        f"Each time is the least of {REPEATS} runs. The memory is `tracemalloc`'s peak.",
        with_ratios(experiment.rows("growth", cases, growth)),
    ]
    experiment.write_page(
        "α of large sparse graphs", *sections, *([] if is_quick else more(experiment))
    )


def more(experiment: Experiment) -> list[str | pd.DataFrame]:
    weighted = experiment.rows("decimals", ({"graph": graph} for graph in DECIMAL), decimals)
    bounds, thetas = (
        experiment.rows(table, ({"graph": name, "limit": limit} for name, limit in cases), measure)
        for table, cases, measure in (
            ("early", EARLY, early),
            ("open_theta", OPEN_THETA, open_theta),
        )
    )
    return [
        "## Decimal weights",
        "These are the seconds to prove α with the file's weights, with those rounded up to whole "
        "numbers, and with those times π, which are no short decimals.",
        weighted.round(2),
        "## Bounds within a limit",
        "The search has the seconds shown, and `solve` has half of them for ϑ.",
        bounds.assign(solve=bounds["solve"].map(rx.tables.rounded_up)),
        "An open solve is capped by the clique LP. These are its bounds after the seconds shown.",
        thetas.assign(**{key: thetas[key].map(rx.tables.rounded_up) for key in thetas.columns[2:]}),
    ]


if __name__ == "__main__":
    main()
