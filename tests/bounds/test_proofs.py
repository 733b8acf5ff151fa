"""Bounds hold whatever a solver returns, and certificates can be checked and not forged."""

import json
import math
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from support import compiled, exact_alpha, random_graph, random_weights, reference_theta

import relaxations as rx
from relaxations.bounds.certificates.theta_proof import is_theta_below, theta_lower, theta_upper
from relaxations.graphs.load import as_graph
from relaxations.sdp.methods.phase_one import with_interior
from relaxations.sdp.proof.dual import DualRepair
from relaxations.sdp.proof.primal import PrimalRepair
from relaxations.sdp.proof.rounding import eigenvalue_floor
from relaxations.support.budget import Budget
from relaxations.support.exact import sum_down, sum_up


@pytest.mark.parametrize("seed", range(12))
def test_sandwich_and_relabelling(seed):
    graph = random_graph(seed)
    prime, theta, iota = (rx.solve(graph, name) for name in ("theta_prime", "theta", "iota"))
    assert exact_alpha(graph) <= prime.upper
    assert prime.lower <= theta.upper
    assert theta.lower <= math.sqrt(iota.upper)
    labels = [(k, "v") if k % 3 == 0 else str(k) if k % 3 == 1 else k for k in graph]
    shuffled = nx.Graph()
    shuffled.add_nodes_from(labels[k] for k in np.random.default_rng(seed).permutation(len(graph)))
    shuffled.add_edges_from((labels[u], labels[v]) for u, v in graph.edges)
    assert rx.solve(shuffled).value == pytest.approx(theta.value, rel=2e-6)


@pytest.mark.parametrize("relaxation", rx.registered())
def test_rough_solves_give_sound_brackets(relaxation):
    for seed in range(3):
        graph = random_graph(seed, 5, 9)
        weights = (
            random_weights(graph, seed) if seed and rx.registered()[relaxation].weighted else None
        )
        model = rx.build(graph, relaxation, weights=weights, reduced=True)
        truth = model.problem.solve(solver="CLARABEL")
        for options in ({"tol": 0.1}, {"max_iterations": 2}, {"solver": "scs", "tol": 0.1}):
            result = rx.solve(graph, relaxation, weights=weights, presolve=False, **options)
            assert (
                result.lower - 1e-6 * (1 + abs(truth))
                <= truth
                <= result.upper + 1e-6 * (1 + abs(truth))
            )
            assert exact_alpha(graph, weights) <= result.alpha_bound * (1 + 1e-15) < math.inf


@pytest.mark.parametrize("relaxation", rx.registered())
def test_any_point_at_all_gives_a_sound_bracket(relaxation):
    model = rx.build("atlas:41", relaxation, reduced=True)
    step, rng = compiled("atlas:41", relaxation), np.random.default_rng(0)
    truth, program = step.sign * model.problem.solve(solver="CLARABEL"), step.program
    primal, dual = PrimalRepair(with_interior(program, Budget())), DualRepair(program)
    for scale in (1e-3, 1.0, 1e3):
        x, z = scale * rng.standard_normal((2, len(program.c)))
        point = dual.estimate(scale * rng.standard_normal(len(program.b)), z)
        assert truth - 1e-6 <= dual.prove(point) < math.inf
        # The proofs must not trust the estimates that come with a point.
        assert truth - 1e-6 <= dual.prove(point._replace(eigenvalues=[1e9] * len(program.blocks)))
        assert primal.prove(x) <= truth + 1e-6
        assert -math.inf < primal.prove(primal.repair(x)) <= truth + 1e-6


@pytest.mark.parametrize("solver", ["bpm", "scs", "clarabel"])
@pytest.mark.parametrize("tol", [1e-2, 1e-6, 1e-9])
def test_the_floor_of_the_bound_is_safe_where_theta_is_whole(solver, tol):
    for relaxation in ("theta", "lift_4_7", "vcsdp", "iota_dual"):
        assert rx.solve("cycle:20", relaxation, solver, tol, presolve=False).alpha_bound >= 10


@pytest.mark.parametrize("seed", range(20))
def test_the_eigenvalue_floor_holds_in_exact_arithmetic(seed):
    rng = np.random.default_rng(seed)
    factor = rng.standard_normal((6, 3)) * 10.0 ** rng.integers(-4, 5)
    matrix = factor @ factor.T  # singular but for rounding, the hardest case
    floor = eigenvalue_floor(matrix, guess=0.0 if seed % 2 else None)
    exact = np.vectorize(Fraction)(matrix) - Fraction(floor) * np.eye(6, dtype=int).astype(object)
    for k in range(6):
        assert exact[k, k] > 0
        exact = exact - np.outer(exact[:, k], exact[k]) / exact[k, k]
    assert floor > -1e-13 * np.trace(matrix)


def test_directed_sums():
    assert sum_up([0.1, 0.2]) >= Fraction(0.1) + Fraction(0.2) >= sum_down([0.1, 0.2])
    assert sum_up([1.0, 1e-30]) > 1 == sum_down([1.0, 1e-30])
    assert sum_up([2.0, 3.0]) == 5 == sum_down([2.0, 3.0])
    assert eigenvalue_floor(np.array([[1.0, np.nan], [np.nan, 1.0]])) == -math.inf


