"""Proving α on the DIMACS and Sloane graphs of up to 300 vertices, against Debian's cliquer."""

import re
import subprocess
import tempfile
import time
from pathlib import Path

import pandas as pd

import relaxations as rx
from experiments.common.harness import Experiment, Row

LIMIT, MOST_VERTICES = 60, 300


def race(graph: str) -> Row:
    loaded = rx.as_graph(graph)
    found = rx.max_stable_set(loaded, time_limit=LIMIT)
    with tempfile.TemporaryDirectory() as folder:
        rx.save(loaded.complement(), path := Path(folder, "graph.clq"))
        start = time.perf_counter()
        try:
            command = ["cliquer", "--unweighted", "--quiet", "--quiet", path]
            output = subprocess.run(
                command, capture_output=True, text=True, timeout=LIMIT, check=True
            ).stdout
        except subprocess.TimeoutExpired:
            output = "size=0"
        seconds = time.perf_counter() - start
    ours = {
        key: getattr(found, key)
        for key in ("size", "upper", "optimal", "seconds", "nodes", "solves")
    }
    return (
        {"n": loaded.n, "m": loaded.m}
        | ours
        | {"cliquer size": int(re.findall(r"size=(\d+)", output)[0]), "cliquer seconds": seconds}
    )


def main() -> None:
    experiment = Experiment("cliquer", __doc__)
    instances = [each for suite in ("dimacs", "sloane") for each in rx.benchmarks(suite)]
    names = [each.name for each in instances if each.vertices <= MOST_VERTICES]
    rows = experiment.rows(
        "races",
        ({"graph": name} for name in (["1tc.32", "hamming6-4"] if experiment.is_quick else names)),
        race,
    )
    alphas, theirs = (
        rows["graph"].map(lambda name: rx.benchmarks(name)[0].alpha.value),
        rows["cliquer size"] > 0,
    )
    wrong = (
        (rows["size"] > alphas)
        | (rows["upper"] < alphas)
        | (theirs & (rows["cliquer size"] != alphas))
    )
    slower = rows[theirs & (rows["cliquer seconds"] < rows["seconds"])]
    worst = (slower["seconds"] - slower["cliquer seconds"]).max()
    factor = (slower["seconds"] / slower["cliquer seconds"]).max()
    table = pd.DataFrame(
        {
            **rows[["graph", "n", "m"]],
            "α": rows.apply(
                lambda row: (
                    str(row["size"]) if row["optimal"] else f"[{row['size']}, {row['upper']}]"
                ),
                axis=1,
            ),
            "ours s": rows["seconds"].map(rx.tables.short).where(rows["optimal"], f"> {LIMIT}"),
            "cliquer s": rows["cliquer seconds"].map(rx.tables.short).where(theirs, f"> {LIMIT}"),
            "faster": [
                "cliquer" if k in slower.index else "ours" * row["optimal"]
                for k, row in rows.iterrows()
            ],
            **rows[["nodes", "solves"]],
        }
    )
    experiment.write_page(
        "Proving α, against cliquer",
        f"Within {LIMIT} s on one thread, `max_stable_set` proves α on **{rows['optimal'].sum()} "
        f"of {len(rows)}** graphs and cliquer on **{theirs.sum()}**. cliquer is faster on "
        f"{len(slower)}, by up to {factor:.0f} times and {worst:.1f} s. {wrong.sum()} answers "
        "conflict with the published α.",
        "Both get the vertices in their published order. cliquer runs with `--unweighted` and "
        "its default colouring order, and its time includes starting the program and reading the "
        "file. The runs went one at a time.",
        table,
    )


if __name__ == "__main__":
    main()
