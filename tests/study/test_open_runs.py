"""With open, failed and one-sided runs, no table or plot says more than the brackets do."""

import itertools
import math
import re

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import relaxations as rx
from experiments.beyond.field_map import cubic_cayley_graph
from relaxations import plots, tables
from relaxations.study.reports.diagram import Box, Diagram, Difference, hasse_diagram
from relaxations.study.reports.diagram_drawing import draw_diagram

NAMES = ["theta", "theta_body", "triangle", "lp_edge", "mine"]
FAILED = ("error", "timeout", "skipped", "not begun")


@pytest.fixture(scope="module")
def template():
    return rx.compare("cycle:5", "theta").iloc[0].to_dict()


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def made_up_runs(template, seed):
    """Return runs of every kind around optima that are known here, and those optima."""
    rng, rows, optima = np.random.default_rng(seed), [], {}
    kinds = ["closed", "open", "upper side", "lower side", *FAILED]
    shares = rng.dirichlet([6, 2, 1, 1, 0.3, 0.3, 0.3, 0.3])
    for graph, name in itertools.product(range(rng.integers(1, 5)), NAMES):
        optimum = optima[f"g{graph}", name] = 4 + float(rng.choice([0, 0, 0.5, 1.25, 3]))
        for solver in ["auto", "scs"][: rng.integers(1, 3)]:
            kind = rng.choice(kinds, p=shares)
            below, above = rng.uniform(0, 0.8 if kind == "open" else 1e-6, 2)
            lower = -math.inf if kind in ("upper side", *FAILED) else optimum - below
            upper = math.inf if kind in ("lower side", *FAILED) else optimum + above
            status = {"open": "time_limit", "not begun": "interrupted"}.get(kind, kind)
            row = {
                "graph": f"g{graph}", "fingerprint": str(graph), "n": 10 + graph, "m": 20 + graph,
                "relaxation": name, "requested_solver": solver, "kind": kind, "value": optimum,
                "status": "optimal" if kind in kinds[:4] and kind != "open" else status,
                "lower": lower, "upper": upper, "alpha_bound_lower": lower,
                "alpha_bound": min(upper, 10), "alpha": 4.0, "gap": min(upper, 10) - 4,
            }  # fmt: skip
            blank = dict.fromkeys(("value", "alpha", "gap", "iterations", "seconds"), math.nan)
            rows.append(template | row | (blank if kind in FAILED else {}))
    return pd.DataFrame(rows), optima


def proved_differences(runs):
    """Return each (graph, stronger, weaker) for which two of the brackets are disjoint."""
    pairs = itertools.permutations(runs.itertuples(), 2)
    return {
        (a.graph, a.relaxation, b.relaxation)
        for a, b in pairs
        if a.graph == b.graph and a.alpha_bound < b.alpha_bound_lower
    }


def closed_cells(runs):
    return set(map(tuple, runs.loc[runs["kind"] == "closed", ["graph", "relaxation"]].values))


@pytest.mark.parametrize("seed", range(30))
def test_tables_say_what_the_brackets_prove_and_no_more(template, seed):
    runs, optima = made_up_runs(template, seed)
    proved, closed, said = proved_differences(runs), closed_cells(runs), set()
    for graph, first, second, relation, *_ in rx.relations(runs).itertuples(index=False):
        if relation == "equal":
            assert {(graph, first), (graph, second)} <= closed
            assert optima[graph, first] == optima[graph, second]
        elif relation != "undecided":
            said.add((graph, first, second) if relation == "stronger" else (graph, second, first))
    assert said == proved

    results = runs[~runs["kind"].isin(FAILED)]
    least_bounds = results.groupby(["graph", "relaxation"])["alpha_bound"].min()
    for rounding in ("nearest", "up"):
        cells = tables.values(runs, 4, rounding).set_index("graph")
        for at, optimum in optima.items():
            if at in closed:
                assert 0 <= float(cells.loc[at]) - optimum <= 1.1e-4 * (rounding == "up")
            elif at in least_bounds:
                assert 0 <= float(cells.loc[at].removeprefix("≤ ")) - least_bounds[at] <= 1e-4
                assert cells.loc[at].startswith("≤ ")
            else:
                assert cells.loc[at] in ("error", "timeout", "skipped", "not run")
    for name, count in tables.gap_summary(runs)[["relaxation", "bounds that prove α"]].values:
        assert count == sum(least_bounds.get((graph, name), 9) < 5 for graph in set(runs["graph"]))
    one_sided = runs["kind"].str.endswith("side").sum()
    listed = re.findall(
        r"(\d+) optimal \(\w+ side only", " ".join(tables.solvers(runs)["otherwise"])
    )
    assert sum(map(int, listed)) == one_sided


