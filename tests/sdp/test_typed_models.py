"""What is proved is the model as it was typed, whatever CVXPY makes of it."""

import inspect
import math
import random
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

import relaxations as rx
from experiments.soundness.typed import MEANS, PARTS, TypedProgram, with_an_implied_equation
from relaxations.sdp.frontend import lowered as lowering
from relaxations.sdp.frontend.lowered import lowered
from relaxations.sdp.program.standard_form import StandardForm
from relaxations.sdp.proof.enclosure import enclose
from relaxations.sdp.reductions import working_set


def plain(problem):
    return rx.Relaxation("plain", lambda _: problem, to_alpha=lambda *_: 1.0)


def solved(objective, constraints, **settings):
    return rx.solve("complete:2", plain(cp.Problem(objective, constraints)), **settings)


def with_slacks(more):
    def factory(graph):
        A = np.hstack([np.eye(graph.n)[graph.edges].sum(axis=1), np.eye(graph.m)])
        Y = cp.Variable((A.shape[1] + 1,) * 2, PSD=True)
        X, x = Y[1:, 1:], Y[0, 1:]
        equations = [Y[0, 0] == 1, cp.diag(X) == x, A @ x == 1, cp.trace(A.T @ A @ X) == graph.m]
        return cp.Problem(cp.Maximize(cp.sum(x[: graph.n])), [*equations, more(A, x, X)])

    return rx.Relaxation("with_slacks", factory)


@pytest.mark.parametrize(
    ("graph", "theta", "more"),
    [
        ("cycle:5", 5**0.5, lambda A, x, X: cp.mean(A @ X[:, 0]) == x[0]),
        ("GCOfDo", 4, lambda A, x, X: cp.mean(A @ X[:, 6]) == x[6]),
        ("cycle:5", 5**0.5, lambda A, x, X: cp.mean(A @ X @ A.T) == 1),
        ("cycle:5", 5**0.5, lambda A, x, X: cp.mean(cp.hstack([x[0]] * 49)) == x[0]),
    ],
)
def test_an_implied_equation_with_a_whole_divisor_costs_nothing(graph, theta, more):
    result = rx.solve(graph, with_slacks(more))
    assert result.closed and result.lower <= theta <= result.upper


def test_an_equation_that_is_implied_but_for_rounding_costs_a_side_and_says_so(tmp_path):
    model = with_slacks(lambda A, x, X: np.full(10, 0.1) @ (A @ X[:, 6]) == x[6])
    result = rx.solve("GCOfDo", model)
    assert result.lower == -math.inf and 4 <= result.upper < 4.0001
    assert "no lower side" in result.message and "last bits" in result.message
    with pytest.raises(rx.OptionError, match="round"):
        rx.refine("GCOfDo", model, digits=10)
    assert model.factory(rx.as_graph("GCOfDo")).solve(rx.BPM("auto", tol=1e-4)) > 3.99

    rx.export("GCOfDo", model, path := tmp_path / "rounded.dat-s")
    of_the_file = rx.solve_sdpa(path)
    assert of_the_file.lower == -math.inf and 4 <= of_the_file.upper < 4.0001
    assert "last bits" in of_the_file.message


@pytest.mark.parametrize("mean", MEANS)
def test_no_way_to_type_a_mean_moves_the_optimum(mean):
    for seed in range(4):
        problem = with_an_implied_equation(rx.as_graph("cycle:5"), MEANS[mean], random.Random(seed))
        result = rx.solve("cycle:5", rx.Relaxation("implied", lambda _, p=problem: p))
        assert result.lower <= 5**0.5 <= result.upper < 2.2361, seed


@pytest.mark.parametrize("part", PARTS)
def test_a_bracket_holds_the_typed_optimum_or_says_why_there_is_none(part):
    closed = 0
    for seed in range(10):
        getattr(program := TypedProgram(random.Random(seed)), part)()
        result = rx.solve("empty:1", program.relaxation(), max_iterations=300)
        assert result.lower <= program.optimum.most and program.optimum.least <= result.upper, seed
        assert result.closed or result.message or result.status != "optimal"
        closed += result.closed
    assert closed


