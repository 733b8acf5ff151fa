"""Benchmark files, seeded graphs, and references written apart from the package."""

import csv
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import cvxpy as cp
import networkx as nx
import numpy as np
import psutil
import pytest

import relaxations as rx
from relaxations.bounds import Request
from relaxations.bounds.modelled import statement
from relaxations.models.registry import lookup
from relaxations.sdp import Context
from relaxations.sdp.frontend.compiled import Compiled

DATA = Path(os.environ.get("RELAXATIONS_DATA") or "no data").resolve()
FORMATS, SDPLIB = DATA.parent / "formats", DATA.parent / "sdplib"
ROOT = Path(__file__).parent.parent


def needs(folder):
    reason = f"needs the benchmark files ({folder.name}); set RELAXATIONS_DATA"
    return pytest.mark.skipif(not folder.exists(), reason=reason)


def needs_program(name):
    return pytest.mark.skipif(not shutil.which(name), reason=f"{name} is not installed")


needs_data = needs(DATA / "index.csv")


def table(path):
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def cleared(path):
    """Delete a file that a loop writes again: to overwrite one makes ext4 wait for the disk."""
    path.unlink(missing_ok=True)
    return path


def random_graph(seed, smallest=4, largest=12):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(smallest, largest + 1))
    return nx.gnp_random_graph(n, rng.uniform(0.15, 0.8), seed=seed)


def random_weights(graph, seed):
    """Whole weights for even seeds, with ties and zeros; real ones for odd seeds."""
    rng = np.random.default_rng(seed)
    return rng.uniform(0.1, 3, len(graph)) if seed % 2 else rng.integers(0, 5, len(graph)) * 1.0


def exact_alpha(graph, weights=None):
    """By networkx's enumeration of the complement's maximal cliques."""
    weight = dict(zip(graph, np.ones(len(graph)) if weights is None else weights, strict=True))
    cliques = nx.find_cliques(nx.complement(graph))
    return max((sum(weight[v] for v in clique) for clique in cliques), default=0)


def whole_alpha(graph, weights):
    """By networkx's branch and bound, in Python's integers."""
    complement = nx.complement(graph)
    nx.set_node_attributes(complement, dict(zip(graph, map(int, weights), strict=True)), "weight")
    return nx.max_weight_clique(complement)[1]


def reference_theta(graph, weights=None, nonnegative=False):
    """Written out edge by edge, and solved by Clarabel."""
    graph = nx.convert_node_labels_to_integers(graph)
    root = np.sqrt(np.ones(len(graph)) if weights is None else weights)
    X = cp.Variable((len(graph),) * 2, PSD=True)
    constraints = [cp.trace(X) == 1, *(X[u, v] == 0 for u, v in graph.edges)]
    constraints += [X[u, v] >= 0 for u, v in nx.non_edges(graph) if nonnegative]
    return cp.Problem(cp.Maximize(root @ X @ root), constraints).solve(solver="CLARABEL")


def assert_brackets(result, truth, slack=0.0):
    """The result is optimal and its bracket holds the truth, which is known to `slack`."""
    assert result.status == "optimal"
    assert result.lower - slack <= truth <= result.upper + slack
    assert result.lower <= result.value <= result.upper
    assert result.upper - result.lower <= 1e-6 * max(1, abs(result.value))


def assert_stable(graph, vertices):
    assert set(vertices) <= set(graph)
    assert graph.subgraph(vertices).number_of_edges() == 0


def edge_set(graph):
    return {frozenset(edge) for edge in graph.edges}


def start_command(*arguments, **options):
    """Start `relaxations` as a user would, in a process group of its own."""
    command = [sys.executable, "-m", "relaxations", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A shell's background job ignores Ctrl-C, and would pass that on.
    hears_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    options = pipes | {"preexec_fn": hears_ctrl_c} | options
    return subprocess.Popen(command, start_new_session=True, **options)


def wait_until(condition, seconds=90):
    end = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.05)
    return outcome


def have_ended(processes):
    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(has_ended, processes))


@contextmanager
def loopback_cluster(workers=2):
    """A real Dask scheduler, with workers in processes of their own."""
    distributed = pytest.importorskip("distributed")
    settings = {
        "n_workers": workers,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(scheduler_kwargs=scheduler, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def compiled(graph, relaxation, **options):
    """The step that holds a model's `program` in standard form, and its `sign`."""
    request = Request(rx.as_graph(graph), lookup(relaxation), options)
    context = Context(rx.Settings())
    return Compiled(statement(request, context.budget), context)


def shuffled(graph, seed=0):
    """Return the graph with its vertices in a random order, and no name."""
    image = np.random.default_rng(seed).permutation(graph.n)
    weights = graph.weights[np.argsort(image)]
    return rx.Graph.from_pairs(range(graph.n), image[graph.edges], vertex_weights=weights)


def every_step(steps):
    """The steps of a search's certificate, each after those that it holds."""
    found = []
    for step in steps if isinstance(steps, list) else []:
        found += [*every_step(step.get("steps")), step] if isinstance(step, dict) else []
    return found
