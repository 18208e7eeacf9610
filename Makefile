# Needs only Python 3.11 or later. Everything is installed into .venv.
PYTHON ?= python3
BIN := .venv/bin
OLDEST := .venv/oldest
COMPILE := $(BIN)/python -m compileall -q docd_node && $(BIN)/python -m docd_node.engines.precompile \
	&& $(BIN)/python -m docd_node.sites.kernels

.PHONY: demo install kernels test test-all test-oldest lint clean

demo: .venv/.installed
	$(BIN)/docd up karate

install: .venv/.installed-all
	@echo "Compiling the kernels, which takes about a minute the first time"
	$(COMPILE)

# Compiling first spares that work to each of the many processes that tests start.
kernels: .venv/.installed-dev
	$(COMPILE)

# Many tests wait for a timeout, so even two cores have room for three workers.
test: kernels
	$(BIN)/pytest -q -n 3 --dist worksteal

test-all: kernels
	$(BIN)/pytest -q -n 2 --dist worksteal -m ""

# The compiled kernels get a folder of their own, since another numba would replace the usual ones.
test-oldest: .venv/.installed-dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(OLDEST)
	$(BIN)/uv pip install --quiet --python $(OLDEST) --resolution lowest-direct \
		--only-binary :all: --no-binary docd-node --editable ".[all]" \
		"openpyxl>=3.1" "pytest-timeout>=2.1"
	NUMBA_CACHE_DIR=$(OLDEST)/kernels $(OLDEST)/bin/pytest -q --disable-warnings tests/project/oldest.py

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:
	rm -rf .venv .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"docd-node needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

# uv installs this many packages several times as fast as pip.
.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --editable ".[dev]"
	@touch $@ .venv/.installed

.venv/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	@touch $@ .venv/.installed
