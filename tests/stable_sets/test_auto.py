"""The tools of `auto`, each alone and then together: reductions, bounds, symmetry and rounds."""

import itertools
import json
import shutil
from collections import Counter

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog
from support import ROOT, whole_alpha

import relaxations as rx
from relaxations import checker
from relaxations.graphs.algorithms.automorphisms import FOR_ORBITS, automorphisms, orbit_labels
from relaxations.graphs.algorithms.bitsets import to_indices
from relaxations.graphs.views import indicator_rows
from relaxations.stable_sets import Node, Visit
from relaxations.stable_sets.search import clique_covers
from relaxations.stable_sets.search.auto import clique_lp, descent, root_bounds, schedule
from relaxations.stable_sets.search.auto.half_cuts import half_cuts
from relaxations.stable_sets.search.auto.reductions import reduced
from relaxations.stable_sets.search.auto.schedule import Auto, AutoExplorer
from relaxations.stable_sets.search.auto.state import AutoState
from relaxations.stable_sets.search.edge_lp import crown
from relaxations.stable_sets.search.tree import Tree
from relaxations.support.budget import Budget


def sparse_graph(seed, largest=26):
    """Unit weights for a third of the seeds, and small or wide ones for the others."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(5, largest))
    graph = nx.gnp_random_graph(n, rng.uniform(1.5, 6) / n, seed=seed)
    return graph, rng.integers(1, [2, 5, 2**45][seed % 3], n) * 1.0


def root_of(graph, weights):
    root = Node(0, (1 << len(graph)) - 1, sum(map(int, weights)))
    tree = Tree(rx.as_graph(graph).adjacency, weights, [root])
    return Visit(tree, root, 0, Budget(), Counter())


def best_in(node, graph, weights):
    chosen, free = to_indices(node.chosen).tolist(), to_indices(node.candidates).tolist()
    assert not list(nx.edge_boundary(graph, chosen, chosen + free))
    rest = graph.subgraph(free)
    return int(weights[chosen].sum()) + whole_alpha(rest, weights[list(rest)])


def test_a_reduced_node_and_its_children_keep_a_best_set():
    partly_reduced = 0
    for seed in range(600):
        graph, weights = sparse_graph(seed)
        visit, alpha = (
            reduced(root_of(graph, weights), AutoState(), 1.0),
            whole_alpha(graph, weights),
        )
        rest = nx.from_numpy_array(visit.adjacency)
        assert visit.chosen_weight + whole_alpha(rest, visit.weights) == alpha, seed
        children = visit.branch_on(range(min(len(rest), 3)))
        assert max(best_in(child, graph, weights) for child in children) == alpha, seed
        partly_reduced += 0 < len(rest) < len(graph)
    assert partly_reduced > 40


def test_the_edge_lp_keeps_a_best_set_and_solves_bipartite_graphs():
    for seed in range(300):
        graph, weights = sparse_graph(seed)
        if seed % 2:
            graph.remove_edges_from([(u, v) for u, v in graph.edges if (u + v) % 2 == 0])
        whole = [int(weight) * 3 ** (40 * (seed % 5 == 0)) for weight in weights]
        payments = crown(rx.as_graph(graph).edges, whole, Budget())
        kept = graph.subgraph(set(graph) - {neighbour for _, neighbour, _ in payments})
        checker.Shrinking(checker.edge_list(graph.edges, whole)).crown(payments)
        assert whole_alpha(kept, [whole[v] for v in kept]) == whole_alpha(graph, whole), seed
        assert not (seed % 2 and kept.edges)


@pytest.mark.parametrize("is_real", [False, True])
@pytest.mark.parametrize(
    "graph", [nx.grid_2d_graph(24, 24), nx.bipartite.random_graph(150, 150, 0.4, seed=1)]
)
def test_bipartite_graphs_need_no_search(graph, is_real):
    rng, edges = np.random.default_rng(0), rx.as_graph(graph).edges
    weights = rng.random(len(graph)) if is_real else rng.integers(1, 101, len(graph))
    rows = indicator_rows(list(edges), len(graph))
    found = rx.max_stable_set(graph, weights=weights)
    assert (found.optimal, found.nodes) == (True, 0)
    assert found.size == pytest.approx(
        -linprog(-weights, rows, [1] * len(edges), bounds=(0, 1)).fun
    )


def test_no_cut_loses_a_stable_set():
    cut = 0
    for seed in range(60):
        graph, rng = nx.random_regular_graph(3 + seed % 2, 14, seed), np.random.default_rng(seed)
        stable = indicator_rows(list(nx.enumerate_all_cliques(nx.complement(graph))), 14).toarray()
        A, b = indicator_rows(list(graph.edges), 14), np.ones(len(graph.edges), dtype=int)
        for _ in range(3):
            x = linprog(-rng.uniform(1, 1.3, 14), A, b, bounds=(0, 1)).x
            cuts, limits, _, _ = half_cuts(A, b, x, rng)
            assert (cuts @ stable.T <= limits[:, None]).all() and (cuts @ x > limits).all()
            A, b = sp.vstack([A, cuts], format="csr"), np.append(b, limits)
        cut += len(b) > len(graph.edges)
    assert cut > 40


def test_the_lp_bound_holds_whatever_the_solver_says(monkeypatch):
    rng, truthful = np.random.default_rng(0), clique_lp.highspy.Highs.getSolution

    def careless(highs):
        solution = truthful(highs)
        solution.row_dual = solution.row_dual * rng.uniform(-0.2, 1.1, len(solution.row_dual))
        return solution

    monkeypatch.setattr(clique_lp.highspy.Highs, "getSolution", careless)
    for seed in range(90):
        graph, weights = sparse_graph(seed)
        visit = root_of(graph, weights)
        cliques = clique_lp.maximal_cliques(visit, state := AutoState())
        clique_lp.CliqueLP(visit, state, cliques, True).tighten()
        assert visit.node.bound >= whole_alpha(graph, weights)


def test_a_tree_that_the_lp_guides_agrees_with_networkx():
    counts = Counter()
    for seed in range(90):
        graph, rng = nx.random_regular_graph(5, 28, seed), np.random.default_rng(seed)
        weights = rng.integers(*[(1, 2), (7, 10), (2**45, 2**45 + 9)][seed % 3], 28) * 1.0
        tree = root_of(graph := nx.Graph(sorted(graph.edges)), weights).tree
        options = Auto(patience=0, heuristics=seed % 2 == 0)
        AutoExplorer(tree, options, AutoState(strong_bound="lp")).explore(0, Budget(), counts)
        assert tree.best == whole_alpha(graph, weights), seed
    assert counts["pruned_by_lp"] > 30 and counts["nodes"] > 150


def test_a_lattice_is_closed_by_the_lp():
    found = rx.max_stable_set("king:40,0.8,1")
    assert (found.size, found.optimal, found.solves) == (380, True, 0)  # HiGHS's branch and cut
    assert found.counts["linear_programs"] > 0


def test_hard_parts_with_few_edges_between_them_are_summed():
    part, rng = nx.complement(nx.mycielski_graph(5)), np.random.default_rng(0)
    graph = nx.disjoint_union_all([part] * 8)
    graph.add_edges_from(nx.gnp_random_graph(len(graph), 0.02, seed=0).edges)
    order = rng.permutation(len(graph))
    shuffled = nx.from_numpy_array(nx.to_numpy_array(graph)[order][:, order])
    root_bounds.by_communities(visit := root_of(shuffled, np.ones(len(graph))), AutoState(), Auto())
    assert visit.node.bound == 8 * 2


def true_orbits(graph):
    generators = igraph.Graph(graph.n, graph.edges.tolist()).automorphism_group(
        color=graph.weights.astype(int).tolist()
    )
    links = nx.empty_graph(graph.n)
    links.add_edges_from(pair for image in generators for pair in enumerate(image))
    return sorted(map(sorted, nx.connected_components(links)))


def our_orbits(graph):
    labels = orbit_labels(graph.n, automorphisms(graph, Budget(), FOR_ORBITS))
    return sorted(np.flatnonzero(labels == label).tolist() for label in set(labels.tolist()))


@pytest.mark.parametrize(
    "name", ["paley:29", "kneser:7,3", "torus:5,7", "queen6_6", "myciel5", "regular:40,3,1"]
)
def test_orbits_agree_with_bliss(name):
    graph = rx.as_graph(name)
    marked = rx.as_graph(name, weights=[2] + [1] * (graph.n - 1))
    assert (our_orbits(graph), our_orbits(marked)) == (true_orbits(graph), true_orbits(marked))


def test_vertices_that_only_look_alike_are_in_different_orbits():
    """The Shrikhande and rook's graphs are strongly regular with the same parameters."""
    steps = [(0, 1), (1, 0), (1, 1)]
    cells = list(itertools.product(range(4), repeat=2))
    shrikhande = nx.Graph(
        ((i, j), ((i + a) % 4, (j + b) % 4)) for (i, j), (a, b) in itertools.product(cells, steps)
    )
    rook = nx.cartesian_product(nx.complete_graph(4), nx.complete_graph(4))
    labels = orbit_labels(
        32, automorphisms(rx.as_graph(nx.disjoint_union(shrikhande, rook)), Budget())
    )
    assert not set(labels[:16]) & set(labels[16:])


