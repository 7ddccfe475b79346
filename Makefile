PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --no-compile  # most of what it installs is never imported
unexport PYTHONDONTWRITEBYTECODE  # or every kernel would compile its imports anew

.PHONY: reports test mypy compile lab refresh bench

reports: .venv/ready
	$(BIN)/pelife run

# Three workers on two cores, as many tests wait for other processes
test: export OPENBLAS_NUM_THREADS ?= 1
test: .venv/ready-to-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(MAKE) -j 2 mypy compile
	$(BIN)/pytest -n 3 --dist loadgroup
	$(BIN)/pytest -n 2 --dist loadscope --nbval --nbval-current-env notebooks

mypy: .venv/ready-to-test
	$(BIN)/mypy

compile: .venv/ready-to-test  # the bytecode and the kernels, once and not in each worker
	$(BIN)/pytest --collect-only -qq
	$(BIN)/python -c "import pelife_helpers as ph; ph.yearly_life(ph.shipped('udds.csv'), ph.published_law('pooled'))"

lab: .venv/ready
	$(BIN)/jupyter lab notebooks

refresh: .venv/ready
	$(BIN)/python -m pelife_helpers.workbook.refresh

bench: .venv/ready
	$(PIP) -e ".[bench]"
	$(BIN)/python -m tests.benchmarks.run $(ONLY)

.venv/made:
	@$(PYTHON) -c "import sys; sys.exit(0 if sys.version_info >= (3, 11) else 'pelife needs Python 3.11 or later: make PYTHON=python3.12')"
	$(PYTHON) -m venv .venv
	touch $@

.venv/ready: pyproject.toml | .venv/made
	$(PIP) -e .
	touch $@

.venv/ready-to-test: pyproject.toml | .venv/made
	$(PIP) -e ".[test]"
	touch .venv/ready $@
