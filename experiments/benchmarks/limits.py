"""Whether a call returns within 1.2 times its time limit plus 2 s."""

import time

import relaxations as rx
from experiments.benchmarks.contenders import shuffled
from experiments.common.harness import Experiment, Row, worker_processes

SEARCH = "stable set"
CASES = [
    ("MANN_a81", "theta", "auto", 1),
    ("keller6", "theta", "auto", 7),
    ("p_hat1500-2", "theta_prime", "auto", 3),
    ("p_hat1500-2", "iota", "auto", 1),
    ("G55", "theta", "auto", 1),
    ("G22", "theta", "bpm", 5),
    ("cubic 20000", "theta", "auto", 3),
    ("gnp:150,0.5,1", "theta", "ipm", 1),
    ("p_hat500-2", "theta", "newton", 5),
    ("brock400_1", "theta", "scs", 2),
    ("gnp:100,0.3,1", "theta", "clarabel", 1),
    ("brock400_1", "lp_clique", "auto", 3),
    ("brock800_1", "lift_4_6", "auto", 1),
    ("brock800_1", "sslo", "auto", 4),
    ("cubic 20000", SEARCH, "auto", 1),
    ("cubic 20000", SEARCH, "auto", 10),
    ("G55", SEARCH, "wilson", 2),
    ("keller6", SEARCH, "splits", 1),
]


def timed(graph: rx.Graph, problem: str, solver: str, limit: float) -> Row:
    rx.solve("cycle:5", "ssslo")  # loads the libraries
    start = time.perf_counter()
    try:
        if problem == SEARCH:
            found = rx.max_stable_set(graph, solver, limit)
            outcome = rx.tables.bracket(found.size, found.upper)
        else:
            result = rx.solve(graph, problem, solver, time_limit=limit)
            outcome = rx.tables.bracket(result.lower, result.upper)
    except rx.TooLargeError as refusal:
        outcome = f"refused: {refusal}"
    return {"seconds": time.perf_counter() - start, "outcome": outcome}


def run(graph: str, problem: str, solver: str, limit: float) -> Row:
    with worker_processes(1) as pool:
        return pool.submit(timed, shuffled(graph), problem, solver, limit).result()


def main() -> None:
    experiment = Experiment("limits", __doc__)
    cases = [("gnp:200,0.5,1", "theta", "bpm", 0)] if experiment.is_quick else CASES
    keys = "graph", "problem", "solver", "limit"
    rows = experiment.rows("runs", (dict(zip(keys, case, strict=True)) for case in cases), run)
    allowed = 1.2 * rows["limit"] + 2
    experiment.write_page(
        "Time limits",
        f"**{(rows['seconds'] <= allowed).sum()} of {len(rows)}** calls ended within 1.2 times "
        "their limit plus 2 s. Each ran in a fresh process, on one thread.",
        rows[list(keys)].assign(
            allowed=allowed.round(1), seconds=rows["seconds"].round(1), outcome=rows["outcome"]
        ),
    )


if __name__ == "__main__":
    main()
