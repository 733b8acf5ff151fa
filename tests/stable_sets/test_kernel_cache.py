"""The kernels' cache, with real processes: several compilers, damage, and a full disk."""

import os
import resource
import shutil
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from support import ROOT

import relaxations as rx
from relaxations.stable_sets.search.clique_covers import elimination_order
from relaxations.study import kernels
from relaxations.support.budget import Budget

SEARCH = """
import sys
import numpy as np
import relaxations as rx
from relaxations.support.budget import Budget
from relaxations.stable_sets.search.clique_covers import SEARCH, CoverSearch

for width in map(int, sys.argv[1:]):
    SEARCH.compiled(width)
    graph = rx.as_graph({128: "paley:101", 256: "paley:149"}[width])
    search = CoverSearch(graph.adjacency, graph.weights, 1, Budget())
    search.run(np.inf)
    print(len(search.found))
"""
ORDER = """
import numpy as np
from relaxations.stable_sets.search.clique_covers import ORDER

was_cached = ORDER.is_cached()
print(was_cached, ORDER.compiled().elimination_order(~np.eye(2, dtype=bool)), ORDER.is_cached())
"""


def start(code, cache, *arguments, environment=None, **options):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | (environment or {})
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.Popen(command, env=variables, **pipes, **options)


def outcome(process):
    """Return what it printed, and how many kernels it compiled. A process that spins is killed."""
    try:
        printed, said = process.communicate(timeout=200)
    finally:
        process.kill()
    assert process.returncode == 0, said
    return printed.split(), said.count("note: compiling")


def test_compilers_at_once_and_then_a_damaged_cache(tmp_path):
    """α of the two Paley graphs is 5 and 7, as cliquer confirms."""
    at_once = [start(SEARCH, tmp_path, *widths) for widths in ((128,), (256,), (128,))]
    assert [outcome(each)[0] for each in at_once] == [["5"], ["7"], ["5"]]
    assert outcome(start(SEARCH, tmp_path, 128, 256)) == (["5", "7"], 0)

    first, second = tmp_path.rglob("*.search.*")
    contents = first.read_bytes(), second.read_bytes()
    second.write_bytes(contents[0])
    first.write_bytes(contents[1])
    assert outcome(start(SEARCH, tmp_path, 128, 256)) == (["5", "7"], 2)
    assert outcome(start(SEARCH, tmp_path, 128, 256)) == (["5", "7"], 0)


def test_a_stale_or_broken_entry_is_compiled_again(tmp_path):
    shutil.copytree(
        ROOT / "relaxations",
        copy := tmp_path / "relaxations",
        ignore=shutil.ignore_patterns("*.nb?"),
    )
    run = partial(start, ORDER, tmp_path / "cache", cwd=tmp_path)
    compiled = (["False", "[0", "1]", "True"], 1)
    assert outcome(run()) == compiled
    assert outcome(run()) == (["True", "[0", "1]", "True"], 0)
    (entry,) = (tmp_path / "cache").rglob("*.nbc")
    entry.write_bytes(entry.read_bytes()[:-100])
    assert outcome(run()) == compiled
    # The kernel reaches this file only through two others, and its date says nothing.
    imported = copy / "support/wide_integers.py"
    dates = imported.stat()
    imported.write_text(imported.read_text() + "\nEDITED = True\n")
    os.utime(imported, (dates.st_atime, dates.st_mtime))
    assert outcome(run()) == compiled
    assert outcome(run(environment={"NUMBA_CPU_NAME": "generic"})) == compiled
    assert outcome(run())[1] == 0


@pytest.mark.parametrize("cause", ["File too large", "Not a directory"])
def test_a_cache_that_cannot_be_written_costs_only_the_caching(tmp_path, cause):
    (tmp_path / "a file").touch()
    if cause == "File too large":  # A write fails halfway, as on a full disk.
        limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (1000, 1000))
        quiet = {"PYTHONDONTWRITEBYTECODE": "1"}
        process = start(ORDER, tmp_path, environment=quiet, preexec_fn=limit)
    else:
        process = start(ORDER, tmp_path / "a file")
    printed, said = process.communicate(timeout=200)
    assert printed == "False [0 1] False\n" and f"({cause}), so each process compiles" in said
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["a file"]


def test_a_batch_compiles_once_and_a_small_one_never(tmp_path):
    batch = (
        "import sys, relaxations as rx\n"
        "study = {'graphs': sys.argv[1], 'seeds': [1, 2, 3], 'methods': 'auto', 'time_limit': 1}\n"
        "runs = rx.run_study(study, sys.argv[2], jobs=2, progress=False)\n"
        "print(*runs['status'].unique(), 'numba' in sys.modules)"
    )
    printed, said = start(batch, tmp_path, "gnp:25,0.2,{seed}", tmp_path).communicate(timeout=200)
    assert (printed, said) == ("optimal False\n", "")
    printed, said = start(batch, tmp_path, "gnp:90,0.2,{seed}", tmp_path).communicate(timeout=200)
    assert printed == "optimal True\n"
    assert said.count("note: compiling") == len(set(said.splitlines())) == 5


def test_the_compiled_forms_are_those_that_real_calls_need():
    adjacency = np.asfortranarray(rx.as_graph("gnp:40,0.3").adjacency)
    adjacency.flags.writeable = False
    forms = [(title, kernel.widths[0]) for title, kernel in kernels.KERNELS.items()]
    kernels.load(forms)
    elimination_order(adjacency, Budget())
    rx.max_stable_set("gnp:80,0.15,1", weights=np.arange(80) % 7 + 0.5)
    rx.solve("gnp:60,0.1,1", "theta_prime", "low_rank", 1e-4)
    for kernel in kernels.KERNELS.values():
        entry = getattr(kernel.compiled(kernel.widths[0]), kernel._entry)
        assert len(entry.signatures) == len(kernel._loaded)
