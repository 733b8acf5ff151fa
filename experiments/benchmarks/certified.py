"""What the certificate of a program costs, and how much of its result it keeps."""

import math
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pandas as pd

import relaxations as rx
from experiments.benchmarks import copies, typed_models
from experiments.benchmarks.sdplib import SDPLIB
from experiments.common.harness import Experiment, Row, published
from experiments.common.referee import NUMPY_ONLY, lone_check
from experiments.papers.code_programs import CodeProgram

LIMIT, LARGEST_ORDER = 30, 500
ROUNDING = 1e-9
"""A relative width under this is only rounding, and no ratio is taken to it."""
TYPED = {model.__name__: model for model in typed_models.GRAPHS}
FAMILIES = {
    "built-in": "The built-in relaxations",
    "copy": "Their copies, with nothing declared",
    "typed": "Typed models",
    "sdplib": "SDPLIB",
    "codes": "Schrijver's bounds on codes",
}


def solved(family: str, model: str, on: str):
    """Return a result, and what the referee would compare its certificate with."""
    if family == "sdplib":
        path = SDPLIB / f"{model}.dat-s.xz"
        return rx.solve_sdpa(path, time_limit=LIMIT), path
    if family == "codes":
        return rx.prove(CodeProgram(*map(int, model[2:-1].split(","))).problem(), tol=1e-7), None
    if family == "typed":
        declared = rx.Relaxation(model, TYPED[model])
    else:
        declared = rx.registered()[model]
        if family == "copy":
            declared = rx.Relaxation("copy", declared.factory, to_alpha=declared.to_alpha)
    return rx.solve(on, declared, time_limit=LIMIT), rx.as_graph(on)


def measure(python: Path, kept: Path, family: str, model: str, on: str) -> Row:
    result, about = solved(family, model, on)
    row = {"closed": result.closed, "solve s": result.seconds}
    if not result.closed:
        return row
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        certificate = result.certificate
        certificate.save(path := Path(folder, "claim.json"))
        row |= {"make s": time.perf_counter() - started, "MB": path.stat().st_size / 1e6}
        statement, row["check s"] = lone_check(path, about, python)
        if family == "codes" and model.count(",") == 1:
            kept.mkdir(exist_ok=True)
            certificate.save(kept / f"A_{model[2:-1].replace(', ', '_')}.json.xz")
    width, scale = certificate.upper - certificate.lower, abs(result.value) or 1.0
    return row | {
        "certified": statement.startswith("proved:") and math.isfinite(width),
        "of alpha": statement.startswith("proved: alpha <="),
        "result's width": (result.upper - result.lower) / scale,
        "width": width / scale,
    }


def all_cases() -> list[tuple[str, str, str]]:
    on_graphs = [
        (name, on) for name in rx.registered() for on in copies.GRAPHS.get(name, copies.USUAL)
    ]
    cases = [(family, *case) for family in ("built-in", "copy") for case in on_graphs]
    cases += [
        ("typed", model.__name__, on) for model, own in typed_models.GRAPHS.items() for on in own
    ]
    files = pd.read_csv(Path(__file__).parents[2] / "results/sdplib/races.csv")
    cases += [("sdplib", name, "-") for name in files.query(f"order <= {LARGEST_ORDER}")["name"]]
    for cell in published("schrijver_codes").itertuples():
        numbers = filter(None, (cell.length, cell.distance, cell.weight))
        cases.append(("codes", f"A({', '.join(numbers)})", "-"))
    return cases


def summary(rows: pd.DataFrame) -> Row:
    closed = rows[rows["closed"]]
    ratios = closed["width"] / closed["result's width"].clip(lower=ROUNDING)
    seconds = closed["make s"] + closed["check s"]
    return {
        "runs": len(rows),
        "closed": len(closed),
        "certified": int(closed["certified"].sum()),
        "with α": int(closed["of alpha"].sum()),
        "width, at most": round(ratios.max(), 2),
        "time, median": round((seconds / closed["solve s"]).median(), 1),
        "seconds, at most": round(seconds.max(), 1),
        "MB, at most": round(closed["MB"].max(), 1),
    }


def main() -> None:
    experiment = Experiment("certified", __doc__)
    if experiment.is_quick:
        python, cases = Path(sys.executable), [("copy", "sslo", "cycle:5")]
    elif (python := NUMPY_ONLY).exists():
        cases = all_cases()
    else:
        sys.exit("this needs the Python that `make referee` installs")
    measure_one = partial(measure, python, experiment.folder / "codes")
    measure_one("typed", "all_pairs", "cycle:5")  # This loads the libraries.
    keys = "family", "model", "on"
    rows = experiment.rows(
        "runs", (dict(zip(keys, case, strict=True)) for case in cases), measure_one
    )
    by_family = rows.groupby("family", sort=False)
    table = pd.DataFrame([{"programs": FAMILIES[name]} | summary(own) for name, own in by_family])
    closed = rows[rows["closed"]]
    slowest = closed.loc[(closed["make s"] + closed["check s"]).nlargest(5).index]
    left_open = ", ".join(rows.loc[~rows["closed"], "model"]) or "none"
    experiment.write_page(
        "Certificates of programs",
        f"Of the {len(closed)} results that closed, **{table['certified'].sum()}** have a "
        "certificate of both sides that the lone checker accepts.",
        table,
        "A copy of the checker ran on Python 3.9 with only NumPy, and was given the graph's or the "
        "program's file. `with α` counts the certificates that also bound α. `width` is the "
        f"certificate's over the result's, or over a relative {ROUNDING:g} if that is more. `time` "
        "is that of making, saving and checking, over the solve's. The sizes are before "
        f"compression. Each solve had one thread, and at most {LIMIT} s. Those with no closed "
        f"bracket are: {left_open}. [runs.csv](runs.csv) has every run.",
        "The folder `codes` has the certificates of the cells A(n, d). They speak of "
        "[Schrijver's programs](../codes/README.md), and do not check that those bound a code.",
        "## The slowest",
        slowest[["family", "model", "on", "solve s", "make s", "check s"]].round(2),
    )


if __name__ == "__main__":
    main()
