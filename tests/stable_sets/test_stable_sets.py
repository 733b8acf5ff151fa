"""Heuristics, perfect graphs, and the applications."""

import itertools
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from support import assert_stable, exact_alpha, needs_data, random_graph, random_weights

import relaxations as rx
from relaxations import stable_sets
from relaxations.stable_sets import rounding
from relaxations.support.exact import round_up

UNWEIGHTED = ("ujvari", "perfect")


@pytest.mark.parametrize("method", stable_sets.METHODS)
def test_every_answer_is_stable_and_honest(method):
    for seed in range(16):
        graph = nx.relabel_nodes(random_graph(seed), lambda v: [v, f"v{v}", (v,)][v % 3])
        weights = None if method in UNWEIGHTED or seed < 6 else random_weights(graph, seed)
        found, alpha = (
            rx.max_stable_set(graph, method, weights=weights),
            exact_alpha(graph, weights),
        )
        assert_stable(graph, found.vertices)
        by_label = dict(zip(graph, [1] * len(graph) if weights is None else weights, strict=True))
        exact_weight = sum(Fraction(by_label[v]) for v in found.vertices)
        assert found.size == float(exact_weight)
        assert found.size - 1e-12 <= alpha <= found.upper + 1e-12
        assert found.optimal == (found.upper == round_up(exact_weight))


@pytest.mark.parametrize("method", stable_sets.METHODS)
@pytest.mark.parametrize(
    ("name", "alpha"), [("empty:0", 0), ("empty:1", 1), ("empty:5", 5), ("complete:5", 1)]
)
def test_degenerate_graphs(method, name, alpha):
    found = rx.max_stable_set(name, method)
    assert (found.size, found.upper, found.optimal) == (alpha, alpha, True)


@pytest.mark.parametrize("method", stable_sets.METHODS)
def test_no_time_at_all_still_gives_a_set_and_a_bound(method):
    found = rx.max_stable_set("1dc.128", method, time_limit=0)
    assert 0 < found.size <= 16 <= found.upper


@pytest.mark.parametrize(
    ("method", "name"),
    [
        ("auto", "queen9_9"),
        ("local_search", "queen9_9"),
        ("goemans_williamson", "paley:61"),
        ("benson_ye", "paley:61"),
    ],
)
def test_the_seed_decides_the_set(method, name):
    first, again, *others = (
        rx.max_stable_set(name, method, seed=s).vertices for s in (1, 1, 2, 3, 4)
    )
    assert first == again
    assert any(other != first for other in others)


def test_bad_requests():
    for keywords, cause in [
        ({"method": "wilsn"}, "did you mean 'wilson'"),
        ({"method": "greedy", "jobs": 2}, "option of greedy"),
        ({"method": "wilson", "warm_start": "no"}, "true or false"),
        ({"method": "perfect", "weights": [1, 2, 3, 4, 5]}, "no weighted form"),
        ({"time_limit": -1}, "time_limit"),
    ]:
        with pytest.raises(rx.OptionError, match=cause):
            rx.max_stable_set("cycle:5", **keywords)


def test_each_repair_step_does_its_part():
    graph = rx.as_graph("gnp:40,0.2")
    A, w, sets = graph.adjacency, graph.weights, np.random.default_rng(0).random((50, 40)) < 0.5
    sparser = rounding.sparser_side(A, sets)
    assert (rounding.edges_within(A, sparser) <= rounding.edges_within(A, ~sparser)).all()
    stable = rounding.made_stable(A, w, sparser)
    maximal = rounding.made_maximal(A, w, stable)
    assert (stable <= sparser).all() and (stable <= maximal).all()
    assert not rounding.edges_within(A, maximal).any()
    assert (maximal | (maximal @ A)).all()
    star = rx.as_graph(nx.star_graph(3))
    assert rounding.swapped(star.adjacency, star.weights, np.arange(4) == 0).sum() == 3


@needs_data
@pytest.mark.parametrize(
    ("name", "published"),
    [("brock200_1", 20), ("brock200_4", 16), ("keller4", 11), ("c-fat200-5", 58)],
)
def test_rounding_reaches_table_8_2(name, published):
    assert stable_sets.goemans_williamson(name).size >= published


