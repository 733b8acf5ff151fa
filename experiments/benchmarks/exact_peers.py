"""Other exact solvers of the problem: Debian's cliquer, and HiGHS's branch and cut."""

import math
import re
import subprocess
import tempfile
import time
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp

import relaxations as rx

MOST_CLIQUES, CLIQUES_PER_VERTEX = 20_000, 4


class Outcome(NamedTuple):
    size: float
    """α, or NaN if the limit came first."""
    seconds: float


def cliquer(graph: rx.Graph, limit: float | None = None) -> Outcome:
    """Its time includes starting the program and reading the file."""
    complement = graph.complement()
    lines = [f"p edge {graph.n} {complement.m}"]
    if graph.is_weighted:
        lines += [f"n {v} {weight:.0f}" for v, weight in enumerate(graph.weights, 1)]
    lines += [f"e {u} {v}" for u, v in (complement.edges + 1).tolist()]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "graph.clq")).write_text("\n".join(lines) + "\n")
        command = ["cliquer", "--quiet", "--quiet", path]
        if not graph.is_weighted:
            command.append("--unweighted")
        start = time.perf_counter()
        try:
            done = subprocess.run(
                command, capture_output=True, text=True, timeout=limit, check=True
            )
        except subprocess.TimeoutExpired:
            return Outcome(math.nan, limit)
        return Outcome(
            int(re.findall(r"weight=(\d+)", done.stdout)[0]), time.perf_counter() - start
        )


def highs(graph: rx.Graph, limit: float) -> Outcome:
    size, upper, seconds = highs_bracket(graph, limit)
    return Outcome(size, seconds) if size == upper else Outcome(math.nan, limit)


def highs_bracket(
    graph: rx.Graph, limit: float, presolve: bool = True
) -> tuple[float, float, float]:
    """Return its set's weight, its bound, and a time that leaves out finding the cliques."""
    source = nx.empty_graph(graph.n)
    source.add_edges_from(graph.edges.tolist())
    most = max(MOST_CLIQUES, CLIQUES_PER_VERTEX * graph.n)
    if len(cliques := list(islice(nx.find_cliques(source), most))) == most:
        cliques = _covering_cliques(graph)
    columns, starts = np.concatenate(cliques), np.cumsum([0, *map(len, cliques)])
    rows = LinearConstraint(sp.csr_array((np.ones(len(columns)), columns, starts)), ub=1)
    options = {"time_limit": limit, "mip_rel_gap": 0, "presolve": presolve}
    start = time.perf_counter()
    found = milp(
        -graph.weights, integrality=1, bounds=Bounds(0, 1), constraints=rows, options=options
    )
    seconds, size = time.perf_counter() - start, round(-(found.fun or 0))
    if found.success:
        return size, size, seconds
    return size, float(np.floor(1e-6 - (found.mip_dual_bound or -math.inf))), seconds


def _covering_cliques(graph: rx.Graph) -> list[list[int]]:
    """Grow a maximal clique from each edge that none holds yet, towards other such edges."""
    is_bare, cliques = graph.adjacency.copy(), []
    for u, v in graph.edges.tolist():
        if is_bare[u, v]:
            clique, common = [u, v], graph.adjacency[u] & graph.adjacency[v]
            gains = 1 + is_bare[u].astype(int) + is_bare[v]
            while common.any():
                clique.append(int((gains * common).argmax()))
                common, gains = common & graph.adjacency[clique[-1]], gains + is_bare[clique[-1]]
            is_bare[np.ix_(clique, clique)] = False
            cliques.append(clique)
    return cliques


def unit_seconds(graph: str, repeat: int) -> dict[str, float]:
    """Q is cliquer's time on brock200_1."""
    return {"seconds": cliquer(rx.as_graph(graph)).seconds}


def load_kernels() -> None:
    """Run searches that are long enough to load every kernel, so that no timing waits for one."""
    for graph in ("gnp:128,0.1", "gnp:250,0.3", "gnp:500,0.5", "gnp:1000,0.7", "king:40,0.8,9"):
        for _ in range(2):
            rx.max_stable_set(graph)
    for graph in (
        "regular:128,7",
        "regular:250,4",
        "regular:400,3",
        "regular:1000,3",
        "cycle:99999",
    ):
        rx.max_stable_set(graph, node_limit=20)
