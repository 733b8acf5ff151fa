"""The boundary point method as a CVXPY solver, on other people's programs."""

import lzma
import re

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from support import SDPLIB, needs, table

import relaxations as rx
from relaxations.sdp.methods import gram
from relaxations.support.budget import Budget


def mixed_problem(seed):
    """Two blocks, a matrix inequality, free and bounded scalars, equalities and inequalities."""
    rng = np.random.default_rng(seed)
    X, Y, t = cp.Variable((4, 4), symmetric=True), cp.Variable((3, 3), PSD=True), cp.Variable(3)
    C, D, F = ((M + M.T) / 2 for M in (rng.standard_normal((k, k)) for k in (4, 3, 2)))
    constraints = [
        X >> 0,
        cp.trace(X) + cp.trace(Y) == 3,
        X[0, 1] + t[0] == 0.2,
        X[1, 2] >= 0.1,
        3 * X[3, 3] <= 1,
        Y[0, 1] + Y[1, 2] <= -0.1,
        cp.abs(t) <= 1,
        np.eye(2) + t[1] * F >> 0,
    ]
    objective = cp.trace(C @ X) + cp.trace(D @ Y) + rng.standard_normal(3) @ t + 7
    return cp.Problem((cp.Maximize if seed % 2 else cp.Minimize)(objective), constraints)


def matrix_inequality(seed):
    rng = np.random.default_rng(seed)
    y, F = cp.Variable(3), [M + M.T for M in rng.standard_normal((3, 5, 5))]
    constraints = [
        np.eye(5) + sum(y[k] * F[k] for k in range(3)) >> 0,
        y[0] >= -0.01,
        y[1] + y[2] == 0.05,
    ]
    return cp.Problem(cp.Minimize(rng.standard_normal(3) @ y), constraints)


@pytest.mark.parametrize("make", [mixed_problem, matrix_inequality])
@pytest.mark.parametrize("seed", range(8))
def test_the_point_returned_is_the_one_that_was_judged(make, seed):
    ours = make(seed)
    ours.solve(solver=rx.BPM())
    assert ours.status == "optimal"
    assert ours.value == pytest.approx(make(seed).solve(solver="CLARABEL"), rel=3e-6, abs=3e-6)


@pytest.mark.parametrize("make", [mixed_problem, matrix_inequality])
@pytest.mark.parametrize("seed", range(4))
def test_values_and_duals_match_clarabel(make, seed):
    ours, theirs = make(seed), make(seed)
    ours.solve(solver=rx.BPM(tol=1e-8))
    theirs.solve(solver="CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    assert ours.status == "optimal"
    assert ours.value == pytest.approx(theirs.value, abs=1e-6)
    for mine, other in zip(ours.constraints, theirs.constraints, strict=True):
        np.testing.assert_allclose(mine.dual_value, other.dual_value, atol=1e-3)


def test_duals_of_a_forcing_row_are_feasible():
    model = rx.build("cycle:7", "theta_prime_aggregated")
    value = model.problem.solve(solver=rx.BPM(tol=1e-8))
    Z, level, on_edges, N = (constraint.dual_value for constraint in model.problem.constraints)
    slack = level * np.eye(7) + on_edges * model.graph.adjacency / 2 - 1 - (N + N.T) / 2
    assert level == pytest.approx(value)
    assert N.min() >= 0
    np.testing.assert_allclose(Z, slack, atol=1e-6)


@pytest.mark.parametrize("relaxation", rx.registered())
def test_it_solves_every_model(relaxation):
    problem = rx.build("atlas:41", relaxation, reduced=relaxation in ("sslo", "vcr1")).problem
    value = problem.solve(solver=rx.BPM())
    assert problem.status == "optimal"
    assert value == pytest.approx(rx.solve("atlas:41", relaxation).value, rel=5e-6)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(("relaxation", "optimum"), [("sslo", 2), ("vcr1", 3)])
def test_without_an_interior_it_comes_close_and_does_not_claim_more(relaxation, optimum):
    problem = rx.build("atlas:41", relaxation).problem
    value = problem.solve(solver=rx.BPM(max_iterations=3000))
    assert value == pytest.approx(optimum, rel=5e-6 if problem.status == "optimal" else 2e-2)


def test_statistics_callback_and_warm_start():
    level = cp.Parameter(value=1.0)
    problem = rx.build("gnp:30,0.3", "iota").problem
    M = problem.var_dict["M"]
    problem = cp.Problem(problem.objective, [M >> 0, cp.diag(M) == level, problem.constraints[2]])
    seen = []
    cold = problem.solve(solver=rx.BPM(), callback=seen.append)
    stats = problem.solver_stats
    assert (stats.solver_name, stats.num_iters) == ("BPM", len(seen))
    assert stats.solve_time > 0
    assert stats.extra_stats["history"] == seen
    level.value = 1.00001
    assert problem.solve(solver=rx.BPM(), warm_start=True) == pytest.approx(
        1.00001 * cold, rel=2e-6
    )
    assert problem.solver_stats.num_iters < 0.75 * len(seen)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(
    "limit", [{"max_iterations": 3}, {"time_limit": 0}, {"callback": lambda _: True}]
)
def test_limits_are_not_called_optimal(limit):
    problem = rx.build("gnp:30,0.3").problem
    problem.solve(solver=rx.BPM(**limit))
    assert problem.status == "user_limit"


def test_it_refuses_cones_that_it_lacks():
    x = cp.Variable()
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(cp.exp(x)), [x >= 1]).solve(solver=rx.BPM())
    k = cp.Variable(integer=True)
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(k), [k >= 0.5]).solve(solver=rx.BPM())