@pytest.mark.parametrize("is_prime", [False, True])
def test_the_checker_is_sound_on_noise(is_prime):
    for seed in range(8):
        graph, rng = random_graph(seed), np.random.default_rng(seed)
        weights, adjacency = random_weights(graph, seed), as_graph(graph).adjacency
        truth, noise = (
            reference_theta(graph, weights, is_prime),
            rng.standard_normal(adjacency.shape),
        )
        arguments = adjacency, weights, noise + noise.T, is_prime
        assert theta_lower(*arguments) - 1e-6 <= truth <= theta_upper(*arguments) + 1e-6
        assert not is_theta_below(*arguments, theta_upper(*arguments) - 1e-6)
        assert is_theta_below(*arguments, theta_upper(*arguments) + 1e-6)


@pytest.fixture
def saved(tmp_path):
    rx.solve("hamming6-4", "theta_prime").certificate.save(path := tmp_path / "proof.json")
    return path


@pytest.mark.parametrize("solver", ["auto", "scs"])
@pytest.mark.parametrize("graph", ["cycle:7", "empty:0", "path:4"])
def test_certificates_round_trip(tmp_path, graph, solver):
    result = rx.solve(graph, "theta", solver)
    result.certificate.save(tmp_path / "proof.json.gz")
    checked = rx.verify(tmp_path / "proof.json.gz", graph)
    assert (checked.lower, checked.upper) == pytest.approx((result.lower, result.upper), rel=2e-6)


def test_a_certificate_is_about_one_graph(saved):
    with pytest.raises(rx.CertificateError, match="another graph"):
        rx.verify(saved, "hamming6-2")


@pytest.mark.parametrize(
    "change", [{"upper": 3.999}, {"lower": 4.001}, {"relaxation": "theta"}, {"upper": math.nan}]
)
def test_a_false_claim_fails_even_with_a_fresh_checksum(saved, change):
    replace(rx.verify(saved), **change).save(saved)
    with pytest.raises(rx.CertificateError, match="proves only"):
        rx.verify(saved)


def test_underflow_proves_nothing():
    graph = rx.as_graph("complete:3", weights=[1e-100] * 3)
    for level in np.linspace(2e-224, 9e-224, 15):
        false = rx.Certificate(graph, "theta", 1.001e-100, 1.0, level * np.eye(3), np.zeros((3, 3)))
        with pytest.raises(rx.CertificateError, match="primal matrix proves only"):
            rx.verify(false)


def test_a_certificate_in_memory_is_trusted_no_more_than_a_file():
    true = rx.solve("cycle:5").certificate
    graph, above = true.graph, np.float32(2.236068)
    assert float(above) > 5**0.5
    stale = rx.Graph(range(5), graph.edges[:0])
    vars(stale)["adjacency"] = graph.adjacency
    for change in [
        {"relaxation": "iota"},
        {"X": true.X.astype(np.float32), "lower": math.nextafter(5**0.5, 3)},
        {"X": true.X * 1j},
        {"X": true.X[:4, :4]},
        {"Z": np.triu(true.Z)},
        {"Z": true.Z * np.nan},
        {"lower": above},
        {"upper": Fraction(2236067, 10**6)},
        {"upper": "3"},
        {"graph": stale},
        {"graph": replace(graph, edges=graph.edges - 5)},
        {"graph": replace(graph, vertex_weights=-np.ones(5))},
        {"graph": replace(graph, vertex_weights=np.full(5, 2**53 + 1)), "upper": math.inf},
    ]:
        with pytest.raises(rx.CertificateError):
            rx.verify(replace(true, **change))
    assert rx.verify(replace(true, X=true.X.astype(np.float32), lower=2.236)).lower == 2.236


def test_single_precision_cannot_pass_a_false_claim():
    for n in range(2, 40):
        X = np.full((n, n), 1 / n, dtype=np.float32)
        claim = rx.Certificate(rx.as_graph(f"empty:{n}"), "theta", n * (1 + 1e-12), 2 * n, X, 0 * X)
        with pytest.raises(rx.CertificateError, match="proves only"):
            rx.verify(claim)


@pytest.mark.parametrize("tol", [1e-1, 1e-2, 1e-6])
@pytest.mark.parametrize("per_edge", [False, True])
def test_weightless_vertices_count_in_the_trace_of_4_18(per_edge, tol):
    graph = nx.disjoint_union_all([nx.path_graph(2)] * 9)
    options = {"weights": [1, 1] + [0] * 16, "nonnegative": False, "per_edge": per_edge}
    result = rx.solve(graph, "lift_4_18", tol=tol, **options)
    assert result.lower <= (1 if per_edge else 4) <= result.upper
    assert result.status == "optimal"


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("upper", 5.0, "changed"),
        ("version", 10, "later release"),
        ("format", "x", "another format"),
    ],
)
def test_edited_files_are_refused(saved, key, value, cause):
    saved.write_text(json.dumps(json.loads(saved.read_text()) | {key: value}))
    with pytest.raises(rx.CertificateError, match=cause):
        rx.verify(saved)


@pytest.mark.parametrize(
    "content", [b"", b"[]", b"\x80\x04K\x01.", b'{"format": "relaxations certificate"}']
)
def test_other_files_are_refused(tmp_path, content):
    (tmp_path / "other").write_bytes(content)
    with pytest.raises(rx.CertificateError):
        rx.verify(tmp_path / "other")
