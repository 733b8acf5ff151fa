"""Each rounding margin on its own, in a case where exact arithmetic shows it to be needed."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

from experiments.soundness.oracles import as_fractions, is_positive_definite
from relaxations import SolverError
from relaxations.bounds.certificates import theta_proof as theta
from relaxations.sdp import Context, Job, Settings
from relaxations.sdp.program.blocks import PackedBlock
from relaxations.sdp.program.program import Program
from relaxations.sdp.proof.dual import DualRepair
from relaxations.sdp.proof.elimination import Core
from relaxations.sdp.proof.enclosure import enclose
from relaxations.sdp.proof.primal import PrimalRepair
from relaxations.sdp.proof.rounding import cholesky_floor, dot_up, norm_up
from relaxations.sdp.reductions.rescaling import Rescaled
from relaxations.support.exact import round_down

FREE, SIGNED, LEAST = (-math.inf, math.inf), (0, math.inf), math.ulp(0.0)


def program(ranges, rows=(), b=(), c=None, orders=(), **fields):
    """A number in `ranges` fixes its variable. The blocks' entries come last."""
    lower, upper = np.array([each if np.ndim(each) else (each, each) for each in ranges], float).T
    blocks = tuple(map(PackedBlock, orders))
    return Program(
        c=np.zeros(len(ranges)) if c is None else np.array(c, float),
        A=sp.csr_array(np.array(rows, float).reshape(len(b), len(ranges))),
        b=np.array(b, float),
        lower=lower,
        upper=upper,
        scalar_sizes=np.ones(len(ranges) - sum(len(block.sizes) for block in blocks)),
        blocks=blocks,
        **fields,
    )


def upper_bound(program, y):
    repair, y = DualRepair(program), np.array(y, float)
    return repair.prove(repair.estimate(y, np.zeros(len(program.c))))


def lower_bound(program, x):
    return PrimalRepair(program).bound_if_feasible(np.array(x, float))


