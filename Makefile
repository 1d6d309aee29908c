PYTHON ?= python3
BIN := .venv/bin

OLDEST := .venv-oldest

.PHONY: run test test-oldest bench

run: .venv/.installed
	$(BIN)/cva run configs/sovereigns.yaml --out out

test: .venv/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -n 2

# The README's commands, with each dependency at the lowest version that pyproject.toml allows.
test-oldest: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	rm -rf $(OLDEST)
	$(BIN)/uv venv --quiet --python $(BIN)/python $(OLDEST)
	$(BIN)/uv pip install --quiet --python $(OLDEST) --resolution lowest-direct --requirements pyproject.toml
	$(BIN)/uv pip install --quiet --python $(OLDEST) --no-deps --reinstall .
	$(OLDEST)/bin/cva run configs/sovereigns.yaml --out $(OLDEST)/sovereigns
	cd $(OLDEST) && sed -n '/^```sh/,/^```/{/^cva /p;}' ../README.md | PATH="$$PWD/bin:$$PATH" sh -ex
	test -s $(OLDEST)/out/report.html
	$(OLDEST)/bin/cva run; test $$? = 2  # a missing argument is a usage error, and no traceback

bench: .venv/.installed
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cva needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/.installed
