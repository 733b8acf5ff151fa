"""Checked upper bounds on α of open instances, beside the best that we found in print."""

import hashlib
import math
from functools import partial

import pandas as pd

import relaxations as rx
from experiments.benchmarks.exact_peers import load_kernels
from experiments.common.harness import Experiment, Row
from experiments.common.referee import lone_check

SECONDS, LARGEST_KEPT = 1200, 3e6
SHORTER = dict.fromkeys(["C500.9", "C1000.9", "R_500_005_1", "R_1000_005_1", "1dc.4096"], 300)
"""These have been measured with five minutes only."""
IN_PRINT = {
    "socfb-trinity100": (499, 541, "QOBLIB"),
    "1dc.4096": (316, 320, "No"),
    "C500.9": (57, 94, "QOBLIB"),
    "C1000.9": (68, None, ""),
    "R_500_005_1": (91, 128, "QOBLIB"),
    "R_1000_005_1": (117, 252, "QOBLIB"),
}
"""The largest set and the least upper bound that we found in print, and the bound's source."""
SOURCES = (
    "QOBLIB is the Quantum Optimization Benchmarking Library of T. Koch et al., class 07. No is "
    "A. No, Entropy 21:1202 (2019), which we have only as others cite it."
)


def certify(experiment: Experiment, graph: str, seconds: int) -> Row:
    loaded, name = rx.as_graph(graph), f"{graph}.json.xz"
    found = rx.max_stable_set(loaded, time_limit=seconds, jobs=experiment.jobs, certificate=True)
    found.certificate.save(path := experiment.folder / name)
    said, checking = lone_check(path, loaded)
    if not (said.startswith("proved:") and said.endswith(f" {found.upper}")):
        raise SystemExit(f"{graph}: {said}")
    data = path.read_bytes()
    if len(data) > LARGEST_KEPT:
        (elsewhere := experiment.root / ".stores").mkdir(exist_ok=True)
        path.replace(elsewhere / name)
    reached = min(
        (now.seconds for now in found.history if now.upper <= found.upper), default=math.nan
    )
    return {
        "size": found.size,
        "upper": found.upper,
        "reached s": reached,
        "check s": checking,
        "MB": len(data) / 1e6,
        "sha256": hashlib.sha256(data).hexdigest(),
    }


def main() -> None:
    experiment = Experiment("records", __doc__)
    if not experiment.is_quick:
        load_kernels()
    limits = {"1dc.64": 5} if experiment.is_quick else dict.fromkeys(IN_PRINT, SECONDS) | SHORTER
    cases = [{"graph": graph, "seconds": seconds} for graph, seconds in limits.items()]
    write_page(experiment, experiment.rows("runs", cases, partial(certify, experiment)))


def write_page(experiment: Experiment, rows: pd.DataFrame) -> None:
    lines = []
    for row in rows.to_dict("records"):
        best_set, bound, source = IN_PRINT.get(row["graph"], ("", None, ""))
        lines.append(
            {
                "graph": row["graph"],
                "largest set in print": best_set,
                "best bound in print": "none" if bound is None else f"{bound} ({source})",
                "limit s": row["seconds"],
                "our set": row["size"],
                "checked bound": row["upper"],
                **{key: rx.tables.short(row[key]) for key in ("reached s", "check s", "MB")},
            }
        )
    experiment.write_page(
        "Checked bounds on open instances",
        "Each bound on α below has a [certificate](../../docs/certificates.md), which a lone copy "
        "of the checker has accepted. It stands beside the best that we found in print. For "
        "C500.9 and C1000.9, α is the clique number of the published file.",
        pd.DataFrame(lines),
        f"{SOURCES} `reached s` is when the search first had its bound, and `check s` is the whole "
        "run of the checker on one thread. Each certificate comes from this command:",
        "```text\nrelaxations stable-set GRAPH --time-limit LIMIT --jobs "
        f"{experiment.jobs} --certificate GRAPH.json.xz\n```",
        "What a search reaches in its time depends on the machine, so another run gives another "
        f"file. Those of up to {LARGEST_KEPT / 1e6:g} MB are in this folder:",
        "\n".join(map(file_line, rows["graph"], rows["MB"], rows["sha256"])),
    )


def file_line(graph: str, megabytes: float, checksum: str) -> str:
    name = f"{graph}.json.xz"
    shown = f"[{name}]({name})" if megabytes <= LARGEST_KEPT / 1e6 else f"{name}, not kept"
    return f"- {shown}: SHA-256 `{checksum}`"


if __name__ == "__main__":
    main()
