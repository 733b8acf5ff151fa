"""Each experiment in its quick mode."""

import os
import re
import runpy
import subprocess
import sys

import matplotlib.pyplot as plt
import pytest
from support import ROOT, needs_program

import relaxations as rx
from relaxations.models import registry

MODULES = (
    re.search(r"EXPERIMENTS :=(.*?)\n\n", (ROOT / "Makefile").read_text(), re.S)[1]
    .replace("\\", "")
    .split()
)
PROGRAMS = {
    "small_graphs": "nauty-geng",
    "speed": "csdp-theta",
    "sdplib": "csdp",
    "theta_suites": "csdp",
    "search": "cliquer",
    "long_search": "cliquer",
    "searches": "cliquer",
    "runner": "nauty-geng",
    "field_map": "nauty-geng",
}
EXPECTED = {
    "all_relaxations": "| ssslo | 2 | 2 |",
    "baniasadirad": "| G_20 | 20 | 20 |",
    "branching": "| cover |",
    "certificates": "proves α on **2 of 2** graphs",
    "certified": "Of the 1 results that closed, **1** have",
    "claims": "| Conjecture: SSSLO = ϑ | refuted on 1 of 2 | atlas:41:",
    "cliques": "| cycle:7 | 7 | 3 | 7 |",
    "codes": "the published one in **2**. No cell differs.",
    "copies": "The copy closed in **1 of 1** runs.",
    "costs": "Neither page measures: CSDP_BYTES_PER_ENTRY.",
    "field_map": "| lovasz_schrijver | theta_prime |",
    "large_graphs": "| cycle:2001 | 2,001 | 5 | 1000 | 1000 |",
    "large_models": "| szegedy | cycle:9 | [4.3",
    "large_relaxations": "**2 of the 2** runs closed",
    "limits": "| cycle:5 | theta | bpm | 1 |",
    "long_search": "| 1dc.64 | 10 in ",
    "memory": "| gnp:300,0.3 | theta | bpm |",
    "overheads": "| ssslo |",
    "own_models": "on **3 of 3** programs",
    "paley": "on **3 of 3** primes",
    "three_families": "| paley:13 | 13 | three_point |",
    "pinar_ujvari": "| 0.4472 | 0.4472 | 0.0000 | 0.2764 | 0.2764 | 0.0000 |",
    "reading": "| quoted CSV |",
    "records": "| 1dc.64 |  | none | 5 | 10 | 10 |",
    "runner": "| 4 | 11 | 11 |",
    "scale": "| G_5 | theta | 50 | 1125 | 5 | 5 | yes |",
    "sdplib": "Both sides are proved to 1e-05 on **1 of the 1**",
    "search": "0 answers conflict",
    "searches": "**0 wrong or unproved answers on 100 graphs.**",
    "small_graphs": "| 5 | 21 | 1 | 0 | 1 | 0 |",
    "soundness": "**0 false claims or unexpected errors in 100 runs.**",
    "sparse": "| cubic 300 | theta | 300 | 450 |",
    "speed": "| johnson8-2-4 | 28 | 168 |",
    "stronger": "| cycle:7 | lasserre | 12 | 1 | 3 |",
    "theta_suites": "closed to 1e-05 on 3 of 3 graphs",
    "wilson_search": "| hamming6-4 | 0 | [4, 4] |",
    "yildirim_fan": "published α on 2 of the 2",
}


@pytest.mark.parametrize(
    ("module", "name"),
    [
        pytest.param(
            module, name, marks=[needs_program(PROGRAMS[name])] if name in PROGRAMS else [], id=name
        )
        for module in MODULES
        for name in [module.split(".")[1].replace("campaign", "soundness")]
    ],
)
def test_quick_mode(tmp_path, monkeypatch, module, name):
    monkeypatch.setattr(registry, "_registry", rx.registered())  # the campaign adds its own
    monkeypatch.setattr(sys, "argv", ["", "--quick", "--out", str(tmp_path)])
    runpy.run_module(f"experiments.{module}", run_name="__main__", alter_sys=True)
    plt.close("all")
    folder = "all_relaxations/large" if name == "large_relaxations" else name
    assert EXPECTED[name] in (tmp_path / folder / "README.md").read_text()


def test_experiments_take_one_thread_whatever_the_shell_says():
    code = (
        "import experiments.benchmarks, scipy.linalg, threadpoolctl as pools; "
        "print({each['num_threads'] for each in pools.threadpool_info()})"
    )
    shell = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=shell) == b"{1}\n"


def test_experiments_use_the_public_interface():
    for path in (ROOT / "experiments").rglob("*.py"):
        if path.stem in ("costs", "cost_jobs"):  # These time the package's inner steps.
            continue
        for module, names in re.findall(
            r"^\s*from (relaxations\S*) import (.*)", path.read_text(), re.M
        ):
            assert module == "relaxations.stable_sets", path
            assert set(names.split(", ")) <= set(rx.stable_sets.__all__), path
