"""What a time limit leaves out. `experiments.benchmarks.limits` measures the time itself."""

import math

import networkx as nx
import pytest
from support import assert_stable, needs_program

import relaxations as rx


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


def test_a_search_on_a_large_graph_has_a_good_set_and_a_cover_at_once():
    graph = nx.random_regular_graph(3, 9000, 1)
    found = rx.max_stable_set(graph, time_limit=0)
    assert_stable(graph, found.vertices)
    assert 0.42 * 9000 < found.size < found.upper < 0.6 * 9000
