"""Orbits of stable sets, against the groups that BLISS finds and plain enumeration."""

import itertools

import cvxpy as cp
import igraph
import networkx as nx
import numpy as np
import pytest
from support import shuffled

import relaxations as rx
from relaxations.graphs.algorithms import permutations

TWO_KINDS_OF_CYCLE = nx.disjoint_union_all([nx.cycle_graph(k) for k in (5, 5, 7)])
GRAPHS = {
    "transitive": ("paley:13", None),
    "a large stabiliser": ("kneser:6,2", None),
    "three orbits": ("myciel3", None),
    "regular but not transitive": (TWO_KINDS_OF_CYCLE, None),
    "twins": ("multipartite:4,4,3", None),
    "weights that halve the group": ("cycle:12", [1, 2] * 6),
    "no symmetry": ("gnp:12,0.4,3", None),
}


def true_orbits(graph, size, generators):
    """Return the orbit of each stable set, by applying the generators to every one."""
    subsets = (itertools.combinations(range(graph.n), k) for k in range(size + 1))
    links = nx.empty_graph(frozenset(s) for s in itertools.chain(*subsets) if graph.is_stable(s))
    for each, image in itertools.product(list(links), generators):
        links.add_edge(each, frozenset(int(image[vertex]) for vertex in each))
    return {frozenset(orbit) for orbit in nx.connected_components(links)}


def our_orbits(orbits, sets):
    numbers = [orbits.unions([[]], given=sorted(each))[0, 0] for each in sets]
    return {
        frozenset(s for s, k in zip(sets, numbers, strict=True) if k == n) for n in set(numbers)
    }


@pytest.mark.parametrize("kind", GRAPHS)
def test_orbits_are_those_of_the_whole_group(kind):
    graph = shuffled(rx.as_graph(*GRAPHS[kind]))
    colours = graph.weights.astype(int).tolist()
    group = igraph.Graph(graph.n, graph.edges.tolist()).automorphism_group(color=colours)
    expected, orbits = true_orbits(graph, 4, group), rx.Orbits(graph, 4)
    assert our_orbits(orbits, list(frozenset.union(*expected))) == expected
    assert (orbits.count, orbits.weights.sum()) == (len(expected), graph.weights.sum())


@pytest.mark.parametrize("seed", range(8))
def test_orbits_are_exactly_those_of_any_given_subgroup(seed):
    """A stabiliser that missed a member would split an orbit, and relax the program."""
    rng, graph = np.random.default_rng(seed), rx.as_graph(nx.empty_graph(9))
    moves = [np.append(rng.permutation(k), np.arange(k, 9)) for k in rng.integers(3, 10, 2)]
    generators = [move[move] for move in moves] if seed % 2 else moves[:1]
    expected = true_orbits(graph, 3, generators)
    assert our_orbits(rx.Orbits(graph, 3, generators), list(frozenset.union(*expected))) == expected


def test_very_many_generators_are_thinned_out(monkeypatch):
    monkeypatch.setattr(permutations, "MOST_ENTRIES", 1)
    assert rx.Orbits(rx.as_graph(nx.empty_graph(14)), 3).count == 4


@pytest.mark.parametrize(
    "image", [[1, 0, 2, 3], [0, 0, 1, 2], [3, 2, 1], [3.0, 2, 1, 0], [3, 2, 1, 0]]
)
def test_a_generator_is_checked(image):
    with pytest.raises(rx.OptionError, match="not a permutation that keeps"):
        rx.Orbits(rx.as_graph("path:4", weights=[1, 1, 1, 2]), 2, [image])


def test_sets_that_do_not_fit_are_refused():
    orbits = rx.Orbits(rx.as_graph("cycle:9"), 2)
    with pytest.raises(rx.OptionError, match="a union has 3 vertices"):
        orbits.unions([[0], [2]], given=[4])
    with pytest.raises(rx.OptionError, match="from 0 to 8"):
        orbits.unions([[-1]])
    with pytest.raises(rx.TooLargeError, match="too many stable sets"):
        rx.Orbits(rx.as_graph("gnp:600,0.05,1"), 3)


@pytest.mark.parametrize("solver", ["auto", "bpm", "clarabel"])
def test_a_users_factory_gets_symmetry_and_both_proofs(solver):
    def on_orbits(graph):
        orbits = rx.Orbits(graph, 2)
        y = cp.Variable(orbits.count)
        M = orbits.matrix(y, [[], *([vertex] for vertex in range(graph.n))])
        return cp.Problem(cp.Maximize(orbits.weights @ y), [M >> 0, y[0] == 1])

    result = rx.solve(shuffled(rx.as_graph("paley:29")), rx.Relaxation("mine", on_orbits), solver)
    assert result.lower <= 29**0.5 <= result.upper < result.lower + 1e-4
    assert ("symmetry" in result.reductions) == (solver != "clarabel")
