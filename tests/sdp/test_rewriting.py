"""Faces, working sets, stacks of blocks and second-order cones."""

import random
import shutil
import tracemalloc
from fractions import Fraction
from types import SimpleNamespace

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from support import exact_alpha

import relaxations as rx
from experiments.benchmarks import typed_models
from experiments.soundness.cones import ConeProgram
from experiments.soundness.programs import BlockProgram
from relaxations import sdp
from relaxations.sdp.frontend import plugin
from relaxations.sdp.frontend.compiled import Compiled, Statement
from relaxations.sdp.frontend.lowered import lowered
from relaxations.sdp.methods.phase_one import InteriorSearch
from relaxations.sdp.methods.routes import ROUTES
from relaxations.sdp.methods.schur import LocalSchur, RowwiseSchur
from relaxations.sdp.program.blocks import PackedBlock
from relaxations.sdp.program.dual_side import dual_side_if_smaller, primal_rows
from relaxations.sdp.program.stacks import MatrixStack
from relaxations.sdp.proof.dual import DualRepair
from relaxations.sdp.proof.rounding import eigenvalue_floors, second_order_floors
from relaxations.sdp.reductions import working_set
from relaxations.sdp.reductions.faces import search
from relaxations.sdp.reductions.faces.equations import Equations
from relaxations.sdp.reductions.faces.exact_product import exact_product
from relaxations.support.budget import Budget


def solved(tmp_path, text, **settings):
    (path := tmp_path / "program.dat-s").write_text(text)
    return rx.solve_sdpa(path, **settings)


def chain_of_squares(length, first_is_fixed):
    """max x₁ : x_{k+1} ≥ x_k², x_last = 0. Every x is 0, but tiny residuals allow x₁ = 1/8."""
    program = BlockProgram(random.Random(0), 0)
    for k in range(1, length + 1):
        program._add_block(2, {(1, 2): 0.5} if k == 1 else {}, [({(1, 1): 1.0}, 1.0)])
    rows = [[(k, 2, 2, 1.0), (k + 1, 1, 2, -0.5)] for k in range(1, length)] + [
        [(length, 2, 2, 1.0)]
    ]
    for terms, limit in [(row, 0.0) for row in rows] + [([(1, 1, 2, 0.5)], 0.125)] * first_is_fixed:
        program.limits.append(limit)
        program.entries += [(len(program.limits), *term) for term in terms]
    return program.text()


def test_rounds_of_faces_give_the_true_answer_where_residuals_mislead(tmp_path):
    result = solved(tmp_path, chain_of_squares(5, first_is_fixed=False))
    assert result.closed and result.lower <= 0 <= result.upper < 1e-9
    assert [block.tolist() for block in result.X] == [[[1, 0], [0, 0]]] * 5
    assert solved(tmp_path, chain_of_squares(3, first_is_fixed=True)).status == "infeasible"


@pytest.mark.parametrize("part", ["zero_row", "null_vector", "many_blocks", "many_rows"])
def test_each_reduction_keeps_an_exact_optimum(tmp_path, part):
    closed = 0
    for seed in range(6):
        getattr(program := BlockProgram(random.Random(seed), 2), f"add_{part}")()
        result = solved(tmp_path, program.text(), tol=1e-5, max_iterations=1500)
        assert result.lower <= program.optimum <= result.upper, seed
        closed += result.closed
    assert closed >= (3 if part == "null_vector" else 6)  # A near miss leaves almost no interior.


def test_a_wrong_guess_at_a_null_vector_is_refused(monkeypatch):
    monkeypatch.setattr(search, "guesses", lambda M, *_: [[vector] for vector in np.eye(len(M))])
    result = rx.solve("cycle:5", rx.Relaxation("typed", typed_models.schrijver))
    assert result.lower <= 5**0.5 <= result.upper and result.reductions == ""


def test_a_balanced_cut_has_its_face_and_its_whole_matrix():
    """min L•X : diag X = e, J•X = 0 is n·λ₂ on a cycle, by symmetry."""

    def bisection_width(graph):
        X, A = cp.Variable((graph.n, graph.n), PSD=True, name="X"), graph.adjacency
        constraints = [cp.diag(X) == 1, cp.sum(X) == 0]
        return cp.Problem(cp.Minimize(cp.trace((2 * np.eye(graph.n) - A) @ X)), constraints)

    declared = rx.Relaxation("width", bisection_width, to_alpha=lambda value, graph: graph.n)
    result = rx.solve("cycle:12", declared)
    assert result.closed and result.lower <= 12 * (2 - 3**0.5) <= result.upper
    assert np.abs(result.matrices["X"].sum(axis=1)).max() < 1e-9
    assert result.matrices["X"].diagonal() == pytest.approx(np.ones(12))


