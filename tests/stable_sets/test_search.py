"""Branch and bound: its rules, limits, checkpoints and workers."""

import json
import os
import shutil
import signal
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import networkx as nx
import pytest
from support import (
    ROOT,
    exact_alpha,
    loopback_cluster,
    random_graph,
    random_weights,
    start_command,
    wait_until,
)

import relaxations as rx
from relaxations.graphs.algorithms.bitsets import to_mask
from relaxations.stable_sets import Node, Visit, branch_and_bound
from relaxations.stable_sets.search.configuration import configure
from relaxations.stable_sets.search.tree import Tree
from relaxations.support.budget import Budget

RULES = [
    ("auto", {"patience": 0, "presolve": False}),
    ("wilson", {}),
    (
        "wilson",
        {
            "relaxation": "theta_prime",
            "simplicial": False,
            "skip_bounds": False,
            "early_fathoming": False,
            "parent_dual": False,
            "warm_start": False,
        },
    ),
    ("baniasadirad", {"x_tilde": "cover"}),
    ("baniasadirad", {"x_tilde": "degree"}),
    ("baniasadirad", {"x_tilde": "rounded", "beta": True}),
    ("splits", {"vector": "6.5"}),
    ("splits", {"vector": "6.7", "depth": 1}),
    ("splits", {"vector": "6.8", "depth": 1, "infeasibility_test": True}),
]
each_rule = pytest.mark.parametrize(("method", "options"), RULES, ids=lambda item: str(item)[:28])


@each_rule
def test_every_rule_agrees_with_networkx(method, options):
    """Without heuristics the optimum can only be found by branching down to it."""
    branched = 0
    for seed in range(300):
        graph = random_graph(seed, *{"splits": (4, 9), "auto": (4, 32)}.get(method, (4, 14)))
        found = rx.max_stable_set(graph, method, heuristics=seed % 4 > 0, **options)
        assert (found.size, found.optimal) == (exact_alpha(graph), True), seed
        branched += found.nodes > 1
        if seed >= 60 and branched > 25:
            break
    assert branched > 25


@each_rule
def test_every_rule_takes_weights(method, options):
    for seed in range(8):
        graph = random_graph(seed, 5, 8)
        weights = random_weights(graph, seed)
        found = rx.max_stable_set(graph, method, weights=weights, heuristics=False, **options)
        assert (found.size, found.optimal) == (pytest.approx(exact_alpha(graph, weights)), True)


def test_auto_agrees_with_networkx_on_weighted_graphs():
    for seed in range(400):
        graph = random_graph(seed, 4, 26)
        weights, options = random_weights(graph, seed), {"moves_per_vertex": 0} if seed % 3 else {}
        found = rx.max_stable_set(graph, weights=weights, **options)
        assert (found.size, found.optimal) == (pytest.approx(exact_alpha(graph, weights)), True)


@pytest.mark.parametrize(("method", "options"), RULES[3:])
@pytest.mark.parametrize("name", ["paley:13", "petersen", "gnp:12,0.4,2"])
def test_the_children_hold_every_stable_set_of_their_parent(method, options, name):
    graph = rx.as_graph(name)
    rule, _ = configure(method, options | {"heuristics": False})
    root = Node(0, (1 << graph.n) - 1, graph.n)
    children = rule(Visit(Tree(graph.adjacency, graph.weights, []), root, 0, Budget(), Counter()))

    def holds(child, mask):
        sums = [
            (mask & plus).bit_count() - (mask & minus).bit_count() - gamma
            for plus, minus, gamma in child.splits
        ]
        return (
            mask & ~child.candidates == child.chosen
            and not any(sums)
            and mask.bit_count() <= child.bound
        )

    for each in nx.enumerate_all_cliques(nx.complement(nx.from_numpy_array(graph.adjacency))):
        assert sum(holds(child, to_mask(each)) for child in children) == 1


def test_an_initial_bound_is_proved_or_beaten():
    above, below = (
        rx.max_stable_set("paley:61", "wilson", initial_bound=bound) for bound in (6, 3)
    )
    assert (above.size, above.upper, above.optimal) == (5, 6, False)
    assert (below.size, below.upper, below.optimal) == (5, 5, True)
    assert above.nodes < below.nodes


