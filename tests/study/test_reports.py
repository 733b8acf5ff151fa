"""Equivalences, tables, plots and the report."""

import csv
import io
import math
import re
import subprocess

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from support import needs_program

import relaxations as rx
from relaxations import plots, tables
from relaxations.study.reports import names

AWKWARD = ["a_b&c", "<b>", "=1+1", "$\\frac{$ 100%", "_x|y", "[图]\\input{x}"]


@pytest.fixture(scope="module")
def runs():
    graphs = dict(
        zip(
            AWKWARD,
            ["atlas:41", "hamming6-4", "cycle:7", "complete:5", "petersen", "path:3"],
            strict=True,
        )
    )
    return rx.compare(graphs, "theta,theta_body,theta_prime,ssslo,lp_clique", methods=["greedy"])


def test_verdicts_and_witnesses(runs):
    matrix = tables.equivalence_matrix(runs)
    assert matrix.loc["theta"].tolist() == ["equal", "equal", "weaker", "stronger", "stronger"]
    assert matrix.loc["ssslo", "lp_clique"] == matrix.loc["lp_clique", "ssslo"] == "incomparable"
    witnesses = rx.equivalences(runs).set_index(["first", "second"])
    assert witnesses.loc[("theta", "ssslo"), "stronger on"] == "a_b&c"
    assert witnesses.loc[("theta", "theta_prime"), "weaker on"] == "<b>"


def test_open_brackets_decide_nothing():
    runs = rx.compare(
        "gnp:20,0.3",
        "theta,theta_body",
        solver={"name": "bpm", "max_iterations": 3},
        presolve=False,
    )
    assert rx.equivalences(runs)["verdict"].tolist() == ["undecided"]
    assert tables.values(runs)["theta"][0].startswith("≤ ")


def test_printed_bounds_are_rounded_outwards(runs):
    table = tables.values(runs, rounding="up").set_index("graph")
    for run in runs[runs["relaxation"] != "stable_set"].itertuples():
        assert 0 <= float(table.loc[run.graph, run.relaxation]) - run.alpha_bound < 1.001e-4
    assert tables.bracket(9.99999999, 10.00000001) == "[9.999999, 10.00001]"


def test_a_failure_counts_its_time_limit(runs):
    two = (
        runs.query("relaxation == 'theta'")
        .head(2)
        .assign(seconds=[0, 1], time_limit=8, status=["optimal", "crashed"])
    )
    assert tables.solvers(two).iloc[0, 2:].tolist() == [2, 50, math.sqrt(9) - 1, "1 crashed"]


def test_names_stay_text():
    table = pd.DataFrame({"graph": AWKWARD, "bound": -1.5})
    assert [row[0] for row in csv.reader(io.StringIO(tables.csv_text(table)))][1:4] == [
        "a_b&c",
        "<b>",
        "'=1+1",
    ]
    assert "<td>&lt;b&gt;</td>" in tables.html(table)
    assert r"| \_x\|y | -1.5 |" in tables.markdown(table)
    assert r"a\_b\&c & $-$1.5 \\" in tables.latex(table)
    assert "<b>" not in rx.solve(rx.Graph.from_pairs([0], [], name="<b>"))._repr_html_()


@needs_program("pdflatex")
def test_the_report_is_self_contained_and_its_latex_compiles(runs, tmp_path):
    page = rx.report(runs, tmp_path).read_text()
    assert page.count("<img") == page.count('src="data:image/png') == 6
    assert "<b>" not in page and "http" not in page.replace("base64", "").split("<img")[0]
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "report.tex"]
    finished = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, errors="replace"
    )
    assert finished.returncode == 0, finished.stdout[-1500:]
    assert page.index("Contents") < page.index('id="bounds_other"') < page.index("<img")
    assert re.findall('href="#(.*?)"', page) == re.findall('<h2 id="(.*?)"', page)
    for path in tmp_path.glob("*.pdf"):
        assert path.stem == "report" or b"/Type3" not in path.read_bytes()


@pytest.mark.parametrize(
    "keys",
    [{"relaxations": "iota", "weights": [1, 2, 3]}, {"relaxations": [], "methods": "auto"}, {}],
)
def test_a_report_of_very_little(tmp_path, keys):
    assert "path:3" in rx.report(rx.compare("path:3", **keys), tmp_path).read_text()


def test_plots_draw_on_the_axes_that_they_are_given(runs):
    figure, axes = plt.subplots(6)
    drawn = [
        plots.gaps(runs, axes[0]),
        plots.equivalence(runs, axes[1]),
        plots.performance_profile(runs, axes[2]),
        plots.times(runs, "m", axes[3]),
        plots.convergence(rx.solve("gnp:30,0.3"), axes[4]),
        plots.stable_set("petersen", rx.max_stable_set("petersen"), axes[5]),
    ]
    figure.canvas.draw()
    assert drawn == list(axes)
    assert all(ax.has_data() for ax in axes)
    assert [line.get_ydata()[-1] for line in axes[2].lines] == [100] * 5
    plt.close(figure)


@pytest.mark.parametrize(
    ("weight", "proofs"), [(1, [1, 1]), (2, [1, 0]), (0.5, [0, 0]), (1e-7, [0, 0])]
)
def test_a_bound_proves_alpha_only_if_it_rounds_down_to_it(weight, proofs):
    runs = rx.compare("cycle:5", ["theta", "lp_edge"], tol=0.1, weights=[weight] * 5)
    assert rx.tables.gap_summary(runs)["proves α"].tolist() == proofs


