"""The memory that a job is predicted to need, against the peak that it reaches."""

import logging
import re
import tempfile
from logging.handlers import BufferingHandler
from pathlib import Path

import psutil

import relaxations as rx
from experiments.common.harness import Experiment, Row, worker_processes

ITERATIONS = 60
"""Enough to fill the memory of Anderson acceleration, and to judge and prove."""
MODELS = [name for name in rx.registered() if name not in ("theta", "theta_prime", "iota")]
CASES = [
    *(
        (f"gnp:{n},0.3", name, "bpm")
        for name in ("theta", "theta_prime", "iota")
        for n in (700, 1500)
    ),
    ("gnp:700,0.3", "theta", "newton"),
    ("gnp:1300,0.3", "theta_prime", "newton"),
    ("gnp:200,0.25", "theta", "ipm"),
    ("regular:10000,3", "theta", "low_rank"),
    ("regular:3000,10", "theta_prime", "low_rank"),
    ("gnp:90,0.3", "theta", "clarabel"),
    ("gnp:400,0.3", "theta", "scs"),
    ("gnp:700,0.3", "SDPA file", "bpm"),
    ("gnp:6000,0.1", "search", "auto"),
    *(
        (f"gnp:{400 if name != 'lasserre' else 45},{p}", name, "bpm")
        for name in MODELS
        for p in (0.1, 0.8)
    ),
]


def run(graph: str, job: str, solver: str) -> Row:
    with worker_processes(1) as pool, tempfile.TemporaryDirectory() as folder:
        if job == "SDPA file":
            rx.export("cycle:7", "theta", Path(folder, "small"))
            rx.export(graph, "theta", Path(folder, "large"))
            return pool.submit(
                _measured, f"{folder}/small", f"{folder}/large", job, solver
            ).result()
        return pool.submit(_measured, "gnp:9,0.4", rx.as_graph(graph), job, solver).result()


def _measured(small, large, job: str, solver: str) -> Row:
    _do(small, job, solver)  # loads the libraries
    logger, records = logging.getLogger("relaxations.memory"), BufferingHandler(10**6)
    logger.addHandler(records)
    logger.setLevel(logging.DEBUG)
    Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
    before = psutil.Process().memory_info().rss
    try:
        _do(large, job, solver)
    except rx.TooLargeError:
        return {"predicted": float("nan"), "peak": float("nan")}
    peak = int(re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[0]) * 1024
    largest: dict[str, float] = {}
    for name, needed in (record.args for record in records.buffer):
        largest[name] = max(needed, largest.get(name, 0))
    return {"predicted": sum(largest.values()), "peak": peak - before}


def _do(source, job: str, solver: str) -> None:
    iterations = 3 if solver in ("newton", "clarabel") else ITERATIONS
    if job == "search":
        rx.max_stable_set(source, node_limit=10, time_limit=10)
    elif job == "SDPA file":
        rx.solve_sdpa(source, solver, max_iterations=iterations)
    else:
        iterations += 200 * (solver == "newton")  # it starts from the boundary point method
        rx.solve(source, job, solver, presolve=False, max_iterations=iterations)


def main() -> None:
    experiment = Experiment("memory", __doc__)
    cases = [("gnp:300,0.3", "theta", "bpm")] if experiment.is_quick else CASES
    keys = "graph", "job", "solver"
    cases = (dict(zip(keys, case, strict=True)) for case in cases)
    rows = experiment.rows("runs", cases, run, experiment.jobs).dropna()
    share = rows["peak"] / rows["predicted"]
    large = share[(rows["peak"] > 1e8) | experiment.is_quick]
    table = rows[list(keys)].assign(
        **{f"{name} MB": (rows[name] / 1e6).round().astype(int) for name in ("predicted", "peak")},
        share=share.round(2),
    )
    experiment.write_page(
        "Predicted and measured memory",
        f"The jobs that take over 100 MB use from {large.min():.2f} to **{large.max():.2f}** of "
        "what is predicted. A job is refused if the prediction exceeds the free memory.",
        f"The peak is the growth of a fresh process during at most {ITERATIONS} iterations and the "
        "proof, without presolve. The prediction is the sum of the checks that the job made, as "
        "the logger `relaxations.memory` reports them; of those under one name, the largest "
        "counts. Jobs that are refused are left out.",
        table,
    )


if __name__ == "__main__":
    main()
