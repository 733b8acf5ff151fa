"""Holds a program on orbits to the plain program, on graphs that have some symmetry."""

import random
from collections.abc import Iterator
from fractions import Fraction

import networkx as nx

import relaxations as rx
from experiments.common.harness import Row
from experiments.soundness.instances import WEIGHTS, Instance


def false_claims_of_symmetry(instance: Instance, run: Row) -> Iterator[str]:
    """The two programs have one optimum, so their brackets must overlap, however rough they are."""
    rng = instance.rng
    graph, period = _graph_with_a_rotation(rng)
    own = [WEIGHTS[instance.kind](rng) for _ in range(period)]
    order = rng.sample(list(graph), len(graph))
    weights = [own[vertex % period] for vertex in order]
    adjacency = nx.to_numpy_array(graph, order)
    name = rng.choice(["three_point", "lasserre"]) if len(graph) <= 14 else "three_point"
    settings = instance.choose({"tol": [1e-2, 1e-5, 1e-7], "max_iterations": [5, 40, 100, 100]})
    run.update(relaxation=name, options=settings)
    symmetric, plain = (
        rx.solve(adjacency, name, weights=weights, symmetry=flag, **settings)
        for flag in (True, False)
    )
    run["status"] = str(symmetric.status)
    if symmetric.lower > plain.upper or plain.lower > symmetric.upper:
        yield "the symmetric and the plain bracket are apart"
    found = rx.max_stable_set(adjacency, weights=weights).vertices
    least = max(sum(Fraction(weights[vertex]) for vertex in found), Fraction(plain.lower))
    if min(symmetric.upper, rx.verify(symmetric.alpha_certificate).upper) < least:
        yield "the symmetric bound or its certificate is under a feasible point"


def _graph_with_a_rotation(rng: random.Random) -> tuple[nx.Graph, int]:
    """Return a graph that v ↦ v + period keeps. The solver splits the blocks of 24 vertices."""
    period = rng.choice([1, 1, 2, 3])
    n = 24 if rng.random() < 0.05 else period * rng.randint(3, 13 // period)
    graph, density = nx.empty_graph(n), rng.uniform(0.15, 0.5)
    for start in range(period):
        for step in range(1, n // 2 + 1):
            if rng.random() < density:
                graph.add_edges_from((v, (v + step) % n) for v in range(start, n, period))
    return graph, period
