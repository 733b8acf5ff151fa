"""What a time limit leaves out. `experiments.benchmarks.limits` measures the time itself."""

import math

import networkx as nx
import pytest
from interface import describe
from support import assert_stable, needs_program

import relaxations as rx
from experiments.benchmarks import limits
from relaxations.support import budget
from relaxations.support.budget import Budget, OutOfTimeError


@pytest.mark.parametrize(
    ("graph", "relaxation", "solver"),
    [
        ("cycle:900", "lift_4_6", "auto"),
        ("cycle:2500", "iota", "auto"),
        ("gnp:230,0.5,1", "theta", "ipm"),
        ("gnp:100,0.3,1", "theta", "clarabel"),
    ],
)
def test_a_job_that_could_prove_nothing_is_refused(graph, relaxation, solver):
    with pytest.raises(
        rx.TooLargeError, match=r"needs about \d+ s for any bound; the limit is 1 s"
    ):
        rx.solve(graph, relaxation, solver, time_limit=1)


def test_a_step_that_cannot_end_is_not_started():
    result = rx.solve("cycle:4001", solver="bpm", time_limit=1)
    assert (result.status, result.iterations) == ("time_limit", 0)
    # The cover gives 2001. A quick machine also has time for the clique LP, which is 2000.5.
    assert result.lower == 2000 and 2000.5 <= result.upper <= 2001


def test_a_solve_with_no_iterate_has_no_value():
    result = rx.solve("gnp:60,0.5,1", "lp_clique", time_limit=0)
    assert result.status == "time_limit" and math.isnan(result.value)
    assert "before it had an estimate" in result.message
    assert result.alpha_bound >= rx.max_stable_set("gnp:60,0.5,1").size


@needs_program("csdp")
@pytest.mark.parametrize("relaxation", ["theta_dual", "lift_4_6", "vcsdp"])
def test_a_solver_that_never_reports_is_not_optimal(relaxation):
    result = rx.solve("gnp:12,0.4,1", relaxation, "csdp", time_limit=0)
    assert result.status == "time_limit" and math.isnan(result.value)


def test_a_search_on_a_large_graph_has_a_good_set_and_a_cover_at_once(monkeypatch):
    monkeypatch.setattr(budget, "GRACE_SECONDS", 100)  # The outcome must not rest on the clock.
    graph = nx.random_regular_graph(3, 9000, 1)
    found = rx.max_stable_set(graph, time_limit=0)
    assert_stable(graph, found.vertices)
    assert 0.42 * 9000 < found.size < found.upper < 0.6 * 9000


def twins(copies):
    return rx.as_graph(nx.lexicographic_product(nx.cycle_graph(5), nx.empty_graph(copies)))


def test_the_orbits_of_a_huge_group_are_given_up_in_time():
    with pytest.raises(OutOfTimeError), Budget(0).in_force():
        rx.Orbits(twins(30), 3)
    result = rx.solve(twins(30), "three_point", time_limit=1)
    assert result.lower <= 60 <= result.upper


@pytest.mark.parametrize("name", ["three_point", "lasserre", "triangle", "theta", "iota"])
def test_a_generous_limit_changes_nothing(name):
    free, limited = (rx.solve("paley:13", name, time_limit=limit) for limit in (None, 1e6))
    for field in ("lower", "upper", "iterations", "solver"):
        assert getattr(free, field) == getattr(limited, field)


def test_a_part_of_a_budget_ends_alone_but_ctrl_c_ends_the_whole():
    whole = Budget(1000)
    part = whole.share(0.25)
    assert 240 < part.time_limit <= 250
    part.stop(rx.Status.TIME_LIMIT)
    assert part.is_over() and not whole.is_over()
    with Budget(whole.share(0.5)).catching_ctrl_c():
        raise KeyboardInterrupt
    assert whole.why_stopped() == "interrupted" and whole.share(1).is_over()


def test_the_page_of_limits_has_every_public_function_that_takes_one():
    measured = {name.partition(",")[0] for name in limits.WITH_A_LIMIT}
    limited = {
        name.rpartition(".")[2]
        for name, parameters in describe()["signatures"].items()
        if "time_limit" in [each[0] for each in parameters]
    }
    assert limited - measured == {"Settings", "Study"}
