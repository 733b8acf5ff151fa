"""Tables of lower bounds, and the plot of a bound against an option."""

import cvxpy as cp
import matplotlib.pyplot as plt
import pytest

import relaxations as rx


def test_lower_bounds_are_rounded_down_and_the_greatest_is_bold():
    """On the pentagon, the cover's linear program has 2.5, and its semidefinite one 5 − √5."""

    def by_edges(graph):
        x, (i, j) = cp.Variable(graph.n), graph.edges.T
        return cp.Problem(cp.Minimize(cp.sum(x)), [x[i] + x[j] >= 1, x >= 0, x <= 1])

    edges = rx.Relaxation("edges", by_edges, to_alpha=lambda cover, graph: graph.n - cover)
    table = rx.tables.paper(rx.compare("cycle:5", [edges, "vcsdp"], tol=1e-7), rounding="down")
    assert (table["edges", "bound"][0], table["vcsdp", "bound"][0]) == ("2.4999", "2.7639")
    text = rx.tables.latex(table, caption="Covers")
    assert r"\textbf{2.7639}" in text and text.count(r"\textbf") == 1 and "rounded down" in text
    gaps = rx.tables.gaps(rx.compare("cycle:5", "theta"), rounding="down")
    assert gaps["theta"].tolist() == ["0.2360"]


def test_an_open_run_shows_its_lower_bound():
    runs = rx.compare("gnp:20,0.3,1", "theta", solver="bpm", presolve=False, tol=1e-6)
    runs = runs.assign(status="time_limit", lower=7.99999)
    assert rx.tables.values(runs, rounding="down")["theta"].tolist() == ["≥ 7.9999"]


def test_a_bound_against_an_option():
    sizes = [{"name": "lasserre", "size": size} for size in (16, 10, 12)]
    runs = rx.compare(["cycle:7", "cycle:9"], [*sizes, "theta"], tol=1e-4)
    ax = rx.plots.against_option(runs, "size")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["cycle:7", "cycle:9"]
    own = runs[(runs["graph"] == "cycle:9") & (runs["relaxation"] == "lasserre")]
    assert ax.lines[1].get_xdata().tolist() == [10, 12, 16]
    assert ax.lines[1].get_ydata().tolist() == own["alpha_bound"].iloc[[1, 2, 0]].tolist()
    with pytest.raises(rx.OptionError, match="size"):
        rx.plots.against_option(runs, "sise")
    flags = [{"name": "lift_4_6", "cuts": cuts} for cuts in (False, True)]
    ax = rx.plots.against_option(rx.compare("cycle:5", flags), "cuts", bound="lower")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["False", "True"]
    plt.close("all")
