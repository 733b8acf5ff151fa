"""What is printed or recorded says no more than the brackets under it."""

import decimal
import logging
import os
import re
import signal
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import relaxations as rx
from relaxations.cli import main
from relaxations.models import registry
from relaxations.study import comparison
from relaxations.study.declaration import declaration_digest
from relaxations.study.reports.diagram import hasse_diagram


def capped_at(share):
    def capped(graph):
        Y, (i, j) = cp.Variable((graph.n + 1,) * 2, PSD=True), graph.edges.T + 1
        lift = [Y[0, 0] == 1, cp.diag(Y) == Y[0], Y[i, j] == 0, Y >= 0]
        return cp.Problem(cp.Maximize(cp.sum(Y[0, 1:])), [*lift, Y[0, 1:] <= share])

    return rx.Relaxation("capped", capped)


def constant(bound):
    x = cp.Variable()
    return rx.Relaxation("constant", lambda _: cp.Problem(cp.Maximize(x), [x <= bound, x >= 0]))


def the_set_in(message):
    return [int(each) for each in re.findall(r"\d+", message.partition("it is [")[2])]


def test_a_model_that_is_no_relaxation_is_refused_with_a_set():
    graph = rx.as_graph("gnp:30,0.3,6")  # A greedy set has 8 vertices, and α is 10.
    with pytest.raises(rx.SolverError, match="a stable set weighs") as refusal:
        rx.solve(graph, capped_at(0.3), tol=1e-4)
    assert len(vertices := the_set_in(str(refusal.value))) > 8 and graph.is_stable(vertices)
    runs = rx.compare(graph, [capped_at(0.3), "theta"], tol=1e-4)
    assert runs["status"].tolist() == ["error", "optimal"]
    assert "textbf" not in rx.tables.latex(rx.tables.values(runs))


@pytest.mark.parametrize("seed", range(8))
def test_a_bound_just_under_alpha_is_refuted(seed):
    graph = rx.as_graph(f"gnp:40,0.2,{seed}")
    alpha = rx.max_stable_set(graph).size
    with pytest.raises(rx.SolverError, match=f"weighs {alpha}"):
        rx.solve(graph, constant(alpha - 0.01))
    assert rx.solve(graph, constant(alpha)).closed


def test_a_row_is_held_to_the_exact_search_and_to_the_catalogue(monkeypatch):
    monkeypatch.setattr("relaxations.bounds.refutation.ROUNDS", 0)
    (row,) = rx.compare("gnp:30,0.3,6", [constant(9.5)]).itertuples()
    assert row.status == "error" and len(the_set_in(row.message)) == 10
    with pytest.raises(rx.SolverError, match="α is at least 30"):
        rx.solve("1dc.256", constant(29.5))


def test_a_row_is_held_to_the_sets_of_other_rows_and_old_frames_too(monkeypatch, tmp_path):
    monkeypatch.setattr("relaxations.bounds.refutation.ROUNDS", 0)
    alpha = rx.max_stable_set(graph := "gnp:110,0.5,1").size
    runs = rx.compare(graph, [constant(alpha - 0.5)], methods=["auto"])
    assert runs["status"].tolist() == ["error", "optimal"]
    assert len(the_set_in(runs["message"][0])) == alpha

    old = pd.DataFrame(rx.compare("petersen", "theta,lp_edge"))
    old.loc[0, ["lower", "upper", "alpha_bound_lower", "alpha_bound"]] = 3.5
    assert rx.tables.values(old)["theta"].tolist() == ["error"]
    assert "a stable set weighs 4" in rx.tables.failures(old)["message"].item()


def bold_cells(table):
    return re.findall(r"textbf\{(.*?)\}", rx.tables.latex(table))


def test_bold_marks_only_what_the_brackets_show():
    runs = rx.compare("torus:3,5", "theta,three_point,lp_edge")
    runs.loc[1, ["upper", "alpha_bound"]] = 5.0000001  # As a solver leaves a bound that is 5.
    assert bold_cells(rx.tables.values(runs, rounding="up")) == ["5.0000", "5.0001"]
    assert bold_cells(rx.tables.values(runs[:2], rounding="up")) == []
    assert bold_cells(rx.tables.values(runs[:2])) == ["5.0000", "5.0000"]
    edited = rx.tables.values(runs).assign(graph="mine").drop(columns="theta")
    assert bold_cells(edited) == ["5.0000"]

    runs.loc[2, ["status", "alpha_bound_lower"]] = "time_limit", 4.0  # It may yet be the best.
    assert bold_cells(rx.tables.values(runs)) == []
    runs.loc[2, "alpha_bound_lower"] = 6.0
    assert len(bold_cells(rx.tables.values(runs))) == 2


