"""Checks a certificate as a referee would: with a copy of the checker, on a DIMACS file."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import relaxations as rx

CHECKER = Path(rx.__file__).with_name("checker.py")
WITHOUT_THE_PACKAGE = """
import runpy, sys
sys.modules.update(dict.fromkeys(["relaxations", "cvxpy", "networkx", "pandas"]))
runpy.run_path(sys.argv.pop(1), run_name="__main__")
"""


def lone_check(certificate: Path, graph: rx.Graph) -> tuple[str, float]:
    """Return what the checker prints, and the seconds of its whole process."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(CHECKER, folder)
        rx.save(graph, Path(folder, "graph.col"), "dimacs")
        arguments = ["checker.py", str(certificate.resolve()), "graph.col"]
        command, started = [sys.executable, "-c", WITHOUT_THE_PACKAGE], time.perf_counter()
        ran = subprocess.run(command + arguments, cwd=folder, capture_output=True, text=True)
        return (ran.stdout + ran.stderr).strip(), time.perf_counter() - started