def test_orbital_branching_agrees_with_networkx():
    pruned = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        graph = nx.circulant_graph(36, rng.choice(range(1, 18), 4, replace=False).tolist())
        weights = np.resize([[1], [2, 3], [3, 3, 4]][seed % 3], 36)
        found = rx.max_stable_set(graph, weights=weights, patience=1e-3, heuristics=False)
        assert (found.size, found.optimal) == (whole_alpha(graph, weights), True), seed
        pruned += "pruned_by_symmetry" in found.counts
    assert pruned > 20


@pytest.fixture
def early_rounds(monkeypatch):
    """Rounds from the start, on a search that splits at once and has no root bound."""
    monkeypatch.setattr(schedule, "WORK_BEFORE_ROUNDS", 0)
    monkeypatch.setattr(schedule, "WORK_BEFORE_WORKERS", 0)
    monkeypatch.setattr(schedule, "SHORT_SEARCH_WORK", 1e-4)
    monkeypatch.setattr(schedule, "TOOLS", [])
    monkeypatch.setattr(descent.Descent, "_is_worth_a_round", lambda *_: True)
    return {"patience": 0.004, "heuristics": False}


@pytest.mark.parametrize("seed", range(6))
def test_rounds_lower_the_bound_through_checkpoints(early_rounds, tmp_path, seed):
    graph, path = nx.gnp_random_graph(70, 0.25, seed=seed), tmp_path / "state"
    weights = np.random.default_rng(seed).integers(1, 2 + seed % 2 * 9, 70)
    alpha, rounds = whole_alpha(graph, weights), 0
    options = early_rounds | {"weights": weights, "checkpoint": path, "node_limit": 7}
    while not (found := rx.max_stable_set(graph, **options)).optimal:
        assert found.size <= alpha <= found.upper
        rounds += bool(json.loads(path.read_text())["rounds"])
    seconds, sizes, uppers = np.array(found.history).T
    assert (found.size, sizes[-1], uppers[-1]) == (alpha, alpha, alpha)
    assert min(np.diff(seconds).min(), np.diff(sizes).min(), -np.diff(uppers).max()) >= 0
    assert rounds and len(set(uppers)) > 3


