"""Lovász–Schrijver, triangle cuts and Lasserre; the cutting loop, and their certificates."""

import itertools
import math
from dataclasses import replace

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from support import ROOT, assert_brackets, exact_alpha, needs_data, random_weights

import relaxations as rx
from relaxations.bounds.certifying.alpha import of_one_matrix
from relaxations.models import registry
from relaxations.models.lasserre import stable_sets_up_to
from relaxations.sdp.frontend.compiled import Compiled
from relaxations.study.comparison import run_here

BEYOND = ("lovasz_schrijver", "triangle", "lasserre")
# The optima of Clarabel and SCS on programs written apart from this package.
REFERENCE = {
    "cycle:7": (3, 3, 3),
    "paley:17": (4.123106, 4.123106, 3),
    "complement:kneser:7,2": (3.5, 3.5, 3),
    "circulant:17,1,5": (6.560926, 6.490398, 6),
    "circulant:22,1,4,9": (7.138181, 7.028696),
    "MANN_a9": (17.089740, 17.089740),
}
CASES = [
    pytest.param(graph, *case, marks=[needs_data] if graph == "MANN_a9" else [])
    for graph, row in REFERENCE.items()
    for case in zip(BEYOND, row, strict=False)
]
SMALL_CASES = [case for case in CASES if case.values[:2] != ("MANN_a9", "triangle")]


@pytest.mark.parametrize(("graph", "relaxation", "value"), CASES)
def test_reference_values(graph, relaxation, value):
    result = rx.solve(graph, relaxation)
    assert_brackets(result, value, slack=1e-6)
    assert rx.verify(result.certificate, graph).upper == pytest.approx(value, rel=3e-6)


@pytest.mark.parametrize(("graph", "relaxation", "value"), SMALL_CASES)
def test_another_solver_agrees_on_the_whole_program(graph, relaxation, value):
    problem = rx.build(graph, relaxation).problem
    assert problem.solve(solver="SCS", eps=2e-7) == pytest.approx(value, abs=1e-5)


