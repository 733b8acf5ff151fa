"""What a certificate of α costs: to write, to store, and to check with the lone checker."""

import tempfile
from pathlib import Path

import pandas as pd
from scipy.stats import gmean

import relaxations as rx
from experiments.benchmarks.exact_peers import load_kernels
from experiments.benchmarks.large_graphs import source
from experiments.benchmarks.search import LIMIT, WEIGHTED, graph_names, loaded
from experiments.common.harness import Experiment, Row
from experiments.common.referee import lone_check

REAL = {f"vc-exact_{number:03}.gr.xz": None for number in (17, 27, 39)}
REAL |= {"Grids_15.mwvc.xz": "weight"}
REGULAR = ["regular:200,3,3", "regular:300,3,5", "regular:170,4,1", "regular:150,5,2"]


def measure(graph: str) -> Row:
    own = rx.as_graph(source(graph), REAL[graph]) if graph in REAL else loaded(graph)
    plain = rx.max_stable_set(own, time_limit=LIMIT)
    found = rx.max_stable_set(own, time_limit=3 * LIMIT, certificate=True)
    with tempfile.TemporaryDirectory() as folder:
        found.certificate.save(path := Path(folder, "certificate.json"))
        (said, seconds), size = lone_check(path, own), path.stat().st_size
    return {
        "alpha": plain.size,
        "certified": said.startswith("proved:") and said.endswith(f"exactly {plain.size}"),
        "plain s": plain.seconds,
        "with a certificate s": found.seconds,
        "check s": seconds,
        "MB": size / 1e6,
        "steps": len(found.certificate.steps),
    }


def main() -> None:
    experiment = Experiment("certificates", __doc__)
    if not experiment.is_quick:
        load_kernels()
    names = [*graph_names(), *REGULAR, *REAL]
    if experiment.is_quick:
        names = ["1tc.32", "grid:6" + WEIGHTED]
    write_page(experiment, experiment.rows("runs", ({"graph": name} for name in names), measure))


def write_page(experiment: Experiment, rows: pd.DataFrame) -> None:
    plain, recorded, check = rows["plain s"], rows["with a certificate s"], rows["check s"]
    table = rows[["graph", "alpha", "steps"]].rename(columns={"alpha": "α"})
    table["α"] = [f"{alpha:.12g}" for alpha in table["α"]]
    for column in ("plain s", "with a certificate s", "check s", "MB"):
        table[column] = rows[column].map(rx.tables.short)
    table["certified"] = rows["certified"].map({True: "yes", False: "no"})
    experiment.write_page(
        "Certificates of α",
        f"The lone checker proves α on **{rows['certified'].sum()} of {len(rows)}** graphs. With a "
        f"certificate the search takes {gmean(recorded / plain):.2f} times as long, in the "
        f"geometric mean. The median check takes {check.median():.1f} s, and the longest "
        f"{check.max():.0f} s. The largest file has {rows['MB'].max():.1f} MB, uncompressed.",
        "The graphs are those of [the search's page](../search/README.md), four regular ones, "
        "and some [large real ones](../large_graphs/README.md). Each time is one "
        "run on one thread. A check is a new process, which runs a copy of `checker.py` on a "
        "DIMACS file and cannot import the package. Its time includes starting Python, and "
        "compiling by numba unless the proof is small.",
        table,
    )


if __name__ == "__main__":
    main()
