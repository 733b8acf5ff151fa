"""The program CSDP, through files in SDPA's format."""

import math
import subprocess
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from relaxations.sdp.methods import predictions
from relaxations.sdp.methods.judge import ProgramMonitor
from relaxations.sdp.methods.scaling import Step
from relaxations.sdp.outside.handover import iterations_asked_for
from relaxations.sdp.program.program import Iterate
from relaxations.sdp.program.sdpa import SdpaProblem
from relaxations.support import costs
from relaxations.support.checks import check_number
from relaxations.support.errors import SolverError, unknown
from relaxations.support.machine import require_memory
from relaxations.support.processes import die_with_parent_command

WHOLE = ("maxiter", "usexzgap", "tweakgap", "affine", "printlevel", "fastmode")
PARAMETERS = (
    "axtol", "atytol", "objtol", "pinftol", "dinftol", "minstepfrac", "maxstepfrac", "minstepp",
    "minstepd", "perturbobj", *WHOLE,
)  # fmt: skip


def checked_parameters(options: Mapping[str, Any]) -> dict[str, float]:
    """Return the options as CSDP reads them. It would skip a mistyped one, and read text as 0."""
    parameters = {}
    for name, given in options.items():
        if (key := str(name).lower()) not in PARAMETERS:
            raise unknown("csdp option", name, PARAMETERS)
        value = int(given) if isinstance(given, bool) else given
        with suppress(ValueError):
            value = (int if key in WHOLE else float)(value) if isinstance(value, str) else value
        check_number(f"csdp's {key}", value, 0, whole=key in WHOLE)
        parameters[key] = value
    return parameters


def csdp(options: Mapping[str, Any], monitor: ProgramMonitor, start: Iterate | None) -> None:
    program, context = monitor.judge.program, monitor.context
    rows = predictions.interior_point_rows(program)
    require_memory(costs.CSDP_BYTES_PER_ENTRY * rows**2, f"CSDP with {rows:,} constraints")
    problem, tol = SdpaProblem(program), context.settings.tol
    parameters = {
        "axtol": min(tol / 100, 1e-8),
        "atytol": min(tol / 100, 1e-8),
        "objtol": tol / 4,
    }
    if (iterations := iterations_asked_for(context)) is not None:
        parameters["maxiter"] = iterations
    parameters |= options
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "problem").write_text(problem.text("relaxations"))
        (folder / "param.csdp").write_text("".join(f"{k}={v}\n" for k, v in parameters.items()))
        try:
            finished = subprocess.run(
                ["csdp", "problem", "solution"],
                cwd=folder,
                capture_output=True,
                text=True,
                timeout=None
                if context.budget.seconds_left == math.inf
                else context.budget.seconds_left,
                preexec_fn=die_with_parent_command(),
            )
        except subprocess.TimeoutExpired:
            return
        if not (folder / "solution").exists():
            raise SolverError(
                f"csdp failed with code {finished.returncode}: {finished.stdout[-200:].strip()}"
            )
        iterate = problem.read_solution((folder / "solution").read_text())
    context.budget.iterations += max(finished.stdout.count("Iter:") - 2, 0)
    monitor.observe(Step("csdp", 0.0, 0.0, lambda: iterate))
