PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: report archive test lint format bench pins schemas
report: .venv/installed
	$(BIN)/harvestlab run --cores $(CORES)

archive: .venv/installed
	$(BIN)/harvestlab run --cores $(CORES) archive

test: .venv/installed
	$(BIN)/pytest -n 2 --dist loadgroup $(TESTS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

format: .venv/installed
	$(BIN)/ruff format .
	$(BIN)/snakefmt Snakefile workflow

bench: .venv/installed
	-$(BIN)/uv pip install --python $(BIN)/python --only-binary heyoka -c requirements.txt -e '.[bench]'
	$(BIN)/python benchmarks/run.py $(ONLY)

pins: .venv/installed
	$(BIN)/uv pip compile --universal --python-version 3.11 --extra dev --extra slurm \
		--no-header --no-annotate pyproject.toml -o requirements.txt

schemas: .venv/installed
	$(BIN)/python -m harvestlab.pipeline.schemas

# The checks admit just where every compiled pin has a wheel.
# Bytecode is compiled up front: without it every job starts several times more slowly.
# pip is the fallback, for a package index that only pip is set up to reach.
.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14) and "Python 3.11 to 3.13 is needed: make PYTHON=python3.13")'
	@$(PYTHON) -c 'import platform as p, sys; sys.exit((p.system(), p.machine()) == ("Darwin", "x86_64") and "On a Mac, Apple silicon and an arm64 Python are needed: Numba has no wheel for Intel")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c requirements.txt uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.txt -e . \
		|| $(BIN)/pip install --quiet -r requirements.txt -e .
	$(BIN)/python -m compileall -q src
	touch $@
