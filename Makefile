# Each target sets up its own virtual environment; only Python 3.11+ and make are needed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST := $(VENV)/oldest
OLDEST_NUMBA := $(shell sed -n 's/^ *"numba>=\([0-9.]*\),.*/\1/p' pyproject.toml)

.PHONY: demo test test-oldest lint bench validate docs clean

demo: $(VENV)/.has-core
	mkdir -p out
	$(BIN)/harqtail dvp examples/paper.toml --plot out/paper.png
	$(BIN)/harqtail dvp examples/factory.toml --plot out/factory.png
	$(BIN)/harqtail dvp examples/cell.toml --packets 2000000 --plot out/cell.png

test: $(VENV)/.has-test
	$(BIN)/pytest -q -n auto

# Its kernels have a folder of their own, or the two Numbas would overwrite each other's.
test-oldest: $(OLDEST)/.has-numba
	NUMBA_CACHE_DIR="$(abspath $(OLDEST))/kernels" \
		$(OLDEST)/bin/pytest -q tests/test_kernels.py -k "not signature"

lint: $(VENV)/.has-test $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks

validate: $(VENV)/.has-core
	$(BIN)/python tools/validate.py "$(or $(HARQTAIL_SAMPLES),../shared/samples)" out/validation.png

docs: $(VENV)/.has-core
	$(BIN)/python tools/key_reference.py > docs/keys.md

clean:
	rm -rf $(VENV) out dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(OLDEST)/.has-numba: pyproject.toml
	$(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/python -m pip install --quiet --editable . "numba==$(OLDEST_NUMBA)" hypothesis "pytest>=9"
	touch $@

$(VENV)/.has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

.PHONY: audit
audit: $(VENV)/.has-core
	$(BIN)/python -m tools.audit $(AUDIT)
