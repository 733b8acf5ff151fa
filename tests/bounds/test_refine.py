"""Brackets of many digits, against closed forms and published polynomials."""

import json
import math
import random
from fractions import Fraction

import cvxpy as cp
import flint
import numpy as np
import pytest

import relaxations as rx
from relaxations.cli import main
from relaxations.sdp.frontend.lowered import lowered
from relaxations.sdp.precise.inequality import Inequality
from relaxations.sdp.precise.method import PreciseMethod, as_rationals
from relaxations.support.algebraic import closed_form, minimal_polynomial

CUBICS = {
    "cycle:7": ([1, 7, -49, 49], "3.31766720739409539273320829807"),
    "cycle:9": ([1, 27, -81, -243], "4.36008958143406479486991084912"),
    "circulant:13,1,5": ([5, 13, -169, -169], "5.18173662542059481063296868639"),
}


@pytest.mark.parametrize("graph", CUBICS)
def test_known_cubics(graph):
    precision, found = flint.ctx.prec, rx.refine(graph, "theta", digits=50)
    assert (found.polynomial, found.closed_form, found.status) == (
        CUBICS[graph][0],
        None,
        "optimal",
    )
    assert 0 < found.upper - found.lower < Fraction(1, 10**50)
    assert abs(found.lower - Fraction(CUBICS[graph][1])) < Fraction(1, 10**29)
    assert flint.ctx.prec == precision


@pytest.mark.parametrize(
    "name", ["theta", "theta_dual", "szegedy", "lift_4_6", "sslo", "benson_ye"]
)
def test_each_form_of_the_pentagons_program_holds_the_root_of_5(name):
    found = rx.refine("cycle:5", name, digits=25)
    assert found.lower**2 < 5 < found.upper**2 and found.closed_form == "√5"
    assert "no proof of equality" in str(found)


@pytest.mark.parametrize("name", ["theta", "theta_prime", "szegedy"])
@pytest.mark.parametrize("graph", [b"GCpdPw", b"GCpdag"])
def test_weights_are_exact_and_not_rounded_roots(name, graph):
    plain, tripled = (rx.refine(graph, name, 25, weights=[w] * 8) for w in (1, 3))
    assert 3 * plain.lower <= tripled.upper and tripled.lower <= 3 * plain.upper
    weights = [7, 6, 6, 6, 7, 6, 6, 6]
    found, rough = (
        rx.refine(graph, name, 12, weights=weights),
        rx.solve(graph, name, weights=weights),
    )
    assert rough.lower <= found.upper and found.lower <= rough.upper


def test_a_users_model_with_a_cone_and_a_rounded_number():
    def in_a_ball(graph, radius=2):
        x, unused = cp.Variable(graph.n), cp.Variable(2)
        return cp.Problem(
            cp.Maximize(cp.sum(x) + 1),
            [cp.norm(x) <= radius, cp.sum(unused) <= 1, cp.sum(unused) >= -1],
        )

    mine = rx.Relaxation("mine", in_a_ball)
    found = rx.refine("cycle:3", mine, 30)
    assert (found.closed_form, found.message) == ("1 + 2√3", "")
    assert "exactly those doubles" in rx.refine("cycle:3", mine, 30, radius=0.1).message


def test_what_cannot_be_done_is_refused():
    with pytest.raises(rx.TooLargeError, match=r"would take about [\d,]+ s"):
        rx.refine("gnp:120,0.5,1")
    with pytest.raises(rx.OptionError, match="rounded numbers"):
        rx.refine("cycle:5", "theta_dual", weights=[3, 2, 2, 2, 2])
    x = cp.Variable()
    flat = rx.Relaxation("flat", lambda _: cp.Problem(cp.Maximize(x), [x >= 3, x <= 2]))
    with pytest.raises(rx.SolverError, match="no point strictly inside"):
        rx.refine("cycle:5", flat)


def test_ctrl_c_keeps_the_digits_so_far(monkeypatch):
    steps = PreciseMethod.steps

    def interrupted(method):
        yield from (step for _, step in zip(range(9), steps(method), strict=False))
        raise KeyboardInterrupt

    monkeypatch.setattr(PreciseMethod, "steps", interrupted)
    found = rx.refine("cycle:5", digits=100)
    assert found.status == "interrupted" and 3 < found.digits < 50
    assert found.lower**2 < 5 < found.upper**2


def test_no_point_at_all_proves_a_false_bound():
    """The pentagon's program is posed as a minimum, which is −√5."""
    data = lowered(rx.build("cycle:5", "szegedy").problem).conic
    program, rng, proved = Inequality(data), np.random.default_rng(0), []
    with flint.ctx.workprec(100):
        point = next(s for s in PreciseMethod(program).steps() if s.gap < 1e-3).point
    for size in 10.0 ** rng.uniform(-6, 0, 80):
        u, X = (v + size * rng.standard_normal(len(v)) for v in (point.u, point.X))
        lower, upper = program.lower_bound(as_rationals(X)), program.upper_bound(as_rationals(u))
        assert (lower is None or lower < -math.sqrt(5)) and (upper is None or upper > -math.sqrt(5))
        proved += [lower is not None, upper is not None]
    assert 10 < sum(proved) < 150


@pytest.mark.parametrize("digits", [8, 15, 30, 60])
def test_a_random_number_gets_no_polynomial(digits):
    rng = random.Random(digits)
    for _ in range(15):
        x = Fraction(rng.getrandbits(400), 2**397)
        assert minimal_polynomial(x, x + Fraction(1, 10**digits)) is None


@pytest.mark.parametrize(
    ("polynomial", "near", "text"),
    [([4, 0, -3], -0.9, "−√3/2"), ([1, 2, -17], 3.2, "−1 + 3√2"), ([2, -6, 1], 0.2, "(3 − √7)/2")],
)
def test_closed_forms(polynomial, near, text):
    assert closed_form(polynomial, Fraction(near)) == text


def test_the_command(capsys):
    assert main(["solve", "cycle:7", "--digits", "30", "--json"]) == 0
    shown = json.loads(capsys.readouterr().out)
    assert shown["polynomial"] == CUBICS["cycle:7"][0] and shown["lower"] < shown["upper"]
    assert shown["lower"].startswith(CUBICS["cycle:7"][1][:-1])
