PYTHON ?= python3
BIN := .venv/bin
unexport PYTHONDONTWRITEBYTECODE  # or every kernel would compile its imports anew

.PHONY: reports test lab refresh bench

reports: .venv/ready
	$(BIN)/pelife run

test: .venv/ready-to-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 2 --dist loadgroup
	$(BIN)/pytest -n 2 --dist loadscope --nbval --nbval-current-env notebooks

lab: .venv/ready
	$(BIN)/jupyter lab notebooks

refresh: .venv/ready
	$(BIN)/python -m pelife_helpers.workbook.refresh

bench: .venv/ready
	$(BIN)/python -m pip install --quiet -e ".[bench]"
	$(BIN)/python -m tests.benchmarks.run $(ONLY)

.venv/ready: pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(0 if sys.version_info >= (3, 11) else 'pelife needs Python 3.11 or later: make PYTHON=python3.12')"
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/ready-to-test: .venv/ready
	$(BIN)/python -m pip install --quiet -e ".[test]"
	touch $@
