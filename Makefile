# Needs only Python 3.11 or later, and make. Everything is installed in .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --constraint constraints.txt

.PHONY: demo test lint mishaps sequences lowest benchmark docs site interface constraints clean

demo: .venv/product
	$(BIN)/hypsos demo

# With PYTHONDONTWRITEBYTECODE, each process that a test starts would otherwise compile the checkout again.
test: lint
	$(BIN)/python -m compileall -q src/hypsos flows tasks schemas
	$(BIN)/pytest --numprocesses 2 --dist loadgroup $(PYTEST_FLAGS)

lint: .venv/checks
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=src $(BIN)/lint-imports

# The long modes of two checks that `make test` runs briefly.
mishaps: .venv/checks
	$(BIN)/python -m tests.mishaps 3

sequences: .venv/checks
	HYPSOS_SEQUENCES=2000 $(BIN)/pytest --capture=no tests/decisions/test_stateful.py

# The oldest version of each library that pyproject.toml allows.
lowest: $(BIN)/uv
	rm -rf build/lowest
	$(BIN)/uv venv --quiet --python $(BIN)/python build/lowest
	$(BIN)/uv pip install --quiet --python build/lowest --resolution lowest-direct --editable '.[terrain,dask,gis,remote]'
	build/lowest/bin/hypsos demo build/lowest/tauern
	build/lowest/bin/hypsos demo build/lowest/simulated --example simulated --direct

benchmark: .venv/peers
	PATH="$$PATH:$(CURDIR)/.venv/dvc/bin" $(BIN)/python -m benchmarks $(BENCHMARK_FLAGS)

docs: .venv/checks
	$(BIN)/python -m tests.reference_pages

site: .venv/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site . build/site

# Before a release: add today's commands, settings, columns and names to those that must keep working.
interface: .venv/checks
	$(BIN)/python -m tests.released.interface

constraints: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate --all-extras \
		--group test --group benchmark --group site pyproject.toml --output-file constraints.txt

clean:
	rm -rf .venv build dist hypsos-demo

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

.venv/product: $(BIN)/uv pyproject.toml constraints.txt
	$(INSTALL) --editable .
	touch $@

.venv/checks: $(BIN)/uv pyproject.toml constraints.txt
	$(INSTALL) --editable '.[terrain,dask,gis,remote]' --group test
	touch $@

.venv/site: .venv/checks
	$(INSTALL) --group site
	touch $@

# DVC pins other versions of what Hypsos uses, so it gets an environment of its own.
.venv/peers: .venv/checks
	$(INSTALL) --group benchmark
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .venv/dvc
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv/dvc/bin/python dvc
	touch $@
