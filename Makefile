# Every target first brings the virtual environment up to date.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed

.PHONY: demo test test-slow bench lint docs figures

demo: $(INSTALLED)
	@$(BIN)/tinsic demo build/demo --force

test: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

test-slow: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist worksteal -m slow

bench: $(INSTALLED)
	set -e; for script in tests/benchmarks/bench_*.py; do \
		$(BIN)/python -m tests.benchmarks.$$(basename $$script .py); \
	done

# SETTING=full takes minutes, and replaces docs/figures/. A run resumes; delete its folder to start over.
SETTING ?= quick
figures: $(INSTALLED)
	$(BIN)/tinsic figures $(SETTING) build/figures/$(SETTING)
	if [ $(SETTING) = full ]; then cp -R build/figures/full/. docs/figures; fi

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Writes the generated pages, and then the site in build/site. REDRAW=1 also draws the tutorial again.
docs: $(INSTALLED)
	$(BIN)/python -m docs.tools $(if $(REDRAW),--redraw)
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

$(INSTALLED): setup.cfg pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed; name one with: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
