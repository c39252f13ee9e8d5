PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
SOURCES := conf simulate estimators experiments reports

.PHONY: run install test test-slurm lint check-wheel links

run: $(READY)
	$(BIN)/fusedbench run $(ARGS)

install: $(READY)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

test: $(READY)
	$(BIN)/python -m pytest -q -n 2 $(ARGS)

test-slurm: $(READY)
	bash tests/slurm/run $(BIN)/python

# mypy and import-linter cannot follow the editable install's import hook, so they read a tree of links.
links:
	@mkdir -p build/links/fusedbench
	@for folder in $(SOURCES); do ln -sfn ../../../$$folder build/links/fusedbench/$$folder; done

lint: $(READY) links
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=build/links $(BIN)/lint-imports

check-wheel: $(READY)
	bash .ci/check-wheel $(BIN)/python
