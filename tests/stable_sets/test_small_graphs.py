"""All maximum sets, exact colourings and the vectors, against enumeration and known values."""

import itertools
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from support import random_graph

import relaxations as rx


@pytest.mark.parametrize("seed", range(16))
def test_all_maximum_agrees_with_enumeration(seed):
    graph, rng = random_graph(seed, 1, 9), random.Random(seed)
    choices = [[1], [1, 2], [0, 0, 1, -1], [0.1, 0.2, 0.3]][seed % 4]
    weights = [rng.choice(choices) for _ in graph]
    stable = [[], *map(sorted, nx.enumerate_all_cliques(nx.complement(graph)))]
    totals = [sum(Fraction(str(weights[vertex])) for vertex in each) for each in stable]
    expected = [each for each, total in zip(stable, totals, strict=True) if total == max(totals)]
    assert sorted(rx.stable_sets.all_maximum(graph, weights)) == sorted(expected)


def test_all_maximum_counts_the_queens_and_is_lazy():
    assert len(list(rx.stable_sets.all_maximum("queen6_6"))) == 4
    triangles = nx.disjoint_union_all([nx.complete_graph(3)] * 40)
    assert len(list(itertools.islice(rx.stable_sets.all_maximum(triangles), 3))) == 3
    assert list(rx.stable_sets.all_maximum(nx.empty_graph(0))) == [[]]
    assert sorted(rx.stable_sets.all_maximum([("a", "b")])) == [["a"], ["b"]]


@pytest.mark.parametrize(
    ("graph", "chi"), [("myciel3", 4), ("myciel4", 5), ("queen6_6", 7), ("kneser:8,3", 4)]
)
def test_colour_proves_known_chromatic_numbers(graph, chi):
    found = rx.colour(graph)
    assert (found.size, found.lower, found.optimal) == (chi, chi, True)


@pytest.mark.parametrize("seed", range(12))
def test_colour_agrees_with_inclusion_and_exclusion(seed):
    graph = nx.gnp_random_graph(10, 0.3 + seed / 25, seed)
    counts = [1] * 2**10  # Each counts the stable sets inside a subset.
    for subset in range(1, 2**10):
        rest = subset & ~(1 << (vertex := subset.bit_length() - 1))
        counts[subset] = counts[rest] + counts[rest & ~sum(1 << other for other in graph[vertex])]
    covers = (sum((-1) ** s.bit_count() * c**k for s, c in enumerate(counts)) for k in range(11))
    found = rx.colour(graph)
    assert found.optimal and found.size == next(k for k, ways in enumerate(covers) if ways)


def test_an_exact_colouring_that_is_stopped_claims_nothing_more():
    found = rx.colour("myciel6", time_limit=0.5)
    assert (found.size, found.optimal, found.status) == (7, False, "time_limit")


@pytest.mark.parametrize(("weights", "theta"), [(None, 5**0.5), ([3, 2, 2, 2, 2], 5.0905)])
def test_the_pentagon_has_three_dimensions_and_its_handle_reaches_theta(weights, theta):
    X = rx.solve("cycle:5", weights=weights).matrices["X"]
    handle, vectors = rx.maps.orthonormal_representation(X, weights=weights)
    assert vectors.shape == (5, 3)
    assert np.abs((vectors * np.roll(vectors, 1, axis=0)).sum(axis=1)).max() < 1e-4
    assert np.dot(weights or [1] * 5, (vectors @ handle) ** 2) == pytest.approx(theta, abs=6e-5)


@pytest.mark.parametrize(
    "name", ["theta", "szegedy", "lift_4_6", "lasserre", "three_point", "lp_edge"]
)
def test_a_result_is_drawn_with_the_x_that_gives_its_value(name):
    weights = [3, 2, 2, 2, 2]
    result = rx.solve("cycle:5", name, weights=weights)
    assert result.x @ weights == pytest.approx(result.value, abs=1e-4)
    texts = {text.get_text() for text in rx.plots.stable_set("cycle:5", result).texts}
    assert {f"{x:z.3f}" for x in result.x.clip(0, 1)} <= texts


def test_a_result_with_no_x_or_of_another_graph_is_not_drawn():
    for graph, name in [("cycle:5", "iota"), ("cycle:6", "theta")]:
        with pytest.raises(rx.OptionError):
            rx.plots.stable_set("cycle:5", rx.solve(graph, name))
