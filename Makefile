# Each target sets up what it needs in a virtual environment; only Python 3.11+ and make are assumed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-manual lint docs docs-examples bench

demo: $(VENV)/.has-excel
	$(BIN)/relbayes run relbayes/datasets/shock_absorber.csv
	$(BIN)/relbayes run models/use_rate.toml

# TESTS=tests/plots runs one folder or file.
test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n auto --dist loadfile -m "not manual and not slow" $(TESTS)

# The code of the manual and of each released one, the notebooks, the example model files, and
# the long simulations.
test-manual: $(VENV)/.has-test
	$(BIN)/python -m pytest -n auto --dist loadfile -m "manual or slow"

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a searchable site. A broken link or anchor fails it.
docs: $(VENV)/.has-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open build/site/index.html"

# Runs the manual's examples and rewrites their outputs and pictures; PAGES=docs/life.md does one page.
docs-examples: $(VENV)/.has-test
	$(BIN)/python -m docs.tools.examples $(PAGES)

# The peers hold pandas back, so they get an environment of their own.
bench:
	@$(MAKE) --no-print-directory VENV=$(VENV)-bench $(VENV)-bench/.has-bench
	$(VENV)-bench/bin/python -m benchmarks.speed

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "relbayes needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	@echo "Installing relbayes[$*] in $(VENV); the first time takes a few minutes."
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
