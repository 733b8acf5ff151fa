"""Users' models are proved from their own constraints, and a declared fact is a last resort."""

import math
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from support import assert_brackets, compiled, random_graph, random_weights, reference_theta

import relaxations as rx
from experiments.soundness.user_models import EQUAL_TO_THETA, USER_MODELS


@pytest.mark.parametrize("name", [factory.__name__ for factory in EQUAL_TO_THETA])
def test_both_sides_are_proved_with_no_declared_fact(name):
    graph = random_graph(5, 6, 7)
    weights = random_weights(graph, 5)
    for result, truth, slack in [
        (rx.solve("cycle:5", USER_MODELS[name]), 5**0.5, 1e-15),
        (rx.solve("complete:1", USER_MODELS[name]), 1, 0),
        (
            rx.solve(graph, USER_MODELS[name], weights=weights),
            reference_theta(graph, weights),
            1e-7,
        ),
    ]:
        assert_brackets(result, truth, slack)
        assert result.message == ""


@pytest.mark.parametrize("name", ["odd_cycles", "products_of_edges"])
@pytest.mark.parametrize("solver", ["auto", "clarabel"])
def test_models_with_cuts_prove_alpha_of_an_odd_cycle(name, solver):
    assert_brackets(rx.solve("cycle:7", USER_MODELS[name], solver), 3)


def test_an_interior_point_is_found_under_symmetry():
    result = rx.solve("paley:29", USER_MODELS["signs"])
    assert_brackets(result, 29**0.5, 1e-15)
    assert "symmetry" in result.reductions


@pytest.mark.parametrize("bound", [1, lambda graph: 1, 0.01])
def test_a_declared_bound_is_not_charged_to_a_cone_that_cvxpy_made(bound):
    declared = replace(USER_MODELS["frobenius_ball"], trace_bound=bound)
    assert_brackets(result := rx.solve("cycle:6", declared), 3)
    assert result.message == ""
    assert rx.relations(rx.compare("cycle:6", ["theta", declared]))["relation"].tolist() == [
        "equal"
    ]


def with_a_loose_corner(graph):
    """(T1) beside a row and column that nothing bounds, and that an optimum leaves at zero."""
    Y, (i, j) = cp.Variable((graph.n + 1,) * 2, PSD=True), graph.edges.T
    constraints = [cp.trace(Y[:-1, :-1]) == 1, Y[i, j] == 0, Y[-1, -1] >= Y[0, 0]]
    return cp.Problem(cp.Maximize(cp.sum(Y[:-1, :-1])), constraints)


@pytest.mark.parametrize("is_attribute", [False, True])
def test_a_declared_bound_is_about_the_written_matrix_only(is_attribute):
    def factory(graph):
        X = cp.Variable((graph.n,) * 2, **{"PSD" if is_attribute else "symmetric": True})
        atoms = [cp.norm(X[0]) <= cp.Variable(), cp.lambda_max(X) <= cp.Variable()]
        return cp.Problem(cp.Maximize(-X[0, 0]), [*atoms, *[X >> 0] * (not is_attribute)])

    program = compiled("cycle:5", rx.Relaxation("open", factory, trace_bound=1)).program
    expected = [math.inf, 1, math.inf] if is_attribute else [math.inf, math.inf, 1]
    assert program.trace_bounds == pytest.approx(expected)


def test_a_result_says_what_it_rests_on_and_what_is_missing():
    bare = rx.Relaxation("loose", with_a_loose_corner)
    assert_brackets(rx.solve("cycle:5", bare), 5**0.5, 1e-15)  # Its dual has a face.
    result = rx.solve("cycle:5", bare, presolve=False)
    assert (result.upper, result.alpha_bound) == (math.inf, 5)
    assert "no upper side is proved" in result.message
    assert "trace_bound" in str(result)

    assert_brackets(result := rx.solve("cycle:5", replace(bare, trace_bound=50)), 5**0.5, 1e-15)
    assert result.message == "the upper side rests on the declared trace bound 50"
    assert rx.compare("cycle:5", replace(bare, trace_bound=50))["message"][0] == result.message


@pytest.mark.parametrize("tol", [0.3, 1e-6])
def test_a_declared_bound_that_the_solution_contradicts_is_not_used(tol):
    result = rx.solve(
        "cycle:6", rx.Relaxation("loose", with_a_loose_corner, trace_bound=0.01), tol=tol
    )
    assert result.alpha_bound >= 3
    assert "declared trace bound was not used" in result.message


@pytest.mark.parametrize("bound", [-1, math.nan, "1", lambda graph: [1, 2]])
def test_a_declared_bound_must_be_a_number(bound):
    with pytest.raises(rx.OptionError, match="at least 0"):
        rx.solve("cycle:5", rx.Relaxation("loose", with_a_loose_corner, trace_bound=bound))


def test_a_wrong_interior_point_costs_nothing():
    for hint in (np.ones((6, 6)), -np.eye(6), lambda graph: np.full((6, 6), np.nan)):
        assert_brackets(rx.solve("cycle:5", replace(USER_MODELS["signs"], interior=hint)), 5**0.5)


def test_optimal_needs_a_proved_side():
    def neither_bounded_nor_strictly_feasible(graph):
        problem = with_a_loose_corner(graph)
        (Y,), Z = problem.variables(), cp.Variable((2, 2), PSD=True)
        return cp.Problem(problem.objective, [*problem.constraints, cp.sum(Z) == 0, Y[0, 0] >= 0])

    declared = rx.Relaxation("neither", neither_bounded_nor_strictly_feasible)
    result = rx.solve("cycle:5", declared, presolve=False)
    assert (result.status, result.lower, result.upper) == ("inaccurate", -math.inf, math.inf)
    assert result.value == pytest.approx(5**0.5, abs=1e-4)
    assert "no upper side" in result.message and "no lower side" in result.message


def test_a_bound_under_a_stable_set_raises():
    halved = replace(USER_MODELS["trace_one"], to_alpha=lambda value, graph: value / 2)
    with pytest.raises(rx.SolverError, match="a stable set weighs 3"):
        rx.solve("cycle:6", halved)
    assert rx.compare("cycle:6", halved)["status"].tolist() == ["error"]


@pytest.mark.parametrize("relaxation", ["theta", "iota", "lift_4_6"])
def test_a_crossed_bracket_raises(monkeypatch, relaxation):
    monkeypatch.setattr("relaxations.sdp.proof.primal.PrimalRepair.prove", lambda self, x: 100.0)
    with pytest.raises(rx.SolverError, match="impossible bracket"):
        rx.solve("cycle:5", relaxation)


def test_a_panic_of_an_outside_solver_is_an_error(monkeypatch):
    def panic(*arguments, **options):
        raise type("PanicException", (BaseException,), {})("Eigval error")

    monkeypatch.setattr("clarabel.DefaultSolver", panic)
    with pytest.raises(rx.SolverError, match="clarabel failed: Eigval error"):
        rx.solve("cycle:5", "theta", "clarabel")


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("theta", "theta_dual", {}),
        ("theta_prime", "theta_prime_aggregated", {}),
        ("theta_body", "lift_4_6", {"nonnegative": False, "per_edge": True}),
        ("lift_4_6", "lift_4_6", {"per_edge": True}),
    ],
)
def test_the_pairs_that_the_manual_calls_one_program(first, second, options):
    a, b = compiled("atlas:41", first).program, compiled("atlas:41", second, **options).program
    for part in ("c", "lower", "upper"):
        np.testing.assert_array_equal(getattr(a, part), getattr(b, part))
    np.testing.assert_array_equal(abs(a.A).toarray(), abs(b.A).toarray())
