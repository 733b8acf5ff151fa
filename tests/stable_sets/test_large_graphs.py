"""The tools for large sparse graphs. Most are held to exact answers on small ones."""

import math
import random
import shutil
from fractions import Fraction
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from support import DATA, ROOT, assert_stable, needs, whole_alpha

import relaxations as rx
from relaxations.bounds.theta import exact_points
from relaxations.graphs.algorithms import list_reductions, lists, presolve
from relaxations.graphs.algorithms.annealing import annealed
from relaxations.graphs.algorithms.fractional_cover import fractional_cover
from relaxations.graphs.algorithms.greedy import quick_matching, quick_set
from relaxations.graphs.weights import as_decimals
from relaxations.stable_sets.search import large, prepared
from relaxations.stable_sets.search.auto import root_bounds, schedule, tools
from relaxations.support import costs
from relaxations.support.budget import Budget


@pytest.fixture
def all_are_large(monkeypatch):
    monkeypatch.setattr(list_reductions, "SMALLEST_LARGE", 1)
    monkeypatch.setattr(prepared, "SMALLEST_PREPARED", 1)


def sparse_graph(seed):
    """Random graphs, line graphs with many triangles, and cubic graphs, each less a few edges."""
    rng = random.Random(seed)
    if seed % 3 == 0:
        return nx.gnp_random_graph(n := rng.randint(8, 26), rng.uniform(1, 5) / n, seed)
    cubic = nx.random_regular_graph(3, 2 * rng.randint(4, 8), seed)
    graph = nx.convert_node_labels_to_integers(nx.line_graph(cubic)) if seed % 3 == 1 else cubic
    graph.remove_edges_from(rng.sample(list(graph.edges), rng.randint(0, 4)))
    return graph


def a_tree(n):
    parents = (np.random.default_rng(0).random(n - 1) * np.arange(1, n)).astype(int)
    return rx.Graph.from_pairs(range(n), np.column_stack([np.arange(1, n), parents])), parents


def test_the_reductions_on_lists_keep_alpha_and_unfold_to_a_best_set():
    kinds = set()
    for seed in range(150):
        graph, rng = rx.as_graph(source := sparse_graph(seed)), random.Random(seed)
        weights = np.array([rng.randint(1, [1, 1, 2, 9][seed % 4]) for _ in source])
        left = list_reductions.reduced_on_lists(graph, weights, lists.KEEP_ALPHA, Budget())
        kernel = nx.empty_graph(len(left.vertices))
        kernel.add_edges_from(left.edges.tolist())
        other = nx.complement(kernel)
        nx.set_node_attributes(other, dict(enumerate(left.weights.tolist())), "weight")
        is_taken = np.zeros(graph.n, dtype=bool)
        is_taken[left.vertices[nx.max_weight_clique(other)[0]]] = True
        list_reductions.unfold(left.log, is_taken)
        assert graph.is_stable(np.flatnonzero(is_taken))
        assert weights[is_taken].sum() == whole_alpha(source, weights.tolist()), seed
        kinds |= set(left.log[left.log < 0].tolist())
    assert kinds == {lists.DROPPED, lists.UNLESS, lists.FOLDED, lists.EITHER}


def test_hubs_that_are_dropped_open_the_folds_around_them():
    """No other rule applies until the hubs are gone, and then the cycle folds away."""
    graph = rx.as_graph(nx.full_join(nx.cycle_graph(101), nx.complete_graph(9), ("rim", "hub")))
    weights = np.ones(graph.n, dtype=int)
    left = list_reductions.reduced_on_lists(graph, weights, lists.KEEP_ALPHA, Budget())
    assert len(left.vertices) == 0


