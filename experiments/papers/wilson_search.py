"""Wilson's Tables 4.2 and 4.3: his branch and bound, cold, warm, and with the parent's dual."""

import pandas as pd
from scipy.stats import gmean

import relaxations as rx
from experiments.common.harness import Experiment, Row, published

LIMIT = 60
MOST_SECONDS_IN_THESIS = 600
VARIANTS = {
    "warm": {"parent_dual": False},
    "cold": {"parent_dual": False, "warm_start": False},
    "parent dual": {},
}


def search(graph: str, bound: int, variant: str) -> Row:
    found = rx.max_stable_set(
        graph, "wilson", LIMIT, initial_bound=bound, moves_per_vertex=0, **VARIANTS[variant]
    )
    work = {
        key: found.counts.get(key, 0)
        for key in ("nodes", "solves", "iterations", "pruned_by_parent_dual")
    }
    return {
        "finished": found.status != "time_limit",
        "size": found.size,
        "upper": found.upper,
        "seconds": found.seconds,
    } | work


def main() -> None:
    experiment = Experiment("wilson_search", __doc__)
    paper = published("wilson_4_2").set_index("graph")
    seconds = pd.to_numeric(paper["warm"], errors="coerce").sort_values(kind="stable")
    tried = (
        ["hamming6-4", "johnson8-4-4"]
        if experiment.is_quick
        else seconds.index[seconds <= MOST_SECONDS_IN_THESIS]
    )

    def run(graphs, variant):
        cases = (
            {"graph": name, "bound": int(paper.at[name, "bound"]), "variant": variant}
            for name in graphs
        )
        return experiment.rows("runs", cases, search, experiment.jobs).set_index("graph")

    def timing(runs):
        return runs["seconds"].map(rx.tables.short).where(runs["finished"], f"> {LIMIT}")

    warm = run(tried, "warm")
    cold, dual = (run(warm.index[warm["finished"]], variant) for variant in ("cold", "parent dual"))
    both = cold.index[cold["finished"] & (cold["solves"] > 1)]
    ratios = {
        key: gmean(warm.loc[both, key] / cold.loc[both, key]) for key in ("seconds", "iterations")
    }
    columns = {
        "initial bound": paper["bound"],
        "α in": warm.apply(lambda run: f"[{run['size']}, {run['upper']}]", axis=1),
        "cold s": timing(cold),
        "warm s": timing(warm),
        "with parent dual s": timing(dual),
        "pruned by it": dual["pruned_by_parent_dual"].astype(str),
        "nodes": warm["nodes"].astype(str),
        "Wilson's nodes": paper["nodes"],
        "Wilson's cold s": paper["cold"],
        "Wilson's warm s": paper["warm"],
    }
    table = pd.DataFrame(columns).loc[paper.index].fillna("not run").reset_index(names="graph")
    experiment.write_page(
        "Wilson's Tables 4.2 and 4.3",
        "The method `wilson` with the thesis's initial bounds, no presolve and no tabu search, "
        f"{LIMIT} s each, {experiment.jobs} at a time on one thread each. We tried the "
        f"{len(warm)} graphs that took him at most {MOST_SECONDS_IN_THESIS:,} s, and "
        f"{warm['finished'].sum()} finished; only those ran cold and with the parent's dual.",
        f"On the {len(both)} finished graphs with more than one solve, a warm start needs "
        f"{ratios['iterations']:.2f} times the iterations and {ratios['seconds']:.2f} times the "
        "seconds of a cold one, in the geometric mean. The parent's dual pruned "
        f"{dual['pruned_by_parent_dual'].sum():,} nodes on "
        f"{(dual['pruned_by_parent_dual'] > 0).sum()} of the graphs; in the thesis it pruned none.",
        "The thesis gives neither its branching vertex nor the constant of its estimate, so the "
        "trees differ. Its seconds are from another machine. Where the initial bound is above α, "
        "the search proves only that bound.",
        experiment.save_table(table, "tables_4_2_and_4_3"),
    )


if __name__ == "__main__":
    main()
