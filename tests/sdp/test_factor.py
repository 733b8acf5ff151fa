"""The low-rank method on a general program."""

import math

import cvxpy as cp
import numpy as np
import pytest

import relaxations as rx
from relaxations.sdp.methods import phase_one, routes
from relaxations.sdp.methods.factor.gains import Gains
from relaxations.sdp.program import least_eigenvalue
from relaxations.sdp.program.blocks import PackedBlock

SPARSE = "regular:40,5,1"


@pytest.mark.parametrize("name", ["theta_body", "szegedy", "benson_ye", "lift_4_6"])
def test_it_brackets_theta_of_an_odd_cycle(name):
    cosine = math.cos(math.pi / 21)
    result = rx.solve("cycle:21", name, "low_rank", tol=1e-5, presolve=False)
    assert result.closed and result.solver == "low_rank"
    assert result.lower <= 21 * cosine / (1 + cosine) <= result.upper


@pytest.mark.parametrize("name", ["iota", "vcsdp", "theta_prime_aggregated", "plus_minus"])
def test_it_agrees_with_the_interior_point_method(name):
    ours, theirs = (rx.solve(SPARSE, name, solver, tol=1e-4) for solver in ("low_rank", "ipm"))
    assert ours.closed and ours.lower <= theirs.upper and theirs.lower <= ours.upper


@pytest.mark.parametrize("seed", range(4))
def test_it_takes_ranges_many_cuts_and_a_dense_objective(seed):
    """Clarabel gives the value. There are too many cuts for all to be in use."""
    rng, n = np.random.default_rng(seed), 12
    X, C = cp.Variable((n, n), PSD=True), rng.standard_normal((n, n))
    i, j, k = np.array([rng.permutation(n)[:3] for _ in range(200)]).T
    constraints = [cp.diag(X) <= 1, cp.diag(X) >= 0.5, X[i, j] + X[j, k] + X[i, k] >= -1]
    problem = cp.Problem(cp.Minimize(cp.trace(C @ X)), [*constraints, cp.trace(X) == 10])
    value, result = problem.solve("CLARABEL"), rx.prove(problem, "low_rank", tol=1e-4)
    assert result.closed and result.lower - 1e-6 <= value <= result.upper + 1e-6
    assert rx.verify(result.certificate).lower <= value + 1e-6


def test_a_rough_factor_is_moved_onto_its_rows():
    """So the lower side is near the optimum 3 · 40 at once, though no diagonal entry is fixed."""
    X, each = cp.Variable((40, 40), PSD=True), np.arange(40)
    pairs = cp.diag(X) + 2 * cp.diag(X)[np.roll(each, 1)] == 3
    problem = cp.Problem(cp.Maximize(3 * cp.sum(X[each, np.roll(each, 1)])), [pairs])
    assert 119.9 <= rx.prove(problem, "low_rank", max_iterations=3, presolve=False).lower <= 120


def test_it_finds_an_interior_point_without_a_dense_search(monkeypatch):
    monkeypatch.delattr(phase_one, "BoundaryPoint")
    copy = rx.Relaxation("copy", rx.registered()["benson_ye"].factory)
    assert rx.solve(SPARSE, copy, "low_rank", tol=1e-4).closed


def test_a_program_of_another_form_is_refused_with_the_cause():
    with pytest.raises(rx.SolverError, match="exactly one semidefinite matrix"):
        rx.solve("cycle:7", "lp_edge", "low_rank")


def test_auto_takes_it_on_a_large_sparse_program_and_not_on_a_dense_one():
    assert rx.solve("regular:600,3,1", "iota", tol=1e-3).solver == "low_rank"
    assert "low_rank" not in rx.solve("gnp:150,0.5,1", "iota", tol=1e-3).solver


def test_a_dense_method_takes_over_when_the_allowance_is_spent(monkeypatch):
    monkeypatch.setattr(routes, "factor_allowance", lambda *_: 0.03)
    result = rx.solve(SPARSE, "iota", tol=1e-9)
    assert result.closed and result.solver.startswith("low_rank+")


@pytest.mark.parametrize("sign", [1, -1])
def test_an_objective_splits_into_rank_one_and_sparse(sign):
    rng, block = np.random.default_rng(0), PackedBlock(200)
    a, sparse = rng.standard_normal(200), np.triu(rng.random((200, 200)) < 0.01)
    C = sign * np.outer(a, a) + sparse + sparse.T
    gains, R = Gains(block, block.entries(C) * block.sizes), rng.standard_normal((200, 3))
    assert gains.entries == np.count_nonzero(sparse + sparse.T)
    assert gains.times(R) == pytest.approx(C @ R)


@pytest.mark.parametrize("least", [-5.0, -1e-4, -1e-9, 1e-7, 0.5])
def test_the_least_eigenvalue_by_a_shifted_inverse_is_close_and_no_larger(least, monkeypatch):
    """Its neighbours form a cluster, as in a dual slack near the optimum."""
    monkeypatch.setattr(least_eigenvalue, "LARGEST_REDUCED", 0)
    monkeypatch.delattr(least_eigenvalue.la, "eigvalsh")
    rng = np.random.default_rng(0)
    values = np.concatenate([least + abs(least) * np.linspace(0, 1, 20), rng.uniform(1, 9, 100)])
    Q = np.linalg.qr(rng.standard_normal((120, 120)))[0]
    found = least_eigenvalue.smallest_eigenvalue(Q * values @ Q.T)
    assert least - abs(least) / 50 <= found <= least + 1e-14