def test_the_weight_of_many_heavy_neighbours_does_not_overflow():
    """No rule applies. A sum that wrapped round would take a vertex of the lighter side."""
    graph, heaviest = rx.as_graph(nx.complete_bipartite_graph(65, 70)), prepared.HEAVIEST_FOLDED
    weights = np.array([heaviest - 1] * 65 + [heaviest // 2] * 70)
    left = list_reductions.reduced_on_lists(graph, weights, lists.KEEP_ALPHA, Budget())
    assert left.weights.tolist() == weights.tolist()


@pytest.mark.parametrize("seed", range(6))
def test_reductions_at_high_degrees_keep_alpha_and_are_checked(seed):
    graph = nx.random_geometric_graph(130, 0.4, seed=seed)
    graph.add_edges_from(nx.gnm_random_graph(130, 60, seed).edges)
    weights = np.random.default_rng(seed).integers(1, [2, 4][seed % 2], 130)
    found = rx.max_stable_set(graph, weights=weights, certificate=True)
    assert found.size == whole_alpha(graph, weights.tolist())
    assert rx.verify(found.certificate).upper == found.size


@pytest.mark.parametrize("seed", range(0, 24, 3))
def test_presolve_on_lists_keeps_theta_and_its_matrices(seed, monkeypatch):
    graph = nx.disjoint_union(sparse_graph(seed), nx.complete_bipartite_graph(2, 3))
    graph.add_edges_from([(0, len(graph) - 1), (0, len(graph) - 2)])
    weights = [random.Random(seed + vertex).choice([0, 1, 1, 1, 2.5]) for vertex in graph]
    expected = rx.solve(graph, weights=weights, presolve=False)
    monkeypatch.setattr(list_reductions, "SMALLEST_LARGE", 1)
    found = rx.solve(graph, weights=weights)
    checked = rx.verify(found.certificate, graph, weights)
    assert found.closed and found.lower <= expected.upper and expected.lower <= found.upper
    assert checked.upper - checked.lower < 1e-4


@pytest.mark.parametrize("scale", [1, 0.1, math.pi, 2.0**-60])
def test_a_folded_search_is_exact_with_any_weights(scale, all_are_large):
    for seed in range(8):
        graph = sparse_graph(seed)
        weights = [scale * random.Random(seed + vertex).randint(1, 30) for vertex in graph]
        found = rx.max_stable_set(graph, weights=weights)
        whole = [int(Fraction(weight) * 2**120) for weight in weights]
        assert found.optimal and sum(whole[v] for v in found.vertices) == whole_alpha(graph, whole)


def test_a_tree_past_the_old_limit_agrees_with_dynamic_programming():
    tree, parents = a_tree(120_000)
    weights = np.random.default_rng(1).integers(1, 100, tree.n)
    inside, outside = weights.tolist(), [0] * tree.n
    for child, parent in reversed(list(enumerate(parents.tolist(), 1))):
        inside[parent] += outside[child]
        outside[parent] += max(inside[child], outside[child])
    found = rx.max_stable_set(tree, weights=weights / 100)
    assert found.optimal and found.size == max(inside[0], outside[0]) / 100
    assert rx.solve(tree).upper == rx.max_stable_set(tree).size


@pytest.mark.parametrize("function", [rx.solve, rx.max_stable_set])
def test_ctrl_c_in_presolve_gives_a_bound(function, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    tree, _ = a_tree(13_000)
    alpha = rx.max_stable_set(tree).size
    for module in (presolve, prepared):
        monkeypatch.setattr(module, "reduced_on_lists", interrupt)
    found = function(tree)
    least = found.lower if function is rx.solve else found.size
    assert found.status == "interrupted" and 0.9 * alpha < least <= alpha <= found.upper < tree.n


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_kernel_too_large_to_branch_gets_a_set_and_a_bound(jobs, monkeypatch, tmp_path):
    monkeypatch.setattr(large, "LARGEST_BRANCHED", 30)
    monkeypatch.setattr(large, "HIGHEST_SPARSE_DENSITY", 1)
    monkeypatch.setattr(large, "WORK_WITH_NO_LIMIT", 0.002)
    graph = nx.disjoint_union(nx.random_regular_graph(6, 50, 1), nx.paley_graph(13).to_undirected())
    alpha, state = whole_alpha(graph, [1] * 63), tmp_path / "state"
    for _ in range(2):
        found = rx.max_stable_set(graph, jobs=jobs, checkpoint=state)
        assert_stable(graph, found.vertices)
        assert alpha - 1 <= found.size <= alpha < found.upper <= 28 and not found.optimal


def test_a_stored_checkpoint_of_version_5_has_its_folds_and_decimals(tmp_path):
    shutil.copy(ROOT / "tests/stored/checkpoint_5.json", tmp_path / "state")
    graph, weights = nx.lollipop_graph(4, 60), [0.1] * 93
    graph = nx.disjoint_union(graph, nx.paley_graph(29).to_undirected())
    found = rx.max_stable_set(graph, weights=weights, checkpoint=tmp_path / "state")
    assert (found.size, found.optimal, len(found.vertices)) == (3.5, True, 31 + 4)


@pytest.mark.parametrize("seed", range(4))
def test_the_sparse_heuristics_give_what_they_claim(seed):
    source = nx.gnp_random_graph(22, 0.15 + seed / 8, seed)
    weights = np.random.default_rng(seed).uniform(1, 3, 22)
    graph = rx.as_graph(source, weights)
    cover, truth = fractional_cover(graph, Budget()), rx.solve(graph, "lp_clique")
    assert truth.lower <= cover.total <= 1.002 * truth.upper
    covered = (cover.cliques.T @ cover.shares).tolist()
    assert all(share * cover.unit >= weight for share, weight in zip(covered, weights, strict=True))
    for row in cover.cliques.tolil().rows:
        assert source.subgraph(row).size() == math.comb(len(row), 2)
    assert nx.is_maximal_matching(source, set(map(tuple, quick_matching(graph).tolist())))
    first = quick_set(graph)
    for is_taken in (first, annealed(graph, first, 50, seed, Budget())):
        assert_stable(source, np.flatnonzero(is_taken).tolist())
    assert nx.is_dominating_set(source, np.flatnonzero(first).tolist())


@pytest.mark.parametrize(("share", "first_step"), [(0.0, 0.0), (0.4, 1e9)])
def test_an_open_theta_is_no_worse_than_the_clique_lp(share, first_step, monkeypatch):
    """The LP comes after the first step, or before it if that is predicted to be slow."""
    monkeypatch.setattr(exact_points, "SHARE_BEFORE_THE_LP", share)
    predicted = SimpleNamespace(shortest_solve=lambda n: first_step)
    monkeypatch.setattr(exact_points, "predictions", predicted)
    result = rx.solve("1dc.128", solver="bpm", time_limit=600, max_iterations=2)
    assert result.upper <= 1.002 * rx.solve("1dc.128", "lp_clique").upper
    assert rx.verify(result.certificate, "1dc.128").upper <= result.upper + 1e-8


def test_the_clique_lp_gives_up_on_a_bound_that_it_cannot_beat(monkeypatch):
    """ϑ of this graph is near 11, and its clique LP is over 14."""
    covers = []

    def recorded(*arguments, **options):
        covers.append(fractional_cover(*arguments, **options))
        return covers[-1]

    monkeypatch.setattr(exact_points, "fractional_cover", recorded)
    # By this clock, the LP's turn comes after 60 iterations.
    monkeypatch.setattr(Budget, "seconds", property(lambda budget: budget.iterations))
    graph = rx.as_graph("gnp:110,0.5,1")
    assert rx.solve(graph, solver="bpm", tol=1e-9, time_limit=150, max_iterations=70).upper < 11
    (given_up,) = covers
    assert given_up.total > 1.01 * fractional_cover(graph, Budget()).total


def test_a_slow_root_bound_waits_for_the_one_that_a_limit_calls_for(monkeypatch):
    tried = []
    slow = tools.Tool(lambda *_: tried.append("slow"), bool, lambda _: 300.0)
    owed = tools.Tool(lambda *_: tried.append("owed"), bool, lambda _: 400.0, True, True)
    monkeypatch.setattr(schedule, "TOOLS", [slow, owed])
    monkeypatch.setattr(schedule.Schedule, "_is_late", lambda _: True)
    monkeypatch.setattr(costs, "machine_slowness", lambda: 1.0)
    rx.max_stable_set("gnp:400,0.1", time_limit=600, node_limit=3)
    assert tried[0] == "owed"


@pytest.mark.parametrize("helps", [False, True])
def test_a_tool_that_gains_nothing_delays_the_next(helps, monkeypatch):
    works = []

    def first(root, *_):
        root.tighten(root.needed if helps else math.inf)

    second = tools.Tool(lambda _, state, __: works.append(state.work), bool, lambda _: 0.101)
    monkeypatch.setattr(schedule, "TOOLS", [tools.Tool(first, bool, lambda _: 0.1), second])
    monkeypatch.setattr(schedule, "WORK_BEFORE_ROUNDS", math.inf)
    rx.max_stable_set("gnp:400,0.1", node_limit=200)
    assert (works[0] < 0.2) == helps


def test_a_search_with_a_limit_asks_solve_for_theta():
    def kinds(has_limit):
        shape = tools.Shape(1446, 60_000, False, has_limit)
        return [each.tighten for each in tools.TOOLS if each.fits(shape)]

    assert root_bounds.by_solve in kinds(True) and root_bounds.by_solve not in kinds(False)


@pytest.mark.parametrize("digits", [1, 5, None])
def test_decimal_weights_do_not_stall_on_a_lattice(digits):
    """Doubles that are no short decimals need the LP's proof in more digits."""
    lattice = nx.convert_node_labels_to_integers(nx.triangular_lattice_graph(13, 26))
    weights = np.random.default_rng(0).uniform(1, 20, len(lattice))
    weights = weights if digits is None else weights.round(digits)
    found = rx.max_stable_set(lattice, weights=weights, node_limit=40)
    rounded = rx.max_stable_set(lattice, weights=(weights * 1e5).round())
    assert found.optimal and found.size == pytest.approx(rounded.size / 1e5, abs=1e-3)
    assert sum(map(Fraction, weights[found.vertices])) <= found.upper


def test_only_short_decimals_become_whole_numbers():
    assert as_decimals(np.array([0.3, 1e-7, 12.0]))[0].tolist() == [3e6, 1, 1.2e8]
    assert as_decimals(np.array([0.1 + 0.2])) is None is as_decimals(np.array([1e14, 0.01]))


@needs(DATA / "real")
@pytest.mark.parametrize(("name", "alpha"), [("017", 11_459), ("027", 52_435), ("039", 2595)])
def test_the_instances_of_pace(name, alpha):
    found = rx.max_stable_set(DATA / f"real/vc-exact_{name}.gr.xz")
    assert (found.size, found.optimal) == (alpha, True)


@needs(DATA)
def test_a_solve_that_a_stable_set_closes_does_not_try_the_clique_lp(monkeypatch):
    monkeypatch.delattr(exact_points, "fractional_cover")
    assert rx.solve("san200_0.9_3", solver="low_rank", tol=1e-5).closed