@pytest.mark.parametrize("seed", range(40))
def test_the_diagram_has_every_difference_and_contradicts_none(template, seed):
    runs, optima = made_up_runs(template, seed)
    diagram, proved = hasse_diagram(runs), proved_differences(runs)
    box_of = {
        name: first
        for first, box in diagram.boxes.items()
        for name in itertools.chain(*box.classes)
    }
    assert sorted([*box_of, *diagram.without_result]) == sorted(NAMES)
    order = nx.empty_graph(diagram.boxes, nx.DiGraph)
    order.add_edges_from(arrow[:2] for arrow in diagram.arrows)
    noted = {each[:2] for each in itertools.chain(diagram.left_out, *diagram.incomparable)}
    between_boxes = {(graph, box_of[a], box_of[b]) for graph, a, b in proved}
    for _, below, above in between_boxes:
        assert not nx.has_path(order, above, below)
        assert nx.has_path(order, below, above) or (below, above) in noted
    assert {(each.witness, *each[:2]) for each in diagram.arrows} <= between_boxes
    ran = runs[~runs["kind"].isin(["skipped", "not begun"])].groupby("relaxation")["graph"].agg(set)
    for a, b in itertools.combinations(box_of, 2):
        for graph in ran[a] & ran[b] if box_of[a] == box_of[b] else ():
            assert {(graph, a), (graph, b)} <= closed_cells(runs)
            assert optima[graph, a] == optima[graph, b]


@pytest.mark.parametrize("seed", range(8))
def test_plots_show_every_bound_and_open_ones_hollow(template, seed):
    def points(ax, hollow):
        own = [each for each in ax.collections if (len(each.get_facecolor()) == 0) == hollow]
        return [point for each in own if each.get_sizes()[0] < 100 for point in each.get_offsets()]

    runs, optima = made_up_runs(template, seed)
    results, closed = runs[~runs["kind"].isin(FAILED)], closed_cells(runs)
    least_bounds = results.groupby(["graph", "relaxation"])["alpha_bound"].min()
    open_gaps = [25 * (bound - 4) for at, bound in least_bounds.items() if at not in closed]
    closed_gaps = [25 * (optima[at] - 4) for at in closed]
    ax = plots.gaps(runs)
    assert sorted(x for x, _ in points(ax, True)) == pytest.approx(sorted(open_gaps))
    assert sorted(x for x, _ in points(ax, False)) == pytest.approx(sorted(closed_gaps), abs=1e-4)
    ax = plots.times(runs)
    assert len(points(ax, False)) == (results["kind"] == "closed").sum()
    assert len(points(ax, True)) == (results["kind"] != "closed").sum()
    for line in plots.performance_profile(runs.assign(requested_solver="auto")).lines:
        assert line.get_ydata()[-1] <= 100 * len(closed) / runs["graph"].nunique()


def test_an_open_run_still_separates_two_boxes():
    runs = rx.compare(["cycle:5", "complete:3"], "theta,triangle")
    runs.loc[1, "status"] = "time_limit"
    texts = [text.get_text() for text in plots.hasse(runs).texts]
    assert {"ϑ", "triangle\n(1 not closed)", "cycle:5, 5 vertices"} <= set(texts)


