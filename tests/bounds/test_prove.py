"""`prove`: brackets, multipliers and warm starts for any CVXPY problem."""

import copy
import itertools
import pickle
from fractions import Fraction

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from support import needs_program

import relaxations as rx
from experiments.benchmarks import typed_models
from experiments.papers.code_programs import CodeProgram
from experiments.soundness.planted import FORMS, PlantedProgram
from relaxations.cli import main


def lagrangian_terms(constraint):
    """Return what a constraint adds to the Lagrangian of a minimisation, in CVXPY's signs."""
    y = constraint.dual_value
    if isinstance(constraint, cp.SOC):
        t, x = constraint.args
        assert (
            np.linalg.norm(np.reshape(y[1], x.shape), axis=constraint.axis) <= y[0] + 1e-5
        ).all()
        return -np.sum(y[0] * t.value) - np.sum(np.reshape(y[1], x.shape) * x.value)
    if isinstance(constraint, cp.PSD):
        assert np.linalg.eigvalsh(y).min() >= -1e-5 * max(1, abs(y).max())
        return -np.sum(y * constraint.expr.value)
    assert isinstance(constraint, cp.constraints.Equality) or np.min(y, initial=0) >= -1e-5
    return np.sum(y * constraint.expr.value)


def assert_optimal_multipliers(problem, optimum):
    """The Lagrangian of an affine model is stationary if it is the optimum at any point at all."""
    sign, rng = -1 if isinstance(problem.objective, cp.Maximize) else 1, np.random.default_rng(0)
    solution = {variable: variable.value for variable in problem.variables()}
    for _ in range(3):
        for variable in solution:
            step = rng.standard_normal(variable.shape) / variable.size**0.5
            step = (step + step.T) / 2 if variable.is_symmetric() and variable.ndim else step
            variable.save_value(solution[variable] + step)
        total = sign * problem.objective.value + sum(map(lagrangian_terms, problem.constraints))
        assert sign * total == pytest.approx(optimum, rel=2e-4, abs=2e-4)


def typed_theta(graph, gains, more=lambda X: []):
    X, (i, j) = cp.Variable((graph.n, graph.n), symmetric=True), graph.edges.T
    constraints = [X >> 0, cp.trace(X) == 1, X[i, j] == 0, *more(X)]
    return cp.Problem(cp.Maximize(cp.sum(cp.multiply(gains, X))), constraints)


def summed_zeros():
    X, (i, j) = cp.Variable((13, 13), symmetric=True), rx.as_graph("paley:13").edges.T
    constraints = [X >> 0, X >= 0, cp.trace(X) == 1, cp.sum(X[i, j]) == 0]
    return cp.Problem(cp.Maximize(cp.sum(X)), constraints)


def zero_row_that_costs_nothing():
    X = cp.Variable((3, 3), symmetric=True)
    constraints = [X >> 0, X[2, 2] == 0, X[0, 0] == 1, X[1, 1] <= 4]
    return cp.Problem(cp.Maximize(X[0, 1] + X[2, 2]), constraints)


def equation_as_two_inequalities():
    x = cp.Variable(3)
    constraints = [cp.sum(x) <= 1, cp.sum(x) >= 1, cp.SOC(cp.Constant(2.0), x), x[0] <= 0.5]
    return cp.Problem(cp.Minimize(np.array([-3.0, 1, 2]) @ x), constraints)


def divided_and_scaled():
    x = cp.Variable(3)
    constraints = [cp.mean(x) == 1, 1e6 * x[0] <= 2e6, x / 7 >= -1, x[1] - x[2] <= 1]
    return cp.Problem(cp.Maximize(1e3 * (3 * x[0] + 2 * x[1] + x[2])), constraints)


def many_inequalities():
    a, b, c = np.array(list(itertools.permutations(range(13), 3))).T
    graph = rx.as_graph("gnp:13,0.3,1")
    return typed_theta(graph, 1, lambda X: [X[a, c] + X[b, c] <= X[c, c] + X[a, b]])


