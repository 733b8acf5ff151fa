"""The settings that reach other people's solvers, and Ctrl-C inside them."""

import signal

import psutil
import pytest
from support import needs_program, start_command, wait_until

import relaxations as rx
from relaxations.sdp.outside import handover

CSDP = pytest.param("csdp", marks=needs_program("csdp"))


@pytest.mark.parametrize("solver", ["scs", "clarabel", CSDP, "highs", "scipy", "osqp"])
def test_max_iterations_reaches_each_solver(solver):
    relaxation = "lp_clique" if solver in ("highs", "scipy", "osqp") else "theta"
    whole = rx.solve("gnp:25,0.3", relaxation, solver, 1e-4)
    short = rx.solve("gnp:25,0.3", relaxation, solver, 1e-4, max_iterations=2)
    assert (whole.status, whole.message, short.status) == ("optimal", "", "iteration_limit")
    assert short.iterations <= 3 < whole.iterations
    assert short.lower <= whole.upper and whole.lower <= short.upper


def test_a_setting_that_cannot_be_passed_on_is_named(monkeypatch):
    assert rx.solve("cycle:5", solver="scs", sigma=2).message == "not passed on to scs: sigma"
    monkeypatch.delitem(handover.WORDS, "clarabel")
    result = rx.solve("cycle:5", solver="clarabel", time_limit=50)
    assert result.message == "not passed on to clarabel: time_limit, tol"


@needs_program("csdp")
@pytest.mark.parametrize(
    ("options", "cause"),
    [({"maxitr": 5}, "did you mean 'maxiter'"), ({"axtol": "small"}, "axtol must be a number")],
)
def test_a_mistyped_option_of_csdp_is_refused(options, cause):
    with pytest.raises(rx.OptionError, match=cause):
        rx.solve("cycle:5", solver="csdp", solver_options=options)
    with pytest.raises(rx.OptionError, match=cause):
        rx.Study("cycle:5", solvers={"name": "csdp", **options})


def test_ctrl_c_inside_scs_is_an_interruption(tmp_path):
    """The plugin says when SCS is set up; from then on, work is its iterations."""
    (tmp_path / "tell.py").write_text(
        "import scs, sys\n"
        "solve = scs.SCS.solve\n"
        "scs.SCS.solve = lambda *a, **k: print(file=sys.stderr, flush=True) or solve(*a, **k)\n"
    )
    options = ["-s", "scs", "--tol", 1e-12, "--plugin", tmp_path / "tell.py"]
    command = start_command("solve", "gnp:250,0.03", *options)
    command.stderr.readline()
    process = psutil.Process(command.pid)
    spent = process.cpu_times().user
    wait_until(lambda: process.cpu_times().user > spent + 0.3)
    command.send_signal(signal.SIGINT)
    printed, said = command.communicate(timeout=60)
    assert command.returncode == 130 and "failed" not in said
    assert "status          interrupted" in printed
