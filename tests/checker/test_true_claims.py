"""True certificates, which `verify` and a lone copy of the checker must both accept."""

import ast
import hashlib
import json
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import (
    ROOT,
    every_step,
    exact_alpha,
    needs_data,
    random_graph,
    start_command,
    table,
    whole_alpha,
)

import relaxations as rx
from experiments.common.referee import lone_check
from relaxations import checker
from relaxations.stable_sets.search.fold_search import FoldSearch
from relaxations.support.budget import Budget

SOURCE = Path(checker.__file__)


def statement(certificate, folder, graph=None):
    certificate.save(path := folder / "claim.json.xz")
    if graph is not None:
        rx.save(graph, folder / "graph.col")
    return checker.check_files(str(path), graph and str(folder / "graph.col"))


def test_the_checker_imports_only_numpy():
    nodes = list(ast.walk(ast.parse(SOURCE.read_text())))
    names = [each.name for node in nodes if isinstance(node, ast.Import) for each in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {name.split(".")[0] for name in names} - sys.stdlib_module_names == {"numpy"}


@pytest.mark.parametrize("seed", range(30))
def test_a_leaf_accepts_alpha_and_refuses_less(seed):
    rng = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(n := [9, 22, 70][seed % 3], 0.7 if n > 60 else 0.3, seed)
    weights = [int(w) for w in rng.integers(0, 9, n)] if seed % 2 else [1] * n
    if seed % 5 == 0:  # Their sums do not fit in a word, and the lightest vertices decide.
        weights = [w * 10**30 + int(rng.integers(0, 3)) for w in weights]
    exact = checker.Graph(nx.to_numpy_array(graph) > 0, np.array(weights, dtype=object))
    alpha = whole_alpha(graph, weights)
    assert checker.by_searching(exact, {"bound": alpha}, None) == alpha
    with pytest.raises(checker.NotProvedError, match="heavier"):
        checker.by_searching(exact, {"bound": alpha - 1}, None)


def sparse_leaf(n, seed, weight=1):
    graph = nx.random_regular_graph(3 + seed % 4, n, seed)
    graph.remove_edges_from(list(graph.edges)[:: 7 + seed])
    adjacency = nx.to_numpy_array(graph, range(n), bool)
    return graph, checker.Graph(adjacency, np.full(n, weight, dtype=object))


@pytest.mark.parametrize("is_compiled", [False, True])
def test_a_leaf_that_folds_accepts_alpha_and_refuses_less(monkeypatch, is_compiled):
    monkeypatch.setattr(checker, "SLICES_BEFORE_NUMBA", iter(range(0 if is_compiled else 10**9)))
    for seed in range(150 if is_compiled else 30):
        n, weight = 10 + 2 * (seed % 15), [1, 3, 10**30][seed % 3]
        graph, leaf = sparse_leaf(n, seed, weight)
        alpha = weight * whole_alpha(graph, [1] * n)
        assert checker.by_searching(leaf, {"bound": alpha, "folds": True}, None) == alpha
        with pytest.raises(checker.NotProvedError, match="heavier"):
            checker.by_searching(leaf, {"bound": alpha - 1, "folds": True}, None)


@pytest.mark.parametrize("seed", range(8))
def test_a_leaf_that_folds_needs_about_the_nodes_of_the_search_that_wrote_it(monkeypatch, seed):
    """Its sets take three words. A checker with other choices could need far more nodes."""
    graph, leaf = sparse_leaf(130, seed)
    alpha = int(rx.max_stable_set(graph).size)
    search = FoldSearch(leaf.adjacent, alpha + 1, Budget())
    assert search.run(np.inf) and not len(search.found)
    counts, advance = [], checker.compiled(checker.advance_with_folds)
    monkeypatch.setattr(checker, "SLICES_BEFORE_NUMBA", iter([]))

    def counting(*task):
        depth, nodes = advance(*task)
        counts.append(nodes)
        return depth, nodes

    monkeypatch.setattr(checker, "compiled", lambda _: counting)
    assert checker.by_searching(leaf, {"bound": alpha, "folds": True}, None) == alpha
    assert sum(counts) <= 1.5 * search.nodes
    with pytest.raises(checker.NotProvedError, match="heavier"):
        checker.by_searching(leaf, {"bound": alpha - 1, "folds": True}, None)


@pytest.mark.parametrize("n", [1, 2, 40])
def test_the_bound_on_an_eigenvalue_is_exact_and_close(n):
    """The largest eigenvalue of aI − vvᵀ is a, if it has two rows or more."""
    v = np.array([3**35 + 7 * k for k in range(n)], dtype=object)
    M = np.diag(np.full(n, 2**110 + 1, dtype=object)) - np.outer(v, v) * (n > 1)
    assert 0 <= checker.largest_eigenvalue_bound(M) - (2**110 + 1) < 2**72
    L = np.random.default_rng(n).integers(-(2**52), 2**52, (n, n)) * 256.0
    whole = np.frompyfunc(int, 1, 1)(L)
    assert (checker.exact_gram_matrix(L) == whole @ whole.T).all()


def test_every_rule_takes_part_in_proving_alpha(weak_search, tmp_path):
    used = Counter()
    cases = ["paley:29", "circulant:23,1,5", "king:9,0.8,1", "torus:5,7", "regular:40,3,1"]
    for name in [*cases, "gnp:45,0.15,1", "gnp:80,0.03,2", "disk:90,7,1", "king:12,0.95,1"]:
        for seed, patience in enumerate([0, 1, 1e9]):
            weights = np.random.default_rng(seed).integers(1, [2, 9, 2][seed], rx.as_graph(name).n)
            graph = rx.as_graph(name, weights)
            found = rx.max_stable_set(graph, certificate=True, patience=patience)
            assert found.optimal and found.size == rx.max_stable_set(graph).size
            assert statement(found.certificate, tmp_path, graph).endswith(f"exactly {found.size}")
            for step in every_step(found.certificate.steps):
                extras = ("automorphisms", "reductions", "parts", "cuts", "ruled_out")
                used.update([step["rule"], *(key for key in extras if step.get(key))])
    assert set(used) >= {"branch", "split", "cover", "matrix", "search", "automorphisms", "cuts"}
    assert used["reductions"] and used["parts"]


@pytest.mark.parametrize("seed", range(16))
def test_sets_cliques_and_covers_with_any_weights(seed, tmp_path):
    graph, rng = random_graph(seed, 1, 14), np.random.default_rng(seed)
    kinds = [
        np.ones,
        lambda n: rng.integers(-2, 9, n),
        rng.random,
        lambda n: rng.lognormal(0, 30, n),
    ]
    given = rx.as_graph(graph, weights := kinds[seed % 4](len(graph)) * 1.0)
    whole = [int(Fraction(weight) * 2**400) for weight in weights.clip(0)]
    alpha, omega = (Fraction(whole_alpha(g, whole), 2**400) for g in (graph, nx.complement(graph)))
    for function, truth, words in [
        (rx.max_stable_set, alpha, "a largest stable set of"),
        (rx.max_clique, omega, "a largest clique of" if len(graph) > 1 else "a largest"),
        (rx.min_vertex_cover, sum(map(Fraction, weights)) - alpha, "a least vertex cover of"),
    ]:
        said = statement(function(given, certificate=True).certificate, tmp_path, given)
        assert said.startswith(words)
        if "exactly" in said:
            assert Fraction(said.split()[-1]) == truth
        else:
            lower, upper = (Fraction(said.split()[place]) for place in (-5, -1))
            assert "the one given" in said and lower < truth < upper <= lower + abs(truth) / 10**13
        verified = rx.verify(tmp_path / "claim.json.xz", given)
        assert verified.lower <= truth <= verified.upper <= np.nextafter(verified.lower, np.inf)


def test_a_matrix_takes_weights_whose_squares_overflow():
    weights = [1e100, 1e-100, 1e100, 1e100, 1e100]
    found = rx.max_stable_set(
        "cycle:5", weights=weights, certificate=True, patience=0, presolve=False, moves_per_vertex=0
    )
    assert found.solves and rx.verify(found.certificate).upper == found.upper == 2e100


@pytest.mark.parametrize("graph", ["empty:0", "empty:3", "complete:1"])
def test_graphs_with_nothing_to_search(graph, tmp_path):
    found = rx.max_stable_set(graph, certificate=True)
    assert statement(found.certificate, tmp_path).endswith(f"exactly {found.size}")
    assert rx.verify(found.certificate, graph).upper == found.size


@pytest.mark.parametrize(
    "limit", [{"node_limit": 0}, {"node_limit": 9}, {"time_limit": 0}, {"time_limit": 1.5}]
)
def test_a_search_that_stops_proves_the_bound_that_it_had(limit):
    found = rx.max_stable_set("gnp:260,0.1,1", certificate=True, **limit)
    verified = rx.verify(found.certificate, "gnp:260,0.1,1")
    assert found.size == verified.lower < verified.upper == found.upper <= found.history[-1].upper
    assert "certificate" not in json.dumps(found.to_dict())


def test_a_certificate_spans_jobs_and_checkpoints(tmp_path):
    graph, options = "gnp:190,0.1,1", {"certificate": True, "checkpoint": tmp_path / "state"}
    first = rx.max_stable_set(graph, node_limit=3, **options)
    with pytest.raises(rx.StoreError, match="made with certificate=True"):
        rx.max_stable_set(graph, checkpoint=tmp_path / "state")
    final = rx.max_stable_set(graph, jobs=2, **options)
    assert not first.optimal and final.optimal
    assert rx.verify(final.certificate, graph).upper == final.size


def test_a_stored_checkpoint_of_version_4_ends_with_a_certificate(tmp_path):
    shutil.copy(ROOT / "tests/stored/checkpoint_4.json", path := tmp_path / "state")
    found = rx.max_stable_set("gnp:40,0.2,1", certificate=True, checkpoint=path)
    assert rx.verify(found.certificate).upper == whole_alpha(rx.load("gnp:40,0.2,1"), [1] * 40)


def test_only_auto_writes_a_certificate_and_only_if_presolve_leaves_moderate_parts():
    with pytest.raises(rx.OptionError, match="wilson writes no certificate"):
        rx.max_stable_set("petersen", "wilson", certificate=True)
    with pytest.raises(rx.TooLargeError, match="limit is 20,000"):
        rx.max_stable_set("regular:20002,5", certificate=True)


def test_the_command_saves_a_certificate_of_the_published_clique_problem(tmp_path):
    path = tmp_path / "claim.json"
    assert start_command("clique", "hamming6-4", "--certificate", path).wait(90) == 0
    said, _ = start_command("verify", path, "hamming6-4").communicate(timeout=90)
    assert said.startswith("verified: 4 ≤ ω ≤ 4 for hamming6-4 with 64 vertices and 704 edges")
    said, _ = lone_check(path, rx.as_graph("hamming6-4").complement())
    assert said == "proved: a largest clique of graph.col (64 vertices) weighs exactly 4"


@pytest.mark.parametrize("place", [".", "file/claim.json"])
def test_a_certificate_that_could_not_be_saved_is_refused_before_the_search(tmp_path, place):
    (tmp_path / "file").touch()
    command = start_command("stable-set", "gnp:900,0.1,1", "--certificate", tmp_path / place)
    said, error = command.communicate(timeout=90)
    assert (command.returncode, said) == (2, "") and error.startswith("error: cannot write")


def test_a_copy_runs_without_numba_and_exits_by_its_verdict(tmp_path):
    rx.max_stable_set("gnp:90,0.2,1", certificate=True).certificate.save(tmp_path / "claim")
    (tmp_path / "other").write_text("p edge 90 0\n")
    (tmp_path / "checker.py").write_text(SOURCE.read_text().replace("iter(range(40))", "iter(())"))
    script = "import sys, runpy; sys.modules.update(numba=None, scipy=None, relaxations=None);"
    script += "runpy.run_path('checker.py', run_name='__main__')"
    for files, status in [(["claim"], 0), (["claim", "other"], 1), (["other"], 1), ([], 1)]:
        ran = subprocess.run(
            [sys.executable, "-c", script, *files], cwd=tmp_path, capture_output=True
        )
        assert (ran.returncode, ran.stdout.startswith(b"proved")) == (status, not status), ran


@pytest.mark.parametrize("version", range(1, 10))
def test_the_checker_accepts_each_stored_version(version):
    assert checker.check_files(str(ROOT / f"tests/stored/certificate_{version}.json"))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("relaxation", "solver"),
    [
        ("theta", "auto"),
        ("theta_prime", "auto"),
        ("theta_prime", "low_rank"),
        ("triangle", "auto"),
        ("lasserre", "auto"),
    ],
)
def test_each_side_of_a_relaxation_holds_exactly_and_no_more(relaxation, solver, seed, tmp_path):
    graph = random_graph(seed, 7, 13)
    weights = [None, np.random.default_rng(seed).lognormal(0, seed**2, len(graph))][seed > 0]
    certificate = rx.solve(graph, relaxation, solver, 1e-4, weights=weights).certificate
    assert repr(certificate.upper) in statement(certificate, tmp_path)
    below_alpha = float(exact_alpha(graph, weights)) * (1 - 1e-15)
    with pytest.raises(checker.NotProvedError, match="too low"):
        statement(replace(certificate, upper=below_alpha), tmp_path)
    with pytest.raises(checker.NotProvedError, match="too high"):
        statement(replace(certificate, lower=certificate.upper), tmp_path)


@needs_data
def test_a_record_is_the_file_and_the_graph_that_its_page_names():
    """Checking them all takes minutes, which the page's own command does."""
    rows = table(ROOT / "results/records/runs.csv")
    kept = [(row, ROOT / f"results/records/{row['graph']}.json.xz") for row in rows]
    for row, path in kept:
        assert path.exists() == (float(row["MB"]) <= 3)
        if path.exists():
            assert hashlib.sha256(path.read_bytes()).hexdigest() == row["sha256"]
            claim = rx.Certificate.read(path)
            assert claim.upper == int(row["upper"])
            assert claim.graph.fingerprint == rx.as_graph(row["graph"]).fingerprint