MODELS = {
    each.__name__: each
    for each in (
        summed_zeros,
        zero_row_that_costs_nothing,
        equation_as_two_inequalities,
        divided_and_scaled,
        many_inequalities,
    )
} | {
    "symmetry": lambda: typed_theta(rx.as_graph("paley:29"), 1, lambda X: [X >= 0]),
    "dual_side": lambda: rx.build("gnp:12,0.4,1", "theta_dual").problem,
    "tied_entries": lambda: rx.build("paley:13", "lasserre").problem,
    "many_cones": lambda: typed_models.minors(rx.as_graph("gnp:8,0.3,1")),
    "many_blocks": lambda: typed_models.neighbourhoods(rx.as_graph("gnp:10,0.3,1")),
    "units": lambda: PlantedProgram(0, "wide", 0).problem(FORMS[3]),
}
CSDP = pytest.param("csdp", marks=needs_program("csdp"))


@pytest.mark.parametrize("solver", ["auto", "bpm", "ipm", "newton", "scs", "clarabel", CSDP])
@pytest.mark.parametrize("model", MODELS)
def test_the_multipliers_make_the_lagrangian_stationary(model, solver):
    problem = MODELS[model]()
    result = rx.prove(problem, solver)
    is_ours = solver in ("auto", "bpm", "ipm", "newton")
    if is_ours or problem.constraints[0].dual_value is not None:
        assert result.status == "optimal" and (result.closed or not is_ours), result
        assert problem.value == pytest.approx(result.value, rel=1e-5, abs=1e-5)
        assert_optimal_multipliers(problem, result.value)
    else:
        assert "no multipliers" in result.message


def test_multipliers_are_none_where_the_dual_is_not_attained():
    X = cp.Variable((2, 2), symmetric=True)
    problem = cp.Problem(cp.Maximize(X[0, 1]), [X >> 0, X[0, 0] == 1, X[1, 1] == 0])
    result = rx.prove(problem)
    assert result.closed and result.lower <= 0 <= result.upper and abs(X.value[0, 1]) < 1e-9
    assert [each.dual_value for each in problem.constraints] == [None] * 3
    assert "need not be attained" in result.message and problem.status == "optimal"


def test_a_limit_and_a_missing_optimum():
    problem = typed_theta(rx.as_graph("gnp:20,0.3,1"), 1)
    result = rx.prove(problem, max_iterations=2)
    assert result.status == "iteration_limit" and "no multipliers" in result.message
    assert result.lower <= rx.solve("gnp:20,0.3,1").value <= result.upper
    x = cp.Variable()
    assert rx.prove(cp.Problem(cp.Minimize(x), [x >= 1, x <= 0])).status == "infeasible"
    assert rx.prove(cp.Problem(cp.Minimize(x), [x <= 0])).status == "unbounded"


@pytest.mark.parametrize(
    ("problem", "error", "cause"),
    [
        ("cycle:5", rx.OptionError, "takes a cvxpy.Problem"),
        (cp.Problem(cp.Minimize(cp.exp(cp.Variable()))), rx.SolverError, "only linear"),
        (cp.Problem(cp.Maximize(cp.square(cp.Variable()))), rx.SolverError, "only linear"),
        (cp.Problem(cp.Minimize(cp.Variable(boolean=True))), rx.SolverError, "only linear"),
    ],
)
def test_what_cannot_be_proved_is_refused(problem, error, cause):
    with pytest.raises(error, match=cause):
        rx.prove(problem)


def slightly_changed(weights):
    return weights * (1 + 1e-4 * np.random.default_rng(1).standard_normal(len(weights)))


@pytest.mark.parametrize("solver", ["bpm", "auto"])
def test_a_problem_that_is_proved_again_starts_from_its_last_solution(solver):
    graph, weights = rx.as_graph("gnp:40,0.3,1"), np.random.default_rng(0).uniform(1, 2, 40)
    gains = cp.Parameter((40, 40), value=np.sqrt(np.outer(weights, weights)))
    rx.prove(problem := typed_theta(graph, gains), solver)
    weights = slightly_changed(weights)
    gains.value = np.sqrt(np.outer(weights, weights))
    warm, cold = rx.prove(problem, solver), rx.prove(problem, solver, warm_start=False)
    assert warm.closed and warm.iterations < cold.iterations / 2
    assert warm.value == pytest.approx(rx.solve(graph, weights=weights).value, rel=3e-6)
    assert rx.prove(copy.deepcopy(problem), solver).iterations == cold.iterations


