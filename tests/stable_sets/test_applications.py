"""Cuts, colourings and capacities count the right weights, in whatever form the graph comes."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import relaxations as rx
from experiments.soundness.forms import FORMS, Edges
from relaxations.stable_sets import max_cut

WEIGHTED = [name for name, form in FORMS.items() if form.keeps_edge_weights]
PAW = [(0, 1, 5.0), (0, 2, 1.0), (1, 2, 1.0), (2, 3, 7.0)]


@pytest.mark.parametrize("name", WEIGHTED)
@pytest.mark.parametrize(
    ("rows", "weights", "note"),
    [
        (PAW, [5, 1, 1, 7], ""),
        ([*PAW, (0, 1, 5.0), (2, 3, -2.0)], [10, 1, 1, 5], "added up the weights"),
        ([*PAW[:3], (2, 3)], [5, 1, 1, 1], ""),
    ],
    ids=["plain", "repeated", "one has no weight"],
)
def test_every_form_has_the_same_edge_weights(tmp_path, caplog, name, rows, weights, note):
    source, reading = FORMS[name].source(Edges(4, rows), tmp_path)
    assert rx.as_graph(source, **reading).edge_weights.tolist() == weights
    assert note in caplog.text or name in ("dense matrix", "labelled matrix")


@pytest.mark.parametrize("name", ["multigraph", "rows", "edge frame", "dimacs", "json", "pajek"])
def test_repeated_edges_with_no_weights_count_once(tmp_path, caplog, name):
    source, reading = FORMS[name].source(Edges(4, [(0, 1), (0, 1), (1, 2), (2, 3)]), tmp_path)
    assert max_cut(source, **reading).size == 3
    assert "merged 1 repeated edge; each counts once" in caplog.text


def test_a_cut_of_13():
    graph = Edges(4, PAW).networkx()
    for source in (graph, rx.as_graph(graph), graph.edges(data="weight")):
        cut = max_cut(source)
        assert cut.size == 13 <= cut.upper < 13.06
    assert rx.build_max_cut(rx.as_graph(graph)).solve(solver="CLARABEL") == pytest.approx(13.05)
    assert max_cut(rx.as_graph(graph).subgraph(np.array([3, 2, 0]))).size == 8


def test_arcs_keep_their_signs_and_add_up():
    arcs = np.array([[0, -3.0, 0], [1.0, 0, 2.0], [0, 0, 0]])
    for source in (arcs, nx.DiGraph(arcs)):
        assert rx.as_graph(source, undirected=True).edge_weights.tolist() == [-2, 2]


def test_a_weight_that_is_no_number_matters_only_to_a_cut():
    graph = nx.Graph([("a", "b", {"weight": "heavy"}), ("b", "c", {"weight": 2})])
    assert rx.max_stable_set(graph).size == 2
    with pytest.raises(rx.GraphError, match="from 'a' to 'b'"):
        max_cut(graph)


def test_vertex_weights_do_not_count_in_a_colouring_or_a_capacity(caplog):
    weighted = rx.as_graph("myciel3", weights=[2.0] + [1.0] * 10)
    heavy = rx.as_graph("cycle:5", weights=[9, 1, 1, 1, 1])
    assert (rx.colour(weighted).size, rx.colour(heavy).lower) == (4, 3)
    assert rx.colour(weighted).lower == rx.colour("myciel3").lower
    assert rx.stable_sets.shannon_capacity(heavy).upper == pytest.approx(5**0.5)
    assert "vertex weights do not count in a colouring" in caplog.text


def test_a_published_alpha_does_not_outlive_new_weights():
    graph = replace(rx.as_graph("hamming6-4"), vertex_weights=np.full(64, 2.0))
    assert graph.known_alpha is not None
    assert rx.compare(graph, "lp_edge")["alpha"].tolist() == [8]
