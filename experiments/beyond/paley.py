"""The three-point bound on the Paley graph of every prime up to 2,017, beside √p."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import relaxations as rx
from experiments.common.harness import Experiment, Row

LARGEST, TOL = 2017, 1e-5


def primes_up_to(largest: int) -> list[int]:
    """A Paley graph needs a prime that leaves 1 when divided by 4."""
    candidates = range(5, largest + 1, 4)
    return [p for p in candidates if all(p % k for k in range(3, math.isqrt(p) + 1))]


def measure(p: int) -> Row:
    result = rx.solve(f"paley:{p}", "three_point", tol=TOL, max_iterations=2000)
    return {key: getattr(result, key) for key in ("lower", "upper", "closed")}


def hanson_petridis(p: pd.Series) -> pd.Series:
    return (np.sqrt(2 * p - 1) + 1) / 2


def plot(rows: pd.DataFrame) -> Figure:
    figure, p = Figure(figsize=(6.4, 4)), rows["p"]
    ax = figure.subplots()
    ax.plot(p, np.sqrt(p), color="0.3", label="ϑ = ϑ′ = √p")
    ax.plot(p, hanson_petridis(p), "--", color="0.3", label="Hanson and Petridis")
    ax.plot(p, rows["upper"], "o", markersize=2.5, label="three-point, proved")
    ax.set(xlabel="the prime p", ylabel="bound on α of the Paley graph", xlim=0, ylim=0)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    return figure


def main() -> None:
    experiment = Experiment("paley", __doc__)
    primes = primes_up_to(17 if experiment.is_quick else LARGEST)
    rows = experiment.rows("runs", ({"p": p} for p in primes), measure, experiment.jobs)
    exponent, logarithm = np.polyfit(np.log(rows["p"]), np.log(rows["upper"]), 1)
    is_better = np.floor(rows["upper"]) < np.floor(hanson_petridis(rows["p"]))
    experiment.write_page(
        "The three-point bound on Paley graphs",
        f"The bracket closes to {TOL:g} on **{rows['closed'].sum()} of {len(rows)}** primes. A "
        f"least squares fit of the logarithms gives {math.exp(logarithm):.2f}·p^{exponent:.3f}, "
        "which is no theorem. Rounded down, the bound is under Hanson and Petridis's "
        f"(√(2p − 1) + 1)/2 on {is_better.sum()} primes. The values that we found in print, by "
        "Kobzar and Mody, end at 997.",
        experiment.save_figure(plot(rows), "paley", "The three-point bound against p"),
        rows[["p"]].assign(
            **{"√p": np.sqrt(rows["p"]).map("{:.4f}".format)},
            three_point=list(map(rx.tables.bracket, rows["lower"], rows["upper"])),
        ),
    )


if __name__ == "__main__":
    main()
