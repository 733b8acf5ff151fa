"""The manual's code and links, and the notebooks."""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT, needs_program

import relaxations as rx
from relaxations.models import registry
from relaxations.study.reports import names

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture
def as_a_new_user(monkeypatch, tmp_path):
    monkeypatch.delenv("RELAXATIONS_DATA", raising=False)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)


def without_timings(output):
    """Keep the words and four decimals, which are the same on every machine."""
    return re.sub(r"\[.*?\]|\d+\.\d\d$|(?<=\.\d{4})\d+", "", output, flags=re.M).split()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda page: page.name
)
def test_the_code_on_a_page_runs(page, as_a_new_user, monkeypatch):
    def shell(line):
        return subprocess.run(line, shell=True, check=True, capture_output=True, text=True).stdout

    script = ""
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.S | re.M):
        if language == "python":
            script += code
        elif language == "toml":
            Path("study.toml").write_text(code)
        elif language == "sh" and not code.startswith("make"):
            shell(f"set -e\n{code}")
        elif language == "console":
            command, _, shown = code.partition("\n")
            assert without_timings(shell(command.removeprefix("$ "))) == without_timings(shown)
    monkeypatch.setattr(registry, "_registry", rx.registered())
    monkeypatch.setattr(names, "_names", dict(names._names))
    exec(compile(script, page.name, "exec"), {"__name__": "__main__"})


def test_links_lead_somewhere():
    for page in [*PAGES, *ROOT.glob("results/**/README.md")]:
        for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page}: {target}"


def test_github_can_set_the_formulas():
    """It reads Markdown's escapes and emphasis first, and wants a space before the dollar."""
    for page in PAGES:
        prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(), flags=re.S)
        for before, formula in re.findall(r"(.?)(\$\$.+?\$\$|\$[^$]+\$)", prose, re.S):
            assert before.isspace() or before == "(", f"{page.name}: {formula}"
            assert not re.search(r"\\[^a-zA-Z]|[*|<>]|\W_", formula), f"{page.name}: {formula}"


def test_the_index_and_the_citation_are_current():
    index = (ROOT / "results/README.md").read_text()
    assert all(f"({page.parent.name}/" in index for page in ROOT.glob("results/*/README.md"))
    assert f"version: {rx.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_manual_names_everything():
    text = "".join(page.read_text() for page in PAGES)
    builtin = [name for name, declared in rx.registered().items() if declared.is_builtin]
    for name in [*rx.__all__, *builtin, *rx.stable_sets.METHODS, *rx.Settings.names()]:
        assert re.search(rf"`(rx\.)?{name}\b", text), name


@needs_program("nauty-geng")
def test_the_notebooks_run(as_a_new_user, monkeypatch):
    """They share a kernel, which loads the libraries once, but no variables."""
    monkeypatch.delenv("MPLBACKEND")
    cells = []
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        own = nbformat.read(path, 4).cells
        assert any(cell.get("outputs") for cell in own), path
        cells += [*(cell.source for cell in own if cell.cell_type == "code"), "%reset -f"]
    assert cells
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    NotebookClient(notebook, timeout=300, kernel_name="python3").execute()