@pytest.fixture
def no_moments(monkeypatch):
    """Keep ϑ′ and a stable set from closing a bracket that the rewriting is to close."""
    unknown = SimpleNamespace(of_vertex=None)
    monkeypatch.setattr("relaxations.bounds.moments.reductions.Meaning", lambda *_: unknown)


@pytest.mark.parametrize("model", typed_models.GRAPHS, ids=lambda model: model.__name__)
def test_a_typed_model_closes_on_the_value_of_clarabel(monkeypatch, model, no_moments):
    monkeypatch.setattr(working_set, "FEWEST_ROWS", 0)
    monkeypatch.setattr(working_set, "FEWEST_ROWS_PER_ORDER", 10)
    monkeypatch.setattr(working_set, "STEPS_IN_ROUNDS", 0)
    graph = rx.as_graph("circulant:9,1,3" if model is not typed_models.edge_slacks else "cycle:7")
    result = rx.solve(graph, rx.Relaxation("typed", model), tol=1e-5)
    assert result.closed
    assert result.value == pytest.approx(
        model(graph).solve("CLARABEL", tol_feas=1e-6, tol_gap_rel=1e-6), rel=2e-4
    )
    assert ("cuts" in result.reductions) == (model.__name__ in ("triangles", "lovasz_schrijver"))
    assert ("facial" in result.reductions) == model.__name__.endswith(("slacks", "pairs"))


def test_a_working_set_returns_the_multipliers_of_the_whole_program(tmp_path):
    (program := BlockProgram(random.Random(1), 0)).add_many_rows()
    result = solved(tmp_path, program.text(), tol=1e-7)
    assert result.y @ program.limits == pytest.approx(float(program.optimum), rel=1e-5)
    assert result.y[2:].min() > -1e-7 and result.X[1].min() > -1e-9


def test_a_limit_leaves_a_model_with_many_rows_the_bound_of_its_core():
    graph, declared = "gnp:40,0.2,1", rx.Relaxation("typed", typed_models.lovasz_schrijver)
    result = rx.solve(graph, declared, max_iterations=300)
    assert result.upper < 1.01 * rx.solve(graph, "theta_prime").upper


@pytest.mark.parametrize("size", [1, 2, 3, 8, 40])
@pytest.mark.parametrize("method", ["bpm", "ipm"])
def test_cones_of_any_length_give_the_projection_and_its_multipliers(size, method):
    rng = np.random.default_rng(size)
    x, Y = cp.Variable((size, 2)), cp.Variable((2, 2), symmetric=True)
    C, radii = rng.integers(1, 9, (size, 2)), np.array([1.0, 3.0])
    cones, matrix = cp.SOC(radii, x), Y >> np.array([[2, 1], [1, 2]])
    problem = cp.Problem(cp.Minimize(cp.trace(Y) - cp.sum(cp.multiply(C, x))), [cones, matrix])
    problem.solve(solver=rx.BPM(method, tol=1e-8))
    lengths = np.linalg.norm(C, axis=0)
    assert x.value == pytest.approx(C * radii / lengths, abs=1e-3)
    assert cones.dual_value[0] == pytest.approx(lengths, rel=1e-4)
    assert cones.dual_value[1] == pytest.approx(-C, abs=1e-4)
    assert matrix.dual_value == pytest.approx(np.eye(2), abs=1e-4)


def test_a_quasiconvex_bisection_ends():
    """The least tan θ with sin 2θ ≥ 2/5 is (5 − √21)/2."""
    cosine = cp.Variable(pos=True)
    tangent = cp.sqrt(cp.inv_pos(cp.square(cosine)) - 1)
    problem = cp.Problem(cp.Minimize(tangent), [cp.inv_pos(cosine) <= 5 * cp.sqrt(1 - cosine**2)])
    with pytest.warns(UserWarning, match="inaccurate"):
        value = problem.solve(solver=rx.BPM(), qcp=True, eps=1e-5)
    assert value == pytest.approx((5 - 21**0.5) / 2, abs=1e-4)


def test_elimination_finds_the_rank_of_whole_and_fractional_rows():
    rng = np.random.default_rng(0)
    for _ in range(40):
        rows = rng.integers(-2, 3, (7, rank := rng.integers(1, 6))) @ rng.integers(-2, 3, (rank, 8))
        forms = [{k: Fraction(a, 3) for k, a in enumerate(row) if a} for row in rows.tolist()]
        equations = Equations(lambda variable: variable, 1e9)
        kept = [form for form in forms if equations.add(form) is None]
        assert len(kept) == np.linalg.matrix_rank(rows)
        assert not any(map(equations.reduced, forms))
        assert np.abs(rows @ equations.completed(rng.random(8))).max() < 1e-9


