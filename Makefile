PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint docs bench lock

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

# Without the extras, of which torch alone is larger than all the rest.
.venv/bin/beatshape: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .

demo: .venv/bin/beatshape
	$(BIN)/beatshape run

# One thread each: the test processes already fill the cores.
test: install
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy src

# Any warning fails it. It runs the tutorials and every example of the API.
docs: install
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env \
		--conf-dir docs --doctree-dir build/doctrees . site

bench: install
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[bench]"
	$(BIN)/python benchmarks/run.py $(BENCH)

# Pins what .venv holds. Run it after upgrading there.
lock:
	$(BIN)/python -m pip list --format freeze --exclude beatshape --exclude pip --exclude setuptools \
		| sed 's/+cpu$$//' > constraints.txt
