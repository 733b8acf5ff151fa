"""Draws models that look like moments, most of them with a change that ϑ′ or a stable set misses.

The same program with its objective turned round is not taken for moments. So it is solved on its
own, and the two brackets must overlap.
"""

import random
from collections.abc import Iterator

import cvxpy as cp
import networkx as nx
import numpy as np

import relaxations as rx
from experiments.common.harness import Row
from experiments.soundness.instances import Instance

FORMS = ("lift", "matrix of pairs", "blocks", "blocks on orbits", "matrix on orbits")
CHANGES = (
    "none",
    "another graph",
    "a larger corner",
    "no signs",
    "a loose block",
    "a cap on a vertex",
    "a cap on the sum",
    "a floor on a vertex",
    "a tie",
    "a slack",
    "other weights",
    "a constant",
)


def model(graph: rx.Graph, form: str, change: str, rng: random.Random) -> cp.Problem:
    n, weights = graph.n, graph.weights.copy()
    if change == "another graph":
        graph = rx.Graph.from_pairs(range(n), graph.edges[1:], vertex_weights=weights)
    x, corner, signed, blocks, constraints = _parts(graph, form, rng)
    constraints += [corner == (2 if change == "a larger corner" else 1)]
    constraints += [] if change == "no signs" else [signed >= 0]
    if change == "a loose block":
        blocks = [block + np.eye(block.shape[0]) / 4 for block in blocks]
    vertex, other = rng.randrange(n), rng.randrange(n)
    slack = cp.Variable(nonneg=True)
    constraints += {
        "a cap on a vertex": [x[vertex] <= 0.25],
        "a cap on the sum": [cp.sum(x) <= rng.choice([0.5, 1.5, 1.9999999999999998, 2.5])],
        "a floor on a vertex": [x[vertex] >= 1 / 64],
        "a tie": [x[vertex] == x[other]],
        "a slack": [x[vertex] + x[other] + slack == rng.choice([0.75, 1, 2]), slack <= 1.5],
    }.get(change, [])
    weights[vertex] *= 2 if change == "other weights" else 1
    objective = weights @ x + (0.5 if change == "a constant" else 0)
    return cp.Problem(cp.Maximize(objective), [*(block >> 0 for block in blocks), *constraints])


def _parts(graph: rx.Graph, form: str, rng: random.Random) -> tuple:
    """Return x, the corner, what has a sign, the blocks, and the other constraints."""
    n, singles = graph.n, [[], *([vertex] for vertex in range(graph.n))]
    if form == "lift":
        Y, (i, j) = cp.Variable((n + 1, n + 1), symmetric=True), graph.edges.T + 1
        ties = [cp.diag(Y)[1:] == Y[0, 1:], *([Y[i, j] == 0] if graph.m else [])]
        return Y[0, 1:], Y[0, 0], Y, [Y], ties
    is_matrix = form.startswith("matrix")
    orbits = rx.Orbits(graph, 4 if is_matrix else 3, None if "orbits" in form else [])
    y = cp.Variable(orbits.count)
    if is_matrix:
        pairs = np.argwhere(np.triu(~graph.adjacency, 1)).tolist()
        blocks = [orbits.matrix(y, singles + rng.sample(pairs, min(len(pairs), 6)))]
    else:
        halves = [orbits.matrix(y, singles, given=[k]) for k in orbits.vertices]
        blocks = halves + [orbits.matrix(y, singles) - half for half in halves]
    return y[orbits.of_vertex], y[0], y, blocks, []


def false_claims_of_moments(instance: Instance, run: Row) -> Iterator[str]:
    rng = instance.rng
    if rng.random() < 0.5 or not 0 < len(instance.graph) <= 8:
        graph = rx.as_graph(nx.circulant_graph(rng.randint(5, 8), rng.choice([[1], [1], [1, 3]])))
    else:
        graph = rx.as_graph(instance.graph, rng.choices([1, 1, 2, 0.1], k=len(instance.graph)))
    run["moments in"], run["moments changed by"] = rng.choice(FORMS), rng.choice(CHANGES)
    run["options"] = instance.choose({"tol": [1e-2, 1e-6], "max_iterations": [2, 40, 300, 300]})
    yield from differences(graph, run["moments in"], run["moments changed by"], rng, run["options"])


def differences(
    graph: rx.Graph, form: str, change: str, rng: random.Random, settings: Row
) -> Iterator[str]:
    seed = rng.random()

    def as_typed(graph: rx.Graph) -> cp.Problem:
        return model(graph, form, change, random.Random(seed))

    def turned(graph: rx.Graph) -> cp.Problem:
        problem = as_typed(graph)
        return cp.Problem(cp.Minimize(-problem.objective.expr), problem.constraints)

    facts = {"weighted": True, "to_alpha": lambda _, graph: 2 * graph.weights.sum()}
    found = rx.solve(graph, rx.Relaxation("moments", as_typed, **facts), **settings)
    plain = rx.solve(graph, rx.Relaxation("turned", turned, **facts), tol=1e-5, max_iterations=300)
    if found.lower > -plain.lower or -plain.upper > found.upper:
        yield "the bracket is apart from that of the same program, not taken for moments"
    if plain.status == "infeasible" and found.lower > -np.inf:
        yield "an infeasible program has a point"
