PYTHON ?= python3
BIN := .venv/bin
UV := $(BIN)/uv
OLDEST := .venv/oldest
NEWEST := .venv/newest
NEWEST_PYTHON := 3.15
PYTEST := $(BIN)/pytest -n 2 --dist worksteal --durations 10

# Without bytecode, every process that a test starts would first compile all that it imports.
unexport PYTHONDONTWRITEBYTECODE

# What reaches each dependency, in this order: Typer and Rich; ZeroMQ, msgpack, uvloop and setproctitle; aiohttp;
# NetworkX; Numba, llvmlite and NumPy; HiGHS; cloudpickle; Plotly; pandas; Pydantic, PyYAML, Pint and SciPy;
# Gymnasium and PettingZoo; Matplotlib; and all of them, in the digests of stored runs.
TOUCH_DEPENDENCIES := cli cluster dashboard/test_server.py \
	importing machines model/test_draws.py model/test_lanes.py mechanisms/test_together.py optimum \
	policies/test_files.py policies/test_users.py report results/test_tables.py studies/test_sweep.py scenario \
	stepping/test_env.py studies/test_figures.py stored
REACH_COMPILED_CODE := mechanisms engine/test_tags.py faults/test_planned.py optimum/test_changing.py \
	optimum/test_values.py policies/test_builtin.py stepping/test_env.py traces/test_following.py

.PHONY: setup demo test test-slow test-all test-docker test-indices test-oldest test-newest lint deploy

setup: .venv/.dev  ## Install dwcnc and the tools that test it

demo: .venv/.product  ## Emulate the paper's network as 13 processes, kill one, and report what that did
	$(BIN)/dwcnc demo

test: .venv/.dev
	$(PYTEST) -m "not slow"

test-slow: .venv/.dev
	$(PYTEST) -m "slow and not docker"

test-all: .venv/.dev  ## Also the slow tests
	$(PYTEST) -m "not docker"
	$(MAKE) test-docker

test-docker: .venv/.dev  ## Containers, namespaces and a swarm, one test at a time
	$(BIN)/pytest -rsfE -m docker

# This and the next compile all code anew, which two workers would both do.
test-indices: .venv/.dev  ## With every index in compiled code checked
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -m "not slow" $(addprefix tests/,$(REACH_COMPILED_CODE))
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -m slow tests/mechanisms/test_together.py

test-oldest: $(OLDEST)/.floors  ## On the lowest versions that pyproject.toml allows
	XDG_CACHE_HOME=$(abspath $(OLDEST))/cache $(OLDEST)/bin/pytest -m "not slow" \
		$(addprefix tests/,$(TOUCH_DEPENDENCIES))

test-newest: .venv/.dev | $(NEWEST)/bin/python$(NEWEST_PYTHON)  ## Both engines on the newest Python
	rm -rf $(NEWEST)/run
	$(UV) pip install --quiet --python $(NEWEST)/bin/python --upgrade --reinstall-package dwcnc .
	$(NEWEST)/bin/dwcnc run paper --slots 200 --out $(NEWEST)/run
	$(NEWEST)/bin/dwcnc replay $(NEWEST)/run
	$(BIN)/dwcnc replay $(NEWEST)/run

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "dwcnc needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	@echo 'Installing into .venv, which takes a minute or so'
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable '.[dev]'
	@touch $@ .venv/.product

$(OLDEST)/.floors: .venv/.dev
	$(UV) venv --quiet --clear --python $(PYTHON) $(OLDEST)
	$(UV) pip compile --quiet --python $(OLDEST) --resolution lowest-direct --only-binary :all: --no-deps \
		--extra dask --extra rl pyproject.toml > $(OLDEST)/floors.txt
	$(UV) pip install --quiet --python $(OLDEST) --constraint $(OLDEST)/floors.txt --editable '.[test]'
	@touch $@

$(NEWEST)/bin/python$(NEWEST_PYTHON):
	rm -rf $(NEWEST)
	micromamba create --quiet --yes --prefix $(abspath $(NEWEST)) --channel conda-forge python=$(NEWEST_PYTHON)

deploy: .venv/.product  ## Write deploy/ again, after a change to dwcnc/cluster/deploy/
	folder=$$(mktemp -d) && $(BIN)/dwcnc compose paper --out $$folder > /dev/null \
		&& cp $$folder/compose*.yaml $$folder/source/deploy/Dockerfile deploy/ && rm -r $$folder
