PYTHON ?= python3
BIN := .venv/bin
EXPERIMENTS := benchmarks.runner benchmarks.reading benchmarks.scale benchmarks.speed \
	benchmarks.sparse benchmarks.limits benchmarks.overheads benchmarks.memory benchmarks.sdplib \
	benchmarks.search benchmarks.long_search \
	papers.pinar_ujvari papers.yildirim_fan papers.baniasadirad \
	papers.branching papers.wilson_search papers.all_relaxations papers.theta_suites papers.claims \
	beyond.stronger beyond.field_map soundness.campaign soundness.searches

.PHONY: demo test lint notebooks reproduce

demo: .venv/installed
	$(BIN)/relaxations compare atlas:41 -r theta,sslo,ssslo,iota

test: .venv/installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: .venv/installed-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter-execute --inplace notebooks/*.ipynb

# Each experiment resumes. To measure one afresh, delete its folder in results/.
reproduce: .venv/installed
	for name in $(EXPERIMENTS); do $(BIN)/python -m experiments.$$name || exit; done

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/installed
