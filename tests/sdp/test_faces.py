"""Faces that no single row shows, and the projection onto tied entries."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.linalg as la
from support import DATA, assert_brackets, compiled, needs, reference_theta

import relaxations as rx
from relaxations.sdp.frontend.lowered import lowered
from relaxations.sdp.methods.means import Ties
from relaxations.sdp.methods.polyhedron import Polyhedron
from relaxations.sdp.methods.scaling import Scaled
from relaxations.sdp.reductions.faces.face import find_face
from relaxations.support.budget import Budget

FAULTS = DATA.parent / "open_faults"
MORE = {
    "nothing": lambda A, X, x: [],
    "sums of columns": lambda A, X, x: [cp.sum(A @ X, axis=0) == len(A) * x],
    "a sum of rows": lambda A, X, x: [cp.sum(A @ x) == len(A)],
    "every product": lambda A, X, x: [np.ones((len(A), 1)) @ x[None, :] == A @ X],
}


def with_slacks(graph, more, as_pairs=False):
    A = np.hstack([np.eye(graph.n)[graph.edges].sum(axis=1), np.eye(graph.m)])
    Y = cp.Variable((A.shape[1] + 1,) * 2, PSD=True, name="Y")
    X, x = Y[1:, 1:], Y[0, 1:]
    sums = [A @ x <= 1, A @ x >= 1] if as_pairs else [A @ x == 1]
    equations = [Y[0, 0] == 1, cp.diag(X) == x, *sums, cp.trace(A.T @ A @ X) == graph.m]
    return cp.Problem(cp.Maximize(cp.sum(x[: graph.n])), equations + MORE[more](A, X, x))


@pytest.mark.parametrize("as_pairs", [False, True])
@pytest.mark.parametrize("more", MORE)
@pytest.mark.parametrize("graph", ["cycle:5", "gnp:14,0.3,2"])
def test_implied_equations_and_pairs_of_inequalities_cost_no_side(graph, more, as_pairs):
    declared = rx.Relaxation("slacks", lambda graph: with_slacks(graph, more, as_pairs))
    result = rx.solve(graph, declared, max_iterations=1000)
    assert_brackets(result, reference_theta(rx.load(graph)), slack=1e-6)
    assert result.reductions == "facial reduction"
    assert la.eigvalsh(result.matrices["Y"])[0] > -1e-6


def test_a_square_that_need_not_vanish_gives_no_face():
    problem = with_slacks(graph := rx.as_graph("cycle:5"), "nothing")
    *others, square = problem.constraints
    looser = cp.Problem(problem.objective, [*others, square.args[0] == graph.m + 1])
    assert [find_face(lowered(each).conic, Budget()).has_shrunk for each in (problem, looser)] == [
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("rows", "optimum"),
    [
        (lambda t, s: [t <= 1, 3 * t >= 3], 4),
        (lambda t, s: [t + s[0] == 1, t - s[1] == 1], 4),
        (lambda t, s: [t <= 1, t >= 1 - 2.0**-20], 4),
        (lambda t, s: [t <= 2, 2 * t >= 2], 8),
    ],
)
def test_an_equation_written_as_two_inequalities(rows, optimum):
    X, s = cp.Variable((4, 4), PSD=True), cp.Variable(2, nonneg=True)
    problem = cp.Problem(cp.Maximize(cp.sum(X)), rows(cp.trace(X), s))
    assert_brackets(
        rx.solve("empty:1", rx.Relaxation("pairs", lambda _: problem), max_iterations=1000), optimum
    )


@needs(FAULTS)
def test_an_sdpa_file_whose_equations_are_pairs():
    assert_brackets(
        rx.solve_sdpa(FAULTS / "equations_as_pairs.dat-s", max_iterations=3000), -(5**0.5)
    )


def test_a_free_variable_written_as_a_difference(tmp_path):
    """The largest eigenvalue of [1 2; 2 1] is 3, with the equation y = 3 + t in two halves."""
    entries = ["0 1 1 1 1", "0 1 1 2 2", "0 1 2 2 1", "0 2 1 1 3", "0 2 2 2 -3"]
    entries += ["1 1 1 1 1", "1 1 2 2 1", "1 2 1 1 1", "1 2 2 2 -1", "2 2 1 1 -1", "2 2 2 2 1"]
    (path := tmp_path / "a.dat-s").write_text("\n".join(["2", "2", "2 -2", "1 0", *entries]))
    assert_brackets(rx.solve_sdpa(path, max_iterations=3000), 3)


@pytest.mark.parametrize("name", ["lasserre", "theta_body", "vcsdp"])
def test_the_projection_by_means_is_the_projection(name):
    program, rng = compiled("cycle:5", name).program, np.random.default_rng(0)
    scaled, ties = Scaled(program, rng.uniform(0.5, 2, len(program.c))), Ties(program)
    assert len(ties.leaders) >= 5
    given, nearest = rng.standard_normal(len(program.c)), cp.Variable(len(program.c))
    rows = [scaled.A @ nearest == scaled.b]
    for side, sign in ((scaled.lower, 1), (scaled.upper, -1)):
        rows.append(sign * (nearest - np.nan_to_num(side))[np.isfinite(side)] >= 0)
    cp.Problem(cp.Minimize(cp.sum_squares(nearest - given)), rows).solve("CLARABEL")
    Polyhedron(scaled, ties, may_factor=True).project(given)
    assert given == pytest.approx(nearest.value, abs=1e-5)


def test_ties_that_contradict_the_bounds_are_infeasible():
    X = cp.Variable((3, 3), PSD=True)
    constraints = [cp.diag(X) == 1, X[0, 1] == X[0, 2], X[0, 1] >= 0.5, X[0, 2] <= 0.25]
    problem = cp.Problem(cp.Maximize(cp.sum(X)), constraints)
    problem.solve(solver=rx.BPM())
    assert problem.status == "infeasible"