def test_constants_that_contradict_only_in_their_last_bit_are_not_infeasible():
    X = cp.Variable((3, 3), PSD=True)
    constraints = [X[0, 0] == 0.1, X[1, 1] == 0.2, X[0, 0] + X[1, 1] == 0.3, X[2, 2] == 0]
    result = solved(cp.Maximize(X[0, 1]), constraints)
    assert result.status == "optimal" and result.upper == pytest.approx(0.02**0.5, abs=1e-5)


def test_many_rounded_inequalities_still_go_through_the_working_set(monkeypatch):
    monkeypatch.setattr(working_set, "LEAST_MARGIN", 1e-14)
    X, factors = cp.Variable((3, 3), PSD=True), np.linspace(1, 2, 1500)
    total = 1e9 * X[0, 1] + 0.7 * X[0, 1] - 1e9 * X[0, 1]  # CVXPY makes this 0.70000005.
    rows = factors * total <= factors * np.where(np.arange(1500) == 7, 0.25, 9)
    result = solved(cp.Maximize(X[0, 1]), [cp.diag(X) == 1, rows], solver="bpm", tol=1e-10)
    assert "cuts" in result.reductions and result.upper - result.lower < 1e-5
    assert result.lower <= Fraction(1, 4) / Fraction(0.7) <= result.upper


@pytest.mark.parametrize(
    ("objective", "named"),
    [
        (lambda x: cp.quad_form(x, np.diag([1, 1e-10])), "quad_form"),
        (lambda x: cp.power(x[1], 1.0004), "power"),
        (lambda x: cp.pnorm(x, math.pi), "pnorm"),
        (lambda x: -cp.geo_mean(x, [1, 1e-4]), "geo_mean"),
    ],
)
def test_an_approximated_atom_proves_nothing(objective, named):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(objective(x)), [x >= 100, x <= 200])
    seen = []
    result = rx.solve("complete:2", plain(problem), callback=seen.append)
    assert (result.status, result.lower, result.upper) == ("inaccurate", -math.inf, math.inf)
    assert named in result.message and all(math.isinf(each.lower) for each in seen)
    with pytest.raises(rx.OptionError, match=named):
        rx.refine("complete:2", plain(problem), digits=20)


def test_a_cone_that_is_only_approximated_proves_nothing():
    x = cp.Variable(3)
    entropy = cp.constraints.RelEntrConeQuad(x[:1], x[1:2], x[2:], 2, 2)
    result = solved(cp.Minimize(x[2]), [entropy, x[0] == 2, x[1] == 1])
    assert result.lower == -math.inf and "RelEntrConeQuad" in result.message


def test_the_last_check_catches_an_atom_that_the_list_lets_through(monkeypatch):
    monkeypatch.setattr(lowering, "approximation", lambda problem: None)
    x = cp.Variable(2)
    square, box = (
        cp.quad_form(x, np.diag([1, 1e-10])),
        [x[1] >= 1e6, x[1] <= 2e6, cp.abs(x[0]) <= 1],
    )
    result = solved(cp.Minimize(square), box)
    assert result.upper == math.inf and "the typed objective is" in result.message
    result = solved(cp.Maximize(x[1]), [*box, square <= 200])
    assert result.lower == -math.inf and "misses constraint 3" in result.message


def test_a_point_outside_the_domain_of_a_power_proves_nothing():
    """CVXPY says that x^(4/3) needs x ≥ 0, but its cones are those of |x|^(4/3)."""
    x = cp.Variable()
    result = solved(cp.Minimize(cp.power(x, 4 / 3)), [x >= -2, x <= -1])
    assert not result.closed and "domain" in result.message


