"""`relaxations sdp` beside CSDP, on problems of SDPLIB."""

import lzma
import math
import os
import re
import subprocess
import tempfile
import time
from decimal import Decimal
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean

import relaxations as rx
from experiments.common.harness import Experiment, Row, worker_processes
from experiments.common.yardstick import DEFINITION, seconds_of_q

MODERATE_ORDER = 650
TOL, CAP = 1e-5, 200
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
    return _timed(partial(_ours, path), "seconds") | _timed(
        partial(by_csdp, path, TOL), "csdp seconds"
    )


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


def by_csdp(path: Path, tol: float) -> Row:
    path.with_name("param.csdp").write_text(f"axtol={tol}\natytol={tol}\nobjtol={tol}\n")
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


def published_optima() -> dict[str, str]:
    """Return each problem's optimum or status, as SDPLIB prints it."""
    tables = [pd.read_csv(path, index_col="name", dtype=str) for path in SDPLIB.glob("*optima.csv")]
    optima = pd.concat(tables).sort_index()
    return optima["optimal_value"].fillna(optima["status"]).to_dict()


def is_refuted(printed: str, lower: float, upper: float) -> bool:
    """Whether a bracket excludes a published value, even if its last digit is off by one."""
    last_digit = 10.0 ** Decimal(printed).as_tuple().exponent
    return not lower - last_digit <= float(printed) <= upper + last_digit


def main() -> None:
    experiment = Experiment("sdplib", __doc__)
    published = {"cycle:5": f"{5**0.5:.6f}"} if experiment.is_quick else published_optima()
    rows = experiment.rows("races", ({"name": name} for name in published), race)
    yardstick = experiment.rows(
        "q", [{"unit": "Q"}], lambda unit: {"seconds": seconds_of_q(experiment.is_quick)}
    )
    q_seconds, ratio = yardstick["seconds"].item(), rows["csdp seconds"] / rows["seconds"]
    rows["published"] = rows["name"].map(published)
    has_optimum = ~rows["published"].str.contains("infeasible")
    refuted = [
        row.name
        for row in rows[has_optimum].itertuples()
        if is_refuted(row.published, row.lower, row.upper)
    ]
    is_long = (rows["csdp seconds"] > 0.1 * q_seconds) | experiment.is_quick
    is_moderate = rows["order"] <= MODERATE_ORDER
    table = pd.DataFrame(
        {
            "problem": rows["name"],
            "constraints": rows["constraints"],
            "order": rows["order"],
            "published": rows["published"],
            "proved bracket": list(map(rx.tables.bracket, rows["lower"], rows["upper"])),
            "status": rows["status"],
            "seconds": rows["seconds"].map(rx.tables.short),
            "CSDP value": rows["csdp value"].map("{:.7g}".format, na_action="ignore"),
            "CSDP status": rows["csdp status"],
            "CSDP s": rows["csdp seconds"].map(rx.tables.short),
            "ratio": ratio.map(rx.tables.short),
        }
    )
    closed = rows["closed"].sum()
    left_open = ", ".join(rows["name"][has_optimum & ~rows["closed"]]) or "none"
    experiment.write_page(
        "SDPLIB, beside CSDP",
        f"Both sides are proved to {TOL:g} on **{closed} of the {has_optimum.sum()}** "
        f"problems that have an optimum. Left open: {left_open}. The ratio is CSDP's time over "
        f"ours. Where CSDP takes over 0.1 Q, its geometric mean is {gmean(ratio[is_long]):.2f}, or "
        f"{gmean(ratio[is_long & is_moderate]):.2f} up to order {MODERATE_ORDER}. On the other "
        f"problems we are at most {(rows['seconds'] - rows['csdp seconds'])[~is_long].max():.2f} s "
        "slower.",
        table,
        f"Each solver reads the file and runs on one thread, to {TOL:g} and for at most {CAP} s. "
        "Our time includes the proof, and CSDP proves nothing. A time under a second is the median "
        "of three. The statuses are those of max C•X, the program that SDPLIB calls the dual. The "
        "problems and their optima are from Borchers's SDPLIB. Published values that a proved "
        f"bracket excludes: {', '.join(refuted) or 'none'}.",
        DEFINITION.format(q_seconds),
    )


if __name__ == "__main__":
    main()
