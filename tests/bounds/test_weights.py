"""Weights are exact or refused, and their scale changes no status and no verdict."""

import json
import shutil
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from support import ROOT

import relaxations as rx

WEIGHTED = [name for name, declared in rx.registered().items() if declared.weighted]
SEARCHES = ["auto", "wilson", "baniasadirad", "splits"]


@pytest.mark.parametrize(
    "weights",
    [
        [10**18 + 1, 1],
        [Fraction(1, 3), 1],
        [Decimal("0.1"), 1],
        np.array([2**53 + 1, 1]),
        np.array([2**64 - 1, 1], dtype=np.uint64),
        {0: 0.5, 1: 10**30},
    ],
)
def test_a_weight_that_a_double_cannot_hold_is_refused(weights):
    for function in (rx.solve, rx.max_stable_set, rx.compare):
        with pytest.raises(rx.GraphError, match="cannot be held exactly"):
            function("path:2", weights=weights)


def test_a_hand_made_graph_meets_the_same_rules():
    edges = np.array([[0, 1]])
    with pytest.raises(rx.GraphError, match="cannot be held exactly"):
        rx.solve(rx.Graph(range(2), edges, vertex_weights=np.array([2**53 + 1, 1])))
    single = rx.Graph(range(2), edges, vertex_weights=np.array([0.1, 0.3], dtype=np.float32))
    assert rx.solve(single, presolve=False).upper >= float(np.float32(0.3))
    assert rx.max_stable_set("path:2", weights=[Fraction(1, 4), Decimal("0.5")]).size == 0.5


@pytest.mark.parametrize("word", ["1000000000000000001", "1000000000000000001.0", "1e-400"])
def test_a_file_loses_no_digit_of_a_weight(tmp_path, word):
    (tmp_path / "g.col").write_text(f"p edge 2 1\nn 1 {word}\nn 2 1\ne 1 2\n")
    with pytest.raises(rx.GraphError, match=f"line 2: the vertex weight {word}"):
        rx.load(tmp_path / "g.col")


def test_huge_weights_survive_saving(tmp_path):
    weights = [1e100, 2.0**70, 0.1]
    rx.save("path:3", tmp_path / "g.col", weights=weights)
    assert rx.as_graph(tmp_path / "g.col", "weight").weights.tolist() == weights


@pytest.mark.parametrize("method", [*SEARCHES, "greedy", "local_search", "goemans_williamson"])
def test_the_lighter_vertex_is_never_optimal(method):
    for weights in ([2**51 + 1, 2**51], [2**52, 2**52 + 1], [1.0, 1 + 2**-52]):
        found = rx.max_stable_set("complete:2", method, weights=weights)
        assert found.upper >= max(weights)
        assert found.optimal == (found.size == found.upper)
        assert found.optimal or method not in SEARCHES


@pytest.mark.parametrize("method", SEARCHES)
@pytest.mark.parametrize("heavy", [1e18, 1e100])
def test_light_vertices_count_beside_a_heavy_one(method, heavy):
    graph = nx.disjoint_union(nx.path_graph(3), nx.empty_graph(1))
    cover = rx.min_vertex_cover(graph, method, weights=[5, 1, 5, heavy])
    assert (cover.vertices, cover.size, cover.lower, cover.optimal) == ([1], 1, 1, True)
    assert rx.max_stable_set(graph, method, weights=[5, 1, 5, heavy]).size == int(heavy) + 10


def test_printed_bounds_are_bounds():
    assert "upper bound     1234567890123\n" in str(
        rx.max_stable_set("empty:1", weights=[1234567890123])
    )
    summary = rx.max_stable_set("empty:1", weights=[1234567890123.25]).summary()
    assert float(summary["upper bound"]) >= 1234567890123.25
    assert (
        rx.tables.values(rx.compare("empty:1", "theta", weights=[1234567890123]))["α"][0]
        == "1234567890123"
    )


@pytest.fixture(scope="module")
def unit_runs():
    return rx.compare("atlas:41", WEIGHTED)


@pytest.mark.parametrize("scale", [1e-100, 1e-7, 3, 1e99])
def test_scaling_changes_no_status_and_no_verdict(unit_runs, scale):
    runs = rx.compare("atlas:41", WEIGHTED, weights=[scale] * 5)
    assert set(runs["status"]) == {"optimal"}
    np.testing.assert_allclose(runs["alpha_bound"] / scale, unit_runs["alpha_bound"], rtol=3e-6)
    assert rx.relations(runs)["relation"].equals(rx.relations(unit_runs)["relation"])


@pytest.mark.parametrize("solver", ["bpm", "ipm", "newton", "scs", "clarabel"])
@pytest.mark.parametrize("scale", [1e-99, 1e-7, 1e99])
def test_scaling_changes_nothing_on_any_route(solver, scale):
    for relaxation in ("theta", "theta_dual", "ssslo", "lift_4_18", "vcmc"):
        plain, scaled = (
            rx.solve("cycle:5", relaxation, solver, 1e-5, None, factor * np.arange(1, 6), False)
            for factor in (1.0, scale)
        )
        assert plain.status == scaled.status == "optimal"
        assert scaled.alpha_bound / scale == pytest.approx(plain.alpha_bound, rel=2e-5)


@pytest.mark.parametrize("presolve", [False, True])
def test_a_tiny_value_is_not_closed_by_being_tiny(presolve):
    result = rx.solve("cycle:7", weights=[1e-9] * 7, presolve=presolve, max_iterations=1)
    assert result.status == "iteration_limit"


@pytest.mark.parametrize("method", [*SEARCHES, "greedy", "local_search", "benson_ye"])
def test_scaling_changes_no_verdict_on_a_set(method):
    verdicts = {
        (len(found.vertices), found.optimal)
        for scale in (1, 1e-100, 1e-7, 0.1, 1e99)
        for found in [rx.max_stable_set("cycle:7", method, weights=[scale] * 7)]
    }
    assert len(verdicts) == 1


def test_a_checkpoint_with_rounded_weights_resumes_and_claims_no_more_than_it_knows(tmp_path):
    shutil.copy(ROOT / "tests/stored/checkpoint_1_rounded.json", path := tmp_path / "state")
    for _ in range(2):
        found = rx.max_stable_set("complete:2", weights=[2**51 + 1, 2**51], checkpoint=path)
        assert found.upper >= 2**51 + 1
        assert found.optimal == (found.size == 2**51 + 1)
    assert json.loads(path.read_text())["version"] == 6


def test_a_checkpoint_of_version_2_resumes(tmp_path):
    shutil.copy(ROOT / "tests/stored/checkpoint_2.json", path := tmp_path / "state")
    found = rx.max_stable_set("paley:29", "wilson", weights=[0.1] * 29, checkpoint=path)
    assert (len(found.vertices), found.optimal) == (4, True)
    assert found.nodes > 3
