PYTHON ?= python3
BIN := .venv/bin
# uv installs many times faster than pip, and pip can fetch it. If either step fails, pip does the whole job.
INSTALL = { $(BIN)/uv --version >/dev/null 2>&1 || $(BIN)/pip install --quiet uv; } \
	&& $(BIN)/uv pip install --quiet --python $(BIN)/python $(2) --editable $(1) \
	|| $(BIN)/pip install --quiet --editable $(1)
GRIDSOLAR_SHARED ?= ../shared

.PHONY: demo test cases test-oldest coverage lint docs benchmarks install

demo: .venv/.product
	$(BIN)/gridsolar demo

test: .venv/.tools
	$(BIN)/pytest -n 2 --dist worksteal

# Small inputs with their right results, run from outside. TOPIC=inputs runs those of one topic.
cases: .venv/.tools
	$(BIN)/pytest -n 2 $(GRIDSOLAR_SHARED)/cases -m '$(TOPIC)'

test-oldest: .venv/.tools
	$(BIN)/uv venv --clear .venv/oldest
	$(BIN)/uv pip install --python .venv/oldest --resolution lowest-direct --editable '.[dev]'
	.venv/oldest/bin/pytest -n 2 --dist worksteal

# Compiled loops cannot be traced, so their tests run once more as plain Python, where a hash's overflow warns.
coverage: .venv/.tools
	$(BIN)/pytest -n 2 --dist worksteal --cov --cov-report=
	NUMBA_DISABLE_JIT=1 $(BIN)/pytest -n 2 -W ignore::RuntimeWarning \
	tests/geostat/test_reference.py tests/geostat/test_properties.py \
	--cov --cov-append --cov-report json:.coverage.json --cov-report term
	$(BIN)/python -c "import json; totals = json.load(open('.coverage.json'))['totals']; \
	share = totals['covered_branches'] / totals['num_branches']; print(f'{share:.1%} of branches'); exit(share < 0.9)"

docs: .venv/.tools
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/.tools
	$(BIN)/python -m benchmarks

install: .venv/.tools

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/pip
	$(call INSTALL,.)
	touch $@

# Where Python may not write bytecode, as in many containers, each command would otherwise compile all that it imports.
.venv/.tools: pyproject.toml | $(BIN)/pip
	$(call INSTALL,'.[dev]',--compile-bytecode)
	$(BIN)/python -m compileall -q gridsolar
	touch $@ .venv/.product