def test_a_product_that_might_round_is_refused():
    rows = sp.csr_array([[0.1, 1], [0.2, 1]])
    assert exact_product(sp.csr_array([[0, -1.0]]), rows).toarray().tolist() == [[-0.2, -1]]
    assert exact_product(sp.csr_array([[1, 1.0]]), rows) is None
    assert exact_product(sp.csr_array([[3.0, 0]]), rows) is None


@pytest.mark.parametrize("order", [1, 2, 3, 9])
def test_a_stack_projects_and_bounds_as_each_block_would(order):
    rng, block = np.random.default_rng(order), PackedBlock(order)
    stack = MatrixStack(block, np.arange(20), len(block.sizes) * np.arange(20))
    x = rng.integers(-9, 10, stack.places.size) * (rng.random(stack.places.size) < 0.8) * 1.0
    roots, projected = np.tile(block.root_sizes, 20), np.empty(len(x))
    stack.project(x * roots, out=projected)
    X, P = stack.matrices(x), stack.matrices(projected / roots)
    assert min(np.linalg.eigvalsh(P).min(), np.linalg.eigvalsh(P - X).min()) > -1e-12
    assert np.abs(P @ (P - X)).max() < 1e-11
    least = np.linalg.eigvalsh(X)[:, 0]
    for guesses in (least, least + np.eye(20)[7]):  # A wrong guess must not be believed.
        floors = eigenvalue_floors(X, guesses)
        assert ((least - 1e-10 < floors) & (floors < least)).all()


@pytest.mark.parametrize("binding", [0, 1499])
def test_a_working_set_misses_no_row(binding):
    def one_row_binds(graph):
        X, factors = cp.Variable((3, 3), PSD=True), np.linspace(1, 2, 1500)
        limits = factors * np.where(np.arange(1500) == binding, 1, 9)
        total = X[0, 1] + X[0, 2]
        return cp.Problem(cp.Maximize(total), [cp.diag(X) == 1, factors * total <= limits])

    result = rx.solve("empty:1", rx.Relaxation("rows", one_row_binds), "bpm")
    assert result.closed and result.lower <= 1 <= result.upper and "cuts" in result.reductions


def signed_lift(graph, edge_total=None):
    """ϑ′ in ±1 variables. With `edge_total`, the edges' terms are ≥ 0 and meet that equation."""
    Z = cp.Variable((graph.n + 1, graph.n + 1), symmetric=True)
    z = Z[:-1, -1]
    edges, others = (
        Z[i, j] + z[i] + z[j] + 1 for i, j in (graph.edges.T, graph.complement().edges.T)
    )
    on_edges = [edges == 0] if edge_total is None else [edges >= 0, edge_total(edges)]
    constraints = [Z >> 0, cp.diag(Z) == 1, others >= 0, *on_edges]
    return cp.Problem(cp.Maximize(cp.sum(z + 1) / 2), constraints)


@pytest.mark.parametrize("relaxation", ["plus_minus", rx.Relaxation("typed", signed_lift)])
def test_many_rows_that_only_bound_an_entry_each_are_solved_at_once(relaxation):
    result = rx.solve("cycle:65", relaxation, "bpm", tol=1e-3)
    theta = 65 / (1 + 1 / np.cos(np.pi / 65))
    assert result.closed and result.lower <= theta <= result.upper
    assert "cuts" not in result.reductions


def test_a_working_set_has_a_lower_side_under_many_equations(monkeypatch):
    monkeypatch.setattr(working_set, "_are_mostly_bounds", lambda _: False)
    result = rx.solve("complement:kneser:16,2", rx.Relaxation("typed", signed_lift), tol=1e-4)
    assert result.closed and result.lower <= 8 <= result.upper and "cuts" in result.reductions


def test_the_search_for_an_interior_leaves_most_of_the_time_to_the_rounds(monkeypatch):
    def spy(program, budget):
        limits.append(budget.time_limit)
        return program

    limits = []
    monkeypatch.setattr(working_set, "with_interior", spy)
    model = rx.Relaxation("typed", typed_models.triangles)
    rx.solve("cycle:15", model, "bpm", time_limit=300, max_iterations=1)
    assert limits and max(limits) <= 100