@pytest.mark.parametrize("as_a_matrix", [False, True])
def test_a_small_coefficient_is_no_ray(as_a_matrix):
    x = cp.diag(cp.Variable((2, 2), PSD=True)) if as_a_matrix else cp.Variable(2, nonneg=True)
    result = solved(cp.Maximize(x[0]), [1e-9 * x[0] + x[1] <= 1], max_iterations=3000)
    assert result.status not in ("unbounded", "infeasible") and result.lower <= 1e9 <= result.upper
    result = solved(cp.Minimize(x[0]), [1e-9 * x[0] - x[1] >= 1], max_iterations=3000)
    assert result.status not in ("unbounded", "infeasible") and result.lower <= 1e9 <= result.upper


@pytest.mark.parametrize("name", ["three_point", "plus_minus", "vcmc", "lift_4_7", "theta_dual"])
def test_refine_has_exact_data_or_refuses(name):
    with pytest.raises(rx.OptionError, match="rounded numbers"):
        rx.refine("cycle:5", name, weights=[0.1] * 5, digits=30)


def test_refine_refuses_roots_and_sums_that_only_look_exact():
    with pytest.raises(rx.OptionError, match="rounded numbers"):  # √0.1·√10 is rounded to 1.
        rx.refine("empty:2", "theta_dual", weights=[0.1, 10])
    with pytest.raises(rx.OptionError, match="rounded numbers"):
        rx.refine("path:3", "vcsdp", weights=[-0.1, 1, -0.9])
    found = rx.refine("path:2", "three_point", weights=[0.1, 0.1], digits=25)
    assert found.lower <= Fraction(0.1) <= found.upper and found.digits == 25


def exact_values(expression, point):
    """Evaluate a tree in fractions, apart from the code under test."""
    if isinstance(expression, cp.Variable):
        return point[expression.id]
    if expression.is_constant():
        value = expression.value
        return np.vectorize(Fraction, otypes="O")(value.toarray() if sp.issparse(value) else value)
    args = [exact_values(each, point) for each in expression.args]
    name = type(expression).__name__
    if name == "Promote":
        return np.full(expression.shape, args[0].item(), dtype=object)
    # CVXPY's wrapper of an atom's formula would turn the fractions into doubles.
    formula = type(expression).numeric
    formula = inspect.getclosurevars(formula).nonlocals.get("numeric_func", formula)
    return np.asarray(formula(expression, args), dtype=object)


def random_expression(X, rng, depth):
    if depth == 0:
        return X
    inner, other = (random_expression(X, rng, d) for d in (depth - 1, rng.integers(depth)))
    C = rng.choice([0, 1, -2, 3, 0.1, -0.7, 1 / 3, 1e9], (3, 3))
    choices = [
        lambda: C @ inner,
        lambda: inner @ sp.csr_array(C),
        lambda: cp.multiply(C, inner.T),
        lambda: inner / float(rng.choice([3, 4, 0.3])),
        lambda: inner - other + C,
        lambda: cp.vstack([cp.sum(inner, axis=0), C[0] @ other, other @ C[1]]),
        lambda: cp.trace(inner) * C + inner[::-1],
        lambda: cp.kron(C[:1], inner[:, 1:2]),
        lambda: cp.hstack([inner[:, :2], cp.convolve(C[0, :2], other[0, :2])[:, None]]),
    ]
    return choices[rng.integers(len(choices))]()


@pytest.mark.parametrize("seed", range(40))
def test_the_typed_data_lie_within_the_radius_of_the_compiled_ones(seed):
    rng, X = np.random.default_rng(seed), cp.Variable((3, 3))
    expression = random_expression(X, rng, 1 + seed % 4)
    entry = expression[1, 2]
    conic = lowered(cp.Problem(cp.Minimize(entry), [cp.diag(cp.vec(expression, "F")) >> 0])).conic
    diagonal = conic.blocks[0].diagonal
    compiled = np.column_stack([-conic.A.toarray(), conic.b])[diagonal]
    compiled = np.vstack([compiled, np.append(conic.c, conic.offset)])
    radius = 0 * compiled if conic.radius is None else conic.radius.toarray()[[*diagonal, -1]]

    def typed_at(unit):
        values = exact_values(expression, {X.id: unit.reshape(3, 3, order="F")})
        return np.append(values.ravel("F"), values[1, 2])

    units = np.vectorize(Fraction, otypes="O")(np.eye(10, 9))
    *columns, constants = map(typed_at, units)
    typed = np.column_stack([*(each - constants for each in columns), constants])
    assert {type(each) for each in typed.flat} <= {int, Fraction}
    errors = abs(typed - np.vectorize(Fraction, otypes="O")(compiled))
    assert (errors <= radius).all()
    assert radius.max() <= 1e-13 * 1e9 ** (1 + seed % 4)


