"""The low-rank method on general programs: sparse models of thousands of vertices, and SDPLIB."""

import lzma
import resource
import tempfile
import time
from functools import partial
from pathlib import Path

import pandas as pd
from scipy.stats import gmean

import relaxations as rx
from experiments.benchmarks.sdplib import CAP, SDPLIB, by_csdp
from experiments.common.harness import Experiment, Row, worker_processes
from experiments.common.yardstick import DEFINITION, seconds_of_q

TOL = 1e-4
SPARSE = "gnp:1000,0.01,1"
NAMES = "typed theta", "iota", "szegedy", "max_cut", "theta_body", "benson_ye", "vcsdp", "lift_4_6"
MODELS = [(name, SPARSE) for name in NAMES]
MODELS += [("typed theta", "regular:2000,5,1"), ("iota", "G55")]
FILES = "maxG11", "maxG32", "maxG51", "qpG11", "thetaG51"


def solved(model: str, graph: rx.Graph):
    if model == "max_cut":
        return rx.prove(rx.build_max_cut(graph), tol=TOL, time_limit=CAP)
    typed = rx.Relaxation("typed", rx.registered()["theta"].factory)
    return rx.solve(graph, typed if model == "typed theta" else model, tol=TOL, time_limit=CAP)


def _row(result, started: float) -> Row:
    row = {"seconds": time.perf_counter() - started}
    return row | {key: getattr(result, key) for key in ("lower", "upper", "closed", "solver")}


def _model_here(model: str, graph: str) -> Row:
    loaded = rx.as_graph(graph)
    solved(model, rx.as_graph("gnp:30,0.1,1"))  # This loads the libraries.
    started = time.perf_counter()
    row = _row(solved(model, loaded), started)
    return row | {"MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}


def _cvxpy_here(model: str, graph: str) -> Row:
    """Measure what CVXPY alone needs to compile the model. ι goes without it."""
    if model == "iota":
        return {}
    name = model.removeprefix("typed ")
    problem = rx.build_max_cut(graph) if name == "max_cut" else rx.build(graph, name).problem
    started = time.perf_counter()
    problem.get_problem_data("SCS")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return {"cvxpy seconds": time.perf_counter() - started, "cvxpy MB": peak}


def measure_model(model: str, graph: str) -> Row:
    row = {}
    for measure in (_model_here, _cvxpy_here):
        with worker_processes(1) as pool:
            row |= pool.submit(measure, model, graph).result()
    return row


def measure_file(name: str) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "problem.dat-s")
        path.write_bytes(lzma.decompress((SDPLIB / f"{name}.dat-s.xz").read_bytes()))
        started = time.perf_counter()
        row = _row(rx.solve_sdpa(path, tol=TOL, time_limit=CAP), started)
        started = time.perf_counter()
        return row | by_csdp(path, TOL) | {"csdp seconds": time.perf_counter() - started}


def shown(rows: pd.DataFrame, *keys: str) -> pd.DataFrame:
    return rows[list(keys)].assign(
        bracket=list(map(rx.tables.bracket, rows["lower"], rows["upper"])),
        closed=rows["closed"].map({True: "yes", False: "no"}),
        route=rows["solver"],
        seconds=rows["seconds"].round(1),
    )


def main() -> None:
    experiment = Experiment("large_models", __doc__)
    (q,) = experiment.rows("q", [{"unit": "Q"}], partial(_unit, experiment.is_quick))["seconds"]
    cases = [("szegedy", "cycle:9")] if experiment.is_quick else MODELS
    models = experiment.rows("models", ({"model": m, "graph": g} for m, g in cases), measure_model)
    table = shown(models, "model", "graph").assign(Q=(models["seconds"] / q).round(1))
    table["MB"] = models["MB"].round().astype(int)
    alone = zip(models["cvxpy seconds"], models["cvxpy MB"], strict=True)
    table["CVXPY alone"] = ["" if pd.isna(s) else f"{s:.1f} s, {MB:.0f} MB" for s, MB in alone]
    sections = [
        f"Both sides are proved to {TOL:g}, with `auto`. Each time runs from the graph to the "
        "bracket, in a fresh process with its libraries loaded. It includes CVXPY's compiling, and "
        "for a typed model the search for a stable set that would refute it. MB is the peak of the "
        "whole process. `CVXPY alone` is a process that only compiles the model.",
        table,
    ]
    if not experiment.is_quick:
        files = experiment.rows("files", ({"name": name} for name in FILES), measure_file)
        ratios = files["csdp seconds"] / files["seconds"]
        peer = {"CSDP": files["csdp status"], "CSDP s": files["csdp seconds"].round(1)}
        sections += [
            "## SDPLIB, beside CSDP",
            f"The ratio is CSDP's time over ours. Its geometric mean is **{gmean(ratios):.1f}**. "
            f"Both read the file, and stop at {TOL:g} or after {CAP} s. CSDP proves nothing.",
            shown(files, "name").assign(**peer, ratio=ratios.round(1)),
        ]
    experiment.write_page("Large sparse models", *sections, DEFINITION.format(q))


def _unit(is_quick: bool, unit: str) -> Row:
    return {"seconds": seconds_of_q(is_quick)}


if __name__ == "__main__":
    main()
