# Needs only Python 3.11 or later, and make. Everything is installed in .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --constraint constraints.txt

.PHONY: demo test lint benchmark docs constraints clean

demo: .venv/product
	$(BIN)/hypsos demo

test: lint
	$(BIN)/pytest --numprocesses 2 --dist loadgroup $(PYTEST_FLAGS)

lint: .venv/checks
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=src $(BIN)/lint-imports

benchmark: .venv/peers
	PATH="$$PATH:$(CURDIR)/.venv/dvc/bin" $(BIN)/python -m benchmarks $(BENCHMARK_FLAGS)

docs: .venv/checks
	$(BIN)/python -m tests.reference_pages

constraints: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate --all-extras \
		--group test --group benchmark pyproject.toml --output-file constraints.txt

clean:
	rm -rf .venv build dist hypsos-demo

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

.venv/product: $(BIN)/uv pyproject.toml constraints.txt
	$(INSTALL) --editable .
	touch $@

.venv/checks: $(BIN)/uv pyproject.toml constraints.txt
	$(INSTALL) --editable '.[terrain,dask,gis]' --group test
	touch $@

# DVC pins other versions of what Hypsos uses, so it gets an environment of its own.
.venv/peers: .venv/checks
	$(INSTALL) --group benchmark
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .venv/dvc
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv/dvc/bin/python dvc
	touch $@
