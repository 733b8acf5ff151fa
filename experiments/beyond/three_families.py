"""The time of the three-point, exact subgraph and symmetric Lasserre bounds, with their checks."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import relaxations as rx
from experiments.benchmarks.exact_peers import load_kernels
from experiments.common.harness import Experiment, Row
from experiments.common.referee import lone_check
from experiments.common.yardstick import DEFINITION, seconds_of_q

CASES = [
    *((graph, "three_point", 1e-5) for graph in ("paley:997", "paley:2017", "power:3,cycle:7")),
    ("hamming10-4", "three_point", 1e-5),
    ("gnp:60,0.3,1", "three_point", 1e-4),
    *((graph, "lasserre", 1e-6) for graph in ("paley:61", "paley:101", "hamming6-4")),
    *((graph, "exact_subgraph", 1e-5) for graph in ("C125.9", "sanr200_0.9")),
]
Q_FOR_SUBGRAPHS = 8
"""The time limit of `exact_subgraph`, which cannot close on graphs of this size."""


def measure(q: float, graph: str, relaxation: str, tol: float) -> Row:
    named = rx.as_graph(graph)
    image = np.random.default_rng(0).permutation(named.n)
    shuffled = rx.Graph.from_pairs(range(named.n), image[named.edges])
    has_cuts = relaxation == "exact_subgraph"
    result = rx.solve(
        shuffled, relaxation, tol=tol, time_limit=Q_FOR_SUBGRAPHS * q if has_cuts else None
    )
    weaker = rx.solve(shuffled, "triangle" if has_cuts else "theta_prime", tol=1e-5)
    with tempfile.TemporaryDirectory() as folder:
        result.alpha_certificate.save(path := Path(folder, "claim.json"))
        said, checking = lone_check(path, shuffled)
    if not said.startswith("proved: alpha <= "):
        raise SystemExit(f"{graph}: {said}")
    return {key: getattr(result, key) for key in ("n", "lower", "upper", "status", "seconds")} | {
        "q": q,
        "weaker": f"{weaker.relaxation} ≥ {rx.tables.rounded_down(weaker.lower, 6)}",
        "checked": float(said.split()[3]),
        "check s": checking,
    }


def main() -> None:
    experiment = Experiment("three_families", __doc__)
    if not experiment.is_quick:
        load_kernels()
    rx.solve("cycle:5", "three_point")  # This loads the libraries.
    chosen = [("paley:13", "three_point", 1e-5)] if experiment.is_quick else CASES
    cases = [dict(zip(("graph", "relaxation", "tol"), case, strict=True)) for case in chosen]
    rows = experiment.rows("runs", cases, partial(measure, seconds_of_q(experiment.is_quick)))
    experiment.write_page(
        "Three-point, exact subgraph and symmetric Lasserre bounds",
        "Each graph is shuffled and has no name, so its symmetry is found and checked within the "
        "time shown. `lasserre` has all its pairs. `exact_subgraph` has order 5 and a limit of "
        f"{Q_FOR_SUBGRAPHS} Q, and its lower side is that of a stable set. `checked` is the "
        "bound on α that a lone copy of the checker accepted. "
        + DEFINITION.format(rows["q"].iloc[0]),
        rows[["graph", "n", "relaxation"]].assign(
            tol=rows["tol"].map("{:g}".format),
            bracket=list(map(rx.tables.bracket, rows["lower"], rows["upper"])),
            against=rows["weaker"],
            status=rows["status"],
            Q=(rows["seconds"] / rows["q"]).round(1),
            checked=rows["checked"].map(rx.tables.rounded_up),
            **{"check s": rows["check s"].round(1)},
        ),
    )


if __name__ == "__main__":
    main()
