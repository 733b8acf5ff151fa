"""`relaxations sdp` beside CSDP, on problems of SDPLIB."""

import lzma
import math
import os
import re
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import relaxations as rx
from experiments.common.harness import Experiment, Row, worker_processes

TOL, CAP = 1e-6, 200
SDPLIB = Path(os.environ.get("RELAXATIONS_DATA", ".")).resolve().parent / "sdplib"


def race(name: str) -> Row:
    with tempfile.TemporaryDirectory() as folder, worker_processes(1) as pool:
        path = Path(folder, "problem.dat-s")
        if ":" in name:
            rx.export(name, "theta", path)
        else:
            path.write_bytes(lzma.decompress((SDPLIB / f"{name}.dat-s.xz").read_bytes()))
        return pool.submit(_race_here, path).result()


def _race_here(path: Path) -> Row:
    rx.export("cycle:30", "theta", small := path.with_name("small.dat-s"))
    rx.solve_sdpa(small)  # loads the libraries
    return _timed(partial(_ours, path), "seconds") | _timed(partial(_csdp, path), "csdp seconds")


def _timed(run, column: str) -> Row:
    """Take the median of three times if the first is under a second."""
    seconds = []
    while not seconds or (seconds[0] < 1 and len(seconds) < 3):
        start = time.perf_counter()
        row = run()
        seconds.append(time.perf_counter() - start)
    return row | {column: np.median(seconds)}


def _ours(path: Path) -> Row:
    row = rx.solve_sdpa(path, tol=TOL, time_limit=CAP).to_dict()
    return {key: value for key, value in row.items() if key != "file"}


def _csdp(path: Path) -> Row:
    path.with_name("param.csdp").write_text(f"axtol={TOL}\natytol={TOL}\nobjtol={TOL}\n")
    try:
        output = subprocess.run(
            ["csdp", path.name], cwd=path.parent, capture_output=True, text=True, timeout=CAP
        ).stdout
    except subprocess.TimeoutExpired:
        return {"csdp value": math.nan, "csdp status": "time_limit"}
    value = re.search(r"Primal objective value: (\S+)", output)
    verdicts = {"is dual infeasible": "unbounded", "is primal infeasible": "infeasible"}
    verdicts |= {"Partial Success": "inaccurate", "Success": "optimal"}
    status = next((ours for words, ours in verdicts.items() if words in output), "failed")
    return {"csdp value": float(value[1]) if value else math.nan, "csdp status": status}


def main() -> None:
    experiment = Experiment("sdplib", __doc__)
    published = {"cycle:5": f"{5**0.5:.6f}"}
    if not experiment.is_quick:
        optima = pd.read_csv(SDPLIB / "optima.csv", index_col="name", dtype=str)
        published = optima["optimal_value"].map(float).map("{:.7g}".format, na_action="ignore")
        published = published.fillna(optima["status"]).to_dict()
    rows = experiment.rows("races", ({"name": name} for name in published), race)
    ratio = rows["csdp seconds"] / rows["seconds"]
    is_closed = (rows["status"] == "optimal") & np.isfinite(rows["upper"] - rows["lower"])
    table = pd.DataFrame(
        {
            "problem": rows["name"],
            "constraints": rows["constraints"],
            "order": rows["order"],
            "published": rows["name"].map(published),
            "proved bracket": list(map(rx.tables.bracket, rows["lower"], rows["upper"])),
            "status": rows["status"],
            "seconds": rows["seconds"].map(rx.tables.short),
            "CSDP value": rows["csdp value"].map("{:.7g}".format, na_action="ignore"),
            "CSDP status": rows["csdp status"],
            "CSDP s": rows["csdp seconds"].map(rx.tables.short),
            "ratio": ratio.map(rx.tables.short),
        }
    )
    experiment.write_page(
        "SDPLIB, beside CSDP",
        f"Both sides are proved to {TOL:g} on {is_closed.sum()} "
        f"of the {len(rows)} problems. We are the faster on {(ratio > 1).sum()}, and CSDP on "
        f"{(ratio < 1).sum()}; the ratio is its time over ours.",
        table,
        f"Each solver reads the file and runs on one thread, to {TOL:g} and for at most {CAP} s. "
        "Our time includes the proof, and CSDP proves nothing. A time under a second is the median "
        "of three. The statuses are those of max C•X, the program that SDPLIB calls the dual. The "
        "problems and their optima are from Borchers's SDPLIB.",
    )


if __name__ == "__main__":
    main()
