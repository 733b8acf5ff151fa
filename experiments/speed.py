"""Time to a proved 1e-5 bracket on ϑ, against CSDP and against CVXPY with SCS."""

import pandas as pd

import relaxations as rx
from experiments.contenders import OURS, measure
from experiments.harness import Experiment, Row

STRUCTURED = [
    "brock200_1", "brock400_1", "keller4", "c-fat200-5", "frb30-15-1", "MANN_a27", "hamming8-2",
    "myciel7", "san200_0.7_2", "san200_0.9_3", "p_hat300-2", "1dc.256", "1et.256", "1tc.256",
]  # fmt: skip
SEEDED = [
    "gnp:200,0.5,1", "gnp:300,0.8,2", "gnp:200,0.02,3", "gnp:300,0.02,4", "gnp:200,0.05,5",
    "planted:200,0.5,30,6", "planted:300,0.2,40,7",
]  # fmt: skip
CAP = 60
SCS_IN_FULL = STRUCTURED[:6]


def race(graph: str) -> Row:
    """Run all contenders. The second peer stops once it is clear that it is the slower one."""
    runs = {contender: measure(graph, contender, CAP) for contender in OURS}
    first, second = ("csdp", "scs") if rx.as_graph(graph).m < 5000 else ("scs", "csdp")
    runs[first] = measure(graph, first, CAP)
    in_full = second == "scs" and graph in SCS_IN_FULL
    runs[second] = measure(
        graph, second, CAP if in_full else min(CAP, 1.1 * runs[first]["seconds"] + 3)
    )
    row = {key: runs["ours"][key] for key in ("n", "m", "lower", "upper", "solver", "reductions")}
    figures = ("seconds", "finished", "value", "megabytes")
    return row | {f"{name}: {key}": run[key] for name, run in runs.items() for key in figures}


def main() -> None:
    experiment = Experiment("speed", __doc__)
    graphs = ["1dc.64", "gnp:40,0.3,1"] if experiment.is_quick else STRUCTURED + SEEDED
    rows = experiment.rows("races", ({"graph": graph} for graph in graphs), race)
    write_page(experiment, rows)


def write_page(experiment: Experiment, rows: pd.DataFrame) -> None:
    pass


if __name__ == "__main__":
    main()