def imperfect_graph(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(9, 14))
    graph = nx.circulant_graph(n, rng.choice(range(1, n // 2 + 1), 2, replace=False).tolist())
    graph.remove_edges_from(list(graph.edges)[: seed % 2])
    return graph


@pytest.mark.parametrize("seed", range(12))
def test_the_hierarchy_is_in_order(seed):
    graph = imperfect_graph(seed)
    weights = 3 + random_weights(graph, seed) if seed % 3 == 0 else None
    least = exact_alpha(graph, weights)
    for relaxation in (*BEYOND[::-1], "theta_prime"):
        result = rx.solve(graph, relaxation, tol=1e-5, weights=weights)
        assert result.status == "optimal" and least <= result.upper * (1 + 1e-15)
        least = max(least, result.lower)


@pytest.mark.parametrize(
    ("relaxation", "options"),
    [
        ("lovasz_schrijver", {"cliques": True}),
        ("lift_4_6", {"cuts": True}),
        ("lift_4_6", {"cuts": True, "nonnegative": False}),
        ("lift_4_18", {"cuts": True}),
        ("lasserre", {"level": 1}),
        ("lasserre", {"pairs": [(0, 3), (1, 4), (2, 8)]}),
    ],
)
@pytest.mark.parametrize("solver", ["auto", "clarabel"])
def test_options_give_what_clarabel_gets_on_the_whole_program(relaxation, options, solver):
    graph, weights = "circulant:13,1,2", 2 + np.random.default_rng(0).random(13)
    truth = rx.build(graph, relaxation, weights=weights, **options).problem.solve(solver="CLARABEL")
    result = rx.solve(graph, relaxation, solver, weights=weights, **options)
    assert_brackets(result, truth, slack=1e-6 * truth)


def test_cliques_close_an_odd_antihole_and_level_alpha_closes_any_graph():
    assert_brackets(rx.solve("complement:cycle:9", "lovasz_schrijver", cliques=True), 2)
    assert_brackets(rx.solve("paley:13", "lasserre", level=3), 3)


@pytest.mark.parametrize("relaxation", BEYOND)
@pytest.mark.parametrize("iterations", [1, 30, 100, 300])
def test_a_stopped_solve_is_sound_and_keeps_its_best_round(relaxation, iterations):
    graph = "circulant:17,1,5"
    truth = REFERENCE[graph][BEYOND.index(relaxation)]
    result = rx.solve(graph, relaxation, "bpm", max_iterations=iterations)
    assert result.lower - 1e-6 <= truth <= result.upper + 1e-6
    assert result.upper <= min(each.upper for each in result.history) * (1 + 1e-9)
    assert result.upper <= 7.203934 * (1 + 1e-4) or iterations < 100
    assert rx.verify(result.certificate).upper >= truth - 1e-6


@pytest.mark.parametrize("relaxation", BEYOND[:2])
@pytest.mark.parametrize("iterations", [1, 2, 50])
def test_a_limit_leaves_no_worse_than_theta_prime_got_in_its_half(relaxation, iterations):
    graph, weights = "gnp:50,0.2,1", np.arange(50) % 4
    first = rx.solve(graph, "theta_prime", weights=weights, max_iterations=-(-iterations // 2))
    result = rx.solve(graph, relaxation, weights=weights, max_iterations=iterations)
    assert result.upper <= first.upper * (1 + 1e-9)
    assert rx.verify(result.certificate).upper == pytest.approx(result.upper, rel=1e-3)


def test_the_rounds_compile_once_and_keep_the_symmetry(monkeypatch):
    calls, original = [], Compiled.__init__
    monkeypatch.setattr(Compiled, "__init__", lambda *given: calls.append(1) or original(*given))
    result = rx.solve("torus:5,7", "triangle")
    assert_brackets(result, 14)
    assert len(calls) == 1 and result.reductions.endswith("rounds of cuts, symmetry")


def test_the_size_of_lasserre_is_kept_and_its_pairs_rebuild_the_program():
    graph = nx.relabel_nodes(rx.load("gnp:16,0.3,5"), str)
    result = rx.solve(graph, "lasserre", size=24)
    assert len(result.pairs) == 24 - 17 and result.matrices["M"].shape == (24, 24)
    assert not any(graph.has_edge(*pair) for pair in result.pairs)
    for options in ({"pairs": result.pairs}, {"size": 24}):
        truth = rx.build(graph, "lasserre", **options).problem.solve(solver="CLARABEL")
        assert_brackets(result, truth, slack=1e-6)
    assert rx.solve(graph, "lasserre", "scs", 1e-3, size=24).pairs == result.pairs


def test_exchanging_pairs_lowers_the_bound_and_reports_the_program_that_it_ends_with():
    graph = rx.as_graph("circulant:17,1,5", weights=10 + np.arange(17) ** 2 % 7 / 5)
    fixed, revised = (
        rx.solve(graph, "lasserre", size=34, exchanges=k, max_iterations=4000) for k in (0, 4)
    )
    truth = rx.build(graph, "lasserre", pairs=revised.pairs).problem.solve(solver="CLARABEL")
    assert revised.lower - 1e-5 <= truth <= revised.upper + 1e-5 < fixed.lower
    assert len(revised.pairs) == len(fixed.pairs) == 34 - 18


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"size": 5}, "at least 8"),
        ({"size": 9, "level": 3}, "leave level out"),
        ({"size": 9, "pairs": []}, "either"),
        ({"pairs": [(0, 1)]}, r"\(0, 1\) is not a stable set"),
        ({"pairs": [(0, 70)]}, "pairs of the graph's vertices"),
        ({"level": 0}, "level"),
        ({"exchanges": 2}, "needs a size"),
    ],
)
@pytest.mark.parametrize("function", [rx.solve, rx.build])
def test_bad_choices_of_sets_are_refused(function, options, cause):
    with pytest.raises(rx.OptionError, match=cause):
        function("cycle:7", "lasserre", **options)


@pytest.mark.parametrize(
    ("relaxation", "size"), [("triangle", "17,820,400"), ("lasserre", "order 44,851")]
)
def test_a_program_too_large_to_write_is_refused_with_its_size(relaxation, size):
    with pytest.raises(rx.TooLargeError, match=size):
        rx.build("cycle:300", relaxation)


def test_all_skips_what_would_be_slow_unless_it_is_named():
    runs = rx.Study("cycle:45", ["all", "triangle"]).runs()
    rows = run_here([r for r in runs if r.relaxation.name in BEYOND], False)
    assert rows["status"].tolist() == ["skipped", "optimal", "skipped"]
    assert "too large for `all` on 45 vertices" in rows["message"][0]


def lift(graph):
    M, (i, j) = cp.Variable((graph.n + 1,) * 2, symmetric=True), graph.edges.T
    constraints = [M >> 0, M[-1, -1] == 1, cp.diag(M) == M[-1], M[i, j] == 0]
    return cp.Problem(cp.Maximize(cp.sum(M[-1, :-1])), constraints)


def five_cycles(graph, M):
    for cycle in nx.simple_cycles(nx.from_numpy_array(graph.adjacency), 5):
        if len(cycle) == 5 and M[cycle, cycle].sum() > 2 + 1e-9:
            yield rx.Cuts(cycle, cycle, 1, 2)


def test_a_users_cuts_give_what_the_written_out_program_does():
    graph = rx.as_graph("torus:5,5")
    cycles = [c for c in nx.simple_cycles(nx.from_numpy_array(graph.adjacency), 5) if len(c) == 5]
    (M,), core = (problem := lift(graph)).variables(), problem.constraints
    whole = cp.Problem(problem.objective, [*core, *(cp.sum(M[c, c]) <= 2 for c in cycles)])
    result = rx.solve(graph, rx.Relaxation("five_cycles", lift, separate=five_cycles))
    assert_brackets(result, whole.solve(solver="CLARABEL"), slack=1e-6)
    assert result.upper < rx.solve(graph).lower and "rests on `separate`" in result.message


@pytest.mark.parametrize(
    ("found", "cause"),
    [
        ([([0], [0], 1, 1)], "must give rx.Cuts"),
        (rx.Cuts([0, 9], [0, 0], 1, 1), "do not fit a matrix of order 6"),
        (rx.Cuts([0, 1], [0, 1, 2], 1, 1), "do not fit"),
        (rx.Cuts([0], [0], math.nan, 1), "finite"),
    ],
)
def test_malformed_cuts_are_refused(found, cause):
    with pytest.raises(rx.OptionError, match=cause):
        rx.solve("cycle:5", rx.Relaxation("bad", lift, separate=lambda *_: found))


def test_a_cut_that_loses_stable_sets_is_caught():
    too_deep = rx.Relaxation("bad", lift, separate=lambda *_: rx.Cuts(range(5), range(5), 1, 1.5))
    with pytest.raises(rx.SolverError, match="cuts off stable sets"):
        rx.solve("cycle:5", too_deep)


def test_a_user_may_keep_a_name_that_has_since_been_built_in(monkeypatch):
    monkeypatch.setattr(registry, "_registry", dict(rx.registered()))
    rx.relaxation("lasserre")(lift)
    result = rx.solve("cycle:5", "lasserre")
    assert (result.value, result.pairs) == (pytest.approx(5**0.5), [])


@pytest.fixture(scope="module")
def certificate():
    return rx.solve("circulant:17,1,5", "triangle", tol=1e-4).certificate


@pytest.mark.parametrize("relaxation", BEYOND)
def test_certificates_survive_a_file(tmp_path, relaxation):
    weights = np.arange(1, 8) / 3
    result = rx.solve("cycle:7", relaxation, weights=weights)
    result.certificate.save(path := tmp_path / "proof.json.gz")
    assert rx.verify(path, "cycle:7", weights).upper == pytest.approx(result.upper, rel=1e-6)
    with pytest.raises(rx.CertificateError, match="another graph"):
        rx.verify(path, "cycle:7")


def test_a_certificate_of_version_3_verifies():
    stored = rx.verify(ROOT / "tests/stored/certificate_3.json", "cycle:7")
    assert stored.upper == pytest.approx(3, abs=1e-4) and len(stored.terms.limits)


def test_no_part_of_a_certificate_is_trusted(certificate):
    terms = certificate.terms
    for changes, cause in [
        ({"upper": 6.4}, "proves only"),
        ({"terms": terms._replace(limits=terms.limits - 1e-9)}, "fails on the stable set"),
        ({"terms": terms._replace(multipliers=-terms.multipliers)}, "proves only"),
        ({"terms": terms._replace(i=terms.i - 17)}, "out of range"),
        ({"terms": terms._replace(multipliers=0 * terms.multipliers)}, "proves only"),
        ({"Z": -certificate.Z}, "proves only"),
        ({"sets": certificate.sets[::-1]}, "proves only"),
        ({"graph": rx.as_graph("circulant:17,1")}, "fails on the stable set|proves only"),
        ({"lower": certificate.upper}, "proves only"),
    ]:
        with pytest.raises(rx.CertificateError, match=cause):
            rx.verify(replace(certificate, **changes))
    assert rx.verify(replace(certificate, Z=certificate.Z, terms=terms)).upper == certificate.upper


def test_a_bound_on_alpha_cannot_pass_for_one_on_theta():
    certificate = rx.solve("cycle:5", "triangle").alpha_certificate
    with pytest.raises(rx.CertificateError, match="cannot be named 'theta'"):
        rx.verify(replace(certificate, relaxation="theta"))


def test_no_matrix_proves_too_little():
    rng = np.random.default_rng(0)
    for seed, scale in itertools.product(range(20), (1e-3, 0.3, 10)):
        graph = rx.as_graph(imperfect_graph(seed))
        sets = stable_sets_up_to(graph, 1 + seed % 2)
        half = scale * rng.standard_normal((len(sets), len(sets)))
        for Z in (half + half.T, -half @ half.T, -scale * np.eye(len(half))):
            upper = of_one_matrix(graph, sets, Z).proved_bounds(graph, "")[1]
            assert upper >= exact_alpha(imperfect_graph(seed))


def test_the_diagram_boxes_equals_and_names_the_smallest_witness():
    names = ["triangle", "theta", "theta_dual", "lp_clique", "lp_edge"]
    runs = rx.compare(["cycle:7", "cycle:5", "complete:3"], names, progress=False)
    texts = [each.get_text() for each in rx.plots.hasse(runs).texts]
    assert "ϑ = ϑ\N{NO-BREAK SPACE}dual" in texts
    assert [text for text in texts if "vertices" in text] == [
        "cycle:5, 5 vertices", "cycle:5, 5 vertices", "complete:3, 3 vertices",
    ]  # fmt: skip


def test_the_share_of_the_gap_that_each_relaxation_closes():
    runs = rx.compare(["circulant:17,1,5", "petersen"], ["theta", "triangle"], progress=False)
    (row,) = rx.tables.gap_closed(runs).to_dict("records")
    assert row["closed %"] == pytest.approx(100 * (7.203934 - 6.490398) / 1.203934, abs=0.06)
    assert rx.plots.gap_closed(runs).collections[0].get_offsets()[0, 1] == row["closed %"]
