PYTHON ?= python3
BIN := .venv/bin
EXPERIMENTS := benchmarks.runner benchmarks.reading benchmarks.scale benchmarks.speed \
	benchmarks.sparse benchmarks.limits benchmarks.overheads benchmarks.memory benchmarks.sdplib \
	benchmarks.search benchmarks.long_search benchmarks.costs benchmarks.own_models benchmarks.copies \
	benchmarks.certificates benchmarks.certified benchmarks.records benchmarks.large_graphs \
	benchmarks.large_models benchmarks.cliques papers.large_relaxations \
	papers.pinar_ujvari papers.yildirim_fan papers.baniasadirad \
	papers.branching papers.wilson_search papers.all_relaxations papers.theta_suites papers.claims \
	papers.codes \
	beyond.stronger beyond.three_families beyond.paley beyond.field_map \
	beyond.small_graphs soundness.campaign soundness.searches

.PHONY: demo test oldest newest referee lint docs notebooks reproduce afresh

demo: .venv/installed
	$(BIN)/relaxations compare paley:17 -r lp_clique,theta,lasserre

# The tests start many processes. Under PYTHONDONTWRITEBYTECODE each would compile the package.
test: .venv/installed-dev
	$(BIN)/python -m compileall -q -j 0 relaxations experiments
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

# A short test on the oldest version of each library that pyproject.toml allows.
oldest: out/oldest/installed
	out/oldest/bin/python -m pytest -q --disable-warnings tests/oldest

out/oldest/installed: pyproject.toml
	$(PYTHON) -m venv --clear out/oldest
	$(PYTHON) tests/oldest/pins.py > out/oldest/pins.txt
	out/oldest/bin/pip install --quiet --disable-pip-version-check --no-compile --only-binary :all: \
		--requirement out/oldest/pins.txt pytest
	touch $@

# The same on the newest Python for which all the libraries have wheels.
NEWEST := 3.14

newest: out/newest/installed
	out/newest/bin/python -m pytest -q --disable-warnings tests/oldest

out/newest/installed: pyproject.toml Makefile
	rm -rf out/newest
	python$(NEWEST) -m venv out/newest 2>/dev/null || \
		micromamba create --quiet --yes --prefix "$(CURDIR)/out/newest" --channel conda-forge python=$(NEWEST) pip
	$(PYTHON) tests/oldest/pins.py | sed 's/==/>=/' > out/newest/requirements.txt
	out/newest/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
		--only-binary :all: --requirement out/newest/requirements.txt pytest
	touch $@

# The lone checker, on the oldest Python that it allows and with nothing but NumPy.
referee: out/referee/installed
	for file in tests/stored/certificate_*.json; do out/referee/bin/python -I relaxations/checker.py $$file || exit; done

out/referee/installed:
	rm -rf out/referee
	micromamba create --quiet --yes --prefix "$(CURDIR)/out/referee" --channel conda-forge python=3.9 pip
	out/referee/bin/python -m pip install --quiet --disable-pip-version-check --no-compile numpy
	touch $@

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python tests/lint_docstrings.py

docs: .venv/installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --config-file docs/site/mkdocs.yml
	@echo "open out/site/index.html; to search it too, run: python3 -m http.server -b 127.0.0.1 -d out/site"

notebooks: .venv/installed-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter-execute --inplace notebooks/*.ipynb

# ONLY=speed narrows these two to the experiment that writes results/speed.
MODULE := $(subst all_relaxations/large,large_relaxations,$(subst soundness,campaign,$(ONLY)))
CHOSEN := $(if $(ONLY),$(filter %.$(MODULE),$(EXPERIMENTS)),$(EXPERIMENTS))

reproduce: .venv/installed
	$(if $(CHOSEN),,$(error there is no page results/$(ONLY)))
	for name in $(CHOSEN); do $(BIN)/python -m experiments.$$name || exit; done

afresh: .venv/installed
	$(if $(CHOSEN),,$(error there is no page results/$(ONLY)))
	rm -rf results/.stores results/$(or $(ONLY),*)/
	$(MAKE) reproduce

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/installed

.venv/installed-docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[docs]'
	touch $@ .venv/installed
