"""The maps between formulations, the lift options, the bi-dual, the registry and the export."""

import itertools
import re
import subprocess

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from support import exact_alpha, needs_program, random_graph, reference_theta

import relaxations as rx
from relaxations import maps
from relaxations.stable_sets.search.baniasadirad_rules import is_split_infeasible


def assert_is_lift(lift, adjacency):
    assert np.linalg.eigvalsh(lift)[0] > -1e-9
    np.testing.assert_allclose(np.diagonal(lift), lift[-1], atol=1e-9)
    np.testing.assert_allclose(lift[:-1, :-1][adjacency], 0, atol=1e-9)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("tol", [0.3, 1e-7])
def test_maps_keep_feasibility_and_do_not_lose_value(seed, tol):
    graph = rx.as_graph(random_graph(seed))
    X = rx.solve(graph, "theta_prime", tol=tol, presolve=False).matrices["X"]
    lift = maps.theta_to_lift(X)
    x = lift[-1, :-1]
    assert_is_lift(lift, graph.adjacency)
    assert lift.min() > -1e-12
    np.testing.assert_allclose(maps.theta_to_body(X), x, atol=1e-12)
    assert maps.lift_to_theta(lift).sum() + 1e-9 >= x.sum() >= X.sum() - 1e-9

    signed, (i, j) = maps.zero_one_to_plus_minus(lift), graph.edges.T
    np.testing.assert_allclose(np.diagonal(signed), 1, atol=1e-9)
    np.testing.assert_allclose(signed[i, j] + signed[i, -1] + signed[j, -1], -1, atol=1e-9)
    np.testing.assert_allclose(maps.plus_minus_to_zero_one(signed), lift, atol=1e-12)

    kept = np.arange(0, graph.n, 2)
    assert_is_lift(maps.restrict_lift(lift, kept), graph.subgraph(kept).adjacency)
    assert np.trace(maps.restrict_theta(X, kept)) == pytest.approx(1)


def test_yildirim_and_fans_example_1():
    """On the path 1–2–3, (7) leaves TH(G) for an inexact X, and (17) does not."""
    X = np.array([[0.45, 0, 0.45], [0, 0.1, 0], [0.45, 0, 0.45]])
    assert maps.optimal_theta_to_body(X)[:2].sum() > 1.04
    assert maps.theta_to_body(X)[:2].sum() == pytest.approx(1)


@pytest.mark.parametrize("name", ["cycle:7", "atlas:41", "gnp:12,0.4"])
def test_orthonormal_representations(name):
    graph, result = rx.as_graph(name), rx.solve(name, tol=1e-8)
    handle, rows = maps.orthonormal_representation(result.matrices["X"])
    np.testing.assert_allclose((rows @ rows.T)[graph.adjacency], 0, atol=1e-4)
    assert ((rows @ handle) ** 2).sum() == pytest.approx(result.value, abs=1e-4)
    handle, rows = maps.dual_orthonormal_representation(result.matrices["dual"])
    np.testing.assert_allclose((rows @ rows.T)[graph.complement().adjacency], 0, atol=1e-6)
    assert (1 / (rows @ handle) ** 2).max() == pytest.approx(result.value, abs=1e-5)


def test_cuts_against_the_formula_written_out():
    graph = rx.load("atlas:41")
    Y, pairs = cp.Variable((6, 6), PSD=True), list(itertools.product(range(5), repeat=2))
    constraints = [Y[5, 5] == 1, sum(Y[u, v] for u, v in graph.edges) == 0, cp.diag(Y) == Y[5]]
    constraints += [Y[i, j] + 1 - Y[i, 5] - Y[j, 5] >= 0 for i, j in pairs]
    constraints += [Y[i, 5] - Y[i, j] >= 0 for i, j in pairs]
    expected = cp.Problem(cp.Maximize(cp.sum(Y[5, :5])), constraints).solve(solver="CLARABEL")
    assert expected < rx.solve(graph, "lift_4_6", nonnegative=False).lower - 0.01
    assert rx.solve(graph, "lift_4_6", nonnegative=False, cuts=True).value == pytest.approx(
        expected, abs=1e-5
    )


