"""`three_point`, `exact_subgraph` and `copositive`, against their literal programs."""

from dataclasses import replace

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from support import shuffled

import relaxations as rx
from relaxations import checker
from relaxations.models import subgraph_cuts
from relaxations.sdp.reductions.symmetry import ties

MODELS = [("exact_subgraph", {"order": k}) for k in (3, 4, 5)]
MODELS += [("copositive", {}), ("three_point", {})]
OPTIMA = {
    "cycle:7": [3, 3, 3, 3, 3],
    "paley:17": [4.123106, 3.666667, 3.666667, 3.242641, 3.242641],
    "circulant:17,1,5": [6.490398, 6, 6, 6.087021, 6.0376],
    "complement:kneser:7,2": [3.5, 3.5, 3.5, 3.5, 3.5],
}
"""These are Clarabel's and SCS's values for the programs as their papers state them."""


def lone_bound(certificate, folder):
    certificate.save(path := folder / "claim.json")
    return float(checker.check_files(str(path)).split()[2])


@pytest.mark.parametrize("graph", OPTIMA)
def test_known_optima_and_their_certificates(graph, tmp_path):
    for (name, options), optimum in zip(MODELS, OPTIMA[graph], strict=True):
        result = rx.solve(graph, name, **options)
        assert result.closed and result.value == pytest.approx(optimum, abs=2e-5)
        if name != "copositive":
            assert result.lower <= rx.verify(result.certificate, graph).upper <= result.upper + 1e-7
            assert lone_bound(result.certificate, tmp_path) == result.certificate.upper


@pytest.mark.parametrize("model", [1, 3, 4])
def test_scs_agrees_on_the_built_problem(model):
    name, options = MODELS[model]
    value = rx.build("paley:17", name, **options).problem.solve(solver="SCS", eps=1e-5)
    assert value == pytest.approx(OPTIMA["paley:17"][model], abs=2e-3)


@pytest.mark.parametrize(("graph", "seed"), [("power:2,cycle:7", 2), ("power:3,cycle:7", 0)])
def test_no_order_of_the_vertices_costs_a_side_or_weakens_the_certificate(graph, seed):
    """In the first order a checker can miss links of orbits. The second has a thin interior."""
    named = rx.as_graph(graph)
    image = np.random.default_rng(seed).permutation(named.n)
    reordered = rx.Graph.from_pairs(range(named.n), image[named.edges])
    result = rx.solve(reordered, "three_point", tol=1e-5)
    assert result.closed and result.certificate.upper <= result.upper + 1e-6


@pytest.mark.parametrize(
    ("graph", "optimum"),
    [("paley:61", 5.4649), ("paley:101", 6.6113), ("power:3,cycle:5", 10.9144)],
)
def test_three_point_on_a_shuffled_graph_with_no_name(graph, optimum, tmp_path):
    result = rx.solve(shuffled(rx.as_graph(graph)), "three_point")
    assert result.closed and result.value == pytest.approx(optimum, abs=6e-5)
    assert result.reductions == "symmetry" and len(result.matrices["y"]) < 60
    assert lone_bound(result.certificate, tmp_path) <= result.upper + 1e-7


@pytest.mark.parametrize("name", ["three_point", "lasserre"])
@pytest.mark.parametrize(
    ("graph", "weights"),
    [("circulant:12,1,4", [3, 2] * 6), ("complement:circulant:10,1,3", [0.7, 0.7, 0] * 3 + [1])],
)
def test_symmetric_and_plain_programs_agree(name, graph, weights):
    symmetric, plain = (rx.solve(graph, name, weights=weights, symmetry=s) for s in (True, False))
    assert symmetric.closed and symmetric.lower <= plain.upper and plain.lower <= symmetric.upper
    assert rx.verify(symmetric.certificate, graph, weights).upper <= symmetric.upper + 1e-7


def test_lasserre_takes_symmetry_by_itself_and_keeps_its_matrices(tmp_path):
    graph = shuffled(rx.as_graph("paley:29"))
    result = rx.solve(graph, "lasserre")
    order, M = 1 + 29 + 203, result.matrices["M"]
    assert result.closed and result.reductions == "symmetry" and len(result.pairs) == 203
    assert M.shape == result.certificate.Z.shape == (order, order)
    assert M[:29, 29].sum() == pytest.approx(result.value, abs=1e-3)
    assert 4 <= lone_bound(result.certificate, tmp_path) <= result.upper + 1e-6
    with pytest.raises(rx.OptionError, match="leave size and pairs out"):
        rx.solve(graph, "lasserre", size=50, symmetry=True)