def sdplib_problem(name):
    """min c·x : Σ x_k F_k − F_0 ⪰ 0."""
    text = lzma.decompress((SDPLIB / f"{name}.dat-s.xz").read_bytes()).decode()
    lines = [re.sub(r"[{}(),]", " ", line) for line in text.splitlines() if line[:1] not in '"*']
    orders, c = map(int, lines[2].split()), np.array(lines[3].split(), dtype=float)
    entries = np.array(" ".join(lines[4:]).split(), dtype=float).reshape(-1, 5)
    x, constraints = cp.Variable(len(c)), []
    for number, n in enumerate(map(abs, orders), 1):
        own = entries[entries[:, 1] == number]
        k, i, j = own[:, 0].astype(int), own[:, 2].astype(int) - 1, own[:, 3].astype(int) - 1
        half = sp.csr_array((own[:, 4] / (1 + (i == j)), (i * n + j, k)), shape=(n * n, len(c) + 1))
        F = cp.reshape(half @ cp.hstack([np.array([-1.0]), x]), (n, n), order="C")
        constraints.append(F + F.T >> 0)
    return cp.Problem(cp.Minimize(c @ x), constraints)


def published_optimum(name):
    return next(
        float(r["optimal_value"]) for r in table(SDPLIB / "optima.csv") if r["name"] == name
    )


@needs(SDPLIB)
@pytest.mark.parametrize("name", ["theta1", "theta2", "theta3", "theta4", "mcp100", "truss1"])
def test_sdplib(name):
    problem = sdplib_problem(name)
    assert problem.solve(solver=rx.BPM()) == pytest.approx(published_optimum(name), rel=2e-6)
    assert problem.status == "optimal"


@needs(SDPLIB)
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("tol", [1e-3, 1e-6])
@pytest.mark.parametrize("name", ["control1", "gpp100"])
def test_hard_sdplib_problems_are_never_wrongly_optimal(name, tol):
    problem = sdplib_problem(name)
    value = problem.solve(solver=rx.BPM(tol=tol, max_iterations=1000))
    assert problem.status == "user_limit" or value == pytest.approx(
        published_optimum(name), rel=5 * tol
    )


@needs(SDPLIB)
@pytest.mark.parametrize(("name", "status"), [("infp1", "infeasible"), ("infd1", "unbounded")])
def test_infeasible_sdplib_problems(name, status):
    problem = sdplib_problem(name)
    problem.solve(solver=rx.BPM(max_iterations=500))
    assert problem.status == status


def test_rows_too_tangled_to_factor_are_solved_by_conjugate_gradients(monkeypatch):
    """The edge LP of a cubic graph has the optimum n/2. Its rows fill in, unless it is a ladder."""
    tangled, ladder = nx.random_regular_graph(3, 6000, 1), nx.circular_ladder_graph(3000)
    monkeypatch.setattr(gram, "LONGEST_FACTORISATION", 0.01)
    rows = (sp.csr_array(nx.incidence_matrix(graph).T) for graph in (tangled, ladder))
    assert [gram.can_factor(A, Budget()) for A in rows] == [False, True]
    monkeypatch.setattr(gram, "LONGEST_FACTORISATION", 0.0)
    result = rx.solve("regular:60,3,1", "lp_edge", "bpm")
    assert result.closed and result.lower <= 30 <= result.upper
