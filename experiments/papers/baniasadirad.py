"""Baniasadirad's Tables 4.1, 8.1, 8.2, 8.7 and A.1, and Figure 8.1."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import gmean, ortho_group

import relaxations as rx
from experiments.common.harness import Experiment, Row, published
from relaxations.stable_sets import rounding

Page = list[str | pd.DataFrame]
GRAPHS_PER_SIZE, SAMPLES, MATRICES = 10, 100, 100


def paper_rows(experiment: Experiment, table: str, quick: list[int]) -> pd.DataFrame:
    paper = published(f"baniasadirad_{table}")
    return paper.iloc[quick].reset_index(drop=True) if experiment.is_quick else paper


def beside(ours: pd.DataFrame, paper: pd.DataFrame, *columns: str) -> pd.DataFrame:
    return ours.join(paper[list(columns)].add_prefix("thesis "))


def formulation(n: int, relaxation: str) -> Row:
    results = [
        rx.solve(f"gnp:{n},0.6,{seed}", relaxation, "bpm") for seed in range(GRAPHS_PER_SIZE)
    ]
    return {
        "closed": sum(result.status == "optimal" for result in results),
        "residual": gmean([result.dnn_residual for result in results]),
        "seconds": np.mean([result.seconds for result in results]),
    }


def table_4_1(experiment: Experiment) -> Page:
    paper = paper_rows(experiment, "4_1", [0])
    cases = ({"n": int(row.n), "relaxation": row.relaxation} for row in paper.itertuples())
    ours = experiment.rows("table_4_1", cases, formulation, experiment.jobs)
    ours = ours.assign(
        residual=ours["residual"].map("{:.2e}".format), seconds=ours["seconds"].map(rx.tables.short)
    )
    return [
        "## Table 4.1",
        "(4.9), (4.7) and (4.18) by the boundary point method to a bracket of 1e-6, on "
        f"{GRAPHS_PER_SIZE} random graphs of density 0.6 for each n. The residual is that of "
        "§4.5, as a geometric mean; the seconds are a mean.",
        beside(ours, paper, "residual", "seconds"),
    ]


def first_level(graph: str) -> Row:
    found = rx.max_stable_set(graph, "goemans_williamson")
    return {
        "lower": found.size,
        "upper": found.upper,
        "samples": found.counts["samples"],
        "seconds": found.seconds,
    }


def tables_8_1_and_8_2(experiment: Experiment) -> Page:
    paper = paper_rows(experiment, "8_1_and_8_2", [0])
    sizes = [3, 5] if experiment.is_quick else [5, 10, 15, 20, 30, 40, 50]
    ours, family = (
        experiment.rows(
            "tables_8_1_and_8_2", ({"graph": name} for name in names), first_level, experiment.jobs
        )
        for names in (paper["graph"], [f"G_{p}" for p in sizes])
    )
    figure, ax = plt.subplots(figsize=(5.5, 3.6))
    theirs = paper[paper["graph"].str.startswith("G_")]
    ax.loglog(
        theirs["graph"].str[2:].astype(int),
        theirs["seconds"].astype(float),
        "s--",
        color=rx.plots.COLOURS[1],
        label="thesis, on its own machine",
    )
    ax.loglog(sizes, family["seconds"], "o-", color=rx.plots.COLOURS[0], label="here")
    ax.set_xticks(sizes, map(str, sizes))
    ax.set_xticks([], minor=True)
    ax.set(xlabel="p", ylabel="seconds")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    reached = (ours["lower"] >= paper["lower"].astype(int)).sum()
    return [
        "## Tables 8.1 and 8.2, and Figure 8.1",
        "The first level of the algorithm: ⌊ϑ′⌋ above, and rounding with the four repair steps "
        f"below, from seed 0. Rounding reaches the thesis's L_α on {reached} of {len(ours)} "
        "graphs. Presolve alone solves ϑ′ of G_p, so our time there is the rounding's.",
        beside(
            ours.assign(seconds=ours["seconds"].map(rx.tables.short)),
            paper,
            "alpha",
            "lower",
            "upper",
            "seconds",
        ),
        experiment.save_figure(figure, "figure_8_1", "Seconds on G_p"),
    ]


def violated_edges(n: int, density: float) -> Row:
    rng, shares, shares_by_side, empty = np.random.default_rng(0), [], [], 0
    for seed in range(GRAPHS_PER_SIZE):
        graph = rx.as_graph(f"gnp:{n},{density},{seed}")
        X = rx.solve(graph, "theta_prime", tol=1e-4, presolve=False).matrices["X"]
        sides = rounding.hyperplane_sides(rounding.signed_vectors(X, graph.weights), SAMPLES, rng)
        sets = rounding.sparser_side(graph.adjacency, sides[:, :-1])
        shares += list(rounding.edges_within(graph.adjacency, sets) / graph.m)
        shares_by_side += list(
            rounding.edges_within(graph.adjacency, sides[:, :-1] == sides[:, -1:]) / graph.m
        )
        empty += int((~sets.any(axis=1)).sum())
    return {
        "stable": shares.count(0),
        "max": max(shares),
        "mean": np.mean(shares),
        "empty": empty,
        "Benson–Ye mean": np.mean(shares_by_side),
    }


def table_8_7(experiment: Experiment) -> Page:
    paper = paper_rows(experiment, "8_7", [0])
    cases = ({"n": int(row.n), "density": float(row.density)} for row in paper.itertuples())
    return [
        "## Table 8.7",
        f"The share of the edges that a rounded set holds after step 1, over {SAMPLES} samples on "
        f"each of {GRAPHS_PER_SIZE} random graphs. `stable` and `empty` count samples. The "
        "Benson–Ye column takes the side of the extra vertex, for which the expected share is "
        "proved to be at most 0.088.",
        beside(
            experiment.rows("table_8_7", cases, violated_edges, experiment.jobs).round(3),
            paper,
            "stable",
            "max",
            "mean",
            "empty",
        ),
    ]


def eigenvalue_errors(spectrum: str, n: int) -> Row:
    rng, errors = np.random.default_rng(0), []
    for _ in range(MATRICES):
        d = rng.standard_normal(n)
        if spectrum != "distinct":
            d = rng.choice(d[: n // 5], n) * (
                1 + (spectrum != "multiple") * 1e-10 * rng.standard_normal(n)
            )
        U = ortho_group.rvs(n, random_state=rng)
        A = U * d @ U.T
        errors.append(
            np.linalg.norm(np.linalg.eigvalsh((A + A.T) / 2) - np.sort(d)) / np.linalg.norm(d)
        )
    return {"min": min(errors), "max": max(errors)}


def table_a_1(experiment: Experiment) -> Page:
    paper = paper_rows(experiment, "a_1", [0, 6])
    cases = ({"spectrum": row.spectrum, "n": int(row.n)} for row in paper.itertuples())
    ours = experiment.rows("table_a_1", cases, eigenvalue_errors, experiment.jobs)
    return [
        "## Table A.1",
        f"The relative error of LAPACK's eigenvalues over {MATRICES} random matrices. The thesis "
        f"assumes at most 100ε = 2.2e-14; the largest here is {ours['max'].max():.1e}. Our proofs "
        "do not rest on that assumption.",
        beside(ours.assign(**ours[["min", "max"]].map("{:.1e}".format)), paper, "min", "max"),
    ]


def main() -> None:
    experiment = Experiment("baniasadirad", __doc__)
    parts = (table_4_1, tables_8_1_and_8_2, table_8_7, table_a_1)
    experiment.write_page(
        "Baniasadirad's tables",
        "The thesis's random graphs are not public, so ours are seeded ones of the same kind. "
        "Its seconds are from SDPNAL on another machine and show no speed-up. Ours ran with no "
        f"time limit, {experiment.jobs} at a time on one thread each. [Tables 8.3 to "
        "8.6](../branching/README.md) have a page of their own.",
        *(section for part in parts for section in part(experiment)),
    )


if __name__ == "__main__":
    main()