def test_a_face_and_a_symmetry_are_checked_again():
    X, room, gain = cp.Variable((30, 30), symmetric=True), cp.Parameter(), cp.Parameter()
    problem = cp.Problem(
        cp.Maximize(cp.sum(X) + gain * X[0, 1]), [X >> 0, cp.diag(X)[1:] == 1, X[0, 0] == room]
    )
    for room.value, gain.value in ((1, 0), (1, 5), (0, 5), (4, 5), (1, 0)):
        result, root = rx.prove(problem), room.value**0.5
        assert (
            result.closed and result.lower <= (29 + root) ** 2 + gain.value * root <= result.upper
        )


@pytest.mark.parametrize("relaxation", ["theta", "theta_prime", "lift_4_6"])
def test_solve_starts_from_an_earlier_result(relaxation):
    weights = np.random.default_rng(0).uniform(1, 2, 60)
    first = rx.solve("gnp:60,0.15,2", relaxation, "bpm", weights=weights)
    warm, cold = (
        rx.solve(
            "gnp:60,0.15,2", relaxation, "bpm", weights=slightly_changed(weights), warm_start=w
        )
        for w in (first, None)
    )
    assert warm.closed and warm.iterations < cold.iterations / 2
    assert warm.lower <= cold.upper and cold.lower <= warm.upper


def test_a_start_never_forms_the_matrices_of_a_large_sparse_graph():
    graph = rx.as_graph(nx.disjoint_union(nx.cycle_graph(5), nx.path_graph(200_000)))
    result = rx.solve(graph, warm_start=rx.solve(graph, tol=1e-9), tol=1e-9)
    assert result.closed and result.lower <= 100_000 + 5**0.5 <= result.upper


@pytest.mark.parametrize("relaxation", ["theta", "triangle", "lasserre", "lp_clique", "ssslo"])
def test_a_start_that_does_not_fit_changes_no_bound(relaxation):
    cold = rx.solve("gnp:10,0.3,1", relaxation)
    for name in (relaxation, "theta_body"):
        warm = rx.solve("gnp:10,0.3,1", relaxation, warm_start=rx.solve("petersen", name))
        assert warm.closed and warm.lower <= cold.upper and cold.lower <= warm.upper
    with pytest.raises(rx.OptionError, match="on 5 vertices"):
        rx.solve("petersen", relaxation, warm_start=rx.solve("cycle:5"))


@pytest.mark.parametrize(
    "relaxation",
    ["theta", "theta_prime", "iota", "lp_clique", "lift_4_6", "triangle", "lasserre", "vcsdp"],
)
def test_a_result_has_its_problem_with_multipliers(relaxation):
    result = rx.solve("cycle:7", relaxation)
    assert result.problem is result.problem and result.problem.status == "optimal"
    assert_optimal_multipliers(result.problem, result.value)
    assert pickle.loads(pickle.dumps(result)).upper == result.upper


def test_refine_takes_a_problem_and_a_file(tmp_path, capsys):
    x = cp.Variable(2)
    refined = rx.refine(cp.Problem(cp.Maximize(cp.sum(x)), [cp.norm(x) <= 1]), digits=30)
    assert refined.lower**2 <= 2 <= refined.upper**2 and refined.closed_form == "√2"
    assert refined.upper - refined.lower < Fraction(1, 10**29)
    with pytest.raises(rx.OptionError, match="takes only digits"):
        rx.refine(cp.Problem(cp.Minimize(cp.norm(x))), 30)
    rx.export("cycle:5", "theta", path := tmp_path / "five.dat-s")
    assert main(["sdp", str(path), "--digits", "25"]) == 0
    assert "√5" in capsys.readouterr().out
    assert main(["sdp", str(path), "--digits", "25", "-s", "bpm"]) == 2


@pytest.mark.parametrize(("cell", "size"), [((8, 4), 16), ((12, 6), 24), ((8, 4, 4), 14)])
def test_the_programs_of_codes_give_the_sizes_of_known_optimal_codes(cell, size):
    """These are the extended Hamming code, a Hadamard code, and the Steiner system S(3, 4, 8)."""
    result = rx.prove(CodeProgram(*cell).problem())
    assert size <= result.upper < size + 1e-3


def test_a_code_whose_coefficients_would_be_rounded_is_refused():
    with pytest.raises(ValueError, match="cannot hold the coefficients"):
        CodeProgram(40, 18).problem()
