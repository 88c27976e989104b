# Each target sets up its own environment in .venv, and needs only Python 3.11 or newer.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-long audit lint docs benchmark notebooks results results-long figures

run: .venv/installed
	@$(BIN)/cone-mosaic spectrum --w 8

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -n 2 --dist worksteal -m "not long"

test-long: .venv/installed-dev
	$(BIN)/python -m pytest -q -n 2 -m long

# Stated errors against a solve in high precision, over 400 random models.
audit: .venv/installed-dev
	$(BIN)/python -m tests.audit

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Built afresh each time, since the reference pages come from the code.
docs: .venv/installed-docs
	rm -rf build/manual
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs . build/manual
	@echo "Open build/manual/index.html in a browser."

benchmark: .venv/installed
	$(BIN)/python -m benchmarks

# Execute the notebooks at reduced sizes, and keep nothing.
notebooks: .venv/installed-notebooks
	$(BIN)/python notebooks/execute.py --quick

# $(call store,COMMAND,NAME) writes results/NAME.json and results/NAME.md, or leaves both alone.
store = table=$$($(BIN)/python -m $(1) --format markdown --output results/$(2).json) \
	&& printf '%s\n' "$$table" > results/$(2).md

# results/README.md lists what each of these three targets writes.
results: .venv/installed-notebooks
	@mkdir -p results/series
	$(call store,perturbation.series --w 8 --order 6,series/w8)
	$(call store,perturbation.series --w 16 --order 5,series/w16)
	$(call store,perturbation.series --w 32 --order 4,series/w32)
	$(BIN)/python notebooks/execute.py
	$(BIN)/python results/claims.py

# The last spectrum needs 10 GiB free.
results-long: .venv/installed-notebooks
	@mkdir -p results/wide
	$(BIN)/python results/inequalities/regenerate.py
	$(BIN)/python results/phase_diagram/regenerate.py
	$(BIN)/python results/scaling/calibrate.py
	$(BIN)/python results/fit/regenerate.py
	$(BIN)/python results/fit/misread.py
	$(BIN)/python results/fit/positions.py
	$(BIN)/python results/lattice/regenerate.py
	$(call store,transfer.spectrum --w 16,wide/w16_t0.4)
	$(call store,transfer.spectrum --w 12,wide/w12_t0.4)
	$(MAKE) figures

figures: .venv/installed-notebooks
	$(BIN)/python notebooks/execute.py --redraw
	$(BIN)/python results/claims.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "needs Python 3.11 or newer; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-notebooks: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dask,notebooks]'
	@touch $@ .venv/installed

.venv/installed-docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[docs]'
	@touch $@ .venv/installed

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ .venv/installed .venv/installed-docs .venv/installed-notebooks
