"""Bounds beyond ϑ′ within a time limit, and the lift's cuts against published values."""

import pandas as pd

import relaxations as rx
from experiments.common.harness import Experiment, Row

TOL = 1e-5
TRIANGLES = ("C125.9", "sanr200_0.9", "torus:11,11", "torus:5,5,5")
MOMENTS = ("MANN_a9", "C125.9", "keller4", "evil-N120-p98-chv12x10")
TIMED = [
    *((graph, "triangle", 0, 0, 60) for graph in TRIANGLES),
    *((graph, "lasserre", 500, 0, 60) for graph in MOMENTS),
    *((graph, "lasserre", 500, 8, 60) for graph in MOMENTS[1:3]),
    *((graph, "lasserre", 2000, 0, 600) for graph in ("C125.9", "keller4")),
]
"""The graph, the relaxation, its size and exchanges if it has any, and the limit in seconds."""
PUBLISHED = {"1dc.512": 52.695, "1et.512": 103.5493, "1zc.512": 68.0001, "2dc.512": 11.3833}
"""From the results of RiNNAL+ (github.com/HouDiOpt/RiNNALplus), good to about 2e-5."""
LIFT_TOL, LIFT_LIMIT = 2e-5, 120


def timed(graph: str, relaxation: str, size: int, exchanges: int, limit: float) -> Row:
    options = {"size": size, "exchanges": exchanges} if size else {}
    result = rx.solve(graph, relaxation, tol=TOL, time_limit=limit, **options)
    return {
        "alpha": rx.max_stable_set(graph).size,
        "theta_prime": rx.solve(graph, "theta_prime", tol=TOL).upper,
        "verified": rx.verify(result.alpha_certificate, graph).upper,
    } | {key: getattr(result, key) for key in ("lower", "upper", "status", "seconds", "iterations")}


def lift(graph: str) -> Row:
    rx.solve("cycle:5", "lift_4_6", cuts=True)  # loads the libraries
    plain, cut = (
        rx.solve(graph, "lift_4_6", tol=LIFT_TOL, time_limit=LIFT_LIMIT, cuts=cuts)
        for cuts in (False, True)
    )
    return {"plain " + key: getattr(plain, key) for key in ("upper", "status", "seconds")} | {
        key: getattr(cut, key) for key in ("lower", "upper", "status", "seconds")
    }


def up(column: pd.Series) -> pd.Series:
    return column.map(lambda value: rx.tables.decimals_up(value, 3))


def main() -> None:
    experiment = Experiment("stronger", __doc__)
    cases = [("cycle:7", "lasserre", 12, 1, 60)] if experiment.is_quick else TIMED
    published = {"cycle:5": 2.236068} if experiment.is_quick else PUBLISHED
    lifts = experiment.rows("lifts", ({"graph": name} for name in published), lift)
    keys = "graph", "relaxation", "size", "exchanges", "limit"
    cases = (dict(zip(keys, case, strict=True)) for case in cases)
    rows = experiment.rows("timed", cases, timed, experiment.jobs)
    experiment.write_page(
        "Beyond ϑ′",
        f"Each bound is proved, and rounded up. The tolerance is {TOL:g}. Each run had one thread, "
        "beside one other run. `verified` is what its certificate of α proves when checked afresh.",
        rows[["graph", "relaxation"]].assign(
            **{key: rows[key].map(lambda count: str(count or "")) for key in ("size", "exchanges")},
            **{"α": rows["alpha"], "ϑ′": up(rows["theta_prime"]), "bound": up(rows["upper"])},
            verified=up(rows["verified"]),
            status=rows["status"],
            seconds=rows["seconds"].round(1),
        ),
        "## The lift with `cuts=True`",
        f"`lift_4_6` with and without its cuts, one run at a time, to {LIFT_TOL:g} or for "
        f"{LIFT_LIMIT} s. The published values are those of RiNNAL+, by Hou, Tang and Toh, and are "
        "good to about 2e-5.",
        lifts[["graph"]].assign(
            published=lifts["graph"].map(published).astype(str),
            bracket=list(map(rx.tables.bracket, lifts["lower"], lifts["upper"])),
            status=lifts["status"],
            seconds=lifts["seconds"].round(1),
            **{"without": lifts["plain status"], "its seconds": lifts["plain seconds"].round(1)},
            ratio=(lifts["seconds"] / lifts["plain seconds"]).round(1),
        ),
    )


if __name__ == "__main__":
    main()