def test_mean_gaps_are_over_the_same_graphs_and_count_open_runs():
    runs = rx.compare(
        ["cycle:5", "cycle:7", "petersen"], ["theta", "theta_body", "lp_edge", "iota"]
    )
    runs.loc[(runs["graph"] == "cycle:5") & (runs["relaxation"] == "lp_edge"), "status"] = "crashed"
    runs.loc[(runs["graph"] == "petersen") & (runs["relaxation"] == "theta"), "status"] = (
        "time_limit"
    )
    runs.loc[runs["relaxation"] == "iota", "status"] = "skipped"
    summary = rx.tables.gap_summary(runs).set_index("relaxation")
    assert summary["graphs"].tolist() == [2, 2, 2, 0]
    assert summary["not closed"].tolist() == [1, 0, 1, 3]
    assert summary["proves α"].tolist() == [2, 2, 1, 0]
    assert summary["bounds that prove α"].tolist() == [3, 3, 1, 0]
    assert summary["bounds"].tolist() == [3, 3, 2, 0]
    assert summary.loc["theta", "mean gap %"] == summary.loc["theta_body", "mean gap %"] == 5.29


def test_a_program_that_cuts_off_stable_sets_equals_no_other():
    runs = rx.compare("cycle:5", ["theta", {"name": "lift_4_6", "beta": 2}], tol=1e-2)
    runs.loc[1, ["status", "lower"]] = "optimal", 1.99
    assert rx.relations(runs)["relation"].tolist() == ["undecided"]


def test_values_are_the_true_ones_correctly_rounded():
    cycles = range(5, 23, 2)
    runs = rx.compare([f"cycle:{n}" for n in cycles], "theta", tol=1e-4)
    for n, cell in zip(cycles, tables.values(runs, 8)["theta"], strict=True):
        truth, decimals = n / (1 + 1 / math.cos(math.pi / n)), len(cell.partition(".")[2])
        assert cell == f"{truth:.{decimals}f}" and 1 <= decimals <= 8
    runs = rx.compare(["petersen", "1tc.64"], "theta,lp_edge")
    assert tables.values(runs).iloc[0, -2:].tolist() == ["4.0000", "5.0000"]
    assert tables.values(runs, rounding="up").iloc[0, -2:].tolist() == ["4.0001", "5.0001"]
    assert tables.gaps(runs)["theta"].tolist() == ["0.0000", "0.0000"]


@pytest.mark.parametrize(("alpha", "shown"), [(2 / 3, "≥ 0.6666666666"), (2.0**40, f"≥ {2**40}")])
def test_the_best_known_weight_is_rounded_down(runs, alpha, shown):
    assert set(tables.values(runs.assign(alpha=alpha, alpha_is="best known"))["α"]) == {shown}


@needs_program("pdflatex")
def test_the_table_of_a_paper(runs, tmp_path, monkeypatch):
    monkeypatch.setattr(names, "_names", dict(names._names))
    tables.set_name("ssslo", "S₃", r"$S_3$")
    table = tables.paper(runs, 2)
    assert table.iloc[1, :5].tolist() == ["<b>", 64, 1312, "4", "5.33"]
    assert tables.csv_text(table).startswith("graph,n,m,α,theta value,theta seconds,theta_body")
    assert "theta bound" in tables.markdown(tables.paper(runs, rounding="up"))
    text = tables.latex(table, caption=r"50% of $\vartheta$", label="tab:a_b")
    assert r"\caption{50\% of $\vartheta$. Values are rounded to nearest" in text
    assert r"\multicolumn{2}{c}{$\vartheta'$}" in text and "{$S_3$}" in text
    assert re.findall(r"textbf\{(.*?)\}", text.splitlines()[-9]) == ["2.00"] * 4  # not 2.25
    assert re.findall(r"textbf\{(.*?)\}", text.splitlines()[-8]) == ["4.00"]
    bare = tables.latex(table, booktabs=False, caption="Bare")
    long = tables.latex(table, long=True, caption="Long", label="long")
    for packages, body in (("", bare), (r"\usepackage{booktabs,longtable}", text + long)):
        page = rf"\documentclass{{article}}{packages}\begin{{document}}{body}\end{{document}}"
        (tmp_path / "t.tex").write_text(page, "utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "t.tex"]
        assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_a_heuristic_that_found_alpha_is_not_called_inaccurate():
    runs = rx.compare(["petersen", "gnp:60,0.2,2"], [], methods="greedy")
    assert (runs["value"] == runs["alpha"]).tolist() == [True, False]
    assert tables.stable_sets(runs)["status"].tolist() == ["found α", "not proved"]
    assert "inaccurate" not in tables.solvers(runs).to_csv() + runs._repr_html_()


def test_jupyter_shows_few_columns_of_a_whole_frame(runs):
    assert runs.shape[1] > 30 and "fingerprint" not in runs.head()._repr_html_()
    assert "&lt;b&gt;" in runs._repr_html_() and "<b>" not in runs._repr_html_()
    assert "fingerprint" in runs[["graph", "fingerprint"]]._repr_html_()
    assert "mine" in runs.assign(mine=1)._repr_html_()


def test_a_logarithmic_gap_axis_says_so():
    ax = plots.gaps(rx.compare("complete:9", "theta,lp_edge"))
    assert ax.get_xscale() == "symlog" and "logarithmic" in ax.get_xlabel()
    plt.close(ax.figure)
