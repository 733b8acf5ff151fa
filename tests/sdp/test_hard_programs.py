"""Programs that are badly scaled, or whose interior is thin or empty, against planted optima."""

import math
from dataclasses import replace
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

import relaxations as rx
from experiments.soundness.oracles import as_fractions, is_positive_definite
from experiments.soundness.planted import FORMS, PlantedProgram
from relaxations.sdp import Context, Job, Settings
from relaxations.sdp.frontend.checks import contradiction
from relaxations.sdp.frontend.lowered import lowered
from relaxations.sdp.methods import interior_point, routes
from relaxations.sdp.methods.interior_point import InteriorPoint
from relaxations.sdp.methods.normal_equations import NormalEquations
from relaxations.sdp.program.as_conic import AsConic
from relaxations.sdp.program.blocks import PackedBlock, SecondOrderBlock
from relaxations.sdp.program.program import Program
from relaxations.sdp.program.sdpa_reader import read_sdpa
from relaxations.sdp.program.standard_form import StandardForm
from relaxations.sdp.program.units import Units
from relaxations.sdp.proof.long_sums import residual_bound
from relaxations.sdp.proof.membership import lies_in_the_cones
from relaxations.sdp.reductions import rescaling
from relaxations.sdp.reductions.faces import hidden
from relaxations.sdp.reductions.faces.exposing import Exposure, can_cancel
from relaxations.sdp.reductions.faces.face import exposed_face
from relaxations.support.budget import Budget


def solved(program, form, folder, solver="auto", **settings):
    if form != "a file":
        return rx.prove(program.problem(form), solver, **settings)
    (path := folder / "planted.dat-s").write_text(program.text())
    return rx.solve_sdpa(path, solver, **settings)


def in_standard_form(planted):
    return StandardForm(read_sdpa(planted.text(), "planted").conic, dualise=False).program


def of_blocks(*blocks):
    width = sum(len(block.sizes) for block in blocks)
    free = np.full(width, math.inf)
    no_rows = sp.csr_array((0, width)), np.zeros(0)
    return Program(np.zeros(width), *no_rows, -free, free, np.zeros(0), blocks)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("interior", ["wide", "thin", "empty"])
def test_each_kind_closes_in_each_form(tmp_path, interior, form):
    for seed in range(2):
        result = solved(program := PlantedProgram(seed, interior, 0), form, tmp_path)
        assert result.closed and result.lower <= program.optimum <= result.upper


@pytest.mark.parametrize("form", FORMS[:3])
@pytest.mark.parametrize("interior", ["wide", "thin"])
def test_a_bad_scaling_costs_no_side(tmp_path, interior, form):
    for seed in range(2):
        result = solved(program := PlantedProgram(seed, interior, 16), form, tmp_path)
        assert result.closed and result.lower <= program.optimum <= result.upper


def test_a_stalled_solve_is_repeated_in_the_units_of_its_solution(tmp_path, monkeypatch):
    monkeypatch.setattr(rescaling, "_stretch_from_data", lambda program: np.ones(len(program.c)))
    programs = [PlantedProgram(seed, "wide", 16) for seed in range(4)]
    results = [solved(program, "a file", tmp_path) for program in programs]
    for program, result in zip(programs, results, strict=True):
        assert result.lower <= program.optimum <= result.upper
    monkeypatch.setattr(rescaling, "MOST_SOLVES", 1)
    at_once = [solved(program, "a file", tmp_path) for program in programs]
    assert sum(each.closed for each in results) > sum(each.closed for each in at_once)


def test_rows_of_any_size_leave_the_variables_their_units():
    program = in_standard_form(PlantedProgram(0, "wide", 0))
    units = Units.of_one(program)._replace(rows=2.0 ** (30 * np.arange(len(program.b))))
    step = rescaling.Rescaled(Job(units.applied_to(program)), Context(Settings()))
    scaled = next(step.parts()).program
    assert len(set(scaled.c[program.c != 0] / program.c[program.c != 0])) == 1


def test_units_keep_a_point_feasible_and_its_trace_bounded():
    planted = PlantedProgram(1, "wide", 10)
    program = in_standard_form(planted)
    x = np.concatenate([X[np.triu_indices(len(X))] for X in planted.X])
    program = replace(program, trace_bounds=tuple(program.traces(x)))
    units, scaled = rescaling._near_one(program, rescaling._stretch_from_data(program))
    assert len(set(units.variables)) > 5
    assert (as_fractions(scaled.A.toarray()) @ as_fractions(x / units.variables) == scaled.b).all()
    assert as_fractions(scaled.c) @ as_fractions(x / units.variables) == planted.optimum / Fraction(
        units.objective
    )
    assert (scaled.traces(x / units.variables) <= scaled.trace_bounds).all()


