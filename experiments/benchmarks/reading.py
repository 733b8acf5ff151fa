"""The time and memory to read an edge list, against the same graph in DIMACS."""

import logging
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import relaxations as rx
from experiments.common.harness import Experiment, Row

REPEATS = 5
FORMS = {
    "DIMACS": ("p edge {n} {m}\n", "e {u} {v}\n"),
    "numbers": ("", "{u} {v}\n"),
    "labels": ("", "node{u} node{v}\n"),
    "numbers and weights": ("", "{u} {v} {w:.6f}\n"),
    "CSV with labels and weights": ("source,target,weight\n", "node{u},node{v},{w:.6f}\n"),
    "quoted CSV": ('"from","to"\n', '"node {u}","node {v}"\n'),
}


def measure(vertices: int) -> Row:
    """Read each form in turn, several times, so that all meet the same machine."""
    graph, rng = rx.as_graph(f"gnp:{vertices},{20 / vertices}"), np.random.default_rng(0)
    edges = list(
        zip(rng.permutation(graph.edges + 1).tolist(), 1 + rng.random(graph.m), strict=True)
    )
    row: Row = {"edges": graph.m}
    with tempfile.TemporaryDirectory() as folder:
        paths = {form: Path(folder, f"{index}.txt") for index, form in enumerate(FORMS)}
        for form, (head, line) in FORMS.items():
            rows = (line.format(u=u, v=v, w=w) for (u, v), w in edges)
            paths[form].write_text(head.format(n=graph.n, m=graph.m) + "".join(rows))
            tracemalloc.start()
            assert rx.as_graph(paths[form]).m == graph.m
            row[f"{form}: bytes"] = tracemalloc.get_traced_memory()[1] / graph.m
            tracemalloc.stop()
        for form in [*FORMS] * REPEATS:
            start = time.perf_counter()
            rx.as_graph(paths[form])
            seconds = time.perf_counter() - start
            row[f"{form}: seconds"] = min(seconds, row.get(f"{form}: seconds", seconds))
    return row


def main() -> None:
    logging.getLogger("relaxations").setLevel(logging.ERROR)
    experiment = Experiment("reading", __doc__)
    cases = [{"vertices": 500 if experiment.is_quick else 50_000}]
    row = experiment.rows("forms", cases, measure).iloc[0]
    seconds = np.array([row[f"{form}: seconds"] for form in FORMS])
    table = {
        "form": list(FORMS),
        "seconds": seconds.round(3),
        "times DIMACS": (seconds / seconds[0]).round(1),
        "peak bytes an edge": [round(row[f"{form}: bytes"]) for form in FORMS],
    }
    experiment.write_page(
        "Reading large files",
        f"One random graph of {row['vertices']:,.0f} vertices and {row['edges']:,.0f} edges, in "
        f"random order, with no format given. Each time is the least of {REPEATS} interleaved "
        "reads. Nearly all the weights differ. Memory is the peak that `tracemalloc` sees.",
        pd.DataFrame(table),
    )


if __name__ == "__main__":
    main()