def test_data_that_are_only_copied_have_no_radius():
    C = np.random.default_rng(0).random((4, 4))
    X, level = cp.Variable((4, 4), symmetric=True), cp.Variable()
    constraints = [level * np.eye(4) - X - (C + C.T) >> 0, X[0] <= C[0] / 3, cp.mean(X) == level]
    assert (
        lowered(cp.Problem(cp.Minimize(cp.trace((C + C.T) @ X)), constraints)).conic.radius is None
    )


def test_multipliers_are_true_or_none():
    graph = rx.as_graph("paley:13")
    X, (i, j) = cp.Variable((13, 13), symmetric=True), graph.edges.T
    summed = [X >> 0, X >= 0, cp.trace(X) == 1, cp.sum(X[i, j]) == 0]
    problem = cp.Problem(cp.Maximize(cp.sum(X)), summed)
    problem.solve("SCS")
    rx.solve(graph, rx.Relaxation("summed", lambda _: problem))
    assert [each.dual_value for each in summed] == [None] * 4

    each_edge = [X >> 0, cp.mean(cp.diag(X)) == 1, X[i, j] == 0]
    problem = cp.Problem(cp.Maximize(cp.sum(X)), each_edge)
    rx.solve(graph, rx.Relaxation("each_edge", lambda _: problem))
    Z, mean, edges = (each.dual_value for each in each_edge)
    Y = sp.coo_array((edges / 2, (i, j)), (13, 13)).toarray()
    assert abs(1 + Z - mean / 13 * np.eye(13) - Y - Y.T).max() < 1e-4
    assert problem.status == "optimal"

    rx.solve(graph, rx.Relaxation("each_edge", lambda _: problem), "bpm", max_iterations=1)
    assert [each.dual_value for each in each_edge] == [None] * 3 and problem.status == "user_limit"


def test_a_problem_with_no_variable_or_an_unset_parameter_is_named():
    x, share = cp.Variable(), cp.Parameter(name="share")
    with pytest.raises(rx.OptionError, match="no variable"):
        solved(cp.Maximize(2), [])
    with pytest.raises(rx.OptionError, match="parameter share has no value"):
        solved(cp.Maximize(x), [x <= share])
    share.value = 0.3
    result = solved(cp.Maximize(x), [x <= share, x >= 0])
    assert result.closed and result.lower <= 0.3 <= result.upper


def test_the_lower_side_and_the_limits_allow_for_a_coefficient_that_was_rounded_up():
    x = cp.Variable(nonneg=True)
    share = 1e9 * x + 0.7 * x - 1e9 * x  # CVXPY makes this 0.70000005·x.
    assert 0.699 < solved(cp.Maximize(share), [x <= 1], tol=1e-12).lower <= 0.7
    conic = lowered(cp.Problem(cp.Maximize(x), [share <= 1])).conic
    assert enclose(StandardForm(conic, dualise=False).program).upper[-1] >= 1 / 0.7


def test_a_program_that_is_proved_bounded_gets_no_ray():
    """The weights put its optimum so far out that a direction towards it passes for a ray."""
    options = {"per_edge": True, "nonnegative": False, "tol": 0.01, "max_iterations": 40}
    weights = [1e18, 1e-100, 1e-7, 1e-7, 1e-100]
    result = rx.solve("cycle:5", "lift_4_18", "clarabel", weights=weights, **options)
    assert result.status != "unbounded" and result.upper < np.inf