def test_splits_bound_their_own_sets_but_not_alpha():
    v = np.array([1, 1, 0, -1, 0, 0, 0])
    sets = list(nx.enumerate_all_cliques(nx.complement(nx.cycle_graph(7))))
    for gamma in (-1, 0, 1):
        result = rx.solve("cycle:7", "lift_4_6", tol=1e-3, splits=[(v, gamma)])
        assert max(len(each) for each in sets if v[each].sum() == gamma) <= result.upper < 3.32
        assert result.alpha_bound == 7
    infeasible = [
        is_split_infeasible(rx.as_graph("cycle:7"), [(v, gamma)]) for gamma in (-1, 0, 1, 2)
    ]
    assert infeasible == [False, False, False, True]
    assert rx.solve("cycle:7", "lift_4_7", tol=1e-4, beta=3).value == pytest.approx(9, abs=1e-2)


def test_the_bidual_bounds_any_binary_program():
    c, A, b = (
        np.array([3, -1, 4, 1, 5]),
        np.array([[1, 1, 1, 1, 1], [1, 0, 2, 0, 1]]),
        np.array([3, 2]),
    )
    best = max(c @ x for x in itertools.product((0, 1), repeat=5) if (A @ x == b).all())
    x = cp.Variable(5, bounds=[0, 1])
    linear = cp.Problem(cp.Maximize(c @ x), [A @ x == b]).solve(solver="CLARABEL")
    assert best - 1e-5 <= rx.bidual(c, A, b, reduced=True).solve(solver="CLARABEL") <= linear + 1e-5


def test_a_registered_relaxation_is_proved_and_compared():
    def factory(graph):
        X, (i, j) = cp.Variable((graph.n, graph.n), symmetric=True), graph.edges.T
        return cp.Problem(cp.Maximize(cp.sum(X)), [X >> 0, cp.trace(X) == 1, cp.sum(X[i, j]) == 0])

    graph = random_graph(3)
    declared = rx.Relaxation("one_equation", factory, trace_bound=lambda graph: 1)
    result = rx.solve(graph, declared)
    assert result.status == "optimal"
    assert result.alpha_bound >= reference_theta(graph) >= exact_alpha(graph) - 1e-6
    assert rx.relations(rx.compare(graph, ["theta", declared]))["relation"].tolist() == ["stronger"]
    with pytest.raises(rx.OptionError, match="no weighted form"):
        rx.solve(graph, declared, weights=range(len(graph)))
    with pytest.raises(rx.OptionError, match="built in"):
        rx.relaxation("theta")(factory)


@needs_program("csdp")
@pytest.mark.parametrize("relaxation", rx.registered())
def test_csdp_solves_the_export_to_the_same_value(tmp_path, relaxation):
    sign = rx.export("cycle:7", relaxation, tmp_path / "model.dat-s")
    output = subprocess.run(
        ["csdp", "model.dat-s"], cwd=tmp_path, capture_output=True, text=True
    ).stdout
    value = float(re.search(r"Primal objective value: (\S+)", output)[1])
    assert sign * value == pytest.approx(rx.solve("cycle:7", relaxation).value, rel=1e-5)


@pytest.mark.parametrize("relaxation", ["theta", "theta_dual"])
def test_theta_is_exported_with_a_row_for_each_edge_and_one_more(tmp_path, relaxation):
    rx.export("petersen", relaxation, tmp_path / "model")
    lines = [line for line in (tmp_path / "model").read_text().splitlines() if line[0] not in '"*']
    assert [line.split()[0] for line in lines[:3]] == ["16", "1", "10"]


def test_a_split_at_an_extreme_gamma_does_not_run_away():
    v = np.zeros(60)
    v[rx.max_stable_set("gnp:60,0.25").vertices[:6]] = 1
    result = rx.solve("gnp:60,0.25", "lift_4_6", "bpm", splits=[(v, 6)], max_iterations=400)
    assert result.upper < rx.solve("gnp:60,0.25").upper
