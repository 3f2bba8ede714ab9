PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
FUZZ_SECONDS ?= 60

.PHONY: demo test test-quick lint test-bounds test-install validation bench fuzz chaos abuse soak

demo: $(VENV)/.base
	$(BIN)/sunstream demo

test: $(VENV)/.dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile

test-quick: $(VENV)/.dev
	$(BIN)/pytest --numprocesses 2 -m 'not slow' tests/engine tests/physics tests/files \
	  $(patsubst %,tests/drift/test_%.py,by_hand detector parts) tests/instruments/diffuser \
	  $(patsubst %,tests/instruments/radiometer/test_%.py,daily equations rules thresholds) \
	  $(patsubst %,tests/instruments/housekeeping/test_%.py,consumer thresholds) \
	  tests/link/test_reassembly.py tests/log/test_sqlite.py

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Compiled kernels check no bounds unless told to.
test-bounds: $(VENV)/.dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest tests/link tests/simulate tests/cli/test_process.py

test-install: $(VENV)/.dev
	.ci/install-check $(abspath $(BIN))/python

validation: $(VENV)/.base
	$(BIN)/python -m benchmarks.validation
	$(BIN)/python -m benchmarks.alerts
	$(BIN)/python -m benchmarks.drift

bench: $(VENV)/.dev
	for name in link packets inspection process housekeeping growth latency takeover throughput; do $(BIN)/python -m benchmarks.$$name || exit; done

fuzz: $(VENV)/.dev $(VENV)/.fuzz
	for name in link packets messages tables; do $(BIN)/python -m tests.fuzz.$$name -max_total_time=$(FUZZ_SECONDS) || exit; done
	for name in link packets; do \
	  NUMBA_DISABLE_JIT=0 NUMBA_BOUNDSCHECK=1 $(BIN)/python -m tests.fuzz.$$name -max_total_time=$(FUZZ_SECONDS) || exit; \
	done

chaos abuse soak: $(VENV)/.dev
	$(BIN)/python -m benchmarks.$@

$(VENV)/.base: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable '.[excel,netcdf,pandas,parquet]'
	$(BIN)/python -m compileall -q stream schemas
	@touch $@

$(VENV)/.dev $(VENV)/.fuzz: $(VENV)/.%: $(VENV)/.base
	$(INSTALL) --editable '.[$*]'
	@touch $@
