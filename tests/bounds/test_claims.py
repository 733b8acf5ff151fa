"""What a result says of its sides, its bound on α and its certificate is true in hard cases."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from support import exact_alpha

import relaxations as rx
from experiments.soundness.programs import drawn_program
from experiments.soundness.user_models import RECIPROCAL
from relaxations.bounds.moments.reductions import FromMoments
from relaxations.bounds.request import MomentStart
from relaxations.sdp import Context, Solution
from relaxations.sdp.program.blocks import PackedBlock
from relaxations.sdp.program.program import Program
from relaxations.sdp.program.standard_form import ConicData, StandardForm
from relaxations.sdp.proof.enclosure import enclose
from relaxations.sdp.proof.primal import PrimalRepair

INF = math.inf


@pytest.mark.parametrize(
    ("to_alpha", "bracket", "expected"),
    [
        (lambda v: 1 / v, (0.25, 0.5), (2, 4)),
        (lambda v: 1 / v, (0.25, INF), (0, 4)),
        (lambda v: 1 / v, (0.0, 0.5), (2, INF)),
        (lambda v: 1 / v, (-0.1, 0.5), (-INF, INF)),
        (lambda v: 1 / v, (-INF, 1e-20), (-INF, INF)),
        (lambda v: 1 / (v - 7), (6.9, 7.3), (-INF, INF)),
        (lambda v: 1 / v**2, (-0.4, 0.5), (-INF, INF)),
        (lambda v: v * v, (-INF, 3.0), (-INF, INF)),
        (math.sqrt, (-1.0, 9.0), (-INF, 3)),
        (np.sqrt, (-INF, 9.0), (-INF, 3)),
        (lambda v: v**-0.5, (-1.0, 0.25), (2, INF)),
        (lambda v: 5 - v, (-INF, 2.0), (3, INF)),
        (math.floor, (2.5, INF), (2, INF)),
    ],
)
def test_a_map_to_alpha_is_used_only_where_it_is_monotone(to_alpha, bracket, expected):
    declared = replace(RECIPROCAL, to_alpha=lambda value, _: to_alpha(value))
    low, high = declared.on_alpha_scale(*bracket, rx.as_graph("cycle:5"))
    assert low <= expected[0] and high >= expected[1]
    assert (low, high) == pytest.approx(expected, abs=1e-12)


def test_a_decreasing_map_after_an_early_stop():
    results = []
    for seed in range(12):
        graph = nx.gnp_random_graph(30, 0.3, seed)
        results.append(rx.solve(graph, RECIPROCAL, "bpm", max_iterations=6))
        assert results[-1].alpha_bound >= exact_alpha(graph)
    assert any("not monotone" in each.message for each in results)
    assert rx.solve("cycle:5", RECIPROCAL).alpha_bound == pytest.approx(5**0.5, rel=1e-5)


def test_one_side_is_not_closed(tmp_path):
    """X₂₂ = 0 forces X₁₂ = 0, so there is no interior, and without presolve no lower side."""
    (path := tmp_path / "face.dat-s").write_text(
        "2\n1\n3\n1 0\n0 1 1 1 1\n1 1 1 1 1\n1 1 3 3 1\n2 1 2 2 1\n2 1 3 3 1\n2 1 2 3 -1\n"
    )
    result = rx.solve_sdpa(path, tol=1e-4, max_iterations=2000, presolve=False)
    assert (result.status, result.lower, result.closed) == ("optimal", -INF, False)
    assert "optimal (upper side only)" in str(result) and result.to_dict()["closed"] is False
    assert rx.solve("cycle:5").closed and not rx.solve("cycle:7", max_iterations=1).closed
    assert rx.compare("cycle:5", "theta", methods="auto")["closed"].tolist() == [True, True]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("largest_exponent", [30, 300, 990])
def test_numbers_of_any_size_get_a_true_bracket_or_a_refusal(tmp_path, largest_exponent):
    solved = 0
    for seed in range(25):
        program = drawn_program(random.Random(seed), largest_exponent)
        (path := tmp_path / f"{seed}.dat-s").write_text(program.text())
        try:
            result = rx.solve_sdpa(path, "bpm", max_iterations=20)
        except rx.SolverError as refusal:
            assert "numbers range from" in str(refusal)
        else:
            assert result.lower <= program.optimum <= result.upper
            solved += 1
    assert solved >= 3


def test_a_solution_that_underflows_is_refused(tmp_path):
    lines = ["1", "1", "-1", repr(2.0**-600), f"0 1 1 1 {2.0**990}", f"1 1 1 1 {2.0**500}"]
    (path := tmp_path / "tiny.dat-s").write_text("\n".join(lines))
    with pytest.raises(rx.SolverError, match="do not fit in double precision"):
        rx.solve_sdpa(path)
    path.write_text("\n".join(lines).replace(lines[3], "1e-400"))
    with pytest.raises(rx.ProgramError, match="1e-400 is too small"):
        rx.solve_sdpa(path)


def test_a_row_whose_quotient_underflows_is_neither_a_bound_nor_a_repeat():
    def rows_kept(A, b):
        data = ConicData(np.ones(len(A[0])), sp.csr_array(A), np.array(b), 0.0, len(b), 0, ())
        return len(StandardForm(data, dualise=False).program.b)

    assert rows_kept([[2.0**400]], [2.0**-700]) == 1
    assert rows_kept([[1.0, 1.0], [2.0**-700, 2.0**-700]], [2.0**-700, 0.0]) == 2
    assert (rows_kept([[2.0]], [1.0]), rows_kept([[1.0, 1.0], [2.0, 2.0]], [1.0, 2.0])) == (0, 1)


def test_a_product_that_underflows_does_not_shrink_a_trace_or_a_correction():
    # With a·X₁₁ = g·X₁₂ and X₂₂ = q, the trace is at least X₁₁ = q·g²/a², which is 2⁻²⁸⁰.
    a, g, q = 1.0, 2.0**-540, 2.0**800
    lower, upper = np.array([-INF, -INF, q]), np.array([INF, INF, q])
    A = sp.csr_array([[a, -g, 0.0], [1.0, 0.0, 0.0]])
    with_copy = sp.hstack([sp.csr_array([[0.0], [-1.0]]), A], format="csr")
    bounds = np.append(-INF, lower), np.append(INF, upper)
    program = Program(np.ones(4), with_copy, np.zeros(2), *bounds, np.ones(1), (PackedBlock(2),))
    assert enclose(program).upper[0] >= 2.0**-280
    # The only point has x = 2⁻¹¹⁰⁰, so that −2⁹⁰⁰·x is under 0.
    row, box = sp.csr_array([[2.0**1000]]), (np.array([-INF]), np.array([INF]))
    program = Program(np.array([-(2.0**900)]), row, np.array([2.0**-100]), *box, np.ones(1), ())
    assert PrimalRepair(program).bound_if_feasible(np.zeros(1)) <= -Fraction(1, 2**200)


def test_repeated_coefficients_of_a_cut_are_summed_exactly():
    def odd_cycle(graph, M):
        """1.5·Σ x_i ≤ 3, where doubles would make the coefficients add up to 2."""
        vertices = np.repeat(np.arange(5), 3)
        if M.diagonal()[:5].sum() > 2 + 1e-7:
            yield rx.Cuts(vertices, vertices, np.tile([2.0**53, 1.5, -(2.0**53)], 5), limit=3)

    def tenths(graph, M):
        vertices = np.repeat(np.arange(5), 2)
        if M.diagonal()[:5].sum() > 2 + 1e-7:
            yield rx.Cuts(vertices, vertices, np.tile([0.1, 0.2], 5), limit=0.6000000000000001)

    for separate in (odd_cycle, tenths):
        lift = rx.Relaxation("lift", lambda g: rx.build(g, "lift_4_6").problem, separate=separate)
        assert 2 <= rx.solve("cycle:5", lift).upper < 2.0001


@pytest.mark.parametrize("iterations", [3, 10, 50])
@pytest.mark.parametrize(
    ("relaxation", "options"),
    [("lasserre", {"size": 45}), ("lasserre", {"size": 45, "exchanges": 2}), ("triangle", {})],
)
def test_an_open_run_is_no_worse_than_its_start_or_its_certificate(relaxation, options, iterations):
    for graph in ("gnp:14,0.3,1", "gnp:30,0.2,1"):
        start = rx.solve(graph, "theta_prime", tol=1e-5, max_iterations=math.ceil(iterations / 2))
        result = rx.solve(graph, relaxation, max_iterations=iterations, **options)
        assert result.upper <= start.upper * (1 + 1e-12)
        assert rx.verify(result.certificate, graph).upper <= result.upper * (1 + 1e-9)


def test_a_rough_certificate_with_cuts_keeps_the_smaller_trace():
    result = rx.solve("cycle:5", "triangle", tol=0.1, presolve=False, variant="plain")
    assert 2 <= rx.verify(result.certificate).upper <= result.upper * (1 + 1e-9)


def test_a_certificate_of_an_upper_bound_explains_that_it_has_no_primal_matrix():
    with pytest.raises(AttributeError, match="claims only an upper bound"):
        _ = rx.solve("cycle:5", "lasserre").certificate.X


def test_a_rough_cap_does_not_close_a_solve_that_proved_one_side(monkeypatch):
    rough = Solution(rx.Status.ITERATION_LIMIT, 2.0, 0.0, 9.0, None)
    step = FromMoments(None, Context(rx.Settings()))
    step._start, step._cap = MomentStart(None, None, None, rough), 9.0
    monkeypatch.setattr(step, "_theta_dual", lambda: np.eye(2))
    capped = step._capped(Solution(rx.Status.OPTIMAL, 2.0, 2.0, np.inf, {}))
    assert (capped.upper, capped.status) == (9.0, "inaccurate")