def test_a_face_that_only_a_solution_shows(tmp_path, monkeypatch):
    program = PlantedProgram(0, "empty", 0)
    assert "facial reduction" in solved(program, "a matrix variable", tmp_path).reductions
    monkeypatch.setattr(hidden, "MOST_FACES", 0)
    result = solved(program, "a file", tmp_path)
    assert result.lower == -math.inf and "no strictly feasible" in result.message


@pytest.mark.parametrize("seed", range(4))
def test_a_thin_interior_is_not_taken_for_a_face(seed):
    """The two programs have the same rows, and their right sides differ by about 1e-8."""
    empty, thin = (
        in_standard_form(PlantedProgram(seed, kind, 0)) for kind in ("empty", "very thin")
    )
    conic = AsConic(empty)
    steps = InteriorPoint(replace(empty, c=0 * empty.c)).steps()
    guesses = (hidden.read_off(conic.data, conic.multipliers_of_ray(s.iterate())) for s in steps)
    exposure = next(each for each in guesses if each is not None)
    assert exposed_face(conic.data, exposure, Budget()) is not None
    assert exposed_face(AsConic(thin).data, exposure, Budget()) is None


def test_terms_cancel_only_with_definite_weights():
    x, minus_x, nothing = {0: 1}, {0: -1}, {}
    assert can_cancel([x, nothing, minus_x], [np.diag([1.0, 1.01])], 100)
    assert not can_cancel([x, nothing, x], [np.eye(2)], 100)
    assert not can_cancel([x, nothing, nothing], [np.eye(2)], 100)
    # Here X₁₁ − X₁₂ + X₂₂ = 0 has a definite matrix, and X₁₁ − 2X₁₂ + X₂₂ = 0 a singular one.
    for factor, is_definite in ((1, True), (Fraction(1, 2), False)):
        forms = [x, {0: factor, 1: factor}, {1: 1}]
        assert can_cancel(forms, [np.array([[2.0, -1], [-1, 2]])], 100) == is_definite


def test_an_exposure_may_not_use_a_rounded_constraint():
    """x + y = 0 makes x, y ≥ 0 tight, unless one of those bounds may be a little off."""
    zeros, top = np.zeros(2), np.full(2, math.inf)
    row = sp.csr_array([[1.0, 1.0]])
    data = AsConic(Program(zeros, row, np.zeros(1), zeros, top, np.ones(2), ())).data
    exposure = Exposure(np.array([1, 2]), np.ones(2), {}, {})
    assert exposed_face(data, exposure, Budget()) is not None
    radius = sp.csr_array(([1e-17], ([1], [2])), (4, 3))
    assert exposed_face(replace(data, radius=radius), exposure, Budget()) is None


def test_an_error_in_a_second_solve_loses_nothing(tmp_path, monkeypatch):
    def fail_on_a_face(job, **keywords):
        if job.program.order < max(program.orders):
            raise rx.SolverError("this solve fails")
        return solve(job, **keywords)

    program, solve = PlantedProgram(0, "empty", 0), rx.sdp.solve
    monkeypatch.setattr("relaxations.sdp.run.solve", fail_on_a_face)
    result = solved(program, "a file", tmp_path)
    assert result.lower == -math.inf and program.optimum <= result.upper < program.optimum + 1e-3


@pytest.mark.parametrize("seed", range(20))
def test_a_residual_is_bounded_closely(seed):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((4, 50)) * 2.0 ** rng.integers(-20, 20, (4, 50))
    x = rng.standard_normal(50) * 2.0 ** rng.choice([-900, -30, 0, 900])
    b = A @ x
    exact = abs(as_fractions(b) - as_fractions(A) @ as_fractions(x))
    bound = as_fractions(residual_bound(sp.csr_array(A), x, b))
    assert (exact <= bound).all()
    assert (bound <= exact + as_fractions(1e-26 * (abs(A) @ abs(x)) + 1e-149)).all()


@pytest.mark.parametrize("count", [1, 8])
def test_the_cone_test_ignores_a_scaling_and_misses_no_error(count):
    block, verdicts = PackedBlock(4), []
    program = of_blocks(*[block] * count)
    for seed in range(150):
        rng = np.random.default_rng(seed)
        factor, depth = rng.standard_normal((4, 3)), 10 ** rng.uniform(-18, -12)
        X = factor @ factor.T + depth * np.eye(4)
        errors = np.full((4, 4), rng.choice([0, 0.1, 0.5]) * depth)
        d = 2.0 ** rng.integers(-40, 40, 4)
        both = [
            lies_in_the_cones(program, *(np.tile(block.entries(M * S), count) for M in (X, errors)))
            for S in (1, np.outer(d, d))
        ]
        assert both[0] == both[1]
        signs = np.sign(np.linalg.eigh(X)[1][:, 0])
        worst = as_fractions(X) - as_fractions(errors * np.outer(signs, signs))
        assert not both[0] or is_positive_definite(worst)
        verdicts.append(both[0])
    assert 10 < sum(verdicts) < 140


