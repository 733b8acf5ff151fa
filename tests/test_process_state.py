"""The process is the user's: its settings change no result, and no call changes them."""

import io
import math
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import cvxpy as cp
import flint
import numpy as np
import pytest
import threadpoolctl

import relaxations as rx
from relaxations.sdp.methods.judge import ProgramJudge
from relaxations.support import machine
from relaxations.support.machine import blas_threads
from relaxations.support.process_state import warnings_ignored


def theta_of_odd_cycle(n):
    return n * math.cos(math.pi / n) / (1 + math.cos(math.pi / n))


def blas_limits():
    return [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]


def printed_by(code, *arguments):
    command = [sys.executable, "-c", code, *arguments]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout.splitlines(), ended.stderr


@pytest.mark.parametrize("solver", ["scs", "auto"])
def test_solves_on_several_threads_are_right_and_leave_the_settings(solver):
    rx.solve("cycle:5", "theta_body", solver)  # Libraries add filters as they are imported.
    orders = [7, 21, 9, 15, 5, 25, 11, 19, 13]
    with threadpoolctl.threadpool_limits(2):
        before = blas_limits(), list(warnings.filters)
        with ThreadPoolExecutor(3) as threads:
            results = threads.map(lambda n: rx.solve(f"cycle:{n}", "theta_body", solver), orders)
        assert (blas_limits(), list(warnings.filters)) == before
    for n, result in zip(orders, results, strict=True):
        assert result.lower <= theta_of_odd_cycle(n) <= result.upper < result.lower + 1e-3


def test_calls_that_end_in_the_order_in_which_they_began_restore_the_settings():
    with threadpoolctl.threadpool_limits(2):
        before = blas_limits(), list(warnings.filters)
        calls = [blas_threads(requested=1), warnings_ignored()]
        calls += [blas_threads(requested=1), warnings_ignored()]
        for call in calls:
            call.__enter__()
        assert 1 in blas_limits()
        for call in calls:
            call.__exit__(None, None, None)
        assert (blas_limits(), list(warnings.filters)) == before


def test_the_warnings_of_other_threads_are_still_shown():
    with warnings.catch_warnings(record=True, action="always") as shown, warnings_ignored():
        warnings.warn("ours", stacklevel=1)
        other = threading.Thread(target=warnings.warn, args=["theirs"])
        other.start()
        other.join()
    assert [str(each.message) for each in shown] == ["theirs"]


def test_refining_on_two_threads_keeps_the_digits_and_flints_precision(monkeypatch):
    monkeypatch.setattr(flint.ctx, "prec", 71)
    digits = [120, 20, 90, 15]
    with ThreadPoolExecutor(2) as threads:
        results = threads.map(lambda count: rx.refine("cycle:5", digits=count), digits)
    for count, result in zip(digits, results, strict=True):
        assert result.lower**2 <= 5 <= result.upper**2
        assert result.upper - result.lower < Fraction(10, 10**count)
    assert flint.ctx.prec == 71


OWN_HIGHS = """
import highspy, numpy as np
import relaxations as rx
from relaxations.stable_sets.search.auto import clique_lp

def own_call():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 4)
    highs.addVars(1, np.zeros(1), np.ones(1))
    return highs.run().name

calls, plain = [], clique_lp.on_a_new_thread
clique_lp.on_a_new_thread = lambda function: calls.append(1) or plain(function)
def search():
    calls.clear()
    found = rx.max_stable_set("torus:21,21")
    print(found.size, found.optimal, bool(calls))

search()
rx.solve("cycle:9", "lp_clique", "highs")
print(own_call())
search()
"""


def test_highs_is_left_for_the_users_own_number_of_threads():
    assert printed_by(OWN_HIGHS)[0] == ["210 True True", "kOk", "210 True True"]


@pytest.mark.parametrize(
    "call",
    [
        lambda: rx.solve("gnp:14,0.4,1", "triangle").upper,
        lambda: rx.solve("cycle:9", "lasserre").upper,
        lambda: rx.solve("gnp:20,0.3,1", weights=[1e-99] + [1] * 19).upper,
        lambda: rx.verify(rx.solve("gnp:20,0.3,1").certificate),
        lambda: rx.max_stable_set("gnp:30,0.2,1", method="benson_ye").vertices,
        lambda: rx.build("cycle:7", "triangle").problem.solve(solver=rx.BPM()),
        lambda: rx.compare("connected:5", where="alpha < theta")["upper"].round(9).tolist(),
    ],
)
def test_numpys_error_settings_change_no_result(call):
    expected = call()
    with np.errstate(all="raise"):
        assert str(call()) == str(expected)
        assert set(np.geterr().values()) == {"raise"}


