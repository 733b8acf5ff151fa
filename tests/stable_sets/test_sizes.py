"""Large sparse graphs get an answer or a refusal, and never a matrix of their order."""

import itertools
import resource
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from support import random_graph

import relaxations as rx
from relaxations.stable_sets import enumeration, greedy_colouring
from relaxations.support.budget import Budget


def by_the_definition(graph):
    """DSATUR as Brélaz states it, with ties going to the first vertex."""
    colours = {}

    def seen(vertex):
        return {colours[other] for other in graph[vertex] if other in colours}

    while left := [vertex for vertex in graph if vertex not in colours]:
        vertex = max(left, key=lambda each: (len(seen(each)), graph.degree(each), -each))
        colours[vertex] = min(set(range(len(graph))) - seen(vertex))
    return [colours[vertex] for vertex in graph]


@pytest.mark.parametrize("seed", range(12))
def test_dsatur_on_a_heap_is_dsatur(seed):
    graph = random_graph(seed, 5, 60)
    colours = greedy_colouring.by_saturation(rx.as_graph(graph), Budget())
    assert colours.tolist() == by_the_definition(graph)


@pytest.mark.parametrize("most_singly", [0, 30, 1000])
def test_a_colouring_with_no_time_is_proper(most_singly, monkeypatch):
    monkeypatch.setattr(greedy_colouring, "MOST_COLOURED_ONE_BY_ONE", most_singly)
    graph = rx.as_graph("gnp:200,0.1,1")
    colours = greedy_colouring.by_saturation(graph, Budget(0))
    assert (colours[graph.edges[:, 0]] != colours[graph.edges[:, 1]]).all()
    assert colours.min() == 0 and colours.max() <= graph.adjacency.sum(axis=1).max()


@pytest.mark.parametrize("largest_listed", [0, 5, 99])
@pytest.mark.parametrize("seed", range(12))
def test_branching_and_components_lose_no_maximum_set(seed, largest_listed, monkeypatch):
    """With the last weights, a penalty on a set would be rounded away."""
    monkeypatch.setattr(enumeration, "LARGEST_SEARCHED", largest_listed)
    graph = nx.gnm_random_graph(17, 16 + seed, seed)
    weights = [[1, 1 + v % 2, 2**70 if v % 3 else 1][seed % 3] for v in graph]
    maximal = [sorted(each) for each in nx.find_cliques(nx.complement(graph))]
    totals = [sum(weights[v] for v in each) for each in maximal]
    expected = [each for each, total in zip(maximal, totals, strict=True) if total == max(totals)]
    assert sorted(rx.stable_sets.all_maximum(graph, weights)) == sorted(expected)


def test_a_graph_too_large_to_enumerate_is_refused():
    with pytest.raises(rx.TooLargeError, match="too large"):
        rx.stable_sets.all_maximum("regular:12500,5,1")


UNDER_A_LIMIT = """
import relaxations as rx

path = rx.as_graph("path:100001")
print(rx.colour(path, time_limit=60).size, rx.colour(path, method="greedy").size)
print(*map(len, rx.stable_sets.all_maximum(path)), rx.solve(path).alpha_bound)
for dense in (
    lambda: rx.build(path, "theta"),
    lambda: rx.build_max_cut(path),
    lambda: rx.solve(path, "lasserre"),
    lambda: rx.as_graph(path, complement=True),
    lambda: rx.stable_sets.max_cut(path),
):
    try:
        dense()
    except rx.TooLargeError:
        print("refused")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_a_long_path_under_ulimit():
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)

    command = [sys.executable, "-c", UNDER_A_LIMIT]
    printed = subprocess.check_output(command, preexec_fn=limit, text=True, timeout=300)
    assert printed.split() == ["2", "2", "50001", "50001.0", *["refused"] * 5]


@pytest.mark.parametrize("seed", range(6))
def test_weights_read_in_bulk_are_those_that_float_reads(seed, tmp_path):
    rng = np.random.default_rng(seed)
    spellings = itertools.cycle(["{:.3f}", "{:.17g}", "{:.0f}", "{:.4e}"][: 1 + seed % 4])
    words = [next(spellings).format(each) for each in 10.0 ** rng.uniform(-3, 6, 300)]
    order = rng.permutation(300) if seed % 2 else range(300)
    head, edges = "p edge 300 299\n", "".join(f"e {v} {v + 1}\n" for v in range(1, 300))
    (bare := tmp_path / "a.col").write_text(head + edges)
    lines = "".join(f"n {v + 1} {words[v]}\n" for v in order)
    (lined := tmp_path / "b.col").write_text(head + lines + edges)
    rows = "".join(f"{v + 1},{words[v]}\n" for v in order)
    (table := tmp_path / "weights.csv").write_text("vertex,weight\n" + rows)
    for graph in (rx.as_graph(lined, "weight"), rx.as_graph(bare, table)):
        assert graph.weights.tolist() == list(map(float, words))
