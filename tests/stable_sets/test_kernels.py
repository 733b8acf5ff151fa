"""The compiled inner loops: their answers, their two forms, and how they load."""

import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from support import exact_alpha, random_graph, whole_alpha

import relaxations as rx
from relaxations.graphs.algorithms import local_search
from relaxations.stable_sets.search import clique_covers, fold_search
from relaxations.stable_sets.search.clique_covers import CoverSearch
from relaxations.support.budget import Budget
from relaxations.support.compiling import LazyKernel

WEIGHTS = {
    "unit": lambda rng, n: np.ones(n),
    "a few twos": lambda rng, n: 1.0 + (rng.random(n) < 0.2),
    "small": lambda rng, n: rng.integers(1, 9, n) * 1.0,
    "large": lambda rng, n: rng.integers(1, 2**52, n) * 1.0,
    "past a word": lambda rng, n: rng.integers(1, 4, n) * 2.0 ** rng.choice([0, 30, 70], n),
}


def use(monkeypatch, module, name, is_compiled):
    """Pin a kernel to one of its forms."""
    own = getattr(module, name)
    kernel = LazyKernel(own._module, own._entry, own.title, 1e9, own._example)
    monkeypatch.setattr(kernel, "seconds_to_start", lambda *_: 0 if is_compiled else 1e9)
    monkeypatch.setattr(module, name, kernel)


def searched(adjacency, weights, step=np.inf):
    search, work = CoverSearch(adjacency, weights, 1, Budget()), step
    while not search.run(work):
        work += step
    assert not adjacency[search.found][:, search.found].any()
    return search


@pytest.mark.parametrize("kind", WEIGHTS)
def test_the_search_agrees_with_networkx_however_often_it_pauses(monkeypatch, kind):
    use(monkeypatch, clique_covers, "SEARCH", is_compiled=True)
    for seed in range(100):
        graph = random_graph(seed, 1, 20 if kind == "past a word" else 45)
        weights = WEIGHTS[kind](np.random.default_rng(seed), len(graph))
        search = searched(rx.as_graph(graph).adjacency, weights, 1e-5 if seed % 2 else np.inf)
        assert sum(map(int, weights[search.found])) == whole_alpha(graph, weights), seed


@pytest.mark.parametrize("n", [63, 64, 65, 127, 128, 129, 256, 257, 512, 513, 1024])
def test_the_search_at_the_ends_of_its_words(monkeypatch, n):
    use(monkeypatch, clique_covers, "SEARCH", is_compiled=True)
    complement = nx.gnp_random_graph(n, 20 / n, seed=n)
    for kind in ("unit", "small"):
        weights = WEIGHTS[kind](np.random.default_rng(n), n)
        search = searched(rx.as_graph(complement, complement=True).adjacency, weights)
        best = max(weights[clique].sum() for clique in nx.find_cliques(complement))
        assert weights[search.found].sum() == best


@pytest.mark.parametrize("kind", ["unit", "small"])
def test_the_interpreter_and_the_compiler_take_the_same_steps(monkeypatch, kind):
    graph, outcomes = rx.as_graph("gnp:60,0.15,1"), []
    weights = WEIGHTS[kind](np.random.default_rng(0), graph.n)
    for is_compiled in (False, True):
        use(monkeypatch, clique_covers, "SEARCH", is_compiled)
        use(monkeypatch, local_search, "ADVANCE", is_compiled)
        search, rng = searched(graph.adjacency, weights), np.random.default_rng(1)
        walked = local_search.tabu_search(
            graph.adjacency, weights, np.array([0]), 900, rng, np.inf, Budget()
        )
        outcomes.append((search.found.tolist(), search.nodes, search.work, walked.tolist()))
    assert outcomes[0] == outcomes[1]


def test_a_paused_search_leaves_every_better_set_to_its_unfinished_vertices():
    paused = 0
    for seed in range(60):
        graph = nx.gnp_random_graph(40, 0.2, seed=seed)
        search = CoverSearch(rx.as_graph(graph).adjacency, np.ones(40), 1, Budget())
        if not search.run(search.work + 5e-6 * seed):
            rest = graph.subgraph(set(graph) - set(search.unfinished.tolist()))
            assert exact_alpha(rest) <= len(search.found)
            paused += len(rest) > 0
    assert paused > 30


def test_the_tabu_search_finds_the_best_set_of_small_graphs():
    for seed in range(60):
        graph, rng = random_graph(seed, 2, 18), np.random.default_rng(seed)
        weights, adjacency = rng.uniform(0.5, 2, len(graph)), rx.as_graph(graph).adjacency
        found = local_search.tabu_search(
            adjacency, weights, np.array([0]), 3000, rng, np.inf, Budget()
        )
        assert not adjacency[found][:, found].any()
        assert weights[found].sum() == pytest.approx(exact_alpha(graph, weights))


def test_the_tabu_search_keeps_its_set_stable_among_weights_of_any_size():
    for seed in range(60):
        adjacency, rng = rx.as_graph(random_graph(seed)).adjacency, np.random.default_rng(seed)
        weights = rng.choice([1.0, 1e20], len(adjacency))
        found = local_search.tabu_search(
            adjacency, weights, np.array([0]), 50, rng, np.inf, Budget()
        )
        assert not adjacency[found][:, found].any()


def run(code, **environment):
    command = [sys.executable, "-c", f"import sys, relaxations as rx; {code}"]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def test_a_small_search_does_not_load_numba():
    assert run("rx.max_stable_set('myciel4'); print('numba' in sys.modules)").stdout == "False\n"


def test_a_short_limit_does_not_wait_for_the_compiler(tmp_path):
    code = "rx.max_stable_set('gnp:200,0.1', time_limit=1.5); print('numba' in sys.modules)"
    assert run(code, NUMBA_CACHE_DIR=str(tmp_path)).stdout == "False\n"


def test_only_the_first_long_search_compiles_and_it_says_so(tmp_path):
    code = "print(rx.max_stable_set('gnp:128,0.12,2', moves_per_vertex=0, heuristics=False).size)"
    first, second = (run(code, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert "compiling the search for up to 128 vertices" in first.stderr
    assert (second.stdout, "compiling the search" in second.stderr) == (first.stdout, False)


@pytest.mark.parametrize("is_compiled", [False, True])
def test_the_search_with_folds_finds_alpha_or_leaves_it_in_a_waiting_node(monkeypatch, is_compiled):
    use(monkeypatch, fold_search, "SEARCH_WITH_FOLDS", is_compiled)
    waited = 0
    for seed in range(40):
        graph = nx.random_regular_graph(3 + seed % 3, n := 20 + 2 * (seed % 7), seed)
        graph.remove_edges_from(list(graph.edges)[:: 7 + seed])
        adjacency, alpha = nx.to_numpy_array(graph, range(n), bool), whole_alpha(graph, [1] * n)
        search, work = fold_search.FoldSearch(adjacency, 1, Budget()), 0.0
        while not search.run(work := max(work, search.work) + 1e-6):
            best = len(search.found)
            for chosen, candidates in search.waiting_nodes():
                assert not adjacency[chosen][:, [*chosen, *candidates]].any()
                rest = whole_alpha(graph.subgraph(candidates), np.ones(len(candidates)))
                best = max(best, len(chosen) + rest)
                waited += 1
            assert best == alpha, seed
        assert len(search.found) == alpha and not adjacency[search.found][:, search.found].any()
    assert waited > 100