@pytest.mark.parametrize(
    ("edge_total", "is_forcing"),
    [
        (lambda terms: cp.sum(terms) == 0, True),
        (lambda terms: -np.arange(1.0, 6) @ terms == 0, True),
        (lambda terms: cp.sum(terms) == 1 - cp.Variable(nonneg=True), False),
        (lambda terms: np.array([1, 1, 1, 1, -4.0]) @ terms == 0, False),
    ],
)
def test_inequalities_are_tight_only_if_they_sum_to_zero(edge_total, is_forcing):
    def model(graph):
        return signed_lift(graph, edge_total)

    result = rx.solve("cycle:5", rx.Relaxation("typed", model))
    expected = 5**0.5 if is_forcing else model(rx.as_graph("cycle:5")).solve("CLARABEL")
    assert result.closed and result.value == pytest.approx(expected, rel=1e-5)
    assert is_forcing or expected > 2.3


@pytest.mark.parametrize("seed", range(6))
def test_a_sum_of_tight_inequalities_keeps_alpha_of_a_perfect_graph(seed):
    def model(graph):
        factors = np.random.default_rng(seed).integers(1, 9, graph.m) / 4
        return signed_lift(graph, lambda terms: factors @ terms == 0)

    graph = nx.bipartite.random_graph(5, 4, 0.5, seed)
    result = rx.solve(graph, rx.Relaxation("typed", model))
    assert result.closed and result.lower <= exact_alpha(graph) <= result.upper


def test_a_sum_that_zeroes_many_entries_takes_memory_in_proportion_to_them():
    def peak(n):
        problem = rx.build(f"gnp:{n},0.6,1", "theta_prime_aggregated").problem
        conic = lowered(problem).conic
        face_search = search.FaceSearch(conic, conic.is_rounded, Budget())
        tracemalloc.start()
        face_search.run()
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(160) < 1.25 * 4**2 * peak(40)


def test_a_search_for_an_interior_that_diverges_leaves_the_upper_bound(monkeypatch, no_moments):
    def diverge(*_):
        raise rx.SolverError("the iterates are not finite")

    monkeypatch.setattr("relaxations.sdp.methods.phase_one.BoundaryPoint", diverge)
    typed = rx.Relaxation("typed", typed_models.triangles)
    result = rx.solve("cycle:5", typed, "bpm", tol=1e-4, presolve=False)
    assert result.lower == -np.inf and 2 <= result.upper < 2.01
    # The search for a face finds the interior point that was missed.
    result = rx.solve("cycle:5", typed, "bpm", tol=1e-4)
    assert result.closed and result.lower <= 2 <= result.upper


@pytest.mark.parametrize("solver", ["auto", "bpm", "ipm", "newton", "scs", "clarabel", "csdp"])
@pytest.mark.parametrize("part", ["square", "distance", "hyperbola", "nested_balls"])
def test_second_order_cones_close_on_their_closed_form(solver, part):
    if solver == "csdp" and not shutil.which("csdp"):
        pytest.skip("csdp is not installed")
    program = ConeProgram(random.Random(0), 0)
    getattr(program, f"add_{part}")()
    result = rx.solve("empty:1", program.relaxation(), solver, 1e-5)
    assert result.closed and result.lower <= program.optimum <= result.upper


@pytest.mark.parametrize("length", [0, 1, 2, 30])
def test_the_floor_of_a_cone_is_below_its_exact_eigenvalue(length):
    rng = np.random.default_rng(length)
    x, a = rng.standard_normal((200, length)), rng.lognormal(0, 3, 200)
    rows = np.column_stack([a, x, (x**2).sum(axis=1) / a])  # These are on the boundary.
    for row, floor in zip(rows.tolist(), second_order_floors(rows).tolist(), strict=True):
        first, *middle, last = map(Fraction, row)
        first, last = first - Fraction(floor), last - Fraction(floor)
        assert first >= 0 and first * last >= sum(entry**2 for entry in middle)
        assert floor > -1e-13 * (row[0] + row[-1])


@pytest.mark.parametrize("model", ["schrijver", "triangles", "copositive", "neighbourhoods"])
def test_the_dual_side_has_fewer_rows_and_maps_an_optimum_both_ways(model):
    problem = getattr(typed_models, model)(
        rx.as_graph("gnp:15,0.5,1" if model[0] != "c" else "cycle:7")
    )
    context = sdp.Context(sdp.Settings(tol=1e-8))
    program = Compiled(Statement(problem), context).program
    side = dual_side_if_smaller(program)
    assert len(side.program.b) < 0.7 * primal_rows(program)
    found = sdp.solve(sdp.Job(side.program, needs_proof=False), context, ROUTES["auto"])
    x, y, z = back = side.back(found.last)
    assert abs(program.objective(x)) == pytest.approx(problem.solve("CLARABEL"), rel=1e-5)
    assert program.A @ x == pytest.approx(program.b, abs=1e-9)
    assert DualRepair(program).estimate(y, z).bound == pytest.approx(program.objective(x), rel=1e-4)
    assert side.forward(back).x == pytest.approx(found.last.x, abs=1e-5)


