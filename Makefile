VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
PYTHON ?= $(if $(wildcard $(READY)),$(BIN)/python,python3)
SOURCES := conf simulate estimators experiments reports

.PHONY: run install test test-slurm test-soak bench reference docs gallery pictures lint check-wheel check-versions links

run: $(READY)
	$(BIN)/fusedbench run $(ARGS)

install: $(READY)

# A venv keeps the Python that made it, so one of another Python is made anew.
$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
	    echo "fusedbench needs Python 3.11 or later, and $(PYTHON) is not. Name one: make PYTHON=python3.12" >&2; exit 1; }
	@if [ ! -f $(VENV)/pyvenv.cfg ]; then $(PYTHON) -m venv $(VENV); \
	elif [ "$$($(BIN)/python -m pip -V >/dev/null 2>&1 && $(BIN)/python -V)" != "$$($(PYTHON) -V)" ]; then \
	    $(PYTHON) -m venv --clear $(VENV); fi
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

test: $(READY)
	$(BIN)/python -m pytest -q -n 2 $(ARGS)

test-slurm: $(READY)
	bash tests/slurm/run $(BIN)/python $(ARGS)

test-soak: $(READY)
	$(BIN)/python -m pytest -q -rP -m soak tests/experiments/driver/test_soak.py

bench: $(READY)
	bash benchmarks/run $(BIN)/python $(ARGS)

reference: $(READY)
	$(BIN)/python docs/generate.py

$(VENV)/.docs: $(READY)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[docs]"
	touch $@

docs: $(VENV)/.docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build --strict
	@echo "Open build/site/index.html in a browser."

gallery: $(READY)
	rm -rf build/gallery && mkdir -p build/gallery
	cd build/gallery && for example in ../../examples/gallery/*.py; do \
	    "$(abspath $(BIN))/python" $$example && test -s $$(basename $$example .py).png || exit 1; done

pictures: gallery
	cp build/gallery/*.png docs/figures/gallery/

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

check-versions: $(READY)
	bash .ci/check-versions $(BIN)/python
