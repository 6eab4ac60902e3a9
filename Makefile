PYTHON ?= python3
BIN := .venv/bin

.PHONY: serve setup test test-phasenet lint benchmarks chromium nginx

serve: .venv/.installed
	$(BIN)/quakelens serve --show $(ARGS)

setup: .venv/.installed-test

# Files run in their own order, so that the long browser tests start first. Idle BLAS threads would spin on busy cores.
test: setup chromium nginx
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(ARGS)

test-phasenet: setup .venv/.installed-phasenet
	$(BIN)/pytest -m phasenet tests/core/location/test_phasenet.py $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/.installed-benchmarks setup chromium
	for script in benchmarks/[a-z]*.py; do $(BIN)/python $$script || exit 1; done

chromium:
	@sh tests/browser/install_chromium.sh

nginx: | $(BIN)/python
	@sh tests/dashboard/server/install_nginx.sh

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("QuakeLens needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --editable .
	$(BIN)/python -m compileall -q quakelens core dashboard
	@touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --editable '.[$*]'
	$(BIN)/python -m compileall -q quakelens core dashboard
	@touch $@ .venv/.installed
