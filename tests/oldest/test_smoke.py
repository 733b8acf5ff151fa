"""One short use of each library, for `make oldest` and `make newest`."""

import http.server
import threading
from functools import partial

import cvxpy as cp
import numpy as np
import pytest

import relaxations as rx
from relaxations.cli import main
from relaxations.graphs.families import catalogue
from relaxations.study.declaration import declaration_digest

THETA_OF_C7 = 7 / (1 + 1 / np.cos(np.pi / 7))


@pytest.mark.parametrize("solver", ["auto", "ipm", "newton", "low_rank", "scs", "clarabel"])
def test_solvers(solver):
    result = rx.solve("cycle:7", "theta", solver, 1e-5, presolve=False)
    assert result.closed and result.lower <= THETA_OF_C7 <= result.upper
    assert rx.verify(result.certificate).upper < THETA_OF_C7 + 1e-4


@pytest.mark.parametrize("relaxation", ["lift_4_6", "ssslo"])
def test_the_plugin_which_factors_with_qdldl(relaxation):
    problem = rx.build("cycle:7", relaxation).problem
    assert problem.solve(solver=rx.BPM()) == pytest.approx(THETA_OF_C7, rel=1e-4)
    assert problem.status == cp.OPTIMAL


def test_a_search_with_its_kernels_and_linear_programs():
    assert rx.solve("cycle:7", "lp_clique").value == pytest.approx(3.5)
    found = rx.max_stable_set("torus:9,9", heuristics=False, patience=0.01)
    assert (found.size, found.optimal) == (36, True)
    assert rx.max_stable_set("paley:101", presolve=False).size == 5


def test_a_model_whose_data_cvxpy_rounds():
    x = cp.Variable(3)
    problem = cp.Problem(cp.Maximize(x[0] / 3), [cp.mean(x) <= 1, cp.norm(x / 7) <= 1, x >= 0])
    result = rx.solve("empty:1", rx.Relaxation("thirds", lambda _: problem))
    assert result.closed and result.lower <= 1 <= result.upper


def test_an_edited_slice_changes_the_digest_of_a_model():
    """Python 3.14 keeps `0:` as a constant, where earlier versions build it from its parts."""
    first = rx.Relaxation("mine", lambda graph: graph.adjacency[0, 0:])
    second = rx.Relaxation("mine", lambda graph: graph.adjacency[0, 1:])
    assert declaration_digest(first) != declaration_digest(second)


def test_exact_values_which_use_flint():
    exact = rx.refine("cycle:5", "theta", digits=50)
    assert exact.lower**2 <= 5 <= exact.upper**2 and exact.upper - exact.lower < 1e-49
    assert exact.closed_form == "√5"


@pytest.mark.parametrize("suffix", ["xlsx", "graphml", "gexf", "json", "mat", "npz", "g6", "csv"])
def test_files(tmp_path, suffix):
    rx.save("petersen", tmp_path / f"g.{suffix}")
    assert rx.load(tmp_path / f"g.{suffix}").number_of_edges() == 15


def test_a_download(tmp_path, monkeypatch):
    """The server has no such file, and that answer must come through requests and pooch."""
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("RELAXATIONS_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.delenv("RELAXATIONS_DATA", raising=False)
        with pytest.raises(rx.DownloadError, match="404"):
            catalogue.fetch(catalogue.find("keller4"))
        server.shutdown()


def test_every_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text('graphs = ["cycle:5", "cycle:7"]\nrelaxations = "theta,iota"')
    commands = [
        "--help", "solve --help", "list", "compare cycle:5 cycle:7 -r theta,lasserre --csv t.csv",
        "solve cycle:5 --certificate c.json -o max_iterations=99", "verify c.json cycle:5",
        "stable-set petersen", "clique petersen --json", "cover petersen", "colour petersen",
        "export cycle:5 p.dat-s", "sdp p.dat-s", "convert petersen g.col", "fetch hamming6-4",
        "run s.toml --dry-run", "run s.toml --out out", "report out", "compile --help",
    ]  # fmt: skip
    for command in commands:
        assert main(command.split()) == 0, command
    assert "verified: 2.23606" in capsys.readouterr().out
    assert (tmp_path / "out/report/hasse.pdf").exists()
    for command in ("solve", "solve petersen --tol small", "slove petersen"):
        assert main(command.split()) == 2, command