def test_entries_are_tied_only_if_they_are_exactly_equal(monkeypatch):
    """Even a search that overlooks the data may only cost speed."""
    search = ties.equal_entries
    monkeypatch.setattr(
        ties, "equal_entries", lambda block, keys, over: search(block, 0 * keys, over)
    )
    result = rx.solve("paley:29", "three_point")
    assert result.closed and result.reductions == ""
    monkeypatch.undo()
    assert rx.solve("paley:29", "three_point").value == pytest.approx(result.value, abs=1e-5)


def test_an_open_three_point_run_is_no_worse_than_theta_prime():
    result = rx.solve("gnp:24,0.3,1", "three_point", "bpm", time_limit=100, max_iterations=200)
    assert result.upper <= rx.solve("gnp:24,0.3,1", "theta_prime").upper + 1e-3
    assert rx.verify(result.certificate).upper <= result.upper + 1e-6


@pytest.mark.parametrize(("order", "facets"), [(4, 56), (5, 368)])
def test_the_inequalities_are_all_the_facets(order, facets):
    """The counts are those of the cut polytopes on 5 and 6 points, in Deza and Laurent's book."""
    i, j = np.triu_indices(order)
    subsets = subgraph_cuts.all_subsets(order)
    corners = [np.outer(each, each).ravel() for each in np.c_[subsets, np.ones(len(subsets))]]
    graph, separate = rx.as_graph(nx.empty_graph(order)), rx.registered()["exact_subgraph"].separate
    rng, faces = (
        np.random.default_rng(0),
        {tuple(~(subsets[:, a] & subsets[:, b])) for a, b in zip(i, j, strict=True) if a < b},
    )
    for _ in range(60):
        lift = rng.standard_normal((order + 1, order + 1))
        for G, h in (
            cuts.as_rows(order + 1) for cuts in separate(graph, lift + lift.T, order=order)
        ):
            slacks = h[:, None] - G @ np.transpose(corners)
            assert (slacks >= 0).all()
            faces |= set(map(tuple, slacks == 0))
    assert len(faces) == facets
    assert {np.linalg.matrix_rank(np.array(corners)[list(face)]) for face in faces} == {len(i)}


@pytest.mark.parametrize("seed", range(3))
def test_cuts_give_the_optimum_of_the_written_out_program(seed):
    weights = np.random.default_rng(seed).uniform(1, 1.2, 9)
    graph = rx.as_graph("complement:circulant:9,1,2", weights)
    result = rx.solve(graph, "exact_subgraph", order=4 + seed % 2)
    written = rx.build(graph, "exact_subgraph", order=4 + seed % 2).problem.solve(cp.CLARABEL)
    assert result.closed and result.value == pytest.approx(written, abs=1e-5)


@pytest.mark.parametrize("order", [5, 6])
def test_subgraphs_that_were_not_examined_give_no_lower_side(order, monkeypatch):
    monkeypatch.setattr(subgraph_cuts, "MOST_EXAMINED", 0)
    result = rx.solve("paley:17", "exact_subgraph", order=order, tol=1e-4, max_iterations=1500)
    assert result.lower == 3 and result.upper < 3.668
    assert result.closed == (result.upper < 3.001) != ("only some of the" in result.message)
    assert rx.verify(result.certificate).upper <= result.upper + 1e-6


def test_a_forged_block_proves_nothing_under_alpha():
    certificate = rx.solve("circulant:13,1,5", "three_point").alpha_certificate
    rng = np.random.default_rng(0)
    for _ in range(40):
        squares = list(certificate.squares)
        factor, sets, Z = squares[number := rng.integers(len(squares))]
        noise = np.triu(rng.choice([0, 0.1]) * (rng.random(Z.shape) < 0.3))
        sets = list(sets)
        sets[rng.integers(len(sets))] = [[0], [], sets[0]][rng.integers(3)]
        factor = [factor, factor, squares[0].factor, squares[1].factor][rng.integers(4)]
        squares[number] = checker.Square(
            factor, sets, Z * rng.choice([1, 0.9, -1]) - noise - noise.T
        )
        with pytest.raises(rx.CertificateError, match="proves only"):
            rx.verify(replace(certificate, upper=3.999, squares=squares))
    with pytest.raises(rx.CertificateError, match="keep the edges"):
        rx.verify(replace(certificate, automorphisms=[[1, 0, *range(2, 13)]]))


def test_what_cannot_be_written_is_refused_at_once():
    for name, graph in [("three_point", "gnp:260,0.6,1"), ("copositive", "cycle:200")]:
        with pytest.raises(rx.TooLargeError):
            rx.solve(graph, name)
    with pytest.raises(rx.TooLargeError, match="solve needs far fewer"):
        rx.build("cycle:100", "exact_subgraph")