@pytest.mark.parametrize("method", ["auto", "wilson", "splits"])
def test_a_search_resumes_from_its_checkpoint(tmp_path, method):
    graph = (
        nx.disjoint_union(rx.load("paley:13"), rx.load("petersen"))
        if method == "auto"
        else rx.load("paley:13" if method == "wilson" else "cycle:7")
    )
    options = {"heuristics": False, "checkpoint": tmp_path / "state", "node_limit": 2}
    options |= {"patience": 0} if method == "auto" else {}
    alpha, steps = exact_alpha(graph), [rx.max_stable_set(graph, method, **options)]
    while not steps[-1].optimal:
        assert steps[-1].status == "iteration_limit"
        assert steps[-1].size <= alpha <= steps[-1].upper
        steps.append(rx.max_stable_set(graph, method, **options))
    assert steps[-1].size == alpha
    assert steps[-1].nodes > steps[0].nodes == 2


def test_a_foreign_or_damaged_checkpoint_is_refused_and_kept(tmp_path):
    path = tmp_path / "state"
    rx.max_stable_set("paley:13", checkpoint=path)
    with pytest.raises(rx.StoreError, match="another graph"):
        rx.max_stable_set("cycle:13", checkpoint=path)
    content = json.loads(path.read_text())
    for text, cause in [
        (json.dumps(content | {"version": 99}), "later release"),
        (json.dumps(content | {"trees": []}), "changed"),
        ("notes", "cannot resume"),
    ]:
        path.write_text(text)
        with pytest.raises(rx.StoreError, match=cause):
            rx.max_stable_set("paley:13", checkpoint=path)
        assert path.read_text() == text


def test_a_checkpoint_of_version_1_resumes(tmp_path):
    shutil.copy(ROOT / "tests/stored/checkpoint_1.json", tmp_path / "state")
    found = rx.max_stable_set("paley:29", checkpoint=tmp_path / "state")
    assert (found.size, found.optimal) == (4, True)
    assert found.nodes > 3


@pytest.mark.parametrize(
    ("jobs", "how"), [(1, signal.SIGINT), (2, signal.SIGINT), (2, signal.SIGTERM)]
)
def test_a_signal_returns_the_best_set_and_a_bound(tmp_path, jobs, how):
    path = tmp_path / "state"
    process = start_command(
        "stable-set", "gnp:250,0.1", "--json", "--checkpoint", path, "--jobs", jobs
    )
    wait_until(path.exists)
    os.killpg(process.pid, how)
    found = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, found["status"]) == (128 + how, "interrupted")
    assert 35 < found["size"] < found["upper"] < 250
    assert rx.max_stable_set("gnp:250,0.1", checkpoint=path, node_limit=0).size >= found["size"]


def test_sigterm_ends_a_script_once_its_search_is_saved(tmp_path):
    script = "import relaxations as rx; rx.max_stable_set('gnp:250,0.1', checkpoint='s'); print(1)"
    process = subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, stdout=subprocess.PIPE)
    first = wait_until(lambda: (tmp_path / "s").exists() and (tmp_path / "s").stat().st_ino)
    process.terminate()
    assert (process.communicate(timeout=60)[0], process.returncode) == (b"", 143)
    assert (tmp_path / "s").stat().st_ino != first


def rule_that_kills_its_worker(marker):
    """Plain enumeration. The worker that first holds the one best set dies before reporting it."""

    def rule(visit):
        if visit.node.chosen == 0b10101010100 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return visit.branch_on([len(visit.vertices) - 1])

    return rule


@pytest.mark.parametrize("where", ["processes", "cluster"])
def test_a_killed_worker_loses_no_subtree(tmp_path, where):
    rule, settings = (
        rule_that_kills_its_worker(tmp_path / "killed"),
        {"presolve": False, "moves_per_vertex": 0},
    )
    if where == "processes":
        found = branch_and_bound("path:11", rule, jobs=2, **settings)
    else:
        with loopback_cluster() as client:
            found = branch_and_bound(
                "path:11", rule, scheduler=client.scheduler.address, **settings
            )
    assert (tmp_path / "killed").exists()
    assert (found.vertices, found.optimal) == ([0, 2, 4, 6, 8, 10], True)


def test_a_search_that_loses_its_scheduler_keeps_the_nodes_that_it_lent(tmp_path):
    path = tmp_path / "state"
    search = partial(rx.max_stable_set, "paley:29", "wilson", moves_per_vertex=0, checkpoint=path)
    with ThreadPoolExecutor() as thread:
        with loopback_cluster(workers=0) as client:
            stranded = thread.submit(search, scheduler=client.scheduler.address)
            wait_until(path.exists)
        with pytest.raises(rx.ClusterError, match="the search is safe"):
            stranded.result(90)
    found = search()
    assert (found.size, found.optimal) == (4, True)


def test_parallel_and_serial_searches_agree():
    serial, parallel = (rx.max_stable_set("gnp:90,0.15", "wilson", jobs=jobs) for jobs in (1, 2))
    assert serial.optimal and parallel.optimal
    assert serial.size == parallel.size
