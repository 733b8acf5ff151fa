"""Pınar's odd cycles, and Ujvári's products, random graphs and heuristic."""

import itertools
import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import relaxations as rx
from experiments.common.harness import Experiment, Row
from relaxations.stable_sets import axis_scores

Page = list[str | pd.DataFrame]
SEEDS = range(5)


def odd_cycle(n: int) -> Row:
    result, diagonal = (
        rx.solve(f"cycle:{n}", "ssslo", tol=1e-8),
        math.cos(math.pi / n) / (1 + math.cos(math.pi / n)),
    )
    return {
        "SSSLO": rx.tables.bracket(result.lower, result.upper, 8),
        "Lovász's ϑ": round(n * diagonal, 7),
        "X_ii": round(np.diagonal(result.matrices["Y"])[1:].mean(), 5),
        "Pınar's X_ii": round(diagonal, 5),
    }


def pinar(experiment: Experiment) -> Page:
    matrix = rx.solve("cycle:5", "ssslo", tol=1e-8).matrices["Y"]
    return [
        "## Pınar: odd cycles",
        experiment.rows("odd_cycles", ({"n": n} for n in (3, 5, 7, 9, 11)), odd_cycle),
        "The optimal matrix of SSSLO on C₅. The paper prints 0.4472 on the diagonal, 0 on the "
        "edges and 0.2764 elsewhere.",
        pd.DataFrame(matrix.round(4) + 0.0, columns=list("012345")).map("{:.4f}".format),
    ]


def product(first: str, second: str) -> Row:
    """Solve ι on both factors, on their strong product, and on their disjunctive product."""
    strong = f"product:{first}+{second}"
    disjunctive = f"complement:product:complement:{first}+complement:{second}"
    g, h, *products = (rx.solve(name, "iota") for name in (first, second, strong, disjunctive))
    return {
        "n": g.n * h.n,
        "iota product": g.value * h.value,
        "iota of strong": products[0].value,
        "iota of disjunctive": products[1].value,
        "bound product upper": math.nextafter(g.alpha_bound * h.alpha_bound, math.inf),
        "bound of strong lower": products[0].alpha_bound_lower,
    }


def products(experiment: Experiment) -> Page:
    factors = [f"atlas:{index}" for index in range(2, 8 if experiment.is_quick else 19)] + [
        "cycle:5"
    ]
    cases = (
        {"first": a, "second": b} for a, b in itertools.combinations_with_replacement(factors, 2)
    )
    rows = experiment.rows("products", cases, product)
    error = (
        rows[["iota of strong", "iota of disjunctive"]]
        .div(rows["iota product"], axis=0)
        .sub(1)
        .abs()
        .max(axis=None)
    )
    broken = rows[rows["bound of strong lower"] > rows["bound product upper"]].sort_values(
        "n", kind="stable"
    )
    least = broken.iloc[0]
    return [
        "## Ujvári: products",
        f"On {len(rows)} pairs of small graphs, ι of the strong product, and of the complement of "
        f"the complements' strong product, differs from ι(G)·ι(H) by at most {error:.1e} "
        "relative. Each was solved from its own program, to 1e-6.",
        "**Bound (3) is not submultiplicative**, which answers the paper's open problem. It "
        f"fails on {len(broken)} of the pairs. The smallest is {least['first']} and "
        f"{least['second']}: the bound of the product is at least "
        f"{rx.tables.rounded_down(least['bound of strong lower'], 5)}, and the product of the "
        f"bounds is at most {rx.tables.rounded_up(least['bound product upper'], 5)}. By hand: two "
        "isolated vertices have ι = 4 and the bound 2, K₂ has ι = 2 and the bound 1, and their "
        "product has ι = 8 and the bound (1 + √17)/2.",
    ]


def random_graph(n: int, seed: int) -> Row:
    name = f"gnp:{n},0.5,{seed}"
    iota, theta, other = (
        rx.solve(name, r, tol=1e-5, complement=c)
        for r, c in (("iota", False), ("theta", False), ("theta", True))
    )
    methods = {
        "as published": {"method": "ujvari", "complete": False},
        "completed": {"method": "ujvari"},
        "greedy": {"method": "greedy"},
        "α": {},
    }
    return {
        "ϑ": theta.value,
        "√ι": math.sqrt(iota.value),
        "bound (3)": iota.alpha_bound,
        "Σ (uᵀb)²": axis_scores(iota.matrices["M"]).sum(),
        "ι/n": iota.value / n,
        "n/ϑ of complement": n / other.value,
    } | {label: rx.max_stable_set(name, **keywords).size for label, keywords in methods.items()}


def random_graphs(experiment: Experiment) -> Page:
    sizes = (10, 15) if experiment.is_quick else (10, 20, 40, 80, 160, 320)
    cases = ({"n": n, "seed": seed} for n in sizes for seed in SEEDS)
    rows = experiment.rows("random_graphs", cases, random_graph, experiment.jobs)
    means = rows.drop(columns="seed").groupby("n").mean()
    figure, ax = plt.subplots(figsize=(5.5, 3.6))
    for column, colour, marker in zip(("√ι", "ϑ", "α"), rx.plots.COLOURS, "os^", strict=False):
        slope = np.polyfit(np.log(sizes[-3:]), np.log(means[column].tail(3)), 1)[0]
        ax.loglog(means[column], marker=marker, color=colour, label=f"{column}, slope {slope:.2f}")
    ax.set_xticks(sizes, map(str, sizes))
    ax.set_xticks([], minor=True)
    ax.set_yscale("log", base=2)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="vertices (logarithmic)", ylabel="mean over G(n, ½) (logarithmic)")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    return [
        "## Ujvári: random graphs",
        f"Means over {len(SEEDS)} graphs G(n, ½) for each n. The paper expects ϑ to grow like "
        "n^0.5 and √ι like n^0.75; the slopes in the figure are over the last three sizes. "
        "Theorem 3.1 is ϑ ≥ Σ (uᵀb)² ≥ ι/n ≥ n/ϑ of the complement.",
        means.iloc[:, :6].round(2).reset_index(),
        experiment.save_figure(figure, "growth", "Growth of ϑ and √ι"),
        "The mean size of the heuristic's set. As published it was empty on "
        f"{(rows['as published'] == 0).sum()} of {len(rows)} graphs.",
        means.iloc[:, 6:].round(1).reset_index(),
    ]


def main() -> None:
    experiment = Experiment("pinar_ujvari", __doc__)
    experiment.write_page(
        "Pınar and Ujvári", *pinar(experiment), *products(experiment), *random_graphs(experiment)
    )


if __name__ == "__main__":
    main()