def test_the_labels_of_two_arrows_from_one_box_do_not_overlap():
    places = {"triangle": (0, 2.0), "copositive": (0, 1.0), "exact_subgraph": (1, 0.5)}
    boxes = {name: Box([[name]], 0, *place) for name, place in places.items()}
    arrows = [Difference(name, "triangle", "atlas:153", 6, True) for name in list(places)[1:]]
    ax = draw_diagram(Diagram(boxes, arrows, [], [], []), None)
    ax.figure.canvas.draw()
    first, second = (text.get_window_extent() for text in ax.texts if "atlas" in text.get_text())
    assert not first.overlaps(second)


def test_an_open_bound_of_just_over_4_proves_that_alpha_is_4(tmp_path):
    runs = rx.compare("petersen", "theta,lp_edge").assign(status="time_limit")
    assert tables.gap_summary(runs)["proves α"].tolist() == [1, 0]
    (tmp_path / "profile.png").touch()
    page = rx.report(runs, tmp_path).read_text()
    assert re.findall('<img alt="(.*?)"', page) == [
        "Which bounds are stronger", "Which bounds agree", "How far the bounds lie above α",
    ]  # fmt: skip
    assert "Performance profile: no run of a relaxation closed" in page
    assert not (tmp_path / "profile.png").exists()


@pytest.mark.parametrize("plot", ["hasse", "gap_closed", "performance_profile", "times", "gaps"])
def test_a_plot_with_nothing_to_show_says_why(plot):
    ax = getattr(plots, plot)(rx.compare("path:3", "iota", weights=[1, 2, 3]))
    ax.figure.canvas.draw()
    assert any(re.match("Nothing to draw|no bound", text.get_text()) for text in ax.texts)


def test_the_share_of_the_gap_is_no_overstatement_when_theta_is_open():
    runs = rx.compare("paley:17", "theta,lasserre,lp_edge")
    runs.loc[0, ["status", "value", "alpha_bound_lower"]] = "time_limit", 8.0, 4.0
    runs.loc[1, "alpha_bound"] = 3.5
    table = tables.gap_closed(runs)
    assert table.loc[0, ["ϑ", "closed %", "status"]].tolist() == [4, 50, "optimal; ϑ is open"]


def test_theorems_and_evidence_are_told_apart():
    mine = rx.Relaxation("mine", rx.registered()["lp_edge"].factory)
    diagram = hasse_diagram(rx.compare("cycle:5", ["theta", "sslo", "iota", "lp_edge", mine]))
    assert [box.classes for box in diagram.boxes.values()] == [
        [["theta", "sslo"]], [["lp_edge"], ["mine"]], [["iota"]],
    ]  # fmt: skip
    assert {arrow[:2]: arrow.is_theorem for arrow in diagram.arrows} == {
        ("theta", "lp_edge"): False,
        ("lp_edge", "iota"): False,
        ("theta", "iota"): True,
    }


@pytest.mark.parametrize("graph", ["atlas:41", "atlas:153", "GCpdPw", "GCpdag", "gnp:9,0.5,3"])
def test_no_graph_refutes_a_declared_theorem(graph):
    declared = {name: each for name, each in rx.registered().items() if each.is_builtin}
    runs = rx.compare(graph, list(declared), tol=1e-5).set_index("relaxation")
    for name, each in declared.items():
        pairs = [(name, other) for other in each.at_most]
        pairs += [(name, each.equal_to), (each.equal_to, name)] if each.equal_to else []
        for below, above in pairs:
            assert runs.loc[below, "alpha_bound_lower"] <= runs.loc[above, "alpha_bound"]


def test_iotas_bound_can_be_under_the_clique_lp():
    graph = cubic_cayley_graph()
    assert (len(graph), graph.size(), sum(nx.triangles(graph).values())) == (1024, 15872, 0)
    # The graph is edge-transitive, so ϑ is Hoffman's bound, and ι is n·ϑ.
    least = np.linalg.eigvalsh(nx.to_numpy_array(graph))[0]
    iota = 1024 * 1024 * -least / (31 - least)
    result = rx.solve(graph, "iota")
    assert result.lower <= iota * (1 + 1e-12) and iota <= result.upper * (1 + 1e-12)
    assert 485.1 < result.alpha_bound < 485.2 < 1024 / 2
