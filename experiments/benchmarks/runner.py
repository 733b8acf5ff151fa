"""The overhead of the batch runner, on all 12,346 graphs of 8 vertices. It needs nauty."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import relaxations as rx
from experiments.common.harness import Experiment, Row


def measure(vertices: int) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "graphs.g6")
        subprocess.run(
            [shutil.which("geng") or "nauty-geng", "-q", str(vertices), path], check=True
        )
        start = time.perf_counter()
        runs = rx.run_study({"graphs": path}, folder, jobs=1)
        seconds = time.perf_counter() - start
    return {
        "runs": len(runs),
        "optimal": (runs["status"] == "optimal").sum(),
        "seconds in all": round(seconds, 1),
        "seconds solving": round(runs["seconds"].sum(), 1),
        "overhead in ms a run": round(1000 * (seconds - runs["seconds"].sum()) / len(runs), 1),
    }


def main() -> None:
    experiment = Experiment("runner", __doc__)
    experiment.write_page(
        "Overhead of the batch runner",
        "ϑ of every graph from nauty's `geng`, with one worker. The overhead is all but the "
        "solves: reading the graphs, starting the worker, computing α, sending each run, "
        "committing its row, and the export.",
        experiment.rows("overhead", [{"vertices": 4 if experiment.is_quick else 8}], measure),
    )


if __name__ == "__main__":
    main()
