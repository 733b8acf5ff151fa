"""Checks a certificate as a referee would: with a copy of the checker, and their own file."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import relaxations as rx

CHECKER = Path(rx.__file__).with_name("checker.py")
NUMPY_ONLY = CHECKER.parent.parent / "out/referee/bin/python"
"""`make referee` installs this Python 3.9, which has NumPy and nothing else."""
WITHOUT_THE_PACKAGE = """
import runpy, sys
sys.modules.update(dict.fromkeys(["relaxations", "cvxpy", "networkx", "pandas"]))
runpy.run_path(sys.argv.pop(1), run_name="__main__")
"""


def lone_check(
    certificate: Path, about: rx.Graph | Path | None, python: str | Path = sys.executable
) -> tuple[str, float]:
    """Return what the checker prints of a graph or an SDPA file, and the seconds of its process."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(CHECKER, folder)
        arguments = ["checker.py", str(certificate.resolve())]
        if isinstance(about, Path):
            arguments.append(Path(shutil.copy(about, folder)).name)
        elif about is not None:
            rx.save(about, Path(folder, "graph.col"), "dimacs")
            arguments.append("graph.col")
        command, started = [python, "-c", WITHOUT_THE_PACKAGE], time.perf_counter()
        ran = subprocess.run(command + arguments, cwd=folder, capture_output=True, text=True)
        return (ran.stdout + ran.stderr).strip(), time.perf_counter() - started
