"""What a model gains if its variables are moments, and a model which only seems so does not."""

import itertools
import math
import random

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from support import assert_brackets, exact_alpha, random_graph

import relaxations as rx
from experiments.benchmarks import typed_models
from experiments.soundness import moments as changed
from relaxations.bounds.moments.meaning import Meaning
from relaxations.models.lasserre import stable_sets_up_to
from relaxations.models.moments import Moments, recording
from relaxations.sdp.frontend.lowered import lowered
from relaxations.sdp.proof.exact_point import is_feasible

BEYOND = ["lovasz_schrijver", "triangle", "lasserre", "three_point", "exact_subgraph"]


def copy_of(name):
    own = rx.registered()[name]
    return rx.Relaxation("copy", own.factory, weighted=own.weighted, to_alpha=own.to_alpha)


def meaning_of(factory, graph):
    with recording(welcomes_symmetry=False) as record:
        problem = factory(graph := rx.as_graph(graph))
    return Meaning(graph, lowered(problem), record.tables)


@pytest.mark.parametrize("name", rx.registered())
def test_a_copy_closes_on_the_value_of_the_original(name):
    original, copy = (rx.solve("myciel3", each, tol=1e-5) for each in (name, copy_of(name)))
    assert copy.closed and max(original.lower, copy.lower) <= min(original.upper, copy.upper)


@pytest.mark.parametrize("name", rx.registered())
def test_the_built_in_models_that_imply_a_lift(name):
    expected = dict.fromkeys([*BEYOND, "lift_4_6"], "theta_prime") | {"theta_body": "theta"}
    meaning = meaning_of(rx.registered()[name].factory, "cycle:7")
    cap = meaning.cap and meaning.cap.relaxation
    assert cap == expected.get(name)


@pytest.mark.parametrize("name", BEYOND)
def test_a_copy_needs_no_solve_where_a_set_meets_theta_prime(name):
    weights = [3, 1, 0.1, 2, 2, 1, 5]
    result = rx.solve("path:7", copy_of(name), weights=weights)
    assert_brackets(result, exact_alpha(nx.path_graph(7), weights), slack=1e-12)
    assert result.iterations == 0 and result.x @ weights == pytest.approx(result.lower)


@pytest.mark.parametrize("name", BEYOND)
def test_a_copy_that_is_cut_short_has_a_set_and_the_cap(name):
    result = rx.solve("cycle:9", copy_of(name), "bpm", max_iterations=100, tol=1e-9)
    theta = 9 * math.cos(math.pi / 9) / (1 + math.cos(math.pi / 9))
    assert result.lower >= 4 and result.upper < theta + 1e-3


def test_a_plain_lift_is_solved_from_its_own_program():
    result = rx.solve("path:7", "lift_4_6")
    assert result.closed and result.iterations > 0
    assert rx.solve("cycle:7", "lift_4_6", "ipm").solver == "ipm"


def test_the_sets_of_a_typed_moment_matrix_are_found():
    graph = rx.as_graph("cycle:6")
    sets, is_moment = meaning_of(typed_models.all_pairs, graph).sets
    found = sorted(sorted(set(row) - {6}) for row in sets.tolist())
    subsets = (each for size in range(4) for each in itertools.combinations(range(6), size))
    assert is_moment.all() and found == sorted(map(list, filter(graph.is_stable, subsets)))


@pytest.mark.parametrize("change", changed.CHANGES)
@pytest.mark.parametrize("form", changed.FORMS)
def test_a_changed_model_keeps_its_own_bracket(form, change):
    for graph, iterations in (("cycle:5", 30), ("cycle:6", 300)):
        settings = {"max_iterations": iterations}
        case = rx.as_graph(graph), form, change, random.Random(iterations), settings
        assert list(changed.differences(*case)) == []


def test_a_users_cut_that_cuts_off_the_best_set_takes_away_its_bound():
    def at_most_two(graph, M):
        if M.diagonal()[:-1].sum() > 2 + 1e-9:
            yield rx.Cuts(range(graph.n), range(graph.n), 1, limit=2)

    facts = {"separate": at_most_two, "to_alpha": lambda _, graph: graph.n}
    declared = rx.Relaxation("mine", rx.registered()["theta_body"].factory, **facts)
    assert_brackets(rx.solve("cycle:6", declared), 2)


@pytest.mark.parametrize(
    ("constraint", "holds"),
    [
        (lambda x: 0.1 * x[0] + 0.2 * x[1] <= 0.31, True),
        (lambda x: 0.1 * x[0] + 0.2 * x[1] <= 0.3, False),
        (lambda x: 0.1 * x[0] + 0.2 * x[1] == 0.1 + 0.2, False),
        (lambda x: 0.1 * x[2] + x[0] == 1, True),
        (lambda x: cp.bmat([[x[0], x[1]], [x[1], x[0]]]) >> 0, True),
        (lambda x: cp.bmat([[x[0], x[1]], [x[1], x[2]]]) >> 0, False),
        (lambda x: cp.bmat([[x[2], x[1]], [x[1], x[2]]]) >> 0, False),
        (lambda x: cp.bmat([[-x[0], x[1]], [x[1], -x[0]]]) >> 0, False),
        (lambda x: cp.SOC(x[0], x[1:]), True),
        (lambda x: cp.SOC(x[2], x[:2]), False),
    ],
)
def test_a_point_on_the_boundary_is_judged_exactly(constraint, holds):
    x = cp.Variable(3)
    conic = lowered(cp.Problem(cp.Maximize(cp.sum(x)), [constraint(x)])).conic
    assert is_feasible(conic, np.array([1.0, 1.0, 0.0])) == holds


@pytest.mark.parametrize("seed", range(8))
def test_moments_are_the_orbits_of_the_trivial_group(seed):
    graph = rx.as_graph(random_graph(seed))
    rows = stable_sets_up_to(graph, 2)
    plain, orbits = Moments(graph, rows), rx.Orbits(graph, 4, generators=[])
    assert np.array_equal(plain.sets, orbits.sets)
    assert np.array_equal(plain.unions(rows), orbits.unions(rows))
    assert np.array_equal(plain.of_vertex, orbits.of_vertex)


def test_a_lift_whose_rows_are_other_sets_does_not_attain_alpha():
    """Two pairs in conflict stand for the two sides of the 6-cycle. A largest set has neither."""

    def on_pairs(graph):
        orbits = rx.Orbits(graph, 4)
        y = cp.Variable(orbits.count)
        M = orbits.matrix(y, [[], *[[0, 3], [1, 4]] * 3])
        return cp.Problem(cp.Maximize(cp.sum(M[0, 1:])), [M >> 0, y[0] == 1, y >= 0])

    meaning = meaning_of(on_pairs, "cycle:6")
    assert meaning.cap is not None and not meaning.holds_for_every_set