def perfect_graphs(seed):
    rng = np.random.default_rng(seed)
    bipartite = nx.bipartite.random_graph(9, 11, 0.3, seed=seed)
    yield bipartite
    yield nx.line_graph(bipartite)
    yield nx.complement(nx.line_graph(bipartite))
    yield nx.complete_to_chordal_graph(nx.gnp_random_graph(25, 0.15, seed=seed))[0]
    yield nx.interval_graph([(a, a + b) for a, b in rng.uniform((0, 0), (10, 3), (30, 2)).tolist()])


@pytest.mark.parametrize("seed", range(8))
def test_algorithm_1_solves_perfect_graphs(seed):
    for graph in perfect_graphs(seed):
        found, alpha = (
            stable_sets.perfect(graph, warm_start=seed > 1),
            nx.max_weight_clique(nx.complement(graph), None)[1],
        )
        assert (found.size, found.optimal) == (alpha, True)
        assert found.solves <= 1 + min(alpha, len(graph) / 3)  # Theorem 4.1


def test_algorithm_1_claims_nothing_that_theta_cannot_prove():
    found = stable_sets.perfect("hamming6-4")
    assert (found.upper, found.optimal) == (5, False)


def test_cliques_covers_and_colours():
    graph = random_graph(5, 12, 12)
    assert rx.max_clique(graph).size == max(map(len, nx.find_cliques(graph)))
    cover = rx.min_vertex_cover(graph)
    assert cover.size == cover.lower == 12 - exact_alpha(graph)
    assert all(u in cover.vertices or v in cover.vertices for u, v in graph.edges)
    colours = stable_sets.colouring(graph)
    assert all(colours[u] != colours[v] for u, v in graph.edges)
    assert len(set(stable_sets.colouring("multipartite:3,3,2,2").values())) == 4


@pytest.mark.parametrize("seed", range(4))
def test_max_cut_against_enumeration(seed):
    graph = random_graph(seed, 8, 9)
    nx.set_edge_attributes(graph, {edge: 1 + sum(edge) % 3 for edge in graph.edges}, "weight")
    sides = itertools.chain.from_iterable(itertools.combinations(graph, k) for k in range(5))
    best, cut = (
        max(nx.cut_size(graph, side, weight="weight") for side in sides),
        stable_sets.max_cut(graph),
    )
    assert cut.size == nx.cut_size(graph, cut.vertices, weight="weight")
    assert 0.878 * cut.upper <= cut.size <= best <= cut.upper


def test_the_capacity_of_the_heptagon():
    capacity = stable_sets.shannon_capacity("cycle:7")
    assert capacity[:3] == pytest.approx((math.sqrt(10), 3.317667, 2), abs=1e-5)


@pytest.mark.parametrize("method", ["dsatur", "auto", "ujvari"])
def test_colourings_are_proper_and_their_bounds_true(method):
    for seed in range(12):
        graph = random_graph(seed, 0, 8)
        found = rx.colour(graph, method)
        assert all(found.colours[u] != found.colours[v] for u, v in graph.edges)
        assert len(set(found.colours.values())) == found.size
        assert not is_colourable(graph, found.lower - 1) or len(graph) == 0
        assert found.optimal == (found.lower == found.size)


def is_colourable(graph, count):
    partial = [()]
    for vertex in graph:
        partial = [
            (*colours, new)
            for colours in partial
            for new in range(min(count, vertex + 1))
            if all(colours[other] != new for other in graph[vertex] if other < vertex)
        ]
    return bool(partial)


def test_the_bound_on_colours_goes_beyond_cliques(monkeypatch):
    monkeypatch.setattr("relaxations.stable_sets.colourings._search", lambda *_: None)
    found = rx.colour("complement:petersen")
    assert (rx.max_clique("cycle:7").size, rx.colour("cycle:7").lower) == (2, 3)
    assert (found.size, found.lower) == (5, 4)
    assert rx.colour("paley:17").lower == 5


def test_a_large_set_is_printed_whole_but_shortened_in_a_notebook():
    found = rx.max_stable_set("cycle:3000")
    whole = " ".join(map(str, found.vertices))
    assert found.size == 1500 and whole in str(found)
    assert whole not in found._repr_html_() and "print shows the rest" in found._repr_html_()
    small = rx.max_stable_set("cycle:30")
    assert f">{' '.join(map(str, small.vertices))}<" in small._repr_html_()
