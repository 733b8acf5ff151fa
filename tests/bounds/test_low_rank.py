"""The low-rank method, its proofs and its certificates."""

import math
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from support import random_graph, random_weights, reference_theta

import relaxations as rx
from relaxations.bounds.certificates.factor_proof import factor_lower, multipliers_upper
from relaxations.bounds.certificates.sparse_cholesky import sparse_cholesky_floor
from relaxations.bounds.theta import choice

SPARSE = "gnp:200,0.03,1"


@pytest.fixture(scope="module")
def certificate():
    """This also loads the kernels, without which `auto` keeps away from them."""
    return rx.solve("cycle:7", solver="low_rank", presolve=False).certificate


@pytest.mark.parametrize("seed", range(16))
def test_brackets_and_certificates_hold_clarabels_value(seed, tmp_path):
    graph = nx.disjoint_union(random_graph(seed), nx.cycle_graph(5))
    graph = nx.complement(graph) if seed % 3 == 0 else graph
    weights, is_prime = random_weights(graph, seed), seed % 4 < 2
    relaxation = "theta_prime" if is_prime else "theta"
    result = rx.solve(graph, relaxation, "low_rank", 1e-4, weights=weights, presolve=seed < 12)
    result.certificate.save(tmp_path / "proof.json")
    truth = reference_theta(graph, weights, is_prime)
    for claim in (result, rx.verify(tmp_path / "proof.json", graph, weights)):
        assert claim.lower - 1e-6 <= truth <= claim.upper + 1e-6
        assert claim.upper - claim.lower <= 1.01e-4 * truth


def test_the_matrices_are_feasible_and_worth_the_bracket():
    graph = rx.as_graph("gnp:60,0.08,2")
    result = rx.solve(graph, "theta_prime", "low_rank", 1e-5)
    for X, Z in [result.matrices.values(), (result.certificate.X, result.certificate.Z)]:
        assert np.abs(X[graph.adjacency]).max() < 1e-12 and X.min() > -1e-12
        assert X.sum() / np.trace(X) == pytest.approx(result.lower, rel=1e-5)
        assert min(np.linalg.eigvalsh(X)[0], np.linalg.eigvalsh(Z)[0]) > -1e-9


def test_auto_takes_sparse_graphs_only_and_agrees_with_the_dense_methods(certificate):
    ours, dense = (rx.solve(SPARSE, solver=solver, tol=1e-5) for solver in ("auto", "ipm"))
    assert (ours.solver, ours.status) == ("low_rank", "optimal")
    assert max(ours.lower, dense.lower) <= min(ours.upper, dense.upper)
    assert ours.certificate.R.shape[1] < 50
    assert "low_rank" not in rx.solve("gnp:120,0.5,1", tol=1e-3).solver


def test_auto_hands_over_when_the_allowance_is_spent(monkeypatch):
    monkeypatch.setattr(choice, "_low_rank_allowance", lambda *_: 1e-9)
    result = rx.solve(SPARSE, tol=1e-5)
    assert result.status == "optimal" and result.solver.startswith("low_rank+")
    assert result.certificate.upper - rx.verify(result.certificate).lower < 2e-5 * result.value


@pytest.mark.parametrize("seed", [1, 2, 16])
def test_alone_it_sits_out_the_plateaus_of_a_long_odd_cycle(seed):
    order = np.random.default_rng(seed).permutation(101)
    adjacency = rx.as_graph("cycle:101").adjacency[order][:, order]
    assert rx.solve(adjacency, solver="low_rank", presolve=False).status == "optimal"


def test_small_jobs_do_not_load_numba():
    code = "import sys, relaxations as rx; rx.solve('gnp:40,0.1'); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("is_prime", [False, True])
def test_no_factor_proves_too_much(is_prime):
    graph, rng = rx.as_graph("hamming6-4"), np.random.default_rng(0)
    optimal = rx.solve(graph, solver="low_rank", presolve=False).certificate.R
    for R in (optimal, np.ones((64, 1)), *(optimal + rng.random(optimal.shape) / 99,)):
        lower = factor_lower(graph.edges, graph.weights, R, is_prime)
        assert 0 < lower <= (4 if is_prime else Fraction(16, 3))


def test_rounding_proves_nothing_false_on_edgeless_graphs():
    rng = np.random.default_rng(0)
    for n in range(1, 120):
        weights, none = rng.random(n), np.zeros((0, 2), dtype=int)
        total = sum(map(Fraction, weights))
        assert factor_lower(none, weights, np.sqrt(weights)[:, None], False) <= total
        for level in float(total) * (1 + np.arange(-3, 4) * 2.0**-52):
            assert multipliers_upper(weights, sp.csr_array((n, n)), level) >= total


@pytest.mark.parametrize("seed", range(3))
def test_the_sparse_factorisation_tells_the_sign_of_the_least_eigenvalue(seed):
    A = nx.to_scipy_sparse_array(nx.random_regular_graph(3, 900, seed), dtype=float)
    least = np.linalg.eigvalsh(A.toarray())[0]
    above, below = (sp.csr_array(A - (least + gap) * sp.eye_array(900)) for gap in (-1e-8, 1e-8))
    assert -1e-8 < sparse_cholesky_floor(above) < 0
    assert sparse_cholesky_floor(below) is None


def entry(i, j, value, is_symmetric=True):
    half = sp.csr_array(([value], ([i], [j])), shape=(7, 7))
    return half + half.T if is_symmetric else half


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda c: {"upper": 3.3176}, "proves only"),
        (lambda c: {"lower": 3.3177}, "proves only"),
        (lambda c: {"upper": 3.3176, "level": 3.3175}, "proves only inf"),
        (lambda c: {"level": math.nan}, "finite"),
        (lambda c: {"R": c.R[1:]}, "7 rows"),
        (lambda c: {"R": c.R * 1j}, "real"),
        (lambda c: {"Y": c.Y + entry(0, 0, 1.0)}, "zero diagonal"),
        (lambda c: {"Y": c.Y + entry(0, 1, 1.0, False)}, "symmetric"),
        (lambda c: {"Y": c.Y + entry(0, 2, -1e-9)}, "allows none"),
        (lambda c: {"Y": c.Y + entry(0, 2, 1e-9), "relaxation": "theta_prime"}, "allows none"),
    ],
)
def test_forged_certificates_are_refused(certificate, change, cause):
    with pytest.raises(rx.CertificateError, match=cause):
        rx.verify(replace(certificate, **change(certificate)))
