"""The log of the search's presolve as a proof, and the checker's rules for it."""

import copy
import random
import shutil
from collections import Counter
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from support import ROOT, every_step, whole_alpha

import relaxations as rx
from relaxations import checker
from relaxations.stable_sets.search import prepared

WEIGHTS = [
    lambda rng: 1,
    lambda rng: rng.randint(0, 3),
    lambda rng: rng.randint(1, 40) / 10,
    lambda rng: rng.random(),
    lambda rng: 2.0 ** rng.choice([0, 70]) * rng.randint(1, 3),
]


def mixed_graph(rng):
    """A sparse graph, beside a bipartite one or joined to a cycle."""
    sparse = nx.gnp_random_graph(n := rng.randint(8, 22), rng.uniform(2, 5) / n, rng)
    other = nx.bipartite.random_graph(6, 8, 0.7, rng)
    if rng.random() < 0.3:
        other = nx.full_join(nx.cycle_graph(7), nx.petersen_graph(), ("a", "b"))
    if rng.random() < 0.2:
        other = nx.complete_multipartite_graph(34, 34, 35)
    return nx.disjoint_union(sparse, other)


def test_every_reduction_takes_part_in_proving_alpha(monkeypatch):
    monkeypatch.setattr(prepared, "SMALLEST_PREPARED", 1)
    used = Counter()
    for seed in range(100):
        graph = mixed_graph(rng := random.Random(seed))
        weights = [WEIGHTS[seed % 5](rng) for _ in graph]
        found = rx.max_stable_set(graph, weights=weights, certificate=True)
        verified = rx.verify(found.certificate, graph, weights)
        assert found.optimal and verified.upper == pytest.approx(found.size, rel=1e-15), seed
        for step in every_step(found.certificate.steps):
            names = (each[0] for each in step.get("reductions", []))
            used.update([step["rule"], *(name if type(name) is str else "drop" for name in names)])
    assert set(used) >= {"take", "fold", "funnel", "merge", "crown", "drop", "join", "split"}


def alpha_of(shrinking):
    return shrinking.offset + whole_alpha(
        nx.Graph({v: shrinking.neighbours.get(v, ()) for v in range(len(shrinking.weights))}),
        shrinking.weights,
    )


@pytest.mark.parametrize("rule", ["take", "fold", "funnel", "merge", "drop", "crown"])
def test_no_reduction_that_the_checker_accepts_lowers_alpha(rule):
    rng, accepted = random.Random(rule), 0
    for _ in range(150):
        graph = nx.gnp_random_graph(n := rng.randint(2, 7), rng.uniform(0.2, 0.7), rng)
        first = checker.Shrinking(
            checker.edge_list(graph.edges, [rng.randint(1, 3) for _ in graph])
        )
        alpha = alpha_of(first)
        for _ in range(12):
            count = {"take": 1, "drop": rng.randint(1, 4)}.get(rule, 2)
            named = rng.choices(range(n), k=count)
            if rule == "crown":
                named = [[[u, v, rng.randint(0, 3)] for u in named for v in graph[u]]]
            try:
                getattr(shrinking := copy.deepcopy(first), rule)(*named)
            except checker.NotProvedError:
                continue
            accepted += 1
            assert alpha_of(shrinking) >= alpha
    assert accepted > 40


def test_a_certificate_reads_decimals_as_the_search_does(tmp_path):
    """As doubles, 33 times 0.1 is over 3.3."""
    graph, file, path = rx.as_graph("cycle:67", [0.1] * 67), tmp_path / "g.col", tmp_path / "claim"
    rx.save(graph, file)
    for function, claim in [
        (rx.max_stable_set, "alpha = 3.3"),
        (rx.min_vertex_cover, "cover = 3.4"),
    ]:
        function(graph, certificate=True).certificate.save(path)
        assert "read as decimals" in checker.check_files(str(path), str(file), claim)
        verified, count = rx.verify(path, graph), round(10 * float(claim.split()[-1]))
        assert verified.lower <= count * Fraction(0.1) <= verified.upper


def test_a_graph_too_large_for_a_matrix_is_checked_on_lists(tmp_path):
    rx.save("cycle:25001", file := tmp_path / "graph.col")
    rx.max_stable_set(file, certificate=True).certificate.save(path := tmp_path / "claim")
    assert checker.check_files(str(path), str(file)).endswith("exactly 12500")


def test_a_fact_and_its_images_are_rows_of_a_cover():
    """Each of the twelve 5-cycles has at most 2, and each vertex is in six. So α ≤ 4."""
    graph = nx.petersen_graph()
    images = {
        frozenset(each[v] for v in range(5)): [each[v] for v in graph]
        for each in nx.vf2pp_all_isomorphisms(graph, graph)
    }
    facts = [[0, list(range(5)), image] for image in images.values()]
    rest = {"cliques": [], "cuts": [], "unit": [1, 6], "ruled_out": [], "without": None}
    last = {"rule": "cover", "set": list(graph), "bound": 4, "multipliers": [1] * 12} | rest
    first = {"rule": "search", "set": list(range(5)), "bound": 2}
    listed = checker.edge_list(graph.edges, [1] * 10)
    assert checker.check_steps(listed, [first, last | {"facts": facts}]) == 4
    with pytest.raises(checker.NotProvedError, match="does not follow"):
        checker.check_steps(listed, [first | {"bound": 3}, last | {"facts": facts}])
    facts[1][2] = np.roll(facts[1][2], 1).tolist()
    with pytest.raises(checker.NotProvedError, match="keep the edges"):
        checker.check_steps(listed, [first, last | {"facts": facts}])


def test_a_stored_checkpoint_of_version_6_has_its_log_as_a_proof(tmp_path):
    shutil.copy(ROOT / "tests/stored/checkpoint_6.json", path := tmp_path / "state")
    graph = nx.disjoint_union(nx.cycle_graph(61), nx.paley_graph(29).to_undirected())
    found = rx.max_stable_set(graph, weights=[0.1] * 90, certificate=True, checkpoint=path)
    assert found.optimal and rx.verify(found.certificate).upper == pytest.approx(3.4)
