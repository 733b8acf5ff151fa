"""Checked upper bounds on α of open instances, beside the best that we found in print."""

import hashlib
import math
from dataclasses import replace
from datetime import date
from functools import partial

import pandas as pd

import relaxations as rx
from experiments.benchmarks import subgraph_rows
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

FACTS = {"weight 2 to 3": 17, "weight 3 to 4": 35, "weight 0 to 5, in the first 1: 1": 31}
"""The subgraphs of 1zc.1024 from the note on OEIS A010101, each with its α."""
LONGEST_SEARCH = 2200
"""The seconds for the smallest subgraph that might, alone, lower the bound on 1zc.1024."""


def checked(experiment: Experiment, graph: rx.Graph, certificate: rx.Certificate) -> Row:
    """Save a certificate, and stop unless the lone checker proves its bound."""
    certificate.save(path := experiment.folder / f"{graph.name}.json.xz")
    said, checking = lone_check(path, graph)
    if not (said.startswith("proved:") and said.endswith(f" {certificate.upper:.0f}")):
        raise SystemExit(f"{graph.name}: {said}")
    data = path.read_bytes()
    if len(data) > LARGEST_KEPT:
        (elsewhere := experiment.root / ".stores").mkdir(exist_ok=True)
        path.replace(elsewhere / path.name)
    return {"check s": checking, "MB": len(data) / 1e6, "sha256": hashlib.sha256(data).hexdigest()}


def certify(experiment: Experiment, graph: str, seconds: int) -> Row:
    loaded = replace(rx.as_graph(graph), name=graph)
    found = rx.max_stable_set(loaded, time_limit=seconds, jobs=experiment.jobs, certificate=True)
    reached = min(
        (now.seconds for now in found.history if now.upper <= found.upper), default=math.nan
    )
    row = {"size": found.size, "upper": found.upper, "reached s": reached}
    row["measured"] = f"{date.today()}, {rx.__version__}"
    return row | checked(experiment, loaded, found.certificate)


def from_subgraphs(experiment: Experiment) -> list[str | pd.DataFrame]:
    """Assemble the certificate of 1zc.1024, try other subgraphs, and return their sections."""
    length, facts = (6, {"weight 2 to 3": 5}) if experiment.is_quick else (10, FACTS)
    code = subgraph_rows.z_channel(length)
    tried = subgraph_rows.explored(experiment, code, facts)
    other = subgraph_rows.explored(experiment, subgraph_rows.one_deletion(length + 2), {})
    promising = tried[tried["LP at best"] < tried["LP"] // 1] if len(tried) else tried
    cases = [
        {"graph": code.graph.name, "subgraph": name, "limit": LONGEST_SEARCH}
        for name in promising.get("subgraph", [])[:1]
    ]
    longer = (
        experiment.rows("longer", cases, partial(subgraph_rows.searched, code)) if cases else None
    )

    def assemble(graph: str) -> Row:
        certificate = subgraph_rows.assembled(code, list(facts))
        return {"upper": int(certificate.upper)} | checked(experiment, code.graph, certificate)

    (row,) = experiment.rows("assembled", [{"graph": code.graph.name}], assemble).to_dict("records")
    searches = pd.concat([tried, longer, other])
    return [
        "## A bound from subgraphs",
        f"The checker proves **α ≤ {row['upper']}** for {row['graph']}, in {row['check s']:.0f} s. "
        "OEIS A010101 has 112 ≤ α ≤ 117 for 1zc.1024, after Etzion and Östergård (1998). The bound "
        "116 is not ours. It comes from an unrefereed note of November 2026 on that sequence, "
        "whose author we could not find. Only the checkable proof is ours.",
        "A word's weight is its number of ones. The certificate has a search for α of each "
        "subgraph below. Its last step is an LP, whose rows are those facts, their images under "
        "permuting and complementing the bits, and cliques.",
        pd.DataFrame({"subgraph": list(facts), "α": list(facts.values())}),
        file_line(row["graph"], row["MB"], row["sha256"]),
        "### Other subgraphs",
        f"We took every subgraph of up to {subgraph_rows.LARGEST_TRIED} vertices that has a range "
        "of weights, and a range of ones in the first few bits (1zc) or of runs (1dc). It was "
        "searched if the LP's solution gave it more than a set that tabu search found in it. `LP` "
        "is the optimum with all bounds so far, and `LP at best` is what it would be if α of that "
        "subgraph were the lower end of its bracket. These LPs are in floating point, and not "
        f"proved. The searches took {searches['seconds'].sum() / 60:.0f} minutes, with other work "
        "on the second core.",
        searches[["graph", "subgraph", "n"]].assign(
            α=[f"[{size}, {upper}]" for size, upper in searches[["size", "upper"]].to_numpy()],
            seconds=searches["seconds"].round().astype(int),
            **{
                key: searches[key].map(lambda value: "" if pd.isna(value) else f"{value:.2f}")
                for key in ("LP", "LP at best")
            },
        ),
    ]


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
                "date and version": row["measured"],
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
        *from_subgraphs(experiment),
    )


def file_line(graph: str, megabytes: float, checksum: str) -> str:
    name = f"{graph}.json.xz"
    shown = f"[{name}]({name})" if megabytes <= LARGEST_KEPT / 1e6 else f"{name}, not kept"
    return f"- {shown}: SHA-256 `{checksum}`"


if __name__ == "__main__":
    main()