WITHOUT = """
import sys
sys.modules[sys.argv[1]] = None
import relaxations as rx

found = rx.max_stable_set("1tc.64")
print(found.size, found.optimal, rx.solve("cycle:151", tol=1e-3).closed)
print(len(rx.compare("connected:6", where="alpha < theta")))
try:
    print(rx.solve("gnp:30,0.1,1", solver="low_rank", tol=1e-3, time_limit=60).closed)
except rx.SolverError as error:
    print(error)
"""


def test_without_numba_only_the_low_rank_method_is_lost():
    printed, said = printed_by(WITHOUT, "numba")
    assert printed[:2] == ["20 True True", "4"] and "needs numba" in printed[2]
    assert said.count("note: numba cannot be imported") == 1 and "Traceback" not in said


def test_without_highspy_the_search_goes_on():
    """The first short search does not close this graph, so the LP is asked for."""
    search = "print(rx.max_stable_set('torus:21,21').upper)"
    printed, said = printed_by(WITHOUT.split("found =")[0] + search, "highspy")
    assert printed == ["210"] and said.count("note: highspy cannot be imported") == 1


RENAMED = """
import os, sys, tempfile
os.environ["NUMBA_CACHE_DIR"] = (folder := tempfile.TemporaryDirectory()).name
import numba
from numba.core import caching, compiler, dispatcher

if sys.argv[1] == "_nrt":
    njit = numba.njit
    numba.njit = lambda *given, **own: njit(*given, **{key.lstrip("_"): own[key] for key in own})
elif sys.argv[1] == "_rebuild":
    del compiler.CompileResult._reduce, compiler.CompileResult._rebuild
else:
    own = property(lambda self: caching.NullCache(), lambda self, value: None)
    dispatcher.Dispatcher._cache = own
from relaxations.graphs.algorithms.annealing import ANNEAL

entry = getattr(ANNEAL.compiled(), ANNEAL._entry)
print(len(entry.signatures), ANNEAL.is_cached())
"""


@pytest.mark.parametrize("name", ["_cache", "_rebuild", "_nrt"])
def test_a_private_name_that_numba_drops_costs_only_the_cache(name):
    printed, said = printed_by(RENAMED, name)
    assert printed == ["1 False"] and "Traceback" not in said


def test_ctrl_c_inside_bpm_stops_a_bisection(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(ProgramJudge, "examine", interrupted)
    x, y = cp.Variable(), cp.Variable(pos=True)
    problem = cp.Problem(cp.Minimize(x / y), [x >= 1, x + y <= 3])
    with pytest.raises(KeyboardInterrupt):
        problem.solve(solver=rx.BPM(), qcp=True)


@pytest.mark.parametrize(
    ("keywords", "ours"), [({"no_such_option": 1}, rx.OptionError), ({}, rx.TooLargeError)]
)
def test_bpms_errors_are_cvxpys_too(keywords, ours, monkeypatch):
    monkeypatch.setattr(machine, "fits_in_memory", lambda needed: False)
    X = cp.Variable((4, 4), PSD=True)
    problem = cp.Problem(cp.Maximize(cp.sum(X)), [cp.diag(X) == 1])
    with pytest.raises(cp.SolverError) as raised:
        problem.solve(solver=rx.BPM(method="ipm"), **keywords)
    assert isinstance(raised.value, ours)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_models_and_exact_values_print_in_any_encoding(encoding, monkeypatch):
    refined = rx.refine("cycle:11", digits=80)
    shown = [*rx.registered().values(), rx.build("cycle:5", "ssslo"), refined]
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
    print(*shown, *map(repr, shown), flush=True)
    assert b"x^5" in stream.buffer.getvalue() and b"x5" not in stream.buffer.getvalue()


def test_thousands_of_digits_print():
    scale = 10**5000
    lower = Fraction(math.isqrt(5 * scale**2), scale)
    sides = {"lower": lower, "upper": lower + Fraction(1, scale), "digits": 5000}
    refined = replace(rx.refine("cycle:5"), **sides)
    assert "2.2360679774997896964" in str(refined) and "2.23606797" in repr(refined)