@pytest.mark.parametrize(("order", "count", "density"), [(3, 9, 0.1), (6, 12, 0.02), (30, 1, 0.01)])
def test_each_formula_gives_the_schur_matrix_of_its_definition(order, count, density):
    rng, block = np.random.default_rng(order), PackedBlock(order)
    A = sp.random_array((40, count * len(block.sizes)), density=density, rng=rng).toarray()
    A[3] = rng.random(A.shape[1])
    roots = rng.standard_normal((count, order, order))
    rows = np.array([[block.split(unit)[0] for unit in np.split(row, count)] for row in A])
    scaled = (roots.swapaxes(1, 2) @ rows @ roots).reshape(40, -1)
    formulas = [LocalSchur(block, sp.csr_array(A))]
    if count == 1:
        formulas.append(RowwiseSchur(block, sp.csr_array(A), np.arange(40) % 5 == 3))
    for formula in formulas:
        formula.add_to(M := np.zeros((40, 40)), roots)
        assert np.tril(M) == pytest.approx(np.tril(scaled @ scaled.T), abs=1e-8)


@pytest.mark.parametrize("name", ["sslo", "vcr1"])
def test_the_solver_finds_the_faces_that_are_also_written_by_hand(name):
    literal = rx.Relaxation(
        "literal",
        lambda graph: rx.build(graph, name).problem,
        to_alpha=rx.registered()[name].to_alpha,
    )
    found, by_hand = rx.solve("gnp:12,0.3,1", literal), rx.solve("gnp:12,0.3,1", name)
    assert found.closed and found.value == pytest.approx(by_hand.value, rel=1e-5)


def test_the_search_for_an_interior_point_waits_for_the_solve(monkeypatch):
    seen, began_at = [], []
    begin = InteriorSearch._begin
    monkeypatch.setattr(
        InteriorSearch, "_begin", lambda *own: began_at.append(len(seen)) or begin(*own)
    )
    declared = rx.Relaxation("typed", typed_models.neighbourhoods)
    assert rx.solve("petersen", declared, "bpm", callback=seen.append).closed
    assert len(began_at) == 1 and began_at[0] >= 15


def test_the_plug_in_keeps_a_working_set_and_returns_every_multiplier(monkeypatch):
    heights, solve = [], plugin.solve
    monkeypatch.setattr(
        plugin,
        "solve",
        lambda job, **rest: heights.append(len(job.program.b)) or solve(job, **rest),
    )
    X, limits = cp.Variable((3, 3), PSD=True), np.linspace(1, 9, 1500)
    rows = np.ones(1500) * (X[0, 1] + X[0, 2]) <= limits
    problem = cp.Problem(cp.Maximize(X[0, 1] + X[0, 2]), [cp.diag(X) == 1, rows])
    assert problem.solve(solver=rx.BPM(tol=1e-7)) == pytest.approx(1, abs=1e-6)
    assert problem.status == "optimal" and max(heights) < 100
    assert rows.dual_value == pytest.approx(np.eye(1500)[0], abs=1e-3)


def test_a_ball_of_radius_zero_is_its_centre():
    def in_a_point(graph):
        x = cp.Variable(5)
        return cp.Problem(cp.Maximize(cp.sum(x)), [cp.norm(x - np.arange(5)) <= 0])

    result = rx.solve("empty:1", rx.Relaxation("point", in_a_point))
    assert result.closed and result.lower <= 10 <= result.upper


def test_a_fixed_scalar_counts_towards_the_level_that_bounds_the_others():
    x = cp.Variable()
    problem = cp.Problem(cp.Maximize(-cp.abs(x)), [x == 1.5])
    result = rx.solve("empty:1", rx.Relaxation("abs", lambda _: problem, to_alpha=lambda *_: 1))
    assert result.closed and result.lower <= -1.5 <= result.upper


def test_auto_leaves_out_the_interior_point_method_if_its_dual_side_fills_in(
    monkeypatch, no_moments
):
    declared = rx.Relaxation("typed", typed_models.triangles)
    assert rx.solve("gnp:14,0.3,1", declared, tol=1e-3).solver == "ipm"
    monkeypatch.setattr("relaxations.sdp.program.dual_side.MOST_FILL", 0)
    result = rx.solve("gnp:14,0.3,1", declared, tol=1e-3)
    assert result.closed and "ipm" not in result.solver
