# Needs only Python 3.11 or later, and make. Set-up talks on stderr, so `make stream | ...` carries only data.
PYTHON ?= python3
VENV ?= .venv
ARGS ?= tpa --rate 10 --edges 30 --seed 1 --start 2030-01-01
LOAD_ARGS ?= graph payments --seed 1 --rate 300 --reads 30 --duration 20s --warm-up 3s --verify --threshold 'p99<2s'
BIN = $(VENV)/bin
PYTEST = $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal
export PATH := $(abspath $(BIN)):$(PATH)

.PHONY: stream load test test-slow test-all test-engines lint stubs bench findings

stream: $(VENV)/.has-core
	@$(BIN)/streamgen stream $(ARGS)

load: $(VENV)/.has-ladybug
	@rm -rf build/load && mkdir -p build/load
	@$(BIN)/streamgen load $(LOAD_ARGS) --to build/load/graph.lbug --summary build/load/run.json --report build/load/report.html

test: $(VENV)/.has-test
	$(PYTEST) -m "not slow and not engines"

test-slow: $(VENV)/.has-test
	$(PYTEST) -m "slow and not engines"

test-all: test test-slow

test-engines: $(VENV)/.has-test
	deploy/test-engines

# mypy and import-linter do not follow the mapping of kernels/ into the package, so they read an installed copy.
lint: $(VENV)/.has-test $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(BIN)/pip install --quiet --no-deps --target build/installed .
	cd build/installed && mypy --config-file ../../pyproject.toml -p streamgen
	cd build/installed && lint-imports --no-cache --no-logo ../../pyproject.toml
	rm -rf build

stubs: $(VENV)/.has-test
	$(BIN)/python -m tests.stubs

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks --write
	$(BIN)/python -m benchmarks.databases --write
	$(BIN)/python -m benchmarks.chaos --write
	$(BIN)/python -m benchmarks.soak --write

findings: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks.findings

$(BIN)/pip:
	@$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/pip
	@echo "Installing streamgen ($*) into $(VENV)" >&2
	@PYTHONWARNINGS="ignore:Editable installation" $(BIN)/pip install --quiet --disable-pip-version-check -e ".$(if $(filter-out core,$*),[$*])" >&2
	@touch $@