@pytest.mark.parametrize("length", [1, 5, 20_000])
@pytest.mark.parametrize("scale", [1.0, 1e-170])
def test_inner_products_and_norms_round_up(length, scale):
    for seed in range(2 + 100 // length):
        a, b = scale * np.random.default_rng(seed).standard_normal((2, length))
        assert dot_up(a, b) >= as_fractions(a) @ as_fractions(b)
        assert Fraction(norm_up(a, np.ones(length))) ** 2 >= as_fractions(a) @ as_fractions(a)


def test_a_factorisation_that_succeeds_by_rounding_proves_nothing_false():
    factors = np.random.default_rng(0).standard_normal((60, 4, 3))
    arrow = np.diag([3.0, 3, 3, 3, 1])  # its last pivot is 1 − 4/3, and each 1/3 underflows
    arrow[-1, :-1] = arrow[:-1, -1] = 1
    matrices = [LEAST * arrow, *(factor @ factor.T for factor in factors)]
    floors = [(M, floor) for M in matrices if (floor := cholesky_floor(M, 0.0)) is not None]
    assert not all(is_positive_definite(as_fractions(M)) for M, _ in floors)
    for M, floor in floors:
        assert is_positive_definite(
            as_fractions(M) - Fraction(floor) * np.eye(len(M), dtype=object)
        )


def test_cancellation_in_the_dual_slack_is_charged():
    """In floating point −5 + 10¹⁷ − 10¹⁷ = 0, which would prove an optimum of 0 to be −5."""
    y, b = [-5, 1e17, -1e17], [1, 0, 0]
    assert upper_bound(program([(0, 1)] * 2, [[1, 1], [1, -1], [1, -1]], b), y) >= 0
    rows = [[1, 0, 1], [1, 0, -1], [1, 0, -1]]
    assert upper_bound(program([FREE] * 3, rows, b, orders=[2]), y) >= 0


def test_underflow_in_the_dual_slack_is_charged():
    """The slack of x₀ is 10⁻⁴⁰⁰·(−1), so x₀ = 10³⁰⁰ gains 10⁻¹⁰⁰."""
    tiny = program([(0, 1e300), (0, 1e100)], [[1e-200, -1]], [0], c=[0, 1e-200])
    assert upper_bound(tiny, [-1e-200]) >= 0.99e-100


def test_a_rounded_offset_is_charged_on_both_sides():
    for terms in ([0.1] * 10, [0.1, 0.2]):
        rounded = np.cumsum(terms)[-1]
        constant = program([(0, 1)] * len(terms), offset=float(rounded))
        assert rounded != (exact := sum(map(Fraction, terms)))
        assert lower_bound(constant, np.zeros(len(terms))) <= exact <= upper_bound(constant, [])


def test_points_under_the_level_are_not_forgotten():
    """max −x₁ − x₂ : x₁ + x₂ = s + 10 is −10, and only the objective bounds its variables."""
    repair = DualRepair(program([SIGNED] * 3, [[-1, 1, 1]], [10], c=[0, -1, -1]))
    for y in (-3.0, -1.0, 0.0, 0.5, 40.0):
        point = repair.estimate(np.zeros(1), np.zeros(3))._replace(y=np.array([y]))
        assert -10 <= repair.prove(point) < math.inf


def test_a_point_that_is_feasible_only_by_rounding_proves_nothing():
    """s + 1 + 10⁻¹⁷ = 1 needs s < 0, though s = 10⁻¹⁰⁰ leaves no residual in floating point."""
    assert lower_bound(program([SIGNED, 1, 1e-17], [1, 1, 1], [1]), [1e-100, 1, 1e-17]) is None
    in_a_block = program([1, 1e-17, FREE], [1, 1, 1], [1], orders=[1])
    assert lower_bound(in_a_block, [1, 1e-17, 1e-100]) is None
    assert lower_bound(program([SIGNED, 1e-200], [1, 1e-200], [0]), [0, 1e-200]) is None


def test_the_correction_is_charged_to_the_objective_through_every_stage():
    chain = program([FREE, FREE, 1, 1e-17], [[0, 1, 1, 1], [1, -1, 0, 0]], [1, 0], c=[1, 0, 0, 0])
    assert lower_bound(chain, [0, 0, 1, 1e-17]) <= -1e-17
    b = [1, *[1e-16] * 1000, 0]  # a float sum of these never leaves 1
    rows = np.eye(len(b))
    rows[-1] = 1
    long_row = program([FREE] * len(b), rows, b, c=np.eye(len(b))[-1])
    assert lower_bound(long_row, np.zeros(len(b))) <= -sum(map(Fraction, b))


def test_the_objective_is_rounded_down():
    assert lower_bound(program([1, 1], c=[0.1, 0.2]), [1, 1]) <= Fraction(0.1) + Fraction(0.2)


def test_rows_that_share_all_their_variables():
    rough = Core(np.arange(1), np.arange(1), sp.csr_array([[0.8]]), np.array([0.2]))  # for x = r
    assert rough.largest_change(np.ones(1))[0] >= 1
    crossing = program([FREE] * 2, [[1, 1], [1, -1]], [3, 1], c=[1, 0])
    assert 2 - 1e-12 < lower_bound(crossing, [2, 1]) <= 2
    assert not PrimalRepair(program([FREE] * 2, [[1, 1], [3, 3]], [1, 3 + 1e-15])).can_meet_rows
    assert not PrimalRepair(program([0.1, 0.2], [1, 1], [0.1 + 0.2])).can_meet_rows
    assert PrimalRepair(program([0.25, 0.5], [1, 1], [0.75])).can_meet_rows


@pytest.mark.parametrize(
    ("ranges", "row", "b", "value"),
    [
        ([FREE, 1, -1e-17], [1, 1, 1], 1, Fraction(1e-17)),
        ([FREE], [1e200], 1e-200, Fraction(1e-200) / Fraction(1e200)),
        ([FREE, -1e-200], [1e-300, 1e-200], 0, Fraction(1e-200) ** 2 / Fraction(1e-300)),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_range_from_a_row_holds_the_solution(ranges, row, b, value, sign):
    box = enclose(program(ranges, [sign * row[0], *row[1:]], [b]))
    assert box.lower[0] <= sign * value <= box.upper[0] < math.inf


@pytest.mark.parametrize("diagonal", [(3.0, 3.0), (LEAST, 2 * LEAST)])
def test_a_range_from_a_minor_holds_the_solution(diagonal):
    first, second = diagonal
    box = enclose(program([FREE, first, FREE, second], [1, 0, -1, 0], [0], orders=[2]))
    assert Fraction(box.upper[0]) ** 2 >= Fraction(first) * Fraction(second)


def test_a_trace_from_a_row_holds_the_solution():
    for a, b in [(1e200, 1e-200), *((3.0, k) for k in range(1, 9))]:
        (trace,) = enclose(program([FREE] * 3, [a, 0, a], [b], orders=[2])).traces
        assert Fraction(b) / Fraction(a) <= trace <= b / a * (1 + 1e-12) + 1e-140


def test_rescaling_loses_no_digit():
    def rescaled(original):
        step = Rescaled(Job(original), Context(Settings()))
        step.program = next(step.parts()).program
        return step

    tiny = rescaled(program([(0, 1)], c=[2.0**-600]))
    lower, upper = tiny.bounds_back(-(2.0**-600), 2.0**-600)
    assert lower < 0 < upper
    assert tiny.bounds_back(1.5, 1.5) == (1.5 * 2.0**-600,) * 2
    wide = program([FREE] * 2, [1e140, 1e-300], [1])
    assert rescaled(wide).program is wide
    with pytest.raises(SolverError, match="change its units"):
        rescaled(program([FREE] * 2, [1e300, 1e-300], [1]))
    wide = replace(program([FREE] * 3, orders=[2]), c=np.array([1e140, 1e-200, 0]))
    assert rescaled(wide).program.c[1] > 0


@pytest.fixture
def edgeless_graphs():
    """With no edges ϑ is the total weight; √w·√w rounds up for some w and down for others."""
    return [(np.zeros((7, 7), dtype=bool), np.full(7, float(w)), 7 * w) for w in range(1, 200)]


def test_rounding_in_the_roots_of_the_weights_is_charged(monkeypatch, edgeless_graphs):
    def exact_floor(matrix, shift=None):
        return round_down(sum(map(Fraction, matrix[0])))

    monkeypatch.setattr(theta, "eigenvalue_floor", exact_floor)
    monkeypatch.setattr(theta, "cholesky_floor", exact_floor)
    for adjacency, weights, total in edgeless_graphs:
        assert theta.theta_upper(adjacency, weights, np.zeros((7, 7)), False) >= total
        assert not theta.is_theta_below(adjacency, weights, np.zeros((7, 7)), False, total)


def test_rounding_in_the_value_of_a_semidefinite_matrix_is_charged(monkeypatch, edgeless_graphs):
    monkeypatch.setattr(theta, "eigenvalue_floor", lambda matrix: 0.0)
    for adjacency, weights, total in edgeless_graphs:
        assert theta.theta_lower(adjacency, weights, np.ones((7, 7)), False) <= total
    triangle, weights = ~np.eye(3, dtype=bool), np.full(3, 1e-100)
    assert theta.theta_lower(triangle, weights, 2.5e-224 * np.eye(3), False) <= 1e-100


def test_an_indefinite_matrix_is_shifted():
    X = np.array([[1.0, 2.0], [2.0, 1.0]])
    assert 2 - 1e-12 < theta.theta_lower(np.zeros((2, 2), dtype=bool), np.ones(2), X, False) <= 2
