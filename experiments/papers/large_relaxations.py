"""The papers' formulations on two sparse graphs of a thousand vertices."""

import relaxations as rx
from experiments.common.harness import Experiment, Row

TOL, LIMIT = 1e-4, 60
GRAPHS = "gnp:1000,0.005,2", "regular:1000,7,3"
NAMES = ["theta", "theta_body", "theta_prime", "theta_prime_aggregated", "szegedy", "iota"]
NAMES += ["vcsdp", "vcmc", "benson_ye", "lift_4_6", "lift_4_7", "lp_clique", "lp_edge"]


def measure(graph: str, relaxation: str) -> Row:
    result = rx.solve(graph, relaxation, tol=TOL, time_limit=LIMIT)
    keys = "alpha_bound_lower", "alpha_bound", "closed", "solver", "seconds"
    return {key: getattr(result, key) for key in keys}


def main() -> None:
    experiment = Experiment("all_relaxations/large", __doc__)
    graphs, names = (["cycle:7"], NAMES[:2]) if experiment.is_quick else (GRAPHS, NAMES)
    cases = ({"graph": graph, "relaxation": name} for graph in graphs for name in names)
    rows, sections = experiment.rows("runs", cases, measure, experiment.jobs), []
    for graph, own in rows.groupby("graph", sort=False):
        own = own.sort_values("alpha_bound", kind="stable")
        brackets = list(map(rx.tables.bracket, own["alpha_bound_lower"], own["alpha_bound"]))
        table = own[["relaxation"]].assign(
            **{"bound on α": brackets},
            closed=own["closed"].map({True: "yes", False: "no"}),
            route=own["solver"],
            seconds=own["seconds"].round(1),
        )
        sections += [f"## {graph}", table]
    others = [name for name in rx.registered() if name not in NAMES]
    experiment.write_page(
        "The papers' formulations on large sparse graphs",
        f"Each relaxation is solved from its own program, to {TOL:g} or for {LIMIT} s, beside one "
        "other run. Its bracket is proved, and is on the scale of α. Disjoint brackets prove a "
        f"difference. **{rows['closed'].sum()} of the {len(rows)}** runs closed.",
        *sections,
        f"Not run here: {', '.join(others)}. Most of those have several matrices, variables "
        "outside their matrix, or a row for each pair of vertices.",
    )


if __name__ == "__main__":
    main()