def test_digits_do_not_depend_on_the_decimal_context(monkeypatch):
    def texts():
        runs = rx.compare("cycle:7", "theta,lp_edge")
        return [
            rx.tables.decimals_up(123.45641, 4),
            rx.tables.bracket(1234.56789, 1234.56791),
            rx.tables.rounded_up(1.2345678e30),
            rx.refine("cycle:5", digits=20).to_dict()["upper"][:18],
            rx.tables.latex(rx.tables.values(runs, rounding="up")),
        ]

    expected = texts()
    assert expected[:2] == ["123.4565", "[1234.567, 1234.568]"]
    monkeypatch.setattr(decimal.DefaultContext, "Emax", 1)
    traps = [decimal.Inexact, decimal.FloatOperation, decimal.Rounded]
    with decimal.localcontext(prec=2, rounding=decimal.ROUND_DOWN, traps=traps, Emax=1):
        assert texts() == expected


@pytest.mark.parametrize("method", ["auto", "greedy"])
def test_bounds_on_sets_hold_for_the_decimals_and_for_the_doubles(method):
    assert rx.max_stable_set("empty:2", method, weights=[0.12, 0.69]).upper >= Fraction(81, 100)
    assert rx.max_stable_set("empty:2", method, weights=[0.5, 0.25]).upper == 0.75
    for seed in range(40):
        cents = np.random.default_rng(seed).integers(1, 100, 4)
        graph, weights = [(0, 1), (2, 3)], cents / 100
        found = rx.max_stable_set(graph, method, weights=weights)
        cover = rx.min_vertex_cover(graph, method, weights=weights)
        for exact in ([Fraction(int(c), 100) for c in cents], list(map(Fraction, weights))):
            assert found.upper >= max(exact[:2]) + max(exact[2:])
            assert cover.lower <= min(exact[:2]) + min(exact[2:])


def test_a_digest_sees_a_constant_slice():
    def factory_with(part):
        return rx.Relaxation("mine", lambda graph: graph.weights[part])

    digests = [declaration_digest(factory_with(slice(start, None))) for start in (0, 1, 0)]
    assert digests[0] == digests[2] != digests[1]


def test_a_theorem_is_drawn_however_it_is_declared(monkeypatch, caplog):
    monkeypatch.setattr(registry, "_registry", rx.registered())

    def is_solid(factory, at_most, **options):
        rx.relaxation("mine", at_most=at_most)(factory)
        runs = rx.compare("atlas:41", [{"name": "mine", **options}, "lp_edge"])
        (arrow,) = hasse_diagram(runs).arrows
        return arrow.is_theorem

    def with_default(graph, k=2):
        return rx.build(graph, "theta_body").problem

    assert is_solid(with_default, "theta") and is_solid(with_default, ["ϑ"], k=2)
    assert is_solid(lambda graph, k: with_default(graph), ["theta"], k=3)
    with caplog.at_level(logging.WARNING, "relaxations"):
        assert not is_solid(with_default, ["theta"], k=3) and not is_solid(with_default, "thta")
    assert "about the default options" in caplog.text and "'thta'" in caplog.text
    with pytest.raises(rx.OptionError, match="at_most must be names"):
        rx.Relaxation("mine", with_default, at_most=[3])


def test_a_stopped_census_counts_the_rows_that_it_has(monkeypatch):
    as_frame = comparison.as_frame

    def interrupted(rows, columns):
        if rows:
            os.kill(os.getpid(), signal.SIGINT)
        return as_frame(rows, columns)

    monkeypatch.setattr("relaxations.study.census.census.CHUNK", 40)
    monkeypatch.setattr(comparison, "as_frame", interrupted)
    frame = rx.compare("connected:6", where="alpha < theta")
    assert not frame.attrs["is_complete"] and frame.attrs["kept"] == len(frame) > 0


@pytest.mark.parametrize("code", [b">>graph6<<Dh", b">>graph6<<Dhcc"])
def test_a_header_does_not_excuse_a_code_of_the_wrong_length(code):
    with pytest.raises(rx.GraphError):
        rx.compare([code], where="alpha < theta")


def test_messages_say_what_happened(tmp_path, capsys):
    result = rx.solve("gnp:40,0.2,1", "three_point", time_limit=0)
    assert result.message == "the limit came before even ϑ′ was solved"
    with pytest.raises(rx.TooLargeError, match=r"at least .* and perhaps far longer"):
        rx.refine("cycle:60", "copositive", time_limit=0.1)
    with pytest.raises(rx.OptionError, match="--plugin"):
        rx.solve("petersen", "mine")
    found = rx.max_stable_set("empty:10", weights=[0.5] * 10, certificate=True)
    found.certificate.save(path := tmp_path / "halves.json")
    assert main(["verify", str(path)]) == 0 and "weights" in capsys.readouterr().out
    assert "weights" in repr(found.certificate)