def test_workers_take_part_in_rounds(early_rounds):
    graph = nx.gnp_random_graph(80, 0.3, seed=1)
    found = rx.max_stable_set(graph, jobs=2, **early_rounds)
    assert (found.size, found.optimal) == (whole_alpha(graph, [1] * 80), True)
    assert len({moment.upper for moment in found.history}) > 3


def test_the_bound_of_a_long_search_falls_under_theta_prime():
    found = rx.max_stable_set("gnp:220,0.1,1", node_limit=150)
    assert not found.optimal
    assert found.upper < int(rx.solve("gnp:220,0.1,1", "theta_prime", tol=1e-3).lower)


@pytest.mark.parametrize("method", ["auto", "wilson"])
def test_a_checkpoint_of_version_3_resumes_in_the_middle_of_a_round(tmp_path, method):
    shutil.copy(ROOT / "tests/stored/checkpoint_3.json", path := tmp_path / "state")
    stored = json.loads(path.read_text())
    found = rx.max_stable_set("gnp:70,0.2,1", method, checkpoint=path)
    assert (found.size, found.optimal, bool(stored["rounds"])) == (
        whole_alpha(rx.load("gnp:70,0.2,1"), [1] * 70),
        True,
        True,
    )
    assert found.history[0] == tuple(stored["history"][0])


def test_the_same_seed_gives_the_same_search():
    first, second = (rx.max_stable_set("gnp:170,0.1,3", seed=4) for _ in range(2))
    assert (first.vertices, first.counts) == (second.vertices, second.counts)


def test_the_plot_shows_both_bounds():
    found = rx.max_stable_set("paley:61")
    lines = rx.plots.bounds_over_time(found).lines
    assert [line.get_ydata()[-1] for line in lines] == [5, 5]
    assert lines[0].get_ydata()[0] == found.history[0].upper > 5
    with pytest.raises(rx.OptionError, match="greedy does not search"):
        rx.plots.bounds_over_time(rx.max_stable_set("petersen", "greedy"))


def test_the_rule_notices_that_its_searches_take_longer_than_predicted(monkeypatch):
    """Every prediction is made far too small, so that no node seems worth a solve of ϑ′."""
    predicted = clique_covers.CoverSearch.predicted_work
    monkeypatch.setattr(
        clique_covers.CoverSearch, "predicted_work", lambda *given: min(predicted(*given), 1) / 1000
    )
    graph = rx.as_graph("gnp:200,0.1,1")
    visit, counts = root_of(nx.Graph(graph.edges.tolist()), np.ones(200)), Counter()
    state = AutoState(work_predicted=1e-3, work_needed=1e-3)
    visit.tree.improve(np.arange(0), 10**5, np.random.default_rng(0), Budget())
    root_bounds.by_theta(visit, state, Auto())
    visit.tree.nodes = [visit.node]
    AutoExplorer(visit.tree, Auto(), state).explore(0, Budget(), counts, node_limit=60)
    assert state.work_needed > 10 * state.work_predicted


def test_a_certificate_keeps_the_folds_of_a_sparse_search():
    """Without them this graph takes over a million nodes."""
    found = rx.max_stable_set("regular:200,3,3", certificate=True)
    assert found.optimal and found.size == 88 and found.counts["bitset_nodes"] < 10_000
