"""Files in SDPA sparse format."""

import json

import numpy as np
import pytest
from support import SDPLIB, needs, table

import relaxations as rx
from experiments.benchmarks.sdplib import is_refuted
from relaxations.cli import main

# max 2·X₁₂ − s : X₁₁ = 1, X₂₂ − s = 1. With r² = 1 + s, that is 2r − r² + 1, at most 2.
SMALL = """"a comment
2 = mDIM
2 = nBLOCK
(-1, 2) = bLOCKsTRUCT
{1.0, +1}
0 1 1 1 -1
0 2 1 2 1
1 2 1 1 1
2 2 2 2 1.0
2 1 1 1 -1
"""


def solved(tmp_path, text, encoding="utf-8", **settings):
    (tmp_path / "p.dat-s").write_bytes(text.encode(encoding))
    return rx.solve_sdpa(tmp_path / "p.dat-s", **settings)


@pytest.mark.parametrize("solver", ["auto", "bpm", "clarabel"])
def test_a_closed_form(tmp_path, solver):
    result = solved(tmp_path, SMALL.replace("0 2 1 2 1", "0 2 1 2 2"), solver=solver)
    assert result.status == "optimal" and result.lower <= 5 <= result.upper < 5.00001
    np.testing.assert_allclose(result.X[0], [3], atol=1e-2)
    np.testing.assert_allclose(result.X[1], [[1, 2], [2, 4]], atol=1e-2)
    np.testing.assert_allclose(result.y, [4, 1], atol=1e-2)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n\r\n"),
        (" ", "\t"),
        ("0 2 1 2 1", "0,2,2,1,1.0D+00 * the lower triangle"),
        ("{1.0, +1}", "1\n1"),
        (" -1\n", " −1\n"),
    ],
)
def test_other_spellings(tmp_path, old, new):
    assert solved(tmp_path, SMALL.replace(old, new), "utf-16").value == pytest.approx(2, rel=2e-6)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0 2 1 2 1", "0 2 1 2 1\n0 2 2 1 1", "line 8: line 7 has given this entry or its mirror"),
        ("0 2 1 2 1", "0 2 1 3 1", r"line 7: the block 2, of order 2, has no entry \(1, 3\)"),
        ("0 2 1 2 1", "0 3 1 2 1", "no block 3"),
        ("0 2 1 2 1", "3 2 1 2 1", "no matrix 3"),
        ("0 2 1 2 1", "0 2 1 2 0,5", "line 7: expected matrix, block"),
        ("0 2 1 2 1", "0 2 1 2 nan", "line 7: expected matrix, block"),
        ("0 2 1 2 1", "0 2 1 2 1e999", "too large"),
        ("{1.0, +1}", "1", "line 6: expected the right-hand sides"),
        ("2 2 2 2 1.0\n2 1 1 1 -1\n", "", "no entry of matrix 2; is it cut off"),
        ("2 1 1 1 -1\n", "2 1 1 1 -1\n*INTEGER\n*1\n", "integer"),
        (SMALL, "p edge 3 2", "line 1: expected the number of constraints"),
        (SMALL, "", "ends before"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, old, new, cause):
    with pytest.raises(rx.ProgramError, match=cause):
        solved(tmp_path, SMALL.replace(old, new))


def test_a_huge_block_is_refused_before_it_is_formed(tmp_path):
    with pytest.raises(rx.TooLargeError):
        solved(tmp_path, SMALL.replace("(-1, 2)", "-1 2000000000"))


@pytest.mark.parametrize("relaxation", ["theta", "theta_prime", "lift_4_6", "iota", "lp_edge"])
def test_what_is_exported_is_solved(tmp_path, relaxation, capsys):
    sign = rx.export("cycle:7", relaxation, tmp_path / "p.dat-s")
    assert main(["sdp", str(tmp_path / "p.dat-s"), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["status"] == "optimal"
    assert sign * result["value"] == pytest.approx(rx.solve("cycle:7", relaxation).value, rel=3e-6)


@needs(SDPLIB)
@pytest.mark.parametrize(
    "name",
    ["control1", "control2", "gpp100", "hinf9", "mcp100", "qap5", "qap6", "theta2", "truss1"],
)
def test_the_bracket_holds_the_published_optimum(name):
    result = rx.solve_sdpa(SDPLIB / f"{name}.dat-s.xz")
    assert result.closed and result.upper - result.lower <= 1e-6 * abs(result.value)
    assert not is_refuted(published(name), result.lower, result.upper)


@needs(SDPLIB)
@pytest.mark.parametrize("name", ["hinf1", "hinf2"])
def test_a_program_with_no_room_ends_by_itself_and_says_why(name):
    result = rx.solve_sdpa(SDPLIB / f"{name}.dat-s.xz", tol=1e-9)
    assert result.status == "inaccurate" and result.iterations < 500 and result.message
    assert result.upper == pytest.approx(float(published(name)), rel=1e-4)
    rough = rx.solve_sdpa(SDPLIB / f"{name}.dat-s.xz", tol=1e-4)
    assert result.upper <= rough.upper


def published(name):
    rows = [row for path in SDPLIB.glob("*optima.csv") for row in table(path)]
    return next(row["optimal_value"] for row in rows if row["name"] == name)


@needs(SDPLIB)
@pytest.mark.parametrize(("name", "side"), [("infp1", "primal"), ("infd1", "dual")])
def test_infeasible_programs_are_named_as_sdplib_names_them(name, side):
    assert f"SDPA calls {side} infeasible" in rx.solve_sdpa(SDPLIB / f"{name}.dat-s.xz").message