def test_a_second_order_cone_needs_room_for_each_error():
    program, point = of_blocks(SecondOrderBlock(2)), np.array([2.0**60, 3, 4, 26 * 2.0**-60])
    assert lies_in_the_cones(program, point, np.zeros(4))
    for place in range(4):
        errors = 0.1 * point * (np.arange(4) == place)
        assert not lies_in_the_cones(program, point, errors)


def test_free_scalars_solve_the_augmented_system_though_m_is_singular():
    rng = np.random.default_rng(0)
    root, F = rng.standard_normal((6, 4)), rng.standard_normal((6, 3))
    r, g = rng.standard_normal(6), rng.standard_normal(3)
    dy, du = NormalEquations(lambda: root @ root.T, sp.csc_array(F)).solve(r, g)
    assert root @ root.T @ dy - F @ du == pytest.approx(r) and dy @ F == pytest.approx(g)


@pytest.mark.parametrize("rows", [1, 25])
def test_the_interior_point_method_takes_boxes_and_linear_programs(rows):
    """Few rows are solved on the primal side, and many on the dual side."""
    rng = np.random.default_rng(rows)
    x, A, c = cp.Variable(30), rng.integers(-3, 4, (rows, 30)), rng.integers(-5, 6, 30)
    boxes = [x[:20] >= -1, x[5:25] <= 2, A @ x == A @ np.full(30, 0.5)]
    for more in ([cp.norm(x) <= 8], [cp.norm(x, 1) <= 40]):
        problem = cp.Problem(cp.Maximize(c @ x), boxes + more)
        truth = problem.solve("CLARABEL")
        result = rx.prove(problem, "ipm")
        assert result.closed and result.value == pytest.approx(truth, rel=2e-6)


def test_a_program_with_no_rows_draws_no_complaint_from_the_blas(capfd):
    X = cp.Variable((2, 2), PSD=True)
    result = rx.prove(cp.Problem(cp.Minimize(cp.trace(X))), "ipm")
    assert result.lower <= 0 <= result.upper and capfd.readouterr() == ("", "")


def test_the_last_check_allows_for_what_a_bad_scaling_magnifies():
    x = cp.Variable(2, nonneg=True)
    problem = cp.Problem(cp.Maximize(x[0]), [x[0] + 1e9 * x[1] <= 1])
    compiled, just_outside = lowered(problem), np.array([101.0, -1e-7])
    compiled.unpacked(problem, just_outside)
    assert contradiction(problem, compiled.conic, just_outside, 5e-8, -math.inf) is None
    assert "misses constraint 0" in contradiction(
        problem, compiled.conic, just_outside, 0, -math.inf
    )

    t = cp.Variable()
    problem = cp.Problem(cp.Minimize(cp.square(t)), [t >= 1e6])
    result = rx.prove(problem)
    assert result.closed and result.lower <= 1e12 <= result.upper


def test_a_polish_that_overflows_keeps_the_bracket(monkeypatch):
    def overflow(*_):
        raise rx.SolverError("the iterates are not finite")
        yield

    monkeypatch.setattr(routes, "_boundary_point_steps", overflow)
    monkeypatch.setattr(interior_point, "MAX_ITERATIONS", 3)
    program = PlantedProgram(0, "wide", 0)
    result = rx.prove(program.problem(FORMS[1]), presolve=False)
    assert result.status == "inaccurate" and result.lower <= program.optimum <= result.upper


def test_an_equipartition_closes_when_it_is_typed():
    """Two triangles with one edge between them are best cut at that edge."""
    graph = rx.as_graph([(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5), (2, 3)])
    X, A = cp.Variable((6, 6), PSD=True), graph.adjacency.astype(float)
    cut = cp.trace((np.diag(A.sum(axis=1)) - A) @ X) / 4
    problem = cp.Problem(cp.Minimize(cut), [cp.diag(X) == 1, cp.sum(X) == 0])
    result = rx.prove(problem)
    # No such cut is under n·λ₂/4, where the Laplacian's λ₂ is (5 − √17)/2.
    assert result.closed and 0.75 * (5 - 17**0.5) <= result.lower <= 1
