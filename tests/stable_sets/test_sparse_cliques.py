"""Cliques by neighbourhoods, against networkx."""

import pickle
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from support import every_step, whole_alpha

import relaxations as rx
from relaxations import checker
from relaxations.graphs.algorithms.degeneracy import degeneracy_ranks, later_neighbours
from relaxations.graphs.complement import LazyComplement
from relaxations.stable_sets.search import neighbourhoods


def with_dense_parts(seed):
    parts = [nx.gnp_random_graph(22, 0.7, seed + k) for k in range(2)]
    graph = nx.disjoint_union_all([nx.powerlaw_cluster_graph(120, 3, 0.6, seed), *parts])
    graph.add_edges_from(np.random.default_rng(seed).choice(len(graph), (30, 2), False).tolist())
    return graph


@pytest.mark.parametrize("rule", ["order", "search", "presolve"])
@pytest.mark.parametrize("seed", range(8))
def test_each_search_of_a_neighbourhood_is_exact_and_checked(seed, rule, monkeypatch, tmp_path):
    monkeypatch.setattr(neighbourhoods, "MOST_COMPARISONS", 10**6 if rule == "order" else 3)
    monkeypatch.setattr(neighbourhoods, "SHORT_SEARCH_WORK", 0 if rule == "presolve" else 1)
    source, rng = with_dense_parts(seed), np.random.default_rng(seed)
    kinds = np.ones(164), 2 * rng.integers(-1, 9, 164), rng.integers(1, 99, 164) / 10
    weights = [*kinds, rng.lognormal(0, 20, 164)][seed % 4]
    graph = rx.as_graph(source, weights)
    found = rx.max_clique(graph, certificate=True)
    whole = [int(Fraction(weight) * 2**300) for weight in graph.weights]
    omega = whole_alpha(nx.complement(source), whole) / 2**300
    assert found.optimal and found.size == pytest.approx(omega, rel=1e-15)
    assert nx.density(source.subgraph(found.vertices)) == (len(found.vertices) > 1)
    assert seed % 4 == 3 or rule in {step["rule"] for step in every_step(found.certificate.steps)}
    found.certificate.save(path := tmp_path / "claim")
    rx.save(graph, file := tmp_path / "graph.col")
    assert checker.check_files(str(path), str(file)).startswith("a largest clique of")
    assert rx.verify(path, graph).upper == pytest.approx(omega, rel=1e-15)
    with pytest.raises(rx.CertificateError, match="another graph"):
        rx.verify(path, graph, complement=True)


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"node_limit": 1}, {"initial_bound": 60}])
def test_a_search_that_stops_proves_the_bound_that_it_had(limit):
    graph = nx.disjoint_union(nx.gnp_random_graph(220, 0.9, 1), nx.path_graph(600))
    found = rx.max_clique(graph, certificate=True, **{"node_limit": 3} | limit)
    assert not found.optimal and found.size < found.upper == rx.verify(found.certificate).upper


def test_a_clique_is_found_where_no_complement_would_fit():
    graph = nx.random_regular_graph(3, 30_000, 1)
    graph.add_edges_from(nx.complete_graph(planted := [5, 77, 900, 20_000, 29_999]).edges)
    found = rx.max_clique(graph, certificate=True, jobs=2)
    assert sorted(found.vertices) == planted and rx.verify(found.certificate, graph).upper == 5
    assert rx.colour(graph).lower == 5


def test_a_lazy_complement_is_the_complement():
    graph = rx.as_graph("gnp:30,0.2,1", range(30))
    lazy, plain = LazyComplement.of(graph), graph.complement()
    for each in (pickle.loads(pickle.dumps(lazy)), lazy, replace(lazy, name="other")):
        assert (each.m, each.fingerprint, each.is_complement) == (plain.m, plain.fingerprint, True)
        assert each.complement().fingerprint == graph.fingerprint
        assert each.is_stable(graph.edges[0]) and not each.is_stable(plain.edges[0])


@pytest.mark.parametrize("seed", range(4))
def test_no_vertex_has_many_more_later_neighbours_than_the_degeneracy(seed):
    graph = rx.as_graph(source := nx.barabasi_albert_graph(2000, 2 + seed, seed))
    later = later_neighbours(graph, degeneracy_ranks(graph))
    assert later.nnz == graph.m
    assert np.diff(later.indptr).max() <= 8 / 3 * max(nx.core_number(source).values())


@pytest.mark.parametrize("seed", range(6))
def test_common_neighbours_settle_most_of_a_thin_graph_in_any_batches(seed, monkeypatch):
    searched, on_sets = [], neighbourhoods.Neighbourhoods._settled_on_sets

    def counting(state, vertex):
        searched.append(vertex)
        return on_sets(state, vertex)

    monkeypatch.setattr(neighbourhoods.Neighbourhoods, "_settled_on_sets", counting)
    monkeypatch.setattr(neighbourhoods, "NUMBERS_IN_A_BATCH", [1, 300, 10**6][seed % 3])
    source = nx.gnm_random_graph(2000, 3000 + 1000 * seed, seed)
    weights = np.random.default_rng(seed).integers(50, 51 + 9 * (seed % 2), 2000)
    found = rx.max_clique(source, weights=weights, certificate=True)
    omega = max(weights[clique].sum() for clique in nx.find_cliques(source))
    assert found.size == omega == rx.verify(found.certificate).upper
    assert len(searched) < 40
