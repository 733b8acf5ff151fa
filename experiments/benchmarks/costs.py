"""The table of costs, measured again: what each entry predicts against what this machine shows."""

import os
import re
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import pandas as pd
from scipy.stats import gmean

import relaxations as rx
from experiments.benchmarks.cost_jobs import SIZES, TIMES
from experiments.common.harness import Experiment, Row
from relaxations.bounds.small.brackets import EXAMINE
from relaxations.graphs.algorithms.annealing import ANNEAL
from relaxations.graphs.algorithms.list_reductions import REDUCE
from relaxations.study.kernels import ADVANCE, MINIMISE, ORDER, SEARCH
from relaxations.support import costs

REPEATS = 3
KERNELS = {
    "COMPILING_VERTEX_ORDER": ORDER,
    "COMPILING_TABU_SEARCH": ADVANCE,
    "COMPILING_BITSET_SEARCH": SEARCH,
    "COMPILING_LOW_RANK": MINIMISE,
    "COMPILING_SMALL_GRAPHS": EXAMINE,
    "COMPILING_LIST_REDUCTIONS": REDUCE,
    "COMPILING_A_SHORT_LOOP": ANNEAL,
}
NUMBA_ENTRIES = [*KERNELS, "IMPORTING_NUMBA", "LOADING_A_KERNEL"]
ON_THE_MEMORY_PAGE = [
    "THETA_BYTES_PER_ENTRY", "ANDERSON_BYTES_PER_ENTRY", "ANDERSON_MOST_BYTES",
    "MODEL_BYTES_PER_ENTRY", "SDPA_BYTES_PER_ENTRY", "NEWTON_BYTES_PER_VARIABLE",
    "SCHUR_BYTES_PER_ENTRY", "LOW_RANK_BYTES_PER_ENTRY", "SEARCH_BYTES_PER_PAIR",
    "CLARABEL_BYTES_PER_PAIR",
]  # fmt: skip
TIME_EACH_KERNEL = """
import sys, time
from relaxations.study.kernels import KERNELS
for kernel in map(KERNELS.get, sys.argv[1:]):
    started = time.perf_counter()
    kernel.compiled(kernel.widths[0])
    print(time.perf_counter() - started)
"""


def timed(job: str, scale: float) -> Row:
    """Take the quickest of a few runs, since the first may have to load a library."""
    trials = []
    for _ in range(REPEATS if scale == 1 else 1):
        predicted, run = TIMES[job][1](scale)
        started = time.perf_counter()
        outcome = run()
        trials.append((time.perf_counter() - started, outcome if predicted is None else predicted))
    measured, predicted = min(trials)
    return {"entries": " ".join(TIMES[job][0]), "predicted": predicted, "measured": measured}


def weighed(job: str, scale: float) -> Row:
    predicted, run = SIZES[job][1](scale)
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {"entries": " ".join(SIZES[job][0]), "predicted": predicted, "measured": peak}


def numba_seconds(job: str) -> Row:
    """Compile each kernel into an empty cache, and then load them in a second process."""
    command = [sys.executable, "-c", TIME_EACH_KERNEL, *(each.title for each in KERNELS.values())]
    with tempfile.TemporaryDirectory() as folder:
        shell = os.environ | {"NUMBA_CACHE_DIR": folder}
        compiling, loading = (
            list(map(float, subprocess.check_output(command, env=shell).split())) for _ in range(2)
        )
    return dict(zip(NUMBA_ENTRIES, [*compiling, loading[0], max(loading[1:])], strict=True))


def unmeasured_entries() -> list[str]:
    table = Path(costs.__file__).read_text()
    jobs = [*TIMES.values(), *SIZES.values()]
    measured = {*NUMBA_ENTRIES, *ON_THE_MEMORY_PAGE, *(name for names, _ in jobs for name in names)}
    return [name for name in re.findall(r"^([A-Z_]+) = ", table, re.M) if name not in measured]


def shown(rows: pd.DataFrame, unit: str, size: float) -> pd.DataFrame:
    columns = {
        f"{side} {unit}": (rows[side] / size).map(rx.tables.short)
        for side in ("predicted", "measured")
    }
    ratios = (rows["measured"] / rows["predicted"]).round(2)
    return rows[["job", "entries"]].assign(**columns, ratio=ratios)


def main() -> None:
    experiment = Experiment("costs", __doc__)
    scale = 0.1 if experiment.is_quick else 1
    if not experiment.is_quick:
        for kernel in KERNELS.values():
            for width in kernel.widths:
                kernel.compiled(width)
    times = experiment.rows("times", ({"job": job, "scale": scale} for job in TIMES), timed)
    sizes = experiment.rows("sizes", ({"job": job, "scale": scale} for job in SIZES), weighed)
    if not experiment.is_quick:
        numba = experiment.rows("numba", [{"job": "numba"}], numba_seconds).iloc[0]
        more = [("numba", name, getattr(costs, name), numba[name]) for name in NUMBA_ENTRIES]
        columns = ["job", "entries", "predicted", "measured"]
        times = pd.concat([times[columns], pd.DataFrame(more, columns=columns)], ignore_index=True)
    ratios = (times["measured"] / times["predicted"]).dropna()
    experiment.write_page(
        "The table of costs",
        "`relaxations/support/costs.py` holds every rate and size from which time and memory are "
        "predicted. Each row here is a job whose cost those entries dominate. The ratio is "
        "measured over predicted, so it is the factor by which to change an entry for this "
        "machine. Entries that only guard a time limit or the memory are meant to be generous.",
        "## Time",
        f"The geometric mean of the ratios is **{gmean(ratios):.2f}**, and they range from "
        f"{ratios.min():.2f} to {ratios.max():.2f}. The package's own short measurement, by which "
        f"it scales every cost under a time limit, gave {costs.machine_slowness():.2f}. Each time "
        f"is the least of {REPEATS} runs on one thread, except those of numba.",
        shown(times, "ms", 1e-3),
        "## Memory",
        "These are the peaks that Python's `tracemalloc` sees. The [page on memory]"
        "(../memory/README.md) measures the sizes of whole solves and searches. "
        f"Neither page measures: {', '.join(unmeasured_entries())}.",
        shown(sizes, "MB", 1e6),
    )


if __name__ == "__main__":
    main()
