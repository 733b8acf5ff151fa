"""Yıldırım and Fan's Table 1: Algorithm 1 on graphs whose ϑ equals α."""

import networkx as nx
import pandas as pd

import relaxations as rx
from experiments.common.harness import Experiment, Row, published

STAND_INS = {
    "line1": "line:50,50,0.1,1",
    "line4": "line:100,100,0.06,4",
    "line5": "line:100,100,0.06,5",
    "line6": "line:100,100,0.06,6",
}
LIMIT = 300


def extract(graph: str) -> Row:
    loaded = rx.as_graph(graph)
    found = rx.max_stable_set(loaded, "perfect", LIMIT)
    figures = {
        key: getattr(found, key) for key in ("size", "upper", "optimal", "solves", "seconds")
    }
    return {
        "n": loaded.n,
        "m": loaded.m,
        "odd hole": _has_short_odd_hole(rx.load(loaded)),
    } | figures


def _has_short_odd_hole(graph: nx.Graph) -> bool:
    """Look for an induced 5-cycle among some of the chordless cycles, which proves imperfection."""
    cycles = zip(range(20_000), nx.chordless_cycles(graph, 5), strict=False)
    return any(len(cycle) == 5 for _, cycle in cycles)


def main() -> None:
    experiment = Experiment("yildirim_fan", __doc__)
    paper = published("yildirim_fan_1")
    if experiment.is_quick:
        paper = paper[paper["graph"].isin(["myciel4", "queen5_5"])].reset_index(drop=True)
    cases = ({"graph": STAND_INS.get(name, name)} for name in paper["graph"])
    runs, is_public = (
        experiment.rows("runs", cases, extract, experiment.jobs),
        ~paper["graph"].isin(STAND_INS),
    )
    is_found = runs["size"] == paper["alpha"].astype(int)
    table = pd.DataFrame(
        {
            "graph": paper["graph"].where(
                is_public, runs["graph"] + " (stand-in for " + paper["graph"] + ")"
            ),
            "n": runs["n"],
            "m": runs["m"],
            "size": runs["size"],
            "proved bound": runs["upper"],
            "paper's α": paper["alpha"].where(is_public, ""),
            "solves": (runs["solves"] - 1).clip(lower=0),
            "paper's solves": paper["solves"],
            "seconds": runs["seconds"].map(rx.tables.short),
            "paper's seconds": paper["seconds"],
            "5-hole found": runs["odd hole"].map({True: "yes", False: ""}),
        }
    )
    missed = ", ".join(paper["graph"][is_public & ~is_found])
    experiment.write_page(
        "Yıldırım and Fan's Table 1",
        f"Algorithm 1 found the published α on {(is_found & is_public).sum()} of the "
        f"{is_public.sum()} public instances"
        + (f", all but {missed}." if missed else ".")
        + f" It proved {runs['optimal'].sum()} of all {len(runs)} sets maximum. The guarantee "
        f"needs a perfect graph, and at least {runs['odd hole'].sum()} of these hold an induced "
        "5-cycle.",
        "On an imperfect graph a subgraph's ϑ can stay at the target while some vertex of K lies "
        "in no maximum set. Taking that vertex loses one, and the answer is then not optimal.",
        "The paper's four line graphs are not public. The stand-ins are line graphs of seeded "
        "random bipartite graphs of about their size. `solves` counts the passes of the main "
        f"loop, as the paper does, so it leaves out the solve of line 8. The limit was {LIMIT} s. "
        "The paper's seconds are from SDPT3 on a machine of 2004.",
        experiment.save_table(table, "table_1"),
    )


if __name__ == "__main__":
    main()
