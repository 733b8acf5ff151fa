"""Every reduction and route agrees with the unreduced solve, and maps its solution back."""

import itertools

import networkx as nx
import numpy as np
import pytest
from support import (
    FORMATS,
    assert_brackets,
    needs,
    needs_data,
    random_graph,
    random_weights,
    reference_theta,
)

import relaxations as rx
from relaxations.bounds import plans
from relaxations.bounds.theta.direct import Theta, ThetaProgram, WeightScaling, theta_program
from relaxations.graphs.load import as_graph
from relaxations.sdp.reductions.symmetry.reduction import find_symmetry
from relaxations.support.budget import Budget


def reducible_graph(seed):
    """Odd cycles and random graphs, put together by unions, joins, twins and dominated copies."""
    rng = np.random.default_rng(seed)
    graph = nx.cycle_graph(5)
    for step in range(4):
        other = nx.cycle_graph(5) if rng.random() < 0.4 else random_graph(seed + step, 1, 4)
        kind, n = rng.integers(4), len(graph)
        if kind < 2:
            graph = nx.disjoint_union(graph, other)
            graph.add_edges_from(itertools.product(range(n), range(n, len(graph))) if kind else [])
        else:
            model = int(rng.integers(n))
            graph.add_node(n)
            graph.add_edges_from((n, v) for v in [*graph[model], *[model] * int(kind == 3)])
    return graph


@pytest.mark.parametrize("relaxation", ["theta", "theta_prime"])
@pytest.mark.parametrize("seed", range(30))
def test_presolve_keeps_the_value_and_maps_the_proof_back(seed, relaxation):
    graph = reducible_graph(seed)
    weights = random_weights(graph, seed) if seed % 3 else None
    result = rx.solve(graph, relaxation, weights=weights)
    assert_brackets(
        result, reference_theta(graph, weights, relaxation == "theta_prime"), slack=2e-6
    )
    checked = rx.verify(result.certificate, graph, weights)
    assert (checked.lower, checked.upper) == pytest.approx((result.value,) * 2, rel=3e-6)


def cayley(elements, multiply, generators):
    return nx.Graph((g, multiply(g, s)) for g in elements for s in generators)


def frobenius_21(generators):
    """The group of order 21, whose two larger representations are of complex type."""
    elements = itertools.product(range(7), range(3))
    return cayley(
        elements, lambda g, h: ((g[0] + 2 ** g[1] * h[0]) % 7, (g[1] + h[1]) % 3), generators
    )


def cover(group_order, multiply, fibres, seed):
    """A random graph on which the group acts freely, so that its blocks have the group's types."""
    rng, graph = np.random.default_rng(seed), nx.Graph()
    for a, b in itertools.combinations_with_replacement(range(fibres), 2):
        for s in rng.choice(range(a == b, group_order), 1 + (a != b), replace=False):
            graph.add_edges_from(((a, g), (b, multiply(g, int(s)))) for g in range(group_order))
    return graph


def quaternion(g, h):
    """The product in Q8, with x^a y^b numbered a + 4b."""
    (b, a), (d, c) = divmod(g, 4), divmod(h, 4)
    return (a + (-c if b else c) + 2 * b * d) % 4 + 4 * (b ^ d)


SYMMETRIC = {
    "circulant": rx.load("circulant:31,1,5,11"),
    "cayley": nx.cartesian_product(frobenius_21([(1, 0), (0, 1), (2, 1)]), nx.path_graph(2)),
    "complex": cover(7, lambda g, h: (g + h) % 7, 4, seed=1),
    "quaternion": cover(8, quaternion, 4, seed=2),
    "kneser": rx.load("kneser:8,2"),
    "code": rx.load("1dc.32"),
}


@pytest.mark.parametrize(
    "relaxation", ["theta", "theta_prime", "iota", "lift_4_6", "lift_4_18", "ssslo", "benson_ye"]
)
@pytest.mark.parametrize("name", SYMMETRIC)
def test_symmetry_keeps_the_value(name, relaxation, monkeypatch):
    # The graph's own presolve would solve some of these, or leave too little for symmetry.
    steps = [WeightScaling, ThetaProgram]
    monkeypatch.setattr(
        plans, "theta_plan", lambda request, _: (steps, Theta(request.graph, request.is_prime))
    )
    whole = rx.solve(SYMMETRIC[name], relaxation, presolve=False)
    for solver in ("bpm", "ipm"):
        reduced = rx.solve(SYMMETRIC[name], relaxation, solver, tol=1e-5)
        assert reduced.status == "optimal"
        assert max(reduced.lower, whole.lower) <= min(reduced.upper, whole.upper)
        assert "symmetry" in reduced.reductions


@pytest.mark.parametrize(("name", "order"), [("complex", 8), ("quaternion", 16)])
def test_blocks_of_other_types_are_found(name, order):
    graph = as_graph(SYMMETRIC[name])
    (block,) = find_symmetry(theta_program(graph.adjacency, graph.weights), Budget()).program.blocks
    assert max(block.part_orders) == order
    assert sum(k * (k + 1) // 2 for k in block.part_orders) > len(block.sizes)


@pytest.mark.parametrize("solver", ["auto", "bpm", "ipm", "newton"])
def test_weights_break_symmetry_only_as_far_as_they_must(solver):
    graph, weights = SYMMETRIC["complex"], [1.5 + fibre for fibre, _ in SYMMETRIC["complex"]]
    result = rx.solve(graph, solver=solver, weights=weights)
    assert_brackets(result, reference_theta(graph, weights), slack=1e-6)
    assert "symmetry" in result.reductions


@pytest.mark.parametrize(
    "graph", [nx.gnp_random_graph(60, 0.3, seed=0), nx.random_regular_graph(5, 60, seed=0)]
)
def test_no_symmetry_is_found_where_there_is_none(graph):
    graph = as_graph(graph)
    assert find_symmetry(theta_program(graph.adjacency, graph.weights), Budget()) is None


def test_warm_subspaces_reach_the_interior_point_value():
    first, second = (rx.solve("gnp:200,0.05,5", solver=name) for name in ("bpm", "ipm"))
    assert first.status == second.status == "optimal"
    assert max(first.lower, second.lower) <= min(first.upper, second.upper)


@needs_data
@pytest.mark.parametrize(
    ("name", "alpha"), [("miles750", 12), ("zeroin.i.1", 120), ("san200_0.7_2", 18)]
)
def test_exact_points_close_the_bracket(name, alpha):
    result = rx.solve(name)
    assert result.lower == result.upper == alpha
    assert rx.verify(result.certificate).upper == pytest.approx(alpha)


@needs(FORMATS)
def test_a_large_sparse_network_needs_no_large_matrix():
    assert_brackets(rx.solve(FORMATS / "CA-GrQc.txt"), 2459)
